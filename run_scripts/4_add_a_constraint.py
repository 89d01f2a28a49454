"""Hold the search to a rule of your own: no turbine more than 800 m from a substation.

python run_scripts/4_add_a_constraint.py. Run again, it resumes; after changing the rule, choose another OUT.
"""

from pathlib import Path

import numpy as np

import plantvar

TURBINES = 10
EFFORT = 10
SUBSTATION, REACH = (400.0, 0.0), 800.0  # m
OUT = Path("results/runs/4_add_a_constraint")


def near_substation(x, y):
    """Margins, which hold at zero or above, and their Jacobians in x and in y: (margin, turbine)."""
    east, north = x - SUBSTATION[0], y - SUBSTATION[1]
    distance = np.sqrt(east**2 + north**2 + 1e-6)  # so that it has a slope everywhere
    return REACH - distance, np.diag(-east / distance), np.diag(-north / distance)


plantvar.register_constraint("near_substation", near_substation)

inputs = Path(__file__).parents[1] / "inputs"
free = plantvar.load_case(
    inputs / "amalia_16.yaml", layout=TURBINES, study="max-mean", starts=1, effort=EFFORT
)
held = free.replace(constraints=["near_substation"])

for name, case in ("free", free), ("held", held):
    best = plantvar.run(case, out=OUT / name, quiet=True).best()
    margins = near_substation(best.layout.x, best.layout.y)[0]
    print(f"{name}: {best.figures.aep_mwh:,.0f} MWh a year, with a least margin of {margins.min():.1f} m")
