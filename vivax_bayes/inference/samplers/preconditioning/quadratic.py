"""A triangular quadratic map, which straightens a posterior in all directions at once, to second order.

A normal approximation takes the log means as linear in the positions. What they do beyond that shifts
the best value of each well-known direction, by a quadratic in the less known ones. That quadratic is
found by regression on some solves, and taken away. The result is a lower triangular polynomial map of
the kind in Parno & Marzouk (2018).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh, null_space

from vivax_bayes._arrays import Floats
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
        For direction i, the matrix of its quadratic form, of shape (i, i), or smaller where only the
        first directions are inputs.
    """

    mode: Floats
    directions: Floats
    duals: Floats
    coefficients: Sequence[Floats]

    def forward(self, position: Floats) -> tuple[Floats, float]:
        """Shift positions of shape (n, d) to remove their curvature, and give the log Jacobian, zero."""
        bounded = _saturate(self.duals @ (position - self.mode).T)
        shifts = np.array([_quadratic_form(matrix, bounded) for matrix in self.coefficients])
        return position + shifts.T @ self.directions, 0.0

    def inverse(self, shifted: Floats) -> tuple[Floats, float]:
        """Undo `forward` for positions of shape (n, d), and give the log Jacobian, zero."""
        coordinates = self.duals @ (shifted - self.mode).T
        bounded = np.empty(coordinates.shape)
        shifts = np.empty(coordinates.shape)
        for row, matrix in enumerate(self.coefficients):
            shifts[row] = _quadratic_form(matrix, bounded)
            bounded[row] = _saturate(coordinates[row] - shifts[row])
        return shifted - shifts.T @ self.directions, 0.0


def fit_quadratic_map(
    finder: ModeFinder,
    mode: Floats,
    linear: Linearisation,
    linear_map: TransportMap,
    axes: Sequence[Floats],
    preceding: Sequence[Bijection],
) -> TriangularQuadraticMap | None:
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
    TriangularQuadraticMap or None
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

    def draw_training_set(count: int) -> tuple[Floats, Floats]:
        """Draw positions, and return their saturated coordinates and the shifts that would straighten them.

        The shapes are (n, inputs) and (n, directions), where n is `count` less the positions that fail.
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
        pull_of_prior = (position - straightened)[:, latent] * linear.prior_curvature
        shifts = nonlinearity @ shift_per_log_mean + pull_of_prior @ informed.T
        usable = np.isfinite(shifts).all(axis=1) & np.isfinite(finder.space.log_prior(position))
        return _saturate(offset[usable] @ duals[:_MAX_INPUTS].T), shifts[usable]

    with np.errstate(all="ignore"):
        coordinates, shifts = draw_training_set(_PILOT_DRAWS)
        if not shifts.var(axis=0).sum() > _MIN_SHIFT_VARIANCE:
            return None
        shortfall = int(_DRAWS_PER_COEFFICIENT * coordinates.shape[1] ** 2 / 2) - len(coordinates)
        for remaining in range(shortfall, 0, -_DRAWS_AT_ONCE):
            more_coordinates, more_shifts = draw_training_set(min(remaining, _DRAWS_AT_ONCE))
            coordinates = np.vstack([coordinates, more_coordinates])
            shifts = np.vstack([shifts, more_shifts])
    return TriangularQuadraticMap(mode, directions, duals, _regress(coordinates, shifts))


def _saturate(coordinates: Floats) -> Floats:
    """Bound coordinates (in posterior SDs) smoothly by ±`_SATURATION`, hardly changing small ones."""
    return coordinates / np.sqrt(1 + (coordinates / _SATURATION) ** 2)


def _quadratic_form(matrix: Floats, coordinates: Floats) -> Floats:
    """Return x'Ax, shape (n,), for a `matrix` A of shape (i, i) and the first i rows x of shape (k, n)."""
    earlier = coordinates[: len(matrix)]
    return np.asarray(np.einsum("in,in->n", matrix @ earlier, earlier))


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


def _regress(coordinates: Floats, shifts: Floats) -> list[Floats]:
    """Fit each column of `shifts` as a quadratic form in `coordinates`, by ridge regression.

    The shapes are (n, k) and (n, inputs). Draws with large shifts count for less, since a quadratic fails
    there. For column i, only the coefficients of the first i coordinates are returned, as a square matrix.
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
    coefficients = np.zeros((size, size, shifts.shape[1]))
    coefficients[first, second] = cho_solve(cho_factor(gram), moments)
    return [coefficients[:row, :row, row].copy() for row in range(shifts.shape[1])]
