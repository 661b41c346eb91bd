"""The answer on whether rapid tests pay, with what the counts show, what is assumed and what would change it.

There is a verdict only if the user has said how many tests are used. Otherwise the answer is the break-even.
A fit with infection from outside (open) and one without (closed) are shown apart, never averaged.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from vivax_bayes.economics.appraisal.outside_infection import ModelSupport
from vivax_bayes.economics.appraisal.overall import Appraisal
from vivax_bayes.economics.appraisal.saving_curves import BREAK_EVEN
from vivax_bayes.economics.priors.result import format_averted
from vivax_bayes.economics.projection import Projection
from vivax_bayes.economics.settings import RapidTestUse
from vivax_bayes.economics.verdict import Judgement
from vivax_bayes.reporting.answers.answer import (
    KeyFigure,
    ReportAnswer,
    decision_warnings,
    describe_seasons_used,
    missing_answer,
)
from vivax_bayes.reporting.answers.priors import describe_travellers, name_variant
from vivax_bayes.reporting.language import (
    Words,
    format_fixed,
    format_percent,
    format_plain,
    format_rough_chance,
    format_tests,
    format_whole,
    format_years,
    round_to_two_figures,
)
from vivax_bayes.reporting.results import Decision, ReportResults

Row = dict[str, Any]
_MAX_ODDS_SHOWN = 1000  # to one; longer odds would claim more precision than the evidence has
_MAX_LOG_ODDS = 50  # keeps the exponential from overflowing


def summary_row(projection: Projection, model: str) -> Row:
    """Return the row of a projection's summary table for the fit named `model`, as a dictionary by column."""
    return dict(projection.summary.set_index("model").loc[model])


def unit_of(use: RapidTestUse) -> str:
    """Return how a page counts tests: as the user did, or else by the year, as fevers do not become rarer."""
    return "tests_per_year" if use.per_case is None else "tests_per_case"


def describe_tests(number: str, unit: str, words: Words) -> str:
    """Put a written `number` of tests with its `unit`, as in "3,120 tests a year"."""
    return words("tests.with_unit", number=number, unit=words(f"tests.{unit}"))


def describe_use(use: RapidTestUse, words: Words) -> str:
    """Say at how many tests money is counted: the user's number, or else the paper's one for each case."""
    if use.per_year is None and use.per_case in (None, 1):
        return words("tests.one_a_case")
    return describe_tests(format_plain(use.per_year or use.per_case or 1), unit_of(use), words)


def answer_economics(results: ReportResults, words: Words) -> ReportAnswer:
    """Answer whether rapid tests save money and say what that rests on, or say why they were not valued."""
    decision = results.decision
    appraisal = decision.economics
    if appraisal is None:
        return missing_answer(results, words, "economics")
    row = summary_row(appraisal.nhiih, decision.lead)
    years = format_years(row["first_year"], row["last_year"])
    if not np.isfinite(row["break_even_tests_per_year"]):
        return ReportAnswer(words("pays.headline_nothing_to_add"), [words("pays.nothing_to_add")])

    figures = _break_even_figures(row, words)
    break_even = words(
        "pays.break_even",
        years=years,
        price=_price_of_a_test(appraisal),
        tests=words("pays.or").join(
            describe_tests(figure.number, unit, words) + figure.spread for unit, figure in figures.items()
        ),
    )
    if appraisal.judgement is None:
        headline = words("pays.headline_unknown")
        opening = f"{words('pays.unknown')} {break_even}"
        sentences = [words("pays.either_side"), words("pays.fevers"), words("pays.claims")]
    else:
        headline, opening = _state_verdict(appraisal.judgement, appraisal, decision, years, words)
        sentences = _describe_saving(appraisal.judgement, appraisal, decision, row, words)
        opening = " ".join([opening, break_even])
    sentences += decision_warnings(results, words, [decision.lead, *decision.sides])
    grounds = {
        words("grounds.counts"): _what_the_counts_show(results, appraisal, words),
        words("grounds.assumed"): _what_is_assumed(appraisal, row, words),
        words("grounds.change"): _what_would_change_it(decision, appraisal, row, words),
    }
    figures_title = words("pays.break_even_title", years=years, price=_price_of_a_test(appraisal))
    return ReportAnswer(headline, sentences, figures_title, list(figures.values()), grounds, opening)


