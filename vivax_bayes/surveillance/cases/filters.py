"""Filters that keep the counts of malaria cases, and drop other diseases, rates, codes and subtotals.

Each filter looks at one facet, and at the records that are still candidates. It returns a mask over all the
records, which the caller combines with the masks of the others.
"""

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools
from vivax_bayes.surveillance.cases.facets import Facet, find_repeats, series_codes
from vivax_bayes.surveillance.cells.places import looks_like_place
from vivax_bayes.surveillance.cells.words import (
    OTHER_SPECIES,
    ends_in_measure,
    is_qualified,
    malaria_rank,
    normalise_label,
    role_of,
)
from vivax_bayes.surveillance.notes import Reading, quoted
from vivax_bayes.surveillance.tables.records import Records

# A label's rank by its role. The lowest that a facet has is read.
_MEASURE_RANKS = {"cases": 0, "cumulative": 2, "other measure": 3}
_UNKNOWN_RANK = 1
_MIN_PERIODS_FOR_CODE = 4  # over fewer periods, real counts could well be constant


def keep_malaria(facet: Facet, kept: Bools, reading: Reading, *, insisted: bool) -> Bools:
    """Mark the records whose label in a facet names vivax, or failing that malaria, or failing that all.

    Parameters
    ----------
    facet
        The facet whose labels are judged. One of regions never names a disease.
    kept
        Which records are still candidates; only their labels compete. Shape (records,).
    reading
        The record in which the choice is noted.
    insisted
        Whether the user named this very column. A facet of diseases that has no malaria then gives a warning,
        where otherwise it raises an `InputError`.

    Returns
    -------
    Bools
        Which records have a label of the best rank. Shape (records,).
    """
    present = facet.present(kept)
    ranks = np.array([0 if facet.role == "region" else malaria_rank(label) for label in facet.labels])
    best = ranks[present].max()
    if not best and facet.role == "disease":
        text = f"{facet.name} has no malaria, only {facet.quote_labels(present)}."
        if not insisted:
            raise reading.error(f"{text} Export malaria, or choose one of these with --region.")
        reading.note("selection", text, warning=True)
    if best and (ranks[present] < best).any():
        chosen = facet.quote_labels(present[ranks[present] == best])
        reading.note("selection", f"of the {present.size} entries in {facet.name}, {chosen} was read.")
    return facet.record_mask(ranks == best)


def check_species(facets: list[Facet], records: Records, kept: Bools) -> None:
    """Warn if a table names another species of malaria, but the `kept` records are not labelled as vivax."""
    divisions = [facet for facet in facets if facet.role != "region"]
    all_labels = [label for facet in divisions for label in facet.labels]
    kept_labels = [facet.labels[entry] for facet in divisions for entry in facet.present(kept)]
    species = next(filter(OTHER_SPECIES.search, [*records.table.header.ravel(), *all_labels]), None)
    if not species or max(map(malaria_rank, kept_labels), default=0) == 2:
        return
    unknown = [label for label in all_labels if label and label not in kept_labels and not role_of(label)]
    text = f"it lists {quoted(species)} but nothing known as vivax, so the counts may be of every species."
    if unknown:
        text += f" If {quoted(unknown[0])} is vivax, give --region {quoted(unknown[0])}."
    records.reading.note("selection", text, warning=True)


