"""The posterior under each of some other priors, by reweighting where that is sound and else by refitting.

Reweighting is sound if it leaves enough effective draws and the weights have no heavy tail. If it is not,
the model is fitted once more, under priors wide enough to cover the variants, and those draws join the
fit's. A variant that is still not covered gets a fit of its own.

The fit's draws are never tempered to another prior. Where reweighting fails, that prior has a tail which
they have not reached, and moves that are tuned to them seem to mix well long before they fill it.
"""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes._forking import on_another_core
from vivax_bayes.assessment.priors.importance import (
    PooledDraws,
    PosteriorDraws,
    concatenate,
    effective_size,
    pareto_k,
)
from vivax_bayes.assessment.priors.variants import (
    PriorVariant,
    covering_variant,
    no_change,
    with_priors,
)
from vivax_bayes.inference import fitting
from vivax_bayes.inference.convergence import r_hat_and_ess
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.result import Fit, problem_of, sample_of
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.warming_up import import_sampler
from vivax_bayes.transmission.simulator import Values, batch_size

VariantMethod = Literal["fit", "reweighted", "refitted", "failed"]

MAX_PARETO_K = 0.7  # Vehtari et al. (2024): with a heavier tail, importance sampling does not converge
_MIN_ESS = 200  # effective draws; a median then has a Monte Carlo error of about 0.09 posterior SDs
_MIN_ESS_SHARE = 0.25  # of a small fit's own effective draws, where that is fewer
_RUNS = 2  # the fewest whose agreement can be checked
_PARTICLES = 250  # in each run; fewer tune the moves so badly that a fit takes longer
_RETRY_FACTOR = 4  # on the particles, for a second try if the runs disagree
_MAX_R_HAT = 1.15  # the worst of some 60 columns; runs of this size show up to 1.05 by chance
_JOB = 21  # sets these random streams apart from those of a fit and of a comparison
_NO_REFIT = "reweighting cannot give it, and the model was not fitted again"
_DISAGREE = "the runs of its fit disagree, so its figures are rough"
_TOO_FEW = "too few draws reach this prior, and no model file can state it for a fit of its own"


class VariantPosterior(NamedTuple):
    """The posterior under one variant.

    Attributes
    ----------
    variant, method
        The prior, and how its posterior was found.
    weights
        Those of all the `VariantDraws`, which sum to 1. They are zeros if the method is ``"failed"``.
    pareto_k
        The shape of their tail, or NaN if no draw was reweighted.
    reason
        Why it failed, or why it is less sure than the others; or else empty.
    """

    variant: PriorVariant
    method: VariantMethod
    weights: Floats
    pareto_k: float = np.nan
    reason: str = ""


@dataclass(frozen=True, eq=False)
class VariantDraws:
    """One set of draws, with weights that give the posterior under each variant.

    Attributes
    ----------
    fitted, added
        The fit's draws, and those that were sampled here, if any. The weights run over both, in that order.
    worth
        The share of an independent draw that each is worth. Shape (draws,).
    posteriors
        One for every variant, in the order in which they were given.
    """

    fitted: Values
    added: Values | None
    worth: Floats
    posteriors: list[VariantPosterior]


class _AssessedSample(NamedTuple):
    """A sampler's draws, their effective number, and any doubt about them in words."""

    values: Values
    ess: float
    doubt: str


