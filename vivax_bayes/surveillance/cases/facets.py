"""Facets: the ways in which a table of cases is divided into series, such as by region, disease or sex.

A facet comes from a column of labels, from several nested columns of places, or from a row of the header. Its
*entries* are its distinct labels. Entries that spell the same place in different ways share one *node*.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Ints
from vivax_bayes.surveillance.cases.nesting import provinces_of_rows
from vivax_bayes.surveillance.cells import countries
from vivax_bayes.surveillance.cells.places import (
    PlacePath,
    has_name,
    is_district,
    is_province,
    looks_like_place,
    names_province,
    place_path,
)
from vivax_bayes.surveillance.cells.words import OTHER_DISEASE, malaria_rank, role_of
from vivax_bayes.surveillance.notes import listed, quoted
from vivax_bayes.surveillance.tables.axes import TimeAxes
from vivax_bayes.surveillance.tables.records import Records
from vivax_bayes.surveillance.tables.rows import MAX_DUPLICATE_SHARE, distinguishes_rows, fill_merged_cells
from vivax_bayes.surveillance.tables.table import Column

# Distinct places for each distinct name. A few districts share a name across provinces, but a much higher
# ratio means that two columns are crossed, as region and sex are, rather than nested.
_MAX_NAMESAKE_RATIO = 1.5


@dataclass(frozen=True, eq=False)
class Facet:
    """One way in which a table is divided into series, as by region. Its entries are its distinct labels.

    Attributes
    ----------
    name
        What messages call it, such as ``column 'region'``.
    role
        What its labels are: ``"region"``, ``"disease"``, ``"group"``, ``"header"`` for a row of headings,
        ``"country"`` where Korea is one of several, another role of a heading, or empty if that is not known.
    level_labels
        For each entry, its labels as written, widest first, such as ``("경기", "파주시")``.
    paths
        For each entry, the standard form of those labels.
    codes
        The index of each record's entry. Shape (records,).
    """

    name: str
    role: str
    level_labels: list[tuple[str, ...]]
    paths: list[PlacePath]
    codes: Ints

    @cached_property
    def labels(self) -> list[str]:
        """The full label of each entry: those of its levels, joined by spaces."""
        return [" ".join(labels) for labels in self.level_labels]

    @cached_property
    def nodes(self) -> Ints:
        """For each entry, the index of the first with the same path. This unites a place's spellings."""
        first: dict[PlacePath, int] = {}
        return np.array([first.setdefault(path, entry) for entry, path in enumerate(self.paths)])

    def present(self, kept: Bools) -> Ints:
        """Return the sorted indices of the entries that occur among the records marked by the mask `kept`."""
        return np.unique(self.codes[kept])

    def record_mask(self, entries: Sequence[bool] | Bools) -> Bools:
        """Convert a mask over the facet's entries (its distinct labels) to one over the table's records."""
        return np.asarray(entries)[self.codes]

    def quote_labels(self, entries: Iterable[int], most: int = 8) -> str:
        """Join the quoted labels of up to `most` entries, given by index, into a list for a message."""
        return listed((quoted(self.labels[entry]) for entry in entries), most)

    def named(self, name: str) -> list[PlacePath]:
        """Return the paths of the places in this facet that a name given by the user can mean.

        A match of the whole path wins, then one of a label as written, then those of the last levels. A word
        for the total gives the empty path, if the facet has a total. No match gives ``[]``.
        """
        koreas = self._koreas_named(name)
        if koreas:
            return koreas
        wanted = place_path([name])
        if not wanted:
            is_abroad = countries.names_south_korea(name) and not self.is_in_korea
            return [()] if name and () in self.paths and not is_abroad else []
        places = {path[:size] for path in self.paths for size in range(1, len(path) + 1)}
        if wanted in places:
            return [wanted]
        exact = {path for path, label in zip(self.paths, self.labels, strict=True) if label == name}
        if exact:
            return sorted(exact)
        matches = [place for place in places if has_name(place[-1], wanted[-1])]
        if " " in name and len(wanted) > 1:
            matches = [place for place in matches if any(has_name(level, wanted[-2]) for level in place[:-1])]
        return sorted(matches)

    @cached_property
    def lists_countries(self) -> bool:
        """Whether Korea is one of several countries among the labels."""
        return any(countries.SOUTH_KOREA in path for path in self.paths)

    @cached_property
    def is_in_korea(self) -> bool:
        """Whether any of the labels is a Korean province or district, or is written in Korean."""
        return any(looks_like_place(label) or re.search("[가-힣]", label) for label in self.labels)

    def _koreas_named(self, name: str) -> list[PlacePath]:
        """Return the paths of the Koreas that a user's name can mean, however the table spells them.

        The bare word "Korea" can mean both, unless the table itself uses it for one.
        """
        if countries.names_north_korea(name):
            return self._paths_of_country(countries.names_north_korea)
        if not countries.names_south_korea(name):
            return []
        paths = self._paths_of_country(countries.names_south_korea)
        is_defined = any(
            countries.names_either_korea(each) for labels in self.level_labels for each in labels
        )
        if paths and countries.names_either_korea(name) and not is_defined:
            paths += self._paths_of_country(countries.names_north_korea)
        return sorted(paths)

    def _paths_of_country(self, names_it: Callable[[str], bool]) -> list[PlacePath]:
        """Return the paths of the country whose labels pass the test `names_it`, at whatever level it is."""
        path_of = _path_among_countries if self.lists_countries else place_path
        paths = {
            path_of(labels[: level + 1])
            for labels in self.level_labels
            for level, label in enumerate(labels)
            if names_it(label)
        }
        return sorted(paths)


