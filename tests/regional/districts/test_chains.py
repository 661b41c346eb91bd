"""The districts' sampler, against dense algebra, brute force and known truths."""

import numpy as np
import pytest
from scipy import stats

from tests.regional import made_up
from vivax_bayes.inference.samplers.checkpoints import Checkpoint
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.regional.districts import chains
from vivax_bayes.regional.districts.chains import sample_districts
from vivax_bayes.regional.districts.gaussian_walks import GaussianWalks
from vivax_bayes.regional.districts.jumps import shift_runs_of_years
from vivax_bayes.regional.districts.model import HYPERPRIORS, Districts

COUNTS = np.array([[6, 2, 9], [0, np.nan, 1], [1, 3, 0]])
PROVINCE = np.array([0, 0, 1])


def test_tilted_walks_agree_with_dense_algebra():
    rng = np.random.default_rng(0)
    precision, weight, pull = rng.uniform(0.2, 3, (3, 2, 5))
    walks = GaussianWalks(precision, weight, pull)
    difference = np.eye(5) - np.eye(5, k=-1)
    log_evidence = 0
    for row in range(2):
        prior = difference.T @ np.diag(precision[row]) @ difference
        covariance = np.linalg.inv(prior + np.diag(weight[row]))
        units = np.eye(10).reshape(10, 2, 5)
        root = np.array([(walks.unwhiten(unit) - walks.mean)[row] for unit in units])
        assert walks.mean[row] == pytest.approx(covariance @ pull[row])
        assert root.T @ root == pytest.approx(covariance)
        log_evidence += (np.linalg.slogdet(prior @ covariance)[1] + pull[row] @ covariance @ pull[row]) / 2
    assert walks.log_evidence == pytest.approx(log_evidence)
    assert walks.whiten(walks.unwhiten(pull)) == pytest.approx(pull)


def test_the_likelihood_is_scipys_but_for_a_constant():
    districts = Districts(COUNTS, PROVINCE)
    log_mean = np.random.default_rng(0).normal(size=(3, 3))
    gaps = [
        districts.log_likelihood(each, size).sum()
        + districts.log_constant(size)
        - np.nansum(stats.nbinom.logpmf(COUNTS, size, size / (size + np.exp(each))))
        for each, size in ((log_mean, 3.0), (2 * log_mean, 70.0))
    ]
    assert gaps[0] == pytest.approx(gaps[1])


def brute_force(n, rng):
    """Weighted draws of the prior, but for the whole's start, which is aimed at the counts."""
    spread = {name: rng.lognormal(np.log(each.median), each.sigma, n) for name, each in HYPERPRIORS.items()}

    def walks(steps, start, step):
        return (steps * np.column_stack([start, step, step])[:, None]).cumsum(axis=2)

    shape = walks(rng.normal(size=(n, 1, 3)), np.zeros(n), spread["whole_step"])
    shape = shape + walks(rng.standard_t(4, (n, 3, 3)), spread["district_start"], spread["district_step"])
    shape += walks(rng.normal(size=(n, 2, 3)), spread["province_start"], spread["province_step"])[:, PROVINCE]
    aim = stats.norm(np.log(np.nanmean(COUNTS) / np.exp(shape).mean(axis=(1, 2))), 0.35)
    start = aim.rvs(random_state=rng)
    size = spread["dispersion"][:, None, None]
    mean = np.exp(shape + start[:, None, None])
    log_weight = np.nansum(stats.nbinom.logpmf(COUNTS, size, size / (size + mean)), axis=(1, 2))
    log_weight += stats.norm.logpdf(start, 0, 5) - aim.logpdf(start)
    return np.log(np.column_stack([*spread.values(), mean[..., -1]])), np.exp(log_weight - log_weight.max())


def test_the_posterior_of_a_tiny_table_is_that_of_brute_force():
    exact, weight = brute_force(200_000, np.random.default_rng(0))
    mean = np.average(exact, axis=0, weights=weight)
    sd = np.average((exact - mean) ** 2, axis=0, weights=weight) ** 0.5
    draws = sample_districts(Districts(COUNTS, PROVINCE), Driver(1, 1200, 1))
    drawn = np.log(np.column_stack([*draws.spreads.values(), draws.latest]))
    assert weight.sum() ** 2 / (weight @ weight) > 3000
    assert (drawn.mean(axis=0) - mean) / sd == pytest.approx(0, abs=0.15)
    assert drawn.std(axis=0) == pytest.approx(sd, rel=0.12)


def test_jumps_give_both_modes_of_a_late_outbreak_the_weights_of_a_sum_over_a_grid():
    """Five cases after none may be chance or a jump. All districts start at "chance", and so must cross."""
    counts = np.array([0, np.nan, 0, 5])
    scales = np.array([0.7, 0.15, 0.15, 0.15])
    level = -3.0
    size = 10.0
    grid = np.linspace(-8, 8, 801)
    density = stats.t.pdf(grid, 4, scale=scales[0])
    for year, count in enumerate(counts):
        if year:
            density = stats.t.pdf(grid[:, None] - grid, 4, scale=scales[year]) @ density
        if np.isfinite(count):
            density *= stats.nbinom.pmf(count, size, size / (size + np.exp(level + grid)))
    exact_cdf = (density.cumsum() - density / 2) / density.sum()

    rng = np.random.default_rng(0)
    districts = Districts(np.tile(counts, (4000, 1)), np.zeros(4000, int))
    walks = np.zeros((4000, 4))
    for _ in range(60):
        walks += shift_runs_of_years(districts, walks, level + walks, scales, size, rng)
    assert stats.kstest(walks[:, -1], lambda x: np.interp(x, grid, exact_cdf)).pvalue > 0.001


def test_known_spreads_and_means_are_recovered():
    counts, mean, province = made_up.districts(np.random.default_rng(1), 120, 10, 8)
    draws = sample_districts(Districts(counts, province), Driver(1, 150, 1))
    for name, truth in made_up.SPREADS.items():
        drawn = np.log(draws.spreads[name])
        assert abs(drawn.mean() - np.log(truth)) < 3 * drawn.std() < 2 * HYPERPRIORS[name].sigma, name
    lower, upper = np.quantile(draws.latest, [0.05, 0.95], axis=0)
    assert 0.8 < ((lower < mean[:, -1]) & (mean[:, -1] < upper)).mean() < 0.97
    error, alone = (
        np.mean((each - mean[:, -1]) ** 2 / mean[:, -1]) for each in (draws.latest.mean(0), counts[:, -1])
    )
    assert error < 0.6 * alone


def test_an_interrupted_fit_resumes_to_the_same_draws(tmp_path, monkeypatch):
    monkeypatch.setattr(chains, "_WARM_UP_SWEEPS", 5)
    monkeypatch.setattr(chains, "_DRAWS_A_STAGE", 10)
    districts = Districts(COUNTS, PROVINCE)
    advance = chains._advance
    unbroken = sample_districts(districts, Driver(3, 25, 2))
    driver = Driver(3, 25, 2, Checkpoint(tmp_path / "checkpoint", {"data": "tiny"}))

    def cut_short(districts, chain, draws, rng):
        if len(chain.latest):
            raise KeyboardInterrupt
        return advance(districts, chain, draws, rng)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(chains, "_advance", cut_short)
        sample_districts(districts, driver)
    monkeypatch.delattr(chains, "_warm_up")
    resumed = sample_districts(districts, driver)
    assert np.array_equal(resumed.paths, unbroken.paths)
    assert np.array_equal(resumed.latest, unbroken.latest)
