"""The ways in which a table of cases is divided into series: by columns of labels, and by its header."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Ints
from vivax_bayes.surveillance.cells.places import (
    Path,
    is_called,
    is_district,
    is_province,
    names_a_place,
    path_of,
)
from vivax_bayes.surveillance.cells.words import OTHER_DISEASE, malaria_rank, role_of
from vivax_bayes.surveillance.notes import listed, quoted
from vivax_bayes.surveillance.tables.axes import Axes
from vivax_bayes.surveillance.tables.records import Records
from vivax_bayes.surveillance.tables.rows import REPEATED_SHARE, tells_apart, unmerged
from vivax_bayes.surveillance.tables.table import Column

_NAMESAKES = 1.5


@dataclass(frozen=True, eq=False)
class Facet:
    """One division. Each entry has labels, widest first, and a path; `codes` gives each record's entry."""

    name: str
    role: str
    parts: list[tuple[str, ...]]
    paths: list[Path]
    codes: Ints

    @cached_property
    def labels(self) -> list[str]:
        """Each entry's labels as one."""
        return [" ".join(parts) for parts in self.parts]

    @cached_property
    def nodes(self) -> Ints:
        """For each entry, the first with its path, so that the spellings of one place are one."""
        first: dict[Path, int] = {}
        return np.array([first.setdefault(path, entry) for entry, path in enumerate(self.paths)])

    def present(self, kept: Bools) -> Ints:
        """The entries that some kept record has."""
        return np.unique(self.codes[kept])

    def having(self, entries: Sequence[bool] | Bools) -> Bools:
        """Which records have one of the marked entries."""
        return np.asarray(entries)[self.codes]

    def shown(self, entries: Iterable[int], most: int = 8) -> str:
        """Some entries, for a message."""
        return listed((quoted(self.labels[entry]) for entry in entries), most)

    def named(self, name: str) -> list[Path]:
        """The places that a name can mean: by its whole path, else by its last parts."""
        path = path_of([name])
        if not path:
            return [()] if name and (() in self.paths or self.role == "region") else []
        places = {own[:size] for own in self.paths for size in range(1, len(own) + 1)}
        if path in places:
            return [path]
        exact = {own for own, label in zip(self.paths, self.labels, strict=True) if label == name}
        above = path[-2:-1] if " " in name else ()
        return sorted(exact) or sorted(
            place
            for place in places
            if is_called(place[-1], path[-1]) and all(any(is_called(p, a) for p in place[:-1]) for a in above)
        )


def find_facets(
    records: Records, axes: Axes, values: list[Column], regions: Sequence[str], *, cases: bool
) -> list[Facet]:
    """The facets of a table: its regions as one, each other column of labels, and each row of headings.

    A column of unknown meaning is a facet only if the user names one of its labels, or if it tells apart
    rows that would otherwise repeat a date. So a column of remarks or weekdays divides nothing.
    """
    columns = [c for c in records.table.columns if c not in values and c not in axes.spare and c.sample]
    columns = [
        c for c in columns if c.role in ("region", "disease", "group") or (not c.numeric and c.role != "note")
    ]
    places = [c for c in columns if c.role == "region" or (not c.role and c.mostly(names_a_place))]
    role = "region" if places else ""
    diseases = [column for column in columns if _names_diseases(column, records)]
    if not cases:
        places = _with_nested(places, [c for c in columns if not c.role and c not in diseases], records)
    facets = [_places(places, role, records, cases)] if places else []
    unknown: list[Facet] = []
    for column in (column for column in columns if column not in places):
        role = "disease" if column in diseases else column.role
        if cases and role != "disease" and not regions:
            continue
        facet = _facet(
            f"column {column.name}", role, [column.cells if cases else unmerged(column.cells)], records.row
        )
        known = role in ("disease", "group") or any(facet.named(name) for name in regions if path_of([name]))
        remark = len(set(column.sample)) == 1 and (column.cells == "").mean() > 0.5 and len(facet.labels) == 1
        if known or not remark:
            (facets if known else unknown).append(facet)
    if cases:
        return facets
    facets += _header_facets(records, axes, values)
    for facet in sorted(unknown, key=lambda facet: -len(facet.paths)):
        repeats = _repeats(records, facets)
        measure = any(role_of(label) == "other measure" for label in facet.labels) and len(facet.labels) == 1
        if measure or (repeats > REPEATED_SHARE and _repeats(records, [*facets, facet]) < repeats):
            facets.append(facet)
    return facets + _coded(records, facets, axes, values)


def _coded(records: Records, facets: list[Facet], axes: Axes, values: list[Column]) -> list[Facet]:
    """A column of numbers, such as districts' codes, if only it tells apart the rows of one date."""
    counts_known = any(column.role == "cases" for column in values)
    for column in records.table.columns if _repeats(records, facets) > REPEATED_SHARE else []:
        spare = column in axes.spare or (column in values and not counts_known)
        if column.numeric and column.role in ("", "identifier", "station") and not spare:
            facet = _facet(f"column {column.name}", "", [column.cells], records.row)
            if tells_apart(records.moments, column.cells[records.row]) and not _repeats(
                records, [*facets, facet]
            ):
                return [facet]
    return []


