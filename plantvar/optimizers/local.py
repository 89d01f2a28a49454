"""Local solves on smoothed curves, whose outcomes are made feasible and judged on the exact model."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.model.surrogate import with_costs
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
_PILOTS, _PILOT_BUDGET = 5, 20
#: A search finds about this much value to trade, in its scale and for each turbine, even with no allowance.
_LEAST_SPARE = 0.002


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
    at_price: bool = False,
) -> Point:
    """A local optimum by L-BFGS on `model` or the goal's farm, after wakes widened by each of `widen`.

    `ramp` smooths the curves while the wakes are widened. Each solve may spend about `budget` evaluations.
    `at_price` trades the risk at `price` and leaves the floor aside.
    """
    descent, model = Descent(goal, start, price, budget), model or goal.farm
    for factor in widen:
        # A floor means nothing under widened wakes.
        start = descent.solve(_smoothed(model, ramp, factor), max(tolerance, 1e-3), at_price=factor != 1)
        descent.budget = budget
    if at_price:
        layout = descent.solve(_smoothed(model, _NARROW), tolerance, at_price=True)
        return goal.assess(goal.space.repair(layout, rng))

    def solve(farm: Farm, _: Layout, floor: float | None) -> Layout:
        descent.floor, descent.budget = floor, max(descent.budget, budget / 4)
        return descent.solve(farm, tolerance)

    return solve_to_floor(goal, solve, start, rng, 0.1 * math.sqrt(tolerance), model, math.isfinite(budget))


def risk_scale(goal: Goal, start: Point) -> float:
    """The scale of the risk in which its price on the floor is about `FIRST_PRICE`, from a few short solves.

    A layout can remove nearly all of one measure and a hundredth of another, so their sizes are no guide.
    """
    assert goal.floor is not None
    scales, farm = goal.scales, _smoothed(with_costs(goal.farm, start.layout, "near"), _NARROW)
    spare = max((start.value - goal.floor) / scales.value, _LEAST_SPARE * len(start.layout))
    scale, first = FIRST_PRICE * abs(start.risk) / spare or scales.risk, goal.evaluate(farm, start.layout)[0]
    for _ in range(_PILOTS):
        descent = Descent(goal.with_risk_scale(scale), start.layout, FIRST_PRICE, _PILOT_BUDGET)
        layout = descent.solve(farm, 1e-3, at_price=True)
        lost = (first - goal.evaluate(farm, layout)[0]) / scales.value
        scale *= (factor := float(np.clip(math.sqrt(max(lost, 0.0) / spare), 0.2, 5)))  # lost ∝ price²
        if 0.7 < factor < 1.4:
            break
    return scale


def solve_to_floor(
    goal: Goal,
    solve: Solve,
    start: Layout,
    rng: np.random.Generator,
    slack: float,
    model: Farm | None = None,
    hurried: bool = False,
) -> Point:
    """What `solve` finds, made feasible, with its floor moved until the exact value is above the goal's.

    `slack` is how far `solve` may miss a floor, as a share of the goal's scale. One that is `hurried` may
    miss by more, and is taken up again for as long as it gains.
    """
    farm, scale = _smoothed(model or goal.farm, _NARROW), goal.scales.value
    if goal.floor is None or not math.isfinite(goal.floor):
        return goal.assess(goal.space.repair(solve(farm, start, goal.floor), rng))

    def smoothing_bias(point: Point) -> float:
        """How much higher the value is on the model that is solved."""
        return goal.evaluate(farm, point.layout)[0] - point.value

    least = goal.floor + _MARGIN * abs(goal.floor)
    floor = least + slack * scale + smoothing_bias(goal.assess(start))
    short = math.inf
    for _ in range(_CORRECTIONS):
        point = goal.assess(goal.space.repair(solve(farm, start, floor), rng))
        before, short = short, least - point.value
        gaining = hurried and short < 0.7 * before
        if short <= 0 or (not gaining and point.value + smoothing_bias(point) < floor - 0.02 * scale):
            break  # it is there, or the floor is out of reach
        start, floor = point.layout, floor + (0.5 if gaining else 1.5) * short + slack * scale
    return point


@lru_cache(maxsize=12)
def _smoothed(farm: Farm, width: float, widen: float = 1.0) -> Farm:
    return farm.smoothed(width, widen)
