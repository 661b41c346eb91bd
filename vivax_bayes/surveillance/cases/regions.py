"""Reading every region of a table as a series of its own, in one pass."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes.series import Cases
from vivax_bayes.surveillance.cases.aggregation import aggregate
from vivax_bayes.surveillance.cases.entries import read_entries
from vivax_bayes.surveillance.cases.options import ReaderOptions
from vivax_bayes.surveillance.cases.plausibility import check_plausibility, check_recency
from vivax_bayes.surveillance.formats.grid import Source


@dataclass(frozen=True, eq=False)
class Region:
    """One region of a table, with its counts.

    Attributes
    ----------
    name
        Its full name, such as ``경기 파주시``.
    labels
        The levels of that name, widest first.
    cases
        Its series of counts.
    """

    name: str
    labels: tuple[str, ...]
    cases: Cases


def read_regions(source: Source, **options: Any) -> list[Region]:
    """Read each of a table's smallest regions as a series of its own, leaving out totals.

    Parameters
    ----------
    source
        A file or DataFrame that has a column of regions, or a column for each.
    **options
        The keywords of `read_cases`. Here ``regions`` keeps those that lie within the named ones.

    Returns
    -------
    list of Region
        The regions in the table's order, all on the same periods.
    """
    case_options = ReaderOptions(**options)
    entries = read_entries(source, case_options, by_region=True)
    reading = entries.records.reading
    facet = entries.selection.place_facet
    assert facet is not None
    groups, nodes = pd.factorize(facet.nodes[facet.codes[entries.index]])
    aggregated = aggregate(entries, case_options, groups)

    # Plausibility is judged once, on the sum of all the regions.
    total = np.where(np.isnan(aggregated.counts).all(axis=0), np.nan, np.nansum(aggregated.counts, axis=0))
    check_plausibility(aggregated.periods, total, reading)
    combined = entries.as_cases(aggregated.periods, total, [], case_options)
    check_recency(combined, reading)
    combined = replace(combined, notes=reading.report())

    # Of a region's spellings, the one with most levels names it.
    fullest_entry = pd.Series(map(len, facet.level_labels)).groupby(facet.nodes).idxmax()
    other_labels = [name for name in case_options.names if not facet.named(name)]
    regions = []
    for entry, counts, blank in zip(fullest_entry[nodes], aggregated.counts, aggregated.blank, strict=True):
        name = facet.labels[entry] or "(unnamed)"
        cases = replace(
            combined,
            counts=counts,
            blank=blank,
            source=f"{reading.name} ({name})",
            options={**combined.options, "regions": [name, *other_labels]},
        )
        regions.append(Region(name, facet.level_labels[entry] or (name,), cases))
    return regions
