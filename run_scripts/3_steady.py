"""Give up a little energy for power that depends less on the wind's direction, and write the report.

python run_scripts/3_steady.py. Run again, it resumes; after changing the case, choose another OUT.
"""

from pathlib import Path

import plantvar
from plantvar.report import write_report

TURBINES = 10
EFFORT = 10
OUT = "results/runs/3_steady"

case = plantvar.load_case(
    Path(__file__).parents[1] / "inputs" / "demo.yaml",  # Lillgrund's turbine and wind
    name="A steadier farm",
    boundary={"circle": 600},  # m
    layout=TURBINES,
    study="two-step",
    first_effort=EFFORT,  # step 1 searches for the highest mean power
    risk="direction",  # step 2 lowers the variance of power that is due to direction,
    allowance=0.001,  # and may give up 0.1 % of the mean for it
    effort=EFFORT,
)
results = plantvar.run(case, out=OUT, quiet=True)

for first, second in results.pairs():
    for step, figures in ("Step 1", first.figures), ("Step 2", second.figures):
        print(f"{step}: mean {figures.mean_mw:.3f} MW, direction variance {figures.risk_mw2:.4f} MW^2")
    # The optimiser never sees the fine directions, so a gain that holds on them is no artefact.
    print(f"Removed: {second.reduction:.0%}, or {second.fine_reduction:.0%} on the fine directions")
print(f"Open {write_report(results)}")
