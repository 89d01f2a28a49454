"""A layout and its site as GeoJSON."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.case import Case
from plantvar.case.turbine import Mixed
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.geometry.network import Network
from plantvar.io.gis.projection import DEGREES, transform
from plantvar.io.text import write_text

#: A line that is straight on the map bends in degrees; pieces of this many metres follow it to a millimetre.
_LONGEST_EDGE = 100.0
_MOST_PIECES = 20_000
#: Tells a GIS that these are metres of no known place, rather than degrees.
_LOCAL = 'LOCAL_CS["Local metres",LOCAL_DATUM["Unknown",0],UNIT["metre",1],AXIS["X",EAST],AXIS["Y",NORTH]]'


def write_geojson(
    case: Case, layout: Layout, path: str | PathLike[str], network: Network | None = None
) -> Path:
    """Write the turbines of `layout` as points and the site of `case` as polygons, to the file `path`.

    Positions are longitude and latitude if the case has a `crs`, and otherwise its own metres. The cables
    of `network` are written as lines. Returns the path.
    """
    return write_text(Path(path), as_geojson(case, layout, network))


def as_geojson(case: Case, layout: Layout, network: Network | None = None) -> str:
    """The text that `write_geojson` writes."""
    case = case.for_layout(layout)
    features = _site(case)
    fleet, xy = case.fleet.at(layout), np.column_stack([layout.x, layout.y])
    columns: dict[str, Any] = {
        "number": range(1, len(layout) + 1),
        "x": xy[:, 0].tolist(),
        "y": xy[:, 1].tolist(),
    }
    if case.has_names:
        columns["name"] = case.turbine_names(len(layout))
    if isinstance(case.turbine, Mixed):
        columns["type"] = [fleet.types[kind].name for kind in fleet.kind]
    for name in ("hub_height", "diameter"):
        if getattr(layout, name) is not None or (getattr(case.layout, name, None)):
            columns[name] = getattr(fleet, name).tolist()
    if case.fixed.any():
        columns["fixed"] = case.fixed.tolist()
    for point, *values in zip(_placed(xy, case.crs), *columns.values(), strict=True):
        features.append(_feature("turbine", "Point", point, **dict(zip(columns, values, strict=True))))
    if case.cables:
        places = _placed(np.array(case.cables.substations), case.crs)
        features += [_feature("substation", "Point", point) for point in places]
    features += _cables(network, case.crs) if network else []
    head: dict[str, Any] = {"type": "FeatureCollection", "name": case.name or "plantvar"}
    head |= (
        {"projection": case.crs} if case.crs else {"crs": {"type": "name", "properties": {"name": _LOCAL}}}
    )
    return json.dumps(head)[:-1] + ', "features": [\n' + ",\n".join(map(json.dumps, features)) + "\n]}\n"


def _site(case: Case) -> list[dict[str, Any]]:
    """Parcels and exclusions as the case gives them, each with its setback in metres for the lowest tip."""
    import shapely

    if (boundary := case.boundary) is None:
        return []
    parcels = boundary.parcels()
    if boundary.circle:  # around the circle, so that turbines on it lie inside
        angle = np.radians(np.arange(360))
        unit = np.column_stack([np.cos(angle), np.sin(angle)]) / np.cos(np.radians(0.5))
        parcels = [boundary.circle * unit + (boundary.centre or (0.0, 0.0))]
    edge = {"kind": "boundary", "setback": float(case.ground.edge_setback(case.lowest_tip))}
    shapes = [(shapely.Polygon(ring), edge) for ring in parcels]
    for one in boundary.entries():
        terms = {"kind": "exclusion", "name": one.name, "setback": one.setback(case.lowest_tip)}
        areas = (shapely.Polygon(ring) for ring in one.polygons if len(ring) > 2)
        shapes += [
            (shape, terms)
            for shape in (*shapely.points(one.points), *map(shapely.LineString, one.lines), *areas)
        ]
    return _features(shapes, case.crs)


def _cables(network: Network, crs: str | None) -> list[dict[str, Any]]:
    import shapely

    lines = [
        (shapely.LineString(link.path), {"kind": "cable", "turbines": int(link.load)})
        for link in network.links
    ]
    return _features(lines, crs, divided=False)


def _features(
    shapes: list[tuple[Any, dict[str, Any]]], crs: str | None, divided: bool = True
) -> list[dict[str, Any]]:
    """Shapely geometries in metres, each with its properties. Their edges are `divided` to follow the map."""
    import shapely

    placed = shapely.orient_polygons([shape for shape, _ in shapes])
    if crs and divided:
        placed = shapely.segmentize(placed, max(_LONGEST_EDGE, shapely.length(placed).sum() / _MOST_PIECES))
    placed = shapely.transform(placed, lambda xy: np.array(_placed(xy, crs)))
    return [
        {
            "type": "Feature",
            "properties": {name: value for name, value in properties.items() if value},
            "geometry": shapely.geometry.mapping(_cut_at_date_line(shape) if crs else shape),
        }
        for shape, (_, properties) in zip(placed, shapes, strict=True)
    ]


def _cut_at_date_line(shape: Any) -> Any:
    """A shape that lies across 180° would else span the globe (RFC 7946, section 3.1.9)."""
    import shapely

    if shape.bounds[2] - shape.bounds[0] <= 180:
        return shape
    whole = shapely.make_valid(
        shapely.transform(shape, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    )
    west, east = shapely.intersection(whole, shapely.box([0, 180], -90, [180, 360], 90))
    parts = shapely.get_parts([west, shapely.transform(east, lambda xy: xy - [360, 0])])
    parts = parts[(shapely.get_dimensions(parts) == shapely.get_dimensions(shape)) & ~shapely.is_empty(parts)]
    return (
        shapely.orient_polygons(shapely.multipolygons(parts))
        if shape.area
        else shapely.multilinestrings(parts)
    )


def _placed(xy: Floats, crs: str | None) -> list[list[float]]:
    points = transform(xy, crs, DEGREES).round(11) if crs else xy
    if not np.isfinite(points).all():
        raise InputError(f"crs: the case's positions lie outside {crs}, and have no longitude and latitude")
    return points.tolist()


def _feature(kind: str, geometry: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
    return {
        "type": "Feature",
        "properties": {"kind": kind} | properties,
        "geometry": {"type": geometry, "coordinates": coordinates},
    }
