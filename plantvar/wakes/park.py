"""The three-dimensional PARK wake of DuPont, Cagan and Moriarty (2016).

Wakes are top hats in cones. Where they fall on separate parts of a rotor, each counts by the exact share of
the disc that it covers. Where they overlap each other, the rotor is 49 points, each with the root sum of
squares of its wakes. Wakes overlap when one of those points lies in two of them.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.compiled.jit import inline, kernel
from plantvar.design import Layout
from plantvar.turbines.curves import look_up
from plantvar.turbines.fleet import Fleet
from plantvar.wakes import cut_out
from plantvar.wakes.model import Flow, Inflow, Mover, WakeModel, wind_axes
from plantvar.wakes.pair_blocks import ABREAST, MOMENTUM, thrust_of, thrusts_of
from plantvar.wakes.simd_math import covered
from plantvar.wakes.stability import STABILITY
from plantvar.wind.conditions import Conditions

#: A square grid a quarter of the radius apart, rim included: (crosswind or up, point), in rotor radii.
_GRID = np.array([(c, z) for c in range(-4, 5) for z in range(-4, 5) if c * c + z * z <= 16]).T.copy() / 4
_POINTS = 49

# A rotor's tally is integers, so that a wake can be taken off it again with no trace. Each point has its sum
# of squared losses in the high bits and its number of wakes in the low. The last entry is Σ share × loss.
_UNIT, _COUNT_BITS = 2.0**44, 10
_COUNT_MASK = 2**_COUNT_BITS - 1

#: The rows of the array that describes the turbines.
_HEIGHT, _RADIUS, _DECAY, _SPEED_UP, _AREA, _INDUCTION = range(6)


@dataclass(frozen=True)
class Park(WakeModel):
    """The wake decay follows from the source's hub height, and the air's stability or else the roughness."""

    stability: str | None = None
    roughness: float = 0.3

    def decay(self, hub_height: Any) -> Any:
        """How far a wake's radius grows in a metre, for one hub height or an array of them."""
        if self.stability is None:
            return 0.5 / np.maximum(np.log(hub_height / self.roughness), 1.0)
        air = STABILITY[self.stability]
        return air.decay * hub_height**air.decay_exponent

    def flow(
        self, downwind: Floats, crosswind: Floats, inflow: Inflow, fleet: Fleet, sized: bool = False
    ) -> Flow:
        frame, turbines = np.array([downwind, crosswind]), self._describe(fleet, np.ones(len(fleet)))
        order = np.argsort(downwind, axis=1, kind="stable")
        steady = ~cut_out.stopped(inflow, fleet)[0] & _is_steady(fleet)
        ct = cut_out.thrust_curves(fleet.types)
        return Flow(_sweep(frame, order, turbines, inflow.speed, inflow.speed_ups(), steady, *ct, fleet.kind))

    def mover(self, fleet: Fleet, conditions: Conditions, layout: Layout) -> Mover | None:
        if not _is_steady(fleet):
            return None
        return cut_out.storm_mover(partial(_ParkMover, self), self, fleet, conditions, layout)

    def _describe(self, fleet: Fleet, speed_up: Floats) -> Floats:
        """The last row holds only where the thrust is constant."""
        induction = thrusts_of(MOMENTUM, np.array([turbine.thrust.outside for turbine in fleet.types]))
        height, radius = fleet.hub_height, fleet.diameter / 2
        return np.array(
            [height, radius, self.decay(height), speed_up, fleet.area_ratio, induction[fleet.kind]]
        )


def _is_steady(fleet: Fleet) -> bool:
    return all(turbine.thrust.is_constant for turbine in fleet.types)


@inline
def _touches(turbines: Floats, source: int, receiver: int, s: float, c: float) -> bool:
    """Whether a wake may reach a rotor s downwind and c across. Their heights may still keep them apart."""
    reach = turbines[_RADIUS, source] + turbines[_DECAY, source] * s + turbines[_RADIUS, receiver]
    return (s > ABREAST) & (abs(c) < reach)


