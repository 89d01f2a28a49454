"""Annealing on a table of pairs, for farms whose wakes are slow to solve.

The value is linear in the power's swing over direction, and the risk is quadratic in it. Each stage expands
them anew, about the start's own power plus the change of swing that the table gives.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats, unsigned
from plantvar.compiled.jit import inline, lean_kernel
from plantvar.compiled.singles import WIDTH, load, repeated, store
from plantvar.model.farm import Farm
from plantvar.model.pair_table import BINS, Pairs, PairTable, add_loads, find_cells, loads_of, swing_of_place
from plantvar.model.stage import X, Y
from plantvar.optimizers.annealing.annealer import PLACES_A_LIFT, Annealer, Offers, offered
from plantvar.optimizers.annealing.ground import (
    Ground,
    breach_price,
    count_in,
    crowding_price,
    value_of_place,
)
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.merit import Merit, score


class Tables(NamedTuple):
    """In single precision."""

    loads: Any
    of_value: Any  #: (bin,): its slope in the swing
    one_sided: Any  #: of each cell, or empty
    of_risk: Any
    curvature: Any  #: (bin, bin): of the risk, or empty if there is none
    cells: Any  #: (rotor,). This and the rest are room to work in
    own: Any  #: (2 × bin,)
    room: Any  #: (4, bin), of zeros


class PairAnnealer(Annealer):
    thermal_loss = 0.4  # the hurried solves that follow it give back less

    def __init__(
        self, goal: Goal, farm: Farm, table: PairTable, start: Point, power: Floats, turbines: Floats
    ) -> None:
        super().__init__(goal, farm, start, turbines)
        self._table, self._first = table, self._slopes(farm.unlimited_power, power)
        self._free_power = power + np.outer(table.from_bins @ loads_of(table.pairs, turbines)[1], table.shape)
        self._one_sided, self._curvature = table.one_sided(self._first.of_value), np.empty((0, 0), np.float32)
        if goal.floor is not None:
            size = 1e-3 * float(np.abs(power).max() / np.abs(table.shape).max() or 1.0)
            moved = (power - size * np.outer(one, table.shape) for one in table.from_bins.T)
            changes = (self._risk_slope(farm.unlimited_power, one) - self._first.of_risk for one in moved)
            self._curvature = np.array([self._by_bin(change / (2 * size)) for change in changes])

    @staticmethod
    def place_cost(goal: Goal) -> float:
        """In about microseconds."""
        return 0.05 + 0.0045 * len(goal.farm.rotors) + 0.05 * (goal.floor is not None)

    def linearise(self) -> float:
        table, (loads, swing) = self._table, loads_of(self._table.pairs, self.turbines)
        power = self._free_power - np.outer(table.from_bins @ swing, table.shape)
        value, *slopes = self._slopes(self._farm.unlimited_power, power)
        of_value, of_risk = map(self._by_bin, slopes)
        room = np.empty(len(loads), np.int32), np.empty(2 * BINS, np.float32), np.zeros((4, BINS), np.float32)
        self._tables = Tables(loads, of_value, self._one_sided, of_risk, self._curvature, *room)
        return self._goal.excess(self._start.value) + value - self._first.value

    def sweep(self, offers: Offers, ground: Ground, merit: Merit, excess: float) -> None:
        _sweep(offers, ground, self.turbines, self._table.pairs, self._tables, merit, excess)

    def _by_bin(self, slope: Floats) -> Any:
        return (-(slope @ self._table.shape) @ self._table.from_bins).astype(np.float32)


@lean_kernel
def _sweep(
    offers: Offers,
    ground: Ground,
    turbines: Floats,
    pairs: Pairs,
    tables: Tables,
    merit: Merit,
    excess: float,
) -> None:
    (loads, of_value, one_sided, of_risk, curvature, cells, own, room), k = tables, -1
    # How the swing has changed in this sweep: without the lifted turbine, and with it where it is held.
    without, changed, added, slope = room[0], room[1], room[2], room[3]
    for lift in range(len(offers.order)):
        i = offers.order[lift]
        x, y, held, held_value, held_price = turbines[X, i], turbines[Y, i], -math.inf, 0.0, math.inf
        count_in(ground, turbines, i, -1.0)
        for place in range(-1, PLACES_A_LIFT):  # place −1 is where the turbine stands
            k = k + 1 if k + 1 < len(offers.jump) else 0
            if place >= 0:
                turbines[X, i], turbines[Y, i] = offered(offers, k, ground.shape, x, y)
            price = crowding_price(ground, turbines, i, held_price, offers.allowed_loss[k])
            if price == math.inf:
                continue
            find_cells(pairs, turbines, i, cells)
            if place < 0:
                add_loads(pairs, cells, loads, i, -1.0)
            for b in range(0, BINS, WIDTH):
                store(added, b, repeated(0.0))
            swing_of_place(pairs, cells, loads, i, own, added)
            value, risk = value_of_place(ground, turbines, i) + _dot(of_value, added), 0.0
            for j in range(unsigned(len(cells) * (len(one_sided) > 0))):
                value += one_sided[unsigned(cells[j])]
            excess -= value * (place < 0)
            if len(curvature):
                for b in range(unsigned(BINS)):
                    without[b] = changed[b] - added[b] if place < 0 else without[b]
                    added[b] += without[b]
                _times(curvature, added, of_risk, slope)
                risk = _dot(slope, added)
            gain = score(merit, excess + value, risk)
            if gain - price > held - offers.allowed_loss[k]:
                price += breach_price(ground, turbines, i)
            if gain - price > held - offers.allowed_loss[k]:
                x, y = turbines[X, i], turbines[Y, i]
                held, held_value, held_price = gain - price, value, price
                for b in range(0, BINS, WIDTH):
                    store(changed, b, load(added, b))
        turbines[X, i], turbines[Y, i], excess = x, y, excess + held_value
        count_in(ground, turbines, i, 1.0)
        find_cells(pairs, turbines, i, cells)
        add_loads(pairs, cells, loads, i, 1.0)


@inline
def _dot(one: Any, other: Any) -> float:
    total = np.float32(0.0)
    for b in range(unsigned(BINS)):
        total += one[b] * other[b]
    return float(total)


@inline
def _times(matrix: Any, vector: Any, plus: Any, out: Any) -> None:
    for first in range(0, BINS, 4 * WIDTH):
        a, b = load(plus, first), load(plus, first + WIDTH)
        c, d = load(plus, first + 2 * WIDTH), load(plus, first + 3 * WIDTH)
        for row in range(BINS):
            at, factor = row * BINS + first, repeated(vector[unsigned(row)])
            a, b = a + factor * load(matrix, at), b + factor * load(matrix, at + WIDTH)
            c, d = c + factor * load(matrix, at + 2 * WIDTH), d + factor * load(matrix, at + 3 * WIDTH)
        store(out, first, a)
        store(out, first + WIDTH, b)
        store(out, first + 2 * WIDTH, c)
        store(out, first + 3 * WIDTH, d)
