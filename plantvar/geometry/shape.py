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
        across, up = (groups[:, :, columns].reshape(2**level, -1) for columns in ([AX, BX], [AY, BY]))
        along = np.where((np.ptp(across, axis=1) >= np.ptp(up, axis=1))[:, None], across, up)
        nodes.append(_enclose(across, up, along))
        order = np.argsort(along[:, ::2] + along[:, 1::2], axis=1, kind="stable")
        edges = edges[(order + order.shape[1] * np.arange(2**level)[:, None]).ravel()]
    return Shape(float(x), float(y), 0.0, np.ascontiguousarray(edges), np.vstack(nodes))


def edge_table(rings: Sequence[Floats]) -> Floats:
    """The edges of closed rings, in ring order."""
    a = np.vstack([ring[:-1] for ring in rings])
    b = np.vstack([ring[1:] for ring in rings])
    dx, dy = (b - a).T
    length = np.hypot(dx, dy)
    return np.column_stack([a, b, length**-2.0, -dy / length, dx / length, np.arange(len(a))])


def _enclose(x: Floats, y: Floats, along: Floats) -> Floats:
    """A node for each row of points. A capsule hugs a stretch of boundary far closer than a box does."""
    ends = along.argmin(axis=1)[:, None], along.argmax(axis=1)[:, None]
    ax, ay, bx, by = (np.take_along_axis(axis, end, axis=1) for end in ends for axis in (x, y))
    chord_x, chord_y, dx, dy = bx - ax, by - ay, x - ax, y - ay
    inverse = 1.0 / np.maximum(chord_x**2 + chord_y**2, 1e-30)
    share = np.clip((dx * chord_x + dy * chord_y) * inverse, 0.0, 1.0)
    radius = np.sqrt(((dx - share * chord_x) ** 2 + (dy - share * chord_y) ** 2).max(axis=1))
    return np.column_stack([ax, ay, bx, by, inverse, radius, y.min(axis=1), y.max(axis=1), x.max(axis=1)])
