"""Turbines that are not fixed stand on the site."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats, Ints
from plantvar.compiled.jit import kernel
from plantvar.geometry import Site
from plantvar.geometry.distance import nearest_inside
from plantvar.geometry.shape import Shape
from plantvar.model.constraints.base import Blocks, Breach, Constraint, Standing, literal
from plantvar.model.stage import DIAMETER, HUB_HEIGHT, Values, Variable, X, Y, layout_variables

#: (x, y, tip height) on the map -> the setbacks that are broken, as `case.ground.margins` gives them.
Explain = Callable[[Floats, Floats, Floats], Sequence[Any]]
#: A site's arcs lie up to this many metres beyond the setbacks that they stand for.
_ARCS = 1.0


class SiteEdge(Constraint):
    """`walls` has `site.wall_count` rows for each free turbine in turn. Layouts are judged on `clearance`."""

    name, output, title, units = "boundary", "walls", "Boundary and setbacks", "m"

    def __init__(self, site: Site, fixed: np.ndarray, explain: Explain | None = None) -> None:
        self._site, self._free, self._explain = site, np.flatnonzero(~fixed), explain
        self.inputs, self.outputs, self.pattern = layout_variables(len(fixed), "x", "y"), {}, {}
        for name, each, desc in (
            ("clearance", 1, "Each free turbine's distance to the site's edge, positive inside"),
            ("walls", site.wall_count, "The same limit as the clearance, with no kink in the site's corners"),
        ):
            turbine = self._free.repeat(each)
            self.outputs[name] = Variable((max(len(turbine), 1),), "m", desc)
            self.pattern |= {(name, axis): (np.arange(len(turbine)), turbine) for axis in self.inputs}

    def values(self, at: Values) -> Values:
        rows = self._rows(at)
        return {name: rows[name][0].ravel() if len(self._free) else np.ones(1) for name in rows}

    def entries(self, at: Values) -> Blocks:
        rows = self._rows(at)
        return {(name, axis): rows[name][1 + (axis == "y")].ravel() for name, axis in self.pattern}

    def describe(self, row: int, shortfall: float, table: Floats) -> Breach:
        text = f"turbine {{0}} stands {shortfall:.4g} m outside the ground where turbines may stand"
        return Breach(self.name, (int(self._free[row]),), shortfall, "m", text)

    def exact_margins(self, table: Floats) -> Floats:
        return self._site.clearance(table[X, self._free], table[Y, self._free])[0]

    def breaches(self, table: Floats) -> list[Breach]:
        """Each setback that is broken, by exact distances."""
        plain = super().breaches(table)
        if not (self._explain and plain and np.isfinite(table).all()):
            return plain
        found = explained(self.name, self._explain, table, np.array([one.turbines[0] for one in plain]))
        told = {one.turbines for one in found}
        return found + [one for one in plain if one.turbines not in told and one.amount > _ARCS]

    def standing(self, table: Floats) -> Standing:
        return Standing.of_turbines(table, self._free, self.exact_margins(table))

    def excess(self, table: Floats, shift: Floats | float, gradient: Floats) -> Floats:
        """Each turbine's offset from the site, once it is shifted. That needs no rows, whatever the shape."""
        excess = shift.copy() if isinstance(shift, np.ndarray) else np.zeros((2, len(self._free)))
        _offsets(self._site.shape, self._free, table, excess, gradient)
        return excess

    def project(self, table: Floats) -> None:
        table[:2, self._free] = self._site.project(*table[:2, self._free])

    def _rows(self, at: Values) -> Values:
        site, x, y = self._site, at["x"][self._free], at["y"][self._free]
        clearance = site.clearance(x, y)
        if not site.outline:  # a turbine often stands on a circle's centre, where no slope is the natural one
            off_centre = (x != site.centre[0]) | (y != site.centre[1])
            clearance = clearance[0], clearance[1] * off_centre, clearance[2] * off_centre
        return {"clearance": clearance, "walls": site.walls(x, y) if site.outline else clearance}


def tip_heights(table: Floats) -> Floats:
    return np.asarray(table[HUB_HEIGHT] + table[DIAMETER] / 2)


def explained(rule: str, explain: Explain, table: Floats, which: Ints) -> list[Breach]:
    """The setbacks that some turbines of a table on the map break, worst first."""
    found = explain(table[X, which], table[Y, which], tip_heights(table)[which]) if len(which) else ()
    return [
        Breach(rule, (int(which[one.place]),), -one.metres, "m", f"turbine {{0}} {literal(str(one))}")
        for one in found
    ]


@kernel
def _offsets(shape: Shape, free: Ints, table: Floats, excess: Floats, gradient: Floats) -> None:
    """`excess` holds the shifts at first."""
    for row in range(len(free)):
        i = free[row]
        x, y = table[X, i] + excess[X, row], table[Y, i] + excess[Y, row]
        inside_x, inside_y = nearest_inside(shape, x, y)
        excess[X, row], excess[Y, row] = x - inside_x, y - inside_y
        gradient[X, i] += excess[X, row]
        gradient[Y, i] += excess[Y, row]
