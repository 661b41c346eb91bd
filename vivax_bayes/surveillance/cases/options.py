"""The user's options for reading a table of cases: their validation, and which of them a series keeps."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from vivax_bayes._errors import InputError
from vivax_bayes.series.calendars import CALENDARS
from vivax_bayes.series.periods import is_in_the_future
from vivax_bayes.surveillance.cells.stamps import DATE_ORDERS, has_ambiguous_order, is_date, parse_stamp
from vivax_bayes.surveillance.formats.grid import Source, name_of_source
from vivax_bayes.surveillance.notes import Reading, check_choice, given_only, quoted
from vivax_bayes.surveillance.tables.spacing import DAYS_INTO_WEEK

Day: TypeAlias = str | datetime.date | np.datetime64


@dataclass(frozen=True)
class ReaderOptions:
    """The options for reading a table of cases. `read_cases` describes each at length.

    Attributes
    ----------
    regions
        The regions, or other labels, to sum.
    sheet, date_column, cases_column
        Each by name or by number from 1, or None to infer it.
    line_list
        Whether each row is one case.
    calendar, date_is, date_order
        How weeks are numbered, which day of its week a date is, and the order of day, month and year.
    dash_is, blank_is, absent_is
        Whether a dash, an empty cell and a period without a row are ``"zero"`` or ``"missing"``.
    encoding
        The text encoding.
    until, as_of
        The day on which the series ends, and the day on which the file was downloaded.
    guessed
        What was guessed in reading an earlier download.
    """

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
        """Raise an `InputError` if an option with a fixed set of values has some other value."""
        check_choice("calendar", self.calendar, CALENDARS)
        check_choice("date_is", self.date_is, DAYS_INTO_WEEK)
        check_choice("date_order", self.date_order, DATE_ORDERS)
        for option in ("dash_is", "blank_is", "absent_is"):
            check_choice(option, getattr(self, option), ("zero", "missing"))

    @property
    def names(self) -> list[str]:
        """The names of the regions that the user asked for, in order and without repeats."""
        regions = [self.regions] if isinstance(self.regions, str) else self.regions
        return list(dict.fromkeys(map(str, regions)))

    @property
    def downloaded(self) -> np.datetime64 | None:
        """The day on which the file was downloaded, parsed from `as_of`, or None if that was not given."""
        if self.as_of is None:
            return None
        day = parse_day_option(self.as_of, "--as-of")
        if is_in_the_future(day):
            raise InputError(
                f"--as-of {day} is in the future: today is {np.datetime64('today')}. Give the day on which "
                "the counts were downloaded."
            )
        return day

    @property
    def last_day(self) -> np.datetime64 | None:
        """The earlier of `until` and `as_of`, or None without either. No period that begins later is read."""
        until = None if self.until is None else parse_day_option(self.until, "--until")
        return min((day for day in (until, self.downloaded) if day is not None), default=None)

    def reading(self, source: Source) -> Reading:
        """Start a `Reading` of a source under these options, to gather its assumptions and warnings."""
        name = name_of_source(source, "cases")
        earlier = [self.guessed] if self.guessed else []
        return Reading(name, "cases", self.sheet, self.encoding, self.date_column, self.date_order, earlier)

    def options_for_rereading(self, reading: Reading) -> dict[str, Any]:
        """Return the keywords with which `read_cases` would read a newer download in the same way.

        They are the options that the user gave, except the last day, and the guesses made in `reading`.
        """
        lasting = [each.name for each in fields(self) if each.name not in ("until", "as_of", "guessed")]
        given = {name: getattr(self, name) for name in lasting} | {"regions": self.names}
        return given_only(given) | {"guessed": reading.guessed}


def parse_day_option(day: Day, flag: str) -> np.datetime64:
    """Convert an option's value to a date, or raise an `InputError` that names its `flag`.

    A form such as 01/02/2018, which could be read in more than one order, is refused too.
    """
    text = str(day)[:10] if isinstance(day, datetime.date | np.datetime64) else str(day).strip()
    parts = parse_stamp(text)
    if not parts or not is_date(parts) or has_ambiguous_order(text):
        raise InputError(f"{flag} {quoted(text)} is not a date. Write it as 2023-07-15.")
    return np.datetime64(datetime.date(parts.year, parts.month, parts.day))
