import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes.economics.ahead.futures import Futures
from vivax_bayes.economics.settings import load_costs, shipped_text
from vivax_bayes.inference.result import problem_of, sample_of


@pytest.fixture(scope="module")
def fit(fitted):
    return vb.load_fit(fitted())


@pytest.fixture
def run(fit, tmp_path):
    def project(text, fits=fit, **options):
        (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
        return vb.project(fits, scenarios=tmp_path / "plan.toml", draws=60, **options)

    return project


def test_each_draw_goes_on_from_its_own_fitted_state(fit):
    values = sample_of(fit).values
    periods = fit.cases.periods
    fitted_cases = problem_of(fit).simulator.expected(values)[:, periods.year == 2021].sum(axis=1)
    futures = Futures(fit, 2, len(fitted_cases), 1, warming=2)
    assert futures.by_year(futures.values)[:, 3] == pytest.approx(fitted_cases)


def test_totals_follow_the_papers_formulas(fit):
    found = vb.project(fit, draws=1)
    m = found.yearly["cases_microscopy"]
    r = found.yearly["cases_scenario"]
    discount = 1.03 ** -np.arange(10)
    total = found.summary.iloc[0]
    assert list(found.yearly["year"]) == list(range(2022, 2032))
    assert (r < m).all()
    assert total["incremental_benefit"] == pytest.approx(26.38 * r @ discount)
    assert total["incremental_cost"] == pytest.approx((35.63 * r - 11.72 * m) @ discount)
    assert total["net_saving"] == pytest.approx((799.02 * m - 796.56 * r) @ discount, rel=1e-4)
    assert found.synthetic
    assert "SYNTHETIC" in str(found)


def test_the_order_of_scenarios_changes_nothing(run, fitted):
    parts = ["[scenarios.a]", "[scenarios.b]\ncoverage = 0.5", "[scenarios.c]\nwarming = 1", "[scenarios.d]"]
    one, other = (run("\n".join(order), fitted("dde-seasons")).summary for order in (parts, parts[::-1]))
    pd.testing.assert_frame_equal(one, other[::-1].reset_index(drop=True))
    assert list(one["dominated_by"]) == ["", "a", "", ""]


def test_no_time_saved_averts_nothing_in_any_draw(run, fitted):
    found = run("[scenarios.a]\ndays_saved = 0", [fitted("dde-seasons"), fitted("renewal")])
    assert list(found.summary["model"]) == ["dde-seasons", "renewal"]
    assert (found.draws["averted"] == 0).all()
    assert found.draws["ibcr"].to_numpy() == pytest.approx(26.38 / 23.91)


def test_a_shorter_infectious_period_scales_renewal_transmission(fitted):
    futures = Futures(vb.load_fit(fitted("renewal")), 5, 20, 1)
    scaled = futures.values | {"u": futures.values["u"] * np.where(futures.ahead, 3.5 / 4, 1)}
    assert futures.cases(futures.values, days_saved=0.5) == pytest.approx(futures.cases(scaled))


def test_nothing_happens_before_the_start_year(run):
    yearly = run("[scenarios.late]\nstart_year = 2025\nyearly_cost = 9").yearly.set_index("year")
    assert (yearly.loc[:2024, ["averted_upper", "incremental_cost", "p_beneficial"]] == 0).all(axis=None)
    assert yearly.loc[:2024, "ibcr"].isna().all()
    assert yearly.loc[2025, "averted_lower"] > 0


@pytest.mark.parametrize("lever", ["biting", "mosquitoes", "relapses"])
def test_each_lever_averts_cases_and_a_free_one_is_warned_of(run, lever):
    with pytest.warns(vb.VivaxWarning, match="at no cost"):
        found = run(f"[scenarios.a]\ncoverage = 0\n{lever} = 0.9")
    assert (found.draws["averted"] > 0).all()


def test_currency_scales_money_and_leaves_the_ratio(run):
    dollars, won = (run(text).summary.iloc[0] for text in ("", 'currency = "KRW"\nexchange_rate = 1000'))
    for name in ("net_benefit", "net_saving", "medical_cost_scenario", "break_even_rdt"):
        assert won[name] == pytest.approx(1000 * dollars[name])
    assert won["ibcr"] == pytest.approx(dollars["ibcr"])


def test_the_files_horizon_and_rate_apply_unless_overridden(run):
    found = run("horizon = 3\ndiscount_rate = 0")
    assert (len(found.yearly), found.costs.discount_rate) == (3, 0)
    assert len(run("horizon = 3", horizon=2).yearly) == 2


def test_what_a_model_cannot_follow_is_left_out_aloud(run, fitted):
    with pytest.warns(vb.VivaxWarning, match="renewal has no (warming|relapses)"):
        assert len(run(shipped_text("scenarios"), fitted("renewal")).summary) == 4
    with pytest.raises(vb.InputError, match="No scenario"):
        run("[scenarios.a]\nwarming = 1", fitted("renewal"))
    with pytest.raises(vb.InputError, match="cannot be projected"):
        vb.project(fitted("harmonic"))


def test_a_best_fit_is_said_to_lack_uncertainty(fitted):
    with pytest.warns(vb.VivaxWarning, match="leave out the uncertainty of its parameters"):
        vb.project(fitted("dde-negbin", "mle"), draws=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[scenarios.a]\ncoverge = 1", "Did you mean 'coverage'"),
        ("[scenarios.a]\ncoverage = 80", "scenarios.a.coverage"),
        ("[scenarios.a]\nstart_year = 2019", "2022-2031"),
        ("[scenarios.a]\ndays_saved = 4", "as short as 4 days"),
        ('[scenarios."microscopy alone"]', "another name"),
        ('currency = "KRW"', "Add exchange_rate"),
        ('currency = "USD"\nexchange_rate = 2', "already"),
        ("exchange_rate = 2", "needs a currency"),
        ("horizon = 0", "at horizon"),
    ],
)
def test_bad_scenarios_are_refused(run, text, message):
    with pytest.raises(vb.InputError, match=message):
        run(text)


def test_bad_costs_are_refused(tmp_path):
    (tmp_path / "costs.toml").write_text("microscopy = 1\nrdt = 2\ncost_per_patient = 9")
    with pytest.raises(vb.InputError, match="at benefit: this key is needed"):
        load_costs(tmp_path / "costs.toml")
    with pytest.raises(vb.InputError, match="Did you mean 'nhiih'"):
        load_costs("nhih")


def test_warming_waits_for_the_new_year_when_the_counts_end_in_spring(example):
    cases = example[0].resized(70)
    fit = vb.fit(cases, model="dde-poisson", particles=50, runs=2, budget=2000)
    usual, warmer = (Futures(fit, 1, 4, 1, warming) for warming in (0, 2))
    assert warmer.baseline_transmitted[:, warmer.fitted] == pytest.approx(
        usual.baseline_transmitted[:, usual.fitted]
    )
    assert (warmer.baseline > usual.baseline).all()
