"""The site, the spacing and the limits on size, as the terms of an augmented Lagrangian.

Each term is half the squared distance to its feasible set, from a point shifted by the multiplier. That needs
no rows for the site, whatever its shape, and no matrix.
"""

import math
from typing import Any

import numpy as np

from plantvar.case.space import DIAMETER, HUB_HEIGHT, Space, X, Y
from plantvar.compiled.arrays import Bools, Floats
from plantvar.compiled.jit import kernel
from plantvar.geometry.distance import nearest_inside
from plantvar.geometry.shape import Shape
from plantvar.model.limits import apart


class Penalty:
    """In square metres. The shifts are the multipliers over the penalty's stiffness."""

    def __init__(self, space: Space) -> None:
        count, sizing = len(space.fleet), space.sizing
        self._shifts = np.zeros((5, count)), np.zeros((count, count))
        ground = (sizing.ground_clearance, sizing.hub_ratio) if sizing else (-math.inf, 0.0)
        resized = bool(space.movable[DIAMETER].any())
        self._terms: tuple[Any, ...] = (
            space.site.shape,
            float(space.spacing),
            space.fixed,
            resized,
            space.bounds,
            *ground,
        )

    def __call__(self, table: Floats) -> tuple[float, Floats]:
        """The penalty, and its gradient."""
        gradient = np.zeros(table.shape)
        return _penalty(table, gradient, False, *self._shifts, *self._terms)[0], gradient

    def update(self, table: Floats) -> float:
        """Move the multipliers. Returns how far, which is the worst breach or slack of a held constraint."""
        return _penalty(table, np.zeros(table.shape), True, *self._shifts, *self._terms)[1]

    def stiffen(self, factor: float) -> None:
        """Keep the multipliers as they are, when the caller multiplies the penalty by `factor`."""
        for shift in self._shifts:
            shift /= factor


@kernel
def _penalty(
    table: Floats,
    gradient: Floats,
    update: bool,
    shift: Floats,
    pair_shift: Floats,
    shape: Shape,
    spacing: float,
    fixed: Bools,
    resized: bool,
    bounds: Floats,
    ground: float,
    hub_ratio: float,
) -> tuple[float, float]:
    count, total, moved = len(fixed), 0.0, 0.0
    excess = np.empty(5)
    for i in range(count):
        if fixed[i]:
            continue
        x, y = table[X, i] + shift[X, i], table[Y, i] + shift[Y, i]
        inside_x, inside_y = nearest_inside(shape, x, y)
        excess[X], excess[Y] = x - inside_x, y - inside_y
        for row in range(HUB_HEIGHT, DIAMETER + 1):
            size = table[row, i] + shift[row, i]
            excess[row] = size - min(max(size, bounds[0, row]), bounds[1, row])
        excess[4] = max(ground + hub_ratio * table[DIAMETER, i] - table[HUB_HEIGHT, i] + shift[4, i], 0.0)
        for row in range(5):
            total += excess[row] * excess[row]
            if row < 4:
                gradient[row, i] += excess[row]
            if update:
                moved, shift[row, i] = max(moved, abs(excess[row] - shift[row, i])), excess[row]
        gradient[HUB_HEIGHT, i] -= excess[4]
        gradient[DIAMETER, i] += hub_ratio * excess[4]

    # Entry (i, j) keeps j clear of i's rotor. The larger rotor's alone will do, unless the sizes can change.
    for i in range(count):
        needed = spacing * table[DIAMETER, i]
        for j in range(count):
            dx, dy = table[X, i] - table[X, j], table[Y, i] - table[Y, j]
            reach = needed + pair_shift[i, j]
            if dx * dx + dy * dy >= reach * reach and not update:
                continue
            smaller = table[DIAMETER, i] < table[DIAMETER, j] or (
                table[DIAMETER, i] == table[DIAMETER, j] and i < j
            )
            if i == j or (fixed[i] and fixed[j]) or (smaller and not resized):
                continue
            distance, east, north = apart(dx, dy, i < j)
            overlap = max(reach - distance, 0.0)
            total += overlap * overlap
            gradient[X, i] -= overlap * east
            gradient[Y, i] -= overlap * north
            gradient[X, j] += overlap * east
            gradient[Y, j] += overlap * north
            gradient[DIAMETER, i] += overlap * spacing
            if update:
                moved, pair_shift[i, j] = max(moved, abs(overlap - pair_shift[i, j])), overlap
    return 0.5 * total, moved
