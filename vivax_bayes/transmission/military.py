"""The model of soldiers and veterans of Kim et al. 2018, with people conserved.

Soldiers pass from a short or long liver stage to the blood stage, and may become infectious before they
are treated. Those discharged meanwhile follow the same stages as veterans, who infect nobody. A case is
an onset in the blood, however early it is diagnosed. Soldiers are infected by the mosquitoes that they
infected themselves, and by others infected elsewhere.

A solve starts with a seeded year, in which `initial_infections` soldiers are infected and no strategy
acts. So every strategy meets the same liver stages on the first New Year's Day.
"""

from collections.abc import Collection
from functools import cached_property
from typing import ClassVar

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._threads import map_chunks
from vivax_bayes.series.periods import new_year, year_of
from vivax_bayes.transmission import military_kernel as kernel
from vivax_bayes.transmission.simulator import (
    Change,
    Parameter,
    Quantity,
    Simulator,
    Values,
    batch_size,
    rows,
)

_PRIMAQUINE_DAYS = 14  # the length of a course, taken from 1 October
_MIN_UNCLEARED = 1e-4  # share of liver stages left by a course; it keeps the clearing rate under one a day
# The kernel's rates that are one over a parameter. Two days or more keep its daily step accurate.
_DURATIONS = {
    "short": "tau_s",
    "long": "tau_l",
    "gametocytes": "gametocyte_days",
    "cure": "cure_days",
    "recovery": "recovery_days",
    "release": "treated_days",
    "sporogony": "sporogony_days",
    "mosquito_death": "mosquito_days",
}


