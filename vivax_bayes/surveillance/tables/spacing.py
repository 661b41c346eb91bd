"""Placing records in the periods that they count: days, weeks, months or years."""

import re
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Days, Floats
from vivax_bayes.series.calendars import CALENDARS, calendar_named, week_starts
from vivax_bayes.surveillance.cells.words import role_of
from vivax_bayes.surveillance.notes import Reading, listed
from vivax_bayes.surveillance.tables.axes import TimeAxes, stated_parts
from vivax_bayes.surveillance.tables.dates import DAY, MONTH, WEEK, YEAR, to_days
from vivax_bayes.surveillance.tables.records import Records

DAYS_INTO_WEEK = {"start": 0, "middle": 3, "end": 6}
_POSITION_WORDS = {
    "end": r"(?<![a-z])end(?:ing|date)?(?![a-z])|종료",
    "start": r"(?<![a-z])(?:start|begin|commenc)|시작",
}
_DTYPES = {"month": "datetime64[M]", "year": "datetime64[Y]"}


# Shares of the steps between distinct dates. Each leaves room for gaps and a few mistyped dates.
_MIN_MONTHLY_SHARE = 0.75  # steps to about the same day of a later month, for dates to stand for months
_MIN_WEEKLY_SHARE = 0.5  # steps of whole weeks, for dates to stand for weeks
_MIN_ADJACENT_SHARE = 0.2  # steps of one period, below which the rows must count longer periods


class PeriodStarts(NamedTuple):
    """The periods of some records.

    Attributes
    ----------
    starts
        The first day of each record's period, NaT if there is no such period. Shape (records,).
    unit
        ``"day"``, ``"week"``, ``"month"`` or ``"year"``.
    """

    starts: Days
    unit: str


def calendar_days(records: Records, values: Floats) -> Days:
    """Return the date of each record, with shape (records,).

    A day that does not exist, such as 30 February, gives NaT if the record's entry in `values` is NaN or
    zero, as in the padding of a wide table. With any other value it raises an `InputError`.
    """
    days = to_days(records.time)
    impossible = np.flatnonzero(np.isnat(days) & (np.nan_to_num(values) != 0))
    if impossible.size:
        time = records.time[impossible[0]]
        text = f"{time[YEAR]}-{time[MONTH]:02d} has no day {time[DAY]}. Correct the date."
        raise records.error_at(impossible[0], text)
    return days


def period_starts(
    records: Records, values: Floats, axes: TimeAxes, calendar: str | None, date_is: str | None
) -> PeriodStarts:
    """Work out whether records count days, weeks, months or years, and when each one's period starts.

    Parameters
    ----------
    records
        The records. Assumptions are noted in their `reading`.
    values
        Each record's value, NaN where it is missing. Shape (records,). A period that does not exist, such
        as some years' week 53, is an error only if it has a value other than zero.
    axes
        Where the table keeps time.
    calendar
        How week numbers are counted (``"kdca"``, ``"mmwr"`` or ``"iso"``), or None to infer it.
    date_is
        Which day of its week a date is (``"start"``, ``"middle"`` or ``"end"``), or None to infer it.

    Returns
    -------
    PeriodStarts
        The first day of each record's period, NaT if there is no such period, and the periods' unit.
    """
    parts = stated_parts(records.time)
    if parts >= {MONTH, DAY}:
        return _starts_of_dated_periods(records, calendar_days(records, values), axes, date_is)
    if WEEK in parts:
        return PeriodStarts(_starts_of_numbered_weeks(records, values, axes, calendar), "week")
    if DAY in parts:
        raise records.reading.error(
            "its days have no month. Add a column headed month, or write whole dates."
        )
    if MONTH in parts and records.time[:, MONTH].max() <= 4 and np.ptp(records.time[:, YEAR]):
        raise records.reading.error(
            "no month is above 4, so they look like quarters. Export months or weeks."
        )
    unit = "month" if MONTH in parts else "year"
    _refuse_sparse(records, to_days(records.time).astype(_DTYPES[unit]), 1, unit)
    return PeriodStarts(to_days(records.time), unit)


