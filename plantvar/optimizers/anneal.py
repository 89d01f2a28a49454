"""Simulated annealing that lifts one turbine out of the farm and tries it in many places.

With the turbine lifted, a place costs only that turbine's wakes. The variance is linearised in the farm's
power, so that what a turbine adds to it and to the mean are tables over its deficit in each direction. That
makes the cost independent of the number of speeds. Thrust is frozen at a typical value. These shortcuts only
steer: what comes out is solved and judged on the true model.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints, unsigned
from plantvar.compiled.jit import inline, kernel
from plantvar.design import Layout
from plantvar.geometry.distance import nearest_inside
from plantvar.geometry.shape import Shape
from plantvar.optimizers.goal import Goal
from plantvar.wakes import moves
from plantvar.wakes import pair_blocks as batches
from plantvar.wakes.model import wind_axes
from plantvar.wakes.moves import AREA, DIAMETER, DIRECTION, ROTOR, SPEED_UP, TERM, X, Y
from plantvar.wakes.pairwise import PairWake

_CELLS = 128
_PLACES_A_LIFT = 12
#: Wakes weaker than this share of their depth on the axis are ignored.
_REACH = 1e-3
_JUMPS, _EDGE_JUMPS = 0.2, 0.1
_LONGEST_STEP = 3.0
_SPOTS = 4096


class Merit(NamedTuple):
    """e − e² / (2 width) − price × variance, where e is the mean's excess over a target, up to `width`."""

    price: float = 0.0
    excess: float = 0.0  #: at present
    width: float = math.inf


class Annealer:
    def __init__(self, goal: Goal, start: Layout, rng: np.random.Generator) -> None:
        self._goal, self._rng, self._start = goal, rng, start
        farm, space = goal.farm, goal.space
        assert isinstance(farm.wake, PairWake)
        fleet, conditions = farm.fleet.at(start), farm.conditions
        speed_up = conditions.speed_up(fleet.hub_height)
        self._kind, self._free = fleet.kind, np.flatnonzero(~space.fixed)
        self._turbines = np.array(
            [
                start.x,
                start.y,
                fleet.hub_height,
                fleet.diameter,
                _typical_thrust(goal, start),
                speed_up,
                fleet.area_ratio,
            ]
        )
        self._rules = farm.wake.rules(fleet.types, fleet.diameter.max(), _REACH)
        self._axes = np.array(wind_axes(conditions.direction))
        self._lists = np.array([moves.new_wake_list(len(conditions.direction), len(fleet))] * 2)
        self._total = moves.totals_of(self._rules, self._axes, self._turbines, self._lists[0])
        self._cells_per_ratio = (_CELLS - 1) / speed_up.max()
        speed = conditions.speed[:, :, None] * np.arange(_CELLS + 1) / self._cells_per_ratio
        self._power = np.array([turbine.power(speed) for turbine in fleet.types])
        self._spots = (
            np.array(space.site.sample(rng, _SPOTS)),
            np.array(space.site.along_edge(rng.random(_SPOTS))),
        )

    @property
    def layout(self) -> Layout:
        return replace(self._start, x=self._turbines[X].copy(), y=self._turbines[Y].copy())

    def linearise(self) -> float:
        """Tabulate the mean and the variance about the present layout. Returns its mean."""
        conditions, power = self._goal.farm.conditions, np.zeros(self._power.shape[1:3])
        _add_power(
            self._rules.product,
            self._turbines,
            self._kind,
            self._total,
            self._cells_per_ratio,
            self._power,
            power,
        )
        mean, _, by_power = conditions.moments(power)
        self._table = self._power.transpose(0, 1, 3, 2) @ np.stack([conditions.weight, by_power], axis=2)
        return mean

    def run(self, merit: Merit, temperature: float, places: float, shortest: float) -> None:
        """Try this many places for each turbine, after `linearise`.

        Steps are spread evenly in the logarithm of their length, in rotor diameters, and some are jumps.
        """
        rng, space = self._rng, self._goal.space
        lifts = max(1, round(places * len(self._free) / _PLACES_A_LIFT))
        order = np.resize(rng.permutation(self._free), lifts)
        shape = (lifts, _PLACES_A_LIFT)
        length = space.unit[0] * shortest * (_LONGEST_STEP / shortest) ** rng.random(shape)
        offers, kind = length * rng.standard_normal((2, *shape)), rng.random(shape)
        jump = kind < _JUMPS + _EDGE_JUMPS
        for spots, chosen in zip(self._spots, (kind < _JUMPS, jump & (kind >= _JUMPS)), strict=True):
            offers[:, chosen] = spots[:, rng.integers(_SPOTS, size=chosen.sum())]
        _sweep(
            order,
            offers,
            jump,
            temperature * rng.standard_exponential(shape),
            self._rules,
            space.site.shape,
            float(space.spacing),
            self._axes,
            self._turbines,
            self._kind,
            self._total,
            self._lists,
            self._cells_per_ratio,
            np.ascontiguousarray(self._table),
            *map(float, merit),
        )
        # A place involves 2 (n − 1) of the n (n − 1) ordered pairs.
        self._goal.progress.spend(lifts * (_PLACES_A_LIFT + 2) * 2 / len(self._kind))


