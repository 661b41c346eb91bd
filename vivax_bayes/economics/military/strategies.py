"""Societal costs and benefits of the military strategies, each against having no strategy.

Every strategy is run on the same posterior draws, from the same infections on the first New Year's Day,
over the whole calendar years of the data. Benefits are from expected cases, so nothing else is random.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import SYNTHETIC, InputError
from vivax_bayes._files import PathLike
from vivax_bayes.economics.accounts import interval
from vivax_bayes.economics.military.accounts import MilitaryAccounts, Strategy, load_accounts, paper
from vivax_bayes.economics.military.evidence import Evidence, calibrate, fitted
from vivax_bayes.inference.result import Fit

_PAPER_VERDICTS = {"u1": "below 1", "u2": "no effect", "u3": "above 1", "u1+u3": "below 1"}
_SCOPE = "Benefits count soldiers and veterans in these years only. A case diagnosed early is still a case."
_BANDS = (0, 0.5, 1, 2, np.inf)


@dataclass(frozen=True, eq=False)
class Strategies:
    """What `strategies` found. Money is in KRW; a figure is a median, with a 95% interval.

    Attributes
    ----------
    table
        A row for each ``strategy``, ``compliance``, ``early_diagnosis`` rate and kit ``demand``: its
        ``cost``, cases ``averted``, ``benefit`` and benefit:cost ``ratio`` (the last three also with
        ``_lower`` and ``_upper``), the ``probability`` that the ratio is above 1, and the ``paper_ratio``.
    verdicts
        By strategy and demand, ``ours`` beside the ``paper``'s, with the least and the greatest probability.
    by_transmission
        For each row of `table`, the median ratio among the draws in each band of R_0², and their ``share``.
    determined
        Each quantity's prior and posterior interval, and ``spread_left``: the posterior SD of its
        logarithm over the prior's. Near 1, the data said nothing about it.
    cases
        By year, the ``observed`` cases, those ``fitted``, and those with ``no_strategy``.
    notes
        What the results rest on, in sentences.
    """

    table: pd.DataFrame
    verdicts: pd.DataFrame
    by_transmission: pd.DataFrame
    determined: pd.DataFrame
    cases: pd.DataFrame
    notes: tuple[str, ...]
    synthetic: bool

    def __str__(self) -> str:
        return "\n".join(self.notes)

    def __repr__(self) -> str:
        return f"<Strategies: {self.notes[0]}>"


def strategies(
    fit: PathLike | Fit | None = None,
    *,
    compliance: float | Sequence[float] = (0.5, 0.7),
    early_diagnosis: float | Sequence[float] = (0.5, 0.7),
    liver_clearance: float | None = None,
    costs: PathLike | None = None,
    seed: int = 1,
    particles: int = 1000,
    runs: int = 4,
    progress: bool = False,
) -> Strategies:
    """Value chloroquine then primaquine (u1), primaquine alone (u2), early diagnosis (u3), and u1+u3.

    Parameters
    ----------
    fit
        A fit of the military model. Without one, it is calibrated to the three yearly totals of
        Kim et al. 2018.
    compliance, early_diagnosis
        The rates to try, each above 0 and at most 1.
    liver_clearance
        The share of liver stages that a course of primaquine clears, for the calibration. The default
        is none, as in the paper. A fit has its own, in its model file.
    costs
        A TOML file of prices and head counts. The default is the paper's.
    seed, particles, runs, progress
        As in `fit`; only the calibration uses the last three.

    Returns
    -------
    Strategies
        The tables ``table``, ``verdicts``, ``by_transmission``, ``determined`` and ``cases``, with ``notes``.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> found = vb.strategies(compliance=0.5, early_diagnosis=0.5, particles=200, runs=2)
    >>> found.table["strategy"].unique().tolist()
    ['u1', 'u2', 'u3', 'u1+u3']
    """
    plans = _plans(_rates(compliance, "compliance"), _rates(early_diagnosis, "early-diagnosis rate"))
    listed = paper()[0] if costs is None else load_accounts(costs)
    if fit is None:
        evidence = calibrate(liver_clearance, seed, particles, runs, progress)
    elif liver_clearance is None:
        evidence = fitted(fit)
    else:
        raise InputError(
            "A fit has its own liver clearance, which shaped its estimates. Set liver_clearance in a copy "
            "of the model file (`vivax-bayes models military`), and fit again."
        )
    accounts, priced = _priced(listed, evidence)
    baseline = evidence.cases_under({"u1": 0, "u2": 0, "u3": 0})
    squared = evidence.posterior["R_0"] ** 2
    rows, bands = [], []
    for plan in plans:
        averted = baseline - evidence.cases_under(plan.controls)
        benefit = accounts.benefit(averted)
        for demand in accounts.kits if plan.early_diagnosis else [None]:
            row = plan.model_dump() | {"demand": demand}
            cost = accounts.cost(plan, demand)
            outcome = _outcome(averted.sum(axis=(1, 2)), benefit, cost)
            rows.append(row | outcome | {"paper_ratio": _paper_ratio(plan, demand)})
            bands += [row | band for band in _by_band(benefit / cost, squared)]
    table, determined = pd.DataFrame(rows), evidence.determined(seed)
    cases, synthetic = evidence.yearly_cases(baseline), evidence.problem.cases.synthetic
    notes = (evidence.origin, *[SYNTHETIC] * synthetic, *evidence.caveats(determined), _SCOPE, *priced)
    return Strategies(table, _verdicts(table), pd.DataFrame(bands), determined, cases, notes, synthetic)


def _rates(given: float | Sequence[float], name: str) -> list[float]:
    rates = list(dict.fromkeys(np.atleast_1d(np.asarray(given, float)).tolist()))
    if not rates or not all(0 < rate <= 1 for rate in rates):
        shown = ", ".join(f"{rate:g}" for rate in rates) or "empty"
        raise InputError(f"The {name} is {shown}. Give shares above 0 and at most 1, such as 0.7 for 70%.")
    return rates


def _plans(compliance: list[float], early: list[float]) -> list[Strategy]:
    return [
        *(Strategy(strategy=name, compliance=c) for name, c in product(("u1", "u2"), compliance)),
        *(Strategy(strategy="u3", early_diagnosis=e) for e in early),
        *(Strategy(strategy="u1+u3", compliance=c, early_diagnosis=e) for c, e in product(compliance, early)),
    ]


def _priced(listed: MilitaryAccounts, evidence: Evidence) -> tuple[MilitaryAccounts, list[str]]:
    """The accounts of the evidence's years, and a note on any that had to borrow prices."""
    years, soldiers = evidence.simulator.periods.years.tolist(), evidence.simulator.fixed["population"]
    unlisted = ", ".join(str(year) for year in years if year not in listed.years)
    note = (
        f"The cost table lacks {unlisted}: each takes the nearest listed year's prices and kits, with the "
        f"model's {soldiers:,.0f} soldiers. Give your own with --costs."
    )
    return listed.over(years, soldiers), [note] if unlisted else []


