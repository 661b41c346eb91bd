"""Importance resampling: the quick way to a posterior that has hardly changed, which moves no particle.

Resampling leaves copies, which stay in the fit. So their number says how much of the sample all the
updates since the last moves have cost, and once that is half, it is time to move again.
"""

import numpy as np
from scipy.special import logsumexp

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values, rows

MIN_DISTINCT_SHARE = 0.5  # of a run's draws; the usual threshold at which SMC moves its particles


def reweight(old: Problem, sample: Sample, new: Problem, driver: Driver) -> Sample | None:
    """Turn a `sample` of the posterior of `old` into one of `new`, by resampling on the likelihood ratio.

    The result is None if too few distinct draws would be left, if the two problems differ in their number
    of unknowns, or if they do not differ at all.
    """
    if new.space.size != old.space.size or new.digests == old.digests:
        return None
    size = driver.particles
    chosen = []
    log_evidence_gains = []
    failed_solves = []
    for run in range(sample.runs):
        values = rows(sample.values, slice(run * size, (run + 1) * size))
        log_ratio = new.log_likelihood(values) - old.log_likelihood(values)
        log_weights = np.where(np.isfinite(log_ratio), log_ratio, -np.inf)
        log_total = logsumexp(log_weights)
        if not np.isfinite(log_total):
            return None
        rng = stream(driver.seed, Purpose.SAMPLING, run, *driver.job)
        kept = systematic_resample(np.exp(log_weights - log_total), rng, size)
        if distinct_share(rows(values, kept)) < MIN_DISTINCT_SHARE:
            return None
        chosen.append(run * size + kept)
        log_evidence_gains.append(log_total - np.log(size))
        failed_solves.append(np.isnan(log_ratio).sum())
    stats = {
        "log_evidence": sample.stats["log_evidence"] + log_evidence_gains,
        "stages": np.ones(sample.runs, int),
        "solves": np.full(sample.runs, size),
        "failed_solves": np.array(failed_solves),
    }
    return Sample(rows(sample.values, np.concatenate(chosen)), stats, approximation=sample.approximation)


def distinct_share(values: Values) -> float:
    """Return the effective number of parameter sets once copies are counted as one, as a share of all."""
    table = np.column_stack(list(values.values()))
    # Rows sort many times faster as bytes than as numbers.
    as_bytes = np.ascontiguousarray(table).view(f"V{table[0].nbytes}")
    copies = np.unique(as_bytes, return_counts=True)[1]
    return float(copies.sum() / (copies @ copies))


def systematic_resample(weights: Floats, rng: np.random.Generator, n: int) -> Ints:
    """Draw `n` indices in proportion to some weights, by systematic resampling (Kitagawa 1996).

    The indices come in order, which keeps copies together, where the effective sample size will see them.
    """
    levels = (rng.random() + np.arange(n)) / n
    cumulative = weights.cumsum()
    return np.searchsorted(cumulative, levels * cumulative[-1], "right")
