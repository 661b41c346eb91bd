"""The error that a fitted model leaves in runs: weeks on end above it, or below.

A model whose level wanders within a season carries most of that itself, and leaves little here. What
is left is taken as an autoregression in the share by which counts exceed the model, with its size and
memory estimated from the fit's own residuals.
"""

from dataclasses import dataclass

import numpy as np

from vivax_bayes._arrays import Floats

_LAGS = np.arange(1, 9)
_MEMORIES = np.arange(50, 96, 5) / 100
_TINY = 1e-100


@dataclass(frozen=True)
class Persistence:
    """An autoregression with this `variance`, and `memory` as its correlation from period to period."""

    variance: float
    memory: float

    @classmethod
    def of(cls, counts: Floats, mean: Floats, variance: Floats) -> "Persistence":
        """The best match to the residuals' autocovariances, by weighted least squares. Shapes (periods,)."""
        seen = np.isfinite(counts)
        weight = np.where(seen, mean**2 / np.maximum(variance, _TINY), 0)
        weighted = np.where(seen, (counts - mean) * mean / np.maximum(variance, _TINY), 0)
        products = np.array([weighted[lag:] @ weighted[:-lag] for lag in _LAGS])
        weights = np.array([weight[lag:] @ weight[:-lag] for lag in _LAGS])
        shapes = _MEMORIES[:, None] ** _LAGS
        variances = np.maximum(shapes @ products, 0) / np.maximum(shapes**2 @ weights, _TINY)
        best = (variances * (shapes @ products)).argmax()
        return cls(float(variances[best]), float(_MEMORIES[best]))

    def now(self, counts: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The last period's excess over each draw's `mean`, and its variance, by Kalman filter."""
        excess, doubt = np.zeros(len(mean)), np.full(len(mean), self.variance)
        for count, expected, scatter in zip(counts, mean.T, variance.T, strict=True):
            excess, doubt = self._fade(excess, doubt)
            if np.isfinite(count):
                gain = doubt * expected / np.maximum(doubt * expected**2 + scatter, _TINY)
                excess = excess + gain * (count - expected * (1 + excess))
                doubt = doubt * (1 - gain * expected)
        return excess, doubt

    def onward(self, excess: Floats, doubt: Floats, periods: int, rng: np.random.Generator) -> Floats:
        """Random factors on the next periods' means: positive, with the autoregression's own mean."""
        factors = np.empty((len(excess), periods))
        astray = np.sqrt(doubt) * rng.standard_normal(len(excess))
        fresh = np.sqrt(self.variance * (1 - self.memory**2))
        for period in range(periods):
            excess, doubt = self._fade(excess, doubt)
            astray = self.memory * astray + fresh * rng.standard_normal(len(excess))
            factors[:, period] = np.maximum(1 + excess, 0) * np.exp(astray - doubt / 2)
        return factors

    def _fade(self, excess: Floats, doubt: Floats) -> tuple[Floats, Floats]:
        return self.memory * excess, self.memory**2 * (doubt - self.variance) + self.variance
