"""Plausibility checks: warnings about counts that are well formed but may not mean what they should."""

import datetime

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import pdtr

from vivax_bayes._arrays import Floats
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY, Periods
from vivax_bayes.surveillance.notes import Reading, listed

# A run of counts that recurs is called a copy only if it is too long and too varied to recur by chance.
_COPIED_RUN_LENGTH = {"week": 20, "month": 10}  # periods
_MIN_DISTINCT_COUNTS = 6  # different positive counts in the run

# Running totals rise often and fall only by correction. Fewer rises than these could be a real season's.
_MIN_RISES_IN_YEAR = 6
_MIN_RISES_IN_SERIES = 12
_STEPS_PER_CORRECTION = 25

# The share of the recent level that the next count should reach. Each allows for a real seasonal decline.
_WEEKLY_CARRYOVER = 0.75
_MONTHLY_CARRYOVER_IN_SEASON = 0.5  # March to September
_MONTHLY_CARRYOVER_OFF_SEASON = 0.1
# A count looks incomplete only if it is low both in proportion and beyond Poisson noise.
_MAX_INCOMPLETE_SHARE = 0.6  # of the expected count
_MAX_INCOMPLETE_P_VALUE = 0.01
# Zeros at a series' end look unfilled if the same periods had this many cases a year before. Even after a
# fall by three quarters, none would then be less likely than one in a hundred.
_MIN_CASES_A_YEAR_BEFORE = 20

_LATE_DAYS = 14  # days after a period's end in which its reports are taken to be still arriving


def check_plausibility(periods: Periods, counts: Floats, reading: Reading, *, sequel: bool = False) -> None:
    """Add a warning to `reading` for each way in which a series of counts looks implausible.

    The counts may be all zero, cover one season only, repeat a season, be cumulative or end incompletely.

    Parameters
    ----------
    periods
        The weeks, months or years of the series.
    counts
        The cases in each period, NaN where missing. Shape (periods,).
    reading
        The record that gathers the warnings.
    sequel
        Whether the counts extend an earlier series, so that being short or all zero is no fault.
    """
    if not np.nansum(counts):
        if sequel:
            return
        text = (
            "every count is zero, so the data say nothing of transmission. Check the column and the region."
        )
        reading.note("all-zero", text, warning=True)
        return
    warnings = {"single-season": "" if sequel else _single_season_warning(periods, counts)}
    if periods.unit != "year":
        warnings["repeated"] = _copied_season_warning(periods, counts)
        warnings["cumulative"] = _cumulative_warning(periods, counts)
        incomplete = _incomplete_end_warning(periods, counts)
        warnings["incomplete"] = incomplete or unfilled_end_warning(periods, counts)
    for kind, text in warnings.items():
        if text:
            reading.note(kind, text, warning=True)


def check_recency(cases: Cases, reading: Reading) -> None:
    """Add a warning to `reading` if reports may still be arriving for the last counts of a series.

    Nothing is said if the day of the download is known, or if the data are synthetic.
    """
    periods = cases.periods
    now = today()
    recent = (periods.ends >= now - _LATE_DAYS * DAY) & ~np.isnan(cases.counts)
    if cases.as_of is not None or cases.synthetic or not recent.any():
        return
    if periods.starts[-1] > now:
        text = (
            f"it has counts for {periods.unit}s that have not begun. To leave them out, give --as-of {now}."
        )
    else:
        text = (
            f"the last {periods.unit}, from {periods.starts[-1]}, is so recent that reports may still be "
            f"arriving. To allow for that, give the day of the download, as in --as-of {now}."
        )
    reading.note("recent", text, warning=True)


def after_download_warning(day: np.datetime64) -> str:
    """Return the warning for a table that has cases after `day`, on which it was said to be downloaded."""
    return (
        f"it has cases after its download on {day}, so its earlier counts may be complete, and allowing for "
        f"late reports would inflate them. Correct --as-of or, if it is right, also give --until {day}."
    )


def first_unfilled_period(periods: Periods, counts: Floats) -> int | None:
    """Find where a series of weekly or monthly `counts` ends in zeros that may stand for time still to come.

    A table of the current year often has 0 for its remaining months. The result is the index of the first of
    the closing zeros if the same periods had many cases a year before, and otherwise None.
    """
    first = int(np.flatnonzero(counts > 0).max(initial=-1)) + 1
    zeros = first + np.flatnonzero(counts[first:] == 0)
    a_year_before = zeros - (52 if periods.unit == "week" else 12)
    if np.nansum(counts[a_year_before[a_year_before >= 0]]) < _MIN_CASES_A_YEAR_BEFORE:
        return None
    return int(zeros[0])


def unfilled_end_warning(periods: Periods, counts: Floats) -> str:
    """Return a warning if weekly or monthly `counts` end in zeros that look unfilled, or else ``""``."""
    first = first_unfilled_period(periods, counts)
    if first is None:
        return ""
    start = periods.starts[first]
    return (
        f"every {periods.unit} from {start} on has 0 cases, unlike the year before, and is taken to have had "
        f"none. If they were still to come, give the download's day as --as-of, or --until {start - DAY}."
    )