def keep_counts(facet: Facet, kept: Bools, reading: Reading, *, places: bool) -> Bools:
    """Mark the records that a facet labels as cases, or failing that, not as a rate or a running total.

    Running totals are read, with a warning, if there is nothing better. Having only rates or the like raises
    an `InputError`.

    Parameters
    ----------
    facet
        The facet whose labels are judged.
    kept
        Which records are still candidates; only their labels compete. Shape (records,).
    reading
        The record in which the choice is noted.
    places
        Whether the labels are names of places, inside which a word such as "mean" means nothing.

    Returns
    -------
    Bools
        Which records have a label of the best rank. Shape (records,).
    """
    present = facet.present(kept)
    ranks = np.array([_measure_rank(label, is_place_name=places) for label in facet.labels])
    best = ranks[present].min()
    if best == _MEASURE_RANKS["other measure"] and facet.role != "region":
        raise reading.error(
            f"{facet.quote_labels(present)} is not a count of cases. Export the counts or, if these are "
            f"they, give --region {quoted(facet.labels[present[0]])}."
        )
    if best == _MEASURE_RANKS["cumulative"]:
        labels = facet.quote_labels(present)
        text = f"{labels} is headed as cumulative. The models need new cases in each period."
        reading.note("cumulative", text, warning=True)
    dropped = present[ranks[present] > best]
    if dropped.size:
        chosen = facet.quote_labels(present[ranks[present] == best])
        text = f"the counts were read from {chosen}, and not from {facet.quote_labels(dropped)}."
        possible_places = []
        if best != _MEASURE_RANKS["cases"]:
            possible_places = [entry for entry in dropped if not ends_in_measure(facet.labels[entry])]
        if possible_places:
            text += f" If {facet.quote_labels(possible_places)} is a place, name each place with --region."
        reading.note("selection", text, warning=bool(possible_places))
    return facet.record_mask(ranks == best)


def _measure_rank(label: str, *, is_place_name: bool) -> int:
    """Rank a label as one of new cases: 0 for cases, 1 if unknown, 2 for running totals, 3 for rates.

    Cases that are narrowed, as in "cases (imported)", rank as unknown. So does the name of a place, unless it
    ends in a word for a measure.
    """
    if is_place_name and not ends_in_measure(label):
        return _UNKNOWN_RANK
    rank = _MEASURE_RANKS.get(role_of(label), _UNKNOWN_RANK)
    return max(rank, _UNKNOWN_RANK) if is_qualified(label) else rank


def drop_subtotals(facet: Facet, facets: list[Facet], records: Records, kept: Bools) -> Bools:
    """Return a mask that drops the records labelled just "subtotal" in `facet`, if that is not the total.

    It is not if it stands amid the parts, or occurs more than once for a time and a series of `facets`.
    Otherwise `kept`, the mask of the records that are still candidates, is returned as it is.
    """
    is_total = np.array([not path for path in facet.paths])
    is_subtotal = is_total & [normalise_label(label) in ("소계", "subtotal") for label in facet.labels]
    present = facet.present(kept)
    if not is_subtotal[present].any() or is_total[present].all():
        return kept
    if (
        is_subtotal[present[1:-1]].any()
        or find_repeats(records, facets)[kept & facet.record_mask(is_total)].any()
    ):
        records.reading.note("selection", f"the subtotals in {facet.name} were left out.")
        return ~facet.record_mask(is_subtotal)
    return kept


def drop_code_columns(facet: Facet, facets: list[Facet], records: Records, kept: Bools) -> Bools:
    """Return a mask that drops the columns of unknown meaning that never change, as codes and grades do not.

    `facet` is a row of headings, `facets` divide the `records` into series, and `kept` marks the candidates.
    A column is dropped if it has one value for each series, not all zero, while some other column varies. If
    there is none, `kept` is returned as it is.
    """
    if facet.present(kept).size < 2 or np.unique(records.time_codes[kept]).size < _MIN_PERIODS_FOR_CODE:
        return kept
    keys = [facet.codes[kept], series_codes(facets, kept.size)[kept]]
    # A dash or a blank may be a zero, so a column that has only those and 1s does change.
    by_series = pd.Series(np.nan_to_num(records.lenient_numbers[kept])).groupby(keys).agg(["nunique", "max"])
    ranges = by_series.groupby(level=0).max()
    constant = ranges.index[(ranges["nunique"] == 1) & (ranges["max"] > 0)]
    codes = [entry for entry in constant if not _is_recognised(facet.labels[entry])]
    if not codes or len(constant) == len(ranges):
        return kept
    records.reading.note(
        "layout", f"{facet.quote_labels(codes)} never changes, and was not taken for counts."
    )
    return ~np.isin(facet.codes, codes)


def _is_recognised(label: str) -> bool:
    """Return whether a label has a known role, names malaria, or looks like the name of a place."""
    return bool(role_of(label) or malaria_rank(label) or looks_like_place(label))
