"""Numbers and standing cautions, as the results of this package say them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vivax_bayes.economics.accounts import COST_SAVING, INTERVAL

TWO_MEASURES = (
    "Net benefit and the IBCR count only diagnosis and the costs spared for tested patients, as Kim et al. "
    "2021 do. The full net saving adds the treatment that averted cases never need."
)
BACKGROUND = "Background cases, from outside the model's transmission, are tested but never averted."


def amount(value: float) -> str:
    """Money or cases."""
    return "undefined" if np.isnan(value) else f"{value:,.{0 if abs(value) >= 100 else 2}f}"


def ibcr(value: float) -> str:
    """A ratio in the order of `accounts.ratio`."""
    return COST_SAVING if value == np.inf else amount(value)


def chance(share: float) -> str:
    """A share of draws, which never claims certainty."""
    return ">99.9%" if share > 0.999 else "<0.1%" if share < 0.001 else f"{share:.1%}"


def span(row: Mapping[str, Any], name: str, say: Callable[[float], str] = amount) -> str:
    """A median with its interval, from the columns that `accounts.interval` makes."""
    median, lower, upper = (say(row[name + suffix]) for suffix in INTERVAL)
    return median if lower == upper else f"{median} ({lower} to {upper})"
