"""Gradients against the pattern search, at placing and sizing turbines in the same CPU time.

python benchmarks/sizing.py [--seconds S] [--turbines N] [--out DIR]

The site, the turbine and the prices are DuPont's. The wake is FLORIS, and the rose is Amalia's on 36
directions, taken to hold at 10 m. Each optimiser runs random starts for S seconds. Its result at a budget is
the best start that ends within that time, averaged over orderings of the starts. Times include scoring each
design through the OpenMDAO problem.
"""

import argparse
import csv
import tempfile
import time
from pathlib import Path

import numpy as np

import plantvar
from plantvar.studies import Solver, plan

CASE = Path(__file__).parent.parent / "inputs" / "dupont_a_neutral.yaml"
#: (optimizer, effort)
RIVALS = [("slsqp", 0), ("slsqp", 3), ("pattern-search", 0), ("pattern-search", 3)]
#: As shares of the time that each optimiser is run for.
BUDGETS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4)
ORDERINGS = 500


def run_starts(case: plantvar.Case, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """Each start's CPU time, and its profit over the farm's life. A first start, to compile, is left out."""
    times, profits = [], []
    with tempfile.TemporaryDirectory() as folder:
        solver, tasks = Solver(case, work_dir=folder), iter(plan(case)[0])
        solver.solve(next(tasks))
        while sum(times) < seconds:
            began = time.process_time()
            (design,) = solver.solve(next(tasks))
            times.append(time.process_time() - began)
            profits.append(design.figures.npv if design.feasible else -np.inf)
    return np.array(times), np.array(profits)


def best_within(budget: float, times: np.ndarray, profits: np.ndarray) -> float | None:
    """None unless the slowest start fits the budget."""
    if times.max() > budget:
        return None
    orders = np.random.default_rng(0).random((ORDERINGS, len(times))).argsort(axis=1)
    return float(
        np.where(times[orders].cumsum(axis=1) <= budget, profits[orders], -np.inf).max(axis=1).mean()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=25)
    parser.add_argument("--turbines", type=int, default=20)
    parser.add_argument("--out", type=Path, default=Path("results/dupont"))
    arguments = parser.parse_args()
    wind = {"rose": "amalia", "directions": 36, "height": 10}
    base = plantvar.load_case(CASE).replace(
        wake="floris", wind=wind, layout=arguments.turbines, starts=10_000
    )

    table = []
    for name, effort in RIVALS:
        times, profits = run_starts(base.replace(optimizer=name, effort=effort), arguments.seconds)
        label = f"{name}, effort {effort}"
        found = f"mean {profits.mean() / 1e6:6.2f} M$, best {profits.max() / 1e6:6.2f} M$"
        print(f"{label:<26}{len(times):4} starts of {times.mean():5.2f} s: {found}", flush=True)
        for budget in arguments.seconds * np.array(BUDGETS):
            if (profit := best_within(budget, times, profits)) is not None:
                table.append(
                    {"optimizer": label, "seconds": f"{budget:g}", "profit_musd": f"{profit / 1e6:.2f}"}
                )

    arguments.out.mkdir(parents=True, exist_ok=True)
    with (arguments.out / "gradients.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, ["optimizer", "seconds", "profit_musd"], lineterminator="\n")
        writer.writeheader()
        writer.writerows(table)


if __name__ == "__main__":
    main()
