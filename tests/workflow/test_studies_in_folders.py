"""Studies through the commands: in a fit, in a run's folder, and in its report."""

import json

import pytest

import vivax_bayes as vb
from tests.conftest import ROOT
from vivax_bayes.inference.fitting import prepare_cases
from vivax_bayes.specification.studies.file import read_studies
from vivax_bayes.workflow.rivals import build_problems

pytestmark = pytest.mark.filterwarnings("ignore::vivax_bayes.VivaxWarning")

CASES = ROOT / "data" / "synthetic_cases.csv"
STUDIES = """study = [
  { name = "Our <census>", quantity = "level", estimate = 9000, lower = 6000, upper = 13500 },
  { name = "Elsewhere", quantity = "dispersion", estimate = 10, lower = 1, upper = 100 },
]"""


def test_each_rival_gets_the_studies_that_it_can_learn_from(example, command, tmp_path):
    assert command("settings", "studies", "--out", tmp_path / "studies.toml")[0] == 0
    published = read_studies(tmp_path / "studies.toml")
    models = [vb.load_model(name) for name in ("dde-open", "dde-negbin", "harmonic")]
    cases = prepare_cases(example[0], "2020-2021", None)
    problems = build_problems(models, cases, None, published).problems
    assert [[study.quantity for study in problem.studies] for problem in problems] == [["q", "p"], ["p"], []]
    with pytest.raises(vb.InputError, match=r"studies\.toml.*dde-negbin does not estimate q"):
        build_problems(models[1:], cases, None, published)


def test_a_folder_keeps_its_studies_and_reports_their_conflict(command, tmp_path):
    (tmp_path / "mine.toml").write_text(STUDIES)
    (tmp_path / "none.toml").write_text("study = []")
    without_dispersion = vb.load_model("harmonic").text.partition("[priors.dispersion]")[0]
    (tmp_path / "poisson.toml").write_text(without_dispersion.replace('= "negbin"', '= "poisson"'))
    out = tmp_path / "out"
    models = ["--model", tmp_path / "poisson.toml", "--model", "harmonic"]
    size = ["--years", "2021", "--until", "2021-12-01", "--particles", 100, "--runs", 1]

    def studies_in(file):
        return json.loads(command("summary", out / file, "--json")[1])["studies"]

    status, screen, log = command(
        "run", CASES, *models, *size, "--studies", tmp_path / "mine.toml", "--out", out
    )
    assert status == 0
    assert "do not estimate dispersion: poisson" in " ".join(log.split())
    assert "‘Our <census>’ conflicts with the rest of the evidence: it found 9,000" in " ".join(
        screen.split()
    )
    page = (out / "report.html").read_text("utf-8")
    assert "not fitted with the same studies: poisson" in page
    assert "&lt; 0.001\nstrong conflict" in page
    assert "<census>" not in page

    assert command("update", out, CASES, "--years", "2021", "--until", "2021-12-09", "--lang", "ko")[0] == 0
    assert [study["quantity"] for study in studies_in("poisson.nc")] == ["level"]
    census, other = studies_in("fit.nc")
    assert (census["name"], other["quantity"]) == ("Our <census>", "dispersion")
    assert census["conflict_p"] < 0.001
    assert "크게 상충" in (out / "report.html").read_text("utf-8")

    arguments = [out / "fit.nc", CASES, "--years", "2021", "--out", out / "plain.nc"]
    assert command("update", *arguments, "--studies", tmp_path / "none.toml")[0] == 0
    assert studies_in("plain.nc") == []
