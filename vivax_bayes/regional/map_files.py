"""Reading the polygons of a GeoJSON or TopoJSON map, with their properties."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.surveillance.formats.grid import as_text

FORMAT_ADVICE = "Give GeoJSON or TopoJSON polygons, each with its place's name or code among its properties."


@dataclass(frozen=True, eq=False)
class Feature:
    """One area of a map.

    Attributes
    ----------
    properties
        Its properties and its ``id``, as text.
    polygons
        Each polygon's rings, the outer one first. A ring has shape (points, 2), in the map's coordinates.
    """

    properties: dict[str, str]
    polygons: list[list[Floats]]


def read_layers(source: Any, label: str) -> list[list[Feature]]:
    """Read a map's areas: one layer of them from GeoJSON, or one for each object of a TopoJSON topology.

    `source` is a path, or the parsed content. If it holds no polygons with an extent, an InputError is
    raised that calls it `label`.
    """
    try:
        parsed = source if isinstance(source, Mapping) else json.loads(_read_text(Path(source)))
        if parsed.get("type") == "Topology":
            arcs = _decode_arcs(parsed)
            layers = [list(_topology_features(each, arcs)) for each in parsed["objects"].values()]
        else:
            layers = [[_feature(each, each["geometry"] or {}) for each in parsed["features"]]]
        layers = [[feature for feature in layer if feature.polygons] for layer in layers]
        layers = [layer for layer in layers if layer]
        if not layers or not all(map(_has_extent, layers)):
            raise ValueError("no extent")
    except OSError as error:
        raise InputError(f"Cannot read {label}: {error.strerror}. Check the path.") from error
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError) as error:
        raise InputError(f"{label} cannot be read as boundaries. {FORMAT_ADVICE}") from error
    return layers


def all_points(features: list[Feature]) -> Floats:
    """Return every point of some features' outlines. Shape (points, 2)."""
    return np.vstack([ring for feature in features for polygon in feature.polygons for ring in polygon])


def _has_extent(features: list[Feature]) -> bool:
    """Return whether some features' points are all finite, and spread along both axes."""
    points = all_points(features)
    return bool(np.isfinite(points).all() and np.ptp(points, axis=0).all())


def _read_text(path: Path) -> str:
    """Return a file's text, decoded as UTF-8 or, failing that, as the Korean encoding cp949."""
    content = path.read_bytes()
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp949")


def _feature(described: Mapping[str, Any], geometry: Mapping[str, Any]) -> Feature:
    """Make a feature of the properties and id in `described`, and of the polygons in a GeoJSON `geometry`."""
    properties = {"id": described.get("id")} | dict(described.get("properties") or {})
    texts = {key: as_text(value) for key, value in properties.items() if isinstance(value, str | int | float)}
    return Feature(texts, _polygons(geometry))


def _polygons(geometry: Mapping[str, Any]) -> list[list[Floats]]:
    """Return the polygons of a GeoJSON geometry, each a list of (points, 2) rings. A line has none."""
    kind = geometry.get("type")
    if kind == "GeometryCollection":
        return [polygon for part in geometry["geometries"] for polygon in _polygons(part)]
    if kind not in ("Polygon", "MultiPolygon"):
        return []
    polygons = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
    return [[np.array(ring, float)[:, [0, 1]] for ring in polygon] for polygon in polygons if polygon]


def _decode_arcs(topology: Mapping[str, Any]) -> list[Floats]:
    """Return the points of a topology's arcs, each of shape (points, 2).

    If it has a transform, each arc is stored as whole-number steps from one point to the next.
    """
    arcs = [np.array([point[:2] for point in arc], float) for arc in topology["arcs"]]
    transform = topology.get("transform")
    if not transform:
        return arcs
    return [arc.cumsum(axis=0) * transform["scale"] + transform["translate"] for arc in arcs]


def _topology_features(geometry: Mapping[str, Any], arcs: list[Floats]) -> Iterator[Feature]:
    """Yield the areas in one object of a topology, with their rings joined from the topology's `arcs`."""
    kind = geometry.get("type")
    if kind == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _topology_features(part, arcs)
    elif kind in ("Polygon", "MultiPolygon"):
        polygons = [geometry["arcs"]] if kind == "Polygon" else geometry["arcs"]
        coordinates = [[_join_arcs(ring, arcs) for ring in polygon] for polygon in polygons]
        yield _feature(geometry, {"type": "MultiPolygon", "coordinates": coordinates})


def _join_arcs(indices: list[int], arcs: list[Floats]) -> Floats:
    """Join arcs into a ring of shape (points, 2). A negative index ``i`` means arc ``-i - 1``, reversed."""
    return np.vstack([arcs[index] if index >= 0 else arcs[~index][::-1] for index in indices])
