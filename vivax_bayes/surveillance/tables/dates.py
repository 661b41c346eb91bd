"""A run of cells to the parts of their times, with what one cell leaves open settled by them all."""

import re

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Days, Ints
from vivax_bayes.surveillance.cells.stamps import DATE_ORDERS, Stamp, is_serial, is_unordered, is_utc, stamp
from vivax_bayes.surveillance.notes import Reading, quoted

YEAR, MONTH, WEEK, DAY, MINUTE = range(5)
_ORDER_NAMES = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_REGULAR = 0.6


def read_stamps(cells: np.ndarray, role: str, lines: Ints, reading: Reading) -> Ints:
    """Year, month, week, day and minute of each cell, 0 where not stated. Shape (cells, 5)."""
    codes, distinct = pd.factorize(cells)
    texts = list(distinct)
    if role != "week" and any(re.fullmatch(r"\d{4}\.0\d", text) for text in texts):
        # A spreadsheet takes October, 2018.10, for a number and drops its last zero.
        texts = [re.sub(r"^(\d{4}\.1)$", r"\g<1>0", text) for text in texts]
    unordered = [text for text in texts if not text[:3].isdecimal() and is_unordered(text)]
    order = _order(unordered, dict(zip(cells[::-1], lines[::-1], strict=True)), reading) if unordered else ""
    parts = _parts(texts, role, order)
    example = next((text for text, year in zip(texts, parts[:, YEAR], strict=True) if year), "")
    if is_serial(example):
        day = to_days(_parts([example], role, order))[0]
        reading.note("dates", f"numbers were read as a spreadsheet's dates, so that {example} is {day}.")
    if is_utc(example):
        reading.note("dates", "times in UTC were moved to Korean time before their dates were taken.")
    return parts[codes]


def to_days(parts: Ints) -> Days:
    """The first day that each row of parts can mean, NaT where its month has no such day."""
    months = (12 * (parts[:, YEAR] - 1970) + np.maximum(parts[:, MONTH], 1) - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.maximum(parts[:, DAY] - 1, 0).astype("timedelta64[D]")
    return np.where(days.astype("datetime64[M]") == months, days, np.datetime64("NaT", "D"))


def _parts(texts: list[str], role: str, order: str) -> Ints:
    return np.array([stamp(text, role, order) or Stamp() for text in texts], dtype=np.int64).reshape(-1, 5)


def _order(texts: list[str], lines: dict[str, int], reading: Reading) -> str:
    """The order of day, month and year under which most dates exist and, next, are evenly spaced."""
    if reading.date_order:
        return reading.date_order
    parts = {order: _parts(texts, "", order) for order in DATE_ORDERS}
    valid = {order: np.count_nonzero(found[:, YEAR]) for order, found in parts.items()}
    days = {order: to_days(parts[order]) for order in DATE_ORDERS if valid[order] == max(valid.values())}
    best, *others = sorted(days, key=lambda order: -_regularity(days[order]))
    if (earlier := reading.recall("date_order")) in days:
        reading.guessed["date_order"] = earlier
        reading.note("dates", f"dates such as {texts[0]} were read as {_ORDER_NAMES[earlier]}, as before.")
        return earlier
    reading.guessed["date_order"] = best
    others = [order for order in others if (days[order] != days[best]).any()]
    if others and valid[best] == len(texts):
        rival = others[0]
        if _regularity(days[best]) < _REGULAR or _regularity(days[best]) == _regularity(days[rival]):
            at = int(np.argmax(days[best] != days[rival]))
            raise reading.error(
                f"{quoted(texts[at])} is ambiguous: it could be {days[best][at]} or {days[rival][at]}, and "
                "the spacing of the rows does not say which is the day and which the month. Give "
                f"{reading.flag('date-order')} {best} or {rival}.",
                lines[texts[at]],
            )
    why = "the spacing of the rows shows" if others else "no other order fits"
    reading.note("dates", f"dates such as {texts[0]} were read as {_ORDER_NAMES[best]}, as {why}.")
    return best


def _regularity(days: Days) -> float:
    """The largest share of the steps between dates that are all a day, all a week or all a month."""
    steps = np.diff(np.unique(days)).astype(np.int64)
    kinds = (steps == 1, steps == 7, (steps >= 28) & (steps <= 31))
    return max(float(kind.mean()) for kind in kinds) if steps.size else 0.0
