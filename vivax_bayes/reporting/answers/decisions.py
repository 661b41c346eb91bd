"""Whether rapid tests pay, and whether local cases can end. Open and closed fits are never averaged."""

from typing import Any

import numpy as np

from vivax_bayes.economics.appraisal.question import MARGIN, Question, Support
from vivax_bayes.economics.elimination.result import WANTED, cut
from vivax_bayes.economics.projection import Projection
from vivax_bayes.reporting.answers.answer import Branch, Reply, absent, doubted
from vivax_bayes.reporting.language import Words, fixed, percent, plain, rough_chance, several, whole, years
from vivax_bayes.reporting.results import Results

_LONGEST_ODDS = 1000


def totals(projection: Projection, model: str) -> dict[str, Any]:
    """One fit's row of a projection's summary."""
    return dict(projection.summary.set_index("model").loc[model])


def economics(results: Results, words: Words) -> Reply:
    """The verdict by the full saving, each side's figures, and the question between the sides."""
    found = results.economics
    if found is None:
        return absent(results, words, "economics")
    judged, row = found.judgement, totals(found.nhiih, results.lead.name)
    verdict = "point" if results.lead.is_point else judged.verdict
    key = "depends_model" if (verdict, judged.driver) == ("depends", "model") else verdict
    fragile = judged.driver == "tests_per_case" and verdict != "point"
    headline = words(f"pays.headline_{key}") + words("pays.at_one_test") * fragile
    span = years(row["first_year"], row["last_year"])
    sentences = [words(f"pays.{verdict}", years=span, chance=rough_chance(judged.chance))]
    if verdict in ("very_likely", "likely") and np.isfinite(judged.safe_tests):
        sentences.append(words("pays.safe", tests=words.tests(np.floor(10 * judged.safe_tests) / 10)))
    if share := found.nhiih.already_tested:
        sentences.append(words("pays.already", share=percent(share)))
    sentences += doubted(results, words, [results.lead.name, *results.sides])
    branches = [
        _branch(totals(found.nhiih, name), side, found.nhiih, words) for name, side in results.sides.items()
    ]
    which = (
        _which(found.question, words)
        if found.question
        else [words(f"which.only_{results.sides[results.lead.name]}")]
    )
    return Reply(headline, sentences, branches, which)


def elimination(results: Results, words: Words) -> Reply:
    """The chance of the goal if nothing changes, and what each side says that it would take."""
    found = results.elimination
    if found is None:
        return absent(results, words, "elimination")
    rows = found.summary.groupby("model", sort=False).head(1)
    low, high = (rough_chance(x) for x in (rows["probability"].min(), rows["probability"].max()))
    said = low if low == high else words("word.range", low=low, high=high)
    sentences = [words("ending.chance", year=found.by, chance=said)]
    for row in rows.to_dict("records"):
        needed = row["reduction_needed"]
        if np.isnan(needed):
            key = "too_late" if np.isnan(row["reduction_needed_with_outside"]) else "never"
        else:
            key = "cut" if needed else "enough"
        what = words(f"ending.{key}", cut=cut(needed), year=row["start_year"], wanted=percent(WANTED))
        sentences.append(words(f"ending.if_{results.sides[row['model']]}", what=what))
    sentences += doubted(results, words, rows["model"])
    return Reply(words(f"ending.headline_{found.verdict}", year=found.by), sentences)


def support_text(support: Support | None, words: Words) -> str:
    """What the counts say of an open model against a closed one."""
    if support is None:
        return words("which.unweighed")
    odds = np.exp(min(abs(support.log_bayes_factor), 50))
    said = f">{whole(_LONGEST_ODDS)}" if odds > _LONGEST_ODDS else fixed(odds, int(odds < 3))
    return words(f"which.{support.strength}" + f"_{support.favours}" * bool(support.favours), odds=said)


def _branch(row: dict[str, Any], side: str, projection: Projection, words: Words) -> Branch:
    ends = {end: f"{whole(row[f'averted_percent_{end}'])}%" for end in ("lower", "upper")}
    # Held steady, a closed fit's interval leaves out the years' luck, and would look far too sure.
    spread = words("pays.range", **ends) * (ends["lower"] != ends["upper"])
    text = words(
        "pays.branch" if row["net_saving"] >= 0 else "pays.branch_loss",
        range=words("pays.steady") if side == "closed" else spread,
        ibcr=words.ibcr(row["ibcr"]),
        cases=words.count(several(row["averted"]), "case"),
        money=words.money(abs(row["net_saving"]), projection.currency),
    )
    return Branch(words(f"side.{side}"), f"{whole(row['averted_percent'])}%", text)


def _which(question: Question, words: Words) -> list[str]:
    sentences = [support_text(question.support, words)]
    tried = question.by_prior
    if len(tried) and len(sound := tried[tried["reliable"]]) > 1:
        first, last = sound.iloc[0], sound.iloc[-1]
        sentences.append(
            words(
                "which.prior",
                low=plain(several(first["prior_median"])),
                high=plain(several(last["prior_median"])),
                at_low=f"{whole(first['averted_percent'])}%",
                at_high=f"{whole(last['averted_percent'])}%",
            )
        )
    return [*sentences, words("which.settle", cases=question.cases_to_trace, points=whole(100 * MARGIN))]
