"""Reasons to doubt a projection, in sentences."""

import numpy as np
import pandas as pd

from vivax_bayes.economics.ahead.futures import Futures
from vivax_bayes.economics.settings import Costs, Plan, Scenario
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.result import Fit

_EXPLOSIVE = 10
_FAR = 1.5
_PAST_YEARS = 10


def explosive_cases(fit: Fit) -> float:
    """The cases in a year beyond which a projection has left the counts far behind."""
    return _EXPLOSIVE * pd.Series(fit.cases.counts).groupby(fit.cases.periods.year).sum().max()


def past_cases(futures: Futures) -> pd.Series:
    """The counts of the last ten fitted years, with the model's median in place of any that is missing."""
    simulator = futures.simulator
    counts = simulator.timeline.counts
    if np.isnan(counts[simulator.periods.year <= futures.years[futures.fitted][-1]]).any():
        some = simulator.expected(spread_draws(futures.values, 25))
        counts = np.where(np.isnan(counts), np.median(some, axis=0), counts)
    totals = pd.Series(futures.yearly(counts), futures.years)[futures.fitted]
    starts_late = simulator.periods.month[0] > 1 and len(totals) > 1
    return totals.iloc[int(starts_late) :].tail(_PAST_YEARS)


def of_growth(futures: Futures, fit: Fit, label: str, warming: float = 0.0) -> list[str]:
    """Doubt a fitted future whose median runs far from the past, and any whose upper end explodes."""
    doubts, baseline = [], futures.baseline
    if futures.future == "fitted" and not warming:
        past, ahead = past_cases(futures), np.median(baseline.mean(axis=1))
        if not past.mean() / _FAR <= ahead <= past.mean() * _FAR:
            doubts.append(
                f"As fitted, {label} runs far from the past: a median of {ahead:,.0f} cases a year without "
                f"any scenario, against {past.mean():,.0f} in {past.index[0]}-{past.index[-1]}. Cases "
                "averted and money follow that trend, which may be the luck of the last years. Compare "
                "--future steady."
            )
    if (share := (baseline.max(axis=1) > explosive_cases(fit)).mean()) >= 0.025:
        world = f"{label} at {warming:+g} °C" if warming else label
        doubts.append(
            f"In {share:.0%} of the draws of {world}, a year without any scenario has over {_EXPLOSIVE} "
            "times the cases of the worst fitted year. The model assumes that nobody would respond, so the "
            "upper ends of totals are not forecasts."
        )
    return doubts


def of_warming(futures: Futures, label: str, arms: str = "both arms") -> str:
    """What a scenario with warming assumes."""
    weight = futures.simulator.fixed.get("weather_weight", 1.0)
    reach = f"{weight:.0%} of it (the model's weather_weight)" if weight != 1 else "all of it"
    return (
        f"In {label}, warming comes at once, on every projected day and in {arms}, and {reach} reaches "
        "the mosquitoes, whose response follows laboratory curves. That is an assumption: the counts do not "
        "show what lasting warmth would do."
    )


def of_plan(plan: Plan) -> list[str]:
    """Doubt scenarios that change something for nothing, or that test no more patients than before."""
    doubts = []
    for name, scenario in plan.scenarios.items():
        if (free := scenario.levers - {"warming"}) and not scenario.yearly_cost:
            doubts.append(
                f"'{name}' changes {' and '.join(sorted(free))} at no cost, which flatters it. "
                "Give it a yearly_cost."
            )
        if scenario.coverage < plan.already_tested:
            doubts.append(of_withdrawal(name, scenario, plan))
        if 0 < scenario.coverage == plan.already_tested and not free:
            doubts.append(f"'{name}' tests the share that is tested already, so it has nothing to avert.")
    return doubts


def of_withdrawal(name: str, scenario: Scenario, plan: Plan) -> str:
    """What to say of a scenario that tests fewer patients than before."""
    return (
        f"'{name}' tests {scenario.coverage:.0%} of patients, where {plan.already_tested:.0%} are "
        "tested already, so it withdraws tests. Raise its coverage if that is not meant."
    )


def foregone(plan: Plan, costs: Costs) -> list[str]:
    """Say so where the prices settle the sign of net benefit, whatever the fit."""
    return [
        f"In '{name}' a patient's tests cost less than their benefit, so net benefit is positive even if no "
        "case is averted. Its probability, and that of a full saving, reflect these prices and the tests a "
        "case, not the fit."
        for name, each in plan.scenarios.items()
        if each.coverage > plan.already_tested and not each.yearly_cost
        if costs.benefit > each.tests_per_case * costs.rdt
        if plan.already_tested * (costs.benefit - each.tests_per_case * costs.rdt) <= costs.microscopy
        if max(each.biting, each.mosquitoes, each.outside) <= 1
    ][:1]
