"""Cheap surrogates for a farm, which the searches work on. Nothing that is reported comes from one.

A turbine's power at all free speeds follows closely from its power at a few. So a surrogate solves the wakes
at a few speeds, and fills in the rest by a regression that is fitted to the exact model at some layout.
An export limit comes after that, so a surrogate is fitted to the unlimited power.
"""

from dataclasses import replace

import numpy as np

from plantvar.compiled.arrays import Floats, Ints
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.model.sampling import Sampling, gaps, same_speeds
from plantvar.model.turbine_means import turbine_powers
from plantvar.turbines.curves import Curve
from plantvar.turbines.fleet import Fleet
from plantvar.wakes.pairwise import PairWake
from plantvar.wind.conditions import Conditions

_LOCAL_SPEEDS, _COARSE_SPEEDS = 8, 3
#: A coarse farm ignores wakes under this share of their depth.
_COARSE_REACH = 1e-3
#: Its directions lie as far apart as a wake's σ looks from this many diameters downwind, or these degrees.
_SEEN_FROM, _WIDEST_STEP = 12.0, 3.0
#: The regression is fitted to about this many turbines × directions.
_SAMPLES = 8000


def local(farm: Farm, layout: Layout, thinned: bool = False) -> Farm:
    """The farm's own wakes at a few speeds. It is exact at this layout, and all but exact near it.

    If it is `thinned`, it also leaves out the directions that a wake is too wide to tell apart.
    """
    sampling = _fitted(farm, farm, layout, _LOCAL_SPEEDS, _thinning(farm) if thinned else 1)
    near = replace(with_costs(farm, layout, "near"), shortcut=sampling)
    return _corrected(near, farm.unlimited.power(layout) - near.unlimited.power(layout))


def coarse(farm: Farm, layout: Layout) -> Farm:
    """Pairwise wakes of frozen thrust, at a few speeds and directions. Its mean is exact at this layout."""
    conditions, wake = farm.solved, _pair_wake(farm)[0]
    neighbours = farm.neighbours and farm.neighbours._replace(
        fleet=_frozen(farm.neighbours.fleet, conditions)
    )
    cheap = replace(
        with_costs(farm, layout, "roughly"),
        fleet=_frozen(farm.fleet, conditions),
        neighbours=neighbours,
        wake=replace(wake, reach=lambda diameter, ct, k, _: wake.reach(diameter, ct, k, _COARSE_REACH)),
    )
    cheap = replace(cheap, shortcut=_fitted(farm, cheap, layout, _COARSE_SPEEDS, _thinning(farm)))
    # The error at each direction is this layout's own, and would mislead a search that leaves it.
    error = farm.unlimited.power(layout) - cheap.unlimited.power(layout)
    weight = np.abs(farm.conditions.weight) + 1e-300
    if same_speeds(farm.conditions):
        return _corrected(cheap, np.average(error, axis=0, weights=weight))
    return _corrected(cheap, np.average(error, weights=weight))


def with_costs(farm: Farm, layout: Layout, stand_in: str) -> Farm:
    """With each cost of position's `near` or `roughly` in its place."""
    x, y = layout.x + farm.offset[0], layout.y + farm.offset[1]
    costs = tuple(getattr(cost, stand_in)(x, y) for cost in farm.position_costs)
    return farm if costs == farm.position_costs else replace(farm, position_costs=costs)


def typical_ct(fleet: Fleet, conditions: Conditions) -> Floats:
    """For each type, its Ct over the winds in which a wake costs the most power."""
    typical = np.empty(len(fleet.types))
    for kind, turbine in enumerate(fleet.types):
        weight, speed = _weight_of_wakes(Fleet.of([turbine], [0]), conditions)
        typical[kind] = np.average(turbine.thrust(0.95 * speed), weights=weight)
    return typical


def _pair_wake(farm: Farm) -> tuple[PairWake, float]:
    """The pairwise wake that is nearest to the farm's own, and the Ct at which it is."""
    turbulence, weight = farm.solved.turbulence, _weight_of_wakes(farm.fleet, farm.solved)[0]
    ambient = None if turbulence is None else float(np.average(turbulence, weights=weight))
    wake = farm.wake.stand_in(ambient, ct := float(typical_ct(farm.fleet, farm.solved).mean()))
    assert wake, "a smooth wake model has a pairwise one"
    return wake, ct


