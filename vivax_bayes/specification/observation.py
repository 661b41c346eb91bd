"""How counts scatter about their expectation.

`counts` has shape (periods,) and no gaps; `mean` has shape (n, periods). A NaN mean gives NaN.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy import special

from vivax_bayes._arrays import Floats
from vivax_bayes.transmission.simulator import Parameter, Values

_LARGEST_MEAN = 1e12


class Family(ABC):
    """A distribution of counts, with any `parameters` of its own."""

    parameters: ClassVar[dict[str, Parameter]] = {}

    @abstractmethod
    def pointwise(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """The log-probability of each count. Shape (n, periods)."""

    @abstractmethod
    def total(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """The sum of `pointwise` over periods, by a faster route. Shape (n,)."""

    @abstractmethod
    def cdf(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """The probability of each count or fewer. Shape (n, periods)."""

    @abstractmethod
    def variance(self, mean: Floats, values: Values) -> Floats:
        """The variance of each count. Shape (n, periods)."""

    @abstractmethod
    def _intensity(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        """The Poisson mean behind one random count."""

    def draw(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        """Random counts. Shape (n, periods)."""
        solved = mean >= 0
        intensity = self._intensity(np.where(solved, mean, 0), values, rng)
        return np.where(solved, rng.poisson(np.fmin(intensity, _LARGEST_MEAN)), np.nan)


class Poisson(Family):
    """Variance equal to the mean."""

    def pointwise(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        return special.xlogy(counts, mean) - mean - special.gammaln(counts + 1)

    def total(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        return _weighted_logs(counts, mean) - mean.sum(axis=1) - special.gammaln(counts + 1).sum()

    def cdf(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        return np.where(counts < 0, 0, special.pdtr(np.maximum(counts, 0), mean))

    def variance(self, mean: Floats, values: Values) -> Floats:
        return mean

    def _intensity(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        return mean


class NegativeBinomial(Family):
    """Variance of mean + mean² / dispersion."""

    parameters: ClassVar = {
        "dispersion": Parameter("negative-binomial size; larger is nearer Poisson", 10, 1e-6, 1e8)
    }

    def pointwise(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        size = values["dispersion"][:, None]
        distinct, which = np.unique(counts, return_inverse=True)
        odds = mean / size
        return (
            _log_ways(distinct, size)[:, which]
            + special.xlogy(counts, odds)
            - (counts + size) * np.log1p(odds)
        )

    def total(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        size = values["dispersion"]
        distinct, times = np.unique(counts, return_counts=True)
        logs = np.log(mean + size[:, None])
        return (
            _log_ways(distinct, size[:, None]) @ times
            + _weighted_logs(counts, mean)
            - logs @ counts
            + size * (counts.size * np.log(size) - logs.sum(axis=1))
        )

    def cdf(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        size = values["dispersion"][:, None]
        return np.where(counts < 0, 0, special.betainc(size, np.maximum(counts, 0) + 1, size / (size + mean)))

    def variance(self, mean: Floats, values: Values) -> Floats:
        return mean + mean**2 / values["dispersion"][:, None]

    def _intensity(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        size = values["dispersion"][:, None]
        return rng.standard_gamma(size, mean.shape) * mean / size


FAMILIES: dict[str, Family] = {"poisson": Poisson(), "negbin": NegativeBinomial()}


def _weighted_logs(counts: Floats, mean: Floats) -> Floats:
    seen = counts > 0
    return np.log(mean[:, seen]) @ counts[seen]


def _log_ways(counts: Floats, size: Floats) -> Floats:
    return special.gammaln(counts + size) - special.gammaln(size) - special.gammaln(counts + 1)
