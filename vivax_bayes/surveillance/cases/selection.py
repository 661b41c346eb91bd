"""Choosing among the series of a table of cases: the disease, the measure, the regions, and their totals.

A facet is one way in which a table is divided, such as its regions or a row of its header. Each record
has a path in each facet, as in `places`, and a record is never added to one whose path starts its own.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools
from vivax_bayes._errors import suggest
from vivax_bayes.surveillance.cases.facets import Facet
from vivax_bayes.surveillance.cells.places import Path, contains, is_place, is_province
from vivax_bayes.surveillance.cells.words import TOTAL_WORD, is_qualified, malaria_rank, role_of
from vivax_bayes.surveillance.formats.grid import as_text
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.records import Records


def choose(records: Records, facets: list[Facet], regions: Sequence[str], *, cases: bool) -> Bools:
    """Which records to add up. With `cases` each is one case, so there are no totals to avoid."""
    reading, kept = records.reading, np.ones(records.row.size, dtype=bool)
    wanted = _wanted(facets, regions, reading)
    for facet, paths in wanted.items():
        kept &= facet.having([any(contains(path, own) for path in paths) for own in facet.paths])
    if not kept.any():
        raise reading.error(f"no row is all of {listed(map(quoted, regions))}. Choose fewer with --region.")
    for facet in facets:
        if facet not in wanted:
            kept &= _malaria(facet, kept, reading)
            if not cases:
                kept &= _counts(facet, kept, reading)
    for facet in [] if cases else facets:
        kept &= _widest(facet, kept, facet in wanted, reading)
    for facet in [] if cases else facets:
        kept &= _summable(facet, kept, facet in wanted, records)
    return kept


def _wanted(facets: list[Facet], regions: Sequence[str], reading: Reading) -> dict[Facet, dict[Path, str]]:
    """The paths that the user named, by facet."""
    wanted: dict[Facet, dict[Path, str]] = {}
    for name in regions:
        matches = ((facet, facet.named(as_text(name))) for facet in facets)
        facet, paths = next((match for match in matches if match[1]), (None, []))
        if facet is None:
            labels = [label for each in facets for label in each.labels[:100] if role_of(label) != "cases"]
            mend = suggest(name, labels) if labels else "It is not divided by region, so leave out --region."
            raise reading.error(f"there is no region {quoted(name)}. {mend}")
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
    return wanted


def _malaria(facet: Facet, kept: Bools, reading: Reading) -> Bools:
    """Vivax if the facet names it, else malaria if it names that, else everything."""
    present = facet.present(kept)
    ranks = np.array([malaria_rank(label) for label in facet.labels])
    best = ranks[present].max()
    if not best and facet.role == "disease":
        raise reading.error(
            f"{facet.name} has no malaria, only {facet.shown(present)}. Export malaria, or choose one "
            "of these with --region."
        )
    if best and (ranks[present] < best).any():
        chosen = facet.shown(present[ranks[present] == best])
        reading.note("selection", f"of the {present.size} entries in {facet.name}, {chosen} was read.")
    return facet.having(ranks == best)


def _counts(facet: Facet, kept: Bools, reading: Reading) -> Bools:
    """What is headed as cases, else what is not known to be a rate, a running total or the like."""
    present = facet.present(kept)
    order = {"cases": 0, "cumulative": 2, "other measure": 3}
    ranks = np.array([max(order.get(role_of(label), 1), is_qualified(label)) for label in facet.labels])
    best = ranks[present].min()
    if best == order["other measure"] and facet.role != "region":
        raise reading.error(f"{facet.shown(present)} is not a count of cases. Export the counts instead.")
    if best == order["cumulative"]:
        text = f"{facet.shown(present)} is headed as cumulative. The models need new cases in each period."
        reading.note("cumulative", text, warning=True)
    if (ranks[present] > best).any():
        chosen, rest = (
            facet.shown(present[mask]) for mask in (ranks[present] == best, ranks[present] > best)
        )
        reading.note("selection", f"the counts were read from {chosen}, and not from {rest}.")
    return facet.having(ranks == best)


def _widest(facet: Facet, kept: Bools, named: bool, reading: Reading) -> Bools:
    """Totals without their own parts."""
    present = facet.present(kept)
    paths = {facet.paths[index] for index in present}
    widest = np.array([not any(path[:size] in paths for size in range(len(path))) for path in facet.paths])
    if not widest[present].all():
        totals = facet.shown(present[widest[present]])
        mend = "" if named else " Choose parts with --region."
        reading.note("selection", f"the total {totals} was read, without its own parts.{mend}")
    return facet.having(widest)


def _summable(facet: Facet, kept: Bools, named: bool, records: Records) -> Bools:
    """All that remain, if they are known to be separate parts of a whole or the user named them."""
    present, reading = facet.present(kept), records.reading
    paths = {facet.paths[index] for index in present}
    if len(paths) < 2:
        return kept
    total = _unnamed_total(facet, kept, records)
    if total is not None and named:
        raise reading.error(f"{facet.shown([total])} is the total of the others. Leave it out of --region.")
    if total is not None:
        reading.note("selection", f"{facet.shown([total])} equals the sum of the others, and was read alone.")
        return facet.having(np.arange(len(facet.paths)) == total)
    strangers = [index for index in present if not is_place(facet.labels[index])]
    totals = [TOTAL_WORD.search(facet.labels[index]) for index in strangers if len(facet.paths[index]) == 1]
    nested = bool(strangers) and (any(map(is_province, paths)) or any(totals))
    if not named and (nested or (strangers and facet.role not in ("region", "group"))):
        flags = "--region or --cases-column" if facet.role == "header" else "--region"
        raise reading.error(
            f"{facet.name} holds several series that may overlap: {facet.shown(present, 20)}. Choose with "
            f"{flags}; repeat --region to sum several."
        )
    doubt = f" Check that {facet.shown(strangers)} does not overlap another of them." if nested else ""
    reading.note("selection", f"{facet.shown(present)} were summed.{doubt}", warning=nested)
    return kept


def _unnamed_total(facet: Facet, kept: Bools, records: Records) -> int | None:
    """The entry that equals the sum of two or more others in every period, whatever it is called."""
    chosen = records.where(kept)
    frame = pd.DataFrame(chosen.time).assign(entry=facet.codes[kept], value=chosen.numbers())
    sums = frame.groupby("entry")["value"].sum()
    if (sums > 0).sum() < 3 or 2 * sums.max() != sums.sum() or sums.max() < 20:
        return None
    signed = frame["value"].where(frame["entry"] == sums.idxmax(), -frame["value"])
    balanced = signed.groupby([frame[part] for part in range(4)]).sum() == 0
    return int(sums.idxmax()) if balanced.all() else None
