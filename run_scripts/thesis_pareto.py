"""The Pareto front of Gagakuma (2019): 36 turbines in a square, on the Amalia rose.

python run_scripts/thesis_pareto.py [STARTS] [--out DIR]
"""

from common import command_line, write_table

import plantvar
from plantvar.report import plot_front

STARTS = 100
TURBINES = 36
POINTS = 9  # evenly spaced between the anchors
LOSSES = [0, 0.005, 0.01, 0.02, 0.05, 0.1]  # shares of the best mean
EFFORT = 10
OUT = "results/runs/thesis"

STARTS, OUT = command_line(__doc__, OUT, starts=STARTS)

THESIS = {0.02: 25}  # the variance reduction in % that this loss exceeds

sweep = plantvar.load_sweep(
    {
        "turbine": "iea-3.35mw",
        "wind": {"rose": "amalia", "directions": 70},
        "boundary": {"grid_spacing": 5},
        "layout": TURBINES,
        "study": "pareto",
        "pareto": {"points": POINTS},
        "starts": STARTS,
        "effort": EFFORT,
        "sweep": {"boundary.shape": ["square"]},
    }
)
results = plantvar.run_sweep(sweep, out=OUT / "runs" / "pareto").results["square"]

if plantvar.is_first_rank():
    top, table = results.best(0).figures, []
    for loss in LOSSES:
        figures = results.best(loss).figures
        table.append(
            {
                "allowed_loss_pct": 100 * loss,
                "starts": results.case.starts,
                "mean_mw": round(figures.mean_mw, 3),
                "variance_mw2": round(figures.variance_mw2, 3),
                "loss_pct": round(100 * (1 - figures.mean_mw / top.mean_mw), 2),
                "reduction_pct": round(100 * (1 - figures.variance_mw2 / top.variance_mw2), 2),
                "fine_loss_pct": round(100 * (1 - figures.fine_mean_mw / top.fine_mean_mw), 2),
                "fine_reduction_pct": round(100 * (1 - figures.fine_variance_mw2 / top.fine_variance_mw2), 2),
                "thesis_over_pct": THESIS.get(loss),
            }
        )
    write_table(OUT / "pareto.csv", table)

    plot_front(results).figure.savefig(OUT / "pareto.png", dpi=150)
    print(results.summary())
