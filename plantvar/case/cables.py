"""The `cables` section: the substations, and the cables that may join the turbines to them."""

import warnings
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from plantvar.case.base import Section
from plantvar.case.boundary import Boundary, Point
from plantvar.case.faults import Fault
from plantvar.case.layout import MOST_TURBINES
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputWarning
from plantvar.geometry import Site
from plantvar.model.cables import Cabling

#: A substation farther from the site than this, in metres, is in another coordinate system.
_FARTHEST = 200_000.0
#: Zones within twice this of each other, in metres, are one to a cable.
_GAP = 0.0005


class CableType(Section):
    #: How many turbines it can carry.
    turbines: int = Field(ge=1, le=MOST_TURBINES)
    cost_per_m: float | None = Field(None, gt=0, le=1e12)
    #: In mm². Only the export to windIO uses it.
    cross_section: float | None = Field(None, gt=0)


class Cables(Section):
    substations: tuple[Point, ...] = Field(min_length=1, max_length=100)
    types: tuple[CableType, ...] = Field(min_length=1, max_length=100)

    @field_validator("substations", "types", mode="before")
    @classmethod
    def _from_one(cls, value: Any) -> Any:
        is_point = isinstance(value, list) and value and isinstance(value[0], int | float)
        return [value] if is_point or isinstance(value, dict) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        priced = [kind.cost_per_m is not None for kind in self.types]
        if any(priced) and not all(priced):
            raise Fault(("types", priced.index(False)), "has no cost_per_m; give every type one, or none")
        for number, point in enumerate(self.substations):
            if any(np.hypot(*np.subtract(point, other)) < 1 for other in self.substations[:number]):
                raise Fault(("substations", number), "is listed twice")
        return self

    def check(self, places: Floats, has_money: bool) -> None:
        """`places` are some points of the farm, (point, 2)."""
        if has_money and self.types[0].cost_per_m is None:
            listed = ", ".join(f"{{turbines: {kind.turbines}, cost_per_m: PRICE}}" for kind in self.types)
            raise Fault(("cables", "types"), f"the case's money needs their prices: `types: [{listed}]`")
        for number, point in enumerate(np.array(self.substations) if len(places) else ()):
            away = np.linalg.norm(point - np.clip(point, places.min(axis=0), places.max(axis=0)))
            if away > _FARTHEST:
                raise Fault(
                    ("cables", "substations", number),
                    f"is {away / 1000:,.0f} km from the farm; both must be in the same coordinate system",
                )

    def build(self, zones: list[Any], seed: int) -> Cabling:
        types = [(kind.turbines, kind.cost_per_m) for kind in self.types]
        return Cabling(np.array(self.substations), types, zones, seed)

    def zones(self, boundary: Boundary | None, site: Site | None, fixed_xy: Floats) -> list[Any]:
        """The exclusion zones that cables can go round, merged where they touch. Warns of the others."""
        if not (boundary and site and boundary.exclusions):
            return []
        import shapely

        given = [
            shapely.make_valid(shapely.Polygon(zone), method="structure") for zone in boundary.exclusions
        ]
        merged = shapely.union_all(given)
        for distance in _GAP, -_GAP:
            merged = merged.buffer(distance, join_style="mitre", mitre_limit=1e4)
        filled = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(merged)))
        ends = {
            "a substation": shapely.multipoints(self.substations),
            "a fixed turbine": shapely.multipoints(fixed_xy),
            "a part of the site": shapely.multipoints([ring[0] for ring in site.rings()]),
        }
        zones = []
        for zone in shapely.get_parts(shapely.union_all(filled).simplify(1e-4).normalize()):
            if held := [what for what, points in ends.items() if zone.buffer(-4 * _GAP).intersects(points)]:
                number = next(i for i, one in enumerate(given, 1) if one.intersects(zone))
                message = f"cables: exclusion {number} surrounds {held[0]}, so cables may cross it"
                warnings.warn(message, InputWarning, stacklevel=2)
            else:
                zones.append(zone)
        return zones
