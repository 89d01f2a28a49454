"""The thesis's cases again, with step 1 searched as hard as step 2: how much of the reduction is left?

python run_scripts/thesis_searched.py [OUT]. The committed table was made with results/thesis as OUT.
"""

import sys
from pathlib import Path

from thesis_common import step_2_columns, write_table

import plantvar

TURBINES = 16
STARTS = 10
OUT = Path(sys.argv[1] if sys.argv[1:] else "results/runs/thesis")

sweep = plantvar.load_sweep(
    {
        "turbine": "iea-3.35mw",
        "wind": {"directions": 70},
        "boundary": {"grid_spacing": 5},
        "layout": TURBINES,
        "study": "two-step",
        "starts": STARTS,
        "sweep": {
            "boundary.shape": ["circle", "square"],
            "wind.rose": ["victorville", "redding", "amalia"],
            "first_effort": [0, 10],  # the thesis's local solve, and a search between basins
        },
    }
)
results = plantvar.run_sweep(sweep, out=OUT / "runs" / "searched")

if plantvar.is_first_rank():
    keys = {"boundary": "boundary.shape", "rose": "wind.rose", "first_effort": "first_effort"}
    table = [{name: row[key] for name, key in keys.items()} | step_2_columns(row) for row in results.rows]
    write_table(OUT / "searched.csv", table)
    print(f"Wrote {OUT / 'searched.csv'}")
