"""Reading every place of a source at once, and laying a newer download over what a fit holds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from vivax_bayes._errors import InputError, warn
from vivax_bayes.regional.places import TOTAL, Places
from vivax_bayes.series import Cases
from vivax_bayes.series.merging import check_past_cases, merge_cases
from vivax_bayes.series.periods import Periods, Years
from vivax_bayes.surveillance.cases.options import ReaderOptions
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.cases.regions import Region, read_regions
from vivax_bayes.surveillance.cells.places import contains, is_province, place_path
from vivax_bayes.surveillance.formats.grid import name_of_source
from vivax_bayes.surveillance.late.allowance import allow_for_late
from vivax_bayes.surveillance.notes import listed


def read_places(source: Any, years: Years | None, reading: Mapping[str, Any]) -> Places:
    """Read the counts of several places onto the same periods, ready to be fitted together.

    Parameters
    ----------
    source
        A table with several regions, or a mapping from names to anything that `read_cases` takes.
    years
        The years to keep, or None for all.
    reading
        Keywords for `read_cases`.

    Returns
    -------
    Places
        Those that have any count, with the latest counts marked as incomplete if ``as_of`` is given.
    """
    places = _read_all(source, reading)
    cases = places.cases
    if years is not None:
        cases = {name: each.select(years) for name, each in cases.items()}
    return _drop_empty(replace(places, cases={name: allow_for_late(each) for name, each in cases.items()}))


def update_places(old: Places, source: Any, reading: Mapping[str, Any], accept_changes: bool) -> Places:
    """Read a newer download as the old one was read, and merge its counts into the places of a fit.

    Parameters
    ----------
    old
        The places that the fit holds.
    source
        The download: a table, or a mapping from names to anything that `read_cases` takes.
    reading
        Keywords for `read_cases`, which override those remembered in `old`.
    accept_changes
        Whether to allow large changes to past counts, which otherwise raise an InputError.

    Returns
    -------
    Places
        The merged counts. A place that only one of the two has is kept.
    """
    guessed = {"period": old.periods.unit, **old.options.get("guessed", {})}
    if old.periods.unit == "week":
        guessed["week_begins"] = f"{old.periods.starts[0].item():%A}"
    if not isinstance(source, Mapping):
        reading = {**old.options, "guessed": guessed, **reading}
    new = _read_all(source, reading)
    if not new.cases.keys() & old.cases.keys():
        raise InputError(
            f"{new.source} has none of the fit's places. Give a newer download, or fit it afresh."
        )
    absent = [name for name in old.names if name not in new.cases]
    if absent:
        warn(f"{new.source} has no row for {listed(absent)}, whose counts stay as they were.")
    no_counts = replace(old.cases[old.names[0]], counts=np.full(len(old.periods), np.nan), reported=None)
    cases = dict(old.cases)
    for name, given in new.cases.items():
        cases[name] = merge_cases(old.cases.get(name, no_counts), allow_for_late(given))
        if name in old.cases and not accept_changes:
            check_past_cases(old.cases[name], cases[name])
    provinces = dict(zip([*new.names, *old.names], [*new.provinces, *old.provinces], strict=True))
    return _drop_empty(
        Places(_align_periods(cases), [provinces[name] for name in cases], new.source, new.options)
    )


def _read_all(source: Any, reading: Mapping[str, Any]) -> Places:
    """Read every place in a table, or in a mapping from names to sources, onto the same periods.

    `reading` holds keywords for `read_cases`. Where it names several regions that a weekly or monthly table
    divides further, each is one place, the sum of its parts.
    """
    if isinstance(source, Mapping):
        cases = {str(name): read_cases(each, **reading) for name, each in source.items()}
        return Places(_align_periods(cases), [_province_in_name(name) for name in cases], "cases")
    regions = read_regions(source, **reading)
    source_name = name_of_source(source, "cases")
    requested = ReaderOptions(**reading).names
    options = {**regions[0].cases.options, "regions": requested}
    wholes = [] if regions[0].cases.periods.unit == "year" else _requested_wholes(regions, requested)
    if wholes:
        other_labels = [label for label in requested if label not in wholes]
        cases = {name: read_cases(source, **{**reading, "regions": [name, *other_labels]}) for name in wholes}
        return Places(_align_periods(cases), [""] * len(cases), source_name, options)
    provinces = [
        region.labels[0] if len(region.labels) > 1 else _province_in_name(region.name) for region in regions
    ]
    return Places({region.name: region.cases for region in regions}, provinces, source_name, options)


def _requested_wholes(regions: list[Region], names: list[str]) -> list[str]:
    """Return those of the requested `names` that should each be fitted as the sum of its parts in a file.

    They are the names that contain any of the file's `regions`. The list is empty unless there are several,
    one at least has several parts, and together they account for all the regions.
    """
    paths = [place_path(region.labels) for region in regions]
    parts = {}
    for name in names:
        whole = place_path([name])
        if whole:
            parts[name] = sum(contains(whole, path) for path in paths)
    wholes = [name for name, count in parts.items() if count]
    if len(wholes) > 1 and max(parts.values()) > 1 and sum(parts.values()) == len(paths):
        return wholes
    return []


def _province_in_name(name: str) -> str:
    """Return the first word of a place's name if it is a province and more follows, and otherwise ``""``."""
    words = name.split()
    return words[0] if len(words) > 1 and is_province(place_path(words[:1])) else ""


