"""The grid that a layout stands on, found from its positions alone."""

from typing import NamedTuple

import numpy as np

from plantvar.case import Case
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.geometry.grid import Grid

#: A turbine stands on a node if it is within this many metres of it.
_ON_NODE = 0.05
_MOST_ORIGINS = 100


class Axis(NamedTuple):
    pitch: float  #: in metres
    bearing: float  #: in degrees clockwise from north, below 180


def grid_axes(case: Case, layout: Layout) -> list[Axis]:
    """The two shortest steps of the coarsest lattice that holds the movable turbines; one for a single row.

    Empty unless the case asks for a grid and the layout is one.
    """
    points = np.column_stack([layout.x, layout.y])[~case.for_layout(layout).fixed]
    if not case.grid or len(points) < 2:
        return []
    # Euclid's algorithm magnifies errors, so it begins with the shortest steps.
    steps = (points[:, None] - points[:_MOST_ORIGINS]).reshape(-1, 2)
    steps = steps[np.argsort(lengths := np.hypot(*steps.T))[np.count_nonzero(lengths < _ON_NODE) :]]
    if not len(steps):
        return []
    normal = np.array([-steps[0, 1], steps[0, 0]])
    across = steps[abs(steps @ normal) > _ON_NODE * np.hypot(*normal)]
    is_row = not len(across)
    basis = np.array([steps[0], 2 * normal if is_row else across[0]])
    # A step's remainder is a step of the lattice too, and spans a smaller cell.
    while np.hypot(*(basis := _reduced(basis))[0]) > 0.25 * case.fleet.diameter.min():
        counts = steps @ np.linalg.inv(basis)
        parts = counts - counts.round()
        misses = np.hypot(*(parts @ basis).T)
        if misses.max() < _ON_NODE:
            bearings = np.degrees(np.arctan2(*basis.T)).round(6) % 180
            return list(map(Axis, np.hypot(*basis.T).tolist(), bearings.tolist()))[: 2 - is_row]
        worst = parts[(misses >= _ON_NODE).argmax()]
        basis[abs(worst).argmax()] = worst @ basis
    return []


def _reduced(basis: Floats) -> Floats:
    _, row, column = Grid(0, *(complex(*step) for step in basis)).reduced()
    return np.array([[row.real, row.imag], [column.real, column.imag]])
