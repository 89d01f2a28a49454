"""Turbines keep the setbacks that grow with their tips. The site itself keeps those of the lowest tip."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Bools, Floats
from plantvar.compiled.jit import kernel
from plantvar.design import FEASIBLE_WITHIN
from plantvar.geometry import Site
from plantvar.geometry.distance import _offset, locate, signed_distance
from plantvar.geometry.exclusion import Exclusion
from plantvar.geometry.shape import Shape
from plantvar.model.constraints.base import Blocks, Breach, Budget, Constraint, Standing
from plantvar.model.constraints.boundary import Explain, explained, tip_heights
from plantvar.model.stage import DIAMETER, HUB_HEIGHT, LAYOUT, Values, Variable, layout_variables
from plantvar.turbines.fleet import Fleet

#: Points and lines are given this half-width, in metres, to make polygons of them.
_THICK = 0.002


class Setback(NamedTuple):
    """From an exclusion, or within a site's outline."""

    of: Exclusion | Site
    tip_heights: float


class Setbacks(Constraint):
    """Each setback has two rows for each free turbine, for its nearest edge and for the next.

    One row alone would have a kink in the corners, where turbines like to stand.
    """

    name, output, title, units = "setbacks", "setback_slack", "Setbacks in tip heights", "m"

    def __init__(
        self,
        setbacks: Sequence[Setback],
        site: Site,
        explain: Explain,
        fleet: Fleet,
        fixed: Bools,
        sized: bool,
    ) -> None:
        self._setbacks, self._site, self._explain, self._fleet = setbacks, site, explain, fleet
        self._free, self._tips = np.flatnonzero(~fixed), np.array([one.tip_heights for one in setbacks])
        self.inputs = layout_variables(len(fixed), *LAYOUT[: 4 if sized else 2])
        turbine = np.tile(self._free, 2 * len(setbacks))
        desc = "For each setback in tip heights, each free turbine's distance beyond it, from two edges"
        self.outputs = {self.output: Variable((len(turbine),), "m", desc)}
        self.pattern = {(self.output, name): (np.arange(len(turbine)), turbine) for name in self.inputs}
        self.cost = 10.0 + len(setbacks) * (3.0 + 0.3 * len(self._free))

    def values(self, at: Values) -> Values:
        sizes = [at.get(name, getattr(self._fleet, name))[self._free] for name in LAYOUT[HUB_HEIGHT:]]
        needed = np.outer(self._tips, sizes[0] + sizes[1] / 2)[:, None]
        return {self.output: (self._distances(*self.on_map(at)[:, self._free])[0] - needed).ravel()}

    def entries(self, at: Values) -> Blocks:
        _, by_x, by_y = self._distances(*self.on_map(at)[:, self._free]).reshape(3, -1)
        by_tip = -self._tips.repeat(2 * len(self._free))
        return dict(zip(self.pattern, (by_x, by_y, by_tip, by_tip / 2), strict=False))

    def exact_margins(self, table: Floats) -> Floats:
        """Each free turbine's least."""
        x, y = table[:2, self._free] + self.offset
        tips = tip_heights(table[:, self._free])
        least = (self._distances(x, y)[0, :, 0] - np.outer(self._tips, tips)).min(axis=0)
        if len(doubtful := np.flatnonzero((least < 0) & (least > -2 * _THICK - FEASIBLE_WITHIN))):
            x, y, tips = x[doubtful], y[doubtful], tips[doubtful]
            exact = [
                (of.clearance if isinstance(of, Site) else of.distance)(x, y)[0] - multiple * tips
                for of, multiple in self._setbacks
            ]
            least[doubtful] = np.min(exact, axis=0)
        return np.asarray(least)

    def standing(self, table: Floats) -> Standing:
        return Standing.of_turbines(table, self._free, self.exact_margins(table))

    def describe(self, row: int, shortfall: float, table: Floats) -> Breach:
        text = f"turbine {{0}} stands {shortfall:.4g} m within a setback"
        return Breach(self.name, (int(self._free[row]),), shortfall, "m", text)

    def breaches(self, table: Floats) -> list[Breach]:
        """But for turbines that are off the site, which are the boundary's to tell of."""
        on_map = table.copy()
        on_map[:2] += self.offset
        on_site = self._site.clearance(*on_map[:2, self._free])[0] >= -FEASIBLE_WITHIN
        which = self._free[on_site & (self.exact_margins(table) < -FEASIBLE_WITHIN)]
        return explained(self.name, self._explain, on_map, which)

    def compiled(self, table: Floats) -> Budget:
        """No turbine may have any shortfall."""

        def share(turbine: int, x: Floats, y: Floats) -> Floats:
            needed = self._tips[:, None] * (table[HUB_HEIGHT, turbine] + table[DIAMETER, turbine] / 2)
            short = needed - self._distances(*np.array([x, y]) + self.offset)[0, :, 0]
            return np.asarray(short.max(axis=0, initial=0.0)[:, None])

        return Budget(np.zeros(1), share)

    @cached_property
    def _shapes(self) -> list[Shape]:
        import shapely

        from plantvar.geometry.polygons import rings_of

        def solid(exclusion: Exclusion) -> Site:
            features = shapely.transform(exclusion.features(), lambda xy: xy - self._site.centre)
            thick = shapely.buffer(features, _THICK, cap_style="square", join_style="mitre", mitre_limit=1.5)
            return Site.of_rings(self._site.centre, rings_of(shapely.union_all(thick)))

        return [(of if isinstance(of, Site) else solid(of)).shape for of, _ in self._setbacks]

    def _distances(self, x: Floats, y: Floats) -> Floats:
        """With their slopes: (3, setback, 2, place)."""
        found, xy = np.empty((len(self._tips), 3, 2, len(x))), np.array([x, y])
        for shape, (of, _), out in zip(self._shapes, self._setbacks, found, strict=True):
            _two_nearest(shape, 1.0 if isinstance(of, Site) else -1.0, xy, out)
        return found.transpose(1, 0, 2, 3)


@kernel
def _two_nearest(shape: Shape, side: float, xy: Floats, out: Floats) -> None:
    """The second edge is the nearest to a place that has backed away from the first. It may be the first."""
    for i in range(xy.shape[1]):
        distance, by_x, by_y = signed_distance(shape, xy[0, i], xy[1, i])
        for row in range(2):
            out[0, row, i], out[1, row, i], out[2, row, i] = side * distance, side * by_x, side * by_y
        if side * distance > 1.0 and shape.radius == 0.0:
            x, y = xy[0, i] - shape.x, xy[1, i] - shape.y
            edge = locate(shape.edges, shape.nodes, x + 0.3 * distance * by_x, y + 0.3 * distance * by_y)[3]
            _, east, north = _offset(shape.edges, edge, x, y)
            length = (east * east + north * north) ** 0.5
            out[0, 1, i], out[1, 1, i], out[2, 1, i] = length, east / length, north / length
