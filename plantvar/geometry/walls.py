"""A polygon's boundary as constraint rows that stay smooth in its corners.

Optimal layouts put turbines in convex corners, just where the signed distance has a kink. So the stretches
of boundary between such corners take turns over two or three rows, and in a corner each of its two edges
gives a plain half-plane in its own row. A small convex polygon simply gets a row for each edge.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats, Ints
from plantvar.compiled.jit import inline, kernel
from plantvar.geometry.distance import TOUCHING, locate
from plantvar.geometry.shape import AX, AY, NUMBER, NX, NY, Shape, edge_table

#: A vertex that turns left by more than this, in radians, is a corner; the others belong to a curve.
CORNER_TURN = np.radians(0.25)
_MOST_HALF_PLANES = 6

# Columns of `Walls.links`. BEFORE and AFTER are the edges met at a corner, or -1 where there is no corner.
_ROW, _BEFORE, _AFTER = range(3)


class Walls(NamedTuple):
    """Edges in ring order, and the rows that they go in."""

    edges: Floats
    links: Ints
    rows: int
    half_planes: bool
    #: The value of a row that no edge nearby belongs to.
    far: float


def turns(ring: Floats) -> Floats:
    """The angle by which a closed ring turns left at each vertex."""
    heading = np.diff(ring[:, 0] + 1j * ring[:, 1])
    return np.angle(heading / np.roll(heading, 1))


def build_walls(rings: Sequence[Floats]) -> Walls:
    """The walls of closed rings, each (vertex, 2) in metres, that have the site on their left."""
    edges = edge_table(rings)
    first = np.cumsum([0] + [len(ring) - 1 for ring in rings])[:-1]
    links = np.vstack([_link(ring, start) for ring, start in zip(rings, first, strict=True)])
    half_planes = len(rings) == 1 and len(edges) <= _MOST_HALF_PLANES and bool((turns(rings[0]) > 0).all())
    rows = len(edges) if half_planes else int(links[:, _ROW].max()) + 1
    return Walls(edges, links, rows, half_planes, float(np.hypot(*np.ptp(edges[:, [AX, AY]], axis=0))))


def _link(ring: Floats, first: int) -> Ints:
    corner = turns(ring) > CORNER_TURN  # at the start of each edge
    change = corner.copy()
    if corner.sum() == 1:  # its two edges need different rows, so change back on the far side
        change |= np.roll(corner, len(corner) // 2)
    stretches = max(change.sum(), 1)
    stretch = np.cumsum(change) % stretches
    row = np.where((stretch > 0) & (stretch == stretches - 1) & (stretches % 2 == 1), 2, stretch % 2)
    number = first + np.arange(len(corner))
    before = np.where(corner, np.roll(number, 1), -1)
    after = np.where(np.roll(corner, -1), np.roll(number, -1), -1)
    return np.column_stack([row, before, after]).astype(np.int64)


def wall_rows(shape: Shape, walls: Walls, x: Floats, y: Floats) -> Floats:
    """Values, d/dx and d/dy, as (3, point, row)."""
    x, y = x - shape.x, y - shape.y
    out = np.zeros((3, len(x), walls.rows))
    if walls.half_planes:
        ax, ay, nx, ny = walls.edges[:, AX], walls.edges[:, AY], walls.edges[:, NX], walls.edges[:, NY]
        out[0], out[1], out[2] = (x[:, None] - ax) * nx + (y[:, None] - ay) * ny, nx, ny
    else:
        out[0] = walls.far
        _fill(shape.edges, shape.nodes, walls.edges, walls.links, x, y, out)
    return out


@inline
def _half_plane(edges: Floats, edge: int, x: float, y: float) -> float:
    return (x - edges[edge, AX]) * edges[edge, NX] + (y - edges[edge, AY]) * edges[edge, NY]


@kernel
def _fill(tree: Floats, nodes: Floats, edges: Floats, links: Ints, x: Floats, y: Floats, out: Floats) -> None:
    for i in range(len(x)):
        distance, ddx, ddy, found, share = locate(tree, nodes, x[i], y[i])
        edge = int(tree[found, NUMBER])
        own = distance
        beyond = links[edge, _BEFORE] if share == 0.0 else links[edge, _AFTER] if share == 1.0 else -1
        if beyond >= 0 and distance < 0.0:  # off the tip of a corner
            value = _half_plane(edges, edge, x[i], y[i])
            if value < 0.0 or _half_plane(edges, beyond, x[i], y[i]) < 0.0:
                own, ddx, ddy = value, edges[edge, NX], edges[edge, NY]
        row = links[edge, _ROW]
        out[0, i, row], out[1, i, row], out[2, i, row] = own, ddx, ddy
        for side in range(_BEFORE, _AFTER + 1):
            other = links[edge, side]
            if other < 0:
                continue
            value, row = _half_plane(edges, other, x[i], y[i]), links[other, _ROW]
            # A half-plane nearer than the boundary itself cuts through the site, and is left out.
            if distance - TOUCHING <= value < out[0, i, row]:
                out[0, i, row] = value if value > distance else distance
                out[1, i, row], out[2, i, row] = edges[other, NX], edges[other, NY]
