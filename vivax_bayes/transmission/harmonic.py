"""Yardsticks with no mechanism: a level for each year times one smooth seasonal curve."""

from collections.abc import Collection
from functools import cached_property
from typing import ClassVar

import numpy as np

from vivax_bayes._arrays import Days, Floats, Ints
from vivax_bayes.series.periods import new_year
from vivax_bayes.transmission.climate import year_angle
from vivax_bayes.transmission.simulator import BACKGROUND, Change, Parameter, Quantity, Simulator, Values

_ORDERS = np.arange(1, 4)
_KNOT_MONTHS = np.array([4, 7, 10])
_PHASES = np.arange(24) * np.pi / 12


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
        daily = self._daily(values, coefficients)[:, self.periods.year - self.periods.year[0]]
        days = np.diff(self.periods.edges).astype(float)
        return daily * days * np.exp(coefficients @ self._design) + self.background(values)

    def derive(self, values: Values) -> dict[str, Floats]:
        return {"yearly_cases": self._levels(values)}

    def redundancy(self, free: Collection[str]) -> int:
        return "level" in free and "growth" in free

    @cached_property
    def _design(self) -> Floats:
        return _waves(year_angle(self._middles))

    @property
    def _middles(self) -> Days:
        return self.periods.starts + np.diff(self.periods.edges) // 2

    def _daily(self, values: Values, coefficients: Floats) -> Floats:
        """Each year's cases a day where the harmonics sum to zero."""
        mean_height = np.exp(coefficients @ _waves(_PHASES)).mean(axis=1, keepdims=True)
        return self._levels(values) / (365.25 * mean_height)

    def _levels(self, values: Values) -> Floats:
        return self.get(values, "level")[:, None] * np.cumprod(self.get(values, "growth"), axis=1)


class HarmonicSeasons(Harmonic):
    """Each year's curve also comes early or late, and the level wanders within the season.

    The logarithm of the wandering runs straight between the middles of April, July and October, and is flat
    before and after them. A knot is labelled by its year and month, as 201807.
    """

    parameters: ClassVar = Harmonic.parameters | {
        "shift": Parameter("days by which the season is late", 0, -np.inf, along="year"),
        "wander": Parameter("the month's cases against its year's curve", 1, along="knot"),
    }
    quantities: ClassVar = {"yearly_cases": Quantity("the year's level of cases", along="year")}

    @property
    def coords(self) -> dict[str, Ints]:
        return super().coords | {"knot": (100 * self.periods.years[:, None] + _KNOT_MONTHS).ravel()}

    def expected(self, values: Values, change: Change | None = None) -> Floats:
        cosine, sine = self.get(values, "cosine"), self.get(values, "sine")
        level = np.log(self._daily(values, np.hstack([cosine, sine]))).T[:, :, None]
        turn = np.exp(2j * np.pi / 365.25 * self.get(values, "shift").T[:, :, None])
        waves = (cosine + 1j * sine) * np.cumprod(np.repeat(turn, _ORDERS.size, axis=2), axis=2)
        wander = np.log(self.get(values, "wander")).reshape(len(cosine), len(level), -1).swapaxes(0, 1)
        terms = np.concatenate([level, waves.real, waves.imag, wander], axis=2)
        cases = np.empty((len(self.periods), len(cosine)))
        for own, (periods, design) in zip(terms, self._designs, strict=True):
            np.matmul(design, own.T, out=cases[periods])
        np.exp(cases, out=cases)
        cases *= np.diff(self.periods.edges).astype(float)[:, None]
        cases += self.background(values).T
        return cases.T

    def redundancy(self, free: Collection[str]) -> int:
        absorbed = self.periods.years.size * ("growth" in free and "wander" in free)
        return super().redundancy(free) + absorbed + ({"shift", "cosine", "sine"} <= set(free))

    @cached_property
    def _designs(self) -> list[tuple[slice, Floats]]:
        """Each year's periods, and the part of its level, waves and knots in each."""
        designs = []
        for year in self.periods.years:
            own = slice(*np.searchsorted(self.periods.year, [year, year + 1]))
            months = (self._middles[own] - new_year(year)).astype(float) * 12 / 365.25
            hats = [np.interp(months, _KNOT_MONTHS - 0.5, peak) for peak in np.eye(_KNOT_MONTHS.size)]
            designs.append((own, np.vstack([np.ones(months.size), self._design[:, own], hats]).T.copy()))
        return designs


def _waves(angle: Floats) -> Floats:
    return np.vstack([np.cos(np.outer(_ORDERS, angle)), np.sin(np.outer(_ORDERS, angle))])
