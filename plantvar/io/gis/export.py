"""A layout and its site as GeoJSON."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.case import Case
from plantvar.case.boundary import Boundary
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
    of `network` are written as lines.
    """
    return write_text(Path(path), as_geojson(case, layout, network))


def as_geojson(case: Case, layout: Layout, network: Network | None = None) -> str:
    if len(layout) != case.turbine_count:
        raise InputError(f"the layout has {len(layout)} turbines, but the case has {case.turbine_count}")
    features = _site(case.boundary, case.crs) if case.boundary else []
    fleet, xy = case.fleet.at(layout), np.column_stack([layout.x, layout.y])
    columns: dict[str, Any] = {
        "number": range(1, len(layout) + 1),
        "x": xy[:, 0].tolist(),
        "y": xy[:, 1].tolist(),
    }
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


def _site(boundary: Boundary, crs: str | None) -> list[dict[str, Any]]:
    import shapely

    parcels = boundary.parcels()
    if boundary.circle:  # around the circle, so that turbines on it lie inside
        angle = np.radians(np.arange(360))
        unit = np.column_stack([np.cos(angle), np.sin(angle)]) / np.cos(np.radians(0.5))
        parcels = [boundary.circle * unit + (boundary.centre or (0.0, 0.0))]
    kinds = ["boundary"] * len(parcels) + ["exclusion"] * len(boundary.exclusions)
    polygons = shapely.orient_polygons([shapely.Polygon(ring) for ring in (*parcels, *boundary.exclusions)])
    if crs:
        polygons = shapely.segmentize(
            polygons, max(_LONGEST_EDGE, shapely.length(polygons).sum() / _MOST_PIECES)
        )
    points = iter(_placed(shapely.get_coordinates(polygons), crs))
    setback = {"setback": boundary.setback} if boundary.setback else {}
    return [
        _feature(kind, "Polygon", [[next(points) for _ in range(count)]], **setback)
        for kind, count in zip(kinds, shapely.get_num_coordinates(polygons), strict=True)
    ]


def _cables(network: Network, crs: str | None) -> list[dict[str, Any]]:
    points = iter(_placed(np.vstack([link.path for link in network.links]), crs))
    return [
        _feature("cable", "LineString", [next(points) for _ in link.path], turbines=int(link.load))
        for link in network.links
    ]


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
