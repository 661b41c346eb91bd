import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.late_reports import added, line_list, snapshots
from vivax_bayes.forecasting.late import nowcast, particle_filter

SHARES = [0.4, 0.8, 0.95, 1.0]


def momentum(counts, shares):
    triangle = SimpleNamespace(latest=np.array(counts, float), reached=np.arange(len(counts)))
    learnt = SimpleNamespace(delay=SimpleNamespace(share=np.array(shares, float)))
    return particle_filter._estimate_rate_walk(triangle, learnt).momentum


def test_the_trend_is_learnt_from_a_week_the_one_before_and_the_one_three_before_that():
    # With 5 added to each count, 15 to 35 is a doubling in three weeks, and 35 to 40 a rise of an eighth.
    growth = np.log(2) / 3
    by_hand = growth * np.log(9 / 8) / (growth**2 + 0.05)
    assert momentum([15, 20, 27, 35, 40], [1] * 5) == pytest.approx(by_hand)
    assert momentum([15, 900, np.nan, 35, 40], [1] * 5) == pytest.approx(by_hand)


def test_only_weeks_over_four_fifths_in_feed_the_trend_and_they_are_scaled_up():
    complete = momentum([15, 20, 27, 35, 40], [1] * 5)
    assert momentum([15, 20, 27, 35, 32.4], [1, 1, 1, 1, 0.81]) == pytest.approx(complete)
    assert momentum([15, 20, 27, 35, 32], [1, 1, 1, 1, 0.8]) == 0
    assert momentum([15, 20, 27, 35, 40, 900], [1, 1, 1, 1, 1, 0.5]) == pytest.approx(complete)


def test_a_trend_is_neither_reversed_nor_amplified():
    assert momentum([15, 20, 27, 35, 10], [1] * 5) == 0
    assert momentum([15, 20, 27, 35, 400], [1] * 5) == 1


def test_particles_are_weighted_by_the_negative_binomial():
    counts = np.array([0.0, 3, 40])
    exact = stats.nbinom(2.5, 2.5 / (2.5 + 12)).logpmf(counts)
    assert particle_filter._negative_binomial_logpmf(counts, 12.0, 2.5) == pytest.approx(exact)


@pytest.mark.parametrize(
    ("shares", "weeks", "shown"),
    [
        (SHARES, None, 6),
        ([0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.98, 0.997, 1], None, 8),
        (SHARES, 3, 3),
    ],
)
def test_the_weeks_shown_are_those_under_99_percent_in_and_at_least_six(shares, weeks, shown):
    table = added([4000] * 30, shares)
    dates = vb.nowcast(snapshots(table), weeks=weeks)["date"]
    assert dates.tolist() == list(table["date"].unique()[-shown:])


def test_a_day_over_eight_weeks_after_the_last_report_draws_a_warning():
    cases = line_list(added([60] * 20, SHARES))
    last = cases["report_date"].max()

    def silence_warnings(days):
        with warnings.catch_warnings(record=True, action="always") as caught:
            vb.nowcast(cases, as_of=last + pd.Timedelta(days=days))
        return [each for each in caught if f"no report after {last:%Y-%m-%d}" in str(each.message)]

    assert len(silence_warnings(56)) == 0
    assert len(silence_warnings(57)) == 1


def test_the_interval_runs_from_5_to_95_percent(monkeypatch):
    def one_to_a_hundred(triangle, *_):
        return np.tile(np.arange(1.0, 101)[:, None], min(triangle.latest.size, triangle.ages.size))

    monkeypatch.setattr(nowcast, "eventual_counts", one_to_a_hundred)
    newest = vb.nowcast(snapshots(added([30] * 10, SHARES))).iloc[-1]
    assert newest[["lower", "median", "upper"]].tolist() == [5, 50, 95]
