"""Whether a fitted model has its cases at the time of year at which the counts have theirs."""

import calendar

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.result import Fit, problem_of, sample_of

# Posterior draws behind the model's median curve. Each costs a solve, and a season's shape varies little.
_DRAWS = 16
# A share of cases. Of Korea's 2014-2018 cases the built-in models misplace 3-8%; of a southern season,
# about half.
_MAX_MISPLACED_SHARE = 0.2
_MONTHS_NAMED = 4  # the length of the run of months that the warning names


def season_mismatch(fit: Fit) -> str:
    """Return a warning if the fitted model's season is not that of the counts, and "" otherwise.

    The measure is the share of cases that would have to move to another calendar month to match the
    model (the total variation distance), less twice what chance alone would move. Yearly counts have no
    season, and give "".
    """
    problem = problem_of(fit)
    periods = problem.cases.periods
    if periods.unit == "year":
        return ""
    values = evenly_spaced_draws(sample_of(fit).values, _DRAWS)
    mean = np.median(problem.expected(values), axis=0)
    month = periods.month[problem.scored] - 1
    observed = np.bincount(month, problem.observed, 12)
    expected = np.bincount(month, (mean * problem.incomplete.share)[problem.scored], 12)
    if not (observed.sum() > 0 and expected.sum() > 0):
        return ""

    observed_share = observed / observed.sum()
    expected_share = expected / expected.sum()
    distance = abs(observed_share - expected_share).sum() / 2
    chance_distance = np.sqrt(expected_share * (1 - expected_share) / (2 * np.pi * observed.sum())).sum()
    if distance - 2 * chance_distance <= _MAX_MISPLACED_SHARE:
        return ""

    months = _most_underpredicted_months(observed_share - expected_share)
    first = calendar.month_name[months[0] + 1]
    last = calendar.month_name[months[-1] + 1]
    advice = "Check the counts and their dates"
    if problem.simulator.levers:
        advice += ", and the weather, or fit a model with a free season, such as harmonic"
    return (
        f"The season of {fit.model.name} is not that of {fit.cases.source}: {first} to {last} hold "
        f"{observed_share[months].sum():.0%} of the counts, and {expected_share[months].sum():.0%} of the "
        f"model's cases. Do not use its estimates or forecasts. {advice}."
    )


def _most_underpredicted_months(excess: Floats) -> list[int]:
    """Find the four consecutive months in which the counts most exceed the model.

    `excess`, of shape (12,), is each calendar month's observed share of cases less its modelled share.
    The months are returned as indices from 0 for January, and may wrap round the new year.
    """
    windows = [[(start + step) % 12 for step in range(_MONTHS_NAMED)] for start in range(12)]
    return max(windows, key=lambda months: excess[months].sum())
