"""The changes of variables that precondition a fit. Any error in their Jacobians would bias it silently."""

import numpy as np
import pytest
from scipy import stats

from vivax_bayes.inference import fitting
from vivax_bayes.inference.samplers.initialisation import TemperingPath, search_modes
from vivax_bayes.inference.samplers.preconditioning.gaussianisation import MarginalGaussianisation
from vivax_bayes.inference.samplers.preconditioning.profile_path import ProfileStraightening


def assert_invertible(forward, back, points):
    """Both give the log Jacobian of `forward`, which is that of finite differences."""
    image, jacobian = forward(points)
    again, same = back(image)
    np.testing.assert_allclose(again, points, atol=1e-7)
    np.testing.assert_allclose(same, jacobian, atol=1e-6)
    steps = 1e-7 * np.eye(points.shape[1])
    slopes = [(forward(point + steps)[0] - forward(point - steps)[0]) / 2e-7 for point in points]
    np.testing.assert_allclose(np.linalg.slogdet(slopes)[1], jacobian, atol=1e-4)


def skewed_marginal():
    knots = np.linspace(-6, 2.5, 30)
    return MarginalGaussianisation(knots, stats.loggamma(1.5).logpdf(knots))


def test_gaussianisation_makes_a_skewed_number_nearly_normal_and_errs_on_the_wide_side():
    standard, _ = skewed_marginal().forward(stats.loggamma(1.5).ppf(np.linspace(0.0005, 0.9995, 1000)))
    assert abs(stats.skew(standard)) < 0.1
    assert 0.8 < standard.std() < 1


def test_a_straightening_is_undone_exactly_even_beyond_its_ends():
    axis = np.array([1.0, -1, 0])
    coordinate = np.linspace(-5, 2, 9)
    path = np.column_stack(
        [coordinate - np.logaddexp(0, coordinate), -np.logaddexp(0, coordinate), np.sin(coordinate)]
    )
    straightening = ProfileStraightening(
        axis, path, skewed_marginal(), path[5], np.array([0.02, -0.01, 0.005])
    )
    points = np.random.default_rng(0).normal(0, 4, (60, 3))
    assert_invertible(straightening.forward, straightening.inverse, points)
    assert np.abs(straightening.forward(path)[0] - path[5]).max() < 0.1


@pytest.mark.parametrize("model", ["dde-open", "harmonic-seasons"])
def test_a_real_transport_map_is_undone_exactly_near_the_posterior_and_far_from_it(example, model):
    problem = fitting.build_problem(*example, model, "2018-2021")
    rng = np.random.default_rng(0)
    path = TemperingPath(problem, problem.model.family.total, 10, search_modes(problem, rng))
    space = problem.space
    points = np.vstack([path.begin(0, rng).position, space.position(space.draw(10, rng))])
    assert_invertible(path.target.transport_map.forward, path.target.transport_map.inverse, points)
