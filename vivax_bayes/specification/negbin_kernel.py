"""The inner loop of the negative-binomial likelihood. It is apart so that opening a fit needs no numba."""

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._compiling import entry_point

_MIN_PRODUCT = 1e-100  # a product below this has its logarithm taken, well before it can underflow at 1e-308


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
    _add_terms(counts, order, mean, size, total, np.ones(size.size), np.ones(size.size))
    return total


@entry_point("the likelihood of the counts", error_model="numpy")
def _add_terms(
    counts: Floats,
    order: Ints,
    mean: Floats,
    size: Floats,
    total: Floats,
    count_product: Floats,
    size_product: Floats,
) -> None:
    """Add the terms of `negbin_log_kernel` to `total`. The two products are work space that starts as ones.

    Those three have shape (n,). They are passed in, as code that allocates is slow to compile.
    """
    for position in range(order.size):
        period = order[position]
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
