"""West's study of direct searches: farm efficiency against evaluations, and against the number of turbines.

python run_scripts/west.py [STARTS [TURBINES ...]] [--out DIR]
"""

import numpy as np
from common import command_line, write_table
from matplotlib.figure import Figure

import plantvar
from plantvar.report import plot_sweep

STARTS = 10
TURBINES = [12, 24, 36, 48, 60, 72]
SPREADS = {"0°": 0, "15°": 15, "30°": 30, "uniform": 1e9}  # the standard deviation of direction
OPTIMIZERS = ["hooke-jeeves", "annealing", "pattern-search"]
OUT = "results/runs/west"

STARTS, TURBINES, OUT = command_line(__doc__, OUT, starts=STARTS, turbines=TURBINES)

# A turbine in the free wind makes 1 MW, so the farm's efficiency is its mean power for each turbine.
case = {
    "turbine": {
        "curve": {"rated_kw": 8000, "cut_in": 0, "rated_speed": 20, "cut_out": 25},
        "diameter": 100,
        "hub_height": 100,
    },
    "wind": {"directions": "native"},
    "wake": {"model": "jensen", "k": 0.1, "rotor": "hub", "superposition": "product"},
    "boundary": {"square": 3141.59},
    "layout": 36,
    "spacing": 2,
    "study": "max-mean",
    "optimizer": "hooke-jeeves",
    "starts": STARTS,
    "effort": 0,
    "seed": 0,
}
roses = {name: {"wind.rose": {"prevailing": 270, "spread": sd, "speed": 10}} for name, sd in SPREADS.items()}
by_optimizer = plantvar.load_sweep(case | {"sweep": {"spread": roses, "optimizer": OPTIMIZERS}})
by_turbines = plantvar.load_sweep(case | {"sweep": {"spread": roses, "layout": TURBINES}})
searches = plantvar.run_sweep(by_optimizer, out=OUT / "runs" / "searches")
density = plantvar.run_sweep(by_turbines, out=OUT / "runs" / "density")


def summarise(sweep, row):
    results = sweep.results[row["case"]]
    efficiency = [1 - design.figures.wake_loss for design in results.designs]
    return {
        "spread": row["spread"],
        "turbines": row["turbines"],
        "optimizer": results.case.optimizer.name,
        "best_efficiency": round(max(efficiency), 4),
        "mean_efficiency": round(np.mean(efficiency), 4),
        "evaluations": round(np.mean([design.history[-1][0] for design in results.designs])),
    }


def plot_searches():
    figure = Figure((12, 3.6), layout="constrained")
    axes = figure.subplots(1, len(SPREADS), sharex=True, sharey=True, squeeze=False)[0]
    for row in searches.rows:
        histories = [np.transpose(design.history) for design in searches.results[row["case"]].designs]
        spent = np.geomspace(1, max(history[0, -1] for history in histories), 200)
        best = [mean[np.searchsorted(at[1:], spent, "right")] / row["turbines"] for at, mean, _ in histories]
        ax = axes[list(SPREADS).index(row["spread"])]
        ax.semilogx(spent, np.mean(best, axis=0), label=row["optimizer"])
        ax.fill_between(spent, np.min(best, axis=0), np.max(best, axis=0), alpha=0.15)
        ax.set(title=f"Spread: {row['spread']}", xlabel="Evaluations", xlim=(10, 3e4))
    axes[0].set_ylabel(f"Farm efficiency (mean and range of {STARTS} starts)", fontsize="small")
    axes[0].legend(frameon=False, fontsize="small", loc="lower right")
    return figure


if plantvar.is_first_rank():
    write_table(OUT / "searches.csv", [summarise(searches, row) for row in searches.rows])
    plot_searches().savefig(OUT / "searches.png", dpi=110)

    table = [summarise(density, row) for row in density.rows]
    write_table(OUT / "density.csv", table)
    label = f"Farm efficiency (best of {STARTS})"
    ax = plot_sweep(table, "turbines", "best_efficiency", by="spread", label=label)
    ax.figure.savefig(OUT / "density.png", dpi=130)
