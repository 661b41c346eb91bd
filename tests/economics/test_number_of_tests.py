"""The number of rapid tests: the break-even in both units, and a verdict only when the number is given."""

import json

import numpy as np
import pytest

import vivax_bayes as vb
from vivax_bayes.economics.accounts import Accounts, Terms
from vivax_bayes.economics.sensitivity.ranges import load_ranges, values_along
from vivax_bayes.economics.settings import load_costs

pytestmark = pytest.mark.filterwarnings("ignore::vivax_bayes.VivaxWarning")
COLUMNS = {"tests_per_case": "break_even_tests", "tests_per_year": "break_even_tests_per_year"}


@pytest.fixture(scope="module")
def fit(fitted):
    return vb.load_fit(fitted("dde-open"))


def test_tests_a_year_by_hand():
    """Two years of 100 cases, which tests cut to 90 and 80. A quarter of patients were tested already."""
    terms = Terms.from_costs(load_costs("nhiih"), tests_per_year=2000, already_tested=0.25)
    accounts = Accounts(np.array([[100.0, 100]]), np.array([[90.0, 80]]), terms)
    gain = 26.38 * (90 - 25) + 799.02 * 10 + (26.38 * (80 - 25) + 799.02 * 20) / 1.03
    cost_of_one_a_year = 23.91 * 0.75 * (1 + 1 / 1.03)
    assert accounts.net_saving[0, -1] == pytest.approx(gain - 2000 * cost_of_one_a_year)
    assert accounts.break_even_tests_per_year[0, -1] == pytest.approx(gain / cost_of_one_a_year)
    assert accounts.break_even_tests[0, -1] == pytest.approx(gain / (23.91 * (65 + 55 / 1.03)))


@pytest.mark.parametrize("already_tested", [0, 0.3])
@pytest.mark.parametrize(("option", "column"), COLUMNS.items())
def test_the_break_even_given_back_leaves_no_saving(fit, option, column, already_tested):
    options = {"draws": 41, "already_tested": already_tested}
    unstated = vb.project(fit, **options).summary.iloc[0]
    stated = vb.project(fit, **options, **{option: unstated[column]}).summary.iloc[0]
    assert unstated["net_saving"] > 1e4
    assert stated["net_saving"] == pytest.approx(0, abs=1e-6)
    assert stated[list(COLUMNS.values())].tolist() == pytest.approx(unstated[list(COLUMNS.values())].tolist())


def test_there_is_a_verdict_only_when_the_number_is_given(fit, planned):
    unstated = str(vb.project(fit, draws=20))
    assert "tests a year" in unstated
    assert "Insurers' claims" in unstated
    assert not any(word in unstated for word in ("likely", "probab", "net saving"))
    assert "very likely saves money" in str(vb.project(fit, draws=20, tests_per_case=1))
    assert "costs more than it saves" in str(vb.project(fit, draws=20, tests_per_year=1e6))
    assert "At 500 tests per case" in str(planned(fit, "[scenarios.a]\ntests_per_case = 500"))


def test_the_option_replaces_a_scenarios_number_and_follows_its_coverage(fit, planned):
    text = "[scenarios.half]\ncoverage = 0.5\ntests_per_case = 20"
    savings = [planned(fit, text, horizon=1, tests_per_year=n).draws["net_saving"] for n in (1000, 3000)]
    np.testing.assert_allclose(savings[0] - savings[1], 2000 * 0.5 * 23.91)


def test_fewer_tests_than_cases_are_warned_of(fit):
    with pytest.warns(vb.VivaxWarning, match="20 tests a year, fewer than the cases"):
        vb.project(fit, draws=4, tests_per_year=20)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--tests-per-case", "0.5"], "each confirmed case takes a test"),
        (["--tests-per-case", "nan"], "each confirmed case takes a test"),
        (["--tests-per-year", "0"], "--tests-per-year is 0"),
        (["--tests-per-year", "inf"], "--tests-per-year is inf"),
        (["--tests-per-case", "5", "--tests-per-year", "5000"], "Give one of them"),
    ],
)
def test_impossible_numbers_are_refused(command, fitted, flags, expected):
    status, _, error = command("project", fitted("dde-open"), *flags)
    assert (status, expected in error) == (2, True)


def test_the_json_counts_one_test_a_case_unless_told(command, fitted):
    rows = []
    for flags in ([], ["--tests-per-case", 1]):
        _, output, _ = command("project", fitted("dde-open"), "--draws", 8, "--json", *flags)
        rows.append(json.loads(output)["summary"][0])
    assert [row.pop("tests_per_case") for row in rows] == [None, 1]
    assert rows[0] == rows[1]


def test_a_stated_number_is_not_varied(fit):
    found = vb.sensitivity(fit, draws=8, brief=True, tests_per_year=9000)
    assert "tests_per_case" not in set(found.ranking["parameter"])
    direct = vb.project(fit, draws=8, tests_per_year=9000).summary["net_saving"][0]
    assert found.summary["net_saving"][0] == pytest.approx(direct)


def test_a_logarithmic_range_has_its_geometric_mean_in_the_middle(tmp_path):
    (tmp_path / "ranges.toml").write_text("[ranges]\ntests_per_case = { between = [2, 200], log = true }")
    bounds, _ = load_ranges(tmp_path / "ranges.toml", {"tests_per_case": 1})
    assert values_along(bounds["tests_per_case"], np.array([0, 0.5, 1])) == pytest.approx([2, 20, 200])
