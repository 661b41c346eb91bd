"""Turning a sample of one posterior into a sample of the next, by the cheapest way that works."""

from dataclasses import replace
from typing import NamedTuple

from vivax_bayes.inference import fitting
from vivax_bayes.inference.convergence import MAX_EVIDENCE_SD
from vivax_bayes.inference.jobs import stream_key
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.reweighting import reweight
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.specification.priors import ANY_YEAR
from vivax_bayes.specification.problem import Problem
from vivax_bayes.specification.studies.file import results_of


class UpdatedSample(NamedTuple):
    """A posterior sample for new counts.

    Attributes
    ----------
    sample
        The draws.
    refit_reason
        Why they had to be drawn afresh from the prior, or "" if the old particles were carried over.
    """

    sample: Sample
    refit_reason: str


def carry_or_refit(
    old: Problem, sample: Sample, new: Problem, driver: Driver, method: str = "smc"
) -> UpdatedSample:
    """Turn a posterior `sample` of the problem `old` into one of `new`, by the cheapest way that works.

    It tries importance reweighting, then SMC from the old particles, and last a fresh fit from the prior
    by `method`. `driver` gives the seed and the size and number of the runs.

    Returns
    -------
    UpdatedSample
        The new sample, and the reason for a fresh fit, or "" if there was none.
    """
    reason = _obstacle_to_carrying(old, new, method)
    if not reason:
        carried_sample = try_reweighting(old, sample, new, driver) or _temper(old, sample, new, driver)
        if carried_sample is not None:
            return UpdatedSample(carried_sample, "")
        reason = (
            "the new counts are far from what the old fit allowed, so too few of its particles were of use"
        )
    return UpdatedSample(fitting.sample(new, driver, method), reason)


def try_reweighting(
    old: Problem, sample: Sample, new: Problem, driver: Driver, method: str = "smc"
) -> Sample | None:
    """Take only the first way of `carry_or_refit`, which needs no sampler; None if that will not do."""
    if _obstacle_to_carrying(old, new, method):
        return None
    return reweight(old, sample, new, replace(driver, job=(stream_key(new),)))


def _obstacle_to_carrying(old: Problem, new: Problem, method: str) -> str:
    """Say why no sample of the problem `old`, drawn by `method`, can serve for `new`; or else give ""."""
    if method != "smc":
        return f"a fit by {method} cannot be updated step by step"
    if results_of(new.studies) != results_of(old.studies):
        return "the studies changed"
    if new.space.size < old.space.size:
        return "the series lost periods that had parameters of their own"
    if adds_candidate_year(old, new):
        return "a new year adds a candidate for the change year"
    return ""


def _temper(old: Problem, sample: Sample, new: Problem, driver: Driver) -> Sample | None:
    """Move an SMC `sample` of the problem `old` to the posterior of `new`; None if its particles degenerate.

    The tempered sample is rejected if the SD of its log evidence between runs is above both the usual limit
    and twice the old sample's.
    """
    from vivax_bayes.inference.samplers import smc  # which an ordinary week can do without

    fresh_streams = replace(driver, job=(len(new.cases.periods), int(sample.stats["solves"].sum())))
    tempered = smc.carry(old, sample, new, fresh_streams)
    if tempered is None or tempered.evidence[1] > max(MAX_EVIDENCE_SD, 2 * sample.evidence[1]):
        return None
    return tempered


def adds_candidate_year(old: Problem, new: Problem) -> bool:
    """Say whether the model has a prior over its years, and `new` ends in a different year from `old`."""
    old_last_year = old.cases.periods.year[old.scored][-1]
    new_last_year = new.cases.periods.year[new.scored][-1]
    has_year_prior = any(prior.distribution == ANY_YEAR for prior in new.model.priors.values())
    return new_last_year != old_last_year and has_year_prior
