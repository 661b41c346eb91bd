"""Which entries of a facet are totals of which: by their names, and where names do not say, by their counts."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats, Ints
from vivax_bayes.surveillance.cases.facets import Facet, series_of
from vivax_bayes.surveillance.cases.sums import Parents, distance, find_totals
from vivax_bayes.surveillance.cells.places import is_place, is_ward
from vivax_bayes.surveillance.cells.words import role_of
from vivax_bayes.surveillance.formats.limits import MAX_CELLS
from vivax_bayes.surveillance.tables.records import Records

TOP = -1
_SHORT = 0.1


@dataclass
class Outline:
    """The nodes of a facet, each under its total.

    Attributes
    ----------
    counts
        Each node's counts, NaN where it has none, in the table's order of nodes.
    parts
        The nodes directly under each total, and under `TOP` those that are in none.
    unnamed
        The totals that only their counts show to be so.
    former
        Nodes that by name hold others, but whose counts do not, with those others.
    """

    facet: Facet
    counts: dict[int, Floats]
    parts: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    unnamed: set[int] = field(default_factory=set)
    former: dict[int, list[int]] = field(default_factory=dict)

    def below(self, node: int) -> list[int]:
        """Every node within one."""
        return [each for part in self.parts.get(node, []) for each in (part, *self.below(part))]

    def widest(self, nodes: set[int], top: int = TOP) -> list[int]:
        """Those of some nodes that are not within another of them."""
        found = ([part] if part in nodes else self.widest(nodes, part) for part in self.parts.get(top, []))
        return sorted(node for each in found for node in each)

    def leaves(self, nodes: list[int]) -> list[int]:
        """The smallest nodes within some, or those themselves if they have no parts."""
        return sorted(
            each for node in nodes for each in (node, *self.below(node)) if not self.parts.get(each)
        )

    def beside(self, node: int, parts: list[int]) -> tuple[Floats, Floats]:
        """A node's counts and the sum of some others, in the periods that have both."""
        own, others = self.counts[node], np.array([self.counts[part] for part in parts])
        both = ~np.isnan(own) & ~np.isnan(others).all(axis=0)
        return own[both], np.nansum(others, axis=0)[both]


def outline_of(facet: Facet, facets: list[Facet], records: Records, kept: Bools, *, cases: bool) -> Outline:
    """Arrange the kept nodes of a facet. With `cases` each record is one case, and there are no totals."""
    if cases or (facet.nodes == 0).all():
        nodes = np.unique(facet.nodes[facet.present(kept)]).tolist()
        return Outline(facet, dict.fromkeys(nodes, np.empty(0)), {TOP: nodes})
    outline = Outline(facet, _counts(facet, series_of(facets, kept.size), records, kept))
    by_path = {facet.paths[node]: node for node in outline.counts}
    above: Parents = {}
    for path, node in by_path.items():
        outer = (by_path[path[:size]] for size in reversed(range(len(path))) if path[:size] in by_path)
        above[node] = next(outer, TOP)
        outline.parts[above[node]].append(node)
    for node in sorted(set(outline.parts) - {TOP}, key=lambda node: -len(facet.paths[node])):
        _nest(outline, node, records)
        if _is_no_total(outline, node):
            outline.former[node] = outline.parts.pop(node)
            outline.parts[above[node]] += outline.former[node]
    _nest(outline, TOP, records)
    return outline


def _counts(facet: Facet, series: Ints, records: Records, kept: Bools) -> dict[int, Floats]:
    known = np.flatnonzero(kept & (records.rough_numbers >= 0))
    known = known[~pd.Series(records.moments[known] * kept.size + series[known]).duplicated().to_numpy()]
    nodes = np.unique(facet.nodes[facet.present(kept)])
    width = min(int(records.moments.max()) + 1, MAX_CELLS // nodes.size)
    cell = np.searchsorted(nodes, facet.nodes[facet.codes[known]]) * width + records.moments[known] % width
    sums = np.bincount(cell, records.rough_numbers[known], nodes.size * width)
    sums = np.where(np.bincount(cell, minlength=sums.size) > 0, sums, np.nan)
    return dict(zip(nodes.tolist(), sums.reshape(-1, width), strict=True))


def _nest(outline: Outline, top: int, records: Records) -> None:
    """Put each of a total's parts under any other of them that its counts, or an earlier reading, show it in."""
    members, labels = sorted(outline.parts[top]), outline.facet.labels
    if len(members) < 3:
        return
    counts = np.array([outline.counts[node] for node in members])
    # Known places that held one another would do so by name.
    unknown = not all(labels[node] and is_place(outline.facet.parts[node][-1]) for node in members)
    candidates = [unknown and not is_ward(labels[node]) for node in members]
    parents = find_totals(np.nan_to_num(counts), candidates)
    if not parents and (shared := ~np.isnan(counts[np.nansum(counts, axis=1).argmax()])).any():
        shared &= (~np.isnan(counts)).sum(axis=0) > 1
        parents = (
            find_totals(np.nan_to_num(counts[:, shared]), candidates)
            if 0 < shared.sum() < shared.size
            else {}
        )
    place = {labels[node]: index for index, node in enumerate(members)}
    earlier = (records.reading.recall("part_of") or {}).items()
    parents = {
        place[part]: place[total] for part, total in earlier if part in place and total in place
    } or parents
    for part, total in parents.items():
        outline.parts[members[total]].append(members[part])
        outline.unnamed.add(members[total])
        records.reading.guessed.setdefault("part_of", {})[labels[members[part]]] = labels[members[total]]
    outline.parts[top] = [node for index, node in enumerate(members) if index not in parents]


def _is_no_total(outline: Outline, node: int) -> bool:
    """Whether a place falls well short of its parts, as a city does beside the wards that it replaced."""
    if not outline.facet.paths[node] or role_of(outline.facet.parts[node][-1]) == "total":
        return False
    own, parts = outline.beside(node, outline.parts[node])
    alone = np.isnan(outline.counts[node]).any() and not own.size
    short = np.maximum(parts - own, 0).sum() > max(2, _SHORT * parts.sum())
    agreeing = sum(distance(own[[i]], parts[[i]]) <= _SHORT for i in np.flatnonzero(parts))
    return bool(alone or (short and 3 * agreeing < np.count_nonzero(parts)))