def find_facets(
    records: Records, axes: TimeAxes, values: list[Column], regions: Sequence[str], *, line_list: bool
) -> list[Facet]:
    """Find the ways in which a table is divided into series.

    All its columns of places make one facet, and each other column of labels or row of headings makes one.
    A column of unknown meaning is a facet only if the user names one of its labels, or if it tells apart
    rows that would otherwise repeat a date. So a column of remarks or weekdays divides nothing.

    Parameters
    ----------
    records, axes
        Every record of the table, and where it keeps time.
    values
        The columns that hold the counts; none in a line list.
    regions
        The labels that the user asked for.
    line_list
        Whether the table is a line list, with a row for each case.
    """
    columns = _label_columns(records, axes, values)
    places = [
        column
        for column in columns
        if column.role == "region" or (not column.role and column.mostly(looks_like_place))
    ]
    place_role = "region" if places else ""
    diseases = [column for column in columns if _lists_diseases(column, records)]
    if not line_list:
        unrecognised = [column for column in columns if not column.role and column not in diseases]
        places = _with_nested_columns(places, unrecognised, records)
    facets = [_place_facet(places, place_role, records, line_list)] if places else []

    unknown_facets = []
    for column in columns:
        role = "disease" if column in diseases else column.role
        if column in places or (line_list and role != "disease" and not regions):
            continue
        labels = column.cells if line_list else fill_merged_cells(column.cells)
        facet = _make_facet(f"column {column.name}", role, [labels], records.row)
        is_named = any(
            facet.named(name) for name in regions if place_path([name]) or countries.names_south_korea(name)
        )
        of_countries = countries.is_country_heading(column.heading) and not line_list and not places
        if role in ("disease", "group") or is_named or of_countries:
            facets.append(facet)
        elif not _is_lone_remark(column, facet):
            unknown_facets.append(facet)
    if line_list:
        return facets

    facets += _header_facets(records, axes, values)
    for facet in sorted(unknown_facets, key=lambda facet: -len(facet.paths)):
        # A lone label such as "deaths" divides nothing, but is kept so that selection can refuse the table.
        is_measure = len(facet.labels) == 1 and role_of(facet.labels[0]) == "other measure"
        share = _repeat_share(records, facets)
        if is_measure or (share > MAX_DUPLICATE_SHARE and _repeat_share(records, [*facets, facet]) < share):
            facets.append(facet)
    return facets + _code_facets(records, facets, axes, values)


def _label_columns(records: Records, axes: TimeAxes, values: list[Column]) -> list[Column]:
    """Return the columns that could label series: not those of times, `values`, other numbers or notes."""
    columns = []
    for column in records.table.columns:
        if column in values or column in axes.time_columns or not column.sample:
            continue
        if column.role in ("region", "disease", "group") or (not column.numeric and column.role != "note"):
            columns.append(column)
    return columns


def _is_lone_remark(column: Column, facet: Facet) -> bool:
    """Return whether a column, and the facet made of it, hold just one text, in a minority of rows."""
    return len(set(column.sample)) == 1 and (column.cells == "").mean() > 0.5 and len(facet.labels) == 1


