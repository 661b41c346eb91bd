"""The four answers of the first screen. Each sentence is chosen by the results, and holds for bad ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vivax_bayes.assessment.comparison import COLUMNS
from vivax_bayes.economics.projection import Projection
from vivax_bayes.reporting.alerts import unreliable
from vivax_bayes.reporting.language import Words, chance, fixed, rounded, shipped_text, whole, years
from vivax_bayes.reporting.results import Omission, Results

_FEWEST_FOR_PERCENT = 20
Answer = tuple[str, list[str]]


@dataclass(frozen=True)
class Finding:
    """A question, its answer in a few words and in sentences, and the `section` that shows why."""

    section: str
    question: str
    headline: str
    text: str


def findings(results: Results, words: Words) -> list[Finding]:
    """This season, the next, the best model, and whether rapid tests pay."""
    found = []
    for section, answer in _ANSWERS.items():
        headline, sentences = answer(results, words)
        found.append(Finding(section, words(f"question.{section}"), headline, " ".join(sentences)))
    return found


def omission_text(omission: Omission, words: Words) -> str:
    """Why something is left out."""
    return words(f"omitted.{omission.reason}", model=omission.model, detail=omission.detail)


def lead_row(projection: Projection) -> dict[str, Any]:
    """The lead fit's totals, which come first."""
    return dict(projection.summary.iloc[0])


def _absent(results: Results, words: Words, section: str) -> Answer:
    return words(f"absent.{section}"), [omission_text(each, words) for each in results.omitted(section)]


def _season(results: Results, words: Words) -> Answer:
    season, periods = results.season, results.lead.fit.cases.periods
    part = "whole" if season.whole else "part"
    facts = {"year": season.year, "cases": words.count(season.total, "case")}
    sentences = [words(f"season.{part}", **facts, day=words.day(periods.ends[-1], year=False))]
    if season.missing:
        sentences.append(words("season.missing", periods=words.count(season.missing, periods.unit)))
    earlier = season.earlier
    if earlier.empty:
        sentences.append(words("season.first"))
    else:
        before, then = earlier.iloc[-1], words(f"season.then_{part}", year=earlier.index[-1])
        change = season.total / max(before, 1) - 1
        few = before < _FEWEST_FOR_PERCENT or abs(change) < 0.01
        way = "against" if few else "more" if change > 0 else "fewer"
        sentences.append(
            words(f"season.{way}", percent=f"{abs(change):.0%}", then=then, before=whole(before))
        )
    if len(earlier) > 1:
        low, high = earlier.min(), earlier.max()
        place = "highest" if season.total > high else "lowest" if season.total < low else "within"
        sentences.append(words(f"season.{place}", years=len(earlier), low=whole(low), high=whole(high)))
    return words(f"season.headline_{part}", **facts), sentences


def _forecast(results: Results, words: Words) -> Answer:
    if results.forecast is None:
        return _absent(results, words, "forecast")
    row = results.forecast.season.iloc[0]
    facts = {"year": row["year"], "cases": words.count(row["total"], "case")}
    ends = {end: whole(row[f"total_{end}"]) for end in ("lower", "upper")}
    sentences = [words("forecast.total", **facts, **ends)]
    if row["so_far"]:
        sentences.append(words("forecast.so_far", so_far=whole(row["so_far"])))
    if np.isfinite(row["chance_above_last"]):
        last = {"year": row["year"] - 1, "chance": chance(row["chance_above_last"])}
        sentences.append(words("forecast.above_last", **last))
    peak = words.span(row, "peak_week", lambda day: words.day(day, year=False))
    sentences.append(words("forecast.peak", peak=peak))
    members = [each for each in results.fits if each.name in results.forecasters]
    if any(map(unreliable, members)):
        sentences.append(words("finding.unreliable"))
    return words("forecast.headline", **facts), sentences


def _comparison(results: Results, words: Words) -> Answer:
    found = results.comparison
    if found is None:
        return _absent(results, words, "comparison")
    names, lead = found.table["model"].tolist(), results.lead.name
    margin = fixed(abs(found.table[f"{COLUMNS[found.criterion]}_diff"].iloc[1]), 1)
    facts = {"best": names[0], "second": names[1], "models": len(names), "margin": margin, "lead": lead}
    sentences = [
        words(f"favoured.{found.strength}", **facts, criterion=words(f"criterion.{found.criterion}"))
    ]
    compared = {each.name: each for each in results.fits if each.name in names}
    description = compared[names[0]].fit.model.description
    if description in shipped_text() and found.strength != "none":
        said = words.known(description)
        sentences.append(words("favoured.described", description=said[0].lower() + said[1:]))
    if names[0] != lead:
        barren = results.economics and any(each.model == names[0] for each in results.omitted("economics"))
        sentences.append(words("favoured.barren" if barren else "favoured.point", **facts))
    if compared[names[0]].failed("serious"):
        sentences.append(words("favoured.poor", **facts))
    if not all(each.fit.diagnostics.converged for each in compared.values()):
        sentences.append(words("finding.unreliable"))
    return words(f"favoured.headline_{found.strength}", **facts), sentences


def _economics(results: Results, words: Words) -> Answer:
    found = results.economics
    if found is None:
        return _absent(results, words, "economics")
    main, other = lead_row(found.nhiih), lead_row(found.hira)
    facts = {
        "years": years(main["first_year"], main["last_year"]),
        "averted": words.span(main, "averted", lambda x: rounded(x) if x >= 100 else whole(x)),
        "net": words.span(main, "net_benefit"),
        "other_net": rounded(other["net_benefit"]),
        "saving": rounded(main["net_saving"]),
        "other_saving": rounded(other["net_saving"]),
        "currency": found.nhiih.currency,
        "chance": chance(main["p_beneficial"]),
        "other_chance": chance(other["p_beneficial"]),
    }
    if results.lead.is_point:
        verdict, keys = "point", ["totals", "one_fit"]
    else:
        verdict = found.judgement.paper_verdict
        keys = ["totals", "foregone" if found.foregone else "chances"]
    sentences = [words(f"pays.{key}", **facts) for key in (*keys, "saving")]
    if unreliable(results.lead):
        sentences.append(words("finding.unreliable"))
    return words(f"pays.headline_{verdict}"), sentences


_ANSWERS = {"season": _season, "forecast": _forecast, "comparison": _comparison, "economics": _economics}
