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
# The level of each quantile, by the suffix of its column.
INTERVAL = {"": 0.5, "_lower": 0.025, "_upper": 0.975}
FAN = INTERVAL | {"_q25": 0.25, "_q75": 0.75}
Amount = Floats | float


@dataclass(frozen=True, eq=False, kw_only=True)
class Terms:
    """The prices and the use of tests by which cases are valued.

    Each field is a number, or an array that broadcasts to (draws, years). Money is in one currency.

    Attributes
    ----------
    discount_rate
        The yearly rate at which money is discounted, such as 0.03.
    microscopy, rdt
        The price of one diagnosis by microscopy, and of one rapid diagnostic test.
    benefit
        The medical cost that is spared for each patient who has a rapid test.
    treatment
        What one patient's episode costs beyond its diagnosis.
    cost_per_patient_rdt
        What the whole episode costs for a patient who has a rapid test.
    coverage, already_tested
        The share of patients who have a rapid test in the scenario, and in the comparator.
    tests_per_case
        The rapid tests that are used for each confirmed case.
    tests_per_year
        If given, it replaces `tests_per_case`: the rapid tests that a year would take at full coverage,
        however many cases there are.
    yearly_cost
        The scenario's other spending in a year.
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
    tests_per_year: Amount | None = None
    yearly_cost: Amount = 0.0

    @classmethod
    def from_costs(cls, costs: Costs, **use: Any) -> "Terms":
        """Build the terms from a cost table.

        Parameters
        ----------
        costs
            The prices. If it gives no cost for a tested patient, that is taken to be the cost of an untested
            one, plus the test, less the benefit.
        **use
            Any of `coverage`, `already_tested`, `tests_per_case`, `tests_per_year` and `yearly_cost`, each a
            number or an array that broadcasts to (draws, years).
        """
        cost_per_patient_rdt = costs.cost_per_patient_rdt
        if cost_per_patient_rdt is None:
            cost_per_patient_rdt = costs.cost_per_patient + costs.rdt - costs.benefit
        return cls(
            **costs.model_dump(include={"discount_rate", "microscopy", "rdt", "benefit"}),
            treatment=costs.cost_per_patient - costs.microscopy,
            cost_per_patient_rdt=cost_per_patient_rdt,
            **use,
        )


@dataclass(frozen=True, eq=False)
class Accounts:
    """The costs and benefits that follow from each year's cases, under a scenario against its comparator.

    Every total has shape (draws, years), and runs from the first year to the column's. Money is discounted to
    the first year.

    Attributes
    ----------
    cases_microscopy
        Each year's cases under the comparator, shape (draws, years). The comparator is microscopy alone, and
        is named so, unless some patients are tested in it already.
    cases_scenario
        Each year's cases under the scenario, shape (draws, years).
    terms
        The prices and the use of tests.
    """

    cases_microscopy: Floats
    cases_scenario: Floats
    terms: Terms

    def discounted(self, yearly: Floats) -> Floats:
        """Return the running total of a yearly amount, discounted to its value in the first year.

        Parameters
        ----------
        yearly
            Money or cases in each year, shape (draws, years).

        Returns
        -------
        Floats
            The discounted total up to and including each year, shape (draws, years).
        """
        years = np.arange(self.cases_scenario.shape[1], dtype=float)
        return np.cumsum(yearly * (1 + self.terms.discount_rate) ** -years, axis=1)

    def repriced(self, costs: Costs) -> "Accounts":
        """Return accounts with the same cases and tests, at the prices and discount rate of `costs`."""
        use = ("coverage", "already_tested", "tests_per_case", "tests_per_year", "yearly_cost")
        return replace(
            self, terms=Terms.from_costs(costs, **{name: getattr(self.terms, name) for name in use})
        )

    @property
    def averted(self) -> Floats:
        """The running total of cases that the scenario averts, undiscounted. Shape (draws, years)."""
        return np.cumsum(self._yearly_averted, axis=1)

    @property
    def averted_percent(self) -> Floats:
        """The cases averted so far, as a percentage of the comparator's cases so far.

        The shape is (draws, years). It is NaN where the comparator has had no case.
        """
        return 100 * _divide_by_positive(self.averted, np.cumsum(self.cases_microscopy, axis=1))

    @cached_property
    def incremental_benefit(self) -> Floats:
        """The medical costs spared for the further patients who have a rapid test in the scenario.

        It is a discounted running total of money, shape (draws, years).
        """
        return self.discounted(self.terms.benefit * self._extra_patients_tested)

    @cached_property
    def incremental_cost(self) -> Floats:
        """The cost of further rapid tests and other spending, less the microscopy that averted cases spare.

        It is a discounted running total of money, shape (draws, years).
        """
        terms = self.terms
        return self.discounted(
            terms.rdt * self._extra_tests + terms.yearly_cost - terms.microscopy * self._yearly_averted
        )

    @property
    def net_benefit(self) -> Floats:
        """Incremental benefit less incremental cost, which is the measure of Kim et al. 2021.

        It is a discounted running total of money, shape (draws, years), and is positive just when the
        incremental benefit:cost ratio is above 1.
        """
        return self.incremental_benefit - self.incremental_cost

    @cached_property
    def net_saving(self) -> Floats:
        """The full net saving: net benefit, plus the treatment that averted cases never need.

        It is a discounted running total of money, shape (draws, years). The benefit:cost ratio gives no
        credit for that treatment.
        """
        return self.net_benefit + self.discounted(self.terms.treatment * self._yearly_averted)

    @property
    def ibcr(self) -> Floats:
        """The incremental benefit:cost ratio (IBCR) up to each year, shape (draws, years).

        It is infinite where the scenario saves cost, and NaN where nothing changes. See `ratio`.
        """
        return ratio(self.incremental_benefit, self.incremental_cost)

    @property
    def medical_cost_microscopy(self) -> Floats:
        """The discounted running cost of all episodes under the comparator, shape (draws, years)."""
        return self._medical_cost(self.cases_microscopy, self.terms.already_tested)

    @property
    def medical_cost_scenario(self) -> Floats:
        """The discounted running cost of all patients' episodes under the scenario, shape (draws, years).

        Each patient who is covered counts one rapid test.
        """
        return self._medical_cost(self.cases_scenario, self.terms.coverage)

    @property
    def break_even_benefit(self) -> Floats:
        """The benefit for each tested patient at which net benefit up to each year would be zero.

        It is money, shape (draws, years), and NaN where no more patients are tested than in the comparator.
        """
        return _divide_by_positive(self.incremental_cost, self.discounted(self._extra_patients_tested))

    @property
    def break_even_rdt(self) -> Floats:
        """The price of one rapid test at which net benefit up to each year would be zero.

        It is money, shape (draws, years), and NaN where no more tests are used than in the comparator.
        """
        return self.terms.rdt + _divide_by_positive(self.net_benefit, self.discounted(self._extra_tests))

    @property
    def break_even_tests(self) -> Floats:
        """The rapid tests per confirmed case at which the full net saving is zero, shape (draws, years)."""
        return self._break_even_tests(self.net_saving)

    @property
    def break_even_tests_per_year(self) -> Floats:
        """The rapid tests a year, at full coverage, at which the full net saving is zero.

        The shape is (draws, years). It is NaN where coverage is no higher than in the comparator.
        """
        cost_of_one_more_a_year = self.discounted(self.terms.rdt * self._extra_coverage)
        return _divide_by_positive(self.net_saving + self._cost_of_extra_tests, cost_of_one_more_a_year)

    @property
    def break_even_tests_paper(self) -> Floats:
        """The rapid tests per confirmed case at which net benefit is zero, shape (draws, years).

        Net benefit is the measure of Kim et al. 2021, which gives no credit for treatment averted.
        """
        return self._break_even_tests(self.net_benefit)

    def chances(self) -> dict[str, Floats]:
        """Return the shares of draws in which the scenario has paid by each year, by three measures.

        Returns
        -------
        dict
            ``p_beneficial`` (net benefit is positive), ``p_cost_saving`` (incremental cost is negative) and
            ``p_net_saving`` (the full net saving is positive), each of shape (years,).
        """
        return {
            "p_beneficial": (self.net_benefit > 0).mean(axis=0),
            "p_cost_saving": (self.incremental_cost < 0).mean(axis=0),
            "p_net_saving": (self.net_saving > 0).mean(axis=0),
        }

    def _break_even_tests(self, gain: Floats) -> Floats:
        """Return the rapid tests per confirmed case at which a gain would fall to zero.

        Parameters
        ----------
        gain
            A discounted running total of money at the present number of tests, shape (draws, years).

        Returns
        -------
        Floats
            Tests per case, shape (draws, years). Where the scenario spends no more on tests than the
            comparator, it is infinite if the scenario tests and gains, and otherwise NaN.
        """
        cost_of_one_more_test = self.discounted(self.terms.rdt * self._extra_patients_tested)
        is_testing = self.discounted(self.terms.coverage * self.cases_scenario) > 0
        gain_with_free_tests = gain + self._cost_of_extra_tests
        gain_at_one_test = gain_with_free_tests - cost_of_one_more_test
        has_no_limit = (cost_of_one_more_test <= 0) & is_testing & (gain_at_one_test > 0)
        break_even = _divide_by_positive(gain_with_free_tests, cost_of_one_more_test)
        return np.where(has_no_limit, np.inf, break_even)

    def _medical_cost(self, cases: Floats, tested: Amount) -> Floats:
        """Return the discounted running cost of patients' episodes, shape (draws, years).

        Parameters
        ----------
        cases
            The patients in each year, shape (draws, years).
        tested
            The share of them who have a rapid test: a number, or an array that broadcasts to that shape.
        """
        untested = self.terms.treatment + self.terms.microscopy
        return self.discounted(cases * ((1 - tested) * untested + tested * self.terms.cost_per_patient_rdt))

    @property
    def _yearly_averted(self) -> Floats:
        """The comparator's cases less the scenario's, in each single year. Shape (draws, years)."""
        return self.cases_microscopy - self.cases_scenario

    @property
    def _extra_patients_tested(self) -> Floats:
        """How many more patients have a rapid test than under the comparator, in each single year.

        The shape is (draws, years). It is negative where fewer are tested.
        """
        return self.terms.coverage * self.cases_scenario - self.terms.already_tested * self.cases_microscopy

    @property
    def _extra_tests(self) -> Floats:
        """How many more rapid tests are used each year than under the comparator. Shape (draws, years)."""
        if self.terms.tests_per_year is not None:
            return self.terms.tests_per_year * self._extra_coverage
        return self.terms.tests_per_case * self._extra_patients_tested

    @property
    def _extra_coverage(self) -> Floats:
        """The share of patients tested in the scenario, less the comparator's. Shape (draws, years)."""
        return np.broadcast_to(self.terms.coverage - self.terms.already_tested, self.cases_scenario.shape)

    @property
    def _cost_of_extra_tests(self) -> Floats:
        """The discounted running cost of the further rapid tests. Shape (draws, years)."""
        return self.discounted(self.terms.rdt * self._extra_tests)


