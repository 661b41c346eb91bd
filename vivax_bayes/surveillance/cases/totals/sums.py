"""Telling from counts alone which series are totals of which others.

Counts have shape (series, periods). Two separate series differ by at least Poisson noise, so one that
follows a sum of others far more closely than that is their total, even if it is a case or two off.
"""

from bisect import bisect_left

import numpy as np
from scipy.special import chdtr

from vivax_bayes._arrays import Floats

Parents = dict[int, int]  # the index of each part's total, by the index of the part

# How far a total may be from the sum of its parts, as a share of the total. It allows for a few unassigned
# cases; a wider margin would take more large places for totals.
MAX_TOTAL_DISTANCE = 0.05
MIN_CASES_TO_COMPARE = 20  # with fewer cases, separate series match too easily by accident
# The chance with which a separate series may pass for a total. Searches over many sums divide it further.
SIGNIFICANCE = 1e-3
_MAX_CHANCE_OF_POSSIBLE_SUBTOTAL = 0.5  # over all series; it earns only a warning, so it may be lenient
_MAX_SCATTERED_SERIES = 60  # bounds the time spent on one least-squares fit for each series
_ROUNDING_VARIANCE = 1 / 12  # of a count rounded to a whole number; without it any exact match is certain


def relative_distance(total: Floats, parts: Floats) -> float:
    """Return the sum of the absolute differences between two series, as a share of the first one's sum.

    Both are counts with shape (periods,). The result is 0 only if they agree in every period.
    """
    return float(np.abs(total - parts).sum() / max(total.sum(), 1))


def find_totals(counts: Floats, candidates: list[bool], hinted: list[bool]) -> Parents:
    """Find, from their counts, which series are totals of which others.

    Totals are sought next to their parts, then anywhere, and lastly a grand total over all that remain.

    Parameters
    ----------
    counts
        The cases of each series, in the table's order and without NaN. Shape (series, periods).
    candidates
        For each series, whether it could be a total.
    hinted
        For each series, whether its name suggests a total. Next to its parts, such a series need only be
        near their sum, and not significantly so.

    Returns
    -------
    dict
        The index of each part's total, by the index of the part. A series in no total is absent.
    """
    thresholds = np.where(hinted, 1, np.where(candidates, SIGNIFICANCE / 10 / len(counts), 0))
    parents = find_subtotals(counts, thresholds)
    if 3 <= len(counts) <= min(_MAX_SCATTERED_SERIES, counts.shape[1]):
        parents = max(parents, _find_scattered_totals(counts, candidates), key=len)
    roots = [series for series in range(len(counts)) if series not in parents]
    largest = max(roots, key=lambda series: counts[series].sum())
    others = [series for series in roots if series != largest]
    if candidates[largest] and counts[others].any(axis=1).sum() >= 2:
        rest = counts[others].sum(axis=0)
        exact = relative_distance(counts[largest], rest) == 0 and rest.sum() >= MIN_CASES_TO_COMPARE
        # Each level of subtotals that was not found holds every case once more.
        if exact or any(_matches_sum(counts[largest], rest / levels, SIGNIFICANCE) for levels in (1, 2, 3)):
            parents |= dict.fromkeys(others, largest)
    return parents


def find_subtotals(counts: Floats, thresholds: Floats) -> Parents:
    """Find the totals that stand next to their parts: all above them or all below, whichever explains more.

    Parameters
    ----------
    counts
        The cases of each series, in the table's order and without NaN. Shape (series, periods).
    thresholds
        For each series, the p-value below which its match with a sum makes it a total; 0 if it cannot be one.

    Returns
    -------
    dict
        The index of each part's total, by the index of the part.
    """
    order = list(range(len(counts)))
    totals_above = _find_adjacent_totals(counts, thresholds, order[::-1])
    totals_below = _find_adjacent_totals(counts, thresholds, order)
    return max(totals_above, totals_below, key=len)


def find_double_breakdown(counts: Floats) -> tuple[slice, slice] | None:
    """Find whether the leading series hold the same cases twice, divided in two ways, as by sex and by age.

    `counts` has shape (series, periods), without NaN. Returns the slices of two consecutive runs of series
    whose sums agree in every period, beyond what chance explains, or None if there are none.
    """
    running = counts.cumsum(axis=0)
    sums = running.sum(axis=1)
    for first_end, second_end in enumerate(np.searchsorted(sums, 2 * sums).tolist()):
        if first_end and second_end < len(counts) and (running[second_end] == 2 * running[first_end]).all():
            # Any run might be the first, and some other comes near its sum; the periods then match by chance.
            # Two Poisson counts of mean m are equal with a chance of about 1 / sqrt(1 + 4 pi m).
            match_chances = 1 / np.sqrt(1 + 4 * np.pi * np.sort(running[first_end])[:-1])
            if sums[first_end] and len(counts) ** 2 / sums[-1] * match_chances.prod() < SIGNIFICANCE / 10:
                return slice(first_end + 1), slice(first_end + 1, second_end + 1)
    return None


