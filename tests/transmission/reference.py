"""The delay model's equations, in numbers of people and mosquitoes, solved without the kernel.

`cumulative_cases` gives the printed equations to SciPy. Its steps end wherever the forcing jumps: at
midnight, and one delay after it. `extended` has latencies of any distribution, as integrals over past
infections, and takes Runge-Kutta steps of a tenth of a day. `next_generation` is their linear form.
They share nothing with the kernel but the inputs: temperatures, and the timing of seeded infections.
"""

import math
from bisect import bisect
from itertools import pairwise

import numpy as np
from scipy import linalg, stats
from scipy.integrate import solve_ivp

PUBLISHED = {
    "beta_hv": 0.0979, "beta_vh": 0.0355, "p": 0.4295, "tau_s": 14, "tau_l": 314, "tau_r": 207,
    "gamma": 1 / 4, "rho": 1 / 35, "q": 0.04, "nu": 1 / 10, "epsilon": 1e-6, "population": 17.2e6,
}  # fmt: skip
ADDITIONS_OFF = {"tau_s_sd": 0, "tau_l_sd": 0, "tau_l_symmetry": 0, "outside": 0}
BIRTH = 0.0081 / 365.25
DEATH = 0.0052 / 365.25
WAITS = 8
SHORT_WAITS = 4
STEPS = 10  # a day


def climate_rates(theta):
    laying = max(-0.153 * theta**2 + 8.61 * theta - 97.7, 0)
    larval_death = min(0.002 * math.exp(((theta - 23) / 6.05) ** 2), 1)
    if theta <= -4:
        death = 1
    elif theta <= 15:
        death = 227 / 285 - 29 * theta / 570
    else:
        death = 1 / 30 if theta <= 32 else 29 * theta / 570 - 303 / 190
    g = 3 * (76 - 3) / 76**2
    survival = 3.6 * g * g * math.exp(0.06737 - 0.00554 * theta) * 3 * g
    maturation = laying / death * survival * (-0.00094 * theta**2 + 0.049 * theta - 0.552)
    biting = max(0.000203 * theta * (theta - 11.7) * math.sqrt(42.3 - theta), 0) if 0 <= theta <= 42.3 else 0
    return laying, larval_death, maturation if 16.5 <= theta <= 35.6 else 0, death, biting


def printed(y, v, rates, force, onsets):
    """The slopes of the eight equations, given the rates of infection and of onset."""
    s, e, i, treated, larvae, s_v, e_v, i_v = y
    laying, larval_death, maturation, death, biting = rates
    people = s + e + i + treated
    fed = biting * v["beta_vh"] * i / people * s_v
    return [
        BIRTH * people - force + (1 - v["q"]) * v["rho"] * treated - DEATH * s,
        force + v["q"] * v["rho"] * treated - onsets - DEATH * e,
        onsets - (v["gamma"] + DEATH) * i,
        v["gamma"] * i - (v["rho"] + DEATH) * treated,
        laying * (1 - larvae / (165 * people)) * (s_v + e_v + i_v) - (maturation + larval_death) * larvae,
        maturation * larvae - fed - death * s_v + death * v["epsilon"] * people,
        fed - (v["nu"] + death) * e_v,
        v["nu"] * e_v - death * i_v,
    ]


