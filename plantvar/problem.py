"""The OpenMDAO problem of a case."""

from collections.abc import Callable
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import openmdao.api as om
from openmdao.utils.mpi import MPI, FakeComm

from plantvar.case import Case
from plantvar.case.space import Space
from plantvar.components.boundary import Boundary
from plantvar.components.economics import Economics
from plantvar.components.spacing import Spacing
from plantvar.components.statistics import Statistics
from plantvar.components.turbine_power import TurbinePower
from plantvar.components.wake_velocity import WakeVelocity
from plantvar.components.wind_frame import WindFrame
from plantvar.design import Layout

#: Adds components and constraints to a problem that is not yet set up.
Customize = Callable[[om.Problem], object]


def build_problem(
    case: Case, customize: Customize | None = None, *, work_dir: str | PathLike[str] | None = None
) -> om.Problem:
    """A set-up problem with promoted `x`, `y`, `mean` and `variance`, at the case's layout or a random one.

    Its driver is SciPy's SLSQP, posed as step 1. Files that OpenMDAO is asked to write go under `work_dir`.
    """
    space = Space.of(case)
    problem = assemble(case, space, work_dir)
    add_variables(problem, space)
    add_constraints(problem, space)
    sign = 1.0 if case.measure == "lcoe" else -1.0
    problem.model.add_objective(case.measure, scaler=sign / _typical(case))
    problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", maxiter=500, tol=1e-7, disp=False)
    if customize:
        customize(problem)
    problem.setup()
    return problem


def write_n2(case: Case, path: str | PathLike[str], customize: Customize | None = None) -> None:
    """Write the N2 diagram of the case's problem as one HTML page."""
    problem = build_problem(case, customize, work_dir=Path(path).parent)
    problem.final_setup()
    om.n2(problem, outfile=str(Path(path).absolute()), show_browser=False, values=False)


def assemble(case: Case, space: Space, work_dir: str | PathLike[str] | None = None) -> om.Problem:
    """The components alone, in a problem with a communicator of its own and no reports."""
    options = {} if work_dir is None else {"work_dir": fspath(work_dir)}
    problem = om.Problem(
        comm=MPI.COMM_SELF if MPI else FakeComm(), reports=False, group_by_pre_opt_post=False, **options
    )
    farm, sized = case.farm, case.sizing is not None
    start = case.given or space.random(np.random.default_rng(case.seed))
    origin = space.site.centre if space.bounded else (start.x[0], start.y[0])
    layout = om.IndepVarComp()
    for name, values in zip(space.names, space.table(start), strict=False):
        layout.add_output(name, values, units="m")

    def add(name: str, component: Any) -> None:
        problem.model.add_subsystem(name, component, promotes=["*"])

    add("layout", layout)
    add("wind_frame", WindFrame(farm=farm, origin=origin))
    add("wake_velocity", WakeVelocity(farm=farm, sized=sized))
    add("turbine_power", TurbinePower(farm=farm, sized=sized))
    add("statistics", Statistics(conditions=farm.conditions))
    if case.costs:
        add("economics", Economics(costs=case.costs, fleet=case.fleet, sized=sized))
    add("spacing", Spacing(spacing=case.spacing, diameter=case.fleet.diameter, fixed=case.fixed, sized=sized))
    if space.bounded:
        add("boundary", Boundary(site=space.site, fixed=case.fixed))
    if case.sizing:
        factors, count = [1.0, -case.sizing.hub_ratio], case.turbine_count
        ground = om.AddSubtractComp()
        ground.add_equation("headroom", ["hub_height", "diameter"], count, scaling_factors=factors, units="m")
        add("ground", ground)
    return problem


def add_variables(problem: om.Problem, space: Space) -> None:
    """Declare what may vary, measured from the site's centre in units of about a rotor."""
    low, high = space.bounds
    for row, name in enumerate(space.names):
        if space.movable[row].any():
            origin = 0.0 if row > 1 else space.site.centre[row]
            problem.model.add_design_var(
                name,
                indices=np.flatnonzero(space.movable[row]),
                lower=low[row] if np.isfinite(low[row]) else None,
                upper=high[row] if np.isfinite(high[row]) else None,
                ref0=origin,
                ref=origin + space.unit[row],
            )


def add_constraints(problem: om.Problem, space: Space) -> None:
    """Declare the spacing, the boundary and the ground."""
    for name, needed in ("separation", len(space.fleet) > 1), ("walls", space.bounded):
        if needed and not space.fixed.all():
            problem.model.add_constraint(name, lower=0.0, ref=space.unit[0])
    if space.sizing and not space.fixed.all():
        least, free = space.sizing.ground_clearance, np.flatnonzero(~space.fixed)
        problem.model.add_constraint("headroom", indices=free, lower=least, ref=space.unit[0])


def _typical(case: Case) -> float:
    """The worth of a tenth of one turbine's power, which gives the objective a curvature near 1."""
    fleet, spread = case.fleet, np.arange(case.turbine_count, dtype=float)
    mean = case.conditions.moments(case.farm.free_power(Layout(spread, spread)))[0] or 1.0
    if case.measure == "mean" or case.costs is None:
        return 0.1 * mean / len(fleet)
    slope = case.costs.value(case.measure, mean, fleet.hub_height, fleet.diameter, fleet)[1]
    return 0.1 * abs(slope) * mean / len(fleet)
