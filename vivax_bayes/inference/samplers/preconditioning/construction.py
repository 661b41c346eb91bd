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
from vivax_bayes.inference.samplers.preconditioning.quadratic import fit_quadratic_map
from vivax_bayes.inference.samplers.preconditioning.transport import Bijection, TransportMap

_CONSTRAINT_SD = 0.02  # posterior SDs; tight enough to fix a coordinate, and still well conditioned
_ASYMMETRY_PROBE = 2.5  # posterior SDs each side of the mode; about where a 99% interval ends
_MIN_ASYMMETRY = 1.2  # log density; a ridge more symmetric than this needs no map
_MAX_PROFILES = 4  # each costs some thousands of solves, and slows every later move
_FIRST_STEP = 0.8  # posterior SDs along a profile
_STEP_GROWTH = 1.2  # each step over the last, so that a long tail takes few knots
_MIN_STEP = 10  # constraint SDs; a profile that advances less has met the end of a prior's range
_MAX_KNOTS_PER_SIDE = 10  # with that growth, they reach some 20 posterior SDs
_PROFILE_DEPTH = 7.0  # log density below the profile's top, past which the mass is negligible
_PROFILE_TOLERANCE = 0.3  # log density; looser than for a mode, as a knot need only be near the path
_MIN_EIGENVALUE = 1e-4  # keeps the root of a nearly singular precision invertible
_RESCALING_LEVELS = np.linspace(-3, 3, 25)  # standard normal values along a ridge, each with its own matrix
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

    It profiles the ridges that the simulator declares, and then the most lopsided single parameters,
    each with the earlier ones held fixed. A quadratic map takes out what curvature is left.
    """
    profiles: list[ProfileStraightening] = []
    constraints: list[ProfileConstraint] = []
    declared, single = _candidate_axes(finder)
    while declared or len(profiles) < _MAX_PROFILES:
        if declared:
            axis = declared.pop()
        else:
            index = _most_asymmetric(finder, mode, single)
            if index is None:
                break
            axis = single.pop(index)
        ridge = _straighten_ridge(finder, mode, axis, constraints)
        if ridge is not None:
            profiles.append(ridge.straightening)
            constraints.append(ridge.constraint)
            mode = ridge.middle
    # The mode's own precision is from before its last step, and the stiffest directions turn quickly.
    linear = finder.linearise(mode.position, constraints)
    marginals = _hyper_marginals(finder, mode)

    def compose(straightenings: Sequence[Bijection]) -> TransportMap:
        """Return the transport map about the mode that begins with these straightenings."""
        return TransportMap(
            finder.space, mode.position, finder.hyper, marginals, linear.precision, straightenings
        )

    axes = [profile.axis for profile in profiles]
    quadratic = fit_quadratic_map(finder, mode.position, linear, compose([]), axes)
    return compose(profiles if quadratic is None else [*profiles, quadratic])


def _candidate_axes(finder: ModeFinder) -> tuple[list[Floats], list[Floats]]:
    """Return two lists of axes, each of shape (d,), along which the posterior may be worth profiling.

    The first has the contrast of each pair of causes that the simulator declares as competing. The second
    has a unit vector for each other scalar parameter that is not a hyperparameter.
    """
    space = finder.space
    identity = np.eye(space.size)
    scalars = {v.name: identity[space.columns[v.name].start] for v in space if not v.along}
    scalars = {name: axis for name, axis in scalars.items() if not axis[finder.hyper].any()}
    declared = []
    for one_cause, other_cause in finder.problem.simulator.competing:
        positive = [scalars[name] for name in one_cause if name in scalars]
        negative = [scalars[name] for name in other_cause if name in scalars]
        if positive and negative:
            declared.append(np.sum(positive, axis=0) - np.sum(negative, axis=0))
    single = [axis for axis in scalars.values() if not any(axis @ contrast for contrast in declared)]
    return declared, single


def _move_of_one_sd(finder: ModeFinder, mode: PosteriorMode, axis: Floats) -> Floats:
    """Return the expected change in position, shape (d,), when ``position @ axis`` rises by its SD.

    Both are under the normal approximation at the mode, with the hyperparameters fixed.
    """
    move = np.zeros(axis.size)
    move[finder.latent] = np.linalg.solve(mode.precision, axis[finder.latent])
    return move / np.sqrt(move @ axis)


def _most_asymmetric(finder: ModeFinder, mode: PosteriorMode, axes: Sequence[Floats]) -> int | None:
    """Return the index of the axis along which the log posterior differs most on the two sides of a mode.

    The result is None if no axis is lopsided enough to be worth a profile.
    """
    if not axes:
        return None
    moves = _ASYMMETRY_PROBE * np.array([_move_of_one_sd(finder, mode, axis) for axis in axes])
    probes = finder.clip(mode.position + np.vstack([moves, -moves]))
    ahead, behind = finder.log_posterior(probes).reshape(2, -1)
    with np.errstate(invalid="ignore"):
        asymmetry = np.nan_to_num(np.abs(ahead - behind) / 2, posinf=0)
    return int(asymmetry.argmax()) if asymmetry.max() > _MIN_ASYMMETRY else None


def _straighten_ridge(
    finder: ModeFinder, mode: PosteriorMode, axis: Floats, constraints: Sequence[ProfileConstraint]
) -> _Ridge | None:
    """Profile the posterior along an axis of shape (d,), and build the map that straightens that ridge.

    The profile starts from `mode` and obeys the `constraints` of earlier ridges. The result is None if
    fewer than three points of it can be found.
    """
    move = _move_of_one_sd(finder, mode, axis)
    constraint_sd = float(_CONSTRAINT_SD * move @ axis)
    knots = _trace_profile(finder, mode.position, axis, move, constraint_sd, constraints)
    if len(knots) < 3:
        return None
    path = np.array([knot.position for knot in knots])
    marginal = MarginalGaussianisation(path @ axis, np.array([knot.log_evidence for knot in knots]))
    middle = knots[int(np.abs(marginal.forward(path @ axis)[0]).argmin())]
    step = _move_of_one_sd(finder, middle, axis)
    straightening = ProfileStraightening(axis, path, marginal, middle.position, step)
    fixed_axes = [axis, *(constraint.axis for constraint in constraints)]
    straightening = replace(straightening, rescaling=_fit_rescaling(finder, straightening, fixed_axes))
    return _Ridge(
        straightening, middle, ProfileConstraint(axis, float(middle.position @ axis), constraint_sd)
    )


def _trace_profile(
    finder: ModeFinder,
    start: Floats,
    axis: Floats,
    move: Floats,
    constraint_sd: float,
    constraints: Sequence[ProfileConstraint],
) -> list[PosteriorMode]:
    """Maximise the posterior at a row of fixed values of ``position @ axis``, both ways from a start.

    Parameters
    ----------
    finder
        The optimiser.
    start, axis, move
        The position to begin at, the axis, and the change in position for one SD along it. Shape (d,).
    constraint_sd
        How tightly the coordinate is held at each value.
    constraints
        Other coordinates, which stay fixed throughout.

    Returns
    -------
    list of PosteriorMode
        The constrained modes in order of their coordinate, out to where the density is negligible.
    """

    def maximise_across(position: Floats) -> PosteriorMode | None:
        """Find the mode among positions with the same coordinate as this one, or None on failure."""
        constraint = ProfileConstraint(axis, float(position @ axis), constraint_sd)
        return finder.maximise(position, constraints=[*constraints, constraint], tolerance=_PROFILE_TOLERANCE)

    first = maximise_across(start)
    if first is None:
        return []
    knots = [first]
    for sign in (1, -1):
        last = first
        step = sign * _FIRST_STEP * move
        for _ in range(_MAX_KNOTS_PER_SIDE):
            knot = maximise_across(last.position + step)
            if knot is None or sign * (knot.position - last.position) @ axis < _MIN_STEP * constraint_sd:
                break
            step = _STEP_GROWTH * (knot.position - last.position)
            last = knot
            knots.append(knot)
            if knot.log_evidence < max(each.log_evidence for each in knots) - _PROFILE_DEPTH:
                break
    return sorted(knots, key=lambda knot: knot.position @ axis)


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
    matrices = np.tile(np.eye(straightening.centre.size), (_RESCALING_LEVELS.size, 1, 1))
    coordinates = straightening.marginal.inverse(_RESCALING_LEVELS)[0]
    for matrix, position in zip(matrices, finder.clip(straightening.path_at(coordinates)), strict=True):
        with np.errstate(all="ignore"):
            precision = moves.T @ finder.linearise(position, ()).precision @ moves
        if np.isfinite(precision).all():
            matching = inverse_root @ _symmetric_root(root @ precision @ root) @ inverse_root
            matrix[np.ix_(latent, latent)] += duals @ (matching - np.eye(len(matching))) @ moves.T
    return ConditionalRescaling(_RESCALING_LEVELS, matrices)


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
