"""Pairwise wakes where thrust is constant, so that one deficit a direction serves every speed.

The derivatives of each pair in wake are found with its value and kept, so a gradient is one pass over them.
"""

import numpy as np

from plantvar.compiled.arrays import Floats, Ints, unsigned
from plantvar.compiled.jit import kernel
from plantvar.turbines.fleet import Fleet
from plantvar.wakes import pair_blocks as b
from plantvar.wakes.model import CROSSWIND, DIAMETER, DOWNWIND, HUB_HEIGHT, SPEED_UP, Flow, Inflow


class ConstantThrustFlow(Flow):
    """Pairwise wakes whose Ct is constant, so that one deficit for each direction serves all speeds."""

    def __init__(
        self,
        rules: b.Rules,
        downwind: Floats,
        crosswind: Floats,
        inflow: Inflow,
        fleet: Fleet,
        thrust: Floats,
        sized: bool,
    ) -> None:
        total, first, turbines, jacobian = _trace(
            rules, downwind, crosswind, fleet.hub_height, fleet.diameter, thrust, 5 if sized else 2
        )
        self._tape = first, turbines, jacobian
        self._free, self._speed_up = inflow.speed, inflow.speed_ups()
        speed, self._deficit, self._d_dtotal = _speeds(rules.superposition, total, self._free, self._speed_up)
        super().__init__(speed)

    def pull_back(self, weight: Floats) -> Floats:
        return _pull_back(*self._tape, self._deficit, self._d_dtotal, self._free, self._speed_up, weight)

    def push_forward(self, change: Floats) -> Floats:
        first, turbines, jacobian = self._tape
        size = first[-1]
        direction = np.repeat(np.arange(len(first) - 1), np.diff(first))
        source, receiver = (change[:, direction, turbines[:size, side]].T for side in (0, 1))
        rows = jacobian[:size]
        terms = (rows[:, :DIAMETER] * (receiver - source)[:, :DIAMETER]).sum(axis=1)
        ratio = np.zeros_like(self._deficit)
        if len(change) > DIAMETER:
            terms += rows[:, 3] * source[:, DIAMETER] + rows[:, 4] * receiver[:, DIAMETER]
            ratio += (1 - self._deficit) * change[SPEED_UP]
        total = np.zeros_like(ratio)
        np.add.at(total, (direction, turbines[:size, 1]), terms)
        ratio -= self._speed_up * self._d_dtotal * total
        return self._free[:, :, None] * ratio[:, None, :]


