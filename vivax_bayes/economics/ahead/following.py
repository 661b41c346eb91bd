"""One fit followed through a plan's scenarios. The solving is done here, once for any prices."""

from dataclasses import dataclass

import numpy as np

from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike
from vivax_bayes.economics import wording
from vivax_bayes.economics.accounts import Accounts
from vivax_bayes.economics.ahead import cautions
from vivax_bayes.economics.ahead.futures import Future, Futures, vet
from vivax_bayes.economics.ahead.openness import is_open
from vivax_bayes.economics.settings import Costs, Plan, Scenario
from vivax_bayes.inference.result import Fit


@dataclass(frozen=True, eq=False)
class Followed:
    """The `accounts` of each scenario that a fit can follow, with `doubts` to warn of and other `notes`."""

    fit: Fit
    label: str
    future: Future
    accounts: dict[str, Accounts]
    doubts: list[str]
    notes: list[str]

    @property
    def first_year(self) -> int:
        """The first projected year."""
        return int(self.fit.cases.periods.years[-1]) + 1


def follow(
    fit: Fit,
    label: str,
    plan: Plan,
    costs: Costs,
    future: Future,
    draws: int,
    seed: int,
    source: PathLike | None = None,
) -> Followed:
    """Solve each scenario that the fit's simulator has the levers for. `source` names the plan in errors."""
    notes = vet(fit, label) + [wording.STEADY.format(label)] * (future == "steady")
    doubts, accounts, worlds = [], {}, dict[float, Futures]()
    for name, scenario in plan.scenarios.items():
        if deaf := scenario.levers - fit.model.simulator.levers:
            doubts.append(f"{label} has no {' or '.join(sorted(deaf))}, so '{name}' is left out for it.")
            continue
        if scenario.outside != 1 and not is_open(fit):
            doubts.append(f"{label} has no infection from outside, so in '{name}' that lever does nothing.")
        warming = scenario.warming
        if warming not in worlds:
            worlds[warming] = Futures(fit, plan.horizon, draws, seed, warming, future)
            doubts += cautions.of_growth(worlds[warming], fit, label, warming)
            notes += [cautions.of_warming(worlds[warming], label)] if warming else []
        check(scenario, worlds[warming], f"{source or label}, at scenarios.{name}")
        accounts[name] = worlds[warming].accounts(scenario, costs, plan.already_tested)
        if not np.isfinite(accounts[name].net_saving).all():
            raise InputError(f"{label} cannot be solved so far ahead. Shorten the horizon, or change less.")
    return Followed(fit, label, future, accounts, doubts, notes)


def check(scenario: Scenario, futures: Futures, place: str) -> None:
    """Refuse a scenario that starts outside the projected years, or saves more days than there are."""
    first, last = futures.years[futures.ahead][[0, -1]]
    if scenario.start_year is not None and not first <= scenario.start_year <= last:
        raise InputError(
            f"{place}: start_year {scenario.start_year} is not among the projected years. "
            f"Choose one in {first}-{last}, or change the horizon."
        )
    if scenario.days_saved >= (shortest := futures.infectious_period.min()):
        raise InputError(
            f"{place}: days_saved is {scenario.days_saved:g}, and the infectious period is as short as "
            f"{shortest:.3g} days. Save less than that."
        )
