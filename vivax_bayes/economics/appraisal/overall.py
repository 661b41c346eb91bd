"""All that a report says of rapid tests, but the sensitivity analysis, from one solve of each fit."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from vivax_bayes.economics.ahead.cautions import explosive_cases, foregone
from vivax_bayes.economics.ahead.following import follow
from vivax_bayes.economics.ahead.futures import Future
from vivax_bayes.economics.ahead.openness import is_open
from vivax_bayes.economics.appraisal.question import Question, question
from vivax_bayes.economics.projection import DRAWS, Projection, tabulate
from vivax_bayes.economics.settings import COST_TABLES, load_costs, load_plan
from vivax_bayes.economics.verdict import Judgement, judge
from vivax_bayes.inference.result import Fit


@dataclass(frozen=True, eq=False)
class Appraisal:
    """The paper's scenario at the two shipped cost tables: open fits as fitted, closed ones held steady.

    Attributes
    ----------
    judgement
        Over both cost tables, the first fit, and both sides of the `question`.
    question
        None without both an open and a closed fit.
    runaway
        For each model whose cases may grow far past any fitted year, the top of a year's 95% interval.
    foregone
        Whether the main prices make net benefit positive even if no case is averted.
    """

    nhiih: Projection
    hira: Projection
    judgement: Judgement
    question: Question | None
    runaway: dict[str, float]
    foregone: bool


def future_for(fit: Fit) -> Future:
    """An open model returns to its level. A closed one would compound the last years' luck, so is held."""
    return "fitted" if is_open(fit) else "steady"


def appraise(
    fits: Mapping[str, Fit], seed: int, already_tested: float = 0.0, draws: int = DRAWS
) -> Appraisal:
    """Value rapid tests by each of some named fits, the best first."""
    plan, costs = load_plan(None, "nhiih", None, already_tested)
    followed = [follow(fit, name, plan, costs, future_for(fit), draws, seed) for name, fit in fits.items()]
    found = {prices: tabulate(followed, plan, load_costs(prices)) for prices in COST_TABLES}
    sides, lead = _sides(fits), followed[0]
    stacked = pd.concat(each.draws.assign(prices=prices) for prices, each in found.items())
    tops = found["nhiih"].yearly.groupby("model", sort=False)["cases_microscopy_upper"].max()
    return Appraisal(
        **found,
        judgement=judge(stacked[stacked["model"].isin([lead.label, *sides])]),
        question=question(sides, found) if sides else None,
        runaway=tops[tops > explosive_cases(lead.fit)].to_dict(),
        foregone=bool(foregone(plan, costs)),
    )


def _sides(fits: Mapping[str, Fit]) -> dict[str, Fit]:
    """The first open fit, and the closed one most like it: of its simulator, and else the first."""
    opened = [name for name, fit in fits.items() if is_open(fit)]
    closed = [name for name in fits if name not in opened]
    if not (opened and closed):
        return {}
    twin = min(closed, key=lambda name: fits[name].model.simulator is not fits[opened[0]].model.simulator)
    return {name: fits[name] for name in (opened[0], twin)}
