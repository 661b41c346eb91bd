"""Shapes, times and regions of case tables. All numbers are made up."""

import logging

import numpy as np
import pandas as pd
import pytest
from epiweeks import Week

import vivax_bayes as vb
from vivax_bayes.series.calendars import week_starts

NAN = float("nan")


def reading(cases):
    return cases.periods.unit, str(cases.periods.first), np.nan_to_num(cases.counts, nan=-1).tolist()


def weekly(header, form, counts=(4, 0, 7)):
    days = pd.date_range("2018-07-01", periods=len(counts), freq="7D")
    return " / ".join([header, *(form.format(d=day, n=n) for day, n in zip(days, counts, strict=True))])


@pytest.mark.parametrize(
    "text",
    [
        weekly("date,cases", "{d:%Y.%m.%d.},{n}"),
        weekly("날짜,환자 수", "{d.year}년 {d.month}월 {d.day}일 (일),{n}명"),
        weekly("DATE;N", "{d:%Y%m%d};{n},0"),
        weekly("date cases", "{d:%F} {n}"),
        weekly("when|Fälle", "{d:%d-%b-%y}|{n}"),
        weekly("date,cases", '"{d:%B %d, %Y}",{n}'),
        weekly("date,cases", "{d:%d/%m/%Y},{n}"),
        weekly("date,cases", "{d:%y.%m.%d},{n}"),
        weekly("", "{d:%F},{n}"),
        weekly("sep=; / date;cases", "{d:%F};{n}"),
        weekly("Malaria, weekly / Printed,2024-01-05 / date,cases", "{d:%F},{n}"),
        weekly("date,cases / ,(persons)", "{d:%F},{n}"),
        weekly(",,date,cases", ",,{d:%F},{n}"),
        weekly(",date,cases", "2001,{d:%F},{n}"),
        weekly("date,deaths,cumulative cases,cases,rate", "{d:%F},1,99,{n},0.5"),
        weekly("date,cases,expected,short,long,relapse", "{d:%F},{n},3.5,1.5,1.5,0.5"),
        weekly("date,P. falciparum,P. vivax,total", "{d:%F},1,{n},99"),
        weekly("date,weekday,cases,note", "{d:%F},Sunday,{n},malaria week {d.day}"),
        weekly("year,month,day,cases", "{d.year},{d.month},{d.day},{n}"),
        weekly("report_date,week_start,cases", "2019-01-01,{d:%F},{n}"),
        weekly("date,cases", "{d:%F},{n}") + " / Total,11 / Source: KDCA,2024 / * provisional",
        weekly("date,cases", "{d:%F},{n}") + " / ,11",
        "date,cases / 2018-07-15,7 / 2018-07-08,0 / date,cases / 2018-07-01,4",
        "date,cases / 43282,4 / 43289,0 / 43296,7",
        "date,cases / 2018-06-30T15:00:00Z,4 / 2018-07-07T15:00:00Z,0 / 2018-07-14T15:00:00Z,7",
        "기간,발생수 / 2018.7.1~7.7,4 / 2018.7.8~7.14,0 / 2018.7.15~7.21,7",
        "week ending,cases / 2018-07-07,4 / 2018-07-14,0 / 2018-07-21,7",
        "연도,주,신고수 / 2018년,27주,4 / ,28주,0 / ,29주,7 / ,소계,11",
        'year,week,cases / "2,018",27,4 / "2,018",28,0 / "2,018",29,7',
        "epiweek,cases / 201827,4 / 201828,0 / 201829,7",
        "2018년 말라리아 / 주,환자수 / 27,4 / 28,0 / 29,7",
        "year,26,27,28,29,30,total / 2018,,4,0,7,,11",
        "year,2018,2018 / week,Paju,Gimpo / 27,3,1 / 28,0,0 / 29,2,5",
        weekly("date,cases (imported),total", "{d:%F},0,{n}"),
        "week,2018 / 27,4 / 28,0 / 29,7",
        "year,2018,2018,2018 / week,27,28,29 / cases,4,0,7",
        "region,2018-07-01,2018-07-08,2018-07-15 / Paju,3,0,2 / Gimpo,1,0,5",
        "구분,2018,, / ,27주,28주,29주 / 수두,9,9,9 / 말라리아,4,0,7",
        "항목,2018년 27주,2018년 28주,2018년 29주 / 발생률,0.4,0,0.7 / 발생수,4,0,7",
    ],
)
def test_one_weekly_series_in_many_forms(cases_in, text):
    assert reading(cases_in(text)) == ("week", "2018-07-01", [4, 0, 7])


