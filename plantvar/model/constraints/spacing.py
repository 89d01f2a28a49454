"""The least distance between turbines: a circle or an ellipse about each, in the larger rotor's diameters."""

import math
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints, unsigned
from plantvar.compiled.jit import inline, kernel
from plantvar.geometry.distance import TOUCHING
from plantvar.model.constraints.base import Blocks, Breach, Constraint
from plantvar.model.stage import DIAMETER, Values, Variable, X, Y, layout_variables

_GOLDEN_ANGLE = 2.399963229728653


class Metric(NamedTuple):
    """Turbines stand `diameters` apart, with distances measured so that the ellipse becomes a circle.

    The square of a distance is xx east² + 2 xy east north + yy north², and never under the true one.
    """

    diameters: float
    xx: float = 1.0
    xy: float = 0.0
    yy: float = 1.0
    #: The ellipse's shorter half-axis over its longer.
    roundness: float = 1.0

    @classmethod
    def ellipse(cls, along: float, across: float, direction: float) -> "Metric":
        """Half-axes in rotor diameters, along and across a bearing in degrees."""
        east, north = math.sin(math.radians(direction)), math.cos(math.radians(direction))
        longer = float(max(along, across))
        a, b = (longer / along) ** 2, (longer / across) ** 2
        form = a * east**2 + b * north**2, (a - b) * east * north, a * north**2 + b * east**2
        return cls(longer, *form, min(along, across) / longer)


@inline
def squared_distance(metric: Metric, east: float, north: float) -> float:
    return east * (metric.xx * east + 2.0 * metric.xy * north) + metric.yy * north * north


@inline
def gap(metric: Metric, diameter: float, other: float) -> float:
    """What two rotors need between them."""
    return metric.diameters * max(diameter, other)


@inline
def apart(metric: Metric, east: float, north: float, pair: int) -> tuple[float, float, float]:
    """A distance and its gradient. Turbines on one spot part in a direction that differs for each `pair`."""
    distance = math.sqrt(max(squared_distance(metric, east, north), 0.0))
    if distance < TOUCHING:
        return distance, math.cos(_GOLDEN_ANGLE * pair), math.sin(_GOLDEN_ANGLE * pair)
    slope_x, slope_y = metric.xx * east + metric.xy * north, metric.xy * east + metric.yy * north
    return distance, slope_x / distance, slope_y / distance


@inline
def crowding(metric: Metric, x: Floats, y: Floats, diameter: Floats, i: int, count: int) -> float:
    """The sum of the squares of turbine i's overlaps with the first `count` turbines, in square metres."""
    total = 0.0
    for j in range(unsigned(count)):
        distance = math.sqrt(abs(squared_distance(metric, x[j] - x[i], y[j] - y[i])))
        overlap = max(gap(metric, diameter[i], diameter[j]) - distance, 0.0) * (j != i)
        total += overlap * overlap
    return total


