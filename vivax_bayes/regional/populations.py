"""A table of populations, such as KOSIS's, matched to the places by province and name or by code."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes.regional.area_codes import NAMESAKES, provinces_from_codes
from vivax_bayes.regional.places import NameFinder, describe_unmatched, province_of, split_code
from vivax_bayes.surveillance.cells.numbers import is_missing, is_number, to_numbers
from vivax_bayes.surveillance.cells.places import is_district, looks_like_place, names_province
from vivax_bayes.surveillance.cells.stamps import parse_stamp
from vivax_bayes.surveillance.cells.words import TIME_ROLES, normalise_label, role_of
from vivax_bayes.surveillance.formats.grid import Grid, load_grids, name_of_source
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.rows import fill_merged_cells
from vivax_bayes.surveillance.tables.table import Column, Table, make_table

_POPULATION = re.compile(r"population|(?<![a-z])pop(?![a-z])|인구", re.IGNORECASE)
_TOTAL = re.compile(r"총|total|합계|전체|(?<![가-힣])계(?![가-힣])|both", re.IGNORECASE)
_PART_OR_RATIO = re.compile(
    r"남자|여자|남성|여성|(?<![가-힣])[남여](?![가-힣])|세대|가구|밀도|면적|비율|성비"
    r"|증감|증가|외국인|\d ?세|%"
    r"|male|\b(?:wo)?men\b|household|density|\barea\b|ratio|growth|change|foreign",
    re.IGNORECASE,
)
_PERIOD = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:\D{0,2}(0?[1-9]|1[0-2])(?![\d세]))?(?!\d)")
_UNITS = {
    1000: r"(?<![가-힣])천 ?명|thousand|1,?000 ?(?:명|persons|people)|\(['’]?000s?\)",
    10_000: r"(?<![가-힣\d])만 ?명",
    1_000_000: r"백만 ?명|million",
}
_FEWEST_PEOPLE = 1000  # in the median place; fewer suggest that the table is in thousands
_LAYOUT_ADVICE = (
    "Give a row of headings, then a row for each place: its name, and a column headed 'population'."
)


def read_populations(source: Any, names: Sequence[str]) -> Floats:
    """Read the population of each of some places, matching their names however they are spelt.

    Parameters
    ----------
    source
        A mapping from names to populations, or a file or DataFrame with a row for each place. A district's
        province may stand beside it, in a row above it, or in its code. Of several years the latest is used,
        and of sexes and ages the total.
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
    finder = NameFinder(names)
    table = _open_populations(source, finder, reading)
    place_columns = _place_columns(table, finder)
    if not place_columns:
        raise reading.error(f"it names none of the places, such as {names[0]}. {_LAYOUT_ADVICE}")
    others = [column for column in table.columns if column not in place_columns and column.sample]
    column = _population_column(others, reading)
    kept = _total_rows([each for each in others if not each.numeric and not _holds_periods(each)], reading)
    people = _read_people(column, kept, table, reading)
    places = _match_rows(place_columns, others, finder)
    periods = _row_periods([each for each in others if each is not column], table)

    rows_by_place = defaultdict(list)
    for row in np.flatnonzero(~np.isnan(people)):
        place = places[row]
        if place:
            rows_by_place[place].append(row)
    found = {}
    for name, rows in rows_by_place.items():
        latest = max(periods[row] for row in rows)
        first, *repeats = (row for row in rows if periods[row] == latest)
        different = [row for row in repeats if people[row] != people[first]]
        if different and name.split()[-1] in NAMESAKES:
            text = f"several rows could be {name}. Give the province of each, here and in the counts."
            reading.note("selection", text, warning=True)
        elif different:
            text = f"{name} has a second, different population. Keep one row for it."
            raise reading.error(text, table.lines[different[0]])
        elif not people[first] > 0:
            text = f"{name} has {people[first]:g} people. Correct it, or leave it blank."
            raise reading.error(text, table.lines[first])
        else:
            found[name] = people[first]
    _report(found, names, column, reading)
    return np.array([found.get(name, np.nan) for name in names])


