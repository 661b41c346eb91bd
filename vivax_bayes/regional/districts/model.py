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

WHOLE, PROVINCE, DISTRICT = LAYERS = range(3)
FREEDOM = 4
WHOLE_START_SD = 5.0


@dataclass(frozen=True)
class Spread:
    """A positive unknown that all districts share, with its log-normal prior."""

    meaning: str
    median: float
    sigma: float

    def log_prior(self, value: float) -> float:
        """The density of the value's logarithm, but for a constant."""
        return float(-((np.log(value / self.median) / self.sigma) ** 2) / 2)


SPREADS = {
    "whole_step": Spread("SD of the whole's yearly change, on the log scale", 0.3, 0.7),
    "province_start": Spread("SD between provinces in the first year, on the log scale", 1.0, 0.7),
    "province_step": Spread("SD of a province's yearly change against the whole", 0.1, 0.7),
    "district_start": Spread("scale of the differences between a province's districts at first", 0.7, 0.7),
    "district_step": Spread("scale of a district's yearly change against its province", 0.1, 0.7),
    "dispersion": Spread("negative-binomial size; larger is nearer Poisson", 30.0, 1.2),
}
STARTS = {PROVINCE: "province_start", DISTRICT: "district_start"}
STEPS = {WHOLE: "whole_step", PROVINCE: "province_step", DISTRICT: "district_step"}


@dataclass(frozen=True, eq=False)
class Districts:
    """`counts` of shape (districts, years), NaN where unknown, and each one's `province`, numbered from 0."""

    counts: Floats
    province: Ints

    @cached_property
    def members(self) -> tuple[Ints, Ints, Ints]:
        """For each layer, the walk that each district follows."""
        return np.zeros_like(self.province), self.province, np.arange(self.province.size)

    @cached_property
    def known(self) -> Floats:
        """1 where there is a count, else 0."""
        return np.isfinite(self.counts).astype(float)

    @cached_property
    def filled(self) -> Floats:
        """The counts, with 0 for the unknown."""
        return np.nan_to_num(self.counts)

    def summed(self, layer: int, values: Floats) -> Floats:
        """Values by district and year, added up over those that follow each walk of a layer."""
        if layer == DISTRICT:
            return values
        return np.asarray(np.bincount(self._cells[layer], values.ravel()), float).reshape(-1, values.shape[1])

    def log_likelihood(self, log_mean: Floats, size: float) -> Floats:
        """For each count, without the terms that `log_constant` adds up."""
        return self.filled * log_mean - (self.filled + size * self.known) * np.log1p(np.exp(log_mean) / size)

    def log_constant(self, size: float) -> float:
        """The rest of the log-likelihood, as far as it depends on the dispersion."""
        distinct, times = self._distinct
        return float(times @ (gammaln(distinct + size) - gammaln(size) - distinct * np.log(size)))

    def stand_ins(self, log_mean: Floats, size: float) -> Floats:
        """The weight and pull of a normal curve that touches each count's likelihood there, and the mean.

        Weight and pull are to be divided by 1 + mean / size. Shape (3, districts, years).
        """
        mean = np.exp(log_mean)
        drawn = (self.filled / size + self.known) * mean
        weight = drawn / (1 + mean / size)
        return np.array([weight, self.filled - self.known * mean + weight * log_mean, mean])

    @cached_property
    def _cells(self) -> list[Ints]:
        years = self.counts.shape[1]
        return [(walk[:, None] * years + np.arange(years)).ravel() for walk in self.members[:DISTRICT]]

    @cached_property
    def _distinct(self) -> tuple[Floats, Ints]:
        return np.unique(self.counts[np.isfinite(self.counts)], return_counts=True)
