"""What the readers say: the kinds of note, and the record of one reading that gathers them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vivax_bayes._arrays import Bools, Ints
from vivax_bayes._errors import InputError, log, warn
from vivax_bayes.series import Note

KINDS = {
    "encoding": "The text is in none of the usual encodings.",
    "sheet": "One of several sheets was chosen.",
    "layout": "A column's meaning was inferred, or rows or columns were left out.",
    "numbers": "A mark in the numbers was read as a thousands separator.",
    "dates": "The order, year, time zone or serial form of the dates was inferred.",
    "calendar": "Week numbers were placed by a calendar.",
    "week-53": "A week 53 that the calendar lacks was left out.",
    "period": "Dates were taken to stand for weeks, months or years.",
    "selection": "One disease, region or column was chosen, or several were summed.",
    "totals": "A stated total is not the sum of its parts.",
    "summed": "Daily counts or a line list were summed into weeks.",
    "undated": "Cases without a date were left out.",
    "duplicates": "Identical rows were counted once.",
    "dash": "A dash was read as zero or as missing.",
    "trimmed": "Blank periods at either end were left out.",
    "missing": "Some periods have no value, and are not zeros.",
    "repeated": "A season repeats another, period for period.",
    "cumulative": "The counts look like running totals.",
    "incomplete": "The last counts look incomplete.",
    "recent": "The last counts are so recent that reports may still be arriving.",
    "after-download": "The file has cases after the day on which it is said to have been downloaded.",
    "all-zero": "Every count is zero.",
    "single-season": "The counts cover one season at most.",
    "unit": "Temperatures were converted from, or look like, Fahrenheit or Kelvin.",
    "daily-mean": "Daily means were derived from other readings.",
    "stations": "Several stations or files were averaged.",
    "filled": "Short gaps in the weather were filled.",
    "gap": "Long gaps in the weather were left empty.",
    "default-climate": "The default climate stands in for weather missing from the fitted years.",
}
_WEATHER_FLAGS = {"sheet", "date-column", "date-order", "encoding"}
_ANY_LAYOUT = {"period", "week_begins", "calendar", "sheet"}


@dataclass
class Reading:
    """One source being read: its name, what the user said about it, and the notes so far.

    `guessed` gathers the choices made for the user, and `earlier` holds those made for earlier tables.
    """

    name: str
    kind: str = "cases"
    sheet: str | int | None = None
    encoding: str | None = None
    date_column: str | int | None = None
    date_order: str | None = None
    earlier: Sequence[Mapping[str, Any]] = ()
    notes: list[Note] = field(default_factory=list)
    guessed: dict[str, Any] = field(default_factory=dict)

    def recall(self, choice: str) -> Any:
        """An earlier guess, or None. Most hold only for a table with the same headings."""
        for guessed in self.earlier:
            if choice in guessed and (
                choice in _ANY_LAYOUT or guessed.get("headings") == self.guessed.get("headings")
            ):
                return guessed[choice]
        return None

    def note(self, kind: str, text: str, *, warning: bool = False) -> None:
        """Record something assumed or, with `warning`, doubted."""
        assert kind in KINDS
        note = Note(kind, f"{self.name}: {text}", warning)
        if note not in self.notes:
            self.notes.append(note)

    def error(self, text: str, row: int | None = None) -> InputError:
        """An error that names the source and, where there is one, the row."""
        return InputError(f"{self.name}: {text}" if row is None else f"{self.name}, row {row}: {text}")

    def flag(self, name: str) -> str:
        """The command-line flag of an option, for this kind of file."""
        return f"--weather-{name}" if self.kind == "weather" and name in _WEATHER_FLAGS else f"--{name}"

    def say(self) -> tuple[Note, ...]:
        """Warn of the doubts, log the assumptions, and give them all."""
        for note in self.notes:
            (warn if note.warning else log.info)(note.text)
        return tuple(self.notes)


def check_choice(option: str, value: object, choices: Iterable[str]) -> None:
    """Refuse an option that is given and is none of its choices."""
    if value is not None and value not in list(choices):
        raise InputError(f"{option} cannot be {value!r}. Choose from: {', '.join(choices)}.")


def given_only(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are not at their defaults, as plain JSON values."""
    plain = {
        name: value.item() if isinstance(value, np.integer) else value for name, value in options.items()
    }
    return {name: value for name, value in plain.items() if value is not False and value not in (None, [])}


def quoted(text: object) -> str:
    """A user's text in quotes, cut short and with nothing that a terminal would act on."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)[:61])
    return f"'{shown}'" if len(shown) <= 60 else f"'{shown[:57]}...'"


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def counted(number: int | np.integer, noun: str) -> str:
    """A number with its noun, such as ``1 week`` or ``2 weeks``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def runs(mask: Bools) -> Ints:
    """The start and the stop of each unbroken run of true values. Shape (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def spans(days: np.ndarray, mask: Bools) -> str:
    """The marked days as a list of ranges."""
    return listed(f"{days[a]}" if b - a == 1 else f"{days[a]} to {days[b - 1]}" for a, b in runs(mask))