def _report(found: dict[str, float], names: Sequence[str], column: Column, reading: Reading) -> None:
    """Say which `column` was read and which places it lacks. If none was `found`, raise an InputError."""
    if not found:
        raise reading.error(f"it names none of the places, such as {names[0]}. {_LAYOUT_ADVICE}")
    reading.note("layout", f"populations were read from column {column.name}.")
    median = np.median(list(found.values()))
    if median < _FEWEST_PEOPLE:
        text = f"its places have about {median:g} people. If those are thousands, head their column"
        reading.note("numbers", f"{text} 'population (thousands)'.", warning=True)
    absent = [name for name in names if name not in found]
    if absent:
        text = f"it has no population for {describe_unmatched(absent, names)}, so no rate is given there."
        reading.note("missing", text, warning=True)
    reading.report()


def _open_populations(source: Any, finder: NameFinder, reading: Reading) -> Table:
    """Open the first sheet that has a table with rows, or raise an InputError if there is none."""
    for grid in load_grids(source, reading):
        header = _find_header(grid, finder)
        table = make_table(grid, header) if header else None
        if table is None or not table.lines.size:
            continue
        last_heading = np.flatnonzero((table.header != "").any(axis=0))[-1]
        for cells, line in zip(table.body[:, last_heading + 1 :], table.lines, strict=True):
            if grid.delimiter == "," and any(re.fullmatch(r"\d{3}", cell) for cell in cells):
                text = (
                    "it has more cells than the header, as when 12,345 is not in quotes. Quote such numbers."
                )
                raise reading.error(text, line)
        return table
    raise reading.error(f"it is empty, or has no headings. {_LAYOUT_ADVICE}")


def _find_header(grid: Grid, finder: NameFinder) -> range:
    """Return the indices of a grid's header rows: those that touch, above the first row of a place."""
    rows = [[cell for cell in row if cell] for row in grid.cells]
    has_figure = [any(is_number(cell) and not parse_stamp(cell, "date") for cell in row[1:]) for row in rows]
    is_place = [any(_is_place(cell, finder) and role_of(cell) != "total" for cell in row[:3]) for row in rows]
    first = next((index for index in range(1, len(rows)) if is_place[index] and len(rows[index]) > 1), None)
    if first is None:
        first = next((index for index in range(1, len(rows)) if has_figure[index]), len(rows))
    # Above it may be rows of other places, of totals, and of provinces that only head their districts.
    while first > 1 and (
        has_figure[first - 1] or is_place[first - 1] or _is_blank_row(grid.cells[first - 1])
    ):
        first -= 1
    start = max(first - 1, 0)
    while start and grid.lines[start - 1] + 1 == grid.lines[start] and not has_figure[start - 1]:
        is_title = len(rows[start - 1]) == 1 and grid.cells[start - 1, 0]
        if is_title or any(":" in cell for cell in rows[start - 1]):
            break
        start -= 1
    return range(start, first)


def _is_blank_row(cells: np.ndarray) -> bool:
    """Return whether a row has a label, but neither a figure nor a heading beside it."""
    return all(map(is_missing, cells[1:]))


def _is_place(label: str, finder: NameFinder) -> bool:
    """Return whether a label, less any code, is a Korean place or is one that `finder` knows of."""
    name = split_code(label)[0]
    if role_of(name) == "region" or (_POPULATION.search(name) and not finder.find([name])):
        return False
    return bool(looks_like_place(name) or finder.find([name]) or finder.is_wider_area(name))


