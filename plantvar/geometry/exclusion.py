"""Points, lines and polygons that turbines keep a distance from."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.geometry.distance import TOUCHING, as_points


@dataclass(frozen=True, eq=False)
class Exclusion:
    """One entry of a site's exclusions, in map coordinates. Its setback is `metres` plus `tip_heights`."""

    name: str
    points: Floats = field(default_factory=lambda: np.empty((0, 2)))  #: (point, 2)
    lines: tuple[Floats, ...] = ()  #: each (vertex, 2)
    polygons: tuple[Floats, ...] = ()  #: each (vertex, 2), with no holes
    metres: float = 0.0
    tip_heights: float = 0.0
    #: None lets cables cross its points and lines, but not its polygons.
    cables_cross: bool | None = None

    @property
    def kinds(self) -> tuple[str, ...]:
        """Which of "points", "lines" and "polygons" it has."""
        return tuple(kind for kind in ("points", "lines", "polygons") if len(getattr(self, kind)))

    @cached_property
    def bounds(self) -> Floats:
        """The south-west and north-east corners of a box around its features, in metres."""
        xy = np.vstack([self.points, *self.lines, *self.polygons])
        return np.array([xy.min(axis=0, initial=np.inf), xy.max(axis=0, initial=-np.inf)])

    def setback(self, tip_height: Any) -> Any:
        """The setback in metres, for a tip height in metres or for an array of them."""
        return self.metres + self.tip_heights * tip_height

    def at(self, tip_height: float) -> "Exclusion":
        """The same with its whole setback in `metres`, for a turbine whose tip is this many metres high."""
        return replace(self, metres=self.setback(tip_height), tip_heights=0.0) if self.tip_heights else self

    def distance(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """Each place's exact distance from the nearest feature in metres, and its derivatives by x and y.

        Inside a polygon it is negative. A tower keeps the setback if this is no less than `setback`.
        """
        import shapely

        (area, ends, tree), (x, y) = self._index, as_points(x, y)
        known = np.isfinite(x + y)
        nearest = np.zeros(len(x), int)
        nearest[known] = tree.nearest(shapely.points(x[known], y[known]))
        start, edge = ends[nearest, 0], ends[nearest, 1] - ends[nearest, 0]
        away = x + 1j * y - start
        away -= edge * np.clip((away * edge.conj()).real / np.maximum(np.abs(edge) ** 2, 1e-30), 0, 1)
        length, sign = np.abs(away), np.where(shapely.contains_xy(area, x, y), -1.0, 1.0)
        # On an edge, a polygon's outside is to the right.
        way = np.where(length > TOUCHING, sign * away, np.where(edge != 0, -1j * edge, 1.0))
        return sign * length, way.real / np.abs(way), way.imag / np.abs(way)

    def barred(self, tip_height: float) -> Any:
        """The ground that it bars to a turbine whose tip is this many metres high, as a shapely geometry."""
        from plantvar.geometry.setback import sides_for, surround

        distance, features = self.setback(tip_height), self.features()
        return surround(features, distance, sides_for(distance, len(features)))

    def features(self) -> list[Any]:
        """Its points, lines and polygons, as valid shapely geometries."""
        import shapely

        return [*shapely.points(self.points), *map(shapely.LineString, self.lines), *self.areas()]

    def areas(self) -> list[Any]:
        """Its polygons alone, as valid shapely geometries."""
        import shapely

        from plantvar.geometry.polygons import mended

        return list(mended([shapely.Polygon(ring) for ring in self.polygons if len(ring) > 2]))

    @cached_property
    def _index(self) -> tuple[Any, Any, Any]:
        """Its polygons as one, the ends of every edge as complex numbers, and a search tree of the edges."""
        import shapely

        area = shapely.orient_polygons(shapely.union_all(self.areas()))
        shapely.prepare(area)
        rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(area)))
        edges = [np.stack([xy[:-1], xy[1:]], axis=1) for xy in (*self.lines, *rings)]
        # Polygons that enclose nothing still have a place.
        places = np.vstack([self.points, *(self.polygons if area.is_empty else ())])
        ends = np.vstack([np.stack([places, places], axis=1), *edges])
        parts = np.where(
            (ends[:, 0] == ends[:, 1]).all(1), shapely.points(ends[:, 0]), shapely.linestrings(ends)
        )
        return area, ends @ [1, 1j], shapely.STRtree(parts)
