"""Reading a weekly index of mosquitoes caught in traps, for one place or several.

The table is opened, dated and divided into places as one of cases is. But indices do not add up, so a total
is known by its name alone, and sites and districts are averaged.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools
from vivax_bayes.surveillance.cases.facets import Facet, find_facets
from vivax_bayes.surveillance.cases.options import ReaderOptions
from vivax_bayes.surveillance.cells.places import (
    GROUP_OF_PLACES,
    PlacePath,
    contains,
    district_of,
    is_province,
    looks_like_place,
    place_path,
)
from vivax_bayes.surveillance.cells.words import TOTAL_WORD, normalise_label
from vivax_bayes.surveillance.formats.grid import Source, name_of_source
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.axes import TimeAxes, find_time_axes
from vivax_bayes.surveillance.tables.dates import MINUTE
from vivax_bayes.surveillance.tables.measures import count_columns
from vivax_bayes.surveillance.tables.records import Records, melt
from vivax_bayes.surveillance.tables.rows import fill_merged_cells
from vivax_bayes.surveillance.tables.spacing import period_starts
from vivax_bayes.surveillance.tables.table import Column, Table, open_table

_INDEX = re.compile(r"(?:mosquito|trap|vector)\w*index|index\w*(?:mosquito|trap)|^ti$|지수")
_VECTOR = re.compile(r"anophel|sinensis|얼룩날개|매개")
_MEAN = re.compile(r"(?:\b(?:mean|average|avg)|평균)$", re.IGNORECASE)
_OTHER_YEARS = re.compile(r"평년|전년|작년|\d년|lastyear|previousyear|normal|baseline")
_SITE_HEADING = re.compile(
    r"(?:trap(?:ping)?|collection|채집|조사|감시)?(?:trap|site|point|village|지점|장소|지|읍면동?|트랩|유문등)"
    r"(?:id|no|name|code|명|번호)?"
)
_ROUNDING_TOLERANCE = 0.05  # of a stated total, within which it is the sum of its rounded parts


@dataclass(frozen=True, eq=False)
class Traps:
    """A weekly index of mosquitoes caught in traps, indexed by each week's first day; NaN where it has none.

    Attributes
    ----------
    overall
        The file's one index or its stated total, or else the mean of the districts.
    districts
        A column for each district, without subtotals, and none if the file is not divided.
    source, synthetic
        The file's name, and whether it says that its figures are made up.
    """

    overall: pd.Series
    districts: pd.DataFrame
    source: str
    synthetic: bool


def read_traps(
    source: Source, choices: ReaderOptions | None = None, column: str | int | None = None
) -> Traps:
    """Read a weekly mosquito trap index from a table.

    Parameters
    ----------
    source
        A file or DataFrame with one column of the index, a column for each district, or a column that
        names districts.
    choices
        The user's options for its sheet, dates and calendar.
    column
        The index's column, by name or by number from 1. The default is told from the headings.

    Returns
    -------
    Traps
        The overall index and each district's, on consecutive weeks. A district with several trap sites has
        their mean.
    """
    choices = choices or ReaderOptions()
    reading = replace(choices.reading(source), name=name_of_source(source, "traps"))
    table = open_table(source, reading)
    axes = find_time_axes(table, reading)
    columns = _index_columns(table, axes, column, reading)
    records, rows = _locate(melt(table, axes, columns, reading), axes, columns)
    # As in weather and unlike counts, 1.234 is never a thousand.
    values = replace(records, reading=replace(reading, kind="weather")).numbers()
    negative = np.flatnonzero(values < 0)
    if negative.size:
        cell = quoted(records.cells[negative[0]])
        raise records.error_at(negative[0], f"the index {cell} is negative. Correct it, or leave it blank.")
    starts, unit = period_starts(records, values, axes, choices.calendar, choices.date_is)
    if unit != "week":
        raise reading.error(f"its index is by {unit}, and the thresholds are for weeks. Give one a week.")
    rows = rows.assign(start=starts, index=values)
    rows = rows[records.without_repeats(rows[["start", "place", "site", "is_mean"]], values)].dropna()
    if rows.empty:
        raise reading.error("no week has an index. Name its column with --traps-column.")
    weeks = pd.date_range(rows["start"].min(), rows["start"].max(), freq="7D")
    by_place = _index_by_place(rows, reading).reindex(weeks)
    places = rows.drop_duplicates("place").set_index("place")
    names = _district_names(places, reading)
    districts = by_place[list(names)].rename(columns=names)
    overall = _overall_index(by_place, districts, places, reading)
    if len(by_place.columns) == 1:
        districts = districts.iloc[:, :0]
    reading.report()
    return Traps(overall, districts, reading.name, table.is_synthetic(reading))


def _is_summary(label: str) -> bool:
    """Return whether a heading or label is a word for a total or a mean, and names no place."""
    return not place_path([_MEAN.sub("", label).strip()]) and bool(label)


def _index_columns(table: Table, axes: TimeAxes, named: str | int | None, reading: Reading) -> list[Column]:
    """Return the columns of a table that hold a mosquito trap index, or raise an InputError if unclear.

    They are the column that the user `named`, or the columns of dates if time runs across. Otherwise they are
    those headed by places (with any total), the one headed as an index, or a lone unheaded one of numbers.
    """
    if named is not None or axes.across:
        return count_columns(table, axes, named, reading)
    others = [column for column in table.columns if column not in axes.time_columns and column.sample]
    numeric = [column for column in others if column.numeric]
    headed = [
        column for column in others if any(_INDEX.search(normalise_label(each)) for each in column.headings)
    ]
    headed = headed or [column for column in numeric if normalise_label(column.heading) in ("index", "value")]
    places = [column for column in numeric if any(map(looks_like_place, column.headings))]
    if len(headed) == 1 and not places:
        return headed
    if places:
        columns = [column for column in numeric if column in places or any(map(_is_summary, column.headings))]
        if any(column in headed for column in places):
            return [column for column in columns if column in headed or len(set(column.headings) - {""}) == 1]
        unknown = [column.name for column in numeric if column not in columns and not column.role]
        if unknown:
            reading.note("layout", f"{listed(unknown)} is no known place, and was left out.", warning=True)
        return columns
    if len(numeric) == 1 and not numeric[0].heading:
        return numeric
    if not others:
        raise reading.error("it has dates, but no index beside them. Add a column headed 'trap index'.")
    names = listed(column.name for column in headed or others)
    fault = f"{names} could each be" if headed else f"none of its columns ({names}) is known to be"
    raise reading.error(f"{fault} the trap index. Name one with --traps-column.")


def _locate(records: Records, axes: TimeAxes, columns: list[Column]) -> tuple[Records, pd.DataFrame]:
    """Keep the records that are an index of malaria's vectors, and say where each was measured.

    Returns
    -------
    records, rows
        The records kept, and a row for each with the fields of `_describe_place`.
    """
    site_columns = [
        column
        for column in records.table.columns
        if column not in (*columns, *axes.time_columns) and column.sample and _names_sites(column)
    ]
    sites = [fill_merged_cells(column.cells)[records.row] for column in site_columns]
    # Rows of one district and week differ by their site, and must not be taken for other series.
    by_site = replace(records, time=records.time.copy())
    if sites:
        by_site.time[:, MINUTE] = pd.factorize(pd.Series(list(zip(*sites, strict=True))))[0]
    unlabelled = replace(axes, time_columns=[*axes.time_columns, *site_columns])
    kept = np.ones(records.row.size, dtype=bool)
    labels: list[tuple[str, ...]] = [()] * records.row.size
    for facet in find_facets(by_site, unlabelled, columns, [], line_list=False):
        heads_places = facet.role == "header" and len(columns) > 1 and not axes.across
        if facet.role in ("region", "station") or heads_places:
            labels = [each + facet.level_labels[code] for each, code in zip(labels, facet.codes, strict=True)]
        elif facet.nodes.any():
            kept &= _keep_index_of_vectors(facet, records.reading)
    if sites and not any(labels):
        names = listed(column.name for column in site_columns)
        text = f"it names no districts, so each of {names} was counted as one. If several share a district, "
        records.reading.note("layout", f"{text}add a column of districts.", warning=True)
        labels = list(zip(*sites, strict=True))
        sites = []
    codes, distinct = pd.factorize(pd.Series(list(zip(labels, *sites, strict=True))))
    described = pd.DataFrame([_describe_place(each[0], each[1:]) for each in distinct])
    rows = described.iloc[codes].reset_index(drop=True)
    kept &= ~rows["name"].map(normalise_label).str.contains(_OTHER_YEARS).to_numpy(bool)
    # Without its province, one subtotal cannot be told from the next.
    is_subtotal = rows["name"].map(normalise_label).isin(("소계", "subtotal"))
    if (rows["place"] != "").any():
        kept &= ~is_subtotal.to_numpy()
    return records.where(kept), rows[kept].reset_index(drop=True)


def _names_sites(column: Column) -> bool:
    """Return whether a column is headed as trap sites, and does not hold the names of districts instead."""
    is_headed = column.role == "station" or _SITE_HEADING.fullmatch(normalise_label(column.heading))
    return bool(is_headed) and not column.mostly(_is_in_a_district)


def _is_in_a_district(label: str) -> bool:
    """Return whether a label starts with, or is, the name of a Korean province, city, county or ward."""
    first = label.partition(" ")[0]
    return looks_like_place(first) and not first.endswith(("읍", "면", "지구"))


def _keep_index_of_vectors(facet: Facet, reading: Reading) -> Bools:
    """Mark the records whose label in a facet names malaria's vectors, or else the index, or else a total.

    If no one label does, an InputError is raised, since other species or measures must not be averaged in.
    """
    labels = [normalise_label(label) for label in facet.labels]
    for test in (_VECTOR.search, _INDEX.search, _is_summary):
        chosen = np.array([bool(test(label)) for label in labels])
        if chosen.sum() == 1:
            name = facet.quote_labels(np.flatnonzero(chosen))
            reading.note("selection", f"of the {len(labels)} entries in {facet.name}, {name} was read.")
            return facet.record_mask(chosen)
    raise reading.error(
        f"{facet.name} divides the rows into {facet.quote_labels(range(len(labels)))}. If they are places, "
        "head the column 'district' or 'site'. Otherwise keep the rows of one."
    )


def _describe_place(labels: tuple[str, ...], site_labels: tuple[str, ...]) -> dict[str, object]:
    """Work out which district, and which site in it, some labels of a row or a column stand for.

    Returns
    -------
    dict
        ``path`` is that of the district or wider area, and ``place`` the same as one text, empty for the
        whole. ``name`` is as the file writes it. ``site`` is empty for a figure of the whole place, and
        ``is_mean`` says whether that figure is labelled as a mean.
    """
    written = [
        label for label in labels if not _INDEX.search(normalise_label(label)) or looks_like_place(label)
    ]
    is_mean = any(_MEAN.search(label) for label in (*written, *site_labels))
    plain = [_MEAN.sub("", label).strip() for label in written]
    full_path = place_path(plain)
    if len(full_path) > 1 and _INDEX.search(normalise_label(full_path[-1])):
        full_path = full_path[:-1]
    path = district_of(full_path)
    words = " ".join(plain).split()
    starts = (words[:size] for size in range(1, len(words) + 1))
    name = next((" ".join(each) for each in starts if path and place_path(each) == path), " ".join(written))
    site = [*full_path[len(path) :], *(label for label in site_labels if not _is_summary(label))]
    return {
        "path": path,
        "place": " ".join(path),
        "name": name,
        "site": " ".join(site).strip(),
        "is_mean": is_mean,
    }


def _index_by_place(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Return each place's index by week: its stated mean, or else its sites' mean, or else its own row."""
    has_site = rows["site"] != ""
    preference = pd.Series(np.select([rows["is_mean"] & ~has_site, has_site], [0, 1], 2), rows.index)
    best = rows[preference == preference.groupby([rows["start"], rows["place"]]).transform("min")]
    averaged = best["name"][best.duplicated(["start", "place"])].unique()
    if averaged.size:
        reading.note("selection", f"the trap sites of {listed(averaged)} were averaged in each district.")
    # Rounding keeps a mean that is exactly at a threshold from falling just below it.
    return best.groupby(["start", "place"])["index"].mean().round(10).unstack()


