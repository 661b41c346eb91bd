"""Reasons not to trust the forecast from a fit."""

import numpy as np

from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.result import Fit, is_point, problem_of, sample_of
from vivax_bayes.inference.samplers.stages import Purpose, stream
from vivax_bayes.inference.seasonality import season_mismatch

_DRAWS = 256
_LEAST_COVERAGE, _FEWEST_WEEKS = 0.75, 40
_MOST_MISS = 1.25


def doubts(fit: Fit, name: str) -> list[str]:
    """A sentence for each."""
    found = []
    if is_point(fit):
        found.append(
            f"{name} is a point estimate, so its forecast leaves out the uncertainty of its parameters."
        )
    if not fit.diagnostics.converged:
        found.append(f"{name} has not converged, so its forecast is not reliable.")
    if mismatch := season_mismatch(fit):
        found.append(mismatch)
    elif miss := _bad_miss(fit):
        found.append(
            f"{name} misses its own counts badly, so its forecast is not reliable: {miss}. See `check`."
        )
    return found


def _bad_miss(fit: Fit) -> str:
    problem, rng = problem_of(fit), stream(fit.seed, Purpose.ASSESSMENT)
    replicates = problem.replicate(spread_draws(sample_of(fit).values, _DRAWS), rng)[:, problem.scored]
    counts = problem.observed
    lower, upper = np.quantile(replicates, [0.05, 0.95], axis=0, method="inverted_cdf")
    coverage = ((lower <= counts) & (counts <= upper)).mean()
    if counts.size >= _FEWEST_WEEKS and coverage < _LEAST_COVERAGE:
        return f"its 90% bands hold {coverage:.0%} of them"
    totals, recent = replicates[:, -52:].sum(axis=1), counts[-52:].sum()
    expected = np.median(totals)
    if (
        not totals.min() <= recent <= totals.max()
        and not 1 / _MOST_MISS < (recent + 1) / (expected + 1) < _MOST_MISS
    ):
        return f"it expects {expected:,.0f} cases in the last year of counts, which had {recent:,.0f}"
    return ""
