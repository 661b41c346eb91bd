"""Random futures of one fitted model.

A path carries the uncertainty of the parameters (a posterior draw), of any new year's transmission
(its pooled prior), of the weather (a past year's) and of the counts themselves.

Real counts run above or below a model for weeks on end. That excess is taken as an autoregression
with SD `LEVEL_SD` and weekly correlation `LEVEL_MEMORY`, and what is left of it shifts each path's
mean. A model that feeds on its counts follows them by itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.series import Weather
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission import climate
from vivax_bayes.transmission.simulator import Values, rows

PATHS = 4000
LEVEL_SD, LEVEL_MEMORY = 0.25, 0.8


@dataclass(frozen=True, eq=False)
class FutureWeather:
    """A `scenario` on the days that it covers, past years elsewhere, plus `warming`."""

    scenario: Weather | None = None
    warming: float = 0.0

    def weathers(self, past: Weather | None, start: np.datetime64, stop: np.datetime64) -> list[Weather]:
        """One continuation of the past for each whole year of it."""
        years = climate.whole_years(past)
        turns = [years[first:] + years[:first] for first in range(max(len(years), 1))]
        return [
            self._imposed(climate.continued(past, start, stop, like, self.warming), start) for like in turns
        ]

    def _imposed(self, weather: Weather, start: np.datetime64) -> Weather:
        if self.scenario is None:
            return weather
        given = self.scenario.on(weather.days) + self.warming
        kept = np.isnan(given) | (weather.days < start)
        return replace(weather, temperature=np.where(kept, weather.temperature, given))


def paths(
    problem: Problem, posterior: Values, ahead: int, coming: FutureWeather, rng: np.random.Generator
) -> Floats:
    """Counts in the `ahead` periods after a problem's last. Shape (`PATHS`, ahead)."""
    start = len(problem.cases.periods)
    edges = problem.cases.periods.resized(start + ahead).edges
    values, counts = spread_draws(posterior, PATHS), np.empty((PATHS, ahead))
    weathers = coming.weathers(problem.weather, edges[start], edges[-1])
    for turn, weather in enumerate(weathers):
        future, members = problem.extended(start + ahead, weather), slice(turn, None, len(weathers))
        counts[members] = _onward(future, future.space.adapt(rows(values, members), rng), start, rng)
    return counts


def _onward(future: Problem, values: Values, start: int, rng: np.random.Generator) -> Floats:
    if future.simulator.feeds_on_counts:
        return future.generate(values, rng, start)
    mean, family, noise = future.simulator.expected(values), future.model.family, future.noise_values(values)
    recent = slice(max(start - 52, 0), start)
    excess = level_excess(
        future.cases.counts[recent], mean[:, recent], family.variance(mean[:, recent], noise)
    )
    fading = LEVEL_MEMORY ** np.arange(1, mean.shape[1] - start + 1)
    return family.draw(mean[:, start:] * (1 + excess[:, None] * fading), noise, rng)


def level_excess(counts: Floats, mean: Floats, variance: Floats) -> Floats:
    """The share by which counts run above each draw's mean in the last week, by Kalman filter."""
    excess, doubt = np.zeros(len(mean)), np.full(len(mean), LEVEL_SD**2)
    for count, expected, scatter in zip(counts, mean.T, variance.T, strict=True):
        excess, doubt = LEVEL_MEMORY * excess, LEVEL_MEMORY**2 * (doubt - LEVEL_SD**2) + LEVEL_SD**2
        if np.isfinite(count):
            gain = doubt * expected / np.maximum(doubt * expected**2 + scatter, np.finfo(float).tiny)
            excess, doubt = excess + gain * (count - expected * (1 + excess)), doubt * (1 - gain * expected)
    return excess


def pooled(members: Sequence[Floats], shares: Floats) -> Floats:
    """The mixture of several models' paths, in shares that sum to one."""
    source = np.searchsorted(np.cumsum(shares), (np.arange(PATHS) + 0.5) / PATHS)
    taken = np.bincount(source, minlength=len(members))
    return np.vstack(
        [each[np.arange(n) * PATHS // max(n, 1)] for each, n in zip(members, taken, strict=True)]
    )
