import pickle
import shutil
import subprocess
import sys
from dataclasses import replace

import arviz as az
import numpy as np
import pytest
import xarray as xr

import vivax_bayes as vb
from tests.conftest import ROOT
from vivax_bayes.assessment import criteria
from vivax_bayes.inference.result import flatten_draws, problem_of, sample_of
from vivax_bayes.surveillance.late.allowance import allow_for_late

VERSION_1 = ROOT / "tests" / "released" / "format_1" / "fits" / "dde-seasons.nc"


def test_plain_arviz_opens_a_fit(fitted):
    opened = az.from_netcdf(fitted())
    for group in ("posterior_predictive", "log_likelihood"):
        assert opened[group]["cases"].dims == ("chain", "draw", "date")
    assert opened["observed_data"]["cases"].dims == ("date",)
    assert "log_evidence" in opened["sample_stats"]
    assert set(opened["prior"].data_vars) == set(opened["posterior"].data_vars)
    assert az.summary(opened, var_names=["p"]).shape[0] == 1


def test_a_fit_carries_its_inputs(fitted, example):
    fit = vb.load_fit(fitted())
    cases = example[0].select("2018-2021")
    np.testing.assert_array_equal(fit.cases.counts, cases.counts)
    np.testing.assert_array_equal(fit.weather.temperature, example[1].on(fit.weather.days))
    assert (fit.cases.periods, fit.cases.notes, fit.cases.synthetic) == (cases.periods, cases.notes, True)
    assert (fit.model.text, fit.seed) == (vb.load_model("dde-negbin").text, 1)
    assert "SYNTHETIC" in str(fit)
    assert "SYNTHETIC" in fit._repr_html_()


def test_how_and_when_the_files_were_read_is_kept(example, tmp_path):
    cases = vb.read_cases(ROOT / "data" / "synthetic_cases.csv", date_is="start", as_of="2018-07-17")
    weather = replace(example[1], options={"stations": ["파주"]})
    made = vb.fit(cases, weather, model="dde-negbin", method="mle", runs=1, out=tmp_path / "fit.nc")
    fit = vb.load_fit(tmp_path / "fit.nc")
    assert (fit.cases.options, fit.weather.options) == (cases.options, weather.options)
    assert fit.cases.as_of == np.datetime64("2018-07-17")
    np.testing.assert_array_equal(fit.cases.reported, allow_for_late(cases).reported)
    assert fit.cases.reported[-1, 0] < 0.9
    xr.testing.assert_identical(fit.datatree, made.datatree)
    assert pickle.loads(pickle.dumps(vb.load_fit(tmp_path / "fit.nc"))).summary().equals(made.summary())


def test_rounding_the_likelihood_leaves_loo_as_it_was(fitted):
    fit = vb.load_fit(fitted())
    exact = problem_of(fit).pointwise(sample_of(fit).values)
    stored = flatten_draws(fit.datatree["log_likelihood"]["cases"])
    assert 0 < abs(stored - exact).max() < 1e-3
    elpd, k = criteria.psis_loo(exact)
    stored_elpd, stored_k = criteria.psis_loo(stored)
    assert stored_elpd.sum() == pytest.approx(elpd.sum(), abs=2e-3)
    np.testing.assert_allclose(stored_k, k, atol=5e-3)


def test_opening_a_fit_for_a_forecast_imports_nothing_heavy(fitted):
    code = (
        "import sys, vivax_bayes as vb; assert vb.load_fit(sys.argv[1]).diagnostics.ess > 0; "
        "print(*{'xarray', 'arviz_stats', 'numba', 'pymc'} & set(sys.modules))"
    )
    ran = subprocess.run([sys.executable, "-c", code, fitted()], capture_output=True, text=True, check=True)
    assert ran.stdout.strip() == ""


def test_a_flipped_bit_anywhere_is_refused(fitted, tmp_path):
    whole = fitted().read_bytes()
    in_the_model = whole.index(b"tau_l = 314") + 10
    for place in (in_the_model, len(whole) - 30, *np.random.default_rng(1).integers(8, len(whole) - 16, 100)):
        content = bytearray(whole)
        content[place] ^= 1
        (tmp_path / "bad.nc").write_bytes(content)
        with pytest.raises(vb.InputError, match="damaged"):
            vb.load_fit(tmp_path / "bad.nc")


