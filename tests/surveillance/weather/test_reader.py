"""Weather tables: columns, units, stations and gaps. All numbers are made up."""

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb

DAYS = pd.date_range("2018-01-01", periods=365)
YEAR = pd.Series((12 - 14 * np.cos(np.arange(365) / 58)).round(1), DAYS)


def notes(weather, warning=False):
    return {note.kind: note.text for note in weather.notes if note.warning == warning}


@pytest.mark.parametrize(
    "text",
    [
        "일시,최저기온(℃),평균기온(℃),평균 지면온도(°C) / 2018-03-01,-5,-.5,1 / 2018-03-02,-5,2.125,1",
        "Datum;Temperatur / 01.03.2018;−0,5 / 02.03.2018;2,125",
        "lat,lon / 37.5,127 /  / time,temperature_2m_mean (°C) / 2018-03-01,-0.5 / 2018-03-02,2.125",
        "YEAR,MO,DY,T2M,RH2M / 2018,3,1,-0.5,60 / 2018,3,2,2.125,70",
        "date,tmin,tmax / 2018-03-01,-3,2 / 2018-03-02,0,4.25",
        "date,기온,,강수량 / ,최고기온,평균기온, / 2018-03-01,9,-0.5,0 / 2018-03-02,9,2.125,0",
        "tm,ta / 2018-03-01 00:00,-2 / 2018-03-01 12:00,1 / 2018-03-02 00:00,2 / 2018-03-02 12:00,2.25",
        "2018년 평균기온 / 일,2월,3월 / 1일,,-0.5 / 2일,,2.125 / 30일,, / 평균,,0.8",
        "date,기온(최저),기온(평균) / 2018-03-01,-9,-0.5 / 2018-03-02,-9,2.125",
        "date,item,value / 2018-03-01,TMAX,9 / 2018-03-01,TAVG,-0.5 / 2018-03-02,TAVG,2.125",
        "date,Seoul,Paju / 2018-03-01,0,-1 / 2018-03-02,2,2.25",
    ],
)
def test_one_series_in_many_forms(weather_in, text):
    weather = weather_in(text, date_order="dmy")
    assert (str(weather.first), weather.temperature.tolist()) == ("2018-03-01", [-0.5, 2.125])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,tmax / 2018-03-01,5 / 2018-03-02,6", "--temperature-column"),
        ("date,cases / 2018-03-01,5 / 2018-03-02,6", "--temperature-column"),
        ("date,a,b / 2018-03-01,5,6 / 2018-03-02,6,7", "'a', 'b' could each be"),
        ("date,temp / 2018-03-01,5 / 2018-03-02,156", "row 3.*'156' cannot be"),
        ("date,temp (°C) / 2018-07-01,75 / 2018-07-02,80", "--temperature-unit F"),
        ("date,temp / 2018-03-01,5 / 2018-03-01,6", "row 3.*conflicting duplicate"),
        ("date,temp / 2018-03-01,5,5 / 2018-03-02,6,1", "row 2.*more cells"),
        ("month,temp / 2018-03,5 / 2018-04,11", "Export daily"),
        ("date,temp / 2018-03-01,5 / 2018-04-01,11", "Export daily"),
        ("date,temp / 2018-03-01, / 2018-03-02,", "is blank"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_by_name(weather_in, text, message):
    with pytest.raises(vb.InputError, match=f"^table.csv.*{message}"):
        weather_in(text)


@pytest.mark.parametrize(
    ("series", "name"),
    [
        (YEAR * 1.8 + 32, "Fahrenheit"),
        (YEAR + 273.15, "Kelvin"),
        ((YEAR * 1.8 + 32).rename("temp_f"), "heading"),
    ],
)
def test_other_units_are_converted_with_a_warning(series, name):
    with pytest.warns(vb.VivaxWarning, match=name):
        np.testing.assert_allclose(vb.read_weather(series).temperature, YEAR, atol=1e-9)


def test_a_winter_in_fahrenheit_is_doubted_until_the_unit_is_given():
    winter = YEAR[:40] * 1.8 + 32
    assert "Fahrenheit" in notes(vb.read_weather(winter), warning=True)["unit"]
    weather = vb.read_weather(winter, unit="F")
    np.testing.assert_allclose(weather.temperature, YEAR[:40], atol=1e-9)
    assert not notes(weather, warning=True)


def test_short_gaps_are_filled_and_long_ones_left_without_a_warning():
    series = YEAR.copy()
    series["2018-03-01":"2018-03-07"] = np.nan
    series["2018-04-01"] = -999
    expected = series.replace(-999, np.nan).interpolate()
    expected["2018-06-01":"2018-06-08"] = np.nan
    weather = vb.read_weather(series[expected.notna()])
    np.testing.assert_allclose(weather.temperature, expected)
    assert "8 missing days" in notes(weather)["filled"]
    assert "2018-03-01 to 2018-03-07, 2018-04-01" in notes(weather)["filled"]
    assert "2018-06-01 to 2018-06-08" in notes(weather)["gap"]
    assert not notes(weather, warning=True)


def station(number, name, series):
    return pd.DataFrame({"지점": number, "지점명": name, "일시": series.index, "평균기온": series.to_numpy()})


def test_stations_are_averaged_or_chosen():
    both = pd.concat([station(108, "서울", YEAR), station(99, "파주", YEAR - 2)])
    np.testing.assert_allclose(vb.read_weather(both).temperature, YEAR - 1, atol=1e-9)
    for name in ("99", "파주", "Paju"):
        np.testing.assert_allclose(vb.read_weather(both, stations=name).temperature, YEAR - 2, atol=1e-9)
    with pytest.raises(vb.InputError, match="no station '철원'"):
        vb.read_weather(both, stations="철원")


def test_files_of_one_station_are_joined_before_stations_are_averaged():
    parts = [
        station(108, "서울", YEAR[:200]),
        station(99, "파주", YEAR - 2),
        station(108, "서울", YEAR[150:]),
    ]
    np.testing.assert_allclose(vb.read_weather(parts).temperature, YEAR - 1, atol=1e-9)
    with pytest.raises(vb.InputError, match="서울 has a conflicting duplicate on 2018-01-01"):
        vb.read_weather([station(108, "서울", YEAR), station(108, "서울", YEAR + 1)])


def test_files_without_station_names():
    np.testing.assert_allclose(vb.read_weather([YEAR[200:], YEAR[:200]]).temperature, YEAR)
    weather = vb.read_weather([vb.read_weather(YEAR), YEAR + 2])
    np.testing.assert_allclose(weather.temperature, YEAR + 1, atol=1e-9)
    assert "stations" in notes(weather)
    assert vb.read_weather(weather) is weather
