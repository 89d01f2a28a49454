"""The layout cases of IEA Wind Task 37, from plantvar's own starts.

python run_scripts/iea37.py FOLDER [CASE ...] [--out DIR]

FOLDER holds the task's turbine, rose and boundary files, such as iea37-335mw.yaml.
"""

import shutil
import statistics
import sys
from pathlib import Path

from common import command_line, read_table, write_table

import plantvar

EVERY_CASE = {"wake": "iea37-gaussian", "spacing": 2, "study": "max-mean", "seed": 0}
CASE_1 = {"turbine": "iea37-335mw.yaml", "wind": {"rose": "iea37-windrose.yaml", "directions": "native"}}
CASE_3 = {"turbine": "iea37-10mw.yaml", "wind": {"rose": "iea37-windrose-cs3.yaml", "directions": "native"}}
CASE_4 = {"turbine": "iea37-10mw.yaml", "wind": {"rose": "iea37-windrose-cs4.yaml", "directions": "native"}}
CASES = {
    "case1_16": CASE_1 | {"boundary": {"circle": 1300}, "layout": 16, "starts": 100, "effort": 20},
    "case1_36": CASE_1 | {"boundary": {"circle": 2000}, "layout": 36, "starts": 30, "effort": 30},
    "case1_64": CASE_1 | {"boundary": {"circle": 3000}, "layout": 64, "starts": 24, "effort": 40},
    "case3_25": CASE_3 | {"boundary": "iea37-boundary-cs3.yaml", "layout": 25, "starts": 16, "effort": 30},
    "case4_81": CASE_4 | {"boundary": "iea37-boundary-cs4.yaml", "layout": 81, "starts": 2, "effort": 60},
}
OUT = "results/runs/iea37"

FOLDER, NAMES, OUT = command_line(__doc__, OUT, folder=Path, cases=list(CASES))
if not set(NAMES) <= set(CASES):
    sys.exit(f"The cases are {', '.join(CASES)}.")


def summarise(results):
    best, aeps = results.best(), [design.figures.aep_mwh for design in results.designs]
    return {
        "case": results.case.name,
        "seed": results.case.seed,
        "starts": results.case.starts,
        "effort": f"{results.case.effort:g}",
        "best_start": best.start,
        "aep_mwh": round(best.figures.aep_mwh, 1),
        "median_aep_mwh": round(statistics.median(aeps), 1),
        "fine_aep_mwh": round(8760 * best.figures.fine_mean_mw, 1),
        "core_minutes": round(sum(design.seconds for design in results.designs) / 60, 1),
    }


summary = OUT / "summary.csv"
rows = {row["case"]: row for row in read_table(summary)} if summary.exists() else {}
for name in NAMES:
    case = plantvar.load_case(EVERY_CASE | CASES[name], name=name, relative_to=FOLDER)
    results = plantvar.run(case, out=OUT / "runs" / name)
    if plantvar.is_first_rank():
        shutil.copyfile(results.layout_path(results.best()), OUT / f"{name}.csv")
        rows[name] = summarise(results)
        write_table(summary, [rows[key] for key in sorted(rows)])
