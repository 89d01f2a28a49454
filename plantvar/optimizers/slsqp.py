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
from plantvar.optimizers.adapter import ProblemAdapter
from plantvar.optimizers.goal import Goal
from plantvar.optimizers.scaled import ScaledProblem

OPTIONS = {"maxiter": 300, "ftol": 1e-7}
#: Constraints with more slack than this, in rotor diameters, are left out until the layout comes near them.
_NEAR = 1.0
_PATIENCE = 6
#: The unit of length, in rotor diameters, and the iterations of an opening.
_STRIDE, _OPENING = 6.0, 15


class _StoppedError(Exception):
    """Ends a solve from its callback."""


def opening(adapter: ProblemAdapter, goal: Goal, start: Layout, iterations: int = _OPENING) -> Layout:
    """The first iterations from a random start, which choose the basin.

    Their long steps carry turbines across the site and out to its edge, so they see every constraint.
    """
    scaled = ScaledProblem(adapter, goal, goal.farm, start, None, _STRIDE)
    return scaled.solve(partial(_minimise, {"maxiter": iterations}, scaled), np.inf)


def solve(
    options: Mapping[str, Any],
    adapter: ProblemAdapter,
    goal: Goal,
    farm: Farm,
    start: Layout,
    floor: float | None,
) -> Layout:
    """On `farm`, and held to `floor` in place of the goal's. The caller judges the outcome."""
    scaled = ScaledProblem(adapter, goal, farm, start, floor)
    return scaled.solve(partial(_minimise, options, scaled), _NEAR)


def _minimise(options: Mapping[str, Any], scaled: ScaledProblem, z: Floats, kept: Bools) -> Floats:
    def jacobian(z: Floats) -> Floats:
        dense, (rows, columns, entries) = np.zeros((kept.sum(), len(z))), scaled.row_jacobian(z, kept)
        dense[rows, columns] = entries
        return dense

    rows = {"type": "ineq", "fun": lambda z: scaled.rows(z)[kept], "jac": jacobian}
    recent = deque([z], maxlen=_PATIENCE)

    def stop_if_astray_or_stuck(z: Floats) -> None:
        stuck = len(recent) == _PATIENCE and np.abs(z - recent[0]).max() < 1e-5
        recent.append(z.copy())
        if stuck or (scaled.rows(z)[~kept] < -0.1).any():
            raise _StoppedError

    with suppress(_StoppedError):
        found = minimize(
            scaled.objective,
            z,
            jac=scaled.objective_gradient,
            method="SLSQP",
            bounds=scaled.bounds if np.isfinite(scaled.bounds).any() else None,
            constraints=[rows],
            options=OPTIONS | dict(options),
            callback=stop_if_astray_or_stuck,
        )
        return np.asarray(found.x)
    return recent[-1]
