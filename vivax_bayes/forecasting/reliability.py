"""Warnings that the forecast from a fit should not be trusted."""

import numpy as np

from vivax_bayes.forecasting.timescales import TIMESCALES
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.result import Fit, is_point_estimate, problem_of, sample_of
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.inference.seasonality import season_mismatch

_DRAWS = 256  # replicate series; few, since only gross misses are sought and every forecast pays for them
_MIN_COVERAGE = 0.75  # the share of counts that the 90% bands must hold
_MIN_COUNTS = 40  # with fewer counts, a coverage that low could be chance
_MAX_TOTAL_RATIO = 1.25  # last year's cases may be off by this factor, even if that is beyond chance


def forecast_warnings(fit: Fit, name: str) -> list[str]:
    """List, as sentences that call the fit `name`, the reasons not to trust a forecast from it.

    They are that it is a point estimate, has not converged, or misses the season or level of its counts.
    """
    warnings = []
    if is_point_estimate(fit):
        warnings.append(
            f"{name} is a point estimate, so its forecast leaves out the uncertainty of its parameters."
        )
    if not fit.diagnostics.converged:
        warnings.append(f"{name} has not converged, so its forecast is not reliable.")
    mismatch = season_mismatch(fit)
    if mismatch:
        return [*warnings, mismatch]
    misfit = _describe_misfit(fit)
    if misfit:
        warnings.append(
            f"{name} misses its own counts badly, so its forecast is not reliable: {misfit}. Run "
            "`vivax-bayes check` on it to see more."
        )
    return warnings


def _describe_misfit(fit: Fit) -> str:
    """Say in a clause how a fit grossly misses its counts, or return "" if it does not.

    It does if its 90% predictive bands hold under 75% of the counts, or if the total of the last year's
    counts is both outside all the replicates' totals and a quarter or more away from their median.
    """
    problem = problem_of(fit)
    rng = stream(fit.seed, Purpose.ASSESSMENT)
    values = evenly_spaced_draws(sample_of(fit).values, _DRAWS)
    replicates = problem.replicate(values, rng)[:, problem.scored]
    counts = problem.observed
    lower, upper = np.quantile(replicates, [0.05, 0.95], axis=0, method="inverted_cdf")
    coverage = ((lower <= counts) & (counts <= upper)).mean()
    if counts.size >= _MIN_COUNTS and coverage < _MIN_COVERAGE:
        return f"its 90% bands hold {coverage:.0%} of them"

    year = TIMESCALES[fit.cases.periods.unit].year
    totals = replicates[:, -year:].sum(axis=1)
    observed = counts[-year:].sum()
    expected = np.median(totals)
    within_chance = totals.min() <= observed <= totals.max()
    near_enough = 1 / _MAX_TOTAL_RATIO < (observed + 1) / (expected + 1) < _MAX_TOTAL_RATIO
    if within_chance or near_enough:
        return ""
    return f"it expects {expected:,.0f} cases in the last year of counts, which had {observed:,.0f}"
