"""A layout that changes one turbine at a time, stays feasible, and remembers its best."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.model.costs import sense
from plantvar.model.mover import mover_for
from plantvar.model.stage import DIAMETER, HUB_HEIGHT, X, Y
from plantvar.model.turbine_means import turbine_means
from plantvar.optimizers.direct.legal import legal_spot
from plantvar.optimizers.goal import Goal
from plantvar.optimizers.merit import Merit, score

#: A smaller gain in merit is rounding.
_NOISE = 1e-9
#: A turbine that would move less than this, in metres, is against a wall.
_STILL = 1e-7
#: Step 2 sets out where a 1 % cut in the risk is worth this many % of the mean.
_FIRST_WEIGHT = 0.1
#: The merit's width, as a share of the mean; and the surplus that is aimed for, as a share of that width.
_WIDTH, _AIM = 0.01, 0.02
#: Above the floor by this share of the mean, a move's figures still meet it in a full evaluation.
_ROUNDING = 1e-10


class Walk:
    """`move`, `lift` and `widen` each try one change, and say whether it was kept.

    A change is kept if it gains merit, or loses less than `allowance`, and keeps the space's further
    constraints. While one of those is broken, any change that mends it a little is kept. Merit is counted in
    one turbine's mean output.
    """

    # The figures of the layout as it stands.
    mean: float
    risk: float
    value: float
    _breach: float

    def __init__(self, goal: Goal, start: Layout, rng: np.random.Generator) -> None:
        self.goal, self.rng, self.site, self._sizing = goal, rng, goal.space.site, goal.space.sizing
        self.free = np.flatnonzero(~goal.space.fixed)
        #: The bounds of each size, if it may change.
        self.heights = self._sizing.hub_height if self._sizing else None
        self.diameters = self._sizing.diameter if self._sizing else None
        self._start = start
        fixed_size = replace(goal.farm, sized=False)
        self._follows_mean = (
            goal.floor is None
            and not goal.through_problem
            and fixed_size.follows_mean(goal.value.name)
            and goal.value.sign == sense(goal.value.name)
        )
        self._stand(start)
        #: The length that default steps are multiples of: the diameter of the turbines' types, on average.
        self.scale = float(np.mean([goal.farm.fleet.types[kind].diameter for kind in goal.farm.fleet.kind]))
        whole, count = goal.scales.value / goal.scales.mean * (self.mean or 1.0), len(start)
        self._unit, self._risk_unit = whole / count, (abs(self.risk) or 1.0) / count
        self._least = (goal.floor or 0.0) + _ROUNDING * whole
        self.merit: Merit = goal.merit(_FIRST_WEIGHT, _WIDTH * count)
        self.rescore()
        # The start may lie exactly on the floor, without the margin that later layouts need.
        on_floor = goal.floor is not None and self.value >= goal.floor
        self._best = self.turbines.copy()
        self._best_rank = -self._breach, self._rank(math.inf if on_floor else self.value, self.risk)

    @property
    def layout(self) -> Layout:
        return self._as_layout(self.turbines.copy())

    @property
    def best(self) -> Layout:
        """The best layout so far among those that meet the floor."""
        return self._as_layout(self._best)

    def go_to(self, layout: Layout) -> None:
        self._stand(layout)
        self.rescore()

    def rescore(self) -> None:
        self.score = self._score(self.value, self.risk)

    def steer(self) -> None:
        """Between sweeps, bring the risk's weight nearer to the one that holds the value at its floor."""
        if self.goal.trades:
            self.merit = self.merit.steered((self.value - self._least) / self._unit - _AIM * self.merit.width)
        self.rescore()

    def spots(self, count: int) -> list[tuple[float, float]]:
        """Random points of the site."""
        x, y = self.site.sample(self.rng, count)
        return list(zip(x.tolist(), y.tolist(), strict=True))

    def weakest(self, count: int) -> list[int]:
        """The free turbines that make the least power for their swept area."""
        farm, layout = self.goal.farm, self.layout
        fleet = farm.fleet.at(layout)
        density = turbine_means(farm, layout).net / fleet.diameter**2
        return [int(i) for i in self.free[np.argsort(density[self.free], kind="stable")[:count]]]

    def step(self, i: int, east: float, north: float, allowance: float = 0.0) -> bool:
        x, y, _, _ = self._rows[i]
        return self.move(i, x + east, y + north, allowance)

    def move(self, i: int, x: float, y: float, allowance: float = 0.0) -> bool:
        """To (x, y), or the nearest spot that is allowed."""
        _, _, height, diameter = self._rows[i]
        x, y = legal_spot(i, x, y, diameter, *self._ground)
        return self._try(i, x, y, height, diameter, allowance)

    def lift(self, i: int, change: float, allowance: float = 0.0) -> bool:
        """Raise the hub, or lower it as far as the rotor allows."""
        assert self._sizing and self.heights
        x, y, height, diameter = self._rows[i]
        height = min(
            max(height + change, self.heights[0], self._sizing.lowest_hub(diameter)), self.heights[1]
        )
        return self._try(i, x, y, height, diameter, allowance)

    def widen(self, i: int, change: float, allowance: float = 0.0) -> bool:
        """Change the rotor's diameter. A hub that the ground holds up rises and falls with the rotor."""
        sizing = self._sizing
        assert sizing and self.diameters
        x, y, height, before = self._rows[i]
        lowest, highest = self.heights or (height, height)
        fits = (highest - sizing.ground_clearance) / sizing.hub_ratio
        diameter = max(min(before + change, self.diameters[1], fits), self.diameters[0])
        if height <= max(sizing.lowest_hub(before) + _STILL, sizing.lowest_hub(diameter)):
            height = min(max(sizing.lowest_hub(diameter), lowest), highest)
        if diameter > before:
            x, y = legal_spot(i, x, y, diameter, *self._ground)
        return self._try(i, x, y, height, diameter, allowance)

    def _try(self, i: int, x: float, y: float, height: float, diameter: float, allowance: float) -> bool:
        old = self._rows[i]
        resized = abs(height - old[HUB_HEIGHT]) + abs(diameter - old[DIAMETER]) > _STILL
        if math.isnan(x) or (not resized and abs(x - old[X]) + abs(y - old[Y]) <= _STILL):
            return False
        mean, variance = self._mover.trial(i, x, y, height, diameter)
        self.goal.progress.spend(1)
        if mean <= self.mean and self._follows_mean and not (resized or allowance or self._breach):
            return False  # money costs more to work out than the move
        trial = [x, y, height, diameter]
        value, risk = self._outputs(mean, variance, i, trial)
        found = self._score(value, risk)
        keep, breach = found > self.score + _NOISE - allowance, 0.0
        if self.goal.space.further and (keep or self._breach):
            breach = self._breach_of(self._with(i, trial))
            keep = breach < self._breach or (keep and breach == self._breach)
        if not keep:
            return False
        self._mover.accept()
        self.turbines[:, i] = self._rows[i] = trial
        self.mean, self.risk, self.value, self.score, self._breach = mean, risk, value, found, breach
        if (rank := (-breach, self._rank(value, risk))) > self._best_rank:
            self._best, self._best_rank = self.turbines.copy(), rank
            self.goal.progress.note(mean, risk)
        return True

    def _score(self, value: float, risk: float) -> float:
        return score(self.merit, (value - self._least) / self._unit, risk / self._risk_unit)

    def _rank(self, value: float, risk: float) -> float:
        """What the best layout is chosen by."""
        return value if self.goal.floor is None else -risk if value >= self._least else -math.inf

    def _stand(self, layout: Layout) -> None:
        self.turbines = self.goal.space.table(layout)
        # Python's own floats, and views taken once: NumPy's indexing would take as long as a move.
        self._rows: list[list[float]] = self.turbines.T.tolist()
        self._ground: tuple[Any, ...] = (self.turbines, *map(float, self.goal.space.metric), *self.site.shape)
        self._mover = mover_for(self.goal.farm, layout)
        self.goal.progress.spend(1)
        self.mean, self._breach = self._mover.mean, self._breach_of(self.turbines)
        self.value, self.risk = self._outputs(self.mean, self._mover.variance, 0, self._rows[0])

    def _outputs(self, mean: float, variance: float, i: int, turbine: list[float]) -> tuple[float, float]:
        """The goal's value and risk after the mover's last trial. The stages give what the mover does not."""
        goal, found = self.goal, {"mean": mean, "variance": variance}
        (value, sign), (risk, risk_sign) = goal.value, goal.risk
        if goal.through_problem:
            found = goal.through_problem(
                goal.farm, self._as_layout(self._with(i, turbine)), (value, risk)
            ).values
        elif value not in found or risk not in found:
            layout = Layout(*self._with(i, turbine))
            found = goal.farm.evaluate(layout, (value, risk), power=self._mover.power, **found).values
        return sign * found[value], risk_sign * found[risk]

    def _with(self, i: int, turbine: list[float]) -> Floats:
        turbines = self.turbines.copy()
        turbines[:, i] = turbine
        return turbines

    def _breach_of(self, turbines: Floats) -> float:
        """Of the further constraints, beyond a tenth of what counts as feasible."""
        breach = max((one.violation(turbines) for one in self.goal.space.further), default=0.0)
        return 0.0 if breach <= FEASIBLE_WITHIN / 10 else breach

    def _as_layout(self, turbines: Floats) -> Layout:
        sized = self._sizing or self._start.hub_height is not None or self._start.diameter is not None
        return Layout(*turbines[: 4 if sized else 2])
