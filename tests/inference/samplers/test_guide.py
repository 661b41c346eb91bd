"""The changes of variables that guide a fit. Any error in their Jacobians would bias it silently."""

import numpy as np
import pytest
from scipy import stats

from vivax_bayes.inference import fitting
from vivax_bayes.inference.samplers.guiding.bends import Bend, Warp
from vivax_bayes.inference.samplers.route import Route


def assert_invertible(forward, back, points):
    """Both give the log Jacobian of `forward`, which is that of finite differences."""
    image, jacobian = forward(points)
    again, same = back(image)
    np.testing.assert_allclose(again, points, atol=1e-7)
    np.testing.assert_allclose(same, jacobian, atol=1e-6)
    nudges = 1e-7 * np.eye(points.shape[1])
    slopes = [(forward(point + nudges)[0] - forward(point - nudges)[0]) / 2e-7 for point in points]
    np.testing.assert_allclose(np.linalg.slogdet(slopes)[1], jacobian, atol=1e-4)


def skewed_warp():
    knots = np.linspace(-6, 2.5, 30)
    return Warp(knots, stats.loggamma(1.5).logpdf(knots))


def test_a_warp_makes_a_skewed_number_nearly_normal_and_errs_on_the_wide_side():
    standard, _ = skewed_warp().standardise(stats.loggamma(1.5).ppf(np.linspace(0.0005, 0.9995, 1000)))
    assert abs(stats.skew(standard)) < 0.1
    assert 0.8 < standard.std() < 1


def test_a_bend_is_undone_exactly_even_beyond_its_ends():
    axis, reading = np.array([1.0, -1, 0]), np.linspace(-5, 2, 9)
    crest = np.column_stack([reading - np.logaddexp(0, reading), -np.logaddexp(0, reading), np.sin(reading)])
    bend = Bend(axis, crest, skewed_warp(), crest[5], np.array([0.02, -0.01, 0.005]))
    points = np.random.default_rng(0).normal(0, 4, (60, 3))
    assert_invertible(bend.straighten, bend.restore, points)
    assert np.abs(bend.straighten(crest)[0] - crest[5]).max() < 0.1


@pytest.mark.parametrize("model", ["dde-open", "harmonic-seasons"])
def test_a_real_guide_is_undone_exactly_near_the_posterior_and_far_from_it(example, model):
    problem, rng = fitting.pose(*example, model, "2018-2021"), np.random.default_rng(0)
    route, space = Route(problem, problem.model.family.total, 10, rng), problem.space
    points = np.vstack([route.begin(0, rng).position, space.position(space.draw(10, rng))])
    assert_invertible(route.target.guide.standardise, route.target.guide.restore, points)
