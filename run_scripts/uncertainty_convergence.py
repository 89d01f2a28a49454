"""How fast each statistics method converges to the AEP and to the standard deviation of power.

This repeats figures 6 and 7 of Padrón and co-authors (2019) on a grid, a random and an optimised layout, and
on any layout files given, and adds the lattice rule.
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
SQUARES = [points**2 for points in range(4, 41)]
SCATTERED = [13, 21, 34, 55, 89, 144, 233, 300, 377, 610, 987, 1597]
SAMPLES = {
    "rectangle": SQUARES,
    "monte-carlo": SCATTERED,
    "pc-quadrature": SQUARES[::2],
    "pc-regression": SCATTERED,
    "lattice": SCATTERED,
}
#: Errors are measured against 3600 directions × 440 speeds.
REFERENCE = {"wind": padron.WIND | {"directions": 3600}, "statistics": {"samples": 3600 * 440}}


def own_layouts(count: int) -> dict[str, plantvar.Layout]:
    farm = padron.staggered(count)
    site = padron.hull(farm)
    return {
        "grid": padron.grid(site, count),
        "random": padron.scattered(site, count),
        "optimised": padron.solve(padron.make_case(farm, boundary=padron.boundary(site))).layout,
    }


def moments(layout: plantvar.Layout, keys: dict[str, Any]) -> np.ndarray:
    figures = plantvar.evaluate(padron.make_case(layout, **keys), fine=False)
    return np.array([figures.mean_mw, figures.std_mw])


def errors(name: str, layout: plantvar.Layout, sets: int, most: int) -> Iterator[dict[str, Any]]:
    """For each method and number of samples, the mean absolute errors in % and their standard errors."""
    exact = moments(layout, REFERENCE)
    print(f"{name}: mean {exact[0]:.3f} MW, variance {exact[1] ** 2:.0f} MW²", flush=True)
    for method, counts in SAMPLES.items():
        for samples in (count for count in counts if count <= most):
            found = [moments(layout, padron.sample_set(method, samples, n, sets)) for n in range(sets)]
            aep, std = 100 * (found / exact - 1).T
            row = {"layout": name, "method": method, "samples": samples}
            for column, values in (("aep_error", abs(aep)), ("std_error", abs(std)), ("std_bias", std)):
                row[column], row[f"{column}_se"] = np.round(padron.mean_and_error(values), 3)
            yield row


def curve(rows: list[dict[str, Any]], name: str, method: str, column: str) -> np.ndarray:
    own = [row for row in rows if (row["layout"], row["method"]) == (name, method)]
    return np.array([[row["samples"], row[column]] for row in own]).T


def needed(samples: np.ndarray, error: np.ndarray) -> str:
    """The fewest samples from which the error stays under 1 %."""
    last = max(np.flatnonzero(error >= 1), default=-1)
    return f">{samples[-1]:.0f}" if last == len(samples) - 1 else f"{samples[last + 1]:.0f}"


def plot(rows: list[dict[str, Any]], names: list[str], sets: int) -> Figure:
    figure = Figure((1 + 2.9 * len(names), 6.4), layout="constrained")
    axes = figure.subplots(2, len(names), sharex=True, sharey=True)
    for line, column, label in zip(
        axes, ("aep_error", "std_error"), ("AEP", "standard deviation"), strict=True
    ):
        line[0].set_ylabel(f"Error of the {label} (%)")
        for ax, name in zip(line, names, strict=True):
            for method, colour in padron.COLOURS.items():
                ax.loglog(*curve(rows, name, method, column), color=colour, linewidth=1.4, label=method)
            ax.axhline(1, color="black", linewidth=0.8, linestyle=":")
            ax.xaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_major_formatter("{x:g}")
            ax.spines[["top", "right"]].set_visible(False)
    for top, bottom, name in zip(*axes, names, strict=True):
        top.set_title(name, parse_math=False)
        bottom.set_xlabel("Samples")
    title = f"Mean absolute error over {sets} sample sets"
    handles = axes[0, 0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=5, frameon=False, title=title)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layouts", nargs="*", type=Path, help="further layout files")
    parser.add_argument("--turbines", type=int, default=TURBINES, help="in the script's own layouts")
    parser.add_argument("--sets", type=int, default=SETS)
    parser.add_argument("--most-samples", type=int, default=1600)
    parser.add_argument("--out", type=Path, default=padron.OUT)
    args = parser.parse_args()
    if args.sets < 2 or args.turbines < 4 or args.most_samples < 16:
        parser.error("the least that will do is 2 sets, 4 turbines and 16 samples")
    try:
        given = {path.name: padron.read_layout(path) for path in args.layouts}
    except plantvar.InputError as error:
        parser.error(str(error))
    if len(given) < len(args.layouts):
        parser.error("the layout files need different names")

    layouts = own_layouts(args.turbines) | given
    rows = [row for each in layouts.items() for row in errors(*each, args.sets, args.most_samples)]
    write_table(args.out / "convergence.csv", rows)
    summary = [
        {"layout": name, "within_1_percent": figure}
        | {method: needed(*curve(rows, name, method, f"{figure}_error")) for method in SAMPLES}
        for figure in ("aep", "std")
        for name in layouts
    ]
    write_table(args.out / "samples_needed.csv", summary)
    plot(rows, list(layouts), args.sets).savefig(args.out / "convergence.png", dpi=90)


if __name__ == "__main__":
    main()
