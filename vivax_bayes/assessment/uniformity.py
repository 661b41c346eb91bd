"""The Kolmogorov-Smirnov test that some numbers are uniform between 0 and 1.

SciPy has it too, but `scipy.stats` takes over half a second to import, and a weekly update needs no other
part of it.
"""

import math

import numpy as np
from scipy import special

from vivax_bayes._arrays import Floats

_ONE_SIDED_FROM = 2.0  # root n times the distance; beyond it, a path all but never crosses both bounds


def uniformity_p_value(sample: Floats) -> float:
    """Return the exact two-sided p-value of a `sample` of shape (n,), or NaN if any of it is NaN.

    The method is Durbin's matrix, as in Marsaglia, Tsang & Wang (2003).
    """
    n = sample.size
    excess = np.sort(sample) - np.arange(n) / n
    distance = float(np.maximum(excess, 1 / n - excess).max())
    if not math.sqrt(n) * distance < _ONE_SIDED_FROM:
        return float(2 * special.smirnov(n, distance))
    steps = math.ceil(n * distance)
    shortfall = steps - n * distance
    size = 2 * steps - 1
    jumps = np.subtract.outer(np.arange(size), np.arange(size)) + 1
    matrix = np.ones((size, size))
    at_bound = shortfall ** np.arange(1, size + 1)
    matrix[:, 0] -= at_bound
    matrix[-1] -= at_bound[::-1]
    matrix[-1, 0] += max(2 * shortfall - 1, 0) ** size
    # Dividing by e makes its entries Poisson probabilities, whose powers cannot overflow.
    matrix *= special.rgamma(jumps + 1) / math.e
    within_bounds = np.linalg.matrix_power(matrix, n)[steps - 1, steps - 1]
    return float(1 - within_bounds * math.exp(math.lgamma(n + 1) + n - n * math.log(n)))
