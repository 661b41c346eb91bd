"""A fit's draws carried through the projected years, with or without an intervention.

Cases are expected cases: they vary with the parameters and with each future year's transmission, and
have no counting noise. Every arm uses the same draws, so differences between arms are paired.
"""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._errors import InputError, suggest, warn
from vivax_bayes._threads import map_chunks
from vivax_bayes.economics.accounts import Accounts, Amount, Terms
from vivax_bayes.economics.ahead.outside_infection import is_open
from vivax_bayes.economics.ahead.secant import TINY, log_level, match_level
from vivax_bayes.economics.settings import Costs, Scenario
from vivax_bayes.inference.future import extend_fit
from vivax_bayes.inference.result import Fit, is_point_estimate
from vivax_bayes.transmission.simulator import Change, Values, batch_size, rows

Future = Literal["fitted", "steady"]
MAX_DRAWS = 20_000  # bounds the memory, as every draw holds every period's cases
_MAX_LOG_GUESS = 2  # in log transmission, either way; keeps the first guess where the model can be solved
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
        self,
        fit: Fit,
        horizon: int,
        draws: int,
        seed: int,
        warming: float = 0.0,
        future: Future = "fitted",
        values: Values | None = None,
    ) -> None:
        """Extend a fit's posterior draws through the years after its last.

        Parameters
        ----------
        fit
            The fit to continue.
        horizon
            The whole years to project.
        draws, seed
            How many futures to make, and the seed of their yearly transmission.
        warming
            Degrees Celsius to add to every projected day.
        future
            ``"fitted"`` follows the model. ``"steady"`` holds each draw's cases, without warming or
            intervention, at those of its last fitted year.
        values
            Parameter sets to continue in place of the fit's own, such as draws under another prior.
        """
        if not 1 <= draws <= MAX_DRAWS:
            raise InputError(f"Cannot use {draws} draws. Ask for 1 to {MAX_DRAWS:,}.")
        if future not in get_args(Future):
            raise InputError(f"'{future}' is not a future. {suggest(future, get_args(Future))}")
        first, last = fit.cases.periods.years[[0, -1]]
        span = max(horizon, _STEADY_YEARS) if future == "steady" else horizon
        self.future = future
        self.years = np.arange(first, last + span + 1)
        self.fitted = self.years <= last
        self.ahead = ~self.fitted & (self.years <= last + horizon)
        problem, self.values = extend_fit(fit, span, draws, seed, warming * ~self.fitted, values)
        self.simulator = problem.simulator
        self.scale = np.ones((draws, 1))
        self.weights = np.ones((draws, horizon))
        if future == "steady" and warming:
            unwarmed = Futures(fit, horizon, draws, seed, future=future, values=values)
            self.scale = unwarmed.scale
            self.weights = unwarmed.weights
        elif future == "steady":
            self._hold_steady(fit)

    @cached_property
    def baseline_transmitted(self) -> Floats:
        """Each year's cases from transmission without any intervention, the fitted years included.

        The shape is (draws, years). Background cases are left out, and `weights` are not applied.
        """
        return self.transmitted(self.values)

    @property
    def baseline(self) -> Floats:
        """Cases in each projected year without any intervention. Shape (draws, horizon)."""
        return self._projected(self.baseline_transmitted, self.values)

    @property
    def infectious_period(self) -> Floats:
        """Each draw's infectious period in days, under microscopy alone. Shape (draws,)."""
        return self.simulator.infectious_period(self.values)

    def by_year(self, values: Values, change: Change | None = None) -> Floats:
        """Simulate the expected cases of every year, fitted and later, with no scaling to a steady level.

        Parameters
        ----------
        values
            The parameter draws by name, each with a first axis of draws.
        change
            An intervention to apply, if any.

        Returns
        -------
        Floats
            Shape (draws, years), background cases included.
        """
        levers = {} if change is None else vars(change)
        by_draw = {name: lever for name, lever in levers.items() if np.ndim(lever) == 2 and len(lever) > 1}

        def chunk_by_year(members: slice) -> Floats:
            """Simulate a chunk of the draws, and sum its periods while they are in the processor's cache."""
            own_change = change and replace(change, **rows(by_draw, members))
            with np.errstate(all="ignore"):
                return self.yearly(self.simulator.expected(rows(values, members), own_change))

        return map_chunks(chunk_by_year, batch_size(values))

    def yearly(self, amounts: Floats) -> Floats:
        """Sum `amounts` of shape (..., periods) over each calendar year, to shape (..., years)."""
        return np.add.reduceat(amounts, np.searchsorted(self.simulator.periods.year, self.years), axis=-1)

    def change(self, start: int | None = None, **levers: Amount) -> Change:
        """Build the `Change` that applies an intervention in the years after the fit.

        Any factor that holds the future steady, `scale`, is folded into its lever ``mosquitoes``.

        Parameters
        ----------
        start
            The first calendar year of the intervention. The default is the first after the fit.
        **levers
            Fields of `Change`, such as ``days_saved``: each a number, or an array of shape (draws, 1).
        """
        active = ~self.fitted & (self.years >= (start or 0))
        fields = {name: np.where(active, x, getattr(Change, name)) for name, x in levers.items()}
        if (self.scale != 1).any():
            fields["mosquitoes"] = fields.get("mosquitoes", 1.0) * np.where(self.fitted, 1, self.scale)
        return Change(**fields)

    def transmitted(self, values: Values, start: int | None = None, **levers: Amount) -> Floats:
        """Simulate every year's cases from transmission, less the background, under an intervention.

        Parameters
        ----------
        values
            The parameter draws by name, each with a first axis of draws.
        start, **levers
            The intervention's first calendar year (by default the first after the fit), and its fields of
            `Change`.

        Returns
        -------
        Floats
            Shape (draws, years), the fitted years included, before `weights` are applied.
        """
        return np.maximum(self.by_year(values, self.change(start, **levers)) - self._background(values), 0)

    def cases(self, values: Values, start: int | None = None, **levers: Amount) -> Floats:
        """Simulate the cases of each projected year under an intervention.

        Parameters
        ----------
        values
            The parameter draws by name, each with a first axis of draws.
        start, **levers
            The intervention's first calendar year (by default the first after the fit), and its fields of
            `Change`.

        Returns
        -------
        Floats
            Expected cases with the background, shape (draws, horizon).
        """
        return self._projected(self.transmitted(values, start, **levers), values)

    def levers(self, scenario: Scenario, already_tested: float = 0.0) -> dict[str, Amount]:
        """Translate a scenario into the fields of `Change` that it sets.

        Parameters
        ----------
        scenario
            The policy. Its warming is left out, as that is part of the futures themselves.
        already_tested
            The share of patients who had a rapid test in the fitted years.

        Returns
        -------
        dict
            The scenario's factors by name, and ``days_saved``: the days to take off each draw's infectious
            period, shape (draws, 1).
        """
        period = self.infectious_period[:, None]
        days = days_gained(scenario.days_saved, scenario.coverage, already_tested, period)
        levers = {name: getattr(scenario, name) for name in scenario.levers - {"warming"}}
        levers["days_saved"] = days
        return levers

    def accounts(self, scenario: Scenario, costs: Costs, already_tested: float = 0.0) -> Accounts:
        """Simulate a scenario, and return its accounts at the prices `costs` over the projected years.

        The comparator tests the share `already_tested` of patients, as in the fitted years. So does the
        scenario, until it starts.
        """
        active = self.years[self.ahead] >= (scenario.start_year or 0)
        terms = Terms.from_costs(
            costs,
            coverage=np.where(active, scenario.coverage, already_tested),
            already_tested=already_tested,
            tests_per_case=scenario.tests_per_case,
            tests_per_year=scenario.tests_per_year,
            yearly_cost=scenario.yearly_cost * active,
        )
        cases = self.cases(self.values, scenario.start_year, **self.levers(scenario, already_tested))
        return Accounts(self.baseline, cases, terms)

    def subset(self, index: Ints) -> Self:
        """Return a copy of these futures that holds only the draws at the positions `index`."""
        part = copy(self)
        part.values = rows(self.values, index)
        part.scale = self.scale[index]
        part.weights = self.weights[index]
        part.baseline_transmitted = self.baseline_transmitted[index]
        return part

    def _background(self, values: Values) -> Floats:
        """Return each year's background cases, which transmission does not explain, for the draws `values`.

        The shape is (draws, years). For a simulator with no background it is zeros of shape (1, years).
        """
        if "background" not in self.simulator.parameters:
            return np.zeros((1, self.years.size))
        shape = batch_size(values), len(self.simulator.periods)
        return self.yearly(np.broadcast_to(self.simulator.background(values), shape))

    def _projected(self, transmitted: Floats, values: Values) -> Floats:
        """Turn cases from transmission into the projected years' cases: weight them and add the background.

        Parameters
        ----------
        transmitted
            Cases from transmission in every year, the fitted ones included, shape (draws, years).
        values
            The parameter draws that gave them.

        Returns
        -------
        Floats
            Shape (draws, horizon).
        """
        return self.weights * transmitted[:, self.ahead] + self._background(values)[:, self.ahead]

    def _hold_steady(self, fit: Fit) -> None:
        """Set `scale` and `weights` so that each draw's cases stay at those of its last fitted year.

        Weights alone would hold the level. But a draw with no infection from outside, if left to grow, could
        run out of people to infect, so its transmission is scaled first. An InputError is raised if `fit`
        covers only the later part of one year.
        """
        periods = fit.cases.periods
        if periods.years.size == 1 and periods.month[0] > 1:
            raise InputError(
                f"{fit.cases.source} starts within its only year, so it has no yearly level to hold. "
                "Fit counts from January on, or use --future fitted."
            )
        held = self.baseline_transmitted[:, self.fitted][:, -1]
        if "mosquitoes" in self.simulator.levers and not is_open(fit):
            self._scale_transmission(held, periods.years[-1])
        self.weights = held[:, None] / (self.baseline_transmitted[:, self.ahead] + TINY)

    def _scale_transmission(self, held: Floats, last_fitted_year: int) -> None:
        """Scale each draw's future transmission so that the later half of its future has `held` cases.

        This sets `scale` and `baseline_transmitted`. A draw for which no factor is found is left as it was.

        Parameters
        ----------
        held
            The yearly cases from transmission to aim at, shape (draws,).
        last_fitted_year
            The calendar year that those cases are from.
        """
        is_late = self.years >= np.median(self.years[~self.fitted])
        elapsed = np.full(len(held), self.years[is_late].mean() - last_fitted_year)
        slope = _ELASTICITY * elapsed
        target = np.log(held + TINY)
        log_guess = (target - log_level(self.baseline_transmitted, is_late)) / slope
        guess = np.exp(np.clip(log_guess, -_MAX_LOG_GUESS, _MAX_LOG_GUESS))

        def solve(factors: Floats, index: Ints) -> Floats:
            """Simulate the yearly cases of the draws at `index`, with mosquitoes times `factors`."""
            return self.transmitted(rows(self.values, index), mosquitoes=factors[:, None])

        factors, cases = match_level(solve, is_late, target, guess, slope)
        is_matched = np.isfinite(cases).all(axis=1, keepdims=True)
        self.scale = np.where(is_matched, factors[:, None], 1)
        self.baseline_transmitted = np.where(is_matched, cases, self.baseline_transmitted)


