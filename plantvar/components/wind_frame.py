"""Turbine positions along and across each wind direction."""

from typing import Any

import numpy as np
import openmdao.api as om

from plantvar.components import CHECK
from plantvar.model.farm import Farm


class WindFrame(om.ExplicitComponent):
    """`x`, `y` (turbine) -> `downwind`, `crosswind` (direction, turbine)."""

    def initialize(self) -> None:
        self.options.declare("farm", types=Farm, recordable=False)
        self.options.declare("origin", default=(0.0, 0.0), desc="A point near the farm, in metres")

    def setup(self) -> None:
        self.set_check_partial_options("*", **CHECK)
        farm = self.options["farm"]
        for name in ("x", "y"):
            self.add_input(name, shape=len(farm.fleet), units="m")
        for name in ("downwind", "crosswind"):
            self.add_output(name, shape=(len(farm.conditions.direction), len(farm.fleet)), units="m")

    def compute(self, inputs: Any, outputs: Any) -> None:
        if self.under_complex_step:
            raise NotImplementedError("the wake kernels take no complex step; use finite differences")
        east, north = self.options["origin"]
        frame = self.options["farm"].frame(inputs["x"] - east, inputs["y"] - north)
        outputs["downwind"], outputs["crosswind"] = frame

    def compute_jacvec_product(self, inputs: Any, d_inputs: Any, d_outputs: Any, mode: str) -> None:
        farm = self.options["farm"]
        for output, axis in zip(("downwind", "crosswind"), farm.axes.reshape(2, -1, 2), strict=True):
            for name, column in zip(("x", "y"), axis.T, strict=True):
                if output in d_outputs and name in d_inputs:
                    if mode == "fwd":
                        d_outputs[output] += np.outer(column, d_inputs[name])
                    else:
                        d_inputs[name] += column @ d_outputs[output]
