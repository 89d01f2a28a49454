"""The search on the IEA Wind 740-10 plant under niayifar, beside PyWake and TOPFARM, on one core.

plantvar's times are the CPU time of a whole warm `plantvar run`, and PyWake scores every layout. It takes
about half an hour, and writes results/benchmarks/real_plant.csv; with any option, results/runs/benchmarks.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import peers
from isolated import environment, isolated

import plantvar

CASE = Path(__file__).parents[1] / "inputs" / "iea740.yaml"
PLANT = plantvar.load_case(CASE).replace(objective="mean", economics=None, cables=None)
KEYS = PLANT.model_dump(mode="json", exclude_none=True)
EFFORTS = (0, 0.3, 1, 3, 10)


def run(**changes: Any) -> tuple[peers.Row, plantvar.Design]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.yaml").write_text(json.dumps(KEYS | changes))
        command = [sys.executable, "-m", "plantvar", "run", "case.yaml", "--out", "out", "--workers", "1"]
        with Path(folder, "log").open("w") as log:
            process = subprocess.Popen(command, cwd=folder, env=environment(), stdout=log, stderr=log)
            _, failed, usage = os.wait4(process.pid, 0)
        if failed:
            sys.exit(Path(folder, "log").read_text())
        design = plantvar.load_results(Path(folder, "out")).designs[-1]
    cost = {"cpu_s": round(usage.ru_utime + usage.ru_stime, 1), "peak_mb": round(usage.ru_maxrss / 1024)}
    return cost, design


def gwh(layout: Any) -> float:
    xy = [layout.x.tolist(), layout.y.tolist()] if isinstance(layout, plantvar.Layout) else layout
    return round(isolated("side_plant.score", plant=KEYS, layouts=[xy])["gwh"][0], 2)


def one_start() -> Iterator[peers.Row]:
    gradient = peers.pywake("horns-rev", 360, "niayifar")["seconds"]
    yield {"work": "One PyWake gradient of Horns Rev 1", "cpu_s": round(gradient, 1)}
    first, best = run()
    yield {"work": "One max-mean start", **first, "ratio": first["cpu_s"] / gradient, "gwh": gwh(best.layout)}
    layout = {"x": best.layout.x.tolist(), "y": best.layout.y.tolist()}
    second, steady = run(layout=layout, study="reduce-variance", risk="direction", allowance=0.001)
    ratio, removed = second["cpu_s"] / first["cpu_s"], round(100 * steady.fine_reduction, 1)
    yield {
        "work": "Step 2 on it",
        **second,
        "ratio": ratio,
        "gwh": gwh(steady.layout),
        "removed_pct": removed,
    }


def topfarm() -> Iterator[peers.Row]:
    problem = plantvar.build_problem(PLANT)
    start = [problem.get_val(axis).tolist() for axis in "xy"]
    theirs = isolated("side_plant.descend", peers.TOPFARM, plant=KEYS, start=start, seconds=options.seconds)
    target, spent = gwh(theirs["layout"]), round(theirs["seconds"])
    yield {
        "work": f"TOPFARM, {theirs['steps']} steps",
        "cpu_s": spent,
        "peak_mb": round(theirs["peak_mb"]),
        "gwh": target,
    }
    for effort in EFFORTS:
        ours, design = run(effort=effort)
        found = gwh(design.layout)
        yield {"work": f"One start at effort {effort}", **ours, "ratio": spent / ours["cpu_s"], "gwh": found}
        if found >= target:
            break


def scaling() -> Iterator[peers.Row]:
    lease, first = np.array(KEYS["boundary"]["polygons"][0]), None
    for count in 74, options.turbines:
        grown = lease[0] + (lease - lease[0]) * math.sqrt(count / 74)
        cost, _ = run(layout=count, boundary={"polygons": [grown.tolist()]})
        first = first or cost["cpu_s"]
        yield {"work": f"One start of {count} turbines", **cost, "ratio": cost["cpu_s"] / first}


if __name__ == "__main__":
    parts = {"gradients": None, "start": one_start, "topfarm": topfarm, "scaling": scaling}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=parts, default=parts, help="by default all")
    parser.add_argument("--seconds", type=float, default=900, help="that TOPFARM is given")
    parser.add_argument("--turbines", type=int, default=740, help="of the larger plant")
    options = parser.parse_args()
    out = Path("results/runs/benchmarks" if sys.argv[1:] else "results/benchmarks")
    if hasattr(os, "sched_setaffinity"):  # or the spare cores would help
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    run(effort=0.1, study="two-step", first_effort=0.1, risk="direction", allowance=0.001)  # compiles
    if "gradients" in options.rows:
        peers.write_table(out / "peers_horns_rev.csv", peers.horns_rev(360))
    table, empty = [], dict.fromkeys(["work", "cpu_s", "peak_mb", "ratio", "gwh", "removed_pct"])
    for row in (row for name in options.rows if parts[name] for row in parts[name]()):
        table.append(empty | row | {"ratio": row.get("ratio") and round(row["ratio"], 2)})
        print(table[-1], flush=True)
        peers.write_table(out / "real_plant.csv", table)
