"""Which entries of a facet are counts of malaria cases, and not other diseases, rates, codes or subtotals."""

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools
from vivax_bayes.surveillance.cases.facets import Facet, repeated, series_of
from vivax_bayes.surveillance.cells.places import names_a_place
from vivax_bayes.surveillance.cells.words import (
    OTHER_SPECIES,
    ends_in_measure,
    is_qualified,
    key,
    malaria_rank,
    role_of,
)
from vivax_bayes.surveillance.notes import Reading, quoted
from vivax_bayes.surveillance.tables.records import Records

_MEASURES = {"cases": 0, "cumulative": 2, "other measure": 3}
_FEWEST_TO_SHOW_A_CODE = 4


def malaria(facet: Facet, kept: Bools, reading: Reading, *, insisted: bool) -> Bools:
    """Vivax if the facet names it, else malaria if it names that, else everything."""
    present = facet.present(kept)
    ranks = np.array([facet.role != "region" and malaria_rank(label) for label in facet.labels])
    best = ranks[present].max()
    if not best and facet.role == "disease":
        text = f"{facet.name} has no malaria, only {facet.shown(present)}."
        if not insisted:
            raise reading.error(f"{text} Export malaria, or choose one of these with --region.")
        reading.note("selection", text, warning=True)
    if best and (ranks[present] < best).any():
        chosen = facet.shown(present[ranks[present] == best])
        reading.note("selection", f"of the {present.size} entries in {facet.name}, {chosen} was read.")
    return facet.having(ranks == best)


def check_species(facets: list[Facet], records: Records, kept: Bools) -> None:
    """Warn if a table tells species apart, and what was read is not called vivax."""
    divisions = [facet for facet in facets if facet.role != "region"]
    read = [facet.labels[entry] for facet in divisions for entry in facet.present(kept)]
    labels = [*records.table.header.ravel(), *(label for facet in divisions for label in facet.labels)]
    other = next(filter(OTHER_SPECIES.search, labels), None)
    if other and max(map(malaria_rank, read), default=0) < 2:
        unread = (label for facet in divisions for label in facet.labels if label not in read)
        unknown = next((label for label in unread if label and not role_of(label)), None)
        mend = f"If {quoted(unknown)} is vivax, give --region {quoted(unknown)}." if unknown else ""
        text = f"it lists {quoted(other)} but nothing known as vivax, so the counts may be of every species."
        records.reading.note("selection", f"{text} {mend}".strip(), warning=True)


def counts(facet: Facet, kept: Bools, reading: Reading, *, places: bool) -> Bools:
    """What is headed as cases, else what is not known to be a rate, a running total or the like.

    Among `places`, such a word inside a name means nothing.
    """
    present = facet.present(kept)
    ranks = np.array([max(_MEASURES.get(role_of(label), 1), is_qualified(label)) for label in facet.labels])
    if places:
        ranks = np.where([ends_in_measure(label) for label in facet.labels], ranks, 1)
    best = ranks[present].min()
    if best == _MEASURES["other measure"] and facet.role != "region":
        raise reading.error(
            f"{facet.shown(present)} is not a count of cases. Export the counts or, if these are they, "
            f"give --region {quoted(facet.labels[present[0]])}."
        )
    if best == _MEASURES["cumulative"]:
        text = f"{facet.shown(present)} is headed as cumulative. The models need new cases in each period."
        reading.note("cumulative", text, warning=True)
    if (ranks[present] > best).any():
        chosen, rest = (
            facet.shown(present[mask]) for mask in (ranks[present] == best, ranks[present] > best)
        )
        names = [i for i in present[ranks[present] > best] if best and not ends_in_measure(facet.labels[i])]
        doubt = f" If {facet.shown(names)} is a place, name each place with --region." if names else ""
        text = f"the counts were read from {chosen}, and not from {rest}.{doubt}"
        reading.note("selection", text, warning=bool(doubt))
    return facet.having(ranks == best)


def without_subtotals(facet: Facet, facets: list[Facet], records: Records, kept: Bools) -> Bools:
    """All but a bare "subtotal" that cannot be of the whole, being one of several or amid the parts."""
    whole = np.array([not path for path in facet.paths])
    bare = whole & [key(label) in ("소계", "subtotal") for label in facet.labels]
    present = facet.present(kept)
    if not bare[present].any() or whole[present].all():
        return kept
    if bare[present[1:-1]].any() or repeated(records, facets)[kept & facet.having(whole)].any():
        records.reading.note("selection", f"the subtotals in {facet.name} were left out.")
        return ~facet.having(bare)
    return kept


def without_codes(facet: Facet, facets: list[Facet], records: Records, kept: Bools) -> Bools:
    """All but columns of unknown meaning that hold one number for each series, as codes and grades do."""
    if facet.present(kept).size < 2 or np.unique(records.moments[kept]).size < _FEWEST_TO_SHOW_A_CODE:
        return kept
    keys = [facet.codes[kept], series_of(facets, kept.size)[kept]]
    ranges = (
        pd.Series(records.rough_numbers[kept]).groupby(keys).agg(["nunique", "max"]).groupby(level=0).max()
    )
    steady = ranges.index[(ranges["nunique"] == 1) & (ranges["max"] > 0)]
    codes = [entry for entry in steady if not _has_meaning(facet.labels[entry])]
    if not codes or len(steady) == len(ranges):
        return kept
    records.reading.note("layout", f"{facet.shown(codes)} never changes, and was not taken for counts.")
    return ~np.isin(facet.codes, codes)


def _has_meaning(label: str) -> bool:
    return bool(role_of(label) or malaria_rank(label) or names_a_place(label))
