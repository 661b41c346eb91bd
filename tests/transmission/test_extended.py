"""The extended delay model against the equations of `reference`."""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import vivax_bayes as vb
from tests.transmission import reference
from vivax_bayes.inference.simulation import problem_without_counts
from vivax_bayes.series.periods import DAY, Periods, new_year, year_of
from vivax_bayes.transmission.climate import default_climate
from vivax_bayes.transmission.delay.extended import ExtendedDelay
from vivax_bayes.transmission.simulator import Change, Timeline, rows

DAYS = np.arange(new_year(2013), new_year(2018) + 7 * DAY)
USUAL_YEAR = default_climate(np.arange(new_year(2015), new_year(2016)))
ANOMALY = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(0, 1, DAYS.size)) * (new_year(2014) <= DAYS)
WEATHER = vb.Weather(DAYS[0], default_climate(DAYS) + ANOMALY)
LATENCIES = {"p": 0.25, "tau_s": 23.6, "tau_s_sd": 6, "tau_l": 322.3, "tau_l_sd": 42, "tau_l_symmetry": 0.5}
SEASONS = {
    "multiplier": np.array([[1.3, 0.7, 1.0, 1.6]]),
    "shift": np.array([[-12.4, 17.7, -20.2, 6.5]]),
    "wander": np.array([[1.5, 0.8, 0.6, 0.7, 1.0, 1.9, 1.2, 0.5, 1.0, 1.0, 1.4, 0.7]]),
}
CASES = {
    "like Korea": LATENCIES | {"beta_hv": 0.08, "q": 0.01, "outside": 150},
    "high prevalence": LATENCIES | {"beta_hv": 0.3, "q": 0.2, "outside": 900, "population": 20_000, "p": 0.6},
}


def extended(first, last, unit="week", weather=None, **fixed):
    periods = Periods.of_years(first, last, unit)
    return ExtendedDelay(Timeline(periods, np.full(len(periods), np.nan), weather), fixed)


def dominant(matrix):
    """The largest eigenvalue of a positive matrix, and its eigenvector."""
    vector = np.ones(len(matrix))
    for _ in range(200):
        vector = matrix @ (vector / vector.sum())
    return vector.sum(), vector / vector.sum()


@cache
def usual_adults():
    return reference.adults_a_person(USUAL_YEAR)


@cache
def usual_season():
    """Each day's share of the published model's infections."""
    return dominant(reference.next_generation(USUAL_YEAR, usual_adults()))[1]


def wandering(three):
    """A factor for each of 366 days, which averages 1 over a usual season's infections."""
    daily = np.repeat(three, [212, 31, 123])
    return daily / (daily[:365] @ usual_season())


@cache
def both(case):
    """Our simulator for 2014-2017, and the reference's weekly results for it."""
    settings = CASES[case]
    model = extended(2014, 2017, weather=WEATHER, weather_weight=0.3, initial_infections=400, **settings)
    year = np.minimum(year_of(DAYS), 2017) - 2013
    day = (DAYS - DAYS.astype("M8[Y]")).astype(int)
    wander = np.array([np.zeros(366), *map(wandering, SEASONS["wander"].reshape(4, 3))])
    local = np.append(0, SEASONS["multiplier"])[year] * wander[year, day]
    arriving = np.append(usual_season(), 0)[day] * np.where(year, settings["outside"] * local, 400)
    theta = default_climate(DAYS) + 0.3 * ANOMALY
    shift = np.append(SEASONS["shift"], 0)[year]
    daily = reference.extended(theta, local, arriving, shift, 365, **settings)
    edges = (model.periods.edges - DAYS[0]).astype(int)
    weekly = {name: np.diff(daily[name].cumsum(axis=-1)[..., edges - 1]) for name in ("cases", "infections")}
    return model, weekly | {"people": daily["people"][:, edges[1:] - 1]}


