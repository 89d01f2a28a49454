"""The entries of `boundary.exclusions`: what turbines keep away from, and how far."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from plantvar.case.base import Section
from plantvar.case.faults import Fault
from plantvar.case.layout import Coordinate
from plantvar.geometry.exclusion import Exclusion

KINDS = ("points", "lines", "polygons")
NEEDS_SETBACK = (
    "points and lines bar nothing without a distance; give the entry one, as `setback: 200` or "
    "`setback: {tip_heights: 1.1}`"
)

Point = tuple[Coordinate, Coordinate]
Vertices = tuple[Point, ...]
Metres = Annotated[float, Field(ge=0, le=1e5)]


def is_polygon(value: Any) -> bool:
    """Whether it is one list of points, rather than a list of such lists."""
    first = value[0] if isinstance(value, list) and value else None
    return isinstance(first, list) and bool(first) and isinstance(first[0], int | float)


class TipHeights(Section):
    """A setback as a multiple of each turbine's tip height: its hub height and half its rotor."""

    tip_heights: float = Field(ge=0, le=100)


Setback = Annotated[
    Annotated[Metres, Tag("<metres>")] | Annotated[TipHeights, Tag("<tips>")],
    Discriminator(lambda value: "<tips>" if isinstance(value, dict | TipHeights) else "<metres>"),
]


def in_parts(setback: float | TipHeights) -> tuple[float, float]:
    """The metres and the tip heights of a setback."""
    return (0.0, setback.tip_heights) if isinstance(setback, TipHeights) else (setback, 0.0)


class Terms(Section):
    """What an entry says beside its features. Without a `setback`, the boundary's holds."""

    model_config = Section.model_config | {"coerce_numbers_to_str": True}

    setback: Setback | None = None
    #: Whether cables may cross it. By default they cross points and lines, and go round polygons.
    cables_cross: bool | None = None
    name: str = ""


class ExclusionEntry(Terms):
    """Points, lines and polygons, in metres, that share their terms."""

    points: Vertices = ()
    lines: tuple[Vertices, ...] = ()
    polygons: tuple[Vertices, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _has_no_file(cls, value: Any) -> Any:
        for key in ("file", *KINDS):
            if isinstance(value, dict) and isinstance(value.get(key), str):
                raise Fault((key,), "a Case reads no files; make it with load_case")
        return value

    @field_validator("points", mode="before")
    @classmethod
    def _from_one_point(cls, value: Any) -> Any:
        return [value] if is_polygon([value]) else value

    @field_validator("lines", "polygons", mode="before")
    @classmethod
    def _from_one(cls, value: Any) -> Any:
        return [value] if is_polygon(value) else value

    @model_validator(mode="after")
    def _has_features(self) -> Self:
        if not (self.points or self.lines or self.polygons):
            raise ValueError("give `points`, `lines`, `polygons` or a `file`")
        for kind, least in (("lines", 2), ("polygons", 3)):
            for number, vertices in enumerate(getattr(self, kind)):
                if len(vertices) < least:
                    raise Fault((kind, number), f"needs at least {least} vertices")
        return self

    @classmethod
    def of_polygons(cls, polygons: tuple[Vertices, ...]) -> "ExclusionEntry":
        """Bare polygons, which are validated already, as an entry with no terms of its own."""
        return cls.model_construct(polygons=polygons)

    def lacks_setback(self, default: float | TipHeights) -> bool:
        """Whether it would bar nothing, under a boundary whose own setback is `default`."""
        return not (self.polygons or default) and self.setback is None and self.cables_cross is not False

    @property
    def vertex_count(self) -> int:
        """Of all its features together."""
        return len(self.points) + sum(map(len, self.lines + self.polygons))

    def build(self, name: str, setback: float | TipHeights) -> Exclusion:
        """With this `name` and this `setback`, unless it has its own."""
        return Exclusion(
            self.name or name,
            np.reshape(self.points, (-1, 2)),
            tuple(map(np.array, self.lines)),
            tuple(np.reshape(ring, (-1, 2)) for ring in self.polygons),
            *in_parts(setback if self.setback is None else self.setback),
            self.cables_cross,
        )


Entry = Annotated[
    Annotated[Vertices, Tag("<polygon>")] | Annotated[ExclusionEntry, Tag("<entry>")],
    Discriminator(lambda value: "<entry>" if isinstance(value, dict | ExclusionEntry) else "<polygon>"),
]
