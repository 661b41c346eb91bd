import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from tests.conftest import ROOT
from tests.inference.test_updating import assert_alike
from vivax_bayes.inference import fitting
from vivax_bayes.surveillance.late.allowance import allow_for_late
from vivax_bayes.workflow import publishing
from vivax_bayes.workflow.decision import analysis

SLOW = "after = [{days = 1, share = 0.3, sd = 0.1}, {days = 40, share = 1, sd = 0}]"
RIVALS = "--model", "renewal", "--model", "harmonic"
SMALL = {"particles": 80, "runs": 2}
# Dies once the fits and the tables of an update have been written, before its page is.
KILLED = """
import os, sys
from vivax_bayes.cli import main
from vivax_bayes.workflow import publishing
from vivax_bayes.workflow.decision import analysis
analysis.SENSITIVITY_DRAWS = 20
publishing.render_report = lambda *_: os._exit(9)
main(sys.argv[1:])
"""


@pytest.fixture(autouse=True)
def _quick(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(analysis, "SENSITIVITY_DRAWS", 20)
    monkeypatch.setattr(
        publishing, "render_report", lambda results, _: f"{results.season.total:.0f} {results.command}"
    )


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_season_of_weekly_updates_with_revisions_and_a_kill_ends_where_a_fresh_run_does(
    command, example, tmp_path
):
    def download(weeks):
        table = example[0].resized(weeks).to_frame()
        table.loc[weeks - 2 :, "cases"] = table["cases"][-2:] * [9, 6] // 10
        table.assign(Gyeonggi=table.pop("cases"), Incheon=7).to_csv("cases.csv", index=False)
        return "cases.csv", "--as-of", str(table["date"].iloc[-1] + pd.Timedelta(days=8))[:10]

    out = tmp_path / "out"
    size = ("--region", "Gyeonggi", "--particles", 300, "--runs", 2)
    status, _, err = command("run", *download(128), *RIVALS, *size)
    assert (status, "regions CASES --joint" in err) == (0, True)
    (out / "notes.txt").write_text("mine")
    for weeks in range(129, 133):
        if weeks == 131:
            before = contents(out)
            words = [sys.executable, "-c", KILLED, "update", "out", *download(weeks)]
            killed = subprocess.run(words, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True)
            assert (killed.returncode, contents(out)) == (9, before)
        status, text, err = command("update", "out", *download(weeks), "--json")
        assert status == 0, err
        result = json.loads(text)
        assert (len(result["new_periods"]), result["revised"], result["refitted_models"]) == (1, 2, {})

    shutil.copytree(out, "fresh", ignore=shutil.ignore_patterns("*.nc", "*.html"))
    assert command("run", *download(132), *RIVALS, *size, "--out", "fresh")[0] == 0
    for name in ("fit", "renewal", "harmonic"):
        updated, fresh = (vb.load_fit(f"{folder}/{name}.nc") for folder in ("out", "fresh"))
        np.testing.assert_array_equal(updated.cases.counts, fresh.cases.counts)
        np.testing.assert_array_equal(updated.cases.reported, fresh.cases.reported)
        assert_alike(updated, fresh)
    ours, theirs = (pd.read_csv(f"{folder}/forecast.csv").query("horizon < 5") for folder in ("out", "fresh"))
    assert ours.drop(columns="value").equals(theirs.drop(columns="value"))
    np.testing.assert_allclose(ours["value"], theirs["value"], rtol=0.15, atol=2)
    total = updated.cases.select(2020).counts.sum()
    assert (
        (out / "report.html").read_text().startswith(f"{total:.0f} vivax-bayes update out cases.csv --as-of")
    )
    assert (out / "projection.csv").read_bytes() == before[out / "projection.csv"]  # of finished seasons
    assert (out / "notes.txt").read_text() == "mine"
    assert {path.name for path in tmp_path.iterdir()} == {"out", "fresh", "cases.csv"}
    history = {
        name: pd.read_csv(out / f"history/{name}.csv") for name in ("downloads", "seasons", "forecasts")
    }
    assert (history["downloads"]["as_of"].nunique(), len(history["seasons"])) == (5, 5)
    assert history["forecasts"].groupby("reference_date").size().tolist() == [4 * 23] * 5


def test_another_series_is_refused_and_once_accepted_starts_a_new_history(example, tmp_path):
    cases = example[0].resized(40)
    vb.run(cases, models=["harmonic"], **SMALL)
    before = contents(tmp_path / "out")
    other = replace(cases, counts=3 * cases.counts).resized(41)
    other.counts[-1] = 20
    with pytest.raises(vb.InputError, match="Nothing was written"):
        vb.refresh("out", other)
    assert contents(tmp_path / "out") == before
    assert vb.refresh("out", other, accept_changes=True).report.fit.cases.counts[-1] == 20
    assert len(pd.read_csv("out/history/seasons.csv")) == 1


def test_a_rival_that_was_skipped_joins_once_the_counts_support_it(example, tmp_path):
    vb.run(example[0].resized(52), models=["harmonic", "renewal"], **SMALL)
    assert not (tmp_path / "out" / "projection.csv").exists()
    done = vb.refresh("out", example[0].resized(108))
    assert done.refitted["renewal"] == "the folder had no fit of it"
    assert (done.report.fit.model.name, (tmp_path / "out" / "projection.csv").exists()) == ("renewal", True)


def test_a_lead_fit_that_was_updated_by_itself_is_warned_of_and_caught_up_with(command, example):
    vb.run(example[0].resized(80), models=["harmonic", "renewal"], **SMALL)
    weeks = example[0].to_frame()
    for week in (80, 81):
        weeks[week : week + 1].to_csv(f"{week}.csv", index=False)
    assert (
        "vivax-bayes update out 80.csv" in command("update", "out/fit.nc", "80.csv", "--out", "out/fit.nc")[2]
    )
    with pytest.warns(vb.VivaxWarning, match="out/fit.nc has newer counts than out/harmonic.nc"):
        assert len(vb.report(["out/harmonic.nc", "out/fit.nc"], out="page.html").fit.cases.periods) == 81
    vb.refresh("out", "81.csv")
    np.testing.assert_array_equal(vb.load_fit("out/harmonic.nc").cases.counts, example[0].counts[:82])


def test_a_stated_delay_is_remembered_by_the_folder(example, tmp_path):
    (tmp_path / "slow.toml").write_text(SLOW, "utf-8")
    vb.run(vb.read_cases(example[0], as_of="2018-07-17"), models=["harmonic"], delay="slow.toml", **SMALL)
    later = vb.read_cases(example[0], as_of="2018-07-24")
    reported = vb.refresh("out", later).report.fit.cases.reported
    np.testing.assert_array_equal(reported, allow_for_late(later, "slow.toml").reported)
    assert reported[-2, 0] < allow_for_late(later).reported[-2, 0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("empty", "cases.csv"), "not a folder that `run` finished"),
        (("empty", "cases.csv", "--out", "other"), "updated in place"),
        (("absent", "cases.csv"), "There is no absent"),
        (("empty/a.nc", "cases.csv"), "with --out"),
    ],
)
def test_update_says_what_it_needs(command, tmp_path, arguments, words):
    (tmp_path / "empty").mkdir()
    (tmp_path / "empty" / "a.nc").touch()
    status, _, err = command("update", *arguments)
    assert (status, words in err) == (2, True)


