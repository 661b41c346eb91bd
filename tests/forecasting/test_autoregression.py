import numpy as np
import pytest
from scipy import signal

from vivax_bayes.forecasting.autoregression import AutoregressiveError, ErrorState


def covariance(error, size):
    return error.variance * error.autocorrelation ** np.abs(
        np.subtract.outer(np.arange(size), np.arange(size))
    )


@pytest.mark.parametrize(("variance", "autocorrelation"), [(0.04, 0.8), (0.09, 0.6)])
def test_an_autoregression_is_recovered_from_noisy_counts(variance, autocorrelation):
    rng = np.random.default_rng(0)
    size = 40_000
    excess = signal.lfilter(
        [np.sqrt(variance * (1 - autocorrelation**2))], [1, -autocorrelation], rng.standard_normal(size)
    )
    mean = rng.uniform(1, 40, size)
    counts = rng.poisson(mean * np.maximum(1 + excess, 0)).astype(float)
    counts[::17] = np.nan
    found = AutoregressiveError.estimate(counts, mean, mean + variance * mean**2)
    assert (found.variance, found.autocorrelation) == (pytest.approx(variance, rel=0.1), autocorrelation)


def test_errors_that_alternate_do_not_persist():
    assert (
        AutoregressiveError.estimate(np.tile([5.0, 15], 50), np.full(100, 10.0), np.full(100, 10.0)).variance
        == 0
    )


def test_the_filter_is_the_gaussian_conditional():
    rng = np.random.default_rng(0)
    error = AutoregressiveError(0.06, 0.8)
    mean = rng.uniform(1, 30, 12)
    counts = rng.poisson(20, 12).astype(float)
    counts[[4, 11]] = np.nan
    seen = np.isfinite(counts)
    level = covariance(error, 12)
    weights = np.linalg.solve((level + np.diag(2 / mean))[seen][:, seen], level[-1, seen])
    exact = weights @ (counts / mean - 1)[seen], level[-1, -1] - weights @ level[-1, seen]
    assert np.ravel(error.filter(counts, mean[None], 2 * mean[None])) == pytest.approx(exact)


def test_the_future_has_the_autoregressions_conditional_mean_and_covariance():
    error = AutoregressiveError(0.06, 0.8)
    n = 200_000
    factors = error.simulate(ErrorState(np.full(n, 0.4), np.full(n, 0.02)), 5, np.random.default_rng(0))
    fading = 0.8 ** np.arange(1, 6)
    np.testing.assert_allclose(factors.mean(axis=0), 1 + 0.4 * fading, rtol=0.003)
    exact = covariance(error, 5) - (0.06 - 0.02) * np.outer(fading, fading)
    np.testing.assert_allclose(np.cov(np.log(factors).T), exact, atol=0.001)
