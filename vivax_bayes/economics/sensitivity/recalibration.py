"""Re-anchoring a fit's draws after a change to the biology.

A longer infectious period means more transmission, so the changed model no longer follows the counts.
Both mends work draw by draw, on yearly cases without the background.
"""

from copy import copy
from functools import cached_property

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.economics.ahead.futures import Futures
from vivax_bayes.economics.ahead.matching import TINY, level, match
from vivax_bayes.transmission.simulator import Values

_NUDGE = 0.01
_LEAST_SLOPE = 0.25  # R / (1 - R) where four fifths of infections come from outside


class Recalibration:
    """Mends for some `futures`. The simulator's `tuner` is the parameter that scales all transmission."""

    def __init__(self, futures: Futures, tuner: str) -> None:
        self.futures, self.tuner = futures, tuner

    def recalibrated(self, index: Ints, changed: Values) -> Futures:
        """The draws at `index` with `changed` values, and transmission that keeps their projected cases."""
        usual = self.futures.subset(index)
        world = _with(usual, changed)

        def solve(factors: Floats, part: Ints) -> Floats:
            some = world.subset(part)
            return some.transmitted(self._tuned(some.values, factors))

        with np.errstate(invalid="ignore"):
            guess = np.nan_to_num(usual.infectious_period / world.infectious_period, nan=1.0)
        target = level(usual.course, usual.ahead)
        factors, world.course = match(solve, usual.ahead, target, guess, self._slope[index])
        if not np.isfinite(world.course).all():
            raise InputError(
                f"The fitted cases cannot be kept over these ranges of {', '.join(changed)}. "
                "Narrow them in a file of --ranges, or choose the other --baseline."
            )
        world.values = self._tuned(world.values, factors)
        world.weights = usual.weights * (usual.course / (world.course + TINY))[:, usual.ahead]
        return world

    def relevelled(self, index: Ints, changed: Values) -> Futures:
        """The same with the fitted transmission, and cases scaled to keep only the last fitted year's."""
        usual = self.futures.subset(index)
        world = _with(usual, changed)
        world.course = world.transmitted(world.values)
        world.weights = usual.weights * (usual.course / (world.course + TINY))[:, usual.fitted][:, -1:]
        return world

    @cached_property
    def _slope(self) -> Floats:
        """How the projected cases answer to transmission. Where they barely do, it cannot bring them back.

        There the slope is given as infinite, so `match` keeps its guess and the weights do the rest.
        """
        futures = self.futures
        nudged = futures.transmitted(
            self._tuned(futures.values, np.full(len(futures.course), np.exp(_NUDGE)))
        )
        rise = level(nudged, futures.ahead) - level(futures.course, futures.ahead)
        return np.where(rise > _LEAST_SLOPE * _NUDGE, rise / _NUDGE, np.inf)

    def _tuned(self, values: Values, factors: Floats) -> dict[str, Floats]:
        own = self.futures.simulator.get(values, self.tuner)
        return {**values, self.tuner: (own.T * factors).T}


def _with(futures: Futures, changed: Values) -> Futures:
    world = copy(futures)
    world.values = {**futures.values, **changed}
    return world
