"""Does the statistics method change the layout that an optimiser finds?

This repeats table 2 of Padrón and co-authors (2019), and adds the lattice rule. Turbines are optimised within
a layout's convex hull, from that layout, a grid and a random one, on ten sample sets for each method. Every
result is rescored on the same Monte Carlo samples.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import padron
from common import write_table
from matplotlib.figure import Figure

import plantvar

TURBINES = 60
SETS = 10
MONTE_CARLO = 200_000
#: The paper's coarse and fine counts, and the Fibonacci numbers nearest to them.
RULES = [
    ("rectangle", 225),
    ("pc-regression", 231),
    ("lattice", 233),
    ("rectangle", 625),
    ("pc-regression", 630),
    ("lattice", 610),
]
#: The first rule of each pair is measured against the second.
PAIRS = [(1, 0), (4, 3), (1, 3), (2, 0), (5, 3), (2, 3), (2, 1), (5, 4)]

Row = dict[str, Any]


def optimise(farm: plantvar.Layout, sets: int, monte_carlo: int) -> Iterator[Row]:
    site, count = padron.hull(farm), len(farm)
    starts = {"given": farm, "grid": padron.grid(site, count), "random": padron.scattered(site, count)}
    # No sample set has this seed.
    judge = padron.make_case(farm, statistics={"method": "monte-carlo", "samples": monte_carlo}, seed=sets)
    for name, start in starts.items():
        before = plantvar.evaluate(judge, start, fine=False).aep_mwh
        for method, samples in RULES:
            print(f"{name} start, {method}, {samples} samples", flush=True)
            for number in range(sets):
                keys = padron.sample_set(method, samples, number, sets)
                case = padron.make_case(start, boundary=padron.boundary(site), **keys)
                design, seen = padron.solve(case), plantvar.evaluate(case, fine=False).aep_mwh
                after = plantvar.evaluate(judge, design.layout, fine=False).aep_mwh
                yield {"start": name, "method": method, "samples": samples, "set": number} | {
                    "aep_gwh": after / 1000,
                    "gain": 100 * (after / before - 1),
                    "gain_on_own_samples": 100 * (design.figures.aep_mwh / seen - 1),
                    "fine_mean_mw": design.figures.fine_mean_mw,
                }


def table(runs: list[Row], column: str, sets: int) -> np.ndarray:
    """(start, rule, set)"""
    return np.reshape([run[column] for run in runs], (-1, len(RULES), sets))


def summarise(runs: list[Row], sets: int) -> Iterator[Row]:
    for first in range(0, len(runs), sets):
        group = runs[first : first + sets]
        row = {key: group[0][key] for key in ("start", "method", "samples")}
        for column in ("aep_gwh", "gain", "gain_on_own_samples"):
            row[column], row[f"{column}_se"] = np.round(padron.mean_and_error([r[column] for r in group]), 3)
        yield row | {"best_aep_gwh": max(run["aep_gwh"] for run in group)}


def compare(runs: list[Row], sets: int) -> Iterator[Row]:
    """How much more AEP one rule finds than another, in %, over the three starts."""
    for pair in PAIRS:
        row: Row = {key: "{} {}".format(*RULES[i]) for key, i in zip(("rule", "against"), pair, strict=True)}
        for name, column in (("more_aep", "aep_gwh"), ("more_aep_on_fine_grid", "fine_mean_mw")):
            ours, theirs = table(runs, column, sets)[:, pair].transpose(1, 0, 2)
            # A set serves all three starts, so the sets are the independent repeats.
            ahead = 100 * (ours - theirs).mean(axis=0) / theirs.mean()
            row[name], row[f"{name}_se"] = np.round(padron.mean_and_error(ahead), 3)
        yield row


def plot(runs: list[Row], sets: int, monte_carlo: int) -> Figure:
    figure = Figure((10, 3.8), layout="constrained")
    axes = figure.subplots(1, 3, sharex=True, sharey=True)
    for ax, aep, first in zip(axes, table(runs, "aep_gwh", sets), runs[:: len(RULES) * sets], strict=True):
        for level, ((method, _), values) in enumerate(zip(RULES, aep, strict=True)):
            ax.plot(values, level + np.linspace(-0.15, 0.15, sets), "o", color=padron.COLOURS[method], ms=4)
            ax.vlines(values.mean(), level - 0.35, level + 0.35, color="black")
        before = first["aep_gwh"] / (1 + first["gain"] / 100)
        ax.set(title=f"{first['start'].capitalize()} start ({before:.0f} GWh)", xlabel="AEP (GWh)")
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis="x", color="#e4e4e4")
        ax.locator_params(axis="x", nbins=4, integer=True)
    axes[0].set_yticks(range(len(RULES)), [f"{method}, {samples}" for method, samples in RULES])
    axes[0].invert_yaxis()
    figure.suptitle(f"Optima of {sets} sample sets and their mean, on {monte_carlo:,} Monte Carlo samples")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layout", nargs="?", type=Path, help="a layout file; without one, a staggered farm")
    parser.add_argument("--turbines", type=int, default=TURBINES, help="in the staggered farm")
    parser.add_argument("--sets", type=int, default=SETS)
    parser.add_argument("--monte-carlo", type=int, default=MONTE_CARLO, help="samples to rescore on")
    parser.add_argument("--out", type=Path, default=padron.OUT)
    args = parser.parse_args()
    if args.sets < 2 or args.turbines < 4:
        parser.error("the least that will do is 2 sets and 4 turbines")
    try:
        farm = padron.read_layout(args.layout) if args.layout else padron.staggered(args.turbines)
        runs = list(optimise(farm, args.sets, args.monte_carlo))
    except plantvar.InputError as error:
        parser.error(str(error))

    write_table(args.out / "optimisation_runs.csv", runs)
    write_table(args.out / "optimisation.csv", summarise(runs, args.sets))
    write_table(args.out / "optimisation_pairs.csv", compare(runs, args.sets))
    plot(runs, args.sets, args.monte_carlo).savefig(args.out / "optimisation.png", dpi=100)


if __name__ == "__main__":
    main()
