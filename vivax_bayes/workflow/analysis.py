"""From fits to everything that a report says, leaving out with a reason whatever does not apply."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from vivax_bayes._errors import InputError, VivaxWarning
from vivax_bayes.assessment.checks import check
from vivax_bayes.assessment.comparison import Comparison, compare
from vivax_bayes.economics.ahead.futures import vet
from vivax_bayes.economics.appraisal.overall import appraise, future_for
from vivax_bayes.economics.projection import DRAWS
from vivax_bayes.economics.sensitivity.analysis import sensitivity
from vivax_bayes.forecasting.backtest import FORECASTERS
from vivax_bayes.forecasting.forecast import forecast
from vivax_bayes.inference.result import Fit, labels
from vivax_bayes.inference.samplers import stages
from vivax_bayes.reporting.results import Assessed, Omission, Results
from vivax_bayes.series import Cases
from vivax_bayes.workflow.grading import grades
from vivax_bayes.workflow.season import latest_season

SENSITIVITY_DRAWS = 128
T = TypeVar("T")


def analyse(
    fits: list[Fit], command: str, omissions: Sequence[Omission] = (), progress: bool = False
) -> Results:
    """Check, compare, forecast and project. Nothing warns here, as the report grades each doubt itself.

    Only the fits to the same counts as the first are compared, forecast and projected.
    """
    left_out = list(omissions)

    def attempt(section: Any, work: Callable[[], T]) -> T | None:
        try:
            return work()
        except InputError as error:
            left_out.append(Omission(section, "refused", detail=str(error)))
            return None

    with warnings.catch_warnings(), stages.progress("report" if progress else None) as report:
        warnings.simplefilter("ignore", VivaxWarning)
        report(0, "checks")
        assessed = [_assessed(name, fit) for name, fit in zip(labels(fits), fits, strict=True)]
        peers = [each for each in assessed if _same_counts(each.fit.cases, fits[0].cases)]
        others = [each for each in assessed if each not in peers]
        left_out += [Omission("comparison", "other_counts", each.name) for each in others]

        report(0.1, "comparison")
        rivals = _rivals(peers, left_out)
        comparison = attempt("comparison", lambda: _comparison(rivals)) if rivals else None
        peers = _ranked(peers, comparison)
        valued = _projectable(peers, left_out)
        lead = (valued or peers)[0]
        seed = lead.fit.seed

        report(0.4, "forecast")
        members = _forecasters(lead, peers, left_out)
        future = attempt("forecast", lambda: forecast(_fits(members), seed=seed)) if members else None

        report(0.5, "projection")
        named = {each.name: each.fit for each in valued}
        economics = attempt("economics", lambda: appraise(named, seed)) if valued else None

        report(0.7, "sensitivity")
        varied = economics and attempt(
            "sensitivity",
            lambda: sensitivity(
                lead.fit, future=future_for(lead.fit), draws=SENSITIVITY_DRAWS, among=DRAWS, seed=seed
            ),
        )
        report(1, "")
    return Results(
        fits=[lead, *(each for each in peers + others if each is not lead)],
        season=latest_season(lead.fit.cases),
        comparison=comparison,
        forecast=future,
        forecasters=[each.name for each in members] if future else [],
        economics=economics,
        sensitivity=varied or None,
        omissions=left_out,
        command=command,
    )


def _assessed(name: str, fit: Fit) -> Assessed:
    checks = check(fit)
    return Assessed(name, fit, fit.summary(), checks, grades(checks))


def _fits(group: list[Assessed]) -> list[Fit]:
    return [each.fit for each in group]


def _renamed(table: pd.DataFrame, group: list[Assessed]) -> pd.DataFrame:
    """A table of some of the fits, under the names that they have among all of them."""
    names = {label: each.name for label, each in zip(labels(_fits(group)), group, strict=True)}
    return table.assign(model=table["model"].map(names))


def _same_counts(one: Cases, other: Cases) -> bool:
    return one.periods == other.periods and np.array_equal(one.counts, other.counts, equal_nan=True)


def _rivals(peers: list[Assessed], left_out: list[Omission]) -> list[Assessed]:
    """The fits with a likelihood, if there are two."""
    rivals = [each for each in peers if each.fit.method in ("smc", "mle")]
    left_out += [Omission("comparison", "no_likelihood", each.name) for each in peers if each not in rivals]
    if len(rivals) > 1:
        return rivals
    left_out.append(Omission("comparison", "alone"))
    return []


def _comparison(rivals: list[Assessed]) -> Comparison:
    found = compare(_fits(rivals))
    return replace(found, table=_renamed(found.table, rivals))


def _ranked(peers: list[Assessed], comparison: Comparison | None) -> list[Assessed]:
    """Best first; but posteriors come before their approximations, and those before point estimates."""
    named = {each.name: each for each in peers}
    ranked = [named[name] for name in comparison.table["model"]] if comparison else []
    everyone = ranked + [each for each in peers if each not in ranked]
    return sorted(everyone, key=lambda each: (each.fit.method != "smc", each.fit.method != "abc"))


def _projectable(peers: list[Assessed], left_out: list[Omission]) -> list[Assessed]:
    able = []
    for each in peers:
        try:
            vet(each.fit, each.name)
            able.append(each)
        except InputError:
            soldiers = each.fit.model.simulator.people == "soldiers"
            left_out.append(Omission("economics", "military" if soldiers else "no_mechanism", each.name))
    return able


def _forecasters(lead: Assessed, peers: list[Assessed], left_out: list[Omission]) -> list[Assessed]:
    """The default ensemble; where some of it is absent, the rest of it and the lead fit."""
    if lead.fit.cases.periods.unit != "week":
        left_out.append(Omission("forecast", "not_weekly"))
        return []
    usual = [each for name in FORECASTERS for each in peers if each.name == name]
    return usual if lead in usual or len(usual) == len(FORECASTERS) else [lead, *usual]
