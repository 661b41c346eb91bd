"""The eight equations as printed, in numbers of people and mosquitoes, solved by SciPy.

Steps end wherever the forcing jumps: at midnight, and one delay after it.
It shares nothing with the kernel but the inputs: temperatures, and the seeded year's infections.
"""

import math
from bisect import bisect
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

PUBLISHED = {
    "beta_hv": 0.0979, "beta_vh": 0.0355, "p": 0.4295, "tau_s": 14, "tau_l": 314, "tau_r": 207,
    "gamma": 1 / 4, "rho": 1 / 35, "q": 0.04, "nu": 1 / 10, "epsilon": 1e-6, "population": 17.2e6,
}  # fmt: skip
BIRTH, DEATH = 0.0081 / 365.25, 0.0052 / 365.25
WAITS = 8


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


def cumulative_cases(theta, seeded, first_day, tau_l_sd=0, **changes):
    """Short, long and relapse cases up to the start of each day. Shape (3, days + 1).

    `seeded` is the infectious bites on each day of the seeded year, and `first_day` the day after it.
    A spread long latency is a shifted gamma, as a chain of exponential waits.
    """
    v = PUBLISHED | changes
    wait = tau_l_sd / math.sqrt(WAITS)
    jumps = sorted({0, 1, v["tau_s"] % 1, (v["tau_l"] - WAITS * wait) % 1})
    starts, past, rates = [], [], [climate_rates(each) for each in theta]

    def infections(t, y):
        day = int(t)
        if day < first_day:
            return seeded[day] * y[0] / (y[0] + y[1] + y[2] + y[3])
        return rates[day][4] * v["beta_hv"] * y[7] / (y[0] + y[1] + y[2] + y[3]) * y[0]

    def delayed(of, t, delay):
        t = min(max(t, span[0] + 1e-9), span[1] - 1e-9) - delay
        return of(t, past[bisect(starts, t) - 1](t)) * math.exp(-DEATH * delay) if t >= 0 else 0

    def slope(t, y):
        s, e, i, treated, larvae, s_v, e_v, i_v = y[:8]
        laying, larval_death, maturation, death, biting = rates[today]
        people, force = s + e + i + treated, infections(today, y)
        short = v["p"] * delayed(infections, t, v["tau_s"])
        long = (1 - v["p"]) * delayed(infections, t, v["tau_l"] - WAITS * wait)
        relapse = v["q"] * v["rho"] * delayed(lambda _, y: y[3], t, v["tau_r"])
        chain = []
        for waiting in y[11:]:
            chain.append(long - waiting / wait - DEATH * waiting)
            long = waiting / wait
        onsets, fed = short + long + relapse, biting * v["beta_vh"] * i / people * s_v
        return [
            BIRTH * people - force + (1 - v["q"]) * v["rho"] * treated - DEATH * s,
            force + v["q"] * v["rho"] * treated - onsets - DEATH * e,
            onsets - (v["gamma"] + DEATH) * i,
            v["gamma"] * i - (v["rho"] + DEATH) * treated,
            laying * (1 - larvae / (165 * people)) * (s_v + e_v + i_v) - (maturation + larval_death) * larvae,
            maturation * larvae - fed - death * s_v + death * v["epsilon"] * people,
            fed - (v["nu"] + death) * e_v,
            v["nu"] * e_v - death * i_v,
            *(short, long, relapse, *chain),
        ]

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