def _align_periods(cases: dict[str, Cases]) -> dict[str, Cases]:
    """Pad each named series with missing counts, so that all run from the earliest start to the latest end.

    An InputError is raised if there is no series, or if they are not on one calendar.
    """
    if not cases:
        raise InputError("No place was given. Give the counts of at least two.")
    earliest = min((each.periods for each in cases.values()), key=lambda periods: periods.starts[0])
    long_enough = earliest.through(max(each.periods.years[-1] for each in cases.values()) + 1)
    stop = max(each.periods.edges[-1] for each in cases.values())
    periods = Periods(long_enough.starts[0], int((long_enough.starts < stop).sum()), long_enough.unit)
    aligned = {}
    for name, each in cases.items():
        if each.periods.unit != periods.unit or each.periods.starts[0] not in periods.starts:
            raise InputError(
                f"The {each.periods.unit}s of {name}, from {each.periods.starts[0]}, do not line up with the "
                f"others' {periods.unit}s from {periods.starts[0]}. Give every place on one calendar."
            )
        before = int((periods.starts < each.periods.starts[0]).sum())
        reported = None if each.reported is None else np.vstack([*[(1, 0)] * before, each.reported])
        counts = np.concatenate([np.full(before, np.nan), each.counts])
        padded = replace(each, periods=periods.resized(counts.size), counts=counts, reported=reported)
        aligned[name] = padded.resized(len(periods))
    return aligned


def _drop_empty(places: Places) -> Places:
    """Return the places without those that have no count, and without last periods in which none has one.

    An InputError is raised if fewer than two places have counts, every count is zero, or a place is called
    ``total``.
    """
    if TOTAL in places.cases:
        raise InputError(f"'{TOTAL}' is the name for all places together. Leave it out, or rename it.")
    counted = np.isfinite(places.counts)
    if counted.any(axis=1).sum() < 2:
        raise InputError(
            f"{places.source} has counts for fewer than two places, so there is nothing to fit together. "
            "Name more with --region, or use `vivax-bayes fit`."
        )
    empty = [name for name, row in zip(places.names, counted, strict=True) if not row.any()]
    if empty:
        warn(f"{places.source} has no count for {listed(empty)}, which is left out.")
    if not np.nansum(places.counts):
        raise InputError(f"Every count of {places.source} is zero. Check the file, or choose other years.")
    return places.only(map(any, counted)).until(int(np.flatnonzero(counted.any(axis=0))[-1]) + 1)
