"""Korean places: their spellings, and which lies inside which.

A place's path runs from the widest area to the place itself. The whole country's path is empty, so one
place contains another exactly when its path starts the other's.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from vivax_bayes.surveillance.cells.words import DISTRICT, key, role_of

Path = tuple[str, ...]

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
_CITY_AND_WARD = re.compile(r"([가-힣]{2,3}(?=시)|[가-힣]{2})(?:(시)[ (_/]*| )([가-힣]{1,4}구)\)?")


def _gazetteer() -> dict[str, Path]:
    paths: dict[str, Path] = {_CAPITAL_AREA: (_CAPITAL_AREA,), "capitalarea": (_CAPITAL_AREA,)}
    for parent, places in {"": _PROVINCES, **_NORTHERN_DISTRICTS}.items():
        for spellings in map(str.split, places.split(",")):
            above = (_CAPITAL_AREA,) if spellings[0] in ("서울", "인천", "경기") else paths.get(parent, ())
            paths |= dict.fromkeys(spellings, (*above, spellings[0]))
    return paths


_PATHS = _gazetteer()
_PROVINCE_NAMES = {_CAPITAL_AREA, *(place.split()[0] for place in _PROVINCES.split(","))}


@lru_cache(maxsize=4096)
def _known(label: str) -> Path:
    for text in (label, re.sub(r"[()]", "", label)):
        reduced = re.sub(r"^(?:cases|환자수)|(?:cases|환자수|[소합총]?계|전체|total)$", "", key(text))
        if path := _PATHS.get(reduced) or _PATHS.get(_SUFFIX.sub("", reduced)):
            return path
    return ()


def is_place(label: str) -> bool:
    """Whether a label starts with a place that is known by name."""
    return bool(_known(label) or _known(label.partition(" ")[0]))


def is_district(label: str) -> bool:
    """Whether a label ends as the name of a Korean city, county or ward does."""
    return (
        bool(DISTRICT.search(label))
        and role_of(label) not in ("region", "other measure")
        and not is_province(_known(label))
    )


def names_a_place(label: str) -> bool:
    """Whether a label is a place by its name or by its ending."""
    return is_place(label) or is_district(label)


def is_ward(label: str) -> bool:
    """Whether a label names a Korean county or ward, which holds no other district."""
    return is_district(label) and not label.lower().endswith(("시", "si"))


def is_called(part: str, name: str) -> bool:
    """Whether a part of a path has a name, with or without its ending."""
    return key(part) in (key(name) + ending for ending in ("", "시", "군", "구", "si", "gun", "gu"))


def is_province(path: Path) -> bool:
    """Whether a path ends at a province or a group of them."""
    return bool(path) and path[-1] in _PROVINCE_NAMES


def path_of(labels: Iterable[str]) -> Path:
    """The path of a row's labels, widest first. A label such as 소계 stands for all that is above it."""
    path: Path = ()
    for label in labels:
        for part in _levels(label):
            if not part or role_of(part) == "total":
                continue
            known = _known(part)
            name = known[-1] if known else re.sub(r"\s", "", part.lower())
            if known and known[: len(path)] == path:
                path = known
            elif name not in path[-1:]:
                path = (*path, name)
    return path


def _levels(label: str) -> list[str]:
    """The places in a label such as ``경기 용인시 처인구``."""
    if (ward := _CITY_AND_WARD.fullmatch(label)) and (ward[2] or not _known(ward[1])):
        return [f"{ward[1]}시", ward[3]]
    first, _, rest = label.partition(" ")
    nested = _known(first) or is_district(first) or (is_district(rest) and not first.isascii())
    return [first, *_levels(rest)] if rest and nested and not _known(label) else [label]


def contains(outer: Path, inner: Path) -> bool:
    """Whether one place is another, or holds it."""
    return inner[: len(outer)] == outer
