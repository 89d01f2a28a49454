"""Choosing the number and the types of turbines, against a start for every fixed number of each type.

python benchmarks/choice.py [SEEDS]. With the default of three, it takes about five minutes.
"""

import sys
import tempfile
import time

from isolated import isolated, machine

import plantvar

COUNTS, TYPES = (8, 26), {"small": "iea-3.35mw", "large": "nrel-5mw"}
SITE = {
    "turbine": {"types": TYPES},
    "wind": {"rose": "amalia", "weibull": {"shape": 2.2, "scale": 8.5}, "height": 100, "turbulence": 0.1},
    "wake": "niayifar",
    "boundary": {"polygons": [[0, 0], [3000, 0], [3200, 1500], [1500, 2200], [0, 1600]]},
    "spacing": 3,
    "export_limit_mw": 60,
    "objective": "npv",
    "study": "max-profit",
    "starts": 1,
}


def solve(layout: dict, **changes: float) -> tuple[plantvar.Design, float]:
    case, began = plantvar.load_case(SITE, layout=layout, **changes), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        return plantvar.run(case, folder, workers=1, quiet=True).best(), time.process_time() - began


def measure(seeds: int) -> dict[str, list[str]]:
    choice = {"count": COUNTS, "types": list(TYPES)}
    solve(choice, effort=0.1)  # compiles
    fleets = [{label: count} for label in TYPES for count in range(COUNTS[0], COUNTS[1] + 1)]
    fixed = [(*solve({"add": fleet}), fleet) for fleet in fleets]
    best, a_start, fleet = max(fixed, key=lambda one: one[0].figures.npv)
    lines = [
        f"The best of {len(fixed)} fixed fleets is {fleet}: NPV {best.figures.npv:,.0f}, in {a_start:.1f} s"
    ]
    for seed in range(seeds):
        design, seconds = solve(choice, seed=seed)
        chosen = {label: design.layout.types.count(label) for label in TYPES}
        gain = 100 * (design.figures.npv / best.figures.npv - 1)
        lines.append(
            f"Seed {seed} chose {chosen}: {gain:+.3f} %, in the time of {seconds / a_start:.1f} starts"
        )
    return {"lines": lines}


if __name__ == "__main__":
    print(machine(), *isolated("choice.measure", seeds=int([*sys.argv, 3][1]))["lines"], sep="\n")
