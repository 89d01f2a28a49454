"""Wake models in which each source's wake is found alone, and the wakes on a rotor are then combined."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.turbines.fleet import Fleet, Turbine
from plantvar.wakes import cut_out, pair_blocks
from plantvar.wakes.constant_thrust import ConstantThrustFlow
from plantvar.wakes.model import Flow, Inflow, Mover, WakeModel
from plantvar.wakes.moves import PairMover
from plantvar.wakes.variable_thrust import SweptFlow
from plantvar.wind.conditions import Conditions

#: (largest diameter, largest Ct, k, tolerance) -> (offset, slope). At a crosswind distance of
#: offset + slope × downwind or more, the loss must be under `tolerance` of that on the wake's axis.
Reach = Callable[[float, float, float, float], tuple[float, float]]

_INDUCTIONS = {None: pair_blocks.CT, "momentum": pair_blocks.MOMENTUM, "glauert": pair_blocks.GLAUERT}
_SUPERPOSITIONS = {"rss": pair_blocks.RSS, "product": pair_blocks.PRODUCT, "linear": pair_blocks.LINEAR}


@dataclass(frozen=True)
class PairWake(WakeModel):
    """A wake model made from the loss between one source and one receiver, for `register_wake`.

    Args:
        loss: `loss(s, c, z, source, receiver, thrust, k)`, which numba must be able to compile. The first
            three are the receiver's downwind, crosswind and upward offsets from the source, and the next two
            the rotors' diameters, all in metres. `thrust` is the source's Ct, or its axial induction. It
            returns the loss as a share of the free speed, then its slope in each argument but `k`.
        reach: `reach(diameter, ct, k, tolerance)`, for the farm's largest diameter and Ct. It returns an
            offset in metres and a slope. Pairs with `abs(c) >= offset + slope * s` are skipped, so the loss
            there must be under `tolerance` times that on the wake's axis.
        k: How fast the wake widens, in metres per metre downwind. A case's `wake.k` replaces it.
        induction: `"momentum"` or `"glauert"`: the rule that gives the axial induction from Ct. `loss` then
            takes the induction, and must be proportional to it. By default it takes Ct.
        superposition: How losses combine: `"rss"` (root sum of squares), `"product"` (of speed ratios) or
            `"linear"`.
        fixed_ct: A Ct that is used up to cut-out, whatever the turbines' curves say.
        smooth: False if the slopes cannot guide an optimiser, as for a top hat. Studies then use a direct
            search.
    """

    loss: pair_blocks.Pair
    reach: Reach
    k: float
    induction: Literal["momentum", "glauert"] | None = None
    superposition: Literal["rss", "product", "linear"] = "rss"
    fixed_ct: float | None = None
    smooth: bool = True

    def flow(
        self, downwind: Floats, crosswind: Floats, inflow: Inflow, fleet: Fleet, sized: bool = False
    ) -> Flow:
        rules, thrust = self.rules(fleet.types, fleet.diameter.max()), self.constant_thrust(fleet)
        if thrust is None:
            return self._swept(downwind, crosswind, inflow, fleet, sized)
        if not cut_out.may_storm(inflow, fleet):
            return ConstantThrustFlow(rules, downwind, crosswind, inflow, fleet, thrust, sized)
        return cut_out.StormFlow(
            lambda calm: ConstantThrustFlow(rules, downwind, crosswind, calm, fleet, thrust, sized),
            lambda rows, storm: self._swept(downwind[rows], crosswind[rows], storm, fleet, sized),
            inflow,
            fleet,
        )

    def _swept(self, downwind: Floats, crosswind: Floats, inflow: Inflow, fleet: Fleet, sized: bool) -> Flow:
        rules = self.rules(fleet.types, fleet.diameter.max())
        curves = cut_out.thrust_curves(fleet.types, self.fixed_ct)
        return SweptFlow(rules, downwind, crosswind, inflow, fleet, curves, sized)

    def mover(self, fleet: Fleet, conditions: Conditions, layout: Layout) -> Mover | None:
        thrust = self.constant_thrust(fleet)
        if thrust is None:
            return None
        steady = partial(PairMover, lambda size: self.rules(fleet.types, size), thrust)
        return cut_out.storm_mover(steady, self, fleet, conditions, layout)

    def pair_surrogate(self, turbulence: float | None, ct: float) -> "PairWake":
        return self

    @lru_cache(maxsize=64)  # noqa: B019  (models are few, small and long-lived)
    def rules(
        self, types: tuple[Turbine, ...], diameter: float, tolerance: float = 1e-8
    ) -> pair_blocks.Rules:
        """The model as kernels take it, for rotors up to this diameter."""
        ct = self.fixed_ct or max(turbine.thrust.peak for turbine in types)
        offset, slope = self.reach(diameter, ct, self.k, tolerance)
        return pair_blocks.Rules(
            pair_blocks.compiled(self.loss).address,
            float(self.k),
            float(offset),
            float(slope),
            _INDUCTIONS[self.induction],
            _SUPERPOSITIONS[self.superposition],
        )

    def thrust(self, ct: Floats) -> Floats:
        """What `loss` takes for these thrust coefficients."""
        ct = np.full(ct.shape, self.fixed_ct) if self.fixed_ct else ct
        return pair_blocks.thrusts_of(_INDUCTIONS[self.induction], ct.flatten()).reshape(ct.shape)

    def constant_thrust(self, fleet: Fleet) -> Floats | None:
        """Each turbine's `thrust`, unless some depend on the speed."""
        by_type = self._thrust_by_type(fleet.types)
        return None if by_type is None else by_type[fleet.kind]

    @lru_cache(maxsize=64)  # noqa: B019
    def _thrust_by_type(self, types: tuple[Turbine, ...]) -> Floats | None:
        if self.fixed_ct or all(turbine.thrust.is_constant for turbine in types):
            return self.thrust(np.array([turbine.thrust.outside for turbine in types]))
        return None
