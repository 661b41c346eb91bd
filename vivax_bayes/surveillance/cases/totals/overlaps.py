"""Checks before series are added up: for totals that differ from their parts, and series that may overlap."""

import re
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.surveillance.cases.facets import Facet
from vivax_bayes.surveillance.cases.totals.sums import (
    MAX_TOTAL_DISTANCE,
    MIN_CASES_TO_COMPARE,
    find_double_breakdown,
    find_possible_subtotal,
    relative_distance,
)
from vivax_bayes.surveillance.cases.totals.tree import TotalsTree
from vivax_bayes.surveillance.cells.places import (
    GROUP_OF_PLACES,
    PlacePath,
    is_district,
    is_known_place,
    is_province,
)
from vivax_bayes.surveillance.cells.words import TOTAL_WORD, normalise_label, role_of
from vivax_bayes.surveillance.notes import Reading, counted, listed, quoted

# A series that is never below the sum of the others, and exceeds it by no more than this share of itself, is
# likely their total with some cases assigned to no place. Beyond it, the series may just be the largest.
_MAX_UNASSIGNED_SHARE = 0.25
_MAX_STRAY_CASES = 2  # a series this near to the sum of the others is likely their total, however small
# What tables list beside the provinces, for cases that belong to none of them.
_NO_PROVINCE = re.compile(
    r"(?:국립)?검역소?|(?:지역|주소|거주지)?(?:미상|불명)|기타|quarantine|unknown|others?|unassigned"
)


class _SuspectedTotal(NamedTuple):
    """A `node` that may be the total of the others, and whether that is so `likely` that we must ask."""

    node: int
    likely: bool


def check_totals(
    tree: TotalsTree, nodes: list[int], named: dict[PlacePath, str], reading: Reading, *, by_region: bool
) -> None:
    """Note which selected series are totals, and where those are not the sum of their parts.

    Parameters
    ----------
    tree
        The labels of one facet, arranged under their totals.
    nodes
        The selected nodes, none of which is part of another.
    named
        The names that the user asked for in this facet, by their paths.
    reading
        The record in which the notes are made.
    by_region
        Whether the smallest regions are to be read one by one, in place of their totals.

    Raises
    ------
    InputError
        If the user named both a series and one that its counts show to be part of it.
    """
    facet = tree.facet
    for total in tree.inferred_totals.intersection(nodes):
        if facet.paths[total] in named and any(
            facet.paths[part] in named for part in tree.descendants(total)
        ):
            raise reading.error(
                f"{facet.quote_labels([total])} is the total of the others. Leave it out of --region."
            )
    covered = tree.with_descendants(nodes)
    totals = [node for node in (covered if by_region else nodes) if tree.parts.get(node)]
    if totals:
        outcome = "left out" if by_region else "read, without its own parts"
        text = f"the total {facet.quote_labels(totals)} was {outcome}."
        inferred = sorted(tree.inferred_totals.intersection(totals))
        if inferred:
            text += f" The counts show that {facet.quote_labels(inferred)} is the sum of others."
        if not named and not by_region:
            text += " Choose parts with --region."
        reading.note("selection", text)
    _note_unequal_totals(tree, totals, reading)
    for node in tree.false_totals.keys() & set(covered):
        parts = facet.quote_labels(tree.false_totals[node])
        text = f"{facet.quote_labels([node])} has too few cases to be the total of {parts}"
        reading.note("totals", f"{text}, and was read as a place beside them.", warning=True)
    if facet.role == "region":
        is_other_spelling = facet.nodes != np.arange(facet.nodes.size)
        for entry in np.flatnonzero(np.isin(facet.nodes, covered) & is_other_spelling):
            spellings = facet.quote_labels([facet.nodes[entry], int(entry)])
            reading.note("selection", f"{spellings} were read as one place.")


