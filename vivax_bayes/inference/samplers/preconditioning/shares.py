"""Straightening the posterior of factors that act only through their shares of a total.

A year's factors on its spells divide its infections among them. Counts are nearly linear in those shares,
but positions are the factors' logarithms, so each contrast of shares that the counts fix is a sharply bent
ridge. This map puts the contrast itself in place of its linear approximation, as far as the counts and not
the prior decide it. That is the map of randomise-then-optimise (Bardsley et al. 2014), a contrast at a time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._compiling import entry_point, subroutine
from vivax_bayes._simd import (
    KERNEL_OPTIONS,
    LANES,
    Vector,
    allocate_aligned,
    any_less,
    broadcast,
    exp,
    from_blocks,
    in_blocks,
    load,
    log,
    maximum,
    minimum,
    store,
    where_less,
)
from vivax_bayes.inference.samplers.preconditioning.gauss_newton import Linearisation, ModeFinder

_MAX_GAIN = 0.98  # below 1, so that a map's slope stays clear of zero
_MIN_SHARE = 1e-3  # a smaller share at the mode counts as this, since contrasts are divided by it
_TOLERANCE = 1e-8  # in the logarithm of a factor; an inverse ends with a step shorter than this
_MAX_ITERATIONS = 100  # of an inverse; a few are usual, and bisection alone would need under 60
_NEGLIGIBLE_LOGIT = -700  # below the greatest; the exponential of a lower one would underflow

_compiled = subroutine(**KERNEL_OPTIONS)


class _Groups(NamedTuple):
    """Where a position keeps g groups of k factors, and what else goes into their shares.

    Attributes
    ----------
    columns
        The columns of the factors' logarithms. Shape (g, k).
    log_weights, loadings
        A position adds ``log_weights + loadings @ position`` to those of every group. Shapes (k,), (k, d).
        The sums are the *logits*: the unnormalised logarithms of the shares.
    """

    columns: Ints
    log_weights: Floats
    loadings: Floats


class _Contrasts(NamedTuple):
    """For each of g groups, the c contrasts of its k shares that are made linear, the best known first.

    Attributes
    ----------
    coefficients
        The coefficient of each share. Shape (g, c, k), as are the next two.
    gradient
        A contrast's gradient in the log factors, at the mode.
    direction
        The move that raises a contrast by one, at the mode. Its elements are in the same order as the
        contrast's, so it raises the contrast everywhere, and the map can be inverted.
    intercept
        Near the mode, a contrast is this plus the product of `gradient` and the logits. Shape (g, c).
    gain
        The counts' share of the posterior's precision along the gradient. Shape (g, c).
    """

    coefficients: Floats
    gradient: Floats
    direction: Floats
    intercept: Floats
    gain: Floats


@dataclass(frozen=True, eq=False)
class ShareStraightening:
    """Moves each of some `groups` of log factors along a direction for each of its `contrasts`, in turn."""

    groups: _Groups
    contrasts: _Contrasts

    def forward(self, position: Floats) -> tuple[Floats, Floats]:
        """Straighten positions of shape (n, d), and give the map's log Jacobian at each."""
        return self._apply(position, False)

    def inverse(self, straightened: Floats) -> tuple[Floats, Floats]:
        """Undo `forward` for positions of shape (n, d), and give the log Jacobian of `forward` at each."""
        return self._apply(straightened, True)

    def _apply(self, position: Floats, invert: bool) -> tuple[Floats, Floats]:
        """Return what `inverse` does if asked to `invert`, and otherwise what `forward` does."""
        columns, log_weights, loadings = self.groups
        factors = in_blocks(position[:, columns.ravel()])
        common = in_blocks(log_weights + position @ loadings.T)
        log_jacobian = np.empty(len(factors) * LANES)
        _move_groups(
            factors, common, self.contrasts, invert, allocate_aligned(log_weights.size * LANES), log_jacobian
        )
        moved = position.copy()
        moved[:, columns.ravel()] = from_blocks(factors, len(position))
        return moved, log_jacobian[: len(position)]