def _outcome(averted: Floats, benefit: Floats, cost: float) -> dict[str, Any]:
    figures = interval("averted", averted) | interval("benefit", benefit) | interval("ratio", benefit / cost)
    return {"cost": cost} | figures | {"probability": np.mean(benefit > cost) if benefit.size > 1 else np.nan}


def _paper_ratio(plan: Strategy, demand: str | None) -> float:
    accounts, published = paper()
    for outcome in published.outcomes:
        if outcome.controls == plan.controls and demand in (None, *accounts.kits):
            return outcome.benefit / accounts.cost(plan, demand)
    return np.nan


def _by_band(ratio: Floats, squared: Floats) -> list[dict[str, Any]]:
    members = {(low, high): (squared >= low) & (squared < high) for low, high in pairwise(_BANDS)}
    return [
        {
            "R_0_squared": f"{low:g} to {high:g}" if high < np.inf else f"over {low:g}",
            "share": inside.mean(),
            "ratio": np.median(ratio[inside]),
        }
        for (low, high), inside in members.items()
        if inside.any()
    ]


def _verdicts(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for _, group in table.groupby(["strategy", "demand"], sort=False, dropna=False):
        strategy, demand = group.iloc[0][["strategy", "demand"]]
        least, most = group["probability"].min(), group["probability"].max()
        rows.append((strategy, demand, least, most, verdict(group), _PAPER_VERDICTS[strategy]))
    columns = ["strategy", "demand", "least_probability", "most_probability", "ours", "paper"]
    return pd.DataFrame(rows, columns=columns)


def verdict(rows: pd.DataFrame) -> str:
    """Which side of 1 some rows' ratios lie: plainly if all their intervals do, "probably" if all medians."""
    for words, side in (("above 1", np.greater), ("below 1", np.less)):
        if side(rows["ratio"], 1).all():
            if rows["probability"].isna().any():
                return f"{words} at the best fit"
            return (
                words if side(rows[["ratio_lower", "ratio_upper"]], 1).all(axis=None) else f"probably {words}"
            )
    return "depends on the rates"
