"""The warnings and assumptions that a projection carries, in sentences."""

import numpy as np
import pandas as pd

from vivax_bayes.economics.accounts import Accounts
from vivax_bayes.economics.ahead.futures import Futures
from vivax_bayes.economics.settings import Costs, Plan, Scenario
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.result import Fit

_EXPLOSIVE = 10  # times the worst fitted year's cases; nobody would let that happen without responding
_EXPLOSIVE_SHARE = 0.025  # of draws; from here on they set the upper end of a 95% interval
_FAR = 1.5  # ratio of future to past yearly cases, either way; a lower one would warn of ordinary drift
_PAST_YEARS = 10  # years; enough to average good years with bad, and still recent
_FILLING_DRAWS = 25  # posterior draws for the median that stands in for a missing count; each costs a solve


def explosive_cases(fit: Fit) -> float:
    """Return the yearly cases above which a projection has exploded: ten times the worst fitted year's."""
    return _EXPLOSIVE * pd.Series(fit.cases.counts).groupby(fit.cases.periods.year).sum().max()


def past_cases(futures: Futures) -> pd.Series:
    """Return the total cases in each of the last ten fitted years, as a series indexed by year.

    The model's median stands in for any missing count. A first year that starts after January is left out,
    unless it is the only one.
    """
    simulator = futures.simulator
    counts = simulator.timeline.counts
    if np.isnan(counts[simulator.periods.year <= futures.years[futures.fitted][-1]]).any():
        expected = simulator.expected(evenly_spaced_draws(futures.values, _FILLING_DRAWS))
        counts = np.where(np.isnan(counts), np.median(expected, axis=0), counts)
    totals = pd.Series(futures.yearly(counts), futures.years)[futures.fitted]
    if simulator.periods.month[0] > 1 and len(totals) > 1:
        totals = totals.iloc[1:]
    return totals.tail(_PAST_YEARS)


def unfinished_season_warnings(fit: Fit, label: str) -> list[str]:
    """Return a list of one warning if the fit called `label` ends within a year, and otherwise ``[]``."""
    periods = fit.cases.periods
    if periods.ends_a_year:
        return []
    return [
        f"{label} ends within {periods.year[-1]}. A projection from an unfinished season can double from "
        "one week to the next, so base a decision on whole years. Choose them with `fit --years`, or use "
        "the fits that `run` keeps in its subfolder `decision`."
    ]


def growth_warnings(futures: Futures, fit: Fit, label: str, warming: float = 0.0) -> list[str]:
    """Return warnings, in sentences, about how the projected cases grow without any scenario.

    One is for a future that follows the fit, without warming, and whose median runs far from the past. The
    other is for any future in which enough draws explode to set the upper limits.

    Parameters
    ----------
    futures, fit
        The projected draws, and the fit that they continue.
    label
        The fit's name in the sentences.
    warming
        The warming of these futures, in °C.
    """
    warnings = []
    baseline = futures.baseline
    if futures.future == "fitted" and not warming:
        past = past_cases(futures)
        ahead = np.median(baseline.mean(axis=1))
        if not past.mean() / _FAR <= ahead <= past.mean() * _FAR:
            warnings.append(
                f"As fitted, {label} runs far from the past. If nothing changes, it projects a median of "
                f"{ahead:,.0f} cases a year, against {past.mean():,.0f} in "
                f"{past.index[0]}-{past.index[-1]}. The cases averted and the savings depend on that trend, "
                "which may only reflect chance in the last years. Compare the result with --future steady."
            )
    share = (baseline.max(axis=1) > explosive_cases(fit)).mean()
    if share >= _EXPLOSIVE_SHARE:
        subject = f"{label} at {warming:+g} °C" if warming else label
        warnings.append(
            f"In {share:.0%} of the draws of {subject}, some future year has over {_EXPLOSIVE} times the "
            "cases of the worst fitted year, if nothing changes. The model assumes that nobody would "
            "respond, so the upper limits of the totals are not forecasts."
        )
    return warnings


def warming_assumption(futures: Futures, label: str, arms: str = "the scenario and its comparator") -> str:
    """Return sentences that say what a scenario with warming assumes.

    Parameters
    ----------
    futures
        The warmed futures, whose simulator says how much of the warming reaches the mosquitoes.
    label
        The fit's name in the sentences.
    arms
        Words for where the warming applies.
    """
    weight = futures.simulator.fixed.get("weather_weight", 1.0)
    reach = f"{weight:.0%} of it (the model's weather_weight)" if weight != 1 else "all of it"
    return (
        f"In {label}, the warming applies in full from the first projected day, in {arms}. The mosquitoes "
        f"feel {reach}, and respond as they do in laboratories. That is an assumption: the counts do not "
        "show what lasting warmth would do."
    )


def plan_warnings(plan: Plan) -> list[str]:
    """Return a warning for each scenario of `plan` that acts at no cost, or tests no more than before."""
    warnings = []
    for name, scenario in plan.scenarios.items():
        interventions = scenario.levers - {"warming"}
        if interventions and not scenario.yearly_cost:
            warnings.append(
                f"'{name}' changes {' and '.join(sorted(interventions))} at no cost, so its saving is "
                "overstated. Give it a yearly_cost."
            )
        if scenario.coverage < plan.already_tested:
            warnings.append(withdrawal_warning(name, scenario, plan))
        if 0 < scenario.coverage == plan.already_tested and not interventions:
            warnings.append(f"'{name}' tests the share that is tested already, so it has nothing to avert.")
    return warnings


def has_too_few_tests(accounts: Accounts) -> bool:
    """Return whether a scenario's tests a year are fewer than its median cases, each of which takes one."""
    tests = accounts.terms.tests_per_year
    return tests is not None and bool(np.all(tests < np.median(accounts.cases_scenario.mean(axis=1))))


def withdrawal_warning(name: str, scenario: Scenario, plan: Plan) -> str:
    """Return the warning that the scenario called `name` tests fewer patients than `plan` says are now."""
    return (
        f"'{name}' tests {scenario.coverage:.0%} of patients, where {plan.already_tested:.0%} are "
        "tested already, so it withdraws tests. Raise its coverage if that is not meant."
    )


def foregone_conclusion(plan: Plan, costs: Costs) -> list[str]:
    """Say so if the prices alone make a scenario's net benefit positive, whatever the fit.

    Returns
    -------
    list
        One remark, on the first scenario of `plan` for which that holds at these `costs`, or else nothing.
    """
    for name, scenario in plan.scenarios.items():
        gain_per_patient = costs.benefit - scenario.tests_per_case * costs.rdt
        has_fixed_costs = bool(scenario.yearly_cost or scenario.tests_per_year)
        only_adds_tests = scenario.coverage > plan.already_tested and not has_fixed_costs
        # An averted case spares its microscopy, but loses the gain that it had if it was tested already.
        averting_pays = plan.already_tested * gain_per_patient <= costs.microscopy
        adds_no_cases = max(scenario.biting, scenario.mosquitoes, scenario.outside) <= 1
        if only_adds_tests and gain_per_patient > 0 and averting_pays and adds_no_cases:
            return [
                f"In '{name}' a patient's tests cost less than the care that they spare, so net benefit is "
                "positive even if no case is averted. The chances of a net benefit and of a saving "
                "therefore come from the prices and the number of tests, and not from the fit."
            ]
    return []
