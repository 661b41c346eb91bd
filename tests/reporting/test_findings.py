import json
from dataclasses import replace

import pandas as pd
import pytest

import vivax_bayes as vb
from tests.reporting.conftest import relabelled
from vivax_bayes.economics.verdict import verdict
from vivax_bayes.reporting.alerts import alerts
from vivax_bayes.reporting.findings import findings
from vivax_bayes.reporting.language import Words
from vivax_bayes.reporting.results import Season

EN, KO = Words("en"), Words("ko")


@pytest.fixture
def sound(results):
    """Results with nothing wrong, to spoil in one way at a time."""
    fits = [relabelled(each, synthetic=0) for each in results.fits]
    for each in fits:
        each.fit.diagnostics = replace(each.fit.diagnostics, r_hat=1.0, ess=1000.0, evidence_sd=0.1)
    fits = [replace(each, grades=dict.fromkeys(each.grades, "passed")) for each in fits]
    return replace(results, fits=fits, economics=replace(results.economics, runaway={}))


def answer(results, section, words=EN):
    return next(each for each in findings(results, words) if each.section == section)


def graded(results, at, **grades):
    fits = list(results.fits)
    fits[at] = replace(fits[at], grades=fits[at].grades | grades)
    return replace(results, fits=fits)


def test_sound_results_raise_no_alert(sound):
    assert alerts(sound, EN) == []
    assert not any("not reliable" in each.text for each in findings(sound, EN))


def test_synthetic_data_come_first(results):
    assert "SYNTHETIC" in alerts(results, EN)[0].text
    assert "가상" in alerts(results, KO)[0].text


def test_a_fit_that_has_not_converged_taints_what_rests_on_it(sound):
    sound.lead.fit.diagnostics = replace(sound.lead.fit.diagnostics, r_hat=1.31)
    (alert,) = alerts(sound, EN)
    assert alert.grade == "serious"
    assert f"{sound.lead.name} has not converged (R-hat 1.310, above 1.02)" in alert.text
    doubted = [each.section for each in findings(sound, EN) if "not reliable" in each.text]
    assert doubted == ["forecast", "comparison", "economics"]


def test_a_mild_misfit_is_stated_without_alarm(sound):
    mild = graded(sound, 0, autocorrelation="mild")
    (alert,) = alerts(mild, EN)
    assert (alert.grade, "badly" in alert.text, sound.lead.name in alert.text) == ("mild", False, True)
    assert "not reliable" not in answer(mild, "economics").text


def test_a_bad_fit_is_serious_only_where_findings_rest_on_it(sound):
    assert [each.grade for each in alerts(graded(sound, 0, coverage="serious"), EN)] == ["serious"]
    rival = graded(sound, 1, coverage="serious")
    names = [each.name for each in rival.fits]
    for members, grade, said in ((2, "serious", "not reliable"), (1, "mild", "")):
        found = replace(rival, forecasters=names[:members])
        (alert,) = alerts(found, EN)
        assert (alert.grade, "fits the counts badly" in alert.text) == (grade, True)
        assert said in answer(found, "forecast").text


def test_data_warnings_are_graded_and_led_in_korean(sound):
    kinds = (("missing", True), ("cumulative", True), ("calendar", False))
    notes = json.dumps([{"kind": kind, "text": f"a.csv: {kind}.", "warning": doubt} for kind, doubt in kinds])
    noted = replace(sound, fits=[relabelled(each, notes=notes) for each in sound.fits[:1]])
    of_data = [(each.grade, each.text) for each in alerts(noted, EN) if each.section == "methods"]
    assert of_data == [("serious", "a.csv: cumulative."), ("mild", "a.csv: missing.")]
    assert alerts(noted, KO)[0].text == "환자 수가 누적값으로 보입니다. (a.csv: cumulative.)"


@pytest.mark.parametrize(
    ("total", "earlier", "said"),
    [
        (600, {2019: 500, 2020: 400}, ["50% more than the 400 in 2020", "above each of the 2"]),
        (300, {2019: 500, 2020: 400}, ["25% fewer than the 400 in 2020", "below each of the 2"]),
        (400, {2019: 500, 2020: 400}, ["compares with 400 in 2020", "within the range"]),
        (1, {2018: 0}, ["2021 had 1 case.", "compares with 0 in 2018"]),
        (5, {}, ["No earlier year"]),
    ],
)
def test_the_season_is_set_against_earlier_ones(sound, total, earlier, said):
    text = answer(replace(sound, season=Season(2021, total, True, 0, pd.Series(earlier))), "season").text
    assert all(words in text for words in said), text


@pytest.mark.parametrize(
    ("hospital", "claims", "headline"),
    [
        (1.0, 0.97, "Very likely"),
        (0.9, 0.8, "Probably"),
        (1.0, 0.28, "It depends on the prices"),
        (0.6, 0.4, "It is unclear"),
        (0.2, 0.0, "Probably not"),
    ],
)
def test_the_verdict_on_rapid_tests_heeds_both_cost_tables(sound, hospital, claims, headline):
    judgement = replace(sound.economics.judgement, paper_verdict=verdict([hospital, claims]))
    economics = replace(sound.economics, judgement=judgement)
    assert answer(replace(sound, economics=economics), "economics").headline == headline


def test_a_tie_names_no_winner(sound):
    tie = answer(replace(sound, comparison=replace(sound.comparison, strength="none")), "comparison")
    assert (tie.headline, "cannot choose" in tie.text) == ("No clear winner", True)


def test_the_forecast_is_that_of_the_forecast_command(results):
    members = {each.name: each.fit for each in results.fits}
    season = vb.forecast([members[name] for name in results.forecasters]).season.iloc[0]
    said = f"2022 is {season.total:,.0f} cases, with a 90% range of {season.total_lower:,.0f} to"
    assert said in answer(results, "forecast").text
