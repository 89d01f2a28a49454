"""The search among regular grids: many at random, then ever fewer families of them, each bred for longer.

A change of grid may change which nodes have a turbine, which no gradient sees.
"""

import math
from typing import NamedTuple

import numpy as np

from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.geometry.grid import Grid
from plantvar.model.surrogate import evaluation_cost
from plantvar.optimizers.abreast import side_by_side
from plantvar.optimizers.goal import Goal, Point

#: Laying a grid takes about this long, in microseconds.
_LAYING = 900
_RANDOM_SHARE = 0.3
#: How many families go on, stage after stage, where the work allows.
_FAMILIES = (32, 16, 8, 4)
#: Missing the floor by this much for each turbine, in the goal's scale, is as bad as all the start's risk.
_SLACK = 0.01


class _Family(NamedTuple):
    layout: Layout
    value: float  #: on the quick model
    risk: float
    bias: float = 0.0  #: how much higher the value was on the exact model, when last checked


def tries_of(quick: Goal, work: float) -> int:
    return math.ceil(work / (0.6 * evaluation_cost(quick.farm) + _LAYING))


def best_grids(goal: Goal, quick: Goal, start: Point, rng: np.random.Generator, tries: int) -> list[Layout]:
    """A few feasible grids, best first. They are bred on `quick`, and checked on the goal's own model."""
    space, free, threads = goal.space, ~goal.space.fixed, 1 if goal.through_problem else goal.farm.threads
    alone, unit = quick.on_threads(1), goal.scales.value * _SLACK * free.sum()

    def tried(layout: Layout, bias: float = 0.0) -> _Family | None:
        if space.violation(layout, on_grid=True) > FEASIBLE_WITHIN:
            goal.progress.spend(1)
            return None
        return _Family(layout, *alone.evaluate(alone.farm, layout)[:2], bias)

    def merit(family: _Family) -> float:
        if goal.floor is None:
            return family.value + family.bias
        short = max(goal.floor - family.value - family.bias, 0.0) / unit
        return -short - family.risk / (abs(start.risk) or 1.0)

    def drawn(count: int, rng: np.random.Generator) -> list[_Family]:
        return [one for _ in range(count) if (one := tried(space.lay_random_grid(start.layout, rng)))]

    def bred(family: _Family, rng: np.random.Generator) -> _Family:
        points = (family.layout.x + 1j * family.layout.y)[free]
        grid = Grid.through(points)
        for _ in range(turns):
            heart = points.mean() + grid.row * complex(*rng.normal(size=2))
            child = tried(space.lay_grid(family.layout, _varied(grid, points, rng), heart), family.bias)
            if child and merit(child) > merit(family):
                family, points = child, (child.layout.x + 1j * child.layout.y)[free]
                grid = Grid.through(points)
        return family

    def checked(family: _Family) -> _Family:
        return (
            family if quick is goal else family._replace(bias=goal.assess(family.layout).value - family.value)
        )

    lots = side_by_side(threads, drawn, [math.ceil(_RANDOM_SHARE * tries / 8)] * 8, rng)
    families = sorted((one for lot in lots for one in lot), key=merit, reverse=True)
    families[:0] = filter(None, [tried(start.layout)] if start.feasible else [])
    for most in _FAMILIES:
        families = families[: max(2, min(most, most * tries // 3000))]
        turns = math.ceil((1 - _RANDOM_SHARE) * tries / len(_FAMILIES) / max(len(families), 1))
        families = sorted(map(checked, side_by_side(threads, bred, families, rng)), key=merit, reverse=True)
    return [family.layout for family in families]


def _varied(grid: Grid, points: np.ndarray, rng: np.random.Generator) -> Grid:
    """Shifted, turned and strained about its middle, so that the outer nodes move by up to about a pitch."""
    pitch, middle = math.sqrt(grid.area), points.mean()
    size = 10 ** rng.uniform(-1.6, -0.1) * pitch
    shift, turn, shear = size * (rng.normal(size=(3, 2)) * (rng.random((3, 2)) < 0.6)) @ [1, 1j]
    radius = max(np.abs(points - middle).max(), pitch)
    # It is drawn a little too large, so that easing it back presses it against the site's edge.
    turn, shear = 1 + (turn + size * rng.random()) / radius, shear / radius / 2
    steps = np.array([grid.origin - middle, grid.row, grid.column])
    origin, row, column = turn * steps + shear * steps.conj() if abs(shear) < 0.7 * abs(turn) else steps
    return Grid(middle + shift + origin, row, column).reduced()
