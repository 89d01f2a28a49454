"""A local solve of the OpenMDAO problem by pyOptSparse's SNOPT, IPOPT or SLSQP."""

import re
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from plantvar.case.faults import suggest
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.model.farm import Farm
from plantvar.optimizers.goal import Goal
from plantvar.optimizers.graph import Graph
from plantvar.optimizers.sparse_driver import SparseDriver, serial_problem
from plantvar.optimizers.sparse_problem import layout_of, pose

#: In scaled units, where a rotor diameter is 1. A case's options go over these.
DEFAULTS: dict[str, dict[str, Any]] = {
    "SLSQP": {"ACC": 1e-7, "MAXIT": 300},
    "IPOPT": {
        "tol": 1e-5,
        "constr_viol_tol": 1e-7,
        "max_iter": 300,
        "acceptable_tol": 1e-1,
        "acceptable_iter": 10,
        "acceptable_obj_change_tol": 1e-7,
        "acceptable_constr_viol_tol": 1e-7,
        "limited_memory_max_history": 12,
        # A strong barrier would push the layout away from every constraint, and out of the start's basin.
        "mu_strategy": "monotone",
        "mu_init": 1e-4,
        "bound_push": 1e-4,
        "slack_bound_push": 1e-4,
        "bound_mult_init_method": "mu-based",
        "option_file_name": "",  # or an ipopt.opt in the current folder would change the results
    },
    "SNOPT": {
        "Major optimality tolerance": 1e-5,
        "Major feasibility tolerance": 1e-7,
        "Major iterations limit": 300,
    },
}
#: OpenMDAO's driver sets these.
_FILES = ("ifile", "output_file", "print file", "summary file")
#: IPOPT refuses a whole number for an option that is real.
_IPOPT_REAL = re.compile(r"(^|_)(tol|time|push|frac|factor)$|^mu_(init|min|max|target)$")
_INSTALL = "`conda install -c conda-forge pyoptsparse`"
#: Pairs with more slack than this, in rotor diameters, are left out until a solve brings them too close.
_NEAR = 4.0
_PASSES = 8
_INVALID_OPTION = -12  # IPOPT's exit status, as for a linear solver that it was built without


def check(name: str, options: Mapping[str, Any]) -> None:
    """Refuse an optimiser that is not installed, and options that it does not take."""
    optimizer = _optimizer(name)
    try:
        import pyoptsparse
    except ImportError as error:
        raise InputError(
            f"optimizer: {name} needs pyOptSparse, which cannot be imported ({error}). It is not on PyPI: "
            f"get it with {_INSTALL}, or leave `optimizer` out to use SciPy's SLSQP"
        ) from None
    try:
        solver = getattr(pyoptsparse, optimizer)()
    except Exception as error:  # ImportError, or pyOptSparse's own class in older releases
        advice = f"{_INSTALL} brings IPOPT and SLSQP"
        if optimizer == "SNOPT":
            advice = f"SNOPT needs a licence, and linking as pyOptSparse's manual describes; {advice}"
        raise InputError(f"optimizer: this pyOptSparse has no {optimizer} ({error}). {advice}") from None

    for key, value in _settings(optimizer, options).items():
        kind = solver.defaultOptions[key][0] if key in solver.defaultOptions else None
        if key.lower() in _FILES:
            raise InputError(f"optimizer.options.{key}: the log always goes to the results folder, in work/")
        if optimizer == "SLSQP" and kind is None:
            known = [one for one in solver.defaultOptions if one.lower() not in _FILES]
            raise InputError(f"optimizer.options: {name} has no option {key!r}{suggest(key, known)}")
        if kind and type(value) is not kind:
            raise InputError(f"optimizer.options.{key}: expected {kind.__name__}, not {value!r}")
        if optimizer == "IPOPT" and key in options and not _ipopt_takes(key, value):
            raise InputError(
                f"optimizer.options.{key}: IPOPT has no such option, or does not take {value!r} for it "
                "(an option that is a real number needs a decimal point)"
            )


def solve(
    name: str,
    options: Mapping[str, Any],
    graph: Graph,
    goal: Goal,
    farm: Farm,
    start: Layout,
    floor: float | None,
) -> Layout:
    """On `farm`, and held to `floor` in place of the goal's. The caller judges the outcome."""
    optimizer, space = _optimizer(name), goal.space
    near = _separation(graph, start) < _NEAR
    with nullcontext(graph.work_dir) if graph.work_dir else TemporaryDirectory() as folder:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for _ in range(_PASSES):
            driver = SparseDriver(optimizer=optimizer, output_dir=str(folder))
            driver.opt_settings.update(_settings(optimizer, options))
            problem = pose(graph, goal, farm, start, floor, near, driver)
            problem.run_driver()
            problem.cleanup()
            found = layout_of(problem, space)
            if not np.isfinite(space.table(found)).all():
                return start
            separation = _separation(graph, found)
            if (separation[~near] >= 0).all():
                break
            start, near = found, near | (separation < _NEAR)
    return found


def _separation(graph: Graph, layout: Layout) -> Floats:
    """The slack in each row of the spacing, in rotor diameters."""
    i, j, gap = graph.problem.model.spacing.first, graph.problem.model.spacing.second, graph.space.gap(layout)
    apart = np.hypot(layout.x[i] - layout.x[j], layout.y[i] - layout.y[j])
    return (apart - np.maximum(gap[i], gap[j])) / graph.space.unit[0]


def _optimizer(name: str) -> str:
    return name.removeprefix("pyoptsparse-").upper()


def _settings(optimizer: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults and the case's options, in the types that the optimiser insists on."""
    settings, spelling = dict(DEFAULTS[optimizer]), {key.lower(): key for key in DEFAULTS[optimizer]}
    for given, value in options.items():
        key = spelling.get(given.lower(), given)
        real = isinstance(settings.get(key), float) or (optimizer == "IPOPT" and _IPOPT_REAL.search(key))
        if isinstance(value, bool) and optimizer == "IPOPT":  # YAML's reading of yes and no
            value = "yes" if value else "no"
        settings[key] = float(value) if real and type(value) is int else value
    return settings


def _ipopt_takes(key: str, value: Any) -> bool:
    """IPOPT looks at its options only once it has a problem to solve."""
    from pyoptsparse import IPOPT

    problem = serial_problem("options", lambda at: ({"square": at["x"] ** 2}, False))
    problem.addVar("x", value=0.0)
    problem.addObj("square")
    quiet = {"output_file": "", "option_file_name": "", "hessian_approximation": "limited-memory"}
    try:
        solution = IPOPT(options=quiet | {key: value} | {"print_level": 0})(problem, sens="FD")
    except TypeError:
        return False
    return bool(solution.optInform["value"] != _INVALID_OPTION)