@pytest.mark.parametrize(
    "text",
    [
        "month,cases / 2018-09,4 / 2018-10,0 / 2018-11,7",
        "시점,발생수 / 2018,50 / 2018.09,4 / 2018.1,0 / 2018.11 p),7",
        "date,cases / 2018-09-30,4 / 2018-10-31,0 / 2018-11-30,7",
        "month,cases / Sep-18,4 / Oct-18,0 / Nov-18,7",
        "Year,Sep,Oct,Nov,Total / 2018,4,0,7,11 / Total,4,0,7,11",
        "월,2018년 / 9월,4 / 10월,0 / 11월,7 / 합계,11",
        "year,month,, / ,9,10,11 / 2018,4,0,7",
    ],
)
def test_one_monthly_series_in_many_forms(cases_in, text):
    assert reading(cases_in(text)) == ("month", "2018-09-01", [4, 0, 7])


@pytest.mark.parametrize(
    "text",
    [
        'year,cases / 2010,"2,011" / 2011,826 / 2012,542',
        "year;cases / 2010;2.011 / 2011;826 / 2012;542",
        "date,cases / 2010-01-01,2011 / 2011-01-01,826 / 2012-01-01,542",
        "region,year,cases / 경기,2010,2011 / 경기,2011,826 / 경기,2012,542",
        "구분,2010,2011,2012 / 말라리아,2 011,826,542 / 뎅기열,1,2,3",
    ],
)
def test_one_yearly_series_in_many_forms(cases_in, text):
    assert reading(cases_in(text)) == ("year", "2010-01-01", [2011, 826, 542])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (weekly("date,cases", "{d:%F},{n}", (4, -1, 7)), "row 3.*'-1' is negative"),
        (weekly("date,cases", "{d:%F},{n}", (4, 1.5, 7)), "row 3.*not a whole number"),
        (weekly("date,cases", "{d:%F},{n}", (4, "<5", 7)), "row 3.*'<5' is not a number"),
        (weekly("date,cases", "{d:%F},{n}", (4, "12¹", 7)), "row 3.*not a number"),
        (weekly("date,cases", "{d:%F},{n}", (4, "1,234", 7)), "row 3.*more cells than the header"),
        (weekly("date,cases", "{d:%F},{n}", (4, '"5', 7)), "row 3.*quotation mark"),
        (weekly("date,cases", "{d:%F},{n}") + " / 2018-07-08,2", "row 5.*conflicting duplicate.*row 3"),
        (weekly("date,cases", "{d:%F},{n}") + " / 2018-07-23,2", "row 5.*Monday.*Sundays"),
        (weekly("date,cases", "{d:%F},{n}") + " / 2018-07-32,2", "row 5.*'2018-07-32'"),
        (weekly("date,cases", "{d:%F},{n}") + " / ,2", "row 5.*blank"),
        (weekly("date,cases", "{d:%F},{n}") + " / cases,date / 3,2018-07-22", "row [56]"),
        (weekly("date,imported,domestic", "{d:%F},1,{n}"), "'imported', 'domestic'.*--cases-column"),
        (weekly("date,cases,cases", "{d:%F},1,{n}"), "columns 2, 3"),
        (weekly("date,deaths", "{d:%F},{n}"), "--cases-column"),
        (weekly("date,temp", "{d:%F},{n}"), "--cases-column"),
        (weekly("date,disease,cases", "{d:%F},dengue,{n}"), "no malaria"),
        ("date,cases / 01/02/2018,1 / 01/03/2018,2 / 01/04/2018,3", "row 2.*ambiguous.*--date-order"),
        ("date,cases / 2018-07-01,1 / 2018-07-15,2 / 2018-07-29,3 / 2018-08-12,3", "2 weeks apart"),
        ("date,cases / 2018-07-01,1", "only one date"),
        ("week,cases / 27,4 / 28,5", "no year"),
        ("year,1,2,3 / 2018,4,0,7", "weeks or months"),
        ("year,week,cases / 2018,1,4 / #REF!,2,0 / 2018,3,7", "row 3.*#REF!"),
        ("year,week,cases / 2020,52,1 / 2020,53,2", "row 3.*2020 has no week 53.*mmwr or iso"),
        ("year,month,week,cases / 2018,6,1,1 / 2018,7,1,1 / 2018,8,1,1", "within months"),
        ("시점,발생수 / 2015,9 / 2016,9 / 2017,9 / 2018,9 / 2019.01,4", "row 6.*another kind"),
        ("region,2018-07-01,2018-07-08 / 경기,5,5 / 수원시,1,2 / 인천,1,1", "may overlap"),
        ("시점,발생수 / 2018.1/4,1 / 2018.2/4,50 / 2018.3/4,90", "row 2.*not a date"),
        ("시점,발생수 / 2018.3,90 / 2018.4,9 / 2019.1,1 / 2019.2,50", "quarters"),
        ("date,deaths / 2018-07-01,1 / 2018-07-02,0 / 2018-07-09,2", "--cases-column"),
        ("구분,2018.07,2018.08 / 수두,1,2 / 홍역,1,2 / 합계,2,4", "no malaria"),
        ("region,2018.07,2018.08 / A,1,2 / B,1,2 / Total Korea,3,5", "may overlap"),
        ("year,7월,8월 / #,1,", "no rows"),
        ("date,cases", "no rows of data"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_by_name(cases_in, text, message):
    with pytest.raises(vb.InputError, match=f"^table.csv.*{message}"):
        cases_in(text)


def test_options_settle_what_guessing_cannot(cases_in):
    text = "a,b,x,y / 01/02/2018,01/01/2001,1,4 / 01/03/2018,02/01/2001,2,5"
    cases = cases_in(text, date_column="a", cases_column=4, date_order="dmy")
    assert reading(cases) == ("month", "2018-02-01", [4, 5])
    with pytest.raises(vb.InputError, match="Did you mean 'cases'"):
        cases_in(weekly("date,cases", "{d:%F},{n}"), cases_column="csaes")
    with pytest.raises(vb.InputError, match="kdca, mmwr, iso"):
        cases_in(text, calendar="lunar")


@pytest.mark.parametrize(("position", "first"), [(None, "07-01"), ("middle", "06-28"), ("end", "06-25")])
def test_a_date_may_be_any_day_of_its_week(cases_in, position, first):
    assert str(cases_in(weekly("date,N", "{d:%F},{n}"), date_is=position).periods.first) == f"2018-{first}"


@pytest.mark.parametrize(
    ("text", "options", "first", "named"),
    [
        ("year,week,cases / 2024,52,1", {}, "2024-12-22", "KDCA"),
        ("year,week,cases / 2025,48,1", {}, "2025-11-23", "KDCA"),
        ("year,week,cases / 2026,4,1", {}, "2026-01-18", "KDCA"),
        ("year,week,cases / 2026,3,1", {"calendar": "mmwr"}, "2026-01-18", "MMWR"),
        ("MMWR year,MMWR week,cases / 2026,3,1", {}, "2026-01-18", "MMWR"),
        ("year,iso_week,cases / 2018,27,1", {}, "2018-07-02", "ISO"),
        ("week,cases / 2018-W27,1", {}, "2018-07-02", "ISO"),
        ("week,cases / 2018-W27,1", {"calendar": "kdca"}, "2018-07-01", "KDCA"),
    ],
)
def test_week_numbers_fall_where_the_bulletins_put_them(cases_in, text, options, first, named):
    cases = cases_in(text, **options)
    assert str(cases.periods.first) == first
    assert named in next(note.text for note in cases.notes if note.kind == "calendar")


def test_calendars_agree_with_other_implementations():
    days = pd.date_range("1995-01-01", "2035-01-01", freq="W-MON")
    years, weeks, _ = days.isocalendar().to_numpy(int).T
    assert (week_starts(years, weeks, "iso") == days).all()
    years, weeks = np.array([Week.fromdate(day).weektuple() for day in days.date]).T
    assert (week_starts(years, weeks, "mmwr") == days - pd.Timedelta(days=1)).all()


def test_padding_under_week_53_is_dropped(cases_in):
    cases = cases_in("week,2018,2019 / 1,,3 / 52,2, / 53,0,")
    assert reading(cases) == ("week", "2018-12-23", [2, 3])
    assert "week-53" in {note.kind for note in cases.notes}


def test_absent_blank_and_zero_are_three_things(cases_in):
    text = "date,cases / 2018-07-01,0 / 2018-07-08, / 2018-07-15,- / 2018-07-29,2"
    assert reading(cases_in(text))[2] == [0, -1, -1, -1, 2]
    assert reading(cases_in(text, absent_is="zero"))[2] == [0, -1, -1, 0, 2]
    assert reading(cases_in(text, dash_is="zero"))[2] == [0, -1, 0, -1, 2]


def test_a_dash_is_zero_only_in_a_table_that_never_writes_zero(cases_in):
    with pytest.warns(vb.VivaxWarning, match="'-' was read as zero"):
        assert reading(cases_in(weekly("date,N", "{d:%F},{n}", (1, "-", 7))))[2] == [1, 0, 7]
    assert reading(cases_in(weekly("date,N", "{d:%F},{n}", (40, "-", 70))))[2] == [40, -1, 70]


def test_identical_duplicates_count_once(cases_in):
    with pytest.warns(vb.VivaxWarning, match=r"counted once \(row 5\)"):
        assert reading(cases_in(weekly("date,N", "{d:%F},{n}") + " / 2018-07-01,4"))[2] == [4, 0, 7]


REGIONS = (
    "시도,시군구,2018.07,2018.08 / 전국,소계,100,200 / 경기도,소계,60,120 / ,파주시,40,80 / ,수원시,20,40"
    " / 인천광역시,소계,30,60 / ,강화군,25,50 / ,중구,5,10 / 서울특별시,소계,10,20 / ,중구,10,20"
)


@pytest.mark.parametrize(
    ("regions", "july"),
    [
        ((), 100),
        ("전국", 100),
        ("Gyeonggi", 60),
        (["경기", "인천"], 90),
        (["Paju", "강화"], 65),
        (["경기", "강화군"], 85),
        (["수원"], 20),
        (["인천 중구"], 5),
        (["경기", "경기도"], 60),
    ],
)
def test_regions_are_chosen_and_summed(cases_in, regions, july):
    assert reading(cases_in(REGIONS, regions=regions))[2] == [july, 2 * july]


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        (["전국", "경기"], "counted twice"),
        (["경기", "수원시"], "counted twice"),
        (["중구"], "'서울 중구', '인천 중구'"),
        (["파쥬시"], "no region '파쥬시'"),
    ],
)
def test_a_total_is_never_added_to_its_parts(cases_in, regions, message):
    with pytest.raises(vb.InputError, match=message):
        cases_in(REGIONS, regions=regions)


