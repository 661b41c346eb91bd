"""Straightening the posterior of factors that act only through their shares of a total.

A year's factors on its spells divide its infections among them. Counts are nearly linear in those shares,
but positions are the factors' logarithms, so each contrast of shares that the counts fix is a sharply bent
ridge. These maps put the contrast itself in place of its linear approximation, as far as the counts and not
the prior decide it. That is the map of randomise-then-optimise (Bardsley et al. 2014), a contrast at a time.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._compiling import entry_point
from vivax_bayes.inference.samplers.preconditioning.gauss_newton import Linearisation, ModeFinder
from vivax_bayes.specification.priors import Variable

_MAX_GAIN = 0.98  # below 1, so that a map's slope stays clear of zero
_MIN_SHARE = 1e-3  # a smaller share at the mode counts as this, since contrasts are divided by it
_TOLERANCE = 1e-8  # in the logarithm of a factor; an inverse ends with a step shorter than this
_MAX_ITERATIONS = 100  # of an inverse; a few are usual, and bisection alone would need under 60


class _Groups(NamedTuple):
    """Where a position keeps g groups of k factors, and what else goes into their shares.

    Attributes
    ----------
    columns
        The columns of the factors' logarithms. Shape (k, g).
    log_weights, loadings
        A position adds ``log_weights + loadings @ position`` to those of every group. Shapes (k,), (k, d).
    """

    columns: Ints
    log_weights: Floats
    loadings: Floats

    def logits(self, position: Floats) -> Floats:
        """Return the unnormalised log shares, shape (k, g, n), at positions of shape (n, d)."""
        common = self.log_weights[:, None] + self.loadings @ position.T
        return np.ascontiguousarray(position.T[self.columns] + common[:, None])


@dataclass(frozen=True, eq=False)
class ShareStraightening:
    """Moves each of g groups of k log factors along one direction, until a contrast of its shares is linear.

    Attributes
    ----------
    groups
        Where the factors are in a position.
    contrast
        The coefficient of each share. Shape (k, g, 1), as are the next two.
    gradient
        The contrast's gradient in the log factors, at the mode.
    direction
        The move that raises the contrast by one, at the mode. Its elements are in the same order as the
        contrast's, so it raises the contrast everywhere, and the map can be inverted.
    intercept
        Near the mode, the contrast is this plus the product of `gradient` and the logits. Shape (g, 1).
    gain
        The counts' share of the posterior's precision along the gradient. Shape (g, 1).
    """

    groups: _Groups
    contrast: Floats
    gradient: Floats
    direction: Floats
    intercept: Floats
    gain: Floats

    def forward(self, position: Floats) -> tuple[Floats, Floats]:
        """Straighten positions of shape (n, d), and give the map's log Jacobian at each."""
        logits = self.groups.logits(position)
        value, slope = _contrast_and_slope(logits, self.contrast, self.direction)
        distance = self.gain * (value - self._linear_contrast(logits))
        return self._moved(position, distance), self._log_jacobian(slope)

    def inverse(self, straightened: Floats) -> tuple[Floats, Floats]:
        """Undo `forward` for positions of shape (n, d), and give the log Jacobian of `forward` at each."""
        logits = self.groups.logits(straightened)
        distance = np.empty(logits.shape[1:])
        slope = np.empty(logits.shape[1:])
        linear = self._linear_contrast(logits)
        odds = self.gain / (1 - self.gain)
        _solve_distances(logits, linear, self.contrast, self.direction, odds, distance, slope)
        return self._moved(straightened, distance), self._log_jacobian(slope)

    def _linear_contrast(self, logits: Floats) -> Floats:
        """Return the contrast's linear approximation, shape (g, n), at logits of shape (k, g, n)."""
        return np.asarray(self.intercept + (self.gradient * logits).sum(axis=0))

    def _moved(self, position: Floats, distance: Floats) -> Floats:
        """Return positions of shape (n, d) with each group moved a `distance`, (g, n), in its direction."""
        moved = position.copy()
        moved.T[self.groups.columns] += distance * self.direction
        return moved

    def _log_jacobian(self, slope: Floats) -> Floats:
        """Return the log Jacobian, (n,), from each contrast's `slope` along its direction, shape (g, n)."""
        return np.asarray(np.log(1 - self.gain + self.gain * slope).sum(axis=0))


def fit_share_straightenings(
    finder: ModeFinder, mode: Floats, linear: Linearisation
) -> list[ShareStraightening]:
    """Build a map for each contrast of the shares that a simulator declares, the best known first.

    `linear` is the model's expansion at the `mode`, which has shape (d,). The list is empty if the simulator
    has no shares, or their factors are not sampled as logarithms.
    """
    groups = _find_groups(finder)
    if groups is None:
        return []
    size = len(groups.columns)
    logits = groups.logits(mode[None])
    shares = _softmax(logits)
    among_latent = np.searchsorted(finder.latent, groups.columns.T)
    prior_precision = linear.prior_curvature[among_latent]
    blocks = linear.precision[among_latent[:, :, None], among_latent[:, None, :]]
    informations, axes = np.linalg.eigh(blocks - prior_precision[:, :, None] * np.eye(size))
    informations = np.maximum(informations, 0)
    gains = np.minimum(informations / (informations + prior_precision.mean(axis=1)[:, None]), _MAX_GAIN)

    straightenings = []
    for rank in range(size - 1, 0, -1):  # the least axis scales all factors alike, and changes no share
        axis = np.ascontiguousarray(axes[:, :, rank].T)[:, :, None]
        contrast = axis / np.maximum(shares, _MIN_SHARE)
        contrast -= (shares * contrast).sum(axis=0)
        gradient = shares * contrast
        direction = _in_order_of(contrast, axis)
        direction /= (direction * gradient).sum(axis=0)
        intercept = -(gradient * logits).sum(axis=0)
        if np.isfinite(direction).all():
            straightenings.append(
                ShareStraightening(groups, contrast, gradient, direction, intercept, gains[:, rank, None])
            )
    return straightenings