def gap(ours, theirs):
    """The worst error, over the peak."""
    return np.abs(ours - theirs).max() / theirs.max()


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_an_independent_solver_with_every_addition_on(case):
    model, theirs = both(case)
    ours = model.expected(SEASONS)[0]
    total = theirs["cases"].sum(axis=(0, 1))
    print(f"{case}: {gap(ours, total):.3%} of the peak")
    assert gap(ours, total) < 0.01
    yearly = [np.bincount(model.periods.year - 2014, each) for each in (ours, total)]
    np.testing.assert_allclose(*yearly, rtol=0.002)
    assert (yearly[1].max() / model.fixed["population"] > 0.2) == (case == "high prevalence")
    for ours, pathway in zip(model.components(SEASONS).values(), theirs["cases"].sum(axis=0), strict=True):
        assert gap(ours[0], pathway) < 0.005
    stocks = model.compartments(SEASONS)
    for name, stock in zip("SEIT", theirs["people"], strict=True):
        assert gap(stocks[name][0], stock) < 0.005, name


def test_origins_are_those_of_infections_followed_one_by_one():
    model, theirs = both("like Korea")
    ours = {name: cases[0] for name, cases in model.origins(SEASONS).items()}
    (short, long, relapse) = theirs["cases"][0]
    arrived = theirs["cases"][1].sum(axis=0)
    assert gap(ours["this_year"], short) < 0.005
    # The reference counts the seeded year's infections as arrivals, and by 2016 they have run their course.
    later = model.periods.year >= 2016
    assert gap(ours["last_year"][later], (long + relapse)[later]) < 0.005
    assert gap(ours["outside"][later], arrived[later]) < 0.005
    local, outside = theirs["infections"].sum(axis=1)
    assert model.derive(SEASONS)["share_outside"] == pytest.approx(outside / (local + outside), rel=0.002)


def test_those_infected_before_the_first_year_are_not_counted_as_from_outside():
    model = extended(2014, 2015, "year", outside=100, **LATENCIES)
    few, many = model.origins({"initial_infections": np.array([0, 1000.0])})["outside"]
    np.testing.assert_allclose(few, many, rtol=1e-3)


@pytest.mark.parametrize("name", ["dde-open", "dde-closed"])
def test_origins_and_background_add_up_to_the_cases_throughout_the_prior(name):
    problem = problem_without_counts(vb.load_model(name), "2014-2017", "week", WEATHER)
    model = problem.simulator
    values = problem.space.draw(300, np.random.default_rng(0))
    origins = model.origins(values)
    assert all((cases >= 0).all() for cases in origins.values())
    np.testing.assert_allclose(sum(origins.values()) + model.background(values), model.expected(values))
    assert origins["outside"].any() == (name == "dde-open")


def test_everyone_infected_falls_ill_once_however_the_delay_changes():
    """With no deaths, local bites or relapses, the cases are the arrivals, and nobody is left exposed."""
    rng = np.random.default_rng(0)
    n = 200
    still = {"mu_h": 0, "delta_h": 0, "population": 1e12, "beta_hv": 0, "q": 0, "initial_infections": 0}
    model = extended(2014, 2021, "year", outside=100, **LATENCIES, **still)
    values = {
        "shift": rng.uniform(-90, 90, (n, 8)),
        "tau_l_sd": rng.uniform(0, 60, n) * (rng.random(n) < 0.8),
        "wander": rng.lognormal(0, 0.5, (n, 24)),
        "multiplier": rng.lognormal(0, 0.5, (n, 8)) * (np.arange(8) < 5),
    }
    infected = 100 * values["multiplier"].sum(axis=1)
    np.testing.assert_allclose(model.expected(values).sum(axis=1), infected, rtol=1e-8)
    np.testing.assert_allclose(model.compartments(values)["E"][:, -1], 0, atol=1e-6)


def test_the_long_latency_is_nearly_normal():
    ages = np.arange(100, 600)
    normal = stats.norm(322, 42)

    def distance(symmetry):
        return np.abs(
            reference.latency_cdf(ages, 322, 42, reference.WAITS, symmetry) - normal.cdf(ages)
        ).max()

    assert distance(vb.load_model("dde-open").fixed["tau_l_symmetry"]) < 0.02 < distance(0) / 2


def test_with_the_additions_off_it_is_the_seasons_model():
    seasons = problem_without_counts(vb.load_model("dde-seasons"), "2014-2017", "week", WEATHER)
    off = {"tau_s": 14, "tau_s_sd": 0, "tau_l_symmetry": 0, "q": 0.04, "weather_weight": 1}
    plain = vb.load_model("dde-open").fixing(off | {"wander": 1, "outside": 0})
    values = seasons.space.draw(100, np.random.default_rng(0))
    np.testing.assert_allclose(
        problem_without_counts(plain, "2014-2017", "week", WEATHER).simulator.expected(values),
        seasons.simulator.expected(values),
        rtol=1e-9,
    )


