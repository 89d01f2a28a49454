"""One local solve as an OpenMDAO problem with an objective and constraints, for `SparseDriver`."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import openmdao.api as om
from scipy.sparse import csr_array

from plantvar.case.space import DIAMETER, HUB_HEIGHT, Space, X, Y
from plantvar.compiled.arrays import Bools, Ints
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.optimizers.goal import Goal
from plantvar.optimizers.graph import Graph, place
from plantvar.optimizers.sparse_driver import SparseDriver
from plantvar.problem import add_variables, assemble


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
    space, problem = goal.space, assemble(graph.case, goal.space, graph.work_dir)
    model, unit = problem.model, space.unit[0]

    def on_run() -> None:
        goal.progress.spend(1)
        if graph.case.record:  # a task has one recording, which is the graph's
            graph.run(layout_of(problem, space), farm)

    model.add_subsystem("study_goal", _GoalValue(goal=goal, on_run=on_run), promotes_inputs=["*"])
    add_variables(problem, space)
    _, value_scale, variance_scale = goal.scales

    def copy_of(output: str, indices: Ints, units: str) -> str:
        """OpenMDAO lets an entry be one response only, and a run script may constrain any output."""
        model.add_subsystem(
            f"study_{output}", _Copy(indices=indices, units=units), promotes_inputs=[("whole", output)]
        )
        return f"study_{output}.part"

    if goal.floor is None:
        model.add_objective("study_goal.value", scaler=-1 / value_scale)
    else:
        model.add_objective(copy_of("variance", np.arange(1), "MW**2"), ref=variance_scale)
    if floor is not None and math.isfinite(floor):
        model.add_constraint("study_goal.value", lower=floor, adder=-floor, scaler=1 / value_scale)
    free = np.flatnonzero(~space.fixed)
    rows = [
        ("separation", np.flatnonzero(near), 0.0),
        ("walls", np.arange(len(free) * space.site.wall_count), 0.0),
    ]
    rows += [("headroom", free, space.sizing.ground_clearance)] if space.sizing else []
    for output, indices, least in rows:
        if len(indices):
            name = copy_of(output, indices, "m")
            model.add_constraint(name, lower=least, ref=unit)
            driver.direct[name] = partial(_slopes, problem, space, output, indices)
    if graph.customize:
        graph.customize(problem)
    problem.driver = driver
    problem.setup(mode="rev")
    place(problem, space, start, farm)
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


class _Copy(om.ExplicitComponent):
    """`whole` -> `part`: some of its entries."""

    def initialize(self) -> None:
        self.options.declare("indices", types=np.ndarray, recordable=False)
        self.options.declare("units", types=str)

    def setup(self) -> None:
        self.add_input("whole", shape_by_conn=True, units=self.options["units"])
        self.add_output("part", shape=len(self.options["indices"]))

    def setup_partials(self) -> None:
        indices = self.options["indices"]
        self.declare_partials("part", "whole", rows=np.arange(len(indices)), cols=indices, val=1.0)

    def compute(self, inputs: Any, outputs: Any) -> None:
        outputs["part"] = inputs["whole"][self.options["indices"]]


def _slopes(problem: om.Problem, space: Space, output: str, indices: Ints) -> dict[str, csr_array]:
    """Of some rows of the geometry, which has one or two turbines in each."""
    table, free = space.table(layout_of(problem, space)), np.flatnonzero(~space.fixed)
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


def layout_of(problem: om.Problem, space: Space) -> Layout:
    return Layout(*(problem.get_val(name).copy() for name in space.names))
