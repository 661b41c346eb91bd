"""What is printed, against figures worked by hand."""

import numpy as np
import pytest

import vivax_bayes as vb
from tests.economics.chain import DISCOUNT, chain_fit, path
from vivax_bayes.economics import tables, wording

TESTED = path(0, 3.5 / 4)
SAVING = (799.02 * 100 - 796.55 * TESTED) @ DISCOUNT


@pytest.mark.parametrize(
    ("formatter", "value", "text"),
    [
        (wording.format_brief, 1_234_567, "1.23m"),
        (wording.format_brief, 999_600, "1m"),
        (wording.format_brief, -45_678, "-45.7k"),
        (wording.format_brief, 2.5e9, "2.5bn"),
        (wording.format_brief, 12.344, "12.34"),
        (wording.format_amount, 100.4, "100"),
        (wording.format_amount, -392_209, "-392,000"),
        (wording.format_cases, 99.23, "99"),
        (wording.format_cases, 16_090, "16,100"),
        (wording.format_amount, np.nan, "undefined"),
        (wording.format_tests, 6.48, "6.5"),
        (wording.format_tests, np.inf, "no limit"),
        (wording.format_probability, 1, ">99.9%"),
        (wording.format_probability, 0.999, "99.9%"),
        (wording.format_probability, 0.001, "0.1%"),
        (wording.format_probability, 0, "<0.1%"),
    ],
)
def test_numbers_in_words(formatter, value, text):
    assert formatter(value) == text


def test_one_scenario_is_given_in_full():
    shown = tables.projection_tables(vb.project(chain_fit("R = 1"), draws=2))
    break_even, totals, cases, running = shown.values()
    assert ["one test per case" in title for title in shown] == [False, True, False, True]
    values = dict(break_even.to_numpy()) | dict(totals.to_numpy())
    assert values["full net saving"] == f"{round(SAVING, -3):,.0f}"
    assert values["cases averted, %"] == f"{100 - TESTED.sum() / 10:.1f}"
    assert cases.iloc[1].tolist() == ["2022", "100", "77"]
    assert running["full net saving"].iloc[-1] == f"{SAVING / 1000:.0f}k"


def test_several_are_side_by_side_and_fit_a_terminal_unsplit(planned):
    models = tables.projection_tables(planned([chain_fit("R = 1"), chain_fit("R = 1", simulator="bare")]))
    assert [table["model"].tolist() for table in models.values()] == [["chain", "bare"]] * 3
    plan = '[scenarios."tests and vector control"]\n[scenarios.half]\ncoverage = 0.5'
    scenarios = tables.projection_tables(planned(chain_fit("R = 1"), plan))
    assert scenarios["chain: which scenario is best, at the same warming"].iloc[1].tolist() == [
        "half",
        "<0.1%",
        "tests and vector control",
    ]
    for title, table in scenarios.items():
        assert max(map(len, [title, *table.to_string(index=False).splitlines()])) <= 80


def test_a_sensitivity_analysis_shows_only_what_informs():
    found = vb.sensitivity(chain_fit("R = 1"), draws=64)
    shown = tables.sensitivity_tables(found)
    savings, *_, shares, information = shown.values()
    at_most = SAVING - 244 * 23.91 * TESTED @ DISCOUNT
    by_input = savings.set_index("parameter")["full net saving"]
    assert by_input["tests per confirmed case"] == f"{SAVING / 1000:.0f}k to {at_most / 1e6:.2g}m"
    assert shares["full net saving"].max() == round(100 * found.variance["saving_total"].max())
    assert information["knowing"].iloc[[0, -1]].tolist() == ["everything (EVPI)", "any other input alone"]
    assert "tests per confirmed case" in set(information["knowing"])
    assert "microscopy price" not in set(information["knowing"])
    assert max(map(len, shown)) <= 80
