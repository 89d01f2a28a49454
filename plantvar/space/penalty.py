"""Every constraint as a term of one augmented Lagrangian, and the variables in which it is minimised."""

from collections.abc import Sequence

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.geometry.grid import Grid
from plantvar.model.constraints.base import Constraint
from plantvar.space.space import Space


class Penalty:
    """Half the sum of squared excesses, in square metres. A shift is a multiplier over the stiffness."""

    def __init__(self, constraints: Sequence[Constraint], inside: float = 0.0) -> None:
        """With no multipliers yet, it aims for a margin of `inside` metres."""
        self._constraints = constraints
        self._shifts: list[Floats | float] = [inside] * len(constraints)

    def __call__(self, table: Floats) -> tuple[float, Floats]:
        """The penalty, and its gradient."""
        gradient = np.zeros(table.shape)
        self._excesses = [
            one.excess(table, shift, gradient)
            for one, shift in zip(self._constraints, self._shifts, strict=True)
        ]
        return 0.5 * sum(float(np.vdot(one, one)) for one in self._excesses), gradient

    def update(self) -> float:
        """Move the multipliers, from the last call. Returns how far: the worst breach or held slack."""
        moves = (
            np.abs(new - old).max(initial=0.0) for new, old in zip(self._excesses, self._shifts, strict=True)
        )
        farthest, self._shifts = float(max(moves, default=0.0)), list(self._excesses)
        return farthest

    def stiffen(self, factor: float) -> None:
        """Keep the multipliers as they are, when the caller multiplies the penalty by `factor`."""
        self._shifts = [shift / factor for shift in self._shifts]


class Variables:
    """A layout's changes from a table, flat and in the space's units. Those that may not move stay zero."""

    def __init__(self, space: Space, origin: Floats) -> None:
        self._rows = len(space.names)
        self._origin, self._unit = origin, (space.unit[:, None] * space.movable)[: self._rows]
        self.size, self._moves = self._unit.size, None
        if space.grid:
            points = [1, 1j] @ origin[:2, space.free]
            self._moves = Grid.through(points).moves(points, space.fixed)

    def table(self, z: Floats) -> Floats:
        table = self._origin.copy()
        table[: self._rows] += self._unit * z.reshape(self._rows, -1)
        return table

    def gradient(self, by_table: Floats) -> Floats:
        found = by_table[: self._rows] * self._unit
        if self._moves is not None:  # every step is a sum of gradients, so the grid stays a grid
            found[:2] = found[:2] @ self._moves @ self._moves.T
        return found.ravel()
