"""Running a plan's scenarios on one fit. The model is solved here, once for any prices."""

from dataclasses import dataclass

import numpy as np

from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike
from vivax_bayes.economics import wording
from vivax_bayes.economics.accounts import Accounts
from vivax_bayes.economics.ahead.futures import Future, Futures, check_projectable
from vivax_bayes.economics.ahead.outside_infection import is_open
from vivax_bayes.economics.ahead.warnings import (
    growth_warnings,
    unfinished_season_warnings,
    warming_assumption,
)
from vivax_bayes.economics.settings import Costs, Plan, Scenario
from vivax_bayes.inference.result import Fit


@dataclass(frozen=True, eq=False)
class ScenarioRuns:
    """The results of running a plan's scenarios on one fit.

    Attributes
    ----------
    fit, label
        The fit, and its name in tables and messages.
    future
        Whether cases without a scenario follow the fit, or are held steady.
    accounts
        The accounts of each scenario that the fit's simulator supports, by name.
    warnings
        Sentences that have yet to be issued as warnings.
    assumptions
        The other sentences that the result should carry, with any warnings that were issued already.
    """

    fit: Fit
    label: str
    future: Future
    accounts: dict[str, Accounts]
    warnings: list[str]
    assumptions: list[str]

    @property
    def first_year(self) -> int:
        """The first projected calendar year, which is the one after the last fitted year."""
        return int(self.fit.cases.periods.years[-1]) + 1


def run_scenarios(
    fit: Fit,
    label: str,
    plan: Plan,
    costs: Costs,
    future: Future,
    draws: int,
    seed: int,
    source: PathLike | None = None,
) -> ScenarioRuns:
    """Project a fit under each scenario of a plan, and return their accounts, warnings and assumptions.

    A scenario that needs a lever which the fit's simulator lacks is left out, with a warning.

    Parameters
    ----------
    fit, label
        The fit, and its name in messages.
    plan, costs
        The scenarios with their horizon, and the prices.
    future
        ``"fitted"`` follows the model; ``"steady"`` holds cases without a scenario at the last fitted year's.
    draws, seed
        How many futures to simulate, and their seed.
    source
        The scenario file, to name in errors.
    """
    assumptions = check_projectable(fit, label)
    if future == "steady":
        assumptions.append(wording.STEADY.format(label))
    warnings = unfinished_season_warnings(fit, label)
    accounts = {}
    futures_by_warming: dict[float, Futures] = {}
    for name, scenario in plan.scenarios.items():
        missing_levers = scenario.levers - fit.model.simulator.levers
        if missing_levers:
            missing = " or ".join(sorted(missing_levers))
            warnings.append(f"{label} has no {missing}, so '{name}' is left out for it.")
            continue
        if scenario.outside != 1 and not is_open(fit):
            warnings.append(
                f"{label} has no infection from outside, so in '{name}' the setting `outside` does nothing."
            )
        warming = scenario.warming
        if warming not in futures_by_warming:
            futures_by_warming[warming] = Futures(fit, plan.horizon, draws, seed, warming, future)
            warnings += growth_warnings(futures_by_warming[warming], fit, label, warming)
            if warming:
                assumptions.append(warming_assumption(futures_by_warming[warming], label))
        futures = futures_by_warming[warming]
        check_scenario(scenario, futures, f"{source or label}, at scenarios.{name}")
        accounts[name] = futures.accounts(scenario, costs, plan.already_tested)
        if not np.isfinite(accounts[name].net_saving).all():
            raise InputError(f"{label} cannot be solved so far ahead. Shorten the horizon, or change less.")
    return ScenarioRuns(fit, label, future, accounts, warnings, assumptions)


def check_scenario(scenario: Scenario, futures: Futures, place: str) -> None:
    """Raise InputError if a scenario starts outside the projected years, or saves too many days.

    The days saved must be fewer than the infectious period of every draw in `futures`. The message begins
    with `place`, which says where the scenario was given.
    """
    first, last = futures.years[futures.ahead][[0, -1]]
    if scenario.start_year is not None and not first <= scenario.start_year <= last:
        raise InputError(
            f"{place}: start_year {scenario.start_year} is not among the projected years. "
            f"Choose one in {first}-{last}, or change the horizon."
        )
    shortest = futures.infectious_period.min()
    if scenario.days_saved >= shortest:
        raise InputError(
            f"{place}: days_saved is {scenario.days_saved:g}, and the infectious period is as short as "
            f"{shortest:.3g} days. Save less than that."
        )
