"""All that a report says of rapid tests, but the sensitivity analysis, from one solve of each fit."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from vivax_bayes.economics.ahead.futures import Future
from vivax_bayes.economics.ahead.outside_infection import is_open
from vivax_bayes.economics.ahead.scenario_runs import run_scenarios
from vivax_bayes.economics.ahead.warnings import explosive_cases, foregone_conclusion
from vivax_bayes.economics.appraisal.outside_infection import (
    OutsideInfectionAnalysis,
    analyse_outside_infection,
)
from vivax_bayes.economics.projection import DRAWS, Projection, tabulate
from vivax_bayes.economics.settings import COST_TABLES, load_costs, load_plan
from vivax_bayes.economics.verdict import Judgement, judge
from vivax_bayes.inference.result import Fit


@dataclass(frozen=True, eq=False)
class Appraisal:
    """The paper's scenario at the two shipped cost tables: open fits as fitted, closed ones held steady.

    Attributes
    ----------
    nhiih, hira
        The projections of all the fits, at each of the two cost tables.
    judgement
        Whether tests save money, over both cost tables, the first fit, and the open and the closed fit.
    outside_infection
        How the answer depends on infection from outside. It is None without both an open and a closed fit.
    runaway
        For each model whose cases may grow far past any fitted year, the top of a year's 95% interval.
    foregone
        Whether the main prices make net benefit positive even if no case is averted.
    """

    nhiih: Projection
    hira: Projection
    judgement: Judgement
    outside_infection: OutsideInfectionAnalysis | None
    runaway: dict[str, float]
    foregone: bool


def future_for(fit: Fit) -> Future:
    """Choose how a report projects a fit: ``"fitted"`` if it has infection from outside, else ``"steady"``.

    An open model returns to its level. A closed one would compound the last years' luck, so it is held.
    """
    return "fitted" if is_open(fit) else "steady"


def appraise(
    fits: Mapping[str, Fit], seed: int, already_tested: float = 0.0, draws: int = DRAWS
) -> Appraisal:
    """Value rapid tests for every patient by each fit, at both shipped cost tables, and judge if they pay.

    Parameters
    ----------
    fits
        The fits by name, with the best first.
    seed, draws
        The seed of the futures, and how many to simulate for each fit.
    already_tested
        The share of patients who had a rapid test in the fitted years.
    """
    plan, costs = load_plan(None, "nhiih", None, already_tested)
    runs = [run_scenarios(fit, name, plan, costs, future_for(fit), draws, seed) for name, fit in fits.items()]
    projections = {prices: tabulate(runs, plan, load_costs(prices)) for prices in COST_TABLES}
    pair = _open_and_closed_pair(fits)
    best = runs[0]
    stacked = pd.concat(each.draws.assign(prices=prices) for prices, each in projections.items())
    upper_limits = projections["nhiih"].yearly.groupby("model", sort=False)["cases_microscopy_upper"].max()
    return Appraisal(
        **projections,
        judgement=judge(stacked[stacked["model"].isin([best.label, *pair])]),
        outside_infection=analyse_outside_infection(pair, projections) if pair else None,
        runaway=upper_limits[upper_limits > explosive_cases(best.fit)].to_dict(),
        foregone=bool(foregone_conclusion(plan, costs)),
    )


def _open_and_closed_pair(fits: Mapping[str, Fit]) -> dict[str, Fit]:
    """Pick, from named fits, one with infection from outside (open) and one without (closed).

    Returns
    -------
    dict
        By name, the first open fit, and then the first closed one with the same simulator, or failing that
        the first closed one. It is empty unless there are fits of both kinds.
    """
    open_names = [name for name, fit in fits.items() if is_open(fit)]
    closed_names = [name for name in fits if name not in open_names]
    if not (open_names and closed_names):
        return {}
    open_name = open_names[0]
    alike = [name for name in closed_names if fits[name].model.simulator is fits[open_name].model.simulator]
    closed_name = alike[0] if alike else closed_names[0]
    return {open_name: fits[open_name], closed_name: fits[closed_name]}
