"""Distances between turbines.

`gap` is the distance that each turbine needs from the others, and a pair needs the larger of its two gaps.
Fixed turbines may stand outside the site, and as near each other as they like.
"""

import math

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.compiled.jit import kernel
from plantvar.geometry.distance import as_points
from plantvar.geometry.site import Site


def near_pairs(x: Floats, y: Floats, reach: float) -> tuple[Ints, Ints]:
    """The pairs i < j that are less than `reach` apart, in the order of `numpy.triu_indices`."""
    x, y = as_points(x, y)
    pairs = np.empty((len(x) * (len(x) - 1) // 2, 2), dtype=np.int64)
    i, j = pairs[: list_pairs(x, y, float(reach), pairs)].T.copy()
    return i, j


def violation(site: Site | None, x: Floats, y: Floats, gap: Floats, fixed: Bools) -> float:
    """The worst breach of the boundary or the spacing in metres: 0 if there is none."""
    x, y = as_points(x, y)
    if not math.isfinite(x.sum() + y.sum()):
        return math.inf
    gap, fixed = np.asarray(gap, dtype=float), np.asarray(fixed, dtype=bool)
    i, j = near_pairs(x, y, gap.max(initial=0.0))
    overlap = np.maximum(gap[i], gap[j]) - np.hypot(x[i] - x[j], y[i] - y[j])
    worst = overlap[~(fixed[i] & fixed[j])].max(initial=0.0)
    if site is not None:
        worst = max(worst, -site.clearance(x, y)[0][~fixed].min(initial=0.0))
    return float(worst)


@kernel
def list_pairs(x: Floats, y: Floats, reach: float, pairs: Ints) -> int:
    """Write the pairs within reach into the first rows of `pairs`, and return how many there are."""
    count = 0
    for i in range(len(x)):
        for j in range(i + 1, len(x)):
            dx, dy = x[i] - x[j], y[i] - y[j]
            if dx * dx + dy * dy < reach * reach:
                pairs[count, 0], pairs[count, 1] = i, j
                count += 1
    return count
