"""The physical side of a farm: its turbines, its wind, its wakes and its grid connection."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.model.export_limit import Limit
from plantvar.model.sampling import Sampling, spread
from plantvar.model.stage import Values
from plantvar.turbines.fleet import Fleet
from plantvar.wakes.model import WakeModel
from plantvar.wind.conditions import Conditions


class Neighbours(NamedTuple):
    """Other farms' turbines, which cast wakes but whose power is not counted. In map coordinates."""

    fleet: Fleet
    x: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Plant:
    """What the stages from the positions to the power are made from."""

    fleet: Fleet
    conditions: Conditions
    wake: WakeModel
    threads: int = 1
    sized: bool = False  #: whether hub heights and diameters are inputs
    neighbours: Neighbours | None = None
    direction_sd: float = 0.0
    export_limit: Limit | None = None
    origin: tuple[float, float] = (0.0, 0.0)  #: of the wind's frame: a point near the turbines
    offset: tuple[float, float] = (0.0, 0.0)  #: takes the layouts' coordinates to the map's
    widen: float = 1.0  #: stretches every wake sideways, which blurs away the smaller local optima
    surrogate_sampling: Sampling | None = None  #: the fewer conditions that a surrogate solves

    @cached_property
    def sampling(self) -> Sampling | None:
        return self.surrogate_sampling or (
            spread(self.conditions, self.direction_sd) if self.direction_sd else None
        )

    @cached_property
    def solved(self) -> Conditions:
        """Where the wakes are solved."""
        return self.sampling.conditions if self.sampling else self.conditions

    @cached_property
    def solved_power(self) -> str:
        """The name of the farm's power there."""
        return "solved_power" if self.sampling else self.unlimited_power

    @property
    def unlimited_power(self) -> str:
        """The name of its power at the case's own conditions, before any export limit."""
        return "unlimited_power" if self.export_limit else "power"

    @cached_property
    def rotors(self) -> Fleet:
        """All that cast wakes: the farm's own, then its neighbours'."""
        return joined(self.fleet, self.neighbours.fleet) if self.neighbours else self.fleet

    def positions(self, at: Values) -> Floats:
        """Of the `rotors`, (2, rotor)."""
        own = np.array([at["x"], at["y"]])
        return (
            np.hstack([own, self.neighbours[1:] - np.array(self.offset)[:, None]]) if self.neighbours else own
        )

    def speed_up(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """The resource grid's at each solved direction and place, and its slopes in x and y."""
        assert self.solved.resource
        return self.solved.resource.speed_up(self.solved.direction, x + self.offset[0], y + self.offset[1])


def joined(*fleets: Fleet) -> Fleet:
    first = np.cumsum([0, *(len(fleet.types) for fleet in fleets)])
    return Fleet(
        tuple(kind for fleet in fleets for kind in fleet.types),
        np.concatenate([fleet.kind + shift for fleet, shift in zip(fleets, first, strict=False)]),
        np.concatenate([fleet.hub_height for fleet in fleets]),
        np.concatenate([fleet.diameter for fleet in fleets]),
    )
