"""Doubts about a series of counts that is well formed but may not mean what it should."""

import datetime

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import pdtr

from vivax_bayes._arrays import Floats
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY, Periods
from vivax_bayes.surveillance.notes import Reading, listed

_COPIED_RUN = {"week": 20, "month": 10}
_COPIED_VALUES = 6
_SURPRISE = 0.01
_LATE_DAYS = 14


def check_sense(periods: Periods, counts: Floats, reading: Reading, *, sequel: bool = False) -> None:
    """Note each doubt as a warning. A `sequel` adds to an earlier series, so it may say little by itself."""
    if not np.nansum(counts):
        if sequel:
            return
        text = (
            "every count is zero, so the data say nothing of transmission. Check the column and the region."
        )
        reading.note("all-zero", text, warning=True)
        return
    doubts = {"single-season": "" if sequel else _single_season(periods, counts)}
    if periods.unit != "year":
        doubts["repeated"] = _repeated(periods, counts)
        doubts["cumulative"] = _cumulative(periods, counts)
        doubts["incomplete"] = _incomplete(periods, counts)
    for kind, text in doubts.items():
        if text:
            reading.note(kind, text, warning=True)


def check_recency(cases: Cases, reading: Reading) -> None:
    """Warn if reports may still be arriving for the last counts, and the download has no date."""
    periods, now = cases.periods, today()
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


def after_download(day: np.datetime64) -> str:
    """The doubt about a table with cases that its download could not have held."""
    return (
        f"it has cases after its download on {day}, so its earlier counts may be complete, and allowing for "
        f"late reports would inflate them. Correct --as-of or, if it is right, also give --until {day}."
    )


def today() -> np.datetime64:
    """Today's date where the user is."""
    return np.datetime64(datetime.date.today())


def _single_season(periods: Periods, counts: Floats) -> str:
    in_season = (periods.month >= 5) & (periods.month <= 10) if periods.unit != "year" else True
    if np.unique(periods.year[in_season & ~np.isnan(counts)]).size > 1:
        return ""
    return (
        "the counts cover a single season at most. Long-latency cases come from the year before, so the "
        "results will rest mostly on the priors. Add earlier years if you can."
    )


def _repeated(periods: Periods, counts: Floats) -> str:
    """A varied run of counts that comes again in a later year, even if shifted by a week."""
    length = _COPIED_RUN[periods.unit]
    seen: dict[bytes, int] = {}
    pairs: dict[int, int] = {}
    if counts.size <= length:
        return ""
    for start, run in enumerate(sliding_window_view(counts, length)):
        if np.unique(run[run > 0]).size >= _COPIED_VALUES and not np.isnan(run).any():
            earlier = seen.setdefault(run.tobytes(), start)
            first, second = periods.year[[earlier + length // 2, start + length // 2]]
            if second > first:
                pairs.setdefault(int(second), int(first))
    if not pairs:
        return ""
    copies = listed(f"{second} repeats {first}" for second, first in pairs.items())
    return (
        f"{copies}, {periods.unit} for {periods.unit}. One may have been copied by mistake; check the source."
    )


def _cumulative(periods: Periods, counts: Floats) -> str:
    """Years in which the counts rise often and, but for a rare correction, never fall."""
    rising = []
    for year in periods.years:
        known = (periods.year == year) & ~np.isnan(counts)
        steps = np.diff(counts[known][1:-1] if periods.unit == "week" else counts[known])
        past_peak = known.any() and periods.month[known].max() >= 10
        if past_peak and (steps > 0).sum() >= 6 and (steps < 0).sum() <= steps.size // 25:
            rising.append(year)
    steps = np.diff(counts[~np.isnan(counts)])
    if not rising and ((steps < 0).any() or (steps > 0).sum() < 12):
        return ""
    where = f"in {listed(rising)} " if rising else ""
    return f"the counts {where}keep rising, and look cumulative. Give the new cases of each {periods.unit}."


def _incomplete(periods: Periods, counts: Floats) -> str:
    """A last count, or a last run of zeros, that is far below what the periods before it promise."""
    last = min(int(np.flatnonzero(counts > 0)[-1]) + 1, counts.size - 1)
    before = counts[max(last - 3, 0) : last]
    if np.isnan(before).all():
        return ""
    if periods.unit == "week":
        expected = min(np.nanmean(before), before[~np.isnan(before)][-1]) * 0.75
    else:
        expected = np.nan_to_num(before[-1]) * (0.5 if 3 <= periods.month[last] <= 9 else 0.1)
    if not (counts[last] < 0.6 * expected and pdtr(counts[last], expected) < _SURPRISE):
        return ""
    earlier = listed(f"{count:.0f}" for count in before if count >= 0)
    which = f"the last {periods.unit}" if last == counts.size - 1 else f"each {periods.unit}"
    return (
        f"{which}, from {periods.starts[last]}, looks incomplete: {counts[last]:.0f} after "
        f"{earlier}. If reports are still arriving, leave it blank or give "
        f"--until {periods.starts[last] - DAY}."
    )