def _note_unequal_totals(tree: TotalsTree, totals: list[int], reading: Reading) -> None:
    """Note in `reading` those of the nodes `totals` whose counts differ from the sum of their parts.

    The note is a warning if a total is ever below that sum, or only just misses it. One that is far above it
    shows only that the table lists some of its parts.
    """
    texts = []
    suspicious = False
    for node in dict.fromkeys(totals):
        total, parts = tree.compare_with_sum(node, tree.parts[node])
        distance = relative_distance(total, parts)
        if distance == 0:
            continue
        texts.append(
            f"{tree.facet.quote_labels([node])} has {total.sum():,.0f} cases and its parts "
            f"{parts.sum():,.0f}, differing in {counted((total != parts).sum(), 'period')}"
        )
        if _may_count_subtotals(tree, node, parts):
            texts[-1] += ", as if it added the subtotals to their own parts"
            suspicious = True
        if (total < parts).any() or distance <= MAX_TOTAL_DISTANCE:
            suspicious = True
    if texts:
        reading.note(
            "totals", f"a total is not the sum of its parts: {listed(texts, 3)}.", warning=suspicious
        )


def _may_count_subtotals(tree: TotalsTree, node: int, parts: Floats) -> bool:
    """Return whether a total may be a spreadsheet's sum of every row under it, subtotals included.

    `parts` has the sum of its direct parts in each period in which both are known.
    """
    below = tree.descendants(node)
    total, every_row = tree.compare_with_sum(node, below)
    has_subtotals = len(below) > len(tree.parts[node])
    if not has_subtotals or total.size != parts.size:
        return False
    return bool((total >= every_row).all() and (total <= np.maximum(every_row, 2 * parts)).all())


def check_separate(
    tree: TotalsTree, nodes: list[int], reading: Reading, *, named: bool, trusted: bool, by_region: bool
) -> None:
    """Check that the selected series of a facet hold different cases, and note that they are summed.

    Parameters
    ----------
    tree
        The labels of one facet, arranged under their totals.
    nodes
        The selected nodes, none of which is known to be part of another.
    reading
        The record in which the note is made. It is a warning if an overlap remains possible.
    named
        Whether the user chose these series by name.
    trusted
        Whether the user asked for all series to be summed, with ``--region all``.
    by_region
        Whether the series are to be read one by one, and not summed.

    Raises
    ------
    InputError
        If the series may well overlap, and the user has not vouched for them.
    """
    facet = tree.facet
    if len(nodes) < 2:
        return
    counts = np.nan_to_num([tree.counts[node] for node in nodes])
    unlocated = [node for node in nodes if not _is_located(tree, node) and node not in tree.inferred_totals]
    if unlocated and not named:
        _refuse_double_breakdown(facet, nodes, counts, reading)
    may_nest = _may_nest(facet, nodes, unlocated)
    suspect = None if named else _find_suspected_total(tree, nodes)
    if not named and not trusted:
        if suspect is not None and suspect.likely:
            label = quoted(facet.labels[suspect.node])
            raise reading.error(
                f"{label} is close to the sum of the others in {facet.name}. If it is their "
                f"total, give --region {label}; if it is one of them, give --region all."
            )
        all_districts = all(is_district(facet.labels[node]) for node in unlocated)
        is_partition = facet.role in ("region", "group") or all_districts or by_region
        may_overlap = may_nest and not all(_is_listed_as_province(facet, node) for node in unlocated)
        if (may_overlap or not is_partition) and counts.any(axis=1).sum() != 1:
            flags = "--region or --cases-column" if facet.role == "header" else "--region"
            raise reading.error(
                f"{facet.name} holds several series that may overlap: {facet.quote_labels(nodes, 20)}. If "
                f"they are separate, give --region all. Or choose with {flags}; repeat --region to sum "
                "several."
            )
    warning = ""
    if unlocated and (may_nest or (tree.inferred_totals.intersection(nodes) and not named)):
        warning += f" Check that {facet.quote_labels(unlocated)} does not overlap another of them."
    if suspect is not None:
        label = quoted(facet.labels[suspect.node])
        warning += f" If {label} is the total of the others, give --region {label}."
    if not warning and not named:
        candidates = [node in unlocated and not is_district(facet.labels[node]) for node in nodes]
        subtotal = find_possible_subtotal(counts, candidates)
        if subtotal is not None:
            label = quoted(facet.labels[nodes[subtotal]])
            warning = f" {label} equals the sum of those beside it. If it is their subtotal, delete it."
    outcome = "read as separate regions" if by_region else "summed"
    reading.note("selection", f"{facet.quote_labels(nodes)} were {outcome}.{warning}", warning=bool(warning))


