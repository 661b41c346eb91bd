"""A change of variables under which a posterior is nearly standard normal.

It rests on a normal approximation of the likelihood, but on the pools' true priors: each pool widens
and narrows with its own spread, as far as the counts let it. That straightens the funnel between a
spread and its members, whether the counts say much of each member or little.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.inference.samplers.guiding.bends import Warp
from vivax_bayes.specification.priors import Space, Variable


class Straightening(Protocol):
    """A map of positions and its inverse, each with the log Jacobian of the first."""

    def straighten(self, position: Floats, /) -> tuple[Floats, Floats | float]: ...

    def restore(self, position: Floats, /) -> tuple[Floats, Floats | float]: ...


@dataclass(frozen=True, eq=False)
class _Block:
    """Columns that are independent along `axes`, given the `earlier` ones and without the later.

    Along each axis, the log density of the departure u from the mode is ``pull × u - firmness × u² / 2``,
    where the pull depends on the earlier departures through `coupling`.
    """

    columns: Ints
    earlier: Ints
    axes: Floats
    firmness: Floats
    coupling: Floats
    pooled: Variable | None


class Guide:
    """Maps positions of shape (n, d) to standard ones and back, about a `mode`.

    The `head` columns, which hold the pools' centres and spreads, each have a warp. `precision` is that
    of all the other columns, in order, while the head is at the mode and the `bends` are straightened.
    """

    def __init__(
        self,
        space: Space,
        mode: Floats,
        head: Ints,
        warps: Sequence[Warp],
        precision: Floats,
        bends: Sequence[Straightening],
    ) -> None:
        self._space, self._mode, self._bends = space, mode, bends
        self.size = space.size
        self._warps = dict(zip(head, warps, strict=True))
        everything = np.arange(space.size)
        body = np.setdiff1d(everything, head)
        pools = sorted(space.pooled, key=self._vagueness, reverse=True)
        groups = [everything[space.columns[variable.name]] for variable in pools]
        groups.append(np.setdiff1d(body, np.concatenate([head, *groups])))
        covariance = np.zeros((space.size, space.size))
        covariance[np.ix_(body, body)] = np.linalg.inv(precision)
        self._blocks, earlier = [], everything[:0]
        for columns, pooled in zip(groups, [*pools, None], strict=True):
            so_far = np.concatenate([earlier, columns])
            rows = np.linalg.inv(covariance[np.ix_(so_far, so_far)])[earlier.size :]
            firmness, axes = np.linalg.eigh(rows[:, earlier.size :])
            self._blocks.append(
                _Block(columns, earlier, axes, firmness, -rows[:, : earlier.size].T @ axes, pooled)
            )
            earlier = so_far

    def standardise(self, position: Floats) -> tuple[Floats, Floats]:
        """Standard positions, and the log Jacobian of the map at each."""
        standard, jacobian = np.empty(position.shape), np.zeros(len(position))
        for bend in self._bends:
            position, bent = bend.straighten(position)
            jacobian += bent
        for column, warp in self._warps.items():
            standard[:, column], part = warp.standardise(position[:, column])
            jacobian += part
        away = position - self._mode
        for block in self._blocks:
            mean, root = self._conditional(block, away)
            standard[:, block.columns] = (away[:, block.columns] @ block.axes - mean) * root
            jacobian += np.log(root).sum(axis=-1)
        return standard, jacobian

    def restore(self, standard: Floats) -> tuple[Floats, Floats]:
        """The inverse of `standardise`, with the log Jacobian that it would give."""
        away, jacobian = np.zeros(standard.shape), np.zeros(len(standard))
        for column, warp in self._warps.items():
            own, part = warp.restore(standard[:, column])
            away[:, column] = own - self._mode[column]
            jacobian += part
        for block in self._blocks:
            mean, root = self._conditional(block, away)
            away[:, block.columns] = (mean + standard[:, block.columns] / root) @ block.axes.T
            jacobian += np.log(root).sum(axis=-1)
        position = self._mode + away
        for bend in reversed(self._bends):
            position, bent = bend.restore(position)
            jacobian += bent
        return position, jacobian

    def _vagueness(self, pooled: Variable) -> float:
        """How loosely a pool's spread is known. The vague go first: later spreads are taken as known."""
        ends = np.tile(self._mode, (2, 1))
        for column, warp in self._warps.items():
            ends[:, column] = warp.restore(np.array([-1.0, 1.0]))[0]
        return float(np.ptp(np.log(self._space.pool(pooled, ends)[1])))

    def _conditional(self, block: _Block, away: Floats) -> tuple[Floats, Floats]:
        """The mean along each axis, and the root of the precision."""
        pull, firmness = away[:, block.earlier] @ block.coupling, block.firmness
        if block.pooled is not None:
            members, ones = self._mode[block.columns] @ block.axes, block.axes.sum(axis=0)
            (centre, spread), (usual_centre, usual_spread) = (
                self._space.pool(block.pooled, at) for at in (self._mode + away, self._mode[None])
            )
            firmness = np.maximum(firmness - usual_spread**-2, 0) + spread**-2
            pull += (centre * ones - members) / spread**2 - (usual_centre * ones - members) / usual_spread**2
        return pull / firmness, np.sqrt(firmness)
