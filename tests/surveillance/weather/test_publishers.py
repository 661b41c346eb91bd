"""Weather as the world publishes it: its times, places, units and climates. All numbers are made up."""

import re

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb

DAYS = pd.date_range("2018-01-01", periods=365)


def climate(mean, swing, noise=2.0):
    wander = np.random.default_rng(0).normal(0, noise, 365)
    return pd.Series((mean - swing * np.cos(np.arange(365) / 58) + wander).round(1), DAYS)


def doubts(weather):
    return " ".join(note.text for note in weather.notes if note.warning)


@pytest.mark.parametrize(
    "text",
    [
        "-BEGIN HEADER- / Dates (month/day/year): 02/29/2020 through 03/01/2020"
        " / T2M Temperature at 2 Meters (C) / -END HEADER- / YEAR,DOY,T2M / 2020,60,1 / 2020,61,3",
        "year,yday,tmax (deg c),tmin (deg c) / 2020,60,2,0 / 2020,61,5,1",
        "year,yday,tmax (deg c),tmin (deg c) / 2020.0,60.0,2,0 / 2020.0,61.0,5,1",
        "ID,DATE,ELEMENT,VALUE / X,20200229,TMAX,2 / X,20200229,TMIN,0 / X,20200229,PRCP,9"
        " / X,20200301,TMAX,5 / X,20200301,TMIN,1",
        "Time,Temperature,,,Dew Point / ,Max,Avg,Min,Avg / 2020-02-29,5,1,0,0 / 2020-03-01,9,3,1,0",
        "dt_iso,temp / 2020-02-28 15:00:00 +0000 UTC,1 / 2020-02-29 15:00:00 +0000 UTC,3",
        "date,mean_2m_air_temperature / 2020-02-29,1 / 2020-03-01,3",
        "year,day,temp / 2020,60,1 / ,61,3",
        "date,temp / 2020060,1 / 2020061,3",
        "tm,ta / 202002290000,0 / 202002291200,2 / 202003010000,2 / 202003011200,4",
        "지점,x,기온 / 9,2020022912,0 / 9,2020022924,2 / 9,2020030112,2 / 9,2020030124,4",
        "일시,기온 / 2020-02-29 00,0 / 2020-02-29 12,2 / 2020-03-01 0시,2 / 2020-03-01 12시,4",
        "timestamp,temp / 20200229T0000,0 / 20200229T1200,2 / 20200301T0000,2 / 20200301T1200,4",
        "YEAR,MO,DY,HR,T2M / 2020,2,29,0,0 / 2020,2,29,12,2 / 2020,3,1,0,2 / 2020,3,1,12,4",
        "YEAR,DOY,HR,T2M / 2020,60,0,0 / 2020,60,12,2 / 2020,61,0,2 / 2020,61,12,4",
        "date,time,temp / 2020-02-29,00:00,0 / 2020-02-29,12:00,2 / 2020-03-01,00:00,2 / 2020-03-01,12:00,4",
        "#START7777 / #  1. TM : 관측시각 (KST) / # YYMMDDHHMI STN WS TA TD / # KST ID m/s C C"
        " / 202002290000 9 1 0 -5 / 202002291200 9 1 2 -5"
        " / 202003010000 9 1 2 -5 / 202003011200 9 1 4 -5 / #7777END",
        "# YYMMDD STN TA TA / # KST ID AVG MAX / 20200229,9,1,8,= / 20200301,9,3,9,=",
        "# date,tavg,tmax / 2020-02-29,1,8 / 2020-03-01,3,9",
        "STATION,DATE,TAVG,TMAX,TMIN / X,2020-02-29,,2,0 / X,2020-03-01,,5,1",
        "date,town,temp / 2020-02-29,Aa,0 / 2020-02-29,Bb,2 / 2020-03-01,Aa,2 / 2020-03-01,Bb,4",
        "date,wmo,rain,temp / 2020-02-29,471,3,0 / 2020-02-29,472,4,2"
        " / 2020-03-01,471,5,2 / 2020-03-01,472,6,4",
        "date,lat,lon,temp / 2020-02-29,37,127,0 / 2020-02-29,38,127,2"
        " / 2020-03-01,37,127,2 / 2020-03-01,38,127,4",
        "date,평균기온,비교 / 2020-02-29,1,최고기온 / 2020-03-01,3,",
        "date,mean temperature (0.1 °C) / 2020-02-29,10 / 2020-03-01,30",
    ],
)
def test_one_series_in_many_forms(weather_in, text):
    weather = weather_in(text)
    assert (str(weather.first), weather.temperature.tolist()) == ("2020-02-29", [1, 3])


