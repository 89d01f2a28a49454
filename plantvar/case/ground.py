"""All that decides where a case's turbines may stand: its boundary, exclusions, substations and seabed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from plantvar.account import left_out, took
from plantvar.case.boundary import Boundary
from plantvar.case.exclusions import in_parts
from plantvar.case.faults import Fault
from plantvar.case.foundations import Foundations
from plantvar.compiled.arrays import Floats
from plantvar.design import FEASIBLE_WITHIN
from plantvar.errors import InputError
from plantvar.geometry import Site
from plantvar.geometry.distance import as_points
from plantvar.geometry.exclusion import Exclusion

if TYPE_CHECKING:
    from plantvar.geometry.land import Land

EDGE, SEABED = "the site's edge", "the seabed's limits"


class Margin(NamedTuple):
    """How one place stands to one rule of the ground."""

    place: int  #: counted from 0
    name: str  #: an exclusion's, or `EDGE` or `SEABED`
    metres: float  #: its distance less the setback, so negative if it breaks the rule
    setback: float  #: in metres

    def __str__(self) -> str:
        """A clause that follows the name of the place."""
        distance = self.metres + self.setback
        if distance < -FEASIBLE_WITHIN:
            where = f"{_metres(-distance)} {'outside' if self.name in (EDGE, SEABED) else 'inside'}"
        else:
            where = f"{_metres(abs(distance))} from"
        return f"stands {where} {self.name}" + f", where the setback is {_metres(self.setback)}" * (
            self.setback > 0
        )


def _metres(length: float) -> str:
    return (
        f"{length:,.3f}".rstrip("0").rstrip(".") + " m"
        if length < 1
        else f"{length:,.1f} m".replace(".0 ", " ")
    )


@dataclass(frozen=True, eq=False)
class Ground:
    """A case's site for turbines of any height. Lengths are in metres, in the case's map coordinates."""

    boundary: Boundary | None
    substations: Exclusion | None = None
    foundations: Foundations | None = None
    _sites: dict[float, Site] = field(default_factory=dict, repr=False)
    _lands: dict[float, "Land"] = field(default_factory=dict, repr=False)

    @cached_property
    def exclusions(self) -> tuple[Exclusion, ...]:
        """Each with its name, features and setback: the boundary's in order, and then the substations."""
        own = self.boundary.entries() if self.boundary else ()
        return (*own, *filter(None, [self.substations]))

    @cached_property
    def depends_on_tip(self) -> bool:
        """Whether any setback is in tip heights, so that a taller turbine has a smaller site."""
        return self.edge_setback(1.0) != self.edge_setback(0.0) or any(
            one.tip_heights for one in self.exclusions
        )

    def edge_setback(self, tip_height: ArrayLike) -> Floats:
        """The metres that a tower keeps from the edge, for a tip height in metres or an array of them."""
        metres, tips = in_parts(self.boundary.setback if self.boundary else 0.0)
        return metres + tips * np.asarray(tip_height, float)

    @cached_property
    def outline(self) -> Site | None:
        """The circle, the square or the parcels, before anything is taken from them."""
        if self.boundary is None:
            return None
        return self.boundary.model_copy(update={"exclusions": (), "setback": 0.0}).build()

    def site(self, tip_height: float) -> Site | None:
        """Where a turbine whose tip is this many metres high may stand; None without a boundary.

        It keeps every setback, and its arcs lie a few centimetres beyond them. Raises `InputError` if nothing
        is left.
        """
        tip = float(tip_height) * self.depends_on_tip
        if self.boundary and tip not in self._sites:
            try:
                site = Site.of_land(self._land(tip)) if self._needs_land(tip) else self.boundary.build(tip)
            except InputError as error:
                raise Fault(("boundary",), f"{error}" + f", for a tip {tip:g} m high" * (tip > 0)) from None
            self._sites[tip] = self.foundations.cut(site) if self.foundations else site
        return self._sites.get(tip)

    def areas(self, tip_height: float) -> list[tuple[str, float]]:
        """The boundary's area in m², then each deduction's name and the area that it leaves, in turn.

        The tip height is in metres. The list is empty without a boundary.
        """
        if (site := self.site(tip_height)) is None:
            return []
        steps = list(self._land(tip_height * self.depends_on_tip).areas())
        return [*steps, (SEABED, site.area)] if self.foundations else [*steps[:-1], (steps[-1][0], site.area)]

    def margins(
        self, x: ArrayLike, y: ArrayLike, tip_height: ArrayLike, below: float = -FEASIBLE_WITHIN
    ) -> list[Margin]:
        """Every margin under `below` metres, from exact distances, the least first. By default: the breaches.

        `x` and `y` are places in metres, and `tip_height` is in metres, for all of them or for each.
        """
        x, y = as_points(np.asarray(x), np.asarray(y))
        tips = np.broadcast_to(np.asarray(tip_height, float), x.shape)
        found = [
            Margin(int(i), name, float(distance[i] - setback[i]), float(setback[i]))
            for name, distance, setback in self._distances(x, y, tips, below)
            for i in np.flatnonzero(distance - setback < below)
        ]
        return sorted(found, key=lambda one: one.metres)

    def give_account(self, tip_height: float) -> None:
        """Record what the site for this tip height, in metres, leaves out of the case's own words."""
        if not (self.boundary and self.site(tip_height)):
            return
        tip = tip_height * self.depends_on_tip
        if self._needs_land(tip):
            self._account_for_land(self._land(tip))
        for one in self.boundary.entries():
            if (len(one.points) or one.lines) and not one.setback(1.0) and one.cables_cross is not False:
                remedy = "give the entry a `setback`, in metres or as `{tip_heights: 1.1}`"
                left_out(one.name, "its points and lines bar nothing without a distance", remedy, warn=True)
        if self.foundations:
            self.foundations.give_account(
                Site.of_land(self._land(tip)) if self._needs_land(tip) else self.boundary.build(tip)
            )

    @staticmethod
    def _account_for_land(land: "Land") -> None:
        if line := land.elsewhere():
            left_out("boundary", line, warn=True)
        if pair := land.nested():
            text = "polygon {} lies within polygon {}, and has no effect".format(*pair)
            left_out("boundary", text, "if turbines must keep out of it, make it an exclusion", warn=True)
        if (groups := land.groups()) > 1:
            remedy = "if only some are the site, pick them beside the file, as `where: {ATTRIBUTE: VALUE}`"
            took(
                "boundary",
                f"its parcels lie in {groups} groups over 10 km apart, as one site",
                remedy,
                warn=True,
            )

    def _distances(
        self, x: Floats, y: Floats, tips: Floats, below: float
    ) -> Iterator[tuple[str, Floats, Floats]]:
        if self.outline:
            yield EDGE, self.outline.clearance(x, y)[0], self.edge_setback(tips)
        xy = np.column_stack([x, y])
        for one in self.exclusions:
            setback = one.setback(tips)
            if (np.abs(xy - np.clip(xy, *one.bounds)).max(axis=1) <= setback + max(below, 0)).any():
                yield one.name, one.distance(x, y)[0], setback
        if self.foundations:
            yield SEABED, self.foundations.clearance(x, y), np.zeros(len(x))

    def _near_substations(self, tip: float) -> Sequence[Exclusion]:
        """Those that reach the boundary. One ashore is no exclusion that has gone astray."""
        if not (self.substations and self.outline):
            return []
        points, reach = self.substations.points, self.substations.setback(tip)
        near = points[self.outline.clearance(*points.T)[0] > -reach]
        return [Exclusion(self.substations.name, near, metres=reach)] if len(near) and reach else []

    def _needs_land(self, tip: float) -> bool:
        return bool(self.boundary and (not self.boundary.is_plain or self._near_substations(tip)))

    def _land(self, tip: float) -> "Land":
        if self.boundary and tip not in self._lands:
            self._lands[tip] = self.boundary.land(tip, self._near_substations(tip))
        return self._lands[tip]
