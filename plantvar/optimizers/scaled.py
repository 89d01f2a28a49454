"""One local solve of the OpenMDAO problem, as a constrained optimiser takes it."""

import math
from collections.abc import Callable

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.optimizers.adapter import ProblemAdapter
from plantvar.optimizers.goal import Goal

_PASSES = 12


class ScaledProblem:
    """The problem in scaled variables `z`. Its rows, all to be ≥ 0, are the constraints' and then the floor.

    The constraints give their own Jacobians: through the problem, each row would take a solve.
    """

    def __init__(
        self,
        adapter: ProblemAdapter,
        goal: Goal,
        farm: Farm,
        start: Layout,
        floor: float | None,
        stride: float = 1.0,
    ) -> None:
        self._adapter, self._goal, self._farm, self._start = adapter, goal, farm, start
        self._floor = floor if floor is not None and math.isfinite(floor) else None
        self._space = space = goal.space
        self._origin, row = space.table(start), np.nonzero(space.movable)[0]
        self._unit = stride * space.unit[row]
        self._column = np.where(space.movable.ravel(), space.movable.cumsum() - 1, -1)
        self.bounds = ((space.bounds[:, row] - self._origin[space.movable]) / self._unit).T
        self._wanted = goal.value, goal.risk
        self._factors = np.array([goal.value.sign / goal.scales.value, goal.risk.sign / goal.scales.risk])
        self._at: Floats | None = None
        self._run(np.zeros(len(row)))
        self._ends = np.cumsum([0, *map(len, self._margins)])
        #: For each row, the constraint that it belongs to.
        self.names = np.repeat([one.name for one in space.constraints], np.diff(self._ends))
        self.names = np.append(self.names, ["floor"] * (self._floor is not None))

    def solve(self, minimise: Callable[[Floats, Bools], Floats], near: Floats | float) -> Layout:
        """`minimise(z, kept)` gets only the rows with less slack than `near`, since each of them costs time.

        It goes on with more if it ends up breaching one of the others.
        """
        z = np.zeros(len(self._unit))
        kept = (self.rows(z) < near) | (self.names == "floor")
        for _ in range(_PASSES):
            z = minimise(z, kept)
            if not np.isfinite(z).all():
                return self._start
            if (self.rows(z)[~kept] >= 0).all():
                break
            kept |= self.rows(z) < 2 * near
        return self._space.layout(self._table(z))

    def objective(self, z: Floats) -> float:
        self._run(z)
        return -self._outputs[0] if self._goal.floor is None else self._outputs[1]

    def objective_gradient(self, z: Floats) -> Floats:
        return -self._gradients(z)[0] if self._goal.floor is None else self._gradients(z)[1]

    def rows(self, z: Floats) -> Floats:
        self._run(z)
        return self._rows

    def row_jacobian(self, z: Floats, kept: Bools) -> tuple[Ints, Ints, Floats]:
        """Of the kept rows: the row, the column and the value of each entry. The first two never change."""
        space, table, parts = self._space, self._table(z), [(np.empty(0, int), np.empty(0, int), np.empty(0))]
        if self._floor is not None:
            parts.append((np.full(len(z), kept.sum() - 1), np.arange(len(z)), self._gradients(z)[0]))
        for one, first, last in zip(space.constraints, self._ends, self._ends[1:], strict=False):
            rows, places, entries = one.jacobian(table, kept[first:last])
            columns = self._column[places]
            parts.append((rows + kept[:first].sum(), columns, entries * self._unit[columns] / space.unit[0]))
        rows, columns, entries = map(np.concatenate, zip(*parts, strict=True))
        return rows[columns >= 0], columns[columns >= 0], entries[columns >= 0]

    def _table(self, z: Floats) -> Floats:
        table = self._origin.copy()
        table[self._space.movable] += self._unit * z
        return table

    def _run(self, z: Floats) -> None:
        if self._at is not None and np.array_equal(z, self._at):
            return
        goal, space, table = self._goal, self._space, self._table(z)
        self._at, self._known_gradients = z.copy(), np.empty(0)
        goal.progress.spend(1)
        self._adapter.run(space.layout(table), self._farm)
        self._outputs = self._factors * [self._adapter.get(one.name).item() for one in self._wanted]
        self._margins = [one.metres * one.margins(table) / space.unit[0] for one in space.constraints]
        floor = [] if self._floor is None else [self._outputs[0] - self._floor / goal.scales.value]
        self._rows = np.concatenate([*self._margins, floor])

    def _gradients(self, z: Floats) -> Floats:
        """Of the value and, if there is a floor, the risk."""
        self._run(z)
        if not len(self._known_gradients):
            goal, adapter, movable = self._goal, self._adapter, self._space.movable[: len(self._space.names)]
            outputs = zip(self._wanted[: 1 + (goal.floor is not None)], self._factors, strict=False)
            found = [adapter.pull_back({adapter.sources[name]: factor}) for (name, _), factor in outputs]
            self._known_gradients = np.array([one[movable] * self._unit for one in found])
        return self._known_gradients
