import numpy as np
import pytest
from scipy.stats import norm, qmc

from vivax_bayes.economics.sensitivity import information


def linear(points):
    return (points @ [12, 4, 8] - 11)[:, None]


@pytest.mark.parametrize("mean", [-1.5, 0.5])
def test_perfect_information_matches_the_normal_loss_integral(mean):
    gains = norm.ppf((np.arange(20_000) + 0.5) / 20_000, mean, 2)
    z = abs(mean) / 2
    assert information.regret(gains).mean() == pytest.approx(2 * (norm.pdf(z) - z * norm.sf(z)), rel=1e-3)


def test_partial_information_matches_the_closed_form():
    """With mean 1 and an input that spans a, the loss is a triangle of area (a/2 - 1)² / 2a."""
    points = qmc.LatinHypercube(3, rng=0).random(2000)
    rng = np.random.default_rng(0)
    assert information.evppi(linear, points, 0, rng).value == pytest.approx(25 / 24, rel=1e-3)
    assert information.evppi(linear, points, 1, rng).value == pytest.approx(1 / 8, rel=1e-3)
    last = information.evppi_of_draw(linear, 3, 2000, rng).value
    assert last == pytest.approx(9 / 16, rel=0.03)


def test_information_that_cannot_change_the_choice_is_worthless():
    points = qmc.LatinHypercube(3, rng=0).random(200)
    assert information.evppi(lambda x: linear(x) + 6, points, 0, np.random.default_rng(0)) == (0, 0)


def test_the_errors_are_the_spread_between_independent_samples():
    rng = np.random.default_rng(0)
    samples = rng.random((100, 500, 3))
    for found in (
        [information.evppi(linear, points, 0, rng) for points in samples],
        [information.evpi(linear(points)) for points in samples],
    ):
        values, errors = np.transpose(found, (1, 0, 2))
        assert errors.mean() == pytest.approx(values.std(), rel=0.2)


def test_variance_shares_match_the_closed_form():
    shares = information.sobol_indices(linear, 3, 1024, np.random.default_rng(0))
    for name in ("raw_alone", "raw_total"):
        assert shares[name] == pytest.approx(np.array([9, 1, 4]) / 14, abs=0.01)


def test_shares_of_ranks_ignore_a_heavy_tail():
    gains = linear, lambda points: np.exp(linear(points))
    plain, heavy = (information.sobol_indices(gain, 3, 256, np.random.default_rng(0)) for gain in gains)
    assert heavy["total"] == pytest.approx(plain["total"])
    assert information.top_share(np.append(np.ones(99), 99)) == 0.5