def describe_bayes_factor(support: ModelSupport | None, words: Words) -> str:
    """Return a sentence on how far the counts favour the model with infection from outside, or that without.

    `support` holds the Bayes factor between the two, and is None if they could not be compared.
    """
    if support is None:
        return words("which.unweighed")
    odds = np.exp(min(abs(support.log_bayes_factor), _MAX_LOG_ODDS))
    places = 1 if odds < 3 else 0
    odds_text = f">{format_whole(_MAX_ODDS_SHOWN)}" if odds > _MAX_ODDS_SHOWN else format_fixed(odds, places)
    key = f"which.{support.strength}"
    if support.favours:
        key += f"_{support.favours}"
    return words(key, odds=odds_text)


def _price_of_a_test(appraisal: Appraisal) -> str:
    """Write the price of one rapid test with its currency, such as "23.91 USD"."""
    costs = appraisal.nhiih.costs
    return f"{format_plain(costs.rdt)} {costs.currency}"


def _side_of(row: Row) -> str:
    """Return whether a projection's row is by an ``"open"`` fit or by a ``"closed"`` one, held steady."""
    return "open" if row["future"] == "fitted" else "closed"


def _spread(row: Row, name: str, words: Words, write: Callable[[float], str]) -> str:
    """Write the 95% interval of the quantity `name` in brackets, with its ends as `write` gives them.

    It is empty if the ends are alike. It is also empty for a fit that is held steady, whose interval leaves
    out the variation between years and would look far too sure.
    """
    ends = {end: row[f"{name}_{end}"] for end in ("lower", "upper")}
    if _side_of(row) == "closed" or write(ends["lower"]) == write(ends["upper"]):
        return ""
    if ends["upper"] == np.inf:
        return words("pays.range_open", lower=write(ends["lower"]))
    return words("pays.range", lower=write(ends["lower"]), upper=write(ends["upper"]))


def _break_even_figures(row: Row, words: Words) -> dict[str, KeyFigure]:
    """Give the break-even by its unit: tests a year, and tests for each case unless those have no limit."""
    figures = {}
    for unit, column in BREAK_EVEN.items():
        if np.isfinite(row[column]):
            spread = _spread(row, column, words, format_tests)
            figures[unit] = KeyFigure(format_tests(row[column]), words(f"tests.figure_{unit}"), spread)
    return figures


def _state_verdict(
    judgement: Judgement, appraisal: Appraisal, decision: Decision, years: str, words: Words
) -> tuple[str, str]:
    """Return the verdict at the stated number of tests, as a headline and as a sentence."""
    key: str = judgement.verdict
    if decision.lead in decision.point_estimates:
        key = "point"
    elif judgement.driver:
        key += f"_{judgement.driver}"
    use = describe_use(appraisal.use, words)
    headline = words("pays.headline", verdict=words(f"pays.headline_{key}"), use=use)
    return headline, words(f"pays.{key}", use=use, years=years)


def _describe_saving(
    judgement: Judgement, appraisal: Appraisal, decision: Decision, row: Row, words: Words
) -> list[str]:
    """Return sentences on the net saving at the stated number of tests, and on its chance."""
    currency = appraisal.nhiih.currency
    sentences = [
        words(
            "pays.saving" if row["net_saving"] >= 0 else "pays.loss",
            use=describe_use(appraisal.use, words),
            money=words.money(abs(row["net_saving"]), currency),
        )
    ]
    if decision.lead not in decision.point_estimates:
        least = format_rough_chance(judgement.least_chance)
        most = format_rough_chance(judgement.most_chance)
        varied = "prices_and_models" if appraisal.outside_infection else "prices"
        sentences.append(
            words(
                f"pays.chance_{varied}",
                chance=format_rough_chance(row["p_net_saving"]),
                chances=least if least == most else words("pays.between", low=least, high=most),
            )
        )
    if appraisal.has_too_few_tests:
        sentences.append(words("pays.too_few"))
    return sentences


