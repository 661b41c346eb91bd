"""The renewal model of Endo & Nishiura 2015, on months or on weeks.

Each case infects ``U = u_y w`` people one mosquito stage later, and they fall ill after a mixture of
a short (gamma) and a long (normal) incubation. `w` is zero from November to April and averages one.
On months the stage is one month and the incubation is binned as in the paper. On weeks the stage is
30 days, the incubation is rounded to the nearest week, and `w` is a smooth curve through the months.
"""

from collections.abc import Collection
from functools import cached_property
from typing import ClassVar

import numpy as np
from numba import njit, uint64
from scipy.special import gammainc, ndtr

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._threads import in_pieces
from vivax_bayes.series.periods import DAY, Periods, new_year
from vivax_bayes.transmission.climate import year_angle
from vivax_bayes.transmission.simulator import (
    BACKGROUND,
    Change,
    Noise,
    Parameter,
    Quantity,
    Simulator,
    Values,
    batch_size,
    rows,
)

MONTHS = np.arange(5, 11)
_MONTH_DAYS = 365.25 / 12
_GROWTH_YEARS = 16
_COMMON = {
    "season": Parameter("the month's transmission, on any scale", 1, along="month"),
    "p": Parameter("share of infections with the short incubation", 0.631, upper=1),
    "gamma": Parameter("1 / infectious period, per day; only projections use it", 1 / 4, 1e-4, 100),
    "background": BACKGROUND,
    "initial_cases": Parameter("cases in the first year, when no counts are given", 400, shared=True),
    "short_mean": Parameter("mean short incubation, days", 26.6, 1, 365, shared=True),
    "short_sd": Parameter("SD of the short incubation, days", 5.3, 0.1, 365, shared=True),
    "long_mean": Parameter("mean long incubation, days", 48.2 * 7, 1, 600, shared=True),
    "long_sd": Parameter("SD of the long incubation, days", 46.6, 0.1, 365, shared=True),
}


class Renewal(Simulator):
    """A free level of transmission for each year."""

    parameters: ClassVar = {"u": Parameter("the year's mean transmission", 0.58, along="year")} | _COMMON
    quantities: ClassVar = {
        "growth": Quantity("R_y: yearly growth of cases if the year's transmission lasted", along="year"),
        "w": Quantity("seasonal forcing, averaging 1 over twelve months", along="month"),
    }
    levers: ClassVar = frozenset({"days_saved", "biting", "mosquitoes"})
    feeds_on_counts: ClassVar = True

    @property
    def coords(self) -> dict[str, Ints]:
        return super().coords | {"month": MONTHS}

    @cached_property
    def first_scored(self) -> int:
        """A year of history, and enough more to hold one whole season from its April."""
        periods = self.periods
        season_end = new_year(periods.years[0] + (1 if periods.month[0] <= 4 else 2))
        return int(np.searchsorted(periods.anchors, max(season_end, periods.anchors[0] + 364 * DAY)))

    def levels(self, values: Values) -> Floats:
        """u_y. Shape (n, years)."""
        return self.get(values, "u")

    def expected(self, values: Values, change: Change | None = None) -> Floats:
        levels = self.levels(values)
        if change is not None:
            shorter = 1 - self.get(values, "gamma")[:, None] * change.days_saved
            levels = levels * np.where(shorter > 0, shorter, np.nan) * change.biting**2 * change.mosquitoes

        def piece(members: slice) -> Floats:
            own = rows(values, members)
            counts = np.tile(self._history, (members.stop - members.start, 1))
            mean = np.zeros(counts.shape) + self.background(own)
            return self._run(own, self._transmission(own, levels[members]), counts, mean)

        return in_pieces(piece, batch_size(values))

    def generate(self, values: Values, noise: Noise, start: int) -> Floats:
        counts = np.tile(self._history, (batch_size(values), 1))
        transmission = self._transmission(values, self.levels(values))
        mean = np.zeros(counts.shape) + self.background(values)
        p, stage = self.get(values, "p"), self._stage
        _renew(transmission, p, self._incubation, stage, counts, mean, 0, start)
        for first in range(start, len(self.periods), int(stage)):
            stop = min(first + int(stage), len(self.periods))
            _renew(transmission, p, self._incubation, stage, counts, mean, first, stop)
            seeded = max(first, min(self.first_scored, stop))
            mean[:, first:seeded] = self._history[first:seeded]
            counts[:, first:stop] = noise(mean[:, first:stop])
        return counts[:, start:]

    def derive(self, values: Values) -> dict[str, Floats]:
        season = self.get(values, "season")
        growth = in_pieces(lambda members: self._growth(rows(values, members)), batch_size(values))
        return {"growth": growth, "w": 12 * season / season.sum(axis=1, keepdims=True)}

    def redundancy(self, free: Collection[str]) -> int:
        return ("season" in free) + ("gamma" in free)

    @property
    def _stage(self) -> float:
        return 30 / 7 if self.periods.unit == "week" else 1.0

    @cached_property
    def _incubation(self) -> Floats:
        """The short and the long distribution over 24 months of lags. Shape (2, lags)."""
        weekly = self.periods.unit == "week"
        days = np.maximum(7 * (np.arange(105) - 0.5), 0) if weekly else _MONTH_DAYS * np.arange(25)
        mean, sd = self.fixed["short_mean"], self.fixed["short_sd"]
        short = gammainc((mean / sd) ** 2, days * mean / sd**2)
        return np.diff([short, ndtr((days - self.fixed["long_mean"]) / self.fixed["long_sd"])])

    @cached_property
    def _basis(self) -> Floats:
        return _monthly_basis(self.periods)

    @cached_property
    def _history(self) -> Floats:
        """The counts, with none missing before the first scored period, which has nothing to expect from."""
        counts = self.timeline.counts.copy()
        early = counts[: self.first_scored]
        known = np.flatnonzero(np.isfinite(early))
        if known.size:
            early[:] = np.interp(np.arange(early.size), known, early[known])
        else:
            shape = self._basis.sum(axis=0)[: early.size]
            early[:] = self.fixed["initial_cases"] * shape / shape.sum()
        return counts

    def _forcing(self, values: Values, basis: Floats) -> Floats:
        season = self.get(values, "season")
        return (12 * season / season.sum(axis=1, keepdims=True)) @ basis

    def _transmission(self, values: Values, levels: Floats) -> Floats:
        return self._forcing(values, self._basis) * levels[:, self.periods.year - self.periods.year[0]]

    def _run(self, values: Values, transmission: Floats, counts: Floats, mean: Floats) -> Floats:
        p = self.get(values, "p")
        _renew(transmission, p, self._incubation, self._stage, counts, mean, 0, counts.shape[1])
        return mean

    def _growth(self, values: Values) -> Floats:
        """The dominant eigenvalue of the yearly matrix, by power iteration: the recursion itself."""
        year = Periods.of_years(2015, 2015, self.periods.unit)
        forcing = np.tile(self._forcing(values, _monthly_basis(year)), _GROWTH_YEARS)
        growth = []
        for level in self.levels(values).T:
            counts = np.full(forcing.shape, np.nan)
            counts[:, : len(year)] = 1
            mean = self._run(values, forcing * level[:, None], counts, np.zeros(forcing.shape))
            before, after = mean.reshape(len(mean), _GROWTH_YEARS, -1)[:, -2:].sum(axis=2).T
            growth.append(np.divide(after, before, out=np.zeros_like(after), where=before != 0))
        return np.column_stack(growth)


