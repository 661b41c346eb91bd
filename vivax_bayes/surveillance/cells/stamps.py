"""Parsing one cell into a stamp: the parts of a time that it states, such as a year and a week."""

import datetime
import re
from typing import NamedTuple

DATE_ORDERS = ("dmy", "mdy", "ymd")
# A number outside these years is taken for a count or a code.
FIRST_YEAR = 1900
LAST_YEAR = 2200
_CENTURY_PIVOT = 70  # a two-digit year below this is in the 2000s
_MAX_STAMP_LENGTH = 60  # characters; longer cells are prose, and are not worth matching
_SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 30)  # day 0 of Excel's serial dates
_MINUTES_PER_DAY = 24 * 60


class Stamp(NamedTuple):
    """The parts of a time that a cell states. A part that is not stated is 0.

    Attributes
    ----------
    year, month, week, day
        The year, the month (1 to 12), the week of the year (1 to 53) and the day of the month.
    minute
        The time of day, in minutes from midnight.
    """

    year: int = 0
    month: int = 0
    week: int = 0
    day: int = 0
    minute: int = 0


_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"(?P<year>\d{4}|\d\d)"
_MONTH = r"(?P<month>\d\d?)"
_MONTH_NAME = r"(?P<name>[a-z]{3,9})"
_WEEK = r"(?P<week>\d\d?)"
_WEEK_WORD = r"(?:epi ?|iso ?|mmwr ?)?(?:w|wk|week|ew)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_GAP = r"[-./_, ]{0,2}"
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
        rf"{_YEAR}{_GAP}{_MONTH_NAME}(?:{_GAP}{_DAY})?",
        rf"{_DAY}{_GAP}{_MONTH_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_MONTH_NAME}(?:{_GAP}{_ANY_YEAR})?",
        rf"{_MONTH_NAME}{_GAP}{_DAY}[-./, ]+{_ANY_YEAR}",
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
_KOREA_UTC_OFFSET = 9  # hours


def parse_stamp(cell: str, role: str = "", order: str = "") -> Stamp | None:
    """Parse a cell into the year, month, week, day and minute that it states.

    Parameters
    ----------
    cell
        The text, such as ``2018-07-04``, ``2018-W27`` or ``7월``.
    role
        The role of the cell's heading, such as ``"week"`` or ``"date"``, which gives bare numbers a meaning.
    order
        The order of dates such as 01/02/2018: ``"dmy"``, ``"mdy"`` or ``"ymd"``. By default, the first
        that fits.

    Returns
    -------
    Stamp or None
        The parts, with a time in UTC moved to Korean time, or None if the cell states no valid time.
    """
    if len(cell) > _MAX_STAMP_LENGTH:
        return None
    # ISO dates are the commonest form, and need no regular expression.
    if len(cell) == 10 and cell[4] == cell[7] == "-" and cell.replace("-", "", 2).isdecimal():
        return _validate(Stamp(year=int(cell[:4]), month=int(cell[5:7]), day=int(cell[8:])))
    text, minute = _split_off_clock(cell)
    parts = _validate(_parse_date(text, role, order))
    if parts and minute and is_date(parts):
        midnight = datetime.datetime(parts.year, parts.month, parts.day)
        return _stamp_from_datetime(midnight + datetime.timedelta(minutes=minute))
    return parts


def is_date(parts: Stamp) -> bool:
    """Return whether a stamp names one day, by stating a year, a month and a day."""
    return bool(parts.year and parts.month and parts.day)


def has_ambiguous_order(cell: str) -> bool:
    """Return whether a cell is a date such as 01/02/03, whose form leaves the order of its parts open."""
    return len(cell) <= _MAX_STAMP_LENGTH and bool(_UNORDERED.fullmatch(_split_off_clock(cell)[0]))


def is_serial(cell: str) -> bool:
    """Return whether a cell could be a spreadsheet's serial number for a day, such as 43285."""
    return bool(_SERIAL.fullmatch(cell))


def is_utc(cell: str) -> bool:
    """Return whether a cell ends in a time of day that is marked as UTC."""
    clock = _CLOCK.search(cell.lower())
    return bool(clock and clock["zone"])


