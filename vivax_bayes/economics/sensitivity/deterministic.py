"""Deterministic sensitivity analysis: one parameter, or two, along a grid, summarised over all draws."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from vivax_bayes.economics.accounts import Accounts, interval, quantile
from vivax_bayes.economics.sensitivity.ranges import FACTORS, Bounds, values_along
from vivax_bayes.economics.sensitivity.varied_accounts import VariedAccounts

POINTS = 9  # values along each range; odd, so that the middle is one, and a heat map costs its square
PAIRS = (("infectious_period", "days_saved"), ("days_saved", "benefit"))
_MEASURES = ("net_benefit", "ibcr", "net_saving", "break_even_tests_per_year")
_BOX = {"_min": 0.0, "_q25": 0.25, "_median": 0.5, "_q75": 0.75, "_max": 1.0}


def outcome(accounts: Accounts, names: tuple[str, ...] = _MEASURES) -> dict[str, float]:
    """Summarise accounts at the horizon as one row of a table.

    The row has the three chances that the scenario pays, and the median and 95% interval over the draws of
    each total in `names`, such as ``"net_benefit"``.
    """
    row = {name: by_year[-1] for name, by_year in accounts.chances().items()}
    for name in names:
        row |= interval(name, getattr(accounts, name)[:, -1])
    return row


def one_at_a_time(study: VariedAccounts, ranges: Mapping[str, Bounds], points: int = POINTS) -> pd.DataFrame:
    """Vary each parameter alone along its range, with the others as usual, and tabulate the results.

    Parameters
    ----------
    study
        The accounts, as a function of the parameters.
    ranges
        The low and high value of each parameter.
    points
        How many evenly spaced values to take in each range.

    Returns
    -------
    pandas.DataFrame
        A row for each ``parameter`` and ``value``, with the chances and totals at the horizon.
    """
    return pd.DataFrame(
        {"parameter": name, "value": value} | outcome(study.accounts({name: value}))
        for name, ends in ranges.items()
        for value in values_along(ends, np.linspace(0, 1, points))
    )


def ranking(curves: pd.DataFrame, usual: Mapping[str, float]) -> pd.DataFrame:
    """Rank parameters for a tornado diagram, by how far each moves the median net benefit.

    They are also ranked by the benefit:cost ratio and by the full net saving. A range that reaches from a
    finite ratio to cost-saving moves it most; net benefit breaks ties.

    Parameters
    ----------
    curves
        The table that `one_at_a_time` returns.
    usual
        Each parameter's usual value.

    Returns
    -------
    pandas.DataFrame
        A row for each parameter, with the widest swing first, as in `Sensitivity.ranking`.
    """
    rows = []
    for name, curve in curves.groupby("parameter", sort=False):
        low = curve.iloc[0]
        high = curve.iloc[-1]
        row = {"parameter": name, "label": FACTORS[name].label, "usual": usual[name]}
        row |= {"low": low["value"], "high": high["value"]}
        for measure in _MEASURES:
            medians = curve[measure].to_numpy()
            row |= {f"{measure}_at_low": low[measure], f"{measure}_at_high": high[measure]}
            row |= {measure + suffix: quantile(medians, level) for suffix, level in _BOX.items()}
        rows.append(row)
    table = pd.DataFrame(rows)
    table["swing"] = table["net_benefit_max"] - table["net_benefit_min"]
    table = table.sort_values("swing", ascending=False, kind="stable", ignore_index=True)
    moved = (table["ibcr_max"] - table["ibcr_min"]).fillna(0)
    saved = table["net_saving_max"] - table["net_saving_min"]
    return table.assign(rank=table.index + 1, rank_by_ibcr=_ranks(moved), rank_by_saving=_ranks(saved))


def _ranks(swings: pd.Series) -> pd.Series:
    """Rank `swings` from 1 for the largest, with ties in their order of appearance."""
    return swings.rank(method="first", ascending=False).astype(int)


def heat_maps(study: VariedAccounts, ranges: Mapping[str, Bounds]) -> pd.DataFrame:
    """Vary the days saved together with the infectious period, and then with the benefit, on grids.

    Parameters
    ----------
    study
        The accounts, as a function of the parameters.
    ranges
        The low and high value of each parameter. A grid is left out unless both of its parameters are here.

    Returns
    -------
    pandas.DataFrame
        A row for each cell: ``days_saved``, the ``value`` of the parameter that it is ``against``, and the
        chances and totals at the horizon.
    """
    rows = []
    for outer, inner in PAIRS:
        if outer in ranges and inner in ranges:
            against = inner if outer == "days_saved" else outer
            for first in values_along(ranges[outer], np.linspace(0, 1, POINTS)):
                for second in values_along(ranges[inner], np.linspace(0, 1, POINTS)):
                    cell = {outer: first, inner: second}
                    place = {"against": against, "days_saved": cell["days_saved"], "value": cell[against]}
                    rows.append(place | outcome(study.accounts(cell)))
    return pd.DataFrame(rows, columns=None if rows else ["against", "days_saved", "value"])
