"""Find the layout with the most energy, and draw it. The case is written in Python, with a case file's keys.

python run_scripts/2_optimise.py. Run again, it resumes; after changing the case, choose another OUT.
"""

import plantvar
from plantvar.report import plot_layout

TURBINES = 12
EFFORT = 10  # how long each start searches; 0 is one local solve
OUT = "results/runs/2_optimise"

case = plantvar.load_case(
    {
        "turbine": "iea-3.35mw",
        "wind": {"rose": "amalia", "directions": 72, "turbulence": 0.06},
        "wake": "niayifar",
        "boundary": {"polygons": [[[0, 0], [2400, 0], [2400, 1200], [900, 1800], [0, 1200]]]},  # m
        "layout": TURBINES,  # a number leaves their places to plantvar
        "spacing": 3,  # rotor diameters
        "study": "max-mean",
        "starts": 2,  # independent searches, which share the cores
        "effort": EFFORT,
    }
)
results = plantvar.run(case, out=OUT)

best = results.best()
print(f"{best.figures.aep_mwh:,.0f} MWh a year from {results.layout_path(best)}")
plot_layout(case, best.layout).figure.savefig(results.folder / "layout.png")
