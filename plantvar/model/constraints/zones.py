"""The number of turbines in each zone keeps within its bounds."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from plantvar.compiled.arrays import Bools, Floats
from plantvar.design import FEASIBLE_WITHIN
from plantvar.geometry import Site
from plantvar.model.constraints.base import Blocks, Breach, Budget, Constraint, Standing, literal
from plantvar.model.stage import Values, Variable, layout_variables

#: Searches keep a turbine this many metres to the right side of a zone's edge, where that cuts the site.
_CLEAR = 0.01
#: What a turbine too many or too few counts as in annealing, in rotor diameters.
_ONE_TURBINE = 3.0
#: The margin of a turbine that a bound does not need, or that has no way to break it, in rotor diameters.
_SLACK = 10.0


class Zone(NamedTuple):
    name: str
    area: Site
    least: int | None
    most: int | None

    def holds(self, x: Floats, y: Floats) -> Bools:
        """Its edge is a part of it."""
        return self.area.clearance(x, y)[0] >= -FEASIBLE_WITHIN


class _Bound(NamedTuple):
    """At least `count` of the free turbines stand on one side of a zone's edge."""

    zone: int
    inside: bool
    count: int  # type: ignore[assignment]


class Zones(Constraint):
    """Each bound has a row for each free turbine, and holds those that are deepest on its side to that side.

    A depth is measured to the site's ground on the other side, so an edge that the zone shares with the site
    limits nothing. Layouts are judged on a row for each zone, in turbines.
    """

    name, output, title, units = "zones", "zone_slack", "Turbines in each zone", "turbines"

    def __init__(
        self, zones: list[Zone], site: Site | None, fixed: Bools, fixed_xy: Floats, rotor: float
    ) -> None:
        self._zones, self._site, self._free, self._rotor = zones, site, np.flatnonzero(~fixed), rotor
        self._fixed, free = np.array([one.holds(*fixed_xy.T).sum() for one in zones]), len(self._free)
        self._least = np.array([one.least or -np.inf for one in zones])
        self._most = np.array([np.inf if one.most is None else one.most for one in zones])
        wanted = zip(self._least - self._fixed, free - (self._most - self._fixed), strict=True)
        self._bounds = [
            _Bound(zone, inside, int(min(count, free)))
            for zone, counts in enumerate(wanted)
            for inside, count in zip((True, False), counts, strict=True)
            if min(count, free) > 0
        ]
        self.inputs, turbine = layout_variables(len(fixed), "x", "y"), np.tile(self._free, len(self._bounds))
        desc = "For each bound on a zone's count, how deep on its side each turbine that it needs stands"
        self.outputs = {self.output: Variable((max(len(turbine), 1),), "m", desc)}
        self.pattern = {(self.output, axis): (np.arange(len(turbine)), turbine) for axis in self.inputs}
        self.cost = 5.0 + len(zones) * (20.0 + 0.2 * free)

    def values(self, at: Values) -> Values:
        return {self.output: self._rows(at)[0] if self._bounds else np.ones(1)}

    def entries(self, at: Values) -> Blocks:
        return dict(zip(self.pattern, self._rows(at)[1:], strict=True))

    def exact_margins(self, table: Floats) -> Floats:
        counts = self._counts(table)
        return np.asarray(np.minimum(counts - self._least, self._most - counts))

    def violation(self, table: Floats) -> float:
        """A rotor for each turbine too many or too few, so that the least breach is that of the fewest."""
        return float(self._rotor * np.maximum(-self.exact_margins(table), 0.0).sum())

    def standing(self, table: Floats) -> Standing:
        margin = self.exact_margins(table)
        return Standing(margin, margin <= 0, [one.name for one in self._zones], self._counts(table))

    def describe(self, row: int, shortfall: float, table: Floats) -> Breach:
        zone, count = self._zones[row], self._counts(table)[row]
        bound = (
            f"needs at least {zone.least}" if count < self._least[row] else f"may have at most {zone.most}"
        )
        return Breach(
            self.name, (), shortfall, self.units, f"{literal(zone.name)} has {_turbines(count)}, and {bound}"
        )

    def unmet(self) -> list[str]:
        import shapely

        found, free = [], len(self._free)
        needs, takes = np.maximum(self._least - self._fixed, 0), self._most - self._fixed
        for zone, fixed, need, (within, _) in zip(self._zones, self._fixed, needs, self._parts, strict=True):
            if zone.most is not None and fixed > zone.most:
                found.append(f"{zone.name} may have at most {zone.most}, but has {fixed} fixed turbines")
            if need and within.is_empty:
                found.append(f"{zone.name} needs {_turbines(zone.least)}, but has no ground on the site")
        apart: list[int] = []
        for k in np.argsort(-needs, kind="stable")[: np.count_nonzero(needs)]:
            if not any(_is_ground(self._parts[k][0].intersection(self._parts[j][0])) for j in apart):
                apart.append(int(k))
        if (need := needs[apart].sum()) > free:
            found.append(f"the `least` of {self._names(apart)} takes {_turbines(need)}, of {free} to place")
        capped = np.flatnonzero(np.isfinite(takes))
        room = takes[capped].sum() if self._site and len(capped) else np.inf
        if 0 <= room < free and not _is_ground(shapely.intersection_all([self._parts[k][1] for k in capped])):
            text = f"the `most` of {self._names(capped)} leaves the whole site room for {_turbines(room)}"
            found.append(f"{text}, of {free} to place")
        return found

    def compiled(self, table: Floats) -> Budget:
        """At least so many on one side is at most the rest on the other."""
        size = _ONE_TURBINE * self._rotor

        def share(turbine: int, x: Floats, y: Floats) -> Floats:
            inside = [one.holds(*np.array([x, y]) + self.offset) for one in self._zones]
            astray = [inside[one.zone] != one.inside for one in self._bounds]
            return size * np.reshape(astray, (-1, len(x))).T

        return Budget(size * np.array([len(self._free) - one.count for one in self._bounds]), share)

    def _names(self, zones: Any) -> str:
        return ", ".join(self._zones[k].name for k in sorted(zones))

    def _counts(self, table: Floats) -> Floats:
        x, y = table[:2] + self.offset
        return np.array([np.count_nonzero(one.holds(x, y)) for one in self._zones], float)

    @cached_property
    def _ground(self) -> Site:
        corners = np.reshape([one.area.bounds for one in self._zones], (-1, 2))
        return self._site or Site.square(1e7).shifted(*corners.mean(axis=0))

    @cached_property
    def _parts(self) -> list[tuple[Any, Any]]:
        """The site's ground within each zone and without, as shapely geometries measured from its centre."""
        from shapely import affinity

        ground, parts = self._ground.region(), []
        for zone in self._zones:
            area = affinity.translate(zone.area.region(), *zone.area.centre - self._ground.centre)
            wider = area.buffer(FEASIBLE_WITHIN / 2, join_style="mitre")
            parts.append((ground.intersection(area), ground.difference(wider)))
        return parts

    @cached_property
    def _sides(self) -> list[list[Site | None]]:
        from plantvar.geometry.polygons import rings_of

        rings = [map(rings_of, parts) for parts in self._parts]
        return [[Site.of_rings(self._ground.centre, one) if one else None for one in two] for two in rings]

    def _depths(self, zone: int, x: Floats, y: Floats) -> Floats:
        """Within a zone, and their slopes: (3, place). They are negative outside."""
        within, without = self._sides[zone]
        if not (within and without):
            return np.outer([_SLACK * self._rotor * (1 if within else -1), 0, 0], np.ones(len(x)))
        inner, outer = np.array(within.clearance(x, y)), np.array(without.clearance(x, y))
        return np.asarray(inner * (inner[0] <= 0) * (outer[0] > inner[0]) - outer * (outer[0] <= inner[0]))

    def _rows(self, at: Values) -> Floats:
        x, y = self.on_map(at)[:, self._free]
        depths = {zone: self._depths(zone, x, y) for zone in {one.zone for one in self._bounds}}
        rows = np.zeros((3, len(self._bounds), len(x)))
        rows[0] = _SLACK * self._rotor
        for row, (zone, inside, count) in enumerate(self._bounds):
            depth = depths[zone] if inside else -depths[zone]
            needed = np.argsort(-depth[0], kind="stable")[:count]
            rows[:, row, needed] = depth[:, needed]
        rows[0] -= _CLEAR
        return rows.reshape(3, -1)


def _turbines(count: Any) -> str:
    return f"{count:.0f} turbine{'s' * int(count != 1)}"


def _is_ground(region: Any) -> bool:
    """Whether it is more than a sliver."""
    return bool(region.area > FEASIBLE_WITHIN * region.length)
