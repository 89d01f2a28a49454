"""The exclusions that cables go round."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from plantvar.compiled.arrays import Floats
from plantvar.geometry.exclusion import Exclusion
from plantvar.geometry.site import Site

#: Zones within twice this of each other, in metres, are one to a cable.
_GAP = 0.0005
#: Half the width, in metres, of a point or a line that cables may not cross.
_HALF_WIDTH = 1.0
#: The most places whose way to a substation is looked at.
_MOST_PLACES = 200


class Obstacles(NamedTuple):
    """Shapely polygons without holes, in map coordinates, of which no two touch."""

    zones: list[Any]
    names: list[str]  #: of an exclusion in each zone
    #: The exclusions that cables cannot go round, each with what it surrounds.
    crossed: list[tuple[str, str]]

    def worst_detour(self, places: Floats, substations: Floats) -> tuple[str, float, float]:
        """Of the ways from places to substations, each (point, 2), the one that a zone lengthens most.

        Returns that zone's name, the straight distance and the least way round, in metres.
        """
        import shapely

        tree, worst = shapely.STRtree(self.zones), ("", 1.0, 0.0)
        for place in places[:: len(places) // _MOST_PLACES + 1]:
            ways = []
            for end in substations[np.argsort(np.hypot(*(substations - place).T))[:3]]:
                straight = max(float(np.hypot(*(end - place))), 1e-3)
                hit = tree.query(shapely.LineString([place, end]), "crosses")
                around = [(_way_round(self.zones[i], place, end), self.names[i]) for i in hit]
                ways.append((*max([(straight, ""), *around]), straight))
            length, name, straight = min(ways)
            worst = max(worst, (name, straight, length), key=lambda one: one[2] - one[1])
        return worst


def _way_round(zone: Any, start: Floats, end: Floats) -> float:
    """By the farthest corner on the nearer side."""
    corners = (np.array(zone.exterior.coords) - start) @ [1, 1j]
    straight = (end - start) @ [1, 1j]
    length, side = np.abs(corners) + np.abs(corners - straight), (corners / straight).imag
    return float(min(length[side.argmax()], length[side.argmin()]))


def obstacles(
    exclusions: Sequence[Exclusion], site: Site | None, substations: ArrayLike, fixed_xy: Floats
) -> Obstacles:
    """The features, without their setbacks, that cables may not cross; merged where they touch.

    One that surrounds a part of `site`, a substation or a fixed turbine, each (point, 2), is no obstacle.
    """
    barring = [
        one for one in exclusions if one.cables_cross is False or (one.polygons and not one.cables_cross)
    ]
    if not (site and barring):
        return Obstacles([], [], [])
    import shapely

    named = [(one.name, shape) for one in barring for shape in _shapes(one)]
    given = [shape for _, shape in named]
    # GEOS takes far longer over one buffer of many parts than over a buffer of each.
    grown = shapely.buffer(
        shapely.get_parts(shapely.union_all(given)), _GAP, join_style="mitre", mitre_limit=1e4
    )
    merged = shapely.buffer(
        shapely.get_parts(shapely.union_all(grown)), -_GAP, join_style="mitre", mitre_limit=1e4
    )
    filled = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(merged)))
    zones = shapely.get_parts(
        shapely.multipolygons(
            shapely.simplify(shapely.get_parts(shapely.union_all(filled)), 1e-4)
        ).normalize()
    )
    zones = zones[~shapely.is_empty(zones)]
    first = dict(shapely.STRtree(given).query(zones, "intersects").T[::-1].tolist())
    inner = shapely.STRtree(shapely.buffer(zones, -4 * _GAP))
    held: dict[int, str] = {}
    for what, points in (
        ("a part of the site", [ring[0] for ring in site.rings()]),
        ("a fixed turbine", fixed_xy),
        ("a substation", substations),
    ):
        held |= dict.fromkeys(inner.query(shapely.points(np.reshape(points, (-1, 2))), "intersects")[1], what)
    names, clear = (
        [named[first.get(i, 0)][0] for i in range(len(zones))],
        [i for i in range(len(zones)) if i not in held],
    )
    return Obstacles(
        list(zones[clear]), [names[i] for i in clear], [(names[i], held[i]) for i in sorted(held)]
    )


def _shapes(exclusion: Exclusion) -> list[Any]:
    if exclusion.cables_cross is None:
        return exclusion.areas()
    return [
        one if one.area else one.buffer(_HALF_WIDTH, cap_style="square", join_style="bevel")
        for one in exclusion.features()
    ]
