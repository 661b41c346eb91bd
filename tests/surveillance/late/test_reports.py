import re

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes.surveillance.cases.options import ReaderOptions
from vivax_bayes.surveillance.late.delay import stated_delay
from vivax_bayes.surveillance.late.reader import read_reports

SNAPSHOTS = """as_of,date,cases
2023-07-09,2023-06-25,20
2023-07-09,2023-07-02,11
2023-07-16,2023-06-25,19
2023-07-16,2023-07-02,18
2023-07-16,2023-07-09,7
"""
ADDED = """date,report_date,cases
2023-06-25,2023-07-09,20
2023-07-02,2023-07-09,11
2023-06-25,2023-07-16,-1
2023-07-02,2023-07-16,7
2023-07-09,2023-07-16,7
"""
NUMBERED = """연도,주,조회일,지역,환자수
2023,26,2023.07.09,경기,15
2023,26,2023.07.09,인천,5
2023,26,2023.07.09,전국,20
2023,27,2023.07.09,경기,8
2023,27,2023.07.09,인천,3
2023,27,2023.07.09,전국,11
2023,26,2023.07.16,경기,14
2023,26,2023.07.16,인천,5
2023,26,2023.07.16,전국,19
2023,27,2023.07.16,경기,12
2023,27,2023.07.16,인천,6
2023,27,2023.07.16,전국,18
2023,28,2023.07.16,경기,4
2023,28,2023.07.16,인천,3
2023,28,2023.07.16,전국,7
"""
LINE_LIST = """번호,성별,발병일,진단일,신고일
1,남,2023-06-26,2023-06-29,2023-06-30
2,여,2023-07-01,2023-07-10,2023-07-10
3,남,2023-07-04,2023-07-05,2023-07-06
4,남,2023-07-04,2023-07-05,2023-07-06
5,남,2023-07-12,2023-07-14,2023-07-15
"""


@pytest.fixture
def known(tmp_path):
    """The count of each week that has one, as a text says on a day."""

    def read(text, day="2023-07-16", counts_are=None, **options):
        (tmp_path / "reports.csv").write_text(text, "utf-8")
        reports = read_reports(tmp_path / "reports.csv", ReaderOptions(**options), None, counts_are)
        triangle = reports.triangle(np.datetime64(day), stated_delay())
        assert triangle.periods.first == np.datetime64("2023-06-25")
        return triangle.latest[triangle.periods.ends < np.datetime64(day)].tolist()

    return read


@pytest.mark.parametrize("text", [SNAPSHOTS, ADDED, NUMBERED], ids=["snapshots", "added", "numbered"])
def test_each_layout_gives_what_was_known_then(known, text):
    assert known(text) == [19, 18, 7]
    assert known(text, "2023-07-12") == [20, 11]


def test_a_week_that_a_snapshot_lacks_is_zero_only_if_the_user_says_so(known):
    gap = SNAPSHOTS.replace("2023-07-16,2023-07-09,7\n", "")
    assert np.isnan(known(gap)[-1])
    assert known(gap, absent_is="zero") == [19, 18, 0]


def test_a_region_can_be_chosen(known):
    assert known(NUMBERED, regions="경기") == [14, 12, 4]


def test_a_line_list_counts_by_onset_and_report_whatever_their_order_or_names(known):
    assert known(LINE_LIST) == [2, 2, 1]
    assert known(LINE_LIST, "2023-07-09") == [1, 2]
    unnamed = "\n".join(f"{line.split(',')[4]},{line.split(',')[2]}" for line in LINE_LIST.splitlines()[1:])
    assert known(f"seen,began\n{unnamed}", "2023-07-09") == [1, 2]


def test_all_ages_are_not_added_to_their_parts_even_if_they_do_not_sum(known):
    rows = [f"{line},{age}" for line in ADDED.splitlines()[1:] for age in ("00+", "00-59", "60+")]
    assert known("\n".join(["date,report_date,cases,age_group", *rows])) == [19, 18, 7]


def test_totals_under_a_reports_heading_are_told_from_additions(known):
    later = "2023-07-23,2023-06-25,19\n2023-07-23,2023-07-02,21\n2023-07-23,2023-07-09,15\n"
    text = SNAPSHOTS.replace("as_of", "report_date").replace("06-25,19", "06-25,20") + later.replace(
        ",19", ",20"
    )
    assert known(text) == [20, 18, 7]
    assert known(text, counts_are="added") == [40, 29, 7]
    with pytest.raises(vb.InputError, match="--counts-are"):
        known(text[: text.index("2023-07-23")])


def test_a_case_with_no_report_date_is_left_out_with_a_warning(known):
    with pytest.warns(vb.VivaxWarning, match=r"1 case without a date of report .*row 6"):
        assert known(LINE_LIST.removesuffix("2023-07-15\n")) == [2, 2, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SNAPSHOTS + "2023-07-16,2023-07-09,8\n", "row 7.*conflicting duplicate"),
        (SNAPSHOTS + "2023-07-16,2023-07-23,8\n", "row 7: it was reported before its own date"),
        (SNAPSHOTS + "yesterday,2023-07-16,8\n", "row 7: 'yesterday' in column 'as_of' is not a date"),
        (re.sub(r",\w+\n", "\n", SNAPSHOTS), "no column holds their counts"),
        (SNAPSHOTS.replace(",18", ",-18"), "row 5.*negative"),
        (SNAPSHOTS.replace(",18", ",1.5"), "row 5.*not a whole number"),
        ("as_of,date,cases\n" + "".join(f"2023-07-16,2023-0{m}-01,3\n" for m in (3, 4, 5, 6)), "by month"),
    ],
)
def test_faults_are_named_with_their_row(known, text, message):
    with pytest.raises(vb.InputError, match=message):
        known(text)


def test_a_plain_series_is_not_taken_for_reports():
    weeks = pd.date_range("2023-06-25", periods=3, freq="7D")
    plain = pd.DataFrame({"week_start": weeks, "week_end": weeks + pd.Timedelta(days=6), "cases": 3})
    assert read_reports(plain) is None
    assert read_reports(plain.drop(columns="week_end")) is None


@pytest.mark.parametrize(
    ("name", "total"), [("dengue_puerto_rico_linelist.csv", 52_987), ("germany_covid19_hosp.csv", 112_629)]
)
def test_the_real_files_read_as_they_are(real_data, name, total):
    reports = read_reports(real_data / "nowcast" / name)
    assert (reports.added.sum(), reports.snapshots) == (total, False)


def test_a_report_with_no_count_is_pointed_out(tmp_path):
    (tmp_path / "added.csv").write_text(ADDED.replace(",11", ","))
    with pytest.warns(vb.VivaxWarning, match=r"add nothing \(row 3\)"):
        assert read_reports(tmp_path / "added.csv").added.sum() == 33
