"""Forecasts and flags from posteriors that have closed forms."""

import numpy as np
import pytest
from scipy import stats

from vivax_bayes.regional.districts.chains import DistrictDraws
from vivax_bayes.regional.districts.outlook import benjamini_hochberg, excess_p_values, predict_next_year
from vivax_bayes.regional.result import outlook_table

STILL = {"whole_step": 0, "province_step": 0, "district_step": 0, "dispersion": 1e12}


def certain(means, **spreads):
    known = {name: np.array([value], float) for name, value in (STILL | spreads).items()}
    return DistrictDraws(known, np.array([means], float), np.empty(0), 1)


def test_without_drift_the_table_is_the_negative_binomials():
    means = np.array([0.3, 4, 12])
    counts = predict_next_year(
        certain(means, dispersion=5), np.zeros(3, int), 40_000, np.random.default_rng(0)
    )
    table = outlook_table(list("abc"), 2020, means, counts, 10)[:3]
    exact = stats.nbinom(5, 5 / (5 + means))
    assert table["chance_above"].to_numpy() == pytest.approx(exact.sf(10), abs=0.007)
    assert table["chance_none"].to_numpy() == pytest.approx(exact.pmf(0), abs=0.007)
    for name, level in (("lower", 0.05), ("median", 0.5), ("upper", 0.95)):
        assert table[name].tolist() == exact.ppf(level).tolist()


def test_districts_share_the_steps_of_the_whole_and_of_their_province():
    rng = np.random.default_rng(0)
    province = np.array([0, 0, 1])
    logs = np.log(
        predict_next_year(certain([1e6] * 3, whole_step=0.3, province_step=0.2), province, 20_000, rng)
    )
    assert np.cov(logs.T) == pytest.approx(0.09 + 0.04 * (province == province[:, None]), abs=0.005)
    own = np.log(predict_next_year(certain([1e6], district_step=0.1), province[:1], 5000, rng)[:, 0] / 1e6)
    assert stats.kstest(own, stats.t(4, scale=0.1).cdf).pvalue > 0.01


def test_without_drift_a_surprise_is_a_binomial_test_of_the_share():
    counts = np.array([9, 0, 31, np.nan])
    expected, chance = excess_p_values(
        certain([1, 2, 7, 50]), np.zeros(4, int), counts, np.random.default_rng(0)
    )
    tests = [stats.binomtest(k, 40, p, "greater").pvalue for k, p in ((9, 0.1), (0, 0.2), (31, 0.7))]
    assert expected == pytest.approx([4, 8, 28, np.nan], rel=1e-4, nan_ok=True)
    assert chance == pytest.approx([*tests, np.nan], rel=1e-4, nan_ok=True)


def test_flags_follow_benjamini_and_hochbergs_example():
    """Section 4 of their 1995 paper rejects the four smallest of these fifteen."""
    chance = [1, 4, 19, 95, 201, 278, 298, 344, 459, 3240, 4262, 5719, 6528, 7590, 10_000, np.nan]
    adjusted, flagged = benjamini_hochberg(np.array(chance) / 1e4)
    assert np.flatnonzero(flagged).tolist() == [0, 1, 2, 3]
    assert adjusted[[0, 3, -1]] == pytest.approx([0.0015, 0.0095 * 15 / 4, np.nan], nan_ok=True)


def test_under_usual_drift_the_chances_are_uniform_and_few_tables_have_a_flag(monkeypatch):
    monkeypatch.setattr("vivax_bayes.regional.districts.outlook._SIMULATIONS", 500)
    rng = np.random.default_rng(0)
    means = np.geomspace(30, 300, 10)
    province = np.arange(10) % 3
    known = certain(means, province_step=0.15, district_step=0.1, dispersion=40)
    chances = []
    for _ in range(300):
        drift = rng.normal(0, 0.15, 3)[province] + rng.normal(0, stats.t(4, scale=0.1).std(), 10)
        counts = rng.negative_binomial(40, 40 / (40 + means * np.exp(drift + rng.normal(0, 0.5))))
        chances.append(excess_p_values(known, province, counts.astype(float), rng)[1])
    assert np.mean(np.array(chances) < 0.1) == pytest.approx(0.1, abs=0.02)
    assert 0.01 < np.mean([benjamini_hochberg(each)[1].any() for each in chances]) < 0.08
