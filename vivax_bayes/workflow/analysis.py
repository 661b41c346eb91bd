"""From fits to everything that a report says, leaving out with a reason whatever does not apply."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from warnings import catch_warnings

from vivax_bayes._errors import InputError, VivaxWarning
from vivax_bayes._threads import parallel_map
from vivax_bayes.assessment.checks import check
from vivax_bayes.economics.appraisal.overall import Appraisal, appraise, future_for
from vivax_bayes.economics.elimination.chances import eliminate, goal_year
from vivax_bayes.economics.sensitivity.analysis import Sensitivity, sensitivity
from vivax_bayes.economics.verdict import verdict
from vivax_bayes.forecasting.forecast import Forecast, forecast
from vivax_bayes.inference.result import Fit, is_point_estimate, label_fits
from vivax_bayes.inference.samplers.progress import progress_bar
from vivax_bayes.reporting.results import (
    AssessedFit,
    EliminationOutlook,
    ReportResults,
    Side,
    SkippedAnalysis,
)
from vivax_bayes.workflow.roles import FitsByName, assign_roles, report_names
from vivax_bayes.workflow.season import latest_season, split_by_origin
from vivax_bayes.workflow.severity import check_severities

# Posterior draws behind each part of a report. They are fewer than the commands' own defaults, which trades
# some Monte Carlo error for a report that is written soon after the fits.
PROJECTION_DRAWS = 1000
SENSITIVITY_DRAWS = 128
ELIMINATION_DRAWS = 200

_PROGRESS_AFTER_COMPARISON = 0.2  # share of the progress bar; a rough guess, which affects nothing else


@dataclass(frozen=True, eq=False)
class _DecisionResults:
    """What a report says about decisions. The defaults stand for a report that can say nothing.

    Attributes
    ----------
    economics
        The value of rapid tests.
    sides
        The fits by which decisions are shown, each ``"open"`` or ``"closed"`` to infection from outside.
    elimination
        The chances of elimination.
    """

    economics: Appraisal | None = None
    sides: dict[str, Side] = field(default_factory=dict)
    elimination: EliminationOutlook | None = None


def analyse(
    fits: list[Fit],
    command: str,
    warnings: Sequence[SkippedAnalysis] = (),
    progress: bool = False,
    already_tested: float = 0.0,
) -> ReportResults:
    """Check, compare, forecast and project some fits, to get everything that a report says.

    No `VivaxWarning` is issued here, as the report states each problem itself, with its severity.

    Parameters
    ----------
    fits
        All are checked. Only those of the same counts as the first are compared, forecast and projected.
    command
        What the report gives as the way to make it again.
    warnings
        What is already known to be left out of the report, such as models that were not fitted.
    progress
        Whether to draw a progress bar on standard error.
    already_tested
        The share of patients who had a rapid test in the fitted years, from 0 to 1.

    Returns
    -------
    Results
        A part that does not apply to these fits is None, and the reason is recorded.
    """
    fits_by_name = dict(zip(label_fits(fits), fits, strict=True))
    with (
        catch_warnings(action="ignore", category=VivaxWarning),
        progress_bar("report" if progress else None) as show_progress,
    ):
        show_progress(0, "comparison")
        roles = assign_roles(fits_by_name)
        warnings = [*warnings, *roles.warnings]
        lead = fits_by_name[roles.lead]

        jobs: dict[Any, Callable[[], Any]] = {}
        if roles.projected:
            projected = {name: fits_by_name[name] for name in roles.projected}
            jobs["decisions"] = partial(_analyse_decisions, projected, lead.seed, already_tested, warnings)
            jobs["sensitivity"] = partial(_analyse_sensitivity, lead, already_tested, warnings)
        if roles.forecasters:
            members = [fits_by_name[name] for name in roles.forecasters]
            jobs["forecast"] = partial(_forecast_ensemble, members, lead.seed, warnings)
        for name in roles.order:
            jobs["checks", name] = partial(_check_fit, name, fits_by_name[name])
        show_progress(_PROGRESS_AFTER_COMPARISON, "checks, forecast and projections")
        outcomes = dict(zip(jobs, parallel_map(lambda job: job(), list(jobs.values())), strict=True))

        decisions = outcomes.get("decisions", _DecisionResults())
        split_name = _fit_to_split_by_origin(roles.lead, decisions.economics)
        split = split_by_origin(split_name, fits_by_name[split_name])
        show_progress(1, "")
    return ReportResults(
        fits=[outcomes["checks", name] for name in roles.order],
        season=latest_season(lead.cases),
        split=split,
        comparison=roles.comparison,
        forecast=outcomes.get("forecast"),
        forecasters=roles.forecasters if outcomes.get("forecast") else [],
        economics=decisions.economics,
        sides=decisions.sides,
        sensitivity=outcomes.get("sensitivity") if decisions.economics else None,
        elimination=decisions.elimination,
        skipped=warnings,
        command=command,
    )


def _check_fit(name: str, fit: Fit) -> AssessedFit:
    """Run a fit's posterior predictive checks; return them with their severities, the fit and its name."""
    checks = check(fit)
    return AssessedFit(name, fit, checks, check_severities(checks))