class Military(Simulator):
    """Soldiers, veterans and mosquitoes under a cosine season, with prophylaxis and early diagnosis."""

    parameters: ClassVar = {
        "beta_h": Parameter("a soldier's infections a day if all mosquitoes were infectious", 0.16, upper=1),
        "beta_v": Parameter("a mosquito's infections a day if all soldiers were infectious", 0.16, upper=1),
        "outside_infections": Parameter(
            "the year's infections from outside the army, without prophylaxis", 800, along="year"
        ),
        "initial_infections": Parameter("infections in the season before the first year", 500),
        "peak_day": Parameter("day of the year on which biting peaks", 205, 1, 365),
        "season_days": Parameter("length of the biting season, days", 217, 30, 365),
        "u1": Parameter("compliance with chloroquine in May-September, then primaquine", 0.5, upper=1),
        "u2": Parameter("compliance with primaquine alone, on 1-14 October", 0, upper=1),
        "u3": Parameter("early-diagnosis rate: share of soldiers caught before infectious", 0.5, upper=1),
        "liver_clearance": Parameter("share of liver stages that a course of primaquine clears", 0, upper=1),
        "p": Parameter("share of infections with the short latency", 0.64, upper=1),
        "tau_s": Parameter("mean short latency, days", 26.6, 2),
        "tau_l": Parameter("mean long latency, days", 337.4, 2),
        "gametocyte_days": Parameter("mean time from blood stage to infectious, days", 5, 2),
        "cure_days": Parameter("mean time to cure without rapid tests, days", 3, 2),
        "recovery_days": Parameter("mean time to natural recovery, days", 1004, 30),
        "treated_days": Parameter("mean time from cure to being susceptible, days", 7, 2),
        "relapse": Parameter("share of the treated who return to a liver stage", 0.01, upper=0.5),
        "recrudescence": Parameter("share of the treated who become infectious again", 0.01, upper=0.5),
        "turnover": Parameter("share of soldiers replaced each week", 0.011, upper=0.5),
        "sporogony_days": Parameter("mean latency in the mosquito, days", 10, 2),
        "mosquito_days": Parameter("mean life of a mosquito, days", 30, 2),
        "population": Parameter("soldiers in the risk area", 280_135, 1, shared=True),
    }
    people: ClassVar = "soldiers"
    quantities: ClassVar = {
        "R_0": Quantity("reproduction number with no strategy, at the season's mean biting"),
        "share_local": Quantity("share of cases that would vanish if soldiers infected no mosquito"),
        "share_veterans": Quantity("share of cases that begin after discharge"),
    }
    units: ClassVar = ("week", "month", "year")

    def expected(self, values: Values, change: Change | None = None) -> Floats:
        """Return the expected cases in soldiers and veterans together. Shape (n, periods).

        `change` is ignored: this model's strategies are its parameters u1, u2 and u3.
        """
        return self.by_group(values).sum(axis=1)

    def by_group(self, values: Values) -> Floats:
        """Return the expected cases in soldiers and in veterans. Shape (n, 2, periods)."""
        return self._solve(values, len(kernel.GROUPS))

    def components(self, values: Values) -> dict[str, Floats]:
        """Return the expected cases in "soldiers" and in "veterans", each of shape (n, periods)."""
        return dict(zip(kernel.GROUPS, self.by_group(values).swapaxes(0, 1), strict=True))

    def compartments(self, values: Values) -> dict[str, Floats]:
        """Return each compartment at the end of each period, by name, each of shape (n, periods).

        They are numbers of people, but for E_v and I_v, which are shares of the mosquitoes.
        """
        solved = self._solve(values, len(kernel.GROUPS + kernel.COMPARTMENTS))[:, len(kernel.GROUPS) :]
        solved[:, -2:] /= self.fixed["population"]
        return dict(zip(kernel.COMPARTMENTS, solved.swapaxes(0, 1), strict=True))

    def derive(self, values: Values) -> dict[str, Floats]:
        """Return "R_0", and the shares of cases that are local and that are in veterans. Shapes (n,)."""
        cases = self.by_group(values).sum(axis=2)
        without_local = self.by_group({**values, "beta_v": np.zeros(batch_size(values))}).sum(axis=2)
        everyone = np.maximum(cases.sum(axis=1), np.finfo(float).tiny)
        return {
            "R_0": self.reproduction_number(values),
            "share_local": (cases - without_local).sum(axis=1) / everyone,
            "share_veterans": cases[:, 1] / everyone,
        }

    def reproduction_number(self, values: Values) -> Floats:
        """Return R_0 with no strategy, at the season's mean biting. Shape (n,).

        It is the spectral radius of the next-generation matrix, in closed form. That counts soldier to
        mosquito and mosquito to soldier as two generations, so its square is cases per case.
        """
        rates = self._rates(values)
        loss_rate = rates["recovery"] + rates["turnover"]
        via_short = rates["p"] * rates["short"] / (rates["short"] + loss_rate)
        via_long = (1 - rates["p"]) * rates["long"] / (rates["long"] + loss_rate)
        reaches_blood = via_short + via_long
        blood_stage_days = 1 / (rates["gametocytes"] + rates["cure"] + loss_rate)
        days_per_episode = 1 / (rates["cure"] + loss_rate)
        infectious_days = reaches_blood * blood_stage_days * rates["gametocytes"] * days_per_episode
        treatments = rates["cure"] * (reaches_blood * blood_stage_days + infectious_days)
        # Each treatment can lead to a relapse or a recrudescence, and so to another: a geometric series.
        released = rates["release"] / (rates["release"] + rates["turnover"])
        days_again = released * (
            rates["relapse"] * infectious_days + rates["recrudescence"] * days_per_episode
        )
        treated_again = released * (
            rates["relapse"] * treatments + rates["recrudescence"] * rates["cure"] * days_per_episode
        )
        infectious_days = infectious_days + treatments * days_again / (1 - treated_again)
        biting_days = (
            rates["sporogony"] / (rates["sporogony"] + rates["mosquito_death"]) / rates["mosquito_death"]
        )
        return np.sqrt(rates["beta_v"] * infectious_days * rates["beta_h"] * biting_days)

    def redundancy(self, free: Collection[str]) -> int:
        """Count the directions that counts cannot inform: all but one of the `free` beta_h, beta_v and u3."""
        return max(len({"beta_h", "beta_v", "u3"}.intersection(free)) - 1, 0)

    @cached_property
    def _calendar(self) -> Ints:
        """For each day from the seeded year on: its year's index, its day of the year, and the drug in use.

        The shape is (days, 3). Chloroquine is taken in May-September and primaquine on 1-14 October, and
        neither in the seeded year.
        """
        first_year, last_year = self.periods.years[[0, -1]]
        days = np.arange(new_year(first_year - 1), self.periods.edges[-1])
        year = np.minimum(year_of(days), last_year) - (first_year - 1)
        months = days.astype("M8[M]")
        month = months.astype(np.int64) % 12 + 1
        date = (days - months).astype(np.int64) + 1
        drugs = np.select(
            [year == 0, (month >= 5) & (month <= 9), (month == 10) & (date <= _PRIMAQUINE_DAYS)],
            [kernel.NO_DRUG, kernel.CHLOROQUINE, kernel.PRIMAQUINE],
            kernel.NO_DRUG,
        )
        return np.column_stack([year, (days - days.astype("M8[Y]")).astype(np.int64), drugs])

    def _rates(self, values: Values) -> dict[str, Floats]:
        """Convert a batch's parameters to the daily rates and shares in `kernel.RATES`. Shapes (n,)."""
        rates = {name: self.get(values, name) for name in kernel.RATES if name in self.parameters}
        for name, duration in _DURATIONS.items():
            rates[name] = 1 / self.get(values, duration)
        rates["turnover"] = self.get(values, "turnover") / 7
        uncleared = 1 - self._on_primaquine(values) * self.get(values, "liver_clearance")
        rates["clearing"] = -np.log(np.maximum(uncleared, _MIN_UNCLEARED)) / _PRIMAQUINE_DAYS
        return rates

    def _on_primaquine(self, values: Values) -> Floats:
        """Return the share of soldiers who take primaquine, the greater of u1 and u2. Shape (n,)."""
        return np.maximum(self.get(values, "u1"), self.get(values, "u2"))

    def _solve(self, values: Values, outputs: int) -> Floats:
        """Solve the model for a batch, spread over threads. Shape (n, outputs, periods).

        The first two outputs are the cases in soldiers and in veterans, and any more are the compartments.
        All are multiplied by the number of soldiers.
        """
        edges = (self.periods.edges - new_year(self.periods.years[0] - 1)).astype(np.int64)
        calendar = self._calendar
        population = self.fixed["population"]

        def solve_piece(members: slice) -> Floats:
            """Solve a slice of the batch, in numbers of people. Shape (members, outputs, periods)."""
            piece_values = rows(values, members)
            rates_by_name = self._rates(piece_values)
            season_days = self.get(piece_values, "season_days")
            rates = np.array([rates_by_name[name] for name in kernel.RATES], dtype=float)
            infections = np.vstack(
                [self.get(piece_values, "initial_infections"), self.get(piece_values, "outside_infections").T]
            )
            exposure = 1 - np.array(
                [np.zeros(season_days.size), self.get(piece_values, "u1"), self._on_primaquine(piece_values)]
            )
            season = kernel.biting_season(self.get(piece_values, "peak_day"), season_days)
            outside = infections / (population * season_days)
            return population * kernel.solve(calendar, edges, rates, season, outside, exposure, outputs)

        return map_chunks(solve_piece, batch_size(values))
