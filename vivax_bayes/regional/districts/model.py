"""The model of yearly counts by district.

A count is negative binomial. The logarithm of its mean is the sum of three random walks over the years:
the whole's, its province's and its own. So a district's share moves smoothly, and one with few cases
starts near, and moves with, the rest of its province. A district's own start and steps are Student t,
because a few lie far above their neighbours, and a few change abruptly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from vivax_bayes._arrays import Floats, Ints

# The layers of random walks, from the top down.
WHOLE = 0
PROVINCE = 1
DISTRICT = 2
LAYERS = (WHOLE, PROVINCE, DISTRICT)
DEGREES_OF_FREEDOM = 4  # of a district's Student t steps: heavy tails, but a finite variance
WHOLE_START_SD = 5.0  # on the log scale; so wide that the counts alone set the overall level


@dataclass(frozen=True)
class Hyperprior:
    """The log-normal prior of a positive hyperparameter that all districts share.

    Attributes
    ----------
    meaning
        What the hyperparameter is, in words for the fit's file.
    median, sigma
        The prior's median, and the SD of its logarithm.
    """

    meaning: str
    median: float
    sigma: float

    def log_prior(self, value: float) -> float:
        """Return the log prior density of the logarithm of a positive `value`, up to a constant."""
        return float(-((np.log(value / self.median) / self.sigma) ** 2) / 2)


HYPERPRIORS = {
    "whole_step": Hyperprior("SD of the whole's yearly change, on the log scale", 0.3, 0.7),
    "province_start": Hyperprior("SD between provinces in the first year, on the log scale", 1.0, 0.7),
    "province_step": Hyperprior("SD of a province's yearly change against the whole", 0.1, 0.7),
    "district_start": Hyperprior(
        "scale of the differences between a province's districts at first", 0.7, 0.7
    ),
    "district_step": Hyperprior("scale of a district's yearly change against its province", 0.1, 0.7),
    "dispersion": Hyperprior("negative-binomial size; larger is nearer Poisson", 30.0, 1.2),
}
START_SCALES = {PROVINCE: "province_start", DISTRICT: "district_start"}
STEP_SCALES = {WHOLE: "whole_step", PROVINCE: "province_step", DISTRICT: "district_step"}


@dataclass(frozen=True, eq=False)
class Districts:
    """The data of the districts' model, and their likelihood.

    Attributes
    ----------
    counts
        Yearly cases, NaN where unknown. Shape (districts, years).
    province
        Each district's province, numbered from 0. Shape (districts,).
    """

    counts: Floats
    province: Ints

    @cached_property
    def walk_index(self) -> tuple[Ints, Ints, Ints]:
        """For the whole, the provinces and the districts in turn, the walk that each district follows.

        Each of the three arrays has shape (districts,).
        """
        return np.zeros_like(self.province), self.province, np.arange(self.province.size)

    @cached_property
    def known(self) -> Floats:
        """An indicator that is 1.0 where there is a count and 0.0 elsewhere. Shape (districts, years)."""
        return np.isfinite(self.counts).astype(float)

    @cached_property
    def counts_or_zero(self) -> Floats:
        """The counts, with 0 in place of those that are unknown. Shape (districts, years)."""
        return np.nan_to_num(self.counts)

    def sum_by_walk(self, layer: int, values: Floats) -> Floats:
        """Sum values over the districts that share each walk of a layer (the whole, provinces or districts).

        `values` has shape (districts, years), and the result (walks of the layer, years).
        """
        if layer == DISTRICT:
            return values
        sums = np.bincount(self._cell_index[layer], values.ravel())
        return np.asarray(sums, float).reshape(-1, values.shape[1])

    def log_likelihood(self, log_mean: Floats, size: float) -> Floats:
        """Return each count's negative-binomial log-likelihood, without the terms that lack the mean.

        Parameters
        ----------
        log_mean
            The log of each expected count. Shape (districts, years).
        size
            The negative-binomial size; larger is nearer Poisson.

        Returns
        -------
        Floats
            Zero where the count is unknown. `log_constant` has the other terms. Shape (districts, years).
        """
        counts = self.counts_or_zero
        # Not log1p, which takes twice as long; only the absolute error of a log-likelihood matters.
        return counts * log_mean - (counts + size * self.known) * np.log(1 + np.exp(log_mean) / size)

    def log_constant(self, size: float) -> float:
        """Sum, over all counts, the negative-binomial log-likelihood's terms that hold `size` but no mean."""
        distinct, times = self._count_frequencies
        return float(times @ (gammaln(distinct + size) - gammaln(size) - distinct * np.log(size)))

    def gaussian_approximation(self, log_mean: Floats, size: float) -> Floats:
        """Approximate each count's log-likelihood by a quadratic in its log mean (a Taylor expansion).

        Parameters
        ----------
        log_mean
            The log expected counts about which to expand. Shape (districts, years).
        size
            The negative-binomial size.

        Returns
        -------
        Floats
            The precision and the information (precision times centre) of each normal curve, and then the
            expected count. The first two are still to be divided by 1 + expected count / size, so that a
            sampler can change the size. Shape (3, districts, years).
        """
        mean = np.exp(log_mean)
        precision = (self.counts_or_zero / size + self.known) * mean / (1 + mean / size)
        information = self.counts_or_zero - self.known * mean + precision * log_mean
        return np.array([precision, information, mean])

    @cached_property
    def _cell_index(self) -> list[Ints]:
        """For the whole and for the provinces, where each count falls in the flattened (walks, years) array.

        Each of the two arrays has shape (districts × years,).
        """
        years = self.counts.shape[1]
        return [(walk[:, None] * years + np.arange(years)).ravel() for walk in self.walk_index[:DISTRICT]]

    @cached_property
    def _count_frequencies(self) -> tuple[Floats, Ints]:
        """The distinct values among the known counts, and how many times each occurs."""
        return np.unique(self.counts[np.isfinite(self.counts)], return_counts=True)
