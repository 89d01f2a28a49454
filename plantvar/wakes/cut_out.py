"""A turbine that a storm has stopped casts no wake, even if its thrust coefficient is given as a constant.

Constant thrust lets one deficit serve every speed, but only up to the first cut-out. Above the last there are
no wakes. Between the two, a running turbine's wake may restart a stopped one, which takes a sweep.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from plantvar.compiled.arrays import Bools, Floats
from plantvar.design import Layout
from plantvar.turbines.curves import Curve, Packed, pack
from plantvar.turbines.fleet import Fleet, Turbine
from plantvar.wakes.model import SPEED_UP, Flow, Inflow, Mover, WakeModel, wind_axes
from plantvar.wind.conditions import Conditions

#: No hub stands outside these heights.
_HUB_HEIGHTS = np.array([1.0, 1000.0])
_FAR_BELOW_ZERO = -1e5


@lru_cache(maxsize=64)
def thrust_curves(types: tuple[Turbine, ...], fixed_ct: float | None = None) -> Packed:
    """Each type's Ct as wakes read it: a constant holds at every speed up to cut-out."""

    def curve(turbine: Turbine) -> Curve:
        if not (fixed_ct or turbine.thrust.is_constant):
            return turbine.thrust
        return Curve.linear([_FAR_BELOW_ZERO, turbine.cut_out], [fixed_ct or turbine.thrust.outside] * 2)

    return pack([curve(turbine) for turbine in types])


@lru_cache(maxsize=64)
def _first_cut_out(types: tuple[Turbine, ...]) -> float:
    return min(turbine.cut_out for turbine in types)


def may_storm(inflow: Inflow, fleet: Fleet) -> bool:
    """A quick test, which is false only if no turbine's free speed is above its cut-out."""
    return bool(inflow.speed.max() * inflow.speed_up.max() > _first_cut_out(fleet.types))


def stopped(inflow: Inflow, fleet: Fleet) -> tuple[Bools, Bools]:
    """(direction, speed): where the free speed is above some turbine's cut-out, and where above all."""
    cut_out = np.array([turbine.cut_out for turbine in fleet.types])[fleet.kind]
    stops_at = cut_out / np.maximum(inflow.speed_ups(), 1e-9)
    return inflow.speed > stops_at.min(axis=1)[:, None], inflow.speed > stops_at.max(axis=1)[:, None]


class StormFlow(Flow):
    """The sum of three flows, each with a free speed of zero in the conditions of the other two.

    `steady` makes a flow of constant thrust, and `swept` an exact one in some of the directions.
    """

    def __init__(
        self,
        steady: Callable[[Inflow], Flow],
        swept: Callable[[Bools, Inflow], Flow],
        inflow: Inflow,
        fleet: Fleet,
    ) -> None:
        some, every = stopped(inflow, fleet)
        self._steady = steady(inflow._replace(speed=np.where(some, 0.0, inflow.speed)))
        super().__init__(self._steady.speed)
        self._unwaked, self._unwaked_speed = np.nonzero(every), inflow.speed[every][:, None]
        speed_up = np.broadcast_to(inflow.speed_up, self.speed.shape[::2])
        self.speed[self._unwaked] = self._unwaked_speed * speed_up[self._unwaked[0]]
        mixed, self._swept = some & ~every, None
        if mixed.any():
            self._directions = np.asarray(mixed.any(axis=1))
            self._block = np.ix_(self._directions, mixed.any(axis=0))
            part = Inflow(np.where(mixed, inflow.speed, 0.0)[self._block], speed_up[self._directions])
            self._swept = swept(self._directions, part)
            self.speed[self._block] += self._swept.speed

    def pull_back(self, weight: Floats) -> Floats:
        gradient = self._steady.pull_back(weight)
        if len(gradient) > SPEED_UP:
            np.add.at(gradient[SPEED_UP], self._unwaked[0], self._unwaked_speed * weight[self._unwaked])
        if self._swept is not None:
            gradient[:, self._directions] += self._swept.pull_back(np.ascontiguousarray(weight[self._block]))
        return gradient

    def push_forward(self, change: Floats) -> Floats:
        pushed = self._steady.push_forward(change)
        if len(change) > SPEED_UP:
            pushed[self._unwaked] += self._unwaked_speed * change[SPEED_UP, self._unwaked[0]]
        if self._swept is not None:
            pushed[self._block] += self._swept.push_forward(change[:, self._directions])
        return pushed


