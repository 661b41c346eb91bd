"""No layout drawn at random gives a wrong sum without a warning."""

from collections import Counter

from tests.surveillance.layouts import draw_table, judge, judge_many

# An unnamed subtotal of few cases, blanks that hid whole years, swapped levels, and a column of - and 1.
ONCE_WRONG = (277, 354, 1167, 11075)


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
