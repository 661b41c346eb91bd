"""The accounts of Kim et al. 2021, and how to summarise a ratio whose denominator crosses zero.

Arrays have shape (draws, years). Every total runs from the first year to the column's. Money is
discounted to the first year; cases are not discounted.

A raw IBCR jumps from plus to minus infinity as a scenario starts to save money. Here it stays at plus
infinity, which outputs word as ``"cost-saving"``, so that more is always better and quantiles make sense.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes.economics.settings import Costs

COST_SAVING = "cost-saving"
INTERVAL = {"": 0.5, "_lower": 0.025, "_upper": 0.975}
FAN = INTERVAL | {"_q25": 0.25, "_q75": 0.75}
Amount = Floats | float


@dataclass(frozen=True, eq=False, kw_only=True)
class Terms:
    """Prices and the use of tests. Each is a number, or broadcasts to (draws, years).

    `coverage` is the share of patients tested in the scenario, and `already_tested` that in the comparator.
    """

    discount_rate: Amount
    microscopy: Amount
    rdt: Amount
    benefit: Amount
    treatment: Amount
    cost_per_patient_rdt: Amount
    coverage: Amount = 1.0
    already_tested: Amount = 0.0
    tests_per_case: Amount = 1.0
    yearly_cost: Amount = 0.0

    @classmethod
    def of(cls, costs: Costs, **use: Amount) -> "Terms":
        """From a cost table. `treatment` is what an episode costs beyond its diagnosis."""
        stated, implied = costs.cost_per_patient_rdt, costs.cost_per_patient + costs.rdt - costs.benefit
        return cls(
            **costs.model_dump(include={"discount_rate", "microscopy", "rdt", "benefit"}),
            treatment=costs.cost_per_patient - costs.microscopy,
            cost_per_patient_rdt=implied if stated is None else stated,
            **use,
        )


@dataclass(frozen=True, eq=False)
class Accounts:
    """What follows from each year's cases under the comparator and under a scenario.

    The comparator is microscopy alone, and is named so, unless some patients are tested in it already.
    """

    cases_microscopy: Floats
    cases_scenario: Floats
    terms: Terms

    def discounted(self, yearly: Floats) -> Floats:
        """The running total of an amount, at its value in the first year."""
        years = np.arange(self.cases_scenario.shape[1], dtype=float)
        return np.cumsum(yearly * (1 + self.terms.discount_rate) ** -years, axis=1)

    def priced(self, costs: Costs) -> "Accounts":
        """The same cases and tests at other prices."""
        use = ("coverage", "already_tested", "tests_per_case", "yearly_cost")
        return replace(self, terms=Terms.of(costs, **{name: getattr(self.terms, name) for name in use}))

    @property
    def averted(self) -> Floats:
        """Cases that do not happen."""
        return np.cumsum(self._fewer, axis=1)

    @property
    def averted_percent(self) -> Floats:
        """Those, per hundred cases under the comparator."""
        return 100 * _over(self.averted, np.cumsum(self.cases_microscopy, axis=1))

    @cached_property
    def incremental_benefit(self) -> Floats:
        """Medical costs spared for the further patients who have a rapid test."""
        return self.discounted(self.terms.benefit * self._tested)

    @cached_property
    def incremental_cost(self) -> Floats:
        """Rapid tests and other spending, less the microscopy that averted cases do not need."""
        terms = self.terms
        return self.discounted(terms.rdt * self._kits + terms.yearly_cost - terms.microscopy * self._fewer)

    @property
    def net_benefit(self) -> Floats:
        """Incremental benefit less incremental cost: positive just when the IBCR is above 1."""
        return self.incremental_benefit - self.incremental_cost

    @cached_property
    def net_saving(self) -> Floats:
        """Net benefit plus the treatment of averted cases, to which the IBCR gives no credit."""
        return self.net_benefit + self.discounted(self.terms.treatment * self._fewer)

    @property
    def ibcr(self) -> Floats:
        """The incremental benefit:cost ratio, as `ratio` orders it."""
        return ratio(self.incremental_benefit, self.incremental_cost)

    @property
    def medical_cost_microscopy(self) -> Floats:
        """All patients' episodes under the comparator."""
        return self._medical_cost(self.cases_microscopy, self.terms.already_tested)

    @property
    def medical_cost_scenario(self) -> Floats:
        """All patients' episodes under the scenario, with one rapid test for each who is covered."""
        return self._medical_cost(self.cases_scenario, self.terms.coverage)

    @property
    def break_even_benefit(self) -> Floats:
        """The benefit for each tested patient at which net benefit is zero."""
        return _over(self.incremental_cost, self.discounted(self._tested))

    @property
    def break_even_rdt(self) -> Floats:
        """The price of a rapid test at which net benefit is zero."""
        return self.terms.rdt + _over(self.net_benefit, self.discounted(self._kits))

    @property
    def break_even_tests(self) -> Floats:
        """The rapid tests for each confirmed case at which the full net saving is zero."""
        return self._tests_to_lose(self.net_saving)

    @property
    def break_even_tests_paper(self) -> Floats:
        """The same for net benefit, the paper's measure."""
        return self._tests_to_lose(self.net_benefit)

    def chances(self) -> dict[str, Floats]:
        """The shares of draws that are beneficial, save cost, and save in full. Each of shape (years,)."""
        return {
            "p_beneficial": (self.net_benefit > 0).mean(axis=0),
            "p_cost_saving": (self.incremental_cost < 0).mean(axis=0),
            "p_net_saving": (self.net_saving > 0).mean(axis=0),
        }

    def _tests_to_lose(self, gain: Floats) -> Floats:
        """Infinite where a scenario gains, and tests, but spends no more on tests than the comparator."""
        price = self.discounted(self.terms.rdt * self._tested)
        testing = self.discounted(self.terms.coverage * self.cases_scenario) > 0
        return np.where(
            (price <= 0) & testing & (gain > 0), np.inf, self.terms.tests_per_case + _over(gain, price)
        )

    def _medical_cost(self, cases: Floats, tested: Amount) -> Floats:
        untested = self.terms.treatment + self.terms.microscopy
        return self.discounted(cases * ((1 - tested) * untested + tested * self.terms.cost_per_patient_rdt))

    @property
    def _fewer(self) -> Floats:
        return self.cases_microscopy - self.cases_scenario

    @property
    def _tested(self) -> Floats:
        """How many more patients are tested than under the comparator."""
        return self.terms.coverage * self.cases_scenario - self.terms.already_tested * self.cases_microscopy

    @property
    def _kits(self) -> Floats:
        return self.terms.tests_per_case * self._tested


