"""A series remembers how it was read, and a newer file is read in the same way."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes.cli.reading import CaseOptions, WeatherOptions
from vivax_bayes.surveillance.newer import read_newer_cases, read_newer_weather


def stored(series):
    return replace(series, options=json.loads(json.dumps(series.options)))


def test_the_region_is_remembered_and_the_end_is_not(inputs):
    old = stored(vb.read_cases(inputs / "update_region_old.csv", regions="경기", until="2023-01-01"))
    path = inputs / "update_region_new.csv"
    for new in (vb.read_cases(path, **old.options), read_newer_cases(path, old)):
        assert (new.counts.sum(), new.counts[-1]) == (826, 32)
    assert read_newer_cases(path, old, regions="인천").counts.sum() == pd.read_csv(path)["인천"].sum()


def test_the_calendar_is_remembered(inputs):
    old = stored(vb.read_cases(inputs / "week1_in_december.csv", calendar="mmwr"))
    assert str(read_newer_cases(inputs / "week1_in_december.csv", old).periods.first) == "2021-01-03"


def test_one_plain_row_is_enough_and_undoes_nothing(inputs):
    old = stored(vb.read_cases(inputs / "update_region_old.csv", regions="경기", date_column="date"))
    with pytest.warns(vb.VivaxWarning, match="names no regions, and was taken to be of '경기'"):
        new = read_newer_cases(inputs / "update_one_week.csv", old)
    assert (new.periods.unit, str(new.periods.first), new.counts.tolist()) == ("week", "2023-07-16", [41])
    assert not any(note.warning for note in new.notes)
    assert new.options == old.options


def test_a_file_of_other_regions_is_refused(inputs, saved):
    old = vb.read_cases(inputs / "update_region_old.csv", regions="경기")
    for text in ("date,인천,전국 / 2023-07-16,1,9", "date,전국 / 2023-07-16,9"):
        with pytest.raises(vb.InputError, match="no region '경기'"):
            read_newer_cases(saved(text), old)


def test_a_blank_is_told_from_an_absent_row(inputs, saved):
    old = vb.read_cases(inputs / "update_partial_week.csv")
    assert read_newer_cases(inputs / "update_partial_blanked.csv", old).blank.astype(str) == ["2023-07-16"]
    new = read_newer_cases(saved("date,cases / 2023-06-18,3 / 2023-06-25, / 2023-07-09,4"), old)
    assert (np.isnan(new.counts).sum(), new.blank.astype(str).tolist()) == (2, ["2023-06-25"])
    assert read_newer_cases(saved("date,cases / 2023-07-16,"), old).blank.astype(str) == ["2023-07-16"]


@pytest.mark.parametrize(
    ("before", "after", "first", "counts"),
    [
        ("week ending,N / 2018-07-07,1 / 2018-07-14,2", "date,cases / 2018-07-21,5", "2018-07-15", [5]),
        ("week ending,N / 2018-07-07,1 / 2018-07-14,2", "date,cases / 2018-07-15,5", "2018-07-15", [5]),
        ("year,ISO week,N / 2021,1,1", "year,week,N / 2021,2,5", "2021-01-11", [5]),
        ("date,N / 2018-06-01,1 / 2018-07-01,2", "date,N / 2018-08-01,5", "2018-08-01", [5]),
        ("date,N / 06/24/2018,1 / 07/01/2018,2", "date,N / 07/08/2018,5", "2018-07-08", [5]),
        (
            "date,N / 2018-07-01,1 / 2018-07-08,-",
            "date,N / 2018-07-15,- / 2018-07-22,9",
            "2018-07-15",
            [0, 9],
        ),
        (
            "region,2018-06,2018-07 / US,13,24 / a,10,20 / b,3,4",
            "region,2018-08,2018-09 / US,3,2 / a,1,1 / b,1,1",
            "2018-08-01",
            [3, 2],
        ),
    ],
)
def test_guesses_hold_for_a_file_too_short_to_show_them(saved, before, after, first, counts):
    new = read_newer_cases(saved(after, "new.csv"), stored(vb.read_cases(saved(before))))
    assert (str(new.periods.first), new.counts.tolist()) == (first, counts)


def test_a_series_that_remembers_nothing_keeps_its_weeks(saved):
    path = saved("date,N / 2018-07-04,1 / 2018-07-11,2")
    old = replace(vb.read_cases(path, date_is="start"), options={})
    assert read_newer_cases(path, old).periods == old.periods


def test_a_guessed_unit_holds_only_under_the_same_headings(saved):
    old = stored(vb.read_weather(saved("date,TEMP / 2018-07-01,77 / 2018-07-02,86")))
    winter = saved("date,TEMP / 2018-12-01,32 / 2018-12-02,41")
    assert vb.read_weather(winter, **old.options).temperature.tolist() == [0, 5]
    assert read_newer_weather(saved("date,tavg / 2018-12-01,3"), old).temperature.tolist() == [3]


def test_stations_are_remembered_whether_chosen_or_not(saved):
    both = saved("date,station,temp / 2018-07-02,Seoul,20 / 2018-07-02,Paju,24", "both.csv")
    chosen = stored(vb.read_weather(both, stations="Paju"))
    assert read_newer_weather(both, chosen).temperature.tolist() == [24]
    alone = stored(vb.read_weather(saved("date,station,temp / 2018-07-01,Seoul,21")))
    with pytest.warns(vb.VivaxWarning, match="not read before, 'Paju', were left out"):
        assert read_newer_weather(both, alone).temperature.tolist() == [20]
    assert read_newer_weather(both, alone, stations="all").temperature.tolist() == [22]


def test_only_the_flags_that_were_given_are_passed_on():
    assert CaseOptions().given() == WeatherOptions(weather=["a.csv"]).given() == {}
    assert CaseOptions(region=["경기"], as_of="2023-07-18").given() == {
        "regions": ["경기"],
        "as_of": "2023-07-18",
    }
    assert WeatherOptions(weather_sheet="2", temperature_unit="F").given() == {"sheet": "2", "unit": "F"}
