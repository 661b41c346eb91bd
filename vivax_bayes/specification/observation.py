"""How counts scatter about their expectation.

`counts` has shape (periods,) and no gaps; `mean` has shape (n, periods). A NaN mean gives NaN.

Where only a share of a period's cases is in, `mean` is that of the cases in, and ``values[SHARE_CV]``
holds each share's coefficient of variation, shape (periods,). Such a count is taken as negative
binomial, with the variance that the family and the share give it together.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy import special

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes.transmission.simulator import Parameter, Values

SHARE_CV = "share_cv"
_LARGEST_MEAN = 1e12
_LARGEST_SIZE = 1e8


class Family(ABC):
    """A distribution of counts, with any `parameters` of its own."""

    parameters: ClassVar[dict[str, Parameter]] = {}

    def pointwise(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """The log-probability of each count. Shape (n, periods)."""
        result = self._pointwise(counts, mean, values)
        if SHARE_CV in values:
            late, size = self._widened(values)
            result[:, late] = _log_negbin(counts[late], mean[:, late], size)
        return result

    def total(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """The sum of `pointwise` over periods, by a faster route. Shape (n,)."""
        if SHARE_CV not in values:
            return self._total(counts, mean, values)
        late, size = self._widened(values)
        whole = self._total(counts[~late], mean[:, ~late], values)
        return whole + _log_negbin(counts[late], mean[:, late], size).sum(axis=1)

    def cdf(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """The probability of each count or fewer. Shape (n, periods)."""
        result = self._cdf(counts, mean, values)
        if SHARE_CV in values:
            late, size = self._widened(values)
            result[:, late] = _negbin_cdf(counts[late], mean[:, late], size)
        return result

    def variance(self, mean: Floats, values: Values) -> Floats:
        """The variance of each count. Shape (n, periods)."""
        return mean + mean**2 * self.overdispersion(values)

    def overdispersion(self, values: Values) -> Floats:
        """The squared coefficient of variation of a count's Poisson mean. Broadcasts to (n, periods)."""
        own = self._overdispersion(values)
        return own + (1 + own) * values[SHARE_CV] ** 2 if SHARE_CV in values else own

    def draw(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        """Random complete counts. Shape (n, periods)."""
        solved = mean >= 0
        intensity = self._intensity(np.where(solved, mean, 0), values, rng)
        return np.where(solved, rng.poisson(np.fmin(intensity, _LARGEST_MEAN)), np.nan)

    def _widened(self, values: Values) -> tuple[Bools, Floats]:
        """The periods whose share is in doubt, and the negative-binomial size of each."""
        late = values[SHARE_CV] > 0
        return late, np.minimum(1 / self.overdispersion(values)[:, late], _LARGEST_SIZE)

    @abstractmethod
    def _pointwise(self, counts: Floats, mean: Floats, values: Values) -> Floats: ...

    @abstractmethod
    def _total(self, counts: Floats, mean: Floats, values: Values) -> Floats: ...

    @abstractmethod
    def _cdf(self, counts: Floats, mean: Floats, values: Values) -> Floats: ...

    @abstractmethod
    def _overdispersion(self, values: Values) -> Floats: ...

    @abstractmethod
    def _intensity(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        """The Poisson mean behind one random count."""


class Poisson(Family):
    """Variance equal to the mean."""

    def _pointwise(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        return special.xlogy(counts, mean) - mean - special.gammaln(counts + 1)

    def _total(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        return _weighted_logs(counts, mean) - mean.sum(axis=1) - special.gammaln(counts + 1).sum()

    def _cdf(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        return np.where(counts < 0, 0, special.pdtr(np.maximum(counts, 0), mean))

    def _overdispersion(self, values: Values) -> Floats:
        return np.zeros((1, 1))

    def _intensity(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        return mean


class NegativeBinomial(Family):
    """Variance of mean + mean² / dispersion."""

    parameters: ClassVar = {
        "dispersion": Parameter("negative-binomial size; larger is nearer Poisson", 10, 1e-6, 1e8)
    }

    def _pointwise(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        size = values["dispersion"][:, None]
        distinct, which = np.unique(counts, return_inverse=True)
        odds = mean / size
        return (
            _log_ways(distinct, size)[:, which]
            + special.xlogy(counts, odds)
            - (counts + size) * np.log1p(odds)
        )

    def _total(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        from vivax_bayes.specification.negbin_kernel import negbin_kernels

        size = values["dispersion"]
        distinct, times = np.unique(counts, return_counts=True)
        kernels = negbin_kernels(
            counts, np.argsort(counts, kind="stable"), np.ascontiguousarray(mean.T), size
        )
        return _log_ways(distinct, size[:, None]) @ times + kernels

    def _cdf(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        return _negbin_cdf(counts, mean, values["dispersion"][:, None])

    def _overdispersion(self, values: Values) -> Floats:
        return 1 / values["dispersion"][:, None]

    def _intensity(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        size = values["dispersion"][:, None]
        return rng.standard_gamma(size, mean.shape) * mean / size


FAMILIES: dict[str, Family] = {"poisson": Poisson(), "negbin": NegativeBinomial()}


def _log_negbin(counts: Floats, mean: Floats, size: Floats) -> Floats:
    odds = mean / size
    return _log_ways(counts, size) + special.xlogy(counts, odds) - (counts + size) * np.log1p(odds)


def _negbin_cdf(counts: Floats, mean: Floats, size: Floats) -> Floats:
    return np.where(counts < 0, 0, special.betainc(size, np.maximum(counts, 0) + 1, size / (size + mean)))


def _weighted_logs(counts: Floats, mean: Floats) -> Floats:
    seen = counts > 0
    return np.log(mean[:, seen]) @ counts[seen]


def _log_ways(counts: Floats, size: Floats) -> Floats:
    return special.gammaln(counts + size) - special.gammaln(size) - special.gammaln(counts + 1)
