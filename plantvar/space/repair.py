"""Layouts that keep every constraint: drawn at random, or near a layout that does not."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.geometry.grid import Grid
from plantvar.model.stage import DIAMETER
from plantvar.space import lattices
from plantvar.space.lbfgs import Lbfgs
from plantvar.space.penalty import Penalty, Variables
from plantvar.space.space import Space

#: A breach that is left alone: rounding, for a turbine right on a constraint.
_ROUNDING = 1e-8
#: A breach that ends the search, on a site with no room to spare.
_GOOD_ENOUGH = FEASIBLE_WITHIN / 10
#: Repair aims this far past each constraint, in metres, so that it arrives in a finite time.
_INSIDE = 5e-6
#: A layout is jammed when its strain falls by less than this share in this many iterations.
_PROGRESS, _ITERATIONS = 0.05, 12
#: Changes in a row that may fail before repair gives up, and the spots that a turbine is offered.
_PATIENCE, _SPOTS = 40, 24
#: How many lattices are drawn for a site that is full, and in search of a grid that fits.
_LATTICES, _GRIDS = 300, 1500
#: Repair has less patience with constraints that take longer than this, in microseconds.
_QUICK = 200


class _Trial(NamedTuple):
    strain: float  #: the penalty, or 0 if the breaches are too small to matter
    table: Floats


def random_layout(space: Space, rng: np.random.Generator) -> Layout:
    """Turbines land anywhere that is still free. The rest is left to `repair`."""
    table = space.scattered(rng)
    if space.grid:
        return space.layout(_any_grid(space, table, rng))
    land(space, table, space.free.tolist(), rng)
    return repair(space, space.layout(table), rng)


def land(space: Space, table: Floats, which: list[int], rng: np.random.Generator) -> None:
    """Move each of these turbines in turn to a random spot that keeps the spacing, if one is found."""
    placed = np.setdiff1d(np.arange(table.shape[1]), which).tolist()
    spots = np.reshape(space.site.sample(rng, _SPOTS * len(which)), (2, len(which), _SPOTS))
    for i, offered in zip(which, spots.transpose(1, 0, 2), strict=True):
        room = space.spacing.room(table, np.array(placed, np.int64), table[DIAMETER, i], offered)
        table[:2, i] = offered[:, np.minimum(room, 0.0).argmax()]
        placed.append(i)


def settled(space: Space, layout: Layout) -> Layout:
    """The nearest layout that keeps the constraints, or as near to that as pushing the turbines gets."""
    return space.layout(_settle(space, space.table(layout)).table)


def repair(space: Space, layout: Layout, rng: np.random.Generator) -> Layout:
    """A feasible layout near the given one or, if none is found, the least strained layout that was seen.

    Turbines are first pushed. If they jam, the most strained ones move to the emptiest spots, which may lie
    in other parcels. The last resort, for sites near the densest packing, is to start from lattices.
    """
    table = space.table(layout)
    if (lost := ~np.isfinite(table[:2].sum(axis=0))).any():
        table[:2, lost] = space.site.sample(rng, int(lost.sum()))
    best = _settle(space, table)
    if space.grid:
        fits = space.violation(found := space.layout(best.table)) <= FEASIBLE_WITHIN
        return found if fits else space.layout(_any_grid(space, best.table, rng))
    if (best := _unjam(space, best, rng)).strain and _patience(space) == _PATIENCE:
        rows = [lattices.laid(space, best.table, lattices.drawn(space, table, rng)) for _ in range(_LATTICES)]
        penalty = Penalty(space.constraints)
        for table in sorted(rows, key=lambda table: penalty(table)[0])[:3]:
            best = min(best, _unjam(space, _settle(space, table), rng), key=_strain)
            if not best.strain:
                break
    return space.layout(best.table)


def _patience(space: Space) -> int:
    return min(_PATIENCE, round(_PATIENCE * _QUICK / sum((one.cost for one in space.further), 1.0)))


def _strain(trial: _Trial) -> float:
    return trial.strain


def _projected(space: Space, table: Floats) -> Floats:
    table = table.copy()
    for one in [space.sizes] if space.grid else space.constraints:
        if one:
            one.project(table)
    return table


def _settle(space: Space, table: Floats) -> _Trial:
    """The local solve of a search, with no objective."""
    if space.grid:
        return _settle_grid(space, _projected(space, table))
    if space.worst_breach(table) <= _ROUNDING:
        return _Trial(0.0, table)
    variables, penalty = Variables(space, _projected(space, table)), Penalty(space.constraints, _INSIDE)
    lbfgs, z, weight = Lbfgs(variables.size), np.zeros(variables.size), 0.5 / space.unit[0] ** 2

    def objective(z: Floats) -> tuple[float, Callable[[], Floats]]:
        value, gradient = penalty(variables.table(z))
        return weight * value, lambda: weight * variables.gradient(gradient)

    strain = math.inf
    while True:
        worst = space.worst_breach(table := _projected(space, variables.table(z)))
        before, strain = strain, penalty(variables.table(z))[0]
        if worst <= _ROUNDING or not strain < (1 - _PROGRESS) * before:
            return _Trial(0.0 if worst <= _GOOD_ENOUGH else max(strain, _INSIDE**2), table)
        z = lbfgs.minimise(objective, z, _ITERATIONS, 0.0)[0]


def _settle_grid(space: Space, table: Floats) -> _Trial:
    if space.violation(space.layout(table)) > FEASIBLE_WITHIN / 100:
        grid = Grid.through(points := [1, 1j] @ table[:2, space.free])
        on_nodes = grid.at(grid.nodes(points).round())
        if np.abs(on_nodes - points).max() < 0.1 * abs(grid.row):
            table = lattices.eased(space, table, grid, on_nodes)
    return _Trial(0.0, table)


def _any_grid(space: Space, like: Floats, rng: np.random.Generator) -> Floats:
    least, best = math.inf, like
    for _ in range(_GRIDS):
        table = lattices.laid(space, like, lattices.drawn(space, like, rng))
        if space.worst_breach(table) < least and (worst := space.violation(space.layout(table))) < least:
            least, best = worst, table
        if least <= _GOOD_ENOUGH:
            break
    return best


def _unjam(space: Space, best: _Trial, rng: np.random.Generator) -> _Trial:
    """Basin hopping on the strain: by turns, shake the strained turbines and move one to an empty spot."""
    failures, free = 0, space.free
    for attempt in range(10 * (_PATIENCE + len(free))):
        if not best.strain or failures >= _patience(space) or not len(free):
            break
        table = best.table.copy()
        strain = np.sum([one.strain(table) for one in space.constraints], axis=0)[free]
        if attempt % 3 == 0:
            size = np.maximum(space.spacing.gaps(table)[free], space.unit[0]) * rng.uniform(0.1, 0.5)
            size = np.minimum(size, math.sqrt(strain.max())) if attempt == 0 else size
            table[:2, free] += (strain > 0) * size * rng.normal(size=(2, len(free)))
        else:
            _move_to_room(space, table, free[np.argmax((strain + 1e-12) * rng.random(len(free)))], rng)
        trial = _settle(space, table)
        failures = 0 if trial.strain < 0.99 * best.strain else failures + 1
        best = min(best, trial, key=_strain)
    return best


def _move_to_room(space: Space, table: Floats, i: int, rng: np.random.Generator) -> None:
    """To the best of some random spots. Edges count, for parcels with next to no area."""
    count = min(2 * table.shape[1] + 20, 400)
    spots = np.hstack([space.site.sample(rng, count), space.site.along_edge(rng.random(count))])
    room = space.spacing.room(table, np.arange(table.shape[1]), table[DIAMETER, i], spots)
    if not space.further:
        table[:2, i] = spots[:, room.argmax()]
        return
    penalty = Penalty(space.constraints)

    def strain_at(spot: Floats) -> float:
        table[:2, i] = spot
        return penalty(table)[0]

    roomy = np.lexsort([rng.random(len(room)), -np.minimum(room, 0.0)])[:_SPOTS]
    table[:2, i] = min(spots.T[roomy], key=strain_at)
