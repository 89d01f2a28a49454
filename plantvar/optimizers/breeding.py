"""The search among lattices: many at random, then ever fewer families of them, each bred for longer.

Rows can be aimed between the directions that the wind comes from, for every turbine at once. Moving turbines
one at a time seldom finds such order, and no gradient sees a change in which nodes have a turbine.
"""

import math
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.geometry.grid import Grid
from plantvar.model.farm import Farm
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.merit import FIRST_WEIGHT
from plantvar.optimizers.parallel import side_by_side
from plantvar.optimizers.work import evaluation_cost
from plantvar.space import lattices
from plantvar.space.penalty import Penalty

#: Laying a lattice takes about this long, in microseconds: as a start, and as a case's grid.
_LAYING = (250, 900)
_RANDOM_SHARE = 0.5
#: How many families go on, stage after stage, where the work allows.
_FAMILIES = (32, 16, 8, 4)
#: The merit's width, for each turbine.
_WIDTH = 0.003
#: A start may breach the constraints by this share of the spacing, which its local solve mends.
_LOOSE = 0.5


class _Family(NamedTuple):
    lattice: lattices.Lattice
    table: Floats
    value: float  #: on the coarse model
    risk: float
    bias: float = 0.0  #: how much higher the value was on the exact model, when last checked


def best_lattices(
    goal: Goal, coarse: Farm, start: Point, work: float, rng: np.random.Generator
) -> list[Layout]:
    """A few of different families, best first. They are feasible if the case asks for a grid."""
    space, like, threads = goal.space, goal.space.table(start.layout), goal.threads
    tries = math.ceil(work / (0.6 * evaluation_cost(coarse, space.further) + _LAYING[space.grid]))
    merit = goal.merit(FIRST_WEIGHT, _WIDTH * len(space.free))
    looseness = _LOOSE * max(space.spacing.gaps(like).max(), space.unit[0])

    def tried(lattice: lattices.Lattice, bias: float = 0.0, table: Floats | None = None) -> _Family | None:
        table = lattices.laid(space, like, lattice) if table is None else table
        if space.grid:
            fits = space.worst_breach(table) <= FEASIBLE_WITHIN
        else:
            fits = Penalty(space.constraints)(table)[0] < looseness**2 / 2
        if not fits:
            goal.progress.spend(1)
            return None
        return _Family(lattice, table, *goal.evaluate(coarse, space.layout(table))[:2], bias)

    def worth(family: _Family) -> float:
        return goal.score(merit, family.value + family.bias, family.risk)

    def drawn(count: int, rng: np.random.Generator) -> list[_Family]:
        return [one for _ in range(count) if (one := tried(lattices.drawn(space, like, rng, not space.grid)))]

    def bred(family: _Family, rng: np.random.Generator) -> _Family:
        for _ in range(turns):
            child = tried(lattices.varied(space, family.lattice, family.table, rng), family.bias)
            family = child if child and worth(child) > worth(family) else family
        if space.grid and coarse is not goal.farm:
            return family._replace(bias=goal.assess(space.layout(family.table)).value - family.value)
        return family

    lots = side_by_side(threads, drawn, [math.ceil(_RANDOM_SHARE * tries / 8)] * 8, rng)
    families = sorted((one for lot in lots for one in lot), key=worth, reverse=True)
    if space.grid and start.feasible:
        points = [1, 1j] @ like[:2, space.free]
        families[:0] = filter(None, [tried(lattices.Lattice(Grid.through(points), points.mean()), 0.0, like)])
    for most in _FAMILIES:
        families = families[: max(2, min(most, most * tries // 3000))]
        turns = math.ceil((1 - _RANDOM_SHARE) * tries / len(_FAMILIES) / max(len(families), 1))
        families = sorted(side_by_side(threads, bred, families, rng), key=worth, reverse=True)
    return [space.layout(family.table) for family in families]
