"""One cell to the parts of a time that it states, such as a year and a week, or a whole date."""

import datetime
import re
from typing import NamedTuple

DATE_ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1900, 2200


class Stamp(NamedTuple):
    """The parts of a time; 0 is a part that is not stated, and `minute` counts from midnight."""

    year: int = 0
    month: int = 0
    week: int = 0
    day: int = 0
    minute: int = 0


_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_YEAR, _MONTH, _DAY = r"(?P<year>\d{4})", r"(?P<month>\d\d?)", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_WEEK, _NAME, _ANY_YEAR = r"(?P<week>\d\d?)", r"(?P<name>[a-z]{3,9})", r"(?P<year>\d{4}|\d\d)"
_GAP, _WEEK_WORD = r"[-./_, ]{0,2}", r"(?:epi ?|iso ?|mmwr ?)?(?:w|wk|week|ew)"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        *(rf"{_YEAR} ?[{mark}] ?{_MONTH} ?[{mark}] ?{_DAY}" for mark in "-./_ "),
        rf"{_YEAR} ?년 ?{_MONTH} ?월 ?{_DAY}",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?:{_ANY_YEAR} ?년 ?)?{_MONTH} ?월(?: ?{_DAY} ?일)?",
        rf"{_DAY} ?일",
        rf"(?:{_YEAR} ?년?{_GAP})?{_WEEK_WORD}{_GAP}{_WEEK}",
        rf"{_WEEK_WORD}{_GAP}{_WEEK}[-/, ]+{_YEAR}",
        rf"(?:{_YEAR}(?: ?년 ?|[-./_ ]+))?제? ?{_WEEK} ?주차?",
        rf"(?:{_YEAR}{_GAP})?(?:m|month){_GAP}{_MONTH}",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}(?:{_GAP}{_ANY_YEAR})?",
        rf"{_NAME}{_GAP}{_DAY}[-./, ]+{_ANY_YEAR}",
        rf"(?:x|y|year|cases)?[_ ]?{_YEAR} ?(?:년도?|_?cases)?",
    )
]
_UNORDERED = re.compile(r"(\d\d?) ?[-./] ?(\d\d?) ?[-./] ?(\d{4}|\d\d?)", re.ASCII)
_YEAR_AND_NUMBER = re.compile(r"(\d{4})(?: ?[-./_] ?(\d\d?)|(\d\d))|(\d\d?)[-/](\d{4})", re.ASCII)
_SERIAL = re.compile(r"[1-7]\d{4}(\.\d+)?", re.ASCII)
_CLOCK = re.compile(
    r"[t ](?P<korean>오[전후] ?)?(?P<hour>\d\d?):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|[-+]00:?00)?(?:[-+]\d\d:?(?:\d\d)?)? ?(?:kst|utc)?$",
    re.ASCII,
)
_BARE_CLOCK = re.compile(
    r"(\d{8}(?=[t :_]?\d\d)|\d{4}[-./]\d\d?[-./]\d\d?(?=[t :]))"
    r"[t :_]?(\d\d|\d(?=시|$))(?:시|(\d\d)(?:\d\d)?)?(z?)",
    re.ASCII,
)
_ORDINAL = re.compile(r"(\d{4})-?(\d{3})", re.ASCII)
_ASIDES = re.compile(
    r"\(.*\)|\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b|.요일| ?p\)$|\*+$|\.0+$"
)
_RANGE = re.compile(r"(.{8,}?)(?: ?~ ?| - | to |/(?=\d{4}-))\d.{2,}")
_KOREA_HOURS = 9


def stamp(cell: str, role: str = "", order: str = "") -> Stamp | None:
    """What a cell says of time, or None if nothing.

    `role` is that of its heading, which gives bare numbers a meaning. `order` is that of dates such as
    01/02/2018; without one, the first that fits is taken.
    """
    if len(cell) > 60:
        return None
    if len(cell) == 10 and cell[4] == cell[7] == "-" and cell.replace("-", "", 2).isdecimal():
        return _checked(Stamp(int(cell[:4]), int(cell[5:7]), 0, int(cell[8:])))
    text, minute = _without_clock(cell)
    found = _checked(_parts(text, role, order))
    if found and minute and is_date(found):
        moment = datetime.datetime(found.year, found.month, found.day) + datetime.timedelta(minutes=minute)
        return _of_moment(moment)
    return found


