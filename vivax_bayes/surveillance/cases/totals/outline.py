"""Which entries of a facet are totals of which: by their names or, failing those, by their counts."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes.surveillance.cases.facets import Facet, series_of
from vivax_bayes.surveillance.cases.totals.sums import CHANCE, Parents, find_subtotals, find_totals
from vivax_bayes.surveillance.cells.places import is_district, is_place, is_province, is_ward
from vivax_bayes.surveillance.cells.words import PART_WORD, TOTAL_WORD, role_of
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
    outline = Outline(facet, _counts(facet, facets, records, kept))
    above = _by_name(outline)
    for part, total in _in_one_list(outline, above).items():
        if above[part] != total:
            above[part] = total
            outline.unnamed.add(total)
    for node, total in above.items():
        outline.parts[total].append(node)
    for node in reversed([each for each in outline.below(TOP) if each in outline.parts]):
        _nest(outline, node, records)
        if np.isnan(outline.counts[node]).all():
            # A row without counts only heads its parts.
            outline.parts[above[node]].remove(node)
            outline.parts[above[node]] += outline.parts.pop(node)
        elif _is_no_total(outline, node):
            outline.former[node] = outline.parts.pop(node)
            outline.parts[above[node]] += outline.former[node]
    _nest(outline, TOP, records)
    return outline


def _by_name(outline: Outline) -> Parents:
    nodes = {outline.facet.paths[node]: node for node in outline.counts}
    above = {
        node: next((nodes[path[:size]] for size in reversed(range(len(path))) if path[:size] in nodes), TOP)
        for path, node in nodes.items()
    }
    whole = TOP
    for node in outline.counts:
        if not any(map(PART_WORD.match, outline.facet.parts[node][-1:])):
            whole = node
        elif whole != TOP and above[whole] == above[node]:
            above[node] = whole
    return above


def _in_one_list(outline: Outline, above: Parents) -> Parents:
    """The districts beside each province's row, where only some of them are known to lie in it."""
    facet = outline.facet
    nodes = [node for node in outline.counts if facet.paths[node]]
    provinces = [is_province(facet.paths[node]) for node in nodes]
    if not any(provinces) or all(is_place(facet.labels[node]) for node in nodes):
        return {}
    found = find_subtotals(
        np.nan_to_num([outline.counts[node] for node in nodes]), CHANCE * np.array(provinces)
    )
    return {
        nodes[part]: nodes[total]
        for part, total in found.items()
        if not provinces[part] and above[nodes[part]] not in nodes
    }


def _counts(facet: Facet, facets: list[Facet], records: Records, kept: Bools) -> dict[int, Floats]:
    known = np.flatnonzero(kept & (records.rough_numbers >= 0))
    keys = records.moments * kept.size + series_of(facets, kept.size)
    known = known[~pd.Series(keys[known]).duplicated().to_numpy()]
    nodes = np.unique(facet.nodes[facet.present(kept)])
    width = min(int(records.moments.max()) + 1, MAX_CELLS // nodes.size)
    cell = np.searchsorted(nodes, facet.nodes[facet.codes[known]]) * width + records.moments[known] % width
    sums = np.bincount(cell, records.rough_numbers[known], nodes.size * width)
    sums = np.where(np.bincount(cell, minlength=sums.size) > 0, sums, np.nan)
    return dict(zip(nodes.tolist(), sums.reshape(-1, width), strict=True))


def _nest(outline: Outline, top: int, records: Records) -> None:
    """Put a total's parts under one another, where their counts or an earlier reading show subtotals."""
    members, labels = sorted(outline.parts[top]), outline.facet.labels
    if len(members) < 3:
        return
    counts = np.array([outline.counts[node] for node in members])
    # Known places that held one another would do so by name.
    unknown = not all(labels[node] and is_place(outline.facet.parts[node][-1]) for node in members)
    candidates = [unknown and not is_ward(labels[node]) for node in members]
    hinted = [_is_hinted(outline.facet, *pair) for pair in pairwise([*members, members[-1]])]
    place = {labels[node]: index for index, node in enumerate(members)}
    earlier = (records.reading.recall("part_of") or {}).items()
    parents = {place[part]: place[total] for part, total in earlier if part in place and total in place}
    # A total may be given for fewer periods than its parts, or for more.
    written = ~np.isnan(counts)
    shared = written[np.nansum(counts, axis=1).argmax()] & (written.sum(axis=0) > 1)
    parents = parents or find_totals(np.nan_to_num(counts), candidates, hinted)
    if not parents and 0 < shared.sum() < shared.size:
        parents = find_totals(np.nan_to_num(counts[:, shared]), candidates, hinted)
    for part, total in parents.items():
        outline.parts[members[total]].append(members[part])
        outline.unnamed.add(members[total])
        records.reading.guessed.setdefault("part_of", {})[labels[members[part]]] = labels[members[total]]
    outline.parts[top] = [node for index, node in enumerate(members) if index not in parents]


def _is_hinted(facet: Facet, node: int, following: int) -> bool:
    """Whether a name holds a word for a total, or is a city's before a ward that does not name its city."""
    path, after, label = facet.paths[node], facet.paths[following], facet.labels[node]
    city = is_district(label) and not is_ward(label)
    return bool(TOTAL_WORD.search(label)) or (
        city and after[:-1] == path[:-1] and after[-1].endswith(("구", "-gu"))
    )


def _is_no_total(outline: Outline, node: int) -> bool:
    """Whether a place falls well short of its parts, as a city does beside the wards that it replaced."""
    if not outline.facet.paths[node] or role_of(outline.facet.parts[node][-1]) == "total":
        return False
    own, parts = outline.beside(node, outline.parts[node])
    if not own.size:
        return True
    if np.maximum(parts - own, 0).sum() <= max(2, _SHORT * parts.sum()):
        return False
    agreeing = (parts > 0) & (np.abs(own - parts) <= _SHORT * parts)
    return bool(3 * agreeing.sum() < np.count_nonzero(parts))
