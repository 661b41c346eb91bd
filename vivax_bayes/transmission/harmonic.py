"""Harmonic regressions, as benchmarks with no mechanism: a level for each year times a seasonal curve."""

from collections.abc import Collection
from functools import cached_property
from typing import ClassVar

import numpy as np

from vivax_bayes._arrays import Days, Floats, Ints
from vivax_bayes.series.periods import new_year
from vivax_bayes.transmission.climate import year_angle
from vivax_bayes.transmission.simulator import (
    BACKGROUND,
    DAYS_A_YEAR,
    Change,
    Parameter,
    Quantity,
    Simulator,
    Values,
)

_ORDERS = np.arange(1, 4)  # cycles a year
_KNOT_MONTHS = np.array([4, 7, 10])
_PHASES = np.arange(24) * np.pi / 12  # radians; an even grid on which the smooth seasonal curve is averaged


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
        """The labels of the years, and the orders of the harmonics."""
        return super().coords | {"harmonic": _ORDERS}

    def expected(self, values: Values, change: Change | None = None) -> Floats:
        """Return the expected cases: each year's level times the seasonal curve, plus the background.

        The result has shape (n, periods). `change` is ignored, as there is no mechanism for it to act on.
        """
        coefficients = np.hstack([self.get(values, "cosine"), self.get(values, "sine")])
        daily = self._daily_scale(values, coefficients)[:, self.periods.year - self.periods.year[0]]
        days = np.diff(self.periods.edges).astype(float)
        return daily * days * np.exp(coefficients @ self._design) + self.background(values)

    def derive(self, values: Values) -> dict[str, Floats]:
        """Return each year's level of cases, without the background, as "yearly_cases". Shape (n, years)."""
        return {"yearly_cases": self._levels(values)}

    def redundancy(self, free: Collection[str]) -> int:
        """Count the directions that counts cannot inform: one if level and growth are both `free`."""
        return int("level" in free and "growth" in free)

    @cached_property
    def _design(self) -> Floats:
        """The cosines and then the sines of the harmonics at each period's middle. Shape (6, periods)."""
        return _fourier_basis(year_angle(self._middle_days))

    @property
    def _middle_days(self) -> Days:
        """The date in the middle of each period. Shape (periods,)."""
        return self.periods.starts + np.diff(self.periods.edges) // 2

    def _daily_scale(self, values: Values, coefficients: Floats) -> Floats:
        """Return the cases a day by which the seasonal curve is multiplied to give each year its level.

        `coefficients`, of shape (n, 6), are those of the cosines and sines in the curve's logarithm. The
        result has shape (n, years).
        """
        curve_mean = np.exp(coefficients @ _fourier_basis(_PHASES)).mean(axis=1, keepdims=True)
        return self._levels(values) / (DAYS_A_YEAR * curve_mean)

    def _levels(self, values: Values) -> Floats:
        """Return each year's cases: the starting level times the growth up to that year. Shape (n, years)."""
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
        """The labels of the years, the harmonics, and the knots as year and month, such as 201807."""
        return super().coords | {"knot": (100 * self.periods.years[:, None] + _KNOT_MONTHS).ravel()}

    def expected(self, values: Values, change: Change | None = None) -> Floats:
        """Return the expected cases, with each year's curve shifted and its level wandering between knots.

        The result has shape (n, periods), and includes the background. `change` is ignored.
        """
        cosine = self.get(values, "cosine")
        sine = self.get(values, "sine")
        log_level = np.log(self._daily_scale(values, np.hstack([cosine, sine]))).T[:, :, None]
        # Shifting a curve in time rotates the complex coefficient of harmonic k by k times one angle.
        rotation = np.exp(2j * np.pi / DAYS_A_YEAR * self.get(values, "shift").T[:, :, None])
        waves = (cosine + 1j * sine) * np.cumprod(np.repeat(rotation, _ORDERS.size, axis=2), axis=2)
        log_wander = (
            np.log(self.get(values, "wander")).reshape(len(cosine), len(log_level), -1).swapaxes(0, 1)
        )
        terms = np.concatenate([log_level, waves.real, waves.imag, log_wander], axis=2)
        cases = np.empty((len(self.periods), len(cosine)))
        for year_terms, (periods, design) in zip(terms, self._yearly_designs, strict=True):
            np.matmul(design, year_terms.T, out=cases[periods])
        np.exp(cases, out=cases)
        cases *= np.diff(self.periods.edges).astype(float)[:, None]
        cases += self.background(values).T
        return cases.T

    def redundancy(self, free: Collection[str]) -> int:
        """Count the directions among the `free` parameters that leave expected cases unchanged."""
        count = super().redundancy(free)
        if "growth" in free and "wander" in free:
            count += self.periods.years.size  # each year's knots can absorb its growth
        if {"shift", "cosine", "sine"} <= set(free):
            count += 1  # the harmonics can absorb a shift common to all years
        return count

    @cached_property
    def _yearly_designs(self) -> list[tuple[slice, Floats]]:
        """For each year, the slice of its periods and their design matrix for log cases a day.

        A matrix has shape (the year's periods, 10): an intercept, six harmonics, and three knots' weights.
        """
        designs = []
        for year in self.periods.years:
            in_year = slice(*np.searchsorted(self.periods.year, [year, year + 1]))
            months = (self._middle_days[in_year] - new_year(year)).astype(float) * 12 / DAYS_A_YEAR
            knot_weights = [np.interp(months, _KNOT_MONTHS - 0.5, peak) for peak in np.eye(_KNOT_MONTHS.size)]
            designs.append(
                (in_year, np.vstack([np.ones(months.size), self._design[:, in_year], knot_weights]).T.copy())
            )
        return designs


def _fourier_basis(angle: Floats) -> Floats:
    """Return the cosines and then the sines of 1, 2 and 3 times each angle, in radians. Shape (6, angles)."""
    return np.vstack([np.cos(np.outer(_ORDERS, angle)), np.sin(np.outer(_ORDERS, angle))])
