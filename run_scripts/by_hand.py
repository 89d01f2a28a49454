"""Step 1, step 2 and one point of the Pareto front, each as an OpenMDAO problem that you drive yourself.

python run_scripts/by_hand.py. It writes the last problem's N2 diagram, and each search's recorded cases.
"""

from pathlib import Path

import openmdao.api as om

import plantvar

TURBINES = 16
EFFORT = 10
LOSS = 0.01  # the share of the mean that the Pareto point gives up
OUT = Path("results/runs/by_hand")

case = plantvar.load_case(
    {
        "turbine": "iea-3.35mw",
        "wind": {"rose": "amalia", "directions": 70},
        "boundary": {"circle": 1100},  # m
        "layout": TURBINES,
    }
)
OUT.mkdir(parents=True, exist_ok=True)


def search(name, problem):
    problem.driver = plantvar.SearchDriver(effort=EFFORT, seed=0)
    problem.driver.add_recorder(om.SqliteRecorder(OUT / f"{name}.sql"))
    result = problem.run_driver()
    problem.cleanup()
    mean, variance = problem["mean"].item(), problem["variance"].item()
    print(f"{name:8} mean {mean:.3f} MW, variance {variance:.2f} MW², feasible: {result.success}")
    return problem


# Step 1: the highest mean, from a random layout.
first = search("step_1", plantvar.build_problem(case, work_dir=OUT))
best_mean = first["mean"].item()
case = case.replace(layout={"x": first["x"], "y": first["y"]})

# Step 2: from that layout, the least risk at no less mean. The risk is the variance by default.
search("step_2", plantvar.build_problem(case, floor=best_mean, work_dir=OUT))

# A Pareto point: the same problem with a lower floor, ε.
point = search("pareto", plantvar.build_problem(case, floor=(1 - LOSS) * best_mean, work_dir=OUT))

om.n2(point, outfile=str(OUT.absolute() / "n2.html"), show_browser=False, values=False)
print(f"Wrote {OUT / 'n2.html'}")
