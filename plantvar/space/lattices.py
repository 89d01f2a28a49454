"""Layouts with the turbines in rows: for a case's grid, as starts of a search, and for sites that are full.

Points are complex numbers, east + i north.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.geometry import Site
from plantvar.geometry.grid import Grid
from plantvar.model.stage import DIAMETER
from plantvar.space.space import Space

#: The shares of random lattices that have a row along an edge of the site, and a ring of turbines on it.
_ALONG_AN_EDGE, _RINGED = 0.3, 0.6
#: `ease` ends this far inside every constraint, in metres, which outlasts the rounding of map coordinates.
_INSIDE = 2e-5
_EASINGS = 12


class Lattice(NamedTuple):
    grid: Grid
    #: Of the nodes on the site, those nearest this point get the turbines. If None, those farthest inside do.
    heart: complex | None = None
    #: How many turbines stand evenly along the site's edge instead, and how far along the first one is.
    ring: int = 0
    phase: float = 0.0


def drawn(space: Space, like: Floats, rng: np.random.Generator, loose: bool = False) -> Lattice:
    """At random. A `loose` one is a start for a search: it may reach past the site, and have a ring."""
    count, gap = like.shape[1], space.metric.roundness * space.spacing.gaps(like).max()
    if not loose:  # some are denser than they need be, and fill only the part of the site round their origin
        grid = _random_grid(space.site, count * (1 + (rng.random() < 0.2) * rng.random()), gap, rng)
        return Lattice(grid, grid.origin)
    ring = round(space.site.perimeter / _pitch(space.site, count, 1.0) * rng.uniform(0.8, 1.9))
    ring = min(ring, len(space.free)) * (rng.random() < _RINGED)
    grid = _random_grid(space.site, count * rng.uniform(0.5, 1.0 if ring else 1.2), gap, rng)
    return Lattice(grid, None, ring, rng.random())


def varied(space: Space, lattice: Lattice, table: Floats, rng: np.random.Generator) -> Lattice:
    """Shifted, turned and strained about its middle, so that the outer nodes move by up to about a pitch."""
    (grid, heart, ring, phase), points = lattice, [1, 1j] @ table[:2, space.free]
    pitch, middle = math.sqrt(grid.area), points.mean()
    size = 10 ** rng.uniform(-1.6, -0.1) * pitch
    shift, turn, shear = size * (rng.normal(size=(3, 2)) * (rng.random((3, 2)) < 0.6)) @ [1, 1j]
    radius = max(np.abs(points - middle).max(), pitch)
    # A case's grid is drawn a little too large, so that easing it back presses it against the site's edge.
    turn, shear = 1 + (turn + size * rng.random() * space.grid) / radius, shear / radius / 2
    steps = np.array([grid.origin - middle, grid.row, grid.column])
    origin, row, column = turn * steps + shear * steps.conj() if abs(shear) < 0.7 * abs(turn) else steps
    if heart is not None:
        heart = middle + grid.row * complex(*rng.normal(size=2))
    if ring and rng.random() < 0.5:
        ring = min(max(ring + round(0.6 * rng.normal()), 1), len(points))
        phase += size / pitch * rng.normal()
    return Lattice(Grid(middle + shift + origin, row, column).reduced(), heart, ring, phase)


def laid(space: Space, like: Floats, lattice: Lattice) -> Floats:
    """`like`, with its free turbines on the nodes that fit best, and then moved within the site."""
    (grid, heart, ring, phase), site, table = lattice, space.site, like.copy()
    nodes = grid.over(site, len(space.free))
    room = site.clearance(nodes.real, nodes.imag)[0]
    if space.fixed.any():
        spots, rotor = np.array([nodes.real, nodes.imag]), like[DIAMETER, space.free].max()
        room = np.minimum(room, space.spacing.room(like, np.flatnonzero(space.fixed), rotor, spots))
    order = np.argsort(-room) if heart is None else np.lexsort([abs(nodes - heart), -np.minimum(room, 0.0)])
    points = nodes[np.sort(order[: len(space.free) - ring])]
    if space.grid:
        return eased(space, like, grid, points)
    edge = site.along_edge((np.arange(ring) + phase) / max(ring, 1))
    table[:2, space.free] = np.hstack([edge, site.project(points.real, points.imag)])
    return table


def eased(space: Space, like: Floats, grid: Grid, points: Any) -> Floats:
    """With the free turbines at these nodes, and the grid changed as little as keeps the constraints."""
    from scipy.optimize import nnls

    table, moves, count = like.copy(), grid.moves(points, space.fixed), like.shape[1]
    table[:2, space.free] = points.real, points.imag
    origin, shift = table[:2].copy(), np.zeros(2 * moves.shape[1])
    unit = max(space.spacing.gaps(like).max(), math.sqrt(space.site.area / count))
    by_shift = np.vstack([np.kron(np.eye(2), moves), np.zeros((2 * count, len(shift)))])
    for _ in range(_EASINGS):
        margins = [one.metres * one.margins(table) for one in space.constraints]
        if min((one.min(initial=0.0) for one in margins), default=0.0) >= 0:
            break
        near = [one < 0.3 * unit for one in margins]
        slopes = np.vstack(
            [one.slopes(table, kept) for one, kept in zip(space.constraints, near, strict=True)]
        )
        room, slopes = np.concatenate(margins)[np.concatenate(near)], slopes @ by_shift
        # The least shift with slopes @ shift ≥ needed, as in Lawson and Hanson's least-distance programming.
        rows = np.vstack([slopes.T, (slopes @ shift + _INSIDE - room) / unit])
        target = np.eye(len(rows))[-1]
        left = rows @ nnls(rows, target, maxiter=50 * len(room))[0] - target
        if left[-1] > -1e-3 / count:  # no such shift, or none within the site's own size
            break
        shift = -unit * left[:-1] / left[-1]
        table[:2] = origin + shift.reshape(2, -1) @ moves.T
    return table


def _pitch(site: Site, count: float, outside: float) -> float:
    """Of a square grid with this many nodes on the site, where one on the edge counts `outside` / 2."""
    half = outside * site.perimeter / 2
    return (half + math.sqrt(half**2 + 4 * count * site.area)) / (2 * count)


def _random_grid(site: Site, count: float, gap: float, rng: np.random.Generator) -> Grid:
    """One with about `count` nodes on the site, and no pitch under `gap` if that leaves room for them."""
    pitch = _pitch(site, count, rng.random()) if count > 2 else math.sqrt(site.area)
    aspect = min(2.0 ** (1.3 * rng.random()), max(pitch / max(gap, 1e-9), 0.93))
    heading, slant = np.exp(1j * np.pi * rng.random()), rng.uniform(-0.5, 0.5) if aspect >= 1 else 0.5
    origin = complex(*(axis[0] for axis in site.sample(rng, 1)))
    if site.outline and rng.random() < _ALONG_AN_EDGE:
        here, on = [1, 1j] @ np.array(site.along_edge(rng.random() + np.array([0, 1e-6])))
        corners = (np.vstack(site.outline) + site.centre) @ [1, 1j]
        origin, heading = corners[np.abs(corners - here).argmin()], np.exp(1j * np.angle(on - here))
        if rng.random() < 0.6:
            return _spanning(corners, heading, max(pitch / aspect, gap), pitch * aspect, gap, rng)
    row = pitch / aspect * heading
    return Grid(origin, row, row * complex(slant, aspect**2)).reduced()


def _spanning(
    corners: Any, heading: complex, along: float, across: float, gap: float, rng: np.random.Generator
) -> Grid:
    """Rows, square or staggered, whose steps are about these and span the corners' extent exactly."""
    frame, stagger = corners / heading, 0.5 * (rng.random() < 0.5)

    def step(extent: float, wanted: float, least: float, spare: float) -> float:
        steps = min(round(extent / wanted - spare), math.floor(extent / max(least, 1e-9) - spare + 1e-6))
        return extent / (steps + spare) if steps > 0 else max(wanted, least, 2 * extent)

    along = step(np.ptp(frame.real), along, gap, stagger * (rng.random() < 0.5))
    least = math.sqrt(max(gap**2 - (stagger * along) ** 2, gap**2 / 4))
    across = step(np.ptp(frame.imag), max(across, least), least, 0.0)
    origin = complex(frame.real.min() + stagger * along * rng.integers(2), frame.imag.min())
    return Grid(origin * heading, along * heading, complex(stagger * along, across) * heading).reduced()
