"""The IEA Wind 740-10 plant from plantvar's own starts, against its two published layouts.

python run_scripts/iea740.py [STARTS [EFFORT]] [--out DIR]. Run again, it resumes.
The foundations need the plant's Bathymetry.nc, in $PLANTVAR_TEST_DATA/iea740.
"""

import os
from pathlib import Path

import netCDF4
from common import command_line, write_table
from iea_plants import SOFT_JENSEN, as_published, pywake_gwh, write_layout

import plantvar

STUDIES = ["max_aep", "grid", "lcoe", "foundations"]
STARTS = 4
EFFORT = 10
ALLOWANCES = [0.0, 0.001]  # the share of step 1's objective that step 2 may give up
FOUNDATIONS = {"depth": [20, 60], "cost": [4e6, 9e6]}  # m, and euros a turbine
SPEEDS = range(4, 26)  # m/s
BATHYMETRY = Path(os.environ.get("PLANTVAR_TEST_DATA", "")) / "iea740" / "Bathymetry.nc"
INPUTS = Path(__file__).parents[1] / "inputs"
OUT = "results/runs/iea740"
STARTS, EFFORT, OUT = command_line(__doc__, OUT, starts=STARTS, effort=float(EFFORT))

UNPRICED = {"objective": "mean", "economics": None, "cables": None}
RECIPE = {"model": "jensen", "k": 0.05, "rotor": "hub"}  # the published one, which has no useful gradient
plantvar.register_wake("soft-jensen", SOFT_JENSEN)

plant = plantvar.load_case(INPUTS / "iea740.yaml")
priced = as_published(plant, SPEEDS)
unpriced = priced.replace(**UNPRICED)
published = {
    f"published {name}": plantvar.load_case(
        INPUTS / "iea740.yaml", layout=INPUTS / f"iea740_{name}.csv"
    ).given
    for name in ("regular", "irregular")
}


def search(name, case):
    """The best layout of a study."""
    case = case.replace(starts=1 if case.given else STARTS, effort=EFFORT)
    return plantvar.run(case, out=OUT / "runs" / f"effort-{EFFORT:g}" / name).best().layout


def steadier(name, case, layout):
    """Step 2 from a layout, for each allowance."""
    case = case.replace(layout=layout, study="reduce-variance", risk="direction")
    return {
        f"step 2, allowance {share:g}": search(f"{name}-of-{STARTS}-{share:g}", case.replace(allowance=share))
        for share in ALLOWANCES
    }


def energy(name, layout):
    """By PyWake itself, in GWh, and by plantvar with no power below 4 m/s."""
    cut_in = unpriced.replace(turbine=plant.turbine)
    return {
        "layout": name,
        "recipe_gwh": pywake_gwh(plant, layout, "jensen", SPEEDS),
        "recipe_turned_gwh": pywake_gwh(plant, layout, "jensen", SPEEDS, turned=0.5),
        "recipe_quarter_turned_gwh": pywake_gwh(plant, layout, "jensen", SPEEDS, turned=0.25),
        "niayifar_gwh": pywake_gwh(plant, layout, "niayifar", SPEEDS),
        "turbopark_gwh": pywake_gwh(plant, layout, "turbopark", SPEEDS),
        "niayifar_cut_in_gwh": plantvar.evaluate(cut_in, layout, fine=False).aep_mwh / 1000,
    }


def money(name, case, layout):
    """Under niayifar, and the cost of energy by the published recipe too."""
    found = plantvar.evaluate(case.replace(risk="direction"), layout, fine=False)
    by_recipe = plantvar.evaluate(case.replace(wake=RECIPE), layout, fine=False)
    return {
        "layout": name,
        "aep_gwh": found.aep_mwh / 1000,
        **found.more,
        "lcoe": found.lcoe,
        "recipe_lcoe": by_recipe.lcoe,
        "direction_risk_mw2": found.risk_mw2,
    }


def max_aep():
    case = as_published(plant, SPEEDS, directions=720).replace(wake="soft-jensen", **UNPRICED)
    layout = search("max_aep", case)
    write_layout(OUT / "max_aep.csv", layout)
    write_table(OUT / "energy.csv", [energy(*one) for one in (published | {"max_aep": layout}).items()])


def grid():
    case = unpriced.replace(grid=True, risk="direction")
    layout = search("grid", case)
    write_layout(OUT / "grid.csv", layout)
    found = steadier("grid", case, layout)
    layouts = {"published regular": published["published regular"], "grid": layout} | found
    rows = []
    for name, one in layouts.items():
        figures = plantvar.evaluate(case, one)
        risks = {"direction_risk_mw2": figures.risk_mw2, "fine_direction_risk_mw2": figures.fine_risk_mw2}
        rows.append(energy(name, one) | risks)
    write_table(OUT / "grids.csv", rows)


def lcoe():
    layout = search("lcoe", priced)
    write_layout(OUT / "lcoe.csv", layout)
    layouts = published | {"lcoe": layout}
    write_table(OUT / "costs.csv", [money(name, priced, one) for name, one in layouts.items()])


def foundations():
    # The file's rows run against its y axis: only turned over does its survey cover the lease.
    with netCDF4.Dataset(BATHYMETRY) as file:
        seabed = {"x": file["x"][:], "y": file["y"][::-1], "depth": file["depth"][:]}
    case = priced.replace(foundations=FOUNDATIONS | {"seabed": seabed})
    layout = search("foundations", case)
    write_layout(OUT / "foundations.csv", layout)
    found = steadier("foundations", case, layout)
    layouts = published | {"foundations": layout} | found
    write_table(OUT / "costs_with_foundations.csv", [money(name, case, one) for name, one in layouts.items()])


for study in (max_aep, grid, lcoe, foundations):
    if study is foundations and not BATHYMETRY.is_file():
        print(f"No foundations: {BATHYMETRY} is missing. Set PLANTVAR_TEST_DATA.")
    elif study.__name__ in STUDIES:
        study()
