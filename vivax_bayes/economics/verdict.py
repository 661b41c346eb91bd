"""The policy verdict: whether the payer saves in full, under each assumption that is left open."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from vivax_bayes.economics.accounts import quantile

Verdict = Literal["very_likely", "likely", "depends", "unclear", "unlikely"]
Driver = Literal["tests_per_case", "model", "prices"]
LIKELY = 0.75  # probability: odds of 3 to 1
VERY_LIKELY = 0.95  # probability: odds of 19 to 1
MAX_TESTS_PER_CASE = 20  # the top of the shipped range; a break-even above it cannot turn the verdict


@dataclass(frozen=True)
class Judgement:
    """Whether rapid tests save money, by the full net saving.

    Attributes
    ----------
    verdict, chance
        How sure a saving is at one test a case, and its least chance over the models and prices.
    safe_tests
        The most tests a case at which a saving is still likely under all of them.
    driver
        What could turn the verdict, of the things that were varied, or None.
    paper_verdict
        The verdict by net benefit, the paper's measure, which gives no credit for treatment averted.
    """

    verdict: Verdict
    chance: float
    safe_tests: float
    driver: Driver | None
    paper_verdict: Verdict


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
        One scenario's rows of `Projection.draws`, stacked over cost tables. The columns used are ``model``,
        ``prices`` (the cost table's name), ``net_saving``, ``net_benefit`` and ``break_even_tests``.
    """
    groups = draws.groupby(["model", "prices"], sort=False)
    chances = groups["net_saving"].agg(lambda saving: (saving > 0).mean())
    safe = groups["break_even_tests"].agg(lambda tests: quantile(tests.to_numpy(), 1 - LIKELY)).min()
    overall = verdict(chances)
    driver: Driver | None = None
    if overall == "depends":
        verdicts_by_model = set(chances.groupby("model").agg(verdict))
        driver = "prices" if "depends" in verdicts_by_model else "model"
    elif chances.min() >= LIKELY and safe < MAX_TESTS_PER_CASE:
        driver = "tests_per_case"
    by_paper = verdict(groups["net_benefit"].agg(lambda benefit: np.mean(benefit > 0)))
    return Judgement(overall, float(chances.min()), float(safe), driver, by_paper)
