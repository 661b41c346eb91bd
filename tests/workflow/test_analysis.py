"""Reports on fits to which not everything applies."""

import re
from pathlib import Path

import pandas as pd
import pytest

import vivax_bayes as vb
from tests.reporting.conftest import Parsed
from vivax_bayes.workflow.analysis import analyse
from vivax_bayes.workflow.decision import analysis
from vivax_bayes.workflow.decision.maker import DecisionMaker

RELEASED = Path(__file__).parent.parent / "released" / "format_1" / "fits"


@pytest.fixture(autouse=True)
def _few_draws(monkeypatch):
    monkeypatch.setattr(analysis, "SENSITIVITY_DRAWS", 20)
    monkeypatch.setattr(analysis, "ELIMINATION_DRAWS", 20)


def reasons(results):
    return {(each.section, each.reason, each.model) for each in results.skipped}


def test_the_best_model_that_can_be_projected_leads(fitted):
    results = analyse([vb.load_fit(fitted(model)) for model in ("harmonic", "renewal")])
    assert results.comparison.table["model"].tolist() == ["harmonic", "renewal"]
    assert results.lead.name == "renewal"
    assert results.forecasters == ["renewal", "harmonic"]
    assert reasons(results) == {
        ("economics", "no_mechanism", "harmonic"),
        ("elimination", "no_chains", "renewal"),
    }
    assert results.decision.sides == {"renewal": "closed"}
    assert results.split.cases.empty


def test_threads_change_nothing_and_the_share_tested_reaches_each_decision(fitted, monkeypatch):
    result = []
    for threads in "12":
        monkeypatch.setenv("VIVAX_BAYES_THREADS", threads)
        result.append(analyse([vb.load_fit(fitted("dde-negbin"))], decision_maker=DecisionMaker(0.5)))
    one, two = result
    pd.testing.assert_frame_equal(one.forecast.quantiles, two.forecast.quantiles)
    pd.testing.assert_frame_equal(one.decision.sensitivity.information, two.decision.sensitivity.information)
    assert (one.decision.economics.nhiih.already_tested, one.decision.sensitivity.already_tested) == (
        0.5,
        0.5,
    )
    direct = vb.eliminate(fitted("dde-negbin"), future="steady", already_tested=0.5, draws=20)
    pd.testing.assert_frame_equal(two.decision.elimination.summary, direct.summary)


@pytest.mark.parametrize(
    "path", [RELEASED / "dde-seasons.nc", RELEASED / "harmonic.nc"], ids=lambda x: x.stem
)
def test_a_released_fit_alone_gets_a_report(path, tmp_path):
    result = vb.report(path, out=tmp_path / "report.html")
    assert list(result.findings) == ["season", "forecast", "economics", "elimination", "comparison"]
    assert not re.search(r"\b(nan|inf|None|NaT)\b|[{}]", Parsed(result.path.read_text("utf-8")).text)


def test_a_mix_of_methods_and_counts_says_what_is_left_out_and_goes_on(example):
    other = vb.fit(example[0], model="renewal", years="2021-2023", particles=60, runs=1)
    small = {"model": "renewal", "years": "2018-2021", "particles": 60, "runs": 1, "budget": 2000}
    fits = [*(vb.fit(example[0], method=method, **small) for method in ("mle", "abc", "smc")), other]
    results = analyse(fits)
    assert [each.name for each in results.fits] == [
        "renewal #3",
        "renewal (abc)",
        "renewal (mle)",
        "renewal #4",
    ]
    assert set(results.comparison.table["model"]) == {"renewal #3", "renewal (mle)"}
    assert results.decision.economics.nhiih.summary["model"].tolist() == [
        "renewal #3",
        "renewal (abc)",
        "renewal (mle)",
    ]
    assert reasons(results) == {
        ("comparison", "no_likelihood", "renewal (abc)"),
        ("comparison", "other_counts", "renewal #4"),
        ("elimination", "no_chains", "renewal #3"),
    }
    assert results.decision.economics.nhiih.yearly["model"].iloc[0] == results.lead.name


def test_one_best_fit_to_monthly_counts_claims_no_odds(tmp_path):
    counts = vb.simulate("renewal", years="2010-2013", period="month")[["date", "cases"]]
    result = vb.report(vb.fit(counts, model="renewal", method="mle", runs=1), out=tmp_path / "report.html")
    assert "The peak is likeliest in " in result.findings["forecast"]
    assert "chance" not in result.findings["economics"]
    assert any("single best fit" in each for each in result.cautions)


def test_one_best_fit_gives_no_chance_of_elimination(fitted):
    results = analyse([vb.load_fit(fitted("dde-negbin", "mle"))])
    assert results.decision.elimination is None
    assert ("elimination", "point", "dde-negbin (mle)") in reasons(results)


def test_soldiers_yearly_totals_get_a_report_that_points_to_strategies(tmp_path):
    counts = pd.DataFrame({"year": [2010, 2011, 2012], "cases": [400, 210, 150]})
    result = vb.report(
        vb.fit(counts, model="military", particles=60, runs=2), out=tmp_path / "a.html", lang="ko"
    )
    assert "vivax-bayes strategies" in result.findings["economics"]
    assert "210명보다 29% 적습니다" in result.findings["season"]
    assert "연간 재생산수를 추정하지 않습니다" in result.path.read_text("utf-8")