@kernel
def _add_wake(
    tally: Ints, sign: int, turbines: Floats, source: int, receiver: int, s: float, c: float, induction: float
) -> None:
    z, rotor = turbines[_HEIGHT, receiver] - turbines[_HEIGHT, source], turbines[_RADIUS, receiver]
    wake, distance = turbines[_RADIUS, source] + turbines[_DECAY, source] * s, math.sqrt(c * c + z * z)
    if distance >= wake + rotor or induction <= 0:
        return
    loss = 2 * induction * (turbines[_RADIUS, source] / wake) ** 2
    share = 1.0 if distance + rotor <= wake else covered(max(distance, 1e-9), wake, rotor)[0]
    tally[_POINTS] += sign * np.int64(share * loss * _UNIT + 0.5)
    term = sign * ((np.int64(loss * loss * _UNIT + 0.5) << _COUNT_BITS) + 1)
    for p in range(_POINTS):
        across, up = c + rotor * _GRID[0, p], z + rotor * _GRID[1, p]
        tally[p] += term if across * across + up * up < wake * wake else 0


@kernel
def _kept_share(tally: Ints) -> float:
    """A rotor's speed as a share of its free speed."""
    counts = 0
    for p in range(_POINTS):
        counts |= tally[p]
    if counts & _COUNT_MASK <= 1:
        return 1.0 - tally[_POINTS] / _UNIT
    total = 0.0
    for p in range(_POINTS):
        total += math.sqrt(min(max(float(tally[p] >> _COUNT_BITS), 0.0), _UNIT))
    return 1.0 - total / (_POINTS * math.sqrt(_UNIT))


@kernel
def _sweep(
    frame: Floats,
    order: Ints,
    turbines: Floats,
    free: Floats,
    speed_up: Floats,
    steady: Bools,
    pieces: Floats,
    cells: Ints,
    kind: Ints,
) -> Floats:
    """Waked speeds, from upstream to downstream. Speeds of `steady` thrust all lose the same share."""
    (directions, speeds), count = free.shape, len(kind)
    speed, induction = np.empty((directions, speeds, count)), np.empty((count, speeds))
    tally, sources = np.empty(_POINTS + 1, np.int64), np.empty(count, np.int64)
    for d in range(directions):
        for rank in range(count):
            i, found, kept = order[d, rank], 0, 1.0
            along, across = frame[0, d, i], frame[1, d, i]
            for j in order[d, :rank]:
                sources[found] = j
                found += _touches(turbines, j, i, along - frame[0, d, j], across - frame[1, d, j])
            for v in range(speeds):
                anew = v == 0 or not (steady[d, v] and steady[d, v - 1])
                if found and anew:
                    tally[:] = 0
                    for j in sources[:found]:
                        s, c = along - frame[0, d, j], across - frame[1, d, j]
                        _add_wake(tally, 1, turbines, j, i, s, c, induction[j, v])
                    kept = _kept_share(tally)
                speed[d, v, i] = free[d, v] * speed_up[min(d, len(speed_up) - 1), i] * kept
                if anew:
                    ct = look_up(pieces, cells, kind[i], speed[d, v, i])[0]
                    induction[i, v] = thrust_of(MOMENTUM, ct)[0]
    return speed


class _ParkMover(Mover):
    """Keeps every rotor's tally, so a move touches only the wakes that one turbine casts and takes.

    The arrays of turbines have a spare last column, for the turbine on trial.
    """

    def __init__(self, park: Park, fleet: Fleet, conditions: Conditions, layout: Layout) -> None:
        self._park, self._conditions = park, conditions
        self._origin = float(layout.x[0]), float(layout.y[0])
        self._own_diameter = [fleet.types[kind].diameter for kind in fleet.kind]
        (directions, speeds), count = conditions.speed.shape, len(fleet)
        turbines = np.pad(park._describe(fleet, conditions.speed_up(fleet.hub_height)), ((0, 0), (0, 1)))
        self._farm = np.zeros((2, directions, speeds))
        self.power = self._farm[1]
        self._state: tuple[Any, ...] = (
            *fleet.power_curves,
            fleet.kind,
            np.array([conditions.speed, conditions.weight]),
            np.array(wind_axes(conditions.direction)),
            np.full((2, directions, count + 1), np.nan),  # a turbine that is nowhere touches nothing
            turbines,
            np.zeros((directions, count + 2, _POINTS + 1), np.int64),
            np.zeros((directions, count, speeds)),
            self._farm,
        )
        for index in range(count):
            self.trial(
                index, layout.x[index], layout.y[index], fleet.hub_height[index], fleet.diameter[index]
            )
            self.accept()

    def trial(
        self, index: int, x: float, y: float, hub_height: float, diameter: float
    ) -> tuple[float, float]:
        height, shear = self._conditions.height, self._conditions.shear
        speed_up = 1.0 if height is None else (hub_height / height) ** shear
        place = (x - self._origin[0], y - self._origin[1])
        area = (diameter / self._own_diameter[index]) ** 2
        turbine = np.array((*place, hub_height, diameter / 2, self._park.decay(hub_height), speed_up, area))
        self._trial = int(index), turbine
        self._moments = _move(False, *self._trial, *self._state)
        if self._conditions.modes is not None:
            self._moments = self._conditions.moments(self._farm[1])[:2]
        return self._moments

    def accept(self) -> None:
        _move(True, *self._trial, *self._state)
        self.mean, self.variance = self._moments


