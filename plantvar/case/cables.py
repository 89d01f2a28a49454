"""The `cables` section: the substations, and the cables that may join the turbines to them."""

from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from plantvar.account import assumed, took
from plantvar.case.base import Section
from plantvar.case.exclusions import Point, Setback, in_parts
from plantvar.case.faults import Fault
from plantvar.case.layout import MOST_TURBINES
from plantvar.compiled.arrays import Floats
from plantvar.geometry import Site
from plantvar.geometry.exclusion import Exclusion
from plantvar.geometry.obstacles import Obstacles
from plantvar.model.cables import Cabling

#: A substation farther from the site than this, in metres, is in another coordinate system.
_FARTHEST = 200_000.0
#: A way round an exclusion that is this many times the straight way is hardly meant.
_LONG_DETOUR = 3.0


class CableType(Section):
    """One kind of cable. `cost_per_m` is in the case's currency."""

    #: How many turbines it can carry.
    turbines: int = Field(ge=1, le=MOST_TURBINES)
    cost_per_m: float | None = Field(None, gt=0, le=1e12)
    #: In mm². Only the export to windIO uses it.
    cross_section: float | None = Field(None, gt=0)


class Cables(Section):
    """The substations' places in metres, and the kinds of cable to choose from."""

    substations: tuple[Point, ...] = Field(min_length=1, max_length=100)
    types: tuple[CableType, ...] = Field(min_length=1, max_length=100)
    #: Of a tower from a substation. By default it is the largest rotor's radius.
    setback: Setback | None = None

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
        """Refuse a substation far from `places`, (point, 2) in metres, and no prices if `has_money`."""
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
        """The cost model. Its cables go round `zones`, which are shapely polygons, and follow from `seed`."""
        types = [(kind.turbines, kind.cost_per_m) for kind in self.types]
        return Cabling(np.array(self.substations), types, zones, seed)

    def exclusion(self, rotor_radius: float) -> Exclusion:
        """The substations as places to keep clear of: by `setback`, or else by `rotor_radius` metres."""
        metres, tips = in_parts(float(rotor_radius) if self.setback is None else self.setback)
        name = "the substations" if len(self.substations) > 1 else "the substation"
        return Exclusion(name, np.array(self.substations), metres=metres, tip_heights=tips)

    def give_account(self, obstacles: Obstacles, site: Site | None, xy: Floats) -> None:
        """Record how cables treat the exclusions, on their way from the site or from turbines at `xy`."""
        if self.setback is None:
            assumed(
                "cables", "towers keep a rotor's radius from each substation", "`cables.setback` changes that"
            )
        if obstacles.crossed:
            more = f" (and {len(obstacles.crossed) - 1:,} more)" * (len(obstacles.crossed) > 1)
            name, held = obstacles.crossed[0]
            took("cables", f"{name} surrounds {held}, so cables may cross it{more}", warn=True)
        if site and obstacles.zones:
            places = xy if len(xy) else np.column_stack(site.sample(np.random.default_rng(0), 50))
            name, straight, around = obstacles.worst_detour(places, np.array(self.substations))
            if around > _LONG_DETOUR * straight + 1000:
                text = f"the way round {name} is over {around / 1e3:.1f} km, not {straight / 1e3:.1f} km"
                took("cables", text, "if cables may cross it, give its entry `cables_cross: true`", warn=True)
