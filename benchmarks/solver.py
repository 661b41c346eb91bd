"""The time for a six-year solve: the delay kernel against JiTCDDE on the same eight equations.

JiTCDDE gets a smooth climate, which suits it, and the loosest tolerance that keeps it within 1% of
the peak in each week and 0.5% in each year of its own converged answer. Compilation is not timed.

JiTCDDE solves the mosquitoes every time. The like-for-like figure is therefore our single solve from
nothing. A fit sees the throughput of a batch, which shares one solution for the mosquitoes.
"""

import contextlib
import tempfile

import numpy as np
import symengine as se
from common import timed
from jitcdde import jitcdde, t, y

from vivax_bayes._arrays import Floats
from vivax_bayes._threads import single_threaded
from vivax_bayes.inference.simulation import problem_without_counts
from vivax_bayes.series.periods import DAY, Periods, new_year
from vivax_bayes.specification.model import load_model
from vivax_bayes.transmission.climate import _climate_on, default_climate
from vivax_bayes.transmission.delay import Delay, mosquitoes
from vivax_bayes.transmission.delay.tables import CONSTANT
from vivax_bayes.transmission.simulator import Timeline

DAYS = 6 * 365
PEOPLE = 17.2e6
SEEDED = 400
BATCH = 8192
EDGES = np.arange(365, DAYS, 7)
BIRTH = 0.0081 / 365.25
DEATH = 0.0052 / 365.25


def climate(time: se.Expr) -> se.Expr:
    w = 2 * np.pi * time / 365
    waves = ((-13.15, -4.45), (-1.44, 0.20), (-0.12, -0.60))
    return 12.36 + sum(c * se.cos(k * w) + s * se.sin(k * w) for k, (c, s) in enumerate(waves, 1))


def biting(theta: se.Expr) -> se.Expr:
    return 0.000203 * theta * se.Max(theta - 11.7, 0) * se.sqrt(42.3 - theta)


def peer() -> jitcdde:
    """Numbers of people and mosquitoes, then cumulative cases."""
    beta_hv, beta_vh, p = se.symbols("beta_hv beta_vh p")

    def infections(time: se.Expr) -> se.Expr:
        seed = SEEDED * se.exp(-(((time - 215) / 25) ** 2) / 2) / (25 * np.sqrt(2 * np.pi))
        bites = biting(climate(time)) * beta_hv * y(7, time) * y(0, time) / sum(y(i, time) for i in range(4))
        return seed + bites * (1 + se.tanh(time - 365)) / 2

    theta = climate(t)
    g = 3 * 73 / 76**2
    laying = se.Max(-0.153 * theta**2 + 8.61 * theta - 97.7, 0)
    larval_death = se.Min(0.002 * se.exp(((theta - 23) / 6.05) ** 2), 1)
    death = se.Min(se.Max(227 / 285 - 29 * theta / 570, 1 / 30), 1)
    survival = 10.8 * g**3 * se.exp(0.06737 - 0.00554 * theta) * (-0.00094 * theta**2 + 0.049 * theta - 0.552)
    maturation = laying / death * survival * (1 + se.tanh(50 * (theta - 16.5))) / 2
    s, e, ill, treated, larvae, s_v, e_v, i_v = (y(i) for i in range(8))
    people = s + e + ill + treated
    onsets = (
        p * infections(t - 14) * np.exp(-DEATH * 14)
        + (1 - p) * infections(t - 314) * np.exp(-DEATH * 314)
        + 0.04 / 35 * y(3, t - 207) * np.exp(-DEATH * 207)
    )
    fed = biting(theta) * beta_vh * ill / people * s_v
    slopes = [
        BIRTH * people - infections(t) + 0.96 / 35 * treated - DEATH * s,
        infections(t) + 0.04 / 35 * treated - onsets - DEATH * e,
        onsets - (1 / 4 + DEATH) * ill,
        ill / 4 - (1 / 35 + DEATH) * treated,
        laying * (1 - larvae / (165 * people)) * (s_v + e_v + i_v) - (maturation + larval_death) * larvae,
        maturation * larvae - fed - death * s_v + death * 1e-6 * people,
        fed - (0.1 + death) * e_v,
        0.1 * e_v - death * i_v,
        onsets,
    ]
    system = jitcdde(slopes, control_pars=[beta_hv, beta_vh, p], max_delay=314, verbose=False)
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):  # or setuptools reads our project
        system.compile_C(simplify=False)
    return system


