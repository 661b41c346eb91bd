"""The bundle of finished results that a report is written from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools
from vivax_bayes.assessment.checks import Checks
from vivax_bayes.assessment.comparison import Comparison
from vivax_bayes.economics.appraisal.overall import Appraisal, Side
from vivax_bayes.economics.priors.result import PriorCheck
from vivax_bayes.economics.sensitivity.analysis import Sensitivity
from vivax_bayes.economics.verdict import Verdict
from vivax_bayes.forecasting.forecast import Forecast
from vivax_bayes.inference.result import Fit, is_point_estimate
from vivax_bayes.series import Cases

Grade = Literal["passed", "mild", "serious"]
DECIDED_PARTS: tuple[Literal["economics", "elimination"], ...] = ("economics", "elimination")
ORIGINS = ("last_year", "this_year", "outside")
# A share of a period's cases. Above it the shortfall is too small to see in a figure, so it is not marked.
_MIN_COMPLETE_SHARE = 0.95


def incomplete_periods(cases: Cases) -> Bools:
    """Mark the periods whose counts still lack a noticeable share of their late reports.

    Returns
    -------
    numpy.ndarray of bool
        Shape (periods,). All false if the reporting delay is not known.
    """
    if cases.reported is None:
        return np.zeros(cases.counts.size, bool)
    return cases.reported[:, 0] < _MIN_COMPLETE_SHARE


@dataclass(frozen=True, eq=False)
class AssessedFit:
    """One fit, with the results of its posterior predictive checks.

    Attributes
    ----------
    name
        What the report calls it.
    fit, checks
        The fit, and what `check` gave for it.
    grades
        How it did in each test, by the test's name.
    """

    name: str
    fit: Fit
    checks: Checks
    grades: dict[str, Grade]

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """The fit's summary table, with each parameter's median, interval and diagnostics."""
        return self.fit.summary()

    @property
    def is_point(self) -> bool:
        """Whether the fit is a point estimate: one best parameter set, with no posterior sample."""
        return is_point_estimate(self.fit)

    def tests_graded(self, grade: Grade) -> list[str]:
        """Return the names of the predictive checks in which this fit got exactly that `grade`."""
        return [test for test, test_grade in self.grades.items() if test_grade == grade]


@dataclass(frozen=True, eq=False)
class SeasonToDate:
    """The latest year of counts beside the same periods of earlier years.

    Attributes
    ----------
    year, total
        The latest year, and its reported cases so far.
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
class CasesByOrigin:
    """One fit's expected cases, divided by when and where they were infected.

    `cases` and `shares` are empty if the model does not tell origins apart.

    Attributes
    ----------
    model
        The name of the fit, which is the one that the report shows season by season.
    cases
        Each period's mean expected cases, in a column for each of `ORIGINS` that it has, and ``other``.
    shares
        Each column's share (0 to 1) of the latest year's cases, with ``_lower`` and ``_upper``.
    """

    model: str
    cases: pd.DataFrame
    shares: dict[str, float]


@dataclass(frozen=True, eq=False)
class EliminationOutlook:
    """The result of `eliminate`, with the fits under the report's names for them.

    Attributes
    ----------
    by
        The target year for no local case.
    last_year
        The last year that was simulated.
    draws
        How many posterior draws were simulated.
    summary
        A row for each model and scenario, with its chances of elimination.
    yearly
        Local cases, in a row for each model, scenario and year.
    verdict
        How likely the goal is if nothing changes.
    """

    by: int
    last_year: int
    draws: int
    summary: pd.DataFrame
    yearly: pd.DataFrame
    verdict: Verdict


@dataclass(frozen=True)
class SkippedAnalysis:
    """An analysis that the report leaves out, for one model or for all, and why.

    Attributes
    ----------
    section
        The part of the report that goes without.
    reason
        A key of the word files' ``omitted`` table.
    model, detail
        Values for the fields of that entry.
    """

    section: Literal["comparison", "forecast", "economics", "sensitivity", "elimination", "priors"]
    reason: str
    model: str = ""
    detail: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision:
    """What a report says of rapid tests and elimination. The defaults stand for one that can say nothing.

    It rests on fits to the finished seasons, which it does not hold, so a folder can keep it as a small file.

    Attributes
    ----------
    seasons
        The reported cases of each of those seasons, by year.
    lead
        The name of the best of those fits, whose figures come first.
    sides
        The fits by which decisions are shown, by name: an open one and a closed one, or just the lead.
    point_estimates
        The fits that are one best parameter set.
    unreliable
        Those of the lead and the sides that have not converged, or fit the counts badly.
    economics
        The value of rapid tests.
    sensitivity
        How far that rests on each assumption.
    elimination
        The chances of reaching no local case.
    priors
        How far the answers of the open fit, or else of the lead, rest on its priors.
    skipped
        Why any of those four is None.
    """

    seasons: dict[int, float] = field(default_factory=dict)
    lead: str = ""
    sides: dict[str, Side] = field(default_factory=dict)
    point_estimates: list[str] = field(default_factory=list)
    unreliable: list[str] = field(default_factory=list)
    economics: Appraisal | None = None
    sensitivity: Sensitivity | None = None
    elimination: EliminationOutlook | None = None
    priors: PriorCheck | None = None
    skipped: list[SkippedAnalysis] = field(default_factory=list)


@dataclass(frozen=True, eq=False, kw_only=True)
class ReportResults:
    """Everything that a report shows. A part that is None has its reason in `skipped`.

    Attributes
    ----------
    fits
        Every fit with its checks. The first is the lead fit, whose figures come first.
    season, split
        The latest year beside earlier ones, and the expected cases by origin.
    comparison
        The ranking of the models.
    forecast, forecasters
        The forecast, and the names of the fits in its ensemble.
    decision
        The value of rapid tests and the chance of elimination, by the finished seasons.
    skipped
        The analyses that were left out.
    command
        The shell command that makes the report again. It names files without their folders.
    checksums
        The SHA-256 of each file that it names, by the file's name.
    """

    fits: list[AssessedFit]
    season: SeasonToDate
    split: CasesByOrigin
    comparison: Comparison | None
    forecast: Forecast | None
    forecasters: list[str]
    decision: Decision
    skipped: list[SkippedAnalysis]
    command: str
    checksums: dict[str, str]

    @property
    def lead(self) -> AssessedFit:
        """The fit whose figures come first."""
        return self.fits[0]

    @property
    def synthetic(self) -> bool:
        """Whether any fit is to made-up counts."""
        return any(assessed.fit.cases.synthetic for assessed in self.fits)

    @property
    def has_unfinished_season(self) -> bool:
        """Whether the counts run on beyond the seasons that the decision rests on."""
        return self.season.year not in self.decision.seasons

    @property
    def deciding(self) -> list[str]:
        """The names of the `fits` that inform decisions: none while their last season is unfinished."""
        return [] if self.has_unfinished_season else [self.decision.lead, *self.decision.sides]

    @property
    def relied_on(self) -> list[AssessedFit]:
        """The fits that the answers rest on: the lead first, then those that forecast or inform decisions."""
        names = {self.lead.name, *self.forecasters, *self.deciding}
        return [assessed for assessed in self.fits if assessed.name in names]

    def fit_named(self, name: str) -> AssessedFit:
        """Return the fit, with its checks, that the report calls `name`."""
        return next(assessed for assessed in self.fits if assessed.name == name)

    def skipped_in(self, section: str) -> list[SkippedAnalysis]:
        """Return the analyses that were left out of one `section` of the report, each with its reason."""
        return [each for each in self.skipped if each.section == section]
