"""The `boundary` key: where turbines may stand."""

from collections.abc import Sequence
from itertools import groupby, zip_longest
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from plantvar.case.base import Section
from plantvar.case.exclusions import (
    NEEDS_SETBACK,
    Entry,
    ExclusionEntry,
    Point,
    Setback,
    Vertices,
    in_parts,
    is_polygon,
)
from plantvar.case.faults import Fault
from plantvar.case.layout import FARTHEST
from plantvar.compiled.arrays import Floats
from plantvar.geometry import Site
from plantvar.geometry.exclusion import Exclusion

if TYPE_CHECKING:
    from plantvar.geometry.land import Land

MOST_VERTICES = 100_000

Length = Annotated[float, Field(gt=0, le=FARTHEST)]


class Boundary(Section):
    """A circle (by its radius), a square (by its side) or polygons, less any exclusions."""

    circle: Length | None = None
    square: Length | None = None
    centre: Point | None = None
    polygons: tuple[Vertices, ...] | None = None
    exclusions: tuple[Entry, ...] = ()
    setback: Setback = 0.0  #: of a tower from the edge, and from each exclusion that has none of its own
    #: The file that each of `exclusions` came from, or "". Only messages and maps use it.
    exclusion_names: tuple[str, ...] = Field((), repr=False)

    @model_validator(mode="before")
    @classmethod
    def _from_polygons(cls, value: Any) -> Any:
        return {"polygons": value} if isinstance(value, list) else value

    @field_validator("polygons", "exclusions", mode="before")
    @classmethod
    def _from_one(cls, value: Any) -> Any:
        return [value] if is_polygon(value) or isinstance(value, dict) else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(shape is not None for shape in (self.circle, self.square, self.polygons)) != 1:
            raise ValueError("give exactly one of circle, square and polygons")
        if self.polygons is not None and self.centre is not None:
            raise ValueError("centre goes with a circle or a square, not with polygons")
        vertices = sum(
            one.vertex_count if isinstance(one, ExclusionEntry) else len(one)
            for one in (self.polygons or ()) + self.exclusions
        )
        if vertices > MOST_VERTICES:
            raise ValueError(
                f"{vertices:,} vertices are over the limit of {MOST_VERTICES:,}; simplify the outline"
            )
        for number, one in enumerate(self.exclusions):
            if isinstance(one, ExclusionEntry) and one.lacks_setback(self.setback):
                raise Fault(("exclusions", number), NEEDS_SETBACK)
        return self

    def _shape(self) -> tuple[Any, ...]:
        return self.circle, self.square, self.centre, self.polygons, self.exclusions, self.setback

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Boundary) and self._shape() == other._shape()

    def __hash__(self) -> int:
        return hash(self._shape())

    def extent(self) -> Floats:
        """The south-west and north-east corners of a box around the site."""
        points = self.parcels() or [np.array([[-1.0], [1.0]]) * (self.circle or 0) + (self.centre or (0, 0))]
        return np.array([np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)])

    def parcels(self) -> list[Floats]:
        """The vertices of the square or of each polygon."""
        if self.square is None:
            return [np.reshape(parcel, (-1, 2)) for parcel in self.polygons or ()]
        return [self.square / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) + (self.centre or 0.0)]

    def entries(self) -> list[Exclusion]:
        """Its exclusions, each with its name and setback. The bare polygons of one file are one."""
        found = []
        named = zip_longest(self.exclusions, self.exclusion_names[: len(self.exclusions)], fillvalue="")
        runs = groupby(enumerate(named), lambda one: (isinstance(one[1][0], tuple) and one[1][1]) or one[0])
        for number, (_, run) in enumerate(runs, 1):
            items, names = zip(*(one for _, one in run), strict=True)
            entry = items[0] if isinstance(items[0], ExclusionEntry) else ExclusionEntry.of_polygons(items)
            found.append(entry.build(names[0] or f"exclusion {number}", self.setback))
        return found

    def as_polygons(self, tip_height: float) -> list[Floats]:
        """Its exclusions for a format that has only polygons: each (vertex, 2), in metres, with no holes.

        An entry with terms of its own becomes the ground that it bars to a tip this many metres high.
        """
        from plantvar.geometry.polygons import solid

        found = []
        for one in self.exclusions:
            if isinstance(one, tuple):
                found.append(np.array(one))
            else:
                found += solid(one.build("", self.setback).barred(tip_height))
        return found

    @property
    def is_plain(self) -> bool:
        """Whether it is a circle or a square that has nothing cut from it, and needs no polygon algebra."""
        return not self.exclusions and (
            self.circle is not None or (self.square is not None and not self.setback)
        )

    def land(self, tip_height: float, more: Sequence[Exclusion] = ()) -> "Land":
        """Its parcels, its exclusions and `more`, with the setbacks of a tip this many metres high."""
        from plantvar.geometry.land import Land

        exclusions = [one.at(tip_height) for one in (*self.entries(), *more)]
        setback, centre = self._setback(tip_height), self.centre or (0.0, 0.0)
        return Land(self.parcels(), exclusions, setback, radius=self.circle, centre=centre)

    def build(self, tip_height: float = 0.0) -> Site:
        """Where a turbine whose tip is this many metres high may stand, by this section alone."""
        centre = self.centre or (0.0, 0.0)
        if not self.is_plain:
            return Site.of_land(self.land(tip_height))
        if self.circle:
            return Site.circle(self.circle, centre, setback=self._setback(tip_height))
        return Site.square(self.square or 0.0).shifted(*centre)

    def _setback(self, tip_height: float) -> float:
        metres, tips = in_parts(self.setback)
        return metres + tips * tip_height
