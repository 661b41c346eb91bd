"""Selecting which records of a table of cases to add up: the disease, the measure and the regions.

A facet is one way in which a table is divided, such as its regions or a row of its header. In each, a
record is never added to one that is its total.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from vivax_bayes._arrays import Bools
from vivax_bayes._errors import suggest
from vivax_bayes.surveillance.cases import filters
from vivax_bayes.surveillance.cases.facets import Facet
from vivax_bayes.surveillance.cases.options import ReaderOptions
from vivax_bayes.surveillance.cases.totals.overlaps import check_separate, check_totals
from vivax_bayes.surveillance.cases.totals.tree import ROOT, build_totals_tree
from vivax_bayes.surveillance.cells.countries import names_south_korea, names_whole_nation
from vivax_bayes.surveillance.cells.places import (
    PlacePath,
    contains,
    is_district,
    is_province,
    looks_like_place,
    place_path,
)
from vivax_bayes.surveillance.cells.words import normalise_label, role_of
from vivax_bayes.surveillance.formats.grid import as_text
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.records import Records


@dataclass(frozen=True)
class Selection:
    """Which of a table's records are to be added up, and how the table is divided.

    Attributes
    ----------
    kept
        Which records were selected. Shape (records,).
    facets
        The ways in which the table is divided into series.
    place_facet
        The facet of regions, or None if there is none.
    region_count
        How many regions the table has, not counting totals; 1 if it is not divided.
    """

    kept: Bools
    facets: list[Facet]
    place_facet: Facet | None
    region_count: int

    def series_name(self, record: int) -> str:
        """Return the labels that tell the series of a record, given by its index, from the other series."""
        return " ".join(facet.labels[facet.codes[record]] for facet in self.facets if facet.nodes.any())


def select_records(
    records: Records, facets: list[Facet], choices: ReaderOptions, *, line_list: bool, by_region: bool
) -> Selection:
    """Select the records that count the malaria cases which the user asked for, each case once.

    Parameters
    ----------
    records
        Every record of the table. Assumptions and warnings are noted in their `reading`.
    facets
        The ways in which the table is divided into series.
    choices
        The user's options, of which the regions and the column of cases matter here.
    line_list
        Whether the table is a line list, in which each record is one case and there are no totals.
    by_region
        Whether to select the smallest regions, to be read one by one, rather than their widest totals.

    Raises
    ------
    InputError
        If a name matches nothing or several places, or if the series may overlap.
    """
    reading = records.reading
    names = [as_text(name) for name in choices.names]
    requested = _resolve_names(facets, names, reading)
    narrowing = {name for name_by_path in requested.values() for path, name in name_by_path.items() if path}
    asks_for_all = any(not place_path([name]) for name in names if name not in narrowing)
    request_masks = {
        facet: facet.record_mask(_entries_within(facet, paths, reading)) for facet, paths in requested.items()
    }
    in_request = np.logical_and.reduce([np.ones(records.row.size, dtype=bool), *request_masks.values()])
    if not in_request.any():
        raise reading.error(f"no row is all of {listed(map(quoted, names))}. Choose fewer with --region.")

    allowed = _apply_filters(
        records,
        facets,
        [facet for facet in facets if facet not in requested],
        in_request,
        column_named=choices.cases_column is not None,
        asks_for_all=asks_for_all,
        line_list=line_list,
    )
    candidates = in_request & allowed
    _check_each_name_selects(requested, candidates, reading)
    place_facet = _find_place_facet(facets, candidates, by_region=by_region)
    if by_region and place_facet is None:
        raise reading.error("it is not divided by region. Give a column of regions, or a column for each.")

    # In each facet, and in that of places last, keep either totals or their parts, but never both.
    region_count = 1
    for facet in sorted(facets, key=lambda facet: facet is place_facet):
        # Parts that were not asked for still show which of those that were is a total.
        other_masks = [mask for other, mask in request_masks.items() if other is not facet]
        in_view = np.logical_and.reduce([allowed, *other_masks])
        tree = build_totals_tree(facet, facets, records, in_view, line_list=line_list)
        entries = facet.present(in_view & request_masks.get(facet, True))
        nodes = tree.widest(set(facet.nodes[entries].tolist()))
        one_by_one = by_region and facet is place_facet
        if facet is place_facet:
            region_count = len(tree.leaves(tree.parts[ROOT]))
            _check_no_place_lost(facet, candidates, nodes, in_view, reading)
        if not line_list:
            check_totals(tree, nodes, requested.get(facet, {}), reading, by_region=one_by_one)
            named = facet in requested
            check_separate(tree, nodes, reading, named=named, trusted=asks_for_all, by_region=one_by_one)
        allowed &= facet.record_mask(np.isin(facet.nodes, tree.leaves(nodes) if one_by_one else nodes))

    kept = allowed
    for facet, mask in request_masks.items():
        # The parts of a named total need not carry its name, and the tree has already chosen them.
        if not (by_region and facet is place_facet):
            kept = kept & mask
    if choices.cases_column is None and all(facet is place_facet for facet in requested):
        filters.check_species(facets, records, kept)
    return Selection(kept, facets, place_facet, region_count)


def _apply_filters(
    records: Records,
    facets: list[Facet],
    open_facets: list[Facet],
    in_request: Bools,
    *,
    column_named: bool,
    asks_for_all: bool,
    line_list: bool,
) -> Bools:
    """Mark the records that are counts of malaria, and not of other diseases, rates, subtotals or codes.

    Parameters
    ----------
    records, facets
        Every record of the table, and every way in which it is divided.
    open_facets
        The facets in which the user named nothing. Only these are filtered.
    in_request
        Which records have the labels that the user named. Shape (records,).
    column_named, asks_for_all
        Whether the user gave ``--cases-column``, and whether ``--region all``.
    line_list
        Whether each record is one case, so that only the disease needs filtering.

    Returns
    -------
    Bools
        Which records pass. Shape (records,). Those outside the request may pass too, since they help to show
        which series are totals.
    """
    reading = records.reading
    allowed = np.ones(in_request.size, dtype=bool)
    for facet in open_facets:
        insisted = column_named and len(facet.labels) == 1
        allowed &= filters.keep_malaria(facet, in_request & allowed, reading, insisted=insisted)
        if not line_list and not insisted:
            of_places = facet.role in ("region", "country") or (asks_for_all and not facet.role)
            allowed &= filters.keep_counts(facet, in_request & allowed, reading, places=of_places)
            allowed &= filters.drop_subtotals(facet, facets, records, in_request & allowed) | ~in_request
    for facet in open_facets:
        if facet.role == "header":
            allowed &= filters.drop_code_columns(facet, facets, records, in_request & allowed) | ~in_request
    return allowed


def _check_each_name_selects(
    requested: dict[Facet, dict[PlacePath, str]], candidates: Bools, reading: Reading
) -> None:
    """Raise an `InputError` if a name that the user gave has none of the records marked as `candidates`.

    That happens to a place whose rows are all of another disease, or lack another of the named labels.
    """
    for facet, name_by_path in requested.items():
        present = [facet.paths[entry] for entry in facet.present(candidates)]
        for path, name in name_by_path.items():
            if not any(contains(path, each) for each in present):
                raise reading.error(
                    f"{quoted(name)} has no row of the counts that the others have. Leave it out of --region."
                )


def _check_no_place_lost(
    facet: Facet, before: Bools, nodes: list[int], after: Bools, reading: Reading
) -> None:
    """Raise an `InputError` if a place dropped out only for lack of a total, say of sexes, that others have.

    `facet` is that of places, and `nodes` are those selected in it. The masks `before` and `after` mark the
    records in play before and after totals were chosen in the other facets. A place is not lost if it holds,
    or lies in, a selected one.
    """
    dropped = np.setdiff1d(facet.nodes[facet.present(before)], facet.nodes[facet.present(after)])
    selected_paths = {facet.paths[node] for node in nodes}
    lost = []
    for node in dropped.tolist():
        path = facet.paths[node]
        if not any(contains(selected, path) or contains(path, selected) for selected in selected_paths):
            lost.append(node)
    if lost:
        raise reading.error(
            f"{facet.quote_labels(lost)} has no row for the total that the other places have. Add it, or "
            "name the parts to sum with --region."
        )


def _resolve_names(
    facets: list[Facet], names: Sequence[str], reading: Reading
) -> dict[Facet, dict[PlacePath, str]]:
    """Match the names given to ``--region`` with labels in a table's facets.

    Returns, for each facet that is narrowed, the user's names by their paths. A word such as "all" narrows
    nothing, unless it is a label outside the regions. Raises an `InputError` for a name that is unknown or
    ambiguous, or that includes another of the names.
    """
    requested: dict[Facet, dict[PlacePath, str]] = {}
    for name in names:
        matching = [facet for facet in facets if facet.named(name)]
        if name and not place_path([name]):
            matching = [facet for facet in matching if _total_is_meant(facet, name)]
            if not matching and _stands_for_the_sum(name, facets, names, reading):
                continue
        if not matching:
            labels = [label for each in facets for label in each.labels[:100] if role_of(label) != "cases"]
            advice = (
                suggest(name, labels) if labels else "It is not divided by region, so leave out --region."
            )
            raise reading.error(f"there is no region {quoted(name)}. {advice}")
        paths = matching[0].named(name)
        if len(paths) > 1:
            namesakes = listed(quoted(_name_of_path(matching[0], path)) for path in paths)
            raise reading.error(f"{quoted(name)} could be {namesakes}. Give one of these to --region.")
        requested.setdefault(matching[0], {})[paths[0]] = name
    for name_by_path in requested.values():
        _refuse_nested_names(name_by_path, reading)
    return {facet: paths for facet, paths in requested.items() if () not in paths or facet.role != "region"}


def _total_is_meant(facet: Facet, name: str) -> bool:
    """Return whether a `name` for a total, such as ``전국``, means a label of this facet and not another's.

    Any such word means the total of regions. The total of sexes, say, must be named as the table writes it.
    """
    if facet.role == "region" or facet.named(name) != [()]:
        return True
    if normalise_label(name) in map(normalise_label, facet.labels):
        return True
    return any(map(names_whole_nation, facet.labels)) or (
        facet.role == "header" and any(map(looks_like_place, facet.labels))
    )


def _stands_for_the_sum(name: str, facets: list[Facet], names: Sequence[str], reading: Reading) -> bool:
    """Return whether a `name` for a total, which no label has, can be taken to ask for the sum of the table.

    "all" always does. Any other word does with a warning, if the table is divided; and Korea only if the
    table's places are in Korea. `names` are all that the user gave, and no place may be among them.
    """
    places = [facet for facet in facets if facet.role == "region" or any(map(looks_like_place, facet.labels))]
    for other in names:
        if place_path([other]) and any(facet.named(other) for facet in places if facet.role == "region"):
            _refuse_nested_names({(): name, place_path([other]): other}, reading)
    if normalise_label(name) == "all":
        return True
    if names_south_korea(name) and not any(facet.is_in_korea for facet in places):
        return False
    divided = places or [facet for facet in facets if facet.nodes.any()]
    if not divided or divided[0].role == "country":
        return False
    labels = divided[0].quote_labels(np.unique(divided[0].nodes), 4)
    text = f"no row or column is labelled {quoted(name)}, so it was taken to mean the sum of {labels}."
    reading.note("selection", f"{text} Check that they make up the whole.", warning=True)
    return True


def _name_of_path(facet: Facet, path: PlacePath) -> str:
    """Return a name by which the user can choose one of a facet's places, given by its `path`."""
    if facet.role == "country" and path in facet.paths:
        return facet.labels[facet.paths.index(path)]
    return " ".join(path[-2:])


