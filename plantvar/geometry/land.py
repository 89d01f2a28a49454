"""A site's parcels or its circle, and what exclusions and setbacks leave of them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.geometry.exclusion import Exclusion
from plantvar.geometry.polygons import (
    DECIMALS,
    as_vertices,
    checked_polygon,
    refuse_degrees,
    rings_of,
    snapped,
)
from plantvar.geometry.setback import shrunk, sides_for, surround

#: How far the chords that stand for a circle with exclusion zones may lie inside it, in metres.
_SAG = 2e-4
_MOST_CHORDS = 100_000
#: More than rounding and simplifying can take from a setback, in metres.
_SPARE = 1e-5
#: Parcels farther apart than this, in metres, may well belong to different projects.
_FAR_APART = 10_000.0
#: The exclusions that are named in a message, and those whose areas are told apart.
_MOST_NAMED, _MOST_STEPS = 4, 30


class _Near(NamedTuple):
    """The features of an exclusion that reach the land, measured from its centre."""

    exclusion: Exclusion
    features: list[shapely.Geometry]
    elsewhere: int  #: the number of its other features


class Land:
    """Parcels, or else a circle of `radius` about `centre`, with `exclusions` whose setbacks are in metres.

    Towers keep `setback` metres from the edge. Raises `InputError` for a shape that cannot be meant.
    """

    def __init__(
        self,
        parcels: Sequence[ArrayLike] = (),
        exclusions: Sequence[Exclusion] = (),
        setback: float = 0.0,
        *,
        radius: float | None = None,
        centre: ArrayLike = (0.0, 0.0),
    ) -> None:
        self._exclusions, self._setback, self._radius = exclusions, setback, radius
        if radius is not None:
            self._corner, self._half = np.asarray(centre, float), np.zeros(2)
            self._parcels = [disc(radius)]
            return
        if len(parcels) == 0:
            raise InputError("the boundary has no polygons")
        given = {f"polygon {i}": as_vertices(f"polygon {i}", one) for i, one in enumerate(parcels, 1)}
        everything = np.vstack(list(given.values()))
        self._corner = everything.min(axis=0)
        self._half = np.round(everything.max(axis=0) - self._corner, DECIMALS) / 2
        refuse_degrees("the boundary", everything, span=20.0)
        self._parcels = [checked_polygon(name, xy, self._local(xy)) for name, xy in given.items()]

    @property
    def centre(self) -> Floats:
        """The middle of the parcels' bounds."""
        return self._corner + self._half

    @cached_property
    def rings(self) -> list[Floats]:
        """Of what is left for towers, measured from the centre. Raises `InputError` if that is nothing."""
        flush = [one for near in self._near if not near.exclusion.metres for one in near.features]
        flush = [one for one in flush if shapely.get_dimensions(one) == 2]
        joined, count = snapped(self._parcels + flush), len(self._parcels)
        distances: dict[float, list[shapely.Geometry]] = {}
        for near in self._near:
            if near.exclusion.metres:
                distances.setdefault(near.exclusion.metres, []).extend(near.features)
        barred = [self._barred(features, distance) for distance, features in distances.items()]
        inside = self._within_setback(shapely.union_all(joined[:count]))
        cut = [*joined[count:], *barred]
        region = inside.difference(cut[0] if len(cut) == 1 else shapely.union_all(cut))
        if (self._exclusions or count > 1) and not barred:  # among arcs it costs much, and finds nothing
            region = shapely.simplify(region, 2 * 10.0**-DECIMALS)
        if rings := rings_of(region):
            return rings
        if self._setback and (inside.is_empty or distances.keys() <= {self._setback}):
            raise InputError(f"a setback of {self._setback:g} m leaves nothing of the site")
        if not self._near:
            raise InputError("the boundary encloses no area")
        raise InputError(f"the exclusion zones{' and their setbacks' * bool(distances)} cover the whole site")

    def areas(self) -> Iterator[tuple[str, float]]:
        """The area in m² of the parcels, and then each deduction's name with the area that it leaves."""
        region = shapely.union_all(snapped(self._parcels))
        yield "the boundary", np.pi * self._radius**2 if self._radius else region.area
        if self._setback:
            region = self._within_setback(region)
            yield f"{self._setback:g} m from its edge", region.area
        steps = [(near.exclusion.name, [near]) for near in self._near]
        if len(steps) > _MOST_STEPS:
            rest = self._near[_MOST_STEPS - 1 :]
            steps[_MOST_STEPS - 1 :] = [(f"{len(rest):,} further exclusions", rest)]
        for name, some in steps:
            barred = [self._barred(near.features, near.exclusion.metres) for near in some]
            region = region.difference(shapely.union_all(barred))
            yield name, region.area

    def elsewhere(self) -> str:
        """One line on the features that bar no part of the land; empty if there is none."""
        idle = [near for near in self._sorted if near.elsewhere]
        if len(idle) == 1 and not idle[0].features:
            return f"{idle[0].exclusion.name} lies outside the boundary, and has no effect"
        names = [
            f"{near.elsewhere:,} of the {near.elsewhere + len(near.features):,} features of "
            * bool(near.features)
            + near.exclusion.name
            for near in idle[:_MOST_NAMED]
        ]
        names += [f"{len(idle) - _MOST_NAMED:,} more"] * (len(idle) > _MOST_NAMED)
        return f"passed over, as outside the boundary: {', '.join(names)}" if idle else ""

    def nested(self) -> tuple[int, int] | None:
        """The numbers, from 1, of a parcel and of another that it lies within; None if there is none."""
        pairs = shapely.STRtree(self._parcels).query(self._parcels, predicate="contains_properly")
        return (int(pairs[1, 0]) + 1, int(pairs[0, 0]) + 1) if pairs.size else None

    def groups(self) -> int:
        """The number of groups of parcels that lie over 10 km from each other."""
        boxes = shapely.bounds(self._parcels) + _FAR_APART / 2 * np.array([-1, -1, 1, 1])
        return int(shapely.get_num_geometries(shapely.union_all(shapely.box(*boxes.T))))

    def _local(self, xy: Floats) -> Floats:
        return np.round(xy - self._corner, DECIMALS) - self._half

    def _within_setback(self, region: shapely.Geometry) -> shapely.Geometry:
        return disc(self._radius - self._setback) if self._radius else shrunk(region, self._setback)

    def _barred(self, features: list[shapely.Geometry], distance: float) -> shapely.Geometry:
        return surround(features, distance and distance + _SPARE, sides_for(distance, self._set_back))

    @cached_property
    def _set_back(self) -> int:
        """The number of features that have a setback."""
        return sum(len(near.features) for near in self._near if near.exclusion.metres)

    @cached_property
    def _near(self) -> list[_Near]:
        return [near for near in self._sorted if near.features]

    @cached_property
    def _sorted(self) -> list[_Near]:
        """Only the polygons that matter are held to be sound."""
        land, found = shapely.union_all(self._parcels), []
        shapely.prepare(land)
        for one in self._exclusions:
            names = [
                one.name + f", polygon {i + 1}" * (len(one.polygons) > 1) for i in range(len(one.polygons))
            ]
            rings = list(map(as_vertices, names, one.polygons))
            local = list(map(self._local, rings))
            features = [
                *(shapely.Polygon(np.resize(xy, (max(len(xy), 4), 2))) for xy in local),
                *(shapely.LineString(self._local(line)) for line in one.lines),
                *shapely.points(self._local(one.points)),
            ]
            reaches = np.flatnonzero(shapely.dwithin(land, features, one.metres))
            if features and not len(reaches):
                refuse_degrees(one.name, np.vstack([*rings, *one.lines, one.points]), span=20.0)
            kept = [
                checked_polygon(names[i], rings[i], local[i]) if i < len(rings) else features[i]
                for i in reaches
            ]
            found.append(_Near(one, kept, len(features) - len(kept)))
        return found


def disc(radius: float) -> shapely.Geometry:
    """A polygon just inside the circle of `radius` metres about the origin."""
    chords = int(np.clip(np.pi * np.sqrt(max(radius, 0) / (2 * _SAG)), 64, _MOST_CHORDS))
    return shapely.Point(0, 0).buffer(radius, quad_segs=chords // 4 + 1)
