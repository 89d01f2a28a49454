"""The thesis's largest case, 64 turbines and 70 directions, on one thread.

Compares the mean, the variance and both gradients through the OpenMDAO problem with NumPy's values alone, and
measures a converged step 1 in such evaluations.
"""

import statistics
import sys
from typing import Any

import numpy as np
from isolated import isolated, machine, timed
from numpy_floris import deficit
from side_plantvar import gradient

import plantvar
from plantvar.studies import Solver, plan

CASE = {"turbine": "iea-3.35mw", "wind": {"rose": "amalia", "directions": 70}, "boundary": {"square": 4550}}
STARTS = 5


def evaluations() -> dict[str, Any]:
    x, y = np.random.default_rng(0).uniform(-2275, 2275, (2, 64))
    keys = CASE | {"layout": {"x": x.tolist(), "y": y.tolist()}}
    case = plantvar.Case(**keys)
    conditions, (turbine,) = case.conditions, case.fleet.types
    free = conditions.speed * conditions.speed_up(case.fleet.hub_height)

    def baseline() -> tuple[float, float]:
        power = turbine.power(free * (1 - deficit(x, y, conditions.direction, turbine.diameter)))
        return conditions.moments(power.sum(axis=1, keepdims=True))[:2]

    (moments, theirs), ours = timed(baseline), gradient(keys)
    if not np.allclose(moments, [ours["mean"], ours["variance"]], rtol=1e-9):
        sys.exit("the two models disagree")
    return {"numpy_s": theirs["seconds"], "problem_s": ours["seconds"]}


def step_1() -> dict[str, Any]:
    """The first start is left out, since it loads the kernels."""
    case = plantvar.Case(**CASE, layout=64, starts=STARTS + 1, effort=0)
    solver = Solver(case, work_dir=".")
    return {"seconds": [solver.solve(task)[0].seconds for task in plan(case)[0]][1:]}


if __name__ == "__main__":
    print(machine())
    one, solves = isolated("kernel.evaluations"), isolated("kernel.step_1")
    mean, longest = statistics.fmean(solves["seconds"]), max(solves["seconds"])
    print(f"NumPy, values alone:             {1e3 * one['numpy_s']:6.2f} ms")
    print(f"OpenMDAO problem with gradients: {1e3 * one['problem_s']:6.2f} ms", end="")
    print(f", {one['numpy_s'] / one['problem_s']:.1f} times faster")
    print(
        f"Step 1, mean of {STARTS} starts:        {mean:6.2f} s, {mean / one['problem_s']:.0f} evaluations",
        end="",
    )
    print(f" (at most {longest / one['problem_s']:.0f}), {solves['peak_mb']:.0f} MB")