def cumulative_cases(theta, seeded, first_day, tau_l_sd=0, **changes):
    """Short, long and relapse cases up to the start of each day. Shape (3, days + 1).

    `seeded` is the infectious bites on each day of the seeded year, and `first_day` the day after it.
    A spread long latency is a shifted gamma, as a chain of exponential waits.
    """
    v = PUBLISHED | changes
    wait = tau_l_sd / math.sqrt(WAITS)
    jumps = sorted({0, 1, v["tau_s"] % 1, (v["tau_l"] - WAITS * wait) % 1})
    starts = []
    past = []
    rates = [climate_rates(each) for each in theta]

    def infections(t, y):
        day = int(t)
        if day < first_day:
            return seeded[day] * y[0] / (y[0] + y[1] + y[2] + y[3])
        return rates[day][4] * v["beta_hv"] * y[7] / (y[0] + y[1] + y[2] + y[3]) * y[0]

    def delayed(of, t, delay):
        t = min(max(t, span[0] + 1e-9), span[1] - 1e-9) - delay
        return of(t, past[bisect(starts, t) - 1](t)) * math.exp(-DEATH * delay) if t >= 0 else 0

    def slope(t, y):
        short = v["p"] * delayed(infections, t, v["tau_s"])
        long = (1 - v["p"]) * delayed(infections, t, v["tau_l"] - WAITS * wait)
        relapse = v["q"] * v["rho"] * delayed(lambda _, y: y[3], t, v["tau_r"])
        chain = []
        for waiting in y[11:]:
            chain.append(long - waiting / wait - DEATH * waiting)
            long = waiting / wait
        eight = printed(y[:8], v, rates[today], infections(today, y), short + long + relapse)
        return [*eight, short, long, relapse, *chain]

    people = v["population"] * math.exp(-(BIRTH - DEATH) * first_day)
    y = np.array([people, 0, 0, 0, 0, v["epsilon"] * people, *[0] * (5 + WAITS * (wait > 0))])
    totals = [y[8:11]]
    for today in range(len(theta)):
        for span in pairwise(today + jump for jump in jumps):
            whole = span[1] - span[0]
            solved = solve_ivp(slope, span, y, rtol=1e-5, atol=1e-7, dense_output=True, first_step=whole)
            starts.append(span[0])
            past.append(solved.sol)
            y = solved.y[:, -1]
        totals.append(y[8:11])
    return np.array(totals).T


def latency_cdf(age, mean, sd, waits, symmetry=0):
    """A shifted gamma; with `symmetry`, that share of its variance comes from moving it early or late."""
    apart = sd * math.sqrt(2 * symmetry)
    rest = max(sd * math.sqrt(1 - symmetry), 1e-6)
    scale = rest / math.sqrt(waits)
    gamma = stats.gamma(waits, mean - waits * scale, scale)
    return gamma.cdf(age) / 2 + gamma.cdf(age - apart) / 4 + gamma.cdf(age + apart) / 4


def onset_shares(v, steps, shift=0):
    """Of those infected in one step, the shares who fall ill in each from then on: short, and long."""
    ages = np.arange(900 * steps) / steps
    edges = np.append(ages, 900) - 0.5 / steps
    short = latency_cdf(edges, v["tau_s"], v["tau_s_sd"], SHORT_WAITS)
    long = latency_cdf(edges, v["tau_l"] + shift, v["tau_l_sd"], WAITS, v["tau_l_symmetry"])
    return np.diff([v["p"] * short, (1 - v["p"]) * long]) * np.exp(-DEATH * ages)


