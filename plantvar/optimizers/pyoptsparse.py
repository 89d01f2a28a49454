"""A local solve of the OpenMDAO problem by pyOptSparse's SNOPT, IPOPT or SLSQP."""

import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.case.faults import suggest
from plantvar.compiled.arrays import Bools, Floats
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.model.farm import Farm
from plantvar.optimizers.adapter import ProblemAdapter
from plantvar.optimizers.goal import Goal
from plantvar.optimizers.scaled import ScaledProblem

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
#: The options that name each one's logs.
_LOGS = {
    "SLSQP": {"IFILE": "SLSQP.out"},
    "IPOPT": {"output_file": "IPOPT.out"},
    "SNOPT": {"Print file": "SNOPT_print.out", "Summary file": "SNOPT_summary.out"},
}
_FILES = [key.lower() for logs in _LOGS.values() for key in logs]
#: IPOPT refuses a whole number for an option that is real.
_IPOPT_REAL = re.compile(r"(^|_)(tol|time|push|frac|factor)$|^mu_(init|min|max|target)$")
_INSTALL = "`micromamba create -n plantvar -c conda-forge python=3.13 pyoptsparse pip`"
#: Pairs with more slack than this, in rotor diameters, are left out until a solve brings them too close.
_NEAR = 4.0
_INVALID_OPTION = -12  # IPOPT's exit status, as for a linear solver that it was built without


def check(name: str, options: Mapping[str, Any]) -> None:
    """Refuse an optimiser that is not installed, and options that it does not take."""
    optimizer = _optimizer(name)
    os.environ.setdefault("PYOPTSPARSE_REQUIRE_MPI", "0")  # once MPI has started, no worker may fork
    try:
        import pyoptsparse
    except Exception as error:  # one that was built for another NumPy fails in many ways
        absent = isinstance(error, ModuleNotFoundError) and error.name == "pyoptsparse"
        cause = "It is not on PyPI" if absent else "This build does not suit this Python or NumPy"
        raise InputError(
            f"optimizer: {name} needs pyOptSparse, which cannot be imported ({error}). {cause}: make an "
            f"environment with {_INSTALL} and install plantvar there, as docs/pyoptsparse.md shows, or "
            "leave `optimizer` out to use SciPy's SLSQP"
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
    adapter: ProblemAdapter,
    goal: Goal,
    farm: Farm,
    start: Layout,
    floor: float | None,
) -> Layout:
    """On `farm`, and held to `floor` in place of the goal's. The caller judges the outcome."""
    optimizer, scaled = _optimizer(name), ScaledProblem(adapter, goal, farm, start, floor)
    Path(adapter.problem.options["work_dir"]).mkdir(parents=True, exist_ok=True)
    folder = Path(adapter.problem.get_outputs_dir(mkdir=True))
    logs = {key: str(folder / log) for key, log in _LOGS[optimizer].items()}
    minimise = partial(_minimise, optimizer, _settings(optimizer, options) | logs, scaled)
    return scaled.solve(minimise, np.where(scaled.names == "spacing", _NEAR, np.inf))


def _minimise(
    optimizer: str, settings: dict[str, Any], scaled: ScaledProblem, z: Floats, kept: Bools
) -> Floats:
    import pyoptsparse

    faults: list[BaseException] = []

    def guarded(function: Callable[[Floats], dict[str, Any]]) -> Callable[..., Any]:
        """The compiled optimisers would swallow an exception, Ctrl-C included, or crash on it."""

        def call(variables: dict[str, Floats], *_: Any) -> tuple[dict[str, Any], int]:
            try:
                if not faults:
                    last[function] = function(variables["z"])
            except BaseException as fault:
                faults.append(fault)
            return last[function], 2 * bool(faults)  # 2 asks it to stop

        return call

    def values(z: Floats) -> dict[str, Any]:
        return {"objective": scaled.objective(z), "above": scaled.rows(z)[kept]}

    def derivatives(z: Floats) -> dict[str, Any]:
        above = {"coo": list(scaled.row_jacobian(z, kept)), "shape": [int(kept.sum()), len(z)]}
        return {"objective": {"z": scaled.objective_gradient(z)}, "above": {"z": above}}

    last: dict[Callable[..., Any], dict[str, Any]] = {values: values(z), derivatives: derivatives(z)}
    problem = _serial_problem("layout", guarded(values))
    low, high = ([None if np.isinf(bound) else bound for bound in side] for side in scaled.bounds.T)
    problem.addVarGroup("z", len(z), value=z, lower=low, upper=high)
    problem.addObj("objective")
    if count := int(kept.sum()):
        problem.addConGroup("above", count, lower=0.0, wrt=["z"], jac=last[derivatives]["above"])
    solution = getattr(pyoptsparse, optimizer)(options=settings)(problem, sens=guarded(derivatives))
    if faults:
        raise faults[0]
    return np.asarray(solution.xStar["z"], float)


def _serial_problem(title: str, functions: Any) -> Any:
    """Left to itself, pyOptSparse's problem spans every MPI rank, though each has a start of its own."""
    from pyoptsparse import Optimization
    from pyoptsparse.pyOpt_MPI import COMM

    return Optimization(title, functions, comm=COMM())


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

    problem = _serial_problem("options", lambda at: ({"square": at["x"] ** 2}, False))
    problem.addVar("x", value=0.0)
    problem.addObj("square")
    quiet = {"output_file": "", "option_file_name": "", "hessian_approximation": "limited-memory"}
    try:
        solution = IPOPT(options=quiet | {key: value} | {"print_level": 0})(problem, sens="FD")
    except (TypeError, ValueError):
        return False
    return bool(solution.optInform["value"] != _INVALID_OPTION)