def test_the_first_years_evidence_is_found_again_only_when_that_year_changes(example, monkeypatch):
    vb.run(example[0].resized(80), models=["harmonic", "renewal"], **SMALL)
    sizes = []
    sample = fitting.sample
    monkeypatch.setattr(fitting, "sample", lambda *x: sizes.append(len(x[0].cases.periods)) or sample(*x))
    cases = example[0].resized(81)
    vb.refresh("out", cases)
    assert sizes == []
    vb.refresh("out", replace(cases, counts=cases.counts + (np.arange(81) == 30)))
    assert sizes == [52]


def test_the_share_already_tested_is_remembered_by_the_folder(command, example, monkeypatch):
    shares = []
    monkeypatch.setattr(
        publishing,
        "render_report",
        lambda x, _: shares.append(x.decision.economics.nhiih.already_tested) or "",
    )
    example[0].resized(108).to_frame().to_csv("cases.csv", index=False)
    for words in (
        ("run", "cases.csv", "--model", "renewal", "--particles", 100, "--runs", 1, "--already-tested", 0.4),
        ("update", "out", "cases.csv"),
        ("update", "out", "cases.csv", "--already-tested", 0),
        ("report", "out/fit.nc", "--out", "page.html", "--already-tested", 0.2),
    ):
        assert command(*words)[0] == 0
    assert shares == [0.4, 0.4, 0, 0.2]
    assert "Give 0 to 1" in command("update", "out", "cases.csv", "--already-tested", 40)[2]


def test_a_run_on_an_older_file_keeps_the_counts_that_updates_brought(example):
    cases = example[0].select("2018-2020")
    older = cases.resized(130)
    vb.run(older, models=["harmonic"], **SMALL)
    vb.refresh("out", cases.resized(132))
    with pytest.warns(vb.VivaxWarning, match="held counts up to"):
        vb.run(older, models=["harmonic"], **SMALL)
    (copy,) = Path("out").glob("*counts-to-*.csv")
    kept = vb.read_cases(copy)
    assert kept.periods == cases.resized(132).periods
    assert kept.counts.tolist() == cases.counts[:132].tolist()
    assert kept.synthetic
