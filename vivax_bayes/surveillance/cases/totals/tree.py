"""Arranging a facet's labels in a tree of totals and parts: by their names or, failing those, their counts.

A *node* is the index of one of the facet's entries, which stands for all the spellings of its place.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes.surveillance.cases.facets import Facet, series_codes
from vivax_bayes.surveillance.cases.totals.sums import SIGNIFICANCE, Parents, find_subtotals, find_totals
from vivax_bayes.surveillance.cells.places import is_district, is_known_place, is_province, is_ward
from vivax_bayes.surveillance.cells.words import PART_WORD, TOTAL_WORD, role_of
from vivax_bayes.surveillance.formats.limits import MAX_CELLS
from vivax_bayes.surveillance.tables.records import Records

ROOT = -1  # the node above all that are in no total
# How far a total may fall below the sum of its parts and still be their total: by a share of that sum, or
# by a few cases where the counts are small.
_MAX_SHORTFALL = 0.1
_MAX_SHORTFALL_CASES = 2


@dataclass
class TotalsTree:
    """The labels of a facet, each under its total. A node is the index of an entry of the facet.

    Attributes
    ----------
    facet
        The facet whose entries are arranged.
    counts
        Each node's counts, NaN where it has none, in the table's order of nodes. Shapes (periods,).
    parts
        The nodes directly under each total, and under `ROOT` those that are in none.
    inferred_totals
        The totals that only their counts show to be so.
    false_totals
        The nodes that by name hold others but whose counts are too small to, each with those others.
    """

    facet: Facet
    counts: dict[int, Floats]
    parts: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    inferred_totals: set[int] = field(default_factory=set)
    false_totals: dict[int, list[int]] = field(default_factory=dict)

    def descendants(self, node: int) -> list[int]:
        """Return every node below one, at any depth, with each total listed before its parts."""
        nodes = []
        for part in self.parts.get(node, []):
            nodes += [part, *self.descendants(part)]
        return nodes

    def with_descendants(self, nodes: list[int]) -> list[int]:
        """Return some nodes, each followed by every node below it."""
        return [each for node in nodes for each in (node, *self.descendants(node))]

    def widest(self, nodes: set[int], top: int = ROOT) -> list[int]:
        """Return, sorted, those of `nodes` below `top` that are not part of another of them."""
        widest = []
        for part in self.parts.get(top, []):
            if part in nodes:
                widest.append(part)
            else:
                widest += self.widest(nodes, part)
        return sorted(widest)

    def leaves(self, nodes: list[int]) -> list[int]:
        """Return, sorted, the nodes without parts that are among `nodes` or below them."""
        return sorted(node for node in self.with_descendants(nodes) if not self.parts.get(node))

    def compare_with_sum(self, node: int, parts: list[int]) -> tuple[Floats, Floats]:
        """Return a node's counts and the sum of those of `parts`, in the periods where both are known."""
        total = self.counts[node]
        part_counts = np.array([self.counts[part] for part in parts])
        both_known = ~np.isnan(total) & ~np.isnan(part_counts).all(axis=0)
        return total[both_known], np.nansum(part_counts, axis=0)[both_known]


def build_totals_tree(
    facet: Facet, facets: list[Facet], records: Records, kept: Bools, *, line_list: bool
) -> TotalsTree:
    """Work out which labels of a facet are totals of which, and return them as a tree.

    Parameters
    ----------
    facet
        The facet to arrange.
    facets
        All the table's facets, which together tell its series apart.
    records
        Every record of the table.
    kept
        Which records to consider. Shape (records,).
    line_list
        Whether each record is one case. A line list has no totals, so its tree is flat.
    """
    if line_list or (facet.nodes == 0).all():
        nodes = np.unique(facet.nodes[facet.present(kept)]).tolist()
        return TotalsTree(facet, dict.fromkeys(nodes, np.empty(0)), {ROOT: nodes})
    tree = TotalsTree(facet, _counts_by_node(facet, facets, records, kept))
    parents = _parents_by_name(tree)
    for part, total in _parents_among_provinces(tree, parents).items():
        if parents[part] != total:
            parents[part] = total
            tree.inferred_totals.add(total)
    for node, total in parents.items():
        tree.parts[total].append(node)
    for node in reversed([each for each in tree.descendants(ROOT) if each in tree.parts]):
        _nest_by_counts(tree, node, records)
        if np.isnan(tree.counts[node]).all():
            # A row without counts only heads its parts.
            tree.parts[parents[node]].remove(node)
            tree.parts[parents[node]] += tree.parts.pop(node)
        elif _is_false_total(tree, node):
            tree.false_totals[node] = tree.parts.pop(node)
            tree.parts[parents[node]] += tree.false_totals[node]
    _nest_by_counts(tree, ROOT, records)
    return tree


def _parents_by_name(tree: TotalsTree) -> Parents:
    """Map each node of a tree to the node that its name puts it in, or to `ROOT`.

    A place lies in the narrowest node whose path starts its own. A label such as "of which imported" lies in
    the last ordinary label before it.
    """
    node_by_path = {tree.facet.paths[node]: node for node in tree.counts}
    parents = {}
    for path, node in node_by_path.items():
        enclosing = (path[:size] for size in reversed(range(len(path))))
        parents[node] = next((node_by_path[outer] for outer in enclosing if outer in node_by_path), ROOT)
    whole = ROOT
    for node in tree.counts:
        if not any(map(PART_WORD.match, tree.facet.level_labels[node][-1:])):
            whole = node
        elif whole != ROOT and parents[whole] == parents[node]:
            parents[node] = whole
    return parents


