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
from vivax_bayes.economics.ahead.openness import outside_share
from vivax_bayes.economics.sensitivity.recalibration import Recalibration
from vivax_bayes.economics.settings import Costs, Scenario
from vivax_bayes.inference.result import Fit
from vivax_bayes.transmission.simulator import rows

Baseline = Literal["recalibrated", "unrecalibrated"]
Variation = Mapping[str, Amount]
T = TypeVar("T")
_PRICES = ("benefit", "rdt", "microscopy", "discount_rate")
_USE = ("coverage", "tests_per_case")
# A simulator that has a parameter of this name, and tuners, can vary it.
BIOLOGY = {
    "infectious_period": "gamma",
    "short_latency": "tau_s",
    "long_latency": "tau_l",
    "relapse_chance": "q",
}
_SOLVES_KEPT = 16
_LEAST_CUT = 1e-6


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
    ) -> None:
        if among is not None and not 1 <= draws <= among:
            raise InputError(f"Cannot choose {draws} draws among {among}. Ask for 1 to {among}.")
        pool, chosen = Futures(fit, horizon, among or draws, seed, future=future), np.arange(draws)
        if among:
            saving = pool.accounts(Scenario(), costs, already_tested).net_saving[:, -1]
            chosen = np.argsort(saving)[(2 * chosen + 1) * among // (2 * draws)]
        self.futures = pool.subset(chosen)
        self.draws, self.baseline, self.already_tested = draws, baseline, already_tested
        self._terms = Terms.of(costs, already_tested=already_tested)
        simulator = self.futures.simulator
        tuners = simulator.tuners if tuning else None
        self._recalibration = tuners and Recalibration(self.futures, tuners[0])
        scalars = {name for name, each in simulator.parameters.items() if not (each.along or each.shared)}
        self._tuned = [name for name, own in BIOLOGY.items() if tuners and own in scalars]
        self._own = {name: simulator.get(self.futures.values, BIOLOGY[name]) for name in self._tuned}
        if np.isfinite(period := self.futures.infectious_period).all():
            self._own["infectious_period"] = period
            if (share := outside_share(fit, among or draws)) is not None:
                self._own["share_outside"] = share[chosen]
        self.usual = (
            {name: float(np.median(own)) for name, own in self._own.items()}
            | costs.model_dump(include=set(_PRICES))
            | Scenario().model_dump(include={"days_saved", *_USE})
        )
        self._solved: OrderedDict[Hashable, Any] = OrderedDict()

    def under(self, baseline: Baseline) -> Self:
        """The same with another baseline."""
        other = copy(self)
        other.baseline, other._solved = baseline, OrderedDict()
        return other

    def accounts(self, settings: Variation, index: Ints | None = None) -> Accounts:
        """The accounts of the draws at `index` (by default all). A setting is a number, or one for each.

        The latest solves are kept, so a change of prices alone solves nothing.
        """
        at = np.arange(self.draws) if index is None else index
        now = {name: np.broadcast_to(x, at.shape) for name, x in (self.usual | dict(settings)).items()}
        moved = {name: self._moved(name, now[name], at) for name in self._own if name in settings}
        biology = {name: x for name, x in moved.items() if name in self._tuned}
        world = self._kept(("world", _key(at, biology)), lambda: self._world(biology, at))
        use = {name: now[name] for name in ("days_saved", "coverage")}
        arms = self._kept(("arms", _key(at, moved | use)), lambda: self._arms(world, moved | use, at))
        if not np.isfinite(arms).all():
            raise InputError(
                "The model cannot be solved over these ranges. Keep days_saved below the shortest "
                "infectious_period in a file of --ranges, or shorten the horizon."
            )
        terms = replace(self._terms, **{name: now[name][:, None] for name in (*_PRICES, *_USE)})
        return Accounts(*arms, terms)

    def _kept(self, key: Hashable, solve: Callable[[], T]) -> T:
        found: T = self._solved.pop(key) if key in self._solved else solve()
        self._solved[key] = found
        if len(self._solved) > _SOLVES_KEPT:
            self._solved.popitem(last=False)
        return found

    def _moved(self, name: str, value: Floats, index: Ints) -> Floats:
        if name == "share_outside" or not self.usual[name]:
            return value
        return value * (self._own[name][index] / self.usual[name])

    def _world(self, biology: Mapping[str, Floats], index: Ints) -> Futures:
        if not (biology and self._recalibration):
            return self.futures.subset(index)
        changed = {BIOLOGY[n]: 1 / x if n == "infectious_period" else x for n, x in biology.items()}
        # A latency's spread stretches with it, or a short one would have to end before it began.
        simulator, own = self.futures.simulator, rows(self.futures.values, index)
        for name in [name for name in changed if f"{name}_sd" in simulator.parameters]:
            changed[f"{name}_sd"] = (
                simulator.get(own, f"{name}_sd") * changed[name] / simulator.get(own, name)
            )
        if self.baseline == "recalibrated":
            return self._recalibration.recalibrated(index, changed)
        return self._recalibration.relevelled(index, changed)

    def _arms(self, world: Futures, now: Mapping[str, Floats], index: Ints) -> tuple[Floats, Floats]:
        """Cases under the comparator and with tests.

        Transmission is in proportion to the infectious period, so the lever ``days_saved`` can stand in
        for any factor on it. That is how a simulator without tuners takes another period: recalibrated,
        only the share of it that tests save changes; unrecalibrated, later transmission `grows` too.
        """
        own = world.infectious_period
        period = now.get("infectious_period", own)
        days = days_gained(now["days_saved"], now["coverage"], self.already_tested, period)
        days = np.where(
            now["days_saved"] * np.maximum(now["coverage"], self.already_tested) < period, days, np.nan
        )
        if "infectious_period" not in self._own:
            return world.baseline, world.cases(world.values, days_saved=days[:, None])
        grows = period / own if self.baseline == "unrecalibrated" else np.ones_like(own)

        def cases(cut: Amount) -> Floats:
            return world.cases(world.values, days_saved=(own * (1 - grows + grows * cut))[:, None])

        without = world.baseline if np.allclose(grows, 1, rtol=1e-12) else cases(0)
        if "share_outside" not in now:
            return without, cases(days / period)
        local = (1 - now["share_outside"]) / np.maximum(1 - self._own["share_outside"][index], _LEAST_CUT)
        return without, _with_local_share(without, cases, days / period, local)


def _with_local_share(
    without: Floats, cases: Callable[[Floats], Floats], cut: Floats, local: Floats
) -> Floats:
    """The cases after a `cut` in transmission, had `local` times as many of the same cases been local.

    While few are infected the model is linear, with a next-generation operator K. The cases averted, d,
    of those without the cut, m, then solve d = local K((1 - cut) d + cut m). In the fitted model a cut of
    ``whole = 1 - local (1 - cut)`` averts d' = K((1 - whole) d' + whole m), so d = d' local cut / whole.
    """
    whole = 1 - local * (1 - cut)
    whole = np.where(np.abs(whole) < _LEAST_CUT, _LEAST_CUT, whole)
    return np.maximum(without - (without - cases(whole)) * (local * cut / whole)[:, None], 0)


def _key(index: Ints, settings: Mapping[str, Floats]) -> Hashable:
    return index.tobytes(), *((name, x.tobytes()) for name, x in settings.items())
