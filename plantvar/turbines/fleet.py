"""Turbine types, and the fleet of them that a farm is made of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from plantvar.compiled.arrays import Floats, Ints
from plantvar.compiled.jit import kernel
from plantvar.design import Layout
from plantvar.turbines.curves import Curve, Packed, look_up, pack

#: The thrust coefficient at an axial induction of 1/3.
IDEAL_THRUST = 8 / 9
#: Of air, in kg/m³.
STANDARD_DENSITY = 1.225


@dataclass(frozen=True, eq=False)
class Turbine:
    """A turbine type. If its rotor is resized, its power scales with the swept area."""

    name: str
    diameter: float
    hub_height: float
    power: Curve  #: MW
    thrust: Curve  #: Ct
    density: float = STANDARD_DENSITY  #: of the air in which the curves hold, in kg/m³

    @property
    def rated_mw(self) -> float:
        return round(self.power.peak, 12)  # a piece's end carries rounding, which differs between processors

    @property
    def cut_in(self) -> float:
        """The speed below which it gives no power."""
        return self.power.support[0]

    @property
    def cut_out(self) -> float:
        """The speed above which it gives no power."""
        return self.power.support[1]

    def at_density(self, density: float) -> "Turbine":
        """With its curves read at U (ρ / ρ₀)^⅓, as in IEC 61400-12-1. It shuts down at the true speed."""
        if density == self.density:
            return self
        factor = float(np.cbrt(density / self.density))
        # A table may write its shutdown as a last, falling line, which is no more aerodynamic than a step.
        running = np.flatnonzero(self.power.ends[:, 1] > 1e-9 * self.rated_mw)
        until = float(self.power.breaks[running[-1] + 1]) if len(running) else self.cut_out
        power, thrust = (curve.read_at(factor, until) for curve in (self.power, self.thrust))
        return replace(self, power=power, thrust=thrust, density=density)


def tabulated(
    speed: ArrayLike,
    power_kw: ArrayLike,
    ct: ArrayLike,
    diameter: float,
    hub_height: float,
    name: str = "",
    ct_speed: ArrayLike | None = None,
    density: float = STANDARD_DENSITY,
) -> Turbine:
    """Linear between its points and zero outside them. A single `ct` holds at every speed."""
    power = Curve.linear(speed, np.asarray(power_kw, float) / 1000)
    thrust = _thrust(speed if ct_speed is None else ct_speed, ct, power)
    return Turbine(name, diameter, hub_height, power, thrust, density)


def cubic(
    rated_kw: float,
    cut_in: float,
    rated_speed: float,
    cut_out: float,
    diameter: float,
    hub_height: float,
    ct: ArrayLike = IDEAL_THRUST,
    name: str = "",
    origin: float | None = None,
    ct_speed: ArrayLike = (),
    density: float = STANDARD_DENSITY,
) -> Turbine:
    """Power rises as (speed − origin)³ up to rated. IEA Wind Task 37 puts the origin at cut-in."""
    origin = cut_in if origin is None else origin
    rising = rated_kw / 1000 * (Polynomial([-origin, 1]) / (rated_speed - origin)) ** 3
    power = Curve.of([cut_in, rated_speed, cut_out], [rising, Polynomial([rated_kw / 1000])])
    return Turbine(name, diameter, hub_height, power, _thrust(ct_speed, ct, power), density)


def _thrust(speed: ArrayLike, ct: ArrayLike, power: Curve) -> Curve:
    """A table of thrust holds wherever there is power, and ends no later than the power curve."""
    ct = np.asarray(ct, float)
    if ct.ndim == 0:
        return Curve.constant(float(ct))
    return Curve.linear(speed, ct).held(*power.support).up_to(power.breaks[-1])


def _rounded(name: str, diameter: float, hub_height: float, rated: float, efficiency: float) -> Turbine:
    """Constant Cp from 3 m/s, rounded within 0.1 MW of rated, up to 25 m/s (Gagakuma 2019)."""
    density, cp, corner = 1.1716, 0.7737 * 16 / 27, 0.1
    factor = efficiency * 0.5 * density * np.pi * diameter**2 / 4 * cp / 1e6
    rising = Polynomial([0, 0, 0, factor])
    breaks = [3.0, np.cbrt((rated - corner) / factor), np.cbrt((rated + corner) / factor), 25.0]
    pieces = [rising, rated - (rated + corner - rising) ** 2 / (4 * corner), Polynomial([rated])]
    return Turbine(
        name, diameter, hub_height, Curve.of(breaks, pieces), Curve.constant(IDEAL_THRUST), density
    )


BUILT_IN = {
    "iea-3.35mw": _rounded("iea-3.35mw", 130.0, 110.0, rated=3.35, efficiency=0.93),
    "nrel-5mw": _rounded("nrel-5mw", 126.4, 90.0, rated=5.0, efficiency=1.0),
}


@dataclass(frozen=True, eq=False)
class Fleet:
    """The type and size of each turbine in a farm."""

    types: tuple[Turbine, ...]
    kind: Ints  #: index into `types`
    hub_height: Floats
    diameter: Floats

    @classmethod
    def of(cls, types: Sequence[Turbine], kind: ArrayLike) -> "Fleet":
        """With each turbine at its type's size."""
        kind = np.array(kind, np.int64)
        hub_height, diameter = np.array([(t.hub_height, t.diameter) for t in types], float).T
        return cls(tuple(types), kind, hub_height[kind], diameter[kind])

    def __len__(self) -> int:
        return len(self.kind)

    def resized(self, hub_height: Floats | None, diameter: Floats | None) -> "Fleet":
        """With other sizes, where they are given."""
        if hub_height is None and diameter is None:
            return self
        fleet = replace(
            self,
            hub_height=self.hub_height if hub_height is None else np.array(hub_height, float),
            diameter=self.diameter if diameter is None else np.array(diameter, float),
        )
        vars(fleet).update(power_curves=self.power_curves, thrust_curves=self.thrust_curves)
        return fleet

    def at(self, layout: Layout) -> "Fleet":
        """With the layout's sizes."""
        return self.resized(layout.hub_height, layout.diameter)

    def at_density(self, density: float | None) -> "Fleet":
        """In air of this density, in kg/m³. With none, every curve holds as it is given."""
        if density is None:
            return self
        return replace(self, types=tuple(turbine.at_density(density) for turbine in self.types))

    def smoothed(self, width: float) -> "Fleet":
        """With the jumps in every curve spread over `width` m/s to either side."""
        types = [
            replace(t, power=t.power.smoothed(width), thrust=t.thrust.smoothed(width)) for t in self.types
        ]
        return replace(self, types=tuple(types))

    @cached_property
    def area_ratio(self) -> Floats:
        """Each rotor's swept area over its type's."""
        return np.asarray((self.diameter / np.array([t.diameter for t in self.types])[self.kind]) ** 2)

    @property
    def rated_mw(self) -> Floats:
        return np.asarray(np.array([t.rated_mw for t in self.types])[self.kind] * self.area_ratio)

    @cached_property
    def power_curves(self) -> Packed:
        return pack([t.power for t in self.types])

    @cached_property
    def thrust_curves(self) -> Packed:
        return pack([t.thrust for t in self.types])

    def power(self, speed: Floats) -> tuple[Floats, Floats]:
        """From hub speeds (direction, speed, turbine): the farm's power, and its slope in each hub speed."""
        return _farm_power(*self.power_curves, self.kind, self.area_ratio, speed)

    def power_by_diameter(self, speed: Floats) -> Floats:
        """The slope of the farm's power in each diameter at fixed hub speeds, shaped like them."""
        power = np.empty_like(speed)
        for index, turbine in enumerate(self.types):
            power[..., self.kind == index] = turbine.power(speed[..., self.kind == index])
        return np.asarray(power * (2 * self.area_ratio / self.diameter))


@kernel
def _farm_power(
    pieces: Floats, first: Ints, kind: Ints, area_ratio: Floats, speed: Floats
) -> tuple[Floats, Floats]:
    directions, speeds, count = speed.shape
    farm, slopes = np.empty((directions, speeds)), np.empty(speed.shape)
    for d in range(directions):
        for v in range(speeds):
            total = 0.0
            for i in range(count):
                power, slope = look_up(pieces, first, kind[i], speed[d, v, i])
                total += area_ratio[i] * power
                slopes[d, v, i] = area_ratio[i] * slope
            farm[d, v] = total
    return farm, slopes