def ratio(benefit: Floats, cost: Floats) -> Floats:
    """Return benefit over cost, defined so that more is always better and 1 breaks even.

    Parameters
    ----------
    benefit, cost
        Incremental amounts of money, of one shape. Either may be negative.

    Returns
    -------
    Floats
        ``benefit / cost`` where the cost is positive. Where nothing is spent and benefit is lost, it is the
        cost saved for each unit of benefit lost. It is infinite where nothing is spent and no benefit is
        lost, and NaN where both are zero.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        conditions = [cost > 0, benefit < 0, benefit > cost]
        return np.select(conditions, [benefit / cost, cost / benefit, np.inf], np.nan)


def quantile(draws: Floats, level: float) -> Any:
    """Return the quantile at `level` (0 to 1) of `draws`, along their first axis, skipping NaN.

    The quantile is one of the draws, never an interpolation, so infinities do no harm. The result has the
    shape of one draw.
    """
    return interval("", draws, {"": level})[""]


def interval(name: str, draws: Floats, levels: dict[str, float] = INTERVAL) -> dict[str, Any]:
    """Summarise draws by their median and 95% interval, as named columns.

    Parameters
    ----------
    name
        The name of the quantity.
    draws
        Shape (draws, ...). NaN is skipped. Each quantile is one of the draws, so infinities do no harm.
    levels
        The level of each quantile, by the suffix that it adds to `name`.

    Returns
    -------
    dict
        By default the median as `name`, with ``name_lower`` and ``name_upper``. Each has the shape of one
        draw.
    """
    ordered = np.sort(draws, axis=0)  # NaN sorts last
    n_known = (~np.isnan(draws)).sum(axis=0, keepdims=True)
    columns = {}
    for suffix, level in levels.items():
        position = np.maximum(np.ceil(level * n_known).astype(int) - 1, 0)
        columns[name + suffix] = np.take_along_axis(ordered, position, axis=0)[0]
    return columns


def label_cost_saving(table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of `table` for JSON, CSV or print, with ``"cost-saving"`` for each infinite ratio.

    Only the columns whose names start with ``ibcr``, the incremental benefit:cost ratio, are changed.
    """
    labelled = {}
    for name in table:
        if str(name).startswith("ibcr"):
            labelled[name] = table[name].astype(object).mask(table[name] == np.inf, COST_SAVING)
    return table.assign(**labelled)


def _divide_by_positive(numerator: Floats, denominator: Floats) -> Floats:
    """Divide two arrays element by element, giving NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)
