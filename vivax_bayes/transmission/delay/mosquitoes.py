"""Mosquito abundance. Infection does not change it, so it is solved once for each climate.

Numbers are per person. The printed equations let the population die out in winter, so a refuge of
`epsilon` adults per person is kept, as *Anopheles sinensis* winters as adults.
"""

import math

import numpy as np
from numba import njit

from vivax_bayes._arrays import Floats
from vivax_bayes.transmission.climate import Rates

_STEPS_A_DAY = 32


def adults(rates: Rates, capacity: float, epsilon: float, dilution: float) -> Floats:
    """Each day's mean number of adults per person, starting in winter from the refuge alone.

    `capacity` is the most larvae per person, and `dilution` the human growth rate per day.
    """
    return _solve(
        rates.laying,
        rates.larval_death + dilution,
        rates.maturation,
        rates.adult_death + dilution,
        rates.adult_death * epsilon,
        capacity,
        epsilon,
    )


@njit(cache=True, nogil=True)
def _solve(
    laying: Floats,
    larval_loss: Floats,
    maturation: Floats,
    adult_loss: Floats,
    refuge: Floats,
    capacity: float,
    adult: float,
) -> Floats:
    """Strang splitting of two linear flows, each exact, so stiffness cannot make it unstable."""
    means = np.zeros(laying.size)
    larvae, step = 0.0, 1 / _STEPS_A_DAY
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
    return means
