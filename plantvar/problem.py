"""The OpenMDAO problem of a case, posed as step 1, step 2 or a point of the Pareto front."""

import math
from collections.abc import Callable, Collection
from functools import cached_property
from numbers import Real
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import openmdao.api as om
from openmdao.utils.mpi import MPI, FakeComm

from plantvar.case import Case
from plantvar.components import FarmGroup, Grid
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.model.costs import sense
from plantvar.model.farm import Farm
from plantvar.model.scales import unpriced
from plantvar.model.stage import layout_variables
from plantvar.space import Space

#: Changes a problem that is not yet set up.
Customize = Callable[[om.Problem], object]

#: OpenMDAO lets an output be one response only. Where a run script has made it one, its copy is posed.
COPY = "posed_"


def build_problem(
    case: Case,
    customize: Customize | None = None,
    *,
    work_dir: str | PathLike[str] | None = None,
    floor: float | None = None,
) -> om.Problem:
    """A case's OpenMDAO problem, with its design variables, objective and constraints declared and scaled.

    Args:
        case: As `load_case` returns it.
        customize: A function that is given the problem before its setup, to change it.
        work_dir: The folder for any files that OpenMDAO writes.
        floor: The worst value of the case's objective to accept, in its own unit: MW for the mean. With it,
            the problem is step 2, the least `risk`. Without it, step 1: the best of that objective.

    Returns:
        The problem, set up at the case's layout or a random one, with every variable promoted. Its driver is
        SciPy's SLSQP, which you may replace.
    """
    if floor is not None and (isinstance(floor, np.ndarray) and floor.size == 1):
        floor = floor.item()
    if floor is not None and (not isinstance(floor, Real) or math.isnan(floor)):
        raise InputError(f"floor: expected the worst {case.measure} to accept, as a number, not {floor!r}")
    problem = new_problem(model := CaseModel(case), work_dir)
    model.pose(case.measure, floor)
    problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", maxiter=500, tol=1e-7, disp=False)
    if customize:
        customize(problem)
    problem.setup()
    return problem


def write_n2(case: Case, path: str | PathLike[str], customize: Customize | None = None) -> None:
    """Draw the N2 diagram of a case's OpenMDAO problem, as one HTML page.

    Args:
        case: As `load_case` returns it.
        path: The file to write.
        customize: As for `build_problem`.
    """
    problem = build_problem(case, customize, work_dir=Path(path).parent)
    problem.final_setup()
    om.n2(problem, outfile=str(Path(path).absolute()), show_browser=False, values=False)


def new_problem(model: FarmGroup, work_dir: str | PathLike[str] | None) -> om.Problem:
    """With a communicator of its own, and no reports."""
    options = {} if work_dir is None else {"work_dir": fspath(work_dir)}
    comm = MPI.COMM_SELF if MPI else FakeComm()
    return om.Problem(model, comm=comm, reports=False, group_by_pre_opt_post=False, **options)


class CaseModel(FarmGroup):
    """The farm's group with the layout as its first component, and the means to pose a goal on it."""

    def __init__(self, case: Case, farm: Farm | None = None, space: Space | None = None) -> None:
        self._own = farm or case.farm, space or Space.of(case)
        #: The arguments of `pose` for the next setup. A study poses one goal after another.
        self.posed: tuple[Any, ...] = ()
        super().__init__(case)

    def setup(self) -> None:
        if self.posed:
            self.pose(*self.posed)

    def pose(self, objective: str, floor: float | None, taken: Collection[str] = ()) -> None:
        """Declare the variables, the goal and the limits, scaled. Those `taken` are responses already."""
        space, (low, high) = self.space, self.space.box
        for row, name in enumerate(space.names):
            if space.movable[row].any() and (row > 1 or not space.grid):
                origin = 0.0 if row > 1 else space.site.centre[row]
                self.add_design_var(
                    name,
                    indices=np.flatnonzero(space.movable[row]),
                    lower=low[row] if np.isfinite(low[row]) else None,
                    upper=high[row] if np.isfinite(high[row]) else None,
                    ref0=origin,
                    ref=origin + space.unit[row],
                )
        if space.grid:  # a unit of each moves the outer turbines by about a rotor's width
            rotor, side = space.unit[0], math.sqrt(space.site.area)
            self.add_design_var(
                "grid_origin",
                lower=low[:2] - side,
                upper=high[:2] + side,
                ref0=space.site.centre,
                ref=space.site.centre + rotor,
            )
            self.add_design_var("grid_angle", lower=-2 * math.pi, upper=2 * math.pi, ref=rotor / side)
            self.add_design_var("grid_skew", lower=-1.2, upper=1.2, ref=rotor / side)
            self.add_design_var(
                "grid_pitch",
                lower=0.01 * rotor,
                upper=space.site.perimeter,
                ref=rotor / math.sqrt(len(space.fleet)),
            )

        def free(name: str) -> str:
            if name not in taken:
                return name
            like = {"shape_by_conn": True, "units_by_conn": True}
            copy = om.ExecComp(
                f"{COPY}{name} = {name}",
                has_diag_partials=True,
                **{name: like, COPY + name: {"copy_shape": name, "copy_units": name}},
            )
            self.add_subsystem(f"{name}_copy", copy, promotes=["*"])
            return COPY + name

        scale = self._typical(objective)
        if floor is None:
            self.add_objective(free(objective), scaler=-sense(objective) / scale)
        else:
            self.add_objective(free("risk"), ref=self._typical_risk)
            if math.isfinite(floor):
                self.add_constraint(
                    free(objective), ref=scale, **{"lower" if sense(objective) > 0 else "upper": floor}
                )
        for one in space.constraints:
            self.add_constraint(
                free(one.output), indices=one.held, lower=one.least, ref=space.unit[0] / one.metres
            )

    def _typical(self, objective: str) -> float:
        """The worth of a tenth of one turbine's power, which gives the objective a curvature near 1."""
        farm = self.farm
        power = farm.free_power(self._start) + 1e-9
        slope = unpriced(farm, self._start, (objective,), power).adjoints({objective: 1.0})["power"]
        return 0.1 * abs(float(np.vdot(slope, power))) / len(farm.fleet)

    @cached_property
    def _typical_risk(self) -> float:
        """One turbine's share of the risk."""
        risk = self.farm.evaluate(self._start, ("risk",), power=self.farm.power(self._start)).values["risk"]
        return max(abs(risk), 1e-9) / len(self._start)

    def _model(self) -> tuple[Farm, Space]:
        return self._own

    def _add_inputs(self, start: dict[str, Any]) -> None:
        layout, self._start = om.IndepVarComp(), Layout(**start)
        variables = layout_variables(len(self._start), *start)
        if grid := self._space.grid and Grid(fixed=self._space.fixed):
            start = start | grid.inputs_for(start["x"], start["y"])
            variables = Grid.variables(len(self._start)) | dict(list(variables.items())[2:])
        for name, (_, units, desc) in variables.items():
            layout.add_output(name, start[name], units=units, desc=desc)
        self.add_subsystem("layout", layout, promotes=["*"])
        if grid:
            self.add_subsystem("grid", grid, promotes=["*"])
