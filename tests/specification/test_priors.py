import numpy as np
import pytest
from scipy import integrate, stats

from vivax_bayes.specification.priors import Prior, Space, Variable

EXAMPLES = [
    ({"distribution": "lognormal", "median": 2.0, "sigma": 0.5}, stats.lognorm(0.5, scale=2)),
    ({"distribution": "normal", "mean": -1.0, "sd": 2.0}, stats.norm(-1, 2)),
    (
        {"distribution": "normal", "mean": 3.0, "sd": 2.0, "lower": 1.0, "upper": 4.0},
        stats.truncnorm(-1, 0.5, 3, 2),
    ),
    ({"distribution": "halfnormal", "sd": 3.0}, stats.halfnorm(scale=3)),
    ({"distribution": "gamma", "mean": 6.0, "sd": 3.0}, stats.gamma(4, scale=1.5)),
    ({"distribution": "beta", "alpha": 2.0, "beta": 5.0}, stats.beta(2, 5)),
    ({"distribution": "uniform", "lower": -2.0, "upper": 5.0}, stats.uniform(-2, 7)),
]


def variable(name, table, along=None, size=1):
    prior = Prior(**table)
    return Variable(name, prior, *prior.within(-np.inf, np.inf), along, size)


@pytest.mark.parametrize(("table", "known"), EXAMPLES)
def test_draws_and_density_are_the_named_distribution(table, known):
    space = Space([variable("x", table)])
    drawn = space.draw(5000, np.random.default_rng(0))
    assert stats.kstest(drawn["x"], known.cdf).pvalue > 0.001
    np.testing.assert_allclose(space.values(space.position(drawn))["x"], drawn["x"])
    grid = np.linspace(-15, 12, 60_001)[:, None]
    mass = integrate.cumulative_trapezoid(np.exp(space.log_prior(grid)), grid[:, 0], initial=0)
    np.testing.assert_allclose(mass, known.cdf(space.values(grid)["x"]), atol=1e-3)


def test_a_new_year_is_drawn_from_each_particles_own_pool():
    def space(years):
        pooled = {"distribution": "lognormal", "median": 1.0, "sigma": "sd"}
        return Space(
            [variable("sd", {"distribution": "halfnormal", "sd": 1.0}), variable("m", pooled, "year", years)]
        )

    rng = np.random.default_rng(0)
    old = space(2).draw(4000, rng)
    new = space(3).adapt(old, rng)
    np.testing.assert_array_equal(new["m"][:, :2], old["m"])
    assert stats.kstest(np.log(new["m"][:, 2]) / old["sd"], "norm").pvalue > 0.001
