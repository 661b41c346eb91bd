"""The coefficients of the solver's daily step, worked out from a batch of the delay model's parameters.

They form two tables with a column for each parameter set: one that holds for all years, and one for each
year. A fixed delay is a *lag* of whole days, and two weights that share it between that day and the next.
"""

from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.transmission.delay import tables

LONGEST_DELAY = 2000  # days; it bounds the solver's memory, and a longer delay fails its solve
_BRANCH_DIRECTIONS = np.array([[0], [-1], [1]])  # on time, early and late
_BRANCH_SHARES = np.array(tables.BRANCH_SHARES)[:, None]

# Rows of the table for all years. A compartment keeps a share of its dawn's stock, and of the day's inflow.
SHORT_STAYING = 0  # the chance of surviving a day in one geometric wait without leaving it
LONG_STAYING = 1
TREATED_KEPT = 2
TREATED_NEW = 3
ON_LAG = 4  # two rows: the short latency's and the relapse's weights on what entered one lag ago
DAY_AFTER = 6  # and theirs on what entered a day before that
CONSTANT_ROWS = 8

# Rows of each year's table.
BETA_HV = 0
INFECTIVITY = 1  # beta_vh × the infectious period
Q = 2
INTRODUCED = 3
ILL_KEPT = 4
ILL_NEW = 5
WANDER = 6  # a row for each spell's factor on the force of infection
YEARLY_ROWS = WANDER + tables.SPELLS


class FixedDelays(NamedTuple):
    """Some delays, as arrays of one shape: the `lags` in days, and the weights `on_lag` and a `day_after`."""

    lags: Ints
    on_lag: Floats
    day_after: Floats


class Coefficients(NamedTuple):
    """All that the solver needs to know of n parameter sets.

    Attributes
    ----------
    constant, yearly
        The two tables, of shapes (`CONSTANT_ROWS`, n) and (years, `YEARLY_ROWS`, n).
    lags
        Those of the short latency and of a relapse, in days. Shape (2, n).
    long
        The fixed part of the long latency, of shape (years, branches, n). There are three branches if any of
        its variance is symmetric, and otherwise one.
    """

    constant: Floats
    yearly: Floats
    lags: Ints
    long: FixedDelays


def mean_wait(sd: Floats, waits: int) -> Floats:
    """Return the mean, in days, of each of `waits` geometric waits whose sum has an SD of `sd` days."""
    return (np.sqrt(1 + 4 * sd**2 / waits) - 1) / 2


@np.errstate(all="ignore")
def work_out(constant: Floats, yearly: Floats, survival: float) -> Coefficients:
    """Return the coefficients of n parameter sets. The arguments are those of `kernel.solve`.

    The geometric waits commute with the fixed delay before them, so the chance of leaving them is folded
    into that delay's weights.
    """
    p, tau_s, short_sd, long_sd, tau_r, rho, symmetry = constant
    short_wait = mean_wait(short_sd, tables.SHORT_WAITS)
    long_wait = mean_wait(long_sd * np.sqrt(1 - symmetry), tables.LONG_WAITS)
    days = np.array([tau_s - tables.SHORT_WAITS * short_wait, tau_r])
    shares = np.array([p / (1 + short_wait) ** tables.SHORT_WAITS, np.ones(p.size)])
    short_and_relapse = _split_between_days(days, shares, survival)

    for_all_years = np.empty((CONSTANT_ROWS, p.size))
    for_all_years[SHORT_STAYING] = survival * short_wait / (1 + short_wait)
    for_all_years[LONG_STAYING] = survival * long_wait / (1 + long_wait)
    for_all_years[TREATED_KEPT], for_all_years[TREATED_NEW] = _shares_left(rho)
    for_all_years[ON_LAG:DAY_AFTER] = short_and_relapse.on_lag
    for_all_years[DAY_AFTER:] = short_and_relapse.day_after

    gamma = yearly[:, tables.GAMMA]
    by_year = np.empty((len(yearly), YEARLY_ROWS, p.size))
    by_year[:, BETA_HV] = yearly[:, tables.BETA_HV]
    by_year[:, INFECTIVITY] = yearly[:, tables.BETA_VH] / gamma
    by_year[:, Q] = yearly[:, tables.Q]
    by_year[:, INTRODUCED] = yearly[:, tables.INTRODUCED]
    by_year[:, ILL_KEPT], by_year[:, ILL_NEW] = _shares_left(gamma)
    by_year[:, WANDER:] = yearly[:, tables.WANDER :]

    days = yearly[:, tables.TAU_L, None] - tables.LONG_WAITS * long_wait
    shares = (1 - p) / (1 + long_wait) ** tables.LONG_WAITS
    if symmetry.any():
        days = days + _BRANCH_DIRECTIONS * (long_sd * np.sqrt(2 * symmetry))
        shares = _BRANCH_SHARES * shares
    long = _split_between_days(days, shares, survival)
    return Coefficients(for_all_years, by_year, short_and_relapse.lags, long)


def _shares_left(rate: Floats) -> tuple[Floats, Floats]:
    """Return the shares of a stock, and of a steady inflow, that a day of decay at a daily `rate` leaves."""
    lost = -np.expm1(-rate)
    return 1 - lost, lost / rate


def _split_between_days(days: Floats, shares: Floats, survival: float) -> FixedDelays:
    """Turn delays in `days` into lags and weights, for some `shares` of people and a day's `survival`.

    A delay under a day or over `LONGEST_DELAY` gets NaN weights, which fail its solve.
    """
    is_possible = (days >= 1) & (days <= LONGEST_DELAY)
    whole = np.where(is_possible, np.floor(days), 1)
    alive = np.where(is_possible, shares * np.exp(whole * np.log(survival)), np.nan)
    late = alive * (days - whole)
    return FixedDelays(whole.astype(np.int64), alive - late, late * survival)
