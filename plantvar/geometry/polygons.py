"""Polygons as users give them: checked, joined along shared edges, and turned into rings."""

import re
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError

#: Vertices are kept to a micrometre from the site's centre, which is far above the rounding of UTM
#: coordinates. So a site has the very same shape wherever it lies.
DECIMALS = 6
#: Edges this near each other, in metres, were meant to be one.
HAIRLINE = 5e-4
_LARGEST_COORDINATE = 1e8


def rings_of(region: shapely.Geometry) -> list[Floats]:
    """Closed rings with the region on their left, without its slivers.

    Either winding, any first vertex and any order of parts give the same rings.
    """
    parts = shapely.get_parts(region)
    parts = parts[shapely.area(parts) > HAIRLINE * shapely.length(parts) / 2]
    region = shapely.simplify(shapely.MultiPolygon(list(parts)).normalize(), 2 * 10.0**-DECIMALS)
    region = shapely.orient_polygons(shapely.remove_repeated_points(region).normalize())
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(region))]


def solid(region: shapely.Geometry) -> list[Floats]:
    """The same ground as the vertices of polygons without holes: it is cut through each hole."""
    found, waiting = [], list(shapely.get_parts(region if region.is_valid else mended(region)))[::-1]
    while waiting:
        part = waiting.pop()
        if part.geom_type != "Polygon" or part.area <= HAIRLINE * part.length / 2:
            continue
        outline, *holes = shapely.polygons(shapely.get_rings(part))
        boxes = shapely.bounds([hole for hole in holes if hole.area > HAIRLINE * hole.length / 2])
        if not len(boxes):
            found.append(shapely.get_coordinates(outline))
            continue
        cut = np.sort(boxes[:, 0] + boxes[:, 2])[len(boxes) // 2] / 2
        west, south, east, north = part.bounds
        halves = shapely.box([cut, west - 1], south - 1, [east + 1, cut], north + 1)
        waiting += list(shapely.get_parts(shapely.intersection(part, halves)))
    return found


def snapped(polygons: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """Each polygon with the vertices of others that lie on its edge, so that no sliver is left between."""
    polygons = list(polygons)
    for i, others in _touching(polygons).items():
        polygon, xy = polygons[i], shapely.get_coordinates([polygons[j] for j in others])
        low, high = np.reshape(polygon.bounds, (2, 2))
        xy = xy[((xy > low - 2 * HAIRLINE) & (xy < high + 2 * HAIRLINE)).all(axis=1)]
        edge = polygon.boundary
        shapely.prepare(edge)
        near = xy[shapely.dwithin(edge, shapely.points(xy), HAIRLINE)]
        if not np.isin(near @ [1, 1j], shapely.get_coordinates(polygon) @ [1, 1j]).all():
            polygons[i] = mended(shapely.snap(polygon, shapely.multipoints(near), HAIRLINE))
    return polygons


def _touching(polygons: list[shapely.Geometry]) -> dict[int, list[int]]:
    """For each polygon whose edge meets another's, those others; both in order."""
    if len(polygons) < 2:
        return {}
    edges = shapely.boundary(polygons)
    # The longer edge of each pair is the one that is indexed, so the work follows the shorter.
    size, (one, other) = (
        shapely.get_num_coordinates(edges),
        shapely.STRtree(edges).query(
            shapely.box(*(shapely.bounds(edges) + HAIRLINE * np.array([-1, -1, 1, 1])).T)
        ),
    )
    longer = (size[one] > size[other]) | ((size[one] == size[other]) & (one < other))
    one, other = one[longer], other[longer]
    shapely.prepare(edges)
    meet = shapely.dwithin(edges[one], edges[other], HAIRLINE)
    found: dict[int, list[int]] = {}
    for i, j in sorted(zip([*one[meet], *other[meet]], [*other[meet], *one[meet]], strict=True)):
        found.setdefault(i, []).append(j)
    return found


def mended(polygons: Any) -> Any:
    """A polygon, or each of several, made valid."""
    return shapely.make_valid(polygons, method="structure", keep_collapsed=False)


def as_vertices(name: str, polygon: ArrayLike) -> Floats:
    """The polygon that messages call `name`, as (vertex, 2) in metres."""
    try:
        vertices = np.array(polygon, dtype=float)
    except (TypeError, ValueError):
        vertices = np.empty(0)
    if vertices.ndim != 2 or vertices.shape[1] != 2 or not len(vertices):
        raise InputError(f"{name} must be a list of [x, y] vertices")
    for bad in np.flatnonzero(~(np.abs(vertices) <= _LARGEST_COORDINATE).all(axis=1))[:1]:
        raise InputError(f"{name}, vertex {bad + 1}: {_place(vertices[bad])} is not a position in metres")
    return vertices


def refuse_degrees(name: str, vertices: Floats, span: float) -> None:
    """Raise `InputError` if vertices that differ by no more than `span` could be longitudes and latitudes."""
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    reach = np.sort(np.abs(vertices).max(axis=0))
    if reach[0] <= 90 and reach[1] <= 360 and 0 < (high - low).max() <= span:
        raise InputError(
            f"{name} reaches only from {_place(low)} to {_place(high)}, which looks like degrees of "
            "longitude and latitude, or kilometres; give projected coordinates in metres, such as UTM"
        )


def checked_polygon(name: str, vertices: Floats, local: Floats) -> shapely.Geometry:
    """The valid polygon through `local`, which are its `vertices` measured from the site's centre."""
    if len(np.unique(vertices @ [1, 1j])) < 3:
        raise InputError(f"{name} needs at least 3 different vertices")
    refuse_degrees(name, vertices, span=0.5)
    polygon, centre = shapely.Polygon(local), vertices[0] - local[0]
    hull = polygon.convex_hull
    if hull.area <= HAIRLINE * hull.length / 2:
        raise InputError(f"{name} encloses no area: its vertices lie on one line")
    if polygon.is_valid:
        return polygon

    edges = shapely.linestrings(np.stack([local, np.roll(local, -1, axis=0)], axis=1))
    tree = shapely.STRtree(edges)
    advice = "list the vertices in order around the edge"
    for i, edge in enumerate(edges):
        for j in sorted(tree.query(edge, predicate="crosses"))[:1]:
            crossing = shapely.get_coordinates(edge.intersection(edges[j]))[0] + centre
            raise InputError(
                f"{name} crosses itself at {_place(crossing)}, where the edge from vertex {i + 1} to "
                f"{(i + 1) % len(edges) + 1} meets that from {j + 1} to {(j + 1) % len(edges) + 1}; {advice}"
            )
    # A ring that only touches itself, as at a spike or a keyhole, goes round all of its area once.
    valid = mended(polygon)
    if not valid.is_empty and abs(valid.area - polygon.area) <= 1e-9 * valid.area:
        return valid
    found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
    place = f" at {_place(np.array(found.groups(), dtype=float) + centre)}" if found else ""
    raise InputError(f"{name} crosses itself{place}; {advice}")


def _place(point: Floats) -> str:
    x, y = np.round(point, 4) + 0.0
    return f"({x:.10g}, {y:.10g})"
