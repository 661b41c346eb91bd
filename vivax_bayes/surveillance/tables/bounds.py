"""Tables that give each row's period by its first and last day."""

import re
from itertools import permutations

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.surveillance.cells.words import normalise_label
from vivax_bayes.surveillance.notes import Reading
from vivax_bayes.surveillance.tables.dates import DAY, read_stamps, to_days
from vivax_bayes.surveillance.tables.table import Column, Table

_START = re.compile(r"start(?:ing)?|begin(?:ning)?|from|first|시작|부터")
_END = re.compile(r"end(?:ing)?|stop|until|to|last|종료|마감|까지|끝")
# The days that a period may span. The last of each allows for an end written as the next period's first day.
LENGTHS = {"day": (1, 2), "week": (7, 8), "month": (28, 32), "year": (364, 371)}


def find_bounds(columns: list[Column]) -> tuple[Column, Column] | None:
    """Return, of some columns of dates, the two headed as a period's start and its end, or None.

    Their headings say just that, or differ in that word alone, as ``obs_start`` and ``obs_end`` do.
    """
    for start, end in permutations(columns, 2):
        if (start.role, end.role) == ("start", "end"):
            return start, end
        opening = normalise_label(start.heading)
        closing = normalise_label(end.heading)
        for word in _START.finditer(opening):
            middle = closing.removeprefix(opening[: word.start()]).removesuffix(opening[word.end() :])
            if _END.fullmatch(middle):
                return start, end
    return None


def row_lengths(start: Column, end: Column, table: Table, reading: Reading) -> Floats:
    """Count the days from each row's `start` to its `end` inclusive; NaN without both. Shape (rows,)."""
    first = read_stamps(start.cells, "date", table.lines, reading)
    last = read_stamps(end.cells, "date", table.lines, reading)
    days = (to_days(last) - to_days(first)) / np.timedelta64(1, "D") + 1
    return np.where((first[:, DAY] > 0) & (last[:, DAY] > 0), days, np.nan)


def units_of(lengths: Floats) -> np.ndarray:
    """Name the period that each of some `lengths` in days is: a key of `LENGTHS`, or else ``""``."""
    fits = [(lengths >= shortest) & (lengths <= longest) for shortest, longest in LENGTHS.values()]
    return np.select(fits, list(LENGTHS), "")
