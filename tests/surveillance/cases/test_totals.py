"""Totals are never added to their parts, and names are not taken for headings. All numbers are made up."""

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes.surveillance.cases.regions import read_regions

YEARS = list(range(2016, 2024))
DISTRICTS = {
    "서울": ["중구", "강서구", "종로구"],
    "대구": ["중구", "수성구", "군위군"],
    "경기": ["파주시", "광주시", "용인시 처인구", "용인시 수지구", "고양시 덕양구", "고양시 일산동구"],
    "강원": ["철원군", "고성군", "원주시"],
}


# Under seed 492 one subtotal comes, by chance, within 5% of the sum of two others.
@pytest.fixture(params=[*range(50), 492])
def rng(request):
    return np.random.default_rng(request.param)


def warned(cases):
    return " ".join(note.text for note in cases.notes if note.warning and note.kind != "single-season")


def district_table(rng):
    """Rows of province, district and counts, with totals at some levels; and each district's counts."""
    counts = {(p, d): rng.poisson(rng.uniform(2, 40), 8) for p in DISTRICTS for d in DISTRICTS[p]}
    total_label = rng.choice(["none", "", "소계", "계", "same"])
    totals_first = rng.random() < 0.5
    rows = []
    for province, names in DISTRICTS.items():
        block = [[province, name, *counts[province, name]] for name in names]
        if province == "경기" and rng.random() < 0.5:
            block.insert(2, ["경기", "용인시", *(counts["경기", names[2]] + counts["경기", names[3]])])
        total = [
            [
                province,
                province if total_label == "same" else total_label,
                *sum(counts[province, n] for n in names),
            ]
        ]
        if total_label != "none":
            block = total + block if totals_first else block + total
        rows.append(block)
    if rng.random() < 0.5 and (total_label or totals_first):
        rows = [[block[0], *(["", *row[1:]] for row in block[1:])] for block in rows]
    rows = [row for block in rows for row in block]
    if rng.random() < 0.5:
        rows.insert(0, ["전국", rng.choice(["", "소계", "전국"]), *sum(counts.values())])
    headings = [["", ""], ["시도", "시군구"], ["시도", ""], ["구분", "구분2"]][rng.integers(4)]
    return pd.DataFrame(rows, columns=[*headings, *YEARS]), counts


def test_district_tables(rng):
    table, counts = district_table(rng)
    for name, start in [
        (None, ""),
        ("all", ""),
        ("Gyeonggi", "경기"),
        ("용인", "경기 용인"),
        ("대구 중구",) * 2,
    ]:
        cases = vb.read_cases(table, regions=name or ())
        wanted = sum(series for place, series in counts.items() if " ".join(place).startswith(start))
        assert (cases.counts.tolist(), warned(cases)) == (wanted.tolist(), "")
    regions = {region.labels: region.cases.counts.tolist() for region in read_regions(table)}
    assert regions == {place: series.tolist() for place, series in counts.items()}


def test_nested_totals_under_any_names(rng):
    shuffled = rng.random() < 0.3
    periods = 40 if shuffled else rng.integers(6, 30)
    totals_first = rng.random() < 0.5
    leaves = []

    def rows(depth):
        if not depth:
            leaves.append(rng.poisson(rng.uniform(5, 60), periods))
            return [leaves[-1]], leaves[-1]
        parts = [rows(depth - 1) for _ in range(rng.integers(2, 4))]
        below = [row for part in parts for row in part[0]]
        total = sum(part[1] for part in parts)
        return ([total, *below] if totals_first else [*below, total]), total

    series_list, total = rows(rng.integers(1, 4))
    if len(series_list) > 4 and len(leaves) < len(series_list) - 1 and rng.random() < 0.5:
        series_list = [row for row in series_list if row is not total]
    else:
        total[rng.integers(periods)] += rng.integers(-2, 3)
    names = [f"place {number}x" for number in rng.permutation(len(series_list))]
    table = pd.DataFrame(
        dict(zip(names, series_list, strict=True)), pd.date_range("2018-01-07", periods=periods, freq="7D")
    )
    table = table.sort_index(axis=1) if shuffled else table
    table = table.rename_axis(index="date", columns="location").stack().rename("cases").reset_index()
    options = {}
    try:
        cases = vb.read_cases(table)
    except vb.InputError as question:
        assert "give --region all" in str(question)
        assert not any(row is total for row in series_list)
        options = {"regions": "all"}
        cases = vb.read_cases(table, **options)
    assert cases.counts.tolist() == total.tolist()
    regions = read_regions(table, **options)
    assert sorted(each.cases.counts.tolist() for each in regions) == sorted(x.tolist() for x in leaves)


