"""Parsing a column or row of cells into times, with what one cell leaves open settled by all of them.

Times are held as *parts*: an integer array with one row for each time, and the columns `YEAR`, `MONTH`,
`WEEK`, `DAY` and `MINUTE`. A part that is not stated is 0.
"""

import re

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Days, Ints
from vivax_bayes.surveillance.cells.stamps import (
    DATE_ORDERS,
    Stamp,
    has_ambiguous_order,
    is_serial,
    is_utc,
    parse_stamp,
)
from vivax_bayes.surveillance.notes import Reading, quoted

# The columns of an array of parts, in the order of the fields of a `Stamp`.
YEAR = 0
MONTH = 1
WEEK = 2
DAY = 3
MINUTE = 4
PART_COUNT = 5
_ORDER_NAMES = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
# The share of steps between dates that must be alike for spacing to settle the order of day and month.
# A lower value would guess more often, and a higher one would ask the user more often.
_MIN_REGULARITY = 0.6


def read_stamps(cells: np.ndarray, role: str, lines: Ints, reading: Reading) -> Ints:
    """Parse cells into times, inferring one order of day, month and year for all of them.

    Parameters
    ----------
    cells
        The text of each cell. Shape (cells,).
    role
        The role of their heading, such as ``"week"`` or ``"date"``, which gives bare numbers a meaning.
    lines
        Each cell's row number, for messages. Shape (cells,).
    reading
        The record of this reading, in which assumptions are noted.

    Returns
    -------
    Ints
        The year, month, week, day and minute of each cell, 0 where not stated. Shape (cells, 5).
    """
    codes, distinct = pd.factorize(cells)
    texts = list(distinct)
    if role != "week" and any(re.fullmatch(r"\d{4}\.0\d", text) for text in texts):
        # A spreadsheet takes October, 2018.10, for a number and drops its last zero.
        texts = [re.sub(r"^(\d{4}\.1)$", r"\g<1>0", text) for text in texts]
    ambiguous = [text for text in texts if not text[:3].isdecimal() and has_ambiguous_order(text)]
    order = ""
    if ambiguous:
        first_line_by_text = dict(zip(cells[::-1], lines[::-1], strict=True))
        order = _infer_date_order(ambiguous, first_line_by_text, reading)
    parts = _parse_parts(texts, role, order)
    example = next((text for text, year in zip(texts, parts[:, YEAR], strict=True) if year), "")
    if is_serial(example):
        day = to_days(_parse_parts([example], role, order))[0]
        reading.note("dates", f"numbers were read as a spreadsheet's dates, so that {example} is {day}.")
    if is_utc(example):
        reading.note("dates", "times in UTC were moved to Korean time before their dates were taken.")
    return parts[codes]


def to_days(parts: Ints) -> Days:
    """Convert rows of (year, month, week, day, minute), with shape (n, 5), to n dates.

    An unstated (zero) month or day counts as the first. Weeks and minutes are ignored. A day that its month
    does not have gives NaT.
    """
    months = (12 * (parts[:, YEAR] - 1970) + np.maximum(parts[:, MONTH], 1) - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.maximum(parts[:, DAY] - 1, 0).astype("timedelta64[D]")
    return np.where(days.astype("datetime64[M]") == months, days, np.datetime64("NaT", "D"))


def _parse_parts(texts: list[str], role: str, order: str) -> Ints:
    """Parse texts into rows of (year, month, week, day, minute), with shape (texts, 5).

    A text that is no time gives a row of zeros. `role` is that of the texts' heading, such as ``"week"``,
    and `order`, such as ``"dmy"``, settles dates like 01/02/2018.
    """
    stamps = [parse_stamp(text, role, order) or Stamp() for text in texts]
    return np.array(stamps, dtype=np.int64).reshape(-1, PART_COUNT)


def _infer_date_order(texts: list[str], lines: dict[str, int], reading: Reading) -> str:
    """Return the order, ``"dmy"``, ``"mdy"`` or ``"ymd"``, in which to read dates such as 01/02/2018.

    The user's choice comes first. Otherwise, of the orders under which most of `texts` are valid, that of
    an earlier reading is taken, or else the one that spaces them most evenly. If spacing cannot tell, an
    `InputError` is raised; `lines` gives each text's row number for it.
    """
    if reading.date_order:
        return reading.date_order
    parts = {order: _parse_parts(texts, "", order) for order in DATE_ORDERS}
    valid_counts = {order: np.count_nonzero(parts[order][:, YEAR]) for order in DATE_ORDERS}
    most_valid = max(valid_counts.values())
    days = {order: to_days(parts[order]) for order in DATE_ORDERS if valid_counts[order] == most_valid}
    earlier = reading.recall("date_order")
    if earlier in days:
        reading.guessed["date_order"] = earlier
        reading.note("dates", f"dates such as {texts[0]} were read as {_ORDER_NAMES[earlier]}, as before.")
        return earlier
    regularity = {order: _regularity(days[order]) for order in days}
    ranked = sorted(days, key=lambda order: -regularity[order])
    best = ranked[0]
    reading.guessed["date_order"] = best
    rivals = [order for order in ranked[1:] if (days[order] != days[best]).any()]
    if rivals and most_valid == len(texts):
        rival = rivals[0]
        if regularity[best] < _MIN_REGULARITY or regularity[best] == regularity[rival]:
            index = int(np.argmax(days[best] != days[rival]))
            raise reading.error(
                f"{quoted(texts[index])} is ambiguous: it could be {days[best][index]} or "
                f"{days[rival][index]}, and the spacing of the rows does not say which is the day and which "
                f"the month. Give {reading.flag('date-order')} {best} or {rival}.",
                lines[texts[index]],
            )
    reason = "the spacing of the rows shows" if rivals else "no other order fits"
    reading.note("dates", f"dates such as {texts[0]} were read as {_ORDER_NAMES[best]}, as {reason}.")
    return best


def _regularity(days: Days) -> float:
    """Measure how evenly distinct dates are spaced, from 0 to 1.

    This is the share of the steps between them that are a day, a week or a month, whichever is commonest.
    """
    steps = np.diff(np.unique(days)).astype(np.int64)
    kinds = (steps == 1, steps == 7, (steps >= 28) & (steps <= 31))
    return max(float(kind.mean()) for kind in kinds) if steps.size else 0.0