def _refuse_nested_names(name_by_path: dict[PlacePath, str], reading: Reading) -> None:
    """Raise an `InputError` if one of the places that the user named lies inside another."""
    for outer, inner in permutations(name_by_path, 2):
        if contains(outer, inner):
            raise reading.error(
                f"{quoted(name_by_path[outer])} is a total that already includes "
                f"{quoted(name_by_path[inner])}, which would be counted twice. "
                "Give --region one or the other."
            )


def _entries_within(facet: Facet, paths: dict[PlacePath, str], reading: Reading) -> list[bool]:
    """Return, for each entry of a facet, whether it lies in one of the places that the user named.

    `paths` has the user's names by their paths. Naming a province that has no row of its own raises an
    `InputError` if the province of some district is not known.
    """
    without_province = [i for i, path in enumerate(facet.paths) if path and is_district(path[0])]
    for path, name in paths.items():
        if without_province and is_province(path) and path not in facet.paths:
            raise reading.error(
                f"it does not say whether {facet.quote_labels(without_province)} lie in {quoted(name)}. "
                "Name each district with --region, or give --region all."
            )
    return [any(contains(path, entry_path) for path in paths) for entry_path in facet.paths]


def _find_place_facet(facets: list[Facet], kept: Bools, *, by_region: bool) -> Facet | None:
    """Return the facet that divides a table by region, or None if there is none.

    It is the first that names places and has several labels. If regions are required (`by_region`), then any
    facet but disease, sex or age that divides the `kept` records will do, and lastly one of a single place.
    """
    facets = [facet for facet in facets if facet.role not in ("disease", "group")]
    of_places = [
        facet for facet in facets if facet.role == "region" or any(map(looks_like_place, facet.labels))
    ]
    ranked = [facet for facet in of_places if facet.nodes.any()]
    if by_region:
        ranked += [facet for facet in facets if facet.present(kept).size > 1]
        ranked += of_places
    return ranked[0] if ranked else None
