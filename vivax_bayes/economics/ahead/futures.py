"""A fit's draws carried through the projected years, with or without an intervention.

Cases are expected cases: they vary with the parameters and with each future year's transmission, and
have no counting noise. Every arm uses the same draws, so differences between arms are paired.
"""

from copy import copy
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._errors import InputError, suggest, warn
from vivax_bayes.economics.accounts import Accounts, Amount, Terms
from vivax_bayes.economics.ahead.matching import TINY, level, match
from vivax_bayes.economics.ahead.openness import is_open
from vivax_bayes.economics.settings import Costs, Scenario
from vivax_bayes.inference.future import years_ahead
from vivax_bayes.inference.result import Fit, is_point
from vivax_bayes.transmission.simulator import Change, Values, batch_size, rows

Future = Literal["fitted", "steady"]
MOST_DRAWS = 20_000
_ELASTICITY = 1.5  # of yearly growth to transmission; only a first guess
_STEADY_YEARS = 10  # fewer cannot tell a draw's growth from its start


class Futures:
    """`draws` futures of one fit, for `horizon` whole years after its last.

    A ``"fitted"`` future is the model's own. A ``"steady"`` one keeps each draw's cases, without warming
    or intervention, at those of its last fitted year: the model says only what share is averted.

    Attributes
    ----------
    simulator, values
        The simulator on the fitted and the later years, and the draws.
    years, fitted, ahead
        All those years, which of them were fitted, and which are projected.
    scale, weights
        Factors on each draw's later transmission, shape (draws, 1), and on the transmitted cases of each
        projected year, shape (draws, horizon). Every arm shares them. As fitted, they are 1.
    """

    def __init__(
        self, fit: Fit, horizon: int, draws: int, seed: int, warming: float = 0.0, future: Future = "fitted"
    ) -> None:
        if not 1 <= draws <= MOST_DRAWS:
            raise InputError(f"Cannot use {draws} draws. Ask for 1 to {MOST_DRAWS:,}.")
        if future not in get_args(Future):
            raise InputError(f"'{future}' is not a future. {suggest(future, get_args(Future))}")
        first, last = fit.cases.periods.years[[0, -1]]
        span = max(horizon, _STEADY_YEARS) if future == "steady" else horizon
        self.future = future
        self.years = np.arange(first, last + span + 1)
        self.fitted = self.years <= last
        self.ahead = ~self.fitted & (self.years <= last + horizon)
        problem, self.values = years_ahead(fit, span, draws, seed, warming * ~self.fitted)
        self.simulator = problem.simulator
        self.scale, self.weights = np.ones((draws, 1)), np.ones((draws, horizon))
        if future == "steady" and warming:
            unwarmed = Futures(fit, horizon, draws, seed, future=future)
            self.scale, self.weights = unwarmed.scale, unwarmed.weights
        elif future == "steady":
            self._hold_steady(fit)

    @cached_property
    def course(self) -> Floats:
        """The `transmitted` cases without any intervention."""
        return self.transmitted(self.values)

    @property
    def baseline(self) -> Floats:
        """Cases in each projected year without any intervention. Shape (draws, horizon)."""
        return self._projected(self.course, self.values)

    @property
    def infectious_period(self) -> Floats:
        """Each draw's, in days, under microscopy alone."""
        return self.simulator.infectious_period(self.values)

    def by_year(self, values: Values, change: Change | None = None) -> Floats:
        """The simulator's own cases in every year, the fitted ones too. Shape (draws, years)."""
        with np.errstate(all="ignore"):
            return self.yearly(self.simulator.expected(values, change))

    def yearly(self, amounts: Floats) -> Floats:
        """Each year's total of amounts by period, along the last axis."""
        return np.add.reduceat(amounts, np.searchsorted(self.simulator.periods.year, self.years), axis=-1)

    def change(self, start: int | None = None, **levers: Amount) -> Change:
        """The fields of `Change` in `levers`, in force in the later years from `start` on."""
        active = ~self.fitted & (self.years >= (start or 0))
        fields = {name: np.where(active, x, getattr(Change, name)) for name, x in levers.items()}
        if (self.scale != 1).any():
            fields["mosquitoes"] = fields.get("mosquitoes", 1.0) * np.where(self.fitted, 1, self.scale)
        return Change(**fields)

    def transmitted(self, values: Values, start: int | None = None, **levers: Amount) -> Floats:
        """Every year's cases under that `change`, less the background, before any `weights`."""
        return np.maximum(self.by_year(values, self.change(start, **levers)) - self._background(values), 0)

    def cases(self, values: Values, start: int | None = None, **levers: Amount) -> Floats:
        """Cases in each projected year under that `change`. Shape (draws, horizon)."""
        return self._projected(self.transmitted(values, start, **levers), values)

    def levers(self, scenario: Scenario, already_tested: float = 0.0) -> dict[str, Amount]:
        """What a scenario changes, given the share of patients tested in the fitted years."""
        period = self.infectious_period[:, None]
        days = days_gained(scenario.days_saved, scenario.coverage, already_tested, period)
        return {name: getattr(scenario, name) for name in scenario.levers - {"warming"}} | {
            "days_saved": days
        }

    def accounts(self, scenario: Scenario, costs: Costs, already_tested: float = 0.0) -> Accounts:
        """A scenario against testing as in the fitted years, which goes on until it starts."""
        active = self.years[self.ahead] >= (scenario.start_year or 0)
        terms = Terms.of(
            costs,
            coverage=np.where(active, scenario.coverage, already_tested),
            already_tested=already_tested,
            tests_per_case=scenario.tests_per_case,
            yearly_cost=scenario.yearly_cost * active,
        )
        cases = self.cases(self.values, scenario.start_year, **self.levers(scenario, already_tested))
        return Accounts(self.baseline, cases, terms)

    def subset(self, index: Ints) -> Self:
        """The same futures for some of the draws."""
        part = copy(self)
        part.values = rows(self.values, index)
        part.scale, part.weights, part.course = self.scale[index], self.weights[index], self.course[index]
        return part

    def _background(self, values: Values) -> Floats:
        if "background" not in self.simulator.parameters:
            return np.zeros((1, self.years.size))
        shape = batch_size(values), len(self.simulator.periods)
        return self.yearly(np.broadcast_to(self.simulator.background(values), shape))

    def _projected(self, transmitted: Floats, values: Values) -> Floats:
        return self.weights * transmitted[:, self.ahead] + self._background(values)[:, self.ahead]

    def _hold_steady(self, fit: Fit) -> None:
        """Weights alone would do, but a closed draw left to grow could run out of people to infect."""
        periods = fit.cases.periods
        if periods.years.size == 1 and periods.month[0] > 1:
            raise InputError(
                f"{fit.cases.source} starts within its only year, so it has no yearly level to hold. "
                "Fit counts from January on, or use --future fitted."
            )
        held = self.course[:, self.fitted][:, -1]
        if "mosquitoes" in self.simulator.levers and not is_open(fit):
            late = self.years >= np.median(self.years[~self.fitted])
            elapsed = np.full(len(held), self.years[late].mean() - periods.years[-1])
            target = np.log(held + TINY)
            guess = np.exp(np.clip((target - level(self.course, late)) / (_ELASTICITY * elapsed), -2, 2))

            def solve(factors: Floats, index: Ints) -> Floats:
                return self.transmitted(rows(self.values, index), mosquitoes=factors[:, None])

            factors, course = match(solve, late, target, guess, _ELASTICITY * elapsed)
            found = np.isfinite(course).all(axis=1, keepdims=True)
            self.scale, self.course = (
                np.where(found, factors[:, None], 1),
                np.where(found, course, self.course),
            )
        self.weights = held[:, None] / (self.course[:, self.ahead] + TINY)


def days_gained(days_saved: Amount, coverage: Amount, already_tested: float, period: Floats) -> Floats:
    """The days to take off a fitted infectious `period`, when the share tested becomes `coverage`.

    The fit's transmission belongs to a period that tests had shortened already, so the period is cut in
    the ratio of the new mean period to that one. The days are negative if fewer are tested than before.
    """
    return (coverage - already_tested) * days_saved / (1 - already_tested * days_saved / period)


def vet(fit: Fit, label: str) -> list[str]:
    """Refuse a fit that cannot be projected; warn of, and return, any reasons to doubt one that can."""
    if "days_saved" not in fit.model.simulator.levers:
        raise InputError(
            f"{label} cannot be projected: it is not a model of transmission among civilians. "
            "Give a fit whose simulator has the lever days_saved, as the delay and renewal models do; "
            "for soldiers, use `vivax-bayes strategies`."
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
