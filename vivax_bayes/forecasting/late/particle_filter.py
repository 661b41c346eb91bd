"""Draws of what recent weeks will come to, from their counts so far and the delay, by particle filter.

A week's cases are Poisson, at a rate that moves from the last week's by part of the recent growth and a
random step; both are learnt from the weeks that are nearly in. Each case is in with the week's own
chance. So a week that is mostly in rests on its own count, and one that is hardly in, or has few cases,
on the weeks before it.

The filter is sequential importance resampling (Gordon, Salmond and Smith 1993). Each step of the rate is
gamma, so the new rate is integrated out of the weights, and then drawn from its conjugate posterior.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from vivax_bayes._arrays import Floats
from vivax_bayes.surveillance.late.chain_ladder import (
    CONCENTRATIONS,
    DelayEstimate,
    log_beta_binomial,
    log_concentration_prior,
)
from vivax_bayes.surveillance.late.reports import Triangle

DRAWS = 4000  # particles; more steady the ends of the intervals, and take longer
# Before the counts say otherwise, a rate changes by about a third a week.
_USUAL_CONCENTRATION = 32
# Degrees of freedom of the steps, which have heavy tails as Student's t has.
_STEP_DEGREES = 5
# Now and then a rate starts afresh from a vague prior, so that an outbreak is not explained away.
_RESTART_PROBABILITY = 0.02  # a week
_VAGUE_SHAPE = 0.5  # of that gamma prior, as in Jeffreys' prior for a Poisson rate
# Reporting is slow in spells, so neighbouring weeks' shares have this correlation, in a Gaussian copula.
_REPORTING_CORRELATION = 0.5
_TREND_WEEKS = 3  # over which growth is measured; a longer span is steadier, but later to see a turn
_TREND_CASES = 5  # added to both ends of that span, so that small counts show little growth
_NEARLY_COMPLETE = 0.8  # the reported share above which a week is used to learn the trend
_MOMENTUM_RIDGE = 0.05  # squared weekly log growth; it shrinks the momentum to 0 in a flat series
_MIN_RATE = 0.1  # cases a week, so that a rate can rise again after weeks of none


class RateWalk(NamedTuple):
    """How the weekly rate of cases moves from one week to the next.

    Attributes
    ----------
    momentum
        The part of recent growth that carries on, from 0 to 1.
    step_probabilities
        The posterior probability of each of `CONCENTRATIONS`. A higher concentration means smaller steps.
    """

    momentum: float
    step_probabilities: Floats


def eventual_counts(triangle: Triangle, learnt: DelayEstimate, rng: np.random.Generator) -> Floats:
    """Draw the counts that the most recent weeks will come to once all their reports are in.

    Parameters
    ----------
    triangle
        Each week's count so far, and its age.
    learnt
        By age, the chance that a case has been reported, and that a reported one will not be withdrawn.
    rng
        The source of randomness.

    Returns
    -------
    numpy.ndarray
        Cases, of shape (`DRAWS`, weeks), for as many last weeks as the triangle has ages, at most. A week
        with no count is NaN. Each column is a marginal distribution: rows are not joint draws.
    """
    counts = np.maximum(triangle.latest[-triangle.ages.size :], 0)
    ages = triangle.reached[-counts.size :]
    walk = _estimate_rate_walk(triangle, learnt)
    eventual = np.full((DRAWS, counts.size), np.nan)
    vague_mean = np.nanmax(counts, initial=0) + 1
    recent_rates = np.full((_TREND_WEEKS + 1, DRAWS), np.nan)  # each particle's, oldest first
    promptness = rng.standard_normal(DRAWS)  # the normal score of each particle's reported share
    for week, (count, age) in enumerate(zip(counts, ages, strict=True)):
        # Predict: each particle has a gamma prior for this week's rate.
        restarts = np.isnan(recent_rates[-1]) | (rng.random(DRAWS) < _RESTART_PROBABILITY)
        growth = _weekly_growth(recent_rates[0], recent_rates[-1])
        trend_mean = np.maximum(recent_rates[-1], _MIN_RATE) * np.exp(walk.momentum * growth)
        shape = np.where(restarts, _VAGUE_SHAPE, _draw_step_shapes(walk, rng))
        mean = np.where(restarts, vague_mean, trend_mean)
        innovation = np.sqrt(1 - _REPORTING_CORRELATION**2) * rng.standard_normal(DRAWS)
        promptness = _REPORTING_CORRELATION * promptness + innovation
        if np.isnan(count):
            rate = rng.standard_gamma(shape) * mean / shape
        else:
            # Weight by the count so far, and resample.
            share = np.sort(learnt.arrived.draw(age, DRAWS, rng))[promptness.argsort().argsort()]
            confirmed = rng.binomial(int(count), learnt.stays.draw(age, DRAWS, rng)).astype(float)
            weights = special.softmax(_negative_binomial_logpmf(confirmed, mean * share, shape))
            ancestors = rng.choice(DRAWS, DRAWS, p=weights)
            confirmed = confirmed[ancestors]
            share = share[ancestors]
            shape = shape[ancestors]
            mean = mean[ancestors]
            promptness = promptness[ancestors]
            restarts = restarts[ancestors]
            recent_rates = recent_rates[:, ancestors]
            # Draw the rate from its conjugate posterior, and then the cases still to be reported.
            rate = rng.standard_gamma(shape + confirmed) / (shape / mean + share)
            eventual[:, week] = confirmed + rng.poisson(rate * (1 - share))
        # A rate that has restarted forgets its trend.
        recent_rates = np.vstack([np.where(restarts, rate, recent_rates[1:]), rate])
    return eventual


def _draw_step_shapes(walk: RateWalk, rng: np.random.Generator) -> Floats:
    """Draw for each particle the gamma shape (1 / CV²) of the rate's next weekly step. Shape (`DRAWS`,).

    A concentration is drawn from those that `walk` weights, and scaled by a chi-squared for heavy tails.
    """
    shapes = rng.choice(CONCENTRATIONS / 4, DRAWS, p=walk.step_probabilities)
    return shapes * rng.chisquare(_STEP_DEGREES, DRAWS) / (_STEP_DEGREES - 2)


def _weekly_growth(earlier: Floats, later: Floats) -> Floats:
    """Give the log growth a week between weekly counts three weeks apart, damped where they are small."""
    return np.log((later + _TREND_CASES) / (earlier + _TREND_CASES)) / _TREND_WEEKS


def _negative_binomial_logpmf(count: Floats, mean: Floats, size: Floats) -> Floats:
    """Give, elementwise, the log-probability of `count` under a negative binomial.

    Its variance is ``mean + mean**2 / size``.
    """
    log_coefficient = -special.betaln(size, count + 1) - np.log(size + count)
    return log_coefficient + special.xlogy(count, mean / size) - (count + size) * np.log1p(mean / size)


def _estimate_rate_walk(triangle: Triangle, learnt: DelayEstimate) -> RateWalk:
    """Estimate how much of recent growth carries on, and how large the rate's weekly steps are.

    Only weeks over 80% reported are used, scaled up by the share that the `learnt` delay says is in. The
    momentum is the ridge regression of each week's growth on that of the three weeks before it. A step of
    squared CV 4 / c splits the cases of two weeks between them as a beta of concentration c, which gives
    the steps' likelihood.
    """
    share = learnt.delay.share[triangle.reached]
    counts = np.where(share > _NEARLY_COMPLETE, np.maximum(triangle.latest, 0) / share, np.nan)
    weeks = np.arange(_TREND_WEEKS + 1, counts.size)
    triples = counts[[weeks - _TREND_WEEKS - 1, weeks - 1, weeks]]
    trend_start, previous, current = triples[:, np.isfinite(triples).all(axis=0)]
    past_growth = _weekly_growth(trend_start, previous)
    next_growth = _TREND_WEEKS * _weekly_growth(previous, current)  # these are only one week apart
    slope = past_growth @ next_growth / (past_growth @ past_growth + _MOMENTUM_RIDGE)
    momentum = float(np.clip(slope, 0, 1))
    log_likelihood = log_beta_binomial(current, previous + current, special.expit(momentum * past_growth))
    return RateWalk(
        momentum, special.softmax(log_likelihood + log_concentration_prior(_USUAL_CONCENTRATION, 1))
    )