def ratio(benefit: Floats, cost: Floats) -> Floats:
    """Benefit over cost, in an order in which more is better and 1 breaks even.

    It is infinite where nothing is spent and no benefit is lost, and NaN where nothing changes at all.
    Where both are negative it is the cost saved for each unit of benefit lost.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        cases = [cost > 0, benefit < 0, benefit > cost]
        return np.select(cases, [benefit / cost, cost / benefit, np.inf], np.nan)


def quantile(draws: Floats, level: float) -> Any:
    """A quantile along the first axis that is one of the draws, so infinities do no harm. NaN is skipped."""
    return interval("", draws, {"": level})[""]


def interval(name: str, draws: Floats, levels: dict[str, float] = INTERVAL) -> dict[str, Any]:
    """The median as `name`, and the 95% interval as ``name_lower`` and ``name_upper``."""
    ordered, known = np.sort(draws, axis=0), (~np.isnan(draws)).sum(axis=0, keepdims=True)
    places = {
        suffix: np.maximum(np.ceil(level * known).astype(int) - 1, 0) for suffix, level in levels.items()
    }
    return {name + suffix: np.take_along_axis(ordered, at, axis=0)[0] for suffix, at in places.items()}


def worded(table: pd.DataFrame) -> pd.DataFrame:
    """A table for JSON, CSV or print, with each infinite IBCR as ``"cost-saving"``."""
    ratios = [name for name in table if str(name).startswith("ibcr")]
    return table.assign(**{n: table[n].astype(object).mask(table[n] == np.inf, COST_SAVING) for n in ratios})


def _over(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.nan)
