"""The delay model with what the Korean counts ask for beyond the paper's.

The short latency is spread, the long one is nearly normal, and only part of a temperature anomaly
reaches the mosquitoes. Each season comes early or late, and its transmission wanders between three
spells: up to July, August, and from September. A spell is labelled by its year and month, as 201807.
The wandering is scaled to average 1 over a usual season's infections, so it moves them between spells
and leaves the year's level to its multiplier. A standing factor on the spell from September holds in
every year, those before and after the counts too, and the wandering is about that.

Infection also comes from outside, as from mosquitoes infected across the border. It has the timing of
infection in the published model, and shares the year's multiplier and wandering. Those whom it infects
pass through the latencies and transmit. Less biting lessens it; fewer local mosquitoes and earlier
diagnosis here do not.
"""

from collections.abc import Collection
from typing import ClassVar

import numpy as np

from vivax_bayes._arrays import Days, Floats, Ints
from vivax_bayes.transmission import climate
from vivax_bayes.transmission.delay import next_generation, tables
from vivax_bayes.transmission.delay.published import SATURATING, Delay, spell_shares
from vivax_bayes.transmission.simulator import Change, Composition, Parameter, Quantity, Values, batch_size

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
        "september": Parameter("factor on transmission from September, in every year", 1),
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
        """The labels of the years, and of each year's three spells as year and month, such as 201807."""
        return super().coords | {"spell": (100 * self.periods.years[:, None] + _SPELL_MONTHS).ravel()}

    @property
    def composition(self) -> Composition:
        """The wandering, which with the September factor divides each year's infections among its spells."""
        return Composition("wander", spell_shares(), {"september": tables.SPELLS - 1})

    def origins(self, values: Values) -> dict[str, Floats]:
        """Return the expected cases by when and where they were infected, each of shape (n, periods).

        "this_year" and "last_year" were infected locally, and "outside" from outside in either year.
        """
        everyone = super().origins(values)
        outside = super().origins(_outside_only(values))
        outside = {when: np.minimum(cases, everyone[when]) for when, cases in outside.items()}
        local = {when: everyone[when] - outside[when] for when in everyone}
        return local | {"outside": outside["this_year"] + outside["last_year"]}

    def derive_one(self, values: Values, name: str, elements: Ints | None = None) -> Floats | None:
        """Return one quantity of `derive`, or only its `elements`, without solving for the others."""
        if name == "reproduction":
            return self._reproduction_numbers(values, elements)
        if name == "share_outside":
            return self._share_outside(values, self._pathway_totals(values))
        return super().derive_one(values, name, elements)

    def redundancy(self, free: Collection[str]) -> int:
        """Count the directions among the `free` parameters that counts cannot inform.

        To the published model's it adds the standing September factor, if each year's spells can absorb it.
        """
        return super().redundancy(free) + int("september" in free and "wander" in free)

    def _temperature(self, days: Days) -> Floats:
        """Return each day's temperature in °C: the default climate plus `weather_weight` of the anomaly."""
        usual = climate.default_climate(days)
        return usual + self.fixed["weather_weight"] * (super()._temperature(days) - usual)

    def _yearly_rows(self, values: Values, change: Change | None) -> Floats:
        """Return the solver's yearly parameters, from the seeded year to the last. Shape (years, 9, n).

        To the published model's it adds the shift of the long latency, each spell's factor on transmission,
        and infection from outside, under any intervention `change`.
        """
        yearly = super()._yearly_rows(values, change)
        first_year = self._years_before
        # A season's long latencies began the year before.
        yearly[first_year - 1 : -1, tables.TAU_L] += self.get(values, "shift").T
        by_spell = yearly[:, tables.WANDER :]  # a view, of shape (years, spells, n), that begins as ones
        by_spell[first_year:] = self.get(values, "wander").T.reshape(-1, tables.SPELLS, batch_size(values))
        by_spell[:, -1] *= self.get(values, "september")
        by_spell /= (spell_shares() @ by_spell)[:, None]
        outside = self.get(values, "outside")
        yearly[1:first_year, tables.INTRODUCED] = outside
        arriving = outside[:, None] * self.get(values, "multiplier")
        if change is not None:
            arriving = arriving * change.biting * change.outside
        yearly[first_year:, tables.INTRODUCED] = np.minimum(arriving, SATURATING).T
        return yearly

    def _overall_quantities(self, values: Values, totals: Values) -> dict[str, Floats]:
        """Add the share of infections from outside to the published model's quantities. Shapes (n,)."""
        share_outside = self._share_outside(values, totals)
        return super()._overall_quantities(values, totals) | {"share_outside": share_outside}

    def _yearly_quantities(self, values: Values, elements: Ints | None) -> dict[str, Floats]:
        """Add the reproduction number to the published model's yearly quantities. Shapes (n, years)."""
        reproduction = self._reproduction_numbers(values, elements)
        return super()._yearly_quantities(values, elements) | {"reproduction": reproduction}

    def _share_outside(self, values: Values, totals: Values) -> Floats:
        """Return the share of the timeline's infections that come from outside. Shape (n,).

        It is read from the cases after the short latency, which are a fixed share of their season's
        infections, and are among the `_pathway_totals`. Those whom they infect in turn count as local.
        """
        if not self.get(values, "outside").any():
            return np.zeros(batch_size(values))
        outside = self._pathway_totals(_outside_only(values))["short"]
        return np.minimum(outside / np.maximum(totals["short"], _TINY), 1)

    def _reproduction_numbers(self, values: Values, elements: Ints | None = None) -> Floats:
        """Return the local infections caused by one, if each year's conditions lasted. Shape (n, years).

        `elements` are the indices of the years wanted, by default all.
        """
        constant = self._parameter_rows(values, tables.CONSTANT)
        typical = self._parameter_rows(values, tables.YEARLY)
        infectious = next_generation.infectiousness_transform(constant, typical, self.fixed["delta_h"])
        numbers = []
        for year, year_rows in self._years_and_conditions(values, elements):
            force = year_rows[tables.BETA_HV] * year_rows[tables.BETA_VH] * year_rows[tables.WANDER :]
            daily = self._repeated_year(year, repeats=3).daily
            numbers.append(next_generation.reproduction_number(daily, infectious, force.T))
        return np.column_stack(numbers)


def _outside_only(values: Values) -> Values:
    """Return a copy of a batch's parameters with no local transmission, and nobody infected beforehand."""
    nothing = np.zeros(batch_size(values))
    return {**values, "beta_hv": nothing, "initial_infections": nothing}
