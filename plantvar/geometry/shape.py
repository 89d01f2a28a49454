"""A site as compiled code sees it: a circle, or edges in a search tree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats

# Columns of an edge: its ends, 1 / length², its inward normal, and its number in ring order.
AX, AY, BX, BY, INVERSE, NX, NY, NUMBER = range(8)
# A node starts like an edge. Everything under it lies within RADIUS of that segment, and inside a box.
RADIUS, SOUTH, NORTH, EAST = range(5, 9)

_LEAF_EDGES = 8


class Shape(NamedTuple):
    """A circle of `radius` about (x, y) or, where the radius is 0, `edges` measured from (x, y).

    `nodes` is a complete binary tree with its root at 1, whose leaves share the edges equally, in order.
    """

    x: float
    y: float
    radius: float
    edges: Floats
    nodes: Floats


def circle_shape(x: float, y: float, radius: float) -> Shape:
    return Shape(float(x), float(y), float(radius), np.empty((0, 8)), np.empty((0, 9)))


def polygon_shape(x: float, y: float, rings: Sequence[Floats]) -> Shape:
    """Index closed rings, measured from (x, y), that have the site on their left."""
    edges = edge_table(rings)
    depth = max(0, int(np.ceil(np.log2(len(edges) / _LEAF_EDGES))))
    # Edges of no length fill the leaves up: no ray crosses them, and none is nearer than a real one.
    filler = edges[np.linspace(0, len(edges) - 1, -len(edges) % 2**depth).astype(int)]
    filler[:, [BX, BY]] = filler[:, [AX, AY]]
    filler[:, INVERSE] = 0.0
    edges = np.vstack([edges, filler])

    nodes = [np.zeros((1, 9))]
    for level in range(depth + 1):
        groups = edges.reshape(2**level, -1, 8)
        ends = groups[:, :, :INVERSE].reshape(2**level, -1, 2)
        longest = np.ptp(ends, axis=1).argmax(axis=1)
        along = np.take_along_axis(ends, longest[:, None, None], axis=2)[:, :, 0]
        nodes.append(_enclose(ends, along))
        order = np.argsort(along[:, ::2] + along[:, 1::2], axis=1, kind="stable")
        edges = np.take_along_axis(groups, order[:, :, None], axis=1).reshape(-1, 8)
    return Shape(float(x), float(y), 0.0, np.ascontiguousarray(edges), np.vstack(nodes))


def edge_table(rings: Sequence[Floats]) -> Floats:
    """The edges of closed rings, in ring order."""
    a = np.vstack([ring[:-1] for ring in rings])
    b = np.vstack([ring[1:] for ring in rings])
    dx, dy = (b - a).T
    length = np.hypot(dx, dy)
    return np.column_stack([a, b, length**-2.0, -dy / length, dx / length, np.arange(len(a))])


def _enclose(points: Floats, along: Floats) -> Floats:
    """A node for each group of points. A capsule hugs a stretch of boundary far closer than a box does."""
    group = np.arange(len(points))
    a, b = points[group, along.argmin(axis=1)], points[group, along.argmax(axis=1)]
    chord, offset = (b - a)[:, None], points - a[:, None]
    inverse = 1.0 / np.maximum((chord**2).sum(axis=2), 1e-30)
    share = np.clip((offset * chord).sum(axis=2) * inverse, 0.0, 1.0)
    radius = np.linalg.norm(offset - share[:, :, None] * chord, axis=2).max(axis=1)
    low, high = points.min(axis=1), points.max(axis=1)
    return np.column_stack([a, b, inverse, radius, low[:, 1], high[:, 1], high[:, 0]])
