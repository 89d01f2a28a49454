"""The least distance between turbines: a circle or an ellipse about each, in the larger rotor's diameters."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints, unsigned
from plantvar.compiled.jit import inline, kernel
from plantvar.geometry.distance import TOUCHING
from plantvar.model.constraints.base import Blocks, Breach, Constraint, Pattern, Standing
from plantvar.model.stage import DIAMETER, Values, Variable, X, Y, layout_variables

_GOLDEN_ANGLE = 2.399963229728653
#: Of those that crowd one turbine, the breaches tell of this many at the most.
_TOLD = 8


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
def apart(metric: Metric, east: float, north: float, i: int, j: int) -> tuple[float, float, float]:
    """A distance and its gradient. Turbines on one spot part in a direction that differs for each pair."""
    distance = math.sqrt(max(squared_distance(metric, east, north), 0.0))
    if distance < TOUCHING:
        angle = _GOLDEN_ANGLE * (i * j + i + j - 1.0) + math.pi * (i > j)
        return distance, math.cos(angle), math.sin(angle)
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
    Only searches and components need the rows. A layout is judged without them, in little memory.
    """

    name, output, title, units = "spacing", "separation", "Spacing", "m"

    def __init__(self, metric: Metric, diameter: Floats, fixed: Bools, sized: bool) -> None:
        self.metric, self._sized, self._diameter = metric, sized, np.array(diameter, float)
        self._fixed = np.array(fixed, bool)
        self.inputs = layout_variables(len(diameter), "x", "y", *["diameter"] * sized)
        rows = (math.comb(len(diameter), 2) - math.comb(int(self._fixed.sum()), 2)) * (1 + sized)
        desc = "The distance between each pair of turbines, less the least allowed"
        self.outputs = {"separation": Variable((max(rows, 1),), "m", desc)}

    @cached_property
    def _pairs(self) -> Ints:
        i, j = np.triu_indices(len(self._fixed), 1)
        pairs = np.array([i, j], np.int64)[:, ~(self._fixed[i] & self._fixed[j])]
        return np.ascontiguousarray(np.hstack([pairs, pairs[::-1]]) if self._sized else pairs)

    @cached_property
    def first(self) -> Ints:
        return np.asarray(self._pairs[0])

    @cached_property
    def second(self) -> Ints:
        return np.asarray(self._pairs[1])

    @cached_property
    def pattern(self) -> Pattern:
        rows = np.arange(len(self.first))
        both = rows.repeat(2), self._pairs.T.ravel()
        return {
            (self.output, name): (rows, self.first) if name == "diameter" else both for name in self.inputs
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
        return self._of_pair(table, int(self.first[row]), int(self.second[row]), shortfall)

    def violation(self, table: Floats) -> float:
        return float(-_nearest(self.metric, np.ascontiguousarray(table), self._fixed).min(initial=0.0))

    def breaches(self, table: Floats) -> list[Breach]:
        table, pairs = np.ascontiguousarray(table), {}
        for i in np.flatnonzero(_nearest(self.metric, table, self._fixed) < -self.tolerance).tolist():
            margins = self._beside(table, i)
            near = np.flatnonzero(margins < -self.tolerance)
            for j in near[margins[near].argsort()[:_TOLD]].tolist():
                pairs[min(i, j), max(i, j)] = -float(margins[j])
        found = [self._of_pair(table, *pair, shortfall) for pair, shortfall in pairs.items()]
        return sorted(found, key=lambda one: -one.amount)

    def standing(self, table: Floats) -> Standing:
        """How far each turbine could move straight towards the one that it has the least room from."""
        table, metres = np.ascontiguousarray(table), np.full(table.shape[1], np.inf)
        for i in range(len(metres)):
            margins = self._beside(table, i)
            if np.isfinite(margins[j := int(margins.argmin())]):
                metres[i] = self._on_ground(table, i, j, margins[j])
        return Standing.of_turbines(table, np.arange(len(metres)), metres)

    def _beside(self, table: Floats, i: int) -> Floats:
        _beside(self.metric, table, self._fixed, i, 0, margins := np.empty(table.shape[1]))
        margins[i] = np.inf
        return margins

    def _on_ground(self, table: Floats, i: int, j: int, margin: float) -> float:
        """A pair's margin, from the metric's metres."""
        apart = margin + self.metric.diameters * max(table[DIAMETER, i], table[DIAMETER, j])
        return float(margin * math.dist(table[:2, i], table[:2, j]) / apart if apart > TOUCHING else margin)

    def _of_pair(self, table: Floats, i: int, j: int, shortfall: float) -> Breach:
        distance, shortfall = math.dist(table[:2, i], table[:2, j]), -self._on_ground(table, i, j, -shortfall)
        text = f"turbines {{0}} and {{1}} stand {distance:.6g} m apart, {shortfall:.3g} m too near"
        return Breach(self.name, (min(i, j), max(i, j)), shortfall, "m", text)

    def excess(self, table: Floats, shift: Floats | float, gradient: Floats) -> Floats:
        excess = np.full(len(self.first), shift)
        _excess(*self._rows, table, excess, gradient)
        return excess

    def strain(self, table: Floats) -> Floats:
        squares, count = self.excess(table, 0.0, np.zeros(table.shape)) ** 2, table.shape[1]
        return np.bincount(self._pairs.ravel(), np.tile(squares, 2), count).astype(float)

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
def _beside(metric: Metric, table: Floats, fixed: Bools, i: int, first: int, out: Floats) -> None:
    """Turbine i's margin from each of the turbines from the `first` on."""
    x, y, diameter, stays = table[X, i], table[Y, i], table[DIAMETER, i], fixed[i]
    for j in range(unsigned(first), unsigned(len(out))):
        distance = math.sqrt(abs(squared_distance(metric, table[X, j] - x, table[Y, j] - y)))
        out[j] = math.inf if stays & fixed[j] else distance - gap(metric, diameter, table[DIAMETER, j])


@kernel
def _nearest(metric: Metric, table: Floats, fixed: Bools) -> Floats:
    """Each turbine's least margin from those before it."""
    least, margins = np.full(len(fixed), math.inf), np.empty(len(fixed))
    for i in range(len(fixed)):
        _beside(metric, table, fixed, i, i + 1, margins)
        for j in range(unsigned(i + 1), unsigned(len(fixed))):
            least[j] = min(least[j], margins[j])
    return least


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
        _, east, north = apart(metric, x[i] - x[j], y[i] - y[j], i, j)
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
            distance, east, north = apart(metric, dx, dy, i, j)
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
