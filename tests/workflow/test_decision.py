"""A report's decision: it rests on finished seasons, a folder keeps it, and it needs the number of tests."""

import hashlib
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes.series.periods import Periods
from vivax_bayes.workflow import publishing
from vivax_bayes.workflow.decision import analysis, maker
from vivax_bayes.workflow.decision.seasons import finished_seasons
from vivax_bayes.workflow.provenance import Provenance

pytestmark = pytest.mark.filterwarnings("ignore::vivax_bayes.VivaxWarning")
SMALL = {"models": ["renewal"], "particles": 80, "runs": 1}


@pytest.fixture(scope="module", autouse=True)
def _few_draws():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(analysis, "SENSITIVITY_DRAWS", 10)
        patch.setattr(analysis, "PROJECTION_DRAWS", 50)
        patch.setattr(analysis, "LEAD_DRAWS", 101)
        patch.setattr(analysis, "PRIOR_CHECK_DRAWS", 200)
        patch.setattr(publishing, "render_report", lambda results, _: results.command)
        yield


@pytest.fixture(scope="module")
def counts(example):
    return example[0].select("2018-2021").to_frame()


def until(counts, day):
    return counts[counts["date"] <= day]


@pytest.fixture(scope="module")
def july_run(counts, tmp_path_factory):
    return vb.run(until(counts, "2021-07-04"), out=tmp_path_factory.mktemp("july") / "out", **SMALL)


@pytest.fixture
def folder(july_run, tmp_path):
    return Path(shutil.copytree(july_run.path.parent, tmp_path / "out"))


@pytest.fixture
def decisions(monkeypatch):
    """A list that gains the names of the fits each time that a decision is worked out."""
    made = []

    def decide(fits, *arguments):
        made.append(list(fits))
        return analysis.decide(fits, *arguments)

    monkeypatch.setattr(maker, "decide", decide)
    return made


def projection_in(report):
    return (report.path.parent / "projection.csv").read_bytes()


@pytest.mark.parametrize(
    ("first", "size", "unit", "expected"),
    [
        ("2019-12-29", 105, "week", 105),  # to 1 January 2022, in the last week of 2021
        ("2019-12-29", 104, "week", 53),
        ("2019-12-29", 30, "week", None),
        ("2020-01-01", 23, "month", 12),
        ("2020-04-01", 15, "month", 9),
        ("2020-11-01", 9, "month", None),  # two months of winter are no season
        ("2020-01-01", 3, "year", 3),
    ],
)
def test_a_season_is_finished_with_its_years_last_period(first, size, unit, expected):
    finished = finished_seasons(vb.Cases(Periods(np.datetime64(first), size, unit), np.ones(size)))
    assert (finished and len(finished.periods)) == expected


@pytest.mark.parametrize(("share", "expected"), [(0.95, 24), (0.5, 12)])
def test_a_season_is_unfinished_while_many_of_its_reports_are_to_come(share, expected):
    reported = np.array([(1.0, 0.0)] * 23 + [(share, 0.0)])
    cases = vb.Cases(Periods(np.datetime64("2020-01-01"), 24, "month"), np.full(24, 10.0))
    finished = finished_seasons(replace(cases, reported=reported))
    assert (len(finished.periods), finished.reported) == (expected, None)


def test_updates_in_season_keep_the_decision_and_move_the_forecast(july_run, folder, counts, decisions):
    assert "finished seasons of 2018–2020; 2021 will count once" in july_run.findings["economics"]
    for day in ("2021-07-11", "2021-10-10"):
        report = vb.refresh(folder, until(counts, day)).report
        assert report.findings["economics"] == july_run.findings["economics"]
        assert report.findings["forecast"] != july_run.findings["forecast"]
        assert projection_in(report) == projection_in(july_run)
    assert decisions == []


@pytest.mark.parametrize("day", ["2020-12-27", "2021-10-10"])
def test_a_fresh_run_at_any_time_of_the_season_has_the_same_figures(july_run, counts, day, tmp_path):
    assert projection_in(vb.run(until(counts, day), out=tmp_path, **SMALL)) == projection_in(july_run)


def test_a_report_on_saved_fits_rests_on_finished_seasons_too(july_run, folder, tmp_path):
    alone = shutil.copy(folder / "renewal.nc", tmp_path)
    for fit in (folder / "renewal.nc", alone):
        report = vb.report(fit, out=tmp_path / "report.html")
        assert report.findings["economics"] == july_run.findings["economics"]


