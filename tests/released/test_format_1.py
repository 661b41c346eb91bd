"""The fits and model files that commit f22cac4 stored, in format 1, still open and mean the same."""

import json
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from tests.released import surface
from tests.released.surface import FORMAT_1, FORMAT_1_MODELS
from vivax_bayes.inference.result import flatten_draws, problem_of, sample_of

FIGURES = json.loads((FORMAT_1 / "fits" / "figures.json").read_text())


@pytest.mark.parametrize("path", sorted((FORMAT_1 / "models").glob("*.toml")), ids=lambda path: path.stem)
def test_a_released_model_keeps_its_name_and_priors_and_its_file_simulates(path):
    then = vb.load_model(path)
    now = vb.load_model(path.stem)
    assert (now.simulator, now.family, now.fixed) == (then.simulator, then.family, then.fixed)
    assert list(now.priors.items()) == list(then.priors.items())
    assert vb.simulate(path, years="2014-2016")["cases"].sum() > 50


def test_the_default_fit_has_every_variable_that_it_had(example):
    then = vb.load_fit(FORMAT_1 / "fits" / "dde-seasons.nc").datatree
    now = vb.fit(*example, years="2019-2020", particles=100, runs=1).datatree
    for title, group in then.children.items():
        had = {(name, array.dims) for name, array in group.variables.items()}
        assert had <= {(name, array.dims) for name, array in now[title].variables.items()}


@pytest.mark.parametrize("model", FORMAT_1_MODELS)
def test_a_format_1_fit_opens_whole_and_means_the_same(model, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", vb.VivaxWarning)
        vb.load_fit(FORMAT_1 / "fits" / f"{model}.nc").save(tmp_path / "saved again.nc")
    for fit in map(vb.load_fit, (FORMAT_1 / "fits" / f"{model}.nc", tmp_path / "saved again.nc")):
        again = problem_of(fit).pointwise(sample_of(fit).values)
        np.testing.assert_allclose(again, flatten_draws(fit.datatree["log_likelihood"]["cases"]), rtol=1e-6)
        then = FIGURES[model]
        medians = fit.summary().set_index("parameter")["median"]
        assert medians.to_dict() == pytest.approx(then["medians"])
        assert (fit.diagnostics.r_hat, fit.diagnostics.ess) == pytest.approx((then["r_hat"], then["ess"]))
        assert (fit.cases.synthetic, fit.cases.options, fit.cases.as_of) == (True, {}, None)
        assert fit.model.text == (FORMAT_1 / "models" / f"{model}.toml").read_text("utf-8")
        assert fit.cases.periods.first == np.datetime64("2019-01-02")


@pytest.mark.parametrize("model", FORMAT_1_MODELS)
def test_a_format_1_fit_forecasts_and_updates_on_its_own_wednesdays(model, tmp_path):
    surface.write_inputs(tmp_path)
    path = FORMAT_1 / "fits" / f"{model}.nc"
    file = tmp_path / "cases.csv"
    assert vb.forecast(path, weeks=2).bands()["target_end_date"][0] == pd.Timestamp("2020-07-07")
    read = vb.read_cases(file, until="2020-07-01")
    found = vb.update(path, read, out=tmp_path / "new.nc")
    assert (found.revised, found.new_periods["date"].tolist()) == (0, [pd.Timestamp("2020-07-01")])
    found = vb.update(tmp_path / "new.nc", file, until="2020-07-08")
    assert (found.revised, found.new_periods["date"].tolist()) == (0, [pd.Timestamp("2020-07-08")])
    assert found.fit.datatree.attrs["vivax_bayes_format"] >= 2


def test_a_released_folder_is_refreshed_in_its_own_language(command, tmp_path):
    surface.write_inputs(tmp_path)
    out = tmp_path / "out"
    out.mkdir()
    for name, model in {"fit": "harmonic", "harmonic": "harmonic", "my copy": "renewal"}.items():
        shutil.copy(FORMAT_1 / "fits" / f"{model}.nc", out / f"{name}.nc")
    (out / "report.html").write_text('<html lang="ko">')
    assert vb.forecast(out).members == ("harmonic",)
    vb.forecast(out / "harmonic.nc").save(out / "forecast.csv")
    assert command("update", out, tmp_path / "cases.csv", "--until", "2020-07-01")[0] == 0
    ends = {path.stem: str(vb.load_fit(path).cases.periods.ends[-1]) for path in out.glob("*.nc")}
    assert ends == {"fit": "2020-07-07", "harmonic": "2020-07-07", "my copy": "2020-06-30"}
    assert '<html lang="ko"' in (out / "report.html").read_text("utf-8")
    assert set(pd.read_csv(out / "forecast.csv")["reference_date"]) == {"2020-07-07"}
    assert pd.read_csv(out / "history/seasons.csv")["reference_date"].tolist() == ["2020-06-30", "2020-07-07"]


def test_a_released_folder_forecasts_with_its_own_ensemble_and_says_so(command, tmp_path):
    status, _, err = command("forecast", tmp_path, "--out", tmp_path / "f.csv")
    assert (status, "not a folder that `run` finished" in err) == (2, True)
    for name in ("fit", "renewal", "harmonic", "dde-seasons"):
        shutil.copy(FORMAT_1 / "fits" / f"{name.replace('fit', 'renewal')}.nc", tmp_path / f"{name}.nc")
    found = vb.forecast(tmp_path, weeks=1)
    assert (found.members, found.tested) == (("dde-seasons", "harmonic"), False)
