"""Which statistics method should a study use when both direction and speed are uncertain?

Each method, at its default number of samples, optimises the same random starts. The designs are rescored on a
dense grid, which shows both how good they are and how far the method's own figures were from the truth.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import padron
from common import write_table

import plantvar

TURBINES = 9
SETS = 10
#: The first is the default, and the others are measured against it.
METHODS = ["rectangle", "lattice", "pc-quadrature", "pc-regression"]
DENSE = 1440, 150

SPEED = np.arange(3.0, 26.0)
#: A constant thrust needs the wakes once a direction, and a thrust curve once a sample.
FARMS: dict[str, dict[str, Any]] = {
    "constant thrust": {"turbine": padron.TURBINE, "wake": "floris", "wind": padron.WIND},
    "thrust curve": {
        "turbine": {
            "curve": {
                "speed": SPEED,
                "power_kw": np.minimum(3.4 * SPEED**3, 5000),
                "ct": 0.8 * np.minimum(11.4 / SPEED, 1) ** 3,
            },
            "diameter": padron.DIAMETER,
            "hub_height": 90,
        },
        "wake": "gaussian",
        "wind": {
            "rose": {
                "direction": range(0, 360, 30),
                "frequency": [4, 4, 5, 7, 8, 6, 9, 12, 15, 15, 10, 5],
                "scale": [7.5, 7, 7, 8, 8.5, 8, 9, 10.5, 11.5, 11, 10, 8.5],
                "shape": [2, 2, 2.2, 2.4, 2.4, 2.2, 2.2, 2.3, 2.4, 2.3, 2.1, 2],
            },
            "height": 70,
            "shear": 0.12,
        },
    },
}


def measure(name: str, turbines: int, sets: int) -> Iterator[dict[str, Any]]:
    side = (np.sqrt(turbines) - 1) * 5 * padron.DIAMETER
    base = plantvar.Case(
        **FARMS[name], boundary={"square": side}, layout=turbines, study="max-mean", starts=1, effort=0
    )
    directions, speeds = DENSE
    dense = base.replace(
        wind=FARMS[name]["wind"] | {"directions": directions}, statistics={"samples": directions * speeds}
    )
    default = None
    for method in METHODS:
        cases = [base.replace(statistics=method, seed=seed) for seed in range(sets)]
        designs = [padron.solve(case) for case in cases]
        rescored = [plantvar.evaluate(dense, design.layout, fine=False) for design in designs]
        own = np.array([(design.figures.mean_mw, design.figures.std_mw) for design in designs])
        true = np.array([(figures.mean_mw, figures.std_mw) for figures in rescored])
        default = true if default is None else default
        shape = cases[0].conditions.speed.shape
        row = {"farm": name, "method": method, "directions": shape[0], "samples": shape[0] * shape[1]}
        ratios = {"more_aep": (true / default)[:, 0], "aep_bias": (own / true)[:, 0]}
        for column, ratio in (ratios | {"std_bias": (own / true)[:, 1]}).items():
            row[column], row[f"{column}_se"] = np.round(padron.mean_and_error(100 * (ratio - 1)), 3)
        yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=TURBINES)
    parser.add_argument("--sets", type=int, default=SETS)
    parser.add_argument("--out", type=Path, default=padron.OUT)
    args = parser.parse_args()
    if args.sets < 2 or args.turbines < 2:
        parser.error("the least that will do is 2 sets and 2 turbines")
    rows = [row for name in FARMS for row in measure(name, args.turbines, args.sets)]
    write_table(args.out / "default.csv", rows)


if __name__ == "__main__":
    main()
