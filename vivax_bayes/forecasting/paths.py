"""Simulated future counts of one fitted model, called paths.

A path carries the uncertainty of the parameters (a posterior draw), of the transmission still to come
(its pooled prior), of the weather (a past year's), of any persistent error that the model leaves, and
of the counts themselves. A model that feeds on its counts follows its error by itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.forecasting.autoregression import AutoregressiveError, ErrorState
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.series import Weather
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission import climate
from vivax_bayes.transmission.simulator import Values, rows

PATHS = 4000  # which leaves forty paths beyond a hub's outermost quantiles, of 1% and 99%
_FILTERED_PERIODS = 52  # older counts say next to nothing about the present error
_MIN_OVERDISPERSION = 1e-6  # 1 / dispersion; counts are then as good as Poisson


@dataclass(frozen=True, eq=False)
class FutureWeather:
    """The weather to assume after the fitted days.

    Attributes
    ----------
    scenario
        Temperatures for the future days that it covers. Other days repeat past years.
    warming
        Degrees Celsius added to every future day.
    """

    scenario: Weather | None = None
    warming: float = 0.0

    def continuations(self, past: Weather | None, start: np.datetime64, stop: np.datetime64) -> list[Weather]:
        """Continue the `past` weather from the day `start` up to `stop`, once for each whole past year.

        Each continuation repeats the past years in turn, beginning with a different one, with the scenario
        and warming applied. Without a whole past year there is just one.
        """
        years = climate.years_with_full_season(past)
        continuations = []
        for first in range(max(len(years), 1)):
            weather = climate.extend_weather(past, start, stop, years[first:] + years[:first], self.warming)
            continuations.append(self._apply_scenario(weather, start))
        return continuations

    def _apply_scenario(self, weather: Weather, start: np.datetime64) -> Weather:
        """Return `weather` with the scenario's temperatures, plus warming, on its days from `start` on."""
        if self.scenario is None:
            return weather
        scenario = self.scenario.on(weather.days) + self.warming
        unchanged = np.isnan(scenario) | (weather.days < start)
        return replace(weather, temperature=np.where(unchanged, weather.temperature, scenario))


def simulate_paths(
    problem: Problem, posterior: Values, ahead: int, future_weather: FutureWeather, rng: np.random.Generator
) -> Floats:
    """Simulate the counts of the periods after a problem's last, from its posterior predictive distribution.

    Parameters
    ----------
    problem
        The fitted model and its counts.
    posterior
        Each parameter's draws by name, of shape (draws,) or (draws, k).
    ahead
        How many periods to simulate.
    future_weather
        The weather to assume. Each past year's takes an equal share of the paths.
    rng
        The source of randomness.

    Returns
    -------
    numpy.ndarray
        Cases, of shape (`PATHS`, ahead).
    """
    start = len(problem.cases.periods)
    edges = problem.cases.periods.resized(start + ahead).edges
    values = evenly_spaced_draws(posterior, PATHS)
    counts = np.empty((PATHS, ahead))
    weathers = future_weather.continuations(problem.weather, edges[start], edges[-1])
    # Each weather takes a block of paths, so that any even thinning of them keeps every weather.
    cuts = np.arange(len(weathers) + 1) * PATHS // len(weathers)
    for index, weather in enumerate(weathers):
        extended = problem.extended(start + ahead, weather)
        block = slice(cuts[index], cuts[index + 1])
        block_values = extended.space.adapt(rows(values, block), rng)
        counts[block] = _draw_future_counts(extended, block_values, start, rng)
    return counts


