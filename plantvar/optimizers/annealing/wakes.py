"""Annealing on the wakes themselves, where they are pairwise.

With a turbine lifted, a place costs only that turbine's wakes. The goal's value and risk are linearised in
the farm's power, so that what a turbine adds to each is a table over its deficit in each direction. That
makes the cost independent of the number of speeds. Thrust is frozen at a typical value.
"""

import math
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats, Ints, unsigned
from plantvar.compiled.jit import inline, kernel
from plantvar.model.farm import Farm
from plantvar.model.frozen_wakes import typical_ct
from plantvar.model.sampling import same_speeds
from plantvar.optimizers.annealing.annealer import PLACES_A_LIFT, Annealer, Offers, Slopes, offered
from plantvar.optimizers.annealing.ground import (
    Ground,
    Rasters,
    breach_price,
    cell_of,
    count_in,
    crowding_price,
    mixed,
    value_of_place,
)
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.merit import Merit, score
from plantvar.wakes import moves, pair_blocks
from plantvar.wakes.model import wind_axes
from plantvar.wakes.moves import AREA, DIRECTION, ROTOR, SPEED_UP, TERM, X, Y
from plantvar.wakes.pair_blocks import Rules
from plantvar.wakes.pairwise import PairWake

_CELLS = 128
#: Wakes weaker than this share of their depth on the axis are ignored.
_REACH = 1e-3
#: Along each side of a raster of the wind over the site.
_WIND_NODES = 64


class Rotors(NamedTuple):
    """The farm as it stands. The neighbours' rotors follow its `own`, and have no area."""

    turbines: Floats  #: as `moves` takes them
    kind: Ints
    own: int
    axes: Floats
    total: Ints  #: (rotor, direction): the sum of the wakes on it
    speed_up: Floats  #: (rotor, direction)
    lists: Ints  #: room for two lists of wakes
    wind: Floats  #: (x, y, direction): the speed-up over the site, or empty if the wind is uniform


class Tables(NamedTuple):
    cells_per_ratio: float  #: of a hub's speed to the condition's
    shares: Floats  #: (kind, direction, cell, 2): what a turbine adds to the value and to the risk
    curvature: Floats  #: (direction,) or empty: the risk gains this × drift²
    drift: Floats  #: how each direction's share of the value has changed since the tables were made


