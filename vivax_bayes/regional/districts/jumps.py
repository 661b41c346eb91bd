"""Metropolis moves that make, remove and displace the abrupt changes in a district's walk.

Under Student t steps, a few cases after many empty years may be chance or a jump, and the posterior has a
mode for each. Given the t's mixing weights, a small step keeps its weight large and a large weight keeps
the step small, so the Gibbs sampler seldom crosses between them. The more districts there are, the worse
the worst of them is. These moves have the weights integrated out (partial collapsing: van Dyk & Park 2008),
and use the exact likelihood. Each shifts a run of years together, and so changes at most two steps.
"""

import math

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._compiling import entry_point, subroutine
from vivax_bayes.regional.districts.gaussian_walks import steps_of
from vivax_bayes.regional.districts.model import DEGREES_OF_FREEDOM, Districts

_MAX_SHIFT = 4.0  # on the log scale; from a mean of a tenth of a case to five cases
_LAST_YEAR_TRIES = 4  # extra, in a sweep; the last year has no later one to hold it, and forecasts rest on it


def shift_runs_of_years(
    districts: Districts,
    walks: Floats,
    log_mean: Floats,
    scales: Floats,
    size: float,
    rng: np.random.Generator,
) -> Floats:
    """Make a scan of Metropolis moves on every district's walk, and return the change in the walks.

    The scan tries a random shift of the years from each year on, and of those before each year. It then
    tries to exchange each step with the next, which moves a jump by a year. The mixing weights must be drawn
    again before any update that uses them.

    Parameters
    ----------
    districts
        The counts.
    walks, log_mean
        The districts' own walks, and the log expected counts. Shape (districts, years).
    scales
        The scale of the Student t prior of each step, the first being the start. Shape (years,).
    size
        The negative-binomial size.
    rng
        The source of random numbers.

    Returns
    -------
    Floats
        What to add to `walks`, and so to `log_mean`. Shape (districts, years).
    """
    number, years = walks.shape
    tails = [(first, years) for first in range(years)]
    heads = [(0, stop) for stop in range(1, years)]
    runs = np.array(tails + heads + [tails[-1]] * _LAST_YEAR_TRIES)
    shifts = rng.uniform(-_MAX_SHIFT, _MAX_SHIFT, (number, len(runs)))
    thresholds = -rng.standard_exponential((number, len(runs) + years))
    counts = districts.counts_or_zero
    old_steps = steps_of(walks)
    steps = old_steps.copy()
    _scan(
        counts,
        counts + size * districts.known,
        np.exp(log_mean) / size,
        steps,
        scales,
        runs,
        shifts,
        thresholds,
    )
    return np.asarray((steps - old_steps).cumsum(axis=1))


@entry_point("the districts' sampler", error_model="numpy")
def _scan(
    counts: Floats,
    trials: Floats,
    odds: Floats,
    steps: Floats,
    scales: Floats,
    runs: Ints,
    shifts: Floats,
    thresholds: Floats,
) -> None:
    """Accept or reject each proposed shift, and then each exchange of steps, changing `steps` and `odds`.

    Parameters
    ----------
    counts, trials, odds
        A count's log-likelihood is ``count × log(odds) - trials × log(1 + odds)``, so `odds` is its mean over
        the negative-binomial size. An unknown count has no trials. Shape (districts, years).
    steps, scales
        The steps of the districts' walks, of shape (districts, years), and their prior scales, (years,).
    runs
        The first year of each run that is shifted, and the year after its last. Shape (runs, 2).
    shifts
        The proposed shift of each, on the log scale. Shape (districts, runs).
    thresholds
        Logs of uniform numbers, which the log acceptance ratios must pass. Shape (districts, runs + years).
    """
    years = steps.shape[1]
    scores = np.empty(years)
    for district in range(len(steps)):
        for year in range(years):
            scores[year] = _score(counts[district, year], trials[district, year], odds[district, year])
        # The start has a scale of its own, so exchanges begin with the step after it.
        for move in range(len(runs) + years - 2):
            if move < len(runs):
                first = runs[move, 0]
                stop = runs[move, 1]
                shift = shifts[district, move]
            else:
                first = move - len(runs) + 1
                stop = first + 1
                shift = steps[district, stop] - steps[district, first]
            ratio = _kernel_ratio(steps[district, first], shift, scales[first])
            if stop < years:
                ratio *= _kernel_ratio(steps[district, stop], -shift, scales[stop])
            needed = thresholds[district, move] + (DEGREES_OF_FREEDOM + 1) / 2 * math.log(ratio)

            # The log-likelihood is concave, so its tangent rejects most shifts without another logarithm.
            slope = 0.0
            for year in range(first, stop):
                slope += scores[year]
            if slope * shift <= needed:
                continue
            factor = math.exp(shift)
            gain = 0.0
            for year in range(first, stop):
                growth = (1 + odds[district, year] * factor) / (1 + odds[district, year])
                gain += counts[district, year] * shift - trials[district, year] * math.log(growth)
            if gain > needed:
                steps[district, first] += shift
                if stop < years:
                    steps[district, stop] -= shift
                for year in range(first, stop):
                    odds[district, year] *= factor
                    scores[year] = _score(
                        counts[district, year], trials[district, year], odds[district, year]
                    )


@subroutine(forceinline=True, error_model="numpy")
def _score(count: float, trials: float, odds: float) -> float:
    """Return the derivative of a count's log-likelihood with respect to its log mean."""
    return count - trials * odds / (1 + odds)


@subroutine(forceinline=True, error_model="numpy")
def _kernel_ratio(step: float, change: float, scale: float) -> float:
    """Return the factor by which a `change` in a `step` multiplies ``ν + (step / scale)²``.

    The Student t density with ν degrees of freedom is proportional to that to the power ``-(ν + 1) / 2``.
    """
    spread = DEGREES_OF_FREEDOM * scale * scale
    return (spread + (step + change) * (step + change)) / (spread + step * step)
