"""From fits to finished seasons to all that a report says of rapid tests and elimination."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from vivax_bayes._errors import InputError
from vivax_bayes._forking import map_on_cores
from vivax_bayes.economics.appraisal.overall import Appraisal, appraise, future_for, sides_among
from vivax_bayes.economics.appraisal.saving_curves import BREAK_EVEN
from vivax_bayes.economics.elimination.chances import eliminate, goal_year
from vivax_bayes.economics.priors.analysis import check_priors
from vivax_bayes.economics.priors.result import PriorCheck
from vivax_bayes.economics.projection import DRAWS
from vivax_bayes.economics.sensitivity.analysis import sensitivity
from vivax_bayes.economics.settings import RapidTestUse
from vivax_bayes.economics.verdict import verdict
from vivax_bayes.inference.result import Fit, is_point_estimate, list_seasons
from vivax_bayes.inference.warming_up import import_all
from vivax_bayes.reporting.report_warnings import is_unreliable
from vivax_bayes.reporting.results import AssessedFit, Decision, EliminationOutlook, SkippedAnalysis
from vivax_bayes.series import Cases
from vivax_bayes.workflow.roles import FitsByName, report_names
from vivax_bayes.workflow.severity import assess

# Posterior draws behind each part. The lead fit is projected with as many as `project` takes, so that the two
# give the same break-even. The rest have fewer than their commands' defaults, which trades some Monte Carlo
# error for a report that is written soon after the fits.
LEAD_DRAWS = DRAWS
PROJECTION_DRAWS = 1000
SENSITIVITY_DRAWS = 128
ELIMINATION_DRAWS = 200
PRIOR_CHECK_DRAWS = DRAWS


def decide(
    fits: FitsByName, already_tested: float, use: RapidTestUse, assessed: Sequence[AssessedFit] = ()
) -> Decision:
    """Value rapid tests, find what that rests on, and estimate the chance of elimination.

    Parameters
    ----------
    fits
        Fits to the same finished seasons that can be projected, best first.
    already_tested, use
        The share of patients who had a rapid test in the fitted years, and the number of tests.
    assessed
        Fits that are checked already. Any other fit that the answers rest on is checked here.

    Returns
    -------
    Decision
        A part that does not apply to these fits is None, and the reason is recorded.
    """
    lead_name, lead = next(iter(fits.items()))
    sides = sides_among(fits)
    eligible, skipped = _eligible_for_elimination({name: fits[name] for name in sides})
    relied_on = {name: fits[name] for name in [lead_name, *sides]}

    jobs: dict[Any, Callable[[], Any]] = {}
    open_name = next((name for name, side in sides.items() if side == "open"), lead_name)
    if not is_point_estimate(fits[open_name]):
        import_all()
        jobs["priors"] = partial(_check_priors, open_name, fits[open_name], already_tested)
    if eligible:
        jobs["elimination"] = partial(_analyse_elimination, eligible, already_tested)
    jobs["economics"] = partial(appraise, fits, lead.seed, already_tested, PROJECTION_DRAWS, use, LEAD_DRAWS)
    jobs["sensitivity"] = partial(
        sensitivity,
        lead,
        future=future_for(lead),
        already_tested=already_tested,
        tests_per_case=use.per_case,
        tests_per_year=use.per_year,
        brief=True,
        draws=SENSITIVITY_DRAWS,
        among=PROJECTION_DRAWS,
        seed=lead.seed,
    )
    for name, fit in relied_on.items():
        jobs["unreliable", name] = partial(_is_unreliable, name, fit, assessed)
    outcomes = _run_jobs(jobs)
    for part in ("economics", "sensitivity", "elimination", "priors"):
        if isinstance(outcomes.get(part), InputError):
            skipped.append(SkippedAnalysis(part, "refused", detail=str(outcomes.pop(part))))
    if "economics" not in outcomes:
        return Decision(skipped=[each for each in skipped if each.section == "economics"])

    economics = _allowing_for_priors(outcomes["economics"], outcomes.get("priors"))
    return Decision(
        seasons=_cases_by_season(lead.cases),
        lead=lead_name,
        sides=sides,
        point_estimates=[name for name, fit in fits.items() if is_point_estimate(fit)],
        unreliable=[name for name in relied_on if outcomes["unreliable", name]],
        # A report shows no single draws, and a folder need not keep them.
        economics=replace(
            economics,
            nhiih=replace(economics.nhiih, draws=pd.DataFrame()),
            hira=replace(economics.hira, draws=pd.DataFrame()),
        ),
        sensitivity=outcomes.get("sensitivity"),
        elimination=outcomes.get("elimination"),
        priors=outcomes.get("priors"),
        skipped=skipped,
    )


def _check_priors(name: str, fit: Fit, already_tested: float) -> PriorCheck:
    """Check a fit's priors under its `name` in the report. Only SMC is quick enough to fit again."""
    check = check_priors(
        fit, already_tested=already_tested, refit=fit.method == "smc", draws=PRIOR_CHECK_DRAWS, seed=fit.seed
    )
    return replace(check, model=name)


