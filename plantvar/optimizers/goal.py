"""What one search is after, and how any two layouts compare under it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.model.farm import Farm
from plantvar.model.scales import output_scales
from plantvar.model.stage import Values
from plantvar.optimizers.merit import Merit, score
from plantvar.optimizers.progress import Progress
from plantvar.space import Space, random_layout


class Output(NamedTuple):
    """One of the model's outputs, times a sign."""

    name: str
    sign: float = 1.0


class Scales(NamedTuple):
    """About how much one turbine's place changes the mean, the value and the risk."""

    mean: float
    value: float
    risk: float


class Evaluated(Protocol):
    values: Values

    def gradient(self, weights: Values) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Point:
    """A layout, as a goal's model sees it."""

    layout: Layout
    mean: float
    risk: float
    value: float
    violation: float  #: as `Space.violation` counts it

    @property
    def feasible(self) -> bool:
        return self.violation <= FEASIBLE_WITHIN


OnPoint = Callable[[Point], object]


@dataclass(frozen=True, eq=False)
class Goal:
    """With no `floor`, the highest `value`. With one, the least `risk` at that value or more."""

    farm: Farm
    space: Space
    floor: float | None = None
    value: Output = field(default=Output("mean"))
    risk: Output = field(default=Output("risk"))
    #: Takes the place of `Farm.evaluate`, where the outputs come from a user's own components.
    through_problem: Callable[[Farm, Layout, tuple[str, ...]], Evaluated] | None = None
    progress: Progress = field(default_factory=Progress)

    @property
    def trades(self) -> bool:
        """Whether both the value and the risk count."""
        return self.floor is not None and math.isfinite(self.floor)

    @property
    def threads(self) -> int:
        """How many parts of a search may run at once. A run script's code is called from one thread only."""
        alone = self.through_problem or any(one.foreign for one in self.space.further)
        return 1 if alone else self.farm.threads

    def excess(self, value: float) -> float:
        """Over the floor, or over zero if there is none, in the value's scale."""
        return (value - (self.floor or 0.0)) / self.scales.value

    def merit(self, risk_weight: float, width: float = math.inf) -> Merit:
        """The value alone if there is no floor, and the risk alone if any value will do."""
        if self.trades:
            return Merit(risk_weight, width)
        return Merit() if self.floor is None else Merit(1.0, 1.0)

    def score(self, merit: Merit, value: float, risk: float) -> float:
        return score(merit, self.excess(value), risk / self.scales.risk)

    def on_threads(self, threads: int) -> "Goal":
        farm = self.farm
        return (
            self if threads == farm.threads else self._with(self.scales, farm=replace(farm, threads=threads))
        )

    def raised(self, excess: float) -> "Goal":
        """With its floor higher by this much of the value's scale."""
        return self._with(self.scales, floor=self.floor and self.floor + excess * self.scales.value)

    def with_risk_scale(self, scale: float) -> "Goal":
        return self._with(self.scales._replace(risk=scale))

    def _with(self, scales: Scales, **changes: Any) -> "Goal":
        vars(goal := replace(self, **changes))["scales"] = scales
        return goal

    def evaluate(self, farm: Farm, layout: Layout) -> tuple[float, float, Callable[[float, float], Floats]]:
        """The value; the risk, if there is a floor; and (a, b) -> the gradient of a × value + b × risk."""
        self.progress.spend(1)
        (value, sign), (risk, risk_sign), trades = self.value, self.risk, self.floor is not None
        found = (self.through_problem or Farm.evaluate)(farm, layout, (value, risk) if trades else (value,))

        def gradient(of_value: float, of_risk: float) -> Floats:
            return found.gradient({value: sign * of_value} | ({risk: risk_sign * of_risk} if trades else {}))

        return sign * found.values[value], risk_sign * found.values[risk] if trades else 0.0, gradient

    def assess(self, layout: Layout) -> Point:
        """On the exact model."""
        self.progress.spend(1)
        farm, wanted = self.farm, ("mean", self.value.name, self.risk.name)
        if self.through_problem:
            found = self.through_problem(farm, layout, wanted).values
        else:
            found = farm.evaluate(layout, wanted, power=farm.power(layout)).values
        risk, value = (sign * found[name] for name, sign in (self.risk, self.value))
        return Point(layout, found["mean"], risk, value, self.space.violation(layout))

    def rank(self, point: Point) -> tuple[float, float, float]:
        """Lower is better: feasibility comes first, then the floor, then the objective."""
        breach = 0.0 if point.feasible else point.violation
        if not math.isfinite(point.value + point.risk + breach):
            return math.inf, math.inf, math.inf
        if self.floor is None:
            return breach, 0.0, -point.value
        return breach, max(self.floor - point.value, 0.0), point.risk

    def better(self, one: Point, other: Point) -> bool:
        return self.rank(one) < self.rank(other)

    @cached_property
    def scales(self) -> Scales:
        """From the farm without wakes and from a fixed random layout, so they depend on no start."""
        rng, names = np.random.default_rng(0), (self.value.name, self.risk.name)
        space = replace(self.space, further=())
        known = [name for name in names if name in self.farm.chain.outputs]
        scales = output_scales(self.farm, random_layout(space, rng), ("mean", *known))
        if self.through_problem and len(known) < len(names):
            # A user's output is set against the mean by how both vary, since it may have no gradient.
            pair, layouts = ("mean", self.value.name), [random_layout(space, rng) for _ in range(8)]
            found = [self.through_problem(self.farm, layout, pair).values for layout in layouts]
            of_mean, of_own = (float(np.std([one[name] for one in found])) for name in pair)
            scales[self.value.name] = (scales["mean"] * of_own / of_mean if of_mean else of_own) or 1.0
        return Scales(scales["mean"], *(scales[name] for name in names))
