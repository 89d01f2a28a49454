"""plantvar beside PyWake, TOPFARM and FLORIS on the same work, one thread each, each in a process of its own.

Needs the peers: pip install ".[peers]". Exits with an error if an answer differs from the peer's. Each
comparison is written to results/benchmarks, or with --directions to results/runs/benchmarks.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
from isolated import environment, isolated, machine

#: Values agree to this share of the peer's, and gradients to this share of the peer's largest entry.
TOLERANCE = 1e-6
#: The same for the wakes whose rotor average PyWake interpolates in a table. It takes their directions in
#: chunks, or its tape would not fit in memory.
TABULATED, TABULATED_TOLERANCES, CHUNKS = ("niayifar", "turbopark"), (1e-4, 1e-2), 4
#: TOPFARM needs an older OpenMDAO than plantvar. TOPFARM_PATH names a folder that has one.
TOPFARM = {"PYTHONPATH": os.environ["TOPFARM_PATH"]} if "TOPFARM_PATH" in os.environ else {}
LINE = "{:<48}{:>11}{:>11}{:>8}{:>9}{:>13}  {}"


Row = dict[str, Any]


@cache
def pywake(farm: str, directions: int, wake: str) -> dict[str, Any]:
    chunks = CHUNKS if wake in TABULATED else None
    return isolated("side_pywake.gradient", chunks=chunks, farm=farm, directions=directions, wake=wake)


@cache
def stated(farm: str, directions: int, wake: str = "gaussian") -> dict[str, Any]:
    """The farm as a plantvar case."""
    return isolated("side_pywake.state", farm=farm, directions=directions, wake=wake)["case"]


def duration(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def shown(work: str, theirs: dict[str, Any], ours: dict[str, Any], answers: str) -> Row:
    sides, ratio = {"peer": theirs, "plantvar": ours}, round(theirs["seconds"] / ours["seconds"], 1)
    memory = {f"{name}_mb": round(side["peak_mb"]) for name, side in sides.items()}
    times = (duration(side["seconds"]) for side in sides.values())
    print(LINE.format(work, *times, ratio, *memory.values(), answers), flush=True)
    seconds = {f"{name}_s": f"{side['seconds']:.3g}" for name, side in sides.items()}
    return {"work": work, **seconds, "ratio": ratio, **memory, "answers": answers}


def agreed(work: str, difference: float, tolerance: float = TOLERANCE) -> str:
    if not difference <= tolerance:
        sys.exit(f"{work}: the answers differ by {difference:.1e}")
    return f"agree to {difference:.0e}"


def gradients(work: str, farm: str, directions: int, wake: str = "gaussian") -> Row:
    isolated("side_plantvar.compile_for", case=(case := stated(farm, directions, wake)))
    theirs, ours = pywake(farm, directions, wake), isolated("side_plantvar.gradient", case=case)
    values = np.max([abs(ours[name] / theirs[name] - 1) for name in ("mean", "variance")])
    slopes = abs(np.subtract(ours["gradient"], theirs["gradient"])).max() / np.abs(theirs["gradient"]).max()
    limits = TABULATED_TOLERANCES if wake in TABULATED else (TOLERANCE, TOLERANCE)
    answers = f"values {agreed(work, values, limits[0])}; gradients {agreed(work, slopes, limits[1])}"
    return shown(work, theirs, ours, answers)


def iea37(directions: int) -> Iterator[Row]:
    yield gradients(f"PyWake gradient, IEA37 64 x {directions}", "iea37-64", directions)


def horns_rev(directions: int) -> Iterator[Row]:
    for wake in "niayifar", "turbopark", "gaussian":
        yield gradients(
            f"PyWake gradient, Horns Rev x {directions} x 23, {wake}", "horns-rev", directions, wake
        )


def topfarm(_: int) -> Iterator[Row]:
    for count in 16, 36, 64:
        work, theirs = (
            f"TOPFARM's AEP, IEA37 {count}",
            isolated("side_topfarm.optimise", TOPFARM, count=count),
        )
        ours = isolated("side_plantvar.reach", **{key: theirs[key] for key in ("case", "layout", "aep_mwh")})
        same = agreed(work, abs(ours["peer_aep_mwh"] / theirs["aep_mwh"] - 1))
        missed = ", NOT REACHED" if ours["aep_mwh"] < theirs["aep_mwh"] * (1 - TOLERANCE) else ""
        reached = f"{theirs['aep_mwh']:,.0f} and {ours['aep_mwh']:,.0f} MWh, in solve {ours['solves']}"
        yield shown(work, theirs, ours, f"{same}; {reached}{missed}")


def floris(directions: int) -> Iterator[Row]:
    for farm, name in (
        ("iea37-64", f"IEA37 64 x {directions}"),
        ("horns-rev", f"Horns Rev x {directions} x 23"),
    ):
        case = stated(farm, directions)
        theirs, ours = (isolated(f"side_{side}.values", case=case) for side in ("floris", "plantvar"))
        answers = f"another model: its mean differs by {100 * (theirs['mean'] / ours['mean'] - 1):+.1f} %"
        yield shown(f"FLORIS values, {name}", theirs, ours, answers)


def start_up(directions: int) -> Iterator[Row]:
    case, theirs = stated("iea37-64", directions), pywake("iea37-64", directions, "gaussian")
    with tempfile.TemporaryDirectory() as folder:
        cold, warm = (
            isolated("side_plantvar.gradient", {"NUMBA_CACHE_DIR": folder}, case=case) for _ in "12"
        )
        file, times = Path(folder, "case.yaml"), []
        file.write_text(json.dumps(case))
        for _ in range(4):
            start = time.perf_counter()
            command = [sys.executable, "-m", "plantvar", "evaluate", str(file), "--json"]
            subprocess.run(command, env=environment(), check=True, capture_output=True)
            times.append(time.perf_counter() - start)
    print(f"\n{'Start-up, IEA37 64':<38}{'Import':>11}{'First call':>11}{'MB once imported':>20}")
    for name, side in ("PyWake", theirs), ("plantvar, compiling", cold), ("plantvar, compiled before", warm):
        cells = duration(side["import_s"]), duration(side["first_s"]), side["imported_mb"]
        print("{:<38}{:>11}{:>11}{:>20.0f}".format(name, *cells))
        yield {"work": name} | {key: f"{side[key]:.3g}" for key in ("import_s", "first_s", "imported_mb")}
    print(f"Warm `plantvar evaluate`, whole command: {duration(whole := sorted(times[1:])[1])}")
    yield {"work": "plantvar evaluate, the whole warm command", "first_s": f"{whole:.3g}"}


def write_table(path: Path, rows: Iterable[Row]) -> None:
    table = [row | {"machine": machine()} for row in rows]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, table[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(table)


ROWS = {"iea37": iea37, "horns-rev": horns_rev, "topfarm": topfarm, "floris": floris, "start-up": start_up}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS, help="by default all")
    parser.add_argument("--directions", type=int, help="fewer than 360, for a quick trial")
    chosen, directions = vars(parser.parse_args()).values()
    out = Path("results/runs/benchmarks" if directions else "results/benchmarks")
    try:
        print(", ".join(f"{name} {version(name)}" for name in ("plantvar", "py_wake", "floris")))
    except PackageNotFoundError as missing:
        sys.exit(f'{missing}; install the peers with: pip install ".[peers]"')
    print(machine(), end="\n\n")
    if set(chosen) != {"start-up"}:
        print(
            LINE.format("Work", "Peer", "plantvar", "Ratio", "Peer MB", "plantvar MB", "Answers"), flush=True
        )
    for name, row in ROWS.items():
        if name in chosen:
            write_table(out / f"peers_{name.replace('-', '_')}.csv", row(directions or 360))
