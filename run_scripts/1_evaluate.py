"""Score a layout: Lillgrund as built, under two wake models, and then with one turbine moved.

python run_scripts/1_evaluate.py
"""

from pathlib import Path

import numpy as np

import plantvar

INPUTS = Path(__file__).parents[1] / "inputs"

# A case holds the turbine, the wind, the wake model and the layout. Keywords replace the file's keys.
case = plantvar.load_case(INPUTS / "demo.yaml", layout=INPUTS / "lillgrund_layout.csv")

for wake in "niayifar", "turbopark":
    figures = plantvar.evaluate(case.replace(wake=wake), fine=False)
    print(f"{wake}: {figures.aep_mwh:,.0f} MWh a year, after a wake loss of {figures.wake_loss:.1%}")

# A layout is two arrays, in metres east and north. Move the turbine that yields least 100 m east.
before = plantvar.evaluate(case, fine=False)
worst = np.argmin(before.turbine_aep_mwh)
x = case.given.x.copy()
x[worst] += 100
after = plantvar.evaluate(case, plantvar.Layout(x, case.given.y), fine=False)
print(f"Moving turbine {worst + 1} changes the farm's AEP by {after.aep_mwh - before.aep_mwh:+,.0f} MWh")
