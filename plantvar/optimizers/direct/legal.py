"""The nearest spot at which one turbine may stand, with all others where they are."""

import math

from plantvar.case.space import DIAMETER, X, Y
from plantvar.compiled.arrays import Floats
from plantvar.compiled.jit import kernel
from plantvar.geometry.distance import nearest_inside
from plantvar.geometry.shape import Shape

_PUSHES = 4
#: An overlap that is left alone, in metres: rounding, for two turbines exactly their gap apart.
_ROUNDING = 1e-6


@kernel
def legal_spot(
    i: int,
    x: float,
    y: float,
    diameter: float,
    spacing: float,
    turbines: Floats,
    centre_x: float,
    centre_y: float,
    radius: float,
    edges: Floats,
    nodes: Floats,
) -> tuple[float, float]:
    """Where turbine i lands if it aims for (x, y), or NaN if there is no room near there.

    It is pulled into the site and pushed out of its neighbours' way, so that it slides along whatever blocks
    it. The site's `Shape` comes as its fields, which numba takes in faster.
    """
    shape = Shape(centre_x, centre_y, radius, edges, nodes)
    for _ in range(_PUSHES):
        x, y = nearest_inside(shape, x, y)
        worst, push_x, push_y = _ROUNDING, 0.0, 0.0
        for j in range(turbines.shape[1]):
            east, north = x - turbines[X, j], y - turbines[Y, j]
            gap = spacing * max(diameter, turbines[DIAMETER, j])
            if east * east + north * north < gap * gap and j != i:
                distance = math.sqrt(east * east + north * north)
                if distance < _ROUNDING:
                    return math.nan, math.nan
                if gap - distance > worst:
                    worst, push_x, push_y = gap - distance, east / distance, north / distance
        if worst == _ROUNDING:
            return x, y
        x, y = x + worst * push_x, y + worst * push_y
    return math.nan, math.nan
