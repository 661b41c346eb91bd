"""A posterior that is followed from date to date, against sums over a grid."""

from typing import ClassVar

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

import vivax_bayes as vb
from vivax_bayes.inference import fitting
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.initialisation import approximation_near
from vivax_bayes.inference.samplers.kalman_importance import KalmanImportanceSampler
from vivax_bayes.inference.samplers.reweighting import reweight
from vivax_bayes.inference.sequential import SequentialPosterior
from vivax_bayes.series.periods import Periods
from vivax_bayes.specification.observation import FAMILIES
from vivax_bayes.specification.priors import Prior
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Parameter, Simulator

MONTHS = Periods.of_years(2001, 2012, "month")
LAST_JANUARY = 132
COUNTS = np.concatenate([np.full(LAST_JANUARY + 1, 5.0), np.full(11, 9.0)])
DRIVER = Driver(1, particles=1000, runs=2)


class YearlyLevels(Simulator):
    """Each year has its own cases a month, so its posterior is one-dimensional."""

    parameters: ClassVar = {"level": Parameter("", 5, along="year")}

    def expected(self, values, change=None):
        return self.get(values, "level")[:, self.periods.year - 2001]


def problem_of(counts):
    priors = {"level": Prior(distribution="lognormal", median=5.0, sigma=0.5)}
    model = vb.Model("levels", "", "", YearlyLevels, FAMILIES["poisson"], {}, priors)
    return Problem(model, vb.Cases(MONTHS.resized(len(counts)), counts), None)


def exact(counts):
    """The posterior mean and SD of the last year's log level, and the log evidence of that year's counts."""
    grid = np.linspace(-1, 5, 6001)
    log_joint = stats.norm.logpdf(grid, np.log(5), 0.5) + np.log(grid[1] - grid[0])
    log_joint += stats.poisson.logpmf(counts[LAST_JANUARY:, None], np.exp(grid)).sum(axis=0)
    mean = softmax(log_joint) @ grid
    return mean, np.sqrt(softmax(log_joint) @ (grid - mean) ** 2), logsumexp(log_joint)


def assert_is_exact(sample, counts):
    mean, sd, _ = exact(counts)
    draws = np.log(sample.values["level"][:, -1])
    assert draws.mean() == pytest.approx(mean, abs=0.12 * sd)
    assert draws.std() == pytest.approx(sd, rel=0.08)


@pytest.fixture(scope="module")
def january():
    problem = problem_of(COUNTS[: LAST_JANUARY + 1])
    return fitting.sample(problem, DRIVER, "smc")


def test_moved_draws_reach_a_posterior_that_plain_weights_cannot(january):
    old = problem_of(COUNTS[: LAST_JANUARY + 1])
    new = problem_of(COUNTS)
    assert reweight(old, january, new, DRIVER) is None
    rng = np.random.default_rng(1)
    approximation = approximation_near(old, old.space.position(january.values), rng)
    resampled = KalmanImportanceSampler(old, january, approximation).resample(new, DRIVER)
    assert resampled.distinct_share > 0.6
    assert_is_exact(resampled.sample, COUNTS)
    gain = resampled.sample.stats["log_evidence"] - january.stats["log_evidence"]
    assert gain == pytest.approx([exact(COUNTS)[2] - exact(old.cases.counts)[2]] * 2, abs=0.05)


def test_the_sample_stays_right_through_a_new_year_a_surge_and_a_revision():
    posterior = SequentialPosterior(problem_of(COUNTS[:LAST_JANUARY]), DRIVER)
    surge = np.append(COUNTS[:-1], 150)
    for counts in (COUNTS[:133], COUNTS[:136], COUNTS[:140], surge, COUNTS):
        posterior.update(problem_of(counts))
        assert_is_exact(posterior.sample, counts)
