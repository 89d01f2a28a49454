"""Boundaries from GeoJSON, in projected coordinates. Holes and marked features are exclusion zones."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from plantvar.case.boundary import MOST_VERTICES
from plantvar.case.faults import suggest
from plantvar.errors import InputError
from plantvar.io.text import notice, read_text
from plantvar.io.tree import Node

MOST_BYTES = 50_000_000
MOST_DEPTH = 50

Ring = list[list[float]]
#: What marks a polygon as an exclusion zone: `exclusion`, `No-go area 2`.
EXCLUSION = re.compile(
    r"(exclusions?|excluded?|no[ _-]?go|keep[ _-]?out)([ _-]?(zone|area)s?)?([ _-]?\d+|[ _-][a-z])?",
    re.IGNORECASE,
)
_TYPES = {
    name.lower(): name
    for kind in ("Point", "LineString", "Polygon")
    for name in (kind, f"Multi{kind}", "Feature", "FeatureCollection", "GeometryCollection")
}
_GEOGRAPHIC = re.compile(r"CRS:?84|EPSG:+(4326|4258|4269)$", re.IGNORECASE)


def read_boundary(path: Path) -> dict[str, Any]:
    parcels, marked = _read(path)
    if not parcels:
        raise InputError(f"{path}: has no polygon that is not marked as an exclusion")
    if len(parcels) > 1 and _holes_are_shared(parcels):
        return {"polygons": _solid(parcels), "exclusions": _solid(marked)}
    holes = [hole for rings in parcels for hole in rings[1:]]
    return {"polygons": [rings[0] for rings in parcels], "exclusions": holes + _solid(marked)}


def read_zones(path: Path) -> list[Ring]:
    """Every polygon in the file as an exclusion zone."""
    unmarked, marked = _read(path)
    return _solid(unmarked + marked)


def _read(path: Path) -> tuple[list[list[Ring]], list[list[Ring]]]:
    """The polygons that are not marked as exclusions, and those that are."""
    file = Node(path, _load(path))
    crs = str(file["crs"]["properties"].get("name")) if "crs" in file and "properties" in file["crs"] else ""
    if re.search(r"EPSG:+(3857|900913)$", crs):
        raise file.fault("Web Mercator stretches distances; reproject to a local system such as UTM")
    unmarked: list[list[Ring]] = []
    marked: list[list[Ring]] = []
    skipped: Counter[str] = Counter()
    for shape, excluded in _shapes(file, False):
        polygons = _polygons(shape)
        (marked if excluded else unmarked).extend(polygons)
        if not polygons:
            skipped[_type(shape)] += 1
    if not unmarked + marked:
        raise file.fault("has no polygon")
    if (vertices := sum(len(ring) for rings in unmarked + marked for ring in rings)) > MOST_VERTICES:
        raise file.fault(
            f"{vertices:,} vertices are over the limit of {MOST_VERTICES:,}; simplify the outline"
        )
    if _GEOGRAPHIC.search(crs) and all(abs(x) <= 360 for x, _ in (unmarked + marked)[0][0]):
        raise file.fault(f"its coordinates are degrees ({crs}); reproject to metres, in a system such as UTM")
    if skipped:
        notice(
            path,
            "not used, since they enclose nothing: "
            + ", ".join(f"{n} {kind}" for kind, n in skipped.items()),
        )
    return unmarked, marked


def _solid(polygons: list[list[Ring]]) -> list[Ring]:
    """The same ground as polygons without holes: one that has any is cut into triangles."""
    import shapely

    pieces = [rings[0] for rings in polygons if len(rings) == 1]
    for outline, *holes in (rings for rings in polygons if len(rings) > 1):
        triangles = shapely.constrained_delaunay_triangles(
            shapely.make_valid(shapely.Polygon(outline, holes))
        )
        pieces += [shapely.get_coordinates(one)[:3].tolist() for one in shapely.get_parts(triangles)]
    return pieces


def _holes_are_shared(parcels: list[list[Ring]]) -> bool:
    """Whether a parcel lies in another's hole, where an exclusion zone would take it away too."""
    import shapely

    tree = shapely.STRtree([shapely.make_valid(shapely.Polygon(rings[0])) for rings in parcels])
    return any(
        other != index and not tree.geometries[other].contains(tree.geometries[index])
        for index, rings in enumerate(parcels)
        for hole in rings[1:]
        for other in tree.query(shapely.make_valid(shapely.Polygon(hole)), predicate="intersects")
    )


def _load(path: Path) -> Any:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for name, value in pairs:
            if data.setdefault(name, value) is not value:
                raise InputError(f"{path}: duplicate key {name!r}")
        return data

    text = read_text(path, MOST_BYTES)
    try:
        return json.loads(text, object_pairs_hook=once, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: nesting is deeper than the limit of {MOST_DEPTH} levels") from None


def _shapes(node: Node, excluded: bool) -> Iterator[tuple[Node, bool]]:
    if len(node.key) > MOST_DEPTH:
        raise InputError(f"{node.path}: nesting is deeper than the limit of {MOST_DEPTH} levels")
    kind = _type(node)
    if kind in ("FeatureCollection", "GeometryCollection"):
        for entry in node["features" if kind == "FeatureCollection" else "geometries"].entries():
            yield from _shapes(entry, excluded)
    elif kind == "Feature" and "geometry" in node:
        yield from _shapes(node["geometry"], _is_exclusion(node.get("properties")))
    else:
        yield node, excluded


def _type(node: Node) -> str:
    if "type" not in node and not node.key:
        raise node.fault("is not GeoJSON: it has no `type`")
    name = str(node["type"].value)[:40]
    if name.strip().lower() not in _TYPES:
        raise node["type"].fault(f"{name!r} is not a GeoJSON type{suggest(name, _TYPES.values())}")
    return _TYPES[name.strip().lower()]


def _is_exclusion(properties: Any) -> bool:
    """`"exclusion": true`, or any property whose value is `exclusion`."""
    return isinstance(properties, dict) and any(
        (EXCLUSION.fullmatch(name) and str(value).lower() in ("true", "yes", "1.0", "1"))
        or (isinstance(value, str) and EXCLUSION.fullmatch(value.strip()))
        for name, value in properties.items()
    )


def _polygons(shape: Node) -> list[list[Ring]]:
    """Each polygon's outline, then its holes. CAD programs export an outline as a closed line."""
    kind = _type(shape)
    if kind in ("Polygon", "MultiPolygon"):
        polygons = [shape["coordinates"]] if kind == "Polygon" else shape["coordinates"].entries()
        return [[_ring(ring) for ring in polygon.entries()] for polygon in polygons if polygon.value]
    if kind in ("LineString", "MultiLineString"):
        lines = [shape["coordinates"]] if kind == "LineString" else shape["coordinates"].entries()
        points = [line.array(None, None) for line in lines]
        if all(len(line) > 3 and (line[0] == line[-1]).all() for line in points):
            return [[_ring(line)] for line in lines]
    return []


def _ring(node: Node) -> Ring:
    points = node.array(None, None)
    if points.shape[1] < 2 or len(points) < 3:
        raise node.fault("a ring needs three points or more, each [x, y]")
    return points[:, :2].tolist()
