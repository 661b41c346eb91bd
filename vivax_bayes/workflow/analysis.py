"""From fits to everything that a report says, leaving out with a reason whatever does not apply."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from vivax_bayes._errors import InputError, VivaxWarning
from vivax_bayes._threads import side_by_side
from vivax_bayes.assessment.checks import check
from vivax_bayes.economics.appraisal.overall import Appraisal, appraise, future_for
from vivax_bayes.economics.elimination.chances import eliminate, goal_year
from vivax_bayes.economics.sensitivity.analysis import sensitivity
from vivax_bayes.economics.verdict import verdict
from vivax_bayes.forecasting.forecast import forecast
from vivax_bayes.inference.result import Fit, is_point, labels
from vivax_bayes.inference.samplers import stages
from vivax_bayes.reporting.results import Assessed, Ending, Omission, Results, Side
from vivax_bayes.workflow.casting import Cast, cast
from vivax_bayes.workflow.grading import grades
from vivax_bayes.workflow.season import latest_season, split_by_origin

PROJECTION_DRAWS, SENSITIVITY_DRAWS, ELIMINATION_DRAWS = 1000, 128, 200
T = TypeVar("T")


def analyse(
    fits: list[Fit],
    command: str,
    omissions: Sequence[Omission] = (),
    progress: bool = False,
    already_tested: float = 0.0,
) -> Results:
    """Check, compare, forecast and project. Nothing warns here, as the report grades each doubt itself.

    Only the fits to the same counts as the first are compared, forecast and projected.
    """
    named = dict(zip(labels(fits), fits, strict=True))
    with warnings.catch_warnings(), stages.progress("report" if progress else None) as report:
        warnings.simplefilter("ignore", VivaxWarning)
        report(0, "comparison")
        roles = cast(named)
        left_out, lead = [*omissions, *roles.omissions], named[roles.lead]

        def attempt(section: Any, work: Callable[[], T]) -> T | None:
            try:
                return work()
            except InputError as error:
                left_out.append(Omission(section, "refused", detail=str(error)))
                return None

        def decisions() -> tuple[Appraisal | None, dict[str, Side], Ending | None]:
            valued = {name: named[name] for name in roles.valued}
            found = attempt(
                "economics", lambda: appraise(valued, lead.seed, already_tested, PROJECTION_DRAWS)
            )
            sides = _sides(found)
            able = _for_elimination({name: named[name] for name in sides}, left_out)
            ending = attempt("elimination", lambda: _ending(able, already_tested)) if able else None
            return found, sides, ending

        def varied() -> Any:
            size: dict[str, Any] = {"draws": SENSITIVITY_DRAWS, "among": PROJECTION_DRAWS, "seed": lead.seed}
            return sensitivity(
                lead, future=future_for(lead), already_tested=already_tested, brief=True, **size
            )

        jobs: dict[Any, Callable[[], Any]] = {}
        if roles.valued:
            jobs |= {"economics": decisions, "sensitivity": partial(attempt, "sensitivity", varied)}
        if members := [named[name] for name in roles.forecasters]:
            jobs["forecast"] = partial(attempt, "forecast", lambda: forecast(members, seed=lead.seed))
        jobs |= {("checks", name): partial(_assessed, name, named[name]) for name in roles.order}
        report(0.2, "checks, forecast and projections")
        done = dict(zip(jobs, side_by_side(lambda job: job(), list(jobs.values())), strict=True))
        economics, sides, ending = done.get("economics", (None, {}, None))
        shown = _to_split(roles, economics)
        split = split_by_origin(shown, named[shown])
        report(1, "")
    return Results(
        fits=[done["checks", name] for name in roles.order],
        season=latest_season(lead.cases),
        split=split,
        comparison=roles.comparison,
        forecast=done.get("forecast"),
        forecasters=roles.forecasters if done.get("forecast") else [],
        economics=economics,
        sides=sides,
        sensitivity=done.get("sensitivity") if economics else None,
        elimination=ending,
        omissions=left_out,
        command=command,
    )


def _assessed(name: str, fit: Fit) -> Assessed:
    checks = check(fit)
    return Assessed(name, fit, checks, grades(checks))


def _sides(found: Appraisal | None) -> dict[str, Side]:
    """The two fits of the question about outside infection; or, where there is no such pair, the first."""
    if found is None:
        return {}
    if found.question:
        return dict(zip(found.question.sides["model"], found.question.sides["side"], strict=True))
    first = found.nhiih.summary.iloc[0]
    return {first["model"]: "open" if first["future"] == "fitted" else "closed"}


def _for_elimination(fits: Mapping[str, Fit], left_out: list[Omission]) -> dict[str, Fit]:
    """One best fit would give a chance that is nearly all or nothing, so it gives none."""
    able = {}
    for name, fit in fits.items():
        if not fit.model.simulator.follows_chains:
            left_out.append(Omission("elimination", "no_chains", name))
        elif is_point(fit):
            left_out.append(Omission("elimination", "point", name))
        else:
            able[name] = fit
    return able


def _ending(fits: Mapping[str, Fit], already_tested: float) -> Ending:
    first = next(iter(fits.values()))
    found = eliminate(
        list(fits.values()),
        by=goal_year(first),
        future="steady",
        already_tested=already_tested,
        draws=ELIMINATION_DRAWS,
        seed=first.seed,
    )
    names = dict(zip(labels(list(fits.values())), fits, strict=True))
    summary, yearly = (
        table.assign(model=table["model"].map(names)) for table in (found.summary, found.yearly)
    )
    unchanged = summary.groupby("model", sort=False).head(1)
    return Ending(found.by, found.last_year, found.draws, summary, yearly, verdict(unchanged["probability"]))


def _to_split(roles: Cast, economics: Appraisal | None) -> str:
    """A closed fit has no cases from outside to show, so it gives way to an open one not ruled out."""
    question = economics.question if economics else None
    if question is None or question.support is None or roles.lead not in set(question.sides["model"]):
        return roles.lead
    ruled_out = (question.support.favours, question.support.strength) == ("closed", "strong")
    return roles.lead if ruled_out else str(question.sides["model"].iloc[0])
