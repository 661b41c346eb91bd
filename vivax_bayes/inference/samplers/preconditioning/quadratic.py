"""A triangular quadratic map, which straightens a posterior in all directions at once, to second order.

A normal approximation takes the log means as linear in the positions. What they do beyond that shifts
the best value of each well-known direction, by a quadratic in the less known ones. That quadratic is
found by regression on some solves, and taken away. The result is a lower triangular polynomial map of
the kind in Parno & Marzouk (2018).

The same regression gives what Gauss-Newton leaves out of the posterior's precision: the sum of the log means'
second derivatives, each weighted by its count's score (Bates & Watts 1988, section 7.3).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import uint64
from scipy.linalg import cho_factor, cho_solve, eigh, null_space

from vivax_bayes._arrays import Floats
from vivax_bayes._compiling import entry_point
from vivax_bayes._simd import (
    KERNEL_OPTIONS,
    LANES,
    WIDTH,
    allocate_aligned,
    broadcast,
    from_blocks,
    in_blocks,
    load,
    sqrt,
    store,
)
from vivax_bayes.inference.samplers.preconditioning.gauss_newton import Linearisation, ModeFinder
from vivax_bayes.inference.samplers.preconditioning.transport import Bijection, TransportMap

_MIN_PRECISION_RATIO = 1.05  # posterior over prior; the counts do not bend a direction that they cannot see
_MAX_INPUTS = 56  # least known directions in the quadratics; the regression's cost is this to the sixth power
_DRAWS_PER_COEFFICIENT = 4  # each costs a solve, and fewer would fit noise
_PILOT_DRAWS = 256  # enough to tell whether there is any curvature to remove
_DRAWS_AT_ONCE = 1024  # bounds the memory that their expected counts take
_OVERDISPERSION = 1.15  # SD of the standard draws; above 1, so that the fit holds in the tails too
_MIN_SHIFT_VARIANCE = 0.1  # squared posterior SDs, over all directions; below it there is nothing to gain
_SATURATION = 8.0  # posterior SDs; the quadratic levels off beyond this, as it holds only nearby
_RIDGE_PENALTY = 20.0  # in draws; shrinks coefficients that the draws hardly determine
_OUTLIER_SCALE = 4  # median squared shifts; a draw that needs so large a shift has half the weight
_PRECISION_FACTORS = (0.4, 2.0)  # the least and most by which the regression may multiply a direction's


@dataclass(frozen=True, eq=False)
class TriangularQuadraticMap:
    """Shifts a position along each of k directions by a quadratic in its coordinates on the earlier ones.

    A map of that triangular form keeps volumes, and can be undone a direction at a time.

    Attributes
    ----------
    mode
        The position at which all coordinates are zero. Shape (d,).
    directions
        Moves of one posterior SD, from the least known direction to the best. Shape (k, d).
    duals
        The coordinates are ``duals @ (position - mode)``. Shape (k, d).
    coefficients
        For direction i, the upper triangular matrix of its quadratic form, which is zero from column i on.
        Shape (k, inputs, inputs), since only the first directions are inputs. Their number is even.
    """

    mode: Floats
    directions: Floats
    duals: Floats
    coefficients: Floats

    def forward(self, position: Floats) -> tuple[Floats, float]:
        """Shift positions of shape (n, d) to remove their curvature, and give the log Jacobian, zero."""
        return position + self._shifts(position, False), 0.0

    def inverse(self, shifted: Floats) -> tuple[Floats, float]:
        """Undo `forward` for positions of shape (n, d), and give the log Jacobian, zero."""
        return shifted - self._shifts(shifted, True), 0.0

    def _shifts(self, position: Floats, is_shifted: bool) -> Floats:
        """Return what `forward` adds to a `position` of shape (n, d), or has added if it `is_shifted`."""
        blocks = in_blocks((position - self.mode) @ self.duals.T)
        _find_shifts(
            blocks, self.coefficients, is_shifted, allocate_aligned(self.coefficients.shape[1] * LANES)
        )
        return from_blocks(blocks, len(position)) @ self.directions


class SecondOrder(NamedTuple):
    """A `quadratic_map`, and the latent columns' `precision` after it, of shape (latent, latent)."""

    quadratic_map: TriangularQuadraticMap
    precision: Floats