def test_a_seasons_end_renews_the_decision_as_a_fresh_run_would(folder, counts, tmp_path):
    updated = vb.refresh(folder, counts).report
    assert "the seasons of 2018–2021." in updated.findings["economics"]
    assert projection_in(updated) == projection_in(vb.run(counts, out=tmp_path / "fresh", **SMALL))


def test_a_revised_count_renews_it_only_if_its_season_is_finished(july_run, folder, counts, decisions):
    revised = until(counts, "2021-07-04").copy()
    for day, is_kept in (("2021-06-06", True), ("2020-07-05", False)):
        revised.loc[revised["date"] == day, "cases"] += 4
        assert (projection_in(vb.refresh(folder, revised).report) == projection_in(july_run)) == is_kept
    assert decisions == [["renewal"]]


def test_a_folder_remembers_the_number_of_tests_and_a_new_one_needs_no_fit(folder, counts, decisions):
    july = until(counts, "2021-07-04")
    kept_fit = (folder / "decision" / "renewal.nc").stat().st_ino
    for options, expected in (
        (
            {"tests_per_case": 300},
            "At 300 tests for each confirmed case, a saving over 2021–2030 is unlikely",
        ),
        ({}, "At 300 tests for each confirmed case"),
        ({"tests_per_year": 900}, "At 900 tests a year, rapid tests very likely save"),
    ):
        assert expected in vb.refresh(folder, july, **options).report.findings["economics"]
    assert len(decisions) == 2
    assert (folder / "decision" / "renewal.nc").stat().st_ino == kept_fit


@pytest.mark.parametrize("text", ["[1", '{"type": "Other", "parts": []}'])
def test_a_damaged_decision_is_worked_out_again(july_run, folder, counts, text):
    (folder / "decision" / "decision.json").write_text(text)
    assert projection_in(vb.refresh(folder, until(counts, "2021-07-04")).report) == projection_in(july_run)


def test_with_no_finished_season_there_is_no_decision(folder, counts):
    first_summer = until(counts, "2018-09-01")
    report = vb.run(first_summer, out=folder, **SMALL | {"models": ["dde-poisson"]})
    assert "needs a finished season" in report.findings["economics"]
    assert not (folder / "projection.csv").exists()
    assert not (folder / "decision" / "decision.json").exists()


@pytest.mark.parametrize(
    ("option", "pattern"),
    [("tests_per_case", r"or ([\d.]+) tests for each"), ("tests_per_year", r"is ([\d,]+) tests a year")],
)
def test_the_first_screens_break_even_given_back_leaves_no_saving(july_run, folder, counts, option, pattern):
    text = july_run.findings["economics"]
    assert not re.search("likely|[Pp]robably|net saving", text)
    shown = float(re.search(pattern, text)[1].replace(",", ""))
    savings = []
    for number in (shown, shown * 2):
        vb.refresh(folder, until(counts, "2021-07-04"), **{option: number})
        savings.append(pd.read_csv(folder / "projection.csv")["net_saving"].iloc[-1])
    assert abs(savings[0]) < 0.01 * -savings[1]  # the figure on the page is rounded


def test_files_are_named_without_their_folders(tmp_path):
    folder = tmp_path / "My Documents"
    folder.mkdir()
    (folder / "a.csv").write_bytes(b"abc")
    file = str(folder / "a.csv")
    arguments = {"cases": file, "weather": [Path(file)], "regions": "Seoul/Incheon"}
    commands = [
        None,
        ["run", file, "--region", "Seoul/Incheon", "--out", folder],
        f"run '{file}' /srv/x/y.toml",
    ]
    found = [Provenance.of(command, "run", arguments) for command in commands]
    assert [each.command for each in found] == [
        "vivax_bayes.run(cases='a.csv', weather=['a.csv'], regions='Seoul/Incheon')",
        'run a.csv --region Seoul/Incheon --out "My Documents"',
        "run 'a.csv' y.toml",
    ]
    assert all(each.checksums == {"a.csv": hashlib.sha256(b"abc").hexdigest()} for each in found)
    assert found[0].hide_folders(f"{file}, at line 3: 1/2 and/or more") == "a.csv, at line 3: 1/2 and/or more"
