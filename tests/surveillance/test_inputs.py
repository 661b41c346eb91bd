"""Files that once went wrong, through ``data check``. Advice is tested by following it."""

import json
import re
import shlex

import numpy as np
import pytest

import vivax_bayes as vb

ADVICE = re.compile(r"give ((?:--[a-z-]+ (?:'[^']*'|[\w-]+) ?)+)")


@pytest.fixture
def check(command, inputs):
    """The yearly totals, or None if the file is refused, and the error or the warnings."""

    def run(name, *flags):
        status, out, err = command("data", "check", inputs / name, "--json", *flags)
        if status:
            return None, " ".join(err.split())
        report = json.loads(out)
        warnings = " ".join(note["text"] for note in report["notes"] if note["warning"])
        return [year["cases"] for year in report["years"] if year["cases"]], warnings

    return run


@pytest.mark.parametrize(
    ("line", "totals"),
    [
        ("hub_national_row.csv", [704]),
        ("cheoin_gu_read_as_population.csv", [44, 52, 46, 51, 42]),
        ("cheoin_gu_read_as_population.csv --region 용인", [32, 33, 24, 24, 18]),
        ("tertian_is_vivax.csv", [228]),
        ("districts_of_a_province.csv --region 경기", [57, 119, 84, 101, 71]),
        ("province_subtotal_row.csv --region 경기", [45, 49, 38, 47, 49]),
        ("military_grade_column.csv", [49, 90, 90, 44, 37]),
        ("military_grade_column.csv --cases-column 현황", [49, 90, 90, 44, 37]),
        ("cases_beside_temperature.csv", [271]),
        ("subtotal_without_parts.csv", [42, 43, 59, 51, 55]),
    ],
)
def test_yearly_totals(check, line, totals):
    assert check(*line.split())[0] == totals


@pytest.mark.parametrize(
    ("line", "total"),
    [
        ("districts_unknown_heading.csv", 377),
        ("dhis2_blanks_no_zeros.csv", 111),
        ("dhis2_blanks_no_zeros.csv --absent-is zero", 111),
        ("dhis2_blanks_no_zeros.csv --blank-is zero", 111),
        ("dash_and_zero_mixed.csv --region 경기 --region 인천", 127),
        ("one_misspelt_region.csv", 497),
        ("linelist_ends_midweek.csv", 1279),
    ],
)
def test_the_flags_that_a_message_names_fix_the_reading(check, line, total):
    before, message = check(*line.split())
    flags = shlex.split(ADVICE.search(message)[1])
    after, message = check(*line.split(), *flags)
    assert sum(before or []) != total == sum(after)
    assert not ADVICE.search(message)


@pytest.mark.parametrize(
    ("text", "flags", "total"),
    [
        ("date,imported,domestic / 2018-07-01,1,4 / 2018-07-08,2,0", "", 7),
        ("region,2018,2019 / 경기,5,6 / 인천,1,3 / 검역소,1,0", "", 16),
        ("region,2017,2018,2019 / XX,50,70,66 / a,20,30,21 / b,22,31,35", "", 186),
        ("region,2017,2018,2019 / KR,3,1,2 / 11,1,1,1 / 41,2,0,1", "", 6),
        ("year,temp,positives / 2018,12.5,3 / 2019,13,7", "", 10),
        ("시군구,2018,2019 / 파주시,5,6 / 수원시,1,3", "--region 경기", 15),
        ("date,item,value / 2018-07-01,deaths,1 / 2018-07-08,deaths,2", "", 3),
        ("date,cases / 2018-07-01,1 / 2018-07-08, / 2018-07-15,4 / 2018-07-22,", "", 5),
        ("date,A,B / 2018-07-01,-,0 / 2018-07-08,3,-", "--region all", 3),
        ("date,temp,admitted / 2018-07-01,,3 / 2018-07-08,,5", "", 8),
        ("region,2017,2018,2019 / Brasil,3,2,2 / a,1,1,1 / b,2,0,1", "", 7),
        (
            "x,2017,2018,2019 / M,50,70,61 / F,20,31,22 / young,30,41,40 / old,40,60,43",
            "--region all",
            254,
        ),
        ("type,2018,2019 / Malaria,9,9 / B.T.,3,7 / falciparum,6,2", "", 10),
    ],
)
def test_advice_for_other_tables(check, saved, text, flags, total):
    advised = ADVICE.search(check(saved(text), *flags.split())[1])[1]
    kept = [] if "--region" in advised else flags.split()
    assert sum(check(saved(text), *kept, *shlex.split(advised))[0]) == total


def test_weeks_to_come_written_as_zero_are_ended_as_the_warning_says(check, inputs):
    assert "--until 2023-07-15" in check("future_weeks_as_zero.csv")[1]
    assert check("future_weeks_as_zero.csv", "--until", "2023-07-15") == ([518, 514, 253], "")
    cases = vb.read_cases(inputs / "future_weeks_as_zero.csv", until="2023-07-15")
    assert (str(cases.periods.ends[-1]), cases.counts[-1]) == ("2023-07-15", 38)


def test_a_line_list_that_ends_on_a_tuesday(check):
    totals, warning = check("linelist_ends_midweek.csv")
    assert sum(totals) == 1279 - 20
    assert "3 days into its last week, from 2023-07-09, which is incomplete" in warning


def test_messages_name_the_fault(check):
    message = check("one_misspelt_region.csv")[1]
    assert "If 'Pajoo' is 'Paju'" in message
    assert "--line-list" not in message
    assert "is a Stata file" in check("stata_file.dta")[1]
    assert "'US' has 704 cases and its parts 703" in check("hub_national_row.csv")[1]


@pytest.mark.parametrize(
    ("name", "days", "first", "mean"),
    [
        ("unnamed_columns.csv", 28, [14.3], 16.88),
        ("power_year_doy.csv", 31, [26.6], 25.8),
        ("hourly_yyyymmddhh.csv", 3, [26.6, 23.4, 24.2], 24.7),
        ("kma_hub_daily.txt", 20, [20.7], 22.0),
        ("ghcn_tenths.csv", 365, [-0.6], 11.5),
        ("southern_weather.csv", 1797, [24.3], 18.9),
    ],
)
def test_weather(command, inputs, name, days, first, mean):
    report = json.loads(command("data", "check", inputs / name, "--json")[1])
    assert (report["kind"], report["periods"]) == ("weather", days)
    assert any(note["warning"] for note in report["notes"]) == ("tenths" in name)
    weather = vb.read_weather(inputs / name)
    np.testing.assert_allclose(weather.temperature[: len(first)], first)
    assert weather.temperature.mean() == pytest.approx(mean, abs=0.05)
    assert weather.interpolated.astype(str).tolist() == ["2019-07-10"] * ("hub" in name)
