"""Random futures of one fitted model.

A path carries the uncertainty of the parameters (a posterior draw), of the transmission still to come
(its pooled prior), of the weather (a past year's), of any persistent error that the model leaves, and
of the counts themselves. A model that feeds on its counts follows its error by itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.forecasting.persistence import Persistence
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.series import Weather
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission import climate
from vivax_bayes.transmission.simulator import Values, rows

PATHS = 4000
_FILTERED = 52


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
    # Each weather takes a run of paths, so that any even thinning of them keeps every weather.
    cuts = np.arange(len(weathers) + 1) * PATHS // len(weathers)
    for turn, weather in enumerate(weathers):
        future, members = problem.extended(start + ahead, weather), slice(*cuts[turn : turn + 2])
        counts[members] = _onward(future, future.space.adapt(rows(values, members), rng), start, rng)
    return counts


def whole_paths(
    problem: Problem,
    posterior: Values,
    back: int,
    ahead: int,
    coming: FutureWeather,
    rng: np.random.Generator,
) -> Floats:
    """`paths`, after what the last `back` periods come to once missing and late counts are drawn."""
    future = paths(problem, posterior, ahead, coming, rng)
    return np.hstack([problem.eventual(spread_draws(posterior, PATHS), rng)[:, -back:], future])


def _onward(future: Problem, values: Values, start: int, rng: np.random.Generator) -> Floats:
    if future.simulator.feeds_on_counts:
        return future.generate(values, rng, start)
    mean, noise, counts = future.simulator.expected(values), future.noise_values(values), future.cases.counts
    usual = {name: np.median(each, keepdims=True) for name, each in noise.items()}
    error = Persistence.of(counts, *np.vstack(future.as_reported(np.nanmean(mean, axis=0)[None], usual)))
    if "dispersion" in noise:  # it was fitted to the persistent part of the scatter too
        noise = {**noise, "dispersion": 1 / np.maximum(1 / noise["dispersion"] - error.variance, 1e-6)}
    recent = slice(max(start - _FILTERED, 0), start)
    now = error.now(counts[recent], *(each[:, recent] for each in future.as_reported(mean, noise)))
    return future.model.family.draw(
        mean[:, start:] * error.onward(*now, counts.size - start, rng), noise, rng
    )


def pooled(members: Sequence[Floats], shares: Floats) -> Floats:
    """The mixture of several models' paths, in shares that sum to one."""
    source = np.searchsorted(np.cumsum(shares), (np.arange(PATHS) + 0.5) / PATHS)
    taken = np.bincount(source, minlength=len(members))
    return np.vstack(
        [each[np.arange(n) * PATHS // max(n, 1)] for each, n in zip(members, taken, strict=True)]
    )
