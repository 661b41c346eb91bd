"""The inner loop of the negative-binomial likelihood. It is apart so that opening a fit needs no numba."""

import numpy as np
from numba import njit

from vivax_bayes._arrays import Floats, Ints

_SMALL = 1e-100


@njit(cache=True, nogil=True, error_model="numpy")
def negbin_kernels(counts: Floats, order: Ints, mean: Floats, size: Floats) -> Floats:
    """The part of each total that depends on the `mean`, which has shape (periods, n).

    Logarithms are the slow part, so periods with one count are multiplied together and share theirs.
    A product is emptied into the total before it can underflow.
    """
    total, hits, misses = np.zeros(size.size), np.ones(size.size), np.ones(size.size)
    for at, period in enumerate(order):
        count = counts[period]
        for member in range(size.size):
            inverse = 1 / (mean[period, member] + size[member])
            hits[member] *= mean[period, member] * inverse if count else 1.0
            misses[member] *= size[member] * inverse
        if at + 1 < order.size and counts[order[at + 1]] == count:
            small = 0
            for member in range(size.size):
                small += (hits[member] < _SMALL) | (misses[member] < _SMALL)
            if not small:
                continue
        for member in range(size.size):
            total[member] += count * np.log(hits[member]) + size[member] * np.log(misses[member])
            hits[member] = misses[member] = 1.0
    return total