def _allowing_for_priors(economics: Appraisal, priors: PriorCheck | None) -> Appraisal:
    """Return an appraisal whose verdict, if it has one, is withdrawn where another prior would turn it."""
    if economics.judgement is None or priors is None:
        return economics
    unit, tests = next((unit, tests) for unit, tests in economics.use.keywords.items() if tests is not None)
    judgement = economics.judgement.allowing_for_priors(tests, priors.range(BREAK_EVEN[unit]))
    return replace(economics, judgement=judgement)


def _run_jobs(jobs: dict[Any, Callable[[], Any]]) -> dict[Any, Any]:
    """Return each job's result, or the `InputError` that it raises, by the job's name.

    The first job, which outlasts the rest, runs beside them, and may spread its solves over every core.
    """

    def run_in_turn(names: list[Any]) -> dict[Any, Any]:
        """Run some jobs one after another, and return their outcomes."""
        outcomes = {}
        for name in names:
            try:
                outcomes[name] = jobs[name]()
            except InputError as error:
                outcomes[name] = error
        return outcomes

    first, *others = jobs
    of_first, of_others = map_on_cores(run_in_turn, [[first], others])
    return of_first | of_others


def _is_unreliable(name: str, fit: Fit, assessed: Sequence[AssessedFit]) -> bool:
    """Return whether a fit is unconverged or fits badly, checking it unless it is among those `assessed`."""
    checked = next((each for each in assessed if each.fit is fit), None)
    return is_unreliable(checked or assess(name, fit))


def _cases_by_season(cases: Cases) -> dict[int, float]:
    """Total the reported cases of each season, by year."""
    totals = pd.Series(cases.counts).groupby(cases.periods.year).sum()
    return {year: float(totals[year]) for year in list_seasons(cases)}


def _eligible_for_elimination(fits: FitsByName) -> tuple[dict[str, Fit], list[SkippedAnalysis]]:
    """Return the fits that can give a chance of elimination, and why the others cannot.

    The simulator must follow chains of whole cases. A point estimate is refused too, since its chance
    would be nearly all or nothing.
    """
    eligible = {}
    skipped = []
    for name, fit in fits.items():
        if not fit.model.simulator.follows_chains:
            skipped.append(SkippedAnalysis("elimination", "no_chains", name))
        elif is_point_estimate(fit):
            skipped.append(SkippedAnalysis("elimination", "point", name))
        else:
            eligible[name] = fit
    return eligible, skipped


def _analyse_elimination(fits: FitsByName, already_tested: float) -> EliminationOutlook:
    """Estimate each fit's chance of no local case by the goal year, under the default scenarios.

    `already_tested` is the share of patients who had a rapid test in the fitted years. The result names
    the fits as the report does, and has a verdict on the goal if nothing changes.
    """
    first = next(iter(fits.values()))
    chances = eliminate(
        list(fits.values()),
        by=goal_year(first),
        future="steady",
        already_tested=already_tested,
        draws=ELIMINATION_DRAWS,
        seed=first.seed,
    )
    names = report_names(fits)
    summary = chances.summary.assign(model=chances.summary["model"].map(names))
    yearly = chances.yearly.assign(model=chances.yearly["model"].map(names))
    no_change = summary.groupby("model", sort=False).head(1)  # each model's first scenario
    return EliminationOutlook(
        chances.by, chances.last_year, chances.draws, summary, yearly, verdict(no_change["probability"])
    )
