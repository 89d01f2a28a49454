"""Rescoring one turbine's move under pairwise wakes of constant thrust, in time linear in the turbines.

Each rotor's total is kept as an integer. Taking a wake away then undoes adding it exactly, so no error builds
up however many moves are made.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats, Ints, unsigned
from plantvar.compiled.jit import inline, kernel
from plantvar.design import Layout
from plantvar.turbines.curves import look_up
from plantvar.turbines.fleet import Fleet
from plantvar.wakes import pair_blocks as b
from plantvar.wakes.model import Mover, wind_axes
from plantvar.wakes.simd import lowest_bit
from plantvar.wind.conditions import Conditions

#: The rows of the array that describes the turbines.
X, Y, HEIGHT, DIAMETER, THRUST, SPEED_UP, AREA = range(7)
#: The columns of a list of wakes. Its last row holds its length.
DIRECTION, ROTOR, TERM = range(3)
UNIT = 2.0**54


def new_wake_list(directions: int, count: int) -> Ints:
    return np.zeros((directions * count + 1, 3), np.int64)


@kernel
def list_wakes(
    rules: b.Rules, axes: Floats, turbines: Floats, i: int, block: Floats, wakes: Ints, own: Ints
) -> None:
    """List the wakes that turbine i casts on the others, and put its own total in each direction in `own`."""
    directions, count = unsigned(axes.shape[1]), turbines.shape[1]
    for d in range(directions):
        own[d] = 0
    listed = size = unsigned(0)
    for j in range(count):
        east, north = turbines[X, j] - turbines[X, i], turbines[Y, j] - turbines[Y, i]
        for start in range(unsigned(0), directions, unsigned(64)):
            bits = unsigned(0)
            for lane in range(min(unsigned(64), unsigned(directions - start))):
                d = unsigned(start + lane)
                s, c = (
                    abs(east * axes[0, d] + north * axes[1, d]),
                    abs(north * axes[0, d] - east * axes[1, d]),
                )
                bits |= unsigned((c < rules.offset + rules.slope * s) & (s > b.ABREAST)) << unsigned(lane)
            while bits:
                d = unsigned(start + lowest_bit(bits))
                bits &= bits - unsigned(1)
                s, c = east * axes[0, d] + north * axes[1, d], north * axes[0, d] - east * axes[1, d]
                source, receiver = unsigned(i if s > 0 else j), unsigned(j if s > 0 else i)
                block[b.S, size], block[b.C, size] = abs(s), c if s > 0 else -c
                block[b.Z, size] = turbines[HEIGHT, receiver] - turbines[HEIGHT, source]
                block[b.SOURCE, size] = turbines[DIAMETER, source]
                block[b.RECEIVER, size] = turbines[DIAMETER, receiver]
                block[b.THRUST, size] = turbines[THRUST, source]
                wakes[listed + size, DIRECTION], wakes[listed + size, ROTOR] = d, receiver
                size += unsigned(1)
                if size == b.BLOCK:
                    listed, size = _sort_out(rules, block, size, i, wakes, listed, own), unsigned(0)
    wakes[-1, 0] = _sort_out(rules, block, size, i, wakes, listed, own)


@inline
def _sort_out(rules: b.Rules, block: Floats, size: int, i: int, wakes: Ints, listed: int, own: Ints) -> int:
    """Evaluate a block, add what falls on turbine i to `own`, and list the rest. Returns the length."""
    b.evaluate(rules, block, size, False)
    kept = unsigned(listed)
    for e in range(size):
        d, rotor = unsigned(wakes[listed + e, DIRECTION]), wakes[listed + e, ROTOR]
        term = np.int64(b.term_of(rules.superposition, block[b.LOSS, e])[0] * UNIT)
        own[d] += term * (rotor == i)
        wakes[kept, DIRECTION], wakes[kept, ROTOR], wakes[kept, TERM] = d, rotor, term
        kept += unsigned((rotor != i) & (term != 0))
    return kept


@inline
def deficit_at(superposition: int, total: int) -> float:
    return b.deficit_of(superposition, max(total, 0) * (1.0 / UNIT))[0]


@kernel
def totals_of(rules: b.Rules, axes: Floats, turbines: Floats, wakes: Ints) -> Ints:
    """Every rotor's total, (turbine, direction)."""
    total, block = np.empty((turbines.shape[1], axes.shape[1]), np.int64), b.new_block()
    for i in range(turbines.shape[1]):
        list_wakes(rules, axes, turbines, i, block, wakes, total[i])
    return total


