"""A model file with closed-form answers: Poisson counts at one rate, which has a gamma prior."""

import numpy as np
from scipy import special, stats

CONSTANT_RATE = """
simulator = "delay"
likelihood = "poisson"
fixed = { initial_infections = 0 }
priors.background = { distribution = "gamma", mean = 4, sd = 2 }
"""
SHAPE = 4
RATE = 1


def exact(counts):
    """The posterior of the rate, and the log evidence."""
    seen = counts[np.isfinite(counts)]
    shape = SHAPE + seen.sum()
    rate = RATE + seen.size
    evidence = special.gammaln(shape) - special.gammaln(SHAPE) + SHAPE * np.log(RATE) - shape * np.log(rate)
    return stats.gamma(shape, scale=1 / rate), evidence - special.gammaln(seen + 1).sum()
