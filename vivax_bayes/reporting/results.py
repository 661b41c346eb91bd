"""The bundle of finished results that a report is written from."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from vivax_bayes.assessment.checks import Checks
from vivax_bayes.assessment.comparison import Comparison
from vivax_bayes.economics.appraisal.overall import Appraisal
from vivax_bayes.economics.sensitivity.analysis import Sensitivity
from vivax_bayes.forecasting.forecast import Forecast
from vivax_bayes.inference.result import Fit, is_point

Grade = Literal["passed", "mild", "serious"]


@dataclass(frozen=True, eq=False)
class Assessed:
    """One fit under its `name` in the report, with its `checks` and the `grades` of their tests."""

    name: str
    fit: Fit
    estimates: pd.DataFrame
    checks: Checks
    grades: dict[str, Grade]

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


@dataclass(frozen=True)
class Omission:
    """What a `section` goes without. `reason` is a key of the words' ``omitted`` table."""

    section: Literal["comparison", "forecast", "economics", "sensitivity"]
    reason: str
    model: str = ""
    detail: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    """Everything in a report. The first of `fits` leads it; a part that is None has an omission."""

    fits: list[Assessed]
    season: Season
    comparison: Comparison | None
    forecast: Forecast | None
    forecasters: list[str]
    economics: Appraisal | None
    sensitivity: Sensitivity | None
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

    def omitted(self, section: str) -> list[Omission]:
        """What one section goes without."""
        return [omission for omission in self.omissions if omission.section == section]