def _district_names(places: pd.DataFrame, reading: Reading) -> dict[str, str]:
    """Return the name of each place that is a district, and not a total over districts, by its key.

    `places` has the ``path`` and ``name`` of each. What is left out, or is doubtful, is noted in `reading`.
    """
    paths: list[PlacePath] = list(places["path"])
    is_korean = [bool(path) and not is_province(path) and looks_like_place(path[-1]) for path in paths]
    has_unplaced = any(
        korean and not is_province(path[:1]) for path, korean in zip(paths, is_korean, strict=True)
    )
    names = {}
    subtotals = []
    doubtful = []
    for key, path, name, korean in zip(places.index, paths, places["name"], is_korean, strict=True):
        if not path:
            continue
        holds_others = any(contains(path, other) and other != path for other in paths)
        is_wider = is_province(path) and has_unplaced and path != ("세종",)
        is_group = any(is_korean) and not korean and (GROUP_OF_PLACES.search(name) or TOTAL_WORD.search(name))
        if holds_others or is_wider or is_group:
            subtotals.append(name)
            continue
        names[key] = name
        if is_province(path) or (any(is_korean) and not korean):
            doubtful.append(quoted(name))
    if subtotals:
        reading.note("selection", f"the subtotals of {listed(subtotals)} were not counted as districts.")
    if doubtful and len(paths) > 1:
        text = f"{listed(doubtful)} may be no single district, but counted as one each."
        reading.note("selection", f"{text} Check the number of districts at a threshold.", warning=True)
    return names


def _overall_index(
    by_place: pd.DataFrame, districts: pd.DataFrame, places: pd.DataFrame, reading: Reading
) -> pd.Series:
    """Return the index of the whole area by week: as the table states it, or else the districts' mean.

    A stated total that is the sum of the districts' indices is no index, and is passed over.
    """
    mean = districts.mean(axis=1)
    if "" not in places.index:
        return mean
    stated = by_place[""]
    summed = districts.sum(axis=1, min_count=2)
    known = stated.notna() & summed.notna()
    distance = (stated - summed)[known].abs().sum()
    if distance < min(_ROUNDING_TOLERANCE * stated[known].sum(), (stated - mean)[known].abs().sum()):
        reading.note("selection", "its total is the sum of the districts' indices, so their mean was used.")
        return mean
    return stated.fillna(mean)