class Spacing(Constraint):
    """Row k is for the turbines `first[k]` and `second[k]`, of which at least one is not fixed.

    The gap has a kink where two diameters are equal, so where they vary a pair has a row for each rotor.
    """

    name, output = "spacing", "separation"

    def __init__(self, metric: Metric, diameter: Floats, fixed: Bools, sized: bool) -> None:
        self.metric, self._sized, self._diameter = metric, sized, np.array(diameter, float)
        i, j = np.triu_indices(len(diameter), 1)
        i, j = np.array([i, j], np.int64)[:, ~(fixed[i] & fixed[j])]
        if sized:
            i, j = np.concatenate([i, j]), np.concatenate([j, i])
        self.first, self.second = np.ascontiguousarray(i), np.ascontiguousarray(j)
        self.inputs = layout_variables(len(diameter), "x", "y", *["diameter"] * sized)
        desc = "The distance between each pair of turbines, less the least allowed"
        self.outputs = {"separation": Variable((max(len(i), 1),), "m", desc)}
        rows = np.arange(len(i))
        both = rows.repeat(2), np.column_stack([i, j]).ravel()
        self.pattern = {
            ("separation", name): (rows, i) if name == "diameter" else both for name in self.inputs
        }

    def values(self, at: Values) -> Values:
        separation = np.ones(self.outputs["separation"].shape)
        diameter = at.get("diameter", self._diameter)
        _separation(*self._rows, at["x"], at["y"], diameter, separation)
        return {"separation": separation}

    def entries(self, at: Values) -> Blocks:
        d_dx, d_dy = np.empty((2, 2 * len(self.first)))
        _slopes(self.metric, self.first, self.second, at["x"], at["y"], d_dx, d_dy)
        by_size = [np.full(len(self.first), -self.metric.diameters)] if self._sized else []
        return dict(zip(self.pattern, [d_dx, d_dy, *by_size], strict=True))

    def describe(self, row: int, shortfall: float, table: Floats) -> Breach:
        i, j = sorted((int(self.first[row]), int(self.second[row])))
        distance, needed = math.dist(table[:2, i], table[:2, j]), self.gaps(table)[[i, j]].max()
        if needed - shortfall > TOUCHING:  # from the metric's metres to the ground's
            shortfall *= distance / (needed - shortfall)
        text = f"turbines {{0}} and {{1}} stand {distance:.6g} m apart, {shortfall:.3g} m too near"
        return Breach(self.name, (i, j), shortfall, "m", text)

    def breaches(self, table: Floats) -> list[Breach]:
        pairs: dict[tuple[int, ...], Breach] = {}
        for breach in super().breaches(table):
            pairs.setdefault(breach.turbines, breach)
        return list(pairs.values())

    def excess(self, table: Floats, shift: Floats | float, gradient: Floats) -> Floats:
        excess = np.full(len(self.first), shift)
        _excess(*self._rows, table, excess, gradient)
        return excess

    def strain(self, table: Floats) -> Floats:
        squares, count = self.excess(table, 0.0, np.zeros(table.shape)) ** 2, table.shape[1]
        return np.bincount(self.first, squares, count) + np.bincount(self.second, squares, count)

    def gaps(self, table: Floats) -> Floats:
        """The longer half-axis of each turbine's own ellipse, in metres."""
        return np.asarray(self.metric.diameters * table[DIAMETER])

    def room(self, table: Floats, others: Ints, diameter: float, spots: Floats) -> Floats:
        """The margin that a rotor would have from some of the turbines, at each of the spots (2, spot)."""
        return _room(self.metric, np.ascontiguousarray(table[:, others]), diameter, np.array(spots, float))

    @property
    def _rows(self) -> tuple[Metric, Ints, Ints, bool]:
        return self.metric, self.first, self.second, self._sized


@kernel
def _separation(
    metric: Metric, first: Ints, second: Ints, sized: bool, x: Floats, y: Floats, size: Floats, out: Floats
) -> None:
    for row in range(len(first)):
        i, j = unsigned(first[row]), unsigned(second[row])
        distance = math.sqrt(abs(squared_distance(metric, x[i] - x[j], y[i] - y[j])))
        out[row] = distance - gap(metric, size[i], 0.0 if sized else size[j])


@kernel
def _slopes(
    metric: Metric, first: Ints, second: Ints, x: Floats, y: Floats, d_dx: Floats, d_dy: Floats
) -> None:
    for row in range(len(first)):
        i, j = unsigned(first[row]), unsigned(second[row])
        _, east, north = apart(metric, x[i] - x[j], y[i] - y[j], row)
        d_dx[2 * row], d_dx[2 * row + 1], d_dy[2 * row], d_dy[2 * row + 1] = east, -east, north, -north


@kernel
def _excess(
    metric: Metric, first: Ints, second: Ints, sized: bool, table: Floats, excess: Floats, gradient: Floats
) -> None:
    """`excess` holds the shifts at first."""
    for row in range(len(first)):
        i, j = unsigned(first[row]), unsigned(second[row])
        dx, dy = table[X, i] - table[X, j], table[Y, i] - table[Y, j]
        reach = excess[row] + gap(metric, table[DIAMETER, i], 0.0 if sized else table[DIAMETER, j])
        excess[row] = 0.0
        if squared_distance(metric, dx, dy) < reach * reach:
            distance, east, north = apart(metric, dx, dy, row)
            excess[row] = overlap = reach - distance
            gradient[X, i] -= overlap * east
            gradient[Y, i] -= overlap * north
            gradient[X, j] += overlap * east
            gradient[Y, j] += overlap * north
            gradient[DIAMETER, i] += overlap * metric.diameters * sized


@kernel
def _room(metric: Metric, table: Floats, diameter: float, spots: Floats) -> Floats:
    room = np.empty(spots.shape[1])
    for k in range(len(room)):
        room[k] = math.inf
        for j in range(table.shape[1]):
            square = squared_distance(metric, spots[X, k] - table[X, j], spots[Y, k] - table[Y, j])
            room[k] = min(room[k], math.sqrt(abs(square)) - gap(metric, diameter, table[DIAMETER, j]))
    return room
