"""The ground on which turbines may stand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from plantvar.account import left_out
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.geometry.distance import as_points, signed_distances
from plantvar.geometry.exclusion import Exclusion
from plantvar.geometry.shape import Shape, circle_shape, polygon_shape
from plantvar.geometry.walls import Walls, build_walls, turns, wall_rows

if TYPE_CHECKING:
    from plantvar.geometry.land import Land

_LARGEST = 1e8
_MOST_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class Site:
    """A circle, or any number of polygons with holes. Make one with `circle`, `square` or `polygons`.

    Everything is measured from the centre, so `site.shifted(*-site.centre)` is the same to the last bit
    wherever on the map the site was given.
    """

    shape: Shape
    #: Closed rings, measured from the centre, with the site on their left. A circle has none.
    outline: tuple[Floats, ...] = ()

    @classmethod
    def circle(
        cls,
        radius: float,
        centre: ArrayLike = (0.0, 0.0),
        exclusions: Sequence[ArrayLike] = (),
        setback: float = 0.0,
    ) -> "Site":
        _check_length("the circle's radius", radius)
        middle = np.asarray(centre, dtype=float)
        if middle.shape != (2,) or not (np.abs(middle) <= _LARGEST).all():
            raise InputError(f"the circle's centre must be [x, y] in metres, not {middle.tolist()}")
        if setback >= radius:
            raise InputError(f"a setback of {setback:g} m leaves nothing of the site")
        if len(exclusions) == 0:
            return cls(circle_shape(middle[0], middle[1], radius - setback))
        return cls._cut((), exclusions, setback, radius=radius, centre=middle)

    @classmethod
    def square(cls, side: float, exclusions: Sequence[ArrayLike] = ()) -> "Site":
        """Centred on the origin."""
        _check_length("the square's side", side)
        ring = side / 2 * np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0]])
        return cls.polygons([ring], exclusions) if len(exclusions) else cls.of_rings(np.zeros(2), [ring])

    @classmethod
    def polygons(
        cls, parcels: Sequence[ArrayLike], exclusions: Sequence[ArrayLike] = (), setback: float = 0.0
    ) -> "Site":
        """Whatever lies in a parcel and in no exclusion zone, at least `setback` metres from their edges.

        Each is a list of [x, y], wound either way. An edge that two parcels share has no setback.
        """
        return cls._cut(parcels, exclusions, setback)

    @classmethod
    def _cut(cls, parcels: Sequence[Any], zones: Sequence[Any], setback: float, **circle: Any) -> "Site":
        from plantvar.geometry.land import Land

        named = [
            Exclusion(f"exclusion {i}", polygons=(one,), metres=setback) for i, one in enumerate(zones, 1)
        ]
        land = Land(parcels, named, setback, **circle)
        if line := land.elsewhere():
            left_out("boundary", line, warn=True)
        return cls.of_land(land)

    @classmethod
    def of_land(cls, land: "Land") -> "Site":
        """What its exclusions and setbacks leave. Raises `InputError` if that is nothing."""
        return cls.of_rings(land.centre, land.rings)

    @classmethod
    def of_rings(cls, centre: Floats, rings: list[Floats]) -> "Site":
        """From closed rings that are measured from `centre`, in metres, and have the site on their left."""
        return cls(polygon_shape(centre[0], centre[1], rings), tuple(rings))

    def region(self) -> Any:
        """The site as a shapely geometry, measured from the centre. A circle's lies just inside it."""
        import shapely

        from plantvar.geometry.land import disc

        if not self.outline:
            return disc(self.shape.radius)
        rings = [shapely.LinearRing(ring) for ring in self.outline]
        shells = np.cumsum(shapely.is_ccw(rings)) - 1  # each is followed by its holes
        return shapely.multipolygons(shapely.polygons(rings, indices=shells))

    def shifted(self, dx: float, dy: float) -> "Site":
        shape = self.shape._replace(x=float(self.shape.x + dx), y=float(self.shape.y + dy))
        return replace(self, shape=shape)

    @property
    def centre(self) -> Floats:
        """The middle of the bounds, before exclusion zones are cut out."""
        return np.array([self.shape.x, self.shape.y])

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        (west, south), (east, north) = (self._box + self.centre).tolist()
        return west, south, east, north

    @cached_property
    def area(self) -> float:
        if not self.outline:
            return np.pi * self.shape.radius**2
        return float(sum(r[:-1, 0] @ r[1:, 1] - r[1:, 0] @ r[:-1, 1] for r in self.outline) / 2)

    @cached_property
    def perimeter(self) -> float:
        """The length of every edge, those of exclusion zones included."""
        return float(self._travelled[-1]) if self.outline else 2 * np.pi * self.shape.radius

    @cached_property
    def convex(self) -> bool:
        return len(self.outline) <= 1 and all((turns(ring) > 0).all() for ring in self.outline)

    def rings(self) -> list[Floats]:
        """Closed (m, 2) rings for drawing: anticlockwise around land and clockwise around holes."""
        if self.outline:
            return [ring + self.centre for ring in self.outline]
        return [np.column_stack(self.along_edge(np.linspace(0.0, 1.0, 361)))]

    def along_edge(self, fraction: Floats) -> tuple[Floats, Floats]:
        """The points at fractions of the whole perimeter, ring after ring. Fractions wrap round at 1."""
        fraction = np.asarray(fraction, dtype=float) % 1.0
        if not self.outline:
            angle, radius = 2 * np.pi * fraction, self.shape.radius
            return self.shape.x + radius * np.cos(angle), self.shape.y + radius * np.sin(angle)
        x, y = (np.interp(fraction * self.perimeter, self._travelled, v) for v in np.vstack(self.outline).T)
        return self.shape.x + x, self.shape.y + y

    def clearance(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """Each point's distance to the edge, positive inside, and its derivatives by x and y."""
        distance, ddx, ddy = signed_distances(self.shape, *as_points(x, y))
        return distance, ddx, ddy

    def project(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The site's nearest points; points inside stay as they are."""
        distance, ddx, ddy = self.clearance(x, y)
        outside = np.minimum(distance, 0.0)
        return x - outside * ddx, y - outside * ddy

    @property
    def wall_count(self) -> int:
        """The number of rows that `walls` gives each point."""
        return self._walls.rows if self.outline else 1

    def walls(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """Constraints for gradient optimisers and their derivatives by x and y, each as (point, row).

        A point is inside if and only if none of its rows is negative. Unlike the clearance, they are smooth
        in convex corners. Rows that are far from zero may jump.
        """
        if self.outline:
            value, ddx, ddy = wall_rows(self.shape, self._walls, *as_points(x, y))
        else:
            value, ddx, ddy = signed_distances(self.shape, *as_points(x, y))[:, :, None]
        return value, ddx, ddy

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Points spread uniformly over the site."""
        cells, size = self._cover
        hit_rate = self.area / (len(cells) * size.prod())
        found = np.empty((0, 2))
        while len(found) < count:
            draws = min(int(1.2 * (count - len(found)) / hit_rate) + 8, 1_000_000)
            points = cells[rng.integers(len(cells), size=draws)] + size * (rng.random((draws, 2)) - 0.5)
            found = np.vstack([found, points[self._local_clearance(points) >= 0.0]])
        return self.shape.x + found[:count, 0], self.shape.y + found[:count, 1]

    def _local_clearance(self, points: Floats) -> Floats:
        return signed_distances(self.shape._replace(x=0.0, y=0.0), *as_points(*points.T))[0]

    @cached_property
    def _box(self) -> Floats:
        if not self.outline:
            return self.shape.radius * np.array([[-1.0, -1.0], [1.0, 1.0]])
        vertices = np.vstack(self.outline)
        return np.array([vertices.min(axis=0), vertices.max(axis=0)])

    @cached_property
    def _cover(self) -> tuple[Floats, Floats]:
        """The middles and size of equal cells that cover the site closely, however thin or scattered."""
        cells, size = self._box.mean(axis=0, keepdims=True), self._box[1] - self._box[0]
        while len(cells) * size.prod() > 4 * self.area and len(cells) < _MOST_CELLS:
            step = np.eye(2)[size.argmax()] * size / 2
            cells, size = np.vstack([cells - step / 2, cells + step / 2]), size - step
            cells = cells[self._local_clearance(cells) > -np.hypot(*size) / 2]
        return cells, size

    @cached_property
    def _travelled(self) -> Floats:
        """The length of edge before each vertex of the outline."""
        steps = [np.hypot(*np.diff(ring, axis=0, prepend=ring[:1]).T) for ring in self.outline]
        return np.cumsum(np.concatenate(steps))

    @cached_property
    def _walls(self) -> Walls:
        return build_walls(self.outline)


def _check_length(name: str, length: float) -> None:
    if not 0 < length <= _LARGEST:
        raise InputError(f"{name} must be a positive length in metres, not {length}")
