"""Draws of what recent weeks will come to, from their counts so far and the delay, by particle filter.

A week's cases are Poisson, at a rate that moves from the last week's by part of the recent growth and a
random step; both are learnt from the weeks that are nearly in. Each case is in with the week's own
chance. So a week that is mostly in rests on its own count, and one that is hardly in, or has few cases,
on the weeks before it.
"""

import numpy as np
from scipy import special

from vivax_bayes._arrays import Floats
from vivax_bayes.surveillance.late.learning import CONCENTRATIONS, Learnt, log_beta_binomial, log_prior
from vivax_bayes.surveillance.late.reports import Triangle

DRAWS = 4000
# Before the counts say otherwise, a rate changes by about a third a week.
_USUAL_CONCENTRATION = 32
_STEP_DEGREES = 5
# Now and then a rate starts afresh from a vague prior, so that an outbreak is not explained away.
_RESTARTS, _VAGUE_SIZE = 0.02, 0.5
# Reporting is slow in spells, so the chances of neighbouring weeks are correlated.
_SPELL = 0.5
_TREND_WEEKS, _TREND_CASES = 3, 5
_NEARLY_IN = 0.8
_LEAST_RATE = 0.1


def eventual_counts(triangle: Triangle, learnt: Learnt, rng: np.random.Generator) -> Floats:
    """Draws for the last weeks, one for each age at most; NaN for a week with no count. Shape (n, weeks)."""
    counts = np.maximum(triangle.latest[-triangle.ages.size :], 0)
    momentum, steps = _walk(triangle, learnt)
    result, vague = np.full((DRAWS, counts.size), np.nan), np.nanmax(counts, initial=0) + 1
    rates, spell = np.full((_TREND_WEEKS + 1, DRAWS), np.nan), rng.standard_normal(DRAWS)
    for week, (count, age) in enumerate(zip(counts, triangle.reached[-counts.size :], strict=True)):
        afresh = np.isnan(rates[-1]) | (rng.random(DRAWS) < _RESTARTS)
        onward = np.maximum(rates[-1], _LEAST_RATE) * np.exp(momentum * _growth(rates[0], rates[-1]))
        size = rng.choice(CONCENTRATIONS / 4, DRAWS, p=steps) * rng.chisquare(_STEP_DEGREES, DRAWS)
        size = np.where(afresh, _VAGUE_SIZE, size / (_STEP_DEGREES - 2))
        mean = np.where(afresh, vague, onward)
        spell = _SPELL * spell + np.sqrt(1 - _SPELL**2) * rng.standard_normal(DRAWS)
        if np.isnan(count):
            rate = rng.standard_gamma(size) * mean / size
        else:
            chance = np.sort(learnt.arrived.draw(age, DRAWS, rng))[spell.argsort().argsort()]
            staying = rng.binomial(int(count), learnt.stays.draw(age, DRAWS, rng)).astype(float)
            taken = rng.choice(DRAWS, DRAWS, p=special.softmax(_log_fit(staying, mean * chance, size)))
            staying, size, mean, chance, spell = (x[taken] for x in (staying, size, mean, chance, spell))
            rate = rng.standard_gamma(size + staying) / (size / mean + chance)
            result[:, week] = staying + rng.poisson(rate * (1 - chance))
            rates, afresh = rates[:, taken], afresh[taken]
        rates = np.vstack([np.where(afresh, rate, rates[1:]), rate])
    return result


def _growth(earlier: Floats, later: Floats) -> Floats:
    """The weekly growth between counts `_TREND_WEEKS` apart, damped where they are small."""
    return np.log((later + _TREND_CASES) / (earlier + _TREND_CASES)) / _TREND_WEEKS


def _log_fit(count: Floats, mean: Floats, size: Floats) -> Floats:
    """The negative binomial's log-probability."""
    ways = -special.betaln(size, count + 1) - np.log(size + count)
    return ways + special.xlogy(count, mean / size) - (count + size) * np.log1p(mean / size)


def _walk(triangle: Triangle, learnt: Learnt) -> tuple[float, Floats]:
    """The part of recent growth that carries on, and the weights of `CONCENTRATIONS` for the steps.

    A step of squared CV 4 / c splits the cases of two weeks between them as a beta of concentration c.
    """
    share = learnt.delay.share[triangle.reached]
    counts = np.where(share > _NEARLY_IN, np.maximum(triangle.latest, 0) / share, np.nan)
    weeks = np.arange(_TREND_WEEKS + 1, counts.size)
    triples = counts[[weeks - _TREND_WEEKS - 1, weeks - 1, weeks]]
    first, last, following = triples[:, np.isfinite(triples).all(axis=0)]
    before, after = _growth(first, last), _TREND_WEEKS * _growth(last, following)
    momentum = float(np.clip(before @ after / (before @ before + 0.05), 0, 1))
    logs = log_beta_binomial(following, last + following, special.expit(momentum * before))
    return momentum, special.softmax(logs + log_prior(_USUAL_CONCENTRATION, 1))
