"""Next year's count in each district, and whether last year's was more than chance explains."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc
from scipy.stats import false_discovery_control

from vivax_bayes._arrays import Bools, Floats, Ints
from vivax_bayes.regional.districts.chains import DistrictDraws
from vivax_bayes.regional.districts.model import DEGREES_OF_FREEDOM

FALSE_DISCOVERY_RATE = 0.05
_SIMULATIONS = 20_000  # behind each p-value; many, since small p-values decide the flags
_BATCH_SIZE = 500  # simulations at a time, to bound memory
_MAX_RATE = 1e9  # cases a year; keeps an extreme Student t step within what the Poisson generator takes


class ExcessTest(NamedTuple):
    """Each district's `expected` cases in a year, and the `p_values` of its count, as arrays."""

    expected: Floats
    p_values: Floats


def predict_next_year(draws: DistrictDraws, province: Ints, n: int, rng: np.random.Generator) -> Ints:
    """Draw next year's count in each district from the posterior predictive distribution.

    Parameters
    ----------
    draws
        The posterior, which is gone through evenly.
    province
        Each district's province, numbered from 0. Shape (districts,).
    n
        The number of simulations.

    Returns
    -------
    Ints
        Counts of shape (n, districts). Those of one row share the whole's and the provinces' steps.
    """
    counts = np.empty((n, province.size), np.int64)
    for rows in np.array_split(np.arange(n), math.ceil(n / _BATCH_SIZE)):
        draw_index = rows * len(draws.latest) // n
        steps = rng.standard_t(DEGREES_OF_FREEDOM, (rows.size, province.size))
        growth = np.exp(draws.spreads["whole_step"][draw_index, None] * rng.standard_normal((rows.size, 1)))
        rates = growth * _next_year_rates(draws, draw_index, province, steps, rng)
        counts[rows] = rng.poisson(np.minimum(rates, _MAX_RATE))
    return counts


def excess_p_values(
    earlier: DistrictDraws, province: Ints, counts: Floats, rng: np.random.Generator
) -> ExcessTest:
    """Test whether each district had more of a year's cases than the earlier years predict.

    The test is conditional on the year's total, so a rise everywhere is an excess nowhere. It allows for
    usual drift: a normal step with the variance of the model's Student t step, whose long tails are the
    very jumps looked for.

    Parameters
    ----------
    earlier
        The posterior of a fit that ends the year before.
    province
        Each district's province, numbered from 0. Shape (districts,).
    counts
        The year's cases, NaN for districts that are not to be tested. Shape (districts,).

    Returns
    -------
    ExcessTest
        Each district's expected part of the total, in cases, and the probability of at least its count.
        Both are NaN where it was not tested. Shape (districts,).
    """
    tested = np.isfinite(counts)
    observed = counts[tested].astype(int)
    has_cases = observed > 0
    total = int(np.nansum(counts))
    step_sd = np.sqrt(DEGREES_OF_FREEDOM / (DEGREES_OF_FREEDOM - 2))
    share_sums = np.zeros(observed.size)
    tail_sums = np.zeros(observed.size)
    for rows in np.array_split(np.arange(_SIMULATIONS), _SIMULATIONS // _BATCH_SIZE):
        steps = rng.normal(0, step_sd, (rows.size, province.size))
        rates = _next_year_rates(earlier, rows % len(earlier.latest), province, steps, rng)[:, tested]
        share = rates / rates.sum(axis=1, keepdims=True)
        share_sums += share.sum(axis=0)
        tail_sums[has_cases] += bdtrc(observed[has_cases] - 1, total, share[:, has_cases]).sum(axis=0)
    expected = np.full(counts.size, np.nan)
    expected[tested] = total * share_sums / _SIMULATIONS
    p_values = np.full(counts.size, np.nan)
    p_values[tested] = np.where(has_cases, tail_sums / _SIMULATIONS, 1)
    return ExcessTest(expected, p_values)


def benjamini_hochberg(p_values: Floats) -> tuple[Floats, Bools]:
    """Adjust p-values to control the false discovery rate (Benjamini & Hochberg 1995).

    Returns the q-values, and whether each is at most `FALSE_DISCOVERY_RATE`. A NaN is no test: it stays NaN
    and is not flagged. All shapes are (districts,).
    """
    tested = np.isfinite(p_values)
    q_values = np.full(p_values.size, np.nan)
    q_values[tested] = false_discovery_control(np.minimum(p_values[tested], 1))
    return q_values, q_values <= FALSE_DISCOVERY_RATE


def _next_year_rates(
    draws: DistrictDraws, draw_index: Ints, province: Ints, steps: Floats, rng: np.random.Generator
) -> Floats:
    """Simulate each district's Poisson mean for next year, leaving out the step that all districts share.

    Parameters
    ----------
    draws, draw_index
        The posterior, and which of its draws each simulation uses. Shape (n,).
    province
        Each district's province, numbered from 0. Shape (districts,).
    steps
        The districts' steps on the log scale, before they are scaled. Shape (n, districts).

    Returns
    -------
    Floats
        Cases a year, with random provincial steps and gamma overdispersion. Shape (n, districts).
    """
    scales = {name: value[draw_index, None] for name, value in draws.spreads.items()}
    province_steps = scales["province_step"] * rng.standard_normal((draw_index.size, province.max() + 1))
    overdispersion = rng.standard_gamma(scales["dispersion"], steps.shape) / scales["dispersion"]
    growth = np.exp(province_steps[:, province] + scales["district_step"] * steps)
    return np.asarray(draws.latest[draw_index] * growth * overdispersion)