def days_gained(days_saved: Amount, coverage: Amount, already_tested: float, period: Floats) -> Floats:
    """Return the days to take off a fitted infectious period, when the share of patients tested changes.

    The fit's transmission belongs to a period that tests had shortened already, so the period is cut in the
    ratio of the new mean period to that one.

    Parameters
    ----------
    days_saved
        The days by which a rapid test shortens one patient's infectious period.
    coverage, already_tested
        The share of patients tested from now on, and in the fitted years.
    period
        The infectious period without tests, in days, for each draw.

    Returns
    -------
    Floats
        Days, in the shape that the arguments broadcast to. They are negative if fewer are tested than before.
    """
    return (coverage - already_tested) * days_saved / (1 - already_tested * days_saved / period)


def check_projectable(fit: Fit, label: str) -> list[str]:
    """Check that a fit can be projected, and issue and return any warnings about it.

    An InputError is raised if its simulator lacks the lever ``days_saved``. The warnings are for a single
    best fit, and for one that has not converged. `label` is the fit's name in the messages.
    """
    if "days_saved" not in fit.model.simulator.levers:
        raise InputError(
            f"{label} cannot be projected: it is not a model of transmission among civilians. Give a fit of "
            "a delay or renewal model, or of your own simulator with the lever days_saved. For soldiers, "
            "use `vivax-bayes strategies`."
        )
    warnings = []
    if is_point_estimate(fit):
        pooled = " and ".join(sorted(fit.model.pooling))
        text = (
            f"{label} is one best fit, so its intervals and probabilities leave out the uncertainty of its "
            "parameters."
        )
        if pooled:
            text += f" Its future years depend on {pooled}, which this method does not estimate."
        warnings.append(text + " Fit with --method smc.")
    elif fit.diagnostics.faults:
        warnings.append(f"{label} has not converged: {'; '.join(fit.diagnostics.faults)}.")
    for warning in warnings:
        warn(warning)
    return warnings
