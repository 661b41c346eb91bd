"""The distributions that a prior can name, each in the arguments that a model file gives it.

They are written on `scipy.special`, since `scipy.stats` is slow to import and its checks of
arguments would slow every move. A value is taken to lie within the support.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from vivax_bayes._arrays import Floats

REAL_LINE = (-np.inf, np.inf)
_POSITIVE = (0.0, np.inf)
LOG_SQRT_TWO_PI = np.log(2 * np.pi) / 2


class Distribution(NamedTuple):
    """A family of distributions that a prior can name.

    Attributes
    ----------
    arguments
        The names of its arguments in a model file, in order.
    support
        The least and the greatest value that it can take.
    log_density, cdf
        Functions of a value and then the `arguments`.
    quantile
        A function of a probability and then the `arguments`.
    """

    arguments: tuple[str, ...]
    support: tuple[float, float]
    log_density: Callable[..., Floats]
    cdf: Callable[..., Floats]
    quantile: Callable[..., Floats]


def _normal_log_density(x: Floats, mean: Floats | float, sd: Floats) -> Floats:
    """Return the log density at each `x` of a normal distribution with this mean and SD."""
    return -(((x - mean) / sd) ** 2) / 2 - (np.log(sd) + LOG_SQRT_TWO_PI)


def _lognormal_log_density(x: Floats, median: Floats, sigma: Floats) -> Floats:
    """Return the log density at each positive `x` of a lognormal with this median and SD of the logarithm."""
    log_x = np.log(x)
    return _normal_log_density(log_x, np.log(median), sigma) - log_x


def _lognormal_cdf(x: Floats, median: Floats, sigma: Floats) -> Floats:
    """Return the chance of `x` or less under a lognormal with this median and SD of the logarithm."""
    with np.errstate(divide="ignore"):
        return special.ndtr(np.log(x / median) / sigma)


def _gamma_log_density(x: Floats, mean: Floats, sd: Floats) -> Floats:
    """Return the log density at each positive `x` of a gamma distribution with this mean and SD."""
    shape = (mean / sd) ** 2
    rate = mean / sd**2
    return special.xlogy(shape - 1, rate * x) - rate * x - special.gammaln(shape) + np.log(rate)


DISTRIBUTIONS = {
    "lognormal": Distribution(
        ("median", "sigma"),
        _POSITIVE,
        _lognormal_log_density,
        _lognormal_cdf,
        lambda level, median, sigma: median * np.exp(sigma * special.ndtri(level)),
    ),
    "normal": Distribution(
        ("mean", "sd"),
        REAL_LINE,
        _normal_log_density,
        lambda x, mean, sd: special.ndtr((x - mean) / sd),
        lambda level, mean, sd: mean + sd * special.ndtri(level),
    ),
    "halfnormal": Distribution(
        ("sd",),
        _POSITIVE,
        lambda x, sd: _normal_log_density(x, 0, sd) + np.log(2),
        lambda x, sd: special.erf(x / sd / np.sqrt(2)),
        lambda level, sd: sd * special.ndtri((1 + level) / 2),
    ),
    "gamma": Distribution(
        ("mean", "sd"),
        _POSITIVE,
        _gamma_log_density,
        lambda x, mean, sd: special.gammainc((mean / sd) ** 2, x * mean / sd**2),
        lambda level, mean, sd: special.gammaincinv((mean / sd) ** 2, level) * sd**2 / mean,
    ),
    "beta": Distribution(
        ("alpha", "beta"),
        (0.0, 1.0),
        lambda x, a, b: special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b),
        lambda x, a, b: special.betainc(a, b, x),
        lambda level, a, b: special.betaincinv(a, b, level),
    ),
    "uniform": Distribution(
        ("lower", "upper"),
        REAL_LINE,
        lambda x, lower, upper: np.zeros_like(x) - np.log(upper - lower),
        lambda x, lower, upper: np.clip((x - lower) / (upper - lower), 0, 1),
        lambda level, lower, upper: lower + (upper - lower) * level,
    ),
}
