"""Piecewise ABC against sums over SciPy's distributions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.conjugate import RATE, SHAPE
from vivax_bayes.inference.fitting import build_problem
from vivax_bayes.inference.samplers.abc import StoppingRule, piecewise
from vivax_bayes.inference.samplers.abc.auxiliary import AuxiliaryProblem
from vivax_bayes.inference.samplers.abc.kernel import BlockKernel, Blocks
from vivax_bayes.inference.samplers.abc.summaries import expected_roughness, roughness
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.series.periods import Periods

TOLERANCE = 0.6
TOTALS = np.arange(200)[:, None]


@pytest.fixture
def short(conjugate):
    """The conjugate problem on 20 weeks, one of them missing: too few for roughness to be compared."""
    return build_problem(conjugate[0].resized(20), None, conjugate[1])


def mean_kernel(problem, rate, variance_ratio=1):
    """The product over months of the kernel's exact mean, for Poisson counts with this weekly rate."""
    month = problem.cases.periods.month[problem.scored]
    weeks = np.bincount(month)[1:]
    observed = np.bincount(month, problem.observed)[1:]
    sd = TOLERANCE * np.sqrt(variance_ratio)
    kernel = stats.norm.pdf(2 * np.sqrt(TOTALS + 3 / 8), 2 * np.sqrt(observed + 3 / 8), sd)
    return (stats.poisson.pmf(TOTALS, rate * weeks) * kernel).sum(axis=0).prod()


@pytest.mark.parametrize("variance_ratio", [1, 3])
def test_the_weight_is_an_unbiased_estimate_of_the_kernels_mean(short, variance_ratio):
    kernel = BlockKernel(short, TOLERANCE)
    ratios = np.full(len(kernel.blocks), variance_ratio)
    counts = np.random.default_rng(0).poisson(7, (1500, 10, short.observed.size)).astype(float)
    weights = np.exp([kernel.log_weight(each, ratios) for each in counts]) / (2 * np.pi) ** (ratios.size / 2)
    assert weights.mean() == pytest.approx(mean_kernel(short, 7, variance_ratio), rel=0.06)


@pytest.mark.parametrize("error", [1, 1.08])
def test_the_simulations_decide_the_answer_even_if_the_auxiliary_model_is_wrong(short, monkeypatch, error):
    log_guess = AuxiliaryProblem.log_guess
    monkeypatch.setattr(
        AuxiliaryProblem, "log_guess", lambda self, mean, var: log_guess(self, error * mean, error * var)
    )
    sample = piecewise.fit(short, Driver(1, 1000, 2), StoppingRule(2_000_000))
    rates = np.linspace(3, 12, 300)
    density = stats.gamma.pdf(rates, SHAPE, scale=1 / RATE) * [mean_kernel(short, rate) for rate in rates]
    levels = (density.cumsum() - density / 2) / density.sum()
    assert stats.kstest(sample.values["background"], lambda x: np.interp(x, rates, levels)).statistic < 0.05
    assert "the target" in sample.stopped


def test_a_study_counts_once(short, conjugate):
    study = {"name": "S", "quantity": "background", "estimate": 5, "lower": 5 / 1.2, "upper": 5 * 1.2}
    problem = build_problem(short.cases, None, conjugate[1], studies=[study])
    draws = piecewise.fit(problem, Driver(1, 600, 1), StoppingRule(2_000_000)).values["background"]
    rates = np.linspace(3, 12, 300)
    density = stats.gamma.pdf(rates, SHAPE, scale=1 / RATE) * [mean_kernel(short, rate) for rate in rates]
    density *= stats.norm.pdf(np.log(5), np.log(rates), np.log(1.2) / 1.96)
    assert draws.mean() == pytest.approx(np.average(rates, weights=density), abs=0.08)


def test_a_model_that_misfits_gets_a_wider_tolerance_within_the_budget(conjugate, monkeypatch):
    cases, model = conjugate
    seasonal = replace(cases, counts=np.round(cases.counts * (1 + 0.8 * np.sin(np.arange(60) / 4))))
    simulated = []
    log_weight = BlockKernel.log_weight

    def counted(self, counts, variance_ratio):
        simulated.append(len(counts))
        return log_weight(self, counts, variance_ratio)

    monkeypatch.setattr(BlockKernel, "log_weight", counted)
    sample = piecewise.fit(build_problem(seasonal, None, model), Driver(1, 200, 1), StoppingRule(20_000))
    assert sample.stats["tolerance"][0] > TOLERANCE
    assert "check that the model fits" in sample.stopped
    assert sum(simulated) <= 20_000


def test_the_draws_do_not_depend_on_threads(conjugate, monkeypatch):
    problem = build_problem(conjugate[0], None, conjugate[1])
    draws = []
    for threads in ("1", "3"):
        monkeypatch.setenv("VIVAX_BAYES_THREADS", threads)
        draws.append(piecewise.fit(problem, Driver(1, 200, 1), StoppingRule(20_000)).values["background"])
    np.testing.assert_array_equal(*draws)


def test_quiet_months_share_a_block_across_the_new_year(conjugate):
    periods = Periods(np.datetime64("2014-01-01"), 24, "month")
    counts = np.tile([0.0, 1, 0, 9, 30, 80, 90, 70, 40, 10, 2, 1], 2)
    blocks = Blocks(build_problem(vb.Cases(periods, counts), None, conjugate[1]))
    assert blocks.lengths.tolist() == [3, *[1] * 7, 5, *[1] * 7, 2]
    assert blocks.totals(counts)[8] == 2 + 1 + 0 + 1 + 0


@pytest.mark.parametrize("size", [3, 100])
def test_the_expected_roughness_is_near_that_of_simulated_counts(size):
    mean = 0.3 + 30 * np.sin(np.arange(260) * np.pi / 52) ** 6
    counts = stats.nbinom.rvs(size, size / (size + mean), size=(400, 260), random_state=0)
    expected = expected_roughness(mean[None], (mean + mean**2 / size)[None])
    assert expected[0] == pytest.approx(roughness(counts).mean(), abs=0.1)
