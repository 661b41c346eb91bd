"""Straightening a posterior in all directions at once, to second order.

A normal approximation takes the log means as linear in the positions. What they do beyond that shifts
the best value of each well-known direction, by a quadratic in the less known ones. That quadratic is
found by regression on some solves, and taken away.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh, null_space

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.guiding.guide import Guide
from vivax_bayes.inference.samplers.guiding.laplace import Climber, Linearised

_INFORMED = 1.05  # the least precision, against the prior's, of a direction that the counts see
_MOST_DIRECTIONS = 56
_DRAWS_A_TERM, _FEWEST_DRAWS, _SPREAD = 4, 256, 1.15
_STRAIGHT = 0.1  # the shifts' total variance, in posterior SDs, below which there is nothing to gain
_REACH = 8.0  # in posterior SDs: the quadratic levels off beyond this, as it holds only nearby
_SHRINKAGE = 20.0


@dataclass(frozen=True, eq=False)
class Curl:
    """Shifts a position along each row of `directions` by a quadratic in its readings on the rows before.

    Readings are ``duals @ (position - mode)``, and `terms` holds each direction's square matrix of
    coefficients. A map of that triangular form keeps volumes, and can be undone a direction at a time.
    """

    mode: Floats
    directions: Floats
    duals: Floats
    terms: Sequence[Floats]

    def straighten(self, position: Floats) -> tuple[Floats, float]:
        """Shifted positions, and the log Jacobian."""
        soft = _soft(self.duals @ (position - self.mode).T)
        shifts = np.array([_quadratic(terms, soft) for terms in self.terms])
        return position + shifts.T @ self.directions, 0.0

    def restore(self, shifted: Floats) -> tuple[Floats, float]:
        """The inverse of `straighten`, with the log Jacobian that it would give."""
        readings = self.duals @ (shifted - self.mode).T
        soft, shifts = np.empty(readings.shape), np.empty(readings.shape)
        for row, terms in enumerate(self.terms):
            shifts[row] = _quadratic(terms, soft)
            soft[row] = _soft(readings[row] - shifts[row])
        return shifted - shifts.T @ self.directions, 0.0


def _soft(readings: Floats) -> Floats:
    return readings / np.sqrt(1 + (readings / _REACH) ** 2)


def _quadratic(terms: Floats, soft: Floats) -> Floats:
    earlier = soft[: len(terms)]
    return np.asarray(np.einsum("in,in->n", terms @ earlier, earlier))


def curl_at(
    climber: Climber, mode: Floats, linear: Linearised, guide: Guide, ridges: Sequence[Floats]
) -> Curl | None:
    """The curl across some `ridges`' axes, from draws of a straight `guide`, if there is enough to matter."""
    body, (log_mean, jacobian, weight, _, curvature, precision) = climber.body, linear
    own = _directions(precision, curvature, [axis[body] for axis in ridges])
    directions, duals = np.zeros((2, len(own), mode.size))
    directions[:, body], duals[:, body] = own, own @ precision
    response = (own @ jacobian * weight).T

    def tried(n: int) -> tuple[Floats, Floats]:
        """Some positions' soft readings, and the shifts that they call for."""
        position = guide.restore(_SPREAD * climber.rng.standard_normal((n, guide.size)))[0]
        away = position - mode
        shifts = (climber.moments(position)[0] - log_mean - away[:, body] @ jacobian) @ response
        usable = np.isfinite(shifts).all(axis=1) & np.isfinite(climber.space.log_prior(position))
        return _soft(away[usable] @ duals.T), shifts[usable]

    if len(own) < 2:
        return None
    with np.errstate(all="ignore"):
        soft, shifts = tried(_FEWEST_DRAWS)
        if not shifts.var(axis=0).sum() > _STRAIGHT:
            return None
        if (more := int(_DRAWS_A_TERM * len(own) ** 2 / 2) - len(soft)) > 0:
            soft, shifts = (np.vstack(both) for both in zip((soft, shifts), tried(more), strict=True))
    return Curl(mode, directions, duals, _regressed(soft, shifts))


def _directions(precision: Floats, prior_curvature: Floats, axes: Sequence[Floats]) -> Floats:
    """Independent moves of one SD that keep the axes' readings, as rows, from the least known to the best."""
    rest = null_space(np.reshape(axes, (len(axes), prior_curvature.size)))
    firmness, moves = eigh(rest.T @ precision @ rest, (rest.T * prior_curvature) @ rest)
    return np.asarray((rest @ moves / np.sqrt(firmness)).T[firmness > _INFORMED][-_MOST_DIRECTIONS:])


def _regressed(soft: Floats, shifts: Floats) -> list[Floats]:
    """Each direction's coefficients. Far draws count for less, since a quadratic fails there."""
    size = soft.shape[1]
    first, second = np.triu_indices(size)
    squares = (shifts**2).sum(axis=1, keepdims=True)
    root = 1 / np.sqrt(1 + squares / (4 * np.median(squares)))
    design = root * soft[:, first] * soft[:, second]
    gram = design.T @ design + _SHRINKAGE * np.eye(design.shape[1])
    terms = np.zeros((size, size, size))
    terms[first, second] = cho_solve(cho_factor(gram), design.T @ (root * shifts))
    return [terms[:row, :row, row].copy() for row in range(size)]
