"""A distribution near the posterior whose density is known, for tempering to start from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.preconditioning.transport import TransportMap
from vivax_bayes.inference.samplers.student import StudentT

_MIN_MODE_SHARE = 0.05  # of the draws; a mode's rough evidence may be too low, so none is neglected
# Solves for each unknown, in each round of importance sampling. The last has most, as its noise stays.
_ADAPTATION_DRAWS = np.array([8, 8, 16, 32, 64])
_MIN_UNKNOWNS = 16  # a smaller model gets as many draws as one with these
_MIN_ESS_SHARE = 0.25  # of those draws; weights less even than this would give noisy moments
_WEIGHT_POWERS = 0.8 ** np.arange(40)  # tried in turn, to flatten the weights until they are that even
_MIN_CORRELATION = 4.0  # standard errors; among thousands of pairs, smaller ones are mostly noise
_MIN_EIGENVALUE = 0.3  # of the correlations that are kept, so that no direction is narrowed much


@dataclass(frozen=True, eq=False)
class ModeApproximation:
    """The posterior about one mode, approximated by a `student` t in the variables of a `transport_map`."""

    transport_map: TransportMap
    student: StudentT

    @classmethod
    def adapted(
        cls, transport_map: TransportMap, log_posterior: Callable[[Floats], Floats], rng: np.random.Generator
    ) -> "ModeApproximation":
        """Move and scale a standard t towards a batched `log_posterior`, by adaptive importance sampling.

        The map is centred on a mode, which is not a mean: many slightly skewed unknowns add up to a large
        offset.
        """
        student = StudentT.nearly_normal(np.zeros(transport_map.size), np.eye(transport_map.size))
        for draws in _ADAPTATION_DRAWS * max(transport_map.size, _MIN_UNKNOWNS):
            standard = student.draw(draws, rng)
            with np.errstate(all="ignore"):
                position, log_jacobian = transport_map.inverse(standard)
                log_weights = log_posterior(position) - log_jacobian - student.log_density(standard)
                weights = _even_weights(np.nan_to_num(log_weights, nan=-np.inf, neginf=-np.inf))
            if weights is None:
                break
            student = _fit_weighted(standard, weights)
        return cls(transport_map, student)

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Draw `n` positions from the approximation. Shape (n, d)."""
        return self.transport_map.inverse(self.student.draw(n, rng))[0]

    def log_density(self, position: Floats) -> Floats:
        """Return the approximation's normalised log density, shape (n,), at positions of shape (n, d)."""
        standard, log_jacobian = self.transport_map.forward(position)
        return self.student.log_density(standard) + log_jacobian


def _even_weights(log_weights: Floats) -> Floats | None:
    """Raise n weights to the highest power that leaves them even enough, and normalise them; or give None."""
    for power in _WEIGHT_POWERS:
        weights = np.exp(power * (log_weights - log_weights.max()))
        weights /= weights.sum()
        if weights @ weights < 1 / (_MIN_ESS_SHARE * weights.size):
            return np.asarray(weights)
    return None


def _fit_weighted(standard: Floats, weights: Floats) -> StudentT:
    """Fit a t to points of shape (n, d), with `weights` of shape (n,) that sum to one.

    Correlations within sampling noise are set to zero (Bickel & Levina 2008).
    """
    centre = weights @ standard
    offsets = standard - centre
    covariance = (offsets.T * weights) @ offsets
    sd = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(sd, sd)
    standard_error = np.sqrt(weights @ weights)
    correlation[np.abs(correlation) < _MIN_CORRELATION * standard_error] = 0
    eigenvalues, axes = np.linalg.eigh(correlation)
    correlation = (axes * np.maximum(eigenvalues, _MIN_EIGENVALUE)) @ axes.T
    # Weights cannot show what the draws missed, so they may widen a coordinate but not narrow it.
    return StudentT.nearly_normal(centre, np.maximum(sd, 1)[:, None] * np.linalg.cholesky(correlation))


class ModeMixture:
    """A mixture of the approximations about each mode of a posterior."""

    def __init__(self, components: list[ModeApproximation], log_evidence: Floats) -> None:
        """Weight the components by their rough `log_evidence`, one number each, but neglect none."""
        shares = np.maximum(softmax(log_evidence), _MIN_MODE_SHARE)
        self.components = components
        self._shares = shares / shares.sum()

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Draw `n` positions from the mixture, in random order. Shape (n, d)."""
        sizes = rng.multinomial(n, self._shares)
        draws = [component.draw(size, rng) for component, size in zip(self.components, sizes, strict=True)]
        return rng.permutation(np.vstack(draws))

    def log_density(self, position: Floats) -> Floats:
        """Return the mixture's normalised log density, shape (n,), at positions of shape (n, d)."""
        by_component = np.array([component.log_density(position) for component in self.components])
        return np.logaddexp.reduce(by_component + np.log(self._shares)[:, None])
