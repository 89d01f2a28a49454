"""The `boundary` key: where turbines may stand."""

import warnings
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from plantvar.case.base import Section
from plantvar.case.layout import FARTHEST, Coordinate
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputWarning
from plantvar.geometry import Site

MOST_VERTICES = 100_000

Length = Annotated[float, Field(gt=0, le=FARTHEST)]
Point = tuple[Coordinate, Coordinate]
Polygons = tuple[tuple[Point, ...], ...]


def is_polygon(value: Any) -> bool:
    """Whether it is one list of points, rather than a list of such lists."""
    first = value[0] if isinstance(value, list) and value else None
    return isinstance(first, list) and bool(first) and isinstance(first[0], int | float)


class Boundary(Section):
    """A circle (by its radius), a square (by its side) or polygons, less any exclusion zones."""

    circle: Length | None = None
    square: Length | None = None
    centre: Point | None = None
    polygons: Polygons | None = None
    exclusions: Polygons = ()
    setback: float = Field(0.0, ge=0, le=1e5)  #: of a tower from the edge and from each zone, in metres

    @model_validator(mode="before")
    @classmethod
    def _from_polygons(cls, value: Any) -> Any:
        return {"polygons": value} if isinstance(value, list) else value

    @field_validator("polygons", "exclusions", mode="before")
    @classmethod
    def _from_one_polygon(cls, value: Any) -> Any:
        return [value] if is_polygon(value) else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(shape is not None for shape in (self.circle, self.square, self.polygons)) != 1:
            raise ValueError("give exactly one of circle, square and polygons")
        if self.polygons is not None and self.centre is not None:
            raise ValueError("centre goes with a circle or a square, not with polygons")
        vertices = sum(map(len, (self.polygons or ()) + self.exclusions))
        if vertices > MOST_VERTICES:
            raise ValueError(
                f"{vertices:,} vertices are over the limit of {MOST_VERTICES:,}; simplify the outline"
            )
        self.build()
        self._notice_nesting()
        return self

    def _notice_nesting(self) -> None:
        """A polygon within another adds nothing, and was most likely meant as a hole."""
        if len(self.polygons or ()) < 2:
            return
        import shapely

        parcels = shapely.make_valid([shapely.Polygon(parcel) for parcel in self.parcels()])
        pairs = shapely.STRtree(parcels).query(parcels, predicate="contains_properly")
        for outer, inner in pairs.T[:1] + 1:
            warnings.warn(
                f"boundary: polygon {inner} lies within polygon {outer}, and has no effect; if turbines must "
                "keep out of it, make it an exclusion",
                InputWarning,
                stacklevel=2,
            )

    def extent(self) -> Floats:
        """The south-west and north-east corners of a box around the site."""
        points = self.parcels() or [np.array([[-1.0], [1.0]]) * (self.circle or 0) + (self.centre or (0, 0))]
        return np.array([np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)])

    def parcels(self) -> list[Floats]:
        """The vertices of the square or of each polygon."""
        if self.square is None:
            return [np.reshape(parcel, (-1, 2)) for parcel in self.polygons or ()]
        return [self.square / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) + (self.centre or 0.0)]

    def build(self) -> Site:
        centre = self.centre or (0.0, 0.0)
        exclusions = [np.reshape(zone, (-1, 2)) for zone in self.exclusions]
        if self.circle is not None:
            return Site.circle(self.circle, centre, exclusions, self.setback)
        if self.square is not None and not exclusions and not self.setback:
            return Site.square(self.square).shifted(*centre)
        return Site.polygons(self.parcels(), exclusions, self.setback)
