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
from vivax_bayes.inference.samplers.guiding.bends import Bend
from vivax_bayes.inference.samplers.guiding.guide import Guide
from vivax_bayes.inference.samplers.guiding.laplace import Climber, Linearised

_INFORMED = 1.05  # the least precision, against the prior's, of a direction that the counts see
_MOST_DIRECTIONS = 56
_DRAWS_A_TERM, _FEWEST_DRAWS, _SPREAD = 6, 256, 1.15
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
    climber: Climber, mode: Floats, linear: Linearised, guide: Guide, bends: Sequence[Bend]
) -> Curl | None:
    """The curl that is left after a guide's `bends`, if there is enough to matter."""
    body, ridges = climber.body, len(bends)
    log_mean, jacobian, weight, _, curvature, precision = linear
    own = _directions(precision, curvature, [bend.axis[body] for bend in bends])
    directions, duals = np.zeros((2, len(own), mode.size))
    directions[:, body], duals[:, body] = own, own @ precision
    response = (own @ jacobian * weight).T

    def tried(n: int) -> tuple[Floats, Floats]:
        """Some positions' soft readings, and the shifts that they call for."""
        near = position = guide.restore(_SPREAD * climber.rng.standard_normal((n, guide.size)))[0]
        for bend in bends:
            near = bend.straighten(near)[0]
        readings, on_the_crest = (near - mode) @ duals.T, log_mean
        crest = mode + readings[:, :ridges] @ directions[:ridges]
        linear_part = (near - crest)[:, body] @ jacobian
        if bends:
            for bend in reversed(bends):
                crest = bend.restore(crest)[0]
            on_the_crest = climber.moments(crest)[0]
        shifts = (climber.moments(position)[0] - on_the_crest - linear_part) @ response
        usable = np.isfinite(shifts).all(axis=1) & np.isfinite(climber.space.log_prior(position))
        return _soft(readings[usable]), shifts[usable]

    if len(own) - ridges < 2:
        return None
    with np.errstate(all="ignore"):
        soft, shifts = tried(_FEWEST_DRAWS)
        if not shifts[:, ridges:].var(axis=0).sum() > _STRAIGHT:
            return None
        if (more := int(_DRAWS_A_TERM * len(own) ** 2 / 2) - len(soft)) > 0:
            soft, shifts = (np.vstack(both) for both in zip((soft, shifts), tried(more), strict=True))
    return Curl(mode, directions, duals, _regressed(soft, shifts, ridges))


def _directions(precision: Floats, prior_curvature: Floats, axes: Sequence[Floats]) -> Floats:
    """Independent moves of one SD, as rows: along the ridges, and then from the least known to the best."""
    ridges = np.reshape(axes, (len(axes), prior_curvature.size))
    along = np.linalg.solve(precision, ridges.T)
    along = np.linalg.solve(np.linalg.cholesky(ridges @ along), along.T)
    rest = null_space(ridges)
    firmness, across = eigh(rest.T @ precision @ rest, (rest.T * prior_curvature) @ rest)
    across = (rest @ across / np.sqrt(firmness)).T[firmness > _INFORMED]
    return np.vstack([along, across[-_MOST_DIRECTIONS:]])


def _regressed(soft: Floats, shifts: Floats, ridges: int) -> list[Floats]:
    """Each direction's coefficients. Far draws count for less, since a quadratic fails there."""
    size = soft.shape[1]
    first, second = np.triu_indices(size)
    first, second = first[second >= ridges], second[second >= ridges]  # the bends allow for the others
    squares = (shifts**2).sum(axis=1, keepdims=True)
    root = 1 / np.sqrt(1 + squares / (4 * np.median(squares)))
    design = root * soft[:, first] * soft[:, second]
    gram = design.T @ design + _SHRINKAGE * np.eye(design.shape[1])
    terms = np.zeros((size, size, size))
    terms[first, second] = cho_solve(cho_factor(gram), design.T @ (root * shifts))
    return [terms[:row, :row, row].copy() for row in range(size)]
