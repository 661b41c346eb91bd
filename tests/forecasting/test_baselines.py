from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vivax_bayes as vb
from vivax_bayes.forecasting import hubverse
from vivax_bayes.forecasting.baselines import HistoricalBaselines
from vivax_bayes.series.periods import Periods

FIRST = np.datetime64("2010-01-03")


def test_the_baseline_is_the_counts_within_ten_days_in_five_seasons():
    quantiles, sample = HistoricalBaselines(vb.Cases(Periods(FIRST, 340), np.arange(340.0)), 1).by_period()
    dates = pd.DatetimeIndex(Periods(FIRST, 400).starts)
    assert dates[340] == pd.Timestamp("2016-07-10")
    near = [
        at
        for at, day in enumerate(dates)
        if 2011 <= day.year <= 2015 and abs((day - pd.Timestamp(day.year, 7, 10)).days) <= 10
    ]
    assert len(near) == 15
    np.testing.assert_allclose(quantiles[0], np.quantile(near, hubverse.LEVELS))
    assert sample.mean() == pytest.approx(np.mean(near))


@pytest.mark.parametrize(
    ("last_four", "shares", "ratio"),
    [
        ([60, 70, 50, 80], None, (260 + 20) / (120 + 20)),
        ([60, np.nan, 50, 80], None, (190 + 20) / (90 + 20)),
        ([60, 70, 50, 40], [1, 1, 1, 0.5], (220 + 20) / (105 + 20)),
    ],
)
def test_the_scaled_baseline_is_a_negative_binomial_about_the_scaled_mean(last_four, shares, ratio):
    known = vb.Cases(Periods(FIRST, 340), np.append(np.full(336, 30.0), last_four))
    if shares:
        known = replace(known, reported=np.column_stack([np.append(np.ones(336), shares), np.zeros(340)]))
    paths = HistoricalBaselines(known, 10).scaled_paths(20_000, np.random.default_rng(0))
    exact = stats.nbinom(10, 10 / (10 + 30 * ratio))
    assert paths.mean() == pytest.approx(exact.mean(), rel=0.004)
    assert paths.var() == pytest.approx(exact.var(), rel=0.015)


@pytest.mark.parametrize("seen", [340, 380, 420])
def test_no_count_further_than_ten_days_enters_the_baseline(seen):
    dates = pd.DatetimeIndex(Periods(FIRST, 500).starts)
    same = [dates[seen] - pd.DateOffset(years=back) for back in range(1, 6)]
    near = np.array([min(abs((day - each).days) for each in same) <= 10 for day in dates[:seen]])
    counts = np.where(near, np.arange(seen), 1e6)
    quantiles, _ = HistoricalBaselines(vb.Cases(Periods(FIRST, seen), counts), 1).by_period()
    np.testing.assert_allclose(quantiles[0], np.quantile(counts[near], hubverse.LEVELS))


def test_a_week_with_no_earlier_season_has_no_baseline():
    quantiles, _ = HistoricalBaselines(vb.Cases(Periods(FIRST, 30), np.ones(30)), 1).by_period()
    assert np.isnan(quantiles).all()