class PairMover(Mover):
    """A trial is the difference between a turbine's wakes as they are and as they would be."""

    def __init__(
        self,
        rules: Callable[[float], b.Rules],
        thrust: Floats,
        fleet: Fleet,
        conditions: Conditions,
        layout: Layout,
    ) -> None:
        self._rules_for, self._fleet, self._conditions = rules, fleet, conditions
        speed_up = conditions.speed_up(fleet.hub_height)
        self._turbines = np.array(
            [layout.x, layout.y, fleet.hub_height, fleet.diameter, thrust, speed_up, fleet.area_ratio]
        )
        self._axes = np.array(wind_axes(conditions.direction))
        (directions, speeds), count = conditions.speed.shape, len(fleet)
        self._lists = np.array([new_wake_list(directions, count)] * 2)
        self._own, self._block = np.zeros(directions, np.int64), b.new_block()
        self._power, self._farm = np.zeros((count, directions, speeds)), np.zeros((2, directions, speeds))
        self._rebuild(fleet.diameter.max())
        self.power = self._farm[1]
        self.power[:] = self._farm[0]
        self.mean, self.variance = conditions.moments(self.power)[:2]

    def _rebuild(self, diameter: float) -> None:
        """Start afresh, with a reach that covers rotors of this diameter."""
        self._largest, self._rules = diameter, self._rules_for(diameter)
        self._total = totals_of(self._rules, self._axes, self._turbines, self._lists[0])
        self._listed = -1  # the turbine whose present wakes are in the first list
        self._state: tuple[Any, ...] = (
            *self._rules,
            *self._fleet.power_curves,
            self._fleet.kind,
            self._conditions.speed,
            self._conditions.weight,
            self._axes,
            self._turbines,
            self._block,
            self._lists,
            self._own,
            self._total,
            self._power,
            self._farm,
        )
        _move(_RESET, 0, 0.0, 0.0, 0.0, 0.0, 0.0, *self._state)

    def trial(
        self, index: int, x: float, y: float, hub_height: float, diameter: float
    ) -> tuple[float, float]:
        if diameter > self._largest:
            self._rebuild(1.25 * diameter)
        height, shear = self._conditions.height, self._conditions.shear
        speed_up = 1.0 if height is None else (hub_height / height) ** shear
        self._trial: tuple[Any, ...] = (
            int(index),
            float(x),
            float(y),
            float(hub_height),
            float(diameter),
            float(speed_up),
        )
        self._moments = _move(_RETRY if index == self._listed else _TRY, *self._trial, *self._state)
        self._listed = index
        if self._conditions.modes is not None:
            self._moments = self._conditions.moments(self._farm[1])[:2]
        return self._moments

    def accept(self) -> None:
        _move(_ACCEPT, *self._trial, *self._state)
        self.mean, self.variance = self._moments
        self._listed = -1


_RESET, _TRY, _RETRY, _ACCEPT = range(4)


@kernel
def _move(
    action: int,
    i: int,
    x: float,
    y: float,
    hub_height: float,
    diameter: float,
    speed_up: float,
    address: int,
    k: float,
    offset: float,
    slope: float,
    induction: int,
    superposition: int,
    pieces: Floats,
    cells: Ints,
    kind: Ints,
    free: Floats,
    weight: Floats,
    axes: Floats,
    turbines: Floats,
    block: Floats,
    lists: Ints,
    own: Ints,
    total: Ints,
    power: Floats,
    farm: Floats,
) -> tuple[float, float]:
    """`farm[0]` is the farm's power as it stands, and `farm[1]` is the last trial's.

    The `Rules` come as their fields, which numba takes in faster, and a move takes only microseconds.
    """
    rules = b.Rules(address, k, offset, slope, induction, superposition)
    directions, speeds = free.shape
    keep = action in (_RESET, _ACCEPT)
    side = 0 if keep else 1

    def rescore(j: int, d: int, new_total: int) -> None:
        ratio = turbines[SPEED_UP, j] * (1.0 - deficit_at(superposition, new_total))
        for v in range(speeds):
            new = turbines[AREA, j] * look_up(pieces, cells, kind[j], free[d, v] * ratio)[0]
            farm[side, d, v] += new - power[j, d, v]
            if keep:
                power[j, d, v] = new
        if keep:
            total[j, d] = new_total

    if action == _RESET:
        for j in range(len(kind)):
            for d in range(directions):
                rescore(j, d, total[j, d])
        return 0.0, 0.0

    if action == _TRY:
        list_wakes(rules, axes, turbines, i, block, lists[0], own)
    before = turbines[:, i].copy()
    turbines[AREA, i] *= (diameter / turbines[DIAMETER, i]) ** 2
    turbines[X, i], turbines[Y, i], turbines[HEIGHT, i] = x, y, hub_height
    turbines[DIAMETER, i], turbines[SPEED_UP, i] = diameter, speed_up
    if not keep:
        list_wakes(rules, axes, turbines, i, block, lists[1], own)
        for d in range(directions):
            for v in range(speeds):
                farm[1, d, v] = farm[0, d, v]

    for d in range(directions):
        rescore(i, d, own[d])
    # Both lists are in order of rotor, then direction, so a merge pairs each old wake with its new self.
    old, new, end = 0, 0, len(kind) * directions
    while True:
        was = lists[0, old, ROTOR] * directions + lists[0, old, DIRECTION] if old < lists[0, -1, 0] else end
        now = lists[1, new, ROTOR] * directions + lists[1, new, DIRECTION] if new < lists[1, -1, 0] else end
        if min(was, now) == end:
            break
        which, row = (0, old) if was < now else (1, new)
        j, d = lists[which, row, ROTOR], lists[which, row, DIRECTION]
        rescore(j, d, total[j, d] + lists[1, new, TERM] * (now <= was) - lists[0, old, TERM] * (was <= now))
        old, new = old + (was <= now), new + (now <= was)

    if not keep:
        for row in range(len(before)):
            turbines[row, i] = before[row]
    mean = variance = 0.0
    for d in range(directions):
        for v in range(speeds):
            mean += weight[d, v] * farm[side, d, v]
    for d in range(directions):
        for v in range(speeds):
            variance += weight[d, v] * (farm[side, d, v] - mean) ** 2
    return mean, variance
