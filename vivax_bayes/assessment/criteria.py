"""Information criteria and predictive scores of one fit, over chosen periods.

An elpd is an expected log predictive density, so higher is better. WAIC is Watanabe's (2010), PSIS-LOO is
that of Vehtari, Gelman and Gabry (2017), and leave-future-out follows Bürkner, Gabry and Vehtari (2020).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes._forking import map_on_cores
from vivax_bayes.inference import fitting
from vivax_bayes.inference.carrying import carry_or_refit
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.jobs import digest
from vivax_bayes.inference.result import Fit, evidence_cache_of, problem_of, sample_of
from vivax_bayes.inference.samplers import optimise
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.inference.study_checks import with_applicable_studies
from vivax_bayes.inference.warming_up import import_sampler
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import batch_size

# The effective share of the particles below which leave-future-out moves them. Higher is surer, but slower.
_MIN_ESS_FRACTION = 0.4
# A fit of only the first periods is an easier one, so it gets a quarter of the particles, but at least these.
_SHORT_FIT_PARTICLES_PER_UNKNOWN = 20
_SHORT_FIT_MIN_PARTICLES = 200
_MAX_STARTING_DRAWS = 2000  # posterior draws among which the optimiser looks for its start; each is a solve


class MaximumLikelihood(NamedTuple):
    """A model's greatest `log_likelihood`, and the number of its `parameters` that the counts identify."""

    log_likelihood: float
    parameters: int


class LogEvidence(NamedTuple):
    """The `value` of a log marginal likelihood, and its Monte Carlo `standard_error`."""

    value: float
    standard_error: float


def waic(log_likelihood: Floats) -> Floats:
    """Compute each observation's elpd by WAIC, from log-likelihoods of shape (draws, observations)."""
    return _log_mean_exp(log_likelihood) - log_likelihood.var(axis=0)


def psis_loo(log_likelihood: Floats) -> tuple[Floats, Floats]:
    """Compute each observation's leave-one-out elpd, by Pareto-smoothed importance sampling.

    `log_likelihood` has shape (draws, observations).

    Returns
    -------
    elpd, pareto_k : numpy.ndarray
        Each of shape (observations,). An elpd is unreliable where k is above 0.7. An observation whose
        likelihood is the same in every draw has a k of 0.
    """
    from arviz_stats.base import array_stats

    elpd = log_likelihood[0].copy()
    pareto_k = np.zeros(log_likelihood.shape[1])
    varies = np.ptp(log_likelihood, axis=0) > 1e-9
    with np.errstate(all="ignore"):
        log_weights, pareto_k[varies] = array_stats.psislw(log_likelihood.T[varies])
    elpd[varies] = logsumexp(log_weights + log_likelihood.T[varies], axis=1)
    return elpd, pareto_k


def maximise_likelihood(fit: Fit, periods: Bools) -> MaximumLikelihood:
    """Maximise the likelihood of some of a fit's periods, starting from its draws, as AIC and BIC need.

    `periods` is a mask over the fit's timeline. The parameters that are counted leave out hyperparameters,
    and those that the counts cannot tell from others. Any studies are in the likelihood.
    """
    whole = problem_of(fit)
    values = sample_of(fit).values
    problem = Problem(whole.model, whole.cases, whole.weather, periods).with_studies(whole.studies)
    starts = evenly_spaced_draws(values, min(batch_size(values), _MAX_STARTING_DRAWS))
    _, log_likelihood = optimise.maximise(problem, problem.log_likelihood, starts)
    sizes = {
        variable.name: variable.size
        for variable in problem.space
        if variable.name not in problem.model.pooling
    }
    return MaximumLikelihood(log_likelihood, sum(sizes.values()) - problem.simulator.redundancy(sizes))


