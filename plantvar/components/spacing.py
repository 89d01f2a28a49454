"""The least distance between turbines, as a constraint."""

import math
from typing import Any

import numpy as np
import openmdao.api as om

from plantvar.compiled.arrays import Floats, Ints
from plantvar.compiled.jit import kernel
from plantvar.components import CHECK
from plantvar.geometry.distance import TOUCHING


class Spacing(om.ExplicitComponent):
    """Inputs `x`, `y`, and `diameter` if `sized`. Output `separation`: distance less the least allowed.

    Row k is for the turbines `first[k]` and `second[k]`. A pair needs `spacing` times its larger diameter.
    That has a kink where the two are equal, so if `sized` a pair has two rows, one for each rotor. Pairs of
    fixed turbines have no row. If that leaves none, the output is a single constant 1 m.
    """

    first: Ints
    second: Ints

    def initialize(self) -> None:
        self.options.declare("spacing", types=(int, float), lower=0, desc="Least distance, in diameters")
        self.options.declare("diameter", types=np.ndarray, recordable=False, desc="Of each rotor, in m")
        self.options.declare("fixed", None, types=np.ndarray, allow_none=True, recordable=False)
        self.options.declare("sized", False, types=bool, desc="Whether the diameters are an input")

    def setup(self) -> None:
        self.set_check_partial_options("*", **CHECK)
        diameter, spacing = self.options["diameter"].astype(float), float(self.options["spacing"])
        count = len(diameter)
        i, j = np.triu_indices(count, 1)
        if (fixed := self.options["fixed"]) is not None:
            i, j = np.array([i, j])[:, ~(fixed[i] & fixed[j])]
        if self.options["sized"]:
            i, j = np.concatenate([i, j]), np.concatenate([j, i])
            self.add_input("diameter", diameter, units="m")
        self.first, self.second = np.array(i, dtype=np.int64), np.array(j, dtype=np.int64)
        self._needed = spacing * np.maximum(diameter[i], diameter[j])

        self.add_input("x", shape=count, units="m")
        self.add_input("y", shape=count, units="m")
        self.add_output("separation", 1.0, shape=max(len(i), 1), units="m")
        if len(i):
            rows = np.arange(len(i))
            both = np.column_stack([i, j]).ravel()
            self.declare_partials("separation", ["x", "y"], rows=np.repeat(rows, 2), cols=both)
            if self.options["sized"]:
                self.declare_partials("separation", "diameter", rows=rows, cols=i, val=-spacing)

    def compute(self, inputs: Any, outputs: Any) -> None:
        needed = self._needed
        if self.options["sized"]:
            needed = self.options["spacing"] * inputs["diameter"][self.first]
        x, y = np.array(inputs["x"]), np.array(inputs["y"])
        _separation(x, y, self.first, self.second, needed, outputs["separation"])

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        if len(self.first):
            by_x, by_y = np.empty((2, 2 * len(self.first)))
            _slopes(np.array(inputs["x"]), np.array(inputs["y"]), self.first, self.second, by_x, by_y)
            partials["separation", "x"], partials["separation", "y"] = by_x, by_y


@kernel
def _separation(x: Floats, y: Floats, first: Ints, second: Ints, needed: Floats, out: Floats) -> None:
    for row in range(len(first)):
        dx, dy = x[first[row]] - x[second[row]], y[first[row]] - y[second[row]]
        out[row] = math.sqrt(dx * dx + dy * dy) - needed[row]


@kernel
def _slopes(x: Floats, y: Floats, first: Ints, second: Ints, by_x: Floats, by_y: Floats) -> None:
    """Turbines on one spot part in any direction; east and west will do."""
    for row in range(len(first)):
        dx, dy = x[first[row]] - x[second[row]], y[first[row]] - y[second[row]]
        apart = math.sqrt(dx * dx + dy * dy)
        if apart < TOUCHING:
            dx, dy, apart = 1.0 if first[row] < second[row] else -1.0, 0.0, 1.0
        by_x[2 * row], by_x[2 * row + 1] = dx / apart, -dx / apart
        by_y[2 * row], by_y[2 * row + 1] = dy / apart, -dy / apart
