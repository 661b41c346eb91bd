"""The quick way to a posterior that has hardly changed: reweight and resample, and move nothing.

Resampling leaves copies, which stay in the fit. So their number says how much of the sample all the
updates since the last moves have cost, and once that is half, it is time to move again.
"""

import numpy as np
from scipy.special import logsumexp

from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.stages import Driver, Purpose, stream
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values, rows

_LEAST_DISTINCT = 0.5


def reweighted(old: Problem, sample: Sample, new: Problem, driver: Driver) -> Sample | None:
    """The posterior of other counts under the same prior, or None if too few draws would be left."""
    if new.space.size != old.space.size or new.digests == old.digests:
        return None
    size, chosen, gains, failed = driver.particles, [], [], []
    for run in range(sample.runs):
        own = rows(sample.values, slice(run * size, (run + 1) * size))
        ratio = new.log_likelihood(own) - old.log_likelihood(own)
        log_weights = np.where(np.isfinite(ratio), ratio, -np.inf)
        if not np.isfinite(total := logsumexp(log_weights)):
            return None
        # Systematic resampling keeps copies together, where the effective sample size will see them.
        places = (stream(driver.seed, Purpose.SAMPLING, run, *driver.job).random() + np.arange(size)) / size
        shares = np.exp(log_weights - total).cumsum()
        kept = np.searchsorted(shares, places * shares[-1], "right")
        if distinct_share(rows(own, kept)) < _LEAST_DISTINCT:
            return None
        chosen.append(run * size + kept)
        gains.append(total - np.log(size))
        failed.append(np.isnan(ratio).sum())
    stats = {
        "log_evidence": sample.stats["log_evidence"] + gains,
        "stages": np.ones(sample.runs, int),
        "solves": np.full(sample.runs, size),
        "failed_solves": np.array(failed),
    }
    return Sample(rows(sample.values, np.concatenate(chosen)), stats, guide=sample.guide)


def distinct_share(values: Values) -> float:
    """The effective number of draws once copies are counted as one, as a share of all."""
    copies = np.unique(np.column_stack(list(values.values())), axis=0, return_counts=True)[1]
    return float(copies.sum() / (copies @ copies))