def _what_the_counts_show(results: ReportResults, appraisal: Appraisal, words: Words) -> list[str]:
    """List what the counts of the finished seasons show, and what they cannot."""
    totals = results.decision.seasons.values()
    least = format_whole(min(totals))
    most = format_whole(max(totals))
    cases = least if least == most else words("word.range", low=least, high=most)
    points = [f"{describe_seasons_used(results, words)} {words('shown.cases', cases=cases)}"]
    if appraisal.outside_infection:
        support = describe_bayes_factor(appraisal.outside_infection.support, words)
        if results.decision.lead not in results.decision.sides:
            support += f" {words('which.third_leads')}"
        points.append(f"{words('shown.source')} {support}")
    return [*points, words("shown.not_tests")]


def _what_is_assumed(appraisal: Appraisal, row: Row, words: Words) -> list[str]:
    """List the assumptions behind the lead fit's `row`: the effect of testing, the future and the prices."""
    projection = appraisal.nhiih
    costs = projection.costs
    if projection.already_tested:
        testing = words("premise.already", share=format_percent(projection.already_tested))
    else:
        testing = words("premise.none_tested")
    if appraisal.use.per_case is not None:
        testing += f" {words('premise.falls_with_cases')}"
    future = words(
        f"premise.{_side_of(row)}",
        year=row["first_year"] - 1,
        percent=f"{format_whole(row['averted_percent'])}%",
        cases=words.count(round_to_two_figures(row["averted"]), "case"),
    )
    prices = words(
        "premise.prices",
        year=costs.price_year,
        currency=costs.currency,
        case=format_whole(costs.cost_per_patient),
        benefit=format_whole(costs.benefit),
        rate=format_plain(100 * costs.discount_rate),
    )
    return [testing, future, prices]


def _what_would_change_it(decision: Decision, appraisal: Appraisal, row: Row, words: Words) -> list[str]:
    """List the break-even, and the cases averted, under each other assumption than the lead fit's `row`."""
    unit = unit_of(appraisal.use)
    if not np.isfinite(row[BREAK_EVEN[unit]]):
        unit = "tests_per_year"

    def break_even(other: Row) -> str:
        """Write the break-even of a projection's row with its unit."""
        number = other[BREAK_EVEN[unit]]
        return (
            describe_tests(format_tests(number), unit, words) if number < np.inf else words("word.no_limit")
        )

    points = []
    opposite = [name for name, side in decision.sides.items() if side != _side_of(row)]
    if opposite:
        other = summary_row(appraisal.nhiih, opposite[0])
        percent = f"{format_whole(other['averted_percent'])}%"
        points.append(words(f"change.{_side_of(other)}", percent=percent, tests=break_even(other)))
    else:
        points.append(words(f"which.only_{_side_of(row)}"))
    points += _under_other_priors(decision, unit, words)
    if decision.sensitivity is not None:
        days = decision.sensitivity.ranking.set_index("parameter").loc["days_saved"]  # from none to a day
        none = format_tests(days["break_even_tests_per_year_at_low"])
        day = format_tests(days["break_even_tests_per_year_at_high"])
        points.append(words("change.days", none=none, day=day))
    points.append(words("change.prices", tests=break_even(summary_row(appraisal.hira, decision.lead))))
    return points


def _under_other_priors(decision: Decision, unit: str, words: Words) -> list[str]:
    """List the range of the answers over other priors, with the break-even in `unit`, and the travellers'."""
    check = decision.priors
    if check is None:
        return []
    sentences = []
    low, high = map(format_averted, check.range("averted_percent"))
    fewest, most = check.range(BREAK_EVEN[unit])
    if np.isfinite([fewest, most]).all() and fewest < most:
        tests = words("word.range", low=format_tests(fewest), high=format_tests(most))
        sentences.append(
            words(
                "change.priors_open" if decision.sides.get(check.model) == "open" else "change.priors",
                percent=low if low == high else words("word.range", low=low, high=high),
                tests=describe_tests(tests, unit, words),
            )
        )
    missing = check.answers.query("method == 'failed'").to_dict("records")
    if missing:
        names = "; ".join(name_variant(row, words) for row in missing)
        sentences.append(words("change.not_worked_out", variants=names))
    return [point for point in (" ".join(sentences), describe_travellers(check, words)) if point]
