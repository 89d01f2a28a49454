"""The nearest spot at which one turbine may stand, with all others where they are."""

import math

from plantvar.compiled.arrays import Floats
from plantvar.compiled.jit import kernel
from plantvar.geometry.distance import nearest_inside
from plantvar.geometry.shape import Shape
from plantvar.model.constraints.spacing import Metric, gap, squared_distance
from plantvar.model.stage import DIAMETER, X, Y

_PUSHES = 4
#: An overlap that is left alone, in metres: rounding, for two turbines exactly their gap apart.
_ROUNDING = 1e-6


@kernel
def legal_spot(
    i: int,
    x: float,
    y: float,
    diameter: float,
    turbines: Floats,
    diameters: float,
    xx: float,
    xy: float,
    yy: float,
    roundness: float,
    centre_x: float,
    centre_y: float,
    radius: float,
    edges: Floats,
    nodes: Floats,
) -> tuple[float, float]:
    """Where turbine i lands if it aims for (x, y), or NaN if there is no room near there.

    It is pulled into the site and pushed out of its neighbours' way, so that it slides along whatever blocks
    it. The `Metric` and the site's `Shape` come as their fields, which numba takes in faster.
    """
    metric, shape = Metric(diameters, xx, xy, yy, roundness), Shape(centre_x, centre_y, radius, edges, nodes)
    for _ in range(_PUSHES):
        x, y = nearest_inside(shape, x, y)
        worst, push_x, push_y = _ROUNDING, 0.0, 0.0
        for j in range(turbines.shape[1]):
            east, north = x - turbines[X, j], y - turbines[Y, j]
            needed = gap(metric, diameter, turbines[DIAMETER, j])
            square = squared_distance(metric, east, north)
            if square < needed * needed and j != i:
                distance = math.sqrt(abs(square))
                if distance < _ROUNDING:
                    return math.nan, math.nan
                if needed - distance > worst:
                    worst, push_x, push_y = needed - distance, east / distance, north / distance
        if worst == _ROUNDING:
            return x, y
        x, y = x + worst * push_x, y + worst * push_y
    return math.nan, math.nan
