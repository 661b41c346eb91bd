"""The severity of a failed posterior predictive check.

With hundreds of weeks a test detects a misfit too small to change a conclusion. A failure is mild while
it stays within the limits here, and serious beyond them. Stricter limits would raise more false alarms,
and looser ones would pass more misfits as mild.
"""

from vivax_bayes.assessment.checks import Checks, check
from vivax_bayes.inference.result import Fit
from vivax_bayes.reporting.results import AssessedFit, Grade

_MIN_COVERAGE = 0.85  # share of counts inside their predictive intervals
_MIN_PIT_P_VALUE = 0.001  # of the test that the probability integral transforms are uniform
_MAX_EXCESS_AUTOCORRELATION = 0.15  # residual autocorrelation beyond the test's own limit
_MAX_SHARE_OF_YEARS_MISSED = 1 / 3  # years in which a feature of the season is outside its predictive range


def assess(name: str, fit: Fit, checks: Checks | None = None) -> AssessedFit:
    """Grade a fit's posterior predictive `checks`, which are run if need be, and join them to it by name."""
    checks = checks or check(fit)
    return AssessedFit(name, fit, checks, check_severities(checks))


def check_severities(checks: Checks) -> dict[str, Grade]:
    """Return ``"passed"``, ``"mild"`` or ``"serious"`` for each of a fit's predictive tests, by its name."""
    severities: dict[str, Grade] = {}
    for test in checks.tests.itertuples():
        if test.passed:
            severities[test.check] = "passed"
        elif _is_mild_failure(test.check, test.value, checks):
            severities[test.check] = "mild"
        else:
            severities[test.check] = "serious"
    return severities


def _is_mild_failure(test: str, value: float, checks: Checks) -> bool:
    """Return whether a failed predictive test missed by too little to change a conclusion.

    Parameters
    ----------
    test
        ``"coverage"``, ``"pit"``, ``"autocorrelation"``, or the name of a feature of the seasons.
    value
        Its statistic: respectively a share, a p-value, a correlation, or the number of years missed.
    checks
        All of the fit's checks, which give the limit on autocorrelation and the number of years.
    """
    if test == "coverage":
        return value >= _MIN_COVERAGE
    if test == "pit":
        return value >= _MIN_PIT_P_VALUE
    if test == "autocorrelation":
        return bool(value <= checks.autocorrelation["limit"].iloc[0] + _MAX_EXCESS_AUTOCORRELATION)
    return value <= _MAX_SHARE_OF_YEARS_MISSED * checks.seasons["year"].nunique()
