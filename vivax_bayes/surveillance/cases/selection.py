"""Choosing among the series of a table of cases: the disease, the measure, and the regions.

A facet is one way in which a table is divided, such as its regions or a row of its header. In each, a
record is never added to one that is its total.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools
from vivax_bayes._errors import suggest
from vivax_bayes.surveillance.cases.choices import Choices
from vivax_bayes.surveillance.cases.facets import Facet, series_of
from vivax_bayes.surveillance.cases.overlaps import check_separate, check_totals
from vivax_bayes.surveillance.cases.totals import TOP, outline_of
from vivax_bayes.surveillance.cells.places import Path, contains, is_district, is_place, is_province, path_of
from vivax_bayes.surveillance.cells.words import ends_in_measure, is_qualified, key, malaria_rank, role_of
from vivax_bayes.surveillance.formats.grid import as_text
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.records import Records

_SUBTOTAL = re.compile("소계|subtotal")


@dataclass(frozen=True)
class Selection:
    """The `kept` records, the `facets`, that of `places` if any, and how many `regions` it has without totals."""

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
    within = {facet: _within(facet, paths, reading) for facet, paths in wanted.items()}
    masks = {facet: facet.having(entries) for facet, entries in within.items()}

    def kept(but: Facet | None = None) -> Bools:
        chosen = (mask for facet, mask in masks.items() if facet is not but)
        return np.logical_and.reduce([np.ones(records.row.size, dtype=bool), *chosen])

    if not kept().any():
        raise reading.error(f"no row is all of {listed(map(quoted, names))}. Choose fewer with --region.")
    for facet in (facet for facet in facets if facet not in wanted):
        lenient = choices.cases_column is not None and len(facet.labels) == 1
        masks[facet] = _malaria(facet, kept(), reading, lenient)
        if not cases and not lenient:
            masks[facet] &= _counts(facet, kept(), reading) & _without_subtotals(facet, facets, records)
    for facet in (facet for facet in facets if facet.role == "header" and facet not in wanted):
        masks[facet] &= _varying(facet, facets, records, kept())
    places, regions = _places(facets, kept(), apart), 1
    if apart and places is None:
        raise reading.error(
            "it is not divided by region. Give a table with a column of regions, or one for each."
        )
    for facet in sorted(facets, key=lambda facet: facet is places):
        outline = outline_of(facet, facets, records, kept(facet if facet in wanted else None), cases=cases)
        nodes = outline.widest(set(facet.nodes[facet.present(kept())].tolist()))
        leaves = facet is places and apart
        if facet is places:
            regions = len(outline.leaves(outline.parts[TOP]))
        if not cases:
            check_totals(outline, nodes, wanted.get(facet, {}), reading, apart=leaves)
            check_separate(outline, nodes, reading, named=facet in wanted, trusted=everything, apart=leaves)
        chosen = facet.having(np.isin(facet.nodes, outline.leaves(nodes) if leaves else nodes))
        masks[facet] = chosen if facet in wanted and leaves else chosen & masks[facet]
    return Selection(kept(), facets, places, regions)


def _wanted(facets: list[Facet], regions: Sequence[str], reading: Reading) -> dict[Facet, dict[Path, str]]:
    """The paths that the user named, by facet. A word for all, where no label is just that, narrows nothing."""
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
                f"it does not say whether {facet.shown(loose)} lie in {quoted(name)}. Name each district with "
                "--region, or give --region all."
            )
    return [any(contains(path, own) for path in paths) for own in facet.paths]


def _places(facets: list[Facet], kept: Bools, apart: bool) -> Facet | None:
    """The facet of regions. Where they are asked for, any that is no disease, sex or age will do."""
    named = [f for f in facets if f.role == "region" or any(is_place(x) or is_district(x) for x in f.labels)]
    divided = [f for f in facets if f.role not in ("disease", "group") and f.present(kept).size > 1]
    return next(iter([f for f in named if f.nodes.any()] + (divided + named if apart else [])), None)


def _malaria(facet: Facet, kept: Bools, reading: Reading, lenient: bool) -> Bools:
    """Vivax if the facet names it, else malaria if it names that, else everything."""
    present = facet.present(kept)
    ranks = np.array([facet.role != "region" and malaria_rank(label) for label in facet.labels])
    best = ranks[present].max()
    if not best and facet.role == "disease":
        text = f"{facet.name} has no malaria, only {facet.shown(present)}."
        if not lenient:
            raise reading.error(f"{text} Export malaria, or choose one of these with --region.")
        reading.note("selection", text, warning=True)
    if best and (ranks[present] < best).any():
        chosen = facet.shown(present[ranks[present] == best])
        reading.note("selection", f"of the {present.size} entries in {facet.name}, {chosen} was read.")
    return facet.having(ranks == best)


def _counts(facet: Facet, kept: Bools, reading: Reading) -> Bools:
    """What is headed as cases, else what is not known to be a rate, a running total or the like."""
    present = facet.present(kept)
    order = {"cases": 0, "cumulative": 2, "other measure": 3}
    ranks = np.array([max(order.get(role_of(label), 1), is_qualified(label)) for label in facet.labels])
    if facet.role == "region" or (facet.role != "disease" and not (ranks == 0).any()):
        ranks = np.where([ends_in_measure(label) for label in facet.labels], ranks, np.minimum(ranks, 1))
        ranks = np.maximum(ranks, 1)
    best = ranks[present].min()
    if best == order["other measure"] and facet.role != "region":
        raise reading.error(
            f"{facet.shown(present)} is not a count of cases. Export the counts or, if these are they, "
            f"give --region {quoted(facet.labels[present[0]])}."
        )
    if best == order["cumulative"]:
        text = f"{facet.shown(present)} is headed as cumulative. The models need new cases in each period."
        reading.note("cumulative", text, warning=True)
    if (ranks[present] > best).any():
        chosen, rest = (
            facet.shown(present[mask]) for mask in (ranks[present] == best, ranks[present] > best)
        )
        reading.note("selection", f"the counts were read from {chosen}, and not from {rest}.")
    return facet.having(ranks == best)


def _without_subtotals(facet: Facet, facets: list[Facet], records: Records) -> Bools:
    """All but rows called only "subtotal", if there are several such or a total too, as they say not of what."""
    whole = facet.having([not path for path in facet.paths])
    bare = whole & facet.having([bool(_SUBTOTAL.fullmatch(key(label))) for label in facet.labels])
    if bare.any() and not whole.all():
        keys = records.moments * whole.size + series_of(facets, whole.size)
        if pd.Series(keys[whole]).duplicated().any():
            records.reading.note("selection", f"the subtotals in {facet.name} were left out.")
            return ~bare
    return np.ones(whole.size, dtype=bool)


def _varying(facet: Facet, facets: list[Facet], records: Records, kept: Bools) -> Bools:
    """All but columns of unknown meaning that hold one number for each series, as codes and grades do."""
    present = facet.present(kept)
    if present.size < 2 or np.unique(records.moments[kept]).size < 4:
        return kept
    values = pd.Series(records.rough_numbers[kept]).groupby(
        [facet.codes[kept], series_of(facets, kept.size)[kept]]
    )
    steady = (values.nunique().groupby(level=0).max() == 1) & (values.max().groupby(level=0).max() > 0)
    labels = facet.labels
    codes = [
        i
        for i in present
        if steady[i]
        and not (
            role_of(labels[i]) or malaria_rank(labels[i]) or is_place(labels[i]) or is_district(labels[i])
        )
    ]
    if not codes or steady.all():
        return kept
    records.reading.note("layout", f"{facet.shown(codes)} never changes, and was not taken for counts.")
    return ~np.isin(facet.codes, codes)
