"""The transport map (Parno & Marzouk 2018) under which a posterior is nearly standard normal.

It rests on a normal approximation of the likelihood, but on the pools' true priors: each pool widens
and narrows with its own spread, as far as the counts let it. That straightens the funnel between a
spread and its members, whether the counts say much of each member or little: it is a partially
non-centred parametrisation (Papaspiliopoulos, Roberts & Sköld 2007).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.inference.samplers.preconditioning.gaussianisation import MarginalGaussianisation
from vivax_bayes.specification.priors import Space, Variable


class Bijection(Protocol):
    """An invertible map of positions."""

    def forward(self, position: Floats, /) -> tuple[Floats, Floats | float]:
        """Map positions of shape (n, d), and give the map's log Jacobian at each."""

    def inverse(self, position: Floats, /) -> tuple[Floats, Floats | float]:
        """Undo `forward` for positions of shape (n, d), and give the log Jacobian of `forward`."""


@dataclass(frozen=True, eq=False)
class _ConditionalBlock:
    """The normal distribution of some columns, given the earlier blocks and with the later integrated out.

    Attributes
    ----------
    columns, earlier
        The indices of its k columns, and of the earlier blocks'.
    axes
        Orthonormal columns along which the block's offsets from the mode are independent. Shape (k, k).
    precision
        The precision along each axis, while the hyperparameters are at the mode. Shape (k,).
    coupling
        Turns the earlier offsets into the log density's gradient along each axis. Shape (earlier, k).
    pooled
        The pooled parameter whose members these columns are, if they are one's.
    """

    columns: Ints
    earlier: Ints
    axes: Floats
    precision: Floats
    coupling: Floats
    pooled: Variable | None


class TransportMap:
    """Maps positions near one mode of a posterior to nearly standard normal ones, and back.

    It straightens curved ridges, makes each hyperparameter normal, and then whitens the latent columns
    given the hyperparameters, a block at a time. `size` is the number of columns, d.
    """

    def __init__(
        self,
        space: Space,
        mode: Floats,
        hyper: Ints,
        marginals: Sequence[MarginalGaussianisation],
        precision: Floats,
        straightenings: Sequence[Bijection],
    ) -> None:
        """Compose the map from its parts.

        Parameters
        ----------
        space
            The joint prior, which says which parameters are pooled.
        mode
            The position that the map is centred on. Shape (d,).
        hyper, marginals
            The indices of the hyperparameters' columns, and the map that makes each one normal.
        precision
            That of all the other columns, in order, after the straightenings and with the
            hyperparameters at the mode. Shape (latent, latent).
        straightenings
            The maps to apply first, in order.
        """
        self.size = space.size
        self._space = space
        self._mode = mode
        self._straightenings = straightenings
        self._marginals = dict(zip(hyper, marginals, strict=True))
        self._blocks = self._factorise(hyper, precision)

    def forward(self, position: Floats) -> tuple[Floats, Floats]:
        """Map positions of shape (n, d) to standard ones, and give the map's log Jacobian at each."""
        standard = np.empty(position.shape)
        log_jacobian = np.zeros(len(position))
        for straightening in self._straightenings:
            position, term = straightening.forward(position)
            log_jacobian += term
        for column, marginal in self._marginals.items():
            standard[:, column], term = marginal.forward(position[:, column])
            log_jacobian += term
        offset = position - self._mode
        for block in self._blocks:
            mean, inverse_sd = self._conditional(block, offset)
            standard[:, block.columns] = (offset[:, block.columns] @ block.axes - mean) * inverse_sd
            log_jacobian += np.log(inverse_sd).sum(axis=-1)
        return standard, log_jacobian

    def inverse(self, standard: Floats) -> tuple[Floats, Floats]:
        """Map standard positions of shape (n, d) back, and give the log Jacobian of `forward` at each."""
        offset = np.zeros(standard.shape)
        log_jacobian = np.zeros(len(standard))
        for column, marginal in self._marginals.items():
            coordinate, log_slope = marginal.inverse(standard[:, column])
            offset[:, column] = coordinate - self._mode[column]
            log_jacobian += log_slope
        for block in self._blocks:
            mean, inverse_sd = self._conditional(block, offset)
            offset[:, block.columns] = (mean + standard[:, block.columns] / inverse_sd) @ block.axes.T
            log_jacobian += np.log(inverse_sd).sum(axis=-1)
        position = self._mode + offset
        for straightening in reversed(self._straightenings):
            position, term = straightening.inverse(position)
            log_jacobian += term
        return position, log_jacobian

    def _factorise(self, hyper: Ints, precision: Floats) -> list[_ConditionalBlock]:
        """Split the latent columns' normal distribution, of this `precision`, into a chain of conditionals.

        There is a block for each pooled parameter, and a last one for the other columns that are not in
        `hyper`. Pools with vague spreads go first, since a block takes the later spreads as known.
        """
        space = self._space
        all_columns = np.arange(space.size)
        latent = np.setdiff1d(all_columns, hyper)
        pools = sorted(space.pooled, key=self._spread_uncertainty, reverse=True)
        groups = [all_columns[space.columns[variable.name]] for variable in pools]
        groups.append(np.setdiff1d(latent, np.concatenate([hyper, *groups])))
        covariance = np.zeros((space.size, space.size))
        covariance[np.ix_(latent, latent)] = np.linalg.inv(precision)
        blocks = []
        earlier = all_columns[:0]
        for columns, pooled in zip(groups, [*pools, None], strict=True):
            so_far = np.concatenate([earlier, columns])
            precision_rows = np.linalg.inv(covariance[np.ix_(so_far, so_far)])[earlier.size :]
            eigenvalues, axes = np.linalg.eigh(precision_rows[:, earlier.size :])
            coupling = -precision_rows[:, : earlier.size].T @ axes
            blocks.append(_ConditionalBlock(columns, earlier, axes, eigenvalues, coupling, pooled))
            earlier = so_far
        return blocks

    def _spread_uncertainty(self, pooled: Variable) -> float:
        """Return how far a pool's log spread moves as the hyperparameters go from -1 to +1 posterior SD."""
        ends = np.tile(self._mode, (2, 1))
        for column, marginal in self._marginals.items():
            ends[:, column] = marginal.inverse(np.array([-1.0, 1.0]))[0]
        return float(np.ptp(np.log(self._space.pool(pooled, ends)[1])))

    def _conditional(self, block: _ConditionalBlock, offset: Floats) -> tuple[Floats, Floats]:
        """Return a block's conditional mean and inverse SD along each of its k axes.

        `offset` holds positions less the mode, of shape (n, d), of which only the hyperparameters and the
        earlier blocks are read. Both results broadcast to shape (n, k).
        """
        gradient = offset[:, block.earlier] @ block.coupling
        precision = block.precision
        if block.pooled is not None:
            # Swap the pool's prior at the mode's hyperparameters for its prior at each position's.
            members = self._mode[block.columns] @ block.axes
            ones = block.axes.sum(axis=0)
            centre, spread = self._space.pool(block.pooled, self._mode + offset)
            mode_centre, mode_spread = self._space.pool(block.pooled, self._mode[None])
            precision = np.maximum(precision - mode_spread**-2, 0) + spread**-2
            gradient += (centre * ones - members) / spread**2 - (
                mode_centre * ones - members
            ) / mode_spread**2
        return gradient / precision, np.sqrt(precision)