def fit_quadratic_map(
    finder: ModeFinder,
    mode: Floats,
    linear: Linearisation,
    linear_map: TransportMap,
    axes: Sequence[Floats],
    preceding: Sequence[Bijection],
) -> SecondOrder | None:
    """Fit the quadratic map about a mode, by regression on the model's departures from linearity.

    Parameters
    ----------
    finder
        Solves the model, and supplies the random numbers.
    mode
        The position to expand about. Shape (d,).
    linear
        The model's linearisation there.
    linear_map
        A transport map with no straightening, from which the regression's positions are drawn.
    axes
        The axes, each of shape (d,), of ridges that other maps straighten. Their coordinates are kept.
    preceding
        Maps that are applied just before this one, in order. It removes only the curvature that they leave.

    Returns
    -------
    SecondOrder or None
        None if there is too little curvature to matter.
    """
    latent = finder.latent
    informed = _informed_directions(linear.precision, linear.prior_curvature, [axis[latent] for axis in axes])
    if len(informed) < 2:
        return None
    directions = np.zeros((len(informed), mode.size))
    directions[:, latent] = informed
    duals = np.zeros((len(informed), mode.size))
    duals[:, latent] = informed @ linear.precision
    shift_per_log_mean = (informed @ linear.jacobian * linear.information).T
    score = linear.information * finder.residuals(linear)[:, 0]

    def draw_training_set(count: int) -> tuple[Floats, Floats]:
        """Draw positions, and return their saturated coordinates and the shifts that would straighten them.

        After the shifts comes what the model's curvature adds to the log density. The shapes are (n, inputs)
        and (n, directions + 1), where n is `count` less the positions that fail.
        """
        standard = _OVERDISPERSION * finder.rng.standard_normal((count, linear_map.size))
        straightened = linear_map.inverse(standard)[0]
        offset = straightened - mode
        position = straightened
        for bijection in reversed(preceding):
            position = bijection.inverse(position)[0]
        nonlinearity = (
            finder.moments(position).log_mean - linear.log_mean - offset[:, latent] @ linear.jacobian
        )
        # The preceding maps bend the prior, which was normal in the positions.
        bend = (position - straightened)[:, latent]
        shifts = np.column_stack(
            [
                nonlinearity @ shift_per_log_mean + bend * linear.prior_curvature @ informed.T,
                nonlinearity @ score + bend @ linear.prior_gradient,
            ]
        )
        usable = np.isfinite(shifts).all(axis=1) & np.isfinite(finder.space.log_prior(position))
        return _saturate(offset[usable] @ duals[:_MAX_INPUTS].T), shifts[usable]

    with np.errstate(all="ignore"):
        coordinates, shifts = draw_training_set(_PILOT_DRAWS)
        if not shifts[:, :-1].var(axis=0).sum() > _MIN_SHIFT_VARIANCE:
            return None
        shortfall = int(_DRAWS_PER_COEFFICIENT * coordinates.shape[1] ** 2 / 2) - len(coordinates)
        for remaining in range(shortfall, 0, -_DRAWS_AT_ONCE):
            more_coordinates, more_shifts = draw_training_set(min(remaining, _DRAWS_AT_ONCE))
            coordinates = np.vstack([coordinates, more_coordinates])
            shifts = np.vstack([shifts, more_shifts])
    coefficients = _regress(coordinates, shifts)
    inputs = coordinates.shape[1]
    of_log_density = coefficients[-1, :inputs, :inputs]
    factors, principal_axes = np.linalg.eigh(np.eye(inputs) - of_log_density - of_log_density.T)
    principal_duals = principal_axes.T @ duals[:inputs, latent]
    added_precision = principal_duals.T * (np.clip(factors, *_PRECISION_FACTORS) - 1) @ principal_duals
    quadratic_map = TriangularQuadraticMap(mode, directions, duals, coefficients[:-1])
    return SecondOrder(quadratic_map, linear.precision + added_precision)


