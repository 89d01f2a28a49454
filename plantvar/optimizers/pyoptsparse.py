"""A local solve of the OpenMDAO problem by pyOptSparse's SNOPT, IPOPT or SLSQP."""

import math
import re
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import openmdao.api as om
from scipy.sparse import csr_array

from plantvar.arrays import Bools, Floats, Ints
from plantvar.case.faults import suggest
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.farm import Farm
from plantvar.optimizers.goal import Goal
from plantvar.optimizers.graph import Graph
from plantvar.optimizers.sparse_driver import SparseDriver, serial_problem
from plantvar.problem import add_variables, assemble
from plantvar.space import DIAMETER, HUB_HEIGHT, Space, X, Y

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
            found = _layout(problem, space)
            if not np.isfinite(space.table(found)).all():
                return start
            separation = _separation(graph, found)
            if (separation[~near] >= 0).all():
                break
            start, near = found, near | (separation < _NEAR)
    return found


def pose(
    graph: Graph,
    goal: Goal,
    farm: Farm,
    start: Layout,
    floor: float | None,
    near: Bools,
    driver: SparseDriver,
) -> om.Problem:
    """A set-up problem at `start`, with the rows of the spacing that are `near`."""
    space, problem = goal.space, assemble(graph.case, graph.work_dir)
    model, unit = problem.model, space.unit[0]

    def on_run() -> None:
        goal.progress.spend(1)
        if graph.case.record:  # a task has one recording, which is the graph's
            graph.run(_layout(problem, space), farm)

    model.wake_velocity.options["farm"] = model.turbine_power.options["farm"] = farm
    model.add_subsystem("study_goal", _GoalValue(goal=goal, on_run=on_run), promotes_inputs=["*"])
    add_variables(problem, space)
    _, value_scale, variance_scale = goal.scales
    if goal.floor is None:
        model.add_objective("study_goal.value", scaler=-1 / value_scale)
    else:
        model.add_objective("variance", ref=variance_scale)
    if floor is not None and math.isfinite(floor):
        model.add_constraint("study_goal.value", lower=floor, adder=-floor, scaler=1 / value_scale)
    # Aliases leave a run script free to constrain the same outputs.
    rows = {
        "separation": np.flatnonzero(near),
        "walls": np.arange((~space.fixed).sum() * space.site.wall_count),
    }
    if space.sizing:
        rows["headroom"] = np.flatnonzero(~space.fixed)
    for name, indices in rows.items():
        least = space.sizing.ground_clearance if space.sizing and name == "headroom" else 0.0
        if len(indices):
            model.add_constraint(name, lower=least, ref=unit, indices=indices, alias=f"site_{name}")
            driver.direct[f"site_{name}"] = partial(_slopes, problem, space, name, indices)
    if graph.customize:
        graph.customize(problem)
    problem.driver = driver
    problem.setup(mode="rev")
    for name, values in zip(space.names, space.table(start), strict=False):
        problem.set_val(name, values)
    with warnings.catch_warnings():  # OpenMDAO counts the rows that take no solve, and advises forward mode
        warnings.filterwarnings("ignore", "Inefficient choice of derivative mode")
        problem.final_setup()
    return problem


class _GoalValue(om.ExplicitComponent):
    """`mean` (and `hub_height`, `diameter`) -> `value`: the mean or the money, of which more is better."""

    def initialize(self) -> None:
        self.options.declare("goal", types=Goal, recordable=False)
        self.options.declare("on_run", types=Callable, recordable=False)

    def setup(self) -> None:
        space = self.options["goal"].space
        self._sizes = space.names[HUB_HEIGHT:]
        self.add_input("mean", units="MW")
        for name in self._sizes:
            self.add_input(name, shape=len(space.fleet), units="m")
        self.add_output("value")
        self.declare_partials("value", "*")

    def compute(self, inputs: Any, outputs: Any) -> None:
        outputs["value"] = self._slopes(inputs)[0]
        self.options["on_run"]()

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        _, partials["value", "mean"], by_size = self._slopes(inputs)
        for row, name in enumerate(self._sizes):
            partials["value", name] = by_size[row] if np.ndim(by_size) else by_size

    def _slopes(self, inputs: Any) -> Any:
        goal = self.options["goal"]
        sizes = [inputs[name] for name in self._sizes] or [
            goal.farm.fleet.hub_height,
            goal.farm.fleet.diameter,
        ]
        return goal.slopes(inputs["mean"].item(), *sizes)


def _slopes(problem: om.Problem, space: Space, output: str, indices: Ints) -> dict[str, csr_array]:
    """Of some rows of the geometry, which has one or two turbines in each."""
    table, free = space.table(_layout(problem, space)), np.flatnonzero(~space.fixed)
    # For each row of the layout's table: the turbines in each constraint, and the slopes by them.
    entries: dict[int, tuple[Any, Any]]
    if output == "walls":
        _, by_x, by_y = space.site.walls(table[X, free], table[Y, free])
        turbine = free[indices // space.site.wall_count]
        entries = {X: (turbine, by_x.ravel()[indices]), Y: (turbine, by_y.ravel()[indices])}
    elif output == "separation":
        pair = np.array([problem.model.spacing.first[indices], problem.model.spacing.second[indices]])
        apart = table[:2, pair] - table[:2, pair[::-1]]
        apart /= np.maximum(np.hypot(*apart), 1e-9)
        entries = {X: (pair, apart[X]), Y: (pair, apart[Y]), DIAMETER: (pair[0], -space.spacing)}
    else:
        assert space.sizing is not None
        entries = {HUB_HEIGHT: (indices, 1.0), DIAMETER: (indices, -space.sizing.hub_ratio)}

    blocks = {}
    for row, (turbine, slope) in entries.items():
        if space.movable[row].any():
            constraint, turbine, slope = np.broadcast_arrays(np.arange(len(indices)), turbine, slope)
            kept = ~space.fixed[turbine]
            places = constraint[kept], np.searchsorted(free, turbine[kept])
            scaled = slope[kept] * space.unit[row] / space.unit[0]
            blocks[space.names[row]] = csr_array((scaled, places), shape=(len(indices), len(free)))
    return blocks


def _layout(problem: om.Problem, space: Space) -> Layout:
    return Layout(*(problem.get_val(name).copy() for name in space.names))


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
