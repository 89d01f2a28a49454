"""How much a farm's energy depends on the site's mean wind speed."""

import math
from dataclasses import replace

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.model.sampling import same_speeds

#: Fewer speeds than this are the only ones at which the wind blows, and not the bins of a distribution.
_FEWEST_BINS = 8
_STEP = 0.005


def speed_sensitivity(farm: Farm, layout: Layout, power: Floats) -> float:
    """d ln AEP / d ln speed, where every speed of the wind grows by one factor.

    The farm's conditions must be a grid of directions and speeds, and `power` is the layout's on them.
    """
    conditions = farm.conditions
    if (mean := conditions.moments(power)[0]) <= 0:
        return 0.0
    speed = conditions.speed[0]
    if same_speeds(conditions) and len(speed) >= _FEWEST_BINS and (np.diff(speed) > 0).all():
        # A stronger wind carries probability over each edge between bins. Unlike the power's slope at their
        # middles, that counts the corner at rated power, the export limit and the cut-out in full.
        from scipy.interpolate import CubicSpline

        edges, below = (speed[1:] + speed[:-1]) / 2, conditions.weight.cumsum(axis=1)[:, :-1]
        density = CubicSpline(edges, below, axis=1)(edges, 1)
        return float(np.vdot(density * edges, np.diff(power, axis=1))) / mean
    more, less = (
        replace(farm, conditions=replace(conditions, speed=conditions.speed * math.exp(step))).moments(layout)
        for step in (_STEP, -_STEP)
    )
    return (more[0] - less[0]) / (2 * _STEP * mean)
