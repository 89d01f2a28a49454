"""One local solve of the OpenMDAO problem, as a constrained optimiser takes it."""

import math
from collections.abc import Callable

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.optimizers.goal import Goal
from plantvar.optimizers.graph import Graph

_PASSES = 12


class Posed:
    """The problem in scaled variables `z`. Its rows, all to be ≥ 0, are the limits, the floor and the user's.

    The limits' Jacobians come straight from their components: through the problem, each row would take a
    solve.
    """

    def __init__(
        self, graph: Graph, goal: Goal, farm: Farm, start: Layout, floor: float | None, stride: float = 1.0
    ) -> None:
        self._graph, self._goal, self._farm, self._start = graph, goal, farm, start
        self._floor = floor if floor is not None and math.isfinite(floor) else None
        self._space = space = goal.space
        self._origin = space.table(start)[: len(space.names)]
        self._movable = space.movable[: len(space.names)]
        row = np.nonzero(self._movable)[0]
        self._unit = stride * space.unit[row]
        self._column = np.where(self._movable, self._movable.cumsum().reshape(self._movable.shape) - 1, -1)
        self.bounds = ((space.bounds[:, row] - self._origin[self._movable]) / self._unit).T
        self._limits = space.limits
        self._at: Floats | None = None
        self._known_custom: list[Floats] = []
        self.is_pair = np.zeros(len(self.rows(np.zeros(len(row)))), bool)
        self.is_pair[self._spans.get("separation", slice(0))] = True

    def solve(self, minimise: Callable[[Floats, Bools], Floats], near: Floats | float) -> Layout:
        """`minimise(z, kept)` gets only the rows with less slack than `near`, since each of them costs time.

        It goes on with more if it ends up breaching one of the others.
        """
        z = np.zeros(len(self._unit))
        kept = self.rows(z) < near
        for _ in range(_PASSES):
            z = minimise(z, kept)
            if not np.isfinite(z).all():
                return self._start
            if (self.rows(z)[~kept] >= 0).all():
                break
            kept |= self.rows(z) < 2 * near
        return self.layout(z)

    def layout(self, z: Floats) -> Layout:
        table = self._origin.copy()
        table[self._movable] += self._unit * z
        return Layout(*table)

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
        self._run(z)
        space, at, parts = self._space, vars(self.layout(z)), []
        place = np.where(kept, kept.cumsum() - 1, -1)
        for name, span in self._spans.items():
            limit, own = self._graph.limits[name].limit, np.full(len(self._graph.get(name)), -1)
            own[self._chosen(name)] = place[span]
            for (output, variable), entries in limit.entries(at).items():
                if output == name:
                    rows, turbines = limit.pattern[output, variable]
                    columns = self._column[space.names.index(variable), turbines]
                    parts.append((own[rows], columns, entries * self._unit[columns] / space.unit[0]))
        of_floor = [self._gradients(z)[:1]] if self._floor is not None else []
        dense = np.concatenate([*of_floor, self._custom_jacobians(z)[1]])
        rows, columns = np.indices(dense.shape).reshape(2, -1)
        parts.append((place[len(place) - len(dense) + rows], columns, dense.ravel()))
        rows, columns, entries = map(np.concatenate, zip(*parts, strict=True))
        used = (rows >= 0) & (columns >= 0)
        return rows[used], columns[used], entries[used]

    def equalities(self, z: Floats) -> Floats:
        self._run(z)
        return self._equalities

    def equality_jacobian(self, z: Floats) -> Floats:
        return self._custom_jacobians(z)[0]

    def _custom_jacobians(self, z: Floats) -> list[Floats]:
        """Of the user's equalities, and of the user's other rows."""
        self._run(z)
        self._known_custom = self._known_custom or [
            *map(self._scaled, self._graph.custom_rows(jacobian=True))
        ]
        return self._known_custom

    def _chosen(self, limit: str) -> Ints | slice:
        indices = self._limits[limit][0]
        return slice(None) if indices is None else indices

    def _scaled(self, jacobian: Floats) -> Floats:
        return np.ascontiguousarray(jacobian[..., self._movable] * self._unit)

    def _run(self, z: Floats) -> None:
        if self._at is not None and np.array_equal(z, self._at):
            return
        goal, graph, self._spans = self._goal, self._graph, {}
        self._at, self._known_gradients, self._known_custom = z.copy(), np.empty(0), []
        parts: list[Floats] = []
        goal.progress.spend(1)
        graph.run(self.layout(z), self._farm)
        self._factors = np.array([goal.value.sign / goal.scales.value, goal.risk.sign / goal.scales.risk])
        self._outputs = self._factors * [graph.get(name).item() for name, _ in (goal.value, goal.risk)]
        for name, (_, least) in self._limits.items():
            first = sum(map(len, parts))
            parts.append((graph.get(name)[self._chosen(name)] - least) / self._space.unit[0])
            self._spans[name] = slice(first, first + len(parts[-1]))
        if self._floor is not None:
            parts.append(self._outputs[:1] - self._floor / goal.scales.value)
        self._equalities, custom = graph.custom_rows()
        self._rows = np.concatenate([*parts, custom])

    def _gradients(self, z: Floats) -> Floats:
        """Of the value and, if there is a floor, the risk."""
        self._run(z)
        if not len(self._known_gradients):
            goal = self._goal
            outputs = [goal.value] if goal.floor is None else [goal.value, goal.risk]
            jacobian = self._graph.jacobian([self._graph.sources[name] for name, _ in outputs])
            self._known_gradients = self._scaled(jacobian) * self._factors[: len(outputs), None]
        return self._known_gradients
