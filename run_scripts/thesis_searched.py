"""The thesis's cases again, with step 1 searched as hard as step 2: how much of the reduction is left?

python run_scripts/thesis_searched.py [STARTS] [--out DIR]
"""

from common import command_line, step_2_columns, write_table

import plantvar

TURBINES = 16
STARTS = 10
SHAPES = ["circle", "square"]
ROSES = ["victorville", "redding", "amalia"]
EFFORT = 10
OUT = "results/runs/thesis"

STARTS, OUT = command_line(__doc__, OUT, starts=STARTS)

sweep = plantvar.load_sweep(
    {
        "turbine": "iea-3.35mw",
        "wind": {"directions": 70},
        "boundary": {"grid_spacing": 5},
        "layout": TURBINES,
        "study": "two-step",
        "starts": STARTS,
        "effort": EFFORT,
        "sweep": {
            "boundary.shape": SHAPES,
            "wind.rose": ROSES,
            "first_effort": [0, EFFORT],  # the thesis's local solve, and a search between basins
        },
    }
)
results = plantvar.run_sweep(sweep, out=OUT / "runs" / "searched")

if plantvar.is_first_rank():
    keys = {"boundary": "boundary.shape", "rose": "wind.rose", "first_effort": "first_effort"}
    table = [{name: row[key] for name, key in keys.items()} | step_2_columns(row) for row in results.rows]
    write_table(OUT / "searched.csv", table)
