"""What the derivatives that an OpenMDAO driver asks for cost on the demo, against the model's own adjoints.

Each driver takes a few iterations of step 1 and of step 2. A request for derivatives is followed by the
direct mean, risk and both gradients at the same layout, so the ratio holds on a busy machine.
pyOptSparse's rows appear where it is installed.
"""

import statistics
import time
from collections.abc import Callable
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import openmdao.api as om
from isolated import isolated, machine

import plantvar

DEMO = Path(__file__).resolve().parents[1] / "inputs" / "demo.yaml"
ITERATIONS, FLOOR_MW = 6, 42.0
NESTED, PLAIN = "own model, nested, in km", "build_problem, with OpenMDAO's linear solver"


def own_model(case: plantvar.Case, floor: float | None, nested: bool) -> om.Problem:
    """The farm between two components of a user's. If `nested`, in their group and fed in kilometres."""
    problem, units = om.Problem(reports=False), "km" if nested else "m"
    model, each = problem.model, {"shape": case.turbine_count, "units": units}
    places = om.ExecComp(["x = east", "y = north"], has_diag_partials=True, **each)
    model.add_subsystem("places", places, promotes=["*"])
    parent = model.add_subsystem("plant", om.Group(), promotes=["*"]) if nested else model
    parent.add_subsystem("farm", plantvar.FarmGroup(case), promotes=["*"])
    model.add_subsystem("sales", om.ExecComp("sold = 0.97 * mean", units="MW"), promotes=["*"])
    for name in ("east", "north"):
        model.add_design_var(name, units="m", ref=100)
    if floor is None:
        model.add_objective("sold", ref=-0.1)
    else:
        model.add_objective("risk")
        model.add_constraint("sold", lower=0.97 * floor)
    for name in ("separation", "walls"):
        model.add_constraint(name, lower=0, ref=100)
    start = plantvar.build_problem(case)
    problem.setup()
    problem["east"], problem["north"] = (start.get_val(name, units=units) for name in "xy")
    return problem


def measure(driver: str, model: str, step: int) -> dict[str, Any]:
    case, floor = plantvar.load_case(DEMO, turbulence_limit=None), None if step == 1 else FLOOR_MW
    if model.startswith("build_problem"):
        problem = plantvar.build_problem(case, floor=floor)
    else:
        problem = own_model(case, floor, nested=model == NESTED)
    if model == PLAIN:
        problem.model.linear_solver = om.LinearRunOnce()
    iterations = 2 if model == PLAIN else ITERATIONS
    if driver == "SciPy":
        problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", maxiter=iterations, disp=False)
    else:
        problem.driver = om.pyOptSparseDriver(optimizer="SLSQP", print_results=False)
        problem.driver.opt_settings["MAXIT"] = iterations
    asked, pairs = problem.driver._compute_totals, []

    def direct() -> None:
        layout = plantvar.Layout(*(problem.get_val(name, units="m") for name in "xy"))
        done = case.farm.evaluate(layout, ("mean", "risk"))
        for name in ("mean", "risk"):
            done.gradient({name: 1.0})

    def both(*args: Any, **keys: Any) -> Any:
        totals, seconds = cpu_time(lambda: asked(*args, **keys))
        pairs.append((seconds, cpu_time(direct)[1]))
        return totals

    problem.driver._compute_totals = both
    problem.run_driver()
    theirs, ours = map(statistics.median, zip(*pairs[1:], strict=True))  # the first loads the kernels
    return {"driver_s": theirs, "direct_s": ours}


def cpu_time(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


if __name__ == "__main__":
    print(machine())
    print("| Driver | Model | Step | Its derivatives, s | Direct, s | Ratio |\n|---|---|---|---|---|---|")
    drivers = ["SciPy", *(["pyOptSparse"] if find_spec("pyoptsparse") else [])]
    runs = product(drivers, ("build_problem", "own model", NESTED), (1, 2))
    for driver, model, step in [*runs, ("SciPy", PLAIN, 1)]:
        one = isolated("drivers.measure", driver=driver, model=model, step=step)
        theirs, ours = one["driver_s"], one["direct_s"]
        print(f"| {driver} | {model} | {step} | {theirs:.3f} | {ours:.3f} | {theirs / ours:.2f} |")
