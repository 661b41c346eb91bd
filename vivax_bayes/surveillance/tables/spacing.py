"""The times of records to the periods that they count: days, weeks, months or years."""

import re

import numpy as np

from vivax_bayes._arrays import Days, Floats
from vivax_bayes.series.calendars import CALENDARS, calendar_named, week_starts
from vivax_bayes.surveillance.cells.words import role_of
from vivax_bayes.surveillance.notes import Reading, listed
from vivax_bayes.surveillance.tables.axes import Axes, stated
from vivax_bayes.surveillance.tables.dates import DAY, MONTH, WEEK, YEAR, to_days
from vivax_bayes.surveillance.tables.records import Records

DAYS_INTO_WEEK = {"start": 0, "middle": 3, "end": 6}
_POSITION_WORDS = {
    "end": r"(?<![a-z])end(?:ing|date)?(?![a-z])|종료",
    "start": r"(?<![a-z])(?:start|begin|commenc)|시작",
}
_CODES = {"month": "datetime64[M]", "year": "datetime64[Y]"}


def calendar_days(records: Records, values: Floats) -> Days:
    """The date of each record, NaT for a blank under a day that does not exist, such as 30 February."""
    days = to_days(records.time)
    if (wrong := np.flatnonzero(np.isnat(days) & (np.nan_to_num(values) != 0))).size:
        year, month, _, day, _ = records.time[wrong[0]]
        raise records.fault(wrong[0], f"{year}-{month:02d} has no day {day}. Correct the date.")
    return days


def period_starts(
    records: Records, values: Floats, axes: Axes, calendar: str | None, date_is: str | None
) -> tuple[Days, str]:
    """The first day of each record's period, NaT if it has none, and the periods' unit."""
    parts = stated(records.time)
    if parts >= {MONTH, DAY}:
        return _dated(records, calendar_days(records, values), axes, date_is)
    if WEEK in parts:
        return _numbered_weeks(records, values, axes, calendar), "week"
    if DAY in parts:
        raise records.reading.error(
            "its days have no month. Add a column headed month, or write whole dates."
        )
    if MONTH in parts and records.time[:, MONTH].max() <= 4 and np.ptp(records.time[:, YEAR]):
        raise records.reading.error(
            "no month is above 4, so they look like quarters. Export months or weeks."
        )
    unit = "month" if MONTH in parts else "year"
    _refuse_sparse(records, to_days(records.time).astype(_CODES[unit]), 1, unit)
    return to_days(records.time), unit


def _numbered_weeks(records: Records, values: Floats, axes: Axes, calendar: str | None) -> Days:
    table, reading = records.table, records.reading
    years, weeks = records.time[:, YEAR], records.time[:, WEEK]
    if weeks.max() <= 6 and np.unique(records.time[:, MONTH]).size > 2:
        raise reading.error("its weeks are numbered within months. Give each week's first day instead.")
    if calendar is None:
        examples = [*table.header.ravel(), *(column.sample[0] for column in axes.down)]
        written = "iso" if any(re.fullmatch(r"\d{4}-?W\d\d", cell.upper()) for cell in examples) else None
        earlier = reading.recall("calendar") or (
            "iso" if reading.recall("week_begins") == "Monday" else "kdca"
        )
        calendar = calendar_named(" ".join([table.title, *table.header.ravel()])) or written or earlier
        reading.guessed["calendar"] = calendar
        others = " or ".join(name for name in CALENDARS if name != calendar)
        text = f"week numbers were assumed to follow {CALENDARS[calendar]}. If not, give --calendar {others}."
        reading.note("calendar", text)
    else:
        reading.note("calendar", f"week numbers follow {CALENDARS[calendar]}.")
    starts = week_starts(years, weeks, calendar)
    if (lacking := np.isnat(starts) & ~np.isnan(values)).any():
        fitting = [
            name
            for name in CALENDARS
            if not np.isnat(week_starts(years, weeks, name)[~np.isnan(values)]).any()
        ]
        mend = f"Its weeks fit --calendar {' or '.join(fitting)}." if fitting else ""
        if (counted := np.flatnonzero(lacking & (values > 0))).size:
            mend = mend or "If it is the first days of the next year's week 1, add it to that week."
            raise records.fault(
                counted[0], f"{years[counted[0]]} has no week 53 in {CALENDARS[calendar]}. {mend}"
            )
        text = (
            f"this calendar has no week 53 in {listed(np.unique(years[lacking]))}, so its zero was left out."
        )
        reading.note("week-53", f"{text} {mend}".strip(), warning=bool(fitting))
    return starts