def extended(theta, local, arriving, shift, first_day, **changes):
    """The extended equations. The first four arguments have a value for each day.

    People are infected at the rate ``(local × b β_hv I_v + arriving) S / N``, and the long latency of those
    infected on a day is longer by its `shift`. Each result has a value for each day: ``infections`` has shape
    (2, days) for local and arriving, ``cases`` (2, 3, days) for those and short, long and relapse.
    """
    v = PUBLISHED | ADDITIONS_OFF | changes
    h = 1 / STEPS
    size = len(theta) * STEPS
    shares = {each: onset_shares(v, STEPS, each) for each in set(shift)}
    onsets = np.zeros((2, 3, size + 1000 * STEPS))
    infections = np.zeros((2, size))
    relapse_lag = round(v["tau_r"] * STEPS)
    relapse_share = v["q"] * math.exp(-DEATH * v["tau_r"])

    def slope(y):
        """The eight; I and T of those infected by arrivals; then infections and recoveries."""
        y = y.tolist()
        susceptible = y[0] / sum(y[:4])
        here = local[day] * rates[4] * v["beta_hv"] * y[7] * susceptible
        there = arriving[day] * susceptible
        return np.array(
            [
                *printed(y[:8], v, rates, here + there, falling_ill[0] + falling_ill[1]),
                falling_ill[1] - (v["gamma"] + DEATH) * y[8],
                v["gamma"] * y[8] - (v["rho"] + DEATH) * y[9],
                *(here, there, v["rho"] * (y[3] - y[9]), v["rho"] * y[9]),
            ]
        )

    people = v["population"] * math.exp(-(BIRTH - DEATH) * first_day)
    y = np.array([people, 0, 0, 0, 0, v["epsilon"] * people, *[0] * 8])
    states = np.zeros((size, 8))
    for day in range(len(theta)):
        rates = [float(each) for each in climate_rates(theta[day])]
        for step in range(day * STEPS, (day + 1) * STEPS):
            falling_ill = (onsets[:, :, step].sum(axis=1) / h).tolist()
            y[10:] = 0
            k1 = slope(y)
            k2 = slope(y + h / 2 * k1)
            k3 = slope(y + h / 2 * k2)
            y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(y + h * k3))
            states[step] = y[:8]
            infections[:, step] = y[10:12]
            onsets[:, 2, step + relapse_lag] = relapse_share * y[12:]
            if y[10] or y[11]:
                onsets[:, :2, step : step + 900 * STEPS] += y[10:12, None, None] * shares[shift[day]]
    return {
        "cases": onsets[..., :size].reshape(2, 3, -1, STEPS).sum(axis=-1),
        "infections": infections.reshape(2, -1, STEPS).sum(axis=-1),
        "people": states[STEPS - 1 :: STEPS, :4].T,
    }


def adults_a_person(theta):
    """Mosquitoes at noon of each day, in a year that follows one like it."""
    v = PUBLISHED
    y = [1, 0, 0, 0, 0, PUBLISHED["epsilon"], 0, 0]
    noon = []

    def slope(t, y, rates):
        return printed(y, v, rates, 0, 0)

    for each in np.tile(theta, 2):
        solved = solve_ivp(
            slope, (0, 1), y, t_eval=(0.5, 1), args=(climate_rates(each),), rtol=1e-5, atol=1e-13
        )
        y = solved.y[:, 1]
        noon.append(solved.y[5, 0] / solved.y[0, 0])
    return np.array(noon[len(theta) :])


def next_generation(theta, adults, local=1, **changes):
    """The infections on each day of the year (rows) that one on each day (columns) causes, in any later year.

    Its largest eigenvalue is the reproduction number (Bacaër & Guernaoui 2006).
    """
    v = PUBLISHED | ADDITIONS_OFF | changes
    days = np.arange(365)
    *_, death, biting = np.array([climate_rates(each) for each in theta]).T

    def round_the_year(by_age):
        return linalg.circulant(np.bincount(np.arange(by_age.size) % 365, by_age))

    def whole_days(density):
        """Integrate a function of age against the hat that shares each age between its two nearest days."""
        age = (np.arange(364 * 20) + 0.5) / 20
        mass = density(age) / 20
        below = age.astype(int)
        part = age % 1
        return np.bincount(below, mass * (1 - part), 365) + np.bincount(below + 1, mass * part, 365)

    onset = round_the_year(onset_shares(v, 1).sum(axis=0))
    ill = round_the_year(whole_days(lambda age: np.exp(-(v["gamma"] + DEATH) * age)))
    treated = round_the_year(whole_days(lambda age: np.exp(-(v["rho"] + DEATH) * age)))
    waited = np.roll(np.eye(365), round(v["tau_r"]), axis=0) * math.exp(-DEATH * v["tau_r"])
    relapse = v["q"] * v["rho"] * v["gamma"] * waited @ treated @ ill
    days_ill = ill @ np.linalg.solve(np.eye(365) - relapse, onset)

    age = days[:, None] - days
    hazard = np.cumsum(death) - death / 2
    matured = whole_days(lambda age: -np.expm1(-v["nu"] * age))[age]
    infectious = np.where(age >= 0, matured * np.exp(np.minimum(hazard - hazard[:, None], 0)), 0)
    return (local * biting * v["beta_hv"])[:, None] * infectious * (biting * v["beta_vh"] * adults) @ days_ill
