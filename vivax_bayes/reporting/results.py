"""The bundle of finished results that a report is written from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools
from vivax_bayes.assessment.checks import Checks
from vivax_bayes.assessment.comparison import Comparison
from vivax_bayes.economics.appraisal.overall import Appraisal
from vivax_bayes.economics.sensitivity.analysis import Sensitivity
from vivax_bayes.economics.verdict import Verdict
from vivax_bayes.forecasting.forecast import Forecast
from vivax_bayes.inference.result import Fit, is_point
from vivax_bayes.series import Cases

Grade = Literal["passed", "mild", "serious"]
Side = Literal["open", "closed"]
ORIGINS = ("last_year", "this_year", "outside")
_NEARLY_ALL = 0.95


def coming_in(cases: Cases) -> Bools:
    """The periods that still lack a noticeable share of their reports."""
    return np.zeros(cases.counts.size, bool) if cases.reported is None else cases.reported[:, 0] < _NEARLY_ALL


@dataclass(frozen=True, eq=False)
class Assessed:
    """One fit under its `name` in the report, with its `checks` and the `grades` of their tests."""

    name: str
    fit: Fit
    checks: Checks
    grades: dict[str, Grade]

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """The fit's summary."""
        return self.fit.summary()

    @property
    def is_point(self) -> bool:
        """Whether it is one best parameter set."""
        return is_point(self.fit)

    def failed(self, grade: Grade) -> list[str]:
        """The tests with that grade."""
        return [test for test, own in self.grades.items() if own == grade]


@dataclass(frozen=True, eq=False)
class Season:
    """The latest year of counts beside the same periods of earlier years.

    Attributes
    ----------
    whole
        Whether its counts run to the end of the year.
    missing
        How many of its periods so far have no count. Earlier years go without the same ones.
    earlier
        The totals, by year, of the earlier years that have a count for each of the other periods.
    """

    year: int
    total: float
    whole: bool
    missing: int
    earlier: pd.Series


@dataclass(frozen=True, eq=False)
class Split:
    """The fit that is shown season by season. Both tables are empty if it does not tell origins apart.

    Attributes
    ----------
    cases
        Each period's mean expected cases, in a column for each of `ORIGINS` that it has, and ``other``.
    shares
        Each column's share of the latest year's cases, with ``_lower`` and ``_upper``.
    """

    model: str
    cases: pd.DataFrame
    shares: dict[str, float]


@dataclass(frozen=True, eq=False)
class Ending:
    """What `eliminate` found, under the report's names, and the `verdict` on the goal if nothing changes."""

    by: int
    last_year: int
    draws: int
    summary: pd.DataFrame
    yearly: pd.DataFrame
    verdict: Verdict


@dataclass(frozen=True)
class Omission:
    """What a `section` goes without. `reason` is a key of the words' ``omitted`` table."""

    section: Literal["comparison", "forecast", "economics", "sensitivity", "elimination"]
    reason: str
    model: str = ""
    detail: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    """Everything in a report. The first of `fits` leads it; a part that is None has an omission.

    `sides` names the fits by which decisions are shown: an open one and a closed one, or just the lead.
    """

    fits: list[Assessed]
    season: Season
    split: Split
    comparison: Comparison | None
    forecast: Forecast | None
    forecasters: list[str]
    economics: Appraisal | None
    sides: dict[str, Side]
    sensitivity: Sensitivity | None
    elimination: Ending | None
    omissions: list[Omission]
    command: str

    @property
    def lead(self) -> Assessed:
        """The fit whose figures come first."""
        return self.fits[0]

    @property
    def synthetic(self) -> bool:
        """Whether any fit is to made-up counts."""
        return any(each.fit.cases.synthetic for each in self.fits)

    @property
    def relied_on(self) -> list[Assessed]:
        """The fits that the answers rest on, the lead first."""
        names = {self.lead.name, *self.forecasters, *self.sides}
        return [each for each in self.fits if each.name in names]

    def named(self, name: str) -> Assessed:
        """One of the fits."""
        return next(each for each in self.fits if each.name == name)

    def omitted(self, section: str) -> list[Omission]:
        """What one section goes without."""
        return [omission for omission in self.omissions if omission.section == section]
