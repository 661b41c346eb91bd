from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from tests.late_reports import FIRST, WEEK, added, line_list, snapshots
from vivax_bayes._files import write_csv
from vivax_bayes.series.periods import DAY, Periods
from vivax_bayes.surveillance.late.allowance import allow_for_late
from vivax_bayes.surveillance.late.downloads import with_download

SHARES = [0.3, 0.7, 0.9, 1.0]


def download(weeks=30, days_after=1, counts=None):
    periods = Periods(np.datetime64(FIRST, "D"), weeks)
    counts = np.full(weeks, 20.0) if counts is None else np.asarray(counts, float)
    return vb.Cases(periods, counts, as_of=periods.ends[-1] + days_after * DAY)


def shares(cases, delay=None, last=4):
    return allow_for_late(cases, delay).reported[::-1, 0][:last]


def test_the_default_is_the_stated_one_and_is_named():
    found = allow_for_late(download())
    assert found.reported[::-1, 0][:3] == pytest.approx([0.55, 0.91, 0.96])
    assert found.reported[-1, 1] == pytest.approx(0.135 / 0.55)
    assert (found.reported[:-4] == [1, 0]).all()
    assert "55% of the week from 2022-07-24" in found.notes[-1].text
    assert "default delay" in found.notes[-1].text
    assert len(allow_for_late(replace(found, reported=None)).notes) == 1


def test_more_is_in_with_every_day():
    found = [shares(download(days_after=days))[0] for days in range(-6, 31)]
    assert 0 < found[0] < 0.1
    assert (np.diff(found) >= 0).all()
    assert found[-1] == 1


def test_a_month_is_the_mean_of_its_weeks_and_is_left_out_until_it_ends():
    months = vb.Cases(Periods(np.datetime64("2023-01-01"), 3, "month"), np.full(3, 9.0))
    found = allow_for_late(replace(months, as_of=np.datetime64("2023-03-01")))
    assert found.reported[1, 0] == pytest.approx((0.55 + 0.91 + 0.96 + 0.985) / 4, abs=0.003)
    assert np.isnan(found.counts[2])


def test_a_delay_file_is_used_and_checked(tmp_path):
    path = tmp_path / "mine.toml"
    rows = "{days = 1, share = 0.4, sd = 0.1}, {days = 8, share = 1, sd = 0}"
    path.write_text(f"after = [{rows}]")
    assert shares(download(), path) == pytest.approx([0.4, 1, 1, 1])
    with pytest.raises(vb.InputError, match="Add --as-of"):
        allow_for_late(replace(download(), as_of=None), path)
    for old, new, fault in [
        ("0.1", "0.6", "vary so much"),
        ("8", "0", "must rise"),
        ("= 1, sd", "= 0.9, sd", "last row"),
    ]:
        path.write_text(f"after = [{rows.replace(old, new)}]")
        with pytest.raises(vb.InputError, match=f"mine.toml.*{fault}"):
            allow_for_late(download(), path)


@pytest.mark.parametrize("layout", [snapshots, line_list, lambda table: table])
def test_the_delay_is_learnt_from_any_layout(layout):
    assert shares(download(), layout(added([150] * 30, SHARES))) == pytest.approx(SHARES, abs=0.03)


def test_the_spread_between_weeks_is_learnt():
    first = np.random.default_rng(0).beta(5, 5, 100)
    table = added([200] * 100, np.column_stack([first, np.ones(100)]))
    share, cv = allow_for_late(download(100), table).reported[-1]
    assert (share, share * cv) == pytest.approx((0.5, np.sqrt(0.25 / 11)), rel=0.15)


def test_a_delay_that_drifts_is_followed():
    first = np.repeat([0.8, 0.3], [45, 15])
    table = added([200] * 60, np.column_stack([first, np.ones(60)]))
    assert shares(download(60), table)[0] == pytest.approx(0.3, abs=0.04)


def test_downloads_on_changing_weekdays_teach_the_same_delay():
    rng = np.random.default_rng(0)
    onset = FIRST + pd.to_timedelta(rng.integers(0, 210, 20_000), unit="D")
    lag = pd.to_timedelta(rng.integers(0, 14, onset.size), unit="D")
    cases = pd.DataFrame(
        {"date": FIRST + (onset - FIRST) // WEEK * WEEK, "report_date": onset + lag, "cases": 1}
    )
    days = FIRST + np.arange(1, 31) * WEEK + pd.to_timedelta(np.resize([0, 3, 1, 4, 2], 30), unit="D")
    # Three days after its end, a week's days have had 4 to 10 of the 14 days of delay.
    assert shares(download(days_after=3), snapshots(cases, days))[0] == pytest.approx(7 / 14, abs=0.03)


def test_a_folders_downloads_replace_the_default_once_there_are_enough(tmp_path):
    stacked = snapshots(added([300] * 8, SHARES))
    path = tmp_path / "downloads.csv"
    found = []
    for _, seen in stacked.groupby("as_of"):
        cases = download(len(seen), counts=seen["cases"])
        for _ in range(2):
            write_csv(path, table := with_download(path, cases))
        found.append(allow_for_late(cases, table))
    assert len(table) == len(stacked)
    assert [each.reported[-1, 0] for each in found[:4]] == pytest.approx([0.55] * 4)
    assert "too few" in found[3].notes[-1].text
    assert [each.reported[-1, 0] for each in found[4:]] == pytest.approx([0.3] * 4, abs=0.04)


def test_a_week_that_is_not_listed_again_is_not_taken_to_have_stopped_growing():
    stacked = snapshots(added([100] * 30, SHARES))
    newest_only = stacked[stacked["as_of"] - stacked["date"] == WEEK]
    assert shares(download(), newest_only)[0] == pytest.approx(0.55)
    found = vb.nowcast(newest_only, weeks=4)
    assert (found["lower"] > found["reported"]).all()
