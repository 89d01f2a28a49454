"""What one search is after, and how any two layouts compare under it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from plantvar.case.space import Space
from plantvar.compiled.arrays import Floats
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.model.farm import Farm
from plantvar.model.stage import Values
from plantvar.optimizers.progress import Progress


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
    violation: float  #: in metres, or the like for a user's constraint

    @property
    def feasible(self) -> bool:
        return self.violation <= FEASIBLE_WITHIN


@dataclass(frozen=True, eq=False)
class Goal:
    """With no `floor`, the highest `value`. With one, the least `risk` at that value or more."""

    farm: Farm
    space: Space
    floor: float | None = None
    value: Output = field(default=Output("mean"))
    risk: Output = field(default=Output("risk"))
    #: The worst breach of the constraints that a run script has added.
    custom: Callable[[Layout], float] | None = None
    #: Takes the place of `Farm.evaluate`, where the outputs come from components that the farm knows nothing
    #: of.
    through_problem: Callable[[Farm, Layout, tuple[str, ...]], Evaluated] | None = None
    progress: Progress = field(default_factory=Progress)

    @property
    def trades(self) -> bool:
        """Whether both the value and the risk count."""
        return self.floor is not None and math.isfinite(self.floor)

    def on(self, farm: Farm, floor: float | None) -> "Goal":
        """The same goal on a stand-in for its farm, which a run script's constraints do not bind."""
        return self._with(self.scales, farm=farm, floor=floor, custom=None)

    def on_threads(self, threads: int) -> "Goal":
        return (
            self
            if threads == self.farm.threads
            else self._with(self.scales, farm=replace(self.farm, threads=threads))
        )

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

    def assess(self, layout: Layout, farm: Farm | None = None) -> Point:
        """On the goal's own farm, unless another is given."""
        self.progress.spend(1)
        farm, wanted = farm or self.farm, ("mean", self.value.name, self.risk.name)
        if self.through_problem:
            found = self.through_problem(farm, layout, wanted).values
        else:
            found = farm.evaluate(layout, wanted, power=farm.power(layout)).values
        violation = max(self.space.violation(layout), self.custom(layout) if self.custom else 0.0)
        risk, value = (sign * found[name] for name, sign in (self.risk, self.value))
        return Point(layout, found["mean"], risk, value, violation)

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
        layout, names = self.space.random(np.random.default_rng(0)), (self.value.name, self.risk.name)
        known = [name for name in names if name in self.farm.chain.outputs]
        scales = self.farm.scales(layout, ("mean", *known))
        if self.through_problem and len(known) < len(names):
            # A user's output is set against the mean by how both vary, since it may have no gradient.
            rng, pair = np.random.default_rng(0), ("mean", self.value.name)
            found = [self.through_problem(self.farm, self.space.random(rng), pair).values for _ in range(8)]
            of_mean, of_own = (float(np.std([one[name] for one in found])) for name in pair)
            scales[self.value.name] = (scales["mean"] * of_own / of_mean if of_mean else of_own) or 1.0
        return Scales(scales["mean"], *(scales[name] for name in names))