@kernel
def _trace(
    rules: b.Rules,
    downwind: Floats,
    crosswind: Floats,
    hub_height: Floats,
    diameter: Floats,
    thrust: Floats,
    width: int,
) -> tuple[Floats, Ints, Ints, Floats]:
    """Each rotor's total, and the tape: where each direction's pairs begin, the pairs, and the Jacobian."""
    directions, count = downwind.shape
    total = np.zeros((directions, count))
    first = np.zeros(directions + 1, np.int64)
    one, other = np.empty(count * count // 2, np.uint32), np.empty(count * count // 2, np.uint32)
    # Room for the usual share of pairs in wake; pages that are never written cost nothing.
    room = directions * (count * count // 8 + count)
    turbines, jacobian = np.empty((room, 2), np.uint32), np.empty((room, width))
    block = b.new_block()
    for d in range(directions):
        found = b.pairs_in_wake(rules, downwind[d], crosswind[d], one, other)
        first[d + 1] = first[d] + found
        if first[d + 1] > room:
            room = 2 * first[d + 1]
            turbines, jacobian = _grown(turbines, room), _grown(jacobian, room)
        for start in range(0, found, b.BLOCK):
            size, base = min(b.BLOCK, found - start), unsigned(first[d] + start)
            for e in range(unsigned(size)):
                i, j = one[unsigned(start) + e], other[unsigned(start) + e]
                ahead = downwind[d, i] < downwind[d, j]
                source, receiver = i if ahead else j, j if ahead else i
                turbines[base + e, 0], turbines[base + e, 1] = source, receiver
                block[b.S, e] = downwind[d, receiver] - downwind[d, source]
                block[b.C, e] = crosswind[d, receiver] - crosswind[d, source]
                block[b.Z, e] = hub_height[receiver] - hub_height[source]
                block[b.SOURCE, e], block[b.RECEIVER, e] = diameter[source], diameter[receiver]
                block[b.THRUST, e] = thrust[source]
            b.evaluate(rules, block, size, True)
            for e in range(unsigned(size)):
                term, d_dloss = b.term_of(rules.superposition, block[b.LOSS, e])
                total[d, turbines[base + e, 1]] += term
                jacobian[base + e, 0] = d_dloss * block[b.D_DS, e]
                jacobian[base + e, 1] = d_dloss * block[b.D_DC, e]
                if width > 2:
                    for column in range(2, 5):
                        jacobian[base + e, column] = d_dloss * block[b.D_DS + column, e]
    return total, first, turbines, jacobian


@kernel
def _grown(array: Floats, rows: int) -> Floats:
    larger = np.empty((rows, array.shape[1]), array.dtype)
    for row in range(array.shape[0]):
        for column in range(array.shape[1]):
            larger[row, column] = array[row, column]
    return larger


@kernel
def _speeds(
    superposition: int, total: Floats, free: Floats, speed_up: Floats
) -> tuple[Floats, Floats, Floats]:
    directions, count = total.shape
    speed = np.empty((directions, free.shape[1], count))
    deficit, d_dtotal = np.empty(total.shape), np.empty(total.shape)
    for d in range(directions):
        row = unsigned(min(d, len(speed_up) - 1))
        for i in range(count):
            deficit[d, i], d_dtotal[d, i] = b.deficit_of(superposition, total[d, i])
        for v in range(free.shape[1]):
            for i in range(count):
                speed[d, v, i] = free[d, v] * speed_up[row, i] * (1.0 - deficit[d, i])
    return speed, deficit, d_dtotal


@kernel
def _pull_back(
    first: Ints,
    turbines: Ints,
    jacobian: Floats,
    deficit: Floats,
    d_dtotal: Floats,
    free: Floats,
    speed_up: Floats,
    weight: Floats,
) -> Floats:
    directions, speeds, count = weight.shape
    sized = jacobian.shape[1] > 2
    gradient = np.zeros((jacobian.shape[1], directions, count))
    pull = np.empty(count)
    for d in range(directions):
        row = unsigned(min(d, len(speed_up) - 1))
        for i in range(count):
            pull[i] = 0.0
        for v in range(speeds):
            for i in range(count):
                pull[i] += weight[d, v, i] * free[d, v]
        for i in range(count):
            if sized:
                gradient[SPEED_UP, d, i] = pull[i] * (1.0 - deficit[d, i])
            pull[i] *= -speed_up[row, i] * d_dtotal[d, i]
        for p in range(unsigned(first[d]), unsigned(first[d + 1])):
            source, receiver = turbines[p, 0], turbines[p, 1]
            along, across = pull[receiver] * jacobian[p, 0], pull[receiver] * jacobian[p, 1]
            gradient[DOWNWIND, d, receiver] += along
            gradient[DOWNWIND, d, source] -= along
            gradient[CROSSWIND, d, receiver] += across
            gradient[CROSSWIND, d, source] -= across
            if sized:
                gradient[HUB_HEIGHT, d, receiver] += pull[receiver] * jacobian[p, 2]
                gradient[HUB_HEIGHT, d, source] -= pull[receiver] * jacobian[p, 2]
                gradient[DIAMETER, d, source] += pull[receiver] * jacobian[p, 3]
                gradient[DIAMETER, d, receiver] += pull[receiver] * jacobian[p, 4]
    return gradient
