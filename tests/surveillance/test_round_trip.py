"""Random series, written in random layouts by code that shares nothing with the readers, and read back."""

import csv
import datetime as dt
import io
import random

import numpy as np
import openpyxl
import pytest
import xlwt
from epiweeks import Week
from hypothesis import given, settings
from hypothesis import strategies as st

import vivax_bayes as vb

examples = settings(max_examples=100, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 2**32).map(random.Random)

DATES = [
    lambda day: day,
    lambda day: f"{day.year}.{day.month}.{day.day}",
    lambda day: f"{day.year}. {day.month}. {day.day}.",
    lambda day: int(f"{day:%Y%m%d}"),
    lambda day: f"{day.year}년 {day.month}월 {day.day}일",
    lambda day: (day - dt.date(1899, 12, 30)).days,
    lambda day: f"{day:%d/%m/%Y}",
    lambda day: f"{day.month}/{day.day}/{day:%y}",
    lambda day: f"{day:%d %b %Y}",
    lambda day: f"{day:%Y-%m-%d} 00:00:00",
]
TITLES = [[], [["말라리아 현황"], []], [["Made-up table"], ["Printed", "2024-01-05"], []], [["# a, b"]]]
FOOTERS = [[], [[], ["자료: 질병관리청"]], [["* provisional, 2024"]]]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts") / "table"


def save(rows, path, rng):
    rows = [*rng.choice(TITLES), *rows, *rng.choice(FOOTERS)]
    form = rng.choice(["xlsx", "xls", ",", ",", ";", "\t"] if max(map(len, rows)) < 250 else [",", ";"])
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    elif form == "xls":
        book = xlwt.Workbook()
        dated = xlwt.easyxf(num_format_str="yyyy-mm-dd")
        sheet = book.add_sheet("data")
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell, *([dated] if isinstance(cell, dt.date) else []))
        book.save(path)
    else:
        text = io.StringIO()
        width = rng.choice([0, max(map(len, rows))])
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        ending = rng.choice(["\n", "\r\n"])
        writer = csv.writer(text, delimiter=form, quoting=quoting, lineterminator=ending)
        for row in rows:
            cells = [str(c).replace(".", ",") if form == ";" and isinstance(c, float) else c for c in row]
            writer.writerow(cells + [""] * (width - len(row)))
        path.write_bytes(
            text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp949"]))
        )
    return path


def heading(rng, *words):
    return rng.choice([str.lower, str.upper, str.title])(rng.choice(words))


def random_counts(rng, size):
    top = rng.choice([3, 60, 5000])
    counts = [None if rng.random() < 0.05 else rng.randint(0, top) for _ in range(size)]
    counts[0] = 0
    counts[-1] = top
    return counts


def written(counts, rng):
    blank = rng.choice(["", "NA", "-"])
    grouped = rng.random() < 0.3
    return [blank if count is None else f"{count:,}" if grouped else count for count in counts]


def week_number(start, calendar):
    if calendar == "kdca":
        saturday = start + dt.timedelta(6)
        return saturday.year, (saturday.timetuple().tm_yday + 6) // 7
    return start.isocalendar()[:2] if calendar == "iso" else Week.fromdate(start).weektuple()


def by_year_and_number(keys, cells, unit, rng):
    """Long, or wide either way, or one row under a two-row header."""
    words, forms = {
        "week": (("week", "주", "주차"), ["{}", "{}주", "W{:02d}", "Week {}"]),
        "month": (("month", "월"), ["{}", "{}월", "{:02d}월"]),
    }[unit]
    year = heading(rng, "year", "연도")
    name = heading(rng, *words)
    form = rng.choice(forms)
    years = sorted({key[0] for key in keys})
    numbers = range(1, 54 if unit == "week" else 13)
    table = dict(zip(keys, cells, strict=True))
    total = rng.choice([[], ["계"], ["Total"]])
    shape = rng.randrange(4)
    if shape == 0:
        rows = [[y, form.format(n), cell] for (y, n), cell in table.items()]
        return [[year, name, heading(rng, "cases", "발생수")], *rng.sample(rows, len(rows))]
    if shape == 1:
        tops = [y if rng.random() < 0.5 or n == 1 or (y, n) == keys[0] else "" for y, n in keys]
        rows = [["수두", *[77] * len(keys)], ["말라리아", *cells], ["합계", *[9999] * len(keys)]]
        return [["구분", *tops], ["", *(form.format(n) for _, n in keys)], *rows]
    rows = [[year if shape == 2 else name, *map(form.format, numbers), *total]]
    rows += [[y, *(table.get((y, n), "") for n in numbers), *[99999] * len(total)] for y in years]
    rows += [[label, *[99999] * (len(rows[0]) - 1)] for label in total]
    return rows if shape == 2 else [list(row) for row in zip(*rows, strict=True)]


def assert_reads(cases, unit, first, counts):
    assert (cases.periods.unit, cases.periods.first) == (unit, np.datetime64(first))
    np.testing.assert_array_equal(cases.counts, np.array(counts, dtype=float))


