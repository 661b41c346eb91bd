"""One fit's accounts as a function of the parameters that a sensitivity analysis varies."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.economics.accounts import Accounts, Amount, Terms
from vivax_bayes.economics.futures import Futures
from vivax_bayes.economics.sensitivity.recalibration import Recalibration
from vivax_bayes.economics.settings import Costs, Scenario
from vivax_bayes.inference.result import Fit
from vivax_bayes.transmission.simulator import Values, rows

Baseline = Literal["recalibrated", "unrecalibrated"]
Variation = Mapping[str, Amount]
_PRICES = ("benefit", "rdt", "microscopy", "discount_rate")
_USE = ("coverage", "tests_per_case")
_BIOLOGY = {
    "infectious_period": "gamma",
    "short_latency": "tau_s",
    "long_latency": "tau_l",
    "relapse_chance": "q",
}


class VariedAccounts:
    """The paper's scenario for a fit, on the same draws and future years whatever is set.

    Attributes
    ----------
    usual
        The value of each parameter that this model can vary: its median, if it was inferred. Setting
        an inferred one moves all the draws in proportion.
    """

    def __init__(
        self, fit: Fit, costs: Costs, horizon: int, draws: int, seed: int, baseline: Baseline
    ) -> None:
        self.futures, self.draws, self.baseline = Futures(fit, horizon, draws, seed), draws, baseline
        self._terms = Terms.of(costs)
        self._recalibration = Recalibration(fit, 1, seed) if fit.model.simulator.tuners else None
        self._own = {"infectious_period": self.futures.infectious_period} | {
            name: self.futures.simulator.get(self.futures.values, _BIOLOGY[name])
            for name in list(_BIOLOGY)[1:]
            if self._recalibration
        }
        self.usual = (
            {name: float(np.median(own)) for name, own in self._own.items()}
            | costs.model_dump(include=set(_PRICES))
            | Scenario().model_dump(include={"days_saved", *_USE})
        )
        self._world: tuple[list[bytes], Values, Amount, Floats] | None = None
        self._tested: tuple[list[bytes], Floats] | None = None

    def accounts(self, settings: Variation, index: Ints | None = None) -> Accounts:
        """The accounts of the draws at `index` (by default all). A setting is a number, or one for each.

        The latest solves are kept, so a change of prices alone solves nothing.
        """
        index = np.arange(self.draws) if index is None else index
        now = {name: np.broadcast_to(x, index.shape) for name, x in (self.usual | dict(settings)).items()}
        biology = {name: self._moved(name, now[name], index) for name in self._own if name in settings}
        key = [index.tobytes(), *(name.encode() + x.tobytes() for name, x in biology.items())]
        if self._world is None or self._world[0] != key:
            values, scale = self._changed(biology, index)
            self._world = key, values, scale, self.futures.cases(values, mosquitoes=scale)
        _, values, scale, microscopy = self._world
        saved = (now["days_saved"] * now["coverage"])[:, None]
        key = [*key, saved.tobytes()]
        if self._tested is None or self._tested[0] != key:
            self._tested = key, self.futures.cases(values, mosquitoes=scale, days_saved=saved)
        if not np.isfinite([microscopy, self._tested[1]]).all():
            raise InputError(
                "The model cannot be solved over these ranges. Keep days_saved below the shortest "
                "infectious_period in a file of --ranges, or shorten the horizon."
            )
        terms = replace(self._terms, **{name: now[name][:, None] for name in (*_PRICES, *_USE)})
        return Accounts(microscopy, self._tested[1], terms)

    def _moved(self, name: str, value: Floats, index: Ints) -> Floats:
        return value * (self._own[name][index] / self.usual[name] if self.usual[name] else 1.0)

    def _changed(self, biology: Values, index: Ints) -> tuple[Values, Amount]:
        """The draws under other biology, and a factor on the projected years' transmission.

        A renewal model's levels already hold the infectious period, and it goes on from the counts. So
        it stays calibrated as it is, and otherwise its levels grow in proportion to that period.
        """
        values, recalibrate = rows(self.futures.values, index), self.baseline == "recalibrated"
        changed = {_BIOLOGY[n]: 1 / x if n == "infectious_period" else x for n, x in biology.items()}
        if changed and self._recalibration:
            mend = self._recalibration.recalibrated if recalibrate else self._recalibration.relevelled
            return values | mend(values, changed), 1.0
        if changed and not recalibrate:
            longer = biology["infectious_period"] / self._own["infectious_period"][index]
            return values | changed, longer[:, None]
        return values | changed, 1.0
