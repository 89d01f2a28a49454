"""The stages that say how far a layout is from its limits. A layout keeps them where no output is negative.

Each row involves one or two turbines, so these give their Jacobians as sparse matrices.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.compiled.jit import inline, kernel
from plantvar.geometry import Site
from plantvar.geometry.distance import TOUCHING
from plantvar.model.stage import Values, Variable, layout_variables


class Limit(ABC):
    inputs: dict[str, Variable]
    outputs: dict[str, Variable]
    #: (output, input) -> the rows and the columns of the Jacobian's entries.
    pattern: dict[tuple[str, str], tuple[Ints, Ints]]

    @abstractmethod
    def values(self, at: Values) -> Values:
        """Where there is nothing to limit, an output is a single constant 1 m."""

    @abstractmethod
    def entries(self, at: Values) -> dict[tuple[str, str], Floats]:
        """The Jacobian's, in the order of `pattern`."""


class Spacing(Limit):
    """Row k is for the turbines `first[k]` and `second[k]`, of which at least one is not fixed.

    A pair needs `spacing` times its larger diameter. That has a kink where the two are equal, so where the
    diameters vary a pair has two rows, one for each rotor.
    """

    def __init__(self, spacing: float, diameter: Floats, fixed: Bools, sized: bool) -> None:
        self._spacing, self._sized = spacing, sized
        i, j = np.triu_indices(len(diameter), 1)
        i, j = np.array([i, j], np.int64)[:, ~(fixed[i] & fixed[j])]
        if sized:
            i, j = np.concatenate([i, j]), np.concatenate([j, i])
        self.first, self.second = np.ascontiguousarray(i), np.ascontiguousarray(j)
        self._needed, rows = spacing * np.maximum(diameter[i], diameter[j]), np.arange(len(i))
        self.inputs = layout_variables(len(diameter), "x", "y", *["diameter"] * sized)
        desc = "The distance between each pair of turbines, less the least allowed"
        self.outputs = {"separation": Variable((max(len(i), 1),), "m", desc)}
        both = rows.repeat(2), np.column_stack([i, j]).ravel()
        self.pattern = {
            ("separation", name): (rows, i) if name == "diameter" else both for name in self.inputs
        }

    def values(self, at: Values) -> Values:
        needed = self._spacing * at["diameter"][self.first] if self._sized else self._needed
        separation = np.ones(self.outputs["separation"].shape)
        _separation(at["x"], at["y"], self.first, self.second, needed, separation)
        return {"separation": separation}

    def entries(self, at: Values) -> dict[tuple[str, str], Floats]:
        d_dx, d_dy = np.empty((2, 2 * len(self.first)))
        _separation_jacobian(at["x"], at["y"], self.first, self.second, d_dx, d_dy)
        by_size = [np.full(len(self.first), -self._spacing)] if self._sized else []
        return dict(zip(self.pattern, [d_dx, d_dy, *by_size], strict=True))


class Boundary(Limit):
    """For the turbines that are not fixed. `walls` has `site.wall_count` rows for each in turn."""

    def __init__(self, site: Site, fixed: Bools) -> None:
        self._site, self._free = site, np.flatnonzero(~fixed)
        self.inputs, self.outputs, self.pattern = layout_variables(len(fixed), "x", "y"), {}, {}
        for name, each, desc in (
            ("clearance", 1, "Each free turbine's distance to the site's edge, positive inside"),
            ("walls", site.wall_count, "The same limit as the clearance, with no kink in the site's corners"),
        ):
            turbine = self._free.repeat(each)
            self.outputs[name] = Variable((max(len(turbine), 1),), "m", desc)
            self.pattern |= {(name, axis): (np.arange(len(turbine)), turbine) for axis in self.inputs}

    def values(self, at: Values) -> Values:
        return {name: rows[0].ravel() if len(self._free) else 1.0 for name, rows in self._rows(at).items()}

    def entries(self, at: Values) -> dict[tuple[str, str], Floats]:
        rows = self._rows(at)
        return {(name, axis): rows[name][1 + (axis == "y")].ravel() for name, axis in self.pattern}

    def _rows(self, at: Values) -> Values:
        site, x, y = self._site, at["x"][self._free], at["y"][self._free]
        clearance = site.clearance(x, y)
        if not site.outline:  # a turbine often stands on a circle's centre, where no slope is the natural one
            off_centre = (x != site.centre[0]) | (y != site.centre[1])
            clearance = clearance[0], clearance[1] * off_centre, clearance[2] * off_centre
        return {"clearance": clearance, "walls": site.walls(x, y) if site.outline else clearance}


class Ground(Limit):
    """Its output must reach the case's `ground_clearance`, not 0."""

    def __init__(self, hub_ratio: float, count: int) -> None:
        self._slopes = {"hub_height": 1.0, "diameter": -hub_ratio}
        self.inputs = layout_variables(count, *self._slopes)
        self.outputs = {
            "headroom": Variable((count,), "m", "The hub height, less `hub_ratio` × the diameter")
        }
        self.pattern = {("headroom", name): (np.arange(count), np.arange(count)) for name in self.inputs}

    def values(self, at: Values) -> Values:
        return {"headroom": sum(slope * at[name] for name, slope in self._slopes.items())}

    def entries(self, at: Values) -> dict[tuple[str, str], Floats]:
        return {("headroom", name): np.full(len(at[name]), slope) for name, slope in self._slopes.items()}


@kernel
def _separation(x: Floats, y: Floats, first: Ints, second: Ints, needed: Floats, out: Floats) -> None:
    for row in range(len(first)):
        dx, dy = x[first[row]] - x[second[row]], y[first[row]] - y[second[row]]
        out[row] = math.sqrt(dx * dx + dy * dy) - needed[row]


@kernel
def _separation_jacobian(x: Floats, y: Floats, first: Ints, second: Ints, d_dx: Floats, d_dy: Floats) -> None:
    for row in range(len(first)):
        i, j = first[row], second[row]
        _, east, north = apart(x[i] - x[j], y[i] - y[j], i < j)
        d_dx[2 * row], d_dx[2 * row + 1], d_dy[2 * row], d_dy[2 * row + 1] = east, -east, north, -north


@inline
def apart(dx: float, dy: float, eastward: bool) -> tuple[float, float, float]:
    """A distance and its gradient. Turbines on one spot part in any direction; east and west will do."""
    distance = math.sqrt(dx * dx + dy * dy)
    if distance < TOUCHING:
        return distance, 1.0 if eastward else -1.0, 0.0
    return distance, dx / distance, dy / distance
