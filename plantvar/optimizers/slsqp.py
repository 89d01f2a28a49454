"""A local solve of the OpenMDAO problem by SciPy's SLSQP."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import minimize

from plantvar.case.space import DIAMETER, HUB_HEIGHT, X, Y
from plantvar.compiled.arrays import Bools, Floats
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.optimizers.goal import Goal
from plantvar.optimizers.graph import Graph

OPTIONS = {"maxiter": 300, "ftol": 1e-7}
#: Constraints with more slack than this, in rotor diameters, are left out until the layout comes near them.
_NEAR = 1.0
_PASSES, _PATIENCE = 12, 6
#: The unit of length, in rotor diameters, and the iterations of an opening.
_STRIDE, _OPENING = 6.0, 15


def opening(graph: Graph, goal: Goal, start: Layout, iterations: int = _OPENING) -> Layout:
    """The first iterations from a random start, which choose the basin.

    Their long steps carry turbines across the site and out to its edge, so they see every constraint.
    """
    posed = _Posed(graph, goal, goal.farm, start, None, _STRIDE)
    z = np.zeros(posed.movable.sum())
    z = _minimise(posed, z, np.ones(len(posed.rows(z)), bool), {"maxiter": iterations})
    return posed.layout(z) if np.isfinite(z).all() else start


def solve(
    options: Mapping[str, Any], graph: Graph, goal: Goal, farm: Farm, start: Layout, floor: float | None
) -> Layout:
    """On `farm`, and held to `floor` in place of the goal's. The caller judges the outcome.

    SLSQP's cost grows with the number of its constraints, so it gets only those near the layout, and goes on
    with more if it ends up breaching one of the others.
    """
    posed = _Posed(graph, goal, farm, start, floor)
    z = np.zeros(posed.movable.sum())
    kept = posed.rows(z) < _NEAR
    for _ in range(_PASSES):
        z = _minimise(posed, z, kept, options)
        if not np.isfinite(z).all():
            return start
        if (posed.rows(z)[~kept] >= 0).all():
            break
        kept |= posed.rows(z) < 2 * _NEAR
    return posed.layout(z)


def _minimise(posed: "_Posed", z: Floats, kept: Bools, options: Mapping[str, Any]) -> Floats:
    rows = {"type": "ineq", "fun": lambda z: posed.rows(z)[kept], "jac": lambda z: posed.row_slopes(z, kept)}
    equalities = {"type": "eq", "fun": posed.equalities, "jac": posed.equality_slopes}

    recent = deque([z], maxlen=_PATIENCE)

    def stop_if_astray_or_stuck(z: Floats) -> None:
        stuck = len(recent) == _PATIENCE and np.abs(z - recent[0]).max() < 1e-5
        recent.append(z.copy())
        if stuck or (posed.rows(z)[~kept] < -0.1).any():
            raise StopIteration

    found = minimize(
        posed.objective,
        z,
        jac=posed.objective_slopes,
        method="SLSQP",
        bounds=posed.bounds,
        constraints=[rows, equalities] if len(posed.equalities(z)) else [rows],
        options=OPTIONS | dict(options),
        callback=stop_if_astray_or_stuck,
    )
    return np.asarray(found.x)


class _Posed:
    """The problem in scaled variables. Its rows, all to be ≥ 0: walls, pairs, ground, floor, the user's."""

    def __init__(
        self, graph: Graph, goal: Goal, farm: Farm, start: Layout, floor: float | None, stride: float = 1.0
    ) -> None:
        self._graph, self._goal, self._farm, self._space = graph, goal, farm, goal.space
        self._floor = floor if floor is not None and math.isfinite(floor) else None
        space, rows = goal.space, len(goal.space.names)
        self.movable, self._origin = space.movable[:rows], space.table(start)
        row = np.nonzero(self.movable)[0]
        self._unit = stride * space.unit[row]
        limits = (space.bounds[:, row] - self._origin[:rows][self.movable]) / self._unit
        self.bounds = limits.T if space.sizing else None
        self._free = np.flatnonzero(~space.fixed)
        self._at: Floats | None = None
        self._slopes: Floats | None = None

    def layout(self, z: Floats) -> Layout:
        return self._space.layout(self._table(z))

    def objective(self, z: Floats) -> float:
        self._run(z)
        _, value_scale, variance_scale = self._goal.scales
        return -self._value / value_scale if self._goal.floor is None else self._variance / variance_scale

    def objective_slopes(self, z: Floats) -> Floats:
        by_value, by_variance = self._statistics_slopes(z)
        _, value_scale, variance_scale = self._goal.scales
        return self._scaled(
            -by_value / value_scale if self._goal.floor is None else by_variance / variance_scale
        )

    def rows(self, z: Floats) -> Floats:
        self._run(z)
        return self._rows

    def row_slopes(self, z: Floats, kept: Bools) -> Floats:
        """The geometry's slopes are written directly: through the problem each row would take a solve."""
        self._run(z)
        space, table, problem = self._space, self._table(z), self._graph.problem
        walls, pairs, ground, floor, custom = (np.flatnonzero(part) for part in np.split(kept, self._ends))
        slopes = np.zeros((len(walls) + len(pairs) + len(ground), 4, len(space.fleet)))
        by_wall, by_pair, by_ground = np.split(slopes, np.cumsum([len(walls), len(pairs)]))

        row, turbine = np.arange(len(walls)), self._free[walls // space.site.wall_count]
        _, by_x, by_y = space.site.walls(table[X, self._free], table[Y, self._free])
        by_wall[row, X, turbine], by_wall[row, Y, turbine] = by_x.ravel()[walls], by_y.ravel()[walls]

        row, i, j = (
            np.arange(len(pairs)),
            problem.model.spacing.first[pairs],
            problem.model.spacing.second[pairs],
        )
        apart = (table[:2, i] - table[:2, j]).T
        apart /= np.maximum(np.hypot(*apart.T), 1e-9)[:, None]
        by_pair[row, :2, i], by_pair[row, :2, j], by_pair[row, DIAMETER, i] = apart, -apart, -space.spacing

        if space.sizing:
            row, turbine = np.arange(len(ground)), self._free[ground]
            by_ground[row, HUB_HEIGHT, turbine], by_ground[row, DIAMETER, turbine] = (
                1,
                -space.sizing.hub_ratio,
            )

        parts = [slopes[:, : len(self.movable)] / space.unit[0]]
        if len(floor):
            parts.append(self._statistics_slopes(z)[:1] / self._goal.scales[1])
        if len(custom):
            parts.append(self._graph.custom_rows(slopes=True)[1][custom])
        return self._scaled(np.concatenate(parts))

    def equalities(self, z: Floats) -> Floats:
        self._run(z)
        return self._equalities

    def equality_slopes(self, z: Floats) -> Floats:
        self._run(z)
        return self._scaled(self._graph.custom_rows(slopes=True)[0])

    def _table(self, z: Floats) -> Floats:
        table = self._origin.copy()
        table[: len(self.movable)][self.movable] += self._unit * z
        return table

    def _scaled(self, slopes: Floats) -> Floats:
        return np.ascontiguousarray(slopes[..., self.movable] * self._unit)

    def _run(self, z: Floats) -> None:
        if self._at is not None and np.array_equal(z, self._at):
            return
        self._at, self._slopes = z.copy(), None
        goal, space, problem, table = self._goal, self._space, self._graph.problem, self._table(z)
        goal.progress.spend(1)
        self._graph.run(space.layout(table), self._farm)
        self._variance = problem.get_val("variance").item()
        self._value, *self._money_slopes = goal.slopes(problem.get_val("mean").item(), *table[HUB_HEIGHT:])
        self._equalities, custom = self._graph.custom_rows()
        ground = (
            problem.get_val("headroom")[self._free] - space.sizing.ground_clearance if space.sizing else []
        )
        separation = problem.get_val("separation")[: len(problem.model.spacing.first)]
        parts = [np.divide(part, space.unit[0]) for part in (problem.get_val("walls"), separation, ground)]
        parts.append(np.array([] if self._floor is None else [(self._value - self._floor) / goal.scales[1]]))
        self._ends, self._rows = np.cumsum([len(part) for part in parts]), np.concatenate([*parts, custom])

    def _statistics_slopes(self, z: Floats) -> Floats:
        """Of the value and the variance."""
        self._run(z)
        if self._slopes is None:
            by_mean, by_size = self._money_slopes
            self._slopes = self._graph.slopes(["mean", "variance"]).copy()
            self._slopes[0] *= by_mean
            self._slopes[0, HUB_HEIGHT:] += by_size
        return self._slopes
