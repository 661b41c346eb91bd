import numpy as np
import pytest
from scipy.signal import lfilter

import vivax_bayes as vb
from tests.transmission import reference
from vivax_bayes.inference.simulation import problem_without_counts
from vivax_bayes.series.periods import Periods, new_year
from vivax_bayes.transmission import climate
from vivax_bayes.transmission.delay.published import Delay, _steady_season
from vivax_bayes.transmission.simulator import Change, Timeline, rows


def delay(first, last, unit="week", weather=None, **fixed):
    periods = Periods.of_years(first, last, unit)
    return Delay(Timeline(periods, np.full(len(periods), np.nan), weather), fixed)


CASES = {
    "low prevalence": {"initial_infections": 400},
    "high prevalence": {"initial_infections": 400, "population": 20_000, "beta_hv": 0.25},
    "delays off the grid": {
        "initial_infections": 400,
        "tau_s": 16.4,
        "tau_l": 300.7,
        "tau_r": 190.25,
        "q": 0.2,
    },
    "spread latency": {"initial_infections": 400, "tau_l_sd": 40, "p": 0.2, "gamma": 1 / 3.5},
}


def against_scipy(settings):
    """The worst weekly error over the peak, the worst yearly error, and the highest attack rate."""
    days = np.arange(new_year(2013), new_year(2020) + np.timedelta64(7, "D"))
    spells = lfilter([1], [1, -0.7], np.random.default_rng(0).normal(0, 1.2, days.size))
    theta = climate.default_climate(days) + spells * (days >= new_year(2014))
    model = delay(2014, 2019, weather=vb.Weather(days[0], theta), **settings)
    others = {name: value for name, value in settings.items() if name != "initial_infections"}
    total = reference.cumulative_cases(
        theta, settings["initial_infections"] * _steady_season(), 365, **others
    )
    theirs = np.diff(total[:, (model.periods.edges - days[0]).astype(int)])
    ours = np.vstack(list(model.components({}).values()))
    np.testing.assert_allclose(ours.sum(axis=0), model.expected({})[0], rtol=1e-12)
    np.testing.assert_allclose(ours.sum(axis=1), theirs.sum(axis=1), rtol=0.005)
    ours = ours.sum(axis=0)
    theirs = theirs.sum(axis=0)
    yearly = [np.bincount(model.periods.year - 2014, each) for each in (ours, theirs)]
    attack = yearly[1].max() / model.fixed["population"]
    return np.abs(ours - theirs).max() / theirs.max(), np.abs(yearly[0] / yearly[1] - 1).max(), attack


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_an_independent_solver_over_six_years(case):
    weekly, yearly, attack = against_scipy(CASES[case])
    print(f"{case}: weekly {weekly:.3%} of the peak, yearly {yearly:.3%}, attack rate {attack:.2g}")
    assert weekly < 0.01
    assert yearly < 0.005
    assert (attack > 0.2) == (case == "high prevalence")


def test_rates_equal_the_printed_formulas():
    theta = np.linspace(-20, 45, 651)
    printed = np.array([reference.climate_rates(each) for each in theta])
    np.testing.assert_allclose(np.array(climate.rates(theta)).T, printed, atol=1e-12)


@pytest.mark.parametrize("model", ["dde-negbin", "dde-seasons", "dde-open"])
def test_no_compartment_goes_negative_in_the_prior_or_at_its_extremes(model):
    problem = problem_without_counts(vb.load_model(model), "2014-2019", "week", None)
    values = problem.space.draw(2000, np.random.default_rng(0))
    values["beta_hv"][:100] = 1
    values["beta_vh"][:50] = 1
    values["initial_infections"][25:75] = 1e8
    stocks = problem.simulator.compartments(values)
    for name, stock in stocks.items():
        rounding = 1e-12 * (17.2e6 - stocks["S"]).clip(1).max(axis=1, keepdims=True) if name == "E" else 0
        assert (stock >= -rounding).all(), name
    assert (problem.simulator.expected(values) >= 0).all()


def test_published_estimates_are_near_steady_with_the_known_shares():
    derived = delay(2017, 2019, run_in_years=12).derive({})
    assert derived["growth"][0] == pytest.approx(1.009, abs=0.001)
    shares = [derived[f"share_{name}"][0] for name in ("short", "long", "relapse")]
    assert shares == pytest.approx([0.41, 0.55, 0.04], abs=0.006)


