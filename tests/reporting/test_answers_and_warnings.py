import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from tests.reporting.conftest import relabelled
from vivax_bayes.economics.appraisal.outside_infection import interpret_bayes_factor
from vivax_bayes.economics.settings import RapidTestUse
from vivax_bayes.economics.verdict import Judgement
from vivax_bayes.reporting.answers.rapid_tests import describe_bayes_factor
from vivax_bayes.reporting.language import Words
from vivax_bayes.reporting.questions import answer_questions
from vivax_bayes.reporting.report_warnings import collect_warnings, note_text
from vivax_bayes.reporting.results import SeasonToDate
from vivax_bayes.series import Note
from vivax_bayes.workflow.decision.encoding import decode, encode

EN = Words("en")
KO = Words("ko")


@pytest.fixture
def clean_results(results):
    """Results with nothing wrong, to spoil in one way at a time."""
    fits = [relabelled(item, synthetic=0) for item in results.fits]
    for item in fits:
        item.fit.diagnostics = replace(item.fit.diagnostics, r_hat=1.0, ess=1000.0, evidence_sd=0.1)
    fits = [replace(item, grades=dict.fromkeys(item.grades, "passed")) for item in fits]
    results = with_decision(results, unreliable=[])
    return replace(results, fits=fits, comparison=replace(results.comparison, strength="weak"))


def answer(results, section, words=EN):
    return next(item for item in answer_questions(results, words) if item.section == section).answer


def with_decision(results, **changes):
    return replace(results, decision=replace(results.decision, **changes))


def with_grades(results, name, **grades):
    fits = [replace(x, grades=x.grades | grades) if x.name == name else x for x in results.fits]
    return replace(results, fits=fits)


def test_clean_results_raise_no_warning(clean_results):
    assert collect_warnings(clean_results, EN) == []
    assert not any("not reliable" in item.text for item in answer_questions(clean_results, EN))


def test_a_bad_lead_fit_comes_first_and_synthetic_data_next(clean_results):
    synthetic = replace(
        clean_results, fits=[*clean_results.fits[:-1], relabelled(clean_results.fits[-1], synthetic=1)]
    )
    assert "가상" in collect_warnings(synthetic, KO)[0].text
    first, second, *_ = collect_warnings(
        with_grades(synthetic, clean_results.lead.name, coverage="serious"), EN
    )
    assert f"{clean_results.lead.name} fits the counts badly" in first.text
    assert "SYNTHETIC" in second.text


def test_the_default_climate_is_said_aloud(clean_results, monkeypatch):
    monkeypatch.setattr(vb.Fit, "weather", None)
    (warning,) = collect_warnings(clean_results, EN)
    assert "default climate" in warning.text


def test_a_fit_that_has_not_converged_taints_what_rests_on_it(clean_results):
    fit = clean_results.fit_named("dde-open").fit
    fit.diagnostics = replace(fit.diagnostics, r_hat=1.31)
    (warning,) = collect_warnings(clean_results, EN)
    assert warning.grade == "serious"
    assert "dde-open has not converged (R-hat 1.310, above 1.02)" in warning.text
    unreliable_sections = [
        item.section for item in answer_questions(clean_results, EN) if "not reliable" in item.text
    ]
    assert unreliable_sections == ["forecast", "economics", "elimination", "comparison"]


def test_a_mild_misfit_is_stated_without_alarm(clean_results):
    mild = with_grades(clean_results, clean_results.lead.name, autocorrelation="mild")
    (warning,) = collect_warnings(mild, EN)
    assert (warning.grade, "badly" in warning.text, clean_results.lead.name in warning.text) == (
        "mild",
        False,
        True,
    )
    assert "not reliable" not in answer(mild, "economics").text


@pytest.mark.parametrize(
    ("model", "unreliable_sections"),
    [("dde-closed", ["economics", "elimination"]), ("harmonic-seasons", ["forecast"]), ("renewal", [])],
)
def test_a_bad_fit_is_on_the_first_screen_only_where_answers_rest_on_it(
    clean_results, model, unreliable_sections
):
    misfitting = with_grades(clean_results, model, coverage="serious")
    assert [item.grade for item in collect_warnings(misfitting, EN)] == (
        ["serious"] if unreliable_sections else []
    )
    assert [
        item.section for item in answer_questions(misfitting, EN) if "not reliable" in item.text
    ] == unreliable_sections


