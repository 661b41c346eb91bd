import numpy as np
import pytest
from scipy import stats

from vivax_bayes.specification.distributions import DISTRIBUTIONS

SCIPYS = {
    "lognormal": lambda median, sigma: stats.lognorm(sigma, scale=median),
    "normal": lambda mean, sd: stats.norm(mean, sd),
    "halfnormal": lambda sd: stats.halfnorm(scale=sd),
    "gamma": lambda mean, sd: stats.gamma(mean**2 / sd**2, scale=sd**2 / mean),
    "beta": lambda alpha, beta: stats.beta(alpha, beta),
    "uniform": lambda lower, upper: stats.uniform(lower, upper - lower),
}
LEVELS = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 1 - 1e-4])


def examples(name):
    """Ours, fifty sets of arguments as columns, and SciPy's with the arguments of the same names."""
    ours = DISTRIBUTIONS[name]
    arguments = np.random.default_rng(0).lognormal(0.5, 0.6, (len(ours.arguments), 50, 1))
    if name == "uniform":
        arguments[0] *= -1
    return ours, arguments, SCIPYS[name](**dict(zip(ours.arguments, arguments, strict=True)))


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_density_distribution_and_quantiles_are_scipys(name):
    ours, arguments, theirs = examples(name)
    x = theirs.ppf(LEVELS)
    np.testing.assert_allclose(ours.log_density(x, *arguments), theirs.logpdf(x), rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(ours.cdf(x, *arguments), theirs.cdf(x), rtol=1e-9)
    np.testing.assert_allclose(ours.quantile(LEVELS, *arguments), x, rtol=1e-8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_support_holds_all_the_probability(name):
    ours, arguments, theirs = examples(name)
    for level, end in enumerate(ours.support):
        assert (ours.cdf(end, *arguments) == level).all()
        assert name == "uniform" or (theirs.support()[level] == end).all()
