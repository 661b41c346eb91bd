"""Marginal Gaussianisation: the increasing map that makes one coordinate standard normal."""

import numpy as np
from scipy.special import ndtri

from vivax_bayes._arrays import Floats

_CELLS = 64  # linear pieces of the map; enough that its kinks are slight
_FLATTENING = (
    0.85  # a power of the density: tails that are too heavy cost little, and too light ones are lost
)
_MIN_LOG_DENSITY = -12  # below the greatest; every cell keeps some mass, so that the map can be inverted


class MarginalGaussianisation:
    """A piecewise linear map of one coordinate to the normal quantile of its distribution function."""

    def __init__(self, knots: Floats, log_density: Floats) -> None:
        """Build the map from a rough, unnormalised log density at increasing knots, both of shape (k,)."""
        edges = np.interp(np.linspace(0, knots.size - 1, _CELLS + 1), np.arange(knots.size), knots)
        at_midpoints = np.interp((edges[1:] + edges[:-1]) / 2, knots, log_density - log_density.max())
        mass = np.exp(np.maximum(_FLATTENING * at_midpoints, _MIN_LOG_DENSITY)) * np.diff(edges)
        # Each end cell is counted again for the tail beyond it.
        levels = np.cumsum([mass[0], *mass]) / (mass.sum() + mass[0] + mass[-1])
        self._edges = edges
        self._standard_edges = ndtri(levels)
        self._slopes = np.diff(self._standard_edges) / np.diff(edges)

    def forward(self, coordinate: Floats) -> tuple[Floats, Floats]:
        """Map coordinates of shape (n,) to standard normal values, and give the map's log slope at each."""
        cell = np.searchsorted(self._edges[1:-1], coordinate)
        slope = self._slopes[cell]
        return self._standard_edges[cell] + slope * (coordinate - self._edges[cell]), np.log(slope)

    def inverse(self, standard: Floats) -> tuple[Floats, Floats]:
        """Map standard normal values of shape (n,) back to coordinates, with the log slope of `forward`."""
        cell = np.searchsorted(self._standard_edges[1:-1], standard)
        slope = self._slopes[cell]
        return self._edges[cell] + (standard - self._standard_edges[cell]) / slope, np.log(slope)
