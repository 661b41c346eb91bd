"""This season, the next, and the model that the counts favour."""

import numpy as np

from vivax_bayes.assessment.comparison import COLUMNS
from vivax_bayes.reporting.alerts import outranked
from vivax_bayes.reporting.answers.answer import Reply, absent, doubted
from vivax_bayes.reporting.language import Words, fixed, rough_chance, shipped_text, whole
from vivax_bayes.reporting.results import Results, coming_in

_FEWEST_FOR_PERCENT = 20


def season(results: Results, words: Words) -> Reply:
    """The latest year against the earlier ones."""
    found, cases = results.season, results.lead.fit.cases
    periods, earlier = cases.periods, found.earlier
    part = "whole" if found.whole else "part"
    facts = {"year": found.year, "cases": words.count(found.total, "case")}
    last_day = periods.ends[np.isfinite(cases.counts)][-1]
    opening, sentences = words(f"season.{part}", **facts, day=words.day(last_day, year=False)), []
    if earlier.empty:
        sentences.append(words("season.first"))
    else:
        before, then = earlier.iloc[-1], words(f"season.then_{part}", year=earlier.index[-1])
        change = found.total / max(before, 1) - 1
        few = before < _FEWEST_FOR_PERCENT or abs(change) < 0.01
        way = "against" if few else "more" if change > 0 else "fewer"
        sentences.append(
            words(f"season.{way}", percent=f"{abs(change):.0%}", then=then, before=whole(before))
        )
    if len(earlier) > 1:
        low, high = earlier.min(), earlier.max()
        place = "highest" if found.total > high else "lowest" if found.total < low else "within"
        sentences.append(words(f"season.{place}", years=len(earlier), low=whole(low), high=whole(high)))
    if found.missing:
        sentences.append(words("season.missing", periods=words.count(found.missing, periods.unit)))
    if coming_in(cases).any():
        sentences.append(words("season.late"))
    return Reply(words(f"season.headline_{part}", **facts), sentences, opening=opening)


def forecast(results: Results, words: Words) -> Reply:
    """The season's total and its peak."""
    found = results.forecast
    if found is None:
        return absent(results, words, "forecast")
    row = found.season.iloc[0]
    facts = {"year": row["year"], "cases": words.count(row["total"], "case")}
    ends = {end: whole(row[f"total_{end}"]) for end in ("lower", "upper")}
    sentences = [words("forecast.range", **ends)]
    if np.isfinite(row["chance_above_last"]):
        last = {"year": row["year"] - 1, "chance": rough_chance(row["chance_above_last"])}
        sentences.append(words("forecast.above_last", **last))
    passed = row["peak_week_upper"] <= found.cases.periods.ends[-1]
    day = words.day(row["peak_week"], year=False)
    sentences.append(words("forecast.peak_passed" if passed else "forecast.peak", day=day))
    if not found.tested:
        sentences.append(words("forecast.untested"))
    sentences += doubted(results, words, results.forecasters)
    about = float(f"{row['total']:.{2 + (row['total'] >= 1000)}g}")
    about = about if max(row["so_far"], row["total_lower"]) <= about <= row["total_upper"] else row["total"]
    headline = words("forecast.headline", year=row["year"], cases=words.count(about, "case"))
    return Reply(headline, sentences, opening=words("forecast.total", **facts))


def comparison(results: Results, words: Words) -> Reply:
    """The best model, and how far ahead it is."""
    found = results.comparison
    if found is None:
        return absent(results, words, "comparison")
    names, lead = found.table["model"].tolist(), results.lead.name
    margin = fixed(abs(found.table[f"{COLUMNS[found.criterion]}_diff"].iloc[1]), 1)
    facts = {"best": names[0], "second": names[1], "models": len(names), "margin": margin, "lead": lead}
    sentences = [
        words(f"favoured.{found.strength}", **facts, criterion=words(f"criterion.{found.criterion}"))
    ]
    best = results.named(names[0])
    if (description := best.fit.model.description) in shipped_text() and found.strength != "none":
        said = words.known(description)
        sentences.append(words("favoured.described", description=said[0].lower() + said[1:]))
    if names[0] != lead:
        sentences.append(words("favoured.barren" if outranked(results) else "favoured.point", **facts))
    if best.failed("serious"):
        sentences.append(words("favoured.poor", **facts))
    if unsettled := [name for name in names if not results.named(name).fit.diagnostics.converged]:
        sentences.append(words("favoured.unsettled", models=words.listed(unsettled)))
    return Reply(words(f"favoured.headline_{found.strength}"), sentences)