def _dated(records: Records, days: Days, axes: Axes, date_is: str | None) -> tuple[Days, str]:
    """Tell from the spacing of dates what each stands for."""
    reading, distinct = records.reading, np.unique(days[~np.isnat(days)])
    unit = _spacing(distinct, reading)
    if unit == "day":
        return days, unit
    if unit != "week":
        periods = days.astype(_CODES[unit])
        _refuse_sparse(records, periods, 1, unit)
        reading.note("period", f"each date was taken to stand for its calendar {unit}.")
        return periods.astype("datetime64[D]"), unit
    weekdays = days.astype(np.int64) % 7
    usual = np.bincount(distinct.astype(np.int64) % 7).argmax()
    weekday = f"{days[weekdays == usual][0].item():%A}"
    if (odd := np.flatnonzero((weekdays != usual) & ~np.isnat(days))).size:
        raise reading.error(
            f"{days[odd[0]]} is a {days[odd[0]].item():%A}, but the other weeks are dated on {weekday}s. "
            "Correct the date, or give columns of year and week instead.",
            records.line(odd[0]),
        )
    _refuse_sparse(records, days, 7, "week")
    day = days[weekdays == usual][0]
    position = date_is or _position(day, records, axes)
    start = day - np.timedelta64(DAYS_INTO_WEEK[position], "D")
    reading.guessed["week_begins"] = begins = f"{start.item():%A}"
    word = {"start": "first", "middle": "middle", "end": "last"}[position]
    others = " or ".join(each for each in DAYS_INTO_WEEK if each != position)
    ends = f"{(start + np.timedelta64(6, 'D')).item():%A}"
    text = f"each date, a {weekday}, was taken as the {word} day of its week, from {begins} to {ends}."
    reading.note("period", text if date_is else f"{text} If it is not, give --date-is {others}.")
    return days - (day - start), "week"


def _spacing(distinct: Days, reading: Reading) -> str:
    """The period that each of some dates stands for."""
    steps, earlier = np.diff(distinct).astype(np.int64), reading.recall("period")
    if earlier and (not steps.size or (earlier == "week" and not (steps % 7).any())):
        return earlier
    if not steps.size:
        raise reading.error("it has only one date, which could stand for a day, a week or a month. Add more.")
    day_of_month = (distinct - distinct.astype("datetime64[M]")).astype(np.int64)
    if np.mean((steps >= 28) & (np.abs(np.diff(day_of_month)) <= 3)) > 0.75:
        return "year" if np.median(steps) >= 365 else "month"
    return "day" if np.mean(steps % 7 == 0) < 0.5 and not 6 <= np.median(steps) <= 8 else "week"


def _position(day: np.datetime64, records: Records, axes: Axes) -> str:
    """Which day of its week a date is: as its heading says, or so that weeks begin as before or on Sunday."""
    headings = [column.heading for column in axes.down] + [
        records.table.header[row, 0] for row in axes.across
    ]
    names = " ".join([*headings, *(column.name for column in axes.down)]).lower()
    for position, pattern in _POSITION_WORDS.items():
        if position in map(role_of, headings) or re.search(pattern, names):
            return position
    begins = {f"{(day - np.timedelta64(back, 'D')).item():%A}": each for each, back in DAYS_INTO_WEEK.items()}
    usual = "middle" if begins.get("Sunday") == "middle" else "start"
    return begins.get(records.reading.recall("week_begins"), usual)


def _refuse_sparse(records: Records, periods: np.ndarray, step: int, unit: str) -> None:
    """Rows that are hardly ever one period apart count longer periods, such as fortnights or quarters."""
    steps = np.diff(np.unique(periods[~np.isnat(periods)])).astype(np.int64) // step
    if steps.size >= 3 and np.mean(steps == 1) < 0.2:
        raise records.reading.error(
            f"its rows are mostly {int(np.median(steps))} {unit}s apart. Give a count for each day, week, "
            "month or year, with a blank where it is not known."
        )
