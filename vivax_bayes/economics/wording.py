"""How the economic results put numbers, and the assumptions that always hold, into words."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vivax_bayes.economics.accounts import COST_SAVING, INTERVAL
from vivax_bayes.economics.settings import Costs, RapidTestUse

TWO_MEASURES = (
    "Net benefit and the IBCR count only diagnosis and the costs spared for tested patients, as Kim et al. "
    "2021 do. The full net saving adds the treatment that averted cases never need."
)
NO_DALYS = (
    "There are no DALYs: an uncomplicated case costs under 0.001 of one, too little to move the choice. "
    "Severe illness is left out, as are any costs that the table lacks, such as lost work."
)
SCOPE = (
    "Patients are one group, everyone in the fitted counts, so nothing is said of who gains. A rapid test is "
    "taken to give no false result and to do no harm. Nothing after the horizon counts."
)
STEADY = (
    "{} is held steady: without a scenario, each draw keeps the cases of its last fitted year, and the model "
    "gives only the share that is averted."
)
TESTS_UNKNOWN = (
    "Whether rapid tests save money depends on how many are used, which case counts do not tell. Tests are "
    "given to fevers, and North Korea used 9 to 245 for each confirmed case in 2015-2020. Insurers' claims "
    "would give the number: pass it as --tests-per-year or --tests-per-case. Without it, money is counted as "
    "in the paper, at one test a case, as if every test were positive."
)
BACKGROUND = "Background cases, which transmission does not explain, are tested but never averted."


def standing_assumptions(costs: Costs, already_tested: float) -> list[str]:
    """Return the sentences that every valuation carries: its comparator, its money and what it leaves out.

    Parameters
    ----------
    costs
        The cost table, which gives the currency, price year, perspective and discount rate.
    already_tested
        The share of patients who had a rapid test in the fitted years.
    """
    if already_tested:
        comparator = (
            f"The comparator is testing as in the fitted years, taken to be {100 * already_tested:g}% of "
            "patients, with each scenario's days saved and tests a case. "
            "Columns named microscopy are for it."
        )
    else:
        comparator = (
            "The comparator is microscopy alone: no patient of the fitted years is taken to have had a "
            "rapid test. Korea has insured them since its 2019 plan, so for later counts this overstates "
            "what is left to gain. Give the share with --already-tested."
        )
    money = (
        f"Money is in {costs.currency} of {costs.price_year or 'an unstated year (set price_year)'}, from "
        f"the perspective of {costs.perspective or 'whoever bears these costs (set perspective)'}, "
        f"discounted at {100 * costs.discount_rate:g}% a year. Cases are not discounted."
    )
    return [comparator, money, SCOPE, NO_DALYS, TWO_MEASURES, BACKGROUND]


def format_amount(value: float) -> str:
    """Format money or cases: whole from 100 up, with two decimals below that, and NaN as "undefined"."""
    if np.isnan(value):
        return "undefined"
    decimals = 0 if abs(value) >= 100 else 2
    return f"{value:,.{decimals}f}"


def format_brief(value: float) -> str:
    """Format money for a narrow table: from a thousand up, to three figures with k, m or bn, as "1.23m"."""
    rounded = float(f"{value:.3g}")
    for unit, size in (("bn", 1e9), ("m", 1e6), ("k", 1e3)):
        if abs(rounded) >= size:
            return f"{rounded / size:.3g}{unit}"
    return format_amount(value)


def format_ibcr(value: float) -> str:
    """Format an incremental benefit:cost ratio, with an infinite one as "cost-saving"."""
    return COST_SAVING if value == np.inf else format_amount(value)


def format_tests(value: float) -> str:
    """Format rapid tests per case to one decimal, with infinity as "no limit" and NaN as "undefined"."""
    if value == np.inf:
        return "no limit"
    if np.isnan(value):
        return "undefined"
    return f"{value:,.1f}"


def format_yearly_tests(value: float) -> str:
    """Format rapid tests a year to three significant figures, with NaN as "undefined"."""
    return "undefined" if np.isnan(value) else f"{float(f'{value:.3g}'):,.0f}"


def describe_use(use: RapidTestUse) -> str:
    """Say how many tests money is counted at, as "20 tests a case" or "5,000 tests a year"."""
    if use.per_year is not None:
        return f"{use.per_year:,.10g} tests a year"
    if use.per_case in (None, 1):
        return "one test a case"
    return f"{use.per_case:,.10g} tests a case"


def format_probability(share: float) -> str:
    """Format a share of draws (0 to 1) as a percentage that never claims certainty, such as ">99.9%"."""
    if share > 0.999:
        return ">99.9%"
    if share < 0.001:
        return "<0.1%"
    return f"{share:.1%}"


def format_interval(
    row: Mapping[str, Any], name: str, formatter: Callable[[float], str] = format_amount
) -> str:
    """Format a median with its interval, as "5 (3 to 8)", or alone if the two ends read the same.

    Parameters
    ----------
    row
        A table's row, with the columns `name`, ``name_lower`` and ``name_upper``.
    name
        The quantity to show.
    formatter
        The function that turns each of the three numbers into text.
    """
    median, lower, upper = (formatter(row[name + suffix]) for suffix in INTERVAL)
    return median if lower == upper else f"{median} ({lower} to {upper})"