class WakeAnnealer(Annealer):
    def __init__(self, goal: Goal, farm: Farm, rasters: Rasters, start: Point, turbines: Floats) -> None:
        wake, conditions, (_, inflow, fleet) = farm.wake, farm.solved, farm.wind(start.layout)
        assert isinstance(wake, PairWake)
        if (thrust := wake.constant_thrust(fleet)) is None:
            thrust = wake.thrust(typical_ct(fleet, conditions))[fleet.kind]
        sheared, own = conditions.speed_up(fleet.hub_height), len(start.layout)
        turbines = np.vstack([turbines, thrust, sheared, fleet.area_ratio * (np.arange(len(fleet)) < own)])
        super().__init__(goal, farm, start, turbines)
        self._rules = wake.rules(fleet.types, fleet.diameter.max(), _REACH)
        axes = np.array(wind_axes(conditions.direction))
        lists = np.array([moves.new_wake_list(len(conditions.direction), len(fleet))] * 2)
        total = moves.totals_of(self._rules, axes, turbines, lists[0])
        speed_up, wind = np.broadcast_to(inflow.speed_up, total.T.shape).T.copy(), np.empty((0, 0, 0))
        if conditions.resource:
            at_nodes = farm.speed_up(*rasters.nodes(_WIND_NODES))[0]
            wind = at_nodes.T.reshape(_WIND_NODES, _WIND_NODES, -1).copy()
        self._rotors = Rotors(turbines, fleet.kind, own, axes, total, speed_up, lists, wind)

        self._cells_per_ratio = (_CELLS - 1) / max(speed_up.max(), sheared.max() * wind.max(initial=0.0))
        speed = conditions.speed[:, :, None] * np.arange(_CELLS + 1) / self._cells_per_ratio
        self._power = np.array([turbine.power(speed) for turbine in fleet.types])
        for kind in np.unique(fleet.kind):  # a storm stops every turbine, and leaves no wake to restart one
            free = conditions.speed * speed_up[fleet.kind == kind].mean(axis=0)[:, None]
            self._power[kind, free > fleet.types[kind].cut_out] = 0.0
        self._first: float | None = None

    def linearise(self) -> float:
        goal, power = self._goal, np.zeros(self._power.shape[1:3])
        _add_power(self._rules, self._rotors, self._cells_per_ratio, self._power, power)
        slopes = self._slopes(self._farm.solved_power, power)
        curvature = np.empty(0) if goal.floor is None else self._curvature(power, slopes)
        shares = np.ascontiguousarray(self._power.transpose(0, 1, 3, 2) @ np.stack(slopes[1:], axis=2))
        self._tables = Tables(self._cells_per_ratio, shares, curvature, np.zeros(len(curvature)))
        self._first = slopes.value if self._first is None else self._first
        return goal.excess(self._start.value) + slopes.value - self._first

    def sweep(self, offers: Offers, ground: Ground, merit: Merit, excess: float) -> None:
        _sweep(offers, ground, self._rules, self._rotors, self._tables, merit, excess)

    def _curvature(self, power: Floats, slopes: Slopes) -> Floats:
        """For each direction, the risk that a change in its share of the value adds, over its square.

        A risk that is mostly the swing over direction is far from linear: with slopes alone, every turbine
        would leave the same directions at once. The curvature is measured along the layout's own swing.
        """
        swing = 0.1 * (power - power.mean(axis=0))
        sensitivity = np.abs((slopes.of_value * np.abs(swing).mean(axis=0)).sum(axis=1))
        if not same_speeds(self._farm.solved) or not sensitivity.any():
            return np.empty(0)
        shape = 1 / np.maximum(sensitivity, 1e-3 * sensitivity.mean())
        change = self._risk_slope(self._farm.solved_power, power + swing) - slopes.of_risk
        squares = shape @ (slopes.of_value * swing).sum(axis=1) ** 2 + 1e-300
        return np.asarray(shape * max(np.vdot(change, swing) / 2, 0.0) / squares)


@inline
def _ratio(rules: Rules, speed_up: float, total: int) -> float:
    """Of a hub's waked speed to the condition's."""
    return speed_up * max(1.0 - moves.deficit_at(rules.superposition, total), 0.0)


@kernel
def _add_power(rules: Rules, rotors: Rotors, cells_per_ratio: float, table: Floats, power: Floats) -> None:
    turbines, kind, own, _, total, speed_up, _, _ = rotors
    for j in range(own):
        for d in range(total.shape[1]):
            at = cells_per_ratio * _ratio(rules, speed_up[j, d], total[j, d])
            cell = int(at)
            for v in range(power.shape[1]):
                low, high = table[kind[j], d, v, cell], table[kind[j], d, v, cell + 1]
                power[d, v] += turbines[AREA, j] * (low + (at - cell) * (high - low))


