"""What a user may say about a table of cases, checked, and what of it a series remembers."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from vivax_bayes._errors import InputError
from vivax_bayes.series.calendars import CALENDARS
from vivax_bayes.surveillance.cells.stamps import DATE_ORDERS, is_date, is_unordered, stamp
from vivax_bayes.surveillance.formats.grid import Source, name_of
from vivax_bayes.surveillance.notes import Reading, check_choice, given_only, quoted
from vivax_bayes.surveillance.tables.spacing import DAYS_INTO_WEEK

Day: TypeAlias = str | datetime.date | np.datetime64


@dataclass(frozen=True)
class Choices:
    """The keywords of `read_cases`."""

    regions: str | Sequence[str] = ()
    sheet: str | int | None = None
    date_column: str | int | None = None
    cases_column: str | int | None = None
    line_list: bool = False
    calendar: str | None = None
    date_is: str | None = None
    date_order: str | None = None
    dash_is: str | None = None
    blank_is: str | None = None
    absent_is: str | None = None
    encoding: str | None = None
    until: Day | None = None
    as_of: Day | None = None
    guessed: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        check_choice("calendar", self.calendar, CALENDARS)
        check_choice("date_is", self.date_is, DAYS_INTO_WEEK)
        check_choice("date_order", self.date_order, DATE_ORDERS)
        for option in ("dash_is", "blank_is", "absent_is"):
            check_choice(option, getattr(self, option), ("zero", "missing"))

    @property
    def names(self) -> list[str]:
        """The regions, each once."""
        return list(
            dict.fromkeys(map(str, [self.regions] if isinstance(self.regions, str) else self.regions))
        )

    @property
    def downloaded(self) -> np.datetime64 | None:
        """The day of `as_of`."""
        return None if self.as_of is None else day_of(self.as_of, "--as-of")

    @property
    def last_day(self) -> np.datetime64 | None:
        """The earlier of `until` and `as_of`. Nothing that begins after it is read."""
        until = None if self.until is None else day_of(self.until, "--until")
        return min((day for day in (until, self.downloaded) if day is not None), default=None)

    def reading(self, source: Source) -> Reading:
        """A fresh record of reading a source in this way."""
        name, earlier = name_of(source, "cases"), [self.guessed] if self.guessed else []
        return Reading(name, "cases", self.sheet, self.encoding, self.date_column, self.date_order, earlier)

    def remembered(self, reading: Reading) -> dict[str, Any]:
        """The keywords that read a newer download in the same way."""
        lasting = [each.name for each in fields(self) if each.name not in ("until", "as_of", "guessed")]
        given = {name: getattr(self, name) for name in lasting} | {"regions": self.names}
        return given_only(given) | {"guessed": reading.guessed}


def day_of(day: Day, flag: str) -> np.datetime64:
    """The day that an option names."""
    text = str(day)[:10] if isinstance(day, datetime.date | np.datetime64) else str(day).strip()
    parts = stamp(text)
    if not parts or not is_date(parts) or is_unordered(text):
        raise InputError(f"{flag} {quoted(text)} is not a date. Write it as 2023-07-15.")
    return np.datetime64(datetime.date(parts.year, parts.month, parts.day))
