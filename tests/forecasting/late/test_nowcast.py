import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vivax_bayes as vb
from tests.late_reports import FIRST, WEEK, added, line_list, snapshots
from vivax_bayes.forecasting.late.thinning import as_known_on
from vivax_bayes.series.periods import Periods

SHARES = [0.4, 0.8, 0.95, 1.0]


def test_with_many_cases_and_a_steady_delay_it_is_the_count_over_the_share():
    found = vb.nowcast(snapshots(added([4000] * 30, SHARES)))
    assert found["date"].iloc[-1] == FIRST + 29 * WEEK
    np.testing.assert_allclose(found["median"][-4:], found["reported"][-4:] / SHARES[::-1], rtol=0.03)
    assert (found[["lower", "upper"]][:-3].to_numpy() == found[["reported"]][:-3].to_numpy()).all()
    # No narrower than the Poisson noise of what is to come; no wider than if other weeks told nothing.
    width = (found["upper"] - found["lower"]).iloc[-1]
    alone = stats.nbinom(1600, 0.4)
    assert np.ptp(stats.poisson(2400).interval(0.9)) < width < 1.5 * np.ptp(alone.interval(0.9))


def test_later_reports_change_nothing_and_layouts_agree():
    table = added([30] * 30, SHARES)
    day = FIRST + 20 * WEEK
    found = vb.nowcast(table, as_of=day)
    pd.testing.assert_frame_equal(found, vb.nowcast(table[table["report_date"] <= day], as_of=day))
    pd.testing.assert_frame_equal(found, vb.nowcast(line_list(table), as_of=day))


@pytest.mark.parametrize("peak", [3, 60])
def test_intervals_hold_the_truth_through_a_season_of_sparse_and_busy_weeks(peak):
    rates = 0.1 + peak * np.exp(-(((np.arange(104) % 52 - 28) / 8) ** 2))
    first = np.random.default_rng(1).beta(7, 6, 104)
    table = added(rates, np.column_stack([first, (1 + first) / 2, np.ones(104)]))
    truth = table.groupby("date")["cases"].sum()
    stacked = snapshots(table)
    recent = stacked[stacked["as_of"] - stacked["date"] < 6 * WEEK]
    rows = pd.concat(vb.nowcast(recent, as_of=FIRST + at * WEEK, weeks=2) for at in range(64, 100, 2))
    final = truth[rows["date"]].to_numpy()
    assert ((rows["lower"] <= final) & (final <= rows["upper"])).mean() >= 0.8
    assert (rows["lower"] >= rows["reported"]).all()
    by_true_share = rows["reported"] / np.resize([10 / 13, 7 / 13], len(rows))
    assert np.abs(rows["median"] - final).sum() < np.abs(by_true_share - final).sum()


def test_counts_that_are_revised_down_are_nowcast_down():
    stacked = snapshots(added([500] * 20, [1.0]))
    stacked.loc[stacked["as_of"] - stacked["date"] == WEEK, "cases"] += 125
    newest = vb.nowcast(stacked).iloc[-1]
    assert newest["upper"] < newest["reported"]
    assert newest["median"] == pytest.approx(0.8 * newest["reported"], rel=0.03)


def test_an_outbreak_after_quiet_weeks_is_not_explained_away():
    table = added([20] * 15 + [0] * 14 + [200], [0.5, 1.0])
    newest = vb.nowcast(snapshots(table)).iloc[-1]
    assert newest["lower"] < 2 * newest["reported"] < newest["upper"]


def test_the_command_takes_one_download_with_the_default_delay(command, tmp_path):
    path = tmp_path / "cases.csv"
    weeks = pd.date_range("2023-06-18", periods=4, freq="7D")
    pd.DataFrame({"date": weeks, "cases": [30, 29, 27, 16]}).to_csv(path, index=False)
    status, out, err = command("nowcast", path, "--as-of", "2023-07-16", "--json")
    newest = json.loads(out)[-1]
    assert (status, list(newest)) == (0, ["date", "reported", "median", "lower", "upper"])
    assert (newest["date"], newest["reported"]) == ("2023-07-09", 16)
    assert newest["median"] == pytest.approx(16 / 0.55, abs=2)
    assert "default delay" in err
    status, _, err = command("nowcast", path)
    assert status == 2
    assert "--as-of" in err
    assert "season" not in err


def test_thinning_varies_as_real_weeks_do():
    cases = vb.Cases(Periods(np.datetime64("2023-01-01"), 12), np.full(12, 1e5))
    rng = np.random.default_rng(0)
    known = [as_known_on(cases, np.datetime64("2023-03-12"), rng) for _ in range(400)]
    seen = np.array([each.counts for each in known]) / 1e5
    assert seen.shape[1] == 10
    assert seen.mean(axis=0)[[0, -3, -2, -1]] == pytest.approx([1, 0.96, 0.91, 0.55], abs=0.02)
    assert np.quantile(seen[:, -1], [0.02, 0.98]) == pytest.approx([0.23, 0.77], abs=0.07)
    assert known[0].reported[-1, 0] == pytest.approx(0.55)
