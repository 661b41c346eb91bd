"""Reading every place of a source at once, and laying a newer download over what a fit holds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from vivax_bayes._errors import InputError, warn
from vivax_bayes.regional.places import TOTAL, Places
from vivax_bayes.series import Cases
from vivax_bayes.series.joining import check_past_cases, joined_cases
from vivax_bayes.series.periods import Periods, Years
from vivax_bayes.surveillance.cases.choices import Choices
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.cases.regions import Region, read_regions
from vivax_bayes.surveillance.cells.places import contains, is_province, path_of
from vivax_bayes.surveillance.formats.grid import name_of
from vivax_bayes.surveillance.late.allowance import allow_for_late
from vivax_bayes.surveillance.notes import listed


def gather(source: Any, years: Years | None, reading: Mapping[str, Any]) -> Places:
    """The places of a table, or of a mapping from names to anything that `read_cases` takes."""
    places = _read(source, reading)
    cases = {name: each if years is None else each.select(years) for name, each in places.cases.items()}
    return _checked(replace(places, cases={name: allow_for_late(each) for name, each in cases.items()}))


def with_newer(old: Places, source: Any, reading: Mapping[str, Any], accept_changes: bool) -> Places:
    """`old`, with each count that a newer source gives. A place that only one of them has is kept."""
    guessed = {"period": old.periods.unit, **old.options.get("guessed", {})}
    if old.periods.unit == "week":
        guessed["week_begins"] = f"{old.periods.starts[0].item():%A}"
    new = _read(
        source, reading if isinstance(source, Mapping) else {**old.options, "guessed": guessed, **reading}
    )
    if not new.cases.keys() & old.cases.keys():
        raise InputError(
            f"{new.source} has none of the fit's places. Give a newer download, or fit it afresh."
        )
    if absent := [name for name in old.names if name not in new.cases]:
        warn(f"{new.source} has no row for {listed(absent)}, whose counts stay as they were.")
    nothing = replace(old.cases[old.names[0]], counts=np.full(len(old.periods), np.nan), reported=None)
    cases = dict(old.cases)
    for name, given in new.cases.items():
        cases[name] = joined_cases(old.cases.get(name, nothing), allow_for_late(given))
        if name in old.cases and not accept_changes:
            check_past_cases(old.cases[name], cases[name])
    provinces = dict(zip([*new.names, *old.names], [*new.provinces, *old.provinces], strict=True))
    return _checked(Places(_aligned(cases), [provinces[name] for name in cases], new.source, new.options))


def _read(source: Any, reading: Mapping[str, Any]) -> Places:
    if isinstance(source, Mapping):
        cases = {str(name): read_cases(each, **reading) for name, each in source.items()}
        return Places(_aligned(cases), [_province(tuple(name.split())) for name in cases], "cases")
    regions, name = read_regions(source, **reading), name_of(source, "cases")
    options = {**regions[0].cases.options, "regions": Choices(**reading).names}
    if regions[0].cases.periods.unit != "year" and (named := _named_wholes(regions, options["regions"])):
        others = [label for label in options["regions"] if label not in named]
        cases = {each: read_cases(source, **{**reading, "regions": [each, *others]}) for each in named}
        return Places(_aligned(cases), [""] * len(cases), name, options)
    provinces = [
        each.labels[0] if len(each.labels) > 1 else _province(tuple(each.name.split())) for each in regions
    ]
    return Places({each.name: each.cases for each in regions}, provinces, name, options)


def _named_wholes(regions: list[Region], names: list[str]) -> list[str]:
    """The places that were asked for, if there are several and the file divides any of them further."""
    paths = [path_of(region.labels) for region in regions]
    parts = {
        name: sum(contains(path_of([name]), path) for path in paths) for name in names if path_of([name])
    }
    wholes = [name for name, count in parts.items() if count]
    return wholes if len(wholes) > 1 and max(parts.values()) > 1 and sum(parts.values()) == len(paths) else []


def _province(words: tuple[str, ...]) -> str:
    return words[0] if len(words) > 1 and is_province(path_of(words[:1])) else ""


def _aligned(cases: dict[str, Cases]) -> dict[str, Cases]:
    """Each series on the periods that hold them all."""
    if not cases:
        raise InputError("No place was given. Give the counts of at least two.")
    earliest = min((each.periods for each in cases.values()), key=lambda periods: periods.starts[0])
    ample = earliest.through(max(each.periods.years[-1] for each in cases.values()) + 1)
    stop = max(each.periods.edges[-1] for each in cases.values())
    periods, aligned = Periods(ample.starts[0], int((ample.starts < stop).sum()), ample.unit), {}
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


def _checked(places: Places) -> Places:
    """Without places and last periods that have no count, and refused if too little is left."""
    if TOTAL in places.cases:
        raise InputError(f"'{TOTAL}' is the name for all places together. Leave it out, or rename it.")
    counted = np.isfinite(places.counts)
    if counted.any(axis=1).sum() < 2:
        raise InputError(
            f"{places.source} has counts for fewer than two places, so there is nothing to fit together. "
            "Name more with --region, or use `vivax-bayes fit`."
        )
    if empty := [name for name, own in zip(places.names, counted, strict=True) if not own.any()]:
        warn(f"{places.source} has no count for {listed(empty)}, which is left out.")
    if not np.nansum(places.counts):
        raise InputError(f"Every count of {places.source} is zero. Check the file, or choose other years.")
    return places.only(map(any, counted)).until(int(np.flatnonzero(counted.any(axis=0))[-1]) + 1)
