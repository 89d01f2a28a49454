"""The whole model, from a layout to the statistics of its power, as plain arrays.

The OpenMDAO components are these same steps, one each. Searches call this, where OpenMDAO's bookkeeping would
cost more than the physics.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.turbines.fleet import Fleet
from plantvar.wakes import model
from plantvar.wakes.model import Flow, Inflow, Mover, WakeModel
from plantvar.wakes.threads import threaded_flow, threaded_map
from plantvar.wind.conditions import Conditions

#: Evaluating in parts of about this many turbine pairs bounds the memory, however many conditions there are.
_PAIRS_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The statistics of a layout, and the means to differentiate them."""

    mean: float
    variance: float
    #: (a, b) -> the gradient of a × mean + b × variance: rows x, y and, if sized, hub height, diameter.
    gradient: Callable[[float, float], Floats]


@dataclass(frozen=True, eq=False)
class Farm:
    fleet: Fleet
    conditions: Conditions
    wake: WakeModel
    threads: int = 1

    @cached_property
    def axes(self) -> Floats:
        """(2 × direction, 2): takes (x, y) to every direction's downwind, then every crosswind coordinate."""
        cos, sin = model.wind_axes(self.conditions.direction)
        return np.concatenate([np.column_stack([cos, sin]), np.column_stack([-sin, cos])])

    def smoothed(self, width: float) -> "Farm":
        """With the jumps in the turbines' curves spread over `width` m/s to either side."""
        return replace(self, fleet=self.fleet.smoothed(width))

    def frame(self, x: Floats, y: Floats) -> Floats:
        """Downwind and crosswind coordinates, (2, direction, turbine)."""
        return (self.axes @ np.array([x, y])).reshape(2, -1, len(x))

    def inflow(self, fleet: Fleet) -> Inflow:
        return self._inflow if fleet is self.fleet else self._inflow_at(fleet)

    def speed_up_slope(self, fleet: Fleet) -> Floats:
        """The slope of each turbine's speed-up in its hub height."""
        shear = 0.0 if self.conditions.height is None else self.conditions.shear
        return shear * self.inflow(fleet).speed_up / fleet.hub_height

    def flow(self, downwind: Floats, crosswind: Floats, fleet: Fleet, sized: bool = False) -> Flow:
        return threaded_flow(self.wake, self.threads, downwind, crosswind, self.inflow(fleet), fleet, sized)

    def evaluate(self, layout: Layout, sized: bool = False, widen: float = 1.0) -> Evaluation:
        """`widen` stretches every wake sideways, which blurs away the smaller local optima."""
        fleet = self.fleet.at(layout)
        downwind, crosswind = self.frame(layout.x, layout.y)
        flow = self.flow(downwind, crosswind if widen == 1 else crosswind / widen, fleet, sized)
        power, by_speed = fleet.power(flow.speed)
        mean, variance, by_power = self.conditions.moments(power)

        def gradient(of_mean: float, of_variance: float) -> Floats:
            weight = (of_mean * self.conditions.weight + of_variance * by_power)[:, :, None]
            pulled = flow.pull_back(weight * by_speed)
            if widen != 1:
                pulled[model.CROSSWIND] /= widen
            by_position = self.axes.T @ pulled[:2].reshape(-1, len(fleet))
            if not sized:
                return by_position
            by_height, by_diameter, by_speed_up = pulled[model.HUB_HEIGHT :].sum(axis=1)
            by_height += by_speed_up * self.speed_up_slope(fleet)
            by_diameter += (weight * fleet.power_by_diameter(flow.speed)).sum(axis=(0, 1))
            return np.vstack([by_position, by_height, by_diameter])

        return Evaluation(mean, variance, gradient)

    def power(self, layout: Layout) -> Floats:
        """The farm's power, (direction, speed)."""
        fleet, (directions, speeds) = self.fleet.at(layout), self.conditions.speed.shape
        position = np.array([layout.x - layout.x[0], layout.y - layout.y[0]])
        axes, whole = self.axes.reshape(2, -1, 2), self.inflow(fleet)
        step = max(1, _PAIRS_AT_ONCE // (len(fleet) * (len(fleet) + 4 * speeds)))

        def of_part(start: int) -> Floats:
            downwind, crosswind = axes[:, start : start + step] @ position
            inflow = whole.part(slice(start, start + step))
            return fleet.power(self.wake.flow(downwind, crosswind, inflow, fleet).speed)[0]

        return np.concatenate(threaded_map(self.threads, of_part, range(0, directions, step)))

    def moments(self, layout: Layout) -> tuple[float, float]:
        """The mean and the variance of the farm's power."""
        return self.conditions.moments(self.power(layout))[:2]

    def free_power(self, layout: Layout) -> Floats:
        """The farm's power if there were no wakes, (direction, speed)."""
        fleet = self.fleet.at(layout)
        power = np.zeros_like(self._inflow.speed)
        for kind, speed_up, area in zip(
            fleet.kind, self.inflow(fleet).speed_up, fleet.area_ratio, strict=True
        ):
            power += area * fleet.types[kind].power(self._inflow.speed * speed_up)
        return power

    def mover(self, layout: Layout) -> Mover:
        """Rescores this layout as one turbine changes at a time; incrementally where the wake model can."""
        return self.wake.mover(self.fleet.at(layout), self.conditions, layout) or _FullMover(self, layout)

    @cached_property
    def _inflow(self) -> Inflow:
        return self._inflow_at(self.fleet)

    def _inflow_at(self, fleet: Fleet) -> Inflow:
        speed = np.require(self.conditions.speed, float, ["C", "W"])
        return Inflow(speed, self.conditions.speed_up(fleet.hub_height), self.conditions.turbulence)


class _FullMover(Mover):
    def __init__(self, farm: Farm, layout: Layout) -> None:
        fleet = farm.fleet.at(layout)
        self._farm, self._turbines = farm, np.array([layout.x, layout.y, fleet.hub_height, fleet.diameter])
        self.mean, self.variance = farm.moments(layout)

    def trial(
        self, index: int, x: float, y: float, hub_height: float, diameter: float
    ) -> tuple[float, float]:
        self._trial = self._turbines.copy()
        self._trial[:, index] = x, y, hub_height, diameter
        self._moments = self._farm.moments(Layout(*self._trial))
        return self._moments

    def accept(self) -> None:
        self._turbines, (self.mean, self.variance) = self._trial, self._moments
