"""Korean places: their spellings, and which lies inside which.

A place's path runs from the widest area to the place itself. The whole country's path is empty, so one
place contains another exactly when its path starts the other's.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from vivax_bayes.surveillance.cells.words import DISTRICT, normalise_label, role_of

PlacePath = tuple[str, ...]  # such as ("수도권", "경기", "파주")

_CAPITAL_AREA = "수도권"
_PROVINCES = (
    "서울 seoul, 인천 incheon, 경기 gyeonggi kyonggi, 강원 gangwon kangwon, 부산 busan, 대구 daegu, "
    "광주 gwangju, 대전 daejeon, 울산 ulsan, 세종 sejong, 제주 jeju, "
    "충북 충청북 chungbuk chungcheongbuk, 충남 충청남 chungnam chungcheongnam, "
    "전북 전라북 jeonbuk jeollabuk, 전남 전라남 jeonnam jeollanam, "
    "경북 경상북 gyeongbuk gyeongsangbuk, 경남 경상남 gyeongnam gyeongsangnam"
)
_NORTHERN_DISTRICTS = {
    "인천": "강화 ganghwa, 옹진 ongjin",
    "경기": "파주 paju, 김포 gimpo, 고양 goyang, 연천 yeoncheon, 양주 yangju, 포천 pocheon, "
    "동두천 dongducheon, 의정부 uijeongbu, 가평 gapyeong, 남양주 namyangju, 구리 guri",
    "강원": "철원 cheorwon, 화천 hwacheon, 양구 yanggu, 인제 inje, 춘천 chuncheon",
}
_SUFFIX = re.compile(
    r"(?:특별자치[시도]|특별시|광역시|특례시|(?<![광제]주)시|[도군]|do|si|gun|city|province)$"
)
# The ending of a name for several places together, such as 충청권, 경기북부 or "border area".
GROUP_OF_PLACES = re.compile(r"(?:권역?|지역|[동서남북중]부|호남|영남|area|zone|region|belt)$", re.IGNORECASE)
_CITY_AND_WARD = re.compile(r"([가-힣]{2,3}(?=시)|[가-힣]{2})(?:(시)[ (_/]*| )([가-힣]{1,4}구)\)?")


def _build_gazetteer() -> dict[str, PlacePath]:
    """Map every known spelling of a province or northern district to its path, widest area first."""
    paths: dict[str, PlacePath] = {_CAPITAL_AREA: (_CAPITAL_AREA,), "capitalarea": (_CAPITAL_AREA,)}
    for parent, places in {"": _PROVINCES, **_NORTHERN_DISTRICTS}.items():
        for spellings in map(str.split, places.split(",")):
            name = spellings[0]
            parent_path = (_CAPITAL_AREA,) if name in ("서울", "인천", "경기") else paths.get(parent, ())
            paths |= dict.fromkeys(spellings, (*parent_path, name))
    return paths


_GAZETTEER = _build_gazetteer()
_PROVINCE_NAMES = {_CAPITAL_AREA, *(place.split()[0] for place in _PROVINCES.split(","))}


@lru_cache(maxsize=4096)
def _known_path(label: str) -> PlacePath:
    """Look a label up in the gazetteer, and return its path (widest area first), or ``()`` if it is absent.

    Administrative endings, and words such as "cases" or "total" around the name, are ignored.
    """
    for text in (label, re.sub(r"[()]", "", label)):
        name_only = re.sub(
            r"^(?:cases|환자수)|(?:cases|환자수|[소합총]?계|전체|total)$", "", normalise_label(text)
        )
        path = _GAZETTEER.get(name_only) or _GAZETTEER.get(_SUFFIX.sub("", name_only))
        if path:
            return path
    return ()


def is_known_place(label: str) -> bool:
    """Return whether a label, or its first word, is a province or district in the gazetteer."""
    return bool(_known_path(label) or _known_path(label.partition(" ")[0]))


def is_district(label: str) -> bool:
    """Return whether a label ends as the name of a Korean city, county or ward does, and is no province."""
    return (
        bool(DISTRICT.search(label))
        and role_of(label) not in ("region", "other measure")
        and not is_province(_known_path(label))
    )


def looks_like_place(label: str) -> bool:
    """Return whether a label is a place in the gazetteer, or ends as the name of a Korean district does."""
    return is_known_place(label) or is_district(label)


def is_ward(label: str) -> bool:
    """Return whether a label names a Korean county or ward, which unlike a city holds no other district."""
    return is_district(label) and not label.lower().endswith(("시", "si"))


def has_name(part: str, name: str) -> bool:
    """Return whether `part`, one level of a place's path, is `name`, alone or with an ending such as 시."""
    return normalise_label(part) in (
        normalise_label(name) + ending for ending in ("", "시", "군", "구", "si", "gun", "gu")
    )


def is_province(path: PlacePath) -> bool:
    """Return whether a place's path (widest area first) ends at a province or at the capital area."""
    return bool(path) and path[-1] in _PROVINCE_NAMES


def names_province(label: str) -> bool:
    """Return whether a label is the name of a Korean province or of the capital area."""
    return is_province(place_path([label]))


def district_of(path: PlacePath) -> PlacePath:
    """Cut a place's path after its last city, county or ward. A path that has none is returned whole."""
    for size in range(len(path), 0, -1):
        level = path[size - 1]
        is_known = level in _GAZETTEER and level not in _PROVINCE_NAMES
        if is_known or (is_district(level) and not level.endswith(("읍", "면", "지구"))):
            return path[:size]
    return path


def place_path(labels: Iterable[str]) -> PlacePath:
    """Turn the labels of one place, widest first, into its path: the standard name of each of its levels.

    ``["Gyeonggi", "파주시"]`` gives ``("수도권", "경기", "파주")``. A blank or a word for a total adds no
    level, so the whole country's path is empty. An unknown name is kept, in lower case and without spaces.
    """
    path: PlacePath = ()
    for label in labels:
        for part in _split_levels(label):
            if not part or role_of(part) == "total":
                continue
            known = _known_path(part)
            name = known[-1] if known else re.sub(r"\s", "", part.lower())
            if known and known[: len(path)] == path:
                path = known
            elif name not in path[-1:]:
                path = (*path, name)
    return path


def _split_levels(label: str) -> list[str]:
    """Split a label such as ``경기 용인시 처인구`` into its places, widest first. Others stay whole."""
    match = _CITY_AND_WARD.fullmatch(label)
    if match:
        city, city_ending, ward = match.groups()
        if city_ending or not _known_path(city):
            return [f"{city}시", ward]
    first, _, rest = label.partition(" ")
    nested = _known_path(first) or is_district(first) or (is_district(rest) and not first.isascii())
    if rest and nested and not _known_path(label):
        return [first, *_split_levels(rest)]
    return [label]


def contains(outer: PlacePath, inner: PlacePath) -> bool:
    """Return whether the place with path `outer` is, or holds, that with path `inner` (widest area first)."""
    return inner[: len(outer)] == outer
