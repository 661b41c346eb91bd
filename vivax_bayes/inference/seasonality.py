"""Whether a fitted model has its cases at the time of year at which the counts have theirs."""

import calendar

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.result import Fit, problem_of, sample_of

_DRAWS = 16
# Of Korea's 2014-2018 cases the built-in models misplace 3-8%; of a southern season, about half.
_MOST_MISPLACED = 0.2


def season_mismatch(fit: Fit) -> str:
    """A sentence that says that the model's season is not that of the counts, or "" if it is.

    The measure is the share of cases that would have to move to another calendar month to match the
    model, less twice what chance alone would move.
    """
    problem = problem_of(fit)
    periods = problem.cases.periods
    if periods.unit == "year":
        return ""
    mean = np.median(problem.simulator.expected(spread_draws(sample_of(fit).values, _DRAWS)), axis=0)
    month = periods.month[problem.scored] - 1
    counted = np.bincount(month, problem.observed, 12)
    expected = np.bincount(month, (mean * problem.incomplete.share)[problem.scored], 12)
    if not (counted.sum() > 0 and expected.sum() > 0):
        return ""
    seen, modelled = counted / counted.sum(), expected / expected.sum()
    by_chance = np.sqrt(modelled * (1 - modelled) / (2 * np.pi * counted.sum())).sum()
    if abs(seen - modelled).sum() / 2 - 2 * by_chance <= _MOST_MISPLACED:
        return ""
    months = _most_missed(seen - modelled)
    first, last = (calendar.month_name[at + 1] for at in (months[0], months[-1]))
    rigid = problem.simulator.levers
    rest = ", and the weather, or fit a model with a free season, such as harmonic" if rigid else ""
    return (
        f"The season of {fit.model.name} is not that of {fit.cases.source}: {first} to {last} hold "
        f"{seen[months].sum():.0%} of the counts, and {modelled[months].sum():.0%} of the model's cases. Do "
        f"not use its estimates or forecasts. Check the counts and their dates{rest}."
    )


def _most_missed(excess: Floats) -> list[int]:
    """The four months in a row in which the counts most exceed the model."""
    return max(([(start + k) % 12 for k in range(4)] for start in range(12)), key=lambda x: excess[x].sum())
