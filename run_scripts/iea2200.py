"""The IEA Wind 2200-22 plant under TurbOPark from plantvar's own starts, against its published layout.

python run_scripts/iea2200.py [STARTS [EFFORT]] [--out DIR]. Run again, it resumes.
It needs the plant's windIO files, in $PLANTVAR_TEST_DATA/iea2200.
"""

import os
import sys
from pathlib import Path

import numpy as np
import shapely
from common import command_line, write_table
from iea_plants import as_published, pywake_gwh, write_layout

import plantvar

STARTS = 2
EFFORT = 10
SPACING = 6  # rotor diameters
SPEEDS = range(3, 26)  # m/s
SYSTEM = Path(os.environ.get("PLANTVAR_TEST_DATA", "")) / "iea2200" / "wind_energy_system.yaml"
OUT = "results/runs/iea2200"
STARTS, EFFORT, OUT = command_line(__doc__, OUT, starts=STARTS, effort=float(EFFORT))

if not SYSTEM.is_file():
    sys.exit(f"{SYSTEM} is missing. Set PLANTVAR_TEST_DATA.")
plant = plantvar.load_case({"windio": SYSTEM, "wake": "turbopark", "spacing": SPACING, "cables": False})
case = as_published(plant, SPEEDS).replace(
    layout=plant.turbine_count, study="max-mean", starts=STARTS, effort=EFFORT, seed=0
)
results = plantvar.run(case, out=OUT / "runs" / f"effort-{EFFORT:g}")


def row(name, layout):
    """The search is free to move turbines between the zones, so they are counted."""
    points = shapely.points(layout.x, layout.y)
    zone = np.argmin([shapely.Polygon(ring).distance(points) for ring in plant.boundary.polygons], axis=0)
    apart = shapely.distance(points[:, None], points)[np.triu_indices(len(points), 1)]
    return {
        "layout": name,
        "turbopark_gwh": pywake_gwh(plant, layout, "turbopark", SPEEDS),
        "turbopark_turned_gwh": pywake_gwh(plant, layout, "turbopark", SPEEDS, turned=0.5),
        "plantvar_gwh": plantvar.evaluate(case, layout, fine=False).aep_mwh / 1000,
        "least_spacing_d": apart.min() / plant.turbine.diameter,
        "in_each_zone": " ".join(map(str, np.bincount(zone, minlength=3))),
    }


if plantvar.is_first_rank():
    layout = results.best().layout
    write_layout(OUT / "max_aep.csv", layout)
    write_table(OUT / "energy.csv", [row("published", plant.given), row("max_aep", layout)])
