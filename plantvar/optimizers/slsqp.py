"""A local solve of the OpenMDAO problem by SciPy's SLSQP."""

from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize

from plantvar.compiled.arrays import Bools, Floats
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.optimizers.goal import Goal
from plantvar.optimizers.graph import Graph
from plantvar.optimizers.posed import Posed

OPTIONS = {"maxiter": 300, "ftol": 1e-7}
#: Constraints with more slack than this, in rotor diameters, are left out until the layout comes near them.
_NEAR = 1.0
_PATIENCE = 6
#: The unit of length, in rotor diameters, and the iterations of an opening.
_STRIDE, _OPENING = 6.0, 15


class _StoppedError(Exception):
    """Ends a solve from its callback."""


def opening(graph: Graph, goal: Goal, start: Layout, iterations: int = _OPENING) -> Layout:
    """The first iterations from a random start, which choose the basin.

    Their long steps carry turbines across the site and out to its edge, so they see every constraint.
    """
    posed = Posed(graph, goal, goal.farm, start, None, _STRIDE)
    return posed.solve(partial(_minimise, {"maxiter": iterations}, posed), np.inf)


def solve(
    options: Mapping[str, Any], graph: Graph, goal: Goal, farm: Farm, start: Layout, floor: float | None
) -> Layout:
    """On `farm`, and held to `floor` in place of the goal's. The caller judges the outcome."""
    posed = Posed(graph, goal, farm, start, floor)
    return posed.solve(partial(_minimise, options, posed), _NEAR)


def _minimise(options: Mapping[str, Any], posed: Posed, z: Floats, kept: Bools) -> Floats:
    def jacobian(z: Floats) -> Floats:
        dense, (rows, columns, entries) = np.zeros((kept.sum(), len(z))), posed.row_jacobian(z, kept)
        dense[rows, columns] = entries
        return dense

    rows = {"type": "ineq", "fun": lambda z: posed.rows(z)[kept], "jac": jacobian}
    equalities = {"type": "eq", "fun": posed.equalities, "jac": posed.equality_jacobian}
    recent = deque([z], maxlen=_PATIENCE)

    def stop_if_astray_or_stuck(z: Floats) -> None:
        stuck = len(recent) == _PATIENCE and np.abs(z - recent[0]).max() < 1e-5
        recent.append(z.copy())
        if stuck or (posed.rows(z)[~kept] < -0.1).any():
            raise _StoppedError

    with suppress(_StoppedError):
        found = minimize(
            posed.objective,
            z,
            jac=posed.objective_gradient,
            method="SLSQP",
            bounds=posed.bounds if np.isfinite(posed.bounds).any() else None,
            constraints=[rows, equalities] if len(posed.equalities(z)) else [rows],
            options=OPTIONS | dict(options),
            callback=stop_if_astray_or_stuck,
        )
        return np.asarray(found.x)
    return recent[-1]