def _starts_of_numbered_weeks(records: Records, values: Floats, axes: TimeAxes, calendar: str | None) -> Days:
    """Return the first day of each record's week, from its year and week number. Shape (records,).

    `calendar` says how weeks are numbered, and is inferred if None. A week 53 that the calendar lacks gives
    NaT, or raises an `InputError` if its count in `values` is positive.
    """
    reading = records.reading
    weeks = records.time[:, WEEK]
    if weeks.max() <= 6 and np.unique(records.time[:, MONTH]).size > 2:
        raise reading.error("its weeks are numbered within months. Give each week's first day instead.")
    if calendar is None:
        calendar = _infer_calendar(records, axes)
        reading.guessed["calendar"] = calendar
        others = " or ".join(name for name in CALENDARS if name != calendar)
        text = f"week numbers were assumed to follow {CALENDARS[calendar]}. If not, give --calendar {others}."
        reading.note("calendar", text)
    else:
        reading.note("calendar", f"week numbers follow {CALENDARS[calendar]}.")
    starts = week_starts(records.time[:, YEAR], weeks, calendar)
    _check_week_53(records, values, starts, calendar)
    return starts


def _infer_calendar(records: Records, axes: TimeAxes) -> str:
    """Return the name of the calendar by which the table of `records` most likely numbers its weeks.

    The evidence is, in order: a name in the title or header, ISO's form 2018-W27, and an earlier reading.
    The default is ``"kdca"``.
    """
    table = records.table
    named = calendar_named(" ".join([table.title, *table.header.ravel()]))
    if named:
        return named
    examples = [*table.header.ravel(), *(column.sample[0] for column in axes.down)]
    if any(re.fullmatch(r"\d{4}-?W\d\d", cell.upper()) for cell in examples):
        return "iso"
    earlier = records.reading.recall("calendar")
    if earlier:
        return earlier
    return "iso" if records.reading.recall("week_begins") == "Monday" else "kdca"


def _check_week_53(records: Records, values: Floats, starts: Days, calendar: str) -> None:
    """Raise an `InputError` for cases in a week 53 that `calendar` lacks, and note a zero in one.

    `values` has each record's count, and `starts` the first day of its week, NaT where there is no such week.
    """
    has_value = ~np.isnan(values)
    lacking = np.isnat(starts) & has_value
    if not lacking.any():
        return
    years = records.time[:, YEAR]
    weeks = records.time[:, WEEK]
    fitting = [name for name in CALENDARS if not np.isnat(week_starts(years, weeks, name)[has_value]).any()]
    advice = f"Its weeks fit --calendar {' or '.join(fitting)}." if fitting else ""
    with_cases = np.flatnonzero(lacking & (values > 0))
    if with_cases.size:
        first = with_cases[0]
        advice = advice or "If it is the first days of the next year's week 1, add it to that week."
        raise records.error_at(first, f"{years[first]} has no week 53 in {CALENDARS[calendar]}. {advice}")
    text = f"this calendar has no week 53 in {listed(np.unique(years[lacking]))}, so its zero was left out."
    records.reading.note("week-53", f"{text} {advice}".strip(), warning=bool(fitting))


def _starts_of_dated_periods(
    records: Records, days: Days, axes: TimeAxes, date_is: str | None
) -> PeriodStarts:
    """Infer from their spacing what period whole dates stand for, and return each period's start and unit.

    `days` has each record's date, or NaT. `date_is` says which day of its week a weekly date is, or is None.
    """
    unit = _infer_unit(np.unique(days[~np.isnat(days)]), records.reading)
    if unit == "day":
        return PeriodStarts(days, unit)
    if unit == "week":
        return PeriodStarts(_starts_of_dated_weeks(records, days, axes, date_is), unit)
    periods = days.astype(_DTYPES[unit])
    _refuse_sparse(records, periods, 1, unit)
    records.reading.note("period", f"each date was taken to stand for its calendar {unit}.")
    return PeriodStarts(periods.astype("datetime64[D]"), unit)


