"""Wake models in which each source's wake is found alone, and the wakes on a rotor are then combined."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.turbines.fleet import Fleet, Turbine
from plantvar.wakes import pair_blocks as batches
from plantvar.wakes.constant_thrust import ConstantThrustFlow
from plantvar.wakes.model import Flow, Inflow, Mover, WakeModel
from plantvar.wakes.moves import PairMover
from plantvar.wakes.variable_thrust import SweptFlow
from plantvar.wind.conditions import Conditions

#: (largest diameter, largest Ct, k, tolerance) -> (offset, slope). At a crosswind distance of
#: offset + slope × downwind or more, the loss must be under `tolerance` of that on the wake's axis.
Reach = Callable[[float, float, float, float], tuple[float, float]]

_INDUCTIONS = {None: batches.CT, "momentum": batches.MOMENTUM, "glauert": batches.GLAUERT}


@dataclass(frozen=True)
class PairWake(WakeModel):
    """A wake model made from the loss between one source and one receiver; see docs/wake-models.md."""

    loss: batches.Pair
    reach: Reach
    k: float  #: how fast the wake widens
    #: If given, `loss` takes the axial induction by this rule in place of Ct, and is proportional to it.
    induction: Literal["momentum", "glauert"] | None = None
    superposition: Literal["rss", "product"] = "rss"
    fixed_ct: float | None = None  #: used whatever the turbines say
    smooth: bool = True

    def flow(
        self, downwind: Floats, crosswind: Floats, inflow: Inflow, fleet: Fleet, sized: bool = False
    ) -> Flow:
        rules, thrust = self.rules(fleet.types, fleet.diameter.max()), self.constant_thrust(fleet)
        if thrust is None:
            return SweptFlow(rules, downwind, crosswind, inflow, fleet, sized)
        return ConstantThrustFlow(rules, downwind, crosswind, inflow, fleet, thrust, sized)

    def mover(self, fleet: Fleet, conditions: Conditions, layout: Layout) -> Mover | None:
        thrust = self.constant_thrust(fleet)
        if thrust is None:
            return None
        return PairMover(lambda size: self.rules(fleet.types, size), thrust, fleet, conditions, layout)

    def stand_in(self, turbulence: float | None, ct: float) -> "PairWake":
        return self

    @lru_cache(maxsize=64)  # noqa: B019  (models are few, small and long-lived)
    def rules(self, types: tuple[Turbine, ...], diameter: float, tolerance: float = 1e-8) -> batches.Rules:
        """The model as kernels take it, for rotors up to this diameter."""
        ct = self.fixed_ct or max(turbine.thrust.peak for turbine in types)
        offset, slope = self.reach(diameter, ct, self.k, tolerance)
        return batches.Rules(
            batches.compiled(self.loss).address,
            float(self.k),
            float(offset),
            float(slope),
            _INDUCTIONS[self.induction],
            self.superposition == "product",
        )

    def thrust(self, ct: Floats) -> Floats:
        """What `loss` takes for these thrust coefficients."""
        ct = np.full(ct.shape, self.fixed_ct) if self.fixed_ct else ct
        return batches.thrusts_of(_INDUCTIONS[self.induction], ct.flatten()).reshape(ct.shape)

    def constant_thrust(self, fleet: Fleet) -> Floats | None:
        """Each turbine's `thrust`, unless some depend on the speed."""
        by_type = self._thrust_by_type(fleet.types)
        return None if by_type is None else by_type[fleet.kind]

    @lru_cache(maxsize=64)  # noqa: B019
    def _thrust_by_type(self, types: tuple[Turbine, ...]) -> Floats | None:
        if self.fixed_ct or all(turbine.thrust.is_constant for turbine in types):
            return self.thrust(np.array([turbine.thrust.outside for turbine in types]))
        return None
