"""One season forecast again from each of its dates, with only what was known by then."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.forecasting.late.thinning import as_known_on
from vivax_bayes.forecasting.paths import FutureWeather, whole_paths
from vivax_bayes.forecasting.season import total_and_peak
from vivax_bayes.inference import fitting
from vivax_bayes.inference.jobs import Arrays
from vivax_bayes.inference.samplers.stages import Driver, Purpose, stream
from vivax_bayes.inference.updating import carry_or_refit
from vivax_bayes.series import Cases
from vivax_bayes.specification.problem import Problem

Late = Literal["allowed", "ignored"] | None
SHORT_TERM = 4
_WEEKS_A_GUIDE = 6


@dataclass(frozen=True, eq=False)
class ForecastDate:
    """What is `known` at a date, the `weeks` that are scored from it, and the weeks `left` in its season."""

    known: Cases
    weeks: int
    left: int

    @property
    def seen(self) -> int:
        """How many weeks are known."""
        return len(self.known.periods)


def forecast_dates(cases: Cases, year: int, late: Late, seed: int) -> Iterator[ForecastDate]:
    """The last week of the year before, and then each of April to October."""
    periods = cases.periods
    before, end = int(np.searchsorted(periods.year, year)), len(periods.through(year))
    in_season = np.flatnonzero((periods.year == year) & (periods.month >= 4) & (periods.month <= 10)) + 1
    for seen in (before, *in_season.tolist()):
        known = cases.resized(seen)
        if late:
            known = as_known_on(cases, periods.edges[seen], stream(seed, Purpose.ASSESSMENT, seen))
        if late == "ignored":
            known = replace(known, reported=None, as_of=None)
        yield ForecastDate(known, end - seen if seen == before else SHORT_TERM, end - seen)


def kept(date: ForecastDate, year: int, paths: Floats) -> Floats:
    """What a backtest keeps of paths that end with the season: the scored weeks, the total and the peak."""
    season = paths[:, -int((date.known.periods.through(year).year == year).sum()) :]
    return np.hstack([paths[:, -date.left :][:, : date.weeks], total_and_peak(season)])


def replay(whole: Problem, year: int, late: Late, driver: Driver) -> Arrays:
    """What is `kept` of one model's forecasts, by the number of weeks seen."""
    found, old, sample = Arrays(), None, None
    for date in forecast_dates(whole.cases, year, late, driver.seed):
        new = Problem(whole.model, date.known, whole.until(date.seen).weather)
        if old is None or sample is None:
            sample = fitting.sample(new, driver, "smc")
        else:
            if not len(found) % _WEEKS_A_GUIDE:
                sample = replace(sample, guide=None)
            sample = carry_or_refit(old, sample, new, driver)[0]
        rng = stream(driver.seed, Purpose.FUTURE, date.seen)
        paths = whole_paths(new, sample.values, 53, date.left, FutureWeather(), rng)
        found[str(date.seen)] = kept(date, year, paths).astype(np.float32)
        old = new
    return found