def _thinning(farm: Farm) -> int:
    """One direction in this many is enough."""
    direction, (wake, ct), diameter = farm.solved.direction, _pair_wake(farm), farm.fleet.diameter.min()
    step = gaps(direction)
    if not (same_speeds(farm.solved) and np.allclose(step, step[0]) and (np.diff(direction) < 0).sum() <= 1):
        return 1
    offset, slope = wake.reach(diameter, ct, wake.k, _COARSE_REACH)
    sigma = np.degrees(offset / (_SEEN_FROM * diameter) + slope) / np.sqrt(-2 * np.log(_COARSE_REACH))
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


def _corrected(farm: Farm, correction: Floats | float) -> Farm:
    assert farm.shortcut
    return replace(farm, shortcut=replace(farm.shortcut, correction=correction))


def _part(conditions: Conditions, rows: slice, columns: Ints | slice = slice(None)) -> Conditions:
    tables = {name: getattr(conditions, name) for name in ("speed", "weight", "turbulence")}
    tables = {
        name: table if table is None else table[rows][:, columns].copy() for name, table in tables.items()
    }
    return replace(conditions, direction=conditions.direction[rows].copy(), modes=None, **tables)


def _fitted(exact: Farm, cheap: Farm, layout: Layout, count: int, thinning: int) -> Sampling:
    """Where `cheap` is to solve its wakes, and the map from its power there to the exact farm's."""
    conditions, (directions, speeds) = exact.solved, exact.solved.speed.shape
    some = Sampling(_part(conditions, slice(None, None, max(1, directions * len(layout) // _SAMPLES))))

    def powers(farm: Farm) -> tuple[Floats, Floats]:
        """Hub speeds, and each turbine's power less its mean over the directions: (sample, speed)."""
        speed = np.concatenate(
            replace(farm, shortcut=some).each_flow(layout, lambda _, flow: farm.own_speeds(flow))
        )
        power = turbine_powers(farm, layout, speed)
        if same_speeds(conditions):
            power -= power.mean(axis=0)
        else:
            power -= np.stack(
                list(map(replace(farm, shortcut=some).free_power_of(layout), range(len(layout)))), axis=2
            )
        return speed.transpose(0, 2, 1).reshape(-1, speeds), power.transpose(0, 2, 1).reshape(-1, speeds)

    columns, over_speeds = np.arange(speeds), None
    if same_speeds(conditions) and (speeds > count or cheap is not exact):
        hub_speed, given = powers(cheap)
        wanted = given if cheap is exact else powers(exact)[1]
        # A jump in the power would be magnified, and gives a gradient nothing to follow.
        low, high = np.quantile(hub_speed, [0.01, 1.0], axis=0)
        jumps = [at for turbine in exact.fleet.types for at, _ in turbine.power.steps]
        smooth = ~np.any([(low < at) & (at <= high) for at in jumps] or [low < 0], axis=0)
        smooth |= not given[:, smooth].any()
        columns = _choose(given * smooth, wanted * np.sqrt(np.abs(conditions.weight).sum(axis=0)), count)
        gram = given[:, columns].T @ given[:, columns]
        ridge = 1e-7 * np.trace(gram) * np.eye(len(columns)) + 1e-30
        over_speeds = np.linalg.lstsq(gram + ridge, given[:, columns].T @ wanted)[0]

    over_directions = exact.sampling.over_directions if exact.sampling else None
    if thinning > 1:
        between = (
            np.fft.irfft(np.fft.rfft(np.eye(directions // thinning), axis=0), directions, axis=0) * thinning
        )
        over_directions = between if over_directions is None else over_directions @ between
    return Sampling(_part(conditions, slice(None, None, thinning), columns), over_directions, over_speeds)


def _choose(given: Floats, wanted: Floats, count: int) -> Ints:
    """The columns that best explain `wanted`, one at a time."""
    gram, cross = given.T @ given, given.T @ wanted
    chosen: list[int] = []
    least = 1e-5 * gram.diagonal().max() + 1e-300
    for _ in range(count):
        gain = (cross**2).sum(axis=1) / (gram.diagonal() + least)
        if chosen and gram.diagonal()[gain.argmax()] < least:
            break
        chosen.append(best := int(gain.argmax()))
        along = gram[:, best] / max(gram[best, best], least)
        gram, cross = gram - np.outer(along, gram[best]), cross - np.outer(along, cross[best])
    return np.sort(chosen)
