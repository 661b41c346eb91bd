"""Metropolis proposals for a whole population at once, by preconditioned Crank-Nicolson (pCN) steps.

The step is that of Cotter et al. (2013), in the form for a Student t (Grumitt, Karamanis & Seljak 2024).
It leaves a t fitted to the population unchanged; its step size runs from a local walk, near 0, to
independent draws, at 1. Each half of the population moves under the t fitted to the other half,
since a proposal fitted to the particles that it moves biases the evidence.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.inference.samplers.preconditioning.transport import TransportMap
from vivax_bayes.inference.samplers.student import StudentT

# From positions, (n, d), to the centre and spread of each column's pool; 0 and 1 for an unpooled column.
Pools = Callable[[Floats], tuple[Floats, Floats]]

_FIRST_STEP_SIZE = 0.5  # midway between a local walk and independent draws
_MIN_STEP_SIZE = 1e-3  # so that tuning can recover from a run of rejections
_ACCEPTANCE = 0.3  # the rate that tuning aims at; a little above a random walk's optimum, 0.234
# Under a transport map, long steps suit most particles, but only short ones free those that it fits badly.
_STEP_SCATTER = 0.6  # so each draws its own step size there, with this SD of the logarithm
_TUNING_RATE = 1.5  # change in log step size for each unit of error in the acceptance rate


class Proposal(NamedTuple):
    """Proposed positions, shape (n, d), and each move's log Hastings correction, shape (n,)."""

    position: Floats
    log_correction: Floats


class ProposalDistribution(Protocol):
    """A distribution of positions that can be drawn from, and whose density is known."""

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Draw `n` positions. Shape (n, d)."""

    def log_density(self, position: Floats) -> Floats:
        """Return the log density, shape (n,), at positions of shape (n, d)."""


class _ProposalKernel(Protocol):
    """One way to propose moves."""

    def __call__(self, position: Floats, step_size: float, rng: np.random.Generator) -> Proposal:
        """Propose a move from each position of shape (n, d), with a step size between 0 and 1."""


def initial_step_sizes() -> Floats:
    """Return the step sizes of a `Proposer`'s two kinds of proposal, before any tuning. Shape (2,)."""
    return np.full(2, _FIRST_STEP_SIZE)


class Proposer:
    """Proposes Metropolis moves for a population, and tunes their `step_sizes`.

    Where there are two kinds of proposal they take turns, and the one with the larger step size makes
    two moves in three.
    """

    def __init__(
        self,
        population: Floats,
        pools: Pools | None,
        step_sizes: Floats,
        transport_map: TransportMap | None = None,
        jumps: ProposalDistribution | None = None,
        reference: StudentT | None = None,
    ) -> None:
        """Fit the proposals to a population.

        Parameters
        ----------
        population
            The particles' positions, with copies of a particle next to each other. Shape (n, d).
        pools
            If given, and there is no transport map, non-centred steps take turns with plain ones.
        step_sizes
            The step size of each kind of proposal, as last tuned. Shape (2,).
        transport_map
            If given, steps are made in its standard variables.
        jumps
            If given with a transport map, independent draws from it take turns with those steps.
        reference
            A t in the transport map's standard variables. If there are no `jumps`, steps about it take turns
            with steps about the population's t. It suits the bulk better, as no stray particle widens it.
        """
        self._kernels: list[_ProposalKernel]
        self._reference: tuple[StudentT, _Images] | None = None
        if transport_map is None:
            self._kernels = [_CrankNicolson(population)]
            if pools:
                self._kernels.append(_NonCentredCrankNicolson(population, pools))
        else:
            images = _Images(population, transport_map)
            fitted = _CrankNicolson(images.current.standard, StudentT.fit_denoised)
            self._kernels = [_Transported(images, fitted)]
            if jumps:
                self._kernels.append(_IndependentDraws(jumps))
            elif reference:
                self._reference = (reference, images)
                # Of two equal step sizes, the first kernel's makes more of the moves.
                self._kernels.insert(0, _Transported(images, _CrankNicolson(population, lambda _: reference)))
        self.step_sizes = step_sizes.copy()
        self._moves_made = 0
        self._last_kernel = 0

    def __call__(self, position: Floats, rng: np.random.Generator) -> Proposal:
        """Propose a move from each position of shape (n, d), by the kind of proposal whose turn it is."""
        kernel = int(self.step_sizes[: len(self._kernels)].argmax())
        if self._moves_made % 3 == 2:
            kernel = (kernel + 1) % len(self._kernels)
        self._last_kernel = kernel
        self._moves_made += 1
        return self._kernels[kernel](position, self.step_sizes[kernel], rng)

    def reference_log_density(self) -> Floats | None:
        """Return the log density, (n,), of the last proposals under the `reference` t, if that is in use.

        It costs little here, where their standard variables are known.
        """
        if self._reference is None:
            return None
        student, images = self._reference
        return student.log_density(images.proposed.standard) + images.proposed.log_jacobian

    def tune(self, acceptance: float, aim: float = _ACCEPTANCE) -> None:
        """Change the last proposal's step size, to bring its `acceptance` rate nearer an `aim`."""
        tuned = self.step_sizes[self._last_kernel] * np.exp(_TUNING_RATE * (acceptance - aim))
        self.step_sizes[self._last_kernel] = np.clip(tuned, _MIN_STEP_SIZE, 1)


