"""The policy verdict: whether the payer saves in full, under each assumption that is left open."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from vivax_bayes.economics.accounts import quantile

Verdict = Literal["very_likely", "likely", "depends", "unclear", "unlikely"]
Driver = Literal["tests_per_case", "model", "prices"]
LIKELY, VERY_LIKELY = 0.75, 0.95
MOST_TESTS = 20  # a case: the top of the shipped range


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
        What could turn the verdict, if anything that was tried.
    paper_verdict
        The verdict by net benefit, the paper's measure, which gives no credit for treatment averted.
    """

    verdict: Verdict
    chance: float
    safe_tests: float
    driver: Driver | None
    paper_verdict: Verdict


def verdict(chances: Iterable[float]) -> Verdict:
    """How sure a gain is: it is likely only if it is so under every assumption."""
    ordered = sorted(chances)
    least, most = ordered[0], ordered[-1]
    if least >= LIKELY:
        return "very_likely" if least >= VERY_LIKELY else "likely"
    return "depends" if most >= LIKELY else "unlikely" if most <= 1 - LIKELY else "unclear"


def judge(draws: pd.DataFrame) -> Judgement:
    """The judgement from one scenario's draws in projections, stacked with a column for their ``prices``."""
    groups = draws.groupby(["model", "prices"], sort=False)
    chances = groups["net_saving"].agg(lambda saving: (saving > 0).mean())
    safe = groups["break_even_tests"].agg(lambda tests: quantile(tests.to_numpy(), 1 - LIKELY)).min()
    found = verdict(chances)
    driver: Driver | None = None
    if found == "depends":
        driver = "prices" if "depends" in set(chances.groupby("model").agg(verdict)) else "model"
    elif chances.min() >= LIKELY and safe < MOST_TESTS:
        driver = "tests_per_case"
    by_paper = verdict(groups["net_benefit"].agg(lambda benefit: np.mean(benefit > 0)))
    return Judgement(found, float(chances.min()), float(safe), driver, by_paper)
