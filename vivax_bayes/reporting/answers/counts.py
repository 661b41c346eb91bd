"""The answers on this season, on the next, and on the model that the counts favour."""

import numpy as np

from vivax_bayes.assessment.comparison import COLUMNS
from vivax_bayes.reporting.answers.answer import ReportAnswer, missing_answer, reliability_warnings
from vivax_bayes.reporting.language import (
    Words,
    builtin_translations,
    format_fixed,
    format_rough_chance,
    format_whole,
)
from vivax_bayes.reporting.report_warnings import lead_is_outranked
from vivax_bayes.reporting.results import ReportResults, SeasonToDate, incomplete_periods

_MIN_CASES_FOR_PERCENT = 20  # cases; a percentage change from fewer would be mostly noise
_MIN_CHANGE = 0.01  # a share; a smaller change is not worth a percentage


def answer_season(results: ReportResults, words: Words) -> ReportAnswer:
    """Answer how the latest year's reported cases compare with those of earlier years."""
    latest = results.season
    cases = results.lead.fit.cases
    extent = "whole" if latest.whole else "part"
    fields = {"year": latest.year, "cases": words.count(latest.total, "case")}
    last_day = cases.periods.ends[np.isfinite(cases.counts)][-1]
    opening = words(f"season.{extent}", **fields, day=words.day(last_day, year=False))
    sentences = [_compare_with_previous_year(latest, words)]
    if len(latest.earlier) > 1:
        sentences.append(_compare_with_earlier_years(latest, words))
    if latest.missing:
        sentences.append(words("season.missing", periods=words.count(latest.missing, cases.periods.unit)))
    if incomplete_periods(cases).any():
        sentences.append(words("season.late"))
    return ReportAnswer(words(f"season.headline_{extent}", **fields), sentences, opening=opening)


def _compare_with_previous_year(latest: SeasonToDate, words: Words) -> str:
    """Return a sentence that sets the latest year's total against the year before, or says there is none."""
    if latest.earlier.empty:
        return words("season.first")
    previous_total = latest.earlier.iloc[-1]
    extent = "whole" if latest.whole else "part"
    when = words(f"season.then_{extent}", year=latest.earlier.index[-1])
    change = latest.total / max(previous_total, 1) - 1
    if previous_total < _MIN_CASES_FOR_PERCENT or abs(change) < _MIN_CHANGE:
        key = "against"
    elif change > 0:
        key = "more"
    else:
        key = "fewer"
    return words(
        f"season.{key}", percent=f"{abs(change):.0%}", then=when, before=format_whole(previous_total)
    )


def _compare_with_earlier_years(latest: SeasonToDate, words: Words) -> str:
    """Return a sentence on whether the latest year's total is above, below or within earlier years' range."""
    lowest = latest.earlier.min()
    highest = latest.earlier.max()
    if latest.total > highest:
        key = "highest"
    elif latest.total < lowest:
        key = "lowest"
    else:
        key = "within"
    return words(
        f"season.{key}", years=len(latest.earlier), low=format_whole(lowest), high=format_whole(highest)
    )


def answer_forecast(results: ReportResults, words: Words) -> ReportAnswer:
    """Answer how many cases the forecast season will have and when it peaks, or say why there is no
    forecast.
    """
    prediction = results.forecast
    if prediction is None:
        return missing_answer(results, words, "forecast")
    row = prediction.season.iloc[0]
    fields = {"year": row["year"], "cases": words.count(row["total"], "case")}
    ends = {end: format_whole(row[f"total_{end}"]) for end in ("lower", "upper")}
    sentences = [words("forecast.range", **ends)]
    if np.isfinite(row["chance_above_last"]):
        last_year_fields = {"year": row["year"] - 1, "chance": format_rough_chance(row["chance_above_last"])}
        sentences.append(words("forecast.above_last", **last_year_fields))
    peak = f"peak_{prediction.unit}"
    peak_has_passed = row[f"{peak}_upper"] <= prediction.cases.periods.ends[-1]
    day = words.period(row[peak], year=False)
    sentences.append(words("forecast.peak_passed" if peak_has_passed else "forecast.peak", day=day))
    if not prediction.tested:
        sentences.append(words("forecast.untested"))
    sentences += reliability_warnings(results, words, results.forecasters)
    significant_figures = 3 if row["total"] >= 1000 else 2
    headline_total = float(f"{row['total']:.{significant_figures}g}")
    # Rounding must not take the headline below the cases so far, or out of its own interval.
    if not max(row["so_far"], row["total_lower"]) <= headline_total <= row["total_upper"]:
        headline_total = row["total"]
    headline = words("forecast.headline", year=row["year"], cases=words.count(headline_total, "case"))
    return ReportAnswer(headline, sentences, opening=words("forecast.total", **fields))


def answer_comparison(results: ReportResults, words: Words) -> ReportAnswer:
    """Answer which model the counts favour and by how much, or say why the models were not compared."""
    ranking = results.comparison
    if ranking is None:
        return missing_answer(results, words, "comparison")
    names = ranking.table["model"].tolist()
    lead = results.lead.name
    margin = format_fixed(abs(ranking.table[f"{COLUMNS[ranking.criterion]}_diff"].iloc[1]), 1)
    fields = {"best": names[0], "second": names[1], "models": len(names), "margin": margin, "lead": lead}
    sentences = [
        words(f"favoured.{ranking.strength}", **fields, criterion=words(f"criterion.{ranking.criterion}"))
    ]
    best = results.fit_named(names[0])
    description = best.fit.model.description
    if description in builtin_translations() and ranking.strength != "none":
        translated = words.translate(description)
        sentences.append(words("favoured.described", description=translated[0].lower() + translated[1:]))
    if names[0] != lead:
        sentences.append(
            words("favoured.barren" if lead_is_outranked(results) else "favoured.point", **fields)
        )
    if best.tests_graded("serious"):
        sentences.append(words("favoured.poor", **fields))
    unconverged = [name for name in names if not results.fit_named(name).fit.diagnostics.converged]
    if unconverged:
        sentences.append(words("favoured.unsettled", models=words.join_names(unconverged)))
    return ReportAnswer(words(f"favoured.headline_{ranking.strength}"), sentences)
