"""Varying one parameter, or two, along a grid. Each point is summarised over all the draws."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from vivax_bayes.economics.accounts import Accounts, interval, quantile
from vivax_bayes.economics.sensitivity.ranges import FACTORS, Ends
from vivax_bayes.economics.sensitivity.varied import VariedAccounts

POINTS = 9
PAIRS = (("infectious_period", "days_saved"), ("days_saved", "benefit"))
_MEASURES = ("net_benefit", "ibcr", "net_saving")
_BOX = {"_min": 0.0, "_q25": 0.25, "_median": 0.5, "_q75": 0.75, "_max": 1.0}


def outcome(accounts: Accounts, names: tuple[str, ...] = _MEASURES) -> dict[str, float]:
    """The chances, and some totals with their intervals, at the horizon."""
    totals = {k: x for name in names for k, x in interval(name, getattr(accounts, name)[:, -1]).items()}
    return {name: x[-1] for name, x in accounts.chances().items()} | totals


def one_at_a_time(study: VariedAccounts, ranges: Mapping[str, Ends], points: int = POINTS) -> pd.DataFrame:
    """The `outcome` at each ``value`` of each ``parameter``, with the others as usual."""
    return pd.DataFrame(
        {"parameter": name, "value": value} | outcome(study.accounts({name: value}))
        for name, ends in ranges.items()
        for value in np.linspace(*ends, points)
    )


def ranking(curves: pd.DataFrame, usual: Mapping[str, float]) -> pd.DataFrame:
    """Parameters by how far they move the median net benefit, and again by the IBCR and the full saving.

    A range that reaches from a finite IBCR to cost-saving moves it most; net benefit breaks ties.
    """
    rows = []
    for name, curve in curves.groupby("parameter", sort=False):
        low, high = curve.iloc[0], curve.iloc[-1]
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
    return swings.rank(method="first", ascending=False).astype(int)


def heat_maps(study: VariedAccounts, ranges: Mapping[str, Ends]) -> pd.DataFrame:
    """The `outcome` on grids of ``days_saved`` and a ``value`` of the parameter that it is ``against``."""
    rows = []
    for outer, inner in PAIRS:
        if outer in ranges and inner in ranges:
            against = inner if outer == "days_saved" else outer
            for first in np.linspace(*ranges[outer], POINTS):
                for second in np.linspace(*ranges[inner], POINTS):
                    at = {outer: first, inner: second}
                    place = {"against": against, "days_saved": at["days_saved"], "value": at[against]}
                    rows.append(place | outcome(study.accounts(at)))
    return pd.DataFrame(rows, columns=None if rows else ["against", "days_saved", "value"])
