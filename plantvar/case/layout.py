"""The `layout` key: a number of turbines, or where they stand."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from plantvar.case.base import Section

MOST_TURBINES = 20_000
#: Projected coordinates stay within the Earth's circumference, even with a zone number in front.
FARTHEST = 1e8

Count = Annotated[int, Field(ge=0, le=MOST_TURBINES)]
Coordinate = Annotated[float, Field(ge=-FARTHEST, le=FARTHEST)]
Size = Annotated[float, Field(ge=0.01, le=1000)]


class Positions(Section):
    """Turbines that have a place, and a number of further ones that a study is to place."""

    model_config = Section.model_config | {"coerce_numbers_to_str": True}

    x: tuple[Coordinate, ...] = ()
    y: tuple[Coordinate, ...] = ()
    hub_height: tuple[Size, ...] | None = None
    diameter: tuple[Size, ...] | None = None
    type: tuple[str, ...] | None = None
    name: tuple[str, ...] | None = None  #: labels only, which change no figure
    fixed: Annotated[
        Annotated[bool, Tag("<all>")] | Annotated[tuple[bool, ...], Tag("<each>")],
        Discriminator(lambda value: "<each>" if isinstance(value, list | tuple) else "<all>"),
    ] = False
    add: Annotated[
        Annotated[Count, Tag("<count>")] | Annotated[dict[str, Count], Tag("<types>")],
        Discriminator(lambda value: "<types>" if isinstance(value, dict) else "<count>"),
    ] = 0

    @property
    def added(self) -> int:
        return sum(self.add.values()) if isinstance(self.add, dict) else self.add

    @model_validator(mode="before")
    @classmethod
    def _from_points(cls, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        if not all(isinstance(point, list) and len(point) == 2 for point in value):
            raise ValueError("a list of turbines has [x, y] for each")
        return {"x": [x for x, _ in value], "y": [y for _, y in value]}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, values in self:
            if isinstance(values, tuple) and len(values) != len(self.x):
                raise ValueError(f"x has {len(self.x)} values but {key} has {len(values)}")
        if not 0 < len(self.x) + self.added <= MOST_TURBINES:
            raise ValueError(
                f"there are {len(self.x) + self.added} turbines; a layout has 1 to {MOST_TURBINES:,}"
            )
        if self.added and not np.all(self.fixed if self.x else True):
            raise ValueError("turbines are added among fixed ones only: set `fixed: true`")
        if self.x and _like_degrees(np.array([self.x, self.y])):
            raise ValueError(
                f"coordinates such as ({self.x[0]:g}, {self.y[0]:g}) look like degrees or kilometres; "
                "give them in metres, in a projected system such as UTM"
            )
        return self


def _like_degrees(xy: Any) -> bool:
    """Whether several turbines lie within a few units of each other, in the range of longitudes."""
    span, reach = np.ptp(xy, axis=1).max(), np.abs(xy).max()
    return bool(0 < span < 5 and 2 * span < reach <= 360)


Placement = Annotated[
    Annotated[Count, Field(ge=1), Tag("<count>")] | Annotated[Positions, Tag("<positions>")],
    Discriminator(lambda value: "<positions>" if isinstance(value, dict | list | Positions) else "<count>"),
]
