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

#: What the risk is typically worth near the best value, with both in their scales.
FIRST_PRICE = 0.55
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
    price: float = FIRST_PRICE,
    ramp: float = _WIDE,
    model: Farm | None = None,
    budget: float = math.inf,
) -> Point:
    """A local optimum by L-BFGS on `model` or the goal's farm, after wakes widened by each of `widen`.

    `ramp` smooths the curves while the wakes are widened. Each solve may spend about `budget` evaluations.
    """
    descent, model = Descent(goal, start, price, budget), model or goal.farm
    for factor in widen:
        start = descent.solve(_smoothed(model, ramp, factor), max(tolerance, 1e-3))
        descent.budget = budget

    def solve(farm: Farm, _: Layout, floor: float | None) -> Layout:
        descent.floor = floor
        return descent.solve(farm, tolerance)

    return solve_to_floor(goal, solve, start, rng, 0.1 * math.sqrt(tolerance), model)


def solve_to_floor(
    goal: Goal, solve: Solve, start: Layout, rng: np.random.Generator, slack: float, model: Farm | None = None
) -> Point:
    """What `solve` finds, made feasible, with its floor moved until the exact value is above the goal's.

    `slack` is how far `solve` may miss a floor, as a share of the goal's scale.
    """
    farm, scale = _smoothed(model or goal.farm, _NARROW), goal.scales.value
    if goal.floor is None or not math.isfinite(goal.floor):
        return goal.assess(goal.space.repair(solve(farm, start, goal.floor), rng))

    def smoothing_bias(point: Point) -> float:
        """How much higher the value is on the model that is solved."""
        return goal.evaluate(farm, point.layout)[0] - point.value

    least = goal.floor + _MARGIN * abs(goal.floor)
    floor = least + slack * scale + smoothing_bias(goal.assess(start))
    for _ in range(_CORRECTIONS):
        point = goal.assess(goal.space.repair(solve(farm, start, floor), rng))
        short = least - point.value
        if short <= 0 or point.value + smoothing_bias(point) < floor - 0.02 * scale:
            break  # it is there, or the floor is out of reach
        start, floor = point.layout, floor + 1.5 * short + slack * scale
    return point


@lru_cache(maxsize=12)
def _smoothed(farm: Farm, width: float, widen: float = 1.0) -> Farm:
    return farm.smoothed(width, widen)
