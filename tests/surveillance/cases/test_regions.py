"""Every region of a table from one reading."""

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes.surveillance.cases.regions import read_regions


def counts_of(regions):
    return {region.name: np.nan_to_num(region.cases.counts, nan=-1).tolist() for region in regions}


def test_blank_and_absent_years_stay_missing_on_shared_periods(saved):
    path = saved("year,region,cases / 2017,a,1 / 2018,a, / 2019,a,3 / 2018,b,0 / 2018,Total,9")
    regions = read_regions(path)
    assert counts_of(regions) == {"a": [1, -1, 3], "b": [-1, 0, -1]}
    assert [region.cases.blank.astype(str).tolist() for region in regions] == [["2018-01-01"], []]
    assert vb.read_cases(path, **regions[1].cases.options).counts.tolist() == [0]


def test_regions_within_a_named_one(inputs):
    regions = read_regions(inputs / "province_subtotal_row.csv", regions="경기", until="2020-12-31")
    assert counts_of(regions) == {
        "경기 과천시": [3, 14],
        "경기 파주시": [6, 20],
        "경기 수원시 권선구": [20, 12],
        "경기 용인시 처인구": [16, 3],
    }


@pytest.mark.parametrize(
    "text",
    [
        "date,Paju,Gimpo,Total / 2018-07-01,1,0,1 / 2018-07-08,2,1,3",
        "date,sex,region,cases / 2018-07-01,m,Paju,1 / 2018-07-01,f,Paju,0 / 2018-07-01,m,Gimpo,0"
        " / 2018-07-08,m,Paju,1 / 2018-07-08,f,Paju,1 / 2018-07-08,m,Gimpo,1",
        "id,onset,region / 1,2018-07-01,Paju / 2,2018-07-09,Paju / 3,2018-07-09,파주 / 4,2018-07-14,Gimpo",
    ],
)
def test_regions_as_columns_with_sexes_or_in_a_line_list(saved, text):
    assert list(counts_of(read_regions(saved(text))).values()) == [[1, 2], [0, 1]]
    assert vb.read_cases(saved(text)).regions_in_file == 2


def test_an_undivided_table(saved):
    path = saved("year,cases / 2018,1 / 2019,2")
    assert vb.read_cases(path).regions_in_file == 1
    with pytest.raises(vb.InputError, match="not divided by region"):
        read_regions(path)


def test_real_provinces(real_data):
    regions = read_regions(real_data / "korea/provinces_2007_2012.csv")
    totals = {region.name: region.cases.counts.sum() for region in regions}
    assert totals == {"Gyeonggi": 3565, "Incheon": 1330, "Gangwon": 677}


def test_real_districts_sum_to_the_national_count_once_sejong_is_counted_once(real_data):
    path = real_data / "korea/districts_2001_2018.csv"
    table = pd.read_csv(path, encoding="cp949").drop(columns="Region_Code").to_numpy()
    rows = {f"{province} {name}": counts for province, name, *counts in table.tolist() if name != "세종"}
    assert counts_of(read_regions(path)) == rows
    national = vb.read_cases(real_data / "exports/kdca_monthly_2001_2023.csv")
    assert vb.read_cases(path).counts[-3:].tolist() == [
        national.select(y).counts.sum() for y in (2016, 2017, 2018)
    ]
    assert vb.read_cases(path, regions="경기").counts[-1] == 325


def test_real_chinese_provinces(real_data):
    regions = read_regions(real_data / "china/vivax_monthly_province_2004_2020.csv", absent_is="zero")
    assert len(regions) == 31
    assert [regions[0].cases.select(year).counts.sum() for year in (2006, 2012)] == [29_667, 40]
