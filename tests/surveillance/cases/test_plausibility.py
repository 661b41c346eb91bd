"""Doubts about well-formed counts: each is raised when it should be, and not on ordinary seasons."""

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb

DAYS = pd.date_range("2015-01-04", periods=156, freq="7D")


def seasons(seed=0):
    mean = 30 * np.exp(-(((DAYS.day_of_year - 200) / 55) ** 2)) + 0.3
    return pd.Series(np.random.default_rng(seed).poisson(mean), DAYS)


def warnings_by_kind(series):
    return {note.kind: note.text for note in vb.read_cases(series).notes if note.warning}


@pytest.mark.parametrize("seed", range(10))
def test_ordinary_seasons_raise_no_warning(seed):
    assert not warnings_by_kind(seasons(seed))


@pytest.mark.parametrize("shift", [0, 1])
def test_a_copied_season(shift):
    counts = seasons()
    counts.iloc[104:156] = counts.iloc[shift : 52 + shift].to_numpy()
    assert "2017 repeats 2015" in warnings_by_kind(counts)["repeated"]


def test_cumulative_counts():
    counts = seasons()
    assert "cumulative" in warnings_by_kind(counts.cumsum())
    assert "2015, 2016, 2017" in warnings_by_kind(counts.groupby(DAYS.year).cumsum())["cumulative"]


def test_an_incomplete_last_week_and_zeros_for_weeks_to_come():
    counts = seasons()
    assert "incomplete" not in warnings_by_kind(counts[:"2017-07-23"])
    counts["2017-07-23":] = 0
    assert "each week, from 2017-07-23" in warnings_by_kind(counts)["incomplete"]
    counts["2017-07-23"] = 4
    assert "the last week, from 2017-07-23" in warnings_by_kind(counts[:"2017-07-23"])["incomplete"]


def test_all_zero_and_a_single_season_are_read_with_a_warning():
    with pytest.warns(vb.VivaxWarning, match="every count is zero"):
        assert not vb.read_cases(seasons() * 0).counts.any()
    assert set(warnings_by_kind(seasons()[:"2016-03-01"])) == {"single-season"}