def fit_share_straightenings(
    finder: ModeFinder, mode: Floats, linear: Linearisation
) -> list[ShareStraightening]:
    """Build the map for the shares that a simulator declares, and return it as the only item of a list.

    `linear` is the model's expansion at the `mode`, which has shape (d,). The list is empty if the simulator
    has no shares, or their factors are not sampled as logarithms.
    """
    groups = _find_groups(finder)
    if groups is None:
        return []
    logits = (mode[groups.columns] + groups.log_weights + groups.loadings @ mode)[:, None]
    shares = softmax(logits, axis=2)
    among_latent = np.searchsorted(finder.latent, groups.columns)
    prior_precision = linear.prior_curvature[among_latent]
    blocks = linear.precision[among_latent[:, :, None], among_latent[:, None, :]]
    informations, axes = np.linalg.eigh(blocks - prior_precision[:, :, None] * np.eye(logits.shape[2]))
    # The least axis scales all factors alike, and changes no share.
    informations = np.maximum(informations[:, :0:-1], 0)
    axes = axes[:, :, :0:-1].swapaxes(1, 2)

    gain = np.minimum(informations / (informations + prior_precision.mean(axis=1)[:, None]), _MAX_GAIN)
    coefficients = axes / np.maximum(shares, _MIN_SHARE)
    coefficients -= (shares * coefficients).sum(axis=2, keepdims=True)
    gradient = shares * coefficients
    direction = _in_order_of(coefficients, axes)
    direction /= (direction * gradient).sum(axis=2, keepdims=True)
    intercept = -(gradient * logits).sum(axis=2)
    usable = np.isfinite(direction).all(axis=(0, 2))
    if not usable.any():
        return []
    fields = (coefficients, gradient, direction, intercept, gain)
    return [ShareStraightening(groups, _Contrasts(*(field[:, usable].copy() for field in fields)))]


def _find_groups(finder: ModeFinder) -> _Groups | None:
    """Locate the factors whose shares a problem's simulator declares, or return None if none are sampled."""
    composition = finder.problem.simulator.composition
    space = finder.space
    logarithms = {variable.name for variable in space if variable.is_logarithm}
    if composition is None or composition.parameter not in logarithms:
        return None
    parts = composition.weights.size
    columns = np.arange(space.size)[space.columns[composition.parameter]].reshape(-1, parts)
    if not np.isin(columns, finder.latent).all():
        return None
    loadings = np.zeros((parts, space.size))
    for name, part in composition.standing_factors.items():
        if name in logarithms:
            loadings[part, space.columns[name]] = 1
    return _Groups(columns, np.log(composition.weights), loadings)


def _in_order_of(keys: Floats, values: Floats) -> Floats:
    """Return values near these that never fall as the `keys` rise, along the last axis of both."""
    order = np.argsort(keys, axis=-1)
    by_key = np.take_along_axis(values, order, axis=-1)
    greatest_so_far = np.maximum.accumulate(by_key, axis=-1)
    least_to_come = np.minimum.accumulate(by_key[..., ::-1], axis=-1)[..., ::-1]
    result = np.empty(values.shape)
    np.put_along_axis(result, order, (greatest_so_far + least_to_come) / 2, axis=-1)
    return result


