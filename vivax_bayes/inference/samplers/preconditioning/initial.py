"""A distribution near the posterior whose density is known, for tempering to start from."""

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.preconditioning.transport import TransportMap
from vivax_bayes.inference.samplers.student import StudentT

_MIN_MODE_SHARE = 0.05  # of the draws; a mode's rough evidence may be too low, so none is neglected
_MAX_ADAPTATIONS = 6  # rounds of importance sampling
_ADAPTATION_DRAWS = 1024  # solves in each round
_MIN_ESS_SHARE = 0.25  # of those draws; weights less even than this would give noisy moments
_WEIGHT_POWERS = 0.8 ** np.arange(40)  # tried in turn, to flatten the weights until they are that even


class ModeApproximation:
    """The posterior about one mode, approximated by a `student` t in the variables of a `transport_map`."""

    def __init__(
        self, transport_map: TransportMap, log_posterior: Callable[[Floats], Floats], rng: np.random.Generator
    ) -> None:
        """Move and scale the t towards a batched `log_posterior`, by adaptive importance sampling.

        The map is centred on a mode, which is not a mean: many slightly skewed unknowns add up to a large
        offset.
        """
        self.transport_map = transport_map
        self.student = StudentT.uncorrelated(np.zeros(transport_map.size), np.ones(transport_map.size))
        for _ in range(_MAX_ADAPTATIONS):
            standard = self.student.draw(_ADAPTATION_DRAWS, rng)
            with np.errstate(all="ignore"):
                position, log_jacobian = transport_map.inverse(standard)
                log_weights = log_posterior(position) - log_jacobian - self.student.log_density(standard)
                log_weights = np.nan_to_num(log_weights, nan=-np.inf, neginf=-np.inf)
                by_power = softmax(np.outer(_WEIGHT_POWERS, log_weights), axis=1)
            even_enough = np.flatnonzero((by_power**2).sum(axis=1) < 1 / (_MIN_ESS_SHARE * _ADAPTATION_DRAWS))
            if not even_enough.size:
                break
            weights = by_power[even_enough[0]]
            centre = weights @ standard
            sd = np.sqrt(weights @ (standard - centre) ** 2)
            # Weights cannot show what the draws missed, so they may widen the t but not narrow it.
            self.student = StudentT.uncorrelated(centre, np.maximum(sd, 1))
            if even_enough[0] == 0:
                break

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Draw `n` positions from the approximation. Shape (n, d)."""
        return self.transport_map.inverse(self.student.draw(n, rng))[0]

    def log_density(self, position: Floats) -> Floats:
        """Return the approximation's normalised log density, shape (n,), at positions of shape (n, d)."""
        standard, log_jacobian = self.transport_map.forward(position)
        return self.student.log_density(standard) + log_jacobian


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
