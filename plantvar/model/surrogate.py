"""Cheap surrogates for a farm, which the searches work on. Nothing that is reported comes from one.

A surrogate solves the wakes in a few conditions, and a regression on the exact model fills in the rest.
An export limit comes after that, so a surrogate is fitted to the unlimited power.
"""

from dataclasses import replace

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.model.frozen_wakes import direction_stride, nearest_pair_wake, with_frozen_wakes
from plantvar.model.position_cost import PositionCost
from plantvar.model.regression import fitted_sampling
from plantvar.model.sampling import same_speeds

_LOCAL_SPEEDS, _COARSE_SPEEDS = 8, 3
#: Directions must tell apart the wakes from this many diameters away: those of near turbines while a search
#: explores, and in its last solve also those from across the farm, which under `turbopark` are still deep.
_NEAR, _FAR = 12.0, 40.0


def local(farm: Farm, layout: Layout, last: bool = False) -> Farm:
    """The farm's own wakes at a few speeds and directions. It is exact here, and all but exact nearby."""
    stride = direction_stride(farm, _FAR if last else _NEAR)
    if last and not getattr(nearest_pair_wake(farm)[0].loss, "__module__", "").startswith("plantvar."):
        stride = 1  # a user's wake may have an edge far sharper than its width tells
    sampling = fitted_sampling(farm, farm, layout, _LOCAL_SPEEDS, stride)
    cheap = replace(with_local_costs(farm, layout), surrogate_sampling=sampling)
    return _corrected(cheap, farm.unlimited.power(layout) - cheap.unlimited.power(layout))


def coarse(farm: Farm, layout: Layout) -> Farm:
    """Pairwise wakes of frozen thrust, at a few speeds and directions. Its mean is exact at this layout."""
    cheap = with_frozen_wakes(with_coarse_costs(farm, layout))
    sampling = fitted_sampling(farm, cheap, layout, _COARSE_SPEEDS, direction_stride(farm, _NEAR))
    cheap = replace(cheap, surrogate_sampling=sampling)
    # The error at each direction is this layout's own, and would mislead a search that leaves it.
    error = farm.unlimited.power(layout) - cheap.unlimited.power(layout)
    weight = np.abs(farm.conditions.weight) + 1e-300
    if same_speeds(farm.conditions):
        return _corrected(cheap, np.average(error, axis=0, weights=weight))
    return _corrected(cheap, np.average(error, weights=weight))


def with_local_costs(farm: Farm, layout: Layout) -> Farm:
    """With each cost of position's local surrogate in its place."""
    x, y = layout.x + farm.offset[0], layout.y + farm.offset[1]
    return _with_costs(farm, tuple(cost.local_surrogate(x, y) for cost in farm.position_costs))


def with_coarse_costs(farm: Farm, layout: Layout) -> Farm:
    """With each cost of position's coarse surrogate in its place."""
    x, y = layout.x + farm.offset[0], layout.y + farm.offset[1]
    return _with_costs(farm, tuple(cost.coarse_surrogate(x, y) for cost in farm.position_costs))


def _with_costs(farm: Farm, costs: tuple[PositionCost, ...]) -> Farm:
    return farm if costs == farm.position_costs else replace(farm, position_costs=costs)


def _corrected(farm: Farm, correction: Floats | float) -> Farm:
    assert farm.surrogate_sampling
    return replace(farm, surrogate_sampling=replace(farm.surrogate_sampling, correction=correction))
