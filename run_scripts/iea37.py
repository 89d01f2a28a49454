"""The layout cases of IEA Wind Task 37, from plantvar's own starts.

python run_scripts/iea37.py FOLDER [CASE ...]

FOLDER holds the task's turbine, rose and boundary files, such as iea37-335mw.yaml.
"""

import csv
import shutil
import sys
from pathlib import Path

import plantvar

SEED = 0
OUT = Path("results/iea37")
# Turbines, starts and effort.
SEARCHES = {
    "case1_16": (16, 100, 20),
    "case1_36": (36, 30, 30),
    "case1_64": (64, 24, 40),
    "case3_25": (25, 16, 30),
    "case4_81": (81, 2, 60),
}

if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(SEARCHES):
    sys.exit(f"{__doc__}The cases are {', '.join(SEARCHES)}.")

for name in sys.argv[2:] or SEARCHES:
    (turbines, starts, effort), number = SEARCHES[name], name[4]
    if number == "1":
        turbine, rose = "iea37-335mw.yaml", "iea37-windrose.yaml"
        boundary = {"circle": {16: 1300, 36: 2000, 64: 3000}[turbines]}
    else:
        turbine, rose = "iea37-10mw.yaml", f"iea37-windrose-cs{number}.yaml"
        boundary = f"iea37-boundary-cs{number}.yaml"
    case = plantvar.load_case(
        {
            "name": name,
            "turbine": turbine,
            "wind": {"rose": rose, "directions": "native"},
            "wake": "iea37-gaussian",
            "boundary": boundary,
            "layout": turbines,
            "study": "max-mean",
            "starts": starts,
            "effort": effort,
            "seed": SEED,
        },
        relative_to=sys.argv[1],
    )
    results = plantvar.run(case, out=OUT / "runs" / name)
    if not plantvar.is_first_rank():
        continue

    best, aeps = results.best(), sorted(design.figures.aep_mwh for design in results.designs)
    shutil.copyfile(results.layout_path(best), OUT / f"{name}.csv")
    summary, rows = OUT / "summary.csv", {}
    if summary.exists():
        rows = {row["case"]: row for row in csv.DictReader(summary.read_text().splitlines())}
    rows[name] = {
        "case": name,
        "seed": SEED,
        "starts": starts,
        "effort": effort,
        "best_start": best.start,
        "aep_mwh": round(best.figures.aep_mwh, 1),
        "median_aep_mwh": round(aeps[len(aeps) // 2], 1),
        "fine_aep_mwh": round(8760 * best.figures.fine_mean_mw, 1),
        "core_minutes": round(sum(design.seconds for design in results.designs) / 60, 1),
    }
    with summary.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[name], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows[key] for key in sorted(rows))
