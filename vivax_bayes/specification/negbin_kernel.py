"""The inner loop of the negative-binomial likelihood. It is apart so that opening a fit needs no numba."""

import numpy as np
from numba import njit

from vivax_bayes._arrays import Floats, Ints

_MIN_PRODUCT = 1e-100  # a product below this has its logarithm taken, well before it can underflow at 1e-308


@njit(cache=True, nogil=True, error_model="numpy")
def negbin_log_kernel(counts: Floats, order: Ints, mean: Floats, size: Floats) -> Floats:
    """Return the part of the negative-binomial log-likelihood that depends on the mean. Shape (n,).

    It is the sum over periods of ``count × log(mean / (mean + size)) + size × log(size / (mean + size))``.
    Logarithms are the slow part, so periods with the same count are multiplied together and share theirs. A
    product is emptied into the total before it can underflow.

    Parameters
    ----------
    counts
        The observed cases. Shape (periods,).
    order
        The indices that sort `counts`.
    mean
        The expected cases under each of n parameter sets. Shape (periods, n).
    size
        The dispersion parameter of each. Shape (n,).
    """
    total = np.zeros(size.size)
    count_product = np.ones(size.size)
    size_product = np.ones(size.size)
    for position, period in enumerate(order):
        count = counts[period]
        for member in range(size.size):
            inverse = 1 / (mean[period, member] + size[member])
            count_product[member] *= mean[period, member] * inverse if count else 1.0
            size_product[member] *= size[member] * inverse
        if position + 1 < order.size and counts[order[position + 1]] == count:
            near_underflow = 0
            for member in range(size.size):
                near_underflow += (count_product[member] < _MIN_PRODUCT) | (
                    size_product[member] < _MIN_PRODUCT
                )
            if not near_underflow:
                continue
        for member in range(size.size):
            total[member] += count * np.log(count_product[member]) + size[member] * np.log(
                size_product[member]
            )
            count_product[member] = 1.0
            size_product[member] = 1.0
    return total