def test_regions_as_columns(cases_in):
    text = "date,cases (Paju),cases (Gimpo),Total / 2018-07-01,1,2,4 / 2018-07-08,3,,9 / 2018-07-15,5,6,12"
    assert reading(cases_in(text, regions="total"))[2] == [4, 9, 12]
    assert reading(cases_in(text))[2] == [4, 9, 12]
    cases = cases_in(text, regions=["Paju", "Gimpo"])
    assert (reading(cases)[2], cases.source) == ([3, -1, 11], "table.csv (Paju + Gimpo)")


def test_a_total_is_known_by_its_sums_whatever_its_name(cases_in):
    text = "region,2018-07,2018-08 / North,10,20 / South,3,4 / Everywhere,13,24"
    assert reading(cases_in(text))[2] == [13, 24]


def test_diseases_sexes_and_regions_together(cases_in):
    rows = [
        f"2018,{month},{disease},{region},{sex},{base * share * factor}"
        for month in (7, 8)
        for disease, base in (("Dengue", 1000), ("Malaria", month))
        for region, factor in (("A", 1), ("B", 10))
        for sex, share in (("male", 2), ("female", 1), ("all", 3))
    ]
    text = " / ".join(["year,month,disease,region,sex,cases", *rows])
    assert reading(cases_in(text))[2] == [231, 264]
    assert reading(cases_in(text, regions=["B", "male"]))[2] == [140, 160]