def test_places_under_any_heading_can_be_chosen(weather_in):
    text = "date,town,temp / 2020-02-29,Aa,0 / 2020-02-29,Bb,2 / 2020-03-01,Aa,2 / 2020-03-01,Bb,4"
    assert weather_in(text, stations="Bb").temperature.tolist() == [2, 4]
    wide = "date,Aa,Bb / 2020-02-29,0,2 / 2020-03-01,2,4"
    with pytest.raises(vb.InputError, match="--station all"):
        weather_in(wide)
    assert weather_in(wide, stations="all").temperature.tolist() == [1, 3]


def test_a_named_column_is_read_whatever_stands_beside_it(weather_in):
    text = "date,element,x / 2020-02-29,TMAX,1 / 2020-03-01,TMAX,3"
    assert weather_in(text, temperature_column="x").temperature.tolist() == [1, 3]


def test_a_day_that_its_year_lacks(weather_in):
    with pytest.raises(vb.InputError, match=r"row 3.*'366'"):
        weather_in("year,doy,temp / 2019,365,1 / 2019,366,3")


CLIMATES = {
    "korea": climate(12, 14),
    "desert": climate(25, 13),
    "southern": climate(18, -7),
    "tropical": climate(27, 1, 0.7),
    "tropical january": climate(27, 1, 0.7)[:31],
    "southern summer": climate(18, -7)[:60],
}


@pytest.mark.parametrize("name", CLIMATES)
def test_every_climate_in_every_unit(name):
    series = CLIMATES[name]
    assert not doubts(vb.read_weather(series))
    for written, unit in ((series * 1.8 + 32, "Fahrenheit"), ((series * 10).round(), "tenths")):
        weather = vb.read_weather(written.rename("TAVG"))
        np.testing.assert_allclose(weather.temperature, series, atol=1e-9)
        assert unit in doubts(weather)


def test_tropical_tenths_are_told_from_whole_kelvins():
    for series, written in ((CLIMATES["tropical"], 10), (CLIMATES["korea"].round(), 0)):
        weather = vb.read_weather((series * written if written else series + 273).round())
        np.testing.assert_allclose(weather.temperature, series, atol=0.16)


def test_a_station_that_read_every_three_hours_before_it_read_hourly():
    hours = pd.date_range("2018-07-01", periods=24 * 6, freq="h")
    series = pd.Series(hours.day + 20.0, hours)[(hours.day > 2) | (hours.hour % 3 == 0)]
    assert vb.read_weather(series[:-12]).temperature.tolist() == [21, 22, 23, 24, 25]


def test_columns_with_one_heading_are_chosen_by_number(weather_in):
    text = "date,temp,temp / 2020-02-29,1,8 / 2020-03-01,3,8"
    with pytest.raises(vb.InputError, match=r"columns 2, 3 apart.*--temperature-column\.$"):
        weather_in(text)
    assert weather_in(text, temperature_column=2).temperature.tolist() == [1, 3]


def test_a_winter_in_tenths_is_known_by_its_leaps():
    series = climate(0, 0, 1.8)[:40].clip(-4.4, 4.4)
    np.testing.assert_allclose(vb.read_weather((series * 10).round()).temperature, series)


def test_a_desert_s_afternoons_are_possible_in_either_unit():
    mean = CLIMATES["desert"][170:200]
    table = pd.DataFrame({"tmin": mean - 8, "tmax": mean + 8})
    for written in (table, table * 1.8 + 32):
        np.testing.assert_allclose(vb.read_weather(written).temperature, mean, atol=1e-9)


def test_impossible_values_name_a_unit_that_fits(weather_in):
    text = "date,temp / 2018-01-01,-99 / 2018-01-02,-120 / 2018-01-03,-75"
    with pytest.raises(vb.InputError, match="tenths of a degree") as caught:
        weather_in(text)
    unit = re.search(r"--temperature-unit (\w+)", str(caught.value))[1]
    assert weather_in(text, unit=unit).temperature.tolist() == [-9.9, -12, -7.5]
