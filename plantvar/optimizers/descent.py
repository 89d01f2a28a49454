"""A local solve by an augmented Lagrangian and L-BFGS. Its cost for each iteration is that of the wakes."""

import math
from collections.abc import Callable

import numpy as np

from plantvar.case.space import HUB_HEIGHT
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.geometry.grid import Grid
from plantvar.model.farm import Farm
from plantvar.optimizers.goal import Goal
from plantvar.optimizers.lbfgs import Lbfgs
from plantvar.optimizers.penalty import Penalty

_STIFFNESS = 2.0
_FLOOR_STIFFNESS, _HURRIED_STIFFNESS = 4.0, 8.0
_ROUNDS, _ITERATIONS, _FEWEST_ITERATIONS = 40, 40, 6
#: A floor that needs a larger multiplier than this is out of reach in this basin.
_HOPELESS = 60.0


class Descent:
    """Holds a layout with its multipliers and curvature, so that each `solve` goes on from the last.

    Its layouts may breach a constraint slightly, by less the smaller the tolerance.
    """

    def __init__(self, goal: Goal, start: Layout, price: float, budget: float = math.inf) -> None:
        """`price` is a guess at the value that the risk is worth, both in their scales."""
        self._goal, self._space = goal, goal.space
        self._table = goal.space.table(start)
        self._rows = len(goal.space.names)
        self._unit = (goal.space.unit[:, None] * goal.space.movable)[: self._rows]
        self._origin, self._z = self._table.copy(), np.zeros(self._unit.size)
        self._moves = None
        if goal.space.grid:
            points = (start.x + 1j * start.y)[~goal.space.fixed]
            self._moves = Grid.through(points).moves(points, goal.space.fixed)
        self._penalty, self._lbfgs = Penalty(goal.space), Lbfgs(self._unit.size)
        self._stiffness, self._floor_stiffness = _STIFFNESS, _FLOOR_STIFFNESS
        _, self._value_scale, self._risk_scale = goal.scales
        self._multiplier = 0.0 if goal.floor == -math.inf else 1 / price
        if math.isfinite(budget):  # there is no time to creep up on the floor
            self._floor_stiffness = max(_FLOOR_STIFFNESS, _HURRIED_STIFFNESS * self._multiplier)
        self._weight = 1 / max(1.0, self._multiplier)
        #: What the value is held to. A caller may move it between solves.
        self.floor = goal.floor
        #: How many more evaluations it may spend. Once they are gone, each solve makes one short round.
        self.budget = budget
        self._last: tuple[Farm, bytes, tuple[float, float, Callable[[float, float], Floats]]] | None = None

    def solve(self, farm: Farm, tolerance: float, at_price: bool = False) -> Layout:
        """`tolerance` is a share of the goal's scale.

        `at_price` trades the risk at the present price, wherever that leaves the value.
        """
        self._farm, self._at_price = farm, at_price
        breach = math.inf
        for _ in range(_ROUNDS):
            loose = max(tolerance, min(0.1 * breach**2, 1e-3))
            iterations = int(min(_ITERATIONS, max(self.budget / 3, _FEWEST_ITERATIONS)))
            self._z, stalled = self._lbfgs.minimise(self._objective, self._z, iterations, loose)
            self._objective(self._z)
            before, breach = breach, self._penalty.update(self._table) / self._space.unit[0]
            if self.floor is not None and not at_price:
                multiplier = max(self._multiplier + self._floor_stiffness * self._shortfall, 0.0)
                moved = abs(multiplier - self._multiplier) / self._floor_stiffness
                self._multiplier, breach = multiplier, max(breach, moved)
            settled = stalled and loose == tolerance and breach < 0.1 * math.sqrt(tolerance)
            if settled or self._multiplier > _HOPELESS or self.budget <= 0:
                break
            if stalled and breach > 0.4 * before and self._stiffness < 1e4:
                self._stiffness, self._floor_stiffness = 3 * self._stiffness, 3 * self._floor_stiffness
                self._penalty.stiffen(3.0)
        return self._space.layout(self._table.copy())

    def _objective(self, z: Floats) -> tuple[float, Callable[[], Floats]]:
        goal, table, rows = self._goal, self._table, self._rows
        table[:rows] = self._origin[:rows] + self._unit * z.reshape(rows, -1)
        if rows > 2 and table[HUB_HEIGHT:].min() <= 0:
            return math.inf, lambda: z
        if goal.through_problem or not self._last or self._last[:2] != (self._farm, z.tobytes()):
            self._last = None  # frees its memory first
            self._last = self._farm, z.tobytes(), goal.evaluate(self._farm, Layout(*table[:rows]))
            self.budget -= 1
        value, risk, gradient_of = self._last[2]
        if self.floor is None:
            merit, of_value, of_risk = -value / self._value_scale, -1 / self._value_scale, 0.0
        else:
            self._shortfall = (self.floor - value) / self._value_scale
            if not self._at_price:
                pull = max(self._multiplier + self._floor_stiffness * self._shortfall, 0.0)
                merit = pull**2 / (2 * self._floor_stiffness)
            else:
                pull, merit = self._multiplier, -self._multiplier * value / self._value_scale
            merit = self._weight * (merit + risk / self._risk_scale)
            of_value, of_risk = (
                -self._weight * pull / self._value_scale,
                self._weight / self._risk_scale,
            )
        penalty, by_table = self._penalty(table)
        stiffness = self._stiffness / self._space.unit[0] ** 2

        def gradient() -> Floats:
            found = (gradient_of(of_value, of_risk) + stiffness * by_table[:rows]) * self._unit
            if self._moves is not None:  # every step is a sum of gradients, so the grid stays a grid
                found[:2] = found[:2] @ self._moves @ self._moves.T
            return found.ravel()

        return merit + stiffness * penalty, gradient
