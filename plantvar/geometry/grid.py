"""Regular grids: finding the one that turbines stand on, and its nodes over a site.

Points are complex numbers, east + i north.
"""

from typing import Any, NamedTuple

import numpy as np

from plantvar.compiled.arrays import Bools, Floats
from plantvar.geometry.site import Site

#: Positions may be this share of the least distance between turbines off their nodes, and still show a grid.
_ROUGHLY = 0.04
#: A grid is no finer than this many nodes to the least distance between turbines. A finer one fits anything.
_FINEST = 3.5
_ROUNDS = 12
#: `over` goes no more than this many steps from the origin, which bounds its memory.
_FARTHEST = 400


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
        low, high = np.clip([low, high], -max(_FARTHEST, count), max(_FARTHEST, count))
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
