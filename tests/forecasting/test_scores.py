import numpy as np
import pytest
from scipy import stats

from vivax_bayes.forecasting import hubverse
from vivax_bayes.forecasting.scores import score


def test_scores_equal_their_definitions():
    """WIS as Bracher et al. 2021 define it, and the closed-form CRPS of a normal."""
    sample = stats.norm.ppf((np.arange(4000) + 0.5) / 4000, 10, 2)[:, None]
    observed = 14.0
    quantiles = stats.norm.ppf(hubverse.LEVELS, 10, 2)
    alpha = 2 * hubverse.LEVELS[:11]
    lower = quantiles[:11]
    upper = quantiles[:11:-1]
    intervals = upper - lower + 2 / alpha * ((lower - observed).clip(0) + (observed - upper).clip(0))
    found = score(np.array([observed]), quantiles[None], sample).iloc[0]
    assert found["wis"] == pytest.approx((0.5 * 4 + (alpha / 2 * intervals).sum()) / 11.5)
    assert found["crps"] == pytest.approx(
        2 * (2 * (2 * stats.norm.cdf(2) - 1) + 2 * stats.norm.pdf(2) - np.pi**-0.5), rel=1e-3
    )
    assert (found["coverage_90"], found["bias"]) == pytest.approx((0, 1 - 2 * stats.norm.cdf(2)), abs=1e-3)


def test_an_interval_holds_its_own_ends():
    quantiles = np.tile(100 * hubverse.LEVELS, (7, 1)).round()
    found = score(np.array([4.0, 5, 24, 25, 75, 95, 96]), quantiles, quantiles.T)
    assert found["coverage_90"].tolist() == [0, 1, 1, 1, 1, 1, 0]
    assert found["coverage_50"].tolist() == [0, 0, 0, 1, 1, 0, 0]