def find_possible_subtotal(counts: Floats, candidates: list[bool]) -> int | None:
    """Return a series that equals the sum of those next to it in every period, or None if there is none.

    This is for counts too few to prove a total, so the match need only be unlikely by chance. `counts` has
    shape (series, periods), without NaN, and `candidates` says which series could be totals.
    """
    running = np.vstack([np.zeros(counts.shape[1]), counts.cumsum(axis=0)])
    sums = running.sum(axis=1)
    for series in np.flatnonzero(np.array(candidates) & counts.any(axis=1)).tolist():
        own = counts[series]
        chance = np.prod(1 / np.sqrt(1 + 4 * np.pi * own))  # as in `find_double_breakdown`
        if len(counts) * chance > _MAX_CHANCE_OF_POSSIBLE_SUBTOTAL:
            continue
        for beyond in (running[series] - own, running[series + 1] + own):
            edge = min(int(np.searchsorted(sums, beyond.sum())), len(counts))
            if (running[edge] == beyond).all():
                return int(series)
    return None


def _matches_sum(total: Floats, parts: Floats, threshold: float) -> bool:
    """Return whether a series follows a sum of others more closely than an independent Poisson series would.

    `total` and `parts` are counts with shape (periods,). They must be near each other, and the lower tail of
    a chi-squared test of their differences must have a probability below `threshold`.
    """
    if relative_distance(total, parts) > MAX_TOTAL_DISTANCE or not total.any():
        return False
    # A pair of counts that recurs is evidence only once. Complex numbers let `unique` compare pairs.
    pairs = np.unique((total + 1j * parts)[total + parts > 0])
    squares = ((pairs.real - pairs.imag) ** 2 + _ROUNDING_VARIANCE) / (pairs.real + pairs.imag)
    return bool(chdtr(pairs.size, squares.sum()) < threshold)


def _find_adjacent_totals(counts: Floats, thresholds: Floats, order: list[int]) -> Parents:
    """Find the series that are totals of a run of those just before them, at any number of levels.

    Parameters
    ----------
    counts
        The cases of each series. Shape (series, periods).
    thresholds
        For each series, the p-value below which its match with a sum makes it a total: 0 if it cannot be
        one, and 1 if its name suggests that it is.
    order
        The indices of the series, in the order in which to pass through them.

    Returns
    -------
    dict
        The index of each part's total, by the index of the part. It is empty unless some total has several
        parts with cases or is suggested by its name, since two series may merely be equal.
    """
    parents: Parents = {}
    # The stack of series that are in no total so far, and its cumulative sums: by period, and over all.
    roots: list[int] = []
    running = [np.zeros(counts.shape[1])]
    sums = [0.0]
    convincing = False
    for series in order:
        series_counts = counts[series]
        # The run of parts starts where what is left of the stack comes nearest to this series' sum.
        target = sums[-1] - series_counts.sum()
        upper = min(bisect_left(sums, target), len(sums) - 1)
        nearest = min(sums[max(upper - 1, 0)], sums[upper], key=lambda value: abs(value - target))
        start = bisect_left(sums, nearest)
        threshold = thresholds[series]
        if threshold and _matches_sum(series_counts, running[-1] - running[start], threshold):
            convincing |= len(set(sums[start:])) > 2 or threshold == 1
            parents |= dict.fromkeys(roots[start:], series)
            del roots[start:]
            del running[start + 1 :]
            del sums[start + 1 :]
        roots.append(series)
        running.append(running[-1] + series_counts)
        sums.append(sums[-1] + series_counts.sum())
    return parents if convincing else {}


def _find_scattered_totals(counts: Floats, candidates: list[bool]) -> Parents:
    """Find totals whose parts lie anywhere, as in a table sorted by name, by non-negative least squares.

    `counts` has shape (series, periods), and needs at least as many periods as series. Only the series marked
    in `candidates` can be totals. Returns the index of each part's total, by the index of the part.
    """
    parents: Parents = {}
    roots: list[int] = []
    for series in np.argsort(counts.sum(axis=1), kind="stable").tolist():
        series_counts = counts[series]
        possible_parts = [
            each for each in roots if counts[each].any() and _is_within(counts[each], series_counts)
        ]
        if candidates[series] and len(possible_parts) >= 2:
            from scipy.optimize import nnls  # slow to import, and most files hold one series

            weights = nnls(counts[possible_parts].T, series_counts, maxiter=100 * len(possible_parts))[0]
            parts = [each for each, weight in zip(possible_parts, weights, strict=True) if weight > 0.5]
            if len(parts) >= 2 and _matches_sum(
                series_counts, counts[parts].sum(axis=0), SIGNIFICANCE / 1000
            ):
                parents |= dict.fromkeys(parts, series)
                roots = [each for each in roots if each not in parts]
        roots.append(series)
    return parents


def _is_within(part: Floats, total: Floats) -> bool:
    """Return whether the counts `part` hardly ever exceed those of `total`. Both have shape (periods,)."""
    return bool(np.maximum(part - total, 0).sum() <= MAX_TOTAL_DISTANCE * part.sum())
