"""The ways in which a table of cases is divided into series: by columns of labels, and by its header."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Ints
from vivax_bayes.surveillance.cells.places import Path, is_place, path_of
from vivax_bayes.surveillance.cells.words import OTHER_DISEASE, key, role_of
from vivax_bayes.surveillance.notes import listed, quoted
from vivax_bayes.surveillance.tables.axes import Axes
from vivax_bayes.surveillance.tables.records import Records
from vivax_bayes.surveillance.tables.rows import unmerged
from vivax_bayes.surveillance.tables.table import Column

_REPEATED_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Facet:
    """One division. Each entry has a label and a path; `codes` gives each record's entry."""

    name: str
    role: str
    labels: list[str]
    paths: list[Path]
    codes: Ints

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
        """The places that a name can mean: by its whole path, else by its last part."""
        path = path_of([name])
        if not path:
            return [()] if name and (() in self.paths or self.role == "region") else []
        places = {own[:size] for own in self.paths for size in range(1, len(own) + 1)}
        if path in places:
            return [path]
        last = {key(path[-1]) + suffix for suffix in ("", "시", "군", "구")}
        alone = len(path) == 1 or " " not in name
        return sorted(place for place in places if key(place[-1]) in last and (alone or path[-2] in place))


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
    cells = {column: column.cells if cases else unmerged(column.cells) for column in columns}
    places = [c for c in columns if c.role == "region" or (not c.role and c.mostly(is_place))]
    places.sort(key=lambda column: len(set(cells[column][records.row])) if not column.mostly(is_place) else 0)
    facets = (
        [_facet(f"column {places[0].name}", "region", [cells[c] for c in places], records.row)]
        if places
        else []
    )
    unknown: list[Facet] = []
    for column in (column for column in columns if column not in places):
        role = "disease" if any(map(OTHER_DISEASE.search, column.sample)) and not column.role else column.role
        if cases and role != "disease" and not regions:
            continue
        facet = _facet(f"column {column.name}", role, [cells[column]], records.row)
        known = role in ("disease", "group") or any(facet.named(name) for name in regions if path_of([name]))
        (facets if known else unknown).append(facet)
    if cases:
        return facets
    facets += _header_facets(records, axes, values)
    for facet in sorted(unknown, key=lambda facet: -len(facet.paths)):
        repeats = _repeats(records, facets)
        measure = any(role_of(label) == "other measure" for label in facet.labels) and len(facet.labels) == 1
        if measure or (repeats > _REPEATED_SHARE and _repeats(records, [*facets, facet]) < repeats):
            facets.append(facet)
    return facets


def series_of(facets: list[Facet], size: int) -> Ints:
    """A number for each record that is the same within a series, however its labels are spelled."""
    series = np.zeros(size, dtype=np.int64)
    for facet in facets:
        same, distinct = pd.factorize(pd.Series(facet.paths))
        series = pd.factorize(series * len(distinct) + same[facet.codes])[0]
    return series


def _repeats(records: Records, facets: list[Facet]) -> float:
    """The share of records that have the time and the series of an earlier one."""
    return float(
        pd.DataFrame(records.time).assign(series=series_of(facets, records.row.size)).duplicated().mean()
    )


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
    labels = [" ".join(dict.fromkeys(filter(None, entry))) for entry in entries]
    paths = [path_of(entry) if any(entry) else ("",) for entry in entries]
    return Facet(name, role, labels, paths, codes[inverse])