def test_data_warnings_are_graded_and_led_in_korean(clean_results):
    kinds = (("missing", True), ("cumulative", True), ("calendar", False))
    notes = json.dumps(
        [{"kind": kind, "text": f"a.csv: {kind}.", "warning": is_warning} for kind, is_warning in kinds]
    )
    with_notes = replace(
        clean_results, fits=[relabelled(clean_results.lead, notes=notes), *clean_results.fits[1:]]
    )
    with_notes.lead.fit.diagnostics = clean_results.lead.fit.diagnostics
    of_data = [
        (item.grade, item.text) for item in collect_warnings(with_notes, EN) if item.section == "methods"
    ]
    assert of_data == [("serious", "a.csv: cumulative."), ("mild", "a.csv: missing.")]
    assert collect_warnings(with_notes, KO)[0].text == "환자 수가 누적값으로 보입니다. (a.csv: cumulative.)"


@pytest.mark.parametrize(
    ("total", "earlier", "expected"),
    [
        (600, {2019: 500, 2020: 400}, ["50% more than the 400 in 2020", "above each of the 2"]),
        (300, {2019: 500, 2020: 400}, ["25% fewer than the 400 in 2020", "below each of the 2"]),
        (400, {2019: 500, 2020: 400}, ["compares with 400 in 2020", "within the range"]),
        (1, {2018: 0}, ["2021 had 1 case.", "compares with 0 in 2018"]),
        (5, {}, ["No earlier year"]),
    ],
)
def test_the_season_is_set_against_earlier_ones(clean_results, total, earlier, expected):
    text = answer(
        replace(clean_results, season=SeasonToDate(2021, total, True, 0, pd.Series(earlier))), "season"
    ).text
    assert all(words in text for words in expected), text


def test_a_note_of_any_kind_can_be_said_in_korean():
    assert note_text(Note("late-reports", "Half are in.", False), KO).startswith("최근 기간의 신고 지연")
    assert note_text(Note("from-a-later-version", "As it is.", False), KO) == "As it is."


def test_only_an_unfinished_year_is_so_far(clean_results):
    answers = [
        answer(replace(clean_results, season=replace(clean_results.season, whole=x)), "season")
        for x in (True, False)
    ]
    assert ["so far" in item.headline for item in answers] == [False, True]


@pytest.mark.parametrize(
    ("verdict", "driver", "headline"),
    [
        ("very_likely", None, "Very likely"),
        ("likely", None, "Probably"),
        ("depends", "prices", "It depends on the prices"),
        ("depends", "model", "It depends on infection from outside"),
        ("depends", "priors", "It depends on what is assumed of transmission"),
        ("unclear", None, "It is unclear"),
        ("unlikely", None, "Probably not"),
    ],
)
def test_a_verdict_on_rapid_tests_names_the_number_of_tests(clean_results, verdict, driver, headline):
    judgement = Judgement(verdict, 0.4, 0.8, driver, paper_verdict="unlikely")
    economics = replace(
        clean_results.decision.economics, judgement=judgement, use=RapidTestUse(per_year=2500)
    )
    judged = with_decision(clean_results, economics=economics)
    assert answer(judged, "economics").headline == f"{headline}, at 2,500 tests a year"
    assert "between 40% and 80%" in answer(judged, "economics").text
    assert "연간 검사 2,500회" in answer(judged, "economics", KO).headline


def test_without_the_number_of_tests_there_is_no_verdict_anywhere(results, page):
    assert "Insurers' claims would settle it" in answer(results, "economics").text
    tests_sections = re.sub('<section id="elimination".*', "", page("en").read_text("utf-8"), flags=re.DOTALL)
    assert not re.search("[Vv]ery likely|[Pp]robably|[Cc]hance of a saving|[Tt]racing", tests_sections)


def test_the_figures_are_what_project_gives_and_neither_side_is_averaged(results):
    found = answer(results, "economics")
    decision = results.decision
    futures = {"dde-open": "fitted", "dde-closed": "steady"}
    lead = vb.project(results.lead.fit, future=futures.pop(decision.lead)).summary.iloc[0]
    ((name, future),) = futures.items()
    other = vb.project(results.fit_named(name).fit, future=future, draws=1000).summary.iloc[0]
    shown = [float(figure.number.replace(",", "")) for figure in found.figures]
    assert shown == pytest.approx([lead["break_even_tests_per_year"], lead["break_even_tests"]], rel=0.01)
    assert f"avert about {lead['averted_percent']:.0f}%" in " ".join(found.grounds["What is assumed"])
    change = found.grounds["What would change the answer"][0]
    assert f"avert {other['averted_percent']:.0f}%" in change
    assert f"is {float(f'{other.break_even_tests_per_year:.3g}'):,.0f} tests a year" in change


