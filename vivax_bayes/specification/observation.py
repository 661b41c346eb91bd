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
from vivax_bayes.transmission.simulator import Parameter, Values, rows

SHARE_CV = "share_cv"
LARGEST_MEAN = 1e12  # cases; far beyond any count, and within what NumPy's Poisson generator accepts
_MAX_SUMMED_COUNT = 60  # above it, the incomplete beta function is the quicker way to a cumulative chance
_LARGEST_SIZE = 1e8  # a negative binomial is as good as Poisson by then, and its log-gammas lose precision


class Family(ABC):
    """A distribution of counts, with any `parameters` of its own."""

    parameters: ClassVar[dict[str, Parameter]] = {}

    def pointwise(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """Return the log-probability of each count under each parameter set. Shape (n, periods).

        `counts` has shape (periods,) and `mean` (n, periods). `values` holds the family's parameters, each of
        shape (n,), and `SHARE_CV` if some periods are only partly reported.
        """
        result = self._pointwise(counts, mean, values)
        if SHARE_CV in values:
            late, size = self._partly_reported(values)
            result[:, late] = _log_negbin(counts[late], mean[:, late], size)
        return result

    def total(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """Return each parameter set's log-likelihood: the sum of `pointwise`, by a faster route. Shape (n,).

        `counts` has shape (periods,) and `mean` (n, periods). `values` holds the family's parameters, each of
        shape (n,), and `SHARE_CV` if some periods are only partly reported.
        """
        if SHARE_CV not in values:
            return self._total(counts, mean, values)
        late, size = self._partly_reported(values)
        complete = self._total(counts[~late], mean[:, ~late], values)
        return complete + _log_negbin(counts[late], mean[:, late], size).sum(axis=1)

    def cdf(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """Return the probability of each count or fewer under each parameter set. Shape (n, periods).

        `counts` has shape (periods,) and `mean` (n, periods). `values` holds the family's parameters, each of
        shape (n,), and `SHARE_CV` if some periods are only partly reported.
        """
        result = self._cdf(counts, mean, values)
        if SHARE_CV in values:
            late, size = self._partly_reported(values)
            result[:, late] = _negbin_cdf(counts[late], mean[:, late], size)
        return result

    def variance(self, mean: Floats, values: Values) -> Floats:
        """Return the variance of counts with this `mean`, of shape (n, periods), under `values`."""
        return mean + mean**2 * self.overdispersion(values)

    def overdispersion(self, values: Values) -> Floats:
        """Return the squared coefficient of variation of a count's Poisson mean.

        It is the family's, combined with that of the share reported if `values` has `SHARE_CV`. The result
        broadcasts to (n, periods).
        """
        of_family = self._overdispersion(values)
        if SHARE_CV not in values:
            return of_family
        return of_family + (1 + of_family) * values[SHARE_CV] ** 2

    def draw(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        """Draw a fully reported count about each `mean`, given the family's parameters in `values`.

        The shape is that of `mean`, (n, periods). A mean that is NaN or negative gives NaN.
        """
        solved = mean >= 0
        intensity = self._intensity(np.where(solved, mean, 0), values, rng)
        return np.where(solved, rng.poisson(np.fmin(intensity, LARGEST_MEAN)), np.nan)

    def draw_many(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        """Draw as `draw` does, but by any method that is quicker for some hundreds of whole series."""
        return self.draw(mean, values, rng)

    def _partly_reported(self, values: Values) -> tuple[Bools, Floats]:
        """Return a mask of the periods whose share reported is uncertain, and their negative-binomial sizes.

        The mask has shape (periods,), and the sizes broadcast to (n, masked periods).
        """
        late = values[SHARE_CV] > 0
        return late, np.minimum(1 / self.overdispersion(values)[:, late], _LARGEST_SIZE)

    @abstractmethod
    def _pointwise(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """Return the log-probability of each fully reported count about `mean`. Shape (n, periods)."""

    @abstractmethod
    def _total(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """Return the log-probability of fully reported counts, summed over periods. Shape (n,)."""

    @abstractmethod
    def _cdf(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """Return the probability of each fully reported count or fewer. Shape (n, periods)."""

    @abstractmethod
    def _overdispersion(self, values: Values) -> Floats:
        """Return the squared coefficient of variation of a count's Poisson mean. Broadcasts to (n, 1)."""

    @abstractmethod
    def _intensity(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        """Draw the Poisson mean behind a random count, for each `mean`. Shape (n, periods)."""


class Poisson(Family):
    """Poisson counts, whose variance equals their mean."""

    def _pointwise(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """Return the Poisson log-probability of `counts`, (periods,), about `mean`. Shape (n, periods)."""
        return _count_log(counts, mean) - mean - special.gammaln(counts + 1)

    def _total(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """Return the Poisson log-likelihood of `counts` under each row of `mean`. Shape (n,)."""
        return _sum_count_log_mean(counts, mean) - mean.sum(axis=1) - special.gammaln(counts + 1).sum()

    def _cdf(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """Return the Poisson probability of each count or fewer, about `mean`. Shape (n, periods)."""
        return np.where(counts < 0, 0, special.pdtr(np.maximum(counts, 0), mean))

    def _overdispersion(self, values: Values) -> Floats:
        """Return zero, of shape (1, 1), since Poisson counts have no overdispersion."""
        return np.zeros((1, 1))

    def _intensity(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        """Return `mean` unchanged, since the rate behind a Poisson count is not random."""
        return mean


class NegativeBinomial(Family):
    """Negative-binomial counts, whose variance is mean + mean² / dispersion."""

    parameters: ClassVar = {
        "dispersion": Parameter("negative-binomial size; larger is nearer Poisson", 10, 1e-6, 1e8)
    }

    def draw_many(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        """Draw as `draw` does, but find small counts by inverting their distribution function."""
        from vivax_bayes.specification.negbin_kernel import MAX_INVERTED_MEAN, negbin_quantiles

        size = values["dispersion"]
        # A small size gives a long tail, which would make the search long too.
        is_small = (mean >= 0) & (mean <= MAX_INVERTED_MEAN * np.minimum(size, 1)[:, None])
        counts = negbin_quantiles(rng.random(mean.shape[::-1]).T, np.where(is_small, mean, 0), size)
        if not is_small.all():
            members, periods = np.nonzero(~is_small)
            large = self.draw(mean[members, periods, None], rows(values, members), rng)
            counts[members, periods] = large[:, 0]
        return counts

    def _pointwise(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """Return the negative-binomial log-probability of each count. Shape (n, periods).

        `counts` has shape (periods,), `mean` (n, periods), and ``values["dispersion"]`` (n,).
        """
        size = values["dispersion"][:, None]
        distinct, which = np.unique(counts, return_inverse=True)
        return _log_negbin_coefficient(distinct, size)[:, which] + _log_negbin_kernel(counts, mean, size)

    def _total(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """Return the negative-binomial log-likelihood of each parameter set, over all periods. Shape (n,).

        `counts` has shape (periods,), `mean` (n, periods), and ``values["dispersion"]`` (n,).
        """
        from vivax_bayes.specification.negbin_kernel import negbin_log_likelihood

        return negbin_log_likelihood(counts, mean, values["dispersion"])

    def _cdf(self, counts: Floats, mean: Floats, values: Values) -> Floats:
        """Return the negative-binomial probability of each count or fewer. Shape (n, periods)."""
        size = values["dispersion"]
        is_large = counts > _MAX_SUMMED_COUNT
        result = _summed_negbin_cdf(np.where(is_large, -1, counts), mean, size)
        result[:, is_large] = _negbin_cdf(counts[is_large], mean[:, is_large], size[:, None])
        return result

    def _overdispersion(self, values: Values) -> Floats:
        """Return 1 / dispersion, the squared coefficient of variation of a count's rate. Shape (n, 1)."""
        return 1 / values["dispersion"][:, None]

    def _intensity(self, mean: Floats, values: Values, rng: np.random.Generator) -> Floats:
        """Draw a gamma-distributed Poisson rate about each `mean`, of shape (n, periods).

        The gamma's shape parameter is the dispersion, so a Poisson count at that rate is negative binomial.
        """
        size = values["dispersion"][:, None]
        return rng.standard_gamma(size, mean.shape) * mean / size


FAMILIES: dict[str, Family] = {"poisson": Poisson(), "negbin": NegativeBinomial()}


def _log_negbin(counts: Floats, mean: Floats, size: Floats) -> Floats:
    """Return the negative-binomial log-probability of `counts`, given `mean` and `size`. They broadcast."""
    return _log_negbin_coefficient(counts, size) + _log_negbin_kernel(counts, mean, size)


def _log_negbin_kernel(counts: Floats, mean: Floats, size: Floats) -> Floats:
    """Return the part of `_log_negbin` that depends on the `mean`."""
    odds = mean / size
    return _count_log(counts, odds) - (counts + size) * np.log1p(odds)


@np.errstate(divide="ignore", invalid="ignore")
def _count_log(counts: Floats, rate: Floats) -> Floats:
    """Return ``counts × log(rate)``, which is 0 for no cases at a rate of 0. It is quicker than SciPy's."""
    return counts * np.log(rate + (counts == 0))


def _negbin_cdf(counts: Floats, mean: Floats, size: Floats) -> Floats:
    """Return the negative-binomial chance of `counts` or fewer, given `mean` and `size`. They broadcast."""
    return np.where(counts < 0, 0, special.betainc(size, np.maximum(counts, 0) + 1, size / (size + mean)))


def _summed_negbin_cdf(counts: Floats, mean: Floats, size: Floats) -> Floats:
    """Return `_negbin_cdf` by adding up each count's chance, which is far quicker for small `counts`.

    They have shape (periods,), `mean` and the result (n, periods), and `size` (n,).
    """
    largest_first = np.argsort(-counts)
    odds = mean.T[largest_first] / size
    ratio = odds / (1 + odds)
    chance = np.exp(-size * np.log1p(odds))
    total = np.zeros(odds.shape)
    for count in range(int(counts.max(initial=-1)) + 1):
        reached = slice(np.count_nonzero(counts >= count))
        total[reached] += chance[reached]
        chance[reached] *= ratio[reached] * ((size + count) / (count + 1))
    return np.minimum(total, 1)[largest_first.argsort()].T


def _sum_count_log_mean(counts: Floats, mean: Floats) -> Floats:
    """Return the sum over periods of count × log(mean), skipping zero counts.

    `counts` has shape (periods,), `mean` (n, periods), and the result (n,).
    """
    positive = counts > 0
    return np.log(mean[:, positive]) @ counts[positive]


def _log_negbin_coefficient(counts: Floats, size: Floats) -> Floats:
    """Return the log of the binomial coefficient C(count + size - 1, count). The arguments broadcast."""
    return special.gammaln(counts + size) - special.gammaln(size) - special.gammaln(counts + 1)