@pytest.mark.parametrize("p", [0.25, 0.65])
def test_the_reproduction_number_is_the_next_generation_matrixs(p):
    settings = LATENCIES | {"p": p, "q": 0.1, "outside": 100}
    values = SEASONS | {"multiplier": np.array([[0.45, 0.9, 1.3, 2.0]])}
    theirs = [
        dominant(reference.next_generation(USUAL_YEAR, usual_adults(), m * wandering(w)[:365], **settings))[0]
        for m, w in zip(values["multiplier"][0], values["wander"].reshape(4, 3), strict=True)
    ]
    assert extended(2014, 2017, **settings).derive(values)["reproduction"][0] == pytest.approx(
        theirs, rel=0.01
    )


def test_a_years_reproduction_number_follows_its_own_weather():
    derived = extended(2014, 2015, weather=WEATHER, weather_weight=0.3, **LATENCIES).derive({})
    theta = USUAL_YEAR + 0.3 * ANOMALY[year_of(DAYS) == 2015]
    theirs = dominant(reference.next_generation(theta, reference.adults_a_person(theta), **LATENCIES))[0]
    assert derived["reproduction"][0, 1] == pytest.approx(theirs, rel=0.01)
    assert abs(derived["reproduction"][0, 0] / theirs - 1) > 0.1


def test_an_open_model_settles_at_its_outside_infections_over_one_less_the_reproduction_number():
    model = extended(2017, 2019, "year", beta_hv=0.06, q=0, outside=100, run_in_years=25)
    derived = model.derive({})
    reproduction = derived["reproduction"][0, -1]
    assert 0.5 < reproduction < 0.7
    assert model.expected({})[0] == pytest.approx(100 / (1 - reproduction), rel=0.02)
    assert derived["share_outside"][0] == pytest.approx(1 - reproduction, rel=0.02)


@pytest.mark.parametrize(
    ("change", "left"),
    [
        (Change(biting=0.5), 0.5),
        (Change(outside=0.25), 0.25),
        (Change(mosquitoes=0.5), 1),
        (Change(days_saved=2), 1),
    ],
)
def test_only_less_biting_or_less_infection_outside_lessens_arrivals(change, left):
    model = extended(2014, 2016, "year", beta_hv=0, q=0, initial_infections=0, outside=100, **LATENCIES)
    np.testing.assert_allclose(model.expected({}, change), left * model.expected({}), rtol=1e-4)


def test_a_result_does_not_depend_on_its_neighbours():
    problem = problem_without_counts(vb.load_model("dde-open"), "2014-2016", "week", WEATHER)
    rng = np.random.default_rng(1)
    values = problem.space.draw(70, rng) | {"shift": rng.normal(0, 10, (70, 3))}
    together = problem.simulator.expected(values)
    for member in (0, 31, 32, 69):
        alone = problem.simulator.expected(rows(values, slice(member, member + 1)))
        np.testing.assert_allclose(alone[0], together[member], rtol=1e-12)


def test_the_standing_september_factor_is_a_wandering_that_every_year_shares():
    fixed = CASES["like Korea"] | {"initial_infections": 0, "outside": 150}
    model = extended(2014, 2017, **fixed)
    standing = SEASONS | {"september": np.array([2.5])}
    wandering = SEASONS | {"wander": SEASONS["wander"] * np.tile([1, 1, 2.5], 4)}
    np.testing.assert_allclose(model.expected(standing), model.expected(wandering), rtol=1e-9, atol=1e-12)
    for name in ("growth", "reproduction"):
        np.testing.assert_allclose(model.derive(standing)[name], model.derive(wandering)[name], rtol=1e-4)


def test_the_september_factor_delays_the_seeded_years_infections_and_keeps_their_number():
    model = extended(2014, 2015, **LATENCIES | {"beta_hv": 0, "p": 0, "q": 0, "tau_l": 400, "tau_l_sd": 20})
    cases = model.expected({"september": np.array([1.0, 3.0])})
    assert cases.sum(axis=1) == pytest.approx([180, 180], rel=0.01)
    mean_week = cases @ np.arange(cases.shape[1]) / cases.sum(axis=1)
    assert mean_week[1] > mean_week[0] + 1