def test_daily_counts_are_summed_into_whole_weeks():
    daily = pd.Series(1.0, pd.date_range("2018-06-28", "2018-07-24"))
    daily["2018-07-10"] = NAN
    assert reading(vb.read_cases(daily)) == ("week", "2018-07-01", [7, -1, 7])


def test_days_listed_only_when_they_have_cases(cases_in):
    days = ["07-01,2", "07-03,1", "07-12,3", "07-25,1", "08-02,2", "08-11,1"]
    text = " / 2018-".join(["date,cases", *days])
    with pytest.raises(vb.InputError, match="--absent-is zero"):
        cases_in(text)
    assert reading(cases_in(text, absent_is="zero"))[2] == [3, 3, 0, 1, 2, 1]


LINE_LIST = (
    "번호,신고일,발병일,나이,지역,원충 / #1,2018-07-09,2018-07-01,21,파주,삼일열"
    " / #2,2018-07-09,2018-07-07,22,김포,삼일열 / #3,2018-07-09,2018-07-07,22,김포,열대열"
    " / #4,2018-07-30,2018-07-15,35,파주,삼일열 / #5,2018-07-30,,35,파주,삼일열"
)


def test_a_line_list_is_counted_by_onset(cases_in):
    with pytest.warns(vb.VivaxWarning, match=r"1 case without a date.*row 6"):
        assert reading(cases_in(LINE_LIST)) == ("week", "2018-07-01", [2, 0, 1])
    assert reading(cases_in(LINE_LIST, regions="김포"))[2] == [1, 0, 0]
    assert reading(cases_in(LINE_LIST, date_column="신고일"))[2] == [2, 0, 0, 2]
    assert reading(cases_in("date,x / 2018-07-01,5 / 2018-07-08,9", line_list=True))[2] == [1, 1]