def _refuse_double_breakdown(facet: Facet, nodes: list[int], counts: Floats, reading: Reading) -> None:
    """Raise an `InputError` if some `nodes` of a facet hold the same cases twice, as by sex and by age.

    `counts` has their cases, with shape (nodes, periods).
    """
    runs = find_double_breakdown(counts)
    if runs is None:
        return
    first = nodes[runs[0]]
    second = nodes[runs[1]]
    flags = " ".join(f"--region {quoted(facet.labels[node])}" for node in first)
    raise reading.error(
        f"{facet.quote_labels(first)} add up to the same as {facet.quote_labels(second)}, and seem to be "
        f"the same cases divided in two ways. To count them once, give {flags}."
    )


def _may_nest(facet: Facet, nodes: list[int], unlocated: list[int]) -> bool:
    """Return whether names suggest that the `unlocated` among a facet's `nodes` hold, or lie in, the others.

    They do if one of them has a word for a total in its name, or if any of the nodes is a province.
    """
    if not unlocated:
        return False
    # A bare "total" beside a name is that place's own row, and says nothing of the other places.
    names = [label for node in unlocated for label in facet.level_labels[node] if role_of(label) != "total"]
    return any(map(TOTAL_WORD.search, names)) or any(is_province(facet.paths[node]) for node in nodes)


def _is_listed_as_province(facet: Facet, node: int) -> bool:
    """Return whether a node has a subtotal of its own, as provinces do, and is not named as a wider area."""
    labels = facet.level_labels[node]
    if len(labels) != 2 or role_of(labels[1]) != "total":
        return False
    return not (GROUP_OF_PLACES.search(labels[0]) or TOTAL_WORD.search(labels[0]))


def _is_located(tree: TotalsTree, node: int) -> bool:
    """Return whether a node is known to overlap no province but its own.

    It is if it is in the gazetteer, or is a total whose parts all lie in such places. In a table of provinces
    and their districts, so is a row for cases of no province, such as those found in quarantine.
    """
    facet = tree.facet
    if is_known_place(facet.labels[node]):
        return True
    widest = "".join(facet.level_labels[node][:1])
    if _NO_PROVINCE.fullmatch(normalise_label(widest)) and any(len(each) > 1 for each in facet.level_labels):
        return True
    parts = tree.parts.get(node, [])
    return bool(parts) and all(any(map(is_known_place, facet.level_labels[part])) for part in parts)


def _find_suspected_total(tree: TotalsTree, nodes: list[int]) -> _SuspectedTotal | None:
    """Return the largest of some nodes if its counts could be the total of the others', and otherwise None.

    The result also says whether that is too likely to go on without asking. A district is never suspected,
    nor is any node if all are known places.
    """
    labels = tree.facet.labels
    largest = max(nodes, key=lambda node: np.nansum(tree.counts[node]))
    others = [node for node in nodes if node != largest]
    total, rest = tree.compare_with_sum(largest, others)
    if is_district(labels[largest]) or all(is_known_place(labels[node]) for node in nodes) or not rest.any():
        return None
    possible = _SuspectedTotal(largest, likely=False)
    likely = _SuspectedTotal(largest, likely=True)
    distance = relative_distance(total, rest)
    never_below = total.size >= 3 and (total >= rest).all()
    if sum(np.nansum(tree.counts[node]) > 0 for node in others) == 1:
        return possible if never_below and distance == 0 else None
    if np.count_nonzero(total) >= 3 and np.abs(total - rest).sum() <= min(_MAX_STRAY_CASES, total.sum() / 3):
        return likely
    if rest.sum() < MIN_CASES_TO_COMPARE:
        return possible if distance == 0 else None
    if distance <= MAX_TOTAL_DISTANCE or (never_below and distance <= _MAX_UNASSIGNED_SHARE):
        return likely
    return possible if never_below else None
