"""What one search is after, and how any two layouts compare under it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from plantvar.case.space import Space
from plantvar.compiled.arrays import Floats
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.model.costs import Costs
from plantvar.model.farm import Farm

_HISTORY_LENGTH = 200


@dataclass(frozen=True, eq=False)
class Point:
    """A layout, as the exact model sees it."""

    layout: Layout
    mean: float
    variance: float
    value: float
    violation: float  #: in metres, or the like for a user's constraint

    @property
    def feasible(self) -> bool:
        return self.violation <= FEASIBLE_WITHIN


@dataclass
class Progress:
    """The work done, in evaluations of the whole farm, and the best design after each part of it."""

    evaluations: float = 0.0
    _notes: list[tuple[float, float, float]] = field(default_factory=list)

    def spend(self, evaluations: float) -> None:
        self.evaluations += evaluations

    def note(self, mean: float, variance: float) -> None:
        self._notes.append((self.evaluations, mean, variance))

    @property
    def history(self) -> tuple[tuple[float, float, float], ...]:
        """Thinned evenly, with both ends kept."""
        kept = np.linspace(0, len(self._notes) - 1, min(len(self._notes), _HISTORY_LENGTH)).round()
        return tuple(self._notes[int(index)] for index in kept)


@dataclass(frozen=True, eq=False)
class Goal:
    """With no `floor`, the highest value. With one, the least variance at that value or more."""

    farm: Farm
    space: Space
    floor: float | None = None
    #: The value is this measure of `costs`, signed so that more is better. Without costs it is the mean.
    measure: str = "mean"
    costs: Costs | None = None
    #: The worst breach of the constraints that a run script has added.
    custom: Callable[[Layout], float] | None = None
    progress: Progress = field(default_factory=Progress)

    def value(self, mean: float, hub_height: Floats, diameter: Floats) -> float:
        return mean if self.costs is None else self.slopes(mean, hub_height, diameter)[0]

    def slopes(
        self, mean: float, hub_height: Floats, diameter: Floats
    ) -> tuple[float, float, Floats | float]:
        """The value, its slope in the mean, and its slopes (2, turbine) in the sizes at a fixed mean."""
        if self.costs is None:
            return mean, 1.0, 0.0
        sign = -1.0 if self.measure == "lcoe" else 1.0
        value, by_mean, *by_size = self.costs.value(self.measure, mean, hub_height, diameter, self.farm.fleet)
        return sign * value, sign * by_mean, sign * np.array(by_size)

    def assess(self, layout: Layout) -> Point:
        self.progress.spend(1)
        fleet, (mean, variance) = self.farm.fleet.at(layout), self.farm.moments(layout)
        violation = max(self.space.violation(layout), self.custom(layout) if self.custom else 0.0)
        return Point(layout, mean, variance, self.value(mean, fleet.hub_height, fleet.diameter), violation)

    def rank(self, point: Point) -> tuple[float, float, float]:
        """Lower is better: feasibility comes first, then the floor, then the objective."""
        breach = 0.0 if point.feasible else point.violation
        if not math.isfinite(point.value + point.variance + breach):
            return math.inf, math.inf, math.inf
        if self.floor is None:
            return breach, 0.0, -point.value
        return breach, max(self.floor - point.value, 0.0), point.variance

    def better(self, one: Point, other: Point) -> bool:
        return self.rank(one) < self.rank(other)

    @cached_property
    def scales(self) -> tuple[float, float, float]:
        """Changes in the mean, the value and the variance that are about what one turbine's place decides.

        They come from the farm without wakes and from a fixed random layout, so they depend on no start.
        """
        layout = self.space.random(np.random.default_rng(0))
        fleet, count = self.farm.fleet.at(layout), len(layout)
        free, free_variance, _ = self.farm.conditions.moments(self.farm.free_power(layout))
        mean, variance = self.farm.moments(layout)
        share = max(1 - mean / free, 1e-3) / count if free > 0 else 1.0
        step = share * (free or 1.0)
        by_mean = self.slopes(mean or 1.0, fleet.hub_height, fleet.diameter)[1]
        # Where the free power never varies, all of the variance comes from wakes.
        spread = max(10 * share * free_variance, 10 * variance * share, variance / count, 1e-12)
        return step, by_mean * step, spread
