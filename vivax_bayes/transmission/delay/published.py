"""The delay model of Kim et al. 2021, with an optional spread latency and yearly multipliers.

A solve starts with a seeded year, in which `initial_infections` people are infected and nobody else
is. They are spread over the season as infections are in the published model's steady state. Any
`run_in_years` of free transmission follow. Both are under the default climate; then come the
timeline's years.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import ClassVar

import numpy as np

from vivax_bayes._arrays import Days, Floats, Ints
from vivax_bayes._threads import in_pieces
from vivax_bayes.series.periods import DAY, Periods, new_year, year_of
from vivax_bayes.transmission import climate
from vivax_bayes.transmission.delay import chance, kernel, mosquitoes
from vivax_bayes.transmission.simulator import (
    BACKGROUND,
    Chains,
    Change,
    Goal,
    Parameter,
    Quantity,
    Simulator,
    Timeline,
    Values,
    batch_size,
)

_GROWTH_YEARS = 8
_SPELL_STARTS = (212, 243)  # days into the year: August, and September
SATURATING = 1e100  # a rate that infects everyone, and its square does not overflow


@dataclass(frozen=True, eq=False)
class _Course:
    """What a batch shares: the kernel's daily table, each day's year, and the period edges."""

    daily: Floats
    year: Ints
    edges: Ints
    survival: float

    def solve(self, constant: Floats, yearly: Floats, outputs: int) -> Floats:
        def piece(members: slice) -> Floats:
            own = constant[:, members], yearly[..., members]
            return kernel.solve(self.daily, self.year, self.edges, *own, self.survival, outputs)

        return in_pieces(piece, constant.shape[1])


class Delay(Simulator):
    """Human S-E-I-T and mosquito A-S-E-I compartments, with three delays and daily temperature."""

    parameters: ClassVar = {
        "beta_hv": Parameter("chance that an infectious bite infects a person", 0.0979, upper=1),
        "beta_vh": Parameter("chance that biting a case infects a mosquito", 0.0355, upper=1),
        "p": Parameter("share of infections with the short latency", 0.4295, upper=1),
        "tau_s": Parameter("short latency, days", 14, 1, 1000),
        "tau_l": Parameter("mean long latency, days", 314, 1, 1000),
        "tau_l_sd": Parameter("SD of the long latency, days", 0, upper=300),
        "tau_r": Parameter("latency of a relapse, days", 207, 1, 1000),
        "gamma": Parameter("1 / infectious period, per day", 1 / 4, 1e-4, 100),
        "rho": Parameter("1 / duration of drug action, per day", 1 / 35, 1e-4, 100),
        "q": Parameter("chance of a relapse", 0.04, upper=1),
        "multiplier": Parameter("the year's transmission against a typical year's", 1, along="year"),
        "initial_infections": Parameter("infections in the season before the first year and any run-in", 180),
        "background": BACKGROUND,
        "population": Parameter("people at the start of the first year", 17.2e6, 1, shared=True),
        "mu_h": Parameter("human birth rate, per year", 0.0081, upper=0.2, shared=True),
        "delta_h": Parameter("human death rate, per year", 0.0052, upper=0.2, shared=True),
        "nu": Parameter("1 / latency in the mosquito, per day", 1 / 10, 1e-4, 100, shared=True),
        "k_a": Parameter("most larvae per person", 165, 1e-3, shared=True),
        "epsilon": Parameter("wintering adult mosquitoes per person", 1e-6, upper=1, shared=True),
        "rain": Parameter("rain, mm a day", 3, upper=76, shared=True),
        "run_in_years": Parameter("whole years between the seeded and the first", 0, upper=50, shared=True),
    }
    quantities: ClassVar = {
        "beta_product": Quantity("beta_hv × beta_vh, which is what counts inform"),
        "growth": Quantity("yearly growth of cases if the year's conditions lasted", along="year"),
        "share_short": Quantity("share of cases after the short latency"),
        "share_long": Quantity("share of cases after the long latency"),
        "share_relapse": Quantity("share of cases that are relapses"),
    }
    units: ClassVar = ("week", "month", "year")
    levers: ClassVar = frozenset({"days_saved", "biting", "mosquitoes", "relapses", "warming"})
    tuners: ClassVar = ("beta_hv", "initial_infections")
    follows_chains: ClassVar = True

    def expected(self, values: Values, change: Change | None = None) -> Floats:
        cases = self._solve(values, change, 1)[:, 0]
        cases += self.background(values)
        return cases

    def chains(self, values: Values, change: Change, goal: Goal, rng: np.random.Generator) -> Chains:
        course, seeded = self._course, int(self.periods.years[0]) - self._years_before
        world = chance.World(course.daily, course.year, seeded, course.survival, self.fixed["delta_h"])
        return world.follow(self._rows(values, kernel.CONSTANT), self._yearly(values, change), goal, rng)

    def components(self, values: Values) -> dict[str, Floats]:
        return dict(zip(kernel.PATHWAYS, self._solve(values, None, 3).swapaxes(0, 1), strict=True))

    def compartments(self, values: Values) -> dict[str, Floats]:
        """People and infected mosquitoes at the end of each period, each of shape (n, periods)."""
        return dict(zip(kernel.COMPARTMENTS, self._solve(values, None, 9).swapaxes(0, 1)[3:], strict=True))

    def origins(self, values: Values) -> dict[str, Floats]:
        parts = self.components(values)
        return {"this_year": parts["short"], "last_year": parts["long"] + parts["relapse"]}

    def derive(self, values: Values) -> dict[str, Floats]:
        totals = self._totals(values)
        everyone = np.maximum(sum(totals.values()), np.finfo(float).tiny)
        return {
            "beta_product": self.get(values, "beta_hv") * self.get(values, "beta_vh"),
            "growth": self._growth(values, _GROWTH_YEARS),
        } | {f"share_{name}": total / everyone for name, total in totals.items()}

    def redundancy(self, free: Collection[str]) -> int:
        return max(len({"beta_hv", "beta_vh", "multiplier"}.intersection(free)) - 1, 0)

    @property
    def _years_before(self) -> int:
        return int(self.fixed["run_in_years"]) + 1

    def _temperature(self, days: Days) -> Floats:
        """What the mosquitoes feel."""
        return climate.temperature(self.timeline.weather, days)

    @cached_property
    def _course(self) -> _Course:
        first, last = self.periods.years[[0, -1]]
        days = np.arange(new_year(first - self._years_before), max(self.periods.edges[-1], new_year(first)))
        theta = self._temperature(days)
        run_in = days < new_year(first)
        theta[run_in] = climate.default_climate(days[run_in])
        year = np.minimum(year_of(days), last) - (first - self._years_before)
        edges = (self.periods.edges - days[0]).astype(np.int64)
        day_of_year = (days - days.astype("M8[Y]")).astype(np.int64)
        season = np.append(_steady_season(), 0)[day_of_year]
        return self._lay_course(theta, year, edges, int(run_in.sum()), season)

    def _lay_course(self, theta: Floats, year: Ints, edges: Ints, first_day: int, season: Floats) -> _Course:
        """`season` is each day's share of its year's introduced infections; days past its end have none."""
        fixed = self.fixed
        births, growth = fixed["mu_h"] / 365.25, (fixed["mu_h"] - fixed["delta_h"]) / 365.25
        rates = climate.rates(theta, fixed["rain"])
        adults = mosquitoes.adults(rates, float(fixed["k_a"]), float(fixed["epsilon"]), growth)
        people = fixed["population"] * np.exp(growth * (np.arange(theta.size) + 0.5 - first_day))
        each = np.pad(season, (0, theta.size - season.size)) / people
        spell = np.searchsorted(_SPELL_STARTS, np.arange(year.size) - np.searchsorted(year, year), "right")
        daily = kernel.daily_table(
            rates.biting, adults, each, people, spell, rates.adult_death + growth, fixed["nu"]
        )
        return _Course(daily, year, edges, float(np.exp(-births)))

    def _rows(self, values: Values, names: Sequence[str]) -> Floats:
        """The kernel's rows for some parameters. One that this model lacks is zero."""
        rows = np.zeros((len(names), batch_size(values)))
        for row, name in zip(rows, names, strict=True):
            if name in self.parameters:
                row[:] = self.get(values, name)
        return rows

    def _typical(self, values: Values, years: int) -> Floats:
        """The kernel's yearly rows for a seeded year, in which no bite infects, and then typical ones."""
        yearly = np.ones((years, kernel.WANDER + kernel.SPELLS, batch_size(values)))
        yearly[:, : kernel.WANDER] = self._rows(values, kernel.YEARLY)
        yearly[0, kernel.BETA_HV] = 0
        yearly[0, kernel.INTRODUCED] = self.get(values, "initial_infections")
        return yearly

    def _yearly(self, values: Values, change: Change | None) -> Floats:
        """The kernel's yearly rows for the whole course."""
        yearly = self._typical(values, self._years_before + self.periods.years.size)
        beta_hv, beta_vh, gamma, q, *_ = yearly[self._years_before :].transpose(1, 2, 0)
        beta_hv *= self.get(values, "multiplier")
        if change is not None:
            beta_hv *= change.biting * change.mosquitoes
            beta_vh *= change.biting
            gamma /= 1 - gamma * change.days_saved
            gamma[gamma <= 0] = np.nan
            q *= change.relapses
        np.minimum(beta_hv, SATURATING, out=beta_hv)
        return yearly

    def _solve(self, values: Values, change: Change | None, outputs: int) -> Floats:
        return self._course.solve(self._rows(values, kernel.CONSTANT), self._yearly(values, change), outputs)

    def _totals(self, values: Values) -> dict[str, Floats]:
        """`components`, summed over the timeline."""
        whole = replace(self._course, edges=self._course.edges[[0, -1]])
        totals = whole.solve(self._rows(values, kernel.CONSTANT), self._yearly(values, None), 3)[..., 0]
        return dict(zip(kernel.PATHWAYS, totals.T, strict=True))

    def _repeated(self, year: int, repeats: int) -> _Course:
        """One year's weather again and again, counting the cases of the last two."""
        theta = np.tile(self._temperature(new_year(year) + DAY * np.arange(365)), repeats)
        last_two = 365 * np.arange(repeats - 2, repeats + 1)
        return self._lay_course(theta, np.arange(theta.size) // 365, last_two, 0, _steady_season())

    def _growth(self, values: Values, repeats: int) -> Floats:
        """Repeat each year's weather and transmission, at a prevalence too low to use up susceptibles."""
        faint = {**values, "initial_infections": np.full(batch_size(values), 1e-30)}
        constant, typical, growth = self._rows(values, kernel.CONSTANT), self._typical(faint, repeats), []
        for year, own in zip(
            self.periods.years, self._yearly(values, None)[self._years_before :], strict=True
        ):
            yearly = typical.copy()
            yearly[1:, kernel.BETA_HV] = own[kernel.BETA_HV]
            yearly[1:, kernel.WANDER :] = own[kernel.WANDER :]
            before, after = self._repeated(year, repeats).solve(constant, yearly, 1)[:, 0].T
            growth.append(np.divide(after, before, out=np.zeros_like(after), where=before != 0))
        return np.column_stack(growth)


def spell_shares() -> Floats:
    """Each spell's share of a year's infections in the published model's steady state."""
    return np.add.reduceat(_steady_season(), [0, *_SPELL_STARTS])


@cache
def _steady_season() -> Floats:
    """Each day's share of a year's infections, once the published model has forgotten how it began."""
    model = Delay(Timeline(Periods.of_years(2015, 2015), np.empty(0)))
    theta = np.tile(climate.default_climate(new_year(2015) + DAY * np.arange(365)), _GROWTH_YEARS + 1)
    onset_days = 365 * (_GROWTH_YEARS - 1) + int(model.fixed["tau_s"]) + np.arange(366)
    course = model._lay_course(theta, np.arange(theta.size) // 365, onset_days, 0, np.full(365, 1 / 365))
    short = course.solve(model._rows({}, kernel.CONSTANT), model._typical({}, _GROWTH_YEARS + 1), 3)[0, 0]
    return short / short.sum()
