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
from vivax_bayes.economics.military.posterior import MilitaryPosterior, calibrate_to_paper, posterior_of_fit
from vivax_bayes.inference.result import Fit

_PAPER_VERDICTS = {"u1": "below 1", "u2": "no effect", "u3": "above 1", "u1+u3": "below 1"}
_SCOPE = (
    "The benefits count only soldiers and veterans, and only these years. A soldier who is diagnosed early "
    "still counts as a case."
)
_BANDS = (0, 0.5, 1, 2, np.inf)  # edges in R_0², the cases that one case causes


@dataclass(frozen=True, eq=False)
class Strategies:
    """The value of each military strategy. Money is in KRW; a figure is a median, with a 95% interval.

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
        """Return the sentences on what the results rest on, one a line."""
        return "\n".join(self.notes)

    def __repr__(self) -> str:
        """Return one line that says where the draws are from."""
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
    plans = _strategy_grid(
        _checked_rates(compliance, "compliance"), _checked_rates(early_diagnosis, "early-diagnosis rate")
    )
    listed = paper()[0] if costs is None else load_accounts(costs)
    if fit is None:
        posterior = calibrate_to_paper(liver_clearance, seed, particles, runs, progress)
    elif liver_clearance is None:
        posterior = posterior_of_fit(fit)
    else:
        raise InputError(
            "A fit has its own liver clearance, which shaped its estimates. Set liver_clearance in a copy "
            "of the model file (`vivax-bayes models military`), and fit again."
        )
    accounts, price_assumptions = _accounts_for_years(listed, posterior)
    baseline = posterior.cases_under({"u1": 0, "u2": 0, "u3": 0})
    r_0_squared = posterior.quantities["R_0"] ** 2
    rows = []
    bands = []
    for plan in plans:
        averted = baseline - posterior.cases_under(plan.controls)
        benefit = accounts.benefit(averted)
        demands: Sequence[str | None] = list(accounts.kits) if plan.early_diagnosis else [None]
        for demand in demands:
            row = plan.model_dump() | {"demand": demand}
            cost = accounts.cost(plan, demand)
            outcome = _outcome_columns(averted.sum(axis=(1, 2)), benefit, cost)
            rows.append(row | outcome | {"paper_ratio": _paper_ratio(plan, demand)})
            bands += [row | band for band in _ratio_by_band(benefit / cost, r_0_squared)]
    table = pd.DataFrame(rows)
    determined = posterior.determined(seed)
    cases = posterior.yearly_cases(baseline)
    synthetic = posterior.problem.cases.synthetic
    notes = [posterior.origin]
    if synthetic:
        notes.append(SYNTHETIC)
    notes += [*posterior.describe_r_0(determined), _SCOPE, *price_assumptions]
    return Strategies(
        table, _verdicts(table), pd.DataFrame(bands), determined, cases, tuple(notes), synthetic
    )


def _checked_rates(given: float | Sequence[float], name: str) -> list[float]:
    """Return one rate or several as a list without repeats.

    An InputError, which calls them `name`, is raised if there is none or if any is not above 0 and at most 1.
    """
    rates = list(dict.fromkeys(np.atleast_1d(np.asarray(given, float)).tolist()))
    if not rates or not all(0 < rate <= 1 for rate in rates):
        shown = ", ".join(f"{rate:g}" for rate in rates) or "empty"
        raise InputError(f"The {name} is {shown}. Give shares above 0 and at most 1, such as 0.7 for 70%.")
    return rates


def _strategy_grid(compliance: list[float], early: list[float]) -> list[Strategy]:
    """List the strategies to value, at every rate of `compliance` and of `early` diagnosis that each uses.

    They are the two drug courses (u1, u2), early diagnosis (u3), and u1+u3 at every pair of rates.
    """
    return [
        *(Strategy(strategy=name, compliance=c) for name, c in product(("u1", "u2"), compliance)),
        *(Strategy(strategy="u3", early_diagnosis=e) for e in early),
        *(Strategy(strategy="u1+u3", compliance=c, early_diagnosis=e) for c, e in product(compliance, early)),
    ]


def _accounts_for_years(
    listed: MilitaryAccounts, posterior: MilitaryPosterior
) -> tuple[MilitaryAccounts, list[str]]:
    """Adapt the `listed` prices and head counts to the years that the `posterior` was fitted to.

    Returns
    -------
    tuple
        The accounts of those years, and a list with one remark if any year had to borrow another's prices.
    """
    years = posterior.simulator.periods.years.tolist()
    soldiers = posterior.simulator.fixed["population"]
    unlisted = ", ".join(str(year) for year in years if year not in listed.years)
    note = (
        f"The cost table lacks {unlisted}: each takes the nearest listed year's prices and kits, with the "
        f"model's {soldiers:,.0f} soldiers. Give your own with --costs."
    )
    return listed.over(years, soldiers), [note] if unlisted else []


def _outcome_columns(averted: Floats, benefit: Floats, cost: float) -> dict[str, Any]:
    """Summarise one strategy's draws as columns of the table of strategies.

    Parameters
    ----------
    averted, benefit
        The cases averted, and their worth in KRW, each of shape (draws,).
    cost
        The strategy's cost in KRW.

    Returns
    -------
    dict
        The ``cost``; medians and 95% intervals of ``averted``, ``benefit`` and the benefit:cost ``ratio``;
        and the ``probability`` that the ratio is above 1, which is NaN for a single draw.
    """
    figures = interval("averted", averted) | interval("benefit", benefit) | interval("ratio", benefit / cost)
    return {"cost": cost} | figures | {"probability": np.mean(benefit > cost) if benefit.size > 1 else np.nan}


def _paper_ratio(plan: Strategy, demand: str | None) -> float:
    """Return the published benefit:cost ratio for a strategy and kit demand, or NaN if it has none."""
    accounts, published = paper()
    for outcome in published.outcomes:
        if outcome.controls == plan.controls and demand in (None, *accounts.kits):
            return outcome.benefit / accounts.cost(plan, demand)
    return np.nan


def _ratio_by_band(ratio: Floats, r_0_squared: Floats) -> list[dict[str, Any]]:
    """Find the median benefit:cost ratio among the draws in each band of R_0².

    Parameters
    ----------
    ratio, r_0_squared
        Each draw's benefit:cost ratio, and the cases that one case causes in it. Shape (draws,).

    Returns
    -------
    list
        A row for each band that has draws: its name, its ``share`` of the draws and their median ``ratio``.
    """
    members = {(low, high): (r_0_squared >= low) & (r_0_squared < high) for low, high in pairwise(_BANDS)}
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
    """From the table of strategies, tabulate our verdict beside the paper's for each strategy and demand.

    Each row also has the least and the greatest probability, over the rates, that benefit exceeds cost.
    """
    rows = []
    for _, group in table.groupby(["strategy", "demand"], sort=False, dropna=False):
        strategy, demand = group.iloc[0][["strategy", "demand"]]
        least = group["probability"].min()
        most = group["probability"].max()
        rows.append((strategy, demand, least, most, verdict(group), _PAPER_VERDICTS[strategy]))
    columns = ["strategy", "demand", "least_probability", "most_probability", "ours", "paper"]
    return pd.DataFrame(rows, columns=columns)


def verdict(rows: pd.DataFrame) -> str:
    """Say on which side of 1 the benefit:cost ratios lie, in some rows of the table of strategies.

    It is "above 1" or "below 1" if all their 95% intervals are, with "probably" if only all their medians
    are, and with "at the best fit" if there are no intervals. Otherwise it is "depends on the rates".
    """
    for words, side in (("above 1", np.greater), ("below 1", np.less)):
        if side(rows["ratio"], 1).all():
            if rows["probability"].isna().any():
                return f"{words} at the best fit"
            if side(rows[["ratio_lower", "ratio_upper"]], 1).all(axis=None):
                return words
            return f"probably {words}"
    return "depends on the rates"
