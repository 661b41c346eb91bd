"""Where the uncertainty in a gain comes from, and what it would be worth to remove it.

A `Gain` takes points in the unit cube, shape (n, inputs), and gives each one's gain from adopting a
policy, shape (n, measures). The choice is to adopt or not, so knowing the gain spares the loss of
whichever choice is better on average.

That is the expected value of perfect information, or EVPI (Raiffa and Schlaifer 1961); for one input it is
the partial EVPI, or EVPPI. The shares of variance are Sobol' indices (Sobol' 2001; Saltelli et al. 2010).

SALib and the larger parts of SciPy are imported where they are used, since a weekly update uses none of them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats

Gain = Callable[[Floats], Floats]
_KNOTS = 7  # values of an input at which the mean gain is found; each costs a solve of every point
_FINE = 2000  # values at which that mean is interpolated, which costs no solve
_INNER_POINTS = 16  # points of the other inputs for each posterior draw; a power of two, for Sobol' points
_RESAMPLES = 100  # bootstrap resamples, which give a standard error to about 7%


class InformationValue(NamedTuple):
    """A value of information and its Monte Carlo standard error. Each of shape (measures,)."""

    value: Floats
    error: Floats


def regret(gains: Floats) -> Floats:
    """Return what each draw loses by the choice, to adopt a policy or not, that is best on average.

    Parameters
    ----------
    gains
        The gain from adopting it in each draw, shape (draws, ...).

    Returns
    -------
    Floats
        Losses of 0 or more, in the same shape. Their mean is the expected value of perfect information.
    """
    return np.maximum(np.where(gains.mean(axis=0) > 0, -gains, gains), 0)


def top_share(amounts: Floats) -> Floats:
    """Return the share of the total of `amounts` that the largest 1% of them make up, along the first axis.

    The amounts must not be negative. At least one counts as the largest, and the share of a zero total is 0.
    """
    n_largest = max(len(amounts) // 100, 1)
    largest = np.sort(amounts, axis=0)[-n_largest:]
    total = amounts.sum(axis=0)
    return largest.sum(axis=0) / np.where(total, total, np.inf)


def evpi(gains: Floats) -> InformationValue:
    """Estimate the expected value of perfect information (EVPI) for the choice to adopt a policy or not.

    Parameters
    ----------
    gains
        Draws of the gain from adopting it, in money, shape (draws, measures).

    Returns
    -------
    InformationValue
        The value in money and its Monte Carlo standard error, each of shape (measures,).
    """
    losses = regret(gains)
    return InformationValue(losses.mean(axis=0), losses.std(axis=0) / np.sqrt(len(losses)))


def evppi(gain: Gain, points: Floats, column: int, rng: np.random.Generator) -> InformationValue:
    """Estimate the expected value of knowing one input (EVPPI), for the choice to adopt a policy or not.

    The mean gain over the same points is found at a few values of that input, and interpolated, so it must be
    smooth in it.

    Parameters
    ----------
    gain
        Maps points in the unit cube, shape (n, inputs), to the gains from adopting, shape (n, measures).
    points
        A sample of the unit cube, shape (n, inputs).
    column
        Which input becomes known.
    rng
        The generator for the bootstrap of the points, which gives the error.

    Returns
    -------
    InformationValue
        The value in money and its Monte Carlo standard error, each of shape (measures,).
    """
    from scipy.interpolate import PchipInterpolator

    knots = np.linspace(0, 1, _KNOTS)
    chosen = np.arange(points.shape[1]) == column
    gains = np.array([gain(np.where(chosen, knot, points)) for knot in knots])
    size = len(points)
    # The first row is the sample itself, and the others are its bootstrap resamples.
    counts = np.vstack([np.ones(size), rng.multinomial(size, np.full(size, 1 / size), _RESAMPLES)])
    means = PchipInterpolator(knots, counts @ gains / size)((np.arange(_FINE) + 0.5) / _FINE)
    values = regret(means).mean(axis=0)
    return InformationValue(values[0], values[1:].std(axis=0))


def evppi_of_draw(gain: Gain, inputs: int, draws: int, rng: np.random.Generator) -> InformationValue:
    """Estimate the expected value of knowing which posterior draw is true (its EVPPI).

    Each draw's gain is averaged over a small, randomly shifted Sobol' design in the other inputs.

    Parameters
    ----------
    gain
        Maps points in the unit cube, shape (n, inputs), to the gains from adopting a policy, shape (n,
        measures). The last input picks the draw.
    inputs, draws
        The number of inputs, with that last one, and of posterior draws.
    rng
        The generator of the design.

    Returns
    -------
    InformationValue
        The value in money and its Monte Carlo standard error, each of shape (measures,).
    """
    from scipy.stats import qmc

    picks = (np.arange(draws) + 0.5) / draws
    design = qmc.Sobol(inputs - 1, rng=rng).random(_INNER_POINTS)
    shifts = rng.random((draws, inputs - 1))
    gains = [gain(np.column_stack([(point + shifts) % 1, picks])) for point in design]
    return evpi(np.mean(gains, axis=0))


def sobol_indices(gain: Gain, inputs: int, size: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Estimate the share of the variance of a gain that is due to each input, as Sobol' indices.

    Parameters
    ----------
    gain
        Maps points in the unit cube, shape (n, inputs), to gains, shape (n, measures).
    inputs, size
        The number of inputs, and the base sample size, which is a power of two.
    rng
        The generator that seeds the design and the bootstrap.

    Returns
    -------
    dict
        Arrays of shape (inputs,). ``alone`` is the first-order index and ``total`` includes interactions, for
        the ranks of the first measure. The prefix ``raw_`` is for that measure itself, and ``saving_`` for
        the ranks of the last. The suffix ``_error`` is half of a 95% bootstrap interval. They are NaN for a
        measure that does not vary.
    """
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as sampling
    from scipy.stats import rankdata

    problem = {"num_vars": inputs, "names": list(map(str, range(inputs))), "bounds": [[0, 1]] * inputs}
    settings = {"calc_second_order": False, "seed": int(rng.integers(1, 2**31))}
    points = sampling.sample(problem, size, **settings)
    gains = np.stack([gain(points[offset :: inputs + 2]) for offset in range(inputs + 2)], axis=1)
    first = gains[..., 0].ravel()
    last = gains[..., -1].ravel()
    shares = {}
    for prefix, outcome in (("", rankdata(first)), ("raw_", first), ("saving_", rankdata(last))):
        indices = analysis.analyze(problem, outcome, **settings) if np.ptp(outcome) else {}
        for name, key in (("alone", "S1"), ("total", "ST")):
            shares[prefix + name] = indices.get(key, np.full(inputs, np.nan))
            shares[f"{prefix}{name}_error"] = indices.get(f"{key}_conf", np.full(inputs, np.nan))
    return shares
