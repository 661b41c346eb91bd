import json
import shlex
import shutil

import pandas as pd
import pytest

import vivax_bayes as vb
from tests.conftest import ROOT
from vivax_bayes.inference import fitting
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.workflow import publishing, running
from vivax_bayes.workflow.decision import analysis

CASES = ROOT / "data" / "synthetic_cases.csv"
SMALL = ("--particles", 80, "--runs", 2)
RIVALS = ("--model", "renewal", "--model", "harmonic")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(analysis, "SENSITIVITY_DRAWS", 20)


@pytest.fixture
def sampled(monkeypatch):
    """The models that are sampled, in runs whose page is only its command."""
    names = []
    sample = fitting.sample

    def recorded(problem, *rest):
        names.append(problem.model.name)
        return sample(problem, *rest)

    monkeypatch.setattr(fitting, "sample", recorded)
    monkeypatch.setattr(publishing, "render_report", lambda results, words: results.command)
    return names


def test_run_does_the_whole_job_on_the_example(command, tmp_path):
    status, out, _ = command("run", "--years", "2019-2021", *RIVALS, *SMALL)
    folder = tmp_path / "out"
    assert status == 0
    assert {path.name for path in folder.iterdir()} == {
        *("report.html", "fit.nc", "renewal.nc", "harmonic.nc", "projection.csv", "forecast.csv"),
        *("history", "decision", ".vivax-bayes.lock"),
    }
    assert "WARNING: The data are SYNTHETIC" in out.split("\n\n")[0]
    assert "Do rapid tests pay?" in out
    assert command("summary", "out/fit.nc")[1].startswith("renewal fitted by smc")
    assert str(ROOT) not in (folder / "report.html").read_text("utf-8")
    command("project", "out/fit.nc", "--future", "steady", "--out", "again.csv")
    assert (folder / "projection.csv").read_text() == (tmp_path / "again.csv").read_text()
    assert set(pd.read_csv(folder / "forecast.csv")["model_id"]) == {"ensemble", "renewal", "harmonic"}


def test_the_reports_command_repeats_the_run_and_only_exact_fits_are_reused(command, sampled, tmp_path):
    shutil.copy(CASES, tmp_path)  # the report names files without their folders
    given = ("run", CASES, "--years", "2020-2021", "--date-is", "start", "--out", "my out", *SMALL)
    first = command(*given, "--model", "harmonic", "--json")[1]
    again = shlex.split((tmp_path / "my out" / "report.html").read_text())
    _, out, err = command(*again[1:], "--json")
    assert (json.loads(out), sampled) == (json.loads(first), ["harmonic"])
    assert "Reusing" in err
    assert "--date-is" in again
    command(*given, "--model", "harmonic", "--seed", 2)
    (tmp_path / "my out" / "harmonic.nc").write_bytes(b"cut off")
    assert command(*given, "--model", "harmonic", "--seed", 2)[0] == 0
    assert sampled == ["harmonic"] * 3


def test_a_fit_to_other_counts_or_of_another_size_is_not_reused(fitted, example):
    path = fitted("harmonic")
    same, other = (fitting.build_problem(*example, "harmonic", years) for years in ("2018-2021", "2018-2020"))
    assert running._load_reusable_fit(same, Driver(1, 400, 2), path)
    assert not running._load_reusable_fit(other, Driver(1, 400, 2), path)
    assert not running._load_reusable_fit(same, Driver(1, 200, 4), path)


def test_a_model_that_one_season_cannot_support_is_skipped_aloud(command, sampled, tmp_path):
    stale = tmp_path / "out" / "projection.csv"
    stale.parent.mkdir()
    stale.write_text("from an earlier run")
    status, out, err = command("run", "--years", "2020", *RIVALS, *SMALL)
    assert (status, sampled, stale.exists()) == (0, ["harmonic"], False)
    assert "warning: Skipping renewal." in err
    assert "renewal was not fitted" in out


def test_a_data_set_gives_both_cases_and_weather(monkeypatch):
    paths = {"cases": CASES, "weather": CASES.with_name("synthetic_weather.csv")}
    monkeypatch.setattr(running, "fetch_dataset", {"korea": paths}.get)
    assert running._choose_inputs(None, None, "korea") == tuple(paths.values())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "--out", "taken/out"), "Cannot write"),
        (("run", CASES, "--dataset", "korea"), "Give one of them"),
        (("run", "--weather", CASES.with_name("synthetic_weather.csv")), "without cases"),
        (("run", "--region", "Paju"), "--region says how to read"),
        (("run", "--model", "renewal", "--model", "renewl"), "Did you mean 'renewal'"),
        (("run", "--model", "renewal", "--model", "renewal"), "Two fits would be written"),
        (("run", "--model", "renewal", "--years", "2020"), "Give more years"),
        (("run", "--years", "1990"), "no counts in 1990"),
        (("run", "--particles", "10"), "too few"),
        (("report", "--out", "report.html"), "at least one fit"),
        (("report", "a.nc", "--out", "a.nc"), "ends in .html"),
        (("report", "a.nc", "--out", "taken/report.html"), "Cannot write"),
        (("forecast", "a.nc", "--out", "a.csv", "--chart", "a.doc"), "not a name for a chart"),
        (("forecast", "a.nc", "--out", "a.png"), "would both be"),
    ],
)
def test_bad_input_is_refused_before_any_sampling(command, sampled, tmp_path, arguments, message):
    (tmp_path / "taken").touch()
    status, out, err = command(*arguments)
    assert (status, out, sampled) == (2, "", [])
    assert message in err


def test_report_speaks_korean(command, sampled, fitted, tmp_path):
    status, out, _ = command("report", fitted("harmonic"), "--out", "보고서.html", "--lang", "ko")
    assert (status, out[:2]) == (0, "경고")
    assert (tmp_path / "보고서.html").read_text("utf-8").endswith("--out 보고서.html --lang ko")


def test_from_python_the_call_is_what_repeats_it(sampled, example):
    result = vb.run(example[0], years=2020, models=["harmonic"], particles=80, runs=1)
    assert result.path.read_text().startswith(
        "vivax_bayes.run(cases=<synthetic_cases.csv>, years=2020, models=["
    )


@pytest.mark.parametrize(
    ("option", "name", "start"), [((), "f.png", b"\x89PNG"), (("--chart", "c.PDF"), "c.PDF", b"%PDF")]
)
def test_forecast_draws_its_chart_as_the_suffix_asks(command, fitted, tmp_path, option, name, start):
    assert command("forecast", fitted("harmonic"), "--weeks", 1, "--out", "f.csv", *option)[0] == 0
    assert {path.name for path in tmp_path.iterdir()} == {"f.csv", name}
    assert (tmp_path / name).read_bytes().startswith(start)
