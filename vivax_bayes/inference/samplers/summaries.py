"""How far a simulated series is from the observed one, for ABC.

The summaries are each year's total (the trend), each calendar month's total over all years (the
shape of the season) and the roughness from one period to the next (the dispersion). Each is scaled
to vary by about one between two series of the same process, judged from the data's own roughness.
"""

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.specification.problem import Problem

_ANSCOMBE_SHIFT = 3 / 8  # cases; with it, the root of a Poisson count has a steady variance (Anscombe 1948)
_TOO_FEW_WEEKS = 20  # a series no longer than this says too little of its roughness
_ROUGHNESS_FLOOR = 0.01  # keeps the log roughness of a series of zeros finite


class SeasonalDistance:
    """The root mean square difference between the scaled summaries of a series and of the observed counts."""

    def __init__(self, problem: Problem) -> None:
        """Summarise a problem's scored counts, and estimate how much each summary varies by chance."""
        periods = problem.cases.periods
        counts = problem.observed
        groupings = [periods.year] if periods.unit == "year" else [periods.year, periods.month]
        indicators = [key[problem.scored, None] == np.unique(key[problem.scored]) for key in groupings]
        self._groups = np.hstack(indicators, dtype=float)
        self._uses_roughness = periods.unit == "week" and counts.size > _TOO_FEW_WEEKS
        self._observed = self.summaries(counts[None])
        totals = counts @ self._groups
        if self._uses_roughness:
            size_biased_mean = (counts**2 @ self._groups) / np.maximum(totals, 1)
            total_sds = np.sqrt(1 + _overdispersion(counts) * size_biased_mean)
            roughness_sd = np.sqrt(4 / max(int(np.count_nonzero(counts)), 4))
            self._scale = np.append(total_sds, roughness_sd)
        else:
            self._scale = np.ones(totals.size)

    def __call__(self, counts: Floats) -> Floats:
        """Return the distance from the counts, shape (n,), of series of shape (n, scored periods)."""
        return np.sqrt((((self.summaries(counts) - self._observed) / self._scale) ** 2).mean(axis=1))

    def summaries(self, counts: Floats) -> Floats:
        """Summarise series of shape (n, scored periods), giving shape (n, summaries).

        The totals of years and calendar months come first, on Anscombe's square-root scale, where Poisson
        noise has an SD of one. For weekly counts, the log mean square of second differences follows.
        """
        totals = 2 * np.sqrt(counts @ self._groups + _ANSCOMBE_SHIFT)
        if not self._uses_roughness:
            return totals
        second_differences = np.diff(np.sqrt(counts + _ANSCOMBE_SHIFT), 2, axis=1)
        return np.column_stack([totals, np.log((second_differences**2).mean(axis=1) + _ROUGHNESS_FLOOR)])


def _overdispersion(counts: Floats) -> float:
    """Estimate 1 / dispersion of negative binomial counts, of shape (periods,), by the method of moments.

    It uses second differences, which have six times a count's variance and which a smooth season hardly
    affects. The estimate is never negative.
    """
    local_mean = np.convolve(counts, np.ones(3) / 3, "valid")
    excess_variance = (np.diff(counts, 2) ** 2 / 6 - local_mean).sum()
    return max(float(excess_variance / max((local_mean**2).sum(), 1)), 0.0)
