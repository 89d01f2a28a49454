"""The farm's power in each wind condition."""

from typing import Any

import numpy as np
import openmdao.api as om

from plantvar.components import CHECK
from plantvar.model.farm import Farm


class TurbinePower(om.ExplicitComponent):
    """`hub_speed` (and `diameter`) -> `power` (direction, speed), summed over the turbines."""

    def initialize(self) -> None:
        self.options.declare("farm", types=Farm, recordable=False)
        self.options.declare("sized", default=False, types=bool, desc="Whether the diameters are inputs")

    def setup(self) -> None:
        self.set_check_partial_options("*", **CHECK)
        farm = self.options["farm"]
        self.add_input("hub_speed", shape=(*farm.conditions.speed.shape, len(farm.fleet)), units="m/s")
        if self.options["sized"]:
            self.add_input("diameter", farm.fleet.diameter, units="m")
        self.add_output("power", shape=farm.conditions.speed.shape, units="MW")
        self._solved_at, self._solved_with = np.empty(0), None

    def _solve(self, inputs: Any) -> None:
        """Keep the power and its slopes at these inputs."""
        farm = self.options["farm"]
        if farm is not self._solved_with or not np.array_equal(inputs.asarray(), self._solved_at):
            fleet, speed = farm.fleet, np.array(inputs["hub_speed"])
            self._slopes = {}
            if self.options["sized"]:
                fleet = fleet.resized(None, inputs["diameter"])
                self._slopes["diameter"] = fleet.power_by_diameter(speed)
            self._power, self._slopes["hub_speed"] = fleet.power(speed)
            self._solved_at, self._solved_with = inputs.asarray(copy=True), farm

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._solve(inputs)
        outputs["power"] = self._power

    def compute_jacvec_product(self, inputs: Any, d_inputs: Any, d_outputs: Any, mode: str) -> None:
        if "power" not in d_outputs:
            return
        self._solve(inputs)
        for name, slope in self._slopes.items():
            if name in d_inputs and mode == "fwd":
                d_outputs["power"] += (slope * d_inputs[name]).sum(axis=2)
            elif name in d_inputs:
                pulled = slope * d_outputs["power"][:, :, None]
                d_inputs[name] += pulled if name == "hub_speed" else pulled.sum(axis=(0, 1))
