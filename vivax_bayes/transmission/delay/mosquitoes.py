"""Mosquito abundance. Infection does not change it, so it is solved once for each climate.

Numbers are per person. The printed equations let the population die out in winter, so a refuge of
`epsilon` adults per person is kept, as *Anopheles sinensis* winters as adults.
"""

import math
from functools import lru_cache

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._compiling import entry_point
from vivax_bayes.transmission.climate import Rates

_STEPS_A_DAY = 32  # the splitting error falls as the square of the step; the cost is paid once per climate
_DAYS_AT_ONCE = 365  # whose solution is kept, since most timelines of one job begin with the same weather
_KEPT_SOLUTIONS = 256  # of 18 kB each


def adult_abundance(rates: Rates, capacity: float, epsilon: float, dilution: float) -> Floats:
    """Return each day's mean number of adult mosquitoes per person, starting in winter from the refuge.

    Parameters
    ----------
    rates
        The mosquito rates per day, each of shape (days,).
    capacity
        The most larvae per person.
    epsilon
        The wintering adults per person.
    dilution
        The growth rate of the human population per day, which thins numbers per person.

    Returns
    -------
    Floats
        Shape (days,).
    """
    daily = np.column_stack(
        [
            rates.laying,
            rates.larval_death + dilution,
            rates.maturation,
            rates.adult_death + dilution,
            rates.adult_death * epsilon,
        ]
    )
    larvae = 0.0
    adults = epsilon
    parts = [np.empty(0)]
    for start in range(0, len(daily), _DAYS_AT_ONCE):
        days = daily[start : start + _DAYS_AT_ONCE]
        means, larvae, adults = _solve_days(days.tobytes(), capacity, larvae, adults)
        parts.append(means)
    return np.concatenate(parts)


@lru_cache(_KEPT_SOLUTIONS)
def _solve_days(daily: bytes, capacity: float, larvae: float, adults: float) -> tuple[Floats, float, float]:
    """Return some days' mean adults per person, and the `larvae` and `adults` at their end.

    `daily` holds the rates of `_integrate_abundance`, five a day, as bytes so that they can be a cache's key.
    """
    rates = np.frombuffer(daily).reshape(-1, 5).T.copy()
    means = np.zeros(rates.shape[1])
    larvae, adults = _integrate_abundance(*rates, capacity, larvae, adults, means)
    return means, larvae, adults


@entry_point("the mosquitoes' life cycle")
def _integrate_abundance(
    laying: Floats,
    larval_loss: Floats,
    maturation: Floats,
    adult_loss: Floats,
    refuge: Floats,
    capacity: float,
    larvae: float,
    adult: float,
    means: Floats,
) -> tuple[float, float]:
    """Integrate larvae and adult mosquitoes, and add each day's mean adults per person to `means`.

    The method is Strang (1968) splitting of two linear flows. Each is solved exactly, so stiffness cannot
    make it unstable.

    Parameters
    ----------
    laying, larval_loss, maturation, adult_loss
        Eggs laid by an adult, and the rates at which larvae die, larvae mature and adults die. Each is per
        day, of shape (days,).
    refuge
        Adults per person that the winter refuge supplies each day. Shape (days,).
    capacity
        The most larvae per person.
    larvae, adult
        Their numbers per person at the start. Those at the end are returned.
    means
        Zeros, of shape (days,). They are passed in, as code that allocates is slow to compile.
    """
    step = 1 / _STEPS_A_DAY
    for day in range(laying.size):
        kept = math.exp(-adult_loss[day] * step / 2)
        gained = (1 - kept) / adult_loss[day]
        for _ in range(_STEPS_A_DAY):
            adult = adult * kept + (maturation[day] * larvae + refuge[day]) * gained
            means[day] += adult * step
            eggs = laying[day] * adult
            loss = eggs / capacity + maturation[day] + larval_loss[day]
            larvae -= (eggs / loss - larvae) * math.expm1(-loss * step)
            adult = adult * kept + (maturation[day] * larvae + refuge[day]) * gained
    return larvae, adult
