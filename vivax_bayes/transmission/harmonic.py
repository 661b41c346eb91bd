"""A yardstick with no mechanism: a level for each year times one smooth seasonal curve."""

from collections.abc import Collection
from functools import cached_property
from typing import ClassVar

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.transmission.climate import year_angle
from vivax_bayes.transmission.simulator import BACKGROUND, Change, Parameter, Quantity, Simulator, Values

_ORDERS = np.arange(1, 4)


class Harmonic(Simulator):
    """The logarithm of the seasonal curve is three harmonics; the level changes by a factor each year."""

    parameters: ClassVar = {
        "level": Parameter("cases in the year before the first", 400),
        "growth": Parameter("the year's cases against those of the year before", 1, along="year"),
        "cosine": Parameter("coefficient of a harmonic's cosine", 0, -np.inf, along="harmonic"),
        "sine": Parameter("coefficient of a harmonic's sine", 0, -np.inf, along="harmonic"),
        "background": BACKGROUND,
    }
    quantities: ClassVar = {"yearly_cases": Quantity("expected cases in the year", along="year")}

    @property
    def coords(self) -> dict[str, Ints]:
        return super().coords | {"harmonic": _ORDERS}

    def expected(self, values: Values, change: Change | None = None) -> Floats:
        coefficients = np.hstack([self.get(values, "cosine"), self.get(values, "sine")])
        mean_height = np.exp(coefficients @ _waves(np.arange(24) * np.pi / 12)).mean(axis=1, keepdims=True)
        daily = (self._levels(values) / (365.25 * mean_height))[:, self.periods.year - self.periods.year[0]]
        days = np.diff(self.periods.edges).astype(float)
        return daily * days * np.exp(coefficients @ self._design) + self.background(values)

    def derive(self, values: Values) -> dict[str, Floats]:
        return {"yearly_cases": self._levels(values)}

    def redundancy(self, free: Collection[str]) -> int:
        return "level" in free and "growth" in free

    @cached_property
    def _design(self) -> Floats:
        return _waves(year_angle(self.periods.starts + np.diff(self.periods.edges) // 2))

    def _levels(self, values: Values) -> Floats:
        return self.get(values, "level")[:, None] * np.cumprod(self.get(values, "growth"), axis=1)


def _waves(angle: Floats) -> Floats:
    return np.vstack([np.cos(np.outer(_ORDERS, angle)), np.sin(np.outer(_ORDERS, angle))])
