"""One season forecast again from each of its dates, with only what was known by then."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.forecasting.late.thinning import as_known_on
from vivax_bayes.forecasting.paths import FutureWeather, simulate_recent_and_future
from vivax_bayes.forecasting.season import total_and_peak
from vivax_bayes.forecasting.timescales import TIMESCALES
from vivax_bayes.inference.jobs import Arrays
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.inference.sequential import SequentialPosterior
from vivax_bayes.series import Cases
from vivax_bayes.specification.problem import Problem

# Whether recent counts are thinned as late reports are, and if so whether the fit allows for that.
Late = Literal["allowed", "ignored"] | None

MAX_PERIODS_IN_YEAR = 53


@dataclass(frozen=True, eq=False)
class ForecastDate:
    """A date in a backtest from which a forecast is made.

    Attributes
    ----------
    known
        The weekly or monthly counts as they were known then.
    periods_scored
        How many periods ahead are forecast and scored.
    periods_left
        How many periods remain to the end of the season's year.
    """

    known: Cases
    periods_scored: int
    periods_left: int

    @property
    def periods_known(self) -> int:
        """The number of periods from the start of the series up to this forecast date."""
        return len(self.known.periods)


def forecast_dates(cases: Cases, year: int, late: Late, seed: int) -> Iterator[ForecastDate]:
    """Yield the dates from which a backtest forecasts the season `year`, each with the counts known then.

    The first is the end of the year before, from which the whole year is scored. Then comes the end of each
    period of April to October, from which four weeks or two months are.

    Parameters
    ----------
    cases
        The complete counts.
    year
        The season.
    late
        If not None, recent counts are thinned at random as late reports do. With ``"ignored"`` they are
        then passed off as complete.
    seed
        Fixes the thinning.
    """
    periods = cases.periods
    year_start = int(np.searchsorted(periods.year, year))
    year_end = len(periods.through(year))
    in_season = (periods.year == year) & (periods.month >= 4) & (periods.month <= 10)
    for periods_known in (year_start, *(np.flatnonzero(in_season) + 1).tolist()):
        known = cases.resized(periods_known)
        if late:
            rng = stream(seed, Purpose.ASSESSMENT, periods_known)
            known = as_known_on(cases, periods.edges[periods_known], rng)
        if late == "ignored":
            known = replace(known, reported=None, as_of=None)
        periods_left = year_end - periods_known
        periods_scored = periods_left if periods_known == year_start else TIMESCALES[periods.unit].short_term
        yield ForecastDate(known, periods_scored, periods_left)


def extract_targets(date: ForecastDate, year: int, paths: Floats) -> Floats:
    """Reduce paths of counts to what a backtest scores: the periods ahead, the total and the peak.

    Parameters
    ----------
    date
        The date of the forecast.
    year
        The season.
    paths
        Cases, of shape (paths, periods). They cover at least all of `year`, and end with it.

    Returns
    -------
    numpy.ndarray
        Shape (paths, scored periods + 2): the cases in each scored period after `date`, the year's total,
        and the index within the year of its peak period.
    """
    periods_in_year = int((date.known.periods.through(year).year == year).sum())
    future = paths[:, -date.periods_left :]
    return np.hstack([future[:, : date.periods_scored], total_and_peak(paths[:, -periods_in_year:])])


def replay(whole: Problem, year: int, late: Late, driver: Driver) -> Arrays:
    """Forecast the season `year` with one model from each forecast date, updating its fit in between.

    Parameters
    ----------
    whole
        The model with all the counts. Each fit sees only those known at its date.
    year, late
        As for `forecast_dates`.
    driver
        The seed and the size of the fits.

    Returns
    -------
    dict
        For each date, under its number of known periods as text, the array that `extract_targets` gives.
    """
    forecasts: Arrays = {}
    posterior = None
    for date in forecast_dates(whole.cases, year, late, driver.seed):
        problem = Problem(whole.model, date.known, whole.until(date.periods_known).weather)
        if posterior is None:
            # One empty period brings in the season's own unknowns, so the sampler's map serves every date.
            posterior = SequentialPosterior(problem.extended(date.periods_known + 1, problem.weather), driver)
        else:
            posterior.update(problem)
        rng = stream(driver.seed, Purpose.FUTURE, date.periods_known)
        values = problem.space.cut(posterior.sample.values)
        paths = simulate_recent_and_future(
            problem, values, MAX_PERIODS_IN_YEAR, date.periods_left, FutureWeather(), rng
        )
        forecasts[str(date.periods_known)] = extract_targets(date, year, paths).astype(np.float32)
    return forecasts
