"""Regular grids: finding the one that turbines stand on, laying one over a site, and easing it inside.

Points are complex numbers, east + i north.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from plantvar.compiled.arrays import Bools, Floats
from plantvar.geometry.site import Site
from plantvar.geometry.spacing import near_pairs

#: Positions may be this share of the least distance between turbines off their nodes, and still show a grid.
_ROUGHLY = 0.04
#: A grid is no finer than this many nodes to the least distance between turbines. A finer one fits anything.
_FINEST = 3.5
#: `ease` ends this far inside every limit, in metres, which outlasts the rounding of map coordinates.
_INSIDE = 2e-5
_ROUNDS = 12
#: The share of random grids that have a row along an edge of the site, from one of its corners.
_ALONG_AN_EDGE = 0.3


class Grid(NamedTuple):
    """Its nodes are origin + i × row + j × column, for whole i and j."""

    origin: complex
    row: complex
    column: complex

    @classmethod
    def through(cls, points: Any) -> "Grid":
        """The coarsest grid that the points stand on, if there is one. Points in a line get a square one."""
        if len(points) < 2 or not (apart := np.subtract.outer(points, points).ravel()).any():
            return cls(points[0], 1.0, 1j)
        apart = apart[apart != 0]
        row = apart[np.abs(apart).argmin()]
        least, across = abs(row), apart[(apart / row).imag > 4 * _ROUGHLY]
        grid = cls(points[0], row, across[np.abs(across).argmin()] if len(across) else 1j * row).reduced()
        for _ in range(_ROUNDS):
            grid = grid._fitted(points, _ROUGHLY * least)
            off = points - grid.at(grid.nodes(points).round())
            if abs(stray := off[np.abs(off).argmax()]) <= _ROUGHLY * least:
                break
            # Nodes that no turbine stands on hide a finer grid, which has the stray step too.
            steps = [(grid.row, stray), (grid.column, stray)]
            finer = (
                cls(grid.origin, *two).reduced() for two in steps if abs((two[1] / two[0]).imag) > _ROUGHLY
            )
            if (found := max(finer, key=lambda one: one.area, default=None)) is None or abs(
                found.row
            ) < least / _FINEST:
                break
            grid = found
        return grid.reduced()

    @property
    def area(self) -> float:
        """Of a cell."""
        return abs((self.column * self.row.conjugate()).imag)

    def at(self, nodes: Floats) -> Any:
        return self.origin + nodes[:, 0] * self.row + nodes[:, 1] * self.column

    def nodes(self, points: Any) -> Floats:
        """(point, 2): i and j, which are whole for a point on a node."""
        along, slant = (points - self.origin) / self.row, self.column / self.row
        j = along.imag / slant.imag
        return np.column_stack([along.real - j * slant.real, j])

    def reduced(self) -> "Grid":
        """The same nodes, with the shortest steps between them. The row's is the shorter."""
        row, column = complex(self.row), complex(self.column)
        while abs(column := column - round((column / row).real) * row) < abs(row) * (1 - 1e-9):
            row, column = column, row
        return Grid(complex(self.origin), row, column)

    def over(self, site: Site, count: int) -> Any:
        """Its nodes in and round the site's box: at least `count` of them."""
        west, south, east, north = site.bounds
        corners = self.nodes(np.array([complex(x, y) for x in (west, east) for y in (south, north)]))
        low, high = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
        while (high - low + 1).prod() < count:
            low, high = low - 1, high + 1
        i, j = (np.arange(first, last + 1) for first, last in zip(low, high, strict=True))
        return self.origin + np.add.outer(i * self.row, j * self.column).ravel()

    def moves(self, points: Any, fixed: Bools) -> Floats:
        """(turbine, up to 3), orthonormal: changes of x, or of y, that keep the free `points` on a grid."""
        terms = np.zeros((len(fixed), 3))
        terms[~fixed] = np.column_stack([np.ones(len(points)), self.nodes(points).round()])
        basis, size, _ = np.linalg.svd(terms, full_matrices=False)
        return basis[:, size > 1e-9] * ~fixed[:, None]

    def _fitted(self, points: Any, within: float) -> "Grid":
        """By least squares, outwards from the origin so that a rough first pitch does not lose count."""
        grid, reach, distance = self, 2 * abs(self.column), np.abs(points - self.origin)
        while True:
            some = points[distance <= reach]
            nodes = grid.nodes(some).round()
            on = np.abs(off := some - grid.at(nodes)) <= 5 * within
            change = np.linalg.lstsq(np.column_stack([np.ones(on.sum()), nodes[on]]), off[on])[0]
            grid, reach = Grid(*(np.array(grid) + change)), 3 * reach
            if len(some) == len(points):
                return grid