def _parents_among_provinces(tree: TotalsTree, parents: Parents) -> Parents:
    """Map districts to their provinces by their counts, where one list has both and some names are unknown.

    `parents` is what the names alone have shown. Only districts that it puts in no other place are returned.
    """
    facet = tree.facet
    nodes = [node for node in tree.counts if facet.paths[node]]
    provinces = [is_province(facet.paths[node]) for node in nodes]
    if not any(provinces) or all(is_known_place(facet.labels[node]) for node in nodes):
        return {}
    counts = np.nan_to_num([tree.counts[node] for node in nodes])
    subtotals = find_subtotals(counts, SIGNIFICANCE * np.array(provinces))
    return {
        nodes[part]: nodes[total]
        for part, total in subtotals.items()
        if not provinces[part] and parents[nodes[part]] not in nodes
    }


def _counts_by_node(facet: Facet, facets: list[Facet], records: Records, kept: Bools) -> dict[int, Floats]:
    """Sum the `kept` records by their node in `facet` and by their time, and return each node's sums.

    The sums have shape (periods,), with NaN where the node has no count. A record that repeats the time and
    the series (by `facets`) of another counts once. In a huge table, periods are folded together to bound
    memory.
    """
    known = np.flatnonzero(kept & (records.lenient_numbers >= 0))
    keys = records.time_codes * kept.size + series_codes(facets, kept.size)
    known = known[~pd.Series(keys[known]).duplicated().to_numpy()]
    nodes = np.unique(facet.nodes[facet.present(kept)])
    width = min(int(records.time_codes.max()) + 1, MAX_CELLS // nodes.size)
    cell = np.searchsorted(nodes, facet.nodes[facet.codes[known]]) * width + records.time_codes[known] % width
    sums = np.bincount(cell, records.lenient_numbers[known], nodes.size * width)
    sums = np.where(np.bincount(cell, minlength=sums.size) > 0, sums, np.nan)
    return dict(zip(nodes.tolist(), sums.reshape(-1, width), strict=True))


def _nest_by_counts(tree: TotalsTree, top: int, records: Records) -> None:
    """Find subtotals among the direct parts of node `top`, and move their own parts under them, in place.

    Subtotals are those of an earlier reading, or else those that the counts show. They are recorded in the
    `reading` of `records`, so that a newer download is read alike.
    """
    members = sorted(tree.parts[top])
    if len(members) < 3:
        return
    labels = tree.facet.labels
    index_by_label = {labels[node]: index for index, node in enumerate(members)}
    parents = {
        index_by_label[part]: index_by_label[total]
        for part, total in (records.reading.recall("part_of") or {}).items()
        if part in index_by_label and total in index_by_label
    }
    if not parents:
        parents = _parents_by_counts(tree, members)
    for part, total in parents.items():
        tree.parts[members[total]].append(members[part])
        tree.inferred_totals.add(members[total])
        records.reading.guessed.setdefault("part_of", {})[labels[members[part]]] = labels[members[total]]
    tree.parts[top] = [node for index, node in enumerate(members) if index not in parents]


def _parents_by_counts(tree: TotalsTree, members: list[int]) -> Parents:
    """Find from their counts which of some sibling nodes are totals of others.

    Returns the position in `members` of each part's total, by the position of the part.
    """
    facet = tree.facet
    counts = np.array([tree.counts[node] for node in members])
    # Known places that held one another would do so by name.
    all_known = all(facet.labels[node] and is_known_place(facet.level_labels[node][-1]) for node in members)
    candidates = [not all_known and not is_ward(facet.labels[node]) for node in members]
    hinted = [_name_suggests_total(facet, *pair) for pair in pairwise([*members, members[-1]])]
    parents = find_totals(np.nan_to_num(counts), candidates, hinted)
    if parents:
        return parents
    # A total may be given for fewer periods than its parts, or for more.
    written = ~np.isnan(counts)
    shared = written[np.nansum(counts, axis=1).argmax()] & (written.sum(axis=0) > 1)
    if 0 < shared.sum() < shared.size:
        return find_totals(np.nan_to_num(counts[:, shared]), candidates, hinted)
    return {}


def _name_suggests_total(facet: Facet, node: int, next_node: int) -> bool:
    """Return whether the label of a facet's entry `node` suggests a total.

    It does if it has a word for a total, or if it names a city and the next entry is a ward that does not
    name its city.
    """
    label = facet.labels[node]
    if TOTAL_WORD.search(label):
        return True
    is_city = is_district(label) and not is_ward(label)
    next_path = facet.paths[next_node]
    return is_city and next_path[:-1] == facet.paths[node][:-1] and next_path[-1].endswith(("구", "-gu"))


def _is_false_total(tree: TotalsTree, node: int) -> bool:
    """Return whether a place that by name holds others has too few cases to be their total.

    That happens to a city that is listed beside the wards which replaced it. A place is cleared if its
    shortfall is small, or if it agrees with its parts in a third of the periods that have cases.
    """
    if not tree.facet.paths[node] or role_of(tree.facet.level_labels[node][-1]) == "total":
        return False
    total, parts = tree.compare_with_sum(node, tree.parts[node])
    if not total.size:
        return True
    if np.maximum(parts - total, 0).sum() <= max(_MAX_SHORTFALL_CASES, _MAX_SHORTFALL * parts.sum()):
        return False
    agreeing = (parts > 0) & (np.abs(total - parts) <= _MAX_SHORTFALL * parts)
    return bool(3 * agreeing.sum() < np.count_nonzero(parts))