def _code_facets(records: Records, facets: list[Facet], axes: TimeAxes, values: list[Column]) -> list[Facet]:
    """Find a column of numbers, such as districts' codes, that tells apart rows which `facets` do not.

    Returns a list of one facet made from the first column that leaves no record repeated, or else ``[]``.
    One of the `values` columns may serve, if another of them is headed as cases.
    """
    if _repeat_share(records, facets) <= MAX_DUPLICATE_SHARE:
        return []
    counts_known = any(column.role == "cases" for column in values)
    for column in records.table.columns:
        in_use = column in axes.time_columns or (column in values and not counts_known)
        if in_use or not column.numeric or column.role not in ("", "identifier", "station"):
            continue
        facet = _make_facet(f"column {column.name}", "", [column.cells], records.row)
        divides = distinguishes_rows(records.time_codes, column.cells[records.row])
        if divides and _repeat_share(records, [*facets, facet]) == 0:
            return [facet]
    return []


def series_codes(facets: list[Facet], size: int) -> Ints:
    """Number the series of each of `size` records from 0, and return the numbers. Shape (size,).

    Records are of one series if they have the same label in every facet, however it is spelt.
    """
    series = np.zeros(size, dtype=np.int64)
    for facet in facets:
        series = pd.factorize(series * len(facet.paths) + facet.nodes[facet.codes])[0]
    return series


def find_repeats(records: Records, facets: list[Facet]) -> Bools:
    """Return a mask of the records that have the same time, and labels in `facets`, as an earlier record."""
    keys = records.time_codes * records.row.size + series_codes(facets, records.row.size)
    return pd.Series(keys).duplicated().to_numpy()


def _repeat_share(records: Records, facets: list[Facet]) -> float:
    """Return the share of records that have the same time, and labels in `facets`, as an earlier record."""
    return float(find_repeats(records, facets).mean())


def _lists_diseases(column: Column, records: Records) -> bool:
    """Return whether a column of unknown heading lists diseases, rather than mentioning one in a remark."""
    if column.role or not any(map(OTHER_DISEASE.search, column.sample)):
        return False
    has_malaria = any(map(malaria_rank, column.sample))
    if (column.cells != "").mean() > 0.5:
        return has_malaria or not column.mostly(looks_like_place)
    merged = (fill_merged_cells(column.cells) != "").all() and len(set(column.sample)) > 1
    return (has_malaria or merged) and _repeat_share(records, []) > MAX_DUPLICATE_SHARE


def _with_nested_columns(places: list[Column], others: list[Column], records: Records) -> list[Column]:
    """Return the columns of `places`, with any `others` that divide or group them, as districts do provinces.

    If there are no known places, the other column with most labels stands in for them. Columns are added
    only if that leaves fewer records with the same time and place.
    """
    others = [column for column in others if column not in places]
    if not others:
        return places
    rows = np.unique(records.row)
    labels = {column: fill_merged_cells(column.cells)[rows] for column in (*places, *others)}
    label_counts = {column: len(set(labels[column])) for column in labels}
    # A label that changes from row to row, as a remark does, is no level of a place.
    recurring = [column for column in others if 2 * label_counts[column] <= records.row.size]
    levels = places or sorted(recurring, key=label_counts.__getitem__)[-1:]
    nested = [
        column
        for column in recurring
        if column not in levels and any(_are_nested(labels[column], labels[level]) for level in levels)
    ]
    if not nested:
        return places
    facets_before = [_place_facet(places, "", records, line_list=False)] if places else []
    facets_after = [_place_facet(levels + nested, "", records, line_list=False)]
    if _repeat_share(records, facets_after) < _repeat_share(records, facets_before):
        return levels + nested
    return places


def _are_nested(one: np.ndarray, other: np.ndarray) -> bool:
    """Return whether one column of labels subdivides another, in either order. Both have shape (rows,).

    It does if both are mostly filled, and each of its labels, apart from totals and a few namesakes, occurs
    beside only one label of the other.
    """
    outer, inner = sorted((one, other), key=lambda labels: len(set(labels)))
    pairs = {pair for pair in zip(outer, inner, strict=True) if role_of(pair[1]) != "total"}
    inner_names = {name for _, name in pairs}
    filled = all((labels != "").mean() > 0.5 for labels in (outer, inner))
    is_finer = 1 < len(set(outer)) < len(set(inner))
    return filled and is_finer and len(pairs) <= _MAX_NAMESAKE_RATIO * len(inner_names)


