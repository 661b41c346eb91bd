"""Every real file gives the reading that its publisher's own figures confirm."""

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb


def kinds(series, warning):
    return {note.kind for note in series.notes if note.warning == warning}


def test_open_weekly_cases(real_data):
    cases = vb.read_cases(real_data / "korea/malaria_kdca.csv")
    totals = pd.Series(cases.counts).groupby(cases.periods.year).sum()
    assert totals.tolist() == [344, 502, 581, 543, 396, 446, 441, 323, 256, 348, 638]
    assert str(cases.periods.first) == "2012-12-30"
    assert "CC BY 4.0" in cases.credit
    assert not kinds(cases, warning=True)


def test_open_temperatures(real_data):
    path = real_data / "korea/temperature_daily.csv"
    weather = vb.read_weather(path)
    np.testing.assert_allclose(weather.temperature, pd.read_csv(path)["temp"])
    assert "CC BY 4.0" in weather.credit
    assert not weather.notes


def test_mosquito_index_is_not_taken_for_cases(real_data):
    with pytest.raises(vb.InputError, match=r"mosquito_index.* is known to hold counts"):
        vb.read_cases(real_data / "korea/mosquito_index_2013_2025.csv")


def test_kdca_months(real_data):
    cases = vb.read_cases(real_data / "exports/kdca_monthly_2001_2023.csv")
    assert (cases.periods.unit, len(cases.periods), cases.counts[6]) == ("month", 276, 681)
    assert cases.select(2023).counts.sum() == 747
    assert not kinds(cases, warning=True)


def test_kosis_malaria_among_all_diseases(real_data):
    cases = vb.read_cases(real_data / "exports/kosis_all_diseases_2024.csv")
    assert (str(cases.periods.first), cases.counts.size) == ("2024-01-01", 12)
    assert (cases.counts.sum(), cases.counts[6]) == (713, 185)
    assert kinds(cases, warning=True) == {"single-season"}


def test_kdca_without_header_says_what_to_export(real_data):
    with pytest.raises(vb.InputError, match=r"no dates or column names.*Export malaria by week or month"):
        vb.read_cases(real_data / "exports/kdca_no_header_2023.csv")


def test_kma_century_with_old_gaps(real_data):
    weather = vb.read_weather(real_data / "exports/kma_temperature_seoul.csv")
    assert weather.on(np.array(["2018-08-01"], dtype="datetime64[D]")) == [33.6]
    assert np.isnan(weather.on(np.array(["1952-01-01"], dtype="datetime64[D]")))
    assert not kinds(weather, warning=True)


def test_kma_asos_takes_the_mean(real_data):
    path = real_data / "exports/kma_asos_seoul_2011_2020.csv"
    weather = vb.read_weather(path)
    assert weather.temperature.size == 3426
    np.testing.assert_allclose(weather.temperature, pd.read_csv(path, encoding="cp949")["평균기온(°C)"])


def test_kma_api_fills_four_days(real_data):
    path = real_data / "exports/kma_api_paju_2017.csv"
    weather = vb.read_weather(path)
    np.testing.assert_allclose(weather.temperature, pd.read_csv(path)["avgTa"].interpolate())
    assert weather.temperature.size == 365
    assert ["filled 4 missing days" in note.text for note in weather.notes] == [True]
