"""The ground within a distance of points, lines and polygons: never less, and a few centimetres more.

GEOS's own buffer serves neither end: its chords cut into each arc, and it first straightens bends that are
shallower than 1 % of the distance.
"""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from plantvar.compiled.arrays import Floats, Ints

#: How far the corners of the polygon that is drawn around an arc may stand off it, in metres.
_SLACK = 0.04
#: The sides that all the arcs of a site may have together, unless that leaves a circle fewer than the least.
_ALL_SIDES, _LEAST_SIDES = 250_000, 64
#: The pieces of a band overlap by this many metres, so that rounding opens no crack between them.
_OVERLAP = 1e-3


def sides_for(distance: float, features: int = 1) -> int:
    """The sides of a whole circle whose radius is `distance` metres, on a site with this many features."""
    wanted = np.pi / np.arccos(distance / (distance + _SLACK))
    return 4 * int(np.ceil(np.clip(wanted, 8, max(_ALL_SIDES / max(features, 1), _LEAST_SIDES)) / 4))


def surround(features: ArrayLike, distance: float, sides: int) -> shapely.Geometry:
    """The valid polygons among `features`, and all within `distance` metres of any feature.

    Arcs are drawn by tangents, of which a whole circle has `sides`.
    """
    parts = shapely.get_parts(features)
    parts = shapely.remove_repeated_points(parts[~shapely.is_empty(parts)])
    is_area = shapely.get_dimensions(parts) == 2
    areas = shapely.union_all(parts[is_area])
    if distance == 0:
        return areas
    is_line = ~is_area & (shapely.length(parts) > 0)
    angle = 2 * np.pi * (np.arange(sides) + 0.5) / sides
    disc = distance / np.cos(np.pi / sides) * np.column_stack([np.cos(angle), np.sin(angle)])
    centres = shapely.get_coordinates(parts[~is_area & ~is_line])
    # A line is a ring that goes there and back.
    rings = [np.vstack([xy, xy[-2::-1]]) for xy in map(shapely.get_coordinates, parts[is_line])]
    band = _band([*rings, *_rings(areas, clockwise=False)], distance, sides)
    return shapely.union_all([*shapely.get_parts(areas), *shapely.polygons(centres[:, None] + disc), *band])


def shrunk(region: shapely.Geometry, distance: float) -> shapely.Geometry:
    """The part of `region` that is at least `distance` metres from its edge."""
    if distance == 0:
        return region
    band = _band(_rings(region, clockwise=True), distance, sides_for(distance))
    return region.difference(shapely.union_all(band))


def _rings(region: shapely.Geometry, *, clockwise: bool) -> list[Floats]:
    oriented = shapely.orient_polygons(shapely.remove_repeated_points(region), exterior_cw=clockwise)
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(oriented))]


def _band(rings: list[Floats], width: float, sides: int) -> list[shapely.Polygon]:
    """The ground to the right of closed rings: a strip for each edge, with a fan at a left turn."""
    if not rings:
        return []
    start = np.vstack([ring[:-1] for ring in rings]) @ [1, 1j]
    end = np.vstack([ring[1:] for ring in rings]) @ [1, 1j]
    along = (end - start) / np.abs(end - start)
    right, overlap = -1j * along, min(_OVERLAP, width / 100)
    lengths = np.array([len(ring) - 1 for ring in rings])
    following = np.arange(1, len(start) + 1)
    following[lengths.cumsum() - 1] -= lengths
    turn = np.angle(along[following] / along)
    turn[turn < 1e-9 - np.pi] = np.pi  # about
    turn[turn * width < overlap / 2] = 0.0
    # Each arc has the tangents of the coarsest one too, so a finer site holds all of a coarser one.
    least, wanted = (np.ceil(turn * n / (2 * np.pi) - 1e-9) for n in (_LEAST_SIDES, sides))
    count = (least * np.ceil(wanted / np.maximum(least, 1))).astype(int)
    edge = np.repeat(np.arange(len(start)), count)
    step = turn[edge] / count[edge]
    fans = end[edge] + width / np.cos(step / 2) * right[edge] * np.exp(
        1j * (turn[edge] - (_counted(count) + 0.5) * step)
    )
    behind = start - overlap * along
    strips = [
        behind + width * right,
        behind - overlap * right,
        end - overlap * right,
        end + width * right * np.exp(1j * turn),
    ]
    corners, piece = np.concatenate([*strips, fans]), np.concatenate([*[np.arange(len(start))] * 4, edge])
    order = np.argsort(piece, kind="stable")
    outlines = shapely.linearrings(corners.real[order], corners.imag[order], indices=piece[order])
    return list(shapely.polygons(outlines))


def _counted(counts: Ints) -> Ints:
    """0, 1, 2, 0, 1 for counts of 3 and 2."""
    return np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
