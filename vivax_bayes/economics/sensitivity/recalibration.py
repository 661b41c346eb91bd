"""Re-anchoring a delay model's draws after a change to something that the fit held fixed.

A longer infectious period means more transmission, so the changed model no longer follows the counts.
Both mends below work draw by draw, on yearly cases without the background.
"""

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.economics.futures import Futures
from vivax_bayes.inference.result import Fit
from vivax_bayes.transmission.simulator import Values, batch_size

_FEWEST_YEARS = 3
_MOST_STEPS = 30
_TOLERANCE = 1e-4
_TINY = 1e-200


class Recalibration:
    """A fit's own years, continued to three if they are fewer, so that they show growth."""

    def __init__(self, fit: Fit, draws: int, seed: int) -> None:
        self.fitted = fit.cases.periods.years.size
        self.futures = Futures(fit, max(_FEWEST_YEARS - self.fitted, 0), draws, seed)

    def recalibrated(self, values: Values, changed: Values) -> dict[str, Floats]:
        """`changed`, with the ``beta_hv`` and ``initial_infections`` that keep the level and growth.

        The total of cases and their mean year are kept. Those are the Poisson likelihood equations for
        a level and a growth rate, with the unchanged model's cases as the data.
        """
        target = self._cases(values)
        goal, spread = _mean_year(target)
        beta, initial = (self.futures.simulator.get(values, n) for n in ("beta_hv", "initial_infections"))
        slope, step, before = np.maximum(spread, 1e-3), np.zeros_like(goal), goal
        for _ in range(_MOST_STEPS):
            moved = {**changed, "beta_hv": beta, "initial_infections": initial}
            cases = self._cases({**values, **moved})
            mean, level = _mean_year(cases)[0], target.sum(axis=1) / cases.sum(axis=1)
            if np.abs([goal - mean, level - 1]).max() < _TOLERANCE:
                return moved
            secant = (mean - before) / np.where(np.abs(step) > 1e-3, step, np.inf)
            slope = np.where(secant > 0, secant, slope)
            step, before = np.clip((goal - mean) / slope, -0.5, 0.5), mean
            beta, initial = beta * np.exp(step), initial * level
        raise _unreachable(changed, "level and growth")

    def relevelled(self, values: Values, changed: Values) -> dict[str, Floats]:
        """`changed`, with the ``initial_infections`` that keep the last fitted year's cases."""
        target = self._cases(values)[:, self.fitted - 1]
        initial = self.futures.simulator.get(values, "initial_infections")
        for _ in range(_MOST_STEPS):
            moved = {**changed, "initial_infections": initial}
            level = target / self._cases({**values, **moved})[:, self.fitted - 1]
            if np.abs(level - 1).max() < _TOLERANCE:
                return moved
            initial = initial * level
        raise _unreachable(changed, "level")

    def _cases(self, values: Values) -> Floats:
        years = self.futures.years.size
        own = {name: x if x.ndim == 1 else _through(x, years) for name, x in values.items()}
        return self.futures.by_year(own | {"background": np.zeros(batch_size(values))}) + _TINY


def _through(yearly: Floats, years: int) -> Floats:
    return np.pad(yearly[:, :years], ((0, 0), (0, max(years - yearly.shape[1], 0))), constant_values=1)


def _mean_year(cases: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of a case's year."""
    shares, year = cases / cases.sum(axis=1, keepdims=True), np.arange(cases.shape[1])
    return shares @ year, shares @ year**2 - (shares @ year) ** 2


def _unreachable(changed: Values, what: str) -> InputError:
    return InputError(
        f"The fitted {what} of cases cannot be kept over these ranges of {', '.join(changed)}. "
        "Narrow them in a file of --ranges, or choose the other --baseline."
    )
