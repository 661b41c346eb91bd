"""Metropolis moves for a whole population at once.

The proposal is the t-preconditioned Crank-Nicolson step (Grumitt, Karamanis & Seljak 2024). It leaves
a Student t fitted to the population unchanged; its `stride` runs from a local walk, near 0, to
independent draws, at 1. Each half of the population moves under the t fitted to the other half,
since a proposal fitted to the particles that it moves biases the evidence.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.special import gammaln

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.guiding.guide import Guide

Pools = Callable[[Floats], tuple[Floats, Floats]]
_FREEDOM = 10.0
_DISTINCT = 0.6  # about this share of a resampled population counts


class Mixture(Protocol):
    """A distribution of positions that covers several modes."""

    def draw(self, n: int, rng: np.random.Generator) -> Floats: ...

    def log_density(self, position: Floats) -> Floats: ...


def first_strides() -> Floats:
    """The strides of the two kinds of proposal, before any tuning."""
    return np.full(2, 0.5)


class Proposer:
    """Proposals for a population of shape (n, d) in which copies of a particle are neighbours.

    With `pools`, or with a `guide` and `modes`, two kinds take turns, and the one with the longer stride
    makes two moves in three.
    """

    def __init__(
        self,
        population: Floats,
        pools: Pools | None,
        strides: Floats,
        guide: Guide | None = None,
        modes: Mixture | None = None,
    ) -> None:
        self._kinds: list[_Plain | _Pooled | _Guided | _Afresh]
        if guide is not None:
            self._kinds = [_Guided(population, guide), *([_Afresh(modes)] if modes else [])]
        else:
            self._kinds = [_Plain(population), *([_Pooled(population, pools)] if pools else [])]
        self.strides, self._moves, self._turn = strides.copy(), 0, 0

    def __call__(self, position: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """New positions, and the log Hastings correction of each move."""
        better = int(self.strides[: len(self._kinds)].argmax())
        self._turn = (better + (self._moves % 3 == 2)) % len(self._kinds)
        self._moves += 1
        return self._kinds[self._turn](position, self.strides[self._turn], rng)

    def tune(self, acceptance: float, aim: float) -> None:
        """Change the last proposal's stride, to bring its acceptance rate nearer the aim."""
        self.strides[self._turn] = np.clip(
            self.strides[self._turn] * np.exp(1.5 * (acceptance - aim)), 1e-3, 1
        )


