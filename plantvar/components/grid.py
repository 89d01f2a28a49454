"""The component that places turbines on a regular grid."""

import cmath
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.components.base import Component
from plantvar.geometry import grid
from plantvar.model.stage import Values, Variable, layout_variables


class Grid(Component):
    """The grid's variables -> `x`, `y` (m).

    They are `grid_origin` (m east and north), `grid_angle` (the rows' direction) and `grid_skew` (the
    columns' lean) in radians anticlockwise, `grid_pitch` (m along a row and a column) and `grid_node`
    (each turbine's steps along both).

    Args:
        fixed: For each turbine, whether it is off the grid. Its `grid_node` is then metres east and north.
    """

    def initialize(self) -> None:
        self.options.declare("fixed", types=np.ndarray, desc="For each turbine, whether it is off the grid")

    def setup(self) -> None:
        count = len(self.options["fixed"])
        self.declare(self.variables(count), layout_variables(count, "x", "y"))
        self.declare_partials("*", ["grid_origin", "grid_angle", "grid_skew", "grid_pitch"])
        for axis in "xy":
            self.declare_partials(
                axis, "grid_node", rows=np.arange(count).repeat(2), cols=np.arange(2 * count)
            )

    @staticmethod
    def variables(count: int) -> dict[str, Variable]:
        """Its inputs."""
        return {
            "grid_origin": Variable((2,), "m", "East and north of node (0, 0)"),
            "grid_angle": Variable((), "rad", "The rows' direction, anticlockwise from east"),
            "grid_skew": Variable((), "rad", "How far the columns lean from square, anticlockwise"),
            "grid_pitch": Variable((2,), "m", "The distance between nodes along a row, and along a column"),
            "grid_node": Variable((count, 2), None, "Each turbine's steps along a row and along a column"),
        }

    def inputs_for(self, x: Floats, y: Floats) -> Values:
        """Those that give this layout. Its nodes are whole numbers if it is a grid."""
        fixed, points = self.options["fixed"], x + 1j * y
        found = grid.Grid.through(points[~fixed])
        middle = found.at(found.nodes(points[~fixed]).mean(axis=0, keepdims=True).round())[0]
        found = grid.Grid(middle, found.row, found.column * np.sign((found.column / found.row).imag))
        return {
            "grid_origin": np.array([middle.real, middle.imag]),
            "grid_angle": cmath.phase(found.row),
            "grid_skew": cmath.phase(found.column / found.row / 1j),
            "grid_pitch": np.abs([found.row, found.column]),
            "grid_node": np.where(fixed[:, None], np.column_stack([x, y]), found.nodes(points)),
        }

    def compute(self, inputs: Any, outputs: Any) -> None:
        at, steps = self._steps(inputs)
        points = complex(*at["grid_origin"]) * ~self.options["fixed"] + (at["grid_node"] * steps).sum(axis=1)
        outputs["x"], outputs["y"] = points.real, points.imag

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        (at, steps), free = self._steps(inputs), ~self.options["fixed"][:, None]
        legs = at["grid_node"] * steps * free
        slopes = {
            "grid_origin": free * np.array([1, 1j]),
            "grid_angle": 1j * legs.sum(axis=1),
            "grid_skew": 1j * legs[:, 1],
            "grid_pitch": legs / at["grid_pitch"],
            "grid_node": steps.ravel(),
        }
        for name, slope in slopes.items():
            partials["x", name], partials["y", name] = slope.real, slope.imag

    def _steps(self, inputs: Any) -> tuple[Values, Any]:
        """The inputs, and each turbine's two steps as complex numbers."""
        at = self.plain(inputs)
        steps = (
            at["grid_pitch"]
            * np.exp(1j * at["grid_angle"])
            * np.array([1, 1j * np.exp(1j * at["grid_skew"])])
        )
        return at, np.where(self.options["fixed"][:, None], [1, 1j], steps)
