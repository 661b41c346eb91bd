"""A fit's draws carried through the projected years, with or without an intervention.

Cases are expected cases: they vary with the parameters and with each future year's transmission, and
have no counting noise. Every arm uses the same draws, so differences between arms are paired.
"""

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes.economics.accounts import Accounts, Amount, Terms
from vivax_bayes.economics.settings import Costs, Scenario
from vivax_bayes.inference.future import years_ahead
from vivax_bayes.inference.result import Fit, is_point
from vivax_bayes.transmission.simulator import Change, Values

MOST_DRAWS = 20_000


class Futures:
    """`draws` futures of one fit, for `horizon` whole years after its last.

    Attributes
    ----------
    simulator, values
        The simulator on the fitted and the projected years, and the draws.
    years, ahead
        All those years, and which of them are projected.
    """

    def __init__(self, fit: Fit, horizon: int, draws: int, seed: int, warming: float = 0.0) -> None:
        if not 1 <= draws <= MOST_DRAWS:
            raise InputError(f"Cannot use {draws} draws. Ask for 1 to {MOST_DRAWS:,}.")
        last = fit.cases.periods.years[-1]
        self.years = np.arange(fit.cases.periods.years[0], last + horizon + 1)
        self.ahead = self.years > last
        problem, self.values = years_ahead(fit, horizon, draws, seed, warming * self.ahead)
        self.simulator = problem.simulator

    def by_year(self, values: Values, change: Change | None = None) -> Floats:
        """Cases in every year, the fitted ones too. Shape (draws, years)."""
        starts = np.searchsorted(self.simulator.periods.year, self.years)
        with np.errstate(all="ignore"):
            return np.add.reduceat(self.simulator.expected(values, change), starts, axis=1)

    def cases(self, values: Values, start: int | None = None, **levers: Amount) -> Floats:
        """Cases in each projected year, with the fields of `Change` in `levers` from `start` on."""
        active = self.ahead & (self.years >= (start or 0))
        change = {name: np.where(active, x, getattr(Change, name)) for name, x in levers.items()}
        return self.by_year(values, Change(**change))[:, self.ahead]

    def accounts(self, scenario: Scenario, costs: Costs) -> Accounts:
        """A scenario against microscopy alone. Partial coverage saves that share of the time."""
        levers = scenario.model_dump(include={"biting", "mosquitoes", "relapses", "outside"})
        levers["days_saved"] = scenario.coverage * scenario.days_saved
        active = self.years[self.ahead] >= (scenario.start_year or 0)
        terms = Terms.of(
            costs,
            coverage=scenario.coverage * active,
            tests_per_case=scenario.tests_per_case,
            yearly_cost=scenario.yearly_cost * active,
        )
        return Accounts(
            self.cases(self.values), self.cases(self.values, scenario.start_year, **levers), terms
        )

    @property
    def infectious_period(self) -> Floats:
        """Each draw's, in days, under microscopy alone."""
        return self.simulator.infectious_period(self.values)


def vet(fit: Fit, label: str) -> list[str]:
    """Refuse a fit that cannot be projected; warn of, and return, any reasons to doubt one that can."""
    if "days_saved" not in fit.model.simulator.levers:
        raise InputError(
            f"{label} cannot be projected: it is not a model of transmission among civilians. "
            "Give a fit of a delay or renewal model; for soldiers, use `vivax-bayes strategies`."
        )
    doubts = []
    if is_point(fit):
        pooled = " and ".join(sorted(fit.model.pooling))
        doubts.append(
            f"{label} is one best fit, so its intervals and probabilities lack parameter uncertainty."
            + (f" Its future years rest on {pooled}, which it did not optimise." if pooled else "")
            + " Fit with --method smc."
        )
    elif fit.diagnostics.faults:
        doubts.append(f"{label} has not converged: {'; '.join(fit.diagnostics.faults)}.")
    for doubt in doubts:
        warn(doubt)
    return doubts
