"""Building the transport map about a mode, by profiling each ridge that is far from straight.

Where two causes add, as local and outside infection do, their logarithms trade off along a curve. A
normal approximation cuts its ends off, and moves made under one never find them again. So the mode is
found anew at a row of fixed coordinates along the ridge, out to where the density is negligible.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.preconditioning.gauss_newton import (
    ModeFinder,
    PosteriorMode,
    ProfileConstraint,
)
from vivax_bayes.inference.samplers.preconditioning.gaussianisation import MarginalGaussianisation
from vivax_bayes.inference.samplers.preconditioning.profile_path import (
    ConditionalRescaling,
    ProfileStraightening,
)
from vivax_bayes.inference.samplers.preconditioning.profiling import (
    candidate_axes,
    most_asymmetric,
    move_of_one_sd,
    tail_share,
    trace_profile,
)
from vivax_bayes.inference.samplers.preconditioning.quadratic import fit_quadratic_map
from vivax_bayes.inference.samplers.preconditioning.shares import fit_share_straightenings
from vivax_bayes.inference.samplers.preconditioning.transport import Bijection, TransportMap

_HEAVY_TAIL = 0.005  # share of the posterior beyond four SDs; losing more would show in a 95% interval
_ENOUGH_PROFILES = 4  # no more are made for speed alone: each costs thousands of solves, and slows every move
_MIN_EIGENVALUE = 1e-4  # keeps the root of a nearly singular precision invertible
_RESCALING_LEVELS = np.linspace(-3, 3, 25)  # standard normal values along a ridge, each with its own matrix
_LEVELS_BETWEEN_FITS = 3  # each fitted matrix costs a Jacobian, so those between are interpolated
_HYPER_DEPTH = 100  # log density below the greatest; stands in for an impossible value
# Posterior SDs from the mode at which a hyperparameter's density is taken: close in the bulk, and far out.
_HYPER_KNOTS = np.array([-9, -6, -4.5, -3.5, -2.6, -1.8, -1.1, -0.5, 0, 0.5, 1.1, 1.8, 2.6, 3.5, 4.5, 6, 9])


class _Ridge(NamedTuple):
    """A profiled ridge: the map that straightens it, the mode at its middle, and what holds it there."""

    straightening: ProfileStraightening
    middle: PosteriorMode
    constraint: ProfileConstraint


def build_transport_map(finder: ModeFinder, mode: PosteriorMode) -> TransportMap:
    """Build the map that makes the posterior nearly standard normal about one of its modes.

    It straightens the ridges that need it, and then any shares. A quadratic map takes out what is left.
    """
    ridges = _straighten_ridges(finder, mode)
    if ridges:
        mode = ridges[-1].middle
    profiles = [ridge.straightening for ridge in ridges]
    constraints = [ridge.constraint for ridge in ridges]
    # The mode's own precision is from before its last step, and the stiffest directions turn quickly.
    linear = finder.linearise(mode.position, constraints)
    marginals = _hyper_marginals(finder, mode)

    def compose(straightenings: Sequence[Bijection], precision: Floats) -> TransportMap:
        """Return the transport map about the mode that begins with these straightenings."""
        return TransportMap(finder.space, mode.position, finder.hyper, marginals, precision, straightenings)

    axes = [profile.axis for profile in profiles]
    of_shares = fit_share_straightenings(finder, mode.position, linear)
    straightenings: list[Bijection] = [*profiles, *of_shares]
    linear_map = compose([], linear.precision)
    second_order = fit_quadratic_map(finder, mode.position, linear, linear_map, axes, of_shares)
    if second_order is None:
        return compose(straightenings, linear.precision)
    return compose([*straightenings, second_order.quadratic_map], second_order.precision)


def _straighten_ridges(finder: ModeFinder, mode: PosteriorMode) -> list[_Ridge]:
    """Choose the axes along which the posterior about a mode is far from normal, and straighten each.

    First come the ridges that the simulator declares. Next is every scalar parameter with a heavy tail,
    the heaviest first, since that mass would otherwise be lost. Last come a few that are merely lopsided,
    which speeds the moves. Each is profiled with the earlier ones held at their middles.
    """
    ridges: list[_Ridge] = []
    constraints: list[ProfileConstraint] = []

    def straighten(axis: Floats) -> None:
        """Add the ridge along an axis of shape (d,), if it can be profiled, and go on from its middle."""
        nonlocal mode
        ridge = _straighten_ridge(finder, mode, axis, constraints)
        if ridge is not None:
            ridges.append(ridge)
            constraints.append(ridge.constraint)
            mode = ridge.middle

    declared, scalars = candidate_axes(finder)
    for axis in reversed(declared):
        straighten(axis)

    tails = np.array([tail_share(finder, mode, axis, constraints) for axis in scalars])
    light_tailed = []
    for rank, index in enumerate(np.argsort(-tails)):
        axis = scalars[index]
        if rank > 0 and tails[index] > _HEAVY_TAIL:
            # Several parameters may show the same shoulder, which is gone once one of them is held.
            tails[index] = tail_share(finder, mode, axis, constraints)
        if tails[index] > _HEAVY_TAIL:
            straighten(axis)
        else:
            light_tailed.append(axis)

    while len(ridges) < _ENOUGH_PROFILES:
        lopsided = most_asymmetric(finder, mode, light_tailed)
        if lopsided is None:
            break
        straighten(light_tailed.pop(lopsided))
    return ridges


def _straighten_ridge(
    finder: ModeFinder, mode: PosteriorMode, axis: Floats, constraints: Sequence[ProfileConstraint]
) -> _Ridge | None:
    """Profile the posterior along an axis of shape (d,), and build the map that straightens that ridge.

    The profile starts from `mode` and obeys the `constraints` of earlier ridges. The result is None if
    fewer than three points of it can be found.
    """
    knots, constraint_sd = trace_profile(finder, mode, axis, constraints)
    if len(knots) < 3:
        return None
    path = np.array([knot.position for knot in knots])
    marginal = MarginalGaussianisation(path @ axis, np.array([knot.log_evidence for knot in knots]))
    middle = knots[int(np.abs(marginal.forward(path @ axis)[0]).argmin())]
    step = move_of_one_sd(finder, middle, axis)
    straightening = ProfileStraightening(axis, path, marginal, middle.position, step)
    fixed_axes = [axis, *(constraint.axis for constraint in constraints)]
    straightening = replace(straightening, rescaling=_fit_rescaling(finder, straightening, fixed_axes))
    return _Ridge(
        straightening, middle, ProfileConstraint(axis, float(middle.position @ axis), constraint_sd)
    )


def _fit_rescaling(
    finder: ModeFinder, straightening: ProfileStraightening, fixed_axes: Sequence[Floats]
) -> ConditionalRescaling:
    """Find, for each stretch of a ridge, the linear map that gives it the precision of the ridge's middle.

    Each is the least distortion, on the prior's scale, that does so and keeps the coordinates along
    `fixed_axes`. An open epidemic forgets its errors and a closed one compounds them, so the counts hold
    one end of that ridge far more tightly than the other.
    """
    latent = finder.latent
    middle = finder.linearise(straightening.centre, ())
    prior_sd = middle.prior_curvature**-0.5
    across = null_space(np.array(fixed_axes)[:, latent] * prior_sd)
    moves = across * prior_sd[:, None]
    duals = across / prior_sd[:, None]
    root = _symmetric_root(moves.T @ middle.precision @ moves)
    inverse_root = np.linalg.inv(root)

    def matrix_at(position: Floats) -> Floats:
        """Return the map, shape (d, d), for the stretch about a position; the identity if its solve fails."""
        matrix = np.eye(position.size)
        with np.errstate(all="ignore"):
            precision = moves.T @ finder.linearise(position, ()).precision @ moves
        if np.isfinite(precision).all():
            matching = inverse_root @ _symmetric_root(root @ precision @ root) @ inverse_root
            matrix[np.ix_(latent, latent)] += duals @ (matching - np.eye(len(matching))) @ moves.T
        return matrix

    fitted_levels = _RESCALING_LEVELS[::_LEVELS_BETWEEN_FITS]
    positions = finder.clip(straightening.path_at(straightening.marginal.inverse(fitted_levels)[0]))
    fitted = np.array([matrix_at(position) for position in positions])
    weights = [np.interp(_RESCALING_LEVELS, fitted_levels, one) for one in np.eye(fitted_levels.size)]
    return ConditionalRescaling(_RESCALING_LEVELS, np.tensordot(weights, fitted, axes=(0, 0)))


def _symmetric_root(matrix: Floats) -> Floats:
    """Return the symmetric square root of a symmetric matrix, with small eigenvalues raised to a floor."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.sqrt(np.maximum(eigenvalues, _MIN_EIGENVALUE))) @ vectors.T)


def _hyper_marginals(finder: ModeFinder, mode: PosteriorMode) -> list[MarginalGaussianisation]:
    """Map each hyperparameter to a standard normal, by its density with the others held at a mode."""
    marginals = []
    for column, sd in zip(finder.hyper, mode.hyper_sd, strict=True):
        positions = np.tile(mode.position, (_HYPER_KNOTS.size, 1))
        positions[:, column] += sd * _HYPER_KNOTS
        with np.errstate(all="ignore"):
            log_density = np.nan_to_num(mode.hyper_log_density(positions), nan=-np.inf)
        log_density = np.maximum(log_density, log_density.max() - _HYPER_DEPTH)
        marginals.append(MarginalGaussianisation(positions[:, column], log_density))
    return marginals
