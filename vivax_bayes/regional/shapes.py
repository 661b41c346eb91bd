"""Boundaries from a GeoJSON file, matched to the places by name and thinned for a page."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes.regional.places import NameFinder
from vivax_bayes.surveillance.notes import listed

_GRID_POINTS = 600  # points across the map; finer detail would not show
_MAX_PROPERTIES = 12  # searched for names; every pair is tested, so the cost grows as the square
_FORMAT_ADVICE = (
    "Give a GeoJSON FeatureCollection of polygons, each with its place's name among its properties."
)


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


def read_shapes(source: Any, names: Sequence[str]) -> list[Shape]:
    """Read the polygons of a GeoJSON map, match them to places, and simplify them for drawing.

    Parameters
    ----------
    source
        The path of a FeatureCollection, or one that is already parsed.
    names
        The places to look for among the features' properties. There is a warning of any that is absent.

    Returns
    -------
    list of Shape
        One for each polygon feature, matched or not, scaled so that the map is 600 units across.
    """
    label = "boundaries" if isinstance(source, Mapping) else str(source)
    try:
        parsed = source if isinstance(source, Mapping) else json.loads(_read_text(Path(source)))
        features = [
            each for each in parsed["features"] if "Polygon" in (each["geometry"] or {}).get("type", "")
        ]
        polygons = [_polygons(each["geometry"]) for each in features]
        properties = [dict(each.get("properties") or {}) | {"id": each.get("id")} for each in features]
        points = np.vstack([ring for each in polygons for polygon in each for ring in polygon])
        if not (np.isfinite(points).all() and np.ptp(points, axis=0).all()):
            raise ValueError("no extent")
    except OSError as error:
        raise InputError(f"Cannot read {label}: {error.strerror}. Check the path.") from error
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError) as error:
        raise InputError(f"{label} cannot be read as boundaries. {_FORMAT_ADVICE}") from error
    locations = _match_features(properties, NameFinder(names))
    if not any(locations):
        raise InputError(f"{label} names none of the places, such as {names[0]}. {_FORMAT_ADVICE}")
    absent = [name for name in names if name not in locations]
    if absent:
        warn(f"{label} has no boundary for {listed(absent)}, so the map leaves that out.")
    in_degrees = (np.abs(points) <= (360, 90)).all()
    scale = np.array([np.cos(np.radians(points[:, 1].mean())) if in_degrees else 1, 1])
    scale *= _GRID_POINTS / np.ptp(points * scale, axis=0).max()
    shapes = []
    for location, feature_polygons in zip(locations, polygons, strict=True):
        rings = []
        for polygon in feature_polygons:
            rings += [_simplify_ring(ring * scale, outer=index == 0) for index, ring in enumerate(polygon)]
        shapes.append(Shape(location, rings))
    return shapes


def _read_text(path: Path) -> str:
    """Return a file's text, decoded as UTF-8 or, failing that, as the Korean encoding cp949."""
    content = path.read_bytes()
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp949")


def _polygons(geometry: Mapping[str, Any]) -> list[list[Floats]]:
    """Return a GeoJSON Polygon or MultiPolygon as a list of polygons, each a list of (points, 2) rings."""
    polygons = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
    return [[np.array(ring, float)[:, [0, 1]] for ring in polygon] for polygon in polygons]


def _match_features(properties: list[dict[str, Any]], finder: NameFinder) -> list[str | None]:
    """Return the place that each map feature stands for, or None for a feature that matches none.

    `properties` holds each feature's GeoJSON properties. The names are taken from whichever property, or
    pair such as a province and a district, matches the most places. With no text property, the list is empty.
    """
    text_keys = []
    for feature in properties:
        text_keys += [key for key, value in feature.items() if isinstance(value, str) and not value.isdigit()]
    keys = list(dict.fromkeys(text_keys))[:_MAX_PROPERTIES]
    matchings = [
        [finder.find(str(feature.get(key) or "") for key in chosen) for feature in properties]
        for chosen in (*permutations(keys, 2), *permutations(keys, 1))
    ]
    return max(matchings, key=lambda locations: len(set(locations) - {None}), default=[])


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