def _place_columns(table: Table, finder: NameFinder) -> list[Column]:
    """Return the columns that name places, widest first, or else one whose codes are the places' names."""
    by_code = [
        column
        for column in table.columns
        if column.numeric
        and not _POPULATION.search(column.name)
        and any(finder.find([cell]) for cell in set(column.cells))
    ]
    columns = [
        column
        for column in table.columns
        if column.sample
        and not column.numeric
        and column.role != "note"
        and (column.role == "region" or any(_is_place(cell, finder) for cell in set(column.cells) - {""}))
    ]
    if not columns and not by_code:
        columns = [column for column in table.columns if column.sample and not column.numeric]
    return by_code[:1] or sorted(columns, key=lambda column: not column.mostly(finder.is_wider_area))


def _holds_periods(column: Column) -> bool:
    """Return whether a column says which year or month each row is of."""
    return column.role in TIME_ROLES and not _period_in(column.name)


def _period_in(text: str) -> tuple[int, ...]:
    """Return the year and month (0 if none) that a heading or cell names, or ``()`` if it names no year."""
    stamp = parse_stamp(text, "date")
    if stamp and stamp.year:
        return stamp.year, stamp.month
    match = _PERIOD.search(text)
    return (int(match[1]), int(match[2] or 0)) if match else ()


def _row_periods(columns: list[Column], table: Table) -> list[tuple[int, ...]]:
    """Return a key for each row that sorts it by its year and month, from those `columns` that hold them."""
    keys: list[tuple[int, ...]] = [()] * table.lines.size
    for column in sorted(filter(_holds_periods, columns), key=lambda column: column.role != "year"):
        cells = fill_merged_cells(column.cells)
        parts = [_period_in(cell) or tuple(map(int, re.findall(r"\d+", cell))) for cell in cells]
        keys = [key + part for key, part in zip(keys, parts, strict=True)]
    return keys


def _population_column(columns: list[Column], reading: Reading) -> Column:
    """Return which of some columns holds the populations, or raise an InputError if that is not clear.

    Sexes, ages, households and ratios are passed over. Of the rest, preference goes in turn to a heading
    that says population, to the latest year, and to a total.
    """
    candidates = [
        column
        for column in columns
        if any(map(is_number, column.sample))
        and column.role != "identifier"
        and not _holds_periods(column)
        and not _PART_OR_RATIO.search(" ".join(column.headings))
    ]
    candidates = [each for each in candidates if _POPULATION.search(" ".join(each.headings))] or candidates
    periods = [_period_in(" ".join(each.headings)) for each in candidates]
    # A spreadsheet takes October, 2023.10, for a number and drops its last zero.
    if any(re.fullmatch(r"\d{4}\.0\d", heading) for each in candidates for heading in each.headings):
        periods = [
            (period[0], 10)
            if any(re.fullmatch(r"\d{4}\.1", heading) for heading in each.headings)
            else period
            for each, period in zip(candidates, periods, strict=True)
        ]
    candidates = [each for each, period in zip(candidates, periods, strict=True) if period == max(periods)]
    candidates = [each for each in candidates if _TOTAL.search(" ".join(each.headings))] or candidates
    candidates = [each for each in candidates if not each.is_row_index] or candidates
    if len(candidates) != 1:
        among = f", among {listed(each.name for each in candidates)}" if candidates else ""
        raise reading.error(f"it has no one column of populations{among}. {_LAYOUT_ADVICE}")
    return candidates[0]


def _total_rows(columns: list[Column], reading: Reading) -> Bools | bool:
    """Mark the rows of whole populations, where `columns` of labels divide them by sex, age or item."""
    kept: Bools | bool = True
    for column in columns:
        cells = fill_merged_cells(column.cells)
        labels = set(cells) - {""}
        parts = {label for label in labels if _PART_OR_RATIO.search(label)}
        wholes = {label for label in labels - parts if _POPULATION.search(label)} or labels - parts
        totals = {label for label in wholes if _TOTAL.search(label) or role_of(label) == "total"}
        if column.role == "note" or not (parts or totals):
            continue
        if not wholes:
            raise reading.error(f"column {column.name} has only parts of the population. Add their total.")
        if len(labels) > 1:
            chosen = sorted(totals or wholes)
            reading.note(
                "selection", f"of the rows in column {column.name}, {listed(map(quoted, chosen))} was read."
            )
            kept = kept & np.isin(cells, chosen)
    return kept