class _CrankNicolson:
    """pCN steps in the positions as they are."""

    def __init__(self, population: Floats, fit: Callable[[Floats], StudentT] = StudentT.fit) -> None:
        """Fit a Student t to each half of a population of shape (n, d), for the other half to move under."""
        middle = len(population) // 2
        self._halves = [slice(0, middle), slice(middle, None)]
        self._students = [fit(population[half]) for half in reversed(self._halves)]

    def __call__(self, position: Floats, step_size: Floats | float, rng: np.random.Generator) -> Proposal:
        """Propose a pCN step from each position of shape (n, d).

        The step size is between 0 and 1. It is one number, or one for each position, of shape (n, 1).
        """
        n, d = position.shape
        dof = self._students[0].degrees_of_freedom
        old = self._by_half(StudentT.whiten, position)
        old_radius = dof + np.einsum("ij,ij->i", old, old)
        scale = np.sqrt(old_radius / rng.chisquare(dof + d, n))
        new = np.sqrt(1 - step_size**2) * old + step_size * scale[:, None] * rng.standard_normal((n, d))
        new_radius = dof + np.einsum("ij,ij->i", new, new)
        log_correction = (dof + d) / 2 * np.log(new_radius / old_radius)
        return Proposal(self._by_half(StudentT.unwhiten, new), log_correction)

    def _by_half(self, method: Callable[[StudentT, Floats], Floats], points: Floats) -> Floats:
        """Apply a method of `StudentT` to each half of points of shape (n, d), with that half's own t."""
        pairs = zip(self._students, self._halves, strict=True)
        return np.vstack([method(student, points[half]) for student, half in pairs])


class _NonCentredCrankNicolson:
    """pCN steps with pooled parameters measured from their pool's centre, in units of its spread.

    Where the counts say little about each year, the years and their spread form a funnel that only
    this straightens. Where they say much, it bends what was straight.
    """

    def __init__(self, population: Floats, pools: Pools) -> None:
        """Fit pCN steps to the non-centred form of a population of shape (n, d)."""
        centre, spread = pools(population)
        self._pools = pools
        self._inner = _CrankNicolson((population - centre) / spread)

    def __call__(self, position: Floats, step_size: float, rng: np.random.Generator) -> Proposal:
        """Propose a non-centred pCN step from each position of shape (n, d), and return it centred."""
        centre, spread = self._pools(position)
        standard, log_correction = self._inner((position - centre) / spread, step_size, rng)
        with np.errstate(all="ignore"):
            new_centre, new_spread = self._pools(standard)
            log_jacobian = np.log(new_spread / spread).sum(axis=1)
            return Proposal(new_centre + new_spread * standard, log_correction + log_jacobian)


class _MappedPopulation(NamedTuple):
    """Positions and their images under a transport map, (n, d) each, with its log Jacobians, (n,)."""

    position: Floats
    standard: Floats
    log_jacobian: Floats