def _typical_thrust(goal: Goal, layout: Layout) -> Floats:
    """Each turbine's thrust, averaged over the winds in which a deficit costs the most power."""
    farm, fleet = goal.farm, goal.farm.fleet.at(layout)
    assert isinstance(farm.wake, PairWake)
    constant = farm.wake.constant_thrust(fleet)
    if constant is not None:
        return constant
    thrust = np.empty(len(fleet))
    for kind in np.unique(fleet.kind):
        turbine, own = fleet.types[kind], fleet.kind == kind
        speed = farm.conditions.speed * farm.inflow(fleet).speed_up[own].mean()
        weight = np.abs(farm.conditions.weight * (turbine.power(speed) - turbine.power(0.85 * speed))) + 1e-12
        thrust[own] = np.average(farm.wake.thrust(turbine.thrust(0.95 * speed)), weights=weight)
    return thrust


@kernel
def _add_power(
    product: bool,
    turbines: Floats,
    kind: Ints,
    total: Ints,
    cells_per_ratio: float,
    table: Floats,
    power: Floats,
) -> None:
    for j in range(len(kind)):
        for d in range(total.shape[1]):
            at = (
                cells_per_ratio
                * turbines[SPEED_UP, j]
                * max(1.0 - moves.deficit_at(product, total[j, d]), 0.0)
            )
            cell = int(at)
            for v in range(power.shape[1]):
                low, high = table[kind[j], d, v, cell], table[kind[j], d, v, cell + 1]
                power[d, v] += turbines[AREA, j] * (low + (at - cell) * (high - low))


@kernel
def _sweep(
    order: Ints,
    offers: Floats,
    jump: Bools,
    allowed_loss: Floats,
    rules: batches.Rules,
    shape: Shape,
    spacing: float,
    axes: Floats,
    turbines: Floats,
    kind: Ints,
    total: Ints,
    lists: Ints,
    cells_per_ratio: float,
    table: Floats,
    price: float,
    excess: float,
    width: float,
) -> None:
    count, directions = total.shape
    block, own = batches.new_block(), np.empty((2, directions), np.int64)
    share = np.empty((count, directions, 2))  # of each turbine, in the mean and in the variance

    def shares(j: int, d: int, rotor_total: int) -> tuple[float, float]:
        ratio = turbines[SPEED_UP, j] * max(1.0 - moves.deficit_at(rules.product, rotor_total), 0.0)
        low, k = unsigned(cells_per_ratio * ratio), unsigned(kind[j])
        high, above = low + unsigned(1), turbines[AREA, j] * (cells_per_ratio * ratio - low)
        below = turbines[AREA, j] - above
        return (
            below * table[k, d, low, 0] + above * table[k, d, high, 0],
            below * table[k, d, low, 1] + above * table[k, d, high, 1],
        )

    def apply(which: int, sign: int) -> None:
        for row in range(unsigned(lists[which, -1, 0])):
            j, d = unsigned(lists[which, row, ROTOR]), unsigned(lists[which, row, DIRECTION])
            total[j, d] += sign * lists[which, row, TERM]
            share[j, d, 0], share[j, d, 1] = shares(j, d, total[j, d])

    for j in range(count):
        for d in range(directions):
            share[j, d, 0], share[j, d, 1] = shares(j, d, total[j, d])

    for lift in range(len(order)):
        i = unsigned(order[lift])
        x, y = turbines[X, i], turbines[Y, i]
        held, held_merit, held_mean = 1, 0.0, 0.0
        # Place −1 is where the turbine stands.
        for place in range(-1, jump.shape[1]):
            if place >= 0:
                new_x, new_y = offers[0, lift, place], offers[1, lift, place]
                if not jump[lift, place]:
                    new_x, new_y = nearest_inside(shape, x + new_x, y + new_y)
                if _crowded(turbines, spacing, i, new_x, new_y):
                    continue
                turbines[X, i], turbines[Y, i] = new_x, new_y
            trying = 1 - held
            moves.list_wakes(rules, axes, turbines, order[lift], block, lists[trying], own[trying])
            if place < 0:
                apply(trying, -1)
            mean = variance = 0.0
            for d in range(unsigned(directions)):
                of_mean, of_variance = shares(i, d, own[trying, d])
                mean, variance = mean + of_mean, variance + of_variance
            for row in range(unsigned(lists[trying, -1, 0])):
                j, d = unsigned(lists[trying, row, ROTOR]), unsigned(lists[trying, row, DIRECTION])
                of_mean, of_variance = shares(j, d, total[j, d] + lists[trying, row, TERM])
                mean, variance = mean + of_mean - share[j, d, 0], variance + of_variance - share[j, d, 1]
            if place < 0:
                excess -= mean
            counted = min(excess + mean, width)
            merit = counted - 0.5 * counted * counted / width - price * variance
            if place < 0 or merit > held_merit - allowed_loss[lift, place]:
                held, held_merit, held_mean, x, y = trying, merit, mean, turbines[X, i], turbines[Y, i]
        turbines[X, i], turbines[Y, i], excess = x, y, excess + held_mean
        apply(held, 1)
        for d in range(directions):
            total[i, d] = own[held, d]
            share[i, d, 0], share[i, d, 1] = shares(i, d, total[i, d])


@inline
def _crowded(turbines: Floats, spacing: float, i: int, x: float, y: float) -> bool:
    near = 0
    for j in range(unsigned(turbines.shape[1])):
        dx, dy = turbines[X, j] - x, turbines[Y, j] - y
        needed = spacing * max(turbines[DIAMETER, i], turbines[DIAMETER, j])
        near += (dx * dx + dy * dy < needed * needed) & (j != i)
    return near > 0
