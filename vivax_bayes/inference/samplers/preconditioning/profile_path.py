"""Straightening a curved ridge of the posterior along its profile path.

The profile path of a coordinate is the best position at each of its values, as in a profile likelihood
(Bates & Watts 1988). Subtracting the path makes the ridge straight, and a conditional rescaling then
gives it the same width all along.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.preconditioning.gaussianisation import MarginalGaussianisation


class ConditionalRescaling:
    """Linear maps that give each stretch of a ridge the cross-section that it has at its middle."""

    def __init__(self, levels: Floats, matrices: Floats) -> None:
        """Take a matrix, shape (k, d, d), for each of k increasing standard normal `levels` of a ridge."""
        self._edges = (levels[1:] + levels[:-1]) / 2
        self._matrices = matrices
        self._inverses = np.linalg.inv(matrices)
        self._log_jacobians = np.linalg.slogdet(matrices)[1]

    def apply(self, offset: Floats, standard: Floats, *, invert: bool = False) -> tuple[Floats, Floats]:
        """Multiply each offset from the profile path by the matrix of the nearest stretch of the ridge.

        Parameters
        ----------
        offset
            Positions less the path's. Shape (n, d).
        standard
            How far along the ridge each is, as a standard normal value. Shape (n,).
        invert
            Whether to undo the rescaling instead.

        Returns
        -------
        tuple
            The new offsets, and the log Jacobian of the rescaling (never of its inverse), of shape (n,).
        """
        matrices = self._inverses if invert else self._matrices
        stretches = np.searchsorted(self._edges, standard)
        order = stretches.argsort()
        starts = np.searchsorted(stretches[order], np.arange(len(matrices) + 1)).tolist()
        in_order = offset[order]
        products = np.empty(offset.shape)
        for matrix, (start, stop) in zip(matrices, pairwise(starts), strict=True):
            np.matmul(in_order[start:stop], matrix, out=products[start:stop])
        return products[order.argsort()], self._log_jacobians[stretches]


@dataclass(frozen=True, eq=False)
class ProfileStraightening:
    """A map that slides positions along a curved ridge to its middle, and so makes the ridge straight.

    Where a position came from is kept as a short displacement, so that the map can be inverted.

    Attributes
    ----------
    axis
        A position's coordinate along the ridge is ``position @ axis``. Shape (d,).
    path
        The best position at each of some increasing coordinates. Shape (knots, d).
    marginal
        Makes the coordinate standard normal.
    centre
        The position in the middle of the ridge. Shape (d,).
    step
        The displacement from the centre for each standard unit of the coordinate. Shape (d,).
    rescaling
        Evens out the ridge's width, if it is given.
    """

    axis: Floats
    path: Floats
    marginal: MarginalGaussianisation
    centre: Floats
    step: Floats
    rescaling: ConditionalRescaling | None = None

    def forward(self, position: Floats) -> tuple[Floats, Floats]:
        """Straighten positions of shape (n, d), and give the map's log Jacobian at each."""
        coordinate = position @ self.axis
        standard, log_jacobian = self.marginal.forward(coordinate)
        offset = position - self.path_at(coordinate)
        if self.rescaling:
            offset, log_scale = self.rescaling.apply(offset, standard)
            log_jacobian = log_jacobian + log_scale
        straightened = self.centre + offset + standard[:, None] * self.step
        return straightened, log_jacobian + np.log(self.step @ self.axis)

    def inverse(self, straightened: Floats) -> tuple[Floats, Floats]:
        """Put straightened positions, shape (n, d), back on the ridge, with the log Jacobian of `forward`."""
        standard = (straightened - self.centre) @ self.axis / (self.step @ self.axis)
        coordinate, log_jacobian = self.marginal.inverse(standard)
        offset = straightened - self.centre - standard[:, None] * self.step
        if self.rescaling:
            offset, log_scale = self.rescaling.apply(offset, standard, invert=True)
            log_jacobian = log_jacobian + log_scale
        return self.path_at(coordinate) + offset, log_jacobian + np.log(self.step @ self.axis)

    def path_at(self, coordinate: Floats) -> Floats:
        """Interpolate the profile path at coordinates of shape (n,), giving positions of shape (n, d).

        Beyond its ends, the path goes straight on.
        """
        knots = self.path @ self.axis
        cell = np.searchsorted(knots[1:-1], coordinate)
        slopes = np.diff(self.path, axis=0) / np.diff(knots)[:, None]
        return self.path[cell] + slopes[cell] * (coordinate - knots[cell])[:, None]
