"""Boundaries from a map, matched to the places by province and name or by code, and thinned for a page."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, log, warn
from vivax_bayes.regional.area_codes import NAMESAKES, provinces_from_codes
from vivax_bayes.regional.map_files import FORMAT_ADVICE, Feature, all_points, read_layers
from vivax_bayes.regional.places import NameFinder, describe_unmatched
from vivax_bayes.surveillance.cells.numbers import is_number
from vivax_bayes.surveillance.cells.places import is_district, looks_like_place
from vivax_bayes.surveillance.notes import listed, quoted

_GRID_POINTS = 600  # points across the map; finer detail would not show
_MAX_PROPERTIES = 12  # searched for pairs of names, such as a city and a ward; the cost grows as the square
_CODE_KEY = re.compile(r"code|(?<![a-z])cd|cd$|코드|gid|iso|hasc", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Shape:
    """One feature of a map.

    Attributes
    ----------
    location
        The name of the fitted place that it is, or None if it is none of them.
    rings
        Its closed outlines, each of shape (points, 2), with both axes to one scale. Outer rings run
        anticlockwise, and holes clockwise.
    """

    location: str | None
    rings: list[Floats]


class _Matching(NamedTuple):
    """How the features of a map stand to the places.

    Attributes
    ----------
    locations
        The place that each feature is, or None.
    keys
        The properties that told.
    ambiguous
        The names that could be more than one place or feature, and so were left unmatched.
    """

    locations: list[str | None]
    keys: list[str]
    ambiguous: list[str]


def read_shapes(source: Any, names: Sequence[str]) -> list[Shape]:
    """Read the polygons of a map, match them to places, and simplify them for drawing.

    Parameters
    ----------
    source
        The path of a GeoJSON FeatureCollection or a TopoJSON topology, or one that is already parsed. Of a
        topology's layers, the one that matches most places is read.
    names
        The places to look for among the features' properties. A warning lists any that is not matched.

    Returns
    -------
    list of Shape
        One for each polygon feature, matched or not, scaled so that the map is 600 units across.
    """
    label = "boundaries" if isinstance(source, Mapping) else str(source)
    finder = NameFinder(names)
    matched_layers = [(layer, _match_features(layer, finder)) for layer in read_layers(source, label)]
    features, matching = max(
        matched_layers, key=lambda pair: (_count_places(pair[1].locations), -len(pair[0]))
    )
    _report_matching(matching, names, label)
    points = all_points(features)
    in_degrees = (np.abs(points) <= (360, 90)).all()
    scale = np.array([np.cos(np.radians(points[:, 1].mean())) if in_degrees else 1, 1])
    scale *= _GRID_POINTS / np.ptp(points * scale, axis=0).max()
    shapes = []
    for location, feature in zip(matching.locations, features, strict=True):
        rings = []
        for polygon in feature.polygons:
            rings += [_simplify_ring(ring * scale, outer=index == 0) for index, ring in enumerate(polygon)]
        shapes.append(Shape(location, rings))
    return shapes


def _report_matching(matching: _Matching, names: Sequence[str], label: str) -> None:
    """Say how the map `label` was matched and which places it lacks; raise an InputError if it has none."""
    namesakes = ""
    if matching.ambiguous:
        namesakes = (
            f" Nothing tells apart the districts called {listed(map(quoted, matching.ambiguous))}, so "
            "none of them is painted. Give the province of each, both in the map and in the counts."
        )
    if not any(matching.locations):
        raise InputError(
            f"{label} names none of the places, such as {names[0]}.{namesakes or f' {FORMAT_ADVICE}'}"
        )
    log.info(
        "%s: its areas were matched to the places by %s.", label, " and ".join(map(quoted, matching.keys))
    )
    absent = [name for name in names if name not in matching.locations]
    if absent:
        unmatched = describe_unmatched(absent, names)
        warn(f"{label} has no boundary for {unmatched}, which the map leaves out.{namesakes}")


def _count_places(locations: list[str | None]) -> int:
    """Return how many different places some features were matched to."""
    return len(set(locations) - {None})


def _match_features(features: list[Feature], finder: NameFinder) -> _Matching:
    """Match the features of a map to the places that `finder` knows.

    The names come from whichever property, or pair such as a city and a ward, matches most places. If any
    property gives the province, by name or by code, then a feature matches only a place in that province.
    """
    keys = list(dict.fromkeys(key for feature in features for key in feature.properties))
    columns = {key: [feature.properties.get(key, "") for feature in features] for key in keys}
    texts = [key for key in keys if not all(is_number(value) for value in columns[key] if value)]
    codes = [key for key in keys if any(map(_looks_like_code, columns[key]))]
    named_provinces = _find_province_key(columns, texts, finder)
    best = _Matching([None] * len(features), [], [])
    best_score = (0, 0)
    for chosen in (*permutations(dict.fromkeys(texts + codes), 1), *permutations(texts[:_MAX_PROPERTIES], 2)):
        labels = list(zip(*(columns[key] for key in chosen), strict=True))
        if len(chosen) > 1 and named_provinces in chosen:
            continue
        province_key = named_provinces if chosen[0] in texts else ""
        provinces = columns[province_key] if province_key else [""] * len(features)
        if not province_key and chosen[0] in texts and any(map(looks_like_place, columns[chosen[-1]])):
            province_key, provinces = _provinces_by_code(columns, codes, columns[chosen[-1]], finder)
        found = [
            finder.find([province, *label]) if any(label) else None
            for province, label in zip(provinces, labels, strict=True)
        ]
        matching = _without_namesakes(found, provinces, columns[chosen[-1]], columns, finder)
        score = (_count_places(matching.locations), len(matching.ambiguous))
        if score > best_score:
            best = matching._replace(keys=list(dict.fromkeys(filter(None, (province_key, *chosen)))))
            best_score = score
    return best


def _looks_like_code(value: str) -> bool:
    """Return whether a property's value is digits alone, or a province's code in ISO 3166-2."""
    return value.removeprefix("KR-").isdecimal()


def _find_province_key(columns: dict[str, list[str]], texts: list[str], finder: NameFinder) -> str:
    """Return which of the properties `texts` names the features' provinces, or ``""`` if none does.

    `columns` has every feature's value of each property. The fit may have places in few of the provinces, so
    the one property that names any is taken. But a district's name that is also a province's does not count.
    """
    scores = {}
    for key in texts:
        values = columns[key]
        wider = sum(map(finder.is_wider_area, values))
        holds_districts = sum(map(is_district, values)) > wider or (
            2 * wider < len(values)
            and any(finder.find([value]) for value in set(values) if not finder.is_wider_area(value))
        )
        if wider and not holds_districts:
            scores[key] = wider
    return max(scores, key=scores.__getitem__, default="")


def _provinces_by_code(
    columns: dict[str, list[str]], codes: list[str], names: list[str], finder: NameFinder
) -> tuple[str, list[str]]:
    """Return which of the properties `codes` gives most features a province, and each feature's province.

    `names` are the features' own. The property, and any province that is not told, is ``""``.
    """
    by_key = {"": [""] * len(names)} | {
        key: provinces_from_codes(columns[key], names, finder) for key in codes
    }
    best = max(by_key, key=lambda key: sum(map(bool, by_key[key])))
    return best, by_key[best]


def _without_namesakes(
    found: list[str | None],
    provinces: list[str],
    names: list[str],
    columns: dict[str, list[str]],
    finder: NameFinder,
) -> _Matching:
    """Unmatch the features that were `found` to be one place, unless they are known to be its parts.

    A map may draw a district's islands as features of their own. They then share a province or a code, or
    have a Korean district's name that no other has. `provinces` and `names` are each feature's, and
    `columns` has all their properties.
    """
    features_by_place = defaultdict(list)
    for index, place in enumerate(found):
        if place:
            features_by_place[place].append(index)
    locations = list(found)
    ambiguous = [
        name
        for name, place, province in zip(names, found, provinces, strict=True)
        if not place and not province and finder.is_ambiguous(name)
    ]
    for indices in features_by_place.values():
        name = names[indices[0]]
        codes = [{columns[key][index] for index in indices} for key in columns if _CODE_KEY.search(key)]
        own_provinces = {provinces[index] for index in indices}
        if own_provinces != {""}:
            is_one_place = len(own_provinces) == 1
        elif codes and all(len(each) == 1 and each != {""} for each in codes):
            is_one_place = True
        else:
            is_one_place = name.isdecimal() or (looks_like_place(name) and name not in NAMESAKES)
        if len(indices) > 1 and not is_one_place:
            ambiguous.append(name)
            for index in indices:
                locations[index] = None
    return _Matching(locations, [], list(dict.fromkeys(ambiguous)))


def _simplify_ring(ring: Floats, outer: bool) -> Floats:
    """Round a polygon's ring to whole coordinates, drop repeated points, and close it.

    It is returned anticlockwise if it is an `outer` ring, and clockwise if a hole. Shapes are (points, 2).
    """
    x = ring[:, 0] - ring[0, 0]
    y = ring[:, 1] - ring[0, 1]
    anticlockwise = x @ np.roll(y, -1) > y @ np.roll(x, -1)  # the shoelace formula
    snapped = np.rint(ring if anticlockwise == outer else ring[::-1])
    kept = snapped[np.append(True, np.diff(snapped, axis=0).any(axis=1))]
    return np.vstack([kept, kept[:1]])
