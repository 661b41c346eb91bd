"""The vocabulary of headings and labels, in Korean and English.

A text's *role* is what it stands for, such as ``"year"``, ``"region"``, ``"cases"`` or ``"total"``. Roles are
matched after `normalise_label` has removed case, spaces, punctuation and anything in brackets.
"""

import re
from functools import lru_cache

# In order of preference, for a table that has several columns of dates.
DATE_ROLES = ("onset", "start", "date", "end", "other date")
TIME_ROLES = (*DATE_ROLES, "year", "month", "week", "day")
LABEL_ROLES = ("region", "station", "disease", "group")
TEMPERATURE_ROLES = ("mean", "temperature", "minimum", "maximum")

_MAX_LABEL_LENGTH = 200  # characters; the rest of a text is ignored, to bound the time spent on matching

_TEMPERATURE = r"(?:2m)?(?:air)?(?:temperature|temp|ta|t|기온|온도)(?:2m)?"
_DEGREES = r"(?:deg|degrees)?(?:c|f|k|celsius|fahrenheit|kelvin)?"
_TIME_QUALIFIER = (
    r"(?:iso|mmwr|cdc|kdca|epi|epidemiological|calendar|report|reporting|onset|신고|발병|진단|역학)?"
)


def _temperature_pattern(words: str) -> str:
    """Build the pattern of a heading for temperatures that is qualified by `words`, such as ``min|low``."""
    return rf"(?:daily|일)?(?:(?:{words})(?:daily)?{_TEMPERATURE}|{_TEMPERATURE}(?:{words})){_DEGREES}"