@examples
@given(rng=seeds)
def test_dated_weeks(path, rng):
    first = dt.date(2001, 1, 1) + dt.timedelta(rng.randrange(8000))
    counts = random_counts(rng, rng.randint(12, 120))
    form = rng.choice(DATES)
    days = [form(first + dt.timedelta(7 * i)) for i in range(len(counts))]
    cells = written(counts, rng)
    date = heading(rng, "date", "날짜", "week start")
    cases = heading(rng, "cases", "환자수", "n")
    shape = rng.randrange(4)
    regions = ()
    if shape == 0:
        rows = [[date, cases], *list(zip(days, cells, strict=True))[:: rng.choice([1, -1])], ["합계", 99]]
    elif shape == 1:
        rows = [[date, *days], [cases, *cells]]
    elif shape == 2:
        rows = [[date, "전국", "경기", "인천"], *([d, 9999, c, 0] for d, c in zip(days, cells, strict=True))]
        regions = ["경기", "인천"]
    else:
        rows = [[cases, "지역", date]]
        for day, cell in zip(days, cells, strict=True):
            rows += [[cell, "경기도", day], [0, "인천광역시", day], [9999, "전국", day]]
        regions = ["Gyeonggi", "인천"]
    if first.weekday() == 2 and date.lower() != "week start":
        first -= dt.timedelta(3)
    assert_reads(vb.read_cases(save(rows, path, rng), regions=regions), "week", first, counts)


@examples
@given(rng=seeds)
def test_numbered_weeks(path, rng):
    calendar = rng.choice(["kdca", "mmwr", "iso"])
    first = dt.date(2001, 1, 7) + dt.timedelta(7 * rng.randrange(1200) + (calendar == "iso"))
    counts = random_counts(rng, rng.randint(20, 160))
    keys = [tuple(week_number(first + dt.timedelta(7 * i), calendar)) for i in range(len(counts))]
    rows = by_year_and_number(keys, written(counts, rng), "week", rng)
    assert_reads(vb.read_cases(save(rows, path, rng), calendar=calendar), "week", first, counts)


@examples
@given(rng=seeds)
def test_months(path, rng):
    start = rng.randrange(2001 * 12, 2024 * 12)
    counts = random_counts(rng, rng.randint(12, 60))
    keys = [(month // 12, month % 12 + 1) for month in range(start, start + len(counts))]
    rows = by_year_and_number(keys, written(counts, rng), "month", rng)
    assert_reads(vb.read_cases(save(rows, path, rng)), "month", dt.date(*keys[0], 1), counts)


@examples
@given(rng=seeds)
def test_line_lists(path, rng):
    sunday = dt.date(2001, 1, 7) + dt.timedelta(7 * rng.randrange(1200))
    form = rng.choice(DATES[:6])
    offsets = [0, *(rng.randrange(400) for _ in range(rng.randint(5, 80)))]
    rows = [[i, form(sunday + dt.timedelta(offset)), rng.randint(1, 90)] for i, offset in enumerate(offsets)]
    header = [
        heading(rng, "id", "번호"),
        heading(rng, "onset date", "발병일"),
        heading(rng, "age", "나이"),
    ]
    counts = np.bincount(np.array(offsets) // 7)
    assert_reads(vb.read_cases(save([header, *rows], path, rng)), "week", sunday, counts)


@examples
@given(rng=seeds)
def test_weather(path, rng):
    first = dt.date(2001, 1, 1) + dt.timedelta(rng.randrange(8000))
    form = rng.choice(DATES)
    values = [round(rng.uniform(-15, 32), rng.choice([1, 3])) for _ in range(rng.randint(40, 100))]
    columns = [
        [heading(rng, "date", "일시", "tm"), *(form(first + dt.timedelta(i)) for i in range(len(values)))],
        [heading(rng, "평균기온(℃)", "avgTa", "mean temperature", "temp"), *values],
        *rng.sample(
            [[name, *[9.5] * len(values)] for name in ("최고기온(℃)", "rain", "지점")], rng.randrange(4)
        ),
    ]
    rows = list(zip(*rng.sample(columns, len(columns)), strict=True))
    weather = vb.read_weather(save(rows, path, rng))
    assert weather.first == np.datetime64(first)
    np.testing.assert_allclose(weather.temperature, values)


@settings(examples, max_examples=300)
@given(rng=seeds)
def test_any_jumble_of_cells_is_read_or_refused_without_a_crash(path, rng):
    cells = [
        "",
        "",
        "-",
        "0",
        "1",
        "2",
        "3",
        "53",
        "2018",
        "2019",
        "2018-07-01",
        "2018-07-08",
        "2018-07",
        "1/2/18",
    ]
    cells += ["7월", "8월", "27주", "1일", "계", "경기", "말라리아", "1.5", "#", "x", "43282"]
    names = [
        "date",
        "year",
        "week",
        "month",
        "day",
        "cases",
        "temp",
        "region",
        "onset",
        "2018",
        "7월",
        "8월",
        "",
    ]
    width = rng.randint(1, 5)
    pools = [rng.sample(cells, rng.randint(1, 3)) for _ in range(width)]
    rows = [rng.choices(names, k=width), *([*map(rng.choice, pools)] for _ in range(rng.randint(0, 5)))]
    path.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    for read in (vb.read_cases, vb.read_weather):
        try:
            assert len(read(path).to_frame())
        except vb.InputError as error:
            assert str(error).startswith("table")