def is_date(parts: Stamp) -> bool:
    """Whether the parts name one day."""
    return bool(parts.year and parts.month and parts.day)


def is_unordered(cell: str) -> bool:
    """Whether a date's form leaves the order of day, month and year open."""
    return len(cell) <= 60 and bool(_UNORDERED.fullmatch(_without_clock(cell)[0]))


def is_serial(cell: str) -> bool:
    """Whether a cell could be a spreadsheet's number for a day."""
    return bool(_SERIAL.fullmatch(cell))


def is_utc(cell: str) -> bool:
    """Whether a cell's time is in UTC, and so was moved to Korean time."""
    clock = _CLOCK.search(cell.lower())
    return bool(clock and clock["zone"])


def _without_clock(cell: str) -> tuple[str, int]:
    text = _ASIDES.sub("", cell.lower()).strip("., ")
    if span := _RANGE.fullmatch(text):
        text = span[1]
    if (bare := _BARE_CLOCK.fullmatch(text)) and int(bare[2]) <= 24:
        text = f"{bare[1]} {bare[2]}:{bare[3] or '00'}{bare[4]}"
    if not (clock := _CLOCK.search(text)):
        return text.strip("., "), 0
    hour = min(int(clock["hour"]), 23)
    if half := clock["half"] or clock["korean"]:
        hour = hour % 12 + (12 if half.strip() in ("pm", "오후") else 0)
    minute = 59 if clock["hour"] == "24" else int(clock["minute"])
    return text[: clock.start()].strip("., "), 60 * (hour + (_KOREA_HOURS if clock["zone"] else 0)) + minute


def _parts(text: str, role: str, order: str) -> Stamp | None:
    if text.isdecimal() and len(text) <= 2:
        return Stamp(**{role: int(text)}) if role in ("month", "week", "day") else None
    if role == "year":
        text = re.sub(r"^([12])[,. ](\d{3})$", r"\1\2", text)
    if is_serial(text):
        days = datetime.timedelta(minutes=round(float(text) * 1440))
        return _of_moment(datetime.datetime(1899, 12, 30) + days) if role not in ("", "year") else None
    if role == "date" and (match := _ORDINAL.fullmatch(text)) and FIRST_YEAR <= int(match[1]) <= LAST_YEAR:
        moment = datetime.datetime(int(match[1]), 1, 1) + datetime.timedelta(int(match[2]) - 1)
        return _of_moment(moment) if moment.year == int(match[1]) else None
    if match := _UNORDERED.fullmatch(text):
        readings = (_ordered(match.groups(), each) for each in ([order] if order else DATE_ORDERS))
        return next(filter(_checked, readings), None)
    if match := _YEAR_AND_NUMBER.fullmatch(text):
        year, number = int(match[1] or match[5]), int(match[2] or match[3] or match[4])
        if not number or (match[3] and not role):
            return None
        return Stamp(year, week=number) if role == "week" else Stamp(year, number)
    for form in _FORMS:
        if match := form.fullmatch(text):
            parts = {name: part for name, part in match.groupdict().items() if part}
            if "name" in parts:
                parts["month"] = _MONTH_NUMBERS.get(parts.pop("name"), 0)
            if "year" in parts:
                parts["year"] = _full_year(parts["year"])
            if all(map(int, parts.values())):
                return Stamp(**{name: int(part) for name, part in parts.items()})
    return None


def _ordered(numbers: tuple[str, ...], order: str) -> Stamp | None:
    year, month, day = (numbers[order.index(letter)] for letter in "ymd")
    if len(year) == 1 or not int(month) or not int(day):
        return None
    return Stamp(_full_year(year), int(month), 0, int(day))


def _full_year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if int(digits) < 70 else 1900)


def _of_moment(moment: datetime.datetime) -> Stamp:
    return Stamp(moment.year, moment.month, 0, moment.day, 60 * moment.hour + moment.minute)


def _checked(parts: Stamp | None) -> Stamp | None:
    """The parts, if they can be on a calendar."""
    if not parts or not any(parts) or parts.month > 12 or parts.week > 53 or parts.day > 31:
        return None
    if parts.year and not FIRST_YEAR <= parts.year <= LAST_YEAR:
        return None
    if parts.year and parts.day:
        try:
            datetime.date(parts.year, parts.month, parts.day)
        except ValueError:
            return None
    return parts
