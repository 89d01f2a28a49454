"""The time to rescore one turbine's move, against a full evaluation, as the farm grows.

python benchmarks/moves.py [--turbines N ...] [--repeats N]

Turbines stand at random in a circle, as densely as a square grid 5 diameters apart, on 70 directions of the
Amalia rose. Every trial is of another turbine than the last, which is the slow case: its old wakes are listed
anew. The full evaluation is the quickest there is, without gradients or OpenMDAO. Times are the least of the
repeats, in CPU time, with the call from Python included.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np

import plantvar
from plantvar.model.mover import mover_for
from plantvar.space import Space, random_layout

WAKES = {
    "floris": "floris",
    "iea37-gaussian": "iea37-gaussian",
    "gaussian": "gaussian",
    "jensen": "jensen",
    "West's jensen": {"model": "jensen", "rotor": "hub", "superposition": "product"},
    "park": {"model": "park", "stability": "neutral"},
}
TRIALS, EVALUATIONS = 512, 16


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def measure(wake: object, count: int, repeats: int) -> tuple[float, float, float]:
    """Seconds for a move and for a full evaluation, and the relative difference of their figures."""
    radius = 5 * 130 * (count**0.5 - 1) / np.pi**0.5
    wind = {"rose": "amalia", "directions": 70}
    case = plantvar.Case(
        turbine="iea-3.35mw", wind=wind, wake=wake, boundary={"circle": radius}, layout=count
    )
    rng, space = np.random.default_rng(0), Space.of(case)
    layout = random_layout(space, rng)
    mover, table = mover_for(case.farm, layout), space.table(layout)
    steps = rng.normal(size=(TRIALS, 4)) * [130, 130, 0, 0]
    trials = [(n % count, *(table[:, n % count] + step).tolist()) for n, step in enumerate(steps)]

    times = [
        (
            seconds(lambda: [mover.trial(*trial) for trial in trials]) / TRIALS,
            seconds(lambda: [case.farm.moments(layout) for _ in range(EVALUATIONS)]) / EVALUATIONS,
        )
        for _ in range(repeats + 1)
    ]
    for index, *turbine in trials:
        mover.trial(index, *turbine)
        mover.accept()
        table[:, index] = turbine
    error = np.divide((mover.mean, mover.variance), case.farm.moments(plantvar.Layout(*table))) - 1
    return *np.min(times[1:], axis=0), np.abs(error).max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--turbines", type=int, nargs="+", default=[16, 32, 64, 128, 256])
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    counts = arguments.turbines
    print(
        f"{'wake':<16}{'turbines':>9}{'move (µs)':>11}{'full (µs)':>11}{'move / full':>13}{'difference':>12}"
    )
    for name, wake in WAKES.items():
        rows = [measure(wake, count, arguments.repeats) for count in counts]
        for count, (move, full, error) in zip(counts, rows, strict=True):
            times = f"{1e6 * move:>11.1f}{1e6 * full:>11.0f}{move / full:>13.3f}"
            print(f"{name:<16}{count:>9}{times}{error:>12.0e}")
        if len(counts) > 1:
            move, full = np.polyfit(np.log(counts), np.log(np.array(rows)[:, :2]), 1)[0]
            print(
                f"{'':<16}a move grows as turbines^{move:.2f}, and a full evaluation as turbines^{full:.2f}"
            )


if __name__ == "__main__":
    main()
