"""Two workers and two MPI ranks against one worker, and gathering many finished starts.

python benchmarks/throughput.py [--starts N] [--gather N]

Times are of whole commands, start-up included. Choose --starts so that one worker needs a minute or more.
"""

import argparse
import csv
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import plantvar
from plantvar.batch.execute import prepare
from plantvar.studies import plan

CASE = Path(__file__).parent.parent / "inputs" / "amalia_16.yaml"
PLANTVAR = [sys.executable, "-m", "plantvar"]


def seconds(*command: object) -> float:
    began = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return time.perf_counter() - began


def designs(folder: Path) -> list[dict[str, str]]:
    with (folder / "designs.csv").open() as file:
        return [row | {"seconds": ""} for row in csv.DictReader(file)]


def throughput(folder: Path, starts: int) -> None:
    run = [*PLANTVAR, "run", CASE, "--starts", starts, "--out"]
    ways = {"1 worker": ([], ["--workers", 1]), "2 workers": ([], ["--workers", 2])}
    if mpiexec := shutil.which(
        "mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    ):
        ways["2 MPI ranks"] = ([mpiexec, "-n", 2], [])
    print(f"{starts} starts of {CASE.name}")
    times: list[float] = []
    for name, (launcher, options) in ways.items():
        times.append(seconds(*launcher, *run, folder / name, *options))
        same = designs(folder / name) == designs(folder / "1 worker")
        print(
            f"  {name:<12}{times[-1]:7.1f} s {times[0] / times[-1]:5.2f} x  same designs: {same}", flush=True
        )


def gathering(folder: Path, finished: plantvar.Results, starts: int) -> None:
    """One real start's designs are stored under every start's name."""
    (stored,) = prepare(finished.case.replace(starts=starts), folder)
    for task in plan(stored.case)[0]:
        stored.store(task.name, "", [replace(design, start=task.start) for design in finished.designs])
    first, again = seconds(*PLANTVAR, "status", folder), seconds(*PLANTVAR, "status", folder)
    print(
        f"Gathering {starts:,} starts ({len(designs(folder)):,} designs): {first:.1f} s, {again:.1f} s again"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--starts", type=int, default=100, help="0 leaves out the comparison of workers")
    parser.add_argument("--gather", type=int, default=10_000, help="0 leaves out the gathering")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one = plantvar.run(plantvar.load_case(CASE, starts=1), folder / "warm-up", quiet=True)
        if options.starts:
            throughput(folder, options.starts)
        if options.gather:
            gathering(folder / "many", one, options.gather)


if __name__ == "__main__":
    main()
