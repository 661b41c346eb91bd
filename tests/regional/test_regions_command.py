"""`regions` on weekly counts, from the file to the report."""

import json
import shutil

import arviz
import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from tests.conjugate import CONSTANT_RATE
from tests.regional import made_up
from vivax_bayes.inference import fitting


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Two synthetic regions, fitted to the end of June in their third year."""
    folder = tmp_path_factory.mktemp("regions")
    cases, truth = made_up.regions(np.random.default_rng(0), "dde-open", 3, 2)
    made_up.long_table(cases).to_csv(folder / "regions.csv", index=False)
    fit = vb.fit_jointly(
        folder / "regions.csv", out=folder / "out", until="2017-07-01", particles=150, runs=2
    )
    return folder, fit, cases, truth


@pytest.fixture
def copied(made, tmp_path, monkeypatch):
    shutil.copytree(made[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_shared_and_regional_parameters_are_recovered(made):
    _, fit, _, truth = made
    posterior = arviz.from_netcdf(made[0] / "out" / "joint.nc")["posterior"]
    assert "region" not in posterior["tau_l"].dims
    for region, own in truth.items():
        for name in ("p", "tau_s", "tau_l", "initial_infections", "outside", "background"):
            drawn = np.log(fit.fits[region].posterior[name].values)
            assert abs(drawn.mean() - np.log(own[name][0])) < 3 * drawn.std(), (region, name)
        assert np.array_equal(posterior["outside"].sel(region=region), fit.fits[region].posterior["outside"])
    assert posterior["tau_l"].std() < 25 / 2


def test_the_years_forecast_holds_what_came_and_adds_up(made):
    _, fit, cases, _ = made
    table = fit.table.set_index("location")
    draws = fit.datatree["predictions"]["cases"]
    for name, own in cases.items():
        assert table.loc[name, "last_year"] == own.select("2016").counts.sum()
        assert table.loc[name, "so_far"] == own.select("2017").counts[:26].sum()
        least, most = table.loc[name, "so_far"] + np.quantile(
            draws.sel(region=name).sum("date"), [0.01, 0.99]
        )
        assert least < own.select("2017").counts.sum() < most
    whole = fit.quantiles.query("location == 'total' and output_type_id == 0.9")
    summed = np.quantile(draws.sum("region"), 0.9, axis=(0, 1), method="inverted_cdf")
    assert whole["value"].tolist() == summed.tolist()
    assert whole["target_end_date"].iloc[0] == pd.Timestamp("2017-07-08")


def test_each_region_has_its_reproduction_numbers_in_the_report(made):
    table = made[1].reproduction
    page = (made[0] / "out" / "report.html").read_text("utf-8")
    for row in table.itertuples():
        assert row.median == made[1].fits[row.location].posterior["reproduction"].sel(year=row.year).median()
        assert f"{row.median:.2f} (" in page
    assert len(table) == 2 * 3
    assert "No weather was given for North and West" in page


def test_a_regions_fit_is_projected_but_not_updated_alone(copied, command):
    status, out, err = command("project", "out/West.nc", "--json")
    assert status == 0, err
    assert json.loads(out)["summary"]
    status, _, err = command("update", "out/West.nc", "regions.csv", "--out", "new.nc")
    assert status == 2 and "--joint --update" in err


def test_new_weeks_carry_the_particles_on(made, copied, command, monkeypatch):
    monkeypatch.delattr(fitting, "sample")
    words = "regions regions.csv --joint --update out --out out --until 2017-07-15 --lang ko --json"
    status, out, err = command(*words.split())
    assert status == 0, err
    so_far = sum(own.select("2017").counts[:28].sum() for own in made[2].values())
    assert json.loads(out)["summary"][-1]["so_far"] == so_far
    assert "연도별 재생산수" in (copied / "out" / "report.html").read_text("utf-8")


def test_an_update_refuses_other_regions_counts(made, copied, command):
    made_up.long_table(dict(zip(("West", "North"), made[2].values(), strict=True))).to_csv(
        "swapped.csv", index=False
    )
    status, _, err = command("regions", "swapped.csv", "--joint", "--update", "out", "--out", "out")
    assert status == 2 and "--accept-changes" in err


def test_another_fit_leaves_no_region_of_the_last_in_the_folder(copied, monkeypatch):
    monkeypatch.setattr("vivax_bayes.regional.districts.chains._WARM_UP_SWEEPS", 5)
    monkeypatch.setattr("vivax_bayes.workflow.regions.render_regional_report", lambda *_: "")
    (copied / "out" / "notes.txt").touch()
    table = made_up.yearly_table(np.full((2, 3), 5), [0, 0])
    vb.fit_jointly(table, out="out", particles=50, runs=1)
    kept = [".vivax-bayes.lock", "forecast.csv", "joint.nc", "notes.txt", "report.html", "summary.csv"]
    assert sorted(path.name for path in (copied / "out").iterdir()) == kept


def test_without_joint_or_region_every_region_is_fitted_alone(made, copied, command):
    (copied / "rate.toml").write_text(CONSTANT_RATE)
    words = "regions regions.csv --model rate.toml --particles 200 --runs 1 --out apart --json"
    status, out, err = command(*words.split())
    assert status == 0, err
    assert [row["region"] for row in json.loads(out)] == ["North", "West"]
    for name, own in made[2].items():
        assert np.array_equal(vb.load_fit(f"apart/{name}.nc").cases.counts, own.counts)
