"""The policy verdict: whether the payer saves in full, under each assumption that is left open."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

Verdict = Literal["very_likely", "likely", "depends", "unclear", "unlikely"]
Driver = Literal["model", "prices", "priors"]
LIKELY = 0.75  # probability: odds of 3 to 1
VERY_LIKELY = 0.95  # probability: odds of 19 to 1


@dataclass(frozen=True)
class Judgement:
    """Whether rapid tests save money at a stated number of tests, by the full net saving.

    Attributes
    ----------
    verdict
        How sure a saving is under all the models and prices.
    least_chance, most_chance
        The ends of its probability over them.
    driver
        What the verdict depends on, if it is ``"depends"``, and otherwise None.
    paper_verdict
        The verdict by net benefit, the paper's measure, which gives no credit for treatment averted.
    """

    verdict: Verdict
    least_chance: float
    most_chance: float
    driver: Driver | None
    paper_verdict: Verdict

    def allowing_for_priors(self, tests: float, break_evens: tuple[float, float]) -> "Judgement":
        """Return this judgement, or ``"depends"`` if another prior would turn its odds round.

        That is so if the stated `tests` lie on the wrong side of one of the `break_evens`, which are the
        lowest and the highest under the other priors, in the same unit.
        """
        lowest, highest = break_evens
        could_lose = self.verdict in ("very_likely", "likely") and tests > lowest
        could_save = self.verdict == "unlikely" and tests < highest
        return replace(self, verdict="depends", driver="priors") if could_lose or could_save else self


def verdict(chances: Iterable[float]) -> Verdict:
    """Say how sure a gain is, given its probability under each of several assumptions.

    It is ``"very_likely"`` or ``"likely"`` only if it is so under all of them, and ``"depends"`` if it is
    likely under some. It is ``"unlikely"`` if a loss is likely under all, and otherwise ``"unclear"``.
    """
    ordered = sorted(chances)
    least = ordered[0]
    most = ordered[-1]
    if least >= VERY_LIKELY:
        return "very_likely"
    if least >= LIKELY:
        return "likely"
    if most >= LIKELY:
        return "depends"
    if most <= 1 - LIKELY:
        return "unlikely"
    return "unclear"


def judge(draws: pd.DataFrame) -> Judgement:
    """Judge whether a scenario saves money under every model and cost table, and what could change that.

    Parameters
    ----------
    draws
        One scenario's rows of `Projection.draws`, stacked over cost tables, the main one first. The columns
        used are ``model``, ``prices`` (the cost table's name), ``net_saving`` and ``net_benefit``.
    """
    groups = draws.groupby(["model", "prices"], sort=False)
    chances = groups["net_saving"].agg(lambda saving: (saving > 0).mean())
    overall = verdict(chances)
    driver: Driver | None = None
    if overall == "depends":
        at_main_prices = chances.xs(draws["prices"].iloc[0], level="prices")
        driver = "model" if verdict(at_main_prices) == "depends" else "prices"
    by_paper = verdict(groups["net_benefit"].agg(lambda benefit: np.mean(benefit > 0)))
    return Judgement(overall, float(chances.min()), float(chances.max()), driver, by_paper)