def _read_people(column: Column, kept: Bools | bool, table: Table, reading: Reading) -> Floats:
    """Return the number of people in each row of a `column`, NaN if blank or not `kept`. Shape (rows,)."""
    cells = np.where(kept, column.cells, "")
    cells[cells == "X"] = ""  # KOSIS's mark for a figure that is withheld
    people = to_numbers(
        cells, table.grid.delimiter, reading, lambda row, text: reading.error(text, table.lines[row])
    )
    units = [
        each.cells for each in table.columns if normalise_label(each.heading) in ("단위", "unit", "항목")
    ]
    stated = " ".join(
        [table.title, *column.headings, *{cell for each in units for cell in each[cells != ""]}]
    )
    for size, pattern in _UNITS.items():
        if re.search(pattern, stated, re.IGNORECASE):
            reading.note("numbers", f"its populations are in units of {size:,}, and were multiplied out.")
            return people * size
    return people


def _match_rows(columns: list[Column], others: list[Column], finder: NameFinder) -> list[str | None]:
    """Return each row's place, or None, from the `columns` of names and any codes in the `others`."""
    levels = [fill_merged_cells(columns[0].cells) if len(columns) > 1 else columns[0].cells]
    levels += [column.cells for column in columns[1:]]
    if columns[0].numeric:
        return [finder.find([code]) for code in levels[0]]
    split = [[split_code(cell) for cell in row if not is_missing(cell)] for row in zip(*levels, strict=True)]
    labels = [[name for name, _ in row] for row in split]
    names = [row[-1] if row else "" for row in labels]
    code_columns = [[row[-1][1] if row else "" for row in split]]
    code_columns += [list(column.cells) for column in others if column.role in ("identifier", "region")]
    provinces = max((provinces_from_codes(codes, names, finder) for codes in code_columns), key=any)
    if not any(provinces) and len(columns) == 1:
        provinces = _provinces_by_position(names)
    places = []
    city = ""
    for row, name, province in zip(labels, names, provinces, strict=True):
        is_bare = bool(row) and not finder.is_wider_area(row[0].partition(" ")[0])
        wider = [province] if province and is_bare else []
        place = finder.find([*wider, *row]) if row else None
        if not name.endswith("구") or " " in name:
            city = name if name.endswith("시") and is_district(name) else ""
        elif city:  # a city's wards follow its row
            place = finder.find([*wider, *row[:-1], city, name]) or place
        places.append(place)
    return places


def _provinces_by_position(names: list[str]) -> list[str]:
    """Return the province of each row, where one column lists each province and then its districts.

    A table that ends with a province and starts with a district has each province below its districts. If
    the districts whose province is known by name show that the order means nothing, all are ``""``.
    """
    is_heading = np.array([names_province(name) for name in names])
    places = np.flatnonzero(is_heading | np.array([is_district(name) for name in names]))
    heading_rows = pd.Series(np.arange(len(names))).where(is_heading)
    stands_below = places.size and not is_heading[places[0]] and is_heading[places[-1]]
    filled = heading_rows.bfill() if stands_below else heading_rows.ffill()
    provinces = ["" if np.isnan(row) else province_of(names[int(row)]) for row in filled]
    known = [(province_of(name), province) for name, province in zip(names, provinces, strict=True)]
    # Provinces that all follow one another, without districts between them, are only a list.
    is_list = is_heading.sum() > 1 and np.ptp(np.flatnonzero(is_heading)) + 1 == is_heading.sum()
    if is_list or any(own and province and own != province for own, province in known):
        return [""] * len(names)
    return provinces