def series_of(facets: list[Facet], size: int) -> Ints:
    """A number for each record that is the same within a series, however its labels are spelled."""
    series = np.zeros(size, dtype=np.int64)
    for facet in facets:
        series = pd.factorize(series * len(facet.paths) + facet.nodes[facet.codes])[0]
    return series


def repeated(records: Records, facets: list[Facet]) -> Bools:
    """Which records have the time and the series of an earlier one."""
    keys = records.moments * records.row.size + series_of(facets, records.row.size)
    return pd.Series(keys).duplicated().to_numpy()


def _repeats(records: Records, facets: list[Facet]) -> float:
    return float(repeated(records, facets).mean())


def _names_diseases(column: Column, records: Records) -> bool:
    """Whether a column without a known heading lists diseases, and does not just mention one in a remark."""
    if column.role or not any(map(OTHER_DISEASE.search, column.sample)):
        return False
    has_malaria = any(map(malaria_rank, column.sample))
    if (column.cells != "").mean() > 0.5:
        return has_malaria or not column.mostly(names_a_place)
    merged = (unmerged(column.cells) != "").all() and len(set(column.sample)) > 1
    return (has_malaria or merged) and _repeats(records, []) > REPEATED_SHARE


def _with_nested(places: list[Column], others: list[Column], records: Records) -> list[Column]:
    """The columns of places, with any whose labels divide theirs or group them, as districts do provinces."""
    rows, others = np.unique(records.row), [column for column in others if column not in places]
    if not others:
        return places
    cells = {column: unmerged(column.cells)[rows] for column in (*places, *others)}
    sizes = {column: len(set(labels)) for column, labels in cells.items()}

    def are_nested(one: Column, other: Column) -> bool:
        outer, inner = sorted((one, other), key=sizes.__getitem__)
        pairs = {pair for pair in zip(cells[outer], cells[inner], strict=True) if role_of(pair[1]) != "total"}
        names = {name for _, name in pairs}
        filled = all((cells[column] != "").mean() > 0.5 for column in (outer, inner))
        return filled and 1 < sizes[outer] < sizes[inner] and len(pairs) <= _NAMESAKES * len(names)

    # A label that changes from row to row, as a remark does, is no level of a place.
    steady = [column for column in others if 2 * sizes[column] <= records.row.size]
    chain = places or sorted(steady, key=sizes.__getitem__)[-1:]
    nested = [c for c in steady if c not in chain and any(are_nested(c, each) for each in chain)]
    if not nested:
        return places
    before = _repeats(records, [_places(places, "", records, False)] if places else [])
    return (
        chain + nested
        if _repeats(records, [_places(chain + nested, "", records, False)]) < before
        else places
    )


def _places(columns: list[Column], role: str, records: Records, cases: bool) -> Facet:
    """Columns of places as one facet, from the widest to the narrowest."""
    columns = sorted(
        columns, key=lambda c: (not c.mostly(_is_province), len(set(c.cells[records.row]) - {""}))
    )
    name, levels = f"column {columns[-1].name}", [column.cells for column in columns]
    if cases:
        return _facet(name, role, levels, records.row)
    levels = [unmerged(levels[0])]
    for above, column in pairwise(columns):
        # Beside a written province, a blank district is the province's own row, and not a merged cell.
        own = (above.cells != "") & ((column.cells == "").mean() < 0.5 or _changes(levels[-1]))
        levels.append(np.where(own, column.cells, unmerged(column.cells)))
    facet = _facet(name, role, levels, records.row)
    if len(levels) == 1 and any(map(is_district, facet.labels)) and any(map(is_province, facet.paths)):
        provinces = pd.Series(levels[0]).where(pd.Series(levels[0]).map(_is_province)).ffill().fillna("")
        headed = np.where(pd.Series(levels[0]).map(is_district), provinces.to_numpy(object), "")
        outline = _facet(name, role, [headed, *levels], records.row)
        # In one column, a province heads the districts below it if it has no counts or they have namesakes.
        headings = (records.cells[facet.having([is_province(path) for path in facet.paths])] == "").all()
        namesakes = _repeats(records, [outline]) < _repeats(records, [facet])
        if (headings or namesakes) and len(outline.paths) <= _NAMESAKES * len(facet.paths):
            return outline
    return facet


def _is_province(label: str) -> bool:
    return is_province(path_of([label]))


def _changes(cells: np.ndarray) -> Bools:
    return np.append(True, cells[1:] != cells[:-1])


def _header_facets(records: Records, axes: Axes, values: list[Column]) -> list[Facet]:
    facets = []
    for level in range(len(records.table.header)):
        headings = np.full(records.table.body.shape[1], "", dtype=object)
        headings[[column.index for column in values]] = [column.headings[level] for column in values]
        if level not in axes.across:
            facets.append(_facet("the header", "header", [headings], records.column))
    return facets


def _facet(name: str, role: str, levels: list[np.ndarray], index: Ints) -> Facet:
    used, inverse = np.unique(index, return_inverse=True)
    codes, entries = pd.factorize(pd.Series(list(zip(*(level[used] for level in levels), strict=True))))
    parts = [tuple(dict.fromkeys(filter(None, entry))) for entry in entries]
    paths = [path_of(entry) if entry else ("",) for entry in parts]
    return Facet(name, role, parts, paths, codes[inverse])
