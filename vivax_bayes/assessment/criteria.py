"""Information criteria and predictive scores of one fit, over chosen periods.

Every elpd is a log predictive density, so higher is better.
"""

from importlib import import_module

import numpy as np
from scipy.special import logsumexp

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes._threads import side_by_side
from vivax_bayes.inference import fitting
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.jobs import digest
from vivax_bayes.inference.result import Fit, problem_of, sample_of, short_fits
from vivax_bayes.inference.samplers import optimise
from vivax_bayes.inference.samplers.stages import Driver, Purpose, stream
from vivax_bayes.inference.updating import carry_or_refit
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import batch_size

_KEPT_SAMPLE = 0.4
_PARTICLES_AN_UNKNOWN = 20


def waic(log_likelihood: Floats) -> Floats:
    """Each observation's WAIC elpd, from log-likelihoods of shape (draws, observations)."""
    return _log_mean(log_likelihood) - log_likelihood.var(axis=0)


def psis_loo(log_likelihood: Floats) -> tuple[Floats, Floats]:
    """Each observation's leave-one-out elpd by Pareto-smoothed importance sampling, and its Pareto k."""
    from arviz_stats.base import array_stats

    elpd, k = log_likelihood[0].copy(), np.zeros(log_likelihood.shape[1])
    varies = np.ptp(log_likelihood, axis=0) > 1e-9
    with np.errstate(all="ignore"):
        log_weights, k[varies] = array_stats.psislw(log_likelihood.T[varies])
    elpd[varies] = logsumexp(log_weights + log_likelihood.T[varies], axis=1)
    return elpd, k


def maximum(fit: Fit, periods: Bools) -> tuple[float, int]:
    """The greatest log-likelihood of some periods, and how many parameters the counts can tell apart."""
    whole, values = problem_of(fit), sample_of(fit).values
    problem = Problem(whole.model, whole.cases, whole.weather, periods)
    cloud = spread_draws(values, min(batch_size(values), 2000))
    _, height = optimise.climb(problem, problem.log_likelihood, cloud)
    free = {v.name: v.size for v in problem.space if v.name not in problem.model.pooling}
    return height, sum(free.values()) - problem.simulator.redundancy(free)


def evidence(fit: Fit, periods: Bools) -> tuple[float, float]:
    """The log probability of some periods given the fit's earlier ones, and its Monte Carlo error.

    It is the evidence of all the periods over that of the earlier ones, which takes a short fit.
    """
    whole, seen = problem_of(fit), fit.diagnostics
    earlier = np.flatnonzero(whole.scored & ~periods)
    if not earlier.size:
        return seen.log_evidence, seen.evidence_se
    start, particles = whole.until(earlier[-1] + 1), seen.draws // seen.runs
    particles = min(particles, max(particles // 4, _PARTICLES_AN_UNKNOWN * start.space.size, 200))
    driver = Driver(fit.seed, particles, seen.runs, job=(0,), guided=True)
    known, key = short_fits(fit), digest(start, driver)
    if key not in known:
        known[key] = fitting.sample(start, driver, "smc").evidence
    log_evidence, sd = known[key]
    return seen.log_evidence - log_evidence, float(np.hypot(seen.evidence_se, sd / np.sqrt(seen.runs)))


def fit_first_periods(fits: list[Fit], periods: Bools) -> None:
    """Make side by side the short fits that `evidence` needs, and keeps."""
    if longer := [fit for fit in fits if (problem_of(fit).scored & ~periods).any()]:
        import_module("vivax_bayes.inference.samplers.smc")
        side_by_side(lambda fit: evidence(fit, periods), longer)


def leave_future_out(fit: Fit, start: int) -> Floats:
    """The log density of each scored count from period `start` on, given only the counts before it.

    Particles are reweighted from count to count, and moved whenever too few of them matter.
    """
    whole, seen = problem_of(fit), fit.diagnostics
    driver = Driver(fit.seed, seen.draws // seen.runs, min(seen.runs, 2), job=(1,))
    dates, known = np.flatnonzero(whole.scored), whole.until(start)
    sample = fitting.sample(known, driver, "smc")
    elpd: list[float] = []
    while True:
        ahead = dates >= len(known.cases.periods)
        values = whole.space.adapt(sample.values, stream(fit.seed, Purpose.ASSESSMENT, len(elpd)))
        log_weights = np.nan_to_num(whole.pointwise(values)[:, ahead], nan=-np.inf).cumsum(axis=1)
        so_far = _log_mean(log_weights)
        sound = np.exp(2 * so_far - _log_mean(2 * log_weights)) >= _KEPT_SAMPLE
        taken = sound.size if sound.all() else int(sound.argmin()) + 1
        elpd.extend(np.diff(so_far[:taken], prepend=0))
        if taken == sound.size:
            return np.array(elpd)
        later = whole.until(dates[ahead][taken - 1] + 1)
        (sample, _), known = carry_or_refit(known, sample, later, driver), later


def _log_mean(logs: Floats) -> Floats:
    return logsumexp(logs, axis=0) - np.log(len(logs))