@kernel
def _sweep(
    offers: Offers, ground: Ground, rules: Rules, rotors: Rotors, tables: Tables, merit: Merit, excess: float
) -> None:
    turbines, kind, _, axes, total, speed_up, lists, wind = rotors
    cells_per_ratio, table, curvature, drift = tables
    count, directions = total.shape
    block, own = pair_blocks.new_block(), np.empty((2, directions), np.int64)
    share = np.empty((count, directions, 2))  # of each turbine, in the value and in the risk
    added = np.zeros((2, directions))  # to each direction's value, by the lifted turbine at a place
    curved, k = len(curvature) > 0, -1

    def shares(j: int, d: int, rotor_total: int) -> tuple[float, float]:
        ratio = _ratio(rules, speed_up[j, d], rotor_total)
        low, t = unsigned(cells_per_ratio * ratio), unsigned(kind[j])
        high, above = low + unsigned(1), turbines[AREA, j] * (cells_per_ratio * ratio - low)
        below = turbines[AREA, j] - above
        return (
            below * table[t, d, low, 0] + above * table[t, d, high, 0],
            below * table[t, d, low, 1] + above * table[t, d, high, 1],
        )

    def apply(which: int, sign: int) -> None:
        for row in range(unsigned(lists[which, -1, 0])):
            j, d = unsigned(lists[which, row, ROTOR]), unsigned(lists[which, row, DIRECTION])
            total[j, d] += sign * lists[which, row, TERM]
            share[j, d, 0], share[j, d, 1] = shares(j, d, total[j, d])

    for j in range(count):
        for d in range(directions):
            share[j, d, 0], share[j, d, 1] = shares(j, d, total[j, d])

    for lift in range(len(offers.order)):
        i = offers.order[lift]
        x, y, held, held_value, held_price = turbines[X, i], turbines[Y, i], -math.inf, 0.0, math.inf
        trying = 0  # the list that is free; the other has the wakes of the place that is held
        count_in(ground, turbines, i, -1.0)
        for place in range(-1, PLACES_A_LIFT):  # place −1 is where the turbine stands
            k = k + 1 if k + 1 < len(offers.jump) else 0
            if place >= 0:
                turbines[X, i], turbines[Y, i] = offered(offers, k, ground.shape, x, y)
            price = crowding_price(ground, turbines, i, held_price, offers.allowed_loss[k])
            if price == math.inf:
                continue
            moves.list_wakes(rules, axes, turbines, i, block, lists[trying], own[trying])
            if place < 0:
                apply(trying, -1)
            if wind.size:
                _read_speed_up(ground.box, wind, turbines, i, speed_up)
            value, risk = value_of_place(ground, turbines, i), 0.0
            for d in range(unsigned(directions)):
                added[trying, d], of_risk = shares(i, d, own[trying, d])
                value, risk = value + added[trying, d], risk + of_risk
            for row in range(unsigned(lists[trying, -1, 0])):
                j, d = unsigned(lists[trying, row, ROTOR]), unsigned(lists[trying, row, DIRECTION])
                of_value, of_risk = shares(j, d, total[j, d] + lists[trying, row, TERM])
                value, risk = value + of_value - share[j, d, 0], risk + of_risk - share[j, d, 1]
                if curved:
                    added[trying, d] += of_value - share[j, d, 0]
            excess -= value * (place < 0)
            for d in range(unsigned(len(drift))):
                drift[d] -= added[trying, d] * (place < 0)
                risk += curvature[d] * (drift[d] + added[trying, d]) ** 2
            gain = score(merit, excess + value, risk)
            if gain - price > held - offers.allowed_loss[k]:
                price += breach_price(ground, turbines, i)
            if gain - price > held - offers.allowed_loss[k] or place < 0:
                x, y = turbines[X, i], turbines[Y, i]
                held, held_value, held_price = gain - price, value, price
                trying = 1 - trying
        turbines[X, i], turbines[Y, i], excess = x, y, excess + held_value
        count_in(ground, turbines, i, 1.0)
        apply(1 - trying, 1)
        if wind.size:
            _read_speed_up(ground.box, wind, turbines, i, speed_up)
        for d in range(len(drift)):
            drift[d] += added[1 - trying, d]
        for d in range(directions):
            total[i, d] = own[1 - trying, d]
            share[i, d, 0], share[i, d, 1] = shares(i, d, total[i, d])


@kernel
def _read_speed_up(box: Floats, at: Floats, turbines: Floats, i: int, speed_up: Floats) -> None:
    a, b, east, north = cell_of(box, len(at), turbines[X, i], turbines[Y, i])
    for d in range(speed_up.shape[1]):
        there = mixed(at[a, b, d], at[a, b + 1, d], at[a + 1, b, d], at[a + 1, b + 1, d], east, north)
        speed_up[i, d] = turbines[SPEED_UP, i] * there