@kernel
def _move(
    keep: bool,
    i: int,
    turbine: Floats,
    pieces: Floats,
    cells: Ints,
    kind: Ints,
    wind: Floats,
    axes: Floats,
    frame: Floats,
    turbines: Floats,
    tallies: Ints,
    power: Floats,
    farm: Floats,
) -> tuple[float, float]:
    """Turbine i becomes `turbine`: x, y, then its first rows of `turbines`. Returns the mean and variance.

    `farm[0]` is the farm's power as it stands, and `farm[1]` is the last trial's.
    """
    (directions, speeds), new = wind[0].shape, len(kind)
    for row in range(_INDUCTION):
        turbines[row, new] = turbine[2 + row]
    turbines[_INDUCTION, new] = induction = turbines[_INDUCTION, i]

    def rescore(d: int, j: int, column: int, tally: Ints) -> None:
        ratio = turbines[_SPEED_UP, column] * _kept_share(tally)
        for v in range(speeds):
            made = turbines[_AREA, column] * look_up(pieces, cells, kind[j], wind[0, d, v] * ratio)[0]
            farm[1, d, v] += made - power[d, j, v]
            if keep:
                power[d, j, v] = made
        if keep:
            for p in range(_POINTS + 1):
                tallies[d, j, p] = tally[p]

    own, other = tallies[0, new], tallies[0, new + 1]
    for d in range(directions):
        along = turbine[0] * axes[0, d] + turbine[1] * axes[1, d]
        across = turbine[1] * axes[0, d] - turbine[0] * axes[1, d]
        frame[0, d, new], frame[1, d, new] = along, across
        own[:] = 0
        for v in range(speeds):
            farm[1, d, v] = farm[0, d, v]
        for j in range(new):
            old_s, old_c = frame[0, d, j] - frame[0, d, i], frame[1, d, j] - frame[1, d, i]
            s, c = frame[0, d, j] - frame[0, d, new], frame[1, d, j] - frame[1, d, new]
            was, now = _touches(turbines, i, j, old_s, old_c), _touches(turbines, new, j, s, c)
            taken = _touches(turbines, j, new, -s, -c)
            if not (was | now | taken) or j == i:
                continue
            if taken:
                _add_wake(own, 1, turbines, j, new, -s, -c, turbines[_INDUCTION, j])
            if was or now:
                for p in range(_POINTS + 1):
                    other[p] = tallies[d, j, p]
                if was:
                    _add_wake(other, -1, turbines, i, j, old_s, old_c, induction)
                if now:
                    _add_wake(other, 1, turbines, new, j, s, c, induction)
                rescore(d, j, j, other)
        rescore(d, i, new, own)
        if keep:
            frame[0, d, i], frame[1, d, i] = frame[0, d, new], frame[1, d, new]
            for v in range(speeds):
                farm[0, d, v] = farm[1, d, v]
    if keep:
        for row in range(_INDUCTION):
            turbines[row, i] = turbines[row, new]

    mean = variance = 0.0
    for d in range(directions):
        for v in range(speeds):
            mean += wind[1, d, v] * farm[1, d, v]
    for d in range(directions):
        for v in range(speeds):
            variance += wind[1, d, v] * (farm[1, d, v] - mean) ** 2
    return mean, variance
