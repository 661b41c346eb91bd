import shutil
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.conjugate import exact
from tests.forecasting.known_futures import FIRST, thermometer_fit
from vivax_bayes.forecasting import hubverse
from vivax_bayes.forecasting.season import season_ahead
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


def quantiles_of_a_mixture(means, shares=None):
    counts = np.arange(200)
    below = np.average([stats.poisson.cdf(counts, mean) for mean in means], axis=0, weights=shares)
    return np.searchsorted(below, hubverse.LEVELS)


def usual_quantiles(found, model="ensemble"):
    weeks = found.quantiles.query("model_id == @model and horizon > 1")
    return weeks.groupby("output_type_id")["value"].mean().to_numpy()


def test_the_file_has_each_weeks_quantiles(fitted, tmp_path):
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


def test_the_seasons_total_has_the_conjugate_range_and_chance_of_passing_the_last(conjugate):
    counts = np.full(80, 7.0)
    counts[10] = 19
    season = vb.forecast(vb.fit(vb.Cases(Periods(FIRST, 80), counts), model=conjugate[1])).season.iloc[0]
    posterior, _ = exact(counts)
    to_come = stats.nbinom(posterior.args[0], 1 / (1 + 24 * posterior.kwds["scale"]))
    assert season[["year", "so_far", "last_season"]].tolist() == [2015, 28 * 7, 52 * 7 + 12]
    ours = season[["total_lower", "total", "total_upper"]].to_numpy(float)
    np.testing.assert_allclose(ours, 28 * 7 + to_come.ppf([0.05, 0.5, 0.95]), atol=1)
    assert season["chance_above_last"] == pytest.approx(to_come.sf(24 * 7 + 12), abs=0.02)
    assert to_come.sf(24 * 7 + 12) < 0.3


def test_a_tie_does_not_pass_last_season_and_a_part_of_a_season_is_not_one(tmp_path):
    frozen = thermometer_fit(tmp_path, [1] + [0] * 51 + [1] + [0] * 27, [1e-9, 1e-9])
    assert vb.forecast(frozen).season[["total", "chance_above_last"]].iloc[0].tolist() == [1, 0]
    first = vb.forecast(thermometer_fit(tmp_path, [10] * 30, [10])).season.iloc[0]
    assert np.isnan(first[["last_season", "chance_above_last"]].to_numpy(float)).all()


def test_the_peak_week_is_dated_by_its_first_day(tmp_path):
    counts = np.where(Periods(FIRST, 70).number == 30, 510, 10)
    season = vb.forecast(thermometer_fit(tmp_path, counts, [10, 10], "spike = 500")).season.iloc[0]
    assert set(season[["peak_week_lower", "peak_week", "peak_week_upper"]]) == {pd.Timestamp("2015-07-26")}


@pytest.mark.parametrize(("weeks", "ahead"), [(42, (2014, 10)), (43, (2015, 61)), (52, (2015, 52))])
def test_from_november_the_season_is_next_years(weeks, ahead):
    assert season_ahead(Periods(FIRST, weeks)) == ahead


def test_each_past_years_weather_has_an_equal_part_alone_and_in_an_ensemble(tmp_path):
    degrees = [5, 30, 10, 20, 15]
    counts = np.array(degrees)[Periods(FIRST, 230).starts.astype("M8[Y]").astype(int) - 44]
    fits = [thermometer_fit(tmp_path, counts, degrees, name=name) for name in ("one", "other")]
    found = vb.forecast(fits, weeks=20)
    for model in ("one", "ensemble"):
        np.testing.assert_allclose(usual_quantiles(found, model), quantiles_of_a_mixture(degrees[:4]), atol=1)
    warmer = vb.forecast(fits[0], weeks=20, warming=3)
    np.testing.assert_allclose(usual_quantiles(warmer), quantiles_of_a_mixture([8, 33, 13, 23]), atol=1)
    scenario = vb.Weather(np.datetime64("2018-01-01"), np.full(365, 25.0))
    told = vb.forecast(fits[0], weeks=20, weather=scenario, warming=3)
    np.testing.assert_allclose(usual_quantiles(told), quantiles_of_a_mixture([28]), atol=1)


