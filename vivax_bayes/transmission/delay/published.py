"""The delay model of Kim et al. 2021, with an optional spread latency and yearly multipliers.

A solve starts with a seeded year, in which `initial_infections` people are infected and nobody else
is. They are spread over the season as infections are in the published model's steady state. Any
`run_in_years` of free transmission follow. Both are under the default climate; then come the
timeline's years.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import ClassVar

import numpy as np

from vivax_bayes._arrays import Days, Floats, Ints
from vivax_bayes._threads import map_chunks
from vivax_bayes.series.periods import DAY, Periods, new_year, year_of
from vivax_bayes.transmission import climate
from vivax_bayes.transmission.delay import few_cases, kernel, mosquitoes, stochastic, tables
from vivax_bayes.transmission.simulator import (
    BACKGROUND,
    DAYS_A_YEAR,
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

_GROWTH_YEARS = 8  # years for which conditions are repeated, so that the solution forgets how it began
_SPELL_STARTS = (212, 243)  # days into the year at which its second and third spells begin: August, September
_REFERENCE_YEAR = 2015  # any year of 365 days, in which to read the default climate
_NEGLIGIBLE_INFECTIONS = 1e-30  # a seeding so small that years of growth use up no susceptibles
_CHANCE_FACTOR = "chance factor"  # a key of `Values`: the yearly factors, (n, years), that `_conditions` adds
SATURATING = 1e100  # a rate that infects everyone, and its square does not overflow


@dataclass(frozen=True, eq=False)
class _Forcing:
    """The inputs of the delay model's solver that a whole batch shares.

    Attributes
    ----------
    daily
        The table from `tables.daily_table`. Shape (days, 10).
    year
        Each day's year, counted from the seeded year. Shape (days,).
    edges
        The day numbers that bound the periods. Shape (periods + 1,).
    survival
        The factor by which a day of births and deaths shrinks a per-person amount.
    """

    daily: Floats
    year: Ints
    edges: Ints
    survival: float

    def solve(self, constant: Floats, yearly: Floats, outputs: int) -> Floats:
        """Solve the delay model under this forcing for n parameter sets, spread over threads.

        `constant`, of shape (7, n), and `yearly`, of shape (years, 9, n), are the parameters as for
        `kernel.solve`. The result has shape (n, outputs, periods): total cases for one output, cases by
        pathway for three, and the compartments too for nine.
        """

        def solve_piece(members: slice) -> Floats:
            """Solve a slice of the batch, and return its results. Shape (members, outputs, periods)."""
            return kernel.solve(
                self.daily,
                self.year,
                self.edges,
                constant[:, members],
                yearly[..., members],
                self.survival,
                outputs,
            )

        return map_chunks(solve_piece, constant.shape[1])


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
    estimates_chance: ClassVar = True

    def expected(self, values: Values, change: Change | None = None) -> Floats:
        """Return the expected cases, with the background, for n parameter sets under any intervention.

        The result has shape (n, periods), with NaN where a solve fails.
        """
        cases = self._solve(values, change, tables.TOTAL_ONLY)[:, 0]
        cases += self.background(values)
        return cases

    def chains(self, values: Values, change: Change, goal: Goal, rng: np.random.Generator) -> Chains:
        """Simulate one random future of whole cases for each parameter set, under an intervention.

        Return each future's yearly cases, and the least further cuts in transmission that meet `goal`.
        """
        forcing = self._forcing
        seeded_year = int(self.periods.years[0]) - self._years_before
        model = stochastic.BranchingModel(
            forcing.daily, forcing.year, seeded_year, forcing.survival, self.fixed["delta_h"]
        )
        return model.simulate(
            self._parameter_rows(values, tables.CONSTANT), self._yearly_rows(values, change), goal, rng
        )

    def components(self, values: Values) -> dict[str, Floats]:
        """Return the expected cases by pathway: "short", "long" and "relapse", each of shape (n, periods)."""
        by_pathway = self._solve(values, None, tables.BY_PATHWAY).swapaxes(0, 1)
        return dict(zip(tables.PATHWAYS, by_pathway, strict=True))

    def compartments(self, values: Values) -> dict[str, Floats]:
        """Return the people and infected mosquitoes in each compartment as each period ends.

        The keys are S, E, I, T, E_v and I_v, and each array has shape (n, periods).
        """
        outputs = self._solve(values, None, tables.WITH_COMPARTMENTS).swapaxes(0, 1)
        return dict(zip(tables.COMPARTMENTS, outputs[len(tables.PATHWAYS) :], strict=True))

    def origins(self, values: Values) -> dict[str, Floats]:
        """Return the expected cases by when they were infected, each of shape (n, periods).

        "this_year" follows the short latency, and "last_year" the long latency or a relapse.
        """
        parts = self.components(values)
        return {"this_year": parts["short"], "last_year": parts["long"] + parts["relapse"]}

    def derive(self, values: Values) -> dict[str, Floats]:
        """Return beta_hv × beta_vh, each year's growth, and each pathway's share of all cases, by name.

        "growth" has shape (n, years), and the others (n,).
        """
        overall = self._overall_quantities(values, self._pathway_totals(values))
        return self._in_order(overall | self._yearly_quantities(values, None))

    def derive_one(self, values: Values, name: str, elements: Ints | None = None) -> Floats | None:
        """Return one quantity of `derive`, or only its `elements`, without solving for the others."""
        if name == "beta_product":
            return self._beta_product(values)
        if name == "growth":
            return self._yearly_growth(values, _GROWTH_YEARS, elements)
        if name.removeprefix("share_") in tables.PATHWAYS:
            return _pathway_shares(self._pathway_totals(values))[name]
        return super().derive_one(values, name, elements)

    def derive_with_chance(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        """Return `derive` for posterior draws, with the error that chance leaves in each year's transmission.

        It reaches the yearly growth and any reproduction number.
        """
        return self.derive(self._with_chance(values, rng))

    def derive_again(
        self, values: Values, earlier: Simulator, derived: Values, rng: np.random.Generator | None
    ) -> dict[str, Floats]:
        """Derive a batch again, keeping the yearly quantities of the years before any change in weather."""
        has_own_quantities = type(self).derive is not Delay.derive
        if has_own_quantities or not isinstance(earlier, Delay):
            return super().derive_again(values, earlier, derived, rng)
        settled = self._years_with_weather_of(earlier)
        yearly = {
            name: derived[name][:, :settled]
            for name, quantity in self.quantities.items()
            if quantity.along == "year"
        }
        changed = np.arange(settled, self.periods.years.size)
        if changed.size:
            conditions = values if rng is None else self._with_chance(values, rng)
            for name, fresh in self._yearly_quantities(conditions, changed).items():
                yearly[name] = np.hstack([yearly[name], fresh])
        return self._in_order(self._overall_quantities(values, self._pathway_totals(values)) | yearly)

    def project_with_chance(
        self, values: Values, fitted_years: int, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Return posterior draws whose later multipliers carry the error that chance left in the fit.

        It is the error of a typical year's transmission, which rests on all the first `fitted_years` years'
        infections together, so a draw has one factor for all its later years. The chance in those years'
        own cases is not added: that is for `chains`.
        """
        effective = self.infections(values, fitted_years).effective
        multiplier = np.array(self.get(values, "multiplier"), float)
        multiplier[:, fitted_years:] *= few_cases.typical_factor(effective, rng)
        return {**values, "multiplier": multiplier}

    def infections(self, values: Values, years: int | None = None) -> few_cases.Infections:
        """Return the mean and variance of each year's infections, given its cases. Shapes (n, years).

        A year that the timeline has only part of is taken whole, since its transmission is known from the
        other years' until its own cases come in. If a number of `years` is given, only so many are solved.
        """
        weeks = Periods.of_years(*self.periods.years[:years][[0, -1]].tolist())
        whole = type(self)(Timeline(weeks, np.full(len(weeks), np.nan), self.timeline.weather), self.fixed)
        yearly = self._yearly_rows(values, None)[: self._years_before + weeks.years.size]
        constant = self._parameter_rows(values, tables.CONSTANT)
        cases = whole._forcing.solve(constant, yearly, tables.TOTAL_ONLY)[:, 0]
        # A week's cases are taken to be bitten on its middle day.
        contacts = few_cases.contacts_by_spell(whole._forcing.daily, whole._forcing.edges[:-1] + 3)
        by_year = []
        for year, year_rows in zip(weeks.years, yearly[self._years_before :], strict=True):
            in_year = slice(*np.searchsorted(weeks.year, [year, year + 1]))
            by_spell = year_rows[tables.WANDER :].T
            force = year_rows[tables.BETA_HV] * year_rows[tables.BETA_VH] / year_rows[tables.GAMMA]
            offspring = force[:, None] * by_spell @ contacts[in_year].T
            outside = year_rows[tables.INTRODUCED]
            by_year.append(few_cases.infection_moments(cases[:, in_year], offspring, outside))
        return few_cases.Infections(*np.stack(by_year, axis=-1))

    def redundancy(self, free: Collection[str]) -> int:
        """Count the directions among the `free` parameters that counts cannot inform.

        Only the product of beta_hv, beta_vh and the multipliers matters, so all but one are redundant.
        """
        return max(len({"beta_hv", "beta_vh", "multiplier"}.intersection(free)) - 1, 0)

    @property
    def _years_before(self) -> int:
        """The number of years solved before the timeline's first: the seeded year and any run-in."""
        return int(self.fixed["run_in_years"]) + 1

    def _temperature(self, days: Days) -> Floats:
        """Return each day's temperature in °C: the weather where it is known, or else the default climate."""
        return climate.temperature(self.timeline.weather, days)

    @cached_property
    def _forcing(self) -> _Forcing:
        """The solver's daily inputs, from the seeded year to the timeline's end.

        The years before the timeline have the default climate.
        """
        first_year, last_year = self.periods.years[[0, -1]]
        days = np.arange(
            new_year(first_year - self._years_before), max(self.periods.edges[-1], new_year(first_year))
        )
        temperature = self._temperature(days)
        run_in = days < new_year(first_year)
        temperature[run_in] = climate.default_climate(days[run_in])
        year = np.minimum(year_of(days), last_year) - (first_year - self._years_before)
        edges = (self.periods.edges - days[0]).astype(np.int64)
        day_of_year = (days - days.astype("M8[Y]")).astype(np.int64)
        season = np.append(_steady_season(), 0)[day_of_year]
        return self._build_forcing(temperature, year, edges, int(run_in.sum()), season)

    def _build_forcing(
        self, temperature: Floats, year: Ints, edges: Ints, first_day: int, season: Floats
    ) -> _Forcing:
        """Solve the mosquito population under given temperatures, and build the solver's daily inputs.

        Parameters
        ----------
        temperature
            Daily means in °C. Shape (days,).
        year
            Each day's year, counted from zero. Shape (days,).
        edges
            The day numbers that bound the periods.
        first_day
            The day on which there are `population` people.
        season
            Each day's share of its year's introduced infections. Days past its end have none.
        """
        fixed = self.fixed
        births = fixed["mu_h"] / DAYS_A_YEAR
        growth = (fixed["mu_h"] - fixed["delta_h"]) / DAYS_A_YEAR
        rates = climate.rates(temperature, fixed["rain"])
        adults = mosquitoes.adult_abundance(rates, float(fixed["k_a"]), float(fixed["epsilon"]), growth)
        people = fixed["population"] * np.exp(growth * (np.arange(temperature.size) + 0.5 - first_day))
        season_per_person = np.pad(season, (0, temperature.size - season.size)) / people
        day_of_year = np.arange(year.size) - np.searchsorted(year, year)
        spell = np.searchsorted(_SPELL_STARTS, day_of_year, "right")
        daily = tables.daily_table(
            rates.biting, adults, season_per_person, people, spell, rates.adult_death + growth, fixed["nu"]
        )
        return _Forcing(daily, year, edges, float(np.exp(-births)))

    def _parameter_rows(self, values: Values, names: Sequence[str]) -> Floats:
        """Stack a batch's named parameters as rows, of shape (names, n). One that the model lacks is 0."""
        rows = np.zeros((len(names), batch_size(values)))
        for row, name in zip(rows, names, strict=True):
            if name in self.parameters:
                row[:] = self.get(values, name)
        return rows

    def _typical_yearly_rows(self, values: Values, years: int) -> Floats:
        """Return the solver's yearly parameters for a seeded year and then typical ones. Shape (years, 9, n).

        In the seeded year `initial_infections` people are infected, and no bite infects. A typical year has
        no multiplier and no intervention.
        """
        yearly = np.ones((years, tables.WANDER + tables.SPELLS, batch_size(values)))
        yearly[:, : tables.WANDER] = self._parameter_rows(values, tables.YEARLY)
        yearly[0, tables.BETA_HV] = 0
        yearly[0, tables.INTRODUCED] = self.get(values, "initial_infections")
        return yearly

    def _yearly_rows(self, values: Values, change: Change | None) -> Floats:
        """Return the solver's yearly parameters, from the seeded year to the last. Shape (years, 9, n).

        The timeline's years have their multipliers and any intervention `change`. Saving the whole
        infectious period or more gives NaN.
        """
        yearly = self._typical_yearly_rows(values, self._years_before + self.periods.years.size)
        # A view of the timeline's years, of shape (9, n, years), so changing it changes `yearly`.
        timeline = yearly[self._years_before :].transpose(1, 2, 0)
        beta_hv = timeline[tables.BETA_HV]
        beta_hv *= self.get(values, "multiplier")
        if change is not None:
            beta_hv *= change.biting * change.mosquitoes
            timeline[tables.BETA_VH] *= change.biting
            gamma = timeline[tables.GAMMA]
            gamma /= 1 - gamma * change.days_saved
            gamma[gamma <= 0] = np.nan
            timeline[tables.Q] *= change.relapses
        np.minimum(beta_hv, SATURATING, out=beta_hv)
        return yearly

    def _conditions(self, values: Values) -> Floats:
        """Return the solver's parameters of the timeline's years, from which reproduction numbers come.

        They include any factors on transmission that `derive_with_chance` drew. Shape (years, 9, n).
        """
        rows = self._yearly_rows(values, None)[self._years_before :]
        if _CHANCE_FACTOR in values:
            rows[:, tables.BETA_HV] *= values[_CHANCE_FACTOR].T
        return rows

    def _solve(self, values: Values, change: Change | None, outputs: int) -> Floats:
        """Solve the model on its timeline, under any intervention. Shape (n, outputs, periods).

        One output is total cases without the background, three are cases by pathway, and nine add the
        compartments.
        """
        return self._forcing.solve(
            self._parameter_rows(values, tables.CONSTANT), self._yearly_rows(values, change), outputs
        )

    def _overall_quantities(self, values: Values, totals: Values) -> dict[str, Floats]:
        """Return the whole timeline's derived quantities, each of shape (n,), given its `_pathway_totals`."""
        return {"beta_product": self._beta_product(values)} | _pathway_shares(totals)

    def _yearly_quantities(self, values: Values, elements: Ints | None) -> dict[str, Floats]:
        """Return the derived quantities of all years, or of those at some indices. Shapes (n, years)."""
        return {"growth": self._yearly_growth(values, _GROWTH_YEARS, elements)}

    def _in_order(self, derived: dict[str, Floats]) -> dict[str, Floats]:
        """Put derived quantities in the order in which `quantities` lists them."""
        return {name: derived[name] for name in self.quantities if name in derived}

    def _with_chance(self, values: Values, rng: np.random.Generator) -> Values:
        """Add to posterior draws a draw of the error that chance leaves in each year's transmission."""
        factors = few_cases.yearly_factors(self.infections(values), self.get(values, "multiplier"), rng)
        return {**values, _CHANCE_FACTOR: factors}

    def _years_with_weather_of(self, other: "Delay") -> int:
        """Count the timeline's first years that `other` has too, with the same temperature on every day."""
        settled = 0
        for year, other_year in zip(self.periods.years, other.periods.years, strict=False):
            days = np.arange(new_year(year), new_year(year + 1))
            if year != other_year or not np.array_equal(self._temperature(days), other._temperature(days)):
                break
            settled += 1
        return settled

    def _pathway_totals(self, values: Values) -> dict[str, Floats]:
        """Return the whole timeline's "short", "long" and "relapse" cases, each of shape (n,)."""
        one_period = replace(self._forcing, edges=self._forcing.edges[[0, -1]])
        constant = self._parameter_rows(values, tables.CONSTANT)
        totals = one_period.solve(constant, self._yearly_rows(values, None), tables.BY_PATHWAY)[..., 0]
        return dict(zip(tables.PATHWAYS, totals.T, strict=True))

    def _beta_product(self, values: Values) -> Floats:
        """Return beta_hv × beta_vh. Shape (n,)."""
        return self.get(values, "beta_hv") * self.get(values, "beta_vh")

    def _years_and_conditions(self, values: Values, elements: Ints | None) -> Iterable[tuple[int, Floats]]:
        """Pair each year with its `_conditions`, of shape (9, n): all years, or those at some indices."""
        chosen = slice(None) if elements is None else elements
        return zip(self.periods.years[chosen], self._conditions(values)[chosen], strict=True)

    def _repeated_year(self, year: int, repeats: int) -> _Forcing:
        """Build the solver's inputs for one calendar year's weather, `repeats` times over.

        Its two periods are the last two repeats.
        """
        temperature = np.tile(self._temperature(new_year(year) + DAY * np.arange(365)), repeats)
        last_two = 365 * np.arange(repeats - 2, repeats + 1)
        return self._build_forcing(
            temperature, np.arange(temperature.size) // 365, last_two, 0, _steady_season()
        )

    def _yearly_growth(self, values: Values, repeats: int, elements: Ints | None = None) -> Floats:
        """Return the factor by which cases would grow yearly if each year's conditions lasted.

        Each year's weather and transmission are run `repeats` times, at a prevalence too low to use up
        susceptibles. The result, of shape (n, years), is the last repeat's cases over those of the one
        before, or 0 if that has none. `elements` are the indices of the years wanted, by default all.
        """
        barely_seeded = {**values, "initial_infections": np.full(batch_size(values), _NEGLIGIBLE_INFECTIONS)}
        constant = self._parameter_rows(values, tables.CONSTANT)
        typical = self._typical_yearly_rows(barely_seeded, repeats)
        growth = []
        for year, year_rows in self._years_and_conditions(values, elements):
            yearly = typical.copy()
            yearly[1:, tables.BETA_HV] = year_rows[tables.BETA_HV]
            yearly[1:, tables.WANDER :] = year_rows[tables.WANDER :]
            cases = self._repeated_year(year, repeats).solve(constant, yearly, tables.TOTAL_ONLY)[:, 0]
            before = cases[:, 0]
            after = cases[:, 1]
            growth.append(np.divide(after, before, out=np.zeros_like(after), where=before != 0))
        return np.column_stack(growth)


