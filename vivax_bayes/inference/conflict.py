"""How far each study conflicts with the counts and the other studies.

This is a cross-validatory p-value (Marshall & Spiegelhalter 2007; Presanis, Ohlssen, Spiegelhalter & De
Angelis 2013): the study's result is set against its prediction from everything else. A study pulls the
posterior towards itself, so the prediction needs the posterior without it. Importance sampling gives that
for a weak study. For any other the draws never go where that posterior is, and the p-value would come out
too large, so the model is fitted again without the study.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import softmax

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import log
from vivax_bayes.specification.problem import Problem
from vivax_bayes.specification.studies.file import Study
from vivax_bayes.specification.studies.likelihoods import to_scale
from vivax_bayes.specification.studies.terms import StudyTerm
from vivax_bayes.transmission.simulator import Values

CONFLICT_LEVEL = 0.05  # a lower p-value is flagged, as one sound study in twenty will be
LEAST_P_SHOWN = 0.001  # a smaller p-value rests on the last few draws, so only its smallness is known
_MAX_PRECISION_SHARE = 0.3  # of the posterior's precision; from a half, the weights have no finite variance
_MIN_ESS_SHARE = 0.4  # of the draws; lower shares are themselves poorly estimated
_MAX_PARETO_K = 0.7  # the usual limit, above which importance sampling cannot be trusted


class Conflict(NamedTuple):
    """One study beside what the counts and the other studies say. A point estimate leaves the numbers NaN.

    Attributes
    ----------
    conflict_p
        The two-sided chance of a result as extreme as the study's.
    without, without_lower, without_upper
        The posterior median and 95% interval of the study's quantity, without that study.
    found_by
        How the posterior without the study was found.
    """

    conflict_p: float = np.nan
    without: float = np.nan
    without_lower: float = np.nan
    without_upper: float = np.nan
    found_by: Literal["reweighting", "refitting", ""] = ""


def find_conflicts(problem: Problem, values: Values, refit: Callable[[Problem], Values]) -> list[Conflict]:
    """Set each of a problem's studies against its prediction from the counts and the other studies.

    Parameters
    ----------
    problem
        A problem with at least one study.
    values
        Draws from its posterior.
    refit
        Gives draws from the posterior of another problem.
    """
    terms = problem.study_terms
    on_scale = terms.on_scale(values)
    log_likelihood = terms.pointwise(on_scale)
    precision_shares = terms.information(on_scale).mean(axis=0) * on_scale.var(axis=0)
    measured = terms.measured(values)
    conflicts = []
    for index, term in enumerate(terms.terms):
        if precision_shares[index] < _MAX_PRECISION_SHARE and _can_be_reweighted(log_likelihood[:, index]):
            weights = softmax(-log_likelihood[:, index])
            conflict = _conflict(term, measured[:, index], weights)._replace(found_by="reweighting")
        else:
            log.info(
                "Fitting %s without '%s', to test it against the rest.", problem.model.name, term.study.name
            )
            others = [study for study in problem.studies if study is not term.study]
            draws = terms.measured(refit(problem.with_studies(others)))[:, index]
            conflict = _conflict(term, draws, np.ones(draws.size))._replace(found_by="refitting")
        conflicts.append(conflict)
    return conflicts


def format_p(conflict_p: float) -> str:
    """Write a p-value to two figures, or as ``< 0.001`` if it is smaller than that."""
    return f"< {LEAST_P_SHOWN}" if conflict_p < LEAST_P_SHOWN else f"{conflict_p:.2g}"


def describe_conflict(study: Study, conflict: Conflict) -> str:
    """Say in a sentence or two what a study found, and whether the rest of the evidence agrees."""
    result = f"{study.events:,} of {study.trials:,}" if study.trials else f"{study.estimate:g}"
    opening = f"The study '{study.name}' ({study.quantity}: {result})"
    if np.isnan(conflict.conflict_p):
        return f"{opening} is included. One best fit cannot test it for conflict."
    p_value = f"conflict_p {format_p(conflict.conflict_p)}"
    if conflict.conflict_p >= CONFLICT_LEVEL:
        return f"{opening} shows no conflict with the other evidence ({p_value})."
    return (
        f"{opening} CONFLICTS with the other evidence ({p_value}). Without the study, "
        f"{study.quantity} is {conflict.without:.3g} "
        f"({conflict.without_lower:.3g} to {conflict.without_upper:.3g}). The fit is a compromise."
    )


def _can_be_reweighted(log_likelihood: Floats) -> bool:
    """Say whether importance sampling can take out a study with these log-likelihoods, of shape (draws,)."""
    from arviz_stats.base import array_stats

    weights = softmax(-log_likelihood)
    if not 1 / (weights @ weights) >= _MIN_ESS_SHARE * weights.size:  # true for NaN too
        return False
    try:
        with np.errstate(all="ignore"):
            _, pareto_k = array_stats.psislw(log_likelihood)
    except ValueError:  # the tail's weights are all equal, or too few to fit
        return False
    return bool(pareto_k < _MAX_PARETO_K)


def _conflict(term: StudyTerm, draws: Floats, weights: Floats) -> Conflict:
    """Set a study against weighted draws of its quantity from the posterior without it, (draws,) each."""
    solved = ~np.isnan(draws)
    draws = draws[solved]
    weights = weights[solved] / weights[solved].sum()
    tails = term.result.tails(to_scale(draws, term.scale)) @ weights
    median, lower, upper = np.quantile(draws, [0.5, 0.025, 0.975], weights=weights, method="inverted_cdf")
    return Conflict(min(2 * float(tails.min()), 1.0), float(median), float(lower), float(upper))
