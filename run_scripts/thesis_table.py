"""The 18 cases of Table 3.1 in Gagakuma (2019): step 2's variance reduction, beside the thesis's.

python run_scripts/thesis_table.py [STARTS [STARTS_FOR_64_TURBINES]] [--out DIR]
"""

from common import command_line, step_2_columns, write_table

import plantvar
from plantvar.report import plot_sweep

STARTS = 100
STARTS_64 = 0  # for 64 turbines; 0 takes STARTS
SHAPES = ["circle", "square"]
ROSES = ["victorville", "redding", "amalia"]
TURBINES = [16, 36, 64]
EFFORT = 10
OUT = "results/runs/thesis"

STARTS, STARTS_64, OUT = command_line(__doc__, OUT, starts=STARTS, starts_64=STARTS_64)

# Mean and largest reduction in %, for 16, 36 and 64 turbines.
THESIS = {
    ("circle", "victorville"): {16: (14.6, 29.9), 36: (12.7, 24.8), 64: (17.2, 27.9)},
    ("circle", "redding"): {16: (3.82, 16.7), 36: (3.49, 12.2), 64: (4.56, 13.6)},
    ("circle", "amalia"): {16: (5.74, 17.4), 36: (7.14, 16.1), 64: (8.81, 17.6)},
    ("square", "victorville"): {16: (16.8, 33.3), 36: (15.0, 30.3), 64: (17.8, 27.6)},
    ("square", "redding"): {16: (4.31, 18.2), 36: (4.46, 16.1), 64: (4.69, 11.1)},
    ("square", "amalia"): {16: (5.61, 16.2), 36: (6.63, 15.8), 64: (9.30, 17.6)},
}

sweep = plantvar.load_sweep(
    {
        "turbine": "iea-3.35mw",
        "wind": {"directions": 70},
        "boundary": {"grid_spacing": 5},
        "study": "two-step",
        "effort": EFFORT,
        "sweep": {
            "boundary.shape": SHAPES,
            "wind.rose": ROSES,
            "size": {
                n: {"layout": n, "starts": STARTS_64 if n == 64 and STARTS_64 else STARTS} for n in TURBINES
            },
        },
    }
)
results = plantvar.run_sweep(sweep, out=OUT / "runs" / "table")

if plantvar.is_first_rank():
    table = []
    for row in results.rows:
        shape, rose, turbines = row["boundary.shape"], row["wind.rose"], row["turbines"]
        mean, most = THESIS[shape, rose][turbines]
        table.append(
            {"boundary": shape, "rose": rose, "turbines": turbines, "starts": row["starts_done"]}
            | {"thesis_mean_reduction_pct": mean, "thesis_max_reduction_pct": most}
            | step_2_columns(row)
        )
    write_table(OUT / "table.csv", table)

    x, y, error = "thesis_mean_reduction_pct", "mean_reduction_pct", "reduction_stderr_pct"
    ax = plot_sweep(table, x, y, by=["rose", "boundary"], error=error, label="plantvar: mean reduction (%)")
    for line in ax.lines:
        line.set_linestyle("none")
    ax.axline((0, 0), slope=1, color="0.6", linewidth=0.8)
    ax.set(xlabel="Thesis: mean reduction (%)", xticks=range(0, 21, 5), xlim=(0, 20), ylim=(0, None))
    ax.figure.savefig(OUT / "table.png", dpi=150)