def _pathway_shares(totals: Values) -> dict[str, Floats]:
    """Return each pathway's share of the `totals` of cases, as "share_short" and so on. Shapes (n,)."""
    everyone = np.maximum(sum(totals.values()), np.finfo(float).tiny)
    return {f"share_{name}": total / everyone for name, total in totals.items()}


def spell_shares() -> Floats:
    """Return the shares of a year's infections up to July, in August and from September. Shape (3,).

    They are those of the published model's steady state.
    """
    return np.add.reduceat(_steady_season(), [0, *_SPELL_STARTS])


@cache
def _steady_season() -> Floats:
    """Return each day's share of a year's infections in the published model's steady state. Shape (365,).

    The model runs under the default climate until it has forgotten how it began. Infections are then read
    from the onsets one short latency later.
    """
    model = Delay(Timeline(Periods.of_years(_REFERENCE_YEAR, _REFERENCE_YEAR), np.empty(0)))
    years = _GROWTH_YEARS + 1
    temperature = np.tile(climate.default_climate(new_year(_REFERENCE_YEAR) + DAY * np.arange(365)), years)
    year = np.arange(temperature.size) // 365
    onset_days = 365 * (_GROWTH_YEARS - 1) + int(model.fixed["tau_s"]) + np.arange(366)
    forcing = model._build_forcing(temperature, year, onset_days, 0, np.full(365, 1 / 365))
    by_pathway = forcing.solve(
        model._parameter_rows({}, tables.CONSTANT), model._typical_yearly_rows({}, years), tables.BY_PATHWAY
    )
    short = by_pathway[0, 0]
    return short / short.sum()
