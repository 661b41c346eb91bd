import numpy as np
import pytest

import vivax_bayes as vb
from vivax_bayes.reporting.bulletin.answers import _answer_traps
from vivax_bayes.reporting.language import Words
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


@pytest.mark.parametrize(
    ("name", "districts", "at_advisory"),
    [("traps_with_subtotals.csv", 4, 2), ("traps_several_a_district.csv", 3, 1)],
)
def test_subtotals_and_sites_are_no_districts(inputs, name, districts, at_advisory):
    found = in_week(read_traps(inputs / name), 28)
    assert (found.level, found.districts, found.at_advisory) == ("below", districts, at_advisory)


def long(header, *rows):
    return "\n".join([f"date,{header}", *(f"{day},{row}" for day in DAYS for row in rows)])


def wide(*headers, values):
    return "\n".join([*headers, *(f"{day},{values}" for day in DAYS)])


DAYS = ("2023-07-02", "2023-07-09")


@pytest.mark.parametrize(
    "text",
    [
        long("지역,모기지수", "경기,0.7", "파주시,0.9", "수원시,0.5", "인천,0.1", "강화군,0.1", "전체,0.5"),
        long("지역,모기지수", "파주시,0.9", "수원시,0.5", "소계,0.7", "강화군,0.1", "소계,0.1", "합계,1.5"),
        long("지역,모기지수", "파주시,0.9", "수원시,0.5", "경기북부,0.9", "강화군,0.1", "평년,3"),
        long(
            "시도,시군구,지수", "경기,파주시,0.9", ",수원시,0.5", ",평균,0.7", "인천,강화군,0.1", ",평균,0.1"
        ),
        long("시도,시군구,지수", "경기,,0.7", "경기,파주시,0.9", "경기,수원시,0.5", "인천,강화군,0.1"),
        long("시군구,지점번호,지수", "파주시,1,0.6", "파주시,2,1.2", "수원시,1,0.5", "강화군,1,0.1"),
        long(
            "시군구,채집지점,지수",
            "파주시,탄현면,0.6",
            ",군내면,1.2",
            ",소계,1.8",
            "수원시,가,0.5",
            "강화군,나,0.1",
        ),
        long("지점,지수", "파주시 탄현면,0.6", "파주시 군내면,1.2", "수원시 가,0.5", "강화군 나,0.1"),
        long("district,trap,trap index", "North,a,0.6", "North,b,1.2", "East,c,0.5", "West,d,0.1"),
        long("시도,시군구,지수", "서울,중구,0.9", "인천,중구,0.5", "인천,강화군,0.1"),
        long(
            "district,species,trap index",
            *("Paju,Anopheles,0.9", "Gimpo,Anopheles,0.5", "Ganghwa,Anopheles,0.1"),
            *("Paju,Culex,9", "Gimpo,Culex,9", "Ganghwa,Culex,9"),
        ),
        wide("date,경기,파주시,김포시,인천,강화군,평균", values="0.7,0.9,0.5,0.1,0.1,0.5"),
        wide("date,경기,,,인천,", ",파주시,수원시,소계,강화군,소계", values="0.9,0.5,0.7,0.1,0.1"),
        wide("date,파주시,,김포시,강화군", ",A,B,C,D", values="0.6,1.2,0.5,0.1"),
        wide(
            "date,파주시,,김포시,,강화군,", ",개체수,지수,개체수,지수,개체수,지수", values="9,0.9,5,0.5,1,0.1"
        ),
        "시도,시군구,2023-07-02,2023-07-09\n경기,파주시,1,0.9\n경기,수원시,1,0.5\n경기,소계,1,0.7\n인천,강화군,1,0.1",
    ],
)
def test_three_districts_in_any_layout(traps, text):
    read = traps(text)
    assert read.districts.iloc[-1].tolist() == pytest.approx([0.9, 0.5, 0.1])
    assert (in_week(read, 28).level, read.overall.iloc[-1]) == ("below", pytest.approx(0.5))


def test_sites_without_districts_are_counted_with_a_warning(traps):
    with pytest.warns(vb.VivaxWarning, match="names no districts"):
        assert in_week(traps(long("site,trap index", "A,1", "B,1", "C,1")), 28).level == "advisory"


def test_a_late_district_stands_where_it_last_reported_and_is_named(inputs):
    read = read_traps(inputs / "traps_one_district_late.csv")
    found = in_week(read, 28)
    assert (found.level, found.at_warning, found.districts) == ("warning", ["파주시"], 3)
    assert "Late, and counted as last reported: 파주시 (6.5, 2 Jul" in _answer_traps(found, Words("en")).text
    later = in_week(read, 31)
    assert (later.level, later.districts) == ("below", 2)
    assert "too old: 파주시" in _answer_traps(later, Words("en")).text