def test_a_run_of_high_weeks_lifts_the_next_ones_and_widens_the_total(tmp_path):
    runs = np.where(np.arange(184) // 23 % 2, 39, 21)  # the last 23 weeks are high
    found = vb.forecast(thermometer_fit(tmp_path, runs, [30] * 4))
    median = found.bands()["median"].to_numpy()
    assert 34 <= median[0] <= 39
    assert median[-5:].mean() == pytest.approx(30, abs=2.5)
    season = found.season.iloc[0]
    independent = stats.poisson(30 * median.size)
    assert season["total_upper"] - season["total_lower"] > 2 * np.ptp(independent.interval(0.9))


def test_persistent_error_is_not_counted_twice_in_a_weeks_scatter(tmp_path):
    runs = np.where(np.arange(184) // 8 % 2, 24, 36)
    found = vb.forecast(thermometer_fit(tmp_path, runs, [30] * 4, dispersion=8), weeks=60)
    distant = found.quantiles.query("horizon > 30").groupby("output_type_id")["value"].mean()
    np.testing.assert_allclose(distant, stats.nbinom(8, 8 / 38).ppf(hubverse.LEVELS), rtol=0.03, atol=1)


def test_only_the_tested_ensemble_is_called_so(fitted, command, tmp_path):
    names = ("dde-open", "harmonic-seasons")
    for name in names:
        shutil.copy(fitted(name), tmp_path / f"{name}.nc")
    assert vb.forecast(tmp_path, weeks=1).tested
    assert not vb.forecast(tmp_path, weeks=1, weights=[1, 2]).tested
    status, _, err = command("forecast", fitted("dde-open"), "--weeks", 1, "--out", tmp_path / "f.csv")
    assert status == 0
    assert "not the tested ensemble" in err


@pytest.mark.parametrize(
    ("counts", "said"),
    [([2, 40] * 30, "bands hold 0%"), ([20] * 52 + [26] * 52, r"expects 1,0\d\d cases.* had 1,352")],
)
def test_a_fit_that_misses_badly_says_so(tmp_path, counts, said):
    fit = thermometer_fit(tmp_path, counts, [20] * 3)
    with pytest.warns(vb.VivaxWarning, match=f"misses its own counts badly.*{said}"):
        vb.forecast(fit)


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"weeks": 0}, "Ask for 1 to 260"),
        ({"weeks": 261}, "Ask for 1 to 260"),
        ({"warming": 11}, "Use -10 to 10"),
        ({"weights": [1, 1]}, "Give 1 weights"),
        ({"weights": [0]}, "not all zero"),
    ],
)
def test_what_cannot_be_forecast_is_refused(fitted, asked, said):
    with pytest.raises(vb.InputError, match=said):
        vb.forecast(fitted(), **asked)


def test_members_must_share_their_counts(tmp_path):
    fit = thermometer_fit(tmp_path, [10] * 30, [10])
    for counts, said in (([10] * 31, "Update both to one week"), ([11] * 30, "different counts")):
        with pytest.raises(vb.InputError, match=said):
            vb.forecast([fit, thermometer_fit(tmp_path, counts, [10], name="other")])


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


def test_a_sound_fit_forecasts_without_a_warning_even_if_its_last_year_is_a_little_high(tmp_path):
    fit = thermometer_fit(tmp_path, [400] * 52 + [412] * 52, [400] * 3)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        vb.forecast(fit, weeks=1, warming=1)
    assert not [each for each in caught if "misses" in str(each.message) or "weather" in str(each.message)]


def test_a_negative_weight_and_weather_that_is_all_past_are_refused(tmp_path):
    fits = [thermometer_fit(tmp_path, [10] * 30, [10], name=name) for name in ("one", "other")]
    with pytest.raises(vb.InputError, match="none negative"):
        vb.forecast(fits, weights=[2, -1])
    with pytest.raises(vb.InputError, match="has no day after 2014-08-02"):
        vb.forecast(fits, weather=vb.Weather(FIRST, np.full(100, 10.0)))
