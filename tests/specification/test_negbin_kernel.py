"""The compiled negative binomial, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

from vivax_bayes.specification.negbin_kernel import negbin_log_likelihood, negbin_quantiles
from vivax_bayes.specification.observation import FAMILIES


def scipys(mean, size):
    return stats.nbinom(size[:, None], size[:, None] / (size[:, None] + mean))


@pytest.mark.parametrize("n", [1, 32, 45])
def test_the_likelihood_holds_from_tiny_means_to_huge_counts(n):
    rng = np.random.default_rng(n)
    counts = np.concatenate([np.zeros(200), np.ones(200), rng.poisson(8, 50), [7, 4000, 2e6]])
    mean = np.exp(rng.uniform(-12, 9, (n, counts.size)))
    size = np.exp(rng.uniform(-8, 6, n))
    expected = scipys(mean, size).logpmf(counts).sum(axis=1)
    np.testing.assert_allclose(negbin_log_likelihood(counts, mean, size), expected, rtol=1e-8)


def test_quantiles_are_scipys_and_the_search_ends_at_any_level():
    rng = np.random.default_rng(1)
    size = np.exp(rng.uniform(0, 8, 45))
    mean = np.exp(rng.uniform(-5, np.log(100), (45, 60)))
    levels = rng.random(mean.shape)
    assert np.array_equal(negbin_quantiles(levels, mean, size), scipys(mean, size).ppf(levels))
    highest = negbin_quantiles(np.full(mean.shape, 1 - 2**-53), mean, size)
    assert (highest >= scipys(mean, size).ppf(1 - 1e-9)).all()


def test_small_and_large_counts_are_drawn_alike_and_failed_solves_are_not():
    size = np.tile([0.05, 3.0, 500.0], 3000)
    mean = np.tile([0, 0.4, 4.9, 5.1, 99, 101, 3000, np.nan, -1], (size.size, 1))
    rng = np.random.default_rng(1)
    counts = FAMILIES["negbin"].draw_many(mean, {"dispersion": size}, rng)
    assert not counts[:, 0].any()
    assert np.isnan(counts[:, -2:]).all()
    law = scipys(mean[:, 1:-2], size)
    drawn = counts[:, 1:-2]
    levels = law.cdf(drawn - 1) + rng.random(drawn.shape) * law.pmf(drawn)
    assert stats.kstest(levels, stats.uniform.cdf).pvalue.min() > 0.001


def test_the_distribution_function_is_scipys_for_small_and_large_counts():
    rng = np.random.default_rng(1)
    counts = rng.permutation(np.arange(-1.0, 90))
    mean = np.exp(rng.uniform(-5, 5, (20, counts.size)))
    size = np.exp(rng.uniform(-4, 8, 20))
    found = FAMILIES["negbin"].cdf(counts, mean, {"dispersion": size})
    np.testing.assert_allclose(found, scipys(mean, size).cdf(counts), rtol=1e-9)
