from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.conjugate import exact
from vivax_bayes.forecasting import backtest as backtesting
from vivax_bayes.forecasting import hubverse, paths
from vivax_bayes.forecasting.scores import score
from vivax_bayes.series.periods import Periods

COLUMNS = [
    "model_id",
    "reference_date",
    "horizon",
    "target_end_date",
    "output_type",
    "output_type_id",
    "value",
]
QUICK = {"seasons": 2020, "models": ["dde-negbin"], "particles": 60}


def test_the_file_follows_the_hubverse(fitted, tmp_path):
    vb.forecast(fitted(), weeks=30).save(tmp_path / "forecast.csv")
    table = pd.read_csv(tmp_path / "forecast.csv")
    assert table.columns.tolist() == COLUMNS
    assert table.iloc[-1].tolist()[:6] == ["ensemble", "2022-01-01", 30, "2022-07-30", "quantile", 0.99]
    assert (np.diff(table["value"].to_numpy().reshape(30, 23)) >= 0).all()


def test_an_ensemble_mixes_by_weight(fitted):
    fits = [fitted("dde-seasons"), fitted("renewal")]
    season = vb.forecast(fits).season.set_index("model_id")
    assert season["last_season"]["ensemble"] == 138
    assert season["chance_above_last"]["ensemble"] == pytest.approx(
        season["chance_above_last"][1:].mean(), abs=0.03
    )
    only = vb.forecast(fits, weights=[0, 3])
    pd.testing.assert_frame_equal(only.bands(), only.bands("renewal"))


def test_a_distant_week_has_the_conjugate_predictive_distribution(conjugate):
    cases, model = conjugate
    posterior, _ = exact(cases.counts)
    predictive = stats.nbinom(posterior.args[0], 1 / (1 + posterior.kwds["scale"]))
    table = vb.forecast(vb.fit(cases, model=model), weeks=60).quantiles.query("horizon > 30")
    ours = table.groupby("output_type_id")["value"].mean()
    np.testing.assert_allclose(ours, predictive.ppf(hubverse.LEVELS), atol=0.6)


def test_warming_and_scenarios_reach_the_model(fitted, example):
    def total(**outlook):
        return vb.forecast(fitted("dde-seasons"), **outlook).season["total"][0]

    cold = replace(example[1], temperature=example[1].temperature - 4)
    assert total(weather=cold) < total() < total(warming=2)
    with pytest.warns(vb.VivaxWarning, match="does not use weather"):
        vb.forecast(fitted("renewal"), warming=2)


def test_the_forecast_follows_the_season_so_far(fitted, example):
    spring = example[0].select(2022).resized(27)
    forecasts = [
        vb.forecast(
            vb.update(fitted("dde-seasons"), replace(spring, counts=spring.counts * times), example[1]).fit,
            weeks=4,
        )
        for times in (1, 2)
    ]
    assert forecasts[1].bands()["median"].sum() > 1.5 * forecasts[0].bands()["median"].sum()
    assert forecasts[0].season["so_far"][0] == spring.counts.sum()


def test_what_comes_after_a_forecasts_date_does_not_change_it(example):
    """The weather has a gap across the date, which the reader fills from both ends."""
    cases, weather = example
    date = np.datetime64("2020-07-04")
    days = weather.to_frame()[(weather.days < date - 5) | (weather.days > date + 1)]
    counts = np.where(cases.periods.starts > date, cases.counts + 3, cases.counts)
    colder = days.assign(temperature=days["temperature"] - 10 * (days["date"] > date))
    one = vb.backtest(cases, days, **QUICK).quantiles
    other = vb.backtest(replace(cases, counts=counts), colder, **QUICK).quantiles
    early = one["reference_date"] <= date
    assert one["reference_date"][early].max() == date
    pd.testing.assert_frame_equal(one[early], other[early])
    assert not one[~early].equals(other[~early])


def test_backtest_weights_come_only_from_earlier_seasons(example):
    found = vb.backtest(*example, **QUICK | {"seasons": "2020-2021", "models": ["dde-negbin", "dde-poisson"]})
    weights = found.weights.set_index("season")
    assert weights.loc[2020].tolist() == [0.5, 0.5]
    skill = 1 / found.weekly.query("season == 2020").groupby("model_id")["wis"].mean()[weights.columns]
    np.testing.assert_allclose(weights.loc[2021], skill / skill.sum())
    assert set(found.scores["horizon"]) == {"1", "2", "3", "4", "1-4", "season"}
    assert (found.scores.query("model_id == 'baseline'")["relative_wis"] == 1).all()
    assert found.quantiles["reference_date"].nunique() == 2 + 31 + 30


def test_the_baseline_is_the_counts_within_ten_days_in_five_seasons():
    periods = Periods(np.datetime64("2010-01-03"), 400)
    quantiles, _ = backtesting._baseline(vb.Cases(periods, np.arange(400.0)), 340, 1)
    dates = pd.DatetimeIndex(periods.starts)
    assert dates[340] == pd.Timestamp("2016-07-10")
    near = [
        at
        for at, day in enumerate(dates)
        if 2011 <= day.year <= 2015 and abs((day - pd.Timestamp(day.year, 7, 10)).days) <= 10
    ]
    assert len(near) == 15
    np.testing.assert_allclose(quantiles[0], np.quantile(near, hubverse.LEVELS))


def test_the_level_filter_is_the_gaussian_conditional_mean():
    rng = np.random.default_rng(0)
    mean, counts = rng.uniform(1, 30, 12), rng.poisson(20, 12).astype(float)
    counts[[4, 11]] = np.nan
    level = paths.LEVEL_SD**2 * paths.LEVEL_MEMORY ** np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
    seen = np.isfinite(counts)
    covariance = (level + np.diag(2 / mean))[seen][:, seen]
    exact = level[-1, seen] @ np.linalg.solve(covariance, (counts / mean - 1)[seen])
    assert paths.level_excess(counts, mean[None], 2 * mean[None]) == pytest.approx(exact)


def test_scores_equal_their_definitions():
    """WIS as Bracher et al. 2021 define it, and the closed-form CRPS of a normal."""
    sample, observed = stats.norm.ppf((np.arange(4000) + 0.5) / 4000, 10, 2)[:, None], 14.0
    quantiles = stats.norm.ppf(hubverse.LEVELS, 10, 2)
    alpha, lower, upper = 2 * hubverse.LEVELS[:11], quantiles[:11], quantiles[:11:-1]
    intervals = upper - lower + 2 / alpha * ((lower - observed).clip(0) + (observed - upper).clip(0))
    found = score(np.array([observed]), quantiles[None], sample).iloc[0]
    assert found["wis"] == pytest.approx((0.5 * 4 + (alpha / 2 * intervals).sum()) / 11.5)
    assert found["crps"] == pytest.approx(
        2 * (2 * (2 * stats.norm.cdf(2) - 1) + 2 * stats.norm.pdf(2) - np.pi**-0.5), rel=1e-3
    )
    assert (found["coverage_90"], found["bias"]) == pytest.approx((0, 1 - 2 * stats.norm.cdf(2)), abs=1e-3)