# The first pattern that matches the whole of a normalised text gives its role.
_ROLES = {
    "total": r"(?:\d{4}년?)?(?:계|합|합계|총계|소계|총합|총합계|연계|연간|전체|전국|전국계|전국합계|총"
    r"|대한민국|全国|[合総总][計计数]|all|sum|totals?|subtotal|grandtotal|overall|annual|national|nationwide"
    r"|(?:south)?korea|both"
    r"|all(?:regions|ages|areas|provinces)|(?:annual|year|yearly|national)total|totalcases)(?:\d{4})?",
    "year": rf"{_TIME_QUALIFIER}(?:year|years|yr|yyyy|연도|년도|년|연)별?",
    "month": rf"(?:year|연|년)?{_TIME_QUALIFIER}(?:month|months|mon|mo|월)별?|yyyymm|ym",
    "week": rf"(?:year|연도?|년도?)?{_TIME_QUALIFIER}(?:weeks?|wk|주|주차|주간)"
    r"(?:no|num|number|ofyear|별)?|yyyyww",
    "day": r"day|dy|dd|일",
    "onset": r"(?:dateof|date)?(?:symptoms?)?onset(?:date|dt)?"
    r"|(?:최초)?(?:발병|증상발생|증상발현|증상시작)(?:일|일자)",
    "start": r"(?:week|period)?(?:start|starting|begin|beginning|commencing)(?:date|day|on)?|weekof|from"
    r"|(?:주|주간)?시작(?:일|일자)?",
    "end": r"(?:week|period|target)?(?:end|ending|ended)(?:date|day|on)?"
    r"|(?:주|주간)?(?:종료|마감)(?:일|일자)?",
    "date": r"dates?|datum|time|datetime|timestamp|period|tm|dt|ds|ymd|(?:yy)?yymmdd(?:hh(?:m[im])?)?(?:kst)?"
    r"|날짜|일자|일시|시점|기간|[연년]월일|(?:기준|관측|측정|발생)(?:일|일자|일시)",
    "note": r"notes?|comments?|remarks?|memo|source|unit|비고|메모|출처|단위|.*(?:birth|생년|출생).*|dob",
    "other date": r"date.+|.+date|(?:신고|진단|보고|확진|접수|입원)(?:일|일자)",
    "cases": r"(?:new|weekly|monthly|daily|reported|confirmed|observed|n|no|num|noof|numberof)?"
    r"(?:cases?|counts?|patients|notifications)(?:count|reported)?|n|value|confirmed|observed|observation"
    r"|(?:신규|주간|월간)?(?:발생|신고|환자|확진|확진자|발생자|발생환자)(?:수|건수)?|건수",
    "mean": _temperature_pattern("mean|avg|ave|average|평균") + "|t2m|tg",
    "temperature": rf"(?:daily)?{_TEMPERATURE}{_DEGREES}",
    "minimum": _temperature_pattern("min|minimum|low|최저"),
    "maximum": _temperature_pattern("max|maximum|high|최고"),
    "station": r"(?:station|stn|site|지점|관측소|관측지점)(?:id|no|nm|name|code|명|번호|코드)?",
    "region": r"(?:region|province|district|city|county|area|location|sido|sigungu|state|prefecture"
    r"|municipality|지역|시도|시군구|시군|광역시도|행정구역|거주지|주소)(?:name|명|별)?\d?",
    "disease": r"(?:disease|species|pathogen|감염병|질병|질환|병|원충|원충종)(?:name|명|별)?",
    "group": r"sex|gender|age|agegroup|성별|연령|연령별|연령대|나이",
    "identifier": r"(?:case|patient|record)?(?:id|no)|index|row|name|.*(?:code|코드)"
    r"|(?:환자|사례)?번호|연번|순번|성명|이름",
}
_ROLE_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_CUMULATIVE = re.compile(r"누계|누적|cumul|(?<![a-z])(?:cum|ytd)(?![a-z])|running total")
_MEASURE = (
    r"[률율%](?![가-힣])|발생률|사망|인구|평균|강수|습도|풍속|지수|10만|per ?100|percent|death|population"
    r"|expected|average|precip|prectot|rainfall|humid|mosquito|(?:lat|long|alt)itude"
    r"|(?<![a-z])(?:rates?|pop|mean|rain|prcp|wind|l[ao][tn])(?![a-z])"
)
_MEASURE_ENDING = (
    r"(?:e?s|age|ity|itation|corr|k)?(?:[ _]?(?:mm|index|total|sum|count|size|speed|reported))?|자 ?수?|수|량"
)
_OTHER_MEASURE = re.compile(_MEASURE)
_VIVAX = re.compile(
    r"vivax|tertian|[삼3간] ?일 ?열|하루거리|三日熱|间日疟|間日瘧"
    r"|(?<![a-z])(?:p\.? ?v(?:cases?)?|b51)(?![a-z\d])"
)
_MALARIA = re.compile(r"malaria(?!e)|paludism|말라리아|학질|マラリア|疟疾|瘧疾")
_NOT_VIVAX_ALONE = re.compile(r"non.?vivax|^[^(]*(?:mixed|혼합)|(?<![a-z])p\.? ?f(?![a-z])")
OTHER_SPECIES = re.compile(
    r"(?<!non.)falciparum|(?<![a-z])p?ovale(?![a-z])|malariae|knowlesi|malignant|sub.?tertian|quartan"
    r"|열대열|난형열|[사4] ?일 ?열|원숭이열|악성|恶性疟|三日疟|卵形|熱帯熱|四日熱",
    re.IGNORECASE,
)
OTHER_DISEASE = re.compile(
    rf"{OTHER_SPECIES.pattern}|dengue|typh(?:us|oid)|measles|varicella|hepatitis|influenza|covid|encephalitis|tubercul"
    r"|뎅기|쯔쯔가무시|홍역|수두|간염|인플루엔자|코로나|뇌염|결핵|백일해",
    re.IGNORECASE,
)
# 인구 is a population, but one syllable before it makes the name of a ward, as in 처인구.
DISTRICT = re.compile(
    r"(?:[가-힣]{2}[시군읍면]|(?<!인)(?<=[가-힣])구|(?:^|[ 시])(?![총전남여])[가-힣]인구"
    r"|[a-z]-(?:si|gun|gu))(?: ?\(\D*\))?$"
)
COUNT_WORD = re.compile(r"(?<![a-z])cases?(?![a-z])|patients|환자|확진|발생수|신고수", re.IGNORECASE)
TOTAL_WORD = re.compile(
    r"total|\b(?:all|sum|whole|nation(?:al|wide)?)\b|합계|총계|소계|전국|전체| 계$", re.IGNORECASE
)
PART_WORD = re.compile(r"\W*(?:of which|of whom|thereof|incl(?:\.|uding)|[그이] ?중)(?!\w)", re.IGNORECASE)
COMMENT = r"#(?!\d|[A-Z/0]+[!?]|N/A)"
FOOTNOTE = re.compile(rf"{COMMENT}|[*※]|(?:sources?|notes?|출처|자료|주|단위) ?\d?[:)]", re.IGNORECASE)