def today() -> np.datetime64:
    """Return today's date in the computer's time zone."""
    return np.datetime64(datetime.date.today())


def _single_season_warning(periods: Periods, counts: Floats) -> str:
    """Return a warning if at most one year has counts from May to October, and otherwise ``""``.

    `counts` has the cases in each period, NaN where missing. A yearly count covers its season.
    """
    observed = ~np.isnan(counts)
    if periods.unit != "year":
        observed &= (periods.month >= 5) & (periods.month <= 10)
    if np.unique(periods.year[observed]).size > 1:
        return ""
    return (
        "the counts cover a single season at most. Long-latency cases come from the year before, so the "
        "results will rest mostly on the priors. Add earlier years if you can."
    )


def _copied_season_warning(periods: Periods, counts: Floats) -> str:
    """Return a warning if a long, varied run of counts recurs exactly in a later year, and otherwise ``""``.

    `counts` has the cases in each week or month, NaN where missing. The copy may be shifted in its year.
    """
    length = _COPIED_RUN_LENGTH[periods.unit]
    first_start_by_run: dict[bytes, int] = {}
    original_by_copy: dict[int, int] = {}
    if counts.size <= length:
        return ""
    for start, run in enumerate(sliding_window_view(counts, length)):
        if np.unique(run[run > 0]).size >= _MIN_DISTINCT_COUNTS and not np.isnan(run).any():
            earlier = first_start_by_run.setdefault(run.tobytes(), start)
            original_year = int(periods.year[earlier + length // 2])
            copy_year = int(periods.year[start + length // 2])
            if copy_year > original_year:
                original_by_copy.setdefault(copy_year, original_year)
    if not original_by_copy:
        return ""
    copies = listed(f"{copy} repeats {original}" for copy, original in original_by_copy.items())
    return (
        f"{copies}, {periods.unit} for {periods.unit}. One may have been copied by mistake; check the source."
    )


def _cumulative_warning(periods: Periods, counts: Floats) -> str:
    """Return a warning if weekly or monthly `counts` look like running totals, and otherwise ``""``.

    They do if they rise often and hardly ever fall within a year that is observed until October, past the
    season's peak, or if they rise often and never fall in the whole series.
    """
    rising_years = []
    for year in periods.years:
        known = (periods.year == year) & ~np.isnan(counts)
        # A year's first and last weeks may belong to the running total of its neighbour.
        steps = np.diff(counts[known][1:-1] if periods.unit == "week" else counts[known])
        past_peak = known.any() and periods.month[known].max() >= 10
        rises_often = (steps > 0).sum() >= _MIN_RISES_IN_YEAR
        rarely_falls = (steps < 0).sum() <= steps.size // _STEPS_PER_CORRECTION
        if past_peak and rises_often and rarely_falls:
            rising_years.append(year)
    steps = np.diff(counts[~np.isnan(counts)])
    if not rising_years and ((steps < 0).any() or (steps > 0).sum() < _MIN_RISES_IN_SERIES):
        return ""
    where = f"in {listed(rising_years)} " if rising_years else ""
    return f"the counts {where}keep rising, and look cumulative. Give the new cases of each {periods.unit}."


def _incomplete_end_warning(periods: Periods, counts: Floats) -> str:
    """Return a warning if a series ends far below what the periods before suggest, and otherwise ``""``.

    `counts` has the cases in each week or month, NaN where missing, and at least one is positive. The count
    that is tested is the one after the last positive count, or the very last if that is positive.
    """
    last = min(int(np.flatnonzero(counts > 0)[-1]) + 1, counts.size - 1)
    before = counts[max(last - 3, 0) : last]
    if np.isnan(before).all():
        return ""
    if periods.unit == "week":
        expected = min(np.nanmean(before), before[~np.isnan(before)][-1]) * _WEEKLY_CARRYOVER
    elif 3 <= periods.month[last] <= 9:
        expected = np.nan_to_num(before[-1]) * _MONTHLY_CARRYOVER_IN_SEASON
    else:
        expected = np.nan_to_num(before[-1]) * _MONTHLY_CARRYOVER_OFF_SEASON
    is_low = counts[last] < _MAX_INCOMPLETE_SHARE * expected
    if not (is_low and pdtr(counts[last], expected) < _MAX_INCOMPLETE_P_VALUE):
        return ""
    earlier = listed(f"{count:.0f}" for count in before if count >= 0)
    which = f"the last {periods.unit}" if last == counts.size - 1 else f"each {periods.unit}"
    return (
        f"{which}, from {periods.starts[last]}, looks incomplete: {counts[last]:.0f} after "
        f"{earlier}. If reports are still arriving, leave it blank or give "
        f"--until {periods.starts[last] - DAY}."
    )
