"""The assumptions and warnings that readers record about a file, and helpers for wording them."""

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
_MAX_QUOTED_LENGTH = 60  # characters of a user's text in a message, which should fit a line or two
# Options that cases and weather both have, so that the weather's flags carry a prefix.
_WEATHER_FLAGS = {"sheet", "date-column", "date-order", "encoding"}
_GUESSES_FOR_ANY_HEADINGS = {"period", "week_begins", "calendar", "sheet"}


@dataclass
class Reading:
    """The state of reading one file: what the user said about it, and what has been assumed so far.

    Attributes
    ----------
    name
        The file's name, with which every message begins.
    kind
        What it holds, such as ``"cases"`` or ``"weather"``.
    sheet, encoding, date_column, date_order
        The user's options, or None where they are to be guessed.
    earlier
        The guesses that were made for each earlier table of the same series.
    notes
        The assumptions and warnings so far.
    guessed
        The guesses made for this table, by option, so that a newer download can be read alike.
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
        """Return what was guessed for the option `choice` when an earlier table was read, or None.

        Guesses about the calendar and the sheet always hold; others, only for a table with the same headings.
        """
        for guessed in self.earlier:
            same_headings = guessed.get("headings") == self.guessed.get("headings")
            if choice in guessed and (choice in _GUESSES_FOR_ANY_HEADINGS or same_headings):
                return guessed[choice]
        return None

    def note(self, kind: str, text: str, *, warning: bool = False) -> None:
        """Record an assumption about the file, or a `warning`, unless the same is already recorded.

        `kind` is a key of `KINDS`. The file's name is put before `text`. Nothing is shown to the user yet.
        """
        assert kind in KINDS
        note = Note(kind, f"{self.name}: {text}", warning)
        if note not in self.notes:
            self.notes.append(note)

    def error(self, text: str, row: int | None = None) -> InputError:
        """Build, without raising it, an InputError that puts the file's name and any `row` before `text`."""
        return InputError(f"{self.name}: {text}" if row is None else f"{self.name}, row {row}: {text}")

    def flag(self, name: str) -> str:
        """Return an option's command-line flag for this kind of file: ``--sheet``, or ``--weather-sheet``."""
        return f"--weather-{name}" if self.kind == "weather" and name in _WEATHER_FLAGS else f"--{name}"

    def report(self) -> tuple[Note, ...]:
        """Issue the recorded warnings, log the recorded assumptions, and return them all."""
        for note in self.notes:
            if note.warning:
                warn(note.text)
            else:
                log.info(note.text)
        return tuple(self.notes)


def check_choice(option: str, value: object, choices: Iterable[str]) -> None:
    """Raise an InputError that names `option`, unless its `value` is None or one of the `choices`."""
    if value is not None and value not in list(choices):
        raise InputError(f"{option} cannot be {value!r}. Choose from: {', '.join(choices)}.")


def given_only(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that are not None, False or an empty list, with NumPy integers made plain."""
    plain = {
        name: value.item() if isinstance(value, np.integer) else value for name, value in options.items()
    }
    return {name: value for name, value in plain.items() if value is not False and value not in (None, [])}


def quoted(text: object) -> str:
    """Quote a user's text for a message, cut to 60 characters, with spaces for unprintable characters."""
    start = str(text)[: _MAX_QUOTED_LENGTH + 1]
    shown = "".join(letter if letter.isprintable() else " " for letter in start)
    if len(shown) > _MAX_QUOTED_LENGTH:
        shown = shown[: _MAX_QUOTED_LENGTH - 3] + "..."
    return f"'{shown}'"


def listed(items: Iterable[object], most: int = 8) -> str:
    """Join at `most` so many items with commas, and say how many are left: ``a, b and 3 more``."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def counted(number: int | np.integer, noun: str) -> str:
    """Return a number with its noun in the singular or plural, such as ``1 week`` or ``2 weeks``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def runs(mask: Bools) -> Ints:
    """Return the start and the exclusive stop of each unbroken run of True in a 1-D mask. Shape (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def spans(days: np.ndarray, mask: Bools) -> str:
    """Describe the `days` at which `mask` is true as ranges: ``2020-01-01 to 2020-01-03, 2020-02-01``."""
    ranges = []
    for start, stop in runs(mask):
        ranges.append(f"{days[start]}" if stop - start == 1 else f"{days[start]} to {days[stop - 1]}")
    return listed(ranges)
