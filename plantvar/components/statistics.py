"""The mean and variance of the farm's power."""

from typing import Any

import numpy as np
import openmdao.api as om

from plantvar.components import CHECK
from plantvar.wind.conditions import Conditions


class Statistics(om.ExplicitComponent):
    """`power` (direction, speed) -> `mean`, `variance`, by whichever method made the conditions."""

    def initialize(self) -> None:
        self.options.declare("conditions", types=Conditions, recordable=False)

    def setup(self) -> None:
        self.set_check_partial_options("*", **CHECK)
        self.add_input("power", shape=self.options["conditions"].speed.shape, units="MW")
        self.add_output("mean", units="MW")
        self.add_output("variance", units="MW**2")

    def compute(self, inputs: Any, outputs: Any) -> None:
        outputs["mean"], outputs["variance"], _ = self.options["conditions"].moments(inputs["power"])

    def compute_jacvec_product(self, inputs: Any, d_inputs: Any, d_outputs: Any, mode: str) -> None:
        if "power" not in d_inputs:
            return
        conditions = self.options["conditions"]
        slopes = {"mean": conditions.weight, "variance": conditions.moments(inputs["power"])[2]}
        for name, slope in slopes.items():
            if name in d_outputs and mode == "fwd":
                d_outputs[name] += np.vdot(slope, d_inputs["power"])
            elif name in d_outputs:
                d_inputs["power"] += slope * d_outputs[name]
