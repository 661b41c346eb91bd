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
from numba import uint64
from scipy.special import gammainc, ndtr

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._compiling import entry_point, subroutine
from vivax_bayes._simd import (
    KERNEL_OPTIONS,
    LANES,
    WIDTH,
    Vector,
    allocate_aligned,
    any_less,
    broadcast,
    from_blocks,
    in_blocks,
    load,
    store,
    where_less,
)
from vivax_bayes._threads import map_chunks
from vivax_bayes.series.periods import DAY, Periods, new_year
from vivax_bayes.transmission.climate import year_angle
from vivax_bayes.transmission.simulator import (
    BACKGROUND,
    DAYS_A_YEAR,
    Change,
    Noise,
    Parameter,
    Quantity,
    Simulator,
    Values,
    batch_size,
    rows,
)

MONTHS = np.arange(5, 11)  # those with transmission: May to October
_MONTH_DAYS = DAYS_A_YEAR / 12
_MOSQUITO_STAGE_DAYS = 30  # the paper's one month, for counts by week
_INCUBATION_MONTHS = 24  # the longest incubation, as in the paper
_INCUBATION_WEEKS = 104  # the same, for counts by week
_GROWTH_YEARS = 16  # steps of the power iteration; more converge further, and cost in proportion
_REFERENCE_YEAR = 2015  # the year whose periods that iteration repeats
_SHARED_PARAMETERS = {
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
    """The renewal model with a free level of transmission for each year."""

    parameters: ClassVar = {
        "u": Parameter("the year's mean transmission", 0.58, along="year")
    } | _SHARED_PARAMETERS
    quantities: ClassVar = {
        "growth": Quantity("R_y: yearly growth of cases if the year's transmission lasted", along="year"),
        "w": Quantity("seasonal forcing, averaging 1 over twelve months", along="month"),
    }
    levers: ClassVar = frozenset({"days_saved", "biting", "mosquitoes"})
    feeds_on_counts: ClassVar = True

    @property
    def coords(self) -> dict[str, Ints]:
        """The labels of the years, and of the months with transmission."""
        return super().coords | {"month": MONTHS}

    @cached_property
    def first_scored(self) -> int:
        """The index of the first period that the model predicts.

        Before it come a year of history, and enough more to hold one whole season from its April.
        """
        periods = self.periods
        starts_by_april = periods.month[0] <= 4
        season_end = new_year(periods.years[0] + (1 if starts_by_april else 2))
        a_year_on = periods.anchors[0] + 364 * DAY
        return int(np.searchsorted(periods.anchors, max(season_end, a_year_on)))

    def levels(self, values: Values) -> Floats:
        """Return each year's mean transmission u_y, in infections per case. Shape (n, years)."""
        return self.get(values, "u")

    def expected(self, values: Values, change: Change | None = None) -> Floats:
        """Return the expected cases in each period, given the observed counts before it. Shape (n, periods).

        A missing count is replaced by its expectation. An intervention `change` scales transmission, and
        gives NaN if it saves the whole infectious period.
        """
        levels = self.levels(values)
        if change is not None:
            period_left = 1 - self.get(values, "gamma")[:, None] * change.days_saved
            levels = (
                levels * np.where(period_left > 0, period_left, np.nan) * change.biting**2 * change.mosquitoes
            )

        def solve_piece(members: slice) -> Floats:
            """Return the expected cases for a slice of the batch. Shape (members, periods)."""
            piece_values = rows(values, members)
            counts = np.tile(self._history, (members.stop - members.start, 1))
            mean = np.zeros(counts.shape) + self.background(piece_values)
            transmission = self._transmission(piece_values, levels[members])
            p = self.get(piece_values, "p")
            stage = self._mosquito_stage
            _run_renewal_equation(transmission, p, self._incubation, stage, counts, mean, 0, counts.shape[1])
            return mean

        return map_chunks(solve_piece, batch_size(values))

    def generate(self, values: Values, noise: Noise, start: int) -> Floats:
        """Draw random counts from period `start` on, each feeding later ones. Shape (n, periods - start).

        `noise` draws counts about their expectations. Periods are drawn one mosquito stage at a time, since
        cases within a stage cannot infect one another.
        """
        counts = np.tile(self._history, (batch_size(values), 1))
        transmission = self._transmission(values, self.levels(values))
        mean = np.zeros(counts.shape) + self.background(values)
        p = self.get(values, "p")
        stage = self._mosquito_stage
        _run_renewal_equation(transmission, p, self._incubation, stage, counts, mean, 0, start)
        for first in range(start, len(self.periods), int(stage)):
            stop = min(first + int(stage), len(self.periods))
            _run_renewal_equation(transmission, p, self._incubation, stage, counts, mean, first, stop)
            # Periods before the first scored one have no history to expect from, so keep the given level.
            seeded = max(first, min(self.first_scored, stop))
            mean[:, first:seeded] = self._history[first:seeded]
            counts[:, first:stop] = noise(mean[:, first:stop])
        return counts[:, start:]

    def derive(self, values: Values) -> dict[str, Floats]:
        """Return each year's "growth" R_y, shape (n, years), and the monthly forcing "w", shape (n, 6)."""
        season = self.get(values, "season")
        growth = map_chunks(lambda members: self._yearly_growth(rows(values, members)), batch_size(values))
        return {"growth": growth, "w": 12 * season / season.sum(axis=1, keepdims=True)}

    def derive_again(
        self, values: Values, earlier: Simulator, derived: Values, rng: np.random.Generator | None
    ) -> dict[str, Floats]:
        """Return what the batch gave before, as neither counts nor weather enter the derived quantities."""
        if type(self).derive is not Renewal.derive or rng is not None:
            return super().derive_again(values, earlier, derived, rng)
        return {name: derived[name] for name in Renewal.quantities}

    def redundancy(self, free: Collection[str]) -> int:
        """Count the `free` directions that counts cannot inform: the scale of "season", and "gamma"."""
        return len({"season", "gamma"}.intersection(free))

    @property
    def _mosquito_stage(self) -> float:
        """The time from a case to the infections that it causes, in periods (weeks or months)."""
        return _MOSQUITO_STAGE_DAYS / 7 if self.periods.unit == "week" else 1.0

    @cached_property
    def _incubation(self) -> Floats:
        """The chance of each lag, in periods, under the short and the long incubation. Shape (2, lags)."""
        if self.periods.unit == "week":
            days = np.maximum(7 * (np.arange(_INCUBATION_WEEKS + 1) - 0.5), 0)
        else:
            days = _MONTH_DAYS * np.arange(_INCUBATION_MONTHS + 1)
        mean = self.fixed["short_mean"]
        sd = self.fixed["short_sd"]
        short = gammainc((mean / sd) ** 2, days * mean / sd**2)
        long = ndtr((days - self.fixed["long_mean"]) / self.fixed["long_sd"])
        return np.diff([short, long])

    @cached_property
    def _basis(self) -> Floats:
        """The weight of each month from May to October in each period's forcing. Shape (6, periods)."""
        return _monthly_basis(self.periods)

    @cached_property
    def _history(self) -> Floats:
        """The counts, with any gaps before the first scored period filled in. Shape (periods,).

        Those periods have nothing to expect from, so gaps are interpolated. If they have no count at all,
        `initial_cases` are spread over the season.
        """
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
        """Return the seasonal forcing w in each period, averaging 1 over a year. Shape (n, periods).

        `basis`, of shape (6, periods), is the weight of each month of the parameter "season" in each period.
        """
        season = self.get(values, "season")
        return (12 * season / season.sum(axis=1, keepdims=True)) @ basis

    def _transmission(self, values: Values, levels: Floats) -> Floats:
        """Return the infections per case in each period, of shape (n, periods).

        They are the seasonal forcing times the yearly `levels`, of shape (n, years).
        """
        return self._forcing(values, self._basis) * levels[:, self.periods.year - self.periods.year[0]]

    def _yearly_growth(self, values: Values) -> Floats:
        """Return R_y, the yearly growth of cases if each year's transmission lasted. Shape (n, years).

        It is the dominant eigenvalue of the matrix that advances cases by a year. Running the renewal
        equation for many such years is a power iteration for it.
        """
        year = Periods.of_years(_REFERENCE_YEAR, _REFERENCE_YEAR, self.periods.unit)
        forcing = in_blocks(self._forcing(values, _monthly_basis(year)))
        p = self.get(values, "p")[:, None]
        mixture = in_blocks(p * self._incubation[0] + (1 - p) * self._incubation[1])
        levels = in_blocks(self.levels(values))
        onsets = allocate_aligned(_GROWTH_YEARS * forcing.shape[1] + mixture.shape[1])
        _replace_levels_by_growth(levels, forcing, mixture, self._mosquito_stage, onsets)
        return from_blocks(levels, len(p))


class RenewalTrend(Renewal):
    """u_y = u0 exp(-a y) + b, with y counted from the first year, times c from a change year on."""

    parameters: ClassVar = {
        "u0": Parameter("transmission above the floor in the first year", 1.84, -np.inf),
        "a": Parameter("rate of approach to the floor, per year", 0.65),
        "b": Parameter("the floor of mean transmission", 0.58),
        "c": Parameter("factor on transmission from the change year on", 1),
        "change_time": Parameter("a time in the change year", 1998),
    } | _SHARED_PARAMETERS
    quantities: ClassVar = Renewal.quantities | {
        "u": Quantity("the year's mean transmission", along="year"),
        "change_year": Quantity("the first year of changed transmission"),
    }

    def levels(self, values: Values) -> Floats:
        """Return each year's mean transmission, u0 exp(-a y) + b, times c from the change year on.

        y counts years from the first. The result has shape (n, years).
        """
        u0 = self.get(values, "u0")[:, None]
        a = self.get(values, "a")[:, None]
        b = self.get(values, "b")[:, None]
        c = self.get(values, "c")[:, None]
        change_year = np.floor(self.get(values, "change_time")[:, None])
        years = self.periods.years
        return (u0 * np.exp(-a * (years - years[0])) + b) * np.where(years >= change_year, c, 1)

    def derive(self, values: Values) -> dict[str, Floats]:
        """Return the renewal model's derived quantities, and each year's transmission "u", by name.

        "change_year", of shape (n,), is added if the time of the change is inferred.
        """
        derived = super().derive(values) | {"u": self.levels(values)}
        if "change_time" in values:
            derived["change_year"] = np.floor(values["change_time"])
        return derived


def _monthly_basis(periods: Periods) -> Floats:
    """Return the weight of each month from May to October in each period's seasonal forcing.

    The shape is (6, periods), and every row averages 1/12. A row is an indicator for months, and a smooth
    bump about the month's middle for weeks.
    """
    if periods.unit == "month":
        return (periods.month == MONTHS[:, None]).astype(float)
    knots = np.concatenate([[MONTHS[0] - 1], MONTHS - 0.5, [MONTHS[-1]]])
    months = year_angle(periods.starts + 3 * DAY) * 12 / (2 * np.pi)
    triangles = np.array([np.interp(months, knots, peak) for peak in np.eye(knots.size)[1:-1]])
    bumps = np.sin(np.pi / 2 * triangles) ** 2
    return bumps / ((knots[2:] - knots[:-2]) / 2)[:, None]


@entry_point("the renewal model", fastmath={"contract"})
def _run_renewal_equation(
    transmission: Floats,
    p: Floats,
    incubation: Floats,
    stage: float,
    counts: Floats,
    mean: Floats,
    start: int,
    stop: int,
) -> None:
    """Add to `mean`, in place, the expected onsets of infections in periods `start` up to `stop`.

    Parameters
    ----------
    transmission
        Infections in each period per case one mosquito stage earlier. Shape (n, periods).
    p
        The share of infections with the short incubation. Shape (n,).
    incubation
        The chance of each lag, in periods, under the short and the long incubation. Shape (2, lags).
    stage
        The mosquito stage, in periods. A fraction is interpolated between two counts.
    counts
        Cases. Shape (n, periods). A NaN in those periods is replaced in place by its `mean`.
    mean
        The expected cases so far. Shape (n, periods).
    start, stop
        The first period of infection, and the one after the last.
    """
    whole_lag = int(stage)
    n_periods = mean.shape[1]
    fraction = stage - whole_lag
    mixture = np.empty(incubation.shape[1])
    for member in range(mean.shape[0]):
        for lag in range(mixture.size):
            mixture[lag] = p[member] * incubation[0, lag] + (1 - p[member]) * incubation[1, lag]
        for t in range(start, stop):
            if transmission[member, t] != 0 and t >= whole_lag:
                earlier = counts[member, t - whole_lag - 1] if t > whole_lag else 0.0
                infections = transmission[member, t] * (
                    (1 - fraction) * counts[member, t - whole_lag] + fraction * earlier
                )
                for ahead in range(uint64(min(mixture.size, n_periods - t))):
                    mean[member, uint64(t) + ahead] += infections * mixture[ahead]
            if np.isnan(counts[member, t]):
                counts[member, t] = mean[member, t]


@entry_point("the renewal model's growth", **KERNEL_OPTIONS)
def _replace_levels_by_growth(
    levels: Floats, forcing: Floats, mixture: Floats, stage: float, onsets: Floats
) -> None:
    """Run the renewal equation for `_GROWTH_YEARS` at each level of transmission, from one case a period.

    The growth is the last year's cases over those of the year before, or 0 if that has none.

    Parameters
    ----------
    levels, forcing, mixture
        For n parameter sets `in_blocks`: each year's transmission, the forcing of one year's periods, and the
        chance of each lag from infection to onset.
    stage
        The mosquito stage, in periods. A fraction is interpolated between two counts.
    onsets
        Work space, with a vector for each period of those years and each lag after them.
    """
    year = forcing.shape[1] // LANES
    whole_lag = int(stage)
    fraction = stage - whole_lag
    for block in range(len(levels)):
        chances = mixture[block]
        for level_start in range(0, levels.shape[1], LANES):
            for start in range(0, onsets.size, LANES):
                store(onsets, start, 0.0)
            for period in range(whole_lag, _GROWTH_YEARS * year):
                season = load(forcing[block], period % year * LANES)
                if not any_less(0.0, season):
                    continue
                source = period - whole_lag
                cases = _cases_since_seeding(onsets, source, year)
                earlier = _cases_since_seeding(onsets, source - 1, year)
                transmission = season * load(levels[block], level_start)
                infections = transmission * ((1 - fraction) * cases + fraction * earlier)
                for lag in range(uint64(0), uint64(chances.size), WIDTH):
                    onset = uint64(period) * WIDTH + lag
                    store(onsets, onset, load(onsets, onset) + infections * load(chances, lag))
            before = broadcast(0.0)
            after = broadcast(0.0)
            for period in range((_GROWTH_YEARS - 2) * year, (_GROWTH_YEARS - 1) * year):
                before = before + load(onsets, period * LANES)
                after = after + load(onsets, (period + year) * LANES)
            store(levels[block], level_start, where_less(0.0, before, after / before, 0.0 * before))


@subroutine(forceinline=True, **KERNEL_OPTIONS)
def _cases_since_seeding(onsets: Floats, period: int, year: int) -> Vector:
    """Return a period's cases: none before the first, one throughout a seeded `year`, and then `onsets`."""
    if period < year:
        return broadcast(1.0 if period >= 0 else 0.0)
    return load(onsets, period * LANES)