def _saturate(coordinates: Floats) -> Floats:
    """Bound coordinates (in posterior SDs) smoothly by ±`_SATURATION`, hardly changing small ones."""
    return coordinates / np.sqrt(1 + (coordinates / _SATURATION) ** 2)


@entry_point("the sampler's quadratic map", **KERNEL_OPTIONS)
def _find_shifts(blocks: Floats, coefficients: Floats, is_shifted: bool, inputs: Floats) -> None:
    """Replace each coordinate by its shift: a quadratic form in the earlier ones, unshifted and saturated.

    Parameters
    ----------
    blocks
        The coordinates of n positions, `in_blocks`.
    coefficients
        Those of a `TriangularQuadraticMap`.
    is_shifted
        Whether the coordinates are those after the shifts.
    inputs
        Work space, with a vector for each input.
    """
    size = coefficients.shape[1]
    for number in range(len(blocks)):
        block = blocks[number]
        for column in range(size):
            store(inputs, column * LANES, 0.0)
        for direction in range(len(coefficients)):
            earlier = min(direction, size)
            shift = broadcast(0.0)
            # Two rows at once load each input half as often, and keep more of the processor busy.
            for row in range(0, earlier, 2):
                first_sum = broadcast(0.0)
                second_sum = broadcast(0.0)
                for column in range(uint64(row), uint64(earlier)):
                    value = load(inputs, column * WIDTH)
                    first_sum = first_sum + coefficients[direction, row, column] * value
                    second_sum = second_sum + coefficients[direction, row + 1, column] * value
                shift = shift + first_sum * load(inputs, row * LANES)
                shift = shift + second_sum * load(inputs, (row + 1) * LANES)
            if direction < size:
                coordinate = load(block, direction * LANES)
                if is_shifted:
                    coordinate = coordinate - shift
                store(
                    inputs, direction * LANES, coordinate / sqrt(1 + coordinate * coordinate / _SATURATION**2)
                )
            store(block, direction * LANES, shift)


def _informed_directions(precision: Floats, prior_curvature: Floats, axes: Sequence[Floats]) -> Floats:
    """Find the independent directions in which the posterior is narrower than the prior.

    Parameters
    ----------
    precision, prior_curvature
        The posterior's precision, shape (latent, latent), and the diagonal of the prior's.
    axes
        Vectors of shape (latent,), to which every direction must be orthogonal.

    Returns
    -------
    Floats
        Moves of one posterior SD, as rows, from the least known to the best. Shape (k, latent).
    """
    basis = null_space(np.reshape(axes, (len(axes), prior_curvature.size)))
    ratios, vectors = eigh(basis.T @ precision @ basis, (basis.T * prior_curvature) @ basis)
    moves = (basis @ vectors / np.sqrt(ratios)).T
    return np.asarray(moves[ratios > _MIN_PRECISION_RATIO])


def _regress(coordinates: Floats, shifts: Floats) -> Floats:
    """Fit each column of `shifts` as a quadratic form in `coordinates`, by ridge regression.

    The shapes are (n, k) and (n, inputs). Draws with large shifts count for less, since a quadratic fails
    there. The result is a `TriangularQuadraticMap`'s: column i keeps its terms in the first i inputs.
    """
    size = coordinates.shape[1]
    first, second = np.triu_indices(size)
    squares = (shifts**2).sum(axis=1, keepdims=True)
    root_weight = 1 / np.sqrt(1 + squares / (_OUTLIER_SCALE * np.median(squares)))
    # Single precision halves the time and the memory, and the map is exact whatever its coefficients.
    weighted = (np.sqrt(root_weight) * coordinates).T.astype(np.float32, order="C")
    design = weighted[first]
    design *= weighted[second]
    gram = design @ design.T
    gram[np.diag_indices_from(gram)] += _RIDGE_PENALTY
    moments = design @ (root_weight * shifts).astype(np.float32)
    fitted = cho_solve(cho_factor(gram, overwrite_a=True), moments).T
    even_size = size + size % 2
    coefficients = np.zeros((len(fitted), even_size, even_size))
    coefficients[:, first, second] = np.where(second < np.arange(len(fitted))[:, None], fitted, 0)
    return coefficients