def _place_facet(columns: list[Column], role: str, records: Records, line_list: bool) -> Facet:
    """Combine columns of places into one facet with the given `role`, its levels from widest to narrowest.

    Merged cells are filled from above, unless the table is a `line_list`, where a blank means unknown.
    """
    columns = sorted(
        columns, key=lambda column: (not column.mostly(names_province), _count_places(column, records))
    )
    name = f"column {columns[-1].name}"
    if line_list:
        return _make_facet(name, role, [column.cells for column in columns], records.row)
    levels = [fill_merged_cells(columns[0].cells)]
    for above, column in pairwise(columns):
        # Beside a written province, a blank district is the province's own row, and not a merged cell.
        as_written = above.cells != ""
        if (column.cells == "").mean() >= 0.5:
            as_written &= _differs_from_above(levels[-1])
        levels.append(np.where(as_written, column.cells, fill_merged_cells(column.cells)))
    facet = _make_facet(name, role, levels, records.row)
    if len(levels) == 1 and any(map(is_district, facet.labels)) and any(map(is_province, facet.paths)):
        return _nest_under_provinces(facet, levels[0], records)
    return facet


def _count_places(column: Column, records: Records) -> int:
    """Return how many different places a column names in the rows of `records`, not counting totals."""
    return sum(role_of(label) != "total" for label in set(column.cells[records.row]) - {""})


def _nest_under_provinces(facet: Facet, labels: np.ndarray, records: Records) -> Facet:
    """Put each district under its province, where one column lists both.

    `facet` was made from that column's `labels`, with shape (rows,). The nested facet is returned if the
    provinces' rows have no counts, or if nesting tells apart districts of the same name. Otherwise `facet`
    is.
    """
    provinces = provinces_of_rows(labels, records)
    nested = _make_facet(facet.name, facet.role, [provinces, labels], records.row)
    of_provinces = facet.record_mask([is_province(path) for path in facet.paths])
    are_headings = (records.cells[of_provinces] == "").all()
    has_namesakes = _repeat_share(records, [nested]) < _repeat_share(records, [facet])
    if (are_headings or has_namesakes) and len(nested.paths) <= _MAX_NAMESAKE_RATIO * len(facet.paths):
        return nested
    return facet


def _differs_from_above(cells: np.ndarray) -> Bools:
    """Return a mask of the cells in a column that differ from the one above, counting the first."""
    return np.append(True, cells[1:] != cells[:-1])


def _header_facets(records: Records, axes: TimeAxes, values: list[Column]) -> list[Facet]:
    """Make a facet of each header row that holds no periods, from its headings over the `values` columns.

    A row of provinces and the row of districts under it make one facet, so that namesakes stay apart.
    """
    rows = []
    for level in range(len(records.table.header)):
        headings = np.full(records.table.body.shape[1], "", dtype=object)
        headings[[column.index for column in values]] = [column.headings[level] for column in values]
        if level not in axes.across:
            rows.append(headings)
    levels: list[list[np.ndarray]] = []
    for headings in rows:
        if levels and any(map(names_province, levels[-1][-1])) and any(map(is_district, headings)):
            levels[-1].append(headings)
        else:
            levels.append([headings])
    return [_make_facet("the header", "header", each, records.column) for each in levels]


def _make_facet(name: str, role: str, levels: list[np.ndarray], index: Ints) -> Facet:
    """Build a facet from the labels of a table's rows, or of its columns.

    Parameters
    ----------
    name, role
        What messages call the facet, and what its labels are, such as ``"region"``.
    levels
        One array of labels for each level, widest first, with a label for each row (or column).
    index
        The row (or column) of each record. Shape (records,).
    """
    used, inverse = np.unique(index, return_inverse=True)
    codes, entries = pd.factorize(pd.Series(list(zip(*(level[used] for level in levels), strict=True))))
    level_labels = [tuple(dict.fromkeys(filter(None, entry))) for entry in entries]
    # A blank label must not get the empty path, which is that of the total.
    paths = [place_path(labels) if labels else ("",) for labels in level_labels]
    written = {label for labels in level_labels for label in labels}
    if any(map(countries.names_south_korea, written)) and any(map(countries.names_other_country, written)):
        paths = [_path_among_countries(labels) if labels else ("",) for labels in level_labels]
        role = role if role == "header" else "country"
    return Facet(name, role, level_labels, paths, codes[inverse])


def _path_among_countries(labels: Sequence[str]) -> PlacePath:
    """Return the path of a place's labels in a table of several countries, where Korea is not the total."""
    for level, label in enumerate(labels):
        is_south = countries.names_south_korea(label)
        if is_south or countries.names_north_korea(label):
            korea = countries.SOUTH_KOREA if is_south else countries.NORTH_KOREA
            return (*place_path(labels[:level]), korea, *place_path(labels[level + 1 :]))
    return place_path(labels)
