"""The `neighbours` key: other farms, which cast wakes but whose power is not counted."""

from typing import Self

import numpy as np
from pydantic import model_validator

from plantvar.account import took
from plantvar.case.base import Section
from plantvar.case.faults import Fault
from plantvar.case.fleet import check_types, fleet_of
from plantvar.case.layout import MOST_TURBINES, Positions
from plantvar.case.turbine import Turbines
from plantvar.compiled.arrays import Floats
from plantvar.geometry import Site
from plantvar.model.plant import Neighbours, joined

#: A farm that is farther off than this, in metres, is more likely in another coordinate system.
_FARTHEST = 200_000.0


class Neighbour(Section):
    """Another farm: its turbine type or types, and the place of each turbine in metres."""

    turbine: Turbines
    layout: Positions

    @model_validator(mode="after")
    def _stands_somewhere(self) -> Self:
        if self.layout.added or self.layout.chooses:
            raise ValueError("a neighbour's layout gives the place of each of its turbines")
        try:
            check_types(self.turbine, self.layout)
        except Fault as fault:
            raise ValueError(f"its layout: {fault.cause}") from None
        return self


def check_neighbours(farms: tuple[Neighbour, ...], xy: Floats, diameter: Floats, site: Site | None) -> None:
    """Refuse too many turbines in all, and warn of any that seem to be listed twice.

    `xy` has the places of the case's own turbines, and `diameter` the rotors of all of them, in metres.
    `site` is where the case's turbines may be moved to.
    """
    if not farms:
        return
    from scipy.spatial import KDTree

    counts = [len(xy), *(len(farm.layout.x) for farm in farms)]
    if (total := len(diameter) + sum(counts[1:])) > MOST_TURBINES:
        cause = (
            f"{total:,} turbines, the case's own included, are over the limit of {MOST_TURBINES:,} turbines"
        )
        raise Fault(("neighbours",), f"{cause}; leave out the farthest farms")
    places = np.vstack([xy, *(np.column_stack([farm.layout.x, farm.layout.y]) for farm in farms)])
    farm = np.repeat(np.arange(len(counts)), counts)
    radius = (
        np.concatenate([diameter[: len(xy)], *(fleet_of(one.turbine, one.layout).diameter for one in farms)])
        / 2
    )
    distance, nearest = KDTree(places).query(places, 2)
    other = np.where(nearest[:, 0] == np.arange(len(places)), nearest[:, 1], nearest[:, 0])
    # Two rotors never overlap, so the two are one turbine. The later mention is the repeat.
    other = other.clip(max=len(places) - 1)
    is_repeat = (distance[:, 1] < radius + radius[other]) & (other < np.arange(len(places))) & (farm > 0)
    repeats = np.flatnonzero(is_repeat)
    for first in repeats[:1]:
        whose = (
            "the case's own" if farm[other[first]] == 0 else f"those of neighbours[{farm[other[first]] - 1}]"
        )
        text = (
            f"{len(repeats):,} of their turbines stand within a rotor's diameter of {whose}, as at "
            f"({places[first, 0]:.0f}, {places[first, 1]:.0f}), and cast a second wake from there"
        )
        took(
            "neighbours",
            text,
            "if they are the same turbines, remove them from the neighbour's layout",
            warn=True,
        )
    own = np.vstack([xy, site.centre]) if site else xy
    for number in range(len(farms)) if len(own) else ():
        away = np.hypot(*(places[farm == number + 1] - own[0]).T).min(initial=np.inf)
        if _FARTHEST < away < np.inf:
            text = f"the nearest turbine of neighbours[{number}] is {away / 1000:,.0f} km from the farm"
            took("neighbours", text, "if it is in another system, name that as `crs` beside it", warn=True)
            break
    if site and (inside := (site.clearance(*places.T)[0] > 0) & (farm > 0) & ~is_repeat).any():
        x, y = places[inside.argmax()]
        text = (
            f"{inside.sum():,} of their turbines stand within the site, as at ({x:.0f}, {y:.0f}), and "
            "`spacing` does not hold for them"
        )
        remedy = "remove any that are the case's own, and list the others under `boundary.exclusions` too"
        took("neighbours", text, remedy, warn=True)


def neighbours_of(farms: tuple[Neighbour, ...], density: float | None) -> Neighbours | None:
    """All the farms as one model, in air of `density` kg/m³; None if there is no farm."""
    if not farms:
        return None
    x, y = np.concatenate([[farm.layout.x, farm.layout.y] for farm in farms], axis=1)
    return Neighbours(
        joined(*(fleet_of(farm.turbine, farm.layout) for farm in farms)).at_density(density), x, y
    )
