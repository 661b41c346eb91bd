"""The answers on whether rapid tests pay, and on whether local cases can end.

An open fit (with infection from outside) and a closed one (without) are shown apart, never averaged.
"""

from typing import Any

import numpy as np

from vivax_bayes.economics.appraisal.outside_infection import (
    SHARE_MARGIN,
    ModelSupport,
    OutsideInfectionAnalysis,
)
from vivax_bayes.economics.elimination.result import TARGET_PROBABILITY, format_reduction
from vivax_bayes.economics.projection import Projection
from vivax_bayes.reporting.answers.answer import (
    AnswerBranch,
    ReportAnswer,
    missing_answer,
    reliability_warnings,
)
from vivax_bayes.reporting.language import (
    Words,
    format_fixed,
    format_percent,
    format_plain,
    format_rough_chance,
    format_whole,
    format_years,
    round_to_two_figures,
)
from vivax_bayes.reporting.results import ReportResults

_MAX_ODDS_SHOWN = 1000  # to one; longer odds would claim more precision than the evidence has
_MAX_LOG_ODDS = 50  # keeps the exponential from overflowing


def summary_row(projection: Projection, model: str) -> dict[str, Any]:
    """Return the row of a projection's summary table for the fit named `model`, as a dictionary by column."""
    return dict(projection.summary.set_index("model").loc[model])


def answer_economics(results: ReportResults, words: Words) -> ReportAnswer:
    """Answer whether rapid tests save money, or say why they were not valued.

    The answer gives the verdict by the full saving, a branch each for the fits with and without
    infection from outside, and what is known of which branch holds.
    """
    appraisal = results.economics
    if appraisal is None:
        return missing_answer(results, words, "economics")
    judgement = appraisal.judgement
    projection = appraisal.nhiih
    row = summary_row(projection, results.lead.name)
    verdict = "point" if results.lead.is_point else judgement.verdict
    key = "depends_model" if verdict == "depends" and judgement.driver == "model" else verdict
    headline = words(f"pays.headline_{key}")
    if judgement.driver == "tests_per_case" and verdict != "point":
        headline += words("pays.at_one_test")
    horizon = format_years(row["first_year"], row["last_year"])
    sentences = [words(f"pays.{verdict}", years=horizon, chance=format_rough_chance(judgement.chance))]
    if verdict in ("very_likely", "likely") and np.isfinite(judgement.safe_tests):
        # Rounded down, so that the claim holds at the number shown.
        sentences.append(
            words("pays.safe", tests=words.tests_per_case(np.floor(10 * judgement.safe_tests) / 10))
        )
    if projection.already_tested:
        sentences.append(words("pays.already", share=format_percent(projection.already_tested)))
    sentences += reliability_warnings(results, words, [results.lead.name, *results.sides])
    branches = [
        _describe_branch(summary_row(projection, name), side, projection, words)
        for name, side in results.sides.items()
    ]
    if appraisal.outside_infection:
        evidence = _describe_outside_evidence(appraisal.outside_infection, words)
    else:
        evidence = [words(f"which.only_{results.sides[results.lead.name]}")]
    return ReportAnswer(headline, sentences, branches, evidence)


def answer_elimination(results: ReportResults, words: Words) -> ReportAnswer:
    """Answer how likely elimination is by the target year if nothing changes, and what it would take.

    The cut in transmission that is needed is given apart for the fits with and without infection from
    outside.
    """
    outlook = results.elimination
    if outlook is None:
        return missing_answer(results, words, "elimination")
    unchanged_rows = outlook.summary.groupby("model", sort=False).head(1)
    low = format_rough_chance(unchanged_rows["probability"].min())
    high = format_rough_chance(unchanged_rows["probability"].max())
    chance_text = low if low == high else words("word.range", low=low, high=high)
    sentences = [words("ending.chance", year=outlook.by, chance=chance_text)]
    for row in unchanged_rows.to_dict("records"):
        reduction = row["reduction_needed"]
        if np.isnan(reduction):
            key = "too_late" if np.isnan(row["reduction_needed_with_outside"]) else "never"
        else:
            key = "cut" if reduction else "enough"
        requirement = words(
            f"ending.{key}",
            cut=format_reduction(reduction),
            year=row["start_year"],
            wanted=format_percent(TARGET_PROBABILITY),
        )
        sentences.append(words(f"ending.if_{results.sides[row['model']]}", what=requirement))
    sentences += reliability_warnings(results, words, unchanged_rows["model"])
    return ReportAnswer(words(f"ending.headline_{outlook.verdict}", year=outlook.by), sentences)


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


def _describe_branch(row: dict[str, Any], side: str, projection: Projection, words: Words) -> AnswerBranch:
    """Describe what rapid tests would do by one fit: the percentage of cases averted, and the money saved.

    Parameters
    ----------
    row
        That fit's row of the projection's summary.
    side
        ``"open"`` if the fit has infection from outside, or ``"closed"``.
    projection
        The projection, for its currency.
    words
        The text and number formats of the page's language.
    """
    ends = {end: f"{format_whole(row[f'averted_percent_{end}'])}%" for end in ("lower", "upper")}
    if side == "closed":
        # Held steady, its interval leaves out the variation between years, and would look far too sure.
        spread = words("pays.steady")
    elif ends["lower"] != ends["upper"]:
        spread = words("pays.range", **ends)
    else:
        spread = ""
    text = words(
        "pays.branch" if row["net_saving"] >= 0 else "pays.branch_loss",
        range=spread,
        ibcr=words.ibcr(row["ibcr"]),
        cases=words.count(round_to_two_figures(row["averted"]), "case"),
        money=words.money(abs(row["net_saving"]), projection.currency),
    )
    return AnswerBranch(words(f"side.{side}"), f"{format_whole(row['averted_percent'])}%", text)


def _describe_outside_evidence(analysis: OutsideInfectionAnalysis, words: Words) -> list[str]:
    """Return sentences on whether there is infection from outside.

    They say what the counts favour, how far the prior moves the share of cases averted, and how many cases
    would have to be traced to settle it.
    """
    sentences = [describe_bayes_factor(analysis.support, words)]
    by_prior = analysis.by_prior
    if len(by_prior) and by_prior["reliable"].sum() > 1:
        reliable = by_prior[by_prior["reliable"]]
        first = reliable.iloc[0]
        last = reliable.iloc[-1]
        sentences.append(
            words(
                "which.prior",
                low=format_plain(round_to_two_figures(first["prior_median"])),
                high=format_plain(round_to_two_figures(last["prior_median"])),
                at_low=f"{format_whole(first['averted_percent'])}%",
                at_high=f"{format_whole(last['averted_percent'])}%",
            )
        )
    return [
        *sentences,
        words("which.settle", cases=analysis.cases_to_trace, points=format_whole(100 * SHARE_MARGIN)),
    ]
