"""Korea's codes of districts, whose first two digits give the province, and the names that recur."""

import re
from collections.abc import Sequence

from vivax_bayes.regional.places import NameFinder, province_of

# The names that more than one district has. Without a province, they identify nothing.
NAMESAKES = ("중구", "동구", "서구", "남구", "북구", "강서구", "고성군")

_INTERIOR_MINISTRY = (
    "11 서울, 26 부산, 27 대구, 28 인천, 29 광주, 30 대전, 31 울산, 36 세종, 41 경기, "
    "42 강원, 51 강원, 43 충북, 44 충남, 45 전북, 52 전북, 46 전남, 47 경북, 48 경남, 50 제주"
)
_STATISTICS_KOREA = (
    "11 서울, 21 부산, 22 대구, 23 인천, 24 광주, 25 대전, 26 울산, 29 세종, 31 경기, "
    "32 강원, 33 충북, 34 충남, 35 전북, 36 전남, 37 경북, 38 경남, 39 제주"
)
_SCHEMES = [dict(map(str.split, scheme.split(","))) for scheme in (_INTERIOR_MINISTRY, _STATISTICS_KOREA)]
_CODE = re.compile(r"(?:KR-?)?(\d\d)(?:\d{3}|\d{5,6}|\d{8})?(?:\.0)?")
# Of the districts whose province is known. It allows for one that has moved, as 군위군 did to 대구 in 2023.
_MAX_CONTRADICTED_SHARE = 0.05


def provinces_from_codes(codes: Sequence[str], names: Sequence[str], finder: NameFinder) -> list[str]:
    """Return the province that each district's code stands for, or ``""`` where the codes do not tell.

    The Ministry of the Interior and Statistics Korea number the provinces differently: 31 is 울산 to one and
    경기 to the other. A scheme is used only if it has every code, and agrees with what is known by name.

    Parameters
    ----------
    codes, names
        Each district's supposed code, and its name.
    finder
        The places of the fit, whose names may give the provinces of some of these districts.
    """
    matches = [_CODE.fullmatch(code) for code in codes]
    prefixes = [match[1] if match else "" for match in matches]
    known = [
        (prefix, province_of(name) or province_of(finder.find([name]) or ""))
        for prefix, name in zip(prefixes, names, strict=True)
        if prefix and name not in NAMESAKES
    ]
    known = [(prefix, province) for prefix, province in known if province]
    # Serial numbers have two digits too, so those need a name to bear them out.
    if not known and not all(len(code) > 2 for code in codes):
        return [""] * len(codes)
    fitting = []
    for scheme in _SCHEMES:
        contradicted = sum(scheme.get(prefix) != province for prefix, province in known)
        if set(prefixes) <= {*scheme, "", "00"} and contradicted <= _MAX_CONTRADICTED_SHARE * len(known):
            fitting.append(scheme)
    candidates = [{scheme.get(prefix, "") for scheme in fitting} for prefix in prefixes]
    return [provinces.pop() if len(provinces) == 1 else "" for provinces in candidates]
