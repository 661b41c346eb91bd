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
from vivax_bayes.surveillance.formats.grid import load_grids, name_of_source
from vivax_bayes.surveillance.notes import Reading, listed

_HEADING = re.compile(r"population|\bpop\b|인구", re.IGNORECASE)
_AREA_CODE = re.compile(r"\s*\(\d+\)")
_LAYOUT_ADVICE = (
    "Give a row of headings, then a row for each place: its name, and a column headed 'population'."
)


def read_populations(source: Any, names: Sequence[str]) -> Floats:
    """Read the population of each of some places, matching their names however they are spelt.

    Parameters
    ----------
    source
        A mapping from names to populations, or a file or DataFrame with names in one or more columns and a
        column of populations. With a column of years, or a column for each year, the latest is used.
    names
        The places wanted.

    Returns
    -------
    Floats
        The number of people in each; NaN, with a warning, where the source has none. Shape (places,).
    """
    if isinstance(source, Mapping):
        source = pd.DataFrame({"region": list(source), "population": list(source.values())})
    reading = Reading(name_of_source(source, "populations"), "populations")
    grid = next(iter(load_grids(source, reading)), None)
    if grid is None or len(grid.cells) < 2:
        raise reading.error(f"it is empty. {_LAYOUT_ADVICE}")
    headings = list(grid.cells[0])
    body = grid.cells[1:]
    lines = grid.lines[1:]
    numeric = [any(map(is_number, cells)) for cells in body.T]
    column = _population_column(headings, numeric, reading)
    people = to_numbers(
        body[:, column], grid.delimiter, reading, lambda row, text: reading.error(text, lines[row])
    )
    year_columns = [
        index for index, heading in enumerate(headings) if role_of(heading) == "year" and index != column
    ]
    finder = NameFinder(names)
    latest: dict[str, tuple[str, float]] = {}  # each place's latest year, and its population then
    for row, count, line in zip(body, people, lines, strict=True):
        if np.isnan(count):
            continue
        labels = [_AREA_CODE.sub("", cell) for cell, number in zip(row, numeric, strict=True) if not number]
        name = finder.find(label for label in labels if not is_missing(label))
        if not name:
            continue
        if not count > 0:
            raise reading.error(f"{name} has {count:g} people. Correct it, or leave it blank.", line)
        year = row[year_columns[0]] if year_columns else ""
        previous = latest.setdefault(name, (year, count))
        if previous[0] == year and previous[1] != count:
            raise reading.error(f"{name} has a second, different population. Keep one row for it.", line)
        latest[name] = max(previous, (year, count))
    if not latest:
        raise reading.error(f"it names none of the places, such as {names[0]}. {_LAYOUT_ADVICE}")
    absent = [name for name in names if name not in latest]
    if absent:
        warn(f"{reading.name} has no population for {listed(absent)}, so no rate is given there.")
    return np.array([latest[name][1] if name in latest else np.nan for name in names])


def _population_column(headings: list[str], numeric: list[bool], reading: Reading) -> int:
    """Return the index of a table's column of populations, or raise an InputError if that is not clear.

    `numeric` says which columns hold numbers. In order of preference, it is the only one headed as a
    population, the only such one that is a total, the one headed by the latest year, or the only other one.
    """
    numbers = [
        index for index, heading in enumerate(headings) if numeric[index] and role_of(heading) != "identifier"
    ]
    headed = [index for index in numbers if _HEADING.search(headings[index])]
    totals = [index for index in headed if re.search("총|total", headings[index], re.IGNORECASE)]
    years = sorted(
        (index for index in numbers if re.fullmatch(r"\d{4}년?", headings[index])), key=headings.__getitem__
    )
    plain = [
        index for index in numbers if role_of(headings[index]) != "year" and not is_number(headings[index])
    ]
    for candidates in (headed, totals, years[-1:], plain):
        if len(candidates) == 1:
            return candidates[0]
    raise reading.error(f"it has no one column of populations. {_LAYOUT_ADVICE}")
