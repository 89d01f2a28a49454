"""A farm's power in all wind conditions, from its power in a few.

A turbine's power at all free speeds follows closely from its power at a few, by a linear regression.
Directions that are left out are interpolated.
"""

from dataclasses import replace

import numpy as np

from plantvar.compiled.arrays import Floats, Ints
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.model.sampling import Sampling, same_speeds
from plantvar.model.turbine_means import turbine_powers
from plantvar.wind.conditions import Conditions

#: The regression is fitted to about this many turbines × directions.
_SAMPLES = 8000


def fitted_sampling(exact: Farm, cheap: Farm, layout: Layout, count: int, stride: int) -> Sampling:
    """Where `cheap` is to solve its wakes, and the map from its power there to the exact farm's.

    It keeps at most `count` speeds, and one direction in every `stride`.
    """
    conditions, (directions, speeds) = exact.solved, exact.solved.speed.shape
    some = Sampling(_part(conditions, slice(None, None, max(1, directions * len(layout) // _SAMPLES))))

    def powers(farm: Farm) -> tuple[Floats, Floats]:
        """Hub speeds, and each turbine's power less its mean over the directions: (sample, speed)."""
        speed = np.concatenate(
            replace(farm, surrogate_sampling=some).each_flow(layout, lambda _, flow: farm.own_speeds(flow))
        )
        power = turbine_powers(farm, layout, speed)
        if same_speeds(conditions):
            power -= power.mean(axis=0)
        else:
            power -= np.stack(
                list(map(replace(farm, surrogate_sampling=some).free_power_of(layout), range(len(layout)))),
                axis=2,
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
    if stride > 1:
        between = np.fft.irfft(np.fft.rfft(np.eye(directions // stride), axis=0), directions, axis=0) * stride
        over_directions = between if over_directions is None else over_directions @ between
    return Sampling(_part(conditions, slice(None, None, stride), columns), over_directions, over_speeds)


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


def _part(conditions: Conditions, rows: slice, columns: Ints | slice = slice(None)) -> Conditions:
    tables = {name: getattr(conditions, name) for name in ("speed", "weight", "turbulence")}
    tables = {
        name: table if table is None else table[rows][:, columns].copy() for name, table in tables.items()
    }
    return replace(conditions, direction=conditions.direction[rows].copy(), modes=None, **tables)
