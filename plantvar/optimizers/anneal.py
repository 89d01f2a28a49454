"""Simulated annealing that lifts one turbine out of the farm and tries it in many places.

With the turbine lifted, a place costs only that turbine's wakes. The merit, mean less a price times the
variance, is linearised in the farm's power and so becomes a table of what a turbine is worth at each deficit
in each direction. That makes the cost independent of the number of speeds. Thrust is frozen at a typical
value. These shortcuts only steer: what comes out is solved and judged on the true model.
"""

import math

import numpy as np

from plantvar.arrays import Bools, Floats, Ints
from plantvar.design import Layout
from plantvar.geometry.distance import nearest_inside
from plantvar.geometry.shape import Shape
from plantvar.jit import kernel
from plantvar.optimizers.goal import Goal
from plantvar.wakes import batches, moves
from plantvar.wakes.model import wind_axes
from plantvar.wakes.moves import AREA, DIAMETER, DIRECTION, ROTOR, SPEED_UP, TERM, X, Y
from plantvar.wakes.pairwise import PairWake

_CELLS = 128
_PLACES_A_LIFT = 12
#: Wakes weaker than this share of their depth on the axis are ignored.
_REACH = 1e-3
_JUMPS, _EDGE_JUMPS = 0.2, 0.1
_SPOTS = 4096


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
        return Layout(*self._turbines[:2].copy(), self._start.hub_height, self._start.diameter)

    def moments(self) -> tuple[float, float, Floats]:
        """Mean, variance, and the variance's slope in the farm's power."""
        power = np.zeros(self._power.shape[1:3])
        _add_power(
            self._rules.product,
            self._turbines,
            self._kind,
            self._total,
            self._cells_per_ratio,
            self._power,
            power,
        )
        return self._goal.farm.conditions.moments(power)

    def run(self, weight: Floats, temperature: float, places: float, shortest: float, longest: float) -> None:
        """Try this many places for each turbine, to raise Σ weight × the farm's power.

        Steps are spread evenly in the logarithm of their length, in rotor diameters, and some are jumps.
        """
        rng, space = self._rng, self._goal.space
        lifts = max(1, round(places * len(self._free) / _PLACES_A_LIFT))
        order = np.resize(rng.permutation(self._free), lifts)
        shape = (lifts, _PLACES_A_LIFT)
        length = space.unit[0] * shortest * (longest / shortest) ** rng.random(shape)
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
            np.einsum("dv,kdvc->kdc", weight, self._power),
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
) -> None:
    count, directions = total.shape
    block, own, merit = batches.new_block(), np.empty((2, directions), np.int64), np.empty(total.shape)

    def worth(j: int, d: int, rotor_total: int) -> float:
        at = (
            cells_per_ratio
            * turbines[SPEED_UP, j]
            * max(1.0 - moves.deficit_at(rules.product, rotor_total), 0.0)
        )
        cell, k = np.uint64(at), np.uint64(kind[j])
        low = table[k, d, cell]
        return turbines[AREA, j] * (low + (at - cell) * (table[k, d, cell + np.uint64(1)] - low))

    for j in range(count):
        for d in range(directions):
            merit[j, d] = worth(j, d, total[j, d])

    for lift in range(len(order)):
        i, held, best = order[lift], 1, -math.inf
        x, y = turbines[X, i], turbines[Y, i]
        # Place −1 is where the turbine stands, and the pass after the last place sets it down.
        for place in range(-1, jump.shape[1] + 1):
            trying = 1 - held
            if 0 <= place < jump.shape[1]:
                new_x, new_y = offers[0, lift, place], offers[1, lift, place]
                if not jump[lift, place]:
                    new_x, new_y = nearest_inside(shape, x + new_x, y + new_y)
                crowded = 0
                for j in range(count):
                    dx, dy = turbines[X, j] - new_x, turbines[Y, j] - new_y
                    needed = spacing * max(turbines[DIAMETER, i], turbines[DIAMETER, j])
                    crowded += (dx * dx + dy * dy < needed * needed) & (j != i)
                if crowded:
                    continue
                turbines[X, i], turbines[Y, i] = new_x, new_y
            last = place == jump.shape[1]
            if not last:
                moves.list_wakes(rules, axes, turbines, i, block, lists[trying], own[trying])
            if place < 0 or last:
                which, sign = (held, 1) if last else (trying, -1)
                for row in range(np.uint64(lists[which, -1, 0])):
                    j, d = np.uint64(lists[which, row, ROTOR]), np.uint64(lists[which, row, DIRECTION])
                    total[j, d] += sign * lists[which, row, TERM]
                    merit[j, d] = worth(j, d, total[j, d])
            if not last:
                gain = 0.0
                for d in range(np.uint64(directions)):
                    gain += worth(i, d, own[trying, d])
                for row in range(np.uint64(lists[trying, -1, 0])):
                    j, d = np.uint64(lists[trying, row, ROTOR]), np.uint64(lists[trying, row, DIRECTION])
                    gain += worth(j, d, total[j, d] + lists[trying, row, TERM]) - merit[j, d]
                if place < 0 or gain > best - allowed_loss[lift, place]:
                    held, best, x, y = trying, gain, turbines[X, i], turbines[Y, i]
        turbines[X, i], turbines[Y, i] = x, y
        for d in range(directions):
            total[i, d], merit[i, d] = own[held, d], worth(i, d, own[held, d])
