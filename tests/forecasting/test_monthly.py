"""Forecasts, baselines and backtests of monthly counts."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vivax_bayes as vb
from vivax_bayes.forecasting.backtest import score_replays
from vivax_bayes.forecasting.baselines import HistoricalBaselines
from vivax_bayes.forecasting.paths import PATHS
from vivax_bayes.forecasting.replay import extract_targets, forecast_dates
from vivax_bayes.series.periods import Periods
from vivax_bayes.surveillance.cases.plausibility import first_unfilled_period

MONTHS = Periods(np.datetime64("2013-01-01"), 84, "month")
SEASON = np.array([2, 2, 3, 10, 40, 90, 130, 100, 55, 25, 6, 3.0])


@pytest.fixture(scope="module")
def summer_fit():
    """A fit that ends with June 2019, of years that are all alike."""
    cases = vb.Cases(MONTHS, np.tile(SEASON, 7)).select("2016-2019").resized(42)
    return vb.fit(cases, model="harmonic", particles=100, runs=2)


def test_a_forecast_counts_months_and_ends_on_their_last_days(summer_fit):
    result = vb.forecast(summer_fit, months=8)
    ends = result.quantiles.groupby("horizon")["target_end_date"].first()
    assert ends.index.tolist() == list(range(1, 9))
    assert ends.tolist() == pd.date_range("2019-07-31", "2020-02-29", freq="ME").tolist()
    assert set(result.quantiles["reference_date"]) == {pd.Timestamp("2019-06-30")}
    assert result.bands()["median"][:3].tolist() == pytest.approx(SEASON[6:9], rel=0.15)
    season = result.season.iloc[0]
    assert (season["so_far"], season["last_season"]) == (SEASON[:6].sum(), SEASON.sum())
    assert season["total"] == pytest.approx(SEASON.sum(), rel=0.1)
    assert season["peak_month"] == pd.Timestamp("2019-07-01")
    assert len(vb.forecast(summer_fit).bands()) == 6


@pytest.mark.parametrize(
    ("asked", "said"), [({"weeks": 4}, "--months in place of --weeks"), ({"months": 0}, "0 months")]
)
def test_a_horizon_in_weeks_or_out_of_range_is_refused(summer_fit, asked, said):
    with pytest.raises(vb.InputError, match=said):
        vb.forecast(summer_fit, **asked)


def test_the_scaled_baseline_is_the_five_year_mean_scaled_by_the_last_two_months():
    counts = np.outer([9, 1, 2, 3, 2, 2, 4], SEASON).ravel()  # the five years before the last average 2
    history = HistoricalBaselines(vb.Cases(MONTHS, counts).resized(78), 2)
    mean = 2 * SEASON[6:8] * (4 * 130 + 20) / (2 * 130 + 20)
    levels = np.array([[0.05], [0.5], [0.95]])
    paths = history.scaled_paths(40_000, np.random.default_rng(1))
    expected = stats.nbinom.ppf(levels, 10, 10 / (10 + mean))
    np.testing.assert_allclose(np.quantile(paths, levels[:, 0], axis=0), expected, rtol=0.02)
    assert set(history.by_period()[1][:, 0]) == {130, 260, 390}


def test_a_backtest_scores_one_and_two_months_ahead_in_may_to_october():
    cases = vb.Cases(MONTHS, np.tile(SEASON, 7))
    sure_of_none = {}
    for date in forecast_dates(cases, 2019, None, 1):
        path = np.append(date.known.counts, np.zeros(date.periods_left))
        sure_of_none[str(date.periods_known)] = extract_targets(date, 2019, np.tile(path, (PATHS, 1)))
    result = score_replays(cases, {("none", 2019): sure_of_none}, None, 1)
    scores = result.scores.query("model_id == 'none'").set_index("horizon")
    assert scores["months"][["1", "2", "1-2", "season"]].tolist() == [6, 5, 11, 6]
    assert scores["wis"][["1", "2"]].tolist() == pytest.approx([SEASON[4:10].mean(), SEASON[5:10].mean()])
    assert result.monthly["target_end_date"].dt.is_month_end.all()


def test_zeros_for_the_rest_of_the_year_look_unfilled_but_a_quiet_winter_does_not():
    counts = np.tile(SEASON, 7)
    assert first_unfilled_period(MONTHS, np.where(np.arange(84) < 79, counts, 0)) == 79
    assert first_unfilled_period(MONTHS, np.where(np.arange(84) < 82, counts, 0)) is None
