"""Populations and boundaries, which are matched to the places by name."""

import numpy as np
import pytest

import vivax_bayes as vb
from tests.regional.made_up import squares
from vivax_bayes.regional.places import NameFinder
from vivax_bayes.regional.populations import read_populations
from vivax_bayes.regional.shapes import read_shapes

NAMES = ["경기 파주시", "경기 고양시 덕양구", "서울 중구", "인천 중구"]


@pytest.mark.parametrize(
    ("labels", "found"),
    [
        (["경기도 파주시"], "경기 파주시"),
        (["Paju"], "경기 파주시"),
        (["고양시덕양구"], "경기 고양시 덕양구"),
        (["인천광역시", "중구"], "인천 중구"),
        (["Anhui", "Suzhou"], "Anhui Suzhou"),
        (["중구"], None),
        (["부산 중구"], None),
    ],
)
def test_a_place_is_found_under_other_spellings_and_never_guessed(labels, found):
    assert NameFinder([*NAMES, "Anhui Suzhou"]).find(labels) == found


@pytest.mark.parametrize(
    "text",
    [
        "region,population\n경기 파주시,500000\n인천 중구,150000\n",
        '행정구역,총인구수,남자 인구수\n경기도 파주시 (4148000000),"500,000",9\n'
        '인천광역시 중구 (2811000000),"150,000",9\n',
        "시도,시군구,2023,2022\n경기,파주시,500000,1\n인천,중구,150000,1\n",
        "region,year,population\n경기 파주시,2023,500000\n경기 파주시,2022,1\n인천 중구,2023,150000\n",
    ],
)
def test_populations_are_the_latest_and_unknown_where_absent(text, tmp_path):
    (tmp_path / "people.csv").write_text(text, "cp949")
    with pytest.warns(vb.VivaxWarning, match="no population for .*서울 중구"):
        people = read_populations(tmp_path / "people.csv", NAMES)
    assert people == pytest.approx([500_000, np.nan, np.nan, 150_000], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("region,population\n", "empty"),
        ("region,population\nAtlantis,5\n", "names none"),
        ("region,men,women\n파주시,5,6\n", "no one column"),
        ("region,population\n파주시,0\n", "has 0 people"),
        ("region,population\n파주시,5\n경기 파주시,6\n", "second, different"),
    ],
)
def test_bad_populations_are_refused(text, message, tmp_path):
    (tmp_path / "people.csv").write_text(text, "utf-8")
    with pytest.raises(vb.InputError, match=f"people.csv.*{message}"):
        read_populations(tmp_path / "people.csv", NAMES)


def test_shapes_are_named_by_a_pair_of_properties_and_keep_their_proportions():
    collection = squares(["인천광역시 중구", "서울특별시 중구", "부산광역시 중구"])
    with pytest.warns(vb.VivaxWarning, match="no boundary for .*파주시"):
        shapes = read_shapes(collection, NAMES)
    assert [shape.location for shape in shapes] == ["인천 중구", "서울 중구", None]
    width, height = np.ptp(shapes[0].rings[0], axis=0)
    assert width / height == pytest.approx(np.cos(np.radians(37)), abs=0.01)


@pytest.mark.parametrize(
    "text",
    ["", "[]", '{"features": []}', '{"features": [{"geometry": {"type": "Polygon", "coordinates": 1}}]}'],
)
def test_bad_boundaries_are_refused(text, tmp_path):
    (tmp_path / "map.json").write_text(text)
    with pytest.raises(vb.InputError, match=r"map.json cannot be read as boundaries"):
        read_shapes(tmp_path / "map.json", NAMES)
