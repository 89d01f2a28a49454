"""The `zones` key: how many turbines stand in each of some areas."""

from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from plantvar.case.base import Section
from plantvar.case.boundary import MOST_VERTICES
from plantvar.case.exclusions import Vertices, is_polygon
from plantvar.case.faults import Fault
from plantvar.case.layout import Count
from plantvar.errors import InputError
from plantvar.geometry import Site
from plantvar.model.constraints import zones

if TYPE_CHECKING:
    from plantvar.case.case import Case

MOST_ZONES = 200


class Zone(Section):
    """Polygons in metres, and the least and the most of the farm's turbines that stand in them all."""

    model_config = Section.model_config | {"coerce_numbers_to_str": True}

    polygons: tuple[Vertices, ...] = Field(min_length=1)
    least: Count | None = None
    most: Count | None = None
    name: str = ""

    @field_validator("polygons", mode="before")
    @classmethod
    def _from_one(cls, value: Any) -> Any:
        if isinstance(value, str | dict):
            raise ValueError("a Case reads no files; make it with load_case")
        return [value] if is_polygon(value) else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.least is None and self.most is None:
            raise ValueError("say how many turbines stand in it: give `least`, `most` or both")
        if self.most is not None and self.most < (self.least or 0):
            raise Fault(("most",), f"must be at least `least`, {self.least}, not {self.most}")
        try:
            _area(self.polygons)
        except InputError as error:
            raise Fault(("polygons",), str(error).replace("the boundary", "the zone")) from None
        return self


def _within_limits(listed: tuple[Zone, ...]) -> tuple[Zone, ...]:
    if (vertices := sum(len(ring) for one in listed for ring in one.polygons)) > MOST_VERTICES:
        raise ValueError(f"{vertices:,} vertices are over the limit of {MOST_VERTICES:,}; simplify the zones")
    return listed


Zones = Annotated[
    tuple[Zone, ...],
    Field(max_length=MOST_ZONES),
    BeforeValidator(lambda value: [value] if isinstance(value, dict) else value),
    AfterValidator(_within_limits),
]


def zones_of(case: "Case") -> zones.Zones:
    listed = [
        zones.Zone(f"zone {one.name or number}", _area(one.polygons), one.least, one.most)
        for number, one in enumerate(case.zones, 1)
    ]
    return zones.Zones(listed, case.site, case.fixed, case.fixed_xy, float(case.fleet.diameter.mean()))


@lru_cache(maxsize=MOST_ZONES)
def _area(polygons: tuple[Vertices, ...]) -> Site:
    return Site.polygons(polygons)
