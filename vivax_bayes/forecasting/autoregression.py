"""An AR(1) model of the error that a fitted model leaves in runs: weeks on end above it, or below.

A model whose level wanders within a season carries most of that itself, and leaves little here. What
is left is taken as a first-order autoregression in the share by which counts exceed the model. Its variance
and autocorrelation are estimated from the fit's own residuals, and its present value by the filter of
Kalman (1960).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats

_LAGS = np.arange(1, 9)  # in periods; lag 0 is left out, since it also holds the counts' own noise
# The candidates for the lag-1 autocorrelation. Lower ones are hard to tell from noise, and higher ones
# from a wrong level.
_AUTOCORRELATIONS = np.arange(50, 96, 5) / 100
_TINY = 1e-100  # keeps divisors above zero


class ErrorState(NamedTuple):
    """What is known of the relative error (count ÷ mean − 1) in one period, for each posterior draw.

    Attributes
    ----------
    mean, variance
        The error's conditional mean and variance, each of shape (draws,).
    """

    mean: Floats
    variance: Floats


@dataclass(frozen=True)
class AutoregressiveError:
    """A stationary AR(1) process for the share by which counts exceed a model's mean.

    Attributes
    ----------
    variance
        Its stationary variance.
    autocorrelation
        Its correlation from one period to the next.
    """

    variance: float
    autocorrelation: float

    @classmethod
    def estimate(cls, counts: Floats, mean: Floats, variance: Floats) -> "AutoregressiveError":
        """Fit the AR(1) process to a model's relative residuals, by weighted least squares.

        It is matched to the residuals' autocovariances at lags 1 to 8.

        Parameters
        ----------
        counts
            The observed cases, NaN where missing. Shape (periods,).
        mean, variance
            The model's mean and variance of each count. Shape (periods,).
        """
        observed = np.isfinite(counts)
        precision = np.where(observed, mean**2 / np.maximum(variance, _TINY), 0)
        weighted_error = np.where(observed, (counts - mean) * mean / np.maximum(variance, _TINY), 0)
        products = np.array([weighted_error[lag:] @ weighted_error[:-lag] for lag in _LAGS])
        weights = np.array([precision[lag:] @ precision[:-lag] for lag in _LAGS])
        decays = _AUTOCORRELATIONS[:, None] ** _LAGS
        variances = np.maximum(decays @ products, 0) / np.maximum(decays**2 @ weights, _TINY)
        best = (variances * (decays @ products)).argmax()
        return cls(float(variances[best]), float(_AUTOCORRELATIONS[best]))

    def filter(self, counts: Floats, mean: Floats, variance: Floats) -> ErrorState:
        """Estimate the relative error in the last period from recent counts, by a Kalman filter.

        Parameters
        ----------
        counts
            The observed cases, NaN where missing. Shape (periods,).
        mean, variance
            Each posterior draw's mean and variance of each count. Shape (draws, periods).

        Returns
        -------
        ErrorState
            The error's mean and variance in the last period, each of shape (draws,).
        """
        state = ErrorState(np.zeros(len(mean)), np.full(len(mean), self.variance))
        for count, expected, noise in zip(counts, mean.T, variance.T, strict=True):
            state = self._predict(state)
            if np.isfinite(count):
                gain = state.variance * expected / np.maximum(state.variance * expected**2 + noise, _TINY)
                state = ErrorState(
                    mean=state.mean + gain * (count - expected * (1 + state.mean)),
                    variance=state.variance * (1 - gain * expected),
                )
        return state

    def simulate(self, state: ErrorState, periods: int, rng: np.random.Generator) -> Floats:
        """Draw factors by which to multiply a model's means in the next `periods`, from the error's `state`.

        The factors are lognormal, so as not to be negative, with the autoregression's own conditional mean.

        Returns
        -------
        numpy.ndarray
            Shape (draws, periods).
        """
        draws = len(state.mean)
        factors = np.empty((draws, periods))
        deviation = np.sqrt(state.variance) * rng.standard_normal(draws)
        innovation_sd = np.sqrt(self.variance * (1 - self.autocorrelation**2))
        for period in range(periods):
            state = self._predict(state)
            deviation = self.autocorrelation * deviation + innovation_sd * rng.standard_normal(draws)
            factors[:, period] = np.maximum(1 + state.mean, 0) * np.exp(deviation - state.variance / 2)
        return factors

    def _predict(self, state: ErrorState) -> ErrorState:
        """Advance the error's mean and variance by one period with no count: the Kalman prediction step."""
        return ErrorState(
            mean=self.autocorrelation * state.mean,
            variance=self.autocorrelation**2 * (state.variance - self.variance) + self.variance,
        )
