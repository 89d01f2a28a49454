"""A study's OpenMDAO problem, as the optimisers drive it."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import openmdao.api as om

from plantvar.case import Case
from plantvar.case.space import Space
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.model.farm import Farm
from plantvar.problem import Customize, assemble


def place(problem: om.Problem, space: Space, layout: Layout, farm: Farm) -> None:
    """Set a set-up problem's layout, and the model that its next run uses."""
    problem.model.wake_velocity.options["farm"] = problem.model.turbine_power.options["farm"] = farm
    for name, values in zip(space.names, space.table(layout), strict=False):
        problem.set_val(name, values)


class Graph:
    """The components of `build_problem`, with whatever a run script adds to them.

    If the case asks for a record, each run of the model is added to the file `record`.
    """

    def __init__(
        self,
        case: Case,
        space: Space,
        customize: Customize | None,
        work_dir: Path | None,
        record: Path | None = None,
    ) -> None:
        self.case, self.customize, self.work_dir, self.space = case, customize, work_dir, space
        self.problem = problem = assemble(case, space, work_dir)
        if customize:
            customize(problem)
        if record:
            record.parent.mkdir(parents=True, exist_ok=True)
            problem.model.add_recorder(om.SqliteRecorder(record.absolute(), record_viewer_data=False))
            problem.model.recording_options.update(
                {
                    "record_inputs": False,
                    "record_residuals": False,
                    "excludes": ["downwind", "crosswind", "hub_speed", "separation", "walls"],
                }
            )
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "Inefficient choice of derivative mode"
            )  # it counts no variables
            problem.setup(mode="rev")
            problem.final_setup()
        if problem.model.get_design_vars() or problem.model.get_objectives():
            raise InputError(
                "customize may add components and constraints, but the study sets the design variables and "
                "the objective; for a problem of your own, drive build_problem(case) yourself"
            )
        #: OpenMDAO's description of each constraint that the run script added.
        self.custom: dict[str, dict[str, Any]] = problem.model.get_constraints()

    def run(self, layout: Layout, farm: Farm) -> None:
        """`farm` is the case's, or the same with smoothed curves."""
        place(self.problem, self.space, layout, farm)
        self.problem.run_model(reset_iter_counts=False)

    def slopes(self, outputs: list[str]) -> Floats:
        """Total derivatives at the last run, (row of the outputs, row of the layout's table, turbine)."""
        names = self.space.names
        totals = self.problem.compute_totals(outputs, list(names), return_format="array")
        return np.asarray(totals).reshape(len(totals), len(names), -1)

    def custom_rows(self, slopes: bool = False) -> tuple[Floats, Floats]:
        """The user's constraints at the last run, scaled: rows that must be zero, and rows that must be ≥ 0.

        With `slopes`, their derivatives instead.
        """
        shape = (0, len(self.space.names), len(self.space.fleet)) if slopes else (0,)
        equal, above = [np.empty(shape)], [np.empty(shape)]
        for name, meta in self.custom.items():
            value = self.problem.driver.get_constraint_values(driver_scaling=False)[name]
            scale = np.abs(
                np.broadcast_to(1.0 if meta["total_scaler"] is None else meta["total_scaler"], len(value))
            )
            by = self.slopes([name]) * (meta["unit_scaler"] or 1.0) if slopes else None
            for key, sign, rows in (("equals", 1, equal), ("lower", 1, above), ("upper", -1, above)):
                limit = np.broadcast_to(np.inf if meta[key] is None else meta[key], len(value))
                kept = np.abs(limit) < 1e29
                rows.append((sign * scale * (value - limit if by is None else by.T)).T[kept])
        return np.concatenate(equal), np.concatenate(above)

    def custom_violation(self, layout: Layout, farm: Farm) -> float:
        """Their worst breach, such that a millionth of their scale counts as much as a millimetre."""
        self.run(layout, farm)
        equal, above = self.custom_rows()
        return 1e3 * float(np.concatenate([np.abs(equal), -above]).max(initial=0.0))

    def close(self) -> None:
        self.problem.cleanup()
