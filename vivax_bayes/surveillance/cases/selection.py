"""Choosing among the series of a table of cases: the disease, the measure, and the regions.

A facet is one way in which a table is divided, such as its regions or a row of its header. In each, a
record is never added to one that is its total.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from vivax_bayes._arrays import Bools
from vivax_bayes._errors import suggest
from vivax_bayes.surveillance.cases import subjects
from vivax_bayes.surveillance.cases.choices import Choices
from vivax_bayes.surveillance.cases.facets import Facet
from vivax_bayes.surveillance.cases.totals.outline import TOP, outline_of
from vivax_bayes.surveillance.cases.totals.overlaps import check_separate, check_totals
from vivax_bayes.surveillance.cells.places import (
    Path,
    contains,
    is_district,
    is_province,
    names_a_place,
    path_of,
)
from vivax_bayes.surveillance.cells.words import key, role_of
from vivax_bayes.surveillance.formats.grid import as_text
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.records import Records


@dataclass(frozen=True)
class Selection:
    """The `kept` records, the `facets`, that of `places` if any, and how many `regions` those are."""

    kept: Bools
    facets: list[Facet]
    places: Facet | None
    regions: int

    def name_of(self, record: int) -> str:
        """The labels that tell a record's series from the others."""
        return " ".join(facet.labels[facet.codes[record]] for facet in self.facets if facet.nodes.any())


def choose(records: Records, facets: list[Facet], choices: Choices, *, cases: bool, apart: bool) -> Selection:
    """Which records to add up. With `cases` each is one case; with `apart`, regions replace their totals."""
    reading, names = records.reading, [as_text(name) for name in choices.names]
    wanted, everything = _wanted(facets, names, reading), any(not path_of([name]) for name in names)
    named = {facet: facet.having(_within(facet, paths, reading)) for facet, paths in wanted.items()}
    kept = np.logical_and.reduce([np.ones(records.row.size, dtype=bool), *named.values()])
    if not kept.any():
        raise reading.error(f"no row is all of {listed(map(quoted, names))}. Choose fewer with --region.")
    allowed = np.ones(kept.size, dtype=bool)
    for facet in (facet for facet in facets if facet not in wanted):
        insisted = choices.cases_column is not None and len(facet.labels) == 1
        allowed &= subjects.malaria(facet, kept & allowed, reading, insisted=insisted)
        if not cases and not insisted:
            of_places = facet.role == "region" or (everything and not facet.role)
            allowed &= subjects.counts(facet, kept & allowed, reading, places=of_places)
            allowed &= subjects.without_subtotals(facet, facets, records, kept & allowed) | ~kept
    for facet in (facet for facet in facets if facet.role == "header" and facet not in wanted):
        allowed &= subjects.without_codes(facet, facets, records, kept & allowed) | ~kept
    places, regions, candidates = _places(facets, kept & allowed, apart), 1, kept & allowed
    if apart and places is None:
        raise reading.error("it is not divided by region. Give a column of regions, or a column for each.")
    for facet in sorted(facets, key=lambda facet: facet is places):
        # Parts that were not asked for still show which of those that were is a total.
        others = np.logical_and.reduce(
            [allowed, *(mask for each, mask in named.items() if each is not facet)]
        )
        outline = outline_of(facet, facets, records, others, cases=cases)
        nodes = outline.widest(set(facet.nodes[facet.present(others & named.get(facet, True))].tolist()))
        leaves = facet is places and apart
        if facet is places:
            regions = len(outline.leaves(outline.parts[TOP]))
            _check_none_lost(facet, candidates, nodes, others, reading)
        if not cases:
            check_totals(outline, nodes, wanted.get(facet, {}), reading, apart=leaves)
            check_separate(outline, nodes, reading, named=facet in wanted, trusted=everything, apart=leaves)
        allowed &= facet.having(np.isin(facet.nodes, outline.leaves(nodes) if leaves else nodes))
    kept = np.logical_and.reduce([allowed, *(named[f] for f in named if not (apart and f is places))])
    if choices.cases_column is None and all(facet is places for facet in wanted):
        subjects.check_species(facets, records, kept)
    return Selection(kept, facets, places, regions)


def _check_none_lost(places: Facet, before: Bools, nodes: list[int], after: Bools, reading: Reading) -> None:
    """Refuse to leave out a place only because it lacks the total, of sexes or the like, that others have."""
    gone = np.setdiff1d(places.nodes[places.present(before)], places.nodes[places.present(after)])
    chosen = {places.paths[node] for node in nodes}
    paths = {node: places.paths[node] for node in gone.tolist()}
    outside = {node: path for node, path in paths.items() if not any(contains(each, path) for each in chosen)}
    if lost := [node for node, path in outside.items() if not any(contains(path, each) for each in chosen)]:
        raise reading.error(
            f"{places.shown(lost)} has no row for the total that the other places have. Add it, or name "
            "the parts to sum with --region."
        )


def _wanted(facets: list[Facet], regions: Sequence[str], reading: Reading) -> dict[Facet, dict[Path, str]]:
    """The paths that the user named, by facet. A word for all narrows nothing, unless it is a label."""
    wanted: dict[Facet, dict[Path, str]] = {}
    for name in regions:
        matches = [(facet, paths) for facet in facets if (paths := facet.named(name))]
        if name and not path_of([name]):
            matches = [
                (f, paths) for f, paths in matches if f.role == "region" or key(name) in map(key, f.labels)
            ]
            if not matches and (key(name) == "all" or any(facet.nodes.any() for facet in facets)):
                continue
        if not matches:
            labels = [label for each in facets for label in each.labels[:100] if role_of(label) != "cases"]
            mend = suggest(name, labels) if labels else "It is not divided by region, so leave out --region."
            raise reading.error(f"there is no region {quoted(name)}. {mend}")
        facet, paths = matches[0]
        if len(paths) > 1:
            choices = listed(quoted(" ".join(path[-2:])) for path in paths)
            raise reading.error(f"{quoted(name)} could be {choices}. Give one of these to --region.")
        wanted.setdefault(facet, {})[paths[0]] = name
    for names in wanted.values():
        for outer, inner in permutations(names, 2):
            if contains(outer, inner):
                raise reading.error(
                    f"{quoted(names[outer])} is a total that already includes {quoted(names[inner])}, which "
                    "would be counted twice. Give --region one or the other."
                )
    return {facet: names for facet, names in wanted.items() if () not in names or facet.role != "region"}


def _within(facet: Facet, paths: dict[Path, str], reading: Reading) -> list[bool]:
    """The entries in the named places. A province without a row needs every district's province known."""
    loose = [i for i, path in enumerate(facet.paths) if path and is_district(path[0])]
    for path, name in paths.items():
        if loose and is_province(path) and path not in facet.paths:
            raise reading.error(
                f"it does not say whether {facet.shown(loose)} lie in {quoted(name)}. Name each district "
                "with --region, or give --region all."
            )
    return [any(contains(path, own) for path in paths) for own in facet.paths]


def _places(facets: list[Facet], kept: Bools, apart: bool) -> Facet | None:
    """The facet of regions. Where they are asked for, any that is no disease, sex or age will do."""
    facets = [facet for facet in facets if facet.role not in ("disease", "group")]
    named = [facet for facet in facets if facet.role == "region" or any(map(names_a_place, facet.labels))]
    found = [facet for facet in named if facet.nodes.any()]
    if apart:
        found += [facet for facet in facets if facet.present(kept).size > 1] + named
    return found[0] if found else None
