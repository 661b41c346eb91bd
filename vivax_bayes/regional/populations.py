"""A table of populations, matched to the places by name."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import warn
from vivax_bayes.regional.places import NameFinder
from vivax_bayes.surveillance.cells.numbers import is_missing, is_number, to_numbers
from vivax_bayes.surveillance.cells.words import role_of
from vivax_bayes.surveillance.formats.grid import load, name_of
from vivax_bayes.surveillance.notes import Reading, listed

_HEADING = re.compile(r"population|\bpop\b|인구", re.IGNORECASE)
_CODE = re.compile(r"\s*\(\d+\)")
_LAYOUT = "Give a row of headings, then a row for each place: its name, and a column headed 'population'."


def read_populations(source: Any, names: Sequence[str]) -> Floats:
    """The people in each of some places, NaN where the source has none.

    It is a mapping, or a table with names in one or more columns and a column of populations. With a
    column of years, or a column for each year, the latest is used.
    """
    if isinstance(source, Mapping):
        source = pd.DataFrame({"region": list(source), "population": list(source.values())})
    reading = Reading(name_of(source, "populations"), "populations")
    grid = next(iter(load(source, reading)), None)
    if grid is None or len(grid.cells) < 2:
        raise reading.error(f"it is empty. {_LAYOUT}")
    headings, body, lines = list(grid.cells[0]), grid.cells[1:], grid.lines[1:]
    numeric = [any(map(is_number, cells)) for cells in body.T]
    column = _population_column(headings, numeric, reading)
    people = to_numbers(
        body[:, column], grid.delimiter, reading, lambda at, text: reading.error(text, lines[at])
    )
    dated = [at for at, heading in enumerate(headings) if role_of(heading) == "year" and at != column]
    finder, latest = NameFinder(names), dict[str, tuple[str, float]]()
    for row, count, line in zip(body, people, lines, strict=True):
        labels = [_CODE.sub("", cell) for cell, number in zip(row, numeric, strict=True) if not number]
        if np.isnan(count) or not (name := finder.find(label for label in labels if not is_missing(label))):
            continue
        if not count > 0:
            raise reading.error(f"{name} has {count:g} people. Correct it, or leave it blank.", line)
        year = row[dated[0]] if dated else ""
        before = latest.setdefault(name, (year, count))
        if before[0] == year and before[1] != count:
            raise reading.error(f"{name} has a second, different population. Keep one row for it.", line)
        latest[name] = max(before, (year, count))
    if not latest:
        raise reading.error(f"it names none of the places, such as {names[0]}. {_LAYOUT}")
    if absent := [name for name in names if name not in latest]:
        warn(f"{reading.name} has no population for {listed(absent)}, so no rate is given there.")
    return np.array([latest[name][1] if name in latest else np.nan for name in names])


def _population_column(headings: list[str], numeric: list[bool], reading: Reading) -> int:
    numbers = [at for at, heading in enumerate(headings) if numeric[at] and role_of(heading) != "identifier"]
    headed = [at for at in numbers if _HEADING.search(headings[at])]
    totals = [at for at in headed if re.search("총|total", headings[at], re.IGNORECASE)]
    years = sorted(
        (at for at in numbers if re.fullmatch(r"\d{4}년?", headings[at])), key=headings.__getitem__
    )
    plain = [at for at in numbers if role_of(headings[at]) != "year" and not is_number(headings[at])]
    for found in (headed, totals, years[-1:], plain):
        if len(found) == 1:
            return found[0]
    raise reading.error(f"it has no one column of populations. {_LAYOUT}")
