import numpy as np
import pytest
from scipy import stats

from vivax_bayes.specification.observation import FAMILIES

RNG = np.random.default_rng(0)
MEAN = np.exp(RNG.normal(1, 3, (50, 80)))
COUNTS = RNG.negative_binomial(2, 0.2, 80).astype(float)
SIZE = np.exp(RNG.normal(2, 2, 50))
SCIPY = {
    "poisson": stats.poisson(MEAN),
    "negbin": stats.nbinom(SIZE[:, None], SIZE[:, None] / (SIZE[:, None] + MEAN)),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_densities_equal_scipys(name):
    family = FAMILIES[name]
    noise = {"dispersion": SIZE}
    np.testing.assert_allclose(
        family.pointwise(COUNTS, MEAN, noise), SCIPY[name].logpmf(COUNTS), rtol=1e-8, atol=1e-10
    )
    np.testing.assert_allclose(
        family.total(COUNTS, MEAN, noise), SCIPY[name].logpmf(COUNTS).sum(axis=1), rtol=1e-9
    )
    np.testing.assert_allclose(family.cdf(COUNTS - 1, MEAN, noise), SCIPY[name].cdf(COUNTS - 1), atol=1e-10)


@pytest.mark.parametrize(("name", "variance"), [("poisson", 12), ("negbin", 12 + 144 / 4)])
def test_draws_have_the_stated_moments_and_keep_failed_solves(name, variance):
    mean = np.full((1, 100_000), 12.0)
    mean[0, 0] = np.nan
    counts = FAMILIES[name].draw(mean, {"dispersion": np.array([4.0])}, np.random.default_rng(0))[0]
    assert np.isnan(counts[0])
    assert (counts[1:].mean(), counts[1:].var()) == pytest.approx((12, variance), rel=0.02)