def normalise_label(text: str) -> str:
    """Reduce a heading or label to its lower-case letters and digits, dropping anything in brackets."""
    return re.sub(r"\([^(]*?\)|\[[^[]*?\]|[\W_]", "", text[:_MAX_LABEL_LENGTH].lower())


@lru_cache(maxsize=4096)
def role_of(text: str) -> str:
    """Return what a heading or label stands for, or an empty string if it is not recognised.

    The role is a key of `_ROLES` (such as ``"week"``, ``"region"`` or ``"cases"``), ``"cumulative"`` for
    running totals, or ``"other measure"`` for rates, deaths, populations and other diseases.
    """
    normalised = normalise_label(text)
    lowered = text[:_MAX_LABEL_LENGTH].lower()
    role = next((role for role, pattern in _ROLE_PATTERNS.items() if pattern.fullmatch(normalised)), "")
    if role == "temperature":
        # The brackets may say which temperature it is, as in "temperature (max)".
        unbracketed = re.sub(r"[()]", " ", text)
        if unbracketed != text:
            return role_of(unbracketed) or role
    if role not in ("", "cases", "total"):
        return role
    if not role and DISTRICT.search(lowered.partition("(")[0].strip()) and not ends_in_measure(lowered):
        return ""
    if _CUMULATIVE.search(lowered):
        return "cumulative"
    if _OTHER_MEASURE.search(lowered) or OTHER_DISEASE.search(lowered):
        return "other measure"
    return role


def ends_in_measure(label: str) -> bool:
    """Return whether a label names a rate, a mean, a running total or a like measure.

    A place whose name merely contains such a word gives False.
    """
    text = label[:_MAX_LABEL_LENGTH].lower()
    if _CUMULATIVE.search(text) or re.search(r"%|per ?100|10만", text):
        return True
    if DISTRICT.search(text) and "(" not in text:
        return False
    at_end = re.search(rf"(?:{_MEASURE})(?:{_MEASURE_ENDING})?[\d\W_]*(?:\(.*\))?$", text)
    return bool(at_end or re.search(rf"\(.*(?:{_MEASURE})|(?:{_MEASURE})s? (?:of|per|in) ", text))


def is_qualified(heading: str) -> bool:
    """Return whether brackets narrow a heading, as in ``cases (imported)``, rather than give its unit."""
    return bool(
        re.search(r"\((?!(?:단위 ?: ?)?(?:명|건|n|no\.?|persons|people|count|cases)\))", heading.lower())
    )


def malaria_rank(label: str) -> int:
    """Rank a label: 2 if it names vivax, 1 if it names malaria of no stated species, and otherwise 0."""
    lowered = label.lower()
    if OTHER_DISEASE.search(label) or _NOT_VIVAX_ALONE.search(lowered):
        return 0
    if _VIVAX.search(lowered):
        return 2
    return 1 if _MALARIA.search(lowered) else 0


def says_synthetic(*texts: str) -> bool:
    """Return whether any of the texts, such as a file's name or title, contains the word "synthetic"."""
    return any("synthetic" in text.lower() for text in texts)
