"""The `boundary` key: where turbines may stand."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from plantvar.arrays import Floats
from plantvar.case.base import Section
from plantvar.case.layout import FARTHEST, Coordinate
from plantvar.geometry import Site

MOST_VERTICES = 100_000

Length = Annotated[float, Field(gt=0, le=FARTHEST)]
Point = tuple[Coordinate, Coordinate]
Polygons = tuple[tuple[Point, ...], ...]


class Boundary(Section):
    """A circle (by its radius), a square (by its side) or polygons, less any exclusion zones."""

    circle: Length | None = None
    square: Length | None = None
    centre: Point | None = None
    polygons: Polygons | None = None
    exclusions: Polygons = ()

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
        return self

    def parcels(self) -> list[Floats]:
        """The vertices of the square or of each polygon."""
        if self.square is None:
            return [np.reshape(parcel, (-1, 2)) for parcel in self.polygons or ()]
        return [self.square / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) + (self.centre or 0.0)]

    def build(self) -> Site:
        centre = self.centre or (0.0, 0.0)
        exclusions = [np.reshape(zone, (-1, 2)) for zone in self.exclusions]
        if self.circle is not None:
            return Site.circle(self.circle, centre, exclusions)
        if self.square is not None and not exclusions:
            return Site.square(self.square).shifted(*centre)
        return Site.polygons(self.parcels(), exclusions)
