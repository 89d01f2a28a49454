"""plantvar beside PyWake, TOPFARM and FLORIS on the same work, one thread each, each in a process of its own.

Needs the peers: pip install ".[peers]". Exits with an error if an answer differs from the peer's.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from isolated import environment, isolated, machine

#: Values agree to this share of the peer's, and gradients to this share of the peer's largest entry.
TOLERANCE = 1e-6
LINE = "{:<38}{:>11}{:>11}{:>8}{:>9}{:>13}  {}"


@cache
def pywake(farm: str) -> dict[str, Any]:
    return isolated("side_pywake.gradient", farm=farm)


@cache
def stated(farm: str) -> dict[str, Any]:
    """The farm as a plantvar case."""
    return isolated("side_pywake.state", farm=farm)["case"]


def duration(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def show(work: str, theirs: dict[str, Any], ours: dict[str, Any], answers: str) -> None:
    times = (duration(side["seconds"]) for side in (theirs, ours))
    memory = (f"{side['peak_mb']:.0f}" for side in (theirs, ours))
    print(
        LINE.format(work, *times, f"{theirs['seconds'] / ours['seconds']:.1f}", *memory, answers), flush=True
    )


def agreed(work: str, *differences: float) -> str:
    for difference in differences:
        if not difference <= TOLERANCE:
            sys.exit(f"{work}: the answers differ by {difference:.1e}")
    return f"agree to {max(differences):.0e}"


def gradients(farm: str, work: str) -> None:
    isolated("side_plantvar.compile_for", case=stated(farm))
    theirs, ours = pywake(farm), isolated("side_plantvar.gradient", case=stated(farm))
    differences = [abs(ours[name] / theirs[name] - 1) for name in ("mean", "variance")]
    peer, own = ([*side["gradient"][0], *side["gradient"][1]] for side in (theirs, ours))
    largest = max(map(abs, peer))
    differences += [abs(a - b) / largest for a, b in zip(peer, own, strict=True)]
    show(work, theirs, ours, agreed(work, *differences))


def iea37() -> None:
    gradients("iea37-64", "PyWake gradient, IEA37 64 x 360")


def horns_rev() -> None:
    gradients("horns-rev", "PyWake gradient, Horns Rev x 360 x 23")


def topfarm() -> None:
    for count in 16, 36, 64:
        work, theirs = f"TOPFARM's AEP, IEA37 {count}", isolated("side_topfarm.optimise", count=count)
        ours = isolated("side_plantvar.reach", **{key: theirs[key] for key in ("case", "layout", "aep_mwh")})
        same = agreed(work, abs(ours["peer_aep_mwh"] / theirs["aep_mwh"] - 1))
        missed = ", NOT REACHED" if ours["aep_mwh"] < theirs["aep_mwh"] * (1 - TOLERANCE) else ""
        reached = f"{theirs['aep_mwh']:,.0f} and {ours['aep_mwh']:,.0f} MWh, in solve {ours['solves']}"
        show(work, theirs, ours, f"{same}; {reached}{missed}")


def floris() -> None:
    for farm, name in ("iea37-64", "IEA37 64 x 360"), ("horns-rev", "Horns Rev x 360 x 23"):
        theirs, ours = (isolated(f"side_{side}.values", case=stated(farm)) for side in ("floris", "plantvar"))
        answers = f"another model: its mean differs by {100 * (theirs['mean'] / ours['mean'] - 1):+.1f} %"
        show(f"FLORIS values, {name}", theirs, ours, answers)


def start_up() -> None:
    case, theirs = stated("iea37-64"), pywake("iea37-64")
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
    print(f"\n{'Start-up, IEA37 64 x 360':<38}{'Import':>11}{'First call':>11}{'MB once imported':>20}")
    for name, side in ("PyWake", theirs), ("plantvar, compiling", cold), ("plantvar, compiled before", warm):
        cells = duration(side["import_s"]), duration(side["first_s"]), side["imported_mb"]
        print("{:<38}{:>11}{:>11}{:>20.0f}".format(name, *cells))
    print(f"Warm `plantvar evaluate`, whole command: {duration(sorted(times[1:])[1])}")


ROWS = {"iea37": iea37, "horns-rev": horns_rev, "topfarm": topfarm, "floris": floris, "start-up": start_up}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS, help="by default all")
    chosen = parser.parse_args().rows
    try:
        print(", ".join(f"{name} {version(name)}" for name in ("plantvar", "py_wake", "topfarm", "floris")))
    except PackageNotFoundError as missing:
        sys.exit(f'{missing}; install the peers with: pip install ".[peers]"')
    print(machine(), end="\n\n")
    if set(chosen) != {"start-up"}:
        print(
            LINE.format("Work", "Peer", "plantvar", "Ratio", "Peer MB", "plantvar MB", "Answers"), flush=True
        )
    for name, row in ROWS.items():
        if name in chosen:
            row()
