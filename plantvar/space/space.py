"""What a study may vary, and within which constraints."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plantvar.case import Case
from plantvar.case.constraints import further_constraints, metric_of
from plantvar.case.sizing import Sizing
from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.geometry import Site
from plantvar.geometry.grid import off_grid
from plantvar.geometry.room import check_room
from plantvar.model.constraints.base import Breach, Constraint
from plantvar.model.constraints.boundary import Explain, SiteEdge
from plantvar.model.constraints.sizes import Sizes
from plantvar.model.constraints.spacing import Metric, Spacing
from plantvar.model.stage import DIAMETER, HUB_HEIGHT, LAYOUT, X, Y
from plantvar.turbines.fleet import Fleet

#: Positions are rounded to micrometres when they change origin, which hides the rounding of map coordinates.
DECIMALS = 6
_TYPICAL_LAYOUTS = 4


@dataclass(frozen=True, eq=False)
class Space:
    """Optimisers see a layout as a table (4, turbine), of which the `movable` entries vary."""

    site: Site
    metric: Metric
    fleet: Fleet
    fixed: Bools
    fixed_xy: Floats
    sizing: Sizing | None
    bounded: bool = True  #: if not, the case has no boundary and `site` is only somewhere to stand
    grid: bool = False  #: whether the free turbines stand on one regular grid
    #: The constraints beyond the site, the spacing and the sizes.
    further: tuple[Constraint, ...] = ()
    explain: Explain | None = None  #: tells which setbacks a turbine that is off the site breaks

    @classmethod
    def of(cls, case: Case) -> "Space":
        site, metric = case.site, metric_of(case)
        if site is None:
            site = Site.circle(max(3, metric.diameters) * case.fleet.diameter.max() * case.turbine_count**0.5)
            site = site.shifted(*case.fixed_xy.mean(axis=0)) if case.fixed.any() else site
        is_grid = case.grid and not case.fixed.all()
        space = cls(
            site, metric, case.fleet, case.fixed, case.fixed_xy, case.sizing, bool(case.site), is_grid
        )
        return replace(
            space, further=further_constraints(case, space.typical_tables), explain=case.ground.margins
        )

    def measured_from(self, origin: Floats) -> "Space":
        return replace(
            self,
            site=self.site.shifted(*-origin),
            fixed_xy=(self.fixed_xy - origin).round(DECIMALS),
            further=tuple(one.measured_from(origin) for one in self.further),
            explain=None,
        )

    @cached_property
    def spacing(self) -> Spacing:
        return Spacing(self.metric, self.fleet.diameter, self.fixed, self.sizing is not None)

    @cached_property
    def sizes(self) -> Sizes | None:
        if not (sizing := self.sizing):
            return None
        return Sizes(
            sizing.hub_ratio, self.fixed, sizing.ground_clearance, sizing.hub_height, sizing.diameter
        )

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """All that a layout must keep."""
        boundary = SiteEdge(self.site, self.fixed, self.explain) if self.bounded else None
        own = [boundary, self.spacing if len(self.fleet) > 1 else None, self.sizes] * bool(len(self.free))
        return (*filter(None, own), *self.further)

    @property
    def names(self) -> tuple[str, ...]:
        """Of the rows that are inputs of the problem."""
        return LAYOUT if self.sizing else LAYOUT[:2]

    @cached_property
    def free(self) -> Ints:
        """The turbines that are not fixed."""
        return np.flatnonzero(~self.fixed)

    @cached_property
    def movable(self) -> Bools:
        return np.outer([True, True, *np.isfinite(self.bounds[0, HUB_HEIGHT:])], ~self.fixed)

    @cached_property
    def bounds(self) -> Floats:
        """The least and the greatest value in each row, (2, 4)."""
        bounds = np.outer([-np.inf, np.inf], np.ones(4))
        if self.sizes:
            bounds[:, HUB_HEIGHT:] = self.sizes.bounds[..., 0]
        return bounds

    @property
    def box(self) -> Floats:
        """`bounds`, with the positions held to the box around the site."""
        box = self.bounds.copy()
        if self.bounded:
            box[:, :2] = np.reshape(self.site.bounds, (2, 2))
        return box

    @cached_property
    def unit(self) -> Floats:
        """For each row, a change that matters about as much as moving a turbine by a rotor's width."""
        return float(self.fleet.diameter.mean()) * np.array([1.0, 1.0, 0.25, 0.1])

    def table(self, layout: Layout) -> Floats:
        fleet = self.fleet.at(layout)
        return np.array([layout.x, layout.y, fleet.hub_height, fleet.diameter], float)

    def layout(self, table: Floats) -> Layout:
        return Layout(*table[: len(self.names)])

    def violation(self, layout: Layout) -> float:
        """The worst breach of a constraint or of the grid, in metres or as `Constraint.violation` counts."""
        worst = self.worst_breach(self.table(layout))
        if self.grid and math.isfinite(worst):
            worst = max(worst, off_grid(layout.x[self.free], layout.y[self.free]))
        return worst

    def worst_breach(self, table: Floats) -> float:
        """As `violation`, but for the grid, which is slow to check."""
        if not math.isfinite(table.sum()):
            return math.inf
        worst = float(np.max([one.violation(table) for one in self.constraints], initial=0.0))
        return math.inf if math.isnan(worst) else worst

    def breaches(self, layout: Layout) -> list[Breach]:
        """Every way in which a layout breaks a constraint or leaves the grid."""
        table = self.table(layout)
        found = [breach for one in self.constraints for breach in one.breaches(table)]
        if self.grid and (off := off_grid(*table[:2, self.free])) > FEASIBLE_WITHIN:
            found.append(Breach("grid", (), off, "m", f"a turbine stands {off:.3g} m off the regular grid"))
        return found

    def scattered(self, rng: np.random.Generator) -> Floats:
        """A table with the free turbines anywhere on the site, and sizes as near their types' as allowed."""
        table = self.table(Layout(*self.site.sample(rng, len(self.fleet))))
        table[[[X], [Y]], self.fixed] = self.fixed_xy.T
        if self.sizes:
            self.sizes.project(table)
            if self.movable[DIAMETER].any() and (self.spacing.gaps(table) ** 2).sum() > 0.5 * self.site.area:
                table[DIAMETER, self.free] = self.bounds[0, DIAMETER]
        return table

    def typical_tables(self) -> list[Floats]:
        """A few that depend on no seed, on which scales are measured."""
        return [self.scattered(np.random.default_rng(seed)) for seed in range(_TYPICAL_LAYOUTS)]

    def check_room(self) -> None:
        """Refuse a site that provably cannot hold the turbines, even at their smallest."""
        diameter = self.fleet.diameter.copy()
        diameter[self.movable[DIAMETER]] = self.bounds[0, DIAMETER]
        check_room(
            self.site, self.metric.roundness * self.metric.diameters * diameter, self.fixed, self.fixed_xy
        )
