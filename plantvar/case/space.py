"""What a study may vary, and within which limits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from plantvar.case import Case
from plantvar.case.sizing import Sizing
from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.geometry import Site, placement, spacing
from plantvar.geometry.grid import Grid, best_nodes, ease, off_grid, random_grid
from plantvar.turbines.fleet import Fleet

#: The rows of a layout as a table.
X, Y, HUB_HEIGHT, DIAMETER = range(4)
#: Positions are rounded to micrometres when they change origin, which hides the rounding of map coordinates.
DECIMALS = 6
#: How many grids are drawn in search of one that fits.
_GRID_TRIES = 1500


@dataclass(frozen=True, eq=False)
class Space:
    """Optimisers see a layout as a table (4, turbine), of which the `movable` entries vary."""

    site: Site
    spacing: float  #: in rotor diameters
    fleet: Fleet
    fixed: Bools
    fixed_xy: Floats
    sizing: Sizing | None
    bounded: bool = True  #: if not, the case has no boundary and `site` is only somewhere to stand
    grid: bool = False  #: whether the free turbines stand on one regular grid

    @classmethod
    def of(cls, case: Case) -> "Space":
        site = case.site
        if site is None:
            site = Site.circle(max(3, case.spacing) * case.fleet.diameter.max() * case.turbine_count**0.5)
            site = site.shifted(*case.fixed_xy.mean(axis=0)) if case.fixed.any() else site
        return cls(
            site,
            case.spacing,
            case.fleet,
            case.fixed,
            case.fixed_xy,
            case.sizing,
            bool(case.site),
            case.grid and not case.fixed.all(),
        )

    def measured_from(self, origin: Floats) -> "Space":
        site = self.site.shifted(*-origin)
        return replace(self, site=site, fixed_xy=(self.fixed_xy - origin).round(DECIMALS))

    @property
    def names(self) -> tuple[str, ...]:
        """Of the rows that are inputs of the problem."""
        return ("x", "y", "hub_height", "diameter") if self.sizing else ("x", "y")

    @cached_property
    def movable(self) -> Bools:
        sizes = (self.sizing.hub_height, self.sizing.diameter) if self.sizing else (None, None)
        return np.outer([True, True, *(bounds is not None for bounds in sizes)], ~self.fixed)

    @cached_property
    def bounds(self) -> Floats:
        """The least and the greatest value in each row, (2, 4)."""
        sizes = (self.sizing.hub_height, self.sizing.diameter) if self.sizing else (None, None)
        return np.array([bounds or (-np.inf, np.inf) for bounds in (None, None, *sizes)]).T.copy()

    @property
    def box(self) -> Floats:
        """`bounds`, with the positions held to the box around the site."""
        box = self.bounds.copy()
        if self.bounded:
            box[:, :2] = np.reshape(self.site.bounds, (2, 2))
        return box

    @property
    def limits(self) -> dict[str, tuple[Ints | None, float]]:
        """The outputs that a layout is held by: which of their rows, if not all, and the least value."""
        needed = {"walls": self.bounded, "separation": len(self.fleet) > 1}
        limits: dict[str, tuple[Ints | None, float]] = {name: (None, 0.0) for name in needed if needed[name]}
        if self.sizing:
            limits["headroom"] = np.flatnonzero(~self.fixed), self.sizing.ground_clearance
        return {} if self.fixed.all() else limits

    @cached_property
    def unit(self) -> Floats:
        """For each row, a change that matters about as much as moving a turbine by a rotor's width."""
        return float(self.fleet.diameter.mean()) * np.array([1.0, 1.0, 0.25, 0.1])

    def table(self, layout: Layout) -> Floats:
        fleet = self.fleet.at(layout)
        return np.array([layout.x, layout.y, fleet.hub_height, fleet.diameter], float)

    def layout(self, table: Floats) -> Layout:
        return Layout(*table[: len(self.names)])

    def gap(self, layout: Layout) -> Floats:
        """The distance that each turbine needs from the others."""
        return self.spacing * self.fleet.at(layout).diameter

    def violation(self, layout: Layout, on_grid: bool = False) -> float:
        """The worst breach of the boundary, the spacing, the grid or a limit on size, in metres.

        `on_grid` vouches for the grid, which is slow to check.
        """
        worst = spacing.violation(self.site, layout.x, layout.y, self.gap(layout), self.fixed)
        if self.grid and not on_grid and np.isfinite(worst):
            worst = max(worst, off_grid(layout.x[~self.fixed], layout.y[~self.fixed]))
        if self.sizing is None:
            return worst
        table = self.table(layout)
        return max(worst, float(np.abs(self._sizes_within_limits(table) - table).max()))

    def random(self, rng: np.random.Generator) -> Layout:
        """Feasible, unless the site is too full. Sizes start as near the turbine type's as limits allow."""
        table = self._sizes_within_limits(self.table(Layout(*np.zeros((2, len(self.fleet))))))
        if self.sizing and self.sizing.diameter and self._crowding(table) > 0.5:
            table[DIAMETER, ~self.fixed] = self.sizing.diameter[0]
        if self.grid:
            table[:2, self.fixed] = self.fixed_xy.T
            return self._any_grid(self.layout(table), rng)
        table[:2] = placement.scatter(
            self.site, self.spacing * table[DIAMETER], self.fixed, self.fixed_xy, rng
        )
        return self.layout(table)

    def repair(self, layout: Layout, rng: np.random.Generator) -> Layout:
        """A feasible layout near this one, if any can be found."""
        table = self._sizes_within_limits(self.table(layout))
        if self.grid:
            return self._repair_grid(self.layout(table), rng)
        gap = self.spacing * table[DIAMETER]
        table[:2] = placement.repair(self.site, table[X], table[Y], gap, self.fixed, rng)
        return self.layout(table)

    def lay_grid(self, like: Layout, nodes: Grid, heart: complex) -> Layout:
        """The free turbines on the grid's nodes that fit best, eased into the site if they can be."""
        gap, others = self.gap(like).max(), self.fixed_xy @ [1, 1j]
        return self._eased(like, nodes, best_nodes(nodes, self.site, (~self.fixed).sum(), others, gap, heart))

    def lay_random_grid(self, like: Layout, rng: np.random.Generator) -> Layout:
        # Some are denser than they need be, and fill only the part of the site round their origin.
        count = len(like) * (1 + (rng.random() < 0.2) * rng.random())
        nodes = random_grid(self.site, round(count), self.gap(like).max(), rng)
        return self.lay_grid(like, nodes, nodes.origin)

    def check_room(self) -> None:
        """Refuse a site that provably cannot hold the turbines, even at their smallest."""
        diameter = self.fleet.diameter.copy()
        diameter[self.movable[DIAMETER]] = self.bounds[0, DIAMETER]
        placement.check_room(self.site, self.spacing * diameter, self.fixed, self.fixed_xy)

    def _eased(self, like: Layout, nodes: Grid, points: Any) -> Layout:
        x, y = like.x.copy(), like.y.copy()
        x[~self.fixed], y[~self.fixed] = points.real, points.imag
        x, y = ease(self.site, x, y, self.gap(like), self.fixed, nodes.moves(points, self.fixed))
        return replace(like, x=x, y=y)

    def _any_grid(self, like: Layout, rng: np.random.Generator) -> Layout:
        found = []
        for _ in range(_GRID_TRIES):
            found.append((self.violation(layout := self.lay_random_grid(like, rng)), layout))
            if found[-1][0] <= FEASIBLE_WITHIN / 10:
                break
        return min(found, key=lambda one: one[0])[1]

    def _repair_grid(self, layout: Layout, rng: np.random.Generator) -> Layout:
        if self.violation(layout) <= FEASIBLE_WITHIN / 100:
            return layout
        nodes = Grid.through(points := (layout.x + 1j * layout.y)[~self.fixed])
        on_nodes = nodes.at(nodes.nodes(points).round())
        if np.abs(on_nodes - points).max() < 0.1 * abs(nodes.row):
            eased = self._eased(layout, nodes, on_nodes)
            if self.violation(eased) <= FEASIBLE_WITHIN:
                return eased
        return self._any_grid(layout, rng)

    def _crowding(self, table: Floats) -> float:
        return float(((self.spacing * table[DIAMETER]) ** 2).sum() / self.site.area)

    def _sizes_within_limits(self, table: Floats) -> Floats:
        """Clipped to the bounds. To clear the ground, the hub is raised and then the rotor is shrunk."""
        low, high = self.bounds[:, :, None]
        table = np.where(self.movable, np.clip(table, low, high), table)
        if self.sizing:
            ground, ratio = self.sizing.ground_clearance, self.sizing.hub_ratio
            raised = np.clip(self.sizing.lowest_hub(table[DIAMETER]), table[HUB_HEIGHT], high[HUB_HEIGHT])
            table[HUB_HEIGHT] = np.where(self.movable[HUB_HEIGHT], raised, table[HUB_HEIGHT])
            shrunk = np.minimum(table[DIAMETER], (table[HUB_HEIGHT] - ground) / ratio)
            table[DIAMETER] = np.where(self.movable[DIAMETER], shrunk, table[DIAMETER])
        return table
