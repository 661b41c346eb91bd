"""How the economic results put numbers, and the assumptions that always hold, into words."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vivax_bayes.economics.accounts import COST_SAVING, INTERVAL
from vivax_bayes.economics.settings import Costs, RapidTestUse

TWO_MEASURES = (
    "Net benefit and the incremental benefit-cost ratio (IBCR) are the measures of Kim et al. 2021. They "
    "count only the cost of diagnosis, and the other care that a tested patient no longer needs. The full "
    "net saving also counts the treatment that averted cases never need."
)
NO_DALYS = (
    "Disability-adjusted life years (DALYs) are not counted, because an uncomplicated case loses under "
    "0.001 DALY, which is too little to change the decision. Severe illness is left out. So is any cost "
    "that is not in the cost table, such as lost work."
)
SCOPE = (
    "All patients are treated as one group, so the results do not show who gains most. A rapid test is "
    "assumed to give no false result and to do no harm. Costs and cases after the last projected year are "
    "not counted."
)
STEADY = (
    "{} is held steady: if nothing changes, cases stay at the level of the last fitted year. The model is "
    "used only to find the share of them that is averted."
)
TESTS_UNKNOWN = (
    "Whether rapid tests save money depends on how many are used, and case counts do not show that. Tests "
    "are given to people with fever, few of whom have malaria: North Korea used 9 to 245 for each "
    "confirmed case in 2015-2020. Insurers' claims would give the number, which you can pass as "
    "--tests-per-year or --tests-per-case. Without it, money is counted as in Kim et al. 2021, at one test "
    "per case, as if every test were positive."
)
BACKGROUND = (
    "Background cases are the few that transmission does not explain. They are tested, but never averted."
)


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
            "patients. Those tests save as many days, and are used as often per case, as the scenario's "
            "own. Columns with microscopy in their name describe this comparator."
        )
    else:
        comparator = (
            "The comparator is microscopy alone: we assume that no patient had a rapid test in the fitted "
            "years. Korea has insured rapid tests since its 2019 plan, so for later counts this overstates "
            "what is left to gain. Give the share of patients who had one with --already-tested."
        )
    money = (
        f"Money is in {costs.currency} of {costs.price_year or 'an unstated year (set price_year)'}, from "
        f"the perspective of {costs.perspective or 'whoever bears these costs (set perspective)'}, "
        f"discounted at {100 * costs.discount_rate:g}% a year. Cases are not discounted."
    )
    return [comparator, money, SCOPE, NO_DALYS, TWO_MEASURES, BACKGROUND]


def format_amount(value: float) -> str:
    """Format money: to three figures from 100 up, with two decimals below that, and NaN as "undefined"."""
    if np.isnan(value):
        return "undefined"
    if abs(value) < 100:
        return f"{value:.2f}"
    return f"{float(f'{value:.3g}'):,.0f}"


def format_cases(value: float) -> str:
    """Format an expected number of cases: whole from 10 up, to three figures, and to a tenth below 10."""
    if not abs(value) < 100:
        return format_amount(value)
    decimals = 0 if abs(value) >= 10 else 1
    return f"{value:.{decimals}f}"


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
    """Say how many tests money is counted at, as "20 tests per case" or "5,000 tests a year"."""
    if use.per_year is not None:
        return f"{use.per_year:,.10g} tests a year"
    if use.per_case in (None, 1):
        return "one test per case"
    return f"{use.per_case:,.10g} tests per case"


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
