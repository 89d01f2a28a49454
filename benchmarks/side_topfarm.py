"""TOPFARM's side of `peers.py`."""

import time
from typing import Any

from side_pywake import setup
from topfarm import TopFarmProblem
from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent
from topfarm.easy_drivers import EasyScipyOptimizeDriver
from topfarm.examples.iea37 import get_iea37_constraints

#: TOPFARM's defaults (1 and 1e-8) stop at the iteration limit, after several times as long.
EXPECTED_COST, TOLERANCE = 1e-3, 1e-6


def optimise(count: int) -> dict[str, Any]:
    """SLSQP with autograd, from IEA Wind Task 37's example layout. Building the problem is not timed."""
    model, call, case = setup(f"iea37-{count}", 16)
    problem = TopFarmProblem(
        {"x": call["x"], "y": call["y"]},
        cost_comp=PyWakeAEPCostModelComponent(model, count, wd=call["wd"]),
        constraints=get_iea37_constraints(count),
        driver=EasyScipyOptimizeDriver("SLSQP", tol=TOLERANCE, disp=False),
        expected_cost=EXPECTED_COST,
    )
    model.aep_gradients(wrt_arg=["x", "y"], **call)
    start = time.perf_counter()
    cost, state, _ = problem.optimize()
    seconds = time.perf_counter() - start
    layout = {axis: state[axis].tolist() for axis in "xy"}
    return {"seconds": seconds, "aep_mwh": -1e3 * float(cost), "case": case, "layout": layout}
