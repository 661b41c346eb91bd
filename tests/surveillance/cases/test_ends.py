"""Where weeks and series begin and end: Wednesdays, ``until``, ``as_of`` and partly covered weeks."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes.surveillance.cases import plausibility

WEEKS = pd.Series([4, 5, 6, 7], pd.date_range("2018-07-01", periods=4, freq="7D"))


def warnings_by_kind(cases):
    return {note.kind: note.text for note in cases.notes if note.warning}


@pytest.mark.parametrize(
    ("heading", "date_is", "first"),
    [
        ("date", None, "07-01"),
        ("date", "start", "07-04"),
        ("week_start_day_kst", None, "07-04"),
        ("week ending", None, "06-28"),
    ],
)
def test_a_wednesday_is_the_middle_unless_something_says_otherwise(cases_in, heading, date_is, first):
    cases = cases_in(f"{heading},N / 2018-07-04,1 / 2018-07-11,2", date_is=date_is)
    assert str(cases.periods.first) == f"2018-{first}"
    assert ("middle day of its week, from Sunday to Saturday" in cases.notes[0].text) == (first == "07-01")


@pytest.mark.parametrize("date_is", ["start", "middle"])
def test_what_we_write_reads_back(command, saved, date_is):
    path = saved("date,N / 2018-07-04,1 / 2018-07-11,2")
    cases = vb.read_cases(path, date_is=date_is)
    written = command("data", "check", path, "--csv", "--date-is", date_is)[1]
    assert vb.read_cases(saved(written, "clean.csv")).periods == cases.periods
    assert vb.read_cases(cases.to_frame()).periods == cases.periods


@pytest.mark.parametrize("day", ["2018-07-08", "2018.7.14", dt.date(2018, 7, 11), pd.Timestamp("2018-07-11")])
def test_the_period_that_holds_the_last_day_is_the_last(day):
    for source in (WEEKS, vb.read_cases(WEEKS)):
        ended = vb.read_cases(source, until=day)
        downloaded = vb.read_cases(source, as_of=day)
        assert ended.counts.tolist() == downloaded.counts.tolist() == [4, 5]
        assert (ended.as_of, downloaded.as_of) == (None, pd.Timestamp(day))


def test_cases_after_the_download_warn_unless_the_series_is_ended_too():
    for source in (WEEKS, vb.read_cases(WEEKS)):
        assert (
            "--until 2018-07-11"
            in warnings_by_kind(vb.read_cases(source, as_of="2018-07-11"))["after-download"]
        )
        for options in ({"as_of": "2018-07-11", "until": "2018-07-11"}, {"as_of": "2018-08-11"}):
            assert "after-download" not in warnings_by_kind(vb.read_cases(source, **options))


@pytest.mark.parametrize(
    ("day", "message"),
    [("2018-06-30", "after 2018-06-30"), ("07/08/2018", "not a date"), ("2018", "not a date")],
)
def test_a_last_day_that_cannot_be_used(day, message):
    with pytest.raises(vb.InputError, match=message):
        vb.read_cases(WEEKS, until=day)


@pytest.mark.parametrize(
    ("today", "warning"), [("2018-07-20", "have not begun"), ("2018-08-11", "so recent"), ("2018-08-12", "")]
)
def test_a_recent_last_week_warns_until_the_download_is_dated(monkeypatch, today, warning):
    monkeypatch.setattr(plausibility, "today", lambda: np.datetime64(today))
    text = warnings_by_kind(vb.read_cases(WEEKS)).get("recent", "")
    assert (warning in text and f"--as-of {today}" in text) if warning else not text
    assert "recent" not in warnings_by_kind(vb.read_cases(WEEKS, as_of=today))


def test_weeks_that_days_cover_only_in_part_are_left_out():
    days = pd.date_range("2018-07-04", "2018-07-24")
    for source in (pd.Series(2, days), pd.DataFrame({"onset": days.repeat(2)})):
        assert vb.read_cases(source).counts.tolist() == [14, 14]
        assert vb.read_cases(source, until="2018-07-20").counts.tolist() == [14]


def test_a_sparse_list_keeps_its_last_week_unless_the_download_cuts_it():
    onsets = pd.DataFrame({"onset": ["2018-07-02", "2018-07-17"]})
    cases = vb.read_cases(onsets)
    assert cases.counts.tolist() == [1, 0, 1]
    assert "--until 2018-07-14" in warnings_by_kind(cases)["incomplete"]
    assert vb.read_cases(onsets, as_of="2018-07-19").counts.tolist() == [1, 0]
    assert "incomplete" not in warnings_by_kind(vb.read_cases(onsets, as_of="2018-07-23"))


def test_a_list_dated_by_week_has_whole_weeks():
    mondays = pd.DataFrame({"onset": pd.date_range("2018-07-02", periods=3, freq="7D").repeat(9)})
    assert vb.read_cases(mondays).counts.tolist() == [9, 9, 9]
