"""No layout drawn at random gives a wrong sum without a warning."""

from collections import Counter

import pytest

import vivax_bayes as vb
from tests.surveillance.layouts import draw_table, judge, judge_many

# An unnamed subtotal of few cases, blanks that hid whole years, swapped levels, a column of - and 1,
# namesakes whose provinces stand below them, and counts of 0, 1 and 2 that looked like row numbers.
ONCE_WRONG = (277, 354, 1167, 11075, 200355, 201332, 201975, 202011, 202380, 303501)


def test_no_sum_is_silently_wrong_and_most_are_right(tmp_path):
    verdicts = judge_many([*range(120), *ONCE_WRONG], tmp_path / "table.csv")
    assert [seed for seed, verdict in verdicts.items() if verdict == "silently wrong"] == []
    assert Counter(verdicts.values())["right"] >= 96


def test_a_wrong_sum_would_be_noticed(tmp_path):
    drawn = draw_table(0)
    drawn.content = b"year,cases\n2010,5\n2011,7\n"
    drawn.options = {}
    drawn.truth = {"2010-01-01": 5, "2011-01-01": 8}
    assert judge(drawn, tmp_path / "table.csv") == "silently wrong"


@pytest.mark.parametrize("step", [1, -1], ids=["above", "below"])
def test_sums_tell_where_provinces_stand_when_both_ends_are_provinces(tmp_path, step):
    rows = ["서울,30,41", "중구,10,11", "종로구,20,30", "부산,12,9", "중구,5,6", "사하구,7,3", "세종,2,1"]
    path = tmp_path / "table.csv"
    path.write_text("\n".join(["지역,2019,2020", *rows[::step]]), encoding="utf-8")
    assert vb.read_cases(path, regions=["서울 중구"]).counts.tolist() == [10, 11]
    assert vb.read_cases(path, regions=["부산 중구"]).counts.tolist() == [5, 6]


def test_counts_that_look_like_row_numbers_are_not_dropped_silently(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("year,Eastfield,Westfield\n2010,7,1\n2011,4,2\n2012,9,3\n", encoding="utf-8")
    with pytest.warns(vb.VivaxWarning, match="'Westfield' rises by one"):
        vb.read_cases(path)
