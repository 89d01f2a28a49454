"""The components that a layout's constraints are declared on."""

from typing import Any

import numpy as np

from plantvar.components.base import Component
from plantvar.geometry import Site
from plantvar.model.constraints import base, boundary, sizes, spacing


class ConstraintComponent(Component):
    constraint: base.Constraint

    def wrap(self, constraint: base.Constraint, **defaults: Any) -> None:
        self.constraint = constraint
        self.declare(constraint.inputs, constraint.outputs, **defaults)
        for (output, name), (rows, columns) in constraint.pattern.items():
            if len(rows):
                self.declare_partials(output, name, rows=rows, cols=columns)

    def compute(self, inputs: Any, outputs: Any) -> None:
        for name, value in self.constraint.values(self.plain(inputs)).items():
            outputs[name] = value

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        for key, entries in self.constraint.entries(self.plain(inputs)).items():
            if len(entries):
                partials[key] = entries


class Spacing(ConstraintComponent):
    """`x`, `y` (m) -> `separation` (m): each pair's distance, less the least allowed.

    Args:
        spacing: The least distance, in diameters of the larger rotor. Of an ellipse, its longer half-axis.
        diameter: Of each rotor, in metres.
        ellipse: The ellipse's shape, as the case has it. By default a circle.
        fixed: For each turbine, whether it is fixed. Two such make no pair.
        sized: Whether `diameter` is an input too.
    """

    def initialize(self) -> None:
        self.options.declare("spacing", types=(int, float), lower=0, desc="Least distance, in diameters")
        desc = "For an ellipse with `spacing` as its longer half-axis: its shape, as the case has it"
        self.options.declare(
            "ellipse", spacing.Metric(1.0), types=spacing.Metric, recordable=False, desc=desc
        )
        self.options.declare("diameter", types=np.ndarray, recordable=False, desc="Of each rotor, in m")
        self.options.declare(
            "fixed",
            None,
            types=np.ndarray,
            allow_none=True,
            recordable=False,
            desc="Two of these make no pair",
        )
        self.options.declare("sized", False, types=bool, desc="Whether the diameters are an input")

    def setup(self) -> None:
        diameter, fixed = self.options["diameter"].astype(float), self.options["fixed"]
        fixed = np.zeros(len(diameter), bool) if fixed is None else fixed
        pairs = spacing.Spacing(self.metric, diameter, fixed, self.options["sized"])
        self.wrap(pairs, diameter=diameter)
        #: The two turbines of each row.
        self.first, self.second = pairs.first, pairs.second

    @property
    def metric(self) -> spacing.Metric:
        metric: spacing.Metric = self.options["ellipse"]
        return metric._replace(diameters=float(self.options["spacing"]))


class Boundary(ConstraintComponent):
    """`x`, `y` (m) -> `clearance` and `walls` (m), both positive inside the site. Constrain `walls`.

    Args:
        site: Where turbines may stand, as `case.site`.
        fixed: For each turbine, whether it is exempt, as `case.fixed`.
    """

    def initialize(self) -> None:
        self.options.declare(
            "site", types=Site, recordable=False, desc="Where turbines may stand, as `case.site`"
        )
        self.options.declare("fixed", types=np.ndarray, recordable=False, desc="Which turbines are exempt")

    def setup(self) -> None:
        self.wrap(boundary.SiteEdge(self.options["site"], self.options["fixed"]))


class Ground(ConstraintComponent):
    """`hub_height`, `diameter` (m) -> `headroom` (m), which must reach the case's `ground_clearance`.

    Args:
        count: The number of turbines.
        hub_ratio: The height that a rotor takes below its hub, in diameters.
    """

    def initialize(self) -> None:
        self.options.declare(
            "hub_ratio", 0.5, types=(int, float), desc="Diameters of height that a rotor takes"
        )
        self.options.declare("count", types=int, desc="Of turbines")

    def setup(self) -> None:
        self.wrap(sizes.Sizes(self.options["hub_ratio"], np.zeros(self.options["count"], bool)))


class Margins(ConstraintComponent):
    """`x`, `y`, and any sizes -> the margins of one of the case's further constraints. 0 or more holds."""

    def initialize(self) -> None:
        self.options.declare("constraint", types=base.Constraint, recordable=False, desc="Which one it is")

    def setup(self) -> None:
        self.wrap(self.options["constraint"])
