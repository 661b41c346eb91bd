"""Metropolis moves for a whole population at once.

The proposal is the t-preconditioned Crank-Nicolson step (Grumitt, Karamanis & Seljak 2024). It leaves
a Student t fitted to the population unchanged; its `stride` runs from a local walk, near 0, to
independent draws, at 1. Each half of the population moves under the t fitted to the other half,
since a proposal fitted to the particles that it moves biases the evidence.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from vivax_bayes._arrays import Floats

_FREEDOM = 10.0


class Proposal:
    """Proposals for a population of shape (n, d) in which copies of a particle are neighbours."""

    def __init__(self, population: Floats) -> None:
        middle = len(population) // 2
        self._halves = slice(0, middle), slice(middle, None)
        self._fits = [_Ellipse.around(population[half]) for half in reversed(self._halves)]

    def __call__(self, position: Floats, stride: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """New positions, and the log Hastings correction of each move."""
        n, d = position.shape
        old = self.whiten(position)
        old_radius = _FREEDOM + np.einsum("ij,ij->i", old, old)
        scale = np.sqrt(old_radius / rng.chisquare(_FREEDOM + d, n))
        new = np.sqrt(1 - stride**2) * old + stride * scale[:, None] * rng.standard_normal((n, d))
        correction = (_FREEDOM + d) / 2 * np.log((_FREEDOM + np.einsum("ij,ij->i", new, new)) / old_radius)
        return self._by_half(_Ellipse.colour, new), correction

    def whiten(self, position: Floats) -> Floats:
        """Positions in coordinates where the population is uncorrelated and of unit spread."""
        return self._by_half(_Ellipse.whiten, position)

    def _by_half(self, apply: Callable[["_Ellipse", Floats], Floats], points: Floats) -> Floats:
        return np.vstack(
            [apply(fit, points[half]) for fit, half in zip(self._fits, self._halves, strict=True)]
        )


@dataclass(frozen=True, eq=False)
class _Ellipse:
    centre: Floats
    root: Floats
    inverse: Floats

    @classmethod
    def around(cls, points: Floats) -> "_Ellipse":
        root = covariance_root(points) * np.sqrt((_FREEDOM - 1) / _FREEDOM)
        return cls(points.mean(axis=0), root, solve_triangular(root, np.eye(len(root)), lower=True))

    def whiten(self, points: Floats) -> Floats:
        return (points - self.centre) @ self.inverse.T

    def colour(self, points: Floats) -> Floats:
        return self.centre + points @ self.root.T


def covariance_root(points: Floats) -> Floats:
    """The Cholesky factor of the points' covariance, kept regular even if they are few or all alike."""
    covariance = np.atleast_2d(np.cov(points, rowvar=False))
    return cholesky(covariance + np.diag(1e-8 * np.diag(covariance) + 1e-12), lower=True)


def retuned(stride: float, acceptance: float, aim: float = 0.3) -> float:
    """A stride that brings the acceptance rate nearer its aim."""
    return float(np.clip(stride * np.exp(1.5 * (acceptance - aim)), 1e-3, 1))


def memory(before: Floats, after: Floats) -> float:
    """The largest correlation between a column of `before` and the same column of `after`."""
    a, b = before - before.mean(axis=0), after - after.mean(axis=0)
    norms = np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0))
    return float(np.divide((a * b).sum(axis=0), norms, out=np.zeros_like(norms), where=norms > 0).max())