def solve(system: jitcdde, tolerance: float) -> Floats:
    system.purge_past()
    system.constant_past([PEOPLE, 0, 0, 0, 0, 1e-6 * PEOPLE, 0, 0, 0])
    system.set_parameters(0.0979, 0.0355, 0.4295)
    system.set_integration_parameters(rtol=tolerance, atol=tolerance, first_step=0.5, max_step=7)
    system.adjust_diff()
    return np.diff([system.integrate(float(edge))[8] for edge in EDGES])


def errors(weekly: Floats, truth: Floats) -> tuple[float, float]:
    yearly, true_yearly = (np.bincount(EDGES[:-1] // 365 - 1, each) for each in (weekly, truth))
    return np.abs(weekly - truth).max() / truth.max(), np.abs(yearly / true_yearly - 1).max()


def main() -> None:
    system = peer()
    truth = solve(system, 1e-8)
    for tolerance in (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5):
        weekly, yearly = errors(solve(system, tolerance), truth)
        if weekly < 0.01 and yearly < 0.005:
            break
    theirs, _ = timed(lambda: solve(system, tolerance), 20)
    print(
        f"JiTCDDE at tolerance {tolerance:g}: {theirs * 1e3:.1f} ms a solve ({weekly:.2%}, {yearly:.2%} off)"
    )

    periods = Periods.of_years(2014, 2018)
    timeline = Timeline(periods, np.full(len(periods), np.nan))
    model = Delay(timeline, {"initial_infections": SEEDED})
    season = np.exp(-(((np.arange(365) + 0.5 - 215) / 25) ** 2) / 2)
    theta = np.tile(default_climate(new_year(2015) + DAY * np.arange(365)), 6)
    course = model._build_forcing(theta, np.arange(DAYS) // 365, EDGES, 0, season / season.sum())
    ours = course.solve(model._parameter_rows({}, CONSTANT), model._typical_yearly_rows({}, 6), 1)[0, 0]
    print(
        "Ours, on daily temperatures, differs from it by {:.2%} of the peak and {:.2%} a year".format(
            *errors(ours, truth)
        )
    )

    values = {"p": np.random.default_rng(0).uniform(0.2, 0.6, BATCH)}

    def solve_afresh() -> Floats:
        """Solve once, with nothing kept from earlier solves of the same weather."""
        mosquitoes._solve_days.cache_clear()
        _climate_on.cache_clear()
        return Delay(timeline, {"initial_infections": SEEDED}).expected({})

    afresh, _ = timed(solve_afresh, 20)
    again, _ = timed(lambda: model.expected({}), 20)
    with single_threaded():
        alone, _ = timed(lambda: model.expected(values), 20)
    threaded, _ = timed(lambda: model.expected(values), 20)
    for name, seconds in (
        ("A single solve, mosquitoes included", afresh),
        ("A single solve, mosquitoes solved beforehand", again),
        (f"Each of a batch of {BATCH:,}, mosquitoes solved beforehand, one thread", alone / BATCH),
        ("The same on all threads", threaded / BATCH),
    ):
        print(f"{name}: {seconds * 1e6:,.1f} µs, {theirs / seconds:,.1f} times as fast as JiTCDDE")

    larger = problem_without_counts(load_model("dde-open"), "2014-2018", "week", None)
    values = larger.space.draw(BATCH, np.random.default_rng(0))
    with single_threaded():
        seconds, _ = timed(lambda: larger.simulator.expected(values), 20)
    print(f"Each of such a batch of dde-open, which has no peer, one thread: {seconds / BATCH * 1e6:.1f} µs")


if __name__ == "__main__":
    main()
