"""Multiple importance sampling from posteriors that share a likelihood and differ in their priors.

The draws of all the posteriors are pooled, and weighted as if they came from their mixture: the balance
heuristic (Veach & Guibas 1995). The likelihood cancels, so no model is solved. The mixture's normalising
constants come from the draws themselves (Vardi 1985; Shirts & Chodera 2008). A tail that one sample has
explored then serves every prior that needs it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from vivax_bayes._arrays import Floats
from vivax_bayes.transmission.simulator import Values, batch_size

_MAX_ITERATIONS = 500  # of the fixed point for the normalising constants; samples that overlap need some 20
_TOLERANCE = 1e-6  # in the log of a normalising constant
_MIN_DISTINCT_WEIGHTS = 25  # fewer leave too few in the tail to fit a Pareto distribution to


class PosteriorDraws(NamedTuple):
    """Equally weighted draws of one posterior.

    Attributes
    ----------
    values
        The n parameter sets.
    ess
        How many independent draws they are worth.
    log_ratio
        From parameter sets to the log of this posterior's prior over a common one, but for a constant.
    """

    values: Values
    ess: float
    log_ratio: Callable[[Values], Floats]


class PooledDraws:
    """The draws of several posteriors, laid end to end, which can be weighted to any other prior.

    Attributes
    ----------
    values
        All n parameter sets.
    worth
        The share of an independent draw that each is worth. Shape (n,).
    """

    def __init__(self, samples: Sequence[PosteriorDraws]) -> None:
        """Pool some samples, and estimate the density of their mixture at every draw."""
        self.values = concatenate([sample.values for sample in samples])
        sizes = np.array([batch_size(sample.values) for sample in samples])
        effective_sizes = np.array([sample.ess for sample in samples])
        self.worth = np.repeat(effective_sizes / sizes, sizes)
        log_ratios = np.array([sample.log_ratio(self.values) for sample in samples])
        log_constants = np.zeros(len(samples))
        for _ in range(_MAX_ITERATIONS):
            log_mixture = logsumexp(log_ratios + (np.log(effective_sizes) - log_constants)[:, None], axis=0)
            self._log_base_weights = np.log(self.worth) - log_mixture
            updated = logsumexp(log_ratios + self._log_base_weights, axis=1)
            updated -= updated[0]
            if np.abs(updated - log_constants).max() < _TOLERANCE:
                break
            log_constants = updated

    def weights(self, log_ratio: Callable[[Values], Floats]) -> Floats:
        """Return the draws' weights under the prior with this log ratio. They sum to 1. Shape (n,)."""
        return softmax(log_ratio(self.values) + self._log_base_weights)


def effective_size(weights: Floats, worth: Floats) -> float:
    """Return Kish's effective size of n weighted draws, each `worth` a share of an independent one."""
    return float(weights.sum() ** 2 / (weights**2 / worth).sum())


def pareto_k(weights: Floats, worth: Floats) -> float:
    """Return the shape of the tail of some weights (Vehtari et al. 2024); above 0.7 they cannot be trusted.

    Each draw's `worth` is divided out, since the step between two samples' would look like a tail. Both have
    shape (n,). Copies of a draw count once. Weights that take only a few values have no tail, and give 0.
    """
    from arviz_stats.base import array_stats

    distinct = np.unique((weights / worth)[weights > 0])
    if distinct.size < _MIN_DISTINCT_WEIGHTS:
        return 0.0
    with np.errstate(all="ignore"):
        return float(array_stats.psislw(-np.log(distinct))[1])


def concatenate(batches: Sequence[Values]) -> dict[str, Floats]:
    """Lay batches of the same parameters end to end."""
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
