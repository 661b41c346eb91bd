"""Profiles of a posterior: its Laplace approximation at a row of fixed values of one coordinate.

A profile lets every other parameter adjust, the pools' spreads too. So it finds mass that cannot be seen
from the mode: the end of a curved ridge, or a shoulder where another explanation of the counts takes over.
All of SMC's runs start from the same mode, so they would all lose such mass, and R-hat would not tell.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.preconditioning.gauss_newton import (
    ModeFinder,
    PosteriorMode,
    ProfileConstraint,
)

_CONSTRAINT_SD = 0.02  # posterior SDs; tight enough to fix a coordinate, and still well conditioned
_FIRST_STEP = 0.8  # posterior SDs along a profile
_STEP_GROWTH = 1.2  # each step over the last, so that a long tail takes few knots
_MIN_STEP = 10  # constraint SDs; a profile that advances less has met the end of a prior's range
_MAX_KNOTS_PER_SIDE = 10  # with that growth, they reach some 20 posterior SDs
_PROFILE_DEPTH = 7.0  # log density below the profile's top, past which the mass is negligible
_PROFILE_TOLERANCE = 0.3  # log density; looser than for a mode, as a knot need only be near the path
_ASYMMETRY_PROBE = 2.5  # posterior SDs each side of the mode; about where a 99% interval ends
_MIN_ASYMMETRY = 1.2  # log density; a ridge more symmetric than this needs no map
_TAIL_START = 4.0  # posterior SDs; a normal has fallen by 8 there, so most tails take one knot a side
_QUADRATURE_POINTS = 1000  # over a profile's whole length; they cost no solves


class Profile(NamedTuple):
    """The constrained modes along an axis, in order of their coordinate, and how tightly each was held."""

    knots: list[PosteriorMode]
    constraint_sd: float


def candidate_axes(finder: ModeFinder) -> tuple[list[Floats], list[Floats]]:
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


def move_of_one_sd(finder: ModeFinder, mode: PosteriorMode, axis: Floats) -> Floats:
    """Return the expected change in position, shape (d,), when ``position @ axis`` rises by its SD.

    Both are under the normal approximation at the mode, with the hyperparameters fixed.
    """
    move = np.zeros(axis.size)
    move[finder.latent] = np.linalg.solve(mode.precision, axis[finder.latent])
    return move / np.sqrt(move @ axis)


def most_asymmetric(finder: ModeFinder, mode: PosteriorMode, axes: Sequence[Floats]) -> int | None:
    """Return the index of the axis along which the log posterior differs most on the two sides of a mode.

    The result is None if no axis is lopsided enough to be worth a profile.
    """
    if not axes:
        return None
    moves = _ASYMMETRY_PROBE * np.array([move_of_one_sd(finder, mode, axis) for axis in axes])
    probes = finder.clip(mode.position + np.vstack([moves, -moves]))
    ahead, behind = finder.log_posterior(probes).reshape(2, -1)
    with np.errstate(invalid="ignore"):
        asymmetry = np.nan_to_num(np.abs(ahead - behind) / 2, posinf=0)
    return int(asymmetry.argmax()) if asymmetry.max() > _MIN_ASYMMETRY else None


def tail_share(
    finder: ModeFinder, mode: PosteriorMode, axis: Floats, constraints: Sequence[ProfileConstraint]
) -> float:
    """Estimate the share of the posterior that lies over four SDs from a mode, along an axis of shape (d,).

    The SD is that of the normal approximation at the mode, which puts almost nothing there. The estimate
    integrates a coarse profile under the `constraints`, and is 0 if that profile fails.
    """
    knots = trace_profile(finder, mode, axis, constraints, is_coarse=True).knots
    if len(knots) < 2:
        return 0.0
    sd = move_of_one_sd(finder, mode, axis) @ axis
    offsets = np.array([(knot.position - mode.position) @ axis / sd for knot in knots])
    log_densities = np.array([knot.log_evidence for knot in knots])
    log_densities -= log_densities.max()
    grid, spacing = np.linspace(offsets[0], offsets[-1], _QUADRATURE_POINTS, retstep=True)
    in_tails = grid[np.abs(grid) > _TAIL_START]
    tail_mass = np.exp(np.interp(in_tails, offsets, log_densities)).sum() * spacing
    normal_mass = np.sqrt(2 * np.pi) * np.exp(log_densities[np.abs(offsets).argmin()])
    return float(tail_mass / (tail_mass + normal_mass))


def trace_profile(
    finder: ModeFinder,
    mode: PosteriorMode,
    axis: Floats,
    constraints: Sequence[ProfileConstraint],
    is_coarse: bool = False,
) -> Profile:
    """Maximise the posterior at a row of fixed values of ``position @ axis``, both ways from a mode.

    Parameters
    ----------
    finder
        The optimiser.
    mode
        Where to begin.
    axis
        The coordinate's coefficients. Shape (d,).
    constraints
        Other coordinates, which stay fixed throughout.
    is_coarse
        Whether only the tails' mass is wanted. The first knots are then far out, and a knot of negligible
        density is found only roughly.

    Returns
    -------
    Profile
        It reaches to where the density is negligible or a prior's range ends. It has no knots if the
        model fails at the mode.
    """
    move = move_of_one_sd(finder, mode, axis)
    constraint_sd = float(_CONSTRAINT_SD * move @ axis)

    def maximise_across(position: Floats, floor: float) -> PosteriorMode | None:
        """Find the mode among positions with the same coordinate as this one, or None on failure."""
        held = [*constraints, ProfileConstraint(axis, float(position @ axis), constraint_sd)]
        return finder.maximise(position, constraints=held, tolerance=_PROFILE_TOLERANCE, floor=floor)

    first = maximise_across(mode.position, -np.inf)
    if first is None:
        return Profile([], constraint_sd)
    knots = [first]
    for sign in (1, -1):
        last = first
        step = sign * (_TAIL_START if is_coarse else _FIRST_STEP) * move
        for _ in range(_MAX_KNOTS_PER_SIDE):
            negligible = max(each.log_evidence for each in knots) - _PROFILE_DEPTH
            # A step past the end of a prior's range stops at it, since the density may still be high there.
            knot = maximise_across(finder.clip(last.position + step), negligible if is_coarse else -np.inf)
            if knot is None or sign * (knot.position - last.position) @ axis < _MIN_STEP * constraint_sd:
                break
            step = _STEP_GROWTH * (knot.position - last.position)
            last = knot
            knots.append(knot)
            if knot.log_evidence < negligible:
                break
    return Profile(sorted(knots, key=lambda knot: knot.position @ axis), constraint_sd)
