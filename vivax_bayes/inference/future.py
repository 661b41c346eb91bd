"""Continuing a fit past the end of its data, for forecasts and projections."""

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.result import Fit, is_point_estimate, problem_of, sample_of
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.series.periods import year_of
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission import climate
from vivax_bayes.transmission.simulator import Values, batch_size, rows


def evenly_spaced_draws(values: Values, n: int) -> dict[str, Floats]:
    """Pick `n` evenly spaced parameter sets from a batch, repeating sets if the batch has fewer.

    Parameters
    ----------
    values
        Each parameter's draws by name, of shape (draws,) or (draws, k).
    n
        How many sets to pick.

    Returns
    -------
    dict
        The same parameters, of shape (n,) or (n, k).
    """
    return rows(values, np.arange(n) * batch_size(values) // n)


def extend_fit(
    fit: Fit, years: int, draws: int, seed: int, warming: Floats | float = 0.0, values: Values | None = None
) -> tuple[Problem, dict[str, Floats]]:
    """Extend a fit's timeline by whole years, and give posterior draws that cover the longer timeline.

    Solving the result takes each draw through the data again and on from its own fitted state. The future
    repeats the fitted years' weather in turn, since the fit was calibrated to that. If the model allows for
    the chance in transmission, the new years carry the error that it leaves in a typical year's.

    Parameters
    ----------
    fit
        The fit to extend.
    years
        How many whole years to add after the fit's last.
    draws
        How many parameter sets to give.
    seed
        Fixes the new years' parameters, which are drawn from their prior.
    warming
        Degrees Celsius added to future days: one number, or one for each year of the extended timeline,
        the fitted years included.
    values
        Parameter sets for the fitted years to take the draws from, in place of the fit's own.

    Returns
    -------
    problem : Problem
        The fit's problem on the longer timeline.
    values : dict
        Each parameter's draws by name, of shape (draws,) or (draws, k).
    """
    problem = problem_of(fit)
    fitted_periods = problem.cases.periods
    periods = fitted_periods.through(int(fitted_periods.years[-1]) + years)
    start = fitted_periods.edges[-1]
    stop = periods.edges[-1]
    year_index = np.minimum(year_of(np.arange(start, stop)), periods.years[-1]) - periods.years[0]
    daily_warming = np.broadcast_to(warming, periods.years.shape)[year_index]
    past_years = climate.years_with_full_season(problem.weather)
    weather = climate.extend_weather(problem.weather, start, stop, past_years, daily_warming)
    extended = problem.extended(len(periods), weather)
    values = evenly_spaced_draws(values or sample_of(fit).values, draws)
    rng = stream(seed, Purpose.FUTURE)
    values = extended.space.adapt(values, rng)
    if problem.model.transmission_chance and not is_point_estimate(fit):
        values = extended.simulator.project_with_chance(values, fitted_periods.years.size, rng)
    return extended, values
