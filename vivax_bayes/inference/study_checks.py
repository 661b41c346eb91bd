"""Whether a study that a user gives can inform a model, which is checked before any fitting."""

from collections.abc import Sequence

import numpy as np

from vivax_bayes._errors import InputError, warn
from vivax_bayes.specification.problem import Problem
from vivax_bayes.specification.studies.file import Study, place_of
from vivax_bayes.specification.studies.likelihoods import to_scale

_PRIOR_DRAWS = 32  # each may cost a solve; a quantity that is the same in so many is a constant
_MAX_ARM_RATIO = 2.0  # of an interval's two arms on its scale; beyond it a normal error describes it badly


def with_checked_studies(problem: Problem, studies: Sequence[Study]) -> Problem:
    """Return a problem with these studies, or raise `InputError` if its model cannot learn from one.

    A warning is issued for an interval that is far from symmetric on its study's scale.
    """
    if not studies:
        return problem
    joined = problem.with_studies(studies)
    terms = joined.study_terms
    measured = terms.measured(joined.space.draw(_PRIOR_DRAWS, np.random.default_rng(0)))
    for term, draws in zip(terms.terms, measured.T, strict=True):
        study = term.study
        distinct = np.unique(draws[np.isfinite(draws)])
        if distinct.size == 1:
            raise InputError(
                f"{place_of(study)}: {study.quantity} is always {distinct[0]:g} in {problem.model.name}, so "
                "the study cannot inform it. Choose a model that estimates it, or remove the study."
            )
        if term.scale != "linear" and (
            (distinct < 0).any() or (term.scale == "logit" and (distinct > 1).any())
        ):
            raise InputError(
                f"{place_of(study)}: {study.quantity} has values that the {term.scale} scale cannot hold. "
                'Give estimate, lower and upper, with scale = "linear".'
            )
        if study.estimate is not None:
            arms = np.diff(to_scale(np.array([study.lower, study.estimate, study.upper]), term.scale))
            if arms.max() > _MAX_ARM_RATIO * arms.min():
                warn(
                    f"{place_of(study)}: its interval is lopsided on the {term.scale} scale, where it is "
                    "taken as symmetric about the estimate. Check it, or choose another scale."
                )
    return joined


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
