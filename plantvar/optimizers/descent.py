"""Local solves by an augmented Lagrangian and L-BFGS. An iteration costs one evaluation of the wakes."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.model.stage import HUB_HEIGHT
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.merit import FIRST_WEIGHT, score
from plantvar.space.lbfgs import Lbfgs
from plantvar.space.penalty import Penalty, Variables
from plantvar.space.repair import settled

#: (model, start, floor) -> a local optimum
Solve = Callable[[Farm, Layout, float | None], Layout]

#: Of the constraints' penalty, in the goal's scale for each square rotor diameter.
#: From a `far` start it is softer, so that turbines can slide past each other into a better basin.
_STIFFNESS, _FAR_STIFFNESS = 10.0, 2.0
#: A metre of rotor is worth far more than a metre of position, and would pay for straying past its bounds.
_SIZING_STIFFNESS = 100.0
#: A hurried solve has no time to learn the multipliers, and mending what it breaches would cost the floor.
_HURRIED_STIFFER = 3.0
#: The merit's width: with time to creep up on the floor, and without.
_WIDTH, _HURRIED_WIDTH = 0.45, 0.125
_ROUNDS, _ITERATIONS, _FEWEST_ITERATIONS = 40, 40, 6
#: A floor that needs a smaller weight of risk than this is out of reach in this basin.
_HOPELESS = 1 / 60
#: The half-width of the ramps that stand in for the jumps in a turbine's curves, in m/s.
_NARROW = 0.01
#: A value must pass its floor by this share, so that it passes in anyone's arithmetic.
_MARGIN = 1e-8
_CORRECTIONS = 5
_PILOTS, _PILOT_BUDGET = 5, 20
#: A search finds about this much value to trade, in its scale and for each turbine, even with no allowance.
_LEAST_SPARE = 0.002


class Descent:
    """Holds a layout with its multipliers and curvature, so that each `solve` goes on from the last.

    Its layouts may breach a constraint slightly, by less the smaller the tolerance.
    """

    def __init__(self, goal: Goal, start: Layout, weight: float = FIRST_WEIGHT, far: bool = False) -> None:
        self._goal, self._space = goal, goal.space
        self._variables = Variables(goal.space, goal.space.table(start))
        self._z, self._lbfgs = np.zeros(self._variables.size), Lbfgs(self._variables.size)
        self._penalty = Penalty(goal.space.constraints)
        self._stiffness = _FAR_STIFFNESS if far else _SIZING_STIFFNESS if goal.space.sizing else _STIFFNESS
        self.merit = goal.merit(max(weight, 2 * _HOPELESS), _WIDTH)
        self._last: tuple[Farm, bytes, tuple[float, float, Callable[[float, float], Floats]]] | None = None

    def solve(self, farm: Farm, floor: float | None, tolerance: float, budget: float = math.inf) -> Layout:
        """To within `tolerance` of the goal's scale, or for about `budget` evaluations.

        With no `floor` in a goal that has one, risk is traded at its present weight.
        """
        self._farm, self._floor, self._budget, breach = farm, floor, budget, math.inf
        for _ in range(_ROUNDS):
            loose = max(tolerance, min(0.1 * breach**2, 1e-3))
            iterations = int(min(_ITERATIONS, max(self._budget / 3, _FEWEST_ITERATIONS)))
            self._z, stalled = self._lbfgs.minimise(self._objective, self._z, iterations, loose)
            self._objective(self._z)
            before, breach = breach, self._penalty.update() / self._space.unit[0]
            if steers := floor is not None and self._goal.trades:
                self.merit = self.merit.steered(self._excess)
                # With much to spare the weight grows large, and then the floor no longer binds.
                over = min(self._excess, self.merit.width) / max(self.merit.risk_weight / 10, 1.0)
                breach = max(breach, over, -self._excess)
            done = stalled and loose == tolerance and breach < 0.1 * math.sqrt(tolerance)
            if done or self._budget <= 0 or (steers and self.merit.risk_weight < _HOPELESS):
                break
            if stalled and breach > 0.4 * before and self._stiffness < 1e4:
                self._stiffen(3.0)
                self.merit = self.merit._replace(width=self.merit.width / 3)
        return self._space.layout(self._variables.table(self._z))

    def hurry(self) -> None:
        """Pull harder towards the floor and the constraints, for solves that have few evaluations."""
        self._stiffen(_HURRIED_STIFFER)
        self.merit = self.merit._replace(width=min(self.merit.width, _HURRIED_WIDTH))

    def _stiffen(self, factor: float) -> None:
        self._stiffness *= factor
        self._penalty.stiffen(factor)

    def _objective(self, z: Floats) -> tuple[float, Callable[[], Floats]]:
        goal, merit, table = self._goal, self.merit, self._variables.table(z)
        if self._space.sizing and table[HUB_HEIGHT:].min() <= 0:
            return math.inf, lambda: z
        penalty, by_table = self._penalty(table)
        if goal.through_problem or not self._last or self._last[:2] != (self._farm, z.tobytes()):
            self._last = None  # frees its memory first
            self._last = self._farm, z.tobytes(), goal.evaluate(self._farm, self._space.layout(table))
            self._budget -= 1
        value, risk, gradient_of = self._last[2]
        if self._floor is None:
            merit = goal.merit(merit.risk_weight)
        self._excess = excess = (value - (self._floor or goal.floor or 0.0)) / goal.scales.value
        size, stiffness = max(1.0, merit.risk_weight), self._stiffness / self._space.unit[0] ** 2

        def gradient() -> Floats:
            found = gradient_of(-merit.pull(excess) / goal.scales.value, merit.risk_weight / goal.scales.risk)
            return self._variables.gradient(found / size + stiffness * by_table[: len(found)])

        return stiffness * penalty - score(merit, excess, risk / goal.scales.risk) / size, gradient


def solve_to_floor(
    goal: Goal, solve: Solve, model: Farm, start: Layout, slack: float, hurried: bool = False
) -> Point:
    """What `solve` finds on `model`, made feasible. Its floor moves until the exact value is over the goal's.

    `slack` is how far `solve` may miss a floor, as a share of the goal's scale. One that is `hurried` may
    miss by more, and is taken up again for as long as it gains.
    """
    farm, scale = smoothed(model), goal.scales.value
    if goal.floor is None or not goal.trades:
        return goal.assess(settled(goal.space, solve(farm, start, goal.floor)))

    def bias(point: Point) -> float:
        """How much higher the value is on the model that is solved."""
        return goal.evaluate(farm, point.layout)[0] - point.value

    least, short = goal.floor + _MARGIN * abs(goal.floor), math.inf
    floor = least + slack * scale + bias(first := goal.assess(start))
    for _ in range(_CORRECTIONS):
        point = goal.assess(settled(goal.space, solve(farm, start, floor)))
        before, short = short, least - point.value
        gaining = hurried and short < 0.7 * before
        if short <= 0 or (not gaining and point.value + bias(point) < floor - 0.02 * scale):
            break  # it is there, or the floor is out of reach
        start, floor = point.layout, floor + (0.5 if gaining else 1.5) * short + slack * scale
    return _back_to_floor(goal, first, point, least) if first.feasible else point


def _back_to_floor(goal: Goal, start: Point, end: Point, floor: float) -> Point:
    """Part of the way from a start above the floor to an end below it, or else that end.

    Near an optimum the value falls with the square of the way, but the risk at once.
    """
    space, point, share = goal.space, end, 1.0
    for _ in range(_CORRECTIONS * (end.value < floor < start.value)):
        share *= 0.9 * math.sqrt((start.value - floor) / (start.value - point.value))
        table = (1 - share) * space.table(start.layout) + share * space.table(end.layout)
        if (point := goal.assess(settled(space, space.layout(table)))).value >= floor:
            return point
    return end


def risk_scale(goal: Goal, model: Farm, start: Point) -> float:
    """The scale of the risk in which its weight on the floor is about `FIRST_WEIGHT`, by short solves.

    A layout can remove nearly all of one measure and a hundredth of another, so their sizes are no guide.
    """
    scales, farm = goal.scales, smoothed(model)
    spare = max(goal.excess(start.value), _LEAST_SPARE * len(start.layout))
    scale, first = FIRST_WEIGHT * abs(start.risk) / spare or scales.risk, goal.evaluate(farm, start.layout)[0]
    for _ in range(_PILOTS):
        layout = Descent(goal.with_risk_scale(scale), start.layout).solve(farm, None, 1e-3, _PILOT_BUDGET)
        lost = (first - goal.evaluate(farm, layout)[0]) / scales.value
        scale *= (factor := float(np.clip(math.sqrt(max(lost, 0.0) / spare), 0.2, 5)))  # lost ∝ weight²
        if 0.7 < factor < 1.4:
            break
    return scale


@lru_cache(maxsize=12)
def smoothed(farm: Farm, width: float = _NARROW, widen: float = 1.0) -> Farm:
    return farm.smoothed(width, widen)
