"""Solving the wakes at other conditions than those that the statistics are taken over."""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.model.stage import Pass, Stage, Values, Variable, power_variable
from plantvar.wind.conditions import Conditions

#: A normal spread of direction is cut off at this many standard deviations.
_TAILS = 5.0


@dataclass(frozen=True, eq=False)
class Sampling:
    """power = over_directions @ the power at `conditions` @ over_speeds + correction. None does nothing."""

    conditions: Conditions
    over_directions: Any = None
    over_speeds: Floats | None = None
    correction: Floats | float = 0.0

    def forward(self, table: Floats) -> Floats:
        table = table if self.over_directions is None else self.over_directions @ table
        return table if self.over_speeds is None else table @ self.over_speeds

    def backward(self, weight: Floats) -> Floats:
        weight = weight if self.over_speeds is None else weight @ self.over_speeds.T
        return weight if self.over_directions is None else self.over_directions.T @ weight


class DirectionSpread(Stage):
    name = "direction_spread"

    def __init__(self, sampling: Sampling, conditions: Conditions, output: str) -> None:
        self._sampling, self._output = sampling, output
        self.outputs = {output: power_variable(conditions.speed)}
        desc = "The farm's power at the directions where the wakes are solved, with no spread of direction"
        self.inputs = {"solved_power": Variable(sampling.conditions.speed.shape, "MW", desc)}

    def run(self, at: Values) -> Pass:
        sampling, output = self._sampling, self._output
        return Pass(
            {output: sampling.forward(at["solved_power"]) + sampling.correction},
            lambda weights: {"solved_power": sampling.backward(weights[output])},
            lambda changes: {output: sampling.forward(changes["solved_power"])},
        )


def same_speeds(conditions: Conditions) -> bool:
    """Whether every direction has the same free speeds."""
    return bool(np.allclose(conditions.speed, conditions.speed[0], rtol=1e-9))


def gaps(direction: Floats) -> Floats:
    """From each direction to the next one round the circle, in the order given."""
    order, after = np.argsort(direction), np.empty(len(direction))
    after[order] = np.diff(direction[order], append=direction.min() + 360)
    return after


def normal_weights(centres: Floats, nodes: Floats, sd: float, widths: Floats | float = 1.0) -> Any:
    """Sparse (centre, node): averages over a normal spread about each centre. A node stands for its width."""
    from scipy.sparse import csr_array

    order, turns = np.argsort(nodes % 360), ceil(_TAILS * sd / 360)
    around = (nodes[order] % 360 + 360.0 * np.arange(-turns, turns + 1)[:, None]).ravel()
    first, last = (np.searchsorted(around, centres % 360 + side * (_TAILS + 1e-9) * sd) for side in (-1, 1))
    row = np.repeat(np.arange(len(centres)), last - first)
    at = np.arange(len(row)) + (last - np.cumsum(last - first))[row]
    column = order[at % len(nodes)]
    weight = (
        np.exp(-0.5 * ((around[at] - centres[row] % 360) / sd) ** 2)
        * np.broadcast_to(widths, len(nodes))[column]
    )
    return csr_array((weight / np.bincount(row, weight)[row], (row, column)), (len(centres), len(nodes)))


@lru_cache(maxsize=8)
def spread(conditions: Conditions, sd: float) -> Sampling:
    """The power at each direction as its average over a normal spread about it, at the same free speed."""
    from scipy.sparse import csr_array

    direction, step = conditions.direction, min(sd, max(1.0, sd / 4))
    offsets = step * np.arange(-int(_TAILS * sd / step), int(_TAILS * sd / step) + 1)
    around = ceil(360 / step - 1e-9)
    if same_speeds(conditions) and around <= len(direction) * len(offsets):
        even = np.allclose(gaps(direction), 360 / len(direction))
        nodes = (
            direction
            if even and len(direction) >= around
            else direction[0] + np.arange(around) * 360 / around
        )
        matrix, source = normal_weights(direction, nodes, sd), np.zeros(len(nodes), np.int64)
    else:
        nodes, source = (
            np.add.outer(direction, offsets).ravel(),
            np.arange(len(direction)).repeat(len(offsets)),
        )
        bell = np.exp(-0.5 * (offsets / sd) ** 2)
        matrix = csr_array((np.tile(bell / bell.sum(), len(direction)), (source, np.arange(len(nodes)))))
    solved = replace(
        conditions,
        direction=nodes % 360,
        speed=conditions.speed[source],
        weight=matrix.T @ conditions.weight,
        modes=None,
        turbulence=None if conditions.turbulence is None else conditions.turbulence[source],
    )
    return Sampling(solved, matrix)