def off_grid(x: Floats, y: Floats) -> float:
    """How far the worst-placed turbine is from its node."""
    grid = Grid.through(points := x + 1j * y)
    return float(np.abs(points - grid.at(grid.nodes(points).round())).max())


def best_nodes(grid: Grid, site: Site, count: int, others: Any, gap: float, heart: complex) -> Any:
    """The nodes that lie best in the site and clear of `others`. Of those that fit, the nearest `heart`."""
    nodes = grid.over(site, count)
    room = site.clearance(nodes.real, nodes.imag)[0]
    if len(others):
        room = np.minimum(room, np.abs(np.subtract.outer(nodes, others)).min(axis=1) - gap)
    return nodes[np.sort(np.lexsort([np.abs(nodes - heart), -np.minimum(room, 0.0)])[:count])]


def random_grid(site: Site, count: int, gap: float, rng: np.random.Generator) -> Grid:
    """One with about `count` nodes in the site, and no pitch under `gap` if that leaves room for them."""
    # Cells on the edge are partly outside.
    half = site.perimeter / 2 * rng.random()
    pitch = (
        (half + math.sqrt(half**2 + 4 * count * site.area)) / (2 * count)
        if count > 2
        else math.sqrt(site.area)
    )
    aspect = min(2.0 ** (1.2 * rng.random()), max(pitch / max(gap, 1e-9), 0.93))
    heading, slant = np.exp(1j * np.pi * rng.random()), rng.uniform(-0.5, 0.5) if aspect >= 1 else 0.5
    origin = complex(*(axis[0] for axis in site.sample(rng, 1)))
    if site.outline and rng.random() < _ALONG_AN_EDGE:
        here, on = [1, 1j] @ np.array(site.along_edge(rng.random() + np.array([0, 1e-6])))
        corners = (np.vstack(site.outline) + site.centre) @ [1, 1j]
        origin, heading = corners[np.abs(corners - here).argmin()], np.exp(1j * np.angle(on - here))
        slant, aspect = (0.0, max(aspect, 1.0)) if rng.random() < 0.5 else (slant, aspect)
    row = pitch / aspect * heading
    return Grid(origin, row, row * complex(slant, aspect**2)).reduced()


def ease(site: Site, x: Floats, y: Floats, gap: Floats, fixed: Bools, moves: Floats) -> tuple[Floats, Floats]:
    """The nearest layout that these `moves` bring within the site and the spacing, or the last one tried."""
    from scipy.optimize import nnls

    origin, free, unit = np.array([x, y]), moves[~fixed], max(gap.max(), math.sqrt(site.area / len(x)))
    shift = np.zeros((2, moves.shape[1]))
    for _ in range(_ROUNDS):
        walls, d_dx, d_dy = site.walls(x[~fixed], y[~fixed])
        turbine, _ = near = np.nonzero(walls < unit)
        i, j = near_pairs(x, y, 1.3 * gap.max())
        i, j = np.array([i, j])[:, ~(fixed[i] & fixed[j])]
        distance = np.hypot(dx := x[i] - x[j], dy := y[i] - y[j]) + 1e-12
        room = np.concatenate([walls[near], distance - np.maximum(gap[i], gap[j])])
        if room.min(initial=0.0) >= 0:
            break
        normal = np.hstack([[d_dx[near], d_dy[near]], [dx / distance, dy / distance]])
        slopes = np.hstack(normal[:, :, None] * np.vstack([free[turbine], moves[i] - moves[j]]))
        # The least shift with slopes @ shift ≥ needed, as in Lawson and Hanson's least-distance programming.
        rows = np.vstack([slopes.T, (slopes @ shift.ravel() + _INSIDE - room) / unit])
        target = np.eye(len(rows))[-1]
        left = rows @ nnls(rows, target, maxiter=50 * len(room))[0] - target
        if left[-1] > -1e-3 / len(x):  # no such shift, or none within the site's own size
            break
        shift = (-unit * left[:-1] / left[-1]).reshape(2, -1)
        x, y = origin + shift @ moves.T
    return x, y
