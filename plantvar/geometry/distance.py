"""Distance to a site's edge, for kernels. The time grows with the logarithm of the number of vertices."""

import math

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.compiled.jit import inline, kernel
from plantvar.geometry.shape import AX, AY, BX, BY, EAST, INVERSE, NORTH, NX, NY, RADIUS, SOUTH, Shape

#: Nearer to a point than this, in metres, the direction from it is rounding noise.
TOUCHING = 1e-8


@inline
def signed_distance(shape: Shape, x: float, y: float) -> tuple[float, float, float]:
    """The distance to the edge, positive inside, and its gradient, which is a unit vector everywhere."""
    x, y = x - shape.x, y - shape.y
    if shape.radius > 0.0:
        r = math.sqrt(x * x + y * y)
        if r < TOUCHING:
            return shape.radius - r, -1.0, 0.0
        return shape.radius - r, -x / r, -y / r
    distance, ddx, ddy, _, _ = locate(shape.edges, shape.nodes, x, y)
    return distance, ddx, ddy


@inline
def nearest_inside(shape: Shape, x: float, y: float) -> tuple[float, float]:
    """The site's nearest point, which is the point itself if that is inside."""
    u, v = x - shape.x, y - shape.y
    if shape.radius > 0.0:
        squared = u * u + v * v
        if squared <= shape.radius * shape.radius:
            return x, y
        scale = shape.radius / math.sqrt(squared)
        return shape.x + u * scale, shape.y + v * scale
    if _contains(shape.edges, shape.nodes, u, v):
        return x, y
    _, du, dv = _offset(shape.edges, _nearest_edge(shape.edges, shape.nodes, u, v), u, v)
    return shape.x + (u - du), shape.y + (v - dv)


@inline
def locate(edges: Floats, nodes: Floats, x: float, y: float) -> tuple[float, float, float, int, float]:
    """Signed distance, its gradient, the nearest edge's row, and how far along that edge (0 to 1)."""
    edge = _nearest_edge(edges, nodes, x, y)
    share, dx, dy = _offset(edges, edge, x, y)
    distance = math.sqrt(dx * dx + dy * dy)
    signed = distance if _contains(edges, nodes, x, y) else -distance
    if 0.0 < share < 1.0 or distance < TOUCHING:
        return signed, edges[edge, NX], edges[edge, NY], edge, share
    return signed, dx / signed, dy / signed, edge, share


@inline
def _offset(segments: Floats, row: int, x: float, y: float) -> tuple[float, float, float]:
    """How far along a segment its nearest point lies, and the vector from there to (x, y)."""
    ex, ey = segments[row, BX] - segments[row, AX], segments[row, BY] - segments[row, AY]
    dx, dy = x - segments[row, AX], y - segments[row, AY]
    share = (dx * ex + dy * ey) * segments[row, INVERSE]
    share = share if share > 0.0 else 0.0
    share = share if share < 1.0 else 1.0
    return share, dx - share * ex, dy - share * ey


@inline
def _least_distance(nodes: Floats, node: int, x: float, y: float) -> float:
    _, dx, dy = _offset(nodes, node, x, y)
    return math.sqrt(dx * dx + dy * dy) - nodes[node, RADIUS]


@kernel
def _nearest_edge(edges: Floats, nodes: Floats, x: float, y: float) -> int:
    """Depth first, nearer child first. The bits of `waiting` mark the levels whose other child is unseen."""
    leaves = len(nodes) >> 1
    each = len(edges) // leaves
    nearest, squared = 0, math.inf
    node, waiting = 1, 0
    while True:
        while node < leaves:
            left, right = _least_distance(nodes, 2 * node, x, y), _least_distance(nodes, 2 * node + 1, x, y)
            bound = left if left < right else right
            if bound > 0.0 and bound * bound >= squared:
                break
            node = 2 * node + (right < left)
            waiting = 2 * waiting + 1
        if node >= leaves:
            for edge in range((node - leaves) * each, (node - leaves + 1) * each):
                _, dx, dy = _offset(edges, edge, x, y)
                if dx * dx + dy * dy < squared:
                    nearest, squared = edge, dx * dx + dy * dy
        while True:
            if waiting == 0:
                return nearest
            if waiting & 1:
                node, waiting = node ^ 1, waiting ^ 1
                bound = _least_distance(nodes, node, x, y)
                if bound <= 0.0 or bound * bound < squared:
                    break
            node, waiting = node >> 1, waiting >> 1


@kernel
def _contains(edges: Floats, nodes: Floats, x: float, y: float) -> bool:
    """Whether a ray to the east crosses an odd number of edges. An edge includes its southern end only."""
    leaves = len(nodes) >> 1
    each = len(edges) // leaves
    inside, node = False, 1
    while True:
        if nodes[node, SOUTH] <= y < nodes[node, NORTH] and x <= nodes[node, EAST]:
            if node < leaves:
                node *= 2
                continue
            for edge in range((node - leaves) * each, (node - leaves + 1) * each):
                northward = edges[edge, BY] > y
                if northward != (edges[edge, AY] > y):
                    left = (x - edges[edge, AX]) * edges[edge, NX] + (y - edges[edge, AY]) * edges[edge, NY]
                    inside ^= (left > 0.0) == northward
        while node & 1:
            node >>= 1
        if node == 0:
            return inside
        node += 1


def signed_distances(shape: Shape, x: Floats, y: Floats) -> Floats:
    """Rows of distance, d/dx and d/dy."""
    out = np.empty((3, len(x)))
    _fill(shape, x, y, out)
    return out


@kernel
def _fill(shape: Shape, x: Floats, y: Floats, out: Floats) -> None:
    for i in range(len(x)):
        out[0, i], out[1, i], out[2, i] = signed_distance(shape, x[i], y[i])


def as_points(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Copies of the one array type that the kernels are compiled for."""
    x, y = np.array(x, dtype=float, ndmin=1), np.array(y, dtype=float, ndmin=1)
    if x.ndim != 1 or x.shape != y.shape:
        raise ValueError(f"x and y must be lists of one length, but have the shapes {x.shape} and {y.shape}")
    return x, y
