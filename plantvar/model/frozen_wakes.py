"""A farm's wakes as pairwise ones, with each type's thrust frozen at a typical value."""

from dataclasses import replace

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.model.farm import Farm
from plantvar.model.sampling import gaps, same_speeds
from plantvar.turbines.curves import Curve
from plantvar.turbines.fleet import Fleet
from plantvar.wakes.pairwise import PairWake
from plantvar.wind.conditions import Conditions

#: Wakes are ignored under this share of their depth.
_REACH = 1e-3
#: Between directions, in degrees.
_WIDEST_STEP = 3.0


def with_frozen_wakes(farm: Farm) -> Farm:
    """The same farm under the pairwise wake that is nearest to its own."""
    conditions, wake, others = farm.solved, nearest_pair_wake(farm)[0], farm.neighbours
    return replace(
        farm,
        fleet=_frozen(farm.fleet, conditions),
        neighbours=others and others._replace(fleet=_frozen(others.fleet, conditions)),
        wake=replace(wake, reach=lambda diameter, ct, k, _: wake.reach(diameter, ct, k, _REACH)),
    )


def typical_ct(fleet: Fleet, conditions: Conditions) -> Floats:
    """For each type, its Ct over the winds in which a wake costs the most power."""
    typical = np.empty(len(fleet.types))
    for kind, turbine in enumerate(fleet.types):
        weight, speed = _weight_of_wakes(Fleet.of([turbine], [0]), conditions)
        typical[kind] = np.average(turbine.thrust(0.95 * speed), weights=weight)
    return typical


def nearest_pair_wake(farm: Farm) -> tuple[PairWake, float]:
    """The pairwise wake that is nearest to the farm's own, and the Ct at which it is."""
    turbulence, weight = farm.solved.turbulence, _weight_of_wakes(farm.fleet, farm.solved)[0]
    ambient = None if turbulence is None else float(np.average(turbulence, weights=weight))
    wake = farm.wake.pair_surrogate(ambient, ct := float(typical_ct(farm.fleet, farm.solved).mean()))
    assert wake, "a smooth wake model has a pairwise one"
    return wake, ct


def direction_stride(farm: Farm, seen_from: float) -> int:
    """One direction in this many is enough: they lie a wake's σ apart, seen from so many diameters."""
    direction, diameter = farm.solved.direction, farm.fleet.diameter.min()
    wake, ct = nearest_pair_wake(farm)
    step = gaps(direction)
    if not (same_speeds(farm.solved) and np.allclose(step, step[0]) and (np.diff(direction) < 0).sum() <= 1):
        return 1
    offset, slope = wake.reach(diameter, ct, wake.k, _REACH)
    sigma = np.degrees(offset / (seen_from * diameter) + slope) / np.sqrt(-2 * np.log(_REACH))
    most = max(1, int(min(sigma, _WIDEST_STEP) / step[0] + 1e-9))
    return next(by for by in range(most, 0, -1) if len(step) % by == 0)


def _weight_of_wakes(fleet: Fleet, conditions: Conditions) -> tuple[Floats, Floats]:
    """How much a wake on the first turbine matters in each condition, and its free speed there."""
    power, speed = (
        fleet.types[fleet.kind[0]].power,
        conditions.speed * conditions.speed_up(fleet.hub_height[:1]),
    )
    return np.abs(conditions.weight) * np.maximum(power(speed) - power(0.85 * speed), 0.0) + 1e-12, speed


def _frozen(fleet: Fleet, conditions: Conditions) -> Fleet:
    types = zip(fleet.types, typical_ct(fleet, conditions).tolist(), strict=True)
    return replace(fleet, types=tuple(replace(turbine, thrust=Curve.constant(ct)) for turbine, ct in types))
