"""Turbines whose sizes vary keep within their bounds, and clear of the ground."""

import numpy as np

from plantvar.compiled.arrays import Bools, Floats
from plantvar.model.constraints.base import Blocks, Breach, Constraint, Standing
from plantvar.model.stage import DIAMETER, HUB_HEIGHT, Values, Variable, layout_variables

#: The least and the greatest size, or None if it does not vary.
Bounds = tuple[float, float] | None


class Sizes(Constraint):
    """`headroom` must reach the ground clearance. OpenMDAO holds the bounds on the design variables."""

    name, output, title, units = "ground", "headroom", "Sizes and ground clearance", "m"

    def __init__(
        self,
        hub_ratio: float,
        fixed: Bools,
        clearance: float = 0.0,
        heights: Bounds = None,
        diameters: Bounds = None,
    ) -> None:
        count, self.least, self._free = len(fixed), clearance, np.flatnonzero(~fixed)
        self.held, self._ratio = self._free, hub_ratio
        self._varies = np.array([heights is not None, diameters is not None])
        #: (least or greatest, hub height or diameter, 1)
        self.bounds = np.array([one or (-np.inf, np.inf) for one in (heights, diameters)], float).T[..., None]
        self._slopes = {"hub_height": 1.0, "diameter": -hub_ratio}
        self.inputs = layout_variables(count, *self._slopes)
        self.outputs = {
            "headroom": Variable((count,), "m", "The hub height, less `hub_ratio` × the diameter")
        }
        self.pattern = {("headroom", name): (np.arange(count), np.arange(count)) for name in self.inputs}

    def values(self, at: Values) -> Values:
        return {"headroom": sum(slope * at[name] for name, slope in self._slopes.items())}

    def entries(self, at: Values) -> Blocks:
        return {("headroom", name): np.full(len(at[name]), slope) for name, slope in self._slopes.items()}

    def describe(self, row: int, shortfall: float, table: Floats) -> Breach:
        kind, turbine = divmod(row, len(self._free))
        what = ("rotor is {} too near the ground", "hub is {} out of bounds", "diameter is {} out of bounds")
        text = "turbine {0}'s " + what[kind].format(f"{shortfall:.3g} m")
        return Breach(self.name, (int(self._free[turbine]),), shortfall, "m", text)

    def exact_margins(self, table: Floats) -> Floats:
        sizes = table[HUB_HEIGHT:, self._free]
        return np.append(self.margins(table), np.minimum(sizes - self.bounds[0], self.bounds[1] - sizes))

    def standing(self, table: Floats) -> Standing:
        return Standing.of_turbines(table, self._free, self.exact_margins(table).reshape(3, -1).min(axis=0))

    def excess(self, table: Floats, shift: Floats | float, gradient: Floats) -> Floats:
        excess = np.full((3, len(self._free)), shift)
        sizes = table[HUB_HEIGHT:, self._free] + excess[:2]
        excess[:2] = sizes - sizes.clip(*self.bounds)
        excess[2] = np.maximum(excess[2] - self.margins(table), 0.0)
        gradient[HUB_HEIGHT:, self._free] += excess[:2] + np.outer([-1.0, self._ratio], excess[2])
        return excess

    def project(self, table: Floats) -> None:
        """Clipped to the bounds. To clear the ground, the hub is raised and then the rotor is shrunk."""
        height, diameter = table[HUB_HEIGHT:, self._free].clip(*self.bounds)
        if self._varies[0]:
            height = (self.least + self._ratio * diameter).clip(height, self.bounds[1, 0])
        if self._varies[1]:
            diameter = np.minimum(diameter, (height - self.least) / self._ratio)
        table[HUB_HEIGHT, self._free], table[DIAMETER, self._free] = height, diameter
