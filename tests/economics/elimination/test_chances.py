import functools
import json
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from tests.economics.chain import Chain, chain_fit
from vivax_bayes.economics.elimination.chances import goal_year
from vivax_bayes.economics.elimination.result import format_reduction
from vivax_bayes.transmission.simulator import Chains


class Scripted(Chain):
    """Ten futures, of which the k-th has its last local case in 2022 + k and needs a cut of k tenths."""

    follows_chains: ClassVar = True

    def chains(self, values, change, goal, rng):
        k = np.arange(10)[:, None]
        years = np.arange(goal.first_year, self.periods.years[-1] + 1)
        outside = 1.0 * ((years == 2027) & (k == 0))
        return Chains(5.0 * (years <= 2022 + k) + outside, outside, k[:, 0] / 10, k[:, 0] / 20)


@functools.cache
def delay_fit(folder, fixed):
    """A fit of 2016-2020 in which every draw has the `fixed` values."""
    (folder / "m.toml").write_text(
        f'simulator = "delay-extended"\nlikelihood = "negbin"\nfixed = {{ {fixed} }}\n'
        'priors.dispersion = { distribution = "lognormal", median = 1, sigma = 0.1 }'
    )
    cases = vb.Cases(vb.Periods.of_years(2016, 2020, "year"), np.full(5, 10.0), synthetic=True)
    return vb.fit(cases, model=folder / "m.toml", particles=50, runs=2)


@pytest.fixture(scope="module")
def fit_with(tmp_path_factory):
    return functools.partial(delay_fit, tmp_path_factory.mktemp("models"))


