"""Moving the edge of a region in or out by a distance, never by less."""

import numpy as np
import shapely

from plantvar.compiled.arrays import Floats

#: The sides of a quarter circle. Drawn around it, they stray by 0.12 % of its radius.
_SIDES = 16


def offset(region: shapely.Geometry, distance: float) -> shapely.Geometry:
    """Grown by `distance`, or shrunk if that is negative."""
    if distance == 0 or region.is_empty:
        return region
    # A buffer rounds a corner by chords, which cut into the circle, so tangents are laid over them.
    moved = region.buffer(distance, quad_segs=_SIDES)
    oriented = shapely.orient_polygons(shapely.remove_repeated_points(region), exterior_cw=distance < 0)
    rings = shapely.get_rings(shapely.get_parts(oriented))
    fans = shapely.union_all(
        [fan for ring in rings for fan in _fans(shapely.get_coordinates(ring), abs(distance))]
    )
    return moved.union(fans) if distance > 0 else moved.difference(fans)


def _fans(ring: Floats, radius: float) -> list[shapely.Polygon]:
    """On the right of each left turn of a closed ring: a polygon around the sector between two edges."""
    dx, dy = np.diff(ring, axis=0).T
    after = np.arctan2(-dx, dy)
    before = np.roll(after, 1)
    turn = (after - before + np.pi) % (2 * np.pi) - np.pi
    fans = []
    for i in np.flatnonzero((turn > 0) & (radius * (1 - np.cos(turn)) > 1e-4)):
        sides = int(np.ceil(turn[i] / (np.pi / 2) * _SIDES))
        angle = before[i] + turn[i] * np.concatenate([[0], np.arange(0.5, sides), [sides]]) / sides
        reach = np.concatenate([[radius], np.full(sides, radius / np.cos(turn[i] / sides / 2)), [radius]])
        arc = ring[i] + reach[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        fans.append(shapely.Polygon([ring[i], *arc]))
    return fans
