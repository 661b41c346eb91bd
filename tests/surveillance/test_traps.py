import numpy as np
import pytest

import vivax_bayes as vb
from vivax_bayes.surveillance.traps import read_traps
from vivax_bayes.workflow.weekly.advisory import compare_with_thresholds, load_thresholds

ONE = "year,week,mosquito_index\n2023,24,0.4\n2023,25,0.5\n2023,26,5.0\n2023,27,7.125\n2023,29,6\n"
WIDE = """연도,주,파주시,김포시,강화군,철원군
2023,24,0.6,5.5,0.1,
2023,25,0.5,4.9,0.7,0
2023,26,5,6,0,0
2023,27,8,2,0,0
"""

WEEK = np.timedelta64(7, "D")


@pytest.fixture
def traps(tmp_path):
    def read(text, **options):
        (tmp_path / "traps.csv").write_text(text, "utf-8")
        return read_traps(tmp_path / "traps.csv", **options)

    return read


def in_week(traps, number, thresholds=None):
    return compare_with_thresholds(
        traps, load_thresholds(thresholds), np.datetime64("2023-01-01") + WEEK * (number - 1)
    )


def test_one_index_stands_where_it_did_that_week(traps):
    levels = [in_week(traps(ONE), week).level for week in (24, 25, 26, 27, 29, 33)]
    # A week without a reading breaks the run.
    assert levels == ["below", "advisory", "advisory", "warning", "advisory", "stale"]
    assert in_week(traps(ONE.replace(",", "\t")), 28).index == 7.125


def test_districts_are_counted_in_columns_or_in_rows(traps):
    names, *rows = (line.split(",") for line in WIDE.splitlines())
    long = [
        f"{row[0]},{row[1]},{name},{x}" for row in rows for name, x in zip(names[2:], row[2:], strict=True)
    ]
    long[-4] = long[-4].replace("파주시", "파주 시")
    for text in (WIDE, "\n".join(["연도,주,시군구,모기지수", *long])):
        found = [in_week(traps(text), week) for week in (24, 25, 26, 27)]
        assert [each.level for each in found] == ["below", "advisory", "below", "warning"]
        assert [(each.at_advisory, each.districts) for each in found] == [(2, 3), (3, 4), (2, 4), (2, 4)]
        assert (found[3].at_warning, found[3].index) == (["파주시"], 2.5)


def test_thresholds_are_settings(traps, tmp_path):
    mine = tmp_path / "mine.toml"
    mine.write_text("advisory_index = 0.3\nadvisory_districts = 1\nwarning_index = 5\nwarning_weeks = 1")
    assert [in_week(traps(ONE), week, mine).level for week in (24, 26)] == ["advisory", "warning"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE.replace("mosquito_index", "cases"), "--traps-column"),
        (ONE.replace("0.5", "-0.5"), "row 3.*negative"),
        ("year,week\n2023,24\n2023,25\n", "no index beside them"),
        (ONE + "2023,29,7\n", "conflicting duplicate"),
        (ONE.replace("2023", "2024"), "no index by the bulletin's week"),
        ("year,month,trap index\n2023,5,1\n2023,6,2\n", "by month"),
    ],
)
def test_what_is_no_weekly_index_is_refused(traps, text, message):
    with pytest.raises(vb.InputError, match=message):
        in_week(traps(text), 30)


def test_the_real_index_is_read(real_data):
    found = in_week(read_traps(real_data / "korea" / "mosquito_index_2013_2025.csv"), 27)
    assert (found.index, found.running, found.level) == (8.4, 3, "warning")
