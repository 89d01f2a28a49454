"""Polygons as users give them, checked and merged into the rings of one region."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike

from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError, InputWarning
from plantvar.geometry.setback import offset

#: Vertices are kept to a micrometre from the site's centre, which is far above the rounding of UTM
#: coordinates. So a site has the very same shape wherever it lies.
_DECIMALS = 6
#: Edges this near each other, in metres, were meant to be one.
_HAIRLINE = 5e-4
#: How far the chords that stand for a circle with exclusion zones may lie inside it, in metres.
_SAG = 2e-4
_MOST_CHORDS = 100_000
_LARGEST_COORDINATE = 1e8


def merge(
    parcels: Sequence[ArrayLike], exclusions: Sequence[ArrayLike], setback: float = 0.0
) -> tuple[Floats, list[Floats]]:
    """The middle of the parcels' bounds, and closed rings measured from it with the site on their left."""
    if len(parcels) == 0:
        raise InputError("the boundary has no polygons")
    given = {f"polygon {i}": _vertices(f"polygon {i}", parcel) for i, parcel in enumerate(parcels, 1)}
    everything = np.vstack(list(given.values()))
    _refuse_degrees("the boundary", everything, span=20.0)
    corner = everything.min(axis=0)
    half = np.round(everything.max(axis=0) - corner, _DECIMALS) / 2
    land = [_polygon(name, vertices, corner, half) for name, vertices in given.items()]
    return corner + half, _cut(land, exclusions, corner, half, (setback, setback))


def cut_circle(
    radius: float, centre: Floats, exclusions: Sequence[ArrayLike], setback: float = 0.0
) -> list[Floats]:
    """The rings, measured from the centre, of a circle less its exclusion zones."""
    chords = int(np.clip(np.pi * np.sqrt(radius / (2 * _SAG)), 64, _MOST_CHORDS))
    disc = shapely.Point(0, 0).buffer(radius - setback, quad_segs=chords // 4 + 1)
    return _cut([disc], exclusions, centre, np.zeros(2), (0.0, setback))


def _cut(
    land: list[shapely.Geometry],
    exclusions: Sequence[ArrayLike],
    corner: Floats,
    half: Floats,
    setbacks: tuple[float, float],
) -> list[Floats]:
    """The land less the zones, with a setback from the edge of each of the two."""
    zones = []
    parcels = shapely.STRtree(land)
    for i, exclusion in enumerate(exclusions, 1):
        name = f"exclusion {i}"
        vertices = _vertices(name, exclusion)
        zones.append(_polygon(name, vertices, corner, half))
        if not len(parcels.query(zones[-1], predicate="dwithin", distance=setbacks[1])):
            _refuse_degrees(name, vertices, span=20.0)
            warnings.warn(f"{name} lies outside the boundary, and has no effect", InputWarning, stacklevel=2)
    snapped = _snap(land + zones)
    inside, outside = shapely.union_all(snapped[: len(land)]), shapely.union_all(snapped[len(land) :])
    region = offset(inside, -setbacks[0]).difference(offset(outside, setbacks[1]))
    region = shapely.simplify(region, 2 * 10.0**-_DECIMALS) if zones or len(land) > 1 else region
    parts = [part for part in shapely.get_parts(region) if part.area > _HAIRLINE * part.length / 2]
    if not parts and setbacks[1]:
        raise InputError(f"a setback of {setbacks[1]:g} m leaves nothing of the site")
    if not parts:
        raise InputError(
            "the exclusion zones cover the whole site" if zones else "the boundary encloses no area"
        )
    # Either winding, any first vertex and any order of parcels give the same rings.
    region = shapely.simplify(shapely.MultiPolygon(parts).normalize(), 2 * 10.0**-_DECIMALS)
    region = shapely.orient_polygons(shapely.remove_repeated_points(region).normalize())
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(region))]


def _snap(polygons: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """Give each polygon the vertices of others that lie on its edge, so that no sliver is left between."""
    polygons = list(polygons)
    tree = shapely.STRtree(polygons)
    for i, polygon in enumerate(polygons):
        others = [polygons[j] for j in sorted(tree.query(polygon.envelope.buffer(_HAIRLINE))) if j != i]
        points = shapely.points(shapely.get_coordinates(others)) if others else np.empty(0, dtype=object)
        edge = polygon.boundary
        shapely.prepare(edge)
        near = points[shapely.dwithin(edge, points, _HAIRLINE)]
        if len(near):
            polygons[i] = _mend(shapely.snap(polygon, shapely.multipoints(near), _HAIRLINE))
    return polygons


def _mend(polygon: shapely.Geometry) -> shapely.Geometry:
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def _vertices(name: str, polygon: ArrayLike) -> Floats:
    try:
        vertices = np.array(polygon, dtype=float)
    except (TypeError, ValueError):
        vertices = np.empty(0)
    if vertices.ndim != 2 or vertices.shape[1] != 2:
        raise InputError(f"{name} must be a list of [x, y] vertices")
    for bad in np.flatnonzero(~(np.abs(vertices) <= _LARGEST_COORDINATE).all(axis=1))[:1]:
        raise InputError(f"{name}, vertex {bad + 1}: {_place(vertices[bad])} is not a position in metres")
    if len(np.unique(vertices, axis=0)) < 3:
        raise InputError(f"{name} needs at least 3 different vertices")
    return vertices


def _refuse_degrees(name: str, vertices: Floats, span: float) -> None:
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    reach = np.sort(np.abs(vertices).max(axis=0))
    if reach[0] <= 90 and reach[1] <= 360 and (high - low).max() <= span:
        raise InputError(
            f"{name} reaches only from {_place(low)} to {_place(high)}, which looks like degrees of "
            "longitude and latitude, or kilometres; give projected coordinates in metres, such as UTM"
        )


def _polygon(name: str, vertices: Floats, corner: Floats, half: Floats) -> shapely.Geometry:
    _refuse_degrees(name, vertices, span=0.5)
    local = np.round(vertices - corner, _DECIMALS) - half
    polygon = shapely.Polygon(local)
    if polygon.convex_hull.area <= _HAIRLINE * polygon.convex_hull.length / 2:
        raise InputError(f"{name} encloses no area: its vertices lie on one line")
    if polygon.is_valid:
        return polygon

    edges = shapely.linestrings(np.stack([local, np.roll(local, -1, axis=0)], axis=1))
    tree = shapely.STRtree(edges)
    advice = "list the vertices in order around the edge"
    for i, edge in enumerate(edges):
        for j in sorted(tree.query(edge, predicate="crosses"))[:1]:
            crossing = shapely.get_coordinates(edge.intersection(edges[j]))[0] + half + corner
            raise InputError(
                f"{name} crosses itself at {_place(crossing)}, where the edge from vertex {i + 1} to "
                f"{(i + 1) % len(edges) + 1} meets that from {j + 1} to {(j + 1) % len(edges) + 1}; {advice}"
            )
    # A ring that only touches itself, as at a spike or a keyhole, goes round all of its area once.
    mended = _mend(polygon)
    if not mended.is_empty and abs(mended.area - polygon.area) <= 1e-9 * mended.area:
        return mended
    found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
    place = f" at {_place(np.array(found.groups(), dtype=float) + half + corner)}" if found else ""
    raise InputError(f"{name} crosses itself{place}; {advice}")


def _place(point: Floats) -> str:
    x, y = np.round(point, 4) + 0.0
    return f"({x:.10g}, {y:.10g})"