class RenewalTrend(Renewal):
    """u_y = u0 exp(-a y) + b, with y counted from the first year, times c from a change year on."""

    parameters: ClassVar = {
        "u0": Parameter("transmission above the floor in the first year", 1.84, -np.inf),
        "a": Parameter("rate of approach to the floor, per year", 0.65),
        "b": Parameter("the floor of mean transmission", 0.58),
        "c": Parameter("factor on transmission from the change year on", 1),
        "change_time": Parameter("a time in the change year", 1998),
    } | _COMMON
    quantities: ClassVar = Renewal.quantities | {
        "u": Quantity("the year's mean transmission", along="year"),
        "change_year": Quantity("the first year of changed transmission"),
    }

    def levels(self, values: Values) -> Floats:
        u0, a, b, c, time = (self.get(values, name)[:, None] for name in ("u0", "a", "b", "c", "change_time"))
        years = self.periods.years
        return (u0 * np.exp(-a * (years - years[0])) + b) * np.where(years >= np.floor(time), c, 1)

    def derive(self, values: Values) -> dict[str, Floats]:
        change = {"change_year": np.floor(values["change_time"])} if "change_time" in values else {}
        return super().derive(values) | {"u": self.levels(values)} | change


def _monthly_basis(periods: Periods) -> Floats:
    """Each month's part in each period's forcing. Shape (6, periods); every row averages 1/12."""
    if periods.unit == "month":
        return (periods.month == MONTHS[:, None]).astype(float)
    knots = np.concatenate([[MONTHS[0] - 1], MONTHS - 0.5, [MONTHS[-1]]])
    months = year_angle(periods.starts + 3 * DAY) * 12 / (2 * np.pi)
    bumps = np.sin(np.pi / 2 * np.array([np.interp(months, knots, peak) for peak in np.eye(8)[1:-1]])) ** 2
    return bumps / ((knots[2:] - knots[:-2]) / 2)[:, None]


@njit(cache=True, nogil=True, fastmath={"contract"})
def _renew(
    transmission: Floats,
    p: Floats,
    incubation: Floats,
    stage: float,
    counts: Floats,
    mean: Floats,
    start: int,
    stop: int,
) -> None:
    """Add to `mean` the onsets of infections from `start` up to `stop`; fill missing `counts` from it."""
    whole, size = int(stage), mean.shape[1]
    part = stage - whole
    mixture = np.empty(incubation.shape[1])
    for member in range(mean.shape[0]):
        for lag in range(mixture.size):
            mixture[lag] = p[member] * incubation[0, lag] + (1 - p[member]) * incubation[1, lag]
        for t in range(start, stop):
            if transmission[member, t] != 0 and t >= whole:
                earlier = counts[member, t - whole - 1] if t > whole else 0.0
                infections = transmission[member, t] * (
                    (1 - part) * counts[member, t - whole] + part * earlier
                )
                for ahead in range(uint64(min(mixture.size, size - t))):
                    mean[member, uint64(t) + ahead] += infections * mixture[ahead]
            if np.isnan(counts[member, t]):
                counts[member, t] = mean[member, t]
