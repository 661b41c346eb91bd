"""From fits to everything that a report says, leaving out with a reason whatever does not apply."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import call
from typing import Any
from warnings import catch_warnings

from vivax_bayes._errors import InputError, VivaxWarning
from vivax_bayes._forking import map_on_cores
from vivax_bayes.assessment.checks import check
from vivax_bayes.forecasting.forecast import Forecast, forecast
from vivax_bayes.inference.result import Fit, label_fits
from vivax_bayes.inference.samplers.progress import progress_bar
from vivax_bayes.reporting.results import Decision, ReportResults, SkippedAnalysis
from vivax_bayes.workflow.decision.maker import DecisionMaker
from vivax_bayes.workflow.provenance import Provenance
from vivax_bayes.workflow.roles import assign_roles
from vivax_bayes.workflow.season import latest_season, split_by_origin
from vivax_bayes.workflow.severity import assess

# Shares of the progress bar. They are rough guesses, which affect nothing else.
_PROGRESS_AFTER_COMPARISON = 0.2
_PROGRESS_AFTER_FORECAST = 0.4


def analyse(
    fits: list[Fit],
    provenance: Provenance | None = None,
    warnings: Sequence[SkippedAnalysis] = (),
    progress: bool = False,
    decision_maker: DecisionMaker | None = None,
) -> ReportResults:
    """Check, compare, forecast and project some fits, to get everything that a report says.

    No `VivaxWarning` is issued here, as the report states each problem itself, with its severity.

    Parameters
    ----------
    fits
        All are checked. Only those of the same counts as the first are compared, forecast and projected.
    provenance
        What the report gives as the way to make it again.
    warnings
        What is already known to be left out of the report, such as models that were not fitted.
    progress
        Whether to draw a progress bar on standard error.
    decision_maker
        The settings of the decision, and where an earlier one is kept. The default has none of either.

    Returns
    -------
    ReportResults
        A part that does not apply to these fits is None, and the reason is recorded.
    """
    provenance = provenance or Provenance()
    decision_maker = decision_maker or DecisionMaker()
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
        if roles.forecasters:
            members = [fits_by_name[name] for name in roles.forecasters]
            jobs["forecast"] = partial(_forecast_ensemble, members, lead.seed)
        for name in roles.order:
            jobs["checks", name] = partial(check, fits_by_name[name])
        show_progress(_PROGRESS_AFTER_COMPARISON, "checks and forecast")
        outcomes = dict(zip(jobs, map_on_cores(call, list(jobs.values())), strict=True))
        if isinstance(outcomes.get("forecast"), SkippedAnalysis):
            warnings.append(outcomes.pop("forecast"))
        assessed = [assess(name, fits_by_name[name], outcomes["checks", name]) for name in roles.order]

        projected = {name: fits_by_name[name] for name in roles.projected}
        show_step = partial(show_progress, _PROGRESS_AFTER_FORECAST)
        decision = decision_maker.decide(projected, assessed, show_step)
        split_name = _fit_to_split_by_origin(roles.lead, decision)
        split = split_by_origin(split_name, fits_by_name[split_name])
        show_progress(1, "")
    return ReportResults(
        fits=assessed,
        season=latest_season(lead.cases),
        split=split,
        comparison=roles.comparison,
        forecast=outcomes.get("forecast"),
        forecasters=roles.forecasters if outcomes.get("forecast") else [],
        decision=decision,
        skipped=[
            replace(skipped, detail=provenance.hide_folders(skipped.detail))
            for skipped in [*warnings, *decision.skipped]
        ],
        command=provenance.command,
        checksums=provenance.checksums,
    )


def _forecast_ensemble(members: list[Fit], seed: int) -> Forecast | SkippedAnalysis:
    """Forecast from some fits in equal shares, or else say why they cannot."""
    try:
        return forecast(members, seed=seed)
    except InputError as error:
        return SkippedAnalysis("forecast", "refused", detail=str(error))


def _fit_to_split_by_origin(lead: str, decision: Decision) -> str:
    """Return the name of the fit whose cases the report divides by where they were infected.

    That is the `lead`. But a closed fit has no cases from outside to show, so it gives way to its open
    counterpart in the `decision`, unless the evidence is strongly against that.
    """
    outside = decision.economics.outside_infection if decision.economics else None
    if outside is None or outside.support is None or lead not in set(outside.sides["model"]):
        return lead
    if outside.support.favours == "closed" and outside.support.strength == "strong":
        return lead
    return str(outside.sides["model"].iloc[0])
