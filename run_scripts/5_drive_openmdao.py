"""Take a case's OpenMDAO problem, read its derivatives, and solve it with a driver of your choice.

python run_scripts/5_drive_openmdao.py. by_hand.py goes on to step 2, recorders and the N2 diagram.
"""

from pathlib import Path

import openmdao.api as om

import plantvar

TURBINES = 10
EFFORT = 10
OUT = "results/runs/5_drive_openmdao"

case = plantvar.load_case(Path(__file__).parents[1] / "inputs" / "amalia_16.yaml", layout=TURBINES)

# It is set up at a random layout. `x` and `y` vary, `mean` is the objective, and each rule is a constraint.
problem = plantvar.build_problem(case, work_dir=OUT)
problem.run_model()
slope = problem.compute_totals("mean", "x")["mean", "x"][0, 0]
print(f"At the start: {problem['mean'].item():.3f} MW, and {1000 * slope:+.3f} kW a metre east of turbine 1")

# Any driver will do. A gradient solver climbs to the nearest optimum.
problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", maxiter=200, tol=1e-6, disp=False)
problem.run_driver()
print(f"SLSQP: {problem['mean'].item():.3f} MW")

# plantvar's own driver goes on from there to other optima, and keeps the best.
problem.driver = plantvar.SearchDriver(effort=EFFORT, seed=0)
problem.run_driver()
print(f"SearchDriver: {problem['mean'].item():.3f} MW")
