"""How much a failed predictive check matters.

With hundreds of weeks a test detects a misfit too small to change a finding. A failure is mild while
it stays within the limits here, and serious beyond them.
"""

from vivax_bayes.assessment.checks import Checks
from vivax_bayes.reporting.results import Grade

LEAST_COVERAGE = 0.85
LEAST_PIT_CHANCE = 0.001
MOST_EXTRA_CORRELATION = 0.15
MOST_YEARS_MISSED = 1 / 3


def grades(checks: Checks) -> dict[str, Grade]:
    """The grade of each test."""

    def failure(test: str, value: float) -> Grade:
        return "mild" if _mild(test, value, checks) else "serious"

    return {t.check: "passed" if t.passed else failure(t.check, t.value) for t in checks.tests.itertuples()}


def _mild(test: str, value: float, checks: Checks) -> bool:
    if test == "coverage":
        return value >= LEAST_COVERAGE
    if test == "pit":
        return value >= LEAST_PIT_CHANCE
    if test == "autocorrelation":
        return bool(value <= checks.autocorrelation["limit"].iloc[0] + MOST_EXTRA_CORRELATION)
    return value <= MOST_YEARS_MISSED * checks.seasons["year"].nunique()
