"""Which fit has which role in a report: which are ranked, which leads, and which forecast and project."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from vivax_bayes._errors import InputError
from vivax_bayes.assessment.comparison import Comparison, rank
from vivax_bayes.economics.ahead.futures import check_projectable
from vivax_bayes.forecasting.forecast import ensemble_among
from vivax_bayes.forecasting.timescales import TIMESCALES
from vivax_bayes.inference.result import Fit, label_fits
from vivax_bayes.reporting.results import SkippedAnalysis
from vivax_bayes.series import Cases
from vivax_bayes.specification.studies.file import results_of

FitsByName = Mapping[str, Fit]

# Posteriors come before their approximations, and those before point estimates.
_METHOD_RANKS = {"smc": 0, "abc": 1}


@dataclass(frozen=True, eq=False)
class FitRoles:
    """The names of a report's fits, by the role that each has.

    Attributes
    ----------
    order
        All of them: the lead, then the others of the same counts from best to worst, then the rest.
    comparison
        The ranking of those that can be compared, or None if there is none.
    projected
        Those from which rapid tests are valued, best first.
    forecasters
        The members of the forecast's ensemble.
    warnings
        Each fit or section that is left out of the report, and why.
    """

    order: list[str]
    comparison: Comparison | None
    projected: list[str]
    forecasters: list[str]
    warnings: list[SkippedAnalysis]

    @property
    def lead(self) -> str:
        """The name of the fit that leads the report: the best that can be projected, or else the best."""
        return self.order[0]


def assign_roles(fits: FitsByName) -> FitRoles:
    """Decide which of a report's fits leads it, and which are compared, projected and forecast from.

    Only fits to the same counts as the first get a role. The others are listed last, with a warning. If
    their studies differ, only those with the most are ranked, and they come first for the other roles.
    """
    first = next(iter(fits.values()))
    comparable = {name: fit for name, fit in fits.items() if _same_counts(fit.cases, first.cases)}
    warnings = [
        SkippedAnalysis("comparison", "other_counts", name) for name in fits if name not in comparable
    ]
    best_informed = _with_most_studies(comparable, warnings)
    comparison = _compare(best_informed, warnings)
    less_informed = {name: fit for name, fit in comparable.items() if name not in best_informed}
    ranked = {**_best_first(best_informed, comparison), **_best_first(less_informed, None)}
    projected = _projectable(ranked, warnings)
    lead = projected[0] if projected else next(iter(ranked))
    order = list(dict.fromkeys([lead, *ranked, *fits]))
    if ranked[lead].cases.periods.unit in TIMESCALES:
        forecasters = ensemble_among(ranked, lead)
    else:
        forecasters = []
        warnings.append(SkippedAnalysis("forecast", "yearly"))
    return FitRoles(order, comparison, projected, forecasters, warnings)


def report_names(fits: FitsByName) -> dict[str, str]:
    """Map the label that each fit gets when only these are analysed to its name in the whole report.

    The two can differ, since a label such as ``renewal #2`` depends on which other fits are beside it.
    """
    return dict(zip(label_fits(list(fits.values())), fits, strict=True))


def _same_counts(one: Cases, other: Cases) -> bool:
    """Return whether two series have the same periods and the same counts, missing ones included."""
    return one.periods == other.periods and np.array_equal(one.counts, other.counts, equal_nan=True)


def _with_most_studies(fits: FitsByName, warnings: list[SkippedAnalysis]) -> FitsByName:
    """Return the first fit that has the most studies, with all that have the same ones, in their order.

    The evidence of any others is of different data, so they are named in one addition to `warnings`.
    """
    fullest = max((results_of(fit.studies) for fit in fits.values()), key=len)
    others = [name for name, fit in fits.items() if results_of(fit.studies) != fullest]
    if others:
        warnings.append(SkippedAnalysis("comparison", "other_studies", ", ".join(others)))
    return {name: fit for name, fit in fits.items() if name not in others}


def _compare(fits: FitsByName, warnings: list[SkippedAnalysis]) -> Comparison | None:
    """Rank those of some fits to the same counts that have a likelihood, under their names in the report.

    Returns None if fewer than two have one, or if they cannot be ranked. The reason for that, and each
    fit without a likelihood, is appended to `warnings`.
    """
    rivals = {name: fit for name, fit in fits.items() if fit.method in ("smc", "mle")}
    warnings.extend(
        SkippedAnalysis("comparison", "no_likelihood", name) for name in fits if name not in rivals
    )
    if len(rivals) < 2:
        warnings.append(SkippedAnalysis("comparison", "alone"))
        return None
    try:
        comparison = rank(list(rivals.values()))
    except InputError as error:
        warnings.append(SkippedAnalysis("comparison", "refused", detail=str(error)))
        return None
    table = comparison.table
    return replace(comparison, table=table.assign(model=table["model"].map(report_names(rivals))))


def _best_first(fits: FitsByName, comparison: Comparison | None) -> FitsByName:
    """Return the fits sorted by method (SMC, then ABC, then others), and within that as they were ranked."""
    ranked_names = list(comparison.table["model"]) if comparison else []
    names = dict.fromkeys([*ranked_names, *fits])
    order = sorted(names, key=lambda name: _METHOD_RANKS.get(fits[name].method, len(_METHOD_RANKS)))
    return {name: fits[name] for name in order}


def _projectable(fits: FitsByName, warnings: list[SkippedAnalysis]) -> list[str]:
    """Return the names of the fits that can value rapid tests, and append to `warnings` why others cannot."""
    names = []
    for name, fit in fits.items():
        try:
            check_projectable(fit, name)
        except InputError:
            reason = "military" if fit.model.simulator.people == "soldiers" else "no_mechanism"
            warnings.append(SkippedAnalysis("economics", reason, name))
        else:
            names.append(name)
    return names
