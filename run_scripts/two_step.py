"""A two-step study, with its case built in Python. Copy this file and edit it.

python run_scripts/two_step.py, or the same under mpiexec. Run again, it resumes.
The values are the thesis's; the comments give those for a real site.
"""

import plantvar
from plantvar.report import plot_tradeoff

TURBINES = 16
RADIUS = 1100  # m
STARTS = 8
EFFORT = 10
OUT = "results/runs/two_step"

case = plantvar.load_case(
    {
        "turbine": "iea-3.35mw",  # or a file
        "wind": {"rose": "amalia", "directions": 70},  # your own rose or mast, and its "turbulence"
        "wake": "floris",  # niayifar
        "boundary": {"circle": RADIUS},
        "layout": TURBINES,
        "spacing": 2,  # rotor diameters
        "study": "two-step",
        "risk": "variance",  # direction
        "allowance": 0,  # 0.001
        "first_effort": 0,  # 10
        "starts": STARTS,
        "effort": EFFORT,
        "seed": 0,
    }
)
results = plantvar.run(case, out=OUT)

if plantvar.is_first_rank():
    steady = results.best(max_loss=0.01)
    print(f"Least risk within 1 % of the best mean: {results.layout_path(steady)}")
    plot_tradeoff(results).figure.savefig(results.folder / "tradeoff.png", dpi=150)
