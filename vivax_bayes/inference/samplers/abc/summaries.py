"""Summaries of counts, and the distance by which sequential ABC compares whole series.

Its summaries are each year's total (the trend), each calendar month's total over all years (the
shape of the season) and the roughness from one period to the next (the dispersion). Each is scaled
to vary by about one between two series of the same process, judged from the data's own roughness.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vivax_bayes._arrays import Floats
from vivax_bayes.specification.problem import Problem

_ANSCOMBE_SHIFT = 3 / 8  # cases; with it, the root of a Poisson count has a steady variance (Anscombe 1948)
_TOO_FEW_WEEKS = 20  # a series no longer than this says too little of its roughness
_ROUGHNESS_FLOOR = 0.01  # keeps the log roughness of a series of zeros finite
_SATURATION = 1.27  # per case; a Poisson count's variance on Anscombe's scale is near 1 - exp(-1.27 × mean)


class SeasonalDistance:
    """The root mean square difference between the scaled summaries of a series and of the observed counts."""

    def __init__(self, problem: Problem) -> None:
        """Summarise a problem's scored counts, and estimate how much each summary varies by chance."""
        periods = problem.cases.periods
        counts = problem.observed
        groupings = [periods.year] if periods.unit == "year" else [periods.year, periods.month]
        indicators = [key[problem.scored, None] == np.unique(key[problem.scored]) for key in groupings]
        self._groups = np.hstack(indicators, dtype=float)
        self._uses_roughness = has_roughness(problem)
        self._observed = self.summaries(counts[None])
        totals = counts @ self._groups
        if self._uses_roughness:
            size_biased_mean = (counts**2 @ self._groups) / np.maximum(totals, 1)
            total_sds = np.sqrt(1 + _overdispersion(counts) * size_biased_mean)
            self._scale = np.append(total_sds, roughness_sd(counts))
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
        totals = anscombe(counts @ self._groups)
        if not self._uses_roughness:
            return totals
        return np.column_stack([totals, roughness(counts)])


def anscombe(counts: NDArray[np.floating[Any]]) -> Floats:
    """Put counts of any shape on Anscombe's square-root scale, where Poisson noise has an SD of about one."""
    return 2 * np.sqrt(counts + _ANSCOMBE_SHIFT)


def anscombe_moments(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Approximate the mean and variance on Anscombe's scale of counts with this `mean` and `variance`.

    All four have one shape. The variance is Poisson's, plus any excess by the delta method. The mean
    follows from it, since the expected square is known.
    """
    scaled_variance = -np.expm1(-_SATURATION * mean) + (variance - mean) / (mean + 1)
    expected_square = 4 * (mean + _ANSCOMBE_SHIFT)
    # Under great overdispersion the delta method overshoots; this keeps the variance below that square.
    scaled_variance = scaled_variance / (1 + (scaled_variance / expected_square) / 2)
    return np.sqrt(np.maximum(expected_square - scaled_variance, 0)), scaled_variance


def has_roughness(problem: Problem) -> bool:
    """Say whether a problem's counts are weekly, and many enough for their roughness to mean something."""
    return problem.cases.periods.unit == "week" and problem.observed.size > _TOO_FEW_WEEKS


def roughness(counts: Floats) -> Floats:
    """Return the log mean square of the second differences of root counts, (..., periods). Shape (...)."""
    second_differences = np.diff(np.sqrt(counts + _ANSCOMBE_SHIFT), 2)
    return np.asarray(np.log((second_differences**2).mean(axis=-1) + _ROUGHNESS_FLOOR))


def expected_roughness(mean: Floats, variance: Floats) -> Floats:
    """Approximate the usual `roughness`, (n,), of independent counts with these moments, (n, periods)."""
    scaled_mean, scaled_variance = anscombe_moments(mean, variance)
    # A second difference has six times a count's variance, and Anscombe's scale is twice the root.
    mean_square = ((np.diff(scaled_mean, 2) ** 2).mean(axis=1) + 6 * scaled_variance.mean(axis=1)) / 4
    return np.asarray(np.log(mean_square + _ROUGHNESS_FLOOR))


def roughness_sd(counts: Floats) -> float:
    """Estimate the SD that chance gives the `roughness` of series like these counts, of shape (periods,)."""
    return float(np.sqrt(4 / max(int(np.count_nonzero(counts)), 4)))


def _overdispersion(counts: Floats) -> float:
    """Estimate 1 / dispersion of negative binomial counts, of shape (periods,), by the method of moments.

    It uses second differences, which have six times a count's variance and which a smooth season hardly
    affects. The estimate is never negative.
    """
    local_mean = np.convolve(counts, np.ones(3) / 3, "valid")
    excess_variance = (np.diff(counts, 2) ** 2 / 6 - local_mean).sum()
    return max(float(excess_variance / max((local_mean**2).sum(), 1)), 0.0)