@entry_point("the sampler's map of shares", **KERNEL_OPTIONS)
def _move_groups(
    factors: Floats, common: Floats, contrasts: _Contrasts, invert: bool, logits: Floats, log_jacobian: Floats
) -> None:
    """Apply a `ShareStraightening`, or undo it, in place. It is compiled, as every particle's move needs it.

    Parameters
    ----------
    factors, common
        The g × k log factors of n positions, and the k terms that make them logits, both `in_blocks`.
    contrasts, invert
        Those of the map, and whether to undo it.
    logits
        Work space, with a vector for each of a group's k parts.
    log_jacobian
        Receives that of the map, never of its inverse. Shape (n,), in whole blocks.
    """
    groups, ranks, parts = contrasts.coefficients.shape
    for block in range(len(factors)):
        total = broadcast(0.0)
        for group in range(groups):
            for part in range(parts):
                factor = load(factors[block], (group * parts + part) * LANES)
                store(logits, part * LANES, factor + load(common[block], part * LANES))
            for turn in range(ranks):
                rank = ranks - 1 - turn if invert else turn
                coefficients = contrasts.coefficients[group, rank]
                direction = contrasts.direction[group, rank]
                gain = contrasts.gain[group, rank]
                linear = broadcast(contrasts.intercept[group, rank])
                for part in range(parts):
                    linear = linear + contrasts.gradient[group, rank, part] * load(logits, part * LANES)
                if invert:
                    distance, slope = _solve_distance(logits, linear, coefficients, direction, gain)
                else:
                    value, slope = _contrast_and_slope(logits, broadcast(0.0), coefficients, direction)
                    distance = gain * (value - linear)
                for part in range(parts):
                    store(logits, part * LANES, load(logits, part * LANES) + distance * direction[part])
                total = total + log(1 - gain + gain * slope)
            for part in range(parts):
                factor = load(logits, part * LANES) - load(common[block], part * LANES)
                store(factors[block], (group * parts + part) * LANES, factor)
        store(log_jacobian, block * LANES, total)


@_compiled
def _contrast_and_slope(
    logits: Floats, distance: Vector, coefficients: Floats, direction: Floats
) -> tuple[Vector, Vector]:
    """Return a contrast of the shares and its slope, once k `logits` move a `distance` in a `direction`.

    The slope is the covariance of the contrast's k `coefficients` and the direction, weighted by the shares.
    """
    top = broadcast(-np.inf)
    for part in range(direction.size):
        top = maximum(top, load(logits, part * LANES) + distance * direction[part])
    total = broadcast(0.0)
    value = broadcast(0.0)
    along = broadcast(0.0)
    product = broadcast(0.0)
    for part in range(direction.size):
        logit = load(logits, part * LANES) + distance * direction[part]
        weight = exp(maximum(logit - top, _NEGLIGIBLE_LOGIT))
        total = total + weight
        value = value + weight * coefficients[part]
        along = along + weight * direction[part]
        product = product + weight * (direction[part] * coefficients[part])
    scale = 1 / total
    value = value * scale
    return value, (product - value * along) * scale


@_compiled
def _solve_distance(
    logits: Floats, linear: Vector, coefficients: Floats, direction: Floats, gain: float
) -> tuple[Vector, Vector]:
    """Find how far to move straightened `logits` to undo one contrast's move, and the contrast's slope there.

    The distance solves ``distance + odds of the gain × (contrast after the move - linear) = 0``, where
    `linear` is the contrast's linear approximation at the logits. The method is Newton's, with bisection.
    """
    odds = gain / (1 - gain)
    lower = broadcast(np.inf)
    upper = broadcast(-np.inf)
    for part in range(coefficients.size):
        lower = minimum(lower, odds * (linear - coefficients[part]))
        upper = maximum(upper, odds * (linear - coefficients[part]))
    distance = minimum(maximum(lower, 0.0), upper)
    for _ in range(_MAX_ITERATIONS):
        value, slope = _contrast_and_slope(logits, distance, coefficients, direction)
        residual = distance + odds * (value - linear)
        lower = where_less(residual, 0.0, distance, lower)
        upper = where_less(residual, 0.0, upper, distance)
        sign = where_less(residual, 0.0, -1.0, 1.0)
        step = minimum(sign * residual / (1 + odds * slope), (upper - lower) / 2)
        distance = distance - sign * step
        if not any_less(_TOLERANCE, step):
            break
    return distance, slope
