"""The answer on whether local cases can end.

An open fit (with infection from outside) and a closed one (without) are shown apart, never averaged.
"""

import numpy as np

from vivax_bayes.economics.elimination.result import TARGET_PROBABILITY, format_reduction
from vivax_bayes.economics.priors.result import PriorCheck
from vivax_bayes.reporting.answers.answer import ReportAnswer, decision_warnings, missing_answer
from vivax_bayes.reporting.language import Words, format_percent, format_rough_chance
from vivax_bayes.reporting.results import ReportResults


def answer_elimination(results: ReportResults, words: Words) -> ReportAnswer:
    """Answer how likely elimination is by the target year if nothing changes, and what it would take.

    The cut in transmission that is needed is given apart for the fits with and without infection from
    outside.
    """
    outlook = results.decision.elimination
    if outlook is None:
        return missing_answer(results, words, "elimination")
    unchanged_rows = outlook.summary.groupby("model", sort=False).head(1)
    low = format_rough_chance(unchanged_rows["probability"].min())
    high = format_rough_chance(unchanged_rows["probability"].max())
    chance_text = low if low == high else words("word.range", low=low, high=high)
    sentences = [words("ending.chance", year=outlook.by, chance=chance_text)]
    if results.has_unfinished_season:
        sentences.insert(0, words("ending.finished", year=max(results.decision.seasons)))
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
        sentences.append(words(f"ending.if_{results.decision.sides[row['model']]}", what=requirement))
        if results.decision.priors and results.decision.priors.model == row["model"]:
            side = results.decision.sides[row["model"]]
            sentences += _chance_with_tests(results.decision.priors, side, words)
    sentences += decision_warnings(results, words, unchanged_rows["model"])
    return ReportAnswer(words(f"ending.headline_{outlook.verdict}", year=outlook.by), sentences)


def _chance_with_tests(check: PriorCheck, side: str, words: Words) -> list[str]:
    """Give the range over the priors of the chance with a test for every patient and nothing from outside.

    `side` says whether the fit has infection from outside to stop. The list is empty if the priors agree.
    """
    low, high = map(format_rough_chance, check.range("elimination"))
    if check.by is None or low == high:
        return []
    return [words(f"ending.with_tests_{side}", chances=words("pays.between", low=low, high=high))]