#: Makes a mover in which no turbine ever stops for a storm.
SteadyMover = Callable[[Fleet, Conditions, Layout], Mover]


def storm_mover(
    steady: SteadyMover, wake: WakeModel, fleet: Fleet, conditions: Conditions, layout: Layout
) -> Mover:
    """The steady mover itself, unless a storm could stop a turbine at some hub height."""
    if may_storm(Inflow(conditions.speed, conditions.speed_up(_HUB_HEIGHTS)), fleet):
        return _StormMover(steady, wake, fleet, conditions, layout)
    return steady(fleet, conditions, layout)


class _StormMover(Mover):
    """Hides the storms from a steady mover, and evaluates in full those in which some turbines still run."""

    def __init__(
        self, steady: SteadyMover, wake: WakeModel, fleet: Fleet, conditions: Conditions, layout: Layout
    ) -> None:
        self._make, self._wake, self._fleet, self._conditions = steady, wake, fleet, conditions
        self._turbines = np.array([layout.x, layout.y, fleet.hub_height, fleet.diameter])
        self._hidden, self._running = self._storms(self._turbines)
        self._start()
        self.mean, self.variance = self._score(
            self._turbines, self._running, (self._steady.mean, self._steady.variance)
        )

    def _storms(self, turbines: Floats) -> tuple[Bools, Bools]:
        """Where some turbine is above its cut-out, and where not all are."""
        some, every = stopped(
            Inflow(self._conditions.speed, self._conditions.speed_up(turbines[2])), self._fleet
        )
        return some, ~every

    def _start(self) -> None:
        conditions = replace(self._conditions, speed=np.where(self._hidden, 0.0, self._conditions.speed))
        layout = Layout(*self._turbines)
        self._steady = self._make(self._fleet.at(layout), conditions, layout)

    def _score(self, turbines: Floats, running: Bools, moments: tuple[float, float]) -> tuple[float, float]:
        self.power, full = self._steady.power, self._hidden & running
        if not full.any():
            return moments
        conditions, fleet = self._conditions, self._fleet.resized(*turbines[2:])
        block = np.ix_(full.any(axis=1), full.any(axis=0))
        (cos, sin), (x, y) = wind_axes(conditions.direction[block[0]]), turbines[:2] - turbines[:2, :1]
        inflow = Inflow(np.ascontiguousarray(conditions.speed[block]), conditions.speed_up(fleet.hub_height))
        flow = self._wake.flow(x * cos + y * sin, y * cos - x * sin, inflow, fleet)
        self.power = self.power.copy()
        self.power[block] = fleet.power(flow.speed)[0]
        return conditions.moments(self.power)[:2]

    def trial(
        self, index: int, x: float, y: float, hub_height: float, diameter: float
    ) -> tuple[float, float]:
        turbines, running = self._turbines.copy(), self._running
        turbines[:, index] = x, y, hub_height, diameter
        if hub_height != self._turbines[2, index]:
            some, running = self._storms(turbines)
            if (some & ~self._hidden).any():
                self._hidden |= some
                self._start()
        moments = self._score(turbines, running, self._steady.trial(index, x, y, hub_height, diameter))
        self._trial = turbines, running, moments
        return moments

    def accept(self) -> None:
        self._steady.accept()
        self._turbines, self._running, (self.mean, self.variance) = self._trial
