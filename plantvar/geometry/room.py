"""Upper bounds on the number of turbines that a site can hold."""

import math
from typing import TYPE_CHECKING

import numpy as np

from plantvar.compiled.arrays import Bools, Floats
from plantvar.design import FEASIBLE_WITHIN
from plantvar.errors import InputError
from plantvar.geometry.site import Site

if TYPE_CHECKING:
    import shapely

_HEXAGON = math.sqrt(3) / 2  # the area that each point of the densest packing takes, at unit distance
_QUARTER_CHORDS = 16


def check_room(site: Site, gap: Floats, fixed: Bools, fixed_xy: Floats) -> None:
    """Refuse a site that provably cannot hold turbines that each need their `gap` from all others.

    One that passes may still be too small.
    """
    gap, fixed = np.asarray(gap, dtype=float), np.asarray(fixed, dtype=bool)
    if np.pi * len(gap) * gap.max() ** 2 < site.area:  # the turbines cannot block all of the site
        return
    free = gap[~fixed]
    sizes = np.unique(free[free > 2 * FEASIBLE_WITHIN])
    for size in sizes[:: max(1, len(sizes) // 8)]:
        count = int((free >= size).sum())
        most = most_turbines(site, size, np.reshape(fixed_xy, (-1, 2)), np.maximum(gap[fixed], size))
        if count > most:
            beside = f" beside the {fixed.sum()} fixed" if fixed.any() else ""
            raise InputError(
                f"the site is too small for {count} turbine{'s' * (count > 1)} {size:.6g} m apart{beside}: "
                f"its {site.area / 1e6:.3g} km² can hold at most {most}. "
                "Enlarge the boundary, or lower the spacing or the number of turbines"
            )


def most_turbines(site: Site, gap: float, taken_xy: Floats, taken_gap: Floats) -> int:
    """No feasible layout has more turbines than this `gap` apart and `taken_gap` away from `taken_xy`."""
    gap -= FEASIBLE_WITHIN
    if site.convex and not len(taken_xy):
        return _in_convex(site.area, site.perimeter, _width(site), gap)

    import shapely

    region = _covering_polygon(site).buffer(FEASIBLE_WITHIN, join_style="mitre")
    # These polygons lie inside the discs that they stand for, so the room is never underrated.
    taken = shapely.buffer(
        shapely.points(taken_xy - site.centre), taken_gap - FEASIBLE_WITHIN, quad_segs=_QUARTER_CHORDS
    )
    pieces = shapely.get_parts(region.difference(shapely.union_all(taken)))
    # Each point's Voronoi cell has a hexagon's area within gap / √3 of the point (Fejes Tóth).
    reach = 1.02 * gap / math.sqrt(3)  # allows for the chords and shortcuts that shapely draws buffers with

    def in_any(piece: shapely.Geometry) -> int:
        hull = piece.convex_hull
        by_hull = _in_convex(hull.area, hull.length, 2 * shapely.minimum_bounding_radius(hull), gap)
        return min(by_hull, int(piece.buffer(reach, quad_segs=_QUARTER_CHORDS).area / (_HEXAGON * gap**2)))

    pieces = pieces[~shapely.is_empty(pieces)]
    return min(sum(map(in_any, pieces)), in_any(shapely.multipolygons(pieces))) if len(pieces) else 0


def _in_convex(area: float, perimeter: float, width: float, gap: float) -> int:
    """Oler's inequality, for a convex region grown by the tolerance of feasibility."""
    if width + 2 * FEASIBLE_WITHIN < gap:
        return 1
    perimeter += 2 * math.pi * FEASIBLE_WITHIN
    return int((area + perimeter * FEASIBLE_WITHIN) / (_HEXAGON * gap**2) + perimeter / (2 * gap) + 1)


def _width(site: Site) -> float:
    """At least the greatest distance between two points of the site."""
    west, south, east, north = site.bounds
    return 2 * site.shape.radius or math.hypot(east - west, north - south)


def _covering_polygon(site: Site) -> "shapely.Geometry":
    """The site, measured from its centre; for a circle, a polygon around it."""
    import shapely

    if not site.outline:
        outer = site.shape.radius / math.cos(math.pi / (16 * _QUARTER_CHORDS))
        return shapely.Point(0, 0).buffer(outer, quad_segs=4 * _QUARTER_CHORDS)
    rings = [shapely.LinearRing(ring) for ring in site.outline]
    shells = np.flatnonzero(shapely.is_ccw(rings))  # each is followed by its holes
    return shapely.multipolygons(
        shapely.polygons(rings, indices=np.searchsorted(shells, range(len(rings)), "right") - 1)
    )
