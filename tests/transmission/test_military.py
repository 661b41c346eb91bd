import datetime as dt
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from vivax_bayes.series.periods import Periods
from vivax_bayes.transmission.military import Military
from vivax_bayes.transmission.military_kernel import COMPARTMENTS
from vivax_bayes.transmission.simulator import Timeline, rows

SOLDIERS = COMPARTMENTS[:6]
VETERANS = COMPARTMENTS[6:11]


def model(unit="month", last=2012, **fixed):
    periods = Periods.of_years(2011, last, unit)
    return Military(Timeline(periods, np.full(len(periods), np.nan)), fixed)


def random_values(n, seed=0):
    rng = np.random.default_rng(seed)
    ranges = {"beta_h": (0.02, 0.5), "beta_v": (0.02, 0.5), "peak_day": (150, 260), "season_days": (90, 365)}
    ranges |= dict.fromkeys(["u1", "u2", "u3", "p", "liver_clearance"], (0, 1))
    ranges |= dict.fromkeys(["gametocyte_days", "cure_days", "treated_days"], (2, 10))
    ranges |= dict.fromkeys(["relapse", "recrudescence", "turnover"], (0, 0.1))
    values = {name: rng.uniform(*ends, n) for name, ends in ranges.items()}
    return values | {"outside_infections": rng.uniform(0, 5000, (n, 2))}


def transitions(c, clearing=0.0, early=0.0):
    """(from, to, rate a day) of every flow but infection and recruitment, written apart from the kernel."""
    nu = 1 / c["recovery_days"]
    mu = c["turnover"] / 7
    eta = 1 / c["gametocyte_days"]
    gamma = 1 / c["cure_days"]
    k_s = 1 / c["tau_s"]
    k_l = 1 / c["tau_l"]
    release = 1 / c["treated_days"]
    infected = ("E_short", "E_long", "E_blood", "I")
    return [
        *[("E_short", "E_blood", k_s), ("E_long", "E_blood", k_l)],
        *[("E_short", "S", clearing), ("E_long", "S", clearing)],
        *[("E_blood", "I", eta * (1 - early)), ("E_blood", "T", gamma + eta * early), ("I", "T", gamma)],
        ("T", "E_short", release * c["relapse"] * c["p"]),
        ("T", "E_long", release * c["relapse"] * (1 - c["p"])),
        ("T", "I", release * c["recrudescence"]),
        ("T", "S", release * (1 - c["relapse"] - c["recrudescence"])),
        *[(stage, "S", nu) for stage in infected],
        *[(stage, veteran, mu) for stage, veteran in zip(infected, VETERANS, strict=False)],
        *[("S", "V_clear", mu), ("T", "V_clear", mu)],
        *[("V_short", "V_blood", k_s), ("V_long", "V_blood", k_l), ("V_blood", "V_infectious", eta)],
        *[("V_blood", "V_clear", gamma), ("V_infectious", "V_clear", gamma)],
        *[(stage, "V_clear", nu) for stage in VETERANS[:4]],
        ("E_v", "I_v", 1 / c["sporogony_days"]),
        *[("E_v", "S_v", 1 / c["mosquito_days"]), ("I_v", "S_v", 1 / c["mosquito_days"])],
    ]


