from dataclasses import replace

import numpy as np
import pytest

import vivax_bayes as vb
from vivax_bayes.series.slips import find_slips

SEASON = [2, 5, 12, 20, 28, 31, 35, 30, 12]
MONTHS = [2, 1, 3, 10, 60, 150, 180, 120, 60, 20, 5, 2]


def series(counts, unit="week"):
    return vb.Cases(vb.Periods(np.datetime64("2023-01-01"), len(counts), unit), np.array(counts, float))


def slips(old, new, unit="week"):
    return [slip.after for slip in find_slips(series(old, unit), series(new, unit))]


@pytest.mark.parametrize(
    ("week", "count", "is_slip"),
    [
        (5, 310, True),
        (5, 3, True),
        (0, 52, True),
        (5, 36, False),
        (5, 24, False),
        (8, 45, False),  # late reports of the newest week
        (5, np.nan, False),  # a blank removes a count on purpose
        (9, 350, True),
        (9, 90, False),
    ],
)
def test_a_count_that_gained_or_lost_a_digit_is_found_and_an_ordinary_one_is_not(week, count, is_slip):
    new = [*SEASON[:week], count, *SEASON[week + 1 :]]
    assert slips(SEASON, new) == ([count] if is_slip else [])


def test_correcting_a_slip_is_no_slip():
    assert slips([20, 28, 310, 35, 30], [20, 28, 31, 35, 30]) == []


def test_a_week_that_was_barely_reported_may_grow_to_its_expected_size():
    old = replace(series([3, 4, 10]), reported=np.array([[1, 0], [1, 0], [0.2, 0.3]]))
    assert find_slips(old, series([3, 4, 55])) == []
    assert slips([3, 4, 10], [3, 4, 55]) == [55]


def test_a_month_may_rise_as_it_did_last_year():
    assert slips([*MONTHS, 1, 1, 2, 4], [*MONTHS, 1, 1, 2, 4, 70], "month") == []
    assert slips([*MONTHS, 1], [*MONTHS, 1, 110], "month") == [110]


def test_no_week_or_late_report_of_the_real_counts_is_taken_for_a_slip(real_data):
    for cases in (
        vb.read_cases(real_data / "korea" / "malaria_kdca.csv"),
        vb.read_cases(real_data / "exports" / "kdca_monthly_2001_2023.csv"),
    ):
        for size in range(12, len(cases.periods)):
            old = cases.resized(size)
            old.counts[-1] = old.counts[-1] * 3 // 4 if cases.periods.unit == "month" else old.counts[-1] // 2
            assert find_slips(old, cases.resized(size + 1)) == []