def test_what_a_user_adds_in_arviz_does_no_harm(fitted, tmp_path):
    opened = az.from_netcdf(fitted())
    mine = tmp_path / "mine.nc"
    posterior = opened["posterior"]
    posterior["odds"] = posterior["p"] / (1 - posterior["p"])
    posterior["table"] = posterior["growth"] * xr.DataArray([1, 2], {"place": ["a", "b"]})
    posterior["usual"] = posterior["p"].mean()
    opened.to_netcdf(str(mine), engine="h5netcdf")
    rows = set(vb.load_fit(mine).summary()["parameter"]) - set(vb.load_fit(fitted()).summary()["parameter"])
    assert rows == {"odds", *(f"table[{year}, {place}]" for year in range(2018, 2022) for place in "ab")}
    vb.load_fit(mine).save(tmp_path / "again.nc")
    for path in (mine, tmp_path / "again.nc"):
        assert "odds" in vb.load_fit(path).posterior
        assert vb.forecast(path, weeks=2).quantiles.equals(vb.forecast(fitted(), weeks=2).quantiles)


def test_a_fit_may_be_added_to_in_place_or_thinned(fitted, tmp_path):
    shutil.copy(fitted(), tmp_path / "added.nc")
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "added.nc", mode="a", group="mine", engine="h5netcdf")
    assert vb.load_fit(tmp_path / "added.nc").diagnostics == vb.load_fit(fitted()).diagnostics
    thinned = vb.load_fit(fitted()).datatree.isel(draw=slice(1, None, 2))
    thinned.to_netcdf(tmp_path / "thinned.nc", engine="h5netcdf")
    assert vb.load_fit(tmp_path / "thinned.nc").diagnostics.draws == 400


def rewritten(change):
    def make(source, path):
        tree = vb.load_fit(source).datatree
        change(tree)
        tree.to_netcdf(path, engine="h5netcdf")

    return make


def a_day_later(dimension):
    def change(tree):
        data = tree["constant_data"].to_dataset()
        late = np.timedelta64(1, "D") * (np.arange(data.sizes[dimension]) == 9)
        tree["constant_data"] = data.assign_coords({dimension: data[dimension] + late})

    return change


def other_gamma(tree):
    tree.attrs["model_file"] = tree.attrs["model_file"].replace("gamma = 0.25", "gamma = 0.24")


@pytest.mark.parametrize("dimension", ["period", "day"])
def test_a_wrong_date_in_format_1_is_refused(dimension, tmp_path):
    rewritten(a_day_later(dimension))(VERSION_1, tmp_path / "bad.nc")
    with pytest.raises(vb.InputError, match=f"constant_data/{dimension} is not as it was"):
        vb.load_fit(tmp_path / "bad.nc")


def test_a_format_1_fit_that_holds_another_model_than_was_sampled_says_so(tmp_path):
    rewritten(other_gamma)(VERSION_1, tmp_path / "fit.nc")
    with pytest.warns(vb.VivaxWarning, match="not sampled under the model that it holds"):
        vb.load_fit(tmp_path / "fit.nc")


def newer(source, path):
    tree = vb.load_fit(source).datatree
    tree.attrs["vivax_bayes_format"] = 4
    tree.to_netcdf(path, engine="h5netcdf")


def without_posterior(source, path):
    vb.load_fit(source).datatree.drop_nodes("posterior").to_netcdf(path, engine="h5netcdf")


def overwritten(source, path):
    content = bytearray(source.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 64] = bytes(64)
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda source, path: path.write_bytes(source.read_bytes()[:50_000]), "cut off or damaged"),
        (overwritten, "cut off or damaged"),
        (lambda _, path: path.write_text("date,cases\n"), "not a vivax-bayes fit"),
        (lambda _, path: path.touch(), "not a vivax-bayes fit"),
        (lambda _, path: xr.Dataset({"x": 1}).to_netcdf(path, engine="h5netcdf"), "not a vivax-bayes fit"),
        (newer, "newer vivax-bayes"),
        (without_posterior, "lacks its posterior"),
        (rewritten(other_gamma), "model_file is not as it was"),
        (rewritten(a_day_later("day")), "constant_data/day is not as it was"),
        (rewritten(lambda tree: tree["posterior"]["p"].values.fill(0.5)), "posterior/p is not as it was"),
        (rewritten(lambda tree: tree["constant_data"]["counts"].attrs.update(synthetic=0)), "counts is not"),
        (rewritten(lambda tree: tree["posterior"].__delitem__("p")), "lacks its variable posterior/p"),
        (rewritten(lambda tree: tree.__delitem__("log_likelihood")), "lacks its log_likelihood"),
        (rewritten(lambda tree: tree.attrs.pop("model_file")), "lacks its attribute model_file"),
        (lambda *_: None, "Cannot read"),
    ],
)
def test_a_bad_fit_file_gets_a_clear_message(fitted, tmp_path, make, words):
    make(fitted(), tmp_path / "bad.nc")
    with pytest.raises(vb.InputError, match=words) as error:
        vb.load_fit(tmp_path / "bad.nc")
    assert "bad.nc" in str(error.value)


def test_a_failed_write_leaves_the_earlier_file_whole(fitted, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "fit.nc").write_text("earlier")
    fit = vb.load_fit(fitted())
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(vb.InputError, match="No space left"):
        fit.save(tmp_path / "fit.nc")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
