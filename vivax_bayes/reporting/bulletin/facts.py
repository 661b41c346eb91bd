"""All that a bulletin states, already worked out. Intervals are 90%, and a period's date is its first day."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from vivax_bayes.series import Cases


@dataclass(frozen=True)
class Estimate:
    """A median and its 90% interval.

    Attributes
    ----------
    median, lower, upper
        The median, and the two ends of the interval.
    """

    median: float
    lower: float
    upper: float


@dataclass(frozen=True)
class ForecastCheck:
    """The newest count against an earlier forecast of it.

    Attributes
    ----------
    made
        The last day of the counts from which the forecast was made.
    forecast
        The forecast of the period's complete count.
    by_now
        The forecast of the part of that count that would have been reported by now.
    verdict
        Where the reported count lies against that interval.
    """

    made: np.datetime64
    forecast: Estimate
    by_now: Estimate
    verdict: Literal["above", "within", "below"]


@dataclass(frozen=True)
class YearSoFar:
    """This year's cases so far, beside the same weeks or months of last year.

    Attributes
    ----------
    year, reported
        The year, and the cases reported in it.
    eventual
        The cases in those periods once all late reports are in.
    missing_periods
        How many of the periods have no count.
    last_year
        The cases in the same periods of last year, if they are known.
    change
        The eventual median over last year's cases, less one; None where those are too few to divide by.
    """

    year: int
    reported: float
    eventual: Estimate
    missing_periods: int
    last_year: float | None
    change: float | None


@dataclass(frozen=True)
class SeasonTotal:
    """The forecast of a season's total cases.

    Attributes
    ----------
    year, total
        The season's year, and its forecast cases.
    last_season, chance_above_last
        The total of the season before, and the probability of exceeding it, if that total is known.
    since, moved
        The day of the previous forecast, and the change in the median since, in cases. Both are None for
        a first forecast.
    """

    year: int
    total: Estimate
    last_season: float | None
    chance_above_last: float | None
    since: np.datetime64 | None
    moved: float | None


@dataclass(frozen=True)
class InfectionTiming:
    """How one model divides recent cases by when they were infected.

    Attributes
    ----------
    model
        The model's name.
    span, cases
        Whether the cases are those of the last ``weeks`` or ``months`` or of the ``year``, and their number.
    number
        The median number of them that were infected last year.
    last_year, this_year
        The shares of them (0 to 1) infected in each year, wherever that was. Any rest is the model's
        background.
    """

    model: str
    span: str
    cases: float
    number: float
    last_year: Estimate
    this_year: Estimate


@dataclass(frozen=True)
class HolidayWeek:
    """A week whose public holidays put off some of its cases to the next.

    Attributes
    ----------
    date, horizon
        Its first day, and the weeks by which it follows the newest: -1 for last week.
    closed_days
        The working days that it loses.
    share
        The share (0 to 1) of its cases that is notified in the week after.
    """

    date: np.datetime64
    horizon: int
    closed_days: int
    share: Estimate


@dataclass(frozen=True)
class LateDistrict:
    """A district that has no trap index in the newest week, but had one earlier in that year.

    Attributes
    ----------
    name
        The district.
    date, index
        The last week in which it had an index, and that index.
    counted
        Whether that index is recent enough to be set against the thresholds.
    """

    name: str
    date: np.datetime64
    index: float
    counted: bool


@dataclass(frozen=True, eq=False)
class TrapStatus:
    """The newest mosquito trap index against the thresholds for an advisory and a warning.

    Attributes
    ----------
    source, date, index
        Where the trap data came from, and the newest week with its index.
    thresholds
        The limits, by name, among them ``advisory_index`` and ``warning_index``.
    weeks
        The year's ``date``, ``index`` and ``last_year``.
    level
        The highest threshold that is met, or ``stale`` if the index is too old to stand for now.
    districts, at_advisory
        How many districts have a recent index, and how many are at the advisory's; 0 if undivided.
    at_warning
        The districts that have been at the warning's index for long enough.
    running
        For how many weeks running the overall index has been at the warning's.
    late
        The districts that have no index in the newest week, the highest last index first.
    """

    source: str
    date: np.datetime64
    index: float
    weeks: pd.DataFrame
    thresholds: dict[str, float]
    level: Literal["stale", "below", "advisory", "warning"]
    districts: int
    at_advisory: int
    at_warning: list[str]
    running: int
    late: list[LateDistrict]


@dataclass(frozen=True, eq=False)
class BulletinFacts:
    """All that one week's or one month's bulletin states.

    Attributes
    ----------
    cases, synthetic
        The counts, and whether any of the data are made up.
    expectation
        The newest count against an earlier forecast, if there was one.
    year, season
        The year's cases so far, and the forecast of the season's total.
    traps
        The mosquito trap index, if it was given.
    periods
        The recent and the coming periods: ``date``, ``reported``, the ``share`` expected to be in, the
        eventual ``median``, ``lower`` and ``upper``, ``last_year``, and whether the period is ``ahead``.
    infected
        When recent cases were infected or, where there is nothing to say, why not.
    holidays
        The weeks that public holidays shorten, from last week to the last that is forecast.
    members, tested
        The models behind the forecast, and whether they are the ensemble that was backtested.
    unconverged, misfits
        Of the models that the page rests on, those that have not converged, and those that fit badly.
    """

    cases: Cases
    periods: pd.DataFrame
    expectation: ForecastCheck | None
    year: YearSoFar
    season: SeasonTotal
    infected: InfectionTiming | Literal["no_model", "too_few"]
    traps: TrapStatus | None
    holidays: list[HolidayWeek]
    members: list[str]
    tested: bool
    unconverged: list[str]
    misfits: list[str]
    synthetic: bool
