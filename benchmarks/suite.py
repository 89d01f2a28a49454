"""The fixed suite of searches that `search.py` runs. It uses only what every release has."""

import csv
import gc
import math
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import plantvar

ROOT = Path(__file__).parents[1]
INPUTS = ROOT / "inputs"
IEA37 = Path(os.environ.get("PLANTVAR_TEST_DATA", "")) / "iea37"
#: Layouts from an earlier step 1, so that step 2 is judged alone. The thesis's are plain SLSQP's optima.
FIRST_STEPS = Path(__file__).with_name("first_steps.csv")


class Work(NamedTuple):
    source: str | dict[str, Any]  #: a case file in inputs/, or a case
    changes: dict[str, Any]
    figure: str  #: a key of FIGURES
    seeds: int = 3
    folder: Path = INPUTS


def _published_gwh(case: plantvar.Case, design: plantvar.Design) -> float:
    """In the 740-10 plant's published conditions, where plantvar is within 0.1 GWh of PyWake."""
    sys.path.insert(0, str(ROOT / "run_scripts"))
    from iea_plants import as_published

    return plantvar.evaluate(as_published(case, range(4, 26)), design.layout, fine=False).aep_mwh / 1000


#: Each with whether more is better.
FIGURES = {
    "mean_mw": (lambda case, design: design.figures.mean_mw, True),
    "aep_gwh": (lambda case, design: design.figures.aep_mwh / 1000, True),
    "published_gwh": (_published_gwh, True),
    "lcoe": (lambda case, design: design.figures.lcoe, False),
    "risk_mw2": (lambda case, design: design.figures.risk_mw2, False),
    "removed_pct": (lambda case, design: 100 * design.reduction, True),
}


def _thesis(shape: str, rose: str, count: int) -> dict[str, Any]:
    side = (count**0.5 - 1) * 5 * 130
    boundary = {"square": side} if shape == "square" else {"circle": side / math.pi**0.5}
    return {"turbine": "iea-3.35mw", "wind": {"rose": rose, "directions": 70}, "boundary": boundary} | {
        "layout": count
    }


def _iea37(turbine: str, rose: str, boundary: Any, count: int) -> dict[str, Any]:
    wind = {"rose": f"iea37-windrose{rose}.yaml", "directions": "native"}
    keys = {"turbine": f"iea37-{turbine}.yaml", "wind": wind, "boundary": boundary, "layout": count}
    return keys | {"wake": "iea37-gaussian"}


def _tenfold() -> dict[str, Any]:
    lease = np.array(plantvar.load_case(INPUTS / "iea740.yaml", **UNPRICED).boundary.polygons[0])
    return {"layout": 740, "boundary": {"polygons": [(lease[0] + (lease - lease[0]) * 10**0.5).tolist()]}}


IEA2200 = {"windio": "wind_energy_system.yaml", "wake": "turbopark", "spacing": 6, "cables": False}
STEP_1, STEP_2 = {"study": "max-mean", "effort": 10}, {"study": "reduce-variance", "effort": 10}
#: The thesis's own step 1. If that got weaker, its step 2 would look better.
LOCAL = {"study": "two-step", "effort": 0}
STEADIER = STEP_2 | {"risk": "direction", "allowance": 0.001}
UNPRICED = STEP_1 | {"objective": "mean", "economics": None, "cables": None}
SUITE = {
    "thesis-16-step-2": Work(_thesis("square", "victorville", 16), STEP_2, "removed_pct", 10),
    "thesis-36-step-2": Work(_thesis("circle", "amalia", 36), STEP_2, "removed_pct", 9),
    "thesis-64-step-2": Work(_thesis("square", "amalia", 64), STEP_2, "removed_pct"),
    "thesis-36-local": Work(_thesis("square", "redding", 36), LOCAL, "mean_mw", 20),
    "thesis-36": Work(_thesis("square", "redding", 36), STEP_1, "mean_mw"),
    "iea37-16": Work(_iea37("335mw", "", {"circle": 1300}, 16), STEP_1, "aep_gwh", 10, IEA37),
    "iea37-64": Work(_iea37("335mw", "", {"circle": 3000}, 64), STEP_1, "aep_gwh", 10, IEA37),
    "iea37-25": Work(_iea37("10mw", "-cs3", "iea37-boundary-cs3.yaml", 25), STEP_1, "aep_gwh", 3, IEA37),
    "iea37-81": Work(_iea37("10mw", "-cs4", "iea37-boundary-cs4.yaml", 81), STEP_1, "aep_gwh", 3, IEA37),
    "demo": Work("lillgrund.yaml", STEP_1 | {"layout": 48}, "mean_mw"),
    "demo-step-2": Work("lillgrund.yaml", STEADIER, "risk_mw2", 6),
    "concave": Work("real_site.yaml", STEP_1, "mean_mw"),
    "concave-step-2": Work("real_site.yaml", STEADIER, "risk_mw2"),
    "horns-rev-turbopark": Work("horns_rev_1.yaml", STEP_1 | {"layout": 30, "wake": "turbopark"}, "mean_mw"),
    "2200-22": Work(IEA2200, STEP_1 | {"layout": 100}, "aep_gwh", 3, IEA37.with_name("iea2200")),
    "740-10": Work("iea740.yaml", UNPRICED, "published_gwh"),
    "740-10-step-2": Work("iea740.yaml", UNPRICED | STEADIER, "risk_mw2"),
    "740-10-grid": Work("iea740.yaml", UNPRICED | {"grid": True}, "published_gwh"),
    "740-10-lcoe": Work("iea740.yaml", STEP_1, "lcoe"),
}
#: Run only when they are named.
LONG = {
    "demo-step-2-effort-50": Work("lillgrund.yaml", STEADIER | {"effort": 50}, "risk_mw2", 6),
    "740-turbines": Work("iea740.yaml", UNPRICED, "aep_gwh"),
}


def case_of(name: str, seed: int) -> plantvar.Case:
    work = (SUITE | LONG)[name]
    changes = work.changes | {"seed": seed, "starts": 1} | (_tenfold() if name == "740-turbines" else {})
    if changes["study"] == "reduce-variance":
        with FIRST_STEPS.open() as file:
            rows = [row for row in csv.DictReader(file) if name.startswith(row["case"])]
        chosen = str(seed % (1 + max(int(row["number"]) for row in rows)))
        changes["layout"] = [[float(row["x"]), float(row["y"])] for row in rows if row["number"] == chosen]
    return plantvar.load_case(work.source, relative_to=work.folder, **changes)


def measure(name: str, seeds: list[int]) -> dict[str, Any]:
    """For each seed, the figure and the CPU time of a whole study, with the kernels compiled and loaded."""

    def run(case: plantvar.Case) -> plantvar.Design:
        with tempfile.TemporaryDirectory() as folder:
            return plantvar.run(case, folder, workers=1, quiet=True).designs[-1]

    run(case_of("740-10" if name == "740-turbines" else name, 0).replace(effort=0.2))
    figure, rows = (SUITE | LONG)[name].figure, []
    for seed in seeds:
        gc.collect()  # or the last seed's problem would count towards this one's memory
        case, began = case_of(name, seed), time.process_time()
        design = run(case)
        seconds = time.process_time() - began
        rows.append([seed, FIGURES[figure][0](case, design) if design.feasible else math.nan, seconds])
    return {"rows": rows, "home": str(Path(plantvar.__file__).parents[1])}
