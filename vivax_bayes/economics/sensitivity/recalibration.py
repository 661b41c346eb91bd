"""Re-anchoring a fit's draws after a change to the biology.

A longer infectious period means more transmission, so the changed model no longer follows the counts.
Both remedies work draw by draw, on yearly cases without the background.
"""

from copy import copy
from functools import cached_property

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.economics.ahead.futures import Futures
from vivax_bayes.economics.ahead.secant import TINY, log_level, match_level
from vivax_bayes.transmission.simulator import Values

_LOG_STEP = 0.01  # in log transmission, for a finite difference; small, yet well above the solver's error
_MIN_SLOPE = 0.25  # R / (1 - R) where four fifths of infections come from outside


class Recalibration:
    """Two ways to bring a fit's projected cases back to the counts after its biology is changed."""

    def __init__(self, futures: Futures, tuner: str) -> None:
        """Keep the unchanged `futures`, and `tuner`, the name of the parameter that scales transmission."""
        self.futures = futures
        self.tuner = tuner

    def recalibrated(self, index: Ints, changed: Values) -> Futures:
        """Change some draws' biology, and rescale their transmission so that their projected cases are kept.

        Parameters
        ----------
        index
            The positions of the draws, shape (n,).
        changed
            Their new parameter values by name, each of shape (n,).

        Returns
        -------
        Futures
            Those draws, with the same cases without intervention as before. An InputError is raised if no
            transmission gives those cases.
        """
        usual = self.futures.subset(index)
        changed_futures = _with_values(usual, changed)

        def solve(factors: Floats, part: Ints) -> Floats:
            """Simulate the yearly cases of the changed draws at `part`, with transmission times `factors`."""
            unmatched = changed_futures.subset(part)
            return unmatched.transmitted(self._scale_transmission(unmatched.values, factors))

        with np.errstate(invalid="ignore"):
            guess = np.nan_to_num(usual.infectious_period / changed_futures.infectious_period, nan=1.0)
        target = log_level(usual.baseline_transmitted, usual.ahead)
        factors, changed_futures.baseline_transmitted = match_level(
            solve, usual.ahead, target, guess, self._slope[index]
        )
        if not np.isfinite(changed_futures.baseline_transmitted).all():
            raise InputError(
                f"The fitted cases cannot be kept over these ranges of {', '.join(changed)}. "
                "Narrow them in a file of --ranges, or choose the other --baseline."
            )
        changed_futures.values = self._scale_transmission(changed_futures.values, factors)
        correction = usual.baseline_transmitted / (changed_futures.baseline_transmitted + TINY)
        changed_futures.weights = usual.weights * correction[:, usual.ahead]
        return changed_futures

    def rescaled(self, index: Ints, changed: Values) -> Futures:
        """Change some draws' biology, keep their transmission, and scale cases to match the last fitted year.

        Parameters
        ----------
        index
            The positions of the draws, shape (n,).
        changed
            Their new parameter values by name, each of shape (n,).

        Returns
        -------
        Futures
            Those draws, which start from the fitted level and then grow as the new biology makes them.
        """
        usual = self.futures.subset(index)
        changed_futures = _with_values(usual, changed)
        changed_futures.baseline_transmitted = changed_futures.transmitted(changed_futures.values)
        correction = usual.baseline_transmitted / (changed_futures.baseline_transmitted + TINY)
        changed_futures.weights = usual.weights * correction[:, usual.fitted][:, -1:]
        return changed_futures

    @cached_property
    def _slope(self) -> Floats:
        """The slope of each draw's mean log projected cases in its log transmission. Shape (draws,).

        Where cases barely respond, transmission cannot bring them back. There the slope is given as infinite,
        so that `match_level` keeps its guess and the weights do the rest.
        """
        futures = self.futures
        nudged = futures.transmitted(
            self._scale_transmission(
                futures.values, np.full(len(futures.baseline_transmitted), np.exp(_LOG_STEP))
            )
        )
        rise = log_level(nudged, futures.ahead) - log_level(futures.baseline_transmitted, futures.ahead)
        return np.where(rise > _MIN_SLOPE * _LOG_STEP, rise / _LOG_STEP, np.inf)

    def _scale_transmission(self, values: Values, factors: Floats) -> dict[str, Floats]:
        """Return a copy of the draws `values`, with each one's transmission parameter times its factor.

        `factors` has shape (draws,).
        """
        unscaled = self.futures.simulator.get(values, self.tuner)
        return {**values, self.tuner: (unscaled.T * factors).T}


def _with_values(futures: Futures, changed: Values) -> Futures:
    """Return a shallow copy of `futures` in which the parameters in `changed` have those draws instead."""
    changed_futures = copy(futures)
    changed_futures.values = {**futures.values, **changed}
    return changed_futures
