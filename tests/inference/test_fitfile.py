from pathlib import Path

import arviz as az
import numpy as np
import pytest
import xarray as xr

import vivax_bayes as vb
from vivax_bayes.inference.result import flat, problem_of, sample_of

VERSION_1 = Path(__file__).with_name("synthetic-format-1.nc")


def test_plain_arviz_opens_a_fit(fitted):
    opened = az.from_netcdf(fitted())
    for group in ("posterior_predictive", "log_likelihood"):
        assert opened[group]["cases"].dims == ("chain", "draw", "date")
    assert opened["observed_data"]["cases"].dims == ("date",)
    assert "log_evidence" in opened["sample_stats"]
    assert set(opened["prior"].data_vars) == set(opened["posterior"].data_vars)
    assert az.summary(opened, var_names=["p"]).shape[0] == 1


def test_a_fit_carries_its_inputs(fitted, example):
    fit, cases = vb.load_fit(fitted()), example[0].select("2018-2021")
    np.testing.assert_array_equal(fit.cases.counts, cases.counts)
    np.testing.assert_array_equal(fit.weather.temperature, example[1].on(fit.weather.days))
    assert (fit.cases.periods, fit.cases.notes, fit.cases.synthetic) == (cases.periods, cases.notes, True)
    assert (fit.model.text, fit.seed) == (vb.load_model("dde-negbin").text, 1)
    assert "SYNTHETIC" in str(fit)
    assert "SYNTHETIC" in fit._repr_html_()


def test_format_1_still_opens_and_means_the_same():
    fit = vb.load_fit(VERSION_1)
    again = problem_of(fit).pointwise(sample_of(fit).values)
    np.testing.assert_allclose(again, flat(fit.datatree["log_likelihood"]["cases"]), rtol=1e-6)
    assert fit.cases.synthetic
    assert len(vb.forecast(fit, weeks=2).quantiles) == 46
    assert vb.update(fit, fit.cases).revised == 0


def newer(source, path):
    tree = vb.load_fit(source).datatree
    tree.attrs["vivax_bayes_format"] = 3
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