class _Plain:
    """Proposals in the positions as they are."""

    def __init__(self, population: Floats, fit: Callable[[Floats], "Student"] | None = None) -> None:
        middle = len(population) // 2
        self._halves = slice(0, middle), slice(middle, None)
        self._fits = [(fit or Student.around)(population[half]) for half in reversed(self._halves)]

    def __call__(self, position: Floats, stride: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
        n, d = position.shape
        freedom = self._fits[0].freedom
        old = self._by_half(Student.whiten, position)
        old_radius = freedom + np.einsum("ij,ij->i", old, old)
        scale = np.sqrt(old_radius / rng.chisquare(freedom + d, n))
        new = np.sqrt(1 - stride**2) * old + stride * scale[:, None] * rng.standard_normal((n, d))
        correction = (freedom + d) / 2 * np.log((freedom + np.einsum("ij,ij->i", new, new)) / old_radius)
        return self._by_half(Student.colour, new), correction

    def _by_half(self, apply: Callable[["Student", Floats], Floats], points: Floats) -> Floats:
        return np.vstack(
            [apply(fit, points[half]) for fit, half in zip(self._fits, self._halves, strict=True)]
        )


class _Pooled:
    """Proposals in pooled parameters measured from their pool's centre in units of its spread.

    Where the counts say little about each year, the years and their spread form a funnel that only
    this straightens. Where they say much, it bends what was straight.
    """

    def __init__(self, population: Floats, pools: Pools) -> None:
        centre, spread = pools(population)
        self._pools, self._inner = pools, _Plain((population - centre) / spread)

    def __call__(self, position: Floats, stride: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
        centre, spread = self._pools(position)
        standard, correction = self._inner((position - centre) / spread, stride, rng)
        with np.errstate(all="ignore"):
            new_centre, new_spread = self._pools(standard)
            return new_centre + new_spread * standard, correction + np.log(new_spread / spread).sum(axis=1)


class _Guided:
    """Proposals in a guide's standard positions, where the population has little left to teach."""

    def __init__(self, population: Floats, guide: Guide) -> None:
        self._guide = guide
        self._current = self._proposed = population.copy(), *guide.standardise(population)
        self._inner = _Plain(self._current[1], Student.near_standard)

    def __call__(self, position: Floats, stride: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
        standard, jacobian = self._standardised(position)
        standard, correction = self._inner(standard, stride, rng)
        with np.errstate(all="ignore"):
            position, new_jacobian = self._guide.restore(standard)
        self._proposed = position, standard, new_jacobian
        return position, correction + jacobian - new_jacobian

    def _standardised(self, position: Floats) -> tuple[Floats, Floats]:
        """Most particles are where they were, or where they were last sent, so their values are known."""
        known, standard, jacobian = self._current
        sent = (position == self._proposed[0]).all(axis=1)
        standard[sent], jacobian[sent] = self._proposed[1][sent], self._proposed[2][sent]
        if (other := ~sent & (position != known).any(axis=1)).any():
            standard[other], jacobian[other] = self._guide.standardise(position[other])
        known[:] = position
        return standard, jacobian


class _Afresh:
    """Independent draws from a mixture, which can take a particle to another mode."""

    def __init__(self, modes: Mixture) -> None:
        self._modes = modes

    def __call__(self, position: Floats, stride: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
        new = self._modes.draw(len(position), rng)
        return new, self._modes.log_density(position) - self._modes.log_density(new)


class Student:
    """A multivariate t, from its `centre` and the Cholesky `root` of its scale. Points have shape (n, d)."""

    def __init__(self, centre: Floats, root: Floats, freedom: float = _FREEDOM) -> None:
        self.centre, self.root, self.freedom = centre, root, freedom
        self._inverse = np.linalg.inv(root)

    @classmethod
    def around(cls, points: Floats) -> "Student":
        """A little wider than some points."""
        return cls(points.mean(axis=0), covariance_root(points) * np.sqrt((_FREEDOM - 1) / _FREEDOM))

    @classmethod
    def upright(cls, centre: Floats, sd: Floats) -> "Student":
        """For a target that is nearly normal and uncorrelated. Heavier tails would waste most draws."""
        return cls(centre, np.diag(sd), _FREEDOM + sd.size)

    @classmethod
    def near_standard(cls, points: Floats) -> "Student":
        """With the means and SDs of some points, and such correlation as is more than sampling noise.

        That noise spreads the eigenvalues of a covariance over a known range (Marchenko & Pastur 1967).
        """
        n, d = points.shape
        sd = np.maximum(points.std(axis=0), 1e-4)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(points / sd, rowvar=False)))
        noise = np.sqrt(d / (_DISTINCT * n))
        ordinary = (variances > (1 - min(noise, 1)) ** 2) & (variances < (1 + noise) ** 2)
        if ordinary.any():
            variances[ordinary] = variances[ordinary].mean()
        scale = (axes * np.maximum(variances, 1e-8)) @ axes.T
        return cls(points.mean(axis=0), sd[:, None] * np.linalg.cholesky(scale), _FREEDOM + d)

    def whiten(self, points: Floats) -> Floats:
        """The same points of the standard t."""
        return (points - self.centre) @ self._inverse.T

    def colour(self, points: Floats) -> Floats:
        """The inverse of `whiten`."""
        return self.centre + points @ self.root.T

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Random points."""
        scale = np.sqrt(self.freedom / rng.chisquare(self.freedom, (n, 1)))
        return self.colour(scale * rng.standard_normal((n, self.centre.size)))

    def log_density(self, points: Floats) -> Floats:
        """Shape (n,)."""
        d, freedom, squares = self.centre.size, self.freedom, (self.whiten(points) ** 2).sum(axis=1)
        volume = d / 2 * np.log(freedom * np.pi) + np.log(np.diag(self.root)).sum()
        constant = gammaln((freedom + d) / 2) - gammaln(freedom / 2) - volume
        return constant - (freedom + d) / 2 * np.log1p(squares / freedom)


def covariance_root(points: Floats) -> Floats:
    """The Cholesky factor of the points' covariance, kept regular even if they are few or all alike."""
    covariance = np.atleast_2d(np.cov(points, rowvar=False))
    regular: Floats = covariance + np.diag(1e-8 * np.diag(covariance) + 1e-12)
    return np.asarray(np.linalg.cholesky(regular), float)


def memory(before: Floats, after: Floats) -> float:
    """The largest correlation between a column of `before` and the same column of `after`."""
    a, b = before - before.mean(axis=0), after - after.mean(axis=0)
    norms = np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0))
    return float(np.divide((a * b).sum(axis=0), norms, out=np.zeros_like(norms), where=norms > 0).max())
