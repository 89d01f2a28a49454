"""The waked wind speed at every hub."""

from typing import Any

import numpy as np
import openmdao.api as om

from plantvar.components import CHECK
from plantvar.model.farm import Farm
from plantvar.wakes.model import HUB_HEIGHT, SPEED_UP


class WakeVelocity(om.ExplicitComponent):
    """`downwind`, `crosswind` (and `hub_height`, `diameter`) -> `hub_speed` (direction, speed, turbine).

    Its partials are products with the Jacobian: as a matrix they would have a dense block for each condition.
    """

    def initialize(self) -> None:
        self.options.declare("farm", types=Farm, recordable=False)
        self.options.declare("sized", default=False, types=bool, desc="Whether the sizes are inputs")

    def setup(self) -> None:
        self.set_check_partial_options("*", **CHECK)
        farm = self.options["farm"]
        (directions, speeds), count = farm.conditions.speed.shape, len(farm.fleet)
        self._names = ["downwind", "crosswind"]
        for name in self._names:
            self.add_input(name, shape=(directions, count), units="m")
        if self.options["sized"]:
            self._names += ["hub_height", "diameter"]
            self.add_input("hub_height", farm.fleet.hub_height, units="m")
            self.add_input("diameter", farm.fleet.diameter, units="m")
        self.add_output("hub_speed", shape=(directions, speeds, count), units="m/s")
        self._solved_at, self._solved_with = np.empty(0), None

    def _solve(self, inputs: Any) -> None:
        """Keep the flow at these inputs. OpenMDAO may ask for products at a point before the last."""
        farm = self.options["farm"]
        if farm is not self._solved_with or not np.array_equal(inputs.asarray(), self._solved_at):
            sized = self.options["sized"]
            downwind, crosswind, *sizes = (np.array(inputs[name]) for name in self._names)
            self._fleet = farm.fleet.resized(*sizes) if sized else farm.fleet
            self._flow = farm.flow(downwind, crosswind, self._fleet, sized)
            self._solved_at, self._solved_with = inputs.asarray(copy=True), farm

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._solve(inputs)
        outputs["hub_speed"] = self._flow.speed

    def compute_jacvec_product(self, inputs: Any, d_inputs: Any, d_outputs: Any, mode: str) -> None:
        if "hub_speed" not in d_outputs:
            return
        self._solve(inputs)
        farm, sized = self.options["farm"], self.options["sized"]
        rows = [(row, name) for row, name in enumerate(self._names) if name in d_inputs]
        if mode == "fwd":
            change = np.zeros((5 if sized else 2, *inputs["downwind"].shape))
            for row, name in rows:
                change[row] = d_inputs[name]
            if sized:
                change[SPEED_UP] = change[HUB_HEIGHT] * farm.speed_up_slope(self._fleet)
            d_outputs["hub_speed"] += self._flow.push_forward(change)
        else:
            gradient = self._flow.pull_back(np.ascontiguousarray(d_outputs["hub_speed"]))
            if sized:
                gradient[HUB_HEIGHT] += gradient[SPEED_UP] * farm.speed_up_slope(self._fleet)
            for row, name in rows:
                d_inputs[name] += gradient[row] if row < HUB_HEIGHT else gradient[row].sum(axis=0)
