"""The `layout` key: a number of turbines, or where they stand."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from plantvar.case.base import Section
from plantvar.case.faults import Fault
from plantvar.compiled.arrays import Bools

MOST_TURBINES = 20_000
#: Projected coordinates stay within the Earth's circumference, even with a zone number in front.
FARTHEST = 1e8
#: The keys that leave the number or the types of the turbines to the search.
CHOICE_KEYS = ("count", "types", "one_type", "most_mw")

Count = Annotated[int, Field(ge=0, le=MOST_TURBINES)]
Coordinate = Annotated[float, Field(ge=-FARTHEST, le=FARTHEST)]
Size = Annotated[float, Field(ge=0.01, le=1000)]
CountRange = Annotated[
    tuple[Annotated[Count, Field(ge=1)], Annotated[Count, Field(ge=1)]],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value, value]),
]
Labels = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(lambda value: [value] if isinstance(value, str | int) else value),
]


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
        Annotated[Count, Tag("<count>")]
        | Annotated[dict[str, Count], Tag("<types>")]
        | Annotated[tuple[str, ...], Tag("<each>")],
        Discriminator(
            lambda value: {dict: "<types>", list: "<each>", tuple: "<each>"}.get(type(value), "<count>")
        ),
    ] = 0
    count: CountRange | None = None  #: of the turbines that are not fixed
    types: Labels | None = None
    one_type: bool = False
    most_mw: float | None = Field(None, gt=0)

    @property
    def added(self) -> int:
        return self.add if isinstance(self.add, int) else len(self.added_types)

    @property
    def added_types(self) -> tuple[str, ...]:
        """The label of each turbine that is added, if they have any."""
        if isinstance(self.add, dict):
            # Stored cases may list labels in another order, so the order is the alphabet's.
            return tuple(label for label in sorted(self.add) for _ in range(self.add[label]))
        return () if isinstance(self.add, int) else self.add

    @property
    def held(self) -> Bools:
        """Whether each turbine that has a place is fixed."""
        return np.broadcast_to(np.array(self.fixed, bool), len(self.x))

    @property
    def chooses(self) -> bool:
        return bool(self.count or self.types)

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
            if isinstance(values, tuple) and len(values) != len(self.x) and key not in (*CHOICE_KEYS, "add"):
                raise ValueError(f"x has {len(self.x)} values but {key} has {len(values)}")
        added = sum(self.add.values()) if isinstance(self.add, dict) else self.added
        total = len(self.x) + max(added, self.count[1] if self.count else int(self.chooses))
        if not 0 < total <= MOST_TURBINES:
            raise ValueError(f"there are {total} turbines; a layout has 1 to {MOST_TURBINES:,}")
        self._check_choice()
        if self.added and not np.all(self.fixed if self.x else True):
            raise ValueError("turbines are added among fixed ones only: set `fixed: true`")
        if self.x and _like_degrees(np.array([self.x, self.y])):
            raise ValueError(
                f"coordinates such as ({self.x[0]:g}, {self.y[0]:g}) look like degrees or kilometres; "
                "give them in metres, in a projected system such as UTM"
            )
        return self

    def _check_choice(self) -> None:
        if self.count and self.count[0] > self.count[1]:
            raise Fault(("count",), f"is the least and then the most, not {list(self.count)}")
        if (self.one_type or self.most_mw) and not self.chooses:
            key = "one_type" if self.one_type else "most_mw"
            raise Fault((key,), "limits what the search may choose; give `count` or `types` too")
        if self.add and self.chooses and (self.count or not isinstance(self.add, int)):
            raise Fault(("add",), "says what `count` and `types` leave to the search; give one or the other")


def _like_degrees(xy: Any) -> bool:
    """Whether several turbines lie within a few units of each other, in the range of longitudes."""
    span, reach = np.ptp(xy, axis=1).max(), np.abs(xy).max()
    return bool(0 < span < 5 and 2 * span < reach <= 360)


Placement = Annotated[
    Annotated[Count, Field(ge=1), Tag("<count>")] | Annotated[Positions, Tag("<positions>")],
    Discriminator(lambda value: "<positions>" if isinstance(value, dict | list | Positions) else "<count>"),
]
