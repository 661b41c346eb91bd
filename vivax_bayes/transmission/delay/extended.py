"""The delay model with what the Korean counts ask for beyond the paper's.

The short latency is spread, the long one is nearly normal, and only part of a temperature anomaly
reaches the mosquitoes. Each season comes early or late, and its transmission wanders between three
spells: up to July, August, and from September. A spell is labelled by its year and month, as 201807.
The wandering is scaled to average 1 over a usual season's infections, so it moves them between spells
and leaves the year's level to its multiplier.

Infection also comes from outside, as from mosquitoes infected across the border. It has the timing of
infection in the published model, and shares the year's multiplier and wandering. Those whom it infects
pass through the latencies and transmit. Less biting lessens it; fewer local mosquitoes and earlier
diagnosis here do not.
"""

from typing import ClassVar

import numpy as np

from vivax_bayes._arrays import Days, Floats, Ints
from vivax_bayes.transmission import climate
from vivax_bayes.transmission.delay import kernel, threshold
from vivax_bayes.transmission.delay.published import SATURATING, Delay, spell_shares
from vivax_bayes.transmission.simulator import Change, Parameter, Quantity, Values, batch_size

_SPELL_MONTHS = np.array([7, 8, 9])
_TINY = np.finfo(float).tiny


class ExtendedDelay(Delay):
    """`Delay` with additions. At their defaults they are off, and the two are the same."""

    parameters: ClassVar = Delay.parameters | {
        "tau_s_sd": Parameter("SD of the short latency, days", 0, upper=100),
        "tau_l_symmetry": Parameter(
            "share of the long latency's variance that does not lean right", 0, upper=0.9, shared=True
        ),
        "shift": Parameter("days by which the season's long latencies end late", 0, -np.inf, along="year"),
        "wander": Parameter("transmission in a spell, against the year's other spells", 1, along="spell"),
        "outside": Parameter("infections from outside in a typical year", 0),
        "weather_weight": Parameter(
            "share of a temperature anomaly that reaches the mosquitoes", 1, upper=1, shared=True
        ),
    }
    quantities: ClassVar = Delay.quantities | {
        "growth": Quantity("yearly growth of local chains if the year's conditions lasted", along="year"),
        "reproduction": Quantity("local infections caused by one, in the year's conditions", along="year"),
        "share_outside": Quantity("share of infections that come from outside"),
    }
    levers: ClassVar = Delay.levers | {"outside"}
    competing: ClassVar = ((("outside",), ("beta_hv", "beta_vh")),)

    @property
    def coords(self) -> dict[str, Ints]:
        return super().coords | {"spell": (100 * self.periods.years[:, None] + _SPELL_MONTHS).ravel()}

    def origins(self, values: Values) -> dict[str, Floats]:
        everyone, outside = super().origins(values), super().origins(_outside_only(values))
        outside = {when: np.minimum(cases, everyone[when]) for when, cases in outside.items()}
        local = {when: everyone[when] - outside[when] for when in everyone}
        return local | {"outside": outside["this_year"] + outside["last_year"]}

    def derive(self, values: Values) -> dict[str, Floats]:
        return super().derive(values) | {
            "reproduction": self._reproduction(values),
            "share_outside": self._share_outside(values),
        }

    def _temperature(self, days: Days) -> Floats:
        usual = climate.default_climate(days)
        return usual + self.fixed["weather_weight"] * (super()._temperature(days) - usual)

    def _yearly(self, values: Values, change: Change | None) -> Floats:
        yearly, first = super()._yearly(values, change), self._years_before
        # A season's long latencies began the year before.
        yearly[first - 1 : -1, kernel.TAU_L] += self.get(values, "shift").T
        wander = self.get(values, "wander").T.reshape(-1, kernel.SPELLS, batch_size(values))
        yearly[first:, kernel.WANDER :] = wander / (spell_shares() @ wander)[:, None]
        outside = self.get(values, "outside")
        yearly[1:first, kernel.INTRODUCED] = outside
        arriving = outside[:, None] * self.get(values, "multiplier")
        if change is not None:
            arriving = arriving * change.biting * change.outside
        yearly[first:, kernel.INTRODUCED] = np.minimum(arriving, SATURATING).T
        return yearly

    def _share_outside(self, values: Values) -> Floats:
        """Cases after the short latency are a fixed share of the infections of their own season."""
        if not self.get(values, "outside").any():
            return np.zeros(batch_size(values))
        everyone, outside = (self._totals(v)["short"] for v in (values, _outside_only(values)))
        return np.minimum(outside / np.maximum(everyone, _TINY), 1)

    def _reproduction(self, values: Values) -> Floats:
        constant, typical = self._rows(values, kernel.CONSTANT), self._rows(values, kernel.YEARLY)
        infectious = threshold.infectious_days(constant, typical, self.fixed["delta_h"])
        numbers = []
        for year, own in zip(
            self.periods.years, self._yearly(values, None)[self._years_before :], strict=True
        ):
            force = own[kernel.BETA_HV] * own[kernel.BETA_VH] * own[kernel.WANDER :]
            numbers.append(threshold.reproduction(self._repeated(year, 3).daily, infectious, force.T))
        return np.column_stack(numbers)


def _outside_only(values: Values) -> Values:
    """The same parameters with no local transmission, and nobody infected beforehand."""
    nothing = np.zeros(batch_size(values))
    return {**values, "beta_hv": nothing, "initial_infections": nothing}
