"""Projections against closed forms."""

import warnings

import numpy as np
import pytest

import vivax_bayes as vb
from tests.economics.chain import DISCOUNT, chain_fit, path
from vivax_bayes.economics.ahead.futures import Futures
from vivax_bayes.economics.ahead.outside_infection import is_open
from vivax_bayes.economics.ahead.secant import match_level

OPEN = "R = 0.6, outside = 40"
CLOSED = "R = 1"


def arms(found):
    return found.yearly["cases_microscopy"].to_numpy(), found.yearly["cases_scenario"].to_numpy()


@pytest.mark.parametrize("simulator", ["bare", "chain"])
def test_an_open_model_settles_at_outside_infections_over_one_less_r(planned, simulator):
    without, tested = arms(planned(chain_fit(f"{OPEN}, first = 900", simulator=simulator), horizon=50))
    assert (without[-1], tested[-1]) == pytest.approx((40 / (1 - 0.6), 40 / (1 - 0.6 * 3.5 / 4)))


def test_coverage_scales_the_days_saved_and_tests_a_case_their_cost(planned):
    found = planned(chain_fit(CLOSED), "[scenarios.a]\ncoverage = 0.4\ndays_saved = 1\ntests_per_case = 7")
    tested = path(0, 0.9)
    total = found.summary.iloc[0]
    assert arms(found)[1] == pytest.approx(tested)
    gain = (799.02 * (100 - tested) + 26.38 * 0.4 * tested) @ DISCOUNT
    price = 23.91 * 0.4 * tested @ DISCOUNT
    assert total["net_saving"] == pytest.approx(gain - 7 * price)
    assert total["break_even_tests"] == pytest.approx(gain / price)


def test_the_outside_lever_and_a_yearly_cost(planned):
    found = planned(chain_fit(OPEN), "[scenarios.a]\ncoverage = 0\noutside = 0.25\nyearly_cost = 1000")
    assert arms(found)[1] == pytest.approx(path(25, 0.6))
    assert found.summary["net_saving"][0] == pytest.approx((799.02 * (100 - path(25, 0.6)) - 1000) @ DISCOUNT)
    with pytest.warns(vb.VivaxWarning, match="`outside` does nothing"):
        planned(chain_fit(CLOSED), "[scenarios.a]\noutside = 0.25\nyearly_cost = 1")


@pytest.mark.parametrize("model", ["dde-negbin", "renewal"])
def test_biting_acts_twice(planned, fitted, model):
    """A case must be bitten and so must the next, so a tenth less biting is 0.81 of the mosquitoes."""
    plan = "[scenarios.a]\ncoverage = 0\nbiting = 0.9\n[scenarios.b]\ncoverage = 0\nmosquitoes = 0.81"
    biting, mosquitoes = planned(fitted(model), plan).summary["averted"]
    assert biting == pytest.approx(mosquitoes, rel=1e-3)


def test_the_comparator_by_hand(planned):
    """With 40% tested, the fitted period was 3.8 days. Testing all makes it 3.5."""
    found = planned(chain_fit(CLOSED), already_tested=0.4)
    without, tested = arms(found)
    assert (without, tested) == (pytest.approx(100), pytest.approx(path(0, 3.5 / 3.8)))
    before = 100 * (0.6 * 799.02 + 0.4 * 796.55)
    after = 796.55 * tested
    assert found.summary["net_saving"][0] == pytest.approx((before - after) @ DISCOUNT)
    assert "against 40% tested" in str(found)
    assert "taken to be 40% of patients" in " ".join(found.notes)


def test_testing_as_before_changes_nothing_and_testing_less_is_warned_of(planned):
    plan = "already_tested = 0.5\n[scenarios.same]\ncoverage = 0.5\n[scenarios.late]\nstart_year = 2030"
    with pytest.warns(vb.VivaxWarning, match="'none' tests 0% of patients, where 50% are"):
        found = planned(chain_fit(CLOSED), plan + "\n[scenarios.none]\ncoverage = 0")
    yearly = found.yearly.set_index(["scenario", "year"])[["averted", "net_saving", "incremental_cost"]]
    assert "'same' tests the share that is tested already" in " ".join(found.notes)
    assert (yearly.loc["same"] == 0).all(axis=None)
    assert (yearly.loc["late"].loc[:2029] == 0).all(axis=None)
    assert yearly.loc[("none", 2021), "averted"] == pytest.approx(100 - 100 * 4 / 3.75)
    assert planned(chain_fit(CLOSED), plan, already_tested=0).already_tested == 0


