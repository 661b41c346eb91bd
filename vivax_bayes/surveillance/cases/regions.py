"""Every region of a table as a series of its own, from one reading."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes.series import Cases
from vivax_bayes.surveillance.cases.choices import Choices
from vivax_bayes.surveillance.cases.entries import read_entries
from vivax_bayes.surveillance.cases.sense import check_recency, check_sense
from vivax_bayes.surveillance.cases.tally import tally
from vivax_bayes.surveillance.formats.grid import Source


@dataclass(frozen=True, eq=False)
class Region:
    """One region: its `name`, such as ``경기 파주시``, its `labels`, widest first, and its `cases`."""

    name: str
    labels: tuple[str, ...]
    cases: Cases


def read_regions(source: Source, **options: Any) -> list[Region]:
    """The smallest regions of a table, without totals, in its order and all on the same periods.

    `options` are the keywords of `read_cases`; ``regions`` keeps those that lie within the named ones.
    """
    choices = Choices(**options)
    entries = read_entries(source, choices, apart=True)
    reading, facet = entries.records.reading, entries.selection.places
    assert facet is not None
    codes = facet.codes[entries.index]
    groups, nodes = pd.factorize(facet.nodes[codes])
    fullest = pd.Series(map(len, facet.parts)).groupby(facet.nodes).idxmax()
    periods, counts, blanks = tally(entries, choices, groups)
    total = np.where(np.isnan(counts).all(axis=0), np.nan, np.nansum(counts, axis=0))
    check_sense(periods, total, reading)
    whole = entries.as_cases(periods, total, [], choices)
    check_recency(whole, reading)
    whole = replace(whole, notes=reading.say())
    narrowing = [name for name in choices.names if not facet.named(name)]
    regions = []
    for code, own, blank in zip(fullest[nodes], counts, blanks, strict=True):
        name = facet.labels[code] or "(unnamed)"
        options = {**whole.options, "regions": [name, *narrowing]}
        cases = replace(whole, counts=own, blank=blank, source=f"{reading.name} ({name})", options=options)
        regions.append(Region(name, facet.parts[code] or (name,), cases))
    return regions
