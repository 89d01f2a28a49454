"""plantvar's side of `peers.py` and `scaling.py`."""

import itertools
import time
from dataclasses import replace
from typing import Any

import numpy as np
from isolated import timed

from plantvar import Case, build_problem, evaluate

MOST_STARTS = 200


def gradient(case: dict[str, Any]) -> dict[str, Any]:
    """The mean, the variance and the gradients of both, through the OpenMDAO problem."""
    start = time.perf_counter()
    problem = build_problem(Case(**case))
    built_s, (x, y) = time.perf_counter() - start, (np.array(case["layout"][axis]) for axis in "xy")

    def work(nudge: float) -> Any:
        problem["x"], problem["y"] = x + nudge * np.cos(np.arange(len(x))), y
        problem.run_model()
        return problem.compute_totals(["mean", "variance"], ["x", "y"], driver_scaling=False)

    # Components keep their last flow, so each timed call moves every turbine a little.
    nudges = itertools.count(1e-3, 1e-3)
    _, times = timed(lambda: work(next(nudges)))
    totals = work(0.0)
    return times | {
        "first_s": built_s + times["first_s"],
        "mean": problem["mean"].item(),
        "variance": problem["variance"].item(),
        "gradient": [totals["mean", axis].ravel().tolist() for axis in "xy"],
    }


def compile_for(case: dict[str, Any]) -> dict[str, Any]:
    """Fill numba's disk cache, so that the compiler's memory is not counted as the work's."""
    problem = build_problem(Case(**case | {"layout": {axis: case["layout"][axis][:3] for axis in "xy"}}))
    problem.run_model()
    problem.compute_totals(["mean"], ["x"])
    return {}


def values(case: dict[str, Any]) -> dict[str, Any]:
    """The mean and the variance alone."""
    built = Case(**case)
    (mean, _), times = timed(lambda: built.farm.moments(built.given), seconds=0.5)
    return times | {"mean": mean}


def reach(case: dict[str, Any], layout: dict[str, Any], aep_mwh: float) -> dict[str, Any]:
    """Local solves of a max-mean study, one after another, until one is as good as the peer's `layout`.

    The first is from the case's layout. As for the peer, building the problem and a first call are not timed.
    """
    from plantvar.studies import Solver, plan  # here, so that the other rows' import time is theirs alone

    built = Case(**case, study="max-mean", effort=0, starts=MOST_STARTS)
    solver, (tasks,) = Solver(built, work_dir="."), plan(built)
    solver.solve(tasks[0], [])
    start, reached = time.perf_counter(), []
    for task in tasks:
        reached += [design.figures.aep_mwh * design.feasible for design in solver.solve(task, [])]
        if max(reached) >= aep_mwh * (1 - 1e-6):
            break
    return {
        "seconds": time.perf_counter() - start,
        "aep_mwh": max(reached),
        "solves": len(reached),
        "peer_aep_mwh": evaluate(built.replace(layout=layout), fine=False).aep_mwh,
    }


def arrays(case: dict[str, Any], threads: int) -> dict[str, Any]:
    """The mean, the variance and the gradient of a blend of them, as a search asks for them."""
    built = Case(**case)
    farm = replace(built.farm, threads=threads)
    blend = {"mean": 1.0, "variance": -0.01}
    slopes, times = timed(lambda: farm.evaluate(built.given, tuple(blend)).gradient(blend), seconds=0.7)
    return times | {"checksum": float(np.abs(slopes).sum())}