def simulate_recent_and_future(
    problem: Problem,
    posterior: Values,
    back: int,
    ahead: int,
    future_weather: FutureWeather,
    rng: np.random.Generator,
) -> Floats:
    """Simulate paths of counts over a problem's last `back` periods and the `ahead` periods after them.

    Past periods keep their counts, with missing counts and late reports drawn. The other arguments are
    those of `simulate_paths`.

    Returns
    -------
    numpy.ndarray
        Cases, of shape (`PATHS`, back + ahead); narrower if the problem has fewer than `back` periods.
    """
    future = simulate_paths(problem, posterior, ahead, future_weather, rng)
    past = problem.eventual(evenly_spaced_draws(posterior, PATHS), rng)
    return np.hstack([past[:, -back:], future])


def _draw_future_counts(extended: Problem, values: Values, start: int, rng: np.random.Generator) -> Floats:
    """Draw one path of counts for each parameter set, from period `start` to the end of the timeline.

    Unless the model feeds on its own counts, its means are multiplied by an autoregressive error that
    continues its recent residuals.

    Parameters
    ----------
    extended
        A problem whose timeline runs past its counts, which end before the index `start`.
    values
        Each parameter's draws by name, of shape (draws,) or (draws, k).

    Returns
    -------
    numpy.ndarray
        Cases, of shape (draws, periods from `start` on).
    """
    if extended.simulator.feeds_on_counts:
        return extended.generate(values, rng, start)
    # There are more paths than posterior draws, so a draw's copies share one solve and one filtering.
    first_copies, original = _find_copies(values)
    distinct = rows(values, first_copies)
    mean = extended.expected(distinct)
    noise = extended.noise_values(distinct)
    counts = extended.cases.counts

    median_noise = {name: np.median(draws[original], keepdims=True) for name, draws in noise.items()}
    copies = np.bincount(original)
    solved = copies * np.isfinite(mean.sum(axis=1))
    average = solved @ (mean if solved.all() else np.nan_to_num(mean)) / max(solved.sum(), 1)
    typical_mean, typical_variance = extended.as_reported(average[None], median_noise)
    error = AutoregressiveError.estimate(counts, typical_mean[0], typical_variance[0])
    if "dispersion" in noise:  # it was fitted to the persistent part of the scatter too
        overdispersion = np.maximum(1 / noise["dispersion"] - error.variance, _MIN_OVERDISPERSION)
        noise = {**noise, "dispersion": 1 / overdispersion}

    recent = slice(max(start - _FILTERED_PERIODS, 0), start)
    reported_mean, reported_variance = extended.as_reported(mean, noise, recent)
    state = error.filter(counts[recent], reported_mean, reported_variance)
    state = ErrorState(state.mean[original], state.variance[original])
    factors = error.simulate(state, counts.size - start, rng)
    return extended.model.family.draw(mean[original, start:] * factors, rows(noise, original), rng)


def _find_copies(values: Values) -> tuple[Ints, Ints]:
    """Find the runs of identical parameter sets in a batch of n.

    Returns
    -------
    first_copies : numpy.ndarray
        The index at which each run begins. Shape (runs,).
    original : numpy.ndarray
        The run that each parameter set belongs to. Shape (n,).
    """
    table = np.column_stack(list(values.values()))
    begins_run = np.append(True, (table[1:] != table[:-1]).any(axis=1))
    return np.flatnonzero(begins_run), begins_run.cumsum() - 1


def mix_paths(members: Sequence[Floats], shares: Floats) -> Floats:
    """Form the mixture of several models' paths, taking evenly spaced paths from each by its share.

    Parameters
    ----------
    members
        Each model's paths, of shape (`PATHS`, columns).
    shares
        Each model's weight, of shape (models,). They sum to one.

    Returns
    -------
    numpy.ndarray
        Shape (`PATHS`, columns).
    """
    member_of_path = np.searchsorted(np.cumsum(shares), (np.arange(PATHS) + 0.5) / PATHS)
    sizes = np.bincount(member_of_path, minlength=len(members))
    parts = []
    for member, size in zip(members, sizes, strict=True):
        parts.append(member[np.arange(size) * PATHS // max(size, 1)])
    return np.vstack(parts)