def test_separate_places_are_not_taken_for_totals(rng):
    means = rng.lognormal(0, 1.5, (rng.integers(3, 120), 1)) * rng.uniform(0.5, 2, rng.integers(2, 20))
    counts = rng.poisson(means)
    table = pd.DataFrame(counts, columns=range(2001, 2001 + counts.shape[1]))
    table.insert(0, "district", [f"place {number}x" for number in range(len(counts))])
    assert vb.read_cases(table, regions="all").counts.tolist() == counts.sum(axis=0).tolist()


@pytest.mark.parametrize(
    ("text", "regions", "counts"),
    [
        ("지역,2018,2019 / a,1,2 / b,2,5 / 소계,3,7 / c,4,1 / d,1,1 / 소계,5,2", (), [8, 9]),
        ("지역,2018,2019 / a,1,2 / b,2,5 / 소계,3,7 / c,4,1 / 합계,7,8", (), [7, 8]),
        ("지역,2018,2019 / a,11,20 / b,22,15 / 소계,33,35 / c,4,1", (), [37, 36]),
        ("지역,2018,2019 / 서울,3,7 / 중구,1,2 / 종로구,2,5 / 부산,5,2 / 중구,4,1 / 서구,1,1", (), [8, 9]),
        (
            "지역,2018,2019 / 서울,3,7 / 중구,1,2 / 종로구,2,5 / 부산,5,2 / 중구,4,1 / 서구,1,1",
            "부산 중구",
            [4, 1],
        ),
        (
            "지역,2018,2019,2020 / 경기,33,41,52 / 파주시,20,30,40 / 수원시,13,11,12 / 인천,9,2,1",
            (),
            [42, 43, 53],
        ),
        (
            "지역,2018,2019 / 경기도 소계,3,7 / 경기도 파주시,1,2 / 경기도 수원시,2,5 / 인천 중구,1,1",
            (),
            [4, 8],
        ),
        ("시군구,시도,2018,2019 / 파주시,경기,1,2 / 김포시,경기,2,5 / 강화군,인천,4,1", "경기", [3, 7]),
        (
            "시도,시군구,2018,2019 / 경기,부천시,0,9 / 경기,부천시 소사구,4,0 / 경기,부천시 오정구,3,0",
            (),
            [7, 9],
        ),
        (
            "시도,시군구,2018,2019 / 경기,부천시,,9 / 경기,부천시 소사구,4, / 경기,부천시 오정구,3,",
            "부천",
            None,
        ),
        (
            "시도,시,구,2018,2019 / 경기,용인시,소계,3,7 / ,,처인구,1,2 / ,,기흥구,2,5 / ,파주시,,4,1",
            (),
            [7, 8],
        ),
        ("시도,시,구,2018,2019 / 경기,용인시,처인구,1,2 / ,,기흥구,2,5 / ,파주시,,4,1", "파주", [4, 1]),
        ("Zone,Woreda,2018,2019 / N,Total,3,7 / N,a,1,2 / N,b,2,5 / S,c,4,1 / S,d,1,1", "all", [8, 9]),
        ("Zone,Woreda,2018,2019 / N,a,1,2 / N,b,2,5 / S,c,4,1 / S,d,1,1", "S", [5, 2]),
        ("province,district,2018,2019 / N,Total,3,7 / N,a,1,2 / N,b,2,5 / S,Total,5,2 / S,c,5,2", (), [8, 9]),
        ("province,LGA,2018,2019 / N,N,3,7 / N,a,1,2 / N,b,2,5 / S,c,4,1 / S,d,1,1", (), [8, 9]),
        (
            "code,location,location_name,2018,2019 / 1,US,Nation,31,47 / 2,01,a,11,22 / 3,02,b,20,25",
            (),
            [31, 47],
        ),
        ("시도,시군구,2018,2019 / 경기,파주시,1,2 / ,김포시,2,5 / 경기계,,3,7 / 인천,중구,1,1", (), [4, 8]),
        ("지역,2018,2019 / 경기,, / 파주시,1,2 / 수원시,2,5 / 인천,, / 중구,1,1", "경기", [3, 7]),
        ("시군구,2018,2019 / 수원시,1,1 / 장안구,1,0 / 권선구,0,1 / 파주시,2,6", (), [3, 7]),
        ("region,2018,2019 / a,1,2 / b,2,5 / North total,3,7 / c,1,1 / South total,1,1", (), [4, 8]),
        ("year,fips,cases / 2018,414,1 / 2018,415,2 / 2019,414,2 / 2019,415,5", "all", [3, 7]),
        ("year,Mean Chey,Alpha / 2018,1,2 / 2019,2,5", ["Mean Chey", "Alpha"], [3, 7]),
        ("year,처인구,기흥구,인구 / 2018,1,2,90000 / 2019,2,5,91000", (), [3, 7]),
        ("year,용인시처인구,용인시기흥구,파주시 / 2018,1,2,9 / 2019,2,5,9", "용인", [3, 7]),
        ("region,2018,2019 / Cheoin-gu,1,2 / Yongin-si Suji-gu,2,5", "Yongin", [2, 5]),
        (
            "region,2018,2019 / Death Valley,1,2 / Mean Chey,2,5 / Malaria Clinic,1,1 / Average,1,3",
            (),
            [4, 8],
        ),
        ("지역,2018,2019 / 율곡면,1,2 / 은율군,2,5 / 강수리,1,1 / 발생률(%),0.5,0.1", (), [4, 8]),
        ("site,2018,2019 / Kovalevo,1,2 / Typhoon Bay,2,5", "all", [3, 7]),
        ("병명,2018,2019 / 말라리아,9,9 / 3일열 말라리아,3,7 / 4일열 말라리아,1,1", (), [3, 7]),
        (
            "type,2018,2019 / Benign tertian,3,7 / Malignant tertian,1,1 / Subtertian,1,1 / Quartan,1,1",
            (),
            [3, 7],
        ),
        ("year,Pf,Pv,Mixed (Pf+Pv),Total / 2018,1,3,1,5 / 2019,1,7,0,8", (), [3, 7]),
        ("year,疟疾,间日疟,三日疟 / 2018,9,3,1 / 2019,9,7,0", (), [3, 7]),
        ("year,cases,event / 2018,3,dengue outbreak / 2019,7, / 2020,1,", (), [3, 7, 1]),
        ("year,cases,, / 2018,3,, / 2019,7,1.5,x", (), [3, 7]),
        ("region,2018,2019 / North,2,5 / of which: Alpha,1,1 / South,1,2", (), [3, 7]),
        ("region,2018,2019 / 合計,3,7 / a,1,2 / b,1,5", (), [3, 7]),
        (
            "권역,시도,2018,2019 / 수도권,소계,1,2 / ,경기,1,2 / 충청권,소계,2,5 / ,대전,2,1 / ,충남,0,4",
            (),
            [3, 7],
        ),
        ("시군구,2018,2019 / 수원시,1,1 / 파주시,2,6 / 수원 장안구,1,0 / 수원시(팔달구),0,1", (), [3, 7]),
        ("시군구,2018,2019 / 수원시(장안구),1,2 / 수원시_팔달구,2,5 / 파주시,2,6", "수원", [3, 7]),
        ("Unnamed: 0,Unnamed: 1,2018,2019 / 인천,서구,3,7 / 대전,서구,1,1", "인천 서구", [3, 7]),
        (",시도,2018,2019 / 1,경기,1,2 / 2,인천,2,4 / 3,강원,0,1", (), [3, 7]),
        ("district,2018,2019 / Deathridge,1,2 / Alpha,2,5", (), [3, 7]),
        ("type,2018,2019 / Malaria,9,9 / B51,3,7", (), [3, 7]),
        ("year,Total,vivax (non-falciparum) / 2018,9,3 / 2019,9,7", (), [3, 7]),
        ("X,year,Paju,Gimpo / 1,2018,1,2 / 2,2019,2,5 / 3,2020,1,0", "all", [3, 7, 1]),
        ("2021,2020,2019,2018,시도 / 0,1,2,1,경기 / 1,0,5,2,인천", (), [3, 7, 1, 1]),
        ("year,,version / 2018,3,2 / 2019,7,2", (), [3, 7]),
        ("year,admitted,flag / 2018,3,0 / 2019,7,0", (), [3, 7]),
    ],
)
def test_tables_of_the_same_kinds(cases_in, text, regions, counts):
    options = {} if counts else {"blank_is": "zero"}
    assert cases_in(text, regions=regions, **options).counts.tolist() == (counts or [7, 9])


