"""Telling from counts alone which series are totals of which others.

Counts have shape (series, periods). Two separate series differ by at least Poisson noise, so one that
follows a sum of others far more closely than that is their total, even if it is a case or two off.
"""

from bisect import bisect_left

import numpy as np
from scipy.optimize import nnls
from scipy.special import chdtr

from vivax_bayes._arrays import Floats

Parents = dict[int, int]

NEAR = 0.05
FEWEST_CASES = 20
CHANCE = 1e-3
_MOST_UNORDERED = 60


def distance(total: Floats, parts: Floats) -> float:
    """How far apart two series are, period by period, as a share of the first."""
    return float(np.abs(total - parts).sum() / max(total.sum(), 1))


def find_totals(counts: Floats, candidates: list[bool], hinted: list[bool]) -> Parents:
    """The total that each series is part of, where it has one.

    Only `candidates` can be totals. Those whose names have `hinted` at it need only agree with a sum.
    """
    chances = np.where(hinted, 1, np.where(candidates, CHANCE / 10 / len(counts), 0))
    parents = find_subtotals(counts, chances)
    if 3 <= len(counts) <= min(_MOST_UNORDERED, counts.shape[1]):
        parents = max(parents, _scattered(counts, candidates), key=len)
    roots = [series for series in range(len(counts)) if series not in parents]
    top = max(roots, key=lambda series: counts[series].sum())
    others = [series for series in roots if series != top]
    if counts[others].any(axis=1).sum() >= 2:
        rest = counts[others].sum(axis=0)
        exact = not distance(counts[top], rest) and rest.sum() >= FEWEST_CASES
        # Each level of subtotals that was not found holds every case once more.
        if candidates[top] and (exact or any(_follows(counts[top], rest / n, CHANCE) for n in (1, 2, 3))):
            parents |= dict.fromkeys(others, top)
    return parents


def find_subtotals(counts: Floats, chances: Floats) -> Parents:
    """The totals that stand next to their parts: all above them, or all below.

    A series is a total if a separate one would match a sum as closely less often than `chances` says.
    """
    order = list(range(len(counts)))
    return max((_runs(counts, chances, each) for each in (order[::-1], order)), key=len)


def find_halves(counts: Floats) -> tuple[int, int] | None:
    """Where two runs of series end, if they hold the same cases divided in two ways, as by sex and by age."""
    running = counts.cumsum(axis=0)
    sums = running.sum(axis=1)
    for first, second in enumerate(np.searchsorted(sums, 2 * sums).tolist()):
        if first and second < len(counts) and (running[second] == 2 * running[first]).all():
            # Any run might be the first, and some other comes near its sum; the periods then match by chance.
            periods = 1 / np.sqrt(1 + 4 * np.pi * np.sort(running[first])[:-1])
            if sums[first] and len(counts) ** 2 / sums[-1] * periods.prod() < CHANCE / 10:
                return first + 1, second + 1
    return None


def _follows(total: Floats, parts: Floats, chance: float) -> bool:
    if distance(total, parts) > NEAR or not total.any():
        return False
    pairs = np.unique((total + 1j * parts)[total + parts > 0])
    # A twelfth is the variance of rounding, without which any exact match would be certain.
    squares = ((pairs.real - pairs.imag) ** 2 + 1 / 12) / (pairs.real + pairs.imag)
    return bool(chdtr(pairs.size, squares.sum()) < chance)


def _runs(counts: Floats, chances: Floats, order: list[int]) -> Parents:
    """Totals of the series that come just before them, at any number of levels."""
    parents: Parents = {}
    roots: list[int] = []
    running, sums, several = [np.zeros(counts.shape[1])], [0.0], False
    for series in order:
        own, wanted = counts[series], sums[-1] - counts[series].sum()
        above = min(bisect_left(sums, wanted), len(sums) - 1)
        start = bisect_left(sums, min(sums[max(above - 1, 0)], sums[above], key=lambda x: abs(x - wanted)))
        if chances[series] and _follows(own, running[-1] - running[start], chances[series]):
            several |= len(set(sums[start:])) > 2 or chances[series] == 1
            parents |= dict.fromkeys(roots[start:], series)
            del roots[start:], running[start + 1 :], sums[start + 1 :]
        roots.append(series)
        running.append(running[-1] + own)
        sums.append(sums[-1] + own.sum())
    return parents if several else {}


def _scattered(counts: Floats, candidates: list[bool]) -> Parents:
    """Totals whose parts lie anywhere, as in a table sorted by name. That takes more periods than series."""
    parents: Parents = {}
    roots: list[int] = []
    for series in np.argsort(counts.sum(axis=1), kind="stable").tolist():
        own = counts[series]
        fitting = [each for each in roots if counts[each].any() and _is_within(counts[each], own)]
        if candidates[series] and len(fitting) >= 2:
            weights = nnls(counts[fitting].T, own, maxiter=100 * len(fitting))[0]
            parts = [each for each, weight in zip(fitting, weights, strict=True) if weight > 0.5]
            if len(parts) >= 2 and _follows(own, counts[parts].sum(axis=0), CHANCE / 1000):
                parents |= dict.fromkeys(parts, series)
                roots = [each for each in roots if each not in parts]
        roots.append(series)
    return parents


def _is_within(part: Floats, total: Floats) -> bool:
    return bool(np.maximum(part - total, 0).sum() <= NEAR * part.sum())
