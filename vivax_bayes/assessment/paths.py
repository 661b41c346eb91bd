"""Random futures of one fitted model.

A path carries the uncertainty of the parameters (a posterior draw), of any new year's transmission
(its pooled prior), of the weather (a past year's) and of the counts themselves.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.problem import Problem
from vivax_bayes.surveillance.series import Weather
from vivax_bayes.transmission import climate
from vivax_bayes.transmission.simulator import Values, rows

PATHS = 4000


@dataclass(frozen=True, eq=False)
class Outlook:
    """The future's weather: a `scenario` on the days that it covers, past years elsewhere, plus `warming`."""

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
    problem: Problem, posterior: Values, ahead: int, outlook: Outlook, rng: np.random.Generator
) -> Floats:
    """Counts in the `ahead` periods after a problem's last. Shape (`PATHS`, ahead)."""
    start = len(problem.cases.periods)
    edges = problem.cases.periods.resized(start + ahead).edges
    values, counts = spread_draws(posterior, PATHS), np.empty((PATHS, ahead))
    weathers = outlook.weathers(problem.weather, edges[start], edges[-1])
    for turn, weather in enumerate(weathers):
        future, members = problem.extended(start + ahead, weather), slice(turn, None, len(weathers))
        counts[members] = future.generate(future.space.adapt(rows(values, members), rng), rng, start)
    return counts


def pooled(members: Sequence[Floats], shares: Floats) -> Floats:
    """The mixture of several models' paths, in shares that sum to one."""
    source = np.searchsorted(np.cumsum(shares), (np.arange(PATHS) + 0.5) / PATHS)
    taken = np.bincount(source, minlength=len(members))
    return np.vstack(
        [each[np.arange(n) * PATHS // max(n, 1)] for each, n in zip(members, taken, strict=True)]
    )
