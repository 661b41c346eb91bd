"""Finding a typing slip in an update: one count that has gained or lost a digit, as 310 for 31.

One such count can double a season's forecast, yet it changes too few periods to look like another series.
Each changed or new count is therefore set against what it was and against the counts around it.
"""

from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.series import Cases

# Periods on each side whose counts show what is ordinary at that time.
_NEIGHBOURS = {"week": 2, "month": 1, "year": 1}
_PERIODS_A_YEAR = {"week": 365.25 / 7, "month": 12, "year": 1}
# A slipped digit multiplies a count by about ten. A revision is suspect at a lower factor than a new count,
# since late reports add little once they are allowed for, while an outbreak can rise fast.
_REVISION_FACTOR = 2
_NEW_COUNT_FACTOR = 5
_MARGIN = 15  # cases, added to each limit, so that chance among small counts never passes it


class Slip(NamedTuple):
    """A count that may be mistyped.

    Attributes
    ----------
    start
        The first day of its period.
    before
        What it was, or NaN if it is new.
    after
        What the update would make it.
    """

    start: np.datetime64
    before: float
    after: float


def find_slips(old: Cases, merged: Cases) -> list[Slip]:
    """List the counts of an update that are far from both their old value and the counts around them.

    `old` is the series that a fit holds, and `merged` is that series with the new download merged in. A
    revision towards the neighbouring counts is a correction, and is not listed.
    """
    size = len(merged.periods)
    unit = merged.periods.unit
    before = old.resized(size).counts
    completed = np.full(size, np.nan)  # the old counts, with their late reports allowed for
    completed[: len(old.periods)] = _completed_counts(old)[:size]
    reach = _NEIGHBOURS[unit]
    slips = []
    for period in np.flatnonzero(np.isfinite(merged.counts) & (merged.counts != before)).tolist():
        count = merged.counts[period]
        if np.isnan(before[period]):
            is_slip = _is_new_count_suspect(merged.counts, period, unit)
        else:
            neighbours = _counts_around(completed, period, reach)
            is_slip = _is_revision_suspect(count, before[period], completed[period], neighbours)
        if is_slip:
            slips.append(Slip(merged.periods.starts[period], before[period], count))
    return slips


def _is_revision_suspect(count: float, before: float, completed: float, neighbours: Floats) -> bool:
    """Whether a revised count is far above, or far below, both its old value and its neighbours.

    Parameters
    ----------
    count, before
        The period's cases, as revised and as first reported.
    completed
        The cases that `before` was expected to come to with its late reports.
    neighbours
        The earlier cases of the periods around it, likewise completed. There may be none.
    """
    if count > _REVISION_FACTOR * neighbours.max(initial=completed) + _MARGIN:
        return True
    ordinary = min(before, np.median(neighbours)) if neighbours.size else before
    return bool(ordinary > _REVISION_FACTOR * count + _MARGIN)


def _is_new_count_suspect(counts: Floats, period: int, unit: str) -> bool:
    """Whether one count is far above those around it, and those of the same time in every earlier year.

    `counts` has shape (periods,), with NaN where a count is missing. `period` is the index of the count, and
    `unit` is ``"week"``, ``"month"`` or ``"year"``. With nothing to compare it with, the answer is False.
    """
    reach = _NEIGHBOURS[unit]
    ordinary = list(_counts_around(counts, period, reach))
    for earlier in np.arange(period, -0.5, -_PERIODS_A_YEAR[unit])[1:].round().astype(int):
        ordinary.extend(counts[max(earlier - reach, 0) : min(earlier + reach + 1, period)])
    if not np.isfinite(ordinary).any():
        return False
    return bool(counts[period] > _NEW_COUNT_FACTOR * np.nanmax(ordinary) + _MARGIN)


def _counts_around(counts: Floats, period: int, reach: int) -> Floats:
    """The known counts of up to `reach` periods on each side of the index `period`, without its own."""
    around = np.concatenate(
        [counts[max(period - reach, 0) : period], counts[period + 1 : period + reach + 1]]
    )
    return around[np.isfinite(around)]


def _completed_counts(cases: Cases) -> Floats:
    """Each period's count divided by the share of it that had been reported. Shape (periods,)."""
    if cases.reported is None:
        return cases.counts
    share = np.asarray(cases.reported)[:, 0]
    return np.divide(cases.counts, share, out=np.full(share.size, np.inf), where=share > 0)
