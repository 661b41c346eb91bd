"""The inner loops of the negative binomial. They are apart so that opening a fit needs no numba."""

import numpy as np
from scipy.special import gammaln

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._compiling import entry_point, subroutine
from vivax_bayes._simd import (
    KERNEL_OPTIONS,
    LANES,
    Vector,
    any_less,
    broadcast,
    exp,
    load,
    log,
    minimum,
    store,
    where_less,
)

MAX_INVERTED_MEAN = 100  # cases; inversion takes a step for each, so beyond this other methods are quicker
_NEGLIGIBLE_CHANCE = 1e-18  # of one count in the upper tail; all that lies beyond it is lost in rounding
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
    sizes = _by_lane(size[:, None])[0]
    total = np.empty(sizes.size)
    _sum_terms(counts, counts.argsort(kind="stable"), _by_lane(mean), sizes, total)
    return total[: len(mean)] - gammaln(counts + 1).sum()


def negbin_quantiles(levels: Floats, mean: Floats, size: Floats) -> Floats:
    """Return the least counts whose distribution function reaches some `levels`, by sequential search.

    With uniform levels these are random counts (Devroye 1986, section III.2). `levels` and `mean` have shape
    (n, periods), and `size` (n,). No mean may be negative, or above `MAX_INVERTED_MEAN`.
    """
    counts = _by_lane(levels).copy()
    _search_counts(counts, _by_lane(mean), _by_lane(size[:, None])[0])
    return counts.T[: len(mean)]


def _by_lane(array: Floats) -> Floats:
    """Return the transpose of an `array` of shape (n, k), contiguous and with n made up to whole blocks."""
    n = len(array)
    if n % LANES == 0:
        return np.ascontiguousarray(array.T, float)
    padded = np.ones((array.shape[1], n + -n % LANES))
    padded[:, :n] = array.T
    return padded


@entry_point("the drawing of counts", **KERNEL_OPTIONS)
def _search_counts(levels: Floats, mean: Floats, sizes: Floats) -> None:
    """Replace `levels` by their quantiles. They and `mean` have shape (periods, n), and `sizes` (n,)."""
    for period in range(len(mean)):
        for first_member in range(0, sizes.size, LANES):
            size = load(sizes, first_member)
            expected = load(mean[period], first_member)
            ratio = expected / (expected + size)
            chance = exp(size * log(size / (expected + size)))
            level_left = load(levels[period], first_member) - chance
            count = broadcast(0.0)
            step = 0
            while any_less(0.0, level_left):
                count = count + where_less(0.0, level_left, 1.0, 0.0)
                chance = chance * (ratio * (size + step) * (1 / (step + 1)))
                level_left = level_left - chance
                step += 1
                if step > MAX_INVERTED_MEAN:
                    level_left = where_less(chance, _NEGLIGIBLE_CHANCE, 0.0, level_left)
            store(levels[period], first_member, count)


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
