import pandas as pd
import pytest

from vivax_bayes.assessment.checks import Checks
from vivax_bayes.workflow.severity import check_severities


@pytest.mark.parametrize(
    ("test", "value", "passed", "grade"),
    [
        ("autocorrelation", 0.19, True, "passed"),
        ("autocorrelation", 0.21, False, "mild"),
        ("autocorrelation", 0.54, False, "serious"),
        ("coverage", 0.86, False, "mild"),
        ("coverage", 0.80, False, "serious"),
        ("pit", 0.005, False, "mild"),
        ("pit", 1e-6, False, "serious"),
        ("peak_height", 3, False, "mild"),
        ("total", 4, False, "serious"),
    ],
)
def test_a_failure_is_graded_by_its_size(test, value, passed, grade):
    tests = pd.DataFrame({"check": [test], "value": [value], "passed": [passed]})
    ten_years = pd.DataFrame({"year": range(2010, 2020)})
    assert check_severities(
        Checks(pd.DataFrame(), 0.9, pd.DataFrame({"limit": [0.2]}), ten_years, tests, True)
    ) == {test: grade}
