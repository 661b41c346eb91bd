"""Reports of weekly counts, by the day on which each came in; and the reporting triangle that they make."""

from dataclasses import dataclass, replace

import numpy as np

from vivax_bayes._arrays import Days, Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY, Periods
from vivax_bayes.surveillance.late.delay import AGE_BEFORE_START, ReportingDelay

_MAX_WEEKS = 130  # rows of a triangle; older weeks say little about the present delay
AGES = 27  # columns of a triangle, a week apart; a count is taken as final after half a year
_MAX_SNAPSHOT_GAP = 15  # days; a count is interpolated across one missed weekly download, and no more


@dataclass(frozen=True, eq=False)
class Triangle:
    """A reporting triangle: each week's cumulative count, by the week's age when it was counted.

    Attributes
    ----------
    periods
        The weeks. The last one holds the day `as_of`, and is at the first age.
    ages
        Days since a week's last day, seven apart. Shape (ages,).
    counts
        NaN where unknown or yet to come. Shape (weeks, ages).
    latest, reached
        Each week's count when it was last listed, and the index of its nearest age then. Shape (weeks,).
    as_of
        The day whose knowledge this is.
    """

    periods: Periods
    ages: Ints
    counts: Floats
    latest: Floats
    reached: Ints
    as_of: np.datetime64


@dataclass(frozen=True, eq=False)
class Reports:
    """Changes to weekly counts, each with the day on which it was reported.

    Attributes
    ----------
    week, day, added
        The first day of the week that changed, the day of the report, and the cases added, which may be
        zero or negative. Shape (changes,).
    snapshots
        If true, a week's count is known only on the days of its own changes. Otherwise all counts are known
        on every day from the first change.
    source, synthetic
        The file's name, and whether its counts are made up.
    """

    week: Days
    day: Days
    added: Floats
    snapshots: bool
    source: str
    synthetic: bool = False

    @classmethod
    def of_download(cls, cases: Cases, as_of: np.datetime64) -> "Reports":
        """Return the reports that one download of weekly `cases` makes, all dated by the day `as_of`."""
        known = np.isfinite(cases.counts)
        days = np.full(known.sum(), as_of)
        return cls(
            cases.periods.starts[known], days, cases.counts[known], True, cases.source, cases.synthetic
        )

    def known_on(self, day: np.datetime64) -> "Reports":
        """Return only the reports made on or before `day`, or raise an InputError if there are none."""
        kept = self.day <= day
        if not kept.any():
            raise InputError(f"{self.source} has no report by {day}. Give --as-of {self.day.min()} or later.")
        return replace(self, week=self.week[kept], day=self.day[kept], added=self.added[kept])

    def triangle(self, day: np.datetime64, delay: ReportingDelay) -> Triangle:
        """Build the reporting triangle of the last 130 weeks at most, as it was known on `day`.

        For snapshots, it is as known at the last one by then, and a count is taken to have grown between
        two of them in step with the reporting `delay`.
        """
        known = self.known_on(day)
        as_of = known.day.max() if self.snapshots else day
        size = int((as_of - known.week.min()) // (7 * DAY)) + 1
        periods = Periods(known.week.min() + 7 * DAY * max(size - _MAX_WEEKS, 0), min(size, _MAX_WEEKS))
        ages = int((as_of - periods.ends[-1]) // DAY) + 7 * np.arange(AGES)
        days = np.unique(known.day) if self.snapshots else as_of - 7 * DAY * np.arange(len(periods))[::-1]
        days = days[days >= max(periods.first, known.day.min())]
        counts_by_day = known._counts_on(periods, days)
        ages_by_day = (days - periods.ends[:, None]).astype(np.int64)
        all_ages = np.arange(AGE_BEFORE_START, ages_by_day.max() + 1)
        # The slope keeps the curve rising where the delay's is flat, as interpolation along it needs.
        progress = delay.share_at(all_ages) + 1e-6 * all_ages

        counts = np.full((len(periods), AGES), np.nan)
        latest = np.full(len(periods), np.nan)
        reached = np.zeros(len(periods), dtype=np.int64)
        for week, listed in enumerate(np.isfinite(counts_by_day) & (ages_by_day > AGE_BEFORE_START)):
            if listed.any():
                week_ages = ages_by_day[week, listed]
                week_counts = counts_by_day[week, listed]
                counts[week] = _interpolate_counts(ages, week_ages, week_counts, progress)
                latest[week] = week_counts[-1]
                reached[week] = np.abs(ages - week_ages[-1]).argmin()
        return Triangle(periods, ages, counts, latest, reached, as_of)

    def _counts_on(self, periods: Periods, days: Days) -> Floats:
        """Return the cumulative count of each week in `periods`, as known on each of some ascending `days`.

        It is NaN where a snapshot does not list the week. Shape (weeks, days).
        """
        inside = self.week >= periods.first
        rows = (self.week[inside] - periods.first) // (7 * DAY)
        columns = np.searchsorted(days, self.day[inside])
        added = np.zeros((len(periods), days.size))
        np.add.at(added, (rows, columns), self.added[inside])
        known = np.full(added.shape, not self.snapshots)
        known[rows, columns] = True
        return np.where(known, added.cumsum(axis=1), np.nan)


def _interpolate_counts(wanted: Ints, ages: Ints, counts: Floats, progress: Floats) -> Floats:
    """Interpolate one week's cumulative count at other ages than those at which it was seen.

    Parameters
    ----------
    wanted
        The ages to estimate it at, in days since the week's end.
    ages, counts
        The ascending ages at which it was seen, and its count at each.
    progress
        The share expected to be in at every age from `AGE_BEFORE_START`. The count is linear in this.

    Returns
    -------
    Floats
        The count at each wanted age. It is NaN after the last age seen, in a gap of over 15 days, and
        before the first age seen, except for the few days before it if that was within a week of the end.
    """
    earliest = min(ages[0], max(ages[0] - 6, 0)) if ages[0] <= 7 else ages[0]
    ages = np.append(AGE_BEFORE_START, ages)
    counts = np.append(0, counts)
    clipped = np.minimum(wanted, ages[-1])
    after = np.searchsorted(ages, clipped)
    near = (ages[after] == wanted) | (ages[after] - ages[after - 1] <= _MAX_SNAPSHOT_GAP)
    interpolated = np.interp(progress[clipped - AGE_BEFORE_START], progress[ages - AGE_BEFORE_START], counts)
    return np.where(near & (wanted >= earliest) & (wanted <= ages[-1]), interpolated, np.nan)
