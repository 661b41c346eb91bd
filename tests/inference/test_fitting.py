import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import vivax_bayes as vb
from tests.conftest import ROOT
from vivax_bayes.inference import fitting
from vivax_bayes.inference.result import flatten_draws, problem_of, sample_of
from vivax_bayes.inference.samplers.checkpoints import Checkpoint

SMALL = {"model": "dde-negbin", "years": "2018-2020", "particles": 300, "runs": 2}


@pytest.mark.parametrize("method", ["smc", "abc"])
def test_the_same_seed_gives_the_same_draws_on_any_number_of_threads(example, monkeypatch, method):
    fits = []
    settings = SMALL | {"method": method, "budget": 20_000}
    for threads in ("1", "3"):
        monkeypatch.setenv("VIVAX_BAYES_THREADS", threads)
        fits.append(vb.fit(*example, **settings))
    xr.testing.assert_identical(fits[0].datatree, fits[1].datatree)
    assert not fits[0].posterior.equals(vb.fit(*example, **settings, seed=2).posterior)


def test_the_example_gives_back_the_parameters_that_made_it(fitted):
    summary = vb.load_fit(fitted("dde-seasons")).summary().set_index("parameter")
    for name, truth in {"p": 0.25, "tau_l": 325, "tau_l_sd": 40, "beta_product": 0.0979 * 0.0355}.items():
        assert abs(summary["mean"][name] - truth) < 3 * summary["sd"][name], name


def test_stored_pointwise_likelihood_equals_scipys(fitted):
    fit = vb.load_fit(fitted())
    values = sample_of(fit).values
    mean = problem_of(fit).simulator.expected(values)
    size = values["dispersion"][:, None]
    theirs = stats.nbinom.logpmf(fit.cases.counts, size, size / (size + mean))
    np.testing.assert_allclose(flatten_draws(fit.datatree["log_likelihood"]["cases"]), theirs, atol=1e-3)


def test_a_missing_week_leaves_the_likelihood(example):
    counts = example[0].counts.copy()
    counts[25:30] = np.nan
    fit = vb.fit(replace(example[0], counts=counts), example[1], **SMALL)
    for group in ("log_likelihood", "observed_data"):
        assert fit.datatree[group].sizes["date"] == len(fit.cases.periods) - 5
    assert np.isnan(fit.cases.counts[25:30]).all()


def test_failed_solves_are_counted_and_reported(example, tmp_path):
    wide = '[priors.tau_l_sd]\ndistribution = "uniform"\nlower = 0\nupper = 200\n'
    (tmp_path / "wide.toml").write_text(vb.load_model("dde-negbin").text + wide, "utf-8")
    with pytest.warns(vb.VivaxWarning, match="simulations failed"):
        fit = vb.fit(*example, **SMALL | {"model": tmp_path / "wide.toml"})
    assert fit.diagnostics.failed_solves > 200
    assert fit.posterior["tau_l_sd"].max() < 111


def test_a_killed_fit_resumes_to_the_unbroken_one(tmp_path):
    cases = ROOT / "data" / "synthetic_cases.csv"
    out = tmp_path / "fit.nc"
    checkpoint = tmp_path / "fit.nc.checkpoint"
    arguments = [sys.executable, "-m", "vivax_bayes", "fit", cases, "--model", "dde-negbin", "--out", out]
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
        while not checkpoint.exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert checkpoint.exists()
    assert not out.exists()
    assert "Resuming" in subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    assert not checkpoint.exists()
    xr.testing.assert_equal(vb.load_fit(out).datatree, vb.fit(cases, model="dde-negbin").datatree)


@pytest.mark.parametrize("method", ["smc", "abc", "mle"])
def test_an_interrupted_fit_resumes_and_refuses_another_fits_checkpoint(
    example, tmp_path, monkeypatch, method
):
    settings = SMALL | {"method": method, "budget": 20_000}
    save = Checkpoint.save
    out = tmp_path / "fit.nc"

    def interrupted(self, runs):
        save(self, runs)
        if runs[0].stages == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save", interrupted)
        vb.fit(*example, **settings, out=out)
    for other, part in (
        ({"years": "2018-2019"}, "data"),
        ({"model": "dde-poisson"}, "model"),
        ({"seed": 5}, "settings"),
    ):
        with pytest.raises(vb.InputError, match=f"differs from this fit in its {part}"):
            vb.fit(*example, **settings | other, out=out)
    xr.testing.assert_equal(
        vb.fit(*example, **settings, out=out).datatree, vb.fit(*example, **settings).datatree
    )


