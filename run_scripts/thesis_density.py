"""The density study of Gagakuma (2019): 36 turbines on the Amalia rose, 3 to 8 diameters apart.

python run_scripts/thesis_density.py [STARTS] [--out DIR]
"""

from common import command_line, step_2_columns, write_table

import plantvar
from plantvar.report import plot_sweep

STARTS = 100
TURBINES = 36
SPACINGS = [3, 4, 5, 6, 7, 8]  # diameters between the turbines of a square grid that fills the site
EFFORT = 10
OUT = "results/runs/thesis"

STARTS, OUT = command_line(__doc__, OUT, starts=STARTS)

THESIS = {3: 9, 8: 5}  # approximate mean reduction in %

sweep = plantvar.load_sweep(
    {
        "turbine": "iea-3.35mw",
        "wind": {"rose": "amalia", "directions": 70},
        "layout": TURBINES,
        "study": "two-step",
        "starts": STARTS,
        "effort": EFFORT,
        "sweep": {"boundary.shape": ["circle", "square"], "boundary.grid_spacing": SPACINGS},
    }
)
results = plantvar.run_sweep(sweep, out=OUT / "runs" / "density")

if plantvar.is_first_rank():
    table = [
        {"boundary": row["boundary.shape"], "grid_spacing": row["boundary.grid_spacing"]}
        | {"starts": row["starts_done"], "thesis_about_pct": THESIS.get(row["boundary.grid_spacing"])}
        | step_2_columns(row)
        for row in results.rows
    ]
    write_table(OUT / "density.csv", table)

    y, error = "mean_reduction_pct", "reduction_stderr_pct"
    ax = plot_sweep(table, "grid_spacing", y, by="boundary", error=error, label="Mean variance reduction (%)")
    for spacing, reduction in THESIS.items():
        ax.plot(spacing, reduction, "x", color="0.3")
        ax.annotate("thesis", (spacing, reduction), (0, -12), textcoords="offset points", ha="center")
    ax.set(xlabel="Grid spacing (rotor diameters)", ylim=(0, None))
    ax.figure.savefig(OUT / "density.png", dpi=150)
