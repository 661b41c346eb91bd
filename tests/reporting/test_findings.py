import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from tests.reporting.conftest import relabelled
from vivax_bayes.economics.appraisal.question import weigh
from vivax_bayes.economics.verdict import Judgement
from vivax_bayes.reporting.alerts import alerts, note_text
from vivax_bayes.reporting.answers.decisions import support_text
from vivax_bayes.reporting.findings import findings
from vivax_bayes.reporting.language import Words
from vivax_bayes.reporting.results import Season
from vivax_bayes.series import Note

EN, KO = Words("en"), Words("ko")


@pytest.fixture
def sound(results):
    """Results with nothing wrong, to spoil in one way at a time."""
    fits = [relabelled(each, synthetic=0) for each in results.fits]
    for each in fits:
        each.fit.diagnostics = replace(each.fit.diagnostics, r_hat=1.0, ess=1000.0, evidence_sd=0.1)
    fits = [replace(each, grades=dict.fromkeys(each.grades, "passed")) for each in fits]
    return replace(results, fits=fits, comparison=replace(results.comparison, strength="weak"))


def answer(results, section, words=EN):
    return next(each for each in findings(results, words) if each.section == section).answer


def graded(results, name, **grades):
    fits = [replace(x, grades=x.grades | grades) if x.name == name else x for x in results.fits]
    return replace(results, fits=fits)


def test_sound_results_raise_no_alert(sound):
    assert alerts(sound, EN) == []
    assert not any("not reliable" in each.text for each in findings(sound, EN))


def test_a_bad_lead_fit_comes_first_and_synthetic_data_next(sound):
    made_up = replace(sound, fits=[*sound.fits[:-1], relabelled(sound.fits[-1], synthetic=1)])
    assert "가상" in alerts(made_up, KO)[0].text
    first, second, *_ = alerts(graded(made_up, sound.lead.name, coverage="serious"), EN)
    assert f"{sound.lead.name} fits the counts badly" in first.text
    assert "SYNTHETIC" in second.text


def test_the_default_climate_is_said_aloud(sound, monkeypatch):
    monkeypatch.setattr(vb.Fit, "weather", None)
    (alert,) = alerts(sound, EN)
    assert "default climate" in alert.text


def test_a_fit_that_has_not_converged_taints_what_rests_on_it(sound):
    fit = sound.named("dde-open").fit
    fit.diagnostics = replace(fit.diagnostics, r_hat=1.31)
    (alert,) = alerts(sound, EN)
    assert alert.grade == "serious"
    assert "dde-open has not converged (R-hat 1.310, above 1.02)" in alert.text
    doubted = [each.section for each in findings(sound, EN) if "not reliable" in each.text]
    assert doubted == ["forecast", "economics", "elimination", "comparison"]


def test_a_mild_misfit_is_stated_without_alarm(sound):
    mild = graded(sound, sound.lead.name, autocorrelation="mild")
    (alert,) = alerts(mild, EN)
    assert (alert.grade, "badly" in alert.text, sound.lead.name in alert.text) == ("mild", False, True)
    assert "not reliable" not in answer(mild, "economics").text


@pytest.mark.parametrize(
    ("model", "doubted"),
    [("dde-closed", ["economics", "elimination"]), ("harmonic-seasons", ["forecast"]), ("renewal", [])],
)
def test_a_bad_fit_is_on_the_first_screen_only_where_answers_rest_on_it(sound, model, doubted):
    spoilt = graded(sound, model, coverage="serious")
    assert [each.grade for each in alerts(spoilt, EN)] == ["serious"] * bool(doubted)
    assert [each.section for each in findings(spoilt, EN) if "not reliable" in each.text] == doubted


def test_data_warnings_are_graded_and_led_in_korean(sound):
    kinds = (("missing", True), ("cumulative", True), ("calendar", False))
    notes = json.dumps([{"kind": kind, "text": f"a.csv: {kind}.", "warning": doubt} for kind, doubt in kinds])
    noted = replace(sound, fits=[relabelled(sound.lead, notes=notes), *sound.fits[1:]])
    noted.lead.fit.diagnostics = sound.lead.fit.diagnostics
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


