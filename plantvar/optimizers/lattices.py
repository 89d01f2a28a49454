"""Starts with the turbines in rows, with or without a ring of them along the site's edge.

Rows can be aimed between the directions that the wind comes from, for every turbine at once. Moving turbines
one at a time seldom finds such order in a large farm.
"""

import math

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.optimizers.goal import Goal

#: A lattice's genes, each in [0, 1].
_ANGLE, _ASPECT, _SKEW, _SHIFT_A, _SHIFT_B, _DENSITY, _RING, _PHASE = range(8)
_PARENTS = 12


def best_lattices(goal: Goal, like: Layout, rng: np.random.Generator, tries: int, keep: int) -> list[Layout]:
    """The lattices of highest value, each of another family. They may be slightly infeasible.

    Half of the tries are random, and the rest vary the best of those.
    """
    found = []
    for genes in rng.random((max(tries // 2, keep), 8)):
        found.append((_score(goal, like, genes), genes))
    found.sort(key=lambda entry: -entry[0])
    families = found[: max(keep, min(_PARENTS, tries // 60))]
    for turn in range(tries // 2):
        score, genes = families[turn % len(families)]
        varied = genes + rng.normal(size=8) * 10 ** rng.uniform(-2.5, -0.8, 8) * (rng.random(8) < 0.5)
        varied[_ASPECT:] = varied[_ASPECT:].clip(0, 1)
        if (new := _score(goal, like, varied)) > score:
            families[turn % len(families)] = new, varied
    families.sort(key=lambda entry: -entry[0])
    return [_layout(goal, like, genes) for score, genes in families[:keep] if score > -math.inf]


def _score(goal: Goal, like: Layout, genes: Floats) -> float:
    layout = _layout(goal, like, genes)
    if goal.space.violation(layout) > 0.2 * goal.space.gap(layout).max():
        return -math.inf
    return goal.evaluate(goal.farm, layout)[0]


def _layout(goal: Goal, like: Layout, genes: Floats) -> Layout:
    space, site = goal.space, goal.space.site
    count = int((~space.fixed).sum())
    # Spread evenly, a cell of the lattice is a square of this side, and those on the edge are half outside.
    half = site.perimeter / 2
    pitch = (half + math.sqrt(half**2 + 4 * len(like) * site.area)) / (2 * len(like))
    ring = 0
    if genes[_RING] > 0.4:
        ring = min(count, round(site.perimeter / pitch * (0.8 + 1.8 * (genes[_RING] - 0.4))))
    edge_x, edge_y = site.along_edge((np.arange(ring) + genes[_PHASE]) / max(ring, 1))

    pitch *= (0.85 + 0.4 * genes[_DENSITY]) * (1.1 if ring else 1.0)
    aspect = 2.0 ** (1.3 * genes[_ASPECT])
    a = pitch / aspect * np.exp(1j * np.pi * genes[_ANGLE])
    b = a * complex(genes[_SKEW] - 0.5, aspect**2)
    west, south, east, north = site.bounds
    radius = math.hypot(east - west, north - south) / 2 + pitch
    rows = np.arange(-math.ceil(radius / pitch / aspect) - 1, math.ceil(radius / pitch / aspect) + 1)
    columns = np.arange(
        -math.ceil(radius / abs(a)) - len(rows) // 4 - 1, math.ceil(radius / abs(a)) + len(rows) // 4 + 1
    )
    spots = np.add.outer((rows + genes[_SHIFT_B]) * b, (columns + genes[_SHIFT_A]) * a).ravel()
    spots += complex(west + east, south + north) / 2

    room = site.clearance(spots.real, spots.imag)[0]
    for x, y in space.fixed_xy:
        room[np.abs(spots - complex(x, y)) < max(pitch / 2, space.gap(like).max())] = -np.inf
    spots = np.resize(spots[np.argsort(-room, kind="stable")], count - ring)
    inner_x, inner_y = site.project(spots.real, spots.imag)
    x, y = like.x.copy(), like.y.copy()
    x[~space.fixed], y[~space.fixed] = np.append(edge_x, inner_x), np.append(edge_y, inner_y)
    return Layout(x, y, like.hub_height, like.diameter)