def _find_groups(finder: ModeFinder) -> _Groups | None:
    """Locate the factors whose shares a problem's simulator declares, or return None if none are sampled."""
    composition = finder.problem.simulator.composition
    space = finder.space
    logarithms = {variable.name for variable in space if _is_logarithm(variable)}
    if composition is None or composition.parameter not in logarithms:
        return None
    parts = composition.weights.size
    columns = np.arange(space.size)[space.columns[composition.parameter]].reshape(-1, parts).T
    if not np.isin(columns, finder.latent).all():
        return None
    loadings = np.zeros((parts, space.size))
    for name, part in composition.standing_factors.items():
        if name in logarithms:
            loadings[part, space.columns[name]] = 1
    return _Groups(columns, np.log(composition.weights), loadings)


def _is_logarithm(variable: Variable) -> bool:
    """Say whether a variable's position is the logarithm of its value."""
    return variable.lower >= 0 and variable.prior.distribution not in ("beta", "uniform")


def _softmax(logits: Floats) -> Floats:
    """Turn unnormalised log shares into shares that sum to one along the first axis."""
    shares = np.exp(logits - logits.max(axis=0))
    shares /= shares.sum(axis=0)
    return np.asarray(shares)


def _contrast_and_slope(logits: Floats, contrast: Floats, direction: Floats) -> tuple[Floats, Floats]:
    """Return a `contrast` of the shares that some `logits` give, and its slope as they move in a `direction`.

    The arguments broadcast, with the k parts along their first axis, which the results lack. The slope is
    the covariance of the contrast and the direction, weighted by the shares.
    """
    shares = _softmax(logits)
    weighted = shares * contrast
    value = weighted.sum(axis=0)
    return value, (weighted * direction).sum(axis=0) - value * (shares * direction).sum(axis=0)


@entry_point("the sampler's change of variables", error_model="numpy")
def _solve_distances(
    logits: Floats,
    linear: Floats,
    contrast: Floats,
    direction: Floats,
    odds: Floats,
    distances: Floats,
    slopes: Floats,
) -> None:
    """Find how far to move each straightened group to undo its map, by Newton's method with bisection.

    The distance solves ``distance + odds × (contrast after the move - linear) = 0``. It is compiled, as
    every move of every particle needs it.

    Parameters
    ----------
    logits, linear
        The straightened log shares, shape (k, g, n), and the contrast's linear approximation there, (g, n).
    contrast, direction, odds
        Those of the map, shape (k, g, 1), and the odds of its gain, shape (g, 1).
    distances, slopes
        Receive the solutions, and the contrast's slope at each. Shape (g, n).
    """
    parts = logits.shape[0]
    groups = logits.shape[1]
    members = logits.shape[2]
    for group in range(groups):
        least = math.inf
        greatest = -math.inf
        for part in range(parts):
            least = min(least, contrast[part, group, 0])
            greatest = max(greatest, contrast[part, group, 0])
        for member in range(members):
            lower = odds[group, 0] * (linear[group, member] - greatest)
            upper = odds[group, 0] * (linear[group, member] - least)
            distance = min(max(0.0, lower), upper)
            for _ in range(_MAX_ITERATIONS):
                top = -math.inf
                for part in range(parts):
                    top = max(top, logits[part, group, member] + distance * direction[part, group, 0])
                total = 0.0
                value = 0.0
                mean_direction = 0.0
                mean_product = 0.0
                for part in range(parts):
                    along = direction[part, group, 0]
                    share = math.exp(logits[part, group, member] + distance * along - top)
                    total += share
                    value += share * contrast[part, group, 0]
                    mean_direction += share * along
                    mean_product += share * along * contrast[part, group, 0]
                value /= total
                slope = (mean_product - value * mean_direction) / total
                residual = distance + odds[group, 0] * (value - linear[group, member])
                if residual < 0:
                    lower = distance
                else:
                    upper = distance
                step = min(abs(residual) / (1 + odds[group, 0] * slope), (upper - lower) / 2)
                distance -= math.copysign(step, residual)
                if not step > _TOLERANCE:  # true for NaN too
                    break
            distances[group, member] = distance
            slopes[group, member] = slope


def _in_order_of(keys: Floats, values: Floats) -> Floats:
    """Return values near these that never fall as the `keys` rise, along the first axis of both."""
    order = np.argsort(keys, axis=0)
    by_key = np.take_along_axis(values, order, axis=0)
    rising = (np.maximum.accumulate(by_key) + np.minimum.accumulate(by_key[::-1])[::-1]) / 2
    result = np.empty(values.shape)
    np.put_along_axis(result, order, rising, axis=0)
    return result