@pytest.fixture
def ask(tmp_path):
    def eliminate(fit, text="", **options):
        (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
        return vb.eliminate(fit, scenarios=tmp_path / "plan.toml", **{"draws": 10} | options)

    return eliminate


def scripted(counts=(100,) * 10):
    vb.register_simulator("scripted", Scripted)
    return chain_fit("R = 0.6, outside = 40", simulator="scripted", counts=counts)


def test_the_summary_by_hand(ask):
    found = ask(scripted(), by=2027)
    row = found.summary.iloc[0]
    assert list(found.summary["scenario"]) == ["no change", "rapid tests"]
    assert list(row[["probability", "p_three_years", "p_only_outside"]]) == [0.4, 0.2, 0.5]
    assert list(row[["reduction_needed", "reduction_needed_with_outside"]]) == [0.8, 0.4]
    assert list(row[["likely_year", "cases_lower", "cases", "cases_upper"]]) == [2027, 0, 1, 5]
    yearly = found.yearly.query("scenario == 'no change'").set_index("year")
    assert list(yearly.index[[0, -1]]) == [2021, 2047]
    assert list(yearly.loc[2027, ["cases_mean", "outside_mean"]]) == [2.6, 0.1]
    curve = found.curve.query("scenario == 'no change'").set_index("reduction")
    assert list(curve.loc[0.3, ["probability", "probability_with_outside"]]) == [0.4, 0.7]
    for words in ("in 2027 is 40.0%", "2025-2027 is 20.0%", "local case: 2027", "further 80% from 2021"):
        assert words in found.findings[0]


@pytest.mark.parametrize(("last", "clear"), [((0, 0), 1), ((1, 0), 0), ((np.nan, 0), 0)])
def test_three_years_running_can_reach_back_into_the_counts(ask, tmp_path, last, clear):
    (tmp_path / "m.toml").write_text(
        'simulator = "delay"\nlikelihood = "poisson"\nfixed = { initial_infections = 0 }\n'
        'priors.background = { distribution = "lognormal", median = 0.01, sigma = 0.1 }'
    )
    cases = vb.Cases(vb.Periods.of_years(2018, 2020, "year"), np.array([1.0, *last]))
    found = ask(vb.fit(cases, model=tmp_path / "m.toml", particles=50, runs=2), by=2021)
    assert list(found.summary.iloc[0][["probability", "p_three_years"]]) == [1, clear]
    assert "No further cut is needed" in str(found)


def test_outside_infection_alone_is_poisson_and_beyond_local_effort(ask, fit_with):
    fit = fit_with("beta_hv = 0, q = 0, initial_infections = 0, outside = 2")
    found = ask(fit, "[scenarios.less]\noutside = 0.25\n[scenarios.none]\noutside = 0", draws=3000)
    rows = found.summary
    assert list(rows["probability"]) == pytest.approx(np.exp([-2, -0.5, -0]), abs=0.03)
    assert list(rows["p_three_years"]) == pytest.approx(np.exp([-6, -1.5, -0]), abs=0.03)
    assert list(rows["reduction_needed"].fillna(-1)) == [-1, -1, 0]
    assert rows["reduction_needed_with_outside"][0] == pytest.approx(1 + np.log(0.9) / 2, abs=0.012)
    assert (rows["p_only_outside"] == 1).all()
    assert "No cut in local transmission is enough" in found.findings[0]
    assert "after 2048" in found.findings[0]


def test_those_already_infected_put_next_year_beyond_any_cut(ask, fit_with):
    found = ask(fit_with("initial_infections = 50"), by=2021)
    assert found.summary["reduction_needed_with_outside"].isna().all()
    assert "still falling ill" in found.findings[0]


def test_the_mean_is_the_projection(ask, planned, fit_with):
    fit = fit_with("beta_hv = 0.09, initial_infections = 200")
    plan = "already_tested = 0.3\n[scenarios.a]\nstart_year = 2023\nmosquitoes = 0.9\nyearly_cost = 1"
    means = ask(fit, plan, by=2025, draws=300).yearly.query("year <= 2025")["cases_mean"]
    projected = planned(fit, plan, horizon=5).yearly
    expected = [*projected["cases_microscopy"], *projected["cases_scenario"]]
    assert list(means) == pytest.approx(expected, rel=0.06)


def test_held_steady_a_closed_model_stops_falling(ask, planned, fit_with):
    fit = fit_with("beta_hv = 0.09, initial_infections = 200")
    means = ask(fit, by=2021, draws=100, future="steady").yearly.query("scenario == 'no change'")
    held = planned(fit, future="steady").yearly["cases_microscopy"][0]
    assert means["cases_mean"].tail(10).mean() == pytest.approx(held, rel=0.2)


def test_the_command(command, fitted, tmp_path):
    status, out, _ = command("eliminate", fitted(), "--draws", 20, "--json", "--out", tmp_path / "years.csv")
    rows = json.loads(out)["summary"]
    assert (status, len(rows)) == (0, 5)
    assert all({"model", "scenario", "probability", "reduction_needed"} <= set(row) for row in rows)
    assert rows[0]["reduction_needed"] > rows[2]["reduction_needed"] == rows[4]["reduction_needed"]
    assert set(pd.read_csv(tmp_path / "years.csv")["synthetic"]) == {"yes"}
    status, out, _ = command("eliminate", fitted(), "--draws", 20)
    assert all(
        words in out for words in ("SYNTHETIC", ">95.0%", "A local case is", "has no infection from outside")
    )
    assert command("eliminate", fitted(), "--by", 2019)[0] == 2


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {"by": 2020}, "fitted up to 2020. Give --by a year in 2021-2050"),
        ("", {"by": 2051}, "2021-2050"),
        ("", {"by": 2030.5}, "2021-2050"),
        ("", {"draws": 0}, "Cannot use 0 draws"),
        ("", {"future": "stedy"}, "'steady'"),
        ("[scenarios.a]\nstart_year = 2031", {}, r"plan.toml, at scenarios.a: .* 2021-2030"),
        ("[scenarios.a]\nstart_year = 2020", {}, "2021-2030"),
        ("[scenarios.a]\noutside = -1", {}, "scenarios.a.outside"),
        ("[scenarios.a]\ndays_saved = 4", {}, "as short as 4 days"),
        ("[scenarios.a]\nbiting = 10\nmosquitoes = 10", {}, "too fast"),
        ('[scenarios."no change"]', {}, "Choose another"),
    ],
)
def test_an_impossible_year_or_scenario_is_refused(ask, fit_with, text, options, message):
    with pytest.raises(vb.InputError, match=message):
        ask(fit_with("initial_infections = 50"), text, **options)


def test_a_simulator_is_asked_what_it_can_do(ask):
    with pytest.raises(vb.InputError, match="does not simulate individual cases"):
        ask(chain_fit("R = 1"))
    with pytest.raises(vb.InputError, match="scripted has no relapses"):
        ask(scripted(), "[scenarios.a]\nrelapses = 0.5")
    with pytest.warns(vb.VivaxWarning, match="withdraws tests"):
        ask(scripted(), "already_tested = 0.5\n[scenarios.a]\ncoverage = 0")


def test_the_goal_year_is_the_nations_until_it_has_passed():
    assert [goal_year(chain_fit("R = 1", counts=(100,) * years)) for years in (19, 20)] == [2030, 2035]


def test_a_cut_is_rounded_up_and_told_from_all():
    shares = (0, 0.07, 0.601, 0.9912, 0.99941, np.nan)
    assert [format_reduction(x) for x in shares] == ["0%", "7%", "61%", "99.2%", "99.95%", "none is enough"]