def by_scipy(c):
    """Monthly cases and final states in people, with continuous forcing and an adaptive step."""
    names = [*COMPARTMENTS, "S_v", "soldiers", "veterans"]
    people = c["population"]
    index_of = {name: index for index, name in enumerate(names)}
    counted = {"E_blood": "soldiers", "V_blood": "veterans"}

    def slope(day, y, seeded, protected, clearing):
        angle = (day - c["peak_day"] + 182.5) % 365 - 182.5
        season = (abs(angle) < c["season_days"] / 2) * (1 + np.cos(2 * np.pi * angle / c["season_days"]))
        outside = c["initial_infections" if seeded else "outside_infections"] / people / c["season_days"]
        force = season * (c["beta_h"] * y[index_of["I_v"]] + outside) * (1 - protected)
        bites = [("S", "E_short", force * c["p"]), ("S", "E_long", force * (1 - c["p"]))]
        bites.append(("S_v", "E_v", 0 if seeded else season * c["beta_v"] * y[index_of["I"]] / people))
        change = np.zeros(len(names))
        change[index_of["S"]] = c["turnover"] / 7 * people
        for source, target, rate in bites + transitions(c, clearing, 0 if seeded else c["u3"]):
            flow = rate * y[index_of[source]]
            change[index_of[source]] -= flow
            change[index_of[target]] += flow
            if source.endswith(("short", "long")) and target in counted:
                change[index_of[counted[target]]] += flow
            change[index_of["soldiers"]] += flow * ((source, target) == ("T", "I"))
        return change

    y = np.zeros(len(names))
    totals = []
    y[index_of["S"]] = people
    y[index_of["S_v"]] = 1
    for year in (2010, 2011, 2012):
        dates = [dt.date(year + month // 12, month % 12 + 1, 1) for month in range(13)]
        dates = sorted([*dates, dt.date(year, 10, 15)])
        for start, stop in pairwise(dates):
            primaquine = max(c["u1"], c["u2"]) * (year > 2010 and (start.month, start.day) == (10, 1))
            protected = c["u1"] if year > 2010 and 5 <= start.month <= 9 else primaquine
            arguments = year == 2010, protected, -np.log1p(-primaquine * c["liver_clearance"]) / 14
            span = (start - dates[0]).days, (stop - dates[0]).days
            y = solve_ivp(slope, span, y, args=arguments, rtol=1e-7, atol=1e-11).y[:, -1]
            totals += [y[-2:]] * (stop.day == 1)
    return np.diff(totals, axis=0)[11:].T, dict(zip(names, y, strict=True))


@pytest.mark.parametrize(
    "fixed",
    [
        {},
        {"u1": 0, "u3": 0, "beta_h": 0.35, "beta_v": 0.35, "relapse": 0.1, "recrudescence": 0.05},
        {"u1": 0.3, "u2": 0.7, "u3": 0.9, "liver_clearance": 0.9, "peak_day": 260, "season_days": 330},
    ],
    ids=["defaults", "epidemic", "primaquine"],
)
def test_the_kernel_agrees_with_scipy(fixed):
    ours = model(**fixed)
    cases, final = by_scipy(ours.fixed)
    assert ours.by_group({})[0] == pytest.approx(cases, rel=5e-3)
    for name, series in ours.compartments({}).items():
        assert series[0, -1] == pytest.approx(final[name], rel=5e-3, abs=1e-8), name


def test_people_are_conserved():
    ours = model("week", population=1000)
    values = random_values(100)
    values["outside_infections"] /= 10
    people = ours.compartments(values)
    days = (ours.periods.edges[1:] - np.datetime64("2010-01-01")).astype(float)
    discharged = 1000 * values["turnover"][:, None] / 7 * days
    assert all((series >= 0).all() for series in people.values())
    np.testing.assert_allclose(sum(people[name] for name in SOLDIERS), 1000, rtol=1e-12)
    np.testing.assert_allclose(sum(people[name] for name in VETERANS), discharged, rtol=1e-12)


def next_generation(c, early=0.0):
    index_of = {name: index for index, name in enumerate([*SOLDIERS[1:], "E_v", "I_v"])}
    new, moves = np.zeros((2, 7, 7))
    new[index_of["E_short"], index_of["I_v"]], new[index_of["E_long"], index_of["I_v"]] = c[
        "beta_h"
    ] * np.array([c["p"], 1 - c["p"]])
    new[index_of["E_v"], index_of["I"]] = c["beta_v"]
    for source, target, rate in transitions(c, early=early):
        if source in index_of:
            moves[index_of[source], index_of[source]] += rate
            if target in index_of:
                moves[index_of[target], index_of[source]] -= rate
    return np.abs(np.linalg.eigvals(new @ np.linalg.inv(moves))).max()


def test_r_0_is_the_next_generation_matrix_s():
    ours = model()
    values = random_values(30)
    for member, r_0 in enumerate(ours.derive(values)["R_0"]):
        member_values = {name: value[member] for name, value in values.items()}
        assert r_0 == pytest.approx(next_generation(ours.fixed | member_values), rel=1e-10)


@pytest.mark.parametrize("early", [0, 0.7])
def test_without_relapse_r_0_is_the_paper_s_formula(early):
    ours = model(relapse=0, recrudescence=0)
    p = 0.64
    k_s = 1 / 26.6
    k_l = 1 / 337.4
    eta = 0.2
    gamma = 1 / 3
    kappa = 0.1
    dm = 1 / 30
    lost = 1 / 1004 + 0.011 / 7
    u3 = (gamma + eta + lost) * early / (1 - early)
    top = 0.16 * 0.16 * kappa * eta * (k_l * ((1 - p) * lost + k_s) + p * k_s * lost)
    bottom = dm * (kappa + dm) * (k_s + lost) * (k_l + lost) * (gamma + lost) * (u3 + gamma + eta + lost)
    assert next_generation(ours.fixed, early) == pytest.approx(np.sqrt(top / bottom))
    assert ours.derive({})["R_0"] * np.sqrt(1 - early) == pytest.approx(np.sqrt(top / bottom))


def test_the_split_between_soldiers_and_veterans_has_a_closed_form():
    ours = model("year", 2030, beta_v=0, relapse=0, recrudescence=0, u1=0, population=1e12)
    k = 1 / np.array([26.6, 337.4])
    share = np.array([0.64, 0.36])
    nu = 1 / 1004
    mu = 0.011 / 7
    soldiers = 800 * share @ (k / (k + nu + mu))
    everyone = 800 * share @ (k / (k + nu))
    assert ours.by_group({})[0, :, -1] == pytest.approx([soldiers, everyone - soldiers], rel=2e-3)


def test_without_local_transmission_early_diagnosis_averts_no_case():
    without, early = (model(beta_v=0, relapse=0, recrudescence=0, u3=u3) for u3 in (0, 1))
    assert early.expected({}) == pytest.approx(without.expected({}), rel=1e-4)
    assert early.derive({})["share_local"] == 0


def test_primaquine_clears_its_share_of_the_liver_stages():
    quiet = {"outside_infections": 0, "beta_v": 0, "relapse": 0, "u1": 0, "u2": 0.5}
    plain, cleared = (
        model(**quiet, liver_clearance=share).compartments({})["E_long"][0] for share in (0, 0.8)
    )
    assert (cleared / plain)[[8, 9, 21]] == pytest.approx([1, 0.6, 0.36], rel=1e-3)


def test_weeks_months_and_years_count_the_same_cases():
    monthly = model("month").expected({})
    yearly = model("year").expected({})
    assert monthly.reshape(2, 12).sum(axis=1) == pytest.approx(yearly[0])
    assert model("week").expected({}).sum() == pytest.approx(yearly.sum(), rel=5e-3)


def test_a_member_does_not_depend_on_its_batch_and_fails_alone():
    ours = model()
    values = random_values(300)
    values["cure_days"][7] = 0.01
    together = ours.expected(values)
    assert np.flatnonzero(np.isnan(together).any(axis=1)).tolist() == [7]
    assert np.isnan(together[7]).all()
    np.testing.assert_array_equal(ours.expected(rows(values, slice(290, 291)))[0], together[290])
