"""One fit's accounts as a function of the parameters that a sensitivity analysis varies."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any, Literal, Self, TypeVar

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.economics.accounts import Accounts, Amount, Terms
from vivax_bayes.economics.ahead.futures import Future, Futures, days_gained
from vivax_bayes.economics.ahead.outside_infection import outside_share
from vivax_bayes.economics.sensitivity.recalibration import Recalibration
from vivax_bayes.economics.settings import UNSTATED, Costs, RapidTestUse, Scenario
from vivax_bayes.inference.result import Fit
from vivax_bayes.transmission.simulator import rows

Baseline = Literal["recalibrated", "unrecalibrated"]
Variation = Mapping[str, Amount]
T = TypeVar("T")
_PRICES = ("benefit", "rdt", "microscopy", "discount_rate")
# A simulator that has a parameter of this name, and tuners, can vary it.
BIOLOGY = {
    "infectious_period": "gamma",
    "short_latency": "tau_s",
    "long_latency": "tau_l",
    "relapse_chance": "q",
}
_CACHE_SIZE = 16  # solves; trades memory against solving again, and holds a row of a heat map
_MIN_DIVISOR = 1e-6  # a share; keeps divisions finite where a cut or a local share is zero


class VariedAccounts:
    """The paper's scenario for a fit, on the same draws and future years whatever is set.

    Without `tuning` it does as for a simulator that has no tuners, which is much faster.

    Attributes
    ----------
    usual
        The value of each parameter that this model can vary: its median, if it was inferred. Setting
        an inferred one moves all the draws in proportion, but all take the outside share that is set.
    """

    def __init__(
        self,
        fit: Fit,
        costs: Costs,
        horizon: int,
        draws: int,
        seed: int,
        baseline: Baseline,
        future: Future = "fitted",
        already_tested: float = 0.0,
        among: int | None = None,
        tuning: bool = True,
        use: RapidTestUse = UNSTATED,
    ) -> None:
        """Set up one fit's futures, and find which parameters it can vary and their usual values.

        Parameters
        ----------
        fit, costs, horizon
            The fit, the usual prices, and the years to project.
        draws, seed
            How many futures to use, and their seed.
        baseline
            Whether a draw keeps its fitted growth when the biology changes (``"recalibrated"``), or only its
            last level.
        future
            Whether cases without tests follow the fit, or are held steady.
        already_tested
            The share of patients who had a rapid test in the fitted years.
        among
            If given, this many futures are made, and `draws` of them are taken evenly through their savings.
        tuning
            Whether to vary the simulator's own biological parameters, which is slow.
        use
            The number of tests. If it is stated it is known, and cannot be varied.
        """
        if among is not None and not 1 <= draws <= among:
            raise InputError(f"Cannot choose {draws} draws among {among}. Ask for 1 to {among}.")
        pool = Futures(fit, horizon, among or draws, seed, future=future)
        chosen = np.arange(draws)
        if among:
            saving = pool.accounts(Scenario(), costs, already_tested).net_saving[:, -1]
            chosen = np.argsort(saving)[(2 * chosen + 1) * among // (2 * draws)]
        self.futures = pool.subset(chosen)
        self.draws = draws
        self.baseline = baseline
        self.already_tested = already_tested
        self._terms = Terms.from_costs(
            costs,
            already_tested=already_tested,
            tests_per_case=use.per_case or 1,
            tests_per_year=use.per_year,
        )
        self._varied_terms = [*_PRICES, "coverage"]
        if not use.is_stated:
            self._varied_terms.append("tests_per_case")
        simulator = self.futures.simulator
        tuners = simulator.tuners if tuning else None
        self._recalibration = Recalibration(self.futures, tuners[0]) if tuners else None
        scalars = {name for name, each in simulator.parameters.items() if not (each.along or each.shared)}
        self._biology_names = [name for name, parameter in BIOLOGY.items() if tuners and parameter in scalars]
        self._draw_values = {
            name: simulator.get(self.futures.values, BIOLOGY[name]) for name in self._biology_names
        }
        period = self.futures.infectious_period
        if np.isfinite(period).all():
            self._draw_values["infectious_period"] = period
            share = outside_share(fit, among or draws)
            if share is not None:
                self._draw_values["share_outside"] = share[chosen]
        self.usual = (
            {name: float(np.median(values)) for name, values in self._draw_values.items()}
            | costs.model_dump(include=set(_PRICES))
            | Scenario().model_dump(include={"days_saved", *self._varied_terms})
        )
        self._cache: OrderedDict[Hashable, Any] = OrderedDict()

    def under(self, baseline: Baseline) -> Self:
        """Return a copy of these accounts that uses another kind of `baseline`, with an empty cache."""
        other = copy(self)
        other.baseline = baseline
        other._cache = OrderedDict()
        return other

    def accounts(self, settings: Variation, index: Ints | None = None) -> Accounts:
        """Return the accounts of rapid tests with some parameters set, and the others as usual.

        Accounts hold each draw's yearly cases with and without tests, and the costs that follow from them.
        The latest solves are cached, so a change of prices alone solves nothing.

        Parameters
        ----------
        settings
            The values to set, by name: each a number, or an array with one for each draw in `index`.
        index
            The positions of the draws to use, shape (n,). The default is all of them.
        """
        draws = np.arange(self.draws) if index is None else index
        values = {}
        for name, value in (self.usual | dict(settings)).items():
            values[name] = np.broadcast_to(value, draws.shape)
        varied = {}
        for name in self._draw_values:
            if name in settings:
                varied[name] = self._scaled_to_draws(name, values[name], draws)
        biology = {name: value for name, value in varied.items() if name in self._biology_names}
        futures_key = ("futures", _cache_key(draws, biology))
        futures = self._cached(futures_key, lambda: self._futures_with_biology(biology, draws))
        arm_settings = varied | {name: values[name] for name in ("days_saved", "coverage")}
        arms_key = ("arms", _cache_key(draws, arm_settings))
        arms = self._cached(arms_key, lambda: self._arms(futures, arm_settings, draws))
        if not np.isfinite(arms).all():
            raise InputError(
                "The model cannot be solved over these ranges. Keep days_saved below the shortest "
                "infectious_period in a file of --ranges, or shorten the horizon."
            )
        terms = replace(self._terms, **{name: values[name][:, None] for name in self._varied_terms})
        return Accounts(*arms, terms)

    def _cached(self, key: Hashable, solve: Callable[[], T]) -> T:
        """Return the result cached under `key`, or else call `solve` and cache what it returns.

        When the cache is full, the least recently used result is dropped.
        """
        result: T = self._cache.pop(key) if key in self._cache else solve()
        self._cache[key] = result
        if len(self._cache) > _CACHE_SIZE:
            self._cache.popitem(last=False)
        return result

    def _scaled_to_draws(self, name: str, value: Floats, index: Ints) -> Floats:
        """Turn the value that is set for a parameter into each draw's, keeping the posterior's spread.

        Parameters
        ----------
        name
            The parameter. The outside share, and any whose median is zero, take the value as it is.
        value, index
            The value that the median is moved to, and the positions of the draws. Each has shape (n,).

        Returns
        -------
        Floats
            The value times each draw's ratio to the median, shape (n,).
        """
        if name == "share_outside" or not self.usual[name]:
            return value
        return value * (self._draw_values[name][index] / self.usual[name])

    def _futures_with_biology(self, biology: Mapping[str, Floats], index: Ints) -> Futures:
        """Return the futures of some draws with their biology changed, and brought back to the counts.

        Parameters
        ----------
        biology
            New values by the names in `BIOLOGY`, each of shape (n,). Periods and latencies are in days. If it
            is empty, the draws are left as they are.
        index
            The positions of the draws, shape (n,).
        """
        if not (biology and self._recalibration):
            return self.futures.subset(index)
        changed = {}
        for name, value in biology.items():
            # The simulator takes the rate of recovery, not the period.
            changed[BIOLOGY[name]] = 1 / value if name == "infectious_period" else value
        # A latency's spread stretches with it, or a short one would have to end before it began.
        simulator = self.futures.simulator
        fitted = rows(self.futures.values, index)
        for name in list(changed):
            spread = f"{name}_sd"
            if spread in simulator.parameters:
                changed[spread] = simulator.get(fitted, spread) * changed[name] / simulator.get(fitted, name)
        if self.baseline == "recalibrated":
            return self._recalibration.recalibrated(index, changed)
        return self._recalibration.rescaled(index, changed)

    def _arms(self, futures: Futures, settings: Mapping[str, Floats], index: Ints) -> tuple[Floats, Floats]:
        """Simulate the projected cases under the comparator and with rapid tests.

        Transmission is in proportion to the infectious period, so the lever ``days_saved`` can stand in for
        any factor on it. That is how a simulator without tuners takes another period: recalibrated, only the
        share of it that tests save changes; unrecalibrated, later transmission grows too.

        Parameters
        ----------
        futures
            The draws to simulate, with any change of biology made.
        settings
            ``days_saved`` and ``coverage``, and if they vary ``infectious_period`` (days) and
            ``share_outside``. Each has shape (n,).
        index
            The positions of those draws among all, shape (n,).

        Returns
        -------
        tuple
            The yearly cases under the comparator, and with tests, each of shape (n, horizon). The second is
            NaN where tests would save the whole infectious period.
        """
        fitted_period = futures.infectious_period
        period = settings.get("infectious_period", fitted_period)
        days = days_gained(settings["days_saved"], settings["coverage"], self.already_tested, period)
        most_saved = settings["days_saved"] * np.maximum(settings["coverage"], self.already_tested)
        days = np.where(most_saved < period, days, np.nan)
        if "infectious_period" not in self._draw_values:
            return futures.baseline, futures.cases(futures.values, days_saved=days[:, None])
        growth = period / fitted_period if self.baseline == "unrecalibrated" else np.ones_like(fitted_period)

        def cases(cut: Amount) -> Floats:
            """Simulate projected cases, shape (n, horizon), with transmission cut by the share `cut`."""
            return futures.cases(
                futures.values, days_saved=(fitted_period * (1 - growth + growth * cut))[:, None]
            )

        without = futures.baseline if np.allclose(growth, 1, rtol=1e-12) else cases(0)
        if "share_outside" not in settings:
            return without, cases(days / period)
        local = (1 - settings["share_outside"]) / np.maximum(
            1 - self._draw_values["share_outside"][index], _MIN_DIVISOR
        )
        return without, _with_local_share(without, cases, days / period, local)


def _with_local_share(
    without: Floats, cases: Callable[[Floats], Floats], cut: Floats, local: Floats
) -> Floats:
    """Return the cases after a cut in transmission, had a different share of the same cases been local.

    While few are infected the model is linear, with a next-generation operator K. The cases averted, d, of
    those without the cut, m, then solve d = local K((1 - cut) d + cut m). In the fitted model a cut of
    ``whole = 1 - local (1 - cut)`` averts d' = K((1 - whole) d' + whole m), so d = d' local cut / whole.

    Parameters
    ----------
    without
        The yearly cases without the cut, shape (n, horizon).
    cases
        Simulates the fitted model's cases, in that shape, after a given cut for each draw.
    cut
        The share by which local transmission falls, shape (n,).
    local
        The wanted share of local cases over the fitted share, shape (n,).

    Returns
    -------
    Floats
        Shape (n, horizon).
    """
    whole = 1 - local * (1 - cut)
    whole = np.where(np.abs(whole) < _MIN_DIVISOR, _MIN_DIVISOR, whole)
    return np.maximum(without - (without - cases(whole)) * (local * cut / whole)[:, None], 0)


def _cache_key(index: Ints, settings: Mapping[str, Floats]) -> Hashable:
    """Return a hashable key made of the draws' positions and of each setting's name and values."""
    return index.tobytes(), *((name, x.tobytes()) for name, x in settings.items())