def test_a_damaged_checkpoint_is_named(example, tmp_path):
    (tmp_path / "fit.nc.checkpoint").write_bytes(b"PK\x03\x04 cut off")
    with pytest.raises(vb.InputError, match="is damaged"):
        vb.fit(*example, **SMALL, out=tmp_path / "fit.nc")


def test_an_unwritable_path_is_found_before_sampling(example, tmp_path, monkeypatch):
    monkeypatch.setattr("vivax_bayes.inference.fitting.sample", lambda *_: pytest.fail("sampled"))
    (tmp_path / "file").touch()
    for out in (tmp_path / "file" / "fit.nc", tmp_path):
        with pytest.raises(vb.InputError, match=r"Cannot write|is a folder"):
            vb.fit(*example, out=out)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"years": "1990-1991"}, "within 2018-2023"),
        ({"years": "2019", "model": "renewal"}, "only to predict later ones"),
        ({"particles": 5}, "too few"),
        ({"particles": 10**8}, "fewer particles"),
        ({"runs": 0}, "number of runs"),
        ({"seed": -1}, "not a usable seed"),
        ({"method": "mcmc"}, "not a method"),
        ({"method": "abc", "budget": 10}, "too small"),
    ],
)
def test_what_cannot_be_fitted_is_refused(example, settings, words):
    with pytest.raises(vb.InputError, match=words):
        vb.fit(*example, **settings)


def test_an_all_zero_series_is_refused(example):
    with pytest.raises(vb.InputError, match="is zero"):
        vb.fit(replace(example[0], counts=example[0].counts * 0))


def test_a_long_weather_gap_is_named_only_inside_the_fitted_years(example, recwarn):
    cases, weather = example
    gapped = replace(
        weather, temperature=np.where(weather.days.astype("M8[M]") == np.datetime64("2022-07"), np.nan, 15)
    )
    fitting.build_problem(cases, gapped, "dde-negbin", "2018-2021")
    assert not recwarn
    with pytest.warns(vb.VivaxWarning, match="2022-07-01 to 2022-07-31"):
        fitting.build_problem(cases, gapped, "dde-negbin")
    with pytest.raises(vb.InputError, match="no temperature in 2018-2018"):
        vb.fit(cases, weather.between(np.datetime64("2020-01-01"), np.datetime64("2021-01-01")), years=2018)


def test_the_real_weeks_converge_and_a_kma_export_drives_a_fit(real_data):
    cases = real_data / "korea" / "malaria_kdca.csv"
    for weather in ("korea/temperature_daily.csv", "exports/kma_temperature_seoul.csv"):
        fit = vb.fit(cases, real_data / weather, model="dde-negbin", years="2014-2018")
        assert fit.diagnostics.r_hat <= 1.02
        assert fit.diagnostics.evidence_sd <= 0.3
        assert 0.85 < fit.posterior["growth"].mean() < 1.1
    assert fit.weather.on(np.array(["2018-08-01"], "M8[D]")) == 33.6


def test_real_months_show_the_rises_of_2005_and_2009(real_data):
    months = real_data / "exports" / "kdca_monthly_2001_2023.csv"
    for model in ("renewal", "renewal-poisson"):
        fit = vb.fit(months, model=model, years="2001-2013", particles=500, runs=2)
        growth = fit.posterior["growth"].median(["chain", "draw"]).to_series()
        assert all(growth[year] > max(growth[year - 1], growth[year + 1]) for year in (2005, 2009))
    assert growth.loc[2003:2012].index[growth.loc[2003:2012] > 1].tolist() == [2005, 2006, 2009]


def test_the_change_year_and_drop_of_equation_9_are_recovered():
    """Ten cases in 1993, as a handful often die out, and counts as good as Poisson."""
    parameters = {"initial_cases": 10, "dispersion": 1e6}
    table = vb.simulate("renewal-changepoint", years="1993-2013", period="month", parameters=parameters)
    found = vb.fit(table[["date", "cases"]], model="renewal-changepoint", runs=2).posterior
    assert (found["change_year"] == 1998).mean() > 0.9
    assert found["c"].median() == pytest.approx(0.659, abs=0.05)
