"""GeoJSON, in longitude and latitude unless it names another system or its numbers are metres."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.account import assumed
from plantvar.case.faults import suggest
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.gis.features import Layer, Shape
from plantvar.io.gis.limits import FEATURES, VERTICES
from plantvar.io.gis.projection import DEGREES
from plantvar.io.text import MOST_NODES, read_text
from plantvar.io.tree import Node

MOST_BYTES = 50_000_000
MOST_DEPTH = 50
#: A site that is wider than this is in metres, whatever the range of its numbers.
_MOST_DEGREES = 20.0

_TYPES = {
    name.lower(): name
    for kind in ("Point", "LineString", "Polygon")
    for name in (kind, f"Multi{kind}", "Feature", "FeatureCollection", "GeometryCollection")
}


def read_layer(path: Path) -> Layer:
    """The whole file, as one layer."""
    file, empty = Node(path, _load(path)), list[dict[str, Any]]()
    found = list(shapes(file, {}, empty))
    return Layer(path, path.stem, _stated(file) or system_of(path, found), found, empty=empty)


def _stated(file: Node) -> str | None:
    """By the specification of 2008, which GIS programs still write for projected data."""
    if "crs" not in file:
        return None
    crs = file["crs"].inside("properties")
    if isinstance(crs.value, dict):
        name = crs.get("name") or crs.get("code") or crs.get("wkid")
        if name is None:
            raise crs.fault("must name a coordinate system, such as EPSG:32631; links are not followed")
        return str(name)
    return str(crs.value)


def system_of(path: Path, found: list[Shape]) -> str | None:
    """For a file that states none: longitude and latitude, if its coordinates could be those."""
    if not found:
        return None
    x, y = np.vstack([ring for shape in found for ring in shape.rings]).T
    span = max(np.ptp((x - x[0] + 180) % 360), np.ptp(y))
    # A country's layer is wide too, but no drawing in metres has features that are all so small.
    size = max(np.ptp(shape.rings[0], axis=0).max() for shape in found) if span > _MOST_DEGREES else 0.0
    if np.abs(x).max() > 360 or np.abs(y).max() > 90 or (span > _MOST_DEGREES and not 0 < size <= 5):
        return None
    assumed(path, "states no coordinate system, and its numbers are taken as WGS 84 longitude and latitude")
    return DEGREES


def _load(path: Path) -> Any:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for name, value in pairs:
            if data.setdefault(name, value) is not value:
                raise InputError(f"{path}: duplicate key {name!r}")
        return data

    text = read_text(path, MOST_BYTES)
    if text.count("[") + text.count("{") > MOST_NODES:
        raise InputError(
            f"{path}: is over the limit of {MOST_NODES:,} lists and objects; clip it to the site"
        )
    FEATURES.spend(path, text.count('"Feature"'))
    VERTICES.spend(path, text.count("[") - text.count("[["))
    try:
        return json.loads(text, object_pairs_hook=once, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: nesting is deeper than the limit of {MOST_DEPTH} levels") from None


def shapes(node: Node, properties: dict[str, Any], empty: list[dict[str, Any]]) -> Iterator[Shape]:
    """Each point, line and polygon of a GeoJSON object. `empty` gets the properties of shapeless features."""
    if len(node.key) > MOST_DEPTH:
        raise InputError(f"{node.path}: nesting is deeper than the limit of {MOST_DEPTH} levels")
    kind = _type(node)
    if kind in ("FeatureCollection", "GeometryCollection"):
        for entry in node["features" if kind == "FeatureCollection" else "geometries"].entries():
            yield from shapes(entry, properties, empty)
    elif kind == "Feature":
        own = node.get("properties")
        own = (own if isinstance(own, dict) else {}).copy()
        own |= {"id": node.get("id")} if "id" in node and "id" not in own else {}
        found = list(shapes(node["geometry"], own, empty)) if "geometry" in node else []
        empty += [] if found else [own]
        yield from found
    else:
        coordinates, single = node["coordinates"], kind.removeprefix("Multi")
        for part in [coordinates] if kind == single else coordinates.entries():
            if part.value == []:
                continue
            if single == "Polygon":
                rings = [_positions(ring, ring.array(None, None), 3) for ring in part.entries()]
            else:
                rings = [
                    _positions(
                        part, part.array(None)[None] if single == "Point" else part.array(None, None), 1
                    )
                ]
            yield Shape("Point" if len(rings[0]) == 1 else single, rings, properties)


def _type(node: Node) -> str:
    if "type" not in node and not node.key:
        raise node.fault("is not GeoJSON: it has no `type`")
    name = str(node["type"].value)[:40]
    if name.strip().lower() not in _TYPES:
        raise node["type"].fault(f"{name!r} is not a GeoJSON type{suggest(name, _TYPES.values())}")
    return _TYPES[name.strip().lower()]


def _positions(node: Node, points: Floats, fewest: int) -> Floats:
    if len(points) < fewest:
        raise node.fault("a ring needs three points or more, each [x, y]")
    if points.shape[1] < 2 or np.abs(points[:, :2]).max() > 1e12:
        raise node.fault("a position is [x, y], in degrees or metres")
    return points[:, :2]