def posteriors_under(
    fit: Fit, variants: list[PriorVariant], draws: int, seed: int, refit: bool = True
) -> VariantDraws:
    """Find the posterior of a fit's model under each of some priors.

    Parameters
    ----------
    fit
        A fit by SMC or ABC.
    variants
        The priors. Each has a posterior in the result, if only a failed one that says why.
    draws
        How many evenly spaced draws to take from the fit. They repeat if it has fewer.
    seed
        The seed of any new sampling.
    refit
        Whether to fit again where reweighting will not do. If not, such a variant fails.
    """
    sample = sample_of(fit)
    fitted = PosteriorDraws(
        evenly_spaced_draws(sample.values, draws), min(_assess(sample).ess, draws), no_change
    )
    needed = min(_MIN_ESS, _MIN_ESS_SHARE * fitted.ess)
    samples = [fitted]
    pool = PooledDraws(samples)
    reasons = {variant: variant.refusal for variant in variants}
    beyond_fit = [each for each in variants if not each.refusal and not _is_sound(each, pool, needed)]

    # No weights can reach some priors, so their fits need not wait to see what a covering fit reaches.
    unreachable = [each for each in beyond_fit if refit and each.priors and each.log_ratio is None]
    reachable = [each for each in beyond_fit if each not in unreachable]

    def try_refits(chosen: list[PriorVariant]) -> list[_AssessedSample | InputError]:
        """Give each of the `chosen` variants a fit of its own, or else the error that prevents one."""
        return [_try_refit(fit, variant, seed, job=variants.index(variant)) for variant in chosen]

    if beyond_fit and refit:
        import_sampler()
    elsewhere = on_another_core if unreachable else nullcontext
    with elsewhere(partial(try_refits, unreachable)) as of_unreachable:
        # Two ABC fits stop at different tolerances, so their draws have no likelihood in common to pool by.
        covering = covering_variant(fit) if refit and fit.method == "smc" else None
        if covering and covering.log_ratio and any(each.log_ratio for each in beyond_fit):
            new = _try_refit(fit, covering, seed, job=0)
            # If that fails, each variant is fitted alone, and gives its own reason if that fails too.
            if not isinstance(new, InputError) and not new.doubt:
                samples.append(PosteriorDraws(new.values, new.ess, covering.log_ratio))
                pool = PooledDraws(samples)
        uncovered = [each for each in reachable if not _is_sound(each, pool, needed)]
        to_fit = [each for each in uncovered if refit and each.priors]
        outcomes = dict(zip([*to_fit, *unreachable], try_refits(to_fit) + of_unreachable(), strict=True))

    reasons |= {each: _TOO_FEW if refit else _NO_REFIT for each in uncovered if each not in to_fit}
    own_fits: dict[PriorVariant, _AssessedSample] = {}
    for variant, outcome in outcomes.items():
        if isinstance(outcome, InputError):
            reasons[variant] = str(outcome)
        else:
            own_fits[variant] = outcome

    own_sizes = [batch_size(new.values) for new in own_fits.values()]
    owners = np.repeat([-1, *map(variants.index, own_fits)], [pool.worth.size, *own_sizes])
    own_worth = np.repeat([new.ess / batch_size(new.values) for new in own_fits.values()], own_sizes)
    worth = np.concatenate([pool.worth, own_worth])
    posteriors = []
    for index, variant in enumerate(variants):
        weights = np.zeros(owners.size)
        if reasons[variant]:
            posteriors.append(VariantPosterior(variant, "failed", weights, reason=reasons[variant]))
        elif variant.kind == "fitted":
            weights[:draws] = 1 / draws
            posteriors.append(VariantPosterior(variant, "fit", weights))
        elif variant in own_fits:
            weights[owners == index] = 1 / batch_size(own_fits[variant].values)
            posteriors.append(VariantPosterior(variant, "refitted", weights, reason=own_fits[variant].doubt))
        else:
            assert variant.log_ratio
            weights[: pool.worth.size] = pool.weights(variant.log_ratio)
            method: VariantMethod = "refitted" if variant in beyond_fit else "reweighted"
            posteriors.append(VariantPosterior(variant, method, weights, pareto_k(weights, worth)))
    added = [each.values for each in samples[1:]] + [each.values for each in own_fits.values()]
    return VariantDraws(fitted.values, concatenate(added) if added else None, worth, posteriors)


def _is_sound(variant: PriorVariant, pool: PooledDraws, needed: float) -> bool:
    """Say whether reweighting to a variant leaves the `needed` effective draws, and has no heavy tail."""
    if variant.log_ratio is None:
        return False
    weights = pool.weights(variant.log_ratio)
    return effective_size(weights, pool.worth) >= needed and pareto_k(weights, pool.worth) <= MAX_PARETO_K


def _try_refit(fit: Fit, variant: PriorVariant, seed: int, job: int) -> _AssessedSample | InputError:
    """Return what `_refit` does, or the `InputError` that it raises."""
    try:
        return _refit(fit, variant, seed, job)
    except InputError as error:
        return error


def _refit(fit: Fit, variant: PriorVariant, seed: int, job: int) -> _AssessedSample:
    """Fit a model afresh under a variant's priors, by the fit's own method, or raise `InputError`.

    SMC gets two small runs, and larger ones if those disagree. ABC gets the fit's own size and
    number of simulations, which give about its own tolerance. `job` sets the random streams apart from those
    of the other refits.
    """
    problem = with_priors(problem_of(fit), variant.priors)
    if fit.method == "abc":
        diagnostics = fit.diagnostics
        driver = Driver(seed, diagnostics.draws // diagnostics.runs, diagnostics.runs, job=(_JOB, job))
        return _assess(fitting.sample(problem, driver, "abc", diagnostics.solves))
    new = _assess(fitting.sample(problem, Driver(seed, _PARTICLES, _RUNS, job=(_JOB, job)), "smc"))
    if new.doubt:
        driver = Driver(seed, _RETRY_FACTOR * _PARTICLES, _RUNS, job=(_JOB, job))
        return _assess(fitting.sample(problem, driver, "smc"))
    return new


def _assess(sample: Sample) -> _AssessedSample:
    """Give a sample's draws, their median effective size over the unknowns, and a doubt if runs disagree."""
    columns = np.column_stack(list(sample.values.values()))
    r_hat, ess = r_hat_and_ess(columns.T.reshape(columns.shape[1], sample.runs, -1))
    doubt = _DISAGREE if np.fmax.reduce(r_hat) > _MAX_R_HAT else ""
    return _AssessedSample(sample.values, float(np.fmin(np.nanmedian(ess), len(columns))), doubt)
