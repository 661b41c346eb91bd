"""The tables that the delay model's solver reads and writes: their layout, and the daily forcing."""

from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats, Ints

LONG_WAITS = 8  # geometric waits in the long latency; a multiple of 4. More give less skew, and cost more
SHORT_WAITS = 4  # the same for the short latency, whose smaller spread needs fewer
BRANCH_SHARES = (0.5, 0.25, 0.25)  # of long latencies that are on time, early and late
SPELLS = 3  # parts of a year, each with its own factor on the force of infection

# Columns of `daily`, which all parameter sets share. See `daily_table`.
BITING = 0  # bites by one mosquito in the day
ADULTS = 1  # adult mosquitoes per person
SEASON = 2  # the day's share of the year's introduced infections, per person
PEOPLE = 3  # the population
ALIVE_END = 4  # share of the dawn's mosquitoes that are alive at the day's end
ALIVE_MEAN = 5  # the same, averaged over the day
LATENT_END = 6  # share of the dawn's latent mosquitoes that are alive and still latent at the day's end
LATENT_MEAN = 7  # the same, averaged over the day
NEW_INFECTIOUS_MEAN = 8  # share of the mosquitoes infected today that are infectious, averaged over today
SPELL = 9  # which of the year's spells the day is in

# Rows of `constant`, the parameters that hold for all years.
CONSTANT = ("p", "tau_s", "tau_s_sd", "tau_l_sd", "tau_r", "rho", "tau_l_symmetry")
P = CONSTANT.index("p")
TAU_S = CONSTANT.index("tau_s")
TAU_S_SD = CONSTANT.index("tau_s_sd")
TAU_L_SD = CONSTANT.index("tau_l_sd")
TAU_R = CONSTANT.index("tau_r")
RHO = CONSTANT.index("rho")
TAU_L_SYMMETRY = CONSTANT.index("tau_l_symmetry")

# Rows of each year in `yearly`. "introduced" counts infections that no local mosquito causes.
YEARLY = ("beta_hv", "beta_vh", "gamma", "q", "tau_l", "introduced")
BETA_HV = YEARLY.index("beta_hv")
BETA_VH = YEARLY.index("beta_vh")
GAMMA = YEARLY.index("gamma")
Q = YEARLY.index("q")
TAU_L = YEARLY.index("tau_l")
INTRODUCED = YEARLY.index("introduced")
WANDER = len(YEARLY)  # the first of `SPELLS` further rows: each spell's factor on the force of infection

# What the kernel can record at the end of each period, and the number of outputs that asks for it.
PATHWAYS = ("short", "long", "relapse")
COMPARTMENTS = ("S", "E", "I", "T", "E_v", "I_v")
TOTAL_ONLY = 1
BY_PATHWAY = len(PATHWAYS)
WITH_COMPARTMENTS = len(PATHWAYS) + len(COMPARTMENTS)


class _DailyDecay(NamedTuple):
    """What one day of exponential decay leaves. Each field has shape (days,).

    Attributes
    ----------
    end
        The share of the dawn's stock that is left at the day's end.
    mean
        That share averaged over the day. It is also the share of a steady inflow left at the day's end.
    inflow_mean
        The share of the day's steady inflow that is present, averaged over the day.
    """

    end: Floats
    mean: Floats
    inflow_mean: Floats


def _daily_decay(rate: Floats) -> _DailyDecay:
    """Return the exact shares left by a day of exponential decay at each `rate` (per day, shape (days,))."""
    mean = -np.expm1(-rate) / rate
    return _DailyDecay(np.exp(-rate), mean, (1 - mean) / rate)


def daily_table(
    biting: Floats, adults: Floats, season: Floats, people: Floats, spell: Ints, death: Floats, nu: float
) -> Floats:
    """Build the table of daily forcing that all parameter sets share. Each array has shape (days,).

    Parameters
    ----------
    biting
        Bites by one mosquito, per day.
    adults
        Adult mosquitoes per person.
    season
        The day's share of its year's introduced infections, divided by the population.
    people
        The population.
    spell
        Which part of the year the day is in, from 0 to ``SPELLS - 1``.
    death
        The rate at which adult mosquitoes per person are lost, per day.
    nu
        One over the latency in the mosquito, per day.

    Returns
    -------
    Floats
        Shape (days, 10), with the columns `BITING` to `SPELL`: the inputs, and the exact shares of
        infected mosquitoes that survive the day and that stay latent.
    """
    alive = _daily_decay(death)
    latent = _daily_decay(death + nu)
    new_infectious = alive.inflow_mean - latent.inflow_mean
    return np.column_stack(
        [
            biting,
            adults,
            season,
            people,
            alive.end,
            alive.mean,
            latent.end,
            latent.mean,
            new_infectious,
            spell,
        ]
    )