def test_frames_and_series():
    days = pd.date_range("2018-07-01", periods=3, freq="7D")
    expected = ("week", "2018-07-01", [4, -1, 7])
    series = pd.Series([4, None, 7], days, dtype="Int64")
    long = pd.DataFrame({"year": 2018, "week": [27, 28, 29], "cases": [4, NAN, 7]}, index=[1999, 2003, 2007])
    for source in (
        series,
        series.to_period("W-SAT"),
        series.tz_localize("Asia/Seoul").tz_convert("UTC"),
        series.rename_axis("date").reset_index(),
        pd.DataFrame(zip(days, [4, NAN, 7], strict=True)),
        long,
        long.set_index(["year", "week"])["cases"],
        long.pivot(index="year", columns="week", values="cases"),
        long.pivot(index="week", columns="year", values="cases"),
    ):
        assert reading(vb.read_cases(source)) == expected
    onsets = pd.Series(pd.to_datetime(["2018-07-01", "2018-07-02", "2018-07-16"]))
    assert reading(vb.read_cases(onsets))[2] == [2, 0, 1]
    cases = vb.read_cases(series)
    assert vb.read_cases(cases) is cases
    with pytest.raises(vb.InputError, match="from a list"):
        vb.read_cases([1, 2])


def test_synthetic_data_say_so(saved):
    text = weekly("date,cases", "{d:%F},{n}")
    assert vb.read_cases(saved('# SYNTHETIC example: "made up, seed 1, 2014-2018 / ' + text)).synthetic
    assert vb.read_cases(saved(text, "Synthetic_cases.csv")).synthetic
    assert not vb.read_cases(saved(text)).synthetic


def test_assumptions_are_logged_and_kept(cases_in, caplog):
    with caplog.at_level(logging.INFO, "vivax_bayes"):
        cases = cases_in("year,week,cases / 2018,27,1")
    assert caplog.messages == [note.text for note in cases.notes if not note.warning] != []
