"""The inner loop of the negative-binomial likelihood. It is apart so that opening a fit needs no numba."""

import numpy as np
from scipy.special import gammaln

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._compiling import entry_point, subroutine
from vivax_bayes._simd import KERNEL_OPTIONS, LANES, Vector, any_less, broadcast, load, log, minimum, store

_MIN_PRODUCT = 1e-100  # a product below this has its logarithm taken, well before it can underflow at 1e-308
_STIRLING_FROM = 8  # the series below is exact to rounding for arguments at least this large
# Of Stirling's series for the log-gamma function (Abramowitz & Stegun 1964, 6.1.40), the last first.
_STIRLING_COEFFICIENTS = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


def negbin_log_likelihood(counts: Floats, mean: Floats, size: Floats) -> Floats:
    """Return the negative-binomial log-likelihood of some counts under each of n parameter sets. Shape (n,).

    A count adds ``count × log(mean / (mean + size)) + size × log(size / (mean + size))``, and the log of the
    binomial coefficient C(count + size - 1, count). Logarithms are the slow part, so periods with the same
    count are multiplied together and share theirs. A product is added in before it can underflow.

    Parameters
    ----------
    counts
        The observed cases. Shape (periods,).
    mean
        The expected cases. Shape (n, periods).
    size
        The dispersion parameter. Shape (n,).
    """
    n = len(mean)
    lanes = n + -n % LANES
    by_period = mean.T
    if lanes > n or not by_period.flags.c_contiguous:
        by_period = np.ones((counts.size, lanes))
        by_period[:, :n] = mean.T
    sizes = np.ones(lanes)
    sizes[:n] = size
    total = np.empty(lanes)
    _sum_terms(counts, counts.argsort(kind="stable"), by_period, sizes, total)
    return total[:n] - gammaln(counts + 1).sum()


@entry_point("the likelihood of the counts", **KERNEL_OPTIONS)
def _sum_terms(counts: Floats, order: Ints, mean: Floats, sizes: Floats, out: Floats) -> None:
    """Write to `out` the log-likelihood without the counts' factorials, for `LANES` parameter sets at a time.

    `order` sorts the `counts`. `mean` has shape (periods, n), and `sizes` and `out` (n,), in whole blocks.
    """
    for first_member in range(0, sizes.size, LANES):
        size = load(sizes, first_member)
        log_gamma_of_size = _log_gamma(size)
        total = broadcast(0.0)
        count_product = broadcast(1.0)
        size_product = broadcast(1.0)
        periods = 0
        for position in range(order.size):
            count = counts[order[position]]
            expected = load(mean, order[position] * sizes.size + first_member)
            inverse = 1 / (expected + size)
            if count:
                count_product = count_product * (expected * inverse)
            size_product = size_product * (size * inverse)
            periods += 1
            is_repeated = position + 1 < order.size and counts[order[position + 1]] == count
            if is_repeated and not any_less(minimum(count_product, size_product), _MIN_PRODUCT):
                continue
            coefficient = _log_gamma(count + size) - log_gamma_of_size
            total = total + count * log(count_product) + size * log(size_product) + periods * coefficient
            count_product = broadcast(1.0)
            size_product = broadcast(1.0)
            periods = 0
        store(out, first_member, total)


@subroutine(**KERNEL_OPTIONS)
def _log_gamma(argument: Vector) -> Vector:
    """Return the log-gamma function of each positive lane, less the constant log(2π) / 2."""
    result = broadcast(0.0)
    if any_less(argument, _STIRLING_FROM):
        product = broadcast(1.0)
        for _ in range(_STIRLING_FROM):
            product = product * argument
            argument = argument + 1
        result = result - log(product)
    inverse = 1 / argument
    series = broadcast(0.0)
    for coefficient in _STIRLING_COEFFICIENTS:
        series = series * (inverse * inverse) + coefficient
    return result + (argument - 0.5) * log(argument) - argument + series * inverse
