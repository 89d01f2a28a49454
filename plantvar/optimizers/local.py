"""Local solves on smoothed curves, whose outcomes are made feasible and judged on the exact model."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.optimizers.descent import Descent
from plantvar.optimizers.goal import Goal, Point

#: (model, start, floor) -> a local optimum
Solve = Callable[[Farm, Layout, float | None], Layout]

#: Half-widths of the ramps that stand in for the jumps in a turbine's curves, in m/s.
_WIDE, _NARROW = 0.25, 0.01
#: A value must pass its floor by this share, so that it passes in anyone's arithmetic.
_MARGIN = 1e-8
_CORRECTIONS = 5


def descend(
    goal: Goal,
    start: Layout,
    rng: np.random.Generator,
    tolerance: float,
    widen: Sequence[float] = (),
    price: float | None = None,
    ramp: float = _WIDE,
) -> Point:
    """A local optimum by L-BFGS, after wakes widened by each of `widen`.

    `price` is a guess at the value that a unit of variance is worth there. `ramp` smooths the curves while
    the wakes are widened.
    """
    descent = Descent(goal, start, price or first_price(goal))
    for factor in widen:
        start = descent.solve(_smoothed(goal.farm, ramp), max(tolerance, 1e-3), factor)

    def solve(farm: Farm, _: Layout, floor: float | None) -> Layout:
        descent.floor = floor
        return descent.solve(farm, tolerance)

    return held(goal, solve, start, rng, 0.1 * math.sqrt(tolerance))


def first_price(goal: Goal) -> float:
    """The value that a unit of variance is typically worth near the best mean."""
    return 0.55 * goal.scales[1] / goal.scales[2]


def held(goal: Goal, solve: Solve, start: Layout, rng: np.random.Generator, slack: float) -> Point:
    """What `solve` finds, made feasible, with its floor moved until the exact value is above the goal's.

    `slack` is how far `solve` may miss a floor, as a share of the goal's scale.
    """
    farm, scale = _smoothed(goal.farm, _NARROW), goal.scales[1]
    if goal.floor is None or not math.isfinite(goal.floor):
        return goal.assess(goal.space.repair(solve(farm, start, goal.floor), rng))
    least = goal.floor + _MARGIN * abs(goal.floor)
    floor = least + slack * scale + _flattery(goal, farm, goal.assess(start))
    for _ in range(_CORRECTIONS):
        point = goal.assess(goal.space.repair(solve(farm, start, floor), rng))
        short = least - point.value
        if short <= 0 or point.value + _flattery(goal, farm, point) < floor - 0.02 * scale:
            break  # it is there, or the floor is out of reach
        start, floor = point.layout, floor + 1.5 * short + slack * scale
    return point


def _flattery(goal: Goal, farm: Farm, point: Point) -> float:
    """How much higher the value is on the smoothed curves."""
    fleet = farm.fleet.at(point.layout)
    return goal.value(farm.moments(point.layout)[0], fleet.hub_height, fleet.diameter) - point.value


@lru_cache(maxsize=8)
def _smoothed(farm: Farm, width: float) -> Farm:
    return farm.smoothed(width)