def test_growth_is_the_ratio_of_successive_years():
    model = delay(2001, 2011, "year", beta_hv=0.11, tau_l_sd=35, initial_infections=1)
    cases = model.expected({})[0]
    assert model.derive({})["growth"][0, -1] == pytest.approx(cases[-1] / cases[-2], rel=1e-3)


def test_mosquitoes_die_out_without_the_refuge():
    assert delay(2014, 2016, "year", epsilon=0).expected({})[0, -1] < 1


def test_seasons_model_without_spread_or_multipliers_is_the_published_one():
    seasons = vb.simulate("dde-seasons", years="2014-2018", parameters={"tau_l_sd": 0})
    np.testing.assert_array_equal(
        seasons["expected"], vb.simulate("dde-negbin", years="2014-2018")["expected"]
    )
    nearly = vb.simulate("dde-seasons", years="2014-2018", parameters={"tau_l_sd": 0.05})
    np.testing.assert_allclose(nearly["expected"], seasons["expected"], atol=0.01)


def test_a_result_depends_on_neither_neighbours_nor_threads(monkeypatch):
    problem = problem_without_counts(vb.load_model("dde-seasons"), "2014-2016", "week", None)
    values = problem.space.draw(601, np.random.default_rng(1))
    values["tau_l_sd"][5] = 0
    monkeypatch.setenv("VIVAX_BAYES_THREADS", "3")
    together = problem.simulator.expected(values)
    for member in (0, 5, 300, 600):
        alone = problem.simulator.expected(rows(values, slice(member, member + 1)))
        np.testing.assert_array_equal(alone[0], together[member])


@pytest.mark.parametrize("longest", [3, 40, 190, 450, 1000])
def test_two_latencies_of_one_length_give_the_same_cases(longest):
    # The solver keeps them in different ways: the short one in a ring, and the long one in a diary.
    days = np.random.default_rng(longest).uniform(longest / 3, longest, 40)
    cases = delay(2014, 2019).components({"p": np.full(40, 0.5), "tau_s": days, "tau_l": days})
    assert cases["short"].sum(axis=1).min() > 1
    np.testing.assert_allclose(cases["long"], cases["short"], rtol=1e-12)


def test_an_impossible_delay_fails_alone():
    cases = delay(2014, 2015).expected({"tau_l_sd": np.array([30.0, 200.0, 30.0])})
    assert np.isnan(cases[1]).any()
    assert np.isfinite(cases[[0, 2]]).all()


def test_an_absurd_multiplier_saturates_and_does_not_fail():
    cases = delay(2014, 2015, "year").expected({"multiplier": np.array([[1, 1e80], [1, 1e200]])})
    assert cases[0, 1] > 1e6
    np.testing.assert_allclose(cases[1], cases[0], equal_nan=False)


def test_a_change_acts_from_its_year_like_the_parameter_that_it_changes():
    model = delay(2014, 2017, "year")
    later = model.expected({}, Change(days_saved=np.array([0, 0, 0.5, 0.5])))[0]
    np.testing.assert_array_equal(later[:2], model.expected({})[0, :2])
    assert (later[2:] < model.expected({})[0, 2:]).all()
    faster = model.expected({"gamma": np.array([1 / 3.5])})
    np.testing.assert_allclose(model.expected({}, Change(days_saved=0.5)), faster, rtol=1e-4)


def test_counts_inform_only_the_product_at_korean_prevalence():
    values = {"beta_hv": np.array([0.0979, 0.2937]), "beta_vh": np.array([0.0355, 0.0355 / 3])}
    one, other = delay(2014, 2018, "year").expected(values)
    np.testing.assert_allclose(one, other, rtol=1e-3)


def test_future_weather_repeats_past_years_in_turn():
    days = np.arange(new_year(2013), new_year(2015))
    past = vb.Weather(days[0], np.arange(730.0))
    future = climate.extend_weather(past, new_year(2015), new_year(2018), [2014, 2013], warming=0.5)
    probes = np.array(["2014-12-31", "2015-01-03", "2016-01-03", "2017-12-31"], "M8[D]")
    assert future.on(probes).tolist() == [729, 367.5, 2.5, 729.5]
