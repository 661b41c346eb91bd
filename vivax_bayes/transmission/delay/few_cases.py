"""The error that chance leaves in a deterministic estimate of transmission, which matters with few cases.

The fit takes a year's infections to be exactly what its cases and its transmission would give on average.
In the branching process they are not. Case i infects a Poisson number of people whose mean, m_i, is
exponential (as its infectious period is) about a value that depends on its date of onset. Infections from
outside are Poisson too. So, by the law of total variance, the infections I that follow N cases have

    E[I] = outside + N E[m],    Var[I] = E[I] + N Var[m],    Var[m] = 2 E[E[m | date]²] - E[m]².

The fitted transmission is proportional to I, so it is as precise as a rate that is estimated from a Poisson
count of k = E[I]² / Var[I]. Under a flat prior that rate is gamma with shape k + 1, and its logarithm has
the variance trigamma(k + 1). That is about 1 / k, and stays finite for a year with no cases. In a closed,
steady population with no seasons, 1 / k is 2 / N.

The fit pools the years, and so pools their errors. A part of the error is also in the scatter that the
likelihood allows, so the intervals err on the wide side.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import polygamma

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.transmission.delay import stochastic, tables

_TINY = np.finfo(float).tiny


class Infections(NamedTuple):
    """The `mean` and `variance` of the infections in a year, given its cases. Both have one shape."""

    mean: Floats
    variance: Floats

    @property
    def effective(self) -> Floats:
        """The Poisson count k that has the same relative variance."""
        return self.mean**2 / np.maximum(self.variance, _TINY)


def contacts_by_spell(daily: Floats, days: Ints) -> Floats:
    """Return the infectious bites that follow from a case's being infectious on each of some days.

    Parameters
    ----------
    daily
        The table from `tables.daily_table`. Shape (all days, 10).
    days
        Indices of its rows.

    Returns
    -------
    Floats
        The bites for beta_vh = 1, by the spell (part of the year) in which they are given. Shape
        (days, spells).
    """
    bites, lags = stochastic.infectious_bites(daily)
    contacts = daily[days, tables.BITING] * daily[days, tables.ADULTS] * bites[days]
    spell_of_bite = daily[days[:, None] + lags[days], tables.SPELL]
    shares = [(spell_of_bite == spell).mean(axis=1) for spell in range(tables.SPELLS)]
    return contacts[:, None] * np.column_stack(shares)


def infection_moments(cases: Floats, offspring: Floats, outside: Floats) -> Infections:
    """Return the mean and variance of one year's infections, each of shape (n,).

    Parameters
    ----------
    cases
        The expected cases that can transmit, by week of onset. Shape (n, weeks).
    offspring
        The mean number of people whom one of them infects. Shape (n, weeks).
    outside
        The year's expected infections from outside. Shape (n,).
    """
    local = (cases * offspring).sum(axis=1)
    second_moment = 2 * (cases * offspring**2).sum(axis=1)
    mean = local + outside
    variance = mean + second_moment - local**2 / np.maximum(cases.sum(axis=1), _TINY)
    return Infections(mean, variance)


def yearly_factors(infections: Infections, multiplier: Floats, rng: np.random.Generator) -> Floats:
    """Draw the error of each year's fitted transmission, as a factor with median 1. Shape (n, years).

    A pooled estimate is a weighted mean of the year's own evidence and of all the years', so its error is
    the same mean of their errors. The year's own weight is s² / (s² + 1 / I), as in any normal hierarchy:
    s² is the variance between the years' log multipliers, and 1 / I is what a Poisson likelihood takes
    the variance of a year's log infections to be. With no multipliers, all years share one error.

    Parameters
    ----------
    infections
        Each year's, of shape (n, years).
    multiplier
        Each year's fitted factor on transmission. Shape (n, years).
    rng
        The source of the draws.
    """
    effective = infections.effective
    own_error = _draw_log_errors(effective, rng)
    common_error = np.average(own_error, axis=1, weights=effective + _TINY, keepdims=True)
    log_multiplier = np.log(np.maximum(multiplier, _TINY))
    between_years = log_multiplier.var(axis=1, ddof=min(multiplier.shape[1] - 1, 1), keepdims=True)
    own_weight = between_years * infections.mean / (between_years * infections.mean + 1)
    return np.exp(own_weight * own_error + (1 - own_weight) * common_error)


def typical_factor(effective: Floats, rng: np.random.Generator) -> Floats:
    """Draw the error of a typical year's fitted transmission, as a factor with median 1. Shape (n, 1).

    `effective` holds the fitted years' effective infections, of shape (n, years).
    """
    return np.exp(_draw_log_errors(effective.sum(axis=1, keepdims=True), rng))


def _draw_log_errors(effective: Floats, rng: np.random.Generator) -> Floats:
    """Draw a normal error in the logarithm of a rate, for each of some Poisson counts that estimate one."""
    return np.sqrt(polygamma(1, effective + 1)) * rng.standard_normal(effective.shape)
