"""Whole cases by chance, against the solver's mean and against branching processes with closed forms."""

import numpy as np
import pytest

import vivax_bayes as vb
from vivax_bayes.transmission import climate
from vivax_bayes.transmission.delay import stochastic
from vivax_bayes.transmission.delay.extended import ExtendedDelay
from vivax_bayes.transmission.delay.published import Delay
from vivax_bayes.transmission.simulator import Goal

YEARS = vb.Periods.of_years(2020, 2027, "year")
LATER = YEARS.years >= 2022
GOAL = Goal(2026, 2022, 2022)
OPEN = {"tau_s": 24, "tau_s_sd": 6, "tau_l": 325, "tau_l_sd": 40, "tau_l_symmetry": 0.5, "q": 0.2, "p": 0.3}


def model(kind=ExtendedDelay, weather=None, **fixed):
    return kind(vb.Timeline(YEARS, np.full(len(YEARS), np.nan), weather), fixed)


def follow(simulator, size, values=None, change=None, goal=GOAL, seed=0):
    values = {"p": simulator.get({}, "p")} | (values or {})
    many = {name: np.repeat(x, size, axis=0) for name, x in values.items()}
    return simulator.chains(many, change or vb.Change(), goal, np.random.default_rng(seed))


def assert_mean(draws, expected):
    """Within four standard errors, which must themselves be small enough to mean something."""
    error = draws.std(axis=0) / len(draws) ** 0.5
    assert (np.abs(draws.mean(axis=0) - expected) <= 4 * error + 1e-3 * expected).all()
    assert (error <= 0.02 * expected + 0.015).all()


def test_the_mean_is_the_solvers_with_every_addition_and_lever():
    rng = np.random.default_rng(1)
    simulator = model(**OPEN, beta_hv=0.08, outside=60, initial_infections=200, delta_h=0.05, mu_h=0.05)
    values = {
        "multiplier": rng.lognormal(0, 0.3, (1, 8)),
        "wander": rng.lognormal(0, 0.6, (1, 24)),
        "shift": rng.normal(0, 20, (1, 8)),
    }
    levers = {"days_saved": 1, "biting": 0.9, "mosquitoes": 1.4, "relapses": 0.5, "outside": 0.6}
    late = YEARS.years >= 2024
    change = vb.Change(**{name: np.where(late, x, getattr(vb.Change, name)) for name, x in levers.items()})
    found = follow(simulator, 1000, values, change)
    assert (found.cases == found.cases.round()).all()
    assert_mean(found.cases, simulator.expected(values, change)[0, LATER])
    assert_mean(follow(simulator, 500, values).outside, simulator.origins(values)["outside"][0, LATER])


@pytest.mark.parametrize("followed", [4000, 60])
def test_the_mean_is_the_published_models_even_if_few_are_followed(followed, monkeypatch):
    monkeypatch.setattr(stochastic, "MOST_FOLLOWED", (followed, followed))
    simulator = model(Delay, initial_infections=400)
    change = vb.Change(mosquitoes=np.where(YEARS.years >= 2024, 0.5, 1))
    found = follow(simulator, 800 if followed > 60 else 5000, change=change)
    assert_mean(found.cases, simulator.expected({}, change)[0, LATER])
    assert not found.outside.any()


def test_the_mean_holds_where_people_are_bitten_through_the_new_year():
    simulator = endless_summer(1.0, p=0.5, q=0.3, tau_r=100, initial_infections=100)
    assert_mean(follow(simulator, 500).cases, simulator.expected({})[0, LATER])


def endless_summer(reproduction, **fixed):
    """33 °C on every day, and the chance of infection that gives Ross and Macdonald's number."""
    days = np.arange("2020-01-01", "2028-01-01", dtype="M8[D]")
    rates = climate.rates(np.array([33.0]), 3)
    death = rates.adult_death[0]
    maturing = rates.maturation[0]
    larvae = 165 * (1 - death * (maturing + rates.larval_death[0]) / (rates.laying[0] * maturing))
    unit = rates.biting[0] ** 2 * (maturing * larvae / death) * 0.0355 * 4 * 0.1 / (0.1 + death) / death
    fixed = {"beta_hv": reproduction / unit, "mu_h": 0, "delta_h": 0, "initial_infections": 0} | fixed
    return model(weather=vb.Weather(days[0], np.full(days.size, 33.0)), **fixed)


def no_case(founders, mean, generations):
    """The chance that a generation is empty, for Poisson founders and geometric offspring (Harris 1963)."""
    return np.exp(-founders * mean**generations * (1 - mean) / (1 - mean ** (generations + 1)))


@pytest.mark.parametrize("mean", [0.7, 1.5])
def test_extinction_and_the_cut_needed_are_those_of_a_branching_process_in_closed_form(mean):
    """Three founders are infected in 2022 and fall ill in 2023, and then a generation takes a year."""
    simulator = endless_summer(mean, p=0, q=0, tau_l=340, outside=3)
    found = follow(simulator, 6000, change=vb.Change(outside=1.0 * (YEARS.years == 2022)))
    assert_mean(found.cases[:, 1:5] == 0, no_case(3, mean, np.arange(4)))
    cuts = np.array([0, 0.1, 0.25, 0.5, 0.7])
    assert_mean(found.cut[:, None] <= cuts, no_case(3, mean * (1 - cuts), 3))
    assert_mean(found.joint_cut[:, None] <= cuts, no_case(3 * (1 - cuts), mean * (1 - cuts), 3))
    assert ((found.cut == 0) == (found.cases[:, 4] == 0)).all()


def test_those_not_yet_ill_fall_ill_and_relapse_whatever_is_cut():
    """With no transmission, 2021's two infections from outside fall ill in 2022, and half again in 2023."""
    simulator = model(beta_hv=0, initial_infections=0, outside=2, p=0, q=0.5, tau_r=360, rho=1, delta_h=0)
    change = vb.Change(outside=1.0 * (YEARS.years == 2021))
    found = follow(simulator, 4000, change=change, goal=Goal(2023, 2022, 2022))
    assert_mean(found.cases[:, :3] == 0, np.exp([-2, -1, -0.5]))
    assert (found.joint_cut == np.where(found.cases[:, 1] > 0, np.inf, 0)).all()


@pytest.mark.parametrize("start", [2022, 2025])
def test_each_futures_cut_is_just_enough_when_it_is_made(start):
    simulator = model(**OPEN | {"q": 0.02}, initial_infections=8, outside=0.3)
    goal = Goal(2026, 2022, start)
    found = follow(simulator, 300, goal=goal)
    for share in (0.2, 0.6, 0.9):
        left = np.where(YEARS.years >= start, 1 - share, 1)
        for cuts, outside in ((found.cut, 1.0), (found.joint_cut, left)):
            again = follow(simulator, 300, change=vb.Change(mosquitoes=left, outside=outside), goal=goal)
            assert ((again.cases[:, 4] == 0) == (cuts <= share)).all()
            assert 0.05 < (cuts <= share).mean() < 0.99


def test_a_future_that_cannot_be_solved_or_followed_is_nan():
    simulator = model(Delay)
    for change in (vb.Change(days_saved=5), vb.Change(mosquitoes=np.where(LATER, 1e5, 1))):
        assert np.isnan(follow(simulator, 2, change=change).cases).all()


def test_threads_change_nothing(monkeypatch):
    runs = []
    for threads in "12":
        monkeypatch.setenv("VIVAX_BAYES_THREADS", threads)
        runs.append(follow(model(Delay, initial_infections=5), 300).cases)
    assert np.array_equal(*runs)