def test_a_note_of_any_kind_can_be_said_in_korean():
    assert note_text(Note("late-reports", "Half are in.", False), KO).startswith("최근 기간의 신고 지연")
    assert note_text(Note("from-a-later-version", "As it is.", False), KO) == "As it is."


def test_only_an_unfinished_year_is_so_far(sound):
    said = [answer(replace(sound, season=replace(sound.season, whole=x)), "season") for x in (True, False)]
    assert ["so far" in each.headline for each in said] == [False, True]


@pytest.mark.parametrize(
    ("verdict", "driver", "headline"),
    [
        ("very_likely", None, "Very likely"),
        ("likely", "tests_per_case", "Probably, at one test a case"),
        ("depends", "prices", "It depends on the prices"),
        ("depends", "model", "It depends on the model"),
        ("unclear", None, "It is unclear"),
        ("unlikely", None, "Probably not"),
    ],
)
def test_the_verdict_on_rapid_tests_is_by_the_full_saving(sound, verdict, driver, headline):
    judgement = Judgement(verdict, 0.4, 2.89, driver, paper_verdict="unlikely")
    judged = replace(sound, economics=replace(sound.economics, judgement=judgement))
    assert answer(judged, "economics").headline == headline
    assert ("up to 2.8 tests" in answer(judged, "economics").text) == (verdict in ("very_likely", "likely"))
    assert answer(judged, "economics", KO).headline


def test_each_side_is_what_project_gives_and_neither_is_averaged(results):
    opened, closed = answer(results, "economics").branches
    for branch, model, future in ((opened, "dde-open", "fitted"), (closed, "dde-closed", "steady")):
        row = vb.project(results.named(model).fit, future=future, draws=1000).summary.iloc[0]
        assert branch.figure == f"{row['averted_percent']:.0f}%"
        assert f"about {float(f'{row.averted:.2g}'):,.0f} cases" in branch.text
        assert f"(IBCR): {row['ibcr']:.2f}" in branch.text
    assert ("some infection" in opened.condition, "none" in closed.condition) == (True, True)


@pytest.mark.parametrize(
    ("log_odds", "said"),
    [
        (0.3, "cannot tell the two apart"),
        (np.log(5), "lean towards outside infection, by 5 to 1"),
        (-np.log(12), "lean against outside infection, by 12 to 1"),
        (900, "strongly favour the model with outside infection, by >1,000 to 1"),
        (-np.log(100), "strongly favour the model without outside infection, by 100 to 1"),
    ],
)
def test_what_the_counts_say_of_outside_infection(log_odds, said):
    assert said in support_text(weigh(log_odds, 0.1), EN)


@pytest.mark.parametrize(
    ("local", "both", "said"),
    [
        (np.nan, 0.999, "no local effort is enough"),
        (np.nan, np.nan, "still falling ill"),
        (0.741, 0.741, "cut by 75% from 2022"),
        (0, 0, "no cut is needed"),
    ],
)
def test_elimination_says_what_it_would_take(sound, local, both, said):
    needs = {"reduction_needed": local, "reduction_needed_with_outside": both, "probability": 0.0}
    ending = replace(sound.elimination, summary=sound.elimination.summary.assign(**needs))
    text = answer(replace(sound, elimination=ending), "elimination").text
    assert (said in text, "none in 2030 is <1%" in text) == (True, True)


def test_a_tie_names_no_winner(sound):
    tie = answer(replace(sound, comparison=replace(sound.comparison, strength="none")), "comparison")
    assert (tie.headline, "cannot choose" in tie.text) == ("No clear winner", True)


def test_the_forecast_is_that_of_the_forecast_command(results):
    members = {each.name: each.fit for each in results.fits}
    season = vb.forecast([members[name] for name in results.forecasters]).season.iloc[0]
    said = f"2022 is {season.total:,.0f} cases. The 90% range is {season.total_lower:,.0f} to"
    assert said in answer(results, "forecast").text


def test_only_the_tested_ensemble_passes_as_tested(sound):
    other = replace(sound, forecast=replace(sound.forecast, members=("dde-closed", "harmonic-seasons")))
    assert ["not from the tested" in answer(x, "forecast").text for x in (sound, other)] == [False, True]
