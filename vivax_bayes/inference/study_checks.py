"""Whether a study that a user gives can inform a model, which is checked before any fitting."""

from collections.abc import Sequence

import numpy as np

from vivax_bayes._errors import InputError, warn
from vivax_bayes.specification.problem import Problem
from vivax_bayes.specification.studies.file import Study, place_of
from vivax_bayes.specification.studies.likelihoods import SCALE_RANGES, to_scale

_PRIOR_DRAWS = 32  # each may cost a solve; a quantity that is the same in so many is a constant
_MAX_ARM_RATIO = 2.0  # of an interval's two arms on its scale; beyond it a normal error describes it badly


def with_applicable_studies(problem: Problem, studies: Sequence[Study]) -> Problem:
    """Return a problem with those of some studies that its model can learn from, in its years.

    It serves for a rival model, and for a series that has been cut short.
    """
    return problem.with_studies([study for study in studies if objection_to(study, problem) is None])


def objection_to(study: Study, problem: Problem) -> InputError | None:
    """Give the error that says why a problem's model cannot learn from a study, or None if it can."""
    try:
        _check_informative(problem.with_studies([study]))
    except InputError as error:
        return error
    return None


def with_checked_studies(problem: Problem, studies: Sequence[Study]) -> Problem:
    """Return a problem with these studies, or raise `InputError` if its model cannot learn from one.

    A warning is issued for an interval that is far from symmetric on its study's scale.
    """
    if not studies:
        return problem
    joined = problem.with_studies(studies)
    _check_informative(joined)
    warn_of_lopsided_intervals([joined])
    return joined


def warn_of_lopsided_intervals(problems: Sequence[Problem]) -> None:
    """Warn, once for each study of some problems, if its interval is far from symmetric on its scale."""
    with_studies = [problem for problem in problems if problem.studies]
    terms = {term.study: term for problem in with_studies for term in problem.study_terms.terms}
    for study, term in terms.items():
        if study.estimate is None:
            continue
        arms = np.diff(to_scale(np.array([study.lower, study.estimate, study.upper]), term.scale))
        if arms.max() > _MAX_ARM_RATIO * arms.min():
            warn(
                f"{place_of(study)}: its interval is lopsided on the {term.scale} scale, where it is taken "
                "as symmetric about the estimate. Check it, or choose another scale."
            )


def check_method(problem: Problem, method: str) -> None:
    """Raise `InputError` if `method` cannot fit a problem's studies together with its counts."""
    if problem.studies and method == "least-squares":
        raise InputError("Least squares cannot weigh studies against counts. Use --method smc, abc or mle.")
    for study in problem.studies:
        if method == "mle" and study.variable in problem.model.pooling:
            raise InputError(
                f"{place_of(study)}: {study.variable} is part of a prior, which maximum likelihood does not "
                "estimate. Use --method smc or abc."
            )


def _check_informative(problem: Problem) -> None:
    """Raise `InputError` if, under a problem's prior, a study's quantity is a constant or off its scale."""
    terms = problem.study_terms
    measured = terms.measured(problem.space.draw(_PRIOR_DRAWS, np.random.default_rng(0)))
    for term, draws in zip(terms.terms, measured.T, strict=True):
        study = term.study
        distinct = np.unique(draws[np.isfinite(draws)])
        if distinct.size == 1:
            raise InputError(
                f"{place_of(study)}: {study.quantity} is always {distinct[0]:g} in {problem.model.name}, so "
                "the study cannot inform it. Choose a model that estimates it, or remove the study."
            )
        least, greatest = SCALE_RANGES[term.scale]
        if ((distinct < least) | (distinct > greatest)).any():
            raise InputError(
                f"{place_of(study)}: {study.quantity} has values that the {term.scale} scale cannot hold. "
                'Give estimate, lower and upper, with scale = "linear".'
            )
