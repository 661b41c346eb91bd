"""The full net saving against the number of rapid tests, which crosses zero at the break-even."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes.economics.accounts import FAN, Accounts, interval, quantile
from vivax_bayes.economics.settings import RapidTestUse

# The column of the break-even, by the way in which tests are counted.
BREAK_EVEN = {"tests_per_year": "break_even_tests_per_year", "tests_per_case": "break_even_tests"}
_POINTS = 41  # along a curve; it is nearly straight
_REACH = 1.2  # times the highest break-even or stated number, so that each is inside the picture
_LEAD_REACH = 2.5  # times the first model's break-even, so that its losses show as well as its savings


def saving_curves(accounts: Mapping[str, Accounts], use: RapidTestUse) -> pd.DataFrame:
    """Tabulate the full net saving at the horizon against the number of tests, counted in both ways.

    Parameters
    ----------
    accounts
        Each model's accounts of rapid tests, by name, the lead's first.
    use
        The stated number of tests, if any, which the curves must reach.

    Returns
    -------
    pandas.DataFrame
        A row for each ``unit`` (a key of `BREAK_EVEN`), ``model`` and number of ``tests``, with the median
        ``net_saving`` and its 50% and 95% intervals. A unit in which the lead has no break-even is left out.
    """
    curves = []
    for unit, column in BREAK_EVEN.items():
        break_evens = np.array([quantile(getattr(each, column)[:, -1], 0.5) for each in accounts.values()])
        if not 0 < break_evens[0] < np.inf:
            continue
        highest = max(break_evens[np.isfinite(break_evens)].max(), use.keywords[unit] or 0)
        tests = np.linspace(0, max(_REACH * highest, _LEAD_REACH * break_evens[0]), _POINTS)
        for model, each in accounts.items():
            with_free_tests = _net_saving_at(each, unit, 0)
            cost_of_one = with_free_tests - _net_saving_at(each, unit, 1)
            savings = with_free_tests[:, None] - cost_of_one[:, None] * tests
            key = {"unit": unit, "model": model, "tests": tests}
            curves.append(pd.DataFrame(key | interval("net_saving", savings, FAN)))
    return pd.concat(curves, ignore_index=True) if curves else pd.DataFrame(columns=["unit", "model"])


def _net_saving_at(accounts: Accounts, unit: str, tests: float) -> Floats:
    """Return each draw's full net saving at the horizon, shape (draws,), with so many `tests` in `unit`."""
    per_year = tests if unit == "tests_per_year" else None
    terms = replace(accounts.terms, tests_per_case=tests, tests_per_year=per_year)
    return replace(accounts, terms=terms).net_saving[:, -1]
