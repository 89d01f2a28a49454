"""The site's edge, as a constraint."""

from typing import Any

import numpy as np
import openmdao.api as om

from plantvar.compiled.arrays import Ints
from plantvar.components import CHECK
from plantvar.geometry import Site


class Boundary(om.ExplicitComponent):
    """Inputs `x` and `y`. Outputs `clearance` and `walls`, for the turbines `free` that are not fixed.

    `clearance` is each one's distance to the edge, positive inside. `walls` has `site.wall_count` rows for
    each in turn. They say the same, but have no kink in the site's corners, where optima like to lie.
    If every turbine is fixed, each output is a single constant 1 m.
    """

    free: Ints

    def initialize(self) -> None:
        self.options.declare("site", types=Site, recordable=False, desc="Where turbines may stand")
        self.options.declare("fixed", types=np.ndarray, recordable=False, desc="Which turbines are exempt")

    def setup(self) -> None:
        self.set_check_partial_options("*", **CHECK)
        fixed = self.options["fixed"]
        self.free = np.flatnonzero(~fixed)
        self.add_input("x", shape=len(fixed), units="m")
        self.add_input("y", shape=len(fixed), units="m")
        for name, each in ("clearance", 1), ("walls", self.options["site"].wall_count):
            turbine = np.repeat(self.free, each)
            self.add_output(name, 1.0, shape=max(len(turbine), 1), units="m")
            if len(turbine):
                self.declare_partials(name, ["x", "y"], rows=np.arange(len(turbine)), cols=turbine)

    def compute(self, inputs: Any, outputs: Any) -> None:
        for name, (value, _, _) in self._rows(inputs).items():
            outputs[name] = value.ravel()

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        for name, (_, by_x, by_y) in self._rows(inputs).items():
            partials[name, "x"], partials[name, "y"] = by_x.ravel(), by_y.ravel()

    def _rows(self, inputs: Any) -> dict[str, Any]:
        if not len(self.free):
            return {}
        site: Site = self.options["site"]
        x, y = inputs["x"][self.free], inputs["y"][self.free]
        clearance = site.clearance(x, y)
        if not site.outline:  # a turbine often stands on a circle's centre, where no slope is the natural one
            off_centre = (x != site.centre[0]) | (y != site.centre[1])
            clearance = clearance[0], clearance[1] * off_centre, clearance[2] * off_centre
        return {"clearance": clearance, "walls": site.walls(x, y) if site.outline else clearance}
