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

_GRID = 600  # points across the map; finer detail would not show
_MOST_PROPERTIES = 12
_WANTED = "Give a GeoJSON FeatureCollection of polygons, each with its place's name among its properties."


@dataclass(frozen=True, eq=False)
class Shape:
    """A feature: the place that it is, if any, and its closed `rings`, each of shape (points, 2).

    Both axes are to one scale. Outer rings run anticlockwise and holes clockwise.
    """

    location: str | None
    rings: list[Floats]


def read_shapes(source: Any, names: Sequence[str]) -> list[Shape]:
    """The polygons of a file, or of GeoJSON that is already parsed."""
    label = "boundaries" if isinstance(source, Mapping) else str(source)
    try:
        parsed = source if isinstance(source, Mapping) else json.loads(_text(Path(source)))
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
        raise InputError(f"{label} cannot be read as boundaries. {_WANTED}") from error
    found = _locations(properties, NameFinder(names))
    if not any(found):
        raise InputError(f"{label} names none of the places, such as {names[0]}. {_WANTED}")
    if absent := [name for name in names if name not in found]:
        warn(f"{label} has no boundary for {listed(absent)}, so the map leaves that out.")
    in_degrees = (np.abs(points) <= (360, 90)).all()
    scale = np.array([np.cos(np.radians(points[:, 1].mean())) if in_degrees else 1, 1])
    scale *= _GRID / np.ptp(points * scale, axis=0).max()
    return [
        Shape(name, [_thinned(ring * scale, not at) for polygon in each for at, ring in enumerate(polygon)])
        for name, each in zip(found, polygons, strict=True)
    ]


def _text(path: Path) -> str:
    content = path.read_bytes()
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp949")


def _polygons(geometry: Mapping[str, Any]) -> list[list[Floats]]:
    polygons = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
    return [[np.array(ring, float)[:, [0, 1]] for ring in polygon] for polygon in polygons]


def _locations(properties: list[dict[str, Any]], finder: NameFinder) -> list[str | None]:
    """By the one property, or the pair such as a province and a district, that names most places."""
    texts = (key for each in properties for key, x in each.items() if isinstance(x, str) and not x.isdigit())
    keys = list(dict.fromkeys(texts))[:_MOST_PROPERTIES]
    tried = [
        [finder.find(str(each.get(key) or "") for key in chosen) for each in properties]
        for chosen in (*permutations(keys, 2), *permutations(keys, 1))
    ]
    return max(tried, key=lambda found: len(set(found) - {None}), default=[])


def _thinned(ring: Floats, outer: bool) -> Floats:
    x, y = (ring - ring[0]).T
    snapped = np.rint(ring if (x @ np.roll(y, -1) > y @ np.roll(x, -1)) == outer else ring[::-1])
    kept = snapped[np.append(True, np.diff(snapped, axis=0).any(axis=1))]
    return np.vstack([kept, kept[:1]])
