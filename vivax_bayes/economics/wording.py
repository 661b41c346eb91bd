"""Numbers and standing cautions, as the results of this package say them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vivax_bayes.economics.accounts import COST_SAVING, INTERVAL
from vivax_bayes.economics.settings import Costs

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
BACKGROUND = "Background cases, which transmission does not explain, are tested but never averted."


def basis(costs: Costs, already_tested: float) -> list[str]:
    """The comparator, whose money is counted and at what prices, and what is left out."""
    comparator = (
        f"The comparator is testing as in the fitted years, taken to be {100 * already_tested:g}% of "
        "patients, with each scenario's days saved and tests a case. Columns named microscopy are for it."
        if already_tested
        else "The comparator is microscopy alone: no patient of the fitted years is taken to have had a "
        "rapid test. Korea has insured them since its 2019 plan, so for later counts this overstates what "
        "is left to gain. Give the share with --already-tested."
    )
    money = (
        f"Money is in {costs.currency} of {costs.price_year or 'an unstated year (set price_year)'}, from "
        f"the perspective of {costs.perspective or 'whoever bears these costs (set perspective)'}, "
        f"discounted at {100 * costs.discount_rate:g}% a year. Cases are not discounted."
    )
    return [comparator, money, SCOPE, NO_DALYS, TWO_MEASURES, BACKGROUND]


def amount(value: float) -> str:
    """Money or cases."""
    return "undefined" if np.isnan(value) else f"{value:,.{0 if abs(value) >= 100 else 2}f}"


def brief(value: float) -> str:
    """Money to three figures, for a narrow table."""
    rounded = float(f"{value:.3g}")
    for unit, size in (("bn", 1e9), ("m", 1e6), ("k", 1e3)):
        if abs(rounded) >= size:
            return f"{rounded / size:.3g}{unit}"
    return amount(value)


def ibcr(value: float) -> str:
    """A ratio in the order of `accounts.ratio`."""
    return COST_SAVING if value == np.inf else amount(value)


def tests(value: float) -> str:
    """Tests a case."""
    return "no limit" if value == np.inf else "undefined" if np.isnan(value) else f"{value:,.1f}"


def chance(share: float) -> str:
    """A share of draws, which never claims certainty."""
    return ">99.9%" if share > 0.999 else "<0.1%" if share < 0.001 else f"{share:.1%}"


def span(row: Mapping[str, Any], name: str, say: Callable[[float], str] = amount) -> str:
    """A median with its interval, from the columns that `accounts.interval` makes."""
    median, lower, upper = (say(row[name + suffix]) for suffix in INTERVAL)
    return median if lower == upper else f"{median} ({lower} to {upper})"
