"""Figures that a user can quote, against answers worked by hand. No model is fitted here."""

import numpy as np
import pytest

import vivax_bayes as vb
from vivax_bayes.forecasting.backtest import score_replays
from vivax_bayes.forecasting.baselines import HistoricalBaselines
from vivax_bayes.forecasting.forecast import ensemble_among
from vivax_bayes.forecasting.paths import PATHS, mix_paths
from vivax_bayes.forecasting.replay import ForecastDate, extract_targets, forecast_dates
from vivax_bayes.forecasting.season import summarise_season
from vivax_bayes.series.periods import Periods

WEEKS = Periods.of_years(2013, 2019)


def score_baselines(counts):
    """Backtest 2019 with a model that forecasts nothing but zeros, for the baselines' sake."""
    cases = vb.Cases(WEEKS, counts)
    dates = forecast_dates(cases, 2019, None, 1)
    zeros = {str(date.periods_known): np.zeros((PATHS, date.periods_scored + 2)) for date in dates}
    return score_replays(cases, {("zero", 2019): zeros}, None, 1)


def test_the_baselines_total_is_the_cases_so_far_plus_earlier_seasons_remainder():
    # There are 10 cases a week through the first week of 2019, and then 7. After week n the baseline has
    # the cases so far right, and is 3 too high in each of the 52 - n weeks to come.
    seasons = score_baselines(np.where((WEEKS.year == 2019) & (WEEKS.number > 1), 7.0, 10.0)).seasons
    totals = seasons.query("model_id == 'baseline' and horizon == 'total'")
    assert totals["observed"].tolist() == [10 + 7 * 51] * 26
    assert totals["wis"].tolist() == pytest.approx([3 * (52 - week) for week in range(14, 40)])
    assert totals["crps"].tolist() == pytest.approx(totals["wis"].tolist())
    assert (totals["bias"] == 1).all()


def test_a_season_with_a_missing_week_is_scored_by_week_but_not_as_a_whole():
    backtest = score_baselines(np.where((WEEKS.year == 2019) & (WEEKS.number == 20), np.nan, 10.0))
    assert backtest.seasons.empty
    assert len(backtest.weekly.query("model_id == 'baseline' and horizon == 'season'")) == 26


def test_the_targets_are_the_next_weeks_and_this_years_total_and_peak():
    weeks = Periods.of_years(2018, 2019)
    date = ForecastDate(vb.Cases(weeks.resized(72), np.zeros(72)), periods_scored=4, periods_left=32)
    path = np.append(1000, np.arange(52.0))[None]  # the last week of 2018, then 0, 1, ... 51
    assert extract_targets(date, 2019, path).tolist() == [[20, 21, 22, 23, 51 * 52 / 2, 51]]


def test_a_gap_in_an_earlier_season_is_filled_with_the_mean_of_the_others():
    weeks = Periods.of_years(2017, 2019)
    counts = np.where(weeks.year == 2017, 10.0, 30.0)
    counts[(weeks.year == 2018) & (weeks.number == 25)] = np.nan
    paths = HistoricalBaselines(vb.Cases(weeks.resized(124), counts[:124]), 10).paths()
    # Each of 2018's three paths has the gap once, where the others hold 10, 10, 10, 30 and 30.
    assert sorted(paths.sum(axis=1)) == [100] * 3 + [9 * 30 + 18] * 3


def test_a_seasons_summary():
    weeks = Periods.of_years(2018, 2019)
    counts = np.zeros((100, 104))
    counts[:, 10] = 80
    counts[np.arange(100), 52 + 10 + np.arange(100) // 5] = np.arange(1, 101)
    summary = summarise_season(counts, weeks, 2019)
    assert [summary["total_lower"], summary["total"], summary["total_upper"]] == [6, 51, 96]
    peaks = [summary["peak_week_lower"], summary["peak_week"], summary["peak_week_upper"]]
    assert peaks == list(weeks.starts[[52 + 11, 52 + 20, 52 + 29]])
    assert summary["last_season"] == 80
    assert summary["chance_above_last"] == 0.2


def test_a_mixture_takes_its_share_of_paths_from_all_through_each_member():
    numbered = np.arange(PATHS, dtype=float)[:, None]
    mixture = mix_paths([numbered, -1 - numbered, numbered + PATHS], np.array([0.25, 0.75, 0]))
    assert mixture[mixture >= 0].tolist() == list(range(0, PATHS, 4))
    assert (mixture < 0).sum() == 0.75 * PATHS


@pytest.mark.parametrize(
    ("models", "lead", "ensemble"),
    [
        (["renewal", "harmonic-seasons", "dde-open"], "renewal", ["dde-open", "harmonic-seasons"]),
        (["renewal", "harmonic", "dde-seasons"], "renewal", ["dde-seasons", "harmonic"]),
        (["renewal", "harmonic"], "renewal", ["renewal", "harmonic"]),
        (["renewal", "dde-open", "dde-seasons"], "dde-open", ["dde-open"]),
    ],
)
def test_which_fits_make_the_ensemble(models, lead, ensemble):
    assert ensemble_among(models, lead) == ensemble
