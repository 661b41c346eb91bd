"""Carrying a fit past the end of its data, for forecasts and projections."""

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.result import Fit, problem_of, sample_of
from vivax_bayes.inference.samplers.stages import Purpose, stream
from vivax_bayes.series.periods import year_of
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission import climate
from vivax_bayes.transmission.simulator import Values, batch_size, rows


def spread_draws(values: Values, n: int) -> dict[str, Floats]:
    """`n` parameter sets, evenly spaced through the runs; sets repeat if there are fewer."""
    return rows(values, np.arange(n) * batch_size(values) // n)


def years_ahead(
    fit: Fit, years: int, draws: int, seed: int, warming: Floats | float = 0.0
) -> tuple[Problem, dict[str, Floats]]:
    """A fit's problem continued through `years` whole years after its last, and draws that suit it.

    Solving it takes each draw through the data again and on from its own fitted state. A new year's
    parameters come from their prior, the same for one seed. The future repeats the fitted years'
    weather in turn, since the fit was calibrated to that, plus `warming` in °C: one number, or one
    for each year of the continued timeline.
    """
    problem = problem_of(fit)
    known = problem.cases.periods
    periods = known.through(int(known.years[-1]) + years)
    start, stop = known.edges[-1], periods.edges[-1]
    year = np.minimum(year_of(np.arange(start, stop)), periods.years[-1]) - periods.years[0]
    extra = np.broadcast_to(warming, periods.years.shape)[year]
    weather = climate.continued(problem.weather, start, stop, climate.whole_years(problem.weather), extra)
    ahead = problem.extended(len(periods), weather)
    values = spread_draws(sample_of(fit).values, draws)
    return ahead, ahead.space.adapt(values, stream(seed, Purpose.FUTURE))
