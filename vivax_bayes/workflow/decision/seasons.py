"""Which seasons are finished, and the fits to them.

A season's first weeks say little about its transmission, and a projection carries that on for ten years. So
a decision that followed each week would jump. It rests on whole years, and moves once a year.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vivax_bayes.inference import fitting
from vivax_bayes.inference.result import Fit, is_point_estimate, problem_of, seal_fit
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.study_checks import with_applicable_studies
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY
from vivax_bayes.specification.problem import Problem

_MAX_UNREPORTED = 0.01  # share of a finished year's cases; so few late reports cannot move a decision
_MIN_DAYS = 270  # of finished counts; a series that starts in April still holds a whole season


def finished_seasons(cases: Cases) -> Cases | None:
    """Return the counts up to the end of the last finished year, as complete, or None if there is none.

    A year is finished once the series reaches its last period, and nearly all of its cases are reported.
    """
    periods = cases.periods
    last_year = int(periods.year[-1])
    if not periods.ends_a_year:
        last_year -= 1
    while _unreported_share(cases, last_year) > _MAX_UNREPORTED:
        last_year -= 1
    size = int(np.searchsorted(periods.year, last_year, side="right"))
    if size < len(periods) and periods.edges[size] - periods.edges[0] < _MIN_DAYS * DAY:
        return None
    return replace(cases.resized(size), as_of=None, reported=None)


def _unreported_share(cases: Cases, year: int) -> float:
    """Estimate the share of a year's cases that have yet to be reported. It is 0 if no delay is known."""
    counted = (cases.periods.year == year) & (cases.counts > 0)
    if cases.reported is None or not counted.any():
        return 0.0
    counts = cases.counts[counted]
    return float(1 - counts.sum() / (counts / cases.reported[counted, 0]).sum())


@dataclass(frozen=True, eq=False)
class FitPlan:
    """A fit to the finished seasons, specified so fully that it always gives the same draws.

    Attributes
    ----------
    problem
        The model and its studies, joined to those seasons.
    method, driver, budget
        How to fit it, as for `fitting.fit_problem`.
    """

    problem: Problem
    method: str
    driver: Driver
    budget: int

    @classmethod
    def like(cls, fit: Fit, finished: Cases, sampling: Driver | None) -> "FitPlan":
        """Plan a fit like `fit`, but to the `finished` seasons. Raises `InputError` if they are too few.

        `sampling` gives the seed, particles and runs. If it is None, they are those of `fit`.
        """
        problem = fitting.problem_for(fit.model, fitting.prepare_cases(finished, None, None), fit.weather)
        problem = with_applicable_studies(problem, fit.studies)
        diagnostics = fit.diagnostics
        if sampling is None and is_point_estimate(fit):
            sampling = Driver(fit.seed)
        elif sampling is None:
            sampling = Driver(fit.seed, diagnostics.draws // diagnostics.runs, diagnostics.runs)
        method = "smc" if fit.method == "joint" else fit.method
        # A fit does not record its budget. Twice what it used lets ABC reach a like tolerance.
        budget = min(2 * diagnostics.solves, fitting.DEFAULT_BUDGET)
        return cls(problem, method, fitting.with_enough_particles(problem, sampling), budget)

    @property
    def identity(self) -> list[object]:
        """All that decides the draws of a fit by SMC, as plain JSON values."""
        return [self.problem.digests, self.method, self.driver.seed, self.driver.particles, self.driver.runs]

    def is_met_by(self, fit: Fit) -> bool:
        """Return whether `fit` has this plan's counts, weather, model, studies, method, seed and size."""
        runs = fit.diagnostics.runs
        settings = [fit.method, fit.seed, fit.diagnostics.draws // runs, runs]
        return [problem_of(fit).digests, *settings] == self.identity

    def carry_out(self, out: Path | None) -> Fit:
        """Fit the problem from its prior. With a file `out`, it is saved there, and resumed if cut short."""
        return seal_fit(fitting.fit_problem(self.problem, self.driver, out, self.method, self.budget))
