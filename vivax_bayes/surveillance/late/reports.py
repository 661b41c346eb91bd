"""What was known of each week, and when; and the same as a triangle of weeks by age."""

from dataclasses import dataclass, replace

import numpy as np

from vivax_bayes._arrays import Days, Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY, Periods
from vivax_bayes.surveillance.late.delay import UNBEGUN, ReportingDelay

WEEKS, AGES = 130, 27
_WIDEST_GAP = 15


@dataclass(frozen=True, eq=False)
class Triangle:
    """Each week's count at `ages` seven days apart, NaN where unknown or yet to come.

    The last week holds the day `as_of`, and is at the first age. `counts` has shape (weeks, ages), and
    `latest` is each week's count when it was last listed, at the age with the index `reached`.
    """

    periods: Periods
    ages: Ints
    counts: Floats
    latest: Floats
    reached: Ints
    as_of: np.datetime64


@dataclass(frozen=True, eq=False)
class Reports:
    """Changes to weekly counts: on each `day`, so many were `added` to the `week` that starts then.

    With `snapshots`, a week's count is known only on the days of its own changes, which may be zero.
    Otherwise all counts are known on every day from the first change.
    """

    week: Days
    day: Days
    added: Floats
    snapshots: bool
    source: str
    synthetic: bool = False

    @classmethod
    def of_download(cls, cases: Cases, as_of: np.datetime64) -> "Reports":
        """One snapshot, of a weekly series."""
        known = np.isfinite(cases.counts)
        days = np.full(known.sum(), as_of)
        return cls(
            cases.periods.starts[known], days, cases.counts[known], True, cases.source, cases.synthetic
        )

    def known_on(self, day: np.datetime64) -> "Reports":
        """Without what came later."""
        kept = self.day <= day
        if not kept.any():
            raise InputError(f"{self.source} has no report by {day}. Give --as-of {self.day.min()} or later.")
        return replace(self, week=self.week[kept], day=self.day[kept], added=self.added[kept])

    def triangle(self, day: np.datetime64, shape: ReportingDelay) -> Triangle:
        """The last `WEEKS` weeks as known on a day or, for snapshots, at the last one by then.

        Between snapshots a count is taken to have grown as `shape` says.
        """
        known = self.known_on(day)
        as_of = known.day.max() if self.snapshots else day
        size = int((as_of - known.week.min()) // (7 * DAY)) + 1
        periods = Periods(known.week.min() + 7 * DAY * max(size - WEEKS, 0), min(size, WEEKS))
        ages = int((as_of - periods.ends[-1]) // DAY) + 7 * np.arange(AGES)
        days = np.unique(known.day) if self.snapshots else as_of - 7 * DAY * np.arange(len(periods))[::-1]
        days = days[days >= max(periods.first, known.day.min())]
        states, counts = known._states(periods, days), np.full((len(periods), AGES), np.nan)
        seen = (days - periods.ends[:, None]).astype(np.int64)
        latest, reached = np.full(len(periods), np.nan), np.zeros(len(periods), dtype=np.int64)
        # The slope keeps the scale rising where the shape is flat.
        every = np.arange(UNBEGUN, seen.max() + 1)
        scale = shape.share_at(every) + 1e-6 * every
        for week, own in enumerate(np.isfinite(states) & (seen > UNBEGUN)):
            if own.any():
                counts[week] = _at_ages(ages, seen[week, own], states[week, own], scale)
                latest[week], reached[week] = (
                    states[week, own][-1],
                    np.abs(ages - seen[week, own][-1]).argmin(),
                )
        return Triangle(periods, ages, counts, latest, reached, as_of)

    def _states(self, periods: Periods, days: Days) -> Floats:
        """Each week's count on some days. Shape (weeks, days)."""
        inside = self.week >= periods.first
        cell = (self.week[inside] - periods.first) // (7 * DAY), np.searchsorted(days, self.day[inside])
        added, listed = np.zeros((2, len(periods), days.size))
        np.add.at(added, cell, self.added[inside])
        listed[cell] = 1
        return np.where((listed > 0) | (not self.snapshots), added.cumsum(axis=1), np.nan)


def _at_ages(wanted: Ints, ages: Ints, counts: Floats, scale: Floats) -> Floats:
    """One week's counts at other ages, where they lie between two near enough, or just before the first."""
    earliest = min(ages[0], max(ages[0] - 6, 0)) if ages[0] <= 7 else ages[0]
    ages, counts = np.append(UNBEGUN, ages), np.append(0, counts)
    within = np.minimum(wanted, ages[-1])
    after = np.searchsorted(ages, within)
    near = (ages[after] == wanted) | (ages[after] - ages[after - 1] <= _WIDEST_GAP)
    found = np.interp(scale[within - UNBEGUN], scale[ages - UNBEGUN], counts)
    return np.where(near & (wanted >= earliest) & (wanted <= ages[-1]), found, np.nan)