def _forecast_ensemble(members: list[Fit], seed: int, warnings: list[SkippedAnalysis]) -> Forecast | None:
    """Forecast from some fits in equal shares; or, if they cannot, append why to `warnings` and give None."""
    try:
        return forecast(members, seed=seed)
    except InputError as error:
        warnings.append(SkippedAnalysis("forecast", "refused", detail=str(error)))
        return None


def _analyse_sensitivity(
    fit: Fit, already_tested: float, warnings: list[SkippedAnalysis]
) -> Sensitivity | None:
    """Run the report's brief sensitivity analysis of the value of rapid tests, on one fit.

    `already_tested` is the share of patients who had a rapid test in the fitted years. If the analysis
    does not apply to the fit, the reason is appended to `warnings` and the result is None.
    """
    try:
        return sensitivity(
            fit,
            future=future_for(fit),
            already_tested=already_tested,
            brief=True,
            draws=SENSITIVITY_DRAWS,
            among=PROJECTION_DRAWS,
            seed=fit.seed,
        )
    except InputError as error:
        warnings.append(SkippedAnalysis("sensitivity", "refused", detail=str(error)))
        return None


def _analyse_decisions(
    fits: FitsByName, seed: int, already_tested: float, warnings: list[SkippedAnalysis]
) -> _DecisionResults:
    """Value rapid tests, then estimate the chance of elimination from the fits by which that is shown.

    Parameters
    ----------
    fits
        The fits that can be projected, best first.
    seed
        The seed of the projections.
    already_tested
        The share of patients who had a rapid test in the fitted years.
    warnings
        The reason for any part that is left out, and so is None in the result, is appended to this.
    """
    try:
        economics = appraise(fits, seed, already_tested, PROJECTION_DRAWS)
    except InputError as error:
        warnings.append(SkippedAnalysis("economics", "refused", detail=str(error)))
        return _DecisionResults()
    sides = _open_and_closed_fits(economics)
    eligible = _eligible_for_elimination({name: fits[name] for name in sides}, warnings)
    elimination = None
    if eligible:
        try:
            elimination = _analyse_elimination(eligible, already_tested)
        except InputError as error:
            warnings.append(SkippedAnalysis("elimination", "refused", detail=str(error)))
    return _DecisionResults(economics, sides, elimination)


def _open_and_closed_fits(economics: Appraisal) -> dict[str, Side]:
    """Name the fits by which decisions are shown, each as ``"open"`` or ``"closed"`` to outside infection.

    They are the pair in the analysis of outside infection, or the first fit alone if there is no such pair.
    """
    if economics.outside_infection:
        pair = economics.outside_infection.sides
        return dict(zip(pair["model"], pair["side"], strict=True))
    first = economics.nhiih.summary.iloc[0]
    return {first["model"]: "open" if first["future"] == "fitted" else "closed"}


def _eligible_for_elimination(fits: FitsByName, warnings: list[SkippedAnalysis]) -> dict[str, Fit]:
    """Return the fits that can give a chance of elimination, and append to `warnings` why others cannot.

    The simulator must follow chains of whole cases. A point estimate is refused too, since its chance
    would be nearly all or nothing.
    """
    eligible = {}
    for name, fit in fits.items():
        if not fit.model.simulator.follows_chains:
            warnings.append(SkippedAnalysis("elimination", "no_chains", name))
        elif is_point_estimate(fit):
            warnings.append(SkippedAnalysis("elimination", "point", name))
        else:
            eligible[name] = fit
    return eligible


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


def _fit_to_split_by_origin(lead: str, economics: Appraisal | None) -> str:
    """Return the name of the fit whose cases the report divides by where they were infected.

    That is the `lead`. But a closed fit has no cases from outside to show, so it gives way to its open
    counterpart in `economics`, unless the evidence is strongly against that.
    """
    outside = economics.outside_infection if economics else None
    if outside is None or outside.support is None or lead not in set(outside.sides["model"]):
        return lead
    if outside.support.favours == "closed" and outside.support.strength == "strong":
        return lead
    return str(outside.sides["model"].iloc[0])
