"""What went wrong silently when a fit was made or updated as a new user would."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes.inference.seasonality import season_mismatch
from vivax_bayes.inference.updating import merge_newer_cases
from vivax_bayes.series import merging
from vivax_bayes.series.periods import Periods

INPUTS = Path(__file__).with_name("inputs")
SMALL = "--particles", 100, "--runs", 2, "--out", "fit.nc"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def fit(command):
    def run(file, *flags, model="harmonic"):
        status, _, err = command("fit", INPUTS / file, "--model", model, *SMALL, *flags)
        assert status == 0, err
        return err

    return run


@pytest.fixture
def update(command):
    def run(file, *flags):
        status, out, err = command("update", "fit.nc", INPUTS / file, "--out", "fit.nc", "--json", *flags)
        assert status == 0, err
        found = json.loads(out)
        return found["revised"], [row["cases"] for row in found["new_periods"]]

    return run


def test_the_region_is_remembered_and_another_is_refused(fit, update, command):
    fit("update_region_old.csv", "--region", "경기")
    assert update("update_region_new.csv") == (0, [32])
    assert vb.load_fit("fit.nc").cases.counts.sum() == 826
    good = Path("fit.nc").read_bytes()
    status, _, err = command(
        "update", "fit.nc", INPUTS / "update_region_new.csv", "--region", "전국", *SMALL[-2:]
    )
    assert (status, "--accept-changes" in err, Path("fit.nc").read_bytes()) == (2, True, good)
    assert update("update_region_new.csv", "--region", "전국", "--accept-changes")[0] > 60
    assert update("update_region_new.csv") == (0, [])


def test_the_calendar_is_remembered(fit, update):
    fit("week1_in_december.csv", "--calendar", "mmwr")
    assert update("week1_in_december.csv") == (0, [])


@pytest.mark.parametrize(
    ("old", "choice", "new"),
    [
        ("update_region_old.csv", {"regions": "경기"}, "update_region_new.csv"),
        ("week1_in_december.csv", {"calendar": "mmwr"}, "week1_in_december.csv"),
    ],
)
def test_a_fit_that_remembers_nothing_is_still_protected(old, choice, new):
    forgetful = replace(vb.read_cases(INPUTS / old, **choice), options={})
    with pytest.raises(vb.InputError, match=r"would change \d+ earlier weeks"):
        vb.update(vb.fit(forgetful, model="harmonic", method="mle", runs=1), INPUTS / new)


def test_a_blank_removes_a_count(fit, update):
    fit("update_partial_week.csv")
    assert update("update_partial_blanked.csv") == (1, [])
    assert vb.load_fit("fit.nc").cases.periods.starts[-1] == np.datetime64("2023-07-09")
    assert 25 <= vb.forecast("fit.nc", weeks=1).bands()["median"][0] <= 36


def test_one_row_is_enough_to_add_revise_or_remove(fit, update, tmp_path):
    fit("update_base_old.csv")
    assert update("update_one_week.csv") == (0, [41])
    for cell, expected in (("35", [31, 35, 41]), ("", [31, np.nan, 41])):
        (tmp_path / "row.csv").write_text(f"date,cases\n2023-07-09,{cell}\n")
        assert update(tmp_path / "row.csv") == (1, [])
        np.testing.assert_array_equal(vb.load_fit("fit.nc").cases.counts[-3:], expected)


def test_until_ends_the_series_even_before_the_fits_end(fit, update):
    fit("future_weeks_as_zero.csv")
    assert update("future_weeks_as_zero.csv", "--until", "2023-07-15") == (24, [])
    assert vb.load_fit("fit.nc").cases.periods.ends[-1] == np.datetime64("2023-07-15")


def test_a_week_that_a_line_list_partly_covers_is_not_fitted_as_whole(fit):
    fit("linelist_ends_midweek.csv")
    last_case = pd.read_csv(INPUTS / "linelist_ends_midweek.csv").filter(regex="(?i)date|일").iloc[:, 0].max()
    assert vb.load_fit("fit.nc").cases.periods.ends[-1] <= np.datetime64(last_case)


def test_late_shares_are_renewed_kept_or_cleared_with_their_counts(fit, update, command):
    def shares():
        reported = vb.load_fit("fit.nc").cases.reported
        return None if reported is None else reported[-3:, 0]

    fit("update_base_old.csv", "--as-of", "2023-07-17")
    first = shares()
    assert first[2] < first[1] < 1
    update("update_one_week.csv", "--as-of", "2023-07-24")
    np.testing.assert_array_equal(shares(), [first[1], first[2], first[2]])
    update("update_base_new.csv", "--as-of", "2023-07-24")
    np.testing.assert_array_equal(shares(), first)
    older = command("update", "fit.nc", INPUTS / "update_base_old.csv", "--as-of", "2023-07-17", *SMALL[-2:])
    assert (older[0], "before the counts that the fit has" in older[2]) == (2, True)
    update("update_base_new.csv")
    assert (shares(), vb.load_fit("fit.nc").cases.as_of) == (None, None)


def test_ordinary_revisions_pass_and_a_shift_of_one_year_in_many_does_not(example):
    old = example[0]
    rng = np.random.default_rng(0)
    revised = old.counts + rng.binomial(old.counts.astype(int), 0.04)
    revised[-6:] += 3
    revised[30] += 10
    merging.check_past_cases(old, replace(old, counts=revised))
    shifted = np.where(old.periods.year == 2020, np.roll(old.counts, 1), old.counts)
    with pytest.raises(vb.InputError, match="from 2020"):
        merging.check_past_cases(old, replace(old, counts=shifted))


def test_yearly_counts_of_another_place_are_refused():
    old = vb.Cases(Periods.of_years(2014, 2018, "year"), np.array([50.0, 60, 55, 70, 40]))
    merging.check_past_cases(old, replace(old, counts=np.array([50.0, 61, 55, 72, 90])))
    with pytest.raises(vb.InputError, match="4 earlier years"):
        merging.check_past_cases(old, replace(old, counts=2 * old.counts))


def test_the_station_is_remembered_and_another_place_is_refused(example, command):
    days = example[1].to_frame()
    warmer = days.assign(station="Busan", temperature=days["temperature"] + 1)
    pd.concat([days.assign(station="Paju"), warmer]).to_csv("weather.csv", index=False)
    example[0].resized(60).to_frame().to_csv("cases.csv", index=False)
    rest = "cases.csv", "--weather", "weather.csv", "--out", "fit.nc"
    command("fit", *rest, "--station", "Paju", "--model", "dde-negbin", "--method", "mle", "--runs", 1)
    assert command("update", "fit.nc", *rest)[0] == 0
    assert vb.load_fit("fit.nc").weather.temperature[0] == days["temperature"][0]
    status, _, err = command("update", "fit.nc", *rest, "--station", "Busan")
    assert (status, "by 1.0 °C on average" in err) == (2, True)
    assert command("update", "fit.nc", *rest, "--station", "Busan", "--accept-changes")[0] == 0


@pytest.mark.parametrize("model", ["harmonic", "dde-seasons"])
def test_a_few_days_of_december_make_no_season(fit, model):
    said = fit("week1_in_december.csv", model=model)
    made = vb.load_fit("fit.nc")
    assert made.cases.periods.years[0] == 2020
    assert made.posterior["year"].values.tolist() == [2021, 2022, 2023]
    assert not made.summary()["parameter"].str.contains("2020").any()
    assert "2021-2023" in str(made)
    assert ("default climate" in said) == (model == "dde-seasons")


@pytest.mark.parametrize(
    ("file", "model", "wrong"),
    [
        ("southern_season.csv", "renewal", True),
        ("southern_season.csv", "harmonic", False),
        ("update_base_old.csv", "renewal", False),
    ],
)
def test_a_model_whose_season_is_not_that_of_the_counts_says_so(fit, file, model, wrong):
    assert ("is not that of" in fit(file, model=model)) == wrong
    assert ("December to March hold 80%" in season_mismatch(vb.load_fit("fit.nc"))) == wrong


def test_a_handful_of_cases_cannot_show_a_wrong_season(example):
    counts = np.zeros(52)
    counts[[5, 28, 48]] = 1
    few = replace(example[0].resized(52), counts=counts)
    assert not season_mismatch(vb.fit(few, model="dde-negbin", particles=50, runs=1))


def test_a_gap_is_said_and_a_mistyped_year_is_refused(fit, command):
    fit("update_base_old.csv")
    for day, status, words in (
        ("2032-07-18", 2, "no count from 2023-07-16 to 2032-07-17"),
        ("2023-07-30", 0, "no count from 2023-07-16 to 2023-07-29"),
    ):
        Path("row.csv").write_text(f"date,cases\n{day},30\n")
        found = command("update", "fit.nc", "row.csv", "--out", "fit.nc")
        assert (found[0], words in found[2]) == (status, True)
    assert vb.load_fit("fit.nc").cases.source == "update_base_old.csv (updated from row.csv)"


def test_an_older_download_does_not_undo_late_reports(example):
    newer = vb.read_cases(example[0].resized(82), as_of="2019-07-29")
    older = example[0].resized(80)
    with pytest.warns(vb.VivaxWarning, match="Check that this is the newest file"):
        assert merge_newer_cases(newer, older, None, False, {}).as_of == newer.as_of
    older = replace(older, counts=older.counts - 3 * (np.arange(80) == 79))
    with pytest.raises(vb.InputError, match="lowers 1 of its counts"):
        merge_newer_cases(newer, older, None, False, {})
    assert merge_newer_cases(newer, older, None, True, {}).counts[79] == older.counts[79]