def evidence(fit: Fit, periods: Bools) -> LogEvidence:
    """Give the log marginal likelihood of some periods given the fit's earlier ones, and its standard error.

    `periods` is a mask over the fit's timeline. The result is the evidence of all the periods over that of
    the earlier ones, which takes a short SMC fit that is then cached on `fit`. That fit has no studies, so
    they are scored with the later periods, as they are for a model that needs no such fit.
    """
    diagnostics = fit.diagnostics
    plan = _plan_short_fit(fit, periods)
    if plan is None:
        return LogEvidence(diagnostics.log_evidence, diagnostics.evidence_se)
    short, driver = plan
    cache = evidence_cache_of(fit)
    key = digest(short, driver)
    if key not in cache:
        cache[key] = fitting.sample(short, driver, "smc").evidence
    short_log_evidence, short_sd = cache[key]
    standard_error = float(np.hypot(diagnostics.evidence_se, short_sd / np.sqrt(diagnostics.runs)))
    return LogEvidence(diagnostics.log_evidence - short_log_evidence, standard_error)


def precompute_evidence(fits: list[Fit], periods: Bools) -> None:
    """Run in parallel, and cache on each fit, the short fits that `evidence` will need for these `periods`.

    Only a fit that scores periods outside the mask `periods` needs one, and only once.
    """
    missing = []
    for fit in fits:
        plan = _plan_short_fit(fit, periods)
        if plan is not None and digest(*plan) not in evidence_cache_of(fit):
            missing.append((fit, plan))
    if not missing:
        return
    import_sampler()
    plans = [plan for _, plan in missing]
    estimates = map_on_cores(lambda plan: fitting.sample(*plan, "smc").evidence, plans)
    for (fit, plan), estimate in zip(missing, estimates, strict=True):
        evidence_cache_of(fit)[digest(*plan)] = estimate


def _plan_short_fit(fit: Fit, periods: Bools) -> tuple[Problem, Driver] | None:
    """Give the problem and settings for a fit to the periods before the mask `periods`, if there are any."""
    whole = problem_of(fit)
    earlier = np.flatnonzero(whole.scored & ~periods)
    if not earlier.size:
        return None
    short = whole.until(earlier[-1] + 1)
    runs = fit.diagnostics.runs
    particles = fit.diagnostics.draws // runs
    enough = max(
        particles // 4, _SHORT_FIT_PARTICLES_PER_UNKNOWN * short.space.size, _SHORT_FIT_MIN_PARTICLES
    )
    return short, Driver(fit.seed, min(particles, enough), runs, job=(0,), always_precondition=True)


def leave_future_out(fit: Fit, start: int) -> Floats:
    """Give the log predictive density of each scored count from period `start` on, given only earlier counts.

    The model is fitted again to the counts before the index `start`. Its particles are then reweighted from
    count to count, and moved whenever too few of them matter. The result has one term for each such count.
    """
    whole = problem_of(fit)
    diagnostics = fit.diagnostics
    driver = Driver(fit.seed, diagnostics.draws // diagnostics.runs, min(diagnostics.runs, 2), job=(1,))
    scored_periods = np.flatnonzero(whole.scored)
    known = _known_at(whole, start)
    sample = fitting.sample(known, driver, "smc")
    elpd: list[float] = []
    while True:
        ahead = scored_periods >= len(known.cases.periods)
        values = whole.space.adapt(sample.values, stream(fit.seed, Purpose.ASSESSMENT, len(elpd)))
        log_weights = np.nan_to_num(whole.pointwise(values)[:, ahead], nan=-np.inf).cumsum(axis=1)
        cumulative_elpd = _log_mean_exp(log_weights)
        ess_fraction = np.exp(2 * cumulative_elpd - _log_mean_exp(2 * log_weights))
        reliable = ess_fraction >= _MIN_ESS_FRACTION
        # The count that spoils the weights is still predicted with the sound weights before it.
        steps = reliable.size if reliable.all() else int(reliable.argmin()) + 1
        elpd.extend(np.diff(cumulative_elpd[:steps], prepend=0))
        if steps == reliable.size:
            return np.array(elpd)
        longer = _known_at(whole, scored_periods[ahead][steps - 1] + 1)
        sample = carry_or_refit(known, sample, longer, driver).sample
        known = longer


def _known_at(whole: Problem, size: int) -> Problem:
    """Cut a problem to its first `size` periods, keeping its studies but for those of later years."""
    return with_applicable_studies(whole.until(size), whole.studies)


def _log_mean_exp(logs: Floats) -> Floats:
    """Compute ``log(mean(exp(logs)))`` over the first axis, without overflow."""
    return logsumexp(logs, axis=0) - np.log(len(logs))