def _split_off_clock(cell: str) -> tuple[str, int]:
    """Split a cell into the text of its date and its time of day.

    The text is in lower case, without weekdays or brackets; of a range of dates it is the first. The time
    is in minutes from midnight, and 0 if there is none. One in UTC is moved to Korean time, and may then
    exceed a day.
    """
    text = _ASIDES.sub("", cell.lower()).strip("., ")
    date_range = _RANGE.fullmatch(text)
    if date_range:
        text = date_range[1]
    bare = _BARE_CLOCK.fullmatch(text)
    if bare and int(bare[2]) <= 24:
        text = f"{bare[1]} {bare[2]}:{bare[3] or '00'}{bare[4]}"
    clock = _CLOCK.search(text)
    if not clock:
        return text.strip("., "), 0
    # 24:00 becomes 23:59, so that it stays in the day that it ends.
    hour = min(int(clock["hour"]), 23)
    minute = 59 if clock["hour"] == "24" else int(clock["minute"])
    half_of_day = clock["half"] or clock["korean"]
    if half_of_day:
        hour %= 12
        if half_of_day.strip() in ("pm", "오후"):
            hour += 12
    if clock["zone"]:
        hour += _KOREA_UTC_OFFSET
    return text[: clock.start()].strip("., "), 60 * hour + minute


def _parse_date(text: str, role: str, order: str) -> Stamp | None:
    """Parse lower-case text that has no time of day into an unvalidated stamp, or None if no form fits.

    `role` is that of the text's heading, such as ``"week"``, which gives bare numbers a meaning. `order`,
    such as ``"dmy"``, settles dates like 01/02/2018; if it is empty, the first order that fits is taken.
    """
    if text.isdecimal() and len(text) <= 2:
        return Stamp(**{role: int(text)}) if role in ("month", "week", "day") else None
    if role == "year":
        # A spreadsheet may have given the year a thousands separator.
        text = re.sub(r"^([12])[,. ](\d{3})$", r"\1\2", text)
    if is_serial(text):
        if role in ("", "year"):
            return None
        elapsed = datetime.timedelta(minutes=round(float(text) * _MINUTES_PER_DAY))
        return _stamp_from_datetime(_SPREADSHEET_EPOCH + elapsed)
    match = _ORDINAL.fullmatch(text)
    if role == "date" and match and FIRST_YEAR <= int(match[1]) <= LAST_YEAR:
        year = int(match[1])
        moment = datetime.datetime(year, 1, 1) + datetime.timedelta(int(match[2]) - 1)
        return _stamp_from_datetime(moment) if moment.year == year else None
    match = _UNORDERED.fullmatch(text)
    if match:
        orders = [order] if order else DATE_ORDERS
        candidates = (_stamp_in_order(match.groups(), each) for each in orders)
        return next(filter(_validate, candidates), None)
    match = _YEAR_AND_NUMBER.fullmatch(text)
    if match:
        year = int(match[1] or match[5])
        number = int(match[2] or match[3] or match[4])
        # Without a heading, six digits such as 201807 could be a count or a code.
        if not number or (match[3] and not role):
            return None
        return Stamp(year, week=number) if role == "week" else Stamp(year, month=number)
    return _parse_explicit_form(text)


def _parse_explicit_form(text: str) -> Stamp | None:
    """Parse text whose form shows which part is which, such as ``2018-w27``; return None if none fits."""
    for form in _FORMS:
        match = form.fullmatch(text)
        if not match:
            continue
        parts = {name: part for name, part in match.groupdict().items() if part}
        if "name" in parts:
            parts["month"] = _MONTH_NUMBERS.get(parts.pop("name"), 0)
        if "year" in parts:
            parts["year"] = _full_year(parts["year"])
        if all(map(int, parts.values())):
            return Stamp(**{name: int(part) for name, part in parts.items()})
    return None


def _stamp_in_order(numbers: tuple[str, ...], order: str) -> Stamp | None:
    """Read three strings of digits as a date in an `order` such as ``"dmy"``.

    Returns None if the year has one digit, or the month or the day is zero.
    """
    year, month, day = (numbers[order.index(letter)] for letter in "ymd")
    if len(year) == 1 or not int(month) or not int(day):
        return None
    return Stamp(_full_year(year), int(month), 0, int(day))


def _full_year(digits: str) -> int:
    """Convert a year of two or four digits to a number. Two digits mean a year from 1970 to 2069."""
    year = int(digits)
    if len(digits) == 4:
        return year
    return year + (2000 if year < _CENTURY_PIVOT else 1900)


def _stamp_from_datetime(moment: datetime.datetime) -> Stamp:
    """Convert a datetime to a stamp of its year, month, day and minutes from midnight."""
    return Stamp(moment.year, moment.month, 0, moment.day, 60 * moment.hour + moment.minute)


def _validate(parts: Stamp | None) -> Stamp | None:
    """Return a stamp unchanged if it is possible on a calendar, and None if it is impossible or empty."""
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