@pytest.mark.parametrize("beside", ["item,rate", "disease,dengue", "구분,평균"])
def test_a_named_column_is_read_whatever_stands_beside_it(cases_in, beside):
    heading, label = beside.split(",")
    cases = cases_in(f"year,{heading},x / 2018,{label},3 / 2019,{label},7", cases_column="x")
    assert cases.counts.tolist() == [3, 7]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("연도,계,7월,8월 / 2018,{},3,4 / 2019,2,1,1", "row 2 states 10 where 7 were read"),
        ("구분,2018,,,2019,, / ,계,7월,8월,계,7월,8월 / 말라리아,{},3,4,2,1,1", "row 3 states 10 where 7"),
        ("month,cases / 2018-07,3 / 2018-08,4 / Total,{}", "row 4 states 10 where 7"),
        ("연도,월,N / 2018,7,3 / ,8,4 / ,소계,{} / 2019,7,1 / ,8,1 / ,소계,2", "row 4 states 10"),
        ("region,2018,2019 / 전국,{},1 / 경기,3,1 / 인천,4,1", "'전국' has 11 cases and its parts 9"),
    ],
)
def test_stated_totals_are_checked(cases_in, text, warning):
    assert warning in warned(cases_in(text.format(10)))
    assert "total" not in warned(cases_in(text.format(7).replace("전국,7,1", "전국,7,2")))


def test_a_place_larger_than_all_the_others_is_summed_with_a_warning(cases_in):
    cases = cases_in("region,2017,2018,2019 / XX,150,170,166 / a,20,30,21 / b,22,31,35")
    assert cases.counts.tolist() == [192, 231, 222]
    assert "give --region 'XX'" in warned(cases)


def test_a_total_that_stops_before_its_parts_says_so(cases_in):
    cases = cases_in("year,region,N / 2018,전국,3 / 2018,경기,3 / 2019,전국,7 / 2019,경기,7 / 2020,경기,1")
    assert cases.counts.tolist() == [3, 7]
    assert any("has rows only from 2018-01-01 to 2019-01-01" in note.text for note in cases.notes)


def test_a_total_and_its_part_cannot_both_be_named(cases_in):
    with pytest.raises(vb.InputError, match="'XX' is the total of the others"):
        cases_in("region,2018,2019 / XX,33,41 / a,20,30 / b,13,11", regions=["XX", "a"])