class _Images:
    """The particles' images under a transport map, kept from move to move because the map is costly."""

    def __init__(self, population: Floats, transport_map: TransportMap) -> None:
        """Map a population of shape (n, d)."""
        self._map = transport_map
        self.current = _MappedPopulation(population.copy(), *transport_map.forward(population))
        self.proposed = self.current

    def follow(self, position: Floats) -> _MappedPopulation:
        """Bring the images up to date with the particles' positions, shape (n, d), and return them.

        Most particles are where they were, or where they were last sent, so few need to be mapped again.
        """
        current = self.current
        accepted = (position == self.proposed.position).all(axis=1)
        current.standard[accepted] = self.proposed.standard[accepted]
        current.log_jacobian[accepted] = self.proposed.log_jacobian[accepted]
        elsewhere = ~accepted & (position != current.position).any(axis=1)
        if elsewhere.any():
            standard, log_jacobian = self._map.forward(position[elsewhere])
            current.standard[elsewhere] = standard
            current.log_jacobian[elsewhere] = log_jacobian
        current.position[:] = position
        return current

    def propose(self, standard: Floats) -> _MappedPopulation:
        """Map proposed standard variables, shape (n, d), back to positions, and remember both."""
        with np.errstate(all="ignore"):
            position, log_jacobian = self._map.inverse(standard)
        self.proposed = _MappedPopulation(position, standard, log_jacobian)
        return self.proposed


class _Transported:
    """Steps in a transport map's standard variables, where the population has little left to teach."""

    def __init__(self, images: _Images, inner: _CrankNicolson) -> None:
        """Keep the particles' `images`, and the steps to make among them."""
        self._images = images
        self._inner = inner

    def __call__(self, position: Floats, step_size: float, rng: np.random.Generator) -> Proposal:
        """Map positions of shape (n, d) to standard variables, propose a step there, and map it back."""
        current = self._images.follow(position)
        step_sizes = np.minimum(step_size * rng.lognormal(0, _STEP_SCATTER, (len(position), 1)), 1)
        standard, log_correction = self._inner(current.standard, step_sizes, rng)
        proposed = self._images.propose(standard)
        return Proposal(proposed.position, log_correction + current.log_jacobian - proposed.log_jacobian)


class _IndependentDraws:
    """Proposals that ignore where a particle is, and so can take it to another mode."""

    def __init__(self, distribution: ProposalDistribution) -> None:
        """Keep the distribution to draw proposals from."""
        self._distribution = distribution

    def __call__(self, position: Floats, step_size: float, rng: np.random.Generator) -> Proposal:
        """Propose an independent draw for each position of shape (n, d). The step size is not used."""
        proposed = self._distribution.draw(len(position), rng)
        log_correction = self._distribution.log_density(position) - self._distribution.log_density(proposed)
        return Proposal(proposed, log_correction)


def spread_columns(position: Floats, pools: Pools) -> Ints:
    """Return the indices of the columns that set a pool's spread, given any one position of shape (d,)."""
    spread = pools(position[None])[1]
    with_one_changed = pools(position + np.eye(position.size))[1]
    return np.flatnonzero((with_one_changed != spread).any(axis=1))


def rescale_pool(
    position: Floats, column: int, sd: float, pools: Pools, rng: np.random.Generator
) -> Proposal:
    """Propose a random-walk step in one pool's spread, and scale its members with it.

    This is the non-centred half of interweaving (Yu & Meng 2011). `position` has shape (n, d), `column` is
    one of the `spread_columns`, and `sd` is that of the step.
    """
    centre, spread = pools(position)
    standard = (position - centre) / spread
    standard[:, column] += rng.normal(0, sd, len(position))
    new_centre, new_spread = pools(standard)
    return Proposal(new_centre + new_spread * standard, np.log(new_spread / spread).sum(axis=1))


def correlations(before: Floats, after: Floats) -> Floats:
    """Return the correlation between each column of `before` and the same column of `after`.

    Both have shape (n, columns), and the result (columns,). A constant column counts as uncorrelated.
    """
    before = before - before.mean(axis=0)
    after = after - after.mean(axis=0)
    norms = np.sqrt((before * before).sum(axis=0) * (after * after).sum(axis=0))
    products = (before * after).sum(axis=0)
    return np.asarray(np.divide(products, norms, out=np.zeros_like(norms), where=norms > 0))
