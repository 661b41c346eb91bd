"""The `run` folder, joint fits and model files that commit 667e600 stored still open and mean the same."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from tests.released import surface
from tests.released.surface import FORMAT_2
from vivax_bayes.inference.result import flatten_draws, problem_of, sample_of

FIGURES = json.loads((FORMAT_2 / "figures.json").read_text())
MODEL_FILES = sorted((FORMAT_2 / "models").glob("*.toml"))


@pytest.fixture
def copied(tmp_path):
    """``copied(name)`` is a copy of a stored folder, beside the counts that it was made from."""
    surface.write_inputs(tmp_path)
    return lambda name: shutil.copytree(FORMAT_2 / name, tmp_path / name)


@pytest.mark.parametrize("path", MODEL_FILES, ids=lambda path: path.stem)
def test_a_built_in_model_keeps_the_priors_that_it_had(path):
    then = vb.load_model(path)
    now = vb.load_model(path.stem)
    assert then.priors.items() <= now.priors.items()


@pytest.mark.parametrize("model", FIGURES)
def test_a_model_file_simulates_what_it_did(model):
    simulated = vb.simulate(FORMAT_2 / "models" / f"{model}.toml", years="2016-2018")
    assert simulated["cases"].tolist() == FIGURES[model]["simulated"]


@pytest.mark.parametrize("model", FIGURES)
def test_a_fit_opens_whole_and_means_the_same(model):
    fit = vb.load_fit(FORMAT_2 / "run" / f"{model}.nc")
    then = FIGURES[model]
    recomputed = problem_of(fit).pointwise(sample_of(fit).values)
    np.testing.assert_allclose(recomputed, flatten_draws(fit.datatree["log_likelihood"]["cases"]), atol=1e-3)
    medians = fit.summary().set_index("parameter")["median"]
    assert medians[list(then["medians"])].to_dict() == pytest.approx(then["medians"])
    assert (fit.diagnostics.r_hat, fit.diagnostics.ess) == pytest.approx((then["r_hat"], then["ess"]))
    assert fit.model.text == (FORMAT_2 / "models" / f"{model}.toml").read_text("utf-8")


@pytest.mark.parametrize("model", FIGURES)
def test_a_fit_forecasts_as_it_did(model):
    forecast = vb.forecast(FORMAT_2 / "run" / f"{model}.nc", weeks=16)
    assert forecast.quantiles["value"].tolist() == pytest.approx(FIGURES[model]["forecast"])


def test_a_folder_forecasts_what_it_holds(copied):
    folder = copied("run")
    stored = pd.read_csv(folder / "forecast.csv")
    assert vb.forecast(folder).quantiles["value"].tolist() == pytest.approx(stored["value"].tolist())


def test_a_folder_is_updated_with_its_own_models_and_keeps_its_history(copied, tmp_path):
    folder = copied("run")
    refreshed = vb.refresh(folder, tmp_path / "cases.csv", until="2020-07-11", as_of="2020-07-12")
    assert refreshed.update.new_periods["date"].tolist() == [pd.Timestamp("2020-07-05")]
    for model in FIGURES:
        fit = vb.load_fit(folder / f"{model}.nc")
        assert str(fit.cases.periods.ends[-1]) == "2020-07-11"
        assert fit.model.text == (FORMAT_2 / "models" / f"{model}.toml").read_text("utf-8")
    seasons = pd.read_csv(folder / "history" / "seasons.csv")
    assert seasons["reference_date"].tolist() == ["2020-07-04", "2020-07-11"]
    assert vb.bulletin(folder, out=tmp_path / "bulletin.html")
    assert "SYNTHETIC" in (tmp_path / "bulletin.html").read_text("utf-8")


def test_a_joint_fit_of_regions_is_updated_and_forecasts(copied, tmp_path):
    folder = copied("joint")
    assert vb.forecast(folder / "north.nc", weeks=1).bands()["target_end_date"][0] == pd.Timestamp(
        "2020-07-11"
    )
    joint = vb.fit_jointly(tmp_path / "regions.csv", update=folder, out=folder, until="2020-07-11")
    assert set(joint.table["location"]) == {"north", "south", "total"}
    assert set(pd.read_csv(folder / "forecast.csv")["reference_date"]) == {"2020-07-11"}
    assert joint.fits["north"].model.text == vb.load_fit(FORMAT_2 / "joint" / "north.nc").model.text


def test_a_joint_fit_of_districts_is_updated_and_forecasts(copied, tmp_path):
    folder = copied("districts")
    joint = vb.fit_jointly(tmp_path / "districts.csv", update=folder, out=folder)
    table = joint.table.set_index("location")
    assert table["last_year"].to_dict() == {"North": 61, "East": 10, "South": 3, "total": 74}
    assert set(table["year"]) == {2021}