def _starts_of_dated_weeks(records: Records, days: Days, axes: TimeAxes, date_is: str | None) -> Days:
    """Return the first day of the week that each record's date, in `days`, stands for.

    `date_is` says whether a date is its week's ``"start"``, ``"middle"`` or ``"end"``, and is inferred if
    None. Dates that do not all fall on the same weekday raise an `InputError`.
    """
    reading = records.reading
    distinct = np.unique(days[~np.isnat(days)])
    commonest_weekday = np.bincount(distinct.astype(np.int64) % 7).argmax()
    on_weekday = days.astype(np.int64) % 7 == commonest_weekday
    example = days[on_weekday][0]
    weekday = _weekday_name(example)
    strays = np.flatnonzero(~on_weekday & ~np.isnat(days))
    if strays.size:
        stray = days[strays[0]]
        raise reading.error(
            f"{stray} is a {_weekday_name(stray)}, but the other weeks are dated on {weekday}s. "
            "Correct the date, or give columns of year and week instead.",
            records.line(strays[0]),
        )
    _refuse_sparse(records, days, 7, "week")
    position = date_is or _infer_position_in_week(example, records, axes)
    offset = np.timedelta64(DAYS_INTO_WEEK[position], "D")
    begins = _weekday_name(example - offset)
    ends = _weekday_name(example - offset + np.timedelta64(6, "D"))
    reading.guessed["week_begins"] = begins
    word = {"start": "first", "middle": "middle", "end": "last"}[position]
    others = " or ".join(each for each in DAYS_INTO_WEEK if each != position)
    text = f"each date, a {weekday}, was taken as the {word} day of its week, from {begins} to {ends}."
    reading.note("period", text if date_is else f"{text} If it is not, give --date-is {others}.")
    return days - offset


def _weekday_name(day: np.datetime64) -> str:
    """Return the name of a date's day of the week, such as ``"Sunday"``."""
    return f"{day.item():%A}"


def _infer_unit(dates: Days, reading: Reading) -> str:
    """Return whether sorted, distinct `dates` stand for a ``"day"``, ``"week"``, ``"month"`` or ``"year"``.

    Their spacing decides. The unit of an earlier reading holds for a single date, and for dates whole weeks
    apart if it was the week. A single date without an earlier reading raises an `InputError`.
    """
    steps = np.diff(dates).astype(np.int64)
    earlier = reading.recall("period")
    if earlier and (not steps.size or (earlier == "week" and not (steps % 7).any())):
        return earlier
    if not steps.size:
        raise reading.error("it has only one date, which could stand for a day, a week or a month. Add more.")
    day_of_month = (dates - dates.astype("datetime64[M]")).astype(np.int64)
    # The last days of months differ by up to three.
    whole_months = (steps >= 28) & (np.abs(np.diff(day_of_month)) <= 3)
    if np.mean(whole_months) > _MIN_MONTHLY_SHARE:
        return "year" if np.median(steps) >= 365 else "month"
    if np.mean(steps % 7 == 0) >= _MIN_WEEKLY_SHARE or 6 <= np.median(steps) <= 8:
        return "week"
    return "day"


def _infer_position_in_week(day: np.datetime64, records: Records, axes: TimeAxes) -> str:
    """Return whether weekly dates, such as `day`, are the ``"start"``, ``"middle"`` or ``"end"`` of a week.

    A heading such as "week ending" decides. Otherwise weeks begin on the same weekday as in an earlier
    reading, if they can. Failing that, a Wednesday is the middle and any other day is the start.
    """
    headings = [column.heading for column in axes.down]
    headings += [records.table.header[row, 0] for row in axes.across]
    names = " ".join([*headings, *(column.name for column in axes.down)]).lower()
    for position, pattern in _POSITION_WORDS.items():
        if position in map(role_of, headings) or re.search(pattern, names):
            return position
    position_by_first_weekday = {
        _weekday_name(day - np.timedelta64(offset, "D")): position
        for position, offset in DAYS_INTO_WEEK.items()
    }
    default = "middle" if position_by_first_weekday.get("Sunday") == "middle" else "start"
    return position_by_first_weekday.get(records.reading.recall("week_begins"), default)


def _refuse_sparse(records: Records, periods: np.ndarray, step: int, unit: str) -> None:
    """Raise an `InputError` if rows are hardly ever one period apart, as with fortnights or quarters.

    `periods` has a datetime64 for each record, `step` is the length of a period in that array's resolution (7
    for weeks given as days), and `unit` names the period in the message.
    """
    steps = np.diff(np.unique(periods[~np.isnat(periods)])).astype(np.int64) // step
    if steps.size >= 3 and np.mean(steps == 1) < _MIN_ADJACENT_SHARE:
        raise records.reading.error(
            f"its rows are mostly {int(np.median(steps))} {unit}s apart. Give a count for each day, week, "
            "month or year, with a blank where it is not known."
        )
