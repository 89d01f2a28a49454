"""West's study of direct searches: farm efficiency against evaluations, and against the number of turbines.

python run_scripts/west.py [STARTS [TURBINES ...]]
"""

import csv
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import plantvar
from plantvar.report import plot_sweep

STARTS = int(sys.argv[1]) if len(sys.argv) > 1 else 10
TURBINES = [int(count) for count in sys.argv[2:]] or [12, 24, 36, 48, 60, 72]
SPREADS = {"0°": 0, "15°": 15, "30°": 30, "uniform": 1e9}  # the standard deviation of direction
OPTIMIZERS = ["hooke-jeeves", "annealing", "pattern-search"]
CASE = Path(__file__).parent.parent / "inputs" / "west_36.yaml"
OUT = Path("results/west")

base = plantvar.load_case(CASE).model_dump(exclude_unset=True, exclude={"name"}) | {"starts": STARTS}
spreads = {
    label: {"wind.rose": {"prevailing": 270, "spread": spread, "speed": 10}}
    for label, spread in SPREADS.items()
}
searches, density = (
    plantvar.run_sweep(
        plantvar.load_sweep(base | {"sweep": {"spread": spreads} | axis}), out=OUT / "runs" / name
    )
    for name, axis in (("searches", {"optimizer": OPTIMIZERS}), ("density", {"layout": TURBINES}))
)


def tabulate(sweep, name: str) -> list[dict]:
    """Farm efficiency is 1 − the wake loss."""
    table = []
    for row in sweep.rows:
        found = sweep.results[row["case"]]
        efficiency = [1 - design.figures.wake_loss for design in found.designs]
        table.append(
            {"spread": row["spread"], "turbines": row["turbines"], "optimizer": found.case.optimizer.name}
            | {"best_efficiency": round(max(efficiency), 4), "mean_efficiency": round(np.mean(efficiency), 4)}
            | {"evaluations": round(np.mean([design.history[-1][0] for design in found.designs]))}
        )
    with (OUT / name).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, table[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(table)
    return table


if plantvar.is_first_rank():
    tabulate(searches, "searches.csv")
    figure = Figure((12, 3.6), layout="constrained")
    panels = dict(zip(SPREADS, figure.subplots(1, len(SPREADS), sharex=True, sharey=True), strict=True))
    for row in searches.rows:
        histories = [np.transpose(design.history) for design in searches.results[row["case"]].designs]
        spent = np.geomspace(1, max(history[0, -1] for history in histories), 200)
        # A free turbine makes 1 MW, so the efficiency is the mean power per turbine.
        best = [mean[np.searchsorted(at[1:], spent, "right")] / row["turbines"] for at, mean, _ in histories]
        ax = panels[row["spread"]]
        ax.semilogx(spent, np.mean(best, axis=0), label=row["optimizer"])
        ax.fill_between(spent, np.min(best, axis=0), np.max(best, axis=0), alpha=0.15)
        ax.set(title=f"Spread: {row['spread']}", xlabel="Evaluations", xlim=(10, 3e4))
    figure.axes[0].set_ylabel(f"Farm efficiency (mean and range of {STARTS} starts)", fontsize="small")
    figure.axes[0].legend(frameon=False, fontsize="small", loc="lower right")
    figure.savefig(OUT / "searches.png", dpi=110)

    table = tabulate(density, "density.csv")
    ax = plot_sweep(
        table, "turbines", "best_efficiency", by="spread", label=f"Farm efficiency (best of {STARTS})"
    )
    ax.figure.savefig(OUT / "density.png", dpi=130)
    print(f"Wrote searches.csv, searches.png, density.csv and density.png in {OUT}")
