"""How far a simulated series is from the observed one, for ABC.

The summaries are each year's total (the trend), each calendar month's total over all years (the
shape of the season) and the roughness from one period to the next (the dispersion). Each is scaled
to vary by about one between two series of the same process, judged from the data's own roughness.
"""

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.specification.problem import Problem


class SeasonalDistance:
    """The root mean square difference of the scaled summaries, over a problem's scored periods."""

    def __init__(self, problem: Problem) -> None:
        periods, scored, counts = problem.cases.periods, problem.scored, problem.observed
        groupings = [periods.year] if periods.unit == "year" else [periods.year, periods.month]
        members = [key[scored, None] == np.unique(key[scored]) for key in groupings]
        self._groups = np.hstack(members, dtype=float)
        self._rough = periods.unit == "week" and counts.size > 20
        self._observed = self.summaries(counts[None])
        totals = counts @ self._groups
        crowding = (counts**2 @ self._groups) / np.maximum(totals, 1)
        self._scale = np.sqrt(1 + _overdispersion(counts) * crowding) if self._rough else np.ones(totals.size)
        if self._rough:
            self._scale = np.append(self._scale, np.sqrt(4 / max(int(np.count_nonzero(counts)), 4)))

    def __call__(self, counts: Floats) -> Floats:
        """Distances of series of shape (n, scored periods). Shape (n,)."""
        return np.sqrt((((self.summaries(counts) - self._observed) / self._scale) ** 2).mean(axis=1))

    def summaries(self, counts: Floats) -> Floats:
        """Totals on Anscombe's square-root scale, where Poisson noise is one, then the log roughness."""
        totals = 2 * np.sqrt(counts @ self._groups + 3 / 8)
        if not self._rough:
            return totals
        bends = np.diff(np.sqrt(counts + 3 / 8), 2, axis=1)
        return np.column_stack([totals, np.log((bends**2).mean(axis=1) + 0.01)])


def _overdispersion(counts: Floats) -> float:
    """A moment estimate of 1 / dispersion from second differences, which a smooth season hardly affects."""
    level = np.convolve(counts, np.ones(3) / 3, "valid")
    return max(float((np.diff(counts, 2) ** 2 / 6 - level).sum() / max((level**2).sum(), 1)), 0.0)
