"""Where the uncertainty in a gain comes from, and what it would be worth to remove it.

A `Gain` takes points in the unit cube, shape (n, inputs), and gives each one's gain from adopting a
policy, shape (n, measures). The choice is to adopt or not, so knowing the gain spares the loss of
whichever choice is better on average.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as sampling
from scipy.interpolate import PchipInterpolator
from scipy.stats import qmc, rankdata

from vivax_bayes._arrays import Floats

Gain = Callable[[Floats], Floats]
_KNOTS, _FINE = 7, 2000
_INNER = 16
_RESAMPLES = 100


class Worth(NamedTuple):
    """A value of information and its Monte Carlo standard error. Each of shape (measures,)."""

    value: Floats
    error: Floats


def regret(gains: Floats) -> Floats:
    """What each draw loses by the choice that is best on average. Its mean is the value of knowing."""
    return np.maximum(np.where(gains.mean(axis=0) > 0, -gains, gains), 0)


def top_share(amounts: Floats) -> Floats:
    """How much of a total of positive amounts its largest hundredth makes up, along the first axis."""
    largest, total = np.sort(amounts, axis=0)[-max(len(amounts) // 100, 1) :], amounts.sum(axis=0)
    return largest.sum(axis=0) / np.where(total, total, np.inf)


def value_of_all(gains: Floats) -> Worth:
    """The expected value of knowing the gain itself (EVPI), from its draws."""
    losses = regret(gains)
    return Worth(losses.mean(axis=0), losses.std(axis=0) / np.sqrt(len(losses)))


def value_of_input(gain: Gain, points: Floats, column: int, rng: np.random.Generator) -> Worth:
    """The expected value of knowing one smooth input (EVPPI).

    The mean gain over the same `points` is found at each of a few values of it, and interpolated. The
    error is from resampling the points.
    """
    knots, chosen = np.linspace(0, 1, _KNOTS), np.arange(points.shape[1]) == column
    gains = np.array([gain(np.where(chosen, knot, points)) for knot in knots])
    size = len(points)
    counts = np.vstack([np.ones(size), rng.multinomial(size, np.full(size, 1 / size), _RESAMPLES)])
    means = PchipInterpolator(knots, counts @ gains / size)((np.arange(_FINE) + 0.5) / _FINE)
    values = regret(means).mean(axis=0)
    return Worth(values[0], values[1:].std(axis=0))


def value_of_draw(gain: Gain, inputs: int, draws: int, rng: np.random.Generator) -> Worth:
    """The same for the last input, which picks one of `draws`, by a small design within each draw."""
    picks = (np.arange(draws) + 0.5) / draws
    design = qmc.Sobol(inputs - 1, rng=rng).random(_INNER)
    shifts = rng.random((draws, inputs - 1))
    gains = [gain(np.column_stack([(point + shifts) % 1, picks])) for point in design]
    return value_of_all(np.mean(gains, axis=0))


def variance_shares(gain: Gain, inputs: int, size: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Sobol' indices of the first measure: of its ranks, and of itself (``raw_``). Each (inputs,).

    Those of the last measure's ranks begin with ``saving_``.
    ``alone`` is the first-order index and ``total`` includes interactions; ``_error`` is half of a 95%
    bootstrap interval. `size` is a power of two.
    """
    problem = {"num_vars": inputs, "names": list(map(str, range(inputs))), "bounds": [[0, 1]] * inputs}
    settings = {"calc_second_order": False, "seed": int(rng.integers(1, 2**31))}
    points = sampling.sample(problem, size, **settings)
    gains = np.stack([gain(points[at :: inputs + 2]) for at in range(inputs + 2)], axis=1)
    first, last = gains[..., 0].ravel(), gains[..., -1].ravel()
    shares = {}
    for prefix, outcome in (("", rankdata(first)), ("raw_", first), ("saving_", rankdata(last))):
        found = analysis.analyze(problem, outcome, **settings) if np.ptp(outcome) else {}
        for name, key in (("alone", "S1"), ("total", "ST")):
            shares[prefix + name] = found.get(key, np.full(inputs, np.nan))
            shares[f"{prefix}{name}_error"] = found.get(f"{key}_conf", np.full(inputs, np.nan))
    return shares