def test_the_default_comparator_the_perspective_and_the_price_year_are_said(planned):
    notes = " ".join(planned(chain_fit(CLOSED), 'currency = "KRW"\nexchange_rate = 1000').notes)
    assert all(x in notes for x in ("converted at 1000 KRW", "one group", "no false result"))
    assert all(
        x in notes for x in ("is microscopy alone", "KRW of 2019", "of the payer", "3% a year", "DALYs")
    )


@pytest.mark.parametrize(("growth", "horizon"), [(0.8, 10), (1.3, 10), (1.3, 2)])
def test_held_steady_a_closed_model_keeps_its_last_year(planned, growth, horizon):
    without, tested = arms(planned(chain_fit(f"R = {growth}"), future="steady", horizon=horizon))
    assert without == pytest.approx(100 * growth**10)
    assert tested == pytest.approx(path(0, 3.5 / 4, 100 * growth**10)[:horizon])


@pytest.mark.parametrize("simulator", ["bare", "chain"])
def test_held_steady_any_model_averts_its_own_share(planned, simulator):
    fit = chain_fit("R = 0.95, outside = 10", simulator=simulator)
    as_fitted, steady = (arms(planned(fit, future=future)) for future in ("fitted", "steady"))
    assert steady[0] == pytest.approx(200 - 100 * 0.95**10)
    assert steady[1] / steady[0] == pytest.approx(as_fitted[1] / as_fitted[0])


def test_held_steady_the_published_model_averts_the_papers_share(tmp_path):
    """Kim et al. 2021 find 55.3%, and an IBCR of 2.5. These draws, as fitted, would outgrow the country."""
    (tmp_path / "m.toml").write_text(
        'simulator = "delay"\nlikelihood = "negbin"\nfixed = { beta_hv = 0.25, initial_infections = 1 }\n'
        'priors.dispersion = { distribution = "lognormal", median = 1, sigma = 0.1 }'
    )
    cases = vb.Cases(vb.Periods.of_years(2016, 2018, "year"), np.full(3, 100.0), synthetic=True)
    fit = vb.fit(cases, model=tmp_path / "m.toml", particles=50, runs=2)
    total = vb.project(fit, future="steady", draws=2).summary.iloc[0]
    assert total["averted_percent"] == pytest.approx(55.3, abs=2)
    assert total["ibcr"] == pytest.approx(2.5, abs=0.25)


def test_held_steady_background_is_never_averted_and_warming_still_tells(planned, fitted):
    futures = Futures(vb.load_fit(fitted()), 10, 8, 1, future="steady")
    last = futures.by_year(futures.values)[:, futures.years == 2021]
    assert futures.baseline == pytest.approx(last * np.ones(10), rel=0.02)
    background = 52.2 * futures.values["background"]
    assert futures.cases(futures.values, mosquitoes=0)[:, -1] == pytest.approx(background, rel=0.02)
    found = planned(fitted(), "[scenarios.a]\n[scenarios.b]\nwarming = 1", future="steady")
    usual, warmer = found.summary["medical_cost_microscopy"]
    assert warmer > 1.5 * usual
    assert "The mosquitoes feel all of it" in " ".join(found.notes)


@pytest.mark.parametrize(("growth", "ahead"), [(1.05, "215"), (0.97, "63"), (1.02, None), (0.98, None)])
def test_a_future_far_from_the_past_is_warned_of(planned, growth, ahead):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        planned(chain_fit(f"R = {growth}"))
        planned(chain_fit(f"R = {growth}"), future="steady")
    far = [str(each.message) for each in caught if "far from the past" in str(each.message)]
    assert len(far) == bool(ahead)
    assert all(f"median of {ahead} cases" in x and "100 in 2011-2020" in x for x in far)


def test_a_fit_is_open_by_what_it_does(fitted):
    assert [is_open(fit) for fit in (chain_fit(OPEN), chain_fit(CLOSED), vb.load_fit(fitted()))] == [1, 0, 0]


def test_the_secant_method_finds_a_root_or_says_that_there_is_none():
    def solve(factors, index):
        return (1 + factors**3)[:, None]

    factors, cases = match_level(solve, np.array([True]), np.log([28, 2, 0.5]), np.ones(3), np.ones(3))
    assert factors[:2] == pytest.approx([3, 1], rel=0.01)
    assert np.isnan(cases[:, 0]).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("options", "message"), [({"future": "stedy"}, "'steady'"), ({"already_tested": 40}, "0.4 for 40%")]
)
@pytest.mark.parametrize("function", ["project", "sensitivity"])
def test_bad_choices_are_refused(function, options, message):
    with pytest.raises(vb.InputError, match=message):
        getattr(vb, function)(chain_fit(CLOSED), **options)
