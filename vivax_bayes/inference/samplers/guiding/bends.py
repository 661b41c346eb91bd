"""Changes of variables that straighten what a normal approximation cannot follow."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from vivax_bayes._arrays import Floats

_CELLS = 64
_CAUTION = 0.85  # a power of the density: tails that are too heavy cost little, and too light ones are lost


class Warp:
    """The rising map that makes one number standard normal, from its rough log density at some `knots`."""

    def __init__(self, knots: Floats, log_density: Floats) -> None:
        edges = np.interp(np.linspace(0, knots.size - 1, _CELLS + 1), np.arange(knots.size), knots)
        heights = np.interp((edges[1:] + edges[:-1]) / 2, knots, log_density - log_density.max())
        mass = np.exp(np.maximum(_CAUTION * heights, -12)) * np.diff(edges)
        # Each end cell is counted again for the tail beyond it.
        levels = np.cumsum([mass[0], *mass]) / (mass.sum() + mass[0] + mass[-1])
        self._edges, self._standard = edges, ndtri(levels)
        self._slopes = np.diff(self._standard) / np.diff(edges)

    def standardise(self, x: Floats) -> tuple[Floats, Floats]:
        """Standard values, and the map's log slope at each."""
        cell = np.searchsorted(self._edges[1:-1], x)
        slope = self._slopes[cell]
        return self._standard[cell] + slope * (x - self._edges[cell]), np.log(slope)

    def restore(self, standard: Floats) -> tuple[Floats, Floats]:
        """The inverse of `standardise`, with the log slope that it would give."""
        cell = np.searchsorted(self._standard[1:-1], standard)
        slope = self._slopes[cell]
        return self._edges[cell] + (standard - self._standard[cell]) / slope, np.log(slope)


class Flare:
    """Linear maps that give each stretch of a ridge the cross-section of its top.

    There is one of shape (d, d) for each of some rising standard `readings`, and the nearest is used.
    """

    def __init__(self, readings: Floats, maps: Floats) -> None:
        self._edges = (readings[1:] + readings[:-1]) / 2
        self._maps, self._inverses, self._jacobians = maps, np.linalg.inv(maps), np.linalg.slogdet(maps)[1]

    def apply(self, away: Floats, standard: Floats, *, undo: bool = False) -> tuple[Floats, Floats]:
        """Departures from the crest, mapped or unmapped, and the log Jacobian of mapping them."""
        cells, mapped = np.searchsorted(self._edges, standard), np.empty(away.shape)
        for cell in np.unique(cells):
            own = cells == cell
            mapped[own] = away[own] @ (self._inverses if undo else self._maps)[cell]
        return mapped, self._jacobians[cells]


@dataclass(frozen=True, eq=False)
class Bend:
    """A curved ridge: its `crest`, of shape (knots, d), has the best position at each reading of an `axis`.

    Straightening slides a position along the ridge to `mode`, and keeps where it came from as a short
    `step` for each standard unit of the reading. A `flare` evens out the ridge's width on the way.
    """

    axis: Floats
    crest: Floats
    warp: Warp
    mode: Floats
    step: Floats
    flare: Flare | None = None

    def straighten(self, position: Floats) -> tuple[Floats, Floats]:
        """Positions near the mode's reading, and the log Jacobian."""
        reading = position @ self.axis
        standard, slope = self.warp.standardise(reading)
        away = position - self.crest_at(reading)
        away, widening = self.flare.apply(away, standard) if self.flare else (away, 0)
        near = self.mode + away + standard[:, None] * self.step
        return near, slope + widening + np.log(self.step @ self.axis)

    def restore(self, near: Floats) -> tuple[Floats, Floats]:
        """The inverse of `straighten`, with the log Jacobian that it would give."""
        standard = (near - self.mode) @ self.axis / (self.step @ self.axis)
        reading, slope = self.warp.restore(standard)
        away = near - self.mode - standard[:, None] * self.step
        away, widening = self.flare.apply(away, standard, undo=True) if self.flare else (away, 0)
        return self.crest_at(reading) + away, slope + widening + np.log(self.step @ self.axis)

    def crest_at(self, reading: Floats) -> Floats:
        """The best position at each reading."""
        knots = self.crest @ self.axis
        cell = np.searchsorted(knots[1:-1], reading)
        slopes = np.diff(self.crest, axis=0) / np.diff(knots)[:, None]
        return self.crest[cell] + slopes[cell] * (reading - knots[cell])[:, None]
