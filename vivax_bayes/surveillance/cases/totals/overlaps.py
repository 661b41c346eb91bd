"""What is said of totals and sums: totals that differ from their parts, and series that may overlap."""

import numpy as np

from vivax_bayes.surveillance.cases.totals.outline import Outline
from vivax_bayes.surveillance.cases.totals.sums import FEWEST_CASES, NEAR, distance, find_halves
from vivax_bayes.surveillance.cells.places import Path, is_district, is_place, is_province
from vivax_bayes.surveillance.cells.words import TOTAL_WORD, role_of
from vivax_bayes.surveillance.notes import Reading, counted, listed, quoted

_MOST_UNASSIGNED = 0.25
_A_CASE_OR_TWO = 2


def check_totals(
    outline: Outline, nodes: list[int], named: dict[Path, str], reading: Reading, *, apart: bool
) -> None:
    """Say which of the chosen `nodes` are totals, and where they are not the sum of their parts."""
    facet = outline.facet
    for total in outline.unnamed.intersection(nodes):
        if facet.paths[total] in named and any(facet.paths[part] in named for part in outline.below(total)):
            raise reading.error(
                f"{facet.shown([total])} is the total of the others. Leave it out of --region."
            )
    within = [each for node in nodes for each in (node, *outline.below(node))]
    totals = [node for node in (within if apart else nodes) if outline.parts.get(node)]
    if totals:
        unnamed = outline.unnamed.intersection(totals)
        why = f" The counts show that {facet.shown(sorted(unnamed))} is the sum of others." if unnamed else ""
        fate = "left out" if apart else "read, without its own parts"
        mend = "" if named or apart else " Choose parts with --region."
        reading.note("selection", f"the total {facet.shown(totals)} was {fate}.{why}{mend}")
    sums = {node: outline.beside(node, outline.parts[node]) for node in totals}
    if differing := {node: pair for node, pair in sums.items() if distance(*pair)}:
        texts = (
            f"{facet.shown([node])} has {own.sum():,.0f} cases and its parts {parts.sum():,.0f}, "
            f"differing in {counted((own != parts).sum(), 'period')}"
            for node, (own, parts) in differing.items()
        )
        # A total far above its parts in every period only shows that the table lists some of them.
        odd = any((own < parts).any() or distance(own, parts) <= NEAR for own, parts in differing.values())
        reading.note("totals", f"a total is not the sum of its parts: {listed(texts, 3)}.", warning=odd)
    for node in outline.former.keys() & set(within):
        text = (
            f"{facet.shown([node])} has too few cases to be the total of {facet.shown(outline.former[node])}"
        )
        reading.note("totals", f"{text}, and was read as a place beside them.", warning=True)
    for entry in np.flatnonzero(np.isin(facet.nodes, within) & (facet.nodes != np.arange(facet.nodes.size))):
        if facet.role == "region":
            reading.note(
                "selection", f"{facet.shown([facet.nodes[entry], int(entry)])} were read as one place."
            )


def check_separate(
    outline: Outline, nodes: list[int], reading: Reading, *, named: bool, trusted: bool, apart: bool
) -> None:
    """Refuse to sum `nodes` that may overlap, unless the user `named` them or `trusted` them all."""
    facet = outline.facet
    if len(nodes) < 2:
        return
    counts = np.nan_to_num([outline.counts[node] for node in nodes])
    strangers = [node for node in nodes if not _is_located(outline, node) and node not in outline.unnamed]
    if strangers and not named and (ends := find_halves(counts)):
        one, other = nodes[: ends[0]], nodes[ends[0] : ends[1]]
        flags = " ".join(f"--region {quoted(facet.labels[node])}" for node in one)
        raise reading.error(
            f"{facet.shown(one)} add up to the same as {facet.shown(other)}, and seem to be the same cases "
            f"divided in two ways. To count them once, give {flags}."
        )
    # A bare "total" beside a name is that place's own row, and says nothing of the other places.
    names = [part for node in strangers for part in facet.parts[node] if role_of(part) != "total"]
    totals = any(map(TOTAL_WORD.search, names))
    nested = bool(strangers) and (totals or any(is_province(facet.paths[node]) for node in nodes))
    placed = facet.role in ("region", "group") or all(is_district(facet.labels[node]) for node in strangers)
    top, sure = (None, False) if named else _likely_total(outline, nodes)
    if not named and not trusted:
        if top is not None and sure:
            raise reading.error(
                f"{facet.shown([top])} is close to the sum of the others in {facet.name}. If it is their "
                f"total, give --region {quoted(facet.labels[top])}; if it is one of them, give --region all."
            )
        if (nested or not (placed or apart)) and counts.any(axis=1).sum() != 1:
            flags = "--region or --cases-column" if facet.role == "header" else "--region"
            raise reading.error(
                f"{facet.name} holds several series that may overlap: {facet.shown(nodes, 20)}. If they are "
                f"separate, give --region all. Or choose with {flags}; repeat --region to sum several."
            )
    loose = strangers if nested or (outline.unnamed.intersection(nodes) and not named) else []
    doubt = f" Check that {facet.shown(loose)} does not overlap another of them." if loose else ""
    if top is not None:
        doubt += (
            f" If {facet.shown([top])} is the total of the others, give --region {quoted(facet.labels[top])}."
        )
    fate = "read as separate regions" if apart else "summed"
    reading.note("selection", f"{facet.shown(nodes)} were {fate}.{doubt}", warning=bool(doubt))


def _is_located(outline: Outline, node: int) -> bool:
    """Whether a node is a known place, or the total of some."""
    labels, parts = outline.facet.labels, outline.facet.parts
    within = [parts[part] for part in outline.parts.get(node, [])]
    return is_place(labels[node]) or (bool(within) and all(any(map(is_place, part)) for part in within))


def _likely_total(outline: Outline, nodes: list[int]) -> tuple[int | None, bool]:
    """The largest node if it could be the others' total, and whether that is too likely to go on."""
    top = max(nodes, key=lambda node: np.nansum(outline.counts[node]))
    others, labels = [node for node in nodes if node != top], outline.facet.labels
    own, rest = outline.beside(top, others)
    if is_district(labels[top]) or all(is_place(labels[node]) for node in nodes) or not rest.any():
        return None, False
    gap, covers = distance(own, rest), own.size >= 3 and (own >= rest).all()
    if sum(np.nansum(outline.counts[node]) > 0 for node in others) == 1:
        return (top if covers and not gap else None), False
    if np.count_nonzero(own) >= 3 and np.abs(own - rest).sum() <= min(_A_CASE_OR_TWO, own.sum() / 3):
        return top, True
    if rest.sum() < FEWEST_CASES:
        return (None if gap else top), False
    sure = bool(gap <= NEAR or (covers and gap <= _MOST_UNASSIGNED))
    return (top if sure or covers else None), sure
