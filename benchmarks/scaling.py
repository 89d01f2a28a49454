"""How the time and the peak memory of an evaluation with gradients grow with the farm.

Turbines stand on a disturbed square grid, 5 diameters apart. Each figure comes from a process of its own.
"""

import argparse
import math
import random
import sys
from typing import Any

from isolated import isolated, machine

COUNTS = (64, 128, 320, 640)
DIAMETER = 130.0
#: The large farm's limit of peak memory, in MB.
MOST_MB = 2000

SPEED = list(range(3, 26))
THRUST_CURVE = {
    "speed": SPEED,
    "power_kw": [min(3.35 * speed**3, 3350.0) for speed in SPEED],
    "ct": [0.8 * min(1.0, (10 / speed) ** 3) for speed in SPEED],
}
LINE = "{:>9}{:>15}{:>16}{:>15}{:>13}{:>14}"


def farm(count: int, wake: str, speeds: int = 1) -> dict[str, Any]:
    """With 360 directions. With several speeds, thrust follows a curve."""
    rng, side, step = random.Random(0), math.ceil(math.sqrt(count)), 5 * DIAMETER
    x, y = ([step * (divmod(i, side)[k] + rng.uniform(0.3, 0.7)) for i in range(count)] for k in (0, 1))
    case: dict[str, Any] = {
        "turbine": "iea-3.35mw",
        "wind": {"rose": "amalia", "directions": 360},
        "wake": wake,
        "boundary": {"square": step * side, "centre": [step * side / 2] * 2},
        "layout": {"x": x, "y": y},
    }
    if speeds > 1:
        case["turbine"] = {"curve": THRUST_CURVE, "diameter": DIAMETER, "hub_height": 110}
        case["wind"]["weibull"] = {"shape": 2, "scale": 9, "min": 3, "max": 23}
        case["statistics"] = {"method": "rectangle", "samples": 360 * speeds}
    return case


def table(title: str, cases: list[dict[str, Any]]) -> float:
    """Print a row for each case, and return the highest peak memory."""
    print(f"\n{title}")
    print(
        LINE.format(
            "Turbines", "1 thread (ms)", "2 threads (ms)", "OpenMDAO (ms)", "Arrays MB", "OpenMDAO MB"
        )
    )
    highest = 0.0
    isolated("side_plantvar.compile_for", case=cases[0])
    for case in cases:
        one, two = (isolated("side_plantvar.arrays", case=case, threads=threads) for threads in (1, 2))
        if one["checksum"] != two["checksum"]:
            sys.exit("two threads gave another gradient than one")
        graph = isolated("side_plantvar.gradient", case=case)
        times = (f"{1e3 * run['seconds']:,.1f}" for run in (one, two, graph))
        peaks = max(one["peak_mb"], two["peak_mb"]), graph["peak_mb"]
        print(LINE.format(len(case["layout"]["x"]), *times, *(f"{mb:.0f}" for mb in peaks)), flush=True)
        highest = max(highest, *peaks)
    return highest


if __name__ == "__main__":
    rows = ("floris", "gaussian", "large")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=rows, default=rows, help="by default all")
    parser.add_argument("--turbines", nargs="+", type=int, default=COUNTS, help="for the first two")
    asked = parser.parse_args()
    print(machine())
    print("Arrays give one gradient, as a search asks; OpenMDAO gives two, on one thread.")
    for wake in rows[:2]:
        if wake in asked.rows:
            title = f"{wake} wake, constant thrust, 360 directions"
            table(title, [farm(count, wake) for count in asked.turbines])
    if "large" in asked.rows:
        peak = table("gaussian wake, thrust curve, 360 directions x 20 speeds", [farm(500, "gaussian", 20)])
        if peak > MOST_MB:
            sys.exit(f"the large farm took more than {MOST_MB} MB")
