"""All that a bulletin states, already worked out. Intervals are 90%, and a week's date is its first day."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from vivax_bayes.series import Cases


@dataclass(frozen=True)
class Estimate:
    """A median and its interval."""

    median: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Expectation:
    """This week's count against the forecast `made` from the week that ended on an earlier day.

    `forecast` is of the complete count, and `by_now` of the part that would be in.
    """

    made: np.datetime64
    forecast: Estimate
    by_now: Estimate
    verdict: Literal["above", "within", "below"]


@dataclass(frozen=True)
class YearSoFar:
    """The cases `reported` and their `eventual` number, beside the same weeks of last year.

    `change` is the eventual median over last year's, less one; None where that is too few to divide by.
    """

    year: int
    reported: float
    eventual: Estimate
    missing_weeks: int
    last_year: float | None
    change: float | None


@dataclass(frozen=True)
class SeasonTotal:
    """The season's forecast, and how far its median `moved` since the forecast of the day `since`."""

    year: int
    total: Estimate
    last_season: float | None
    chance_above_last: float | None
    since: np.datetime64 | None
    moved: float | None


@dataclass(frozen=True)
class Infected:
    """How one `model` divides the `cases` of a `span` by when they were infected.

    `last_year` and `this_year` are shares of them, wherever they were infected, and `number` is the
    first's median in cases. Any rest is the model's background.
    """

    model: str
    span: Literal["weeks", "year"]
    cases: float
    number: float
    last_year: Estimate
    this_year: Estimate


@dataclass(frozen=True, eq=False)
class TrapStanding:
    """The newest trap index against the `thresholds`.

    Attributes
    ----------
    weeks
        The year's ``date``, ``index`` and ``last_year``.
    level
        The highest threshold that is met, or ``stale`` if the index is too old to stand for now.
    districts, at_advisory
        How many districts have an index that week, and how many are at the advisory's; 0 if undivided.
    at_warning
        The districts that have been at the warning's index for long enough.
    running
        For how many weeks running the overall index has been at the warning's.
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


@dataclass(frozen=True, eq=False)
class Facts:
    """One week's bulletin.

    Attributes
    ----------
    weeks
        The last weeks and the next four: ``date``, ``reported``, the ``share`` expected to be in, the
        eventual ``median``, ``lower`` and ``upper``, ``last_year``, and whether the week is ``ahead``.
    infected
        Or, where there is nothing to say, why not.
    members, tested
        The models behind the forecast, and whether they are the ensemble that was backtested.
    unconverged, misfits
        Of the models that the page rests on, those that have not converged, and those that fit badly.
    """

    cases: Cases
    weeks: pd.DataFrame
    expectation: Expectation | None
    year: YearSoFar
    season: SeasonTotal
    infected: Infected | Literal["no_model", "too_few"]
    traps: TrapStanding | None
    members: list[str]
    tested: bool
    unconverged: list[str]
    misfits: list[str]
    synthetic: bool
