"""Simulated annealing that lifts one turbine out of the farm and tries it in many places.

With the turbine lifted, a place costs only that turbine's wakes. The goal's value and risk are linearised in
the farm's power, so that what a turbine adds to each is a table over its deficit in each direction. That
makes the cost independent of the number of speeds. Thrust is frozen at a typical value, and what depends on
position is read from a raster. These shortcuts only steer: what comes out is solved and judged on the goal's
model.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model.sampling import same_speeds
from plantvar.model.surrogate import typical_ct
from plantvar.optimizers.goal import Goal, Output
from plantvar.optimizers.relocation_kernels import Offers, Rasters, Rotors, Tables, add_power, sweep
from plantvar.wakes import moves
from plantvar.wakes.model import wind_axes
from plantvar.wakes.moves import X, Y
from plantvar.wakes.pairwise import PairWake

_CELLS = 128
_PLACES_A_LIFT = 12
#: Wakes weaker than this share of their depth on the axis are ignored.
_REACH = 1e-3
_JUMPS, _EDGE_JUMPS = 0.2, 0.1
_LONGEST_STEP = 3.0
_SPOTS = 4096
#: Nodes along each side of the site's box, for the costs and for the wind.
_COST_NODES, _WIND_NODES = 256, 64


class Merit(NamedTuple):
    """e − e² / (2 width) − price × risk, where e is the value's excess over a target, up to `width`.

    The value and the risk are in the goal's scales.
    """

    price: float = 0.0
    excess: float = 0.0  #: at present
    width: float = math.inf


class Annealer:
    def __init__(self, goal: Goal, start: Layout, rng: np.random.Generator) -> None:
        self._goal, self._rng, self._start = goal, rng, start
        farm, space, wake = goal.farm, goal.space, goal.farm.wake
        assert isinstance(wake, PairWake)
        conditions, (_, inflow, fleet) = farm.solved, farm.wind(start)
        self._free, own = np.flatnonzero(~space.fixed), np.arange(len(fleet)) < len(start)
        thrust = wake.constant_thrust(fleet)
        if thrust is None:
            thrust = wake.thrust(typical_ct(fleet, conditions))[fleet.kind]
        sheared, x_y = conditions.speed_up(fleet.hub_height), farm.positions(farm.inputs(start))
        turbines = np.array([*x_y, fleet.hub_height, fleet.diameter, thrust, sheared, fleet.area_ratio * own])
        self._rules = wake.rules(fleet.types, fleet.diameter.max(), _REACH)
        axes = np.array(wind_axes(conditions.direction))
        lists = np.array([moves.new_wake_list(len(conditions.direction), len(fleet))] * 2)
        total = moves.totals_of(self._rules, axes, turbines, lists[0])
        speed_up = np.broadcast_to(inflow.speed_up, total.T.shape).T.copy()
        self._rotors = Rotors(turbines, fleet.kind, len(start), axes, total, speed_up, lists)

        self._box = np.array(space.site.bounds, float)
        self._wind = np.empty((0, 0, 0))
        if conditions.resource:
            self._wind = (
                farm.speed_up(*self._nodes(_WIND_NODES))[0].T.reshape(_WIND_NODES, _WIND_NODES, -1).copy()
            )
        on_map = self._nodes(_COST_NODES) + np.array(farm.offset)[:, None] if farm.position_costs else ()
        self._costs = [cost.of_places(*on_map).reshape(_COST_NODES, -1) for cost in farm.position_costs]

        self._cells_per_ratio = (_CELLS - 1) / max(
            speed_up.max(), sheared.max() * self._wind.max(initial=0.0)
        )
        speed = conditions.speed[:, :, None] * np.arange(_CELLS + 1) / self._cells_per_ratio
        self._power = np.array([turbine.power(speed) for turbine in fleet.types])
        for kind in np.unique(fleet.kind):  # a storm stops every turbine, and leaves no wake to restart one
            free = conditions.speed * speed_up[fleet.kind == kind].mean(axis=0)[:, None]
            self._power[kind, free > fleet.types[kind].cut_out] = 0.0
        self._spots = (
            np.array(space.site.sample(rng, _SPOTS)),
            np.array(space.site.along_edge(rng.random(_SPOTS))),
        )

    @property
    def layout(self) -> Layout:
        x, y = self._rotors.turbines[[X, Y], : len(self._start)]
        return replace(self._start, x=x, y=y)

    def linearise(self) -> float:
        """Tabulate the value and the risk about the present layout. Returns its value, scaled."""
        goal, farm, power = self._goal, self._goal.farm, np.zeros(self._power.shape[1:3])
        add_power(self._rules, self._rotors, self._cells_per_ratio, self._power, power)
        # An objective of the user's own is taken to rise with the mean.
        known = goal.value.name in farm.chain.outputs
        (value, sign), scale = (
            (goal.value, goal.scales.value) if known else (Output("mean"), goal.scales.mean)
        )
        risk = (goal.risk.name,) if goal.floor is not None else ()
        found = farm.evaluate(self.layout, ("mean", value, *risk), **{farm.solved_power: power})
        by_value = found.adjoints({value: sign / scale})
        slopes = [by_value.get(farm.solved_power, 0 * power), 0 * power]
        curvature = np.empty(0)
        if risk:
            slopes[1] = found.adjoints({risk[0]: 1 / goal.scales.risk})[farm.solved_power]
            curvature = self._curvature(power, *slopes)
        shares = np.ascontiguousarray(self._power.transpose(0, 1, 3, 2) @ np.stack(slopes, axis=2))
        self._tables = Tables(self._cells_per_ratio, shares, curvature, np.zeros(len(curvature)))
        worth = [by_value.get(next(iter(cost.outputs)), 0.0) for cost in farm.position_costs]
        places = np.tensordot(worth, self._costs, 1) if any(worth) else np.empty((0, 0))
        links = float(np.dot(worth, [cost.link_price for cost in farm.position_costs]))
        self._rasters = Rasters(self._box, places, links, self._wind)
        return float(sign * found.values[value] / scale)

    def run(self, merit: Merit, temperature: float, places: float, shortest: float) -> None:
        """Try this many places for each turbine, after `linearise`.

        Steps are spread evenly in the logarithm of their length, in rotor diameters, and some are jumps.
        """
        rng, space = self._rng, self._goal.space
        lifts = max(1, round(places * len(self._free) / _PLACES_A_LIFT))
        order = np.resize(rng.permutation(self._free), lifts)
        shape = (lifts, _PLACES_A_LIFT)
        length = space.unit[0] * shortest * (_LONGEST_STEP / shortest) ** rng.random(shape)
        steps, kind = length * rng.standard_normal((2, *shape)), rng.random(shape)
        jump = kind < _JUMPS + _EDGE_JUMPS
        for spots, chosen in zip(self._spots, (kind < _JUMPS, jump & (kind >= _JUMPS)), strict=True):
            steps[:, chosen] = spots[:, rng.integers(_SPOTS, size=chosen.sum())]
        offers = Offers(order, steps, jump, temperature * rng.standard_exponential(shape))
        ground = space.site.shape, float(space.spacing), self._rasters
        sweep(offers, self._rules, self._rotors, self._tables, *ground, *map(float, merit))
        # A place involves 2 (n − 1) of the n (n − 1) ordered pairs. Whole numbers add up alike in any order.
        self._goal.progress.spend(math.ceil(lifts * (_PLACES_A_LIFT + 2) * 2 / len(self._start)))

    def _nodes(self, count: int) -> Floats:
        """(2, node) of a raster over the site's box, with y changing fastest."""
        west, south, east, north = self._box
        return np.mgrid[west : east : count * 1j, south : north : count * 1j].reshape(2, -1)

    def _curvature(self, power: Floats, by_value: Floats, by_risk: Floats) -> Floats:
        """For each direction, the risk that a change in its share of the value adds, over its square.

        A risk that is mostly the swing over direction is far from linear: with slopes alone, every turbine
        would leave the same directions at once. The curvature is measured along the layout's own swing.
        """
        goal, farm = self._goal, self._goal.farm
        swing = 0.1 * (power - power.mean(axis=0))
        sensitivity = np.abs((by_value * np.abs(swing).mean(axis=0)).sum(axis=1))
        if not same_speeds(farm.solved) or not sensitivity.any():
            return np.empty(0)
        shape = 1 / np.maximum(sensitivity, 1e-3 * sensitivity.mean())
        moved = farm.evaluate(self.layout, (goal.risk.name,), **{farm.solved_power: power + swing})
        change = moved.adjoints({goal.risk.name: 1 / goal.scales.risk})[farm.solved_power] - by_risk
        return (
            shape
            * max(np.vdot(change, swing) / 2, 0.0)
            / (shape @ (by_value * swing).sum(axis=1) ** 2 + 1e-300)
        )
