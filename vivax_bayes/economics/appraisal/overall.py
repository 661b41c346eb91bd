"""All that a report says of rapid tests, but the sensitivity analysis, from one solve of each fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from vivax_bayes.economics.ahead.futures import Future
from vivax_bayes.economics.ahead.outside_infection import is_open
from vivax_bayes.economics.ahead.scenario_runs import run_scenarios
from vivax_bayes.economics.ahead.warnings import explosive_cases, foregone_conclusion, has_too_few_tests
from vivax_bayes.economics.appraisal.outside_infection import (
    OutsideInfectionAnalysis,
    analyse_outside_infection,
)
from vivax_bayes.economics.appraisal.saving_curves import saving_curves
from vivax_bayes.economics.projection import DRAWS, Projection, tabulate
from vivax_bayes.economics.settings import COST_TABLES, UNSTATED, RapidTestUse, load_costs, load_plan
from vivax_bayes.economics.verdict import Judgement, judge
from vivax_bayes.inference.result import Fit

Side = Literal["open", "closed"]  # an open model has infection from outside the region; a closed one has none


@dataclass(frozen=True, eq=False)
class Appraisal:
    """The paper's scenario at the two shipped cost tables: open fits as fitted, closed ones held steady.

    Attributes
    ----------
    nhiih, hira
        The projections of all the fits, at each of the two cost tables.
    use
        The number of tests, if it was stated. If not, the projections count money at one test per case.
    judgement
        Whether tests save money, over both cost tables, the first fit, and the open and the closed fit. It
        is None unless the number of tests was stated.
    curves
        Those fits' net saving against the number of tests, at the main prices, from `saving_curves`.
    outside_infection
        How the answer depends on infection from outside. It is None without both an open and a closed fit.
    runaway
        For each model whose cases may grow far past any fitted year, the top of a year's 95% interval.
    foregone
        Whether the main prices make net benefit positive even if no case is averted.
    has_too_few_tests
        Whether the stated tests a year are fewer than the cases that the first fit expects.
    """

    nhiih: Projection
    hira: Projection
    use: RapidTestUse
    judgement: Judgement | None
    curves: pd.DataFrame
    outside_infection: OutsideInfectionAnalysis | None
    runaway: dict[str, float]
    foregone: bool
    has_too_few_tests: bool


def future_for(fit: Fit) -> Future:
    """Choose how a report projects a fit: ``"fitted"`` if it has infection from outside, else ``"steady"``.

    An open model returns to its level. A closed one would compound the last years' luck, so it is held.
    """
    return "fitted" if is_open(fit) else "steady"


def appraise(
    fits: Mapping[str, Fit],
    seed: int,
    already_tested: float = 0.0,
    draws: int = DRAWS,
    use: RapidTestUse = UNSTATED,
    lead_draws: int | None = None,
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
    use
        The number of tests. Unless it is stated, there is a break-even and no judgement.
    lead_draws
        How many futures to simulate for the first fit, if not `draws`.
    """
    plan, costs = load_plan(None, "nhiih", None, already_tested, use)
    lead = next(iter(fits))
    sizes = dict.fromkeys(fits, draws) | {lead: lead_draws or draws}
    runs = [
        run_scenarios(fit, name, plan, costs, future_for(fit), sizes[name], seed)
        for name, fit in fits.items()
    ]
    projections = {prices: tabulate(runs, plan, load_costs(prices)) for prices in COST_TABLES}
    pair = _open_and_closed_pair(fits)
    accounts = {run.label: next(iter(run.accounts.values())) for run in runs}
    relied_on = {name: accounts[name] for name in [lead, *pair]}
    stacked = pd.concat(each.draws.assign(prices=prices) for prices, each in projections.items())
    upper_limits = projections["nhiih"].yearly.groupby("model", sort=False)["cases_microscopy_upper"].max()
    return Appraisal(
        **projections,
        use=use,
        judgement=judge(stacked[stacked["model"].isin(relied_on)]) if use.is_stated else None,
        curves=saving_curves(relied_on, use),
        outside_infection=analyse_outside_infection(pair, projections) if pair else None,
        runaway=upper_limits[upper_limits > explosive_cases(fits[lead])].to_dict(),
        foregone=bool(foregone_conclusion(plan, costs)),
        has_too_few_tests=has_too_few_tests(accounts[lead]),
    )


def sides_among(fits: Mapping[str, Fit]) -> dict[str, Side]:
    """Name the fits by which decisions are shown, each as ``"open"`` or ``"closed"`` to outside infection.

    They are an open and a closed one of the `fits`, which come best first, or else the best alone.
    """
    names = list(_open_and_closed_pair(fits)) or [next(iter(fits))]
    return {name: "open" if is_open(fits[name]) else "closed" for name in names}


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
