"""The `foundations` section: the water depth, and what a turbine's foundation costs at each."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from plantvar.account import left_out, took
from plantvar.case.base import Section
from plantvar.case.faults import Fault
from plantvar.case.layout import Coordinate
from plantvar.case.packing import from_text, to_text
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.geometry import Site
from plantvar.geometry.seabed import Seabed
from plantvar.model.foundations import FoundationCost

MOST_NODES = 4_000_000
#: No sea is deeper, in metres.
DEEPEST = 11_000.0

Axis = Annotated[tuple[Coordinate, ...], Field(min_length=2, repr=False)]


class DepthGrid(Section):
    """The form in which a case holds the seabed. `depth` is [y][x], positive down, and null for no data."""

    x: Axis
    y: Axis
    depth: str = Field(repr=False)

    @model_validator(mode="before")
    @classmethod
    def _packed(cls, value: Any) -> Any:
        if not isinstance(value, dict) or not isinstance(value.get("depth"), list | tuple | np.ndarray):
            return value
        try:
            depth, shape = np.array(value["depth"], float), (len(value["y"]), len(value["x"]))
        except (TypeError, ValueError, OverflowError, KeyError):
            depth, shape = np.empty(0), (0, 0)
        if depth.shape != shape:
            raise Fault(("depth",), "needs a list for each y, with a number for each x")
        return value | {"depth": to_text(np.where(np.isnan(depth), np.nan, depth.clip(-1e30, 1e30)), "<f4")}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in "xy":
            if (np.diff(getattr(self, name)) < 1e-3).any():
                raise Fault((name,), "must rise")
        if len(self.x) * len(self.y) > MOST_NODES:
            raise ValueError(f"the grid is over the limit of {MOST_NODES:,} nodes; crop it or thin it")
        depth = self.arrays()[2]
        if np.isnan(depth).all():
            raise Fault(("depth",), "no node has data")
        if (extreme := np.nanmax(np.abs(depth))) > DEEPEST:
            raise Fault(("depth",), f"{extreme:g} is not a depth in metres; write null for no data")
        return self

    def arrays(self) -> tuple[Floats, Floats, Floats]:
        """x, y and the depth (y, x), which is NaN without data."""
        try:
            depth = from_text(self.depth, "<f4").reshape(len(self.y), len(self.x))
        except ValueError:
            raise Fault(("depth",), "needs a list for each y, with a number for each x") from None
        return np.array(self.x), np.array(self.y), depth.astype(float)

    def build(self) -> Seabed:
        """The grid as a surface."""
        return Seabed(*self.arrays())


class Foundations(Section):
    """One turbine's `cost` at each `depth`. The last depth is the deepest that a turbine may stand in."""

    seabed: DepthGrid
    depth: tuple[Annotated[float, Field(ge=0, le=DEEPEST)], ...] = Field(min_length=1, max_length=10_000)
    cost: tuple[Annotated[float, Field(ge=0, le=1e15)], ...]

    @model_validator(mode="before")
    @classmethod
    def _has_depths(cls, value: Any) -> Any:
        if isinstance(value, dict) and "depth_file" in value:
            raise Fault(("depth_file",), "a Case reads no files; make it with load_case")
        if isinstance(value, dict) and value.keys() <= {"depth", "cost"}:
            raise ValueError("needs the water depths: name a netCDF file or a table as `depth_file`")
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.cost) != len(self.depth):
            raise Fault(("cost",), f"has {len(self.cost)} values, but depth has {len(self.depth)}")
        if (np.diff(self.depth) < 1e-6).any():
            raise Fault(("depth",), "must rise")
        return self

    def cut(self, site: Site) -> Site:
        """`site` without the ground that is too deep, is dry or has no data."""
        try:
            return self.seabed.build().cut(site, self.depth[-1])
        except InputError as error:
            raise Fault(("foundations",), str(error)) from None

    def clearance(self, x: Floats, y: Floats) -> Floats:
        """For places in metres: infinite on ground that suits, and else minus the metres to such ground."""
        seabed, found = self.seabed.build(), np.full(len(x), np.inf)
        if (off := ~seabed.bears(x, y, self.depth[-1])).any():
            found[off] = -seabed.distance_to_usable(x[off], y[off], self.depth[-1])
        return found

    def give_account(self, site: Site) -> None:
        """Record what the seabed takes from `site`, and warn of what it takes for want of data."""
        unknown, dry, deep = self.seabed.build().unusable_areas(site, self.depth[-1])
        for area, cause in (dry, "is dry"), (deep, f"is deeper than {self.depth[-1]:g} m"):
            if area > 1e-6 * site.area:
                took("foundations", f"about {area / 1e6:.3g} km² of the site {cause}, and is out of bounds")
        if unknown > 1e-4 * site.area:
            share = f"{unknown / 1e6:.3g} km² of the site's {site.area / 1e6:.3g} km²"
            text = f"{share} has no depths, and is out of bounds"
            left_out("foundations", text, "give a `depth_file` that covers the whole site", warn=True)

    def check(self, site: Site | None, xy: Floats) -> None:
        """Warn of turbines at `xy`, (turbine, 2) in metres, that stand on ground with no cost of its own."""
        off = ~self.seabed.build().bears(xy[:, 0], xy[:, 1], self.depth[-1])
        if off.any():
            cause = f"has no data, is dry or is deeper than {self.depth[-1]:g} m"
            if off.all() and site is None:
                raise Fault(("foundations",), f"the ground under every turbine {cause}")
            x, y = xy[off.argmax()]
            text = (
                f"the ground under {off.sum()} of the layout's turbines {cause}, as at ({x:.0f}, {y:.0f}); "
                "they are out of bounds, and are costed at the nearest known depth"
            )
            took("foundations", text, warn=True)

    def build(self) -> FoundationCost:
        """The cost model."""
        return FoundationCost(self.seabed.build(), np.array(self.depth), np.array(self.cost))