def test_the_first_screen_quotes_the_range_over_priors_and_hides_no_gap(clean_results):
    check = clean_results.decision.priors
    rows = check.answers.iloc[[0, 0, 0, 0]].assign(
        kind=["fitted", "outside", "wider", "travellers"],
        method=["fit", "reweighted", "failed", "refitted"],
        value=[np.nan, 3, np.nan, 0.63],
        averted_percent=[16, 43, np.nan, 1.5],
        break_even_tests_per_year=[3000, 9000, np.nan, 600],
        elimination=[0.26, 0.58, np.nan, 0.9],
    )
    results = with_decision(clean_results, priors=replace(check, answers=rows))
    text = answer(results, "economics").text
    assert "tests avert 16% to 43%, and the break-even is 3,000 to 9,000 tests a year" in text
    assert "could not be worked out: Twice the doubt about every unknown" in text
    assert "would avert 1.5% of cases" in text
    assert "between 26% and 58%" in answer(results, "elimination").text


def test_in_season_the_decision_is_as_reliable_as_its_own_fits(clean_results):
    in_season = with_decision(clean_results, seasons={2018: 1.0, 2019: 2.0, 2020: 3.0})
    spoilt_now = with_grades(in_season, "dde-closed", coverage="serious")
    assert "not reliable" not in answer(spoilt_now, "economics").text
    spoilt_then = with_decision(in_season, unreliable=["dde-closed"])
    (warning,) = collect_warnings(spoilt_then, EN)
    assert "dde-closed to the seasons of 2018–2020" in warning.text
    assert "not reliable" in answer(spoilt_then, "economics").text


def test_a_kept_decision_gives_the_same_answers(results):
    kept = replace(results, decision=decode(encode(results.decision)))
    assert encode(kept.decision) == encode(results.decision)
    for part in ("elimination", "sensitivity"):
        pd.testing.assert_frame_equal(
            getattr(kept.decision, part).summary, getattr(results.decision, part).summary
        )
    assert answer_questions(kept, EN) == answer_questions(results, EN)


@pytest.mark.parametrize(
    ("log_odds", "expected"),
    [
        (0.3, "cannot tell a model with"),
        (np.log(5), "lean towards the one with outside infection, by 5 to 1"),
        (-np.log(12), "lean towards the one without outside infection, by 12 to 1"),
        (900, "strongly favour the one with outside infection, by >1,000 to 1"),
        (-np.log(100), "strongly favour the one without outside infection, by 100 to 1"),
    ],
)
def test_what_the_counts_say_of_outside_infection(log_odds, expected):
    assert expected in describe_bayes_factor(interpret_bayes_factor(log_odds, 0.1), EN)


@pytest.mark.parametrize(
    ("local", "both", "expected"),
    [
        (np.nan, 0.999, "no local effort is enough"),
        (np.nan, np.nan, "still falling ill"),
        (0.741, 0.741, "cut by 75% from 2022"),
        (0, 0, "no cut is needed"),
    ],
)
def test_elimination_says_what_it_would_take(clean_results, local, both, expected):
    needs = {"reduction_needed": local, "reduction_needed_with_outside": both, "probability": 0.0}
    outlook = clean_results.decision.elimination
    outlook = replace(outlook, summary=outlook.summary.assign(**needs))
    text = answer(with_decision(clean_results, elimination=outlook), "elimination").text
    assert (expected in text, "none in 2030 is <1%" in text) == (True, True)


def test_a_tie_names_no_winner(clean_results):
    tie = answer(
        replace(clean_results, comparison=replace(clean_results.comparison, strength="none")), "comparison"
    )
    assert (tie.headline, "cannot choose" in tie.text) == ("No clear winner", True)


def test_the_forecast_is_that_of_the_forecast_command(results):
    members = {item.name: item.fit for item in results.fits}
    season = vb.forecast([members[name] for name in results.forecasters]).season.iloc[0]
    expected = f"2022 is {season.total:,.0f} cases. The 90% range is {season.total_lower:,.0f} to"
    assert expected in answer(results, "forecast").text


def test_only_the_tested_ensemble_passes_as_tested(clean_results):
    other = replace(
        clean_results, forecast=replace(clean_results.forecast, members=("dde-closed", "harmonic-seasons"))
    )
    assert ["not from the tested" in answer(x, "forecast").text for x in (clean_results, other)] == [
        False,
        True,
    ]
