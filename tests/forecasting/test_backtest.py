from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes.forecasting.backtest import score_replays
from vivax_bayes.forecasting.paths import PATHS
from vivax_bayes.forecasting.replay import extract_targets, forecast_dates
from vivax_bayes.series.periods import Periods

QUICK = {"seasons": 2020, "models": ["dde-negbin"], "particles": 60}
WEEKS = Periods.of_years(2013, 2019)
CASES = vb.Cases(WEEKS, np.where((WEEKS.year == 2019) & (WEEKS.number == 30), 50.0, 10.0))


def replayed(weekly):
    """A forecaster who knows the past, and is sure that `weekly` cases will come each week."""
    found = {}
    for date in forecast_dates(CASES, 2019, None, 1):
        path = np.append(date.known.counts, np.full(date.periods_left, weekly))
        found[str(date.periods_known)] = extract_targets(date, 2019, np.tile(path, (PATHS, 1)))
    return found


def test_a_sure_forecast_scores_its_absolute_error_in_weeks_totals_and_peaks():
    found = score_replays(CASES, {("sure", 2019): replayed(12.0)}, None, 1)
    scores = found.scores.set_index(["model_id", "horizon"])
    ours = scores.loc["sure"]
    # 2019's weeks of May to October are 18 to 44; forecasts of the total follow weeks 14 to 39.
    assert ours["weeks"][["season", "1", "total", "peak", "december-total"]].tolist() == [27, 27, 26, 26, 1]
    assert ours["wis"]["season"] == pytest.approx((26 * 2 + 38) / 27)
    assert ours["wis"]["december-total"] == pytest.approx(52 * 12 - 560)
    seen = np.arange(14, 40)
    assert ours["wis"]["total"] == pytest.approx(np.abs(2 * (52 - seen) - 40 * (seen < 30)).mean())
    assert ours["wis"]["peak"] == pytest.approx(np.maximum(29 - seen, 0).mean())
    assert ours["coverage_90"]["peak"] == pytest.approx((seen >= 29).mean())
    assert scores["wis"]["baseline", "season"] == pytest.approx(40 / 27)
    assert scores["wis"]["baseline", "total"] == pytest.approx(40 * (seen < 30).mean())
    assert ours["relative_wis"]["season"] == pytest.approx(90 / 40)
    assert ours["weeks"]["1-4"] == ours["weeks"][["1", "2", "3", "4"]].sum()
    assert set(found.seasons.query("horizon == 'total'")["observed"]) == {560}


def test_the_ensemble_is_an_equal_mixture_as_in_forecast():
    found = score_replays(CASES, {("low", 2019): replayed(8.0), ("high", 2019): replayed(14.0)}, None, 1)
    assert found.weights.set_index("season").loc[2019].tolist() == [0.5, 0.5]
    quantiles = found.quantiles.query("model_id == 'ensemble'").groupby("output_type_id")["value"].mean()
    assert (quantiles[0.45], quantiles[0.55]) == (8, 14)


def test_late_reports_thin_the_same_weeks_whether_or_not_they_are_allowed_for():
    allowed, ignored = (list(forecast_dates(CASES, 2019, late, 1)) for late in ("allowed", "ignored"))
    assert all(np.array_equal(a.known.counts, b.known.counts) for a, b in zip(allowed, ignored, strict=True))
    assert ignored[5].known.reported is None
    assert allowed[5].known.reported[-1, 0] == pytest.approx(0.55, abs=0.01)
    share = np.mean([date.known.counts[-1] / CASES.counts[date.periods_known - 1] for date in allowed])
    assert share == pytest.approx(0.55, abs=0.1)


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"seasons": 2019}, "within 2020-2023"),
        ({"seasons": 2024}, "within 2020-2023"),
        ({"models": ["harmonic"] * 2}, "each model once"),
        ({"late": "sometimes"}, "'allowed' or 'ignored'"),
    ],
)
def test_what_cannot_be_replayed_is_refused(example, asked, said):
    with pytest.raises(vb.InputError, match=said):
        vb.backtest(*example, **QUICK | asked)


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


def test_forecasts_start_from_december_and_from_each_week_of_april_to_october():
    ends = [str(date.known.periods.ends[-1]) for date in forecast_dates(CASES, 2019, None, 1)]
    assert (ends[:2], ends[-1], len(ends)) == (["2018-12-29", "2019-04-06"], "2019-11-02", 32)
