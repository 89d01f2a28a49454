"""What each rule costs in energy and in time, on four real sites, from plantvar's own starts.

python run_scripts/rules.py [SEEDS [EFFORT [SITES ...]]] [--out DIR]. Run again, it resumes.
Each run is one start on one core. SEEDS is for Hawaii under both its rules; the other runs take seed 0.
`rule_checks.py` judges every layout. iea2200 needs the plant's windIO files, in $PLANTVAR_TEST_DATA/iea2200.
"""

import os
from pathlib import Path

import numpy as np
import rule_checks
import shapely
from common import command_line, write_table
from iea_plants import as_published, write_layout

import plantvar

SEEDS = 6
EFFORT = 10
SITES = ["hawaii", "lillgrund", "iea740", "iea2200"]
STEP_2 = {"study": "reduce-variance", "risk": "direction", "allowance": 0.001}
INPUTS = Path(__file__).parents[1] / "inputs"
SYSTEM = Path(os.environ.get("PLANTVAR_TEST_DATA", "")) / "iea2200" / "wind_energy_system.yaml"
OUT = "results/runs/rules"
SEEDS, EFFORT, SITES, OUT = command_line(__doc__, OUT, seeds=SEEDS, effort=float(EFFORT), sites=SITES)


def study(site, name, case, check, seed=0):
    """A row of the site's table, and the layout."""
    folder = OUT / "runs" / f"effort-{EFFORT:g}" / f"{site}-{name}-{seed}"
    if not (timed := folder.with_suffix(".seconds")).exists():  # so that compiling is not timed
        plantvar.run(case.replace(starts=1, effort=0.1), out=f"{folder}-warm", workers=1, quiet=True)
    case, began = case.replace(starts=1, seed=seed, effort=EFFORT), sum(os.times()[:4])
    (design,) = plantvar.run(case, out=folder, workers=1, quiet=True).designs
    if not timed.exists():
        timed.write_text(f"{sum(os.times()[:4]) - began:.1f}")
    run = {"seed": seed, "cpu_seconds": timed.read_text(), "feasible": design.feasible}
    return row(name, case, design.layout, check) | run, design.layout


def row(name, case, layout, check):
    figures = plantvar.evaluate(case.replace(risk="direction"), layout, fine=False)
    places = np.column_stack([layout.x, layout.y])
    outline = shapely.union_all([shapely.Polygon(ring) for ring in case.boundary.polygons])
    ground = outline.difference(shapely.union_all([shapely.Polygon(ring) for ring in barred(case)]))
    return {
        "layout": name,
        "aep_mwh": round(figures.aep_mwh),
        "mean_mw": round(figures.mean_mw, 3),
        "direction_variance_mw2": round(figures.risk_mw2, 4),
        "off_site_m": round(ground.distance(shapely.points(places)).max(), 3),
        "least_spacing_d": round(rule_checks.ellipse_ratio(places, case.turbine.diameter, 1, 1, 0), 4),
        **check(places),
        **dict.fromkeys(["seed", "cpu_seconds", "feasible"]),
    }


def barred(case):
    return [ring for one in case.boundary.exclusions for ring in getattr(one, "polygons", [one])]


def compare(site, given, cases, check, seeds=1, step_2=True):
    """The last of the `cases` has all the rules. Step 2 sets out from its first seed's layout."""
    *others, (name, case) = [(name, one.replace(study="max-mean")) for name, one in cases.items()]
    rows = [row("published", case, given, check), *(study(site, *one, check)[0] for one in others)]
    found = [study(site, name, case, check, seed) for seed in range(seeds)]
    rows += [one for one, _ in found]
    if step_2:
        rows.append(study(site, "step-2", case.replace(layout=found[0][1], **STEP_2), check)[0])
    write_layout(OUT / f"{site}_layout.csv", found[0][1])
    write_table(OUT / f"{site}.csv", rows)


def hawaii():
    drawn = plantvar.load_case(INPUTS / "hawaii.yaml")
    keys = {key: getattr(drawn, key) for key in ("crs", "turbine", "wind", "wake", "boundary", "neighbours")}
    free, homes = plantvar.Case(**keys, layout=14), drawn.noise.receptors

    def check(places):
        heard = rule_checks.noise_db(places, 100, drawn.turbine.sound_power, np.c_[homes.x, homes.y], 4, 0.5)
        ratio = rule_checks.ellipse_ratio(places, drawn.turbine.diameter, 5, 3, 270)
        return {"ellipse_ratio": round(ratio, 4), "loudest_db": round(heard.max(), 3)}

    ellipse, noise = free.replace(spacing=drawn.spacing), free.replace(noise=drawn.noise)
    cases = {"free": free, "ellipse": ellipse, "noise": noise, "both": ellipse.replace(noise=drawn.noise)}
    compare("hawaii", drawn.given, cases, check, SEEDS)


def in_class(site, plant, free, ambient, reference, linear, step_2):
    """`linear` is how the plant's sectors are interpolated."""
    speeds, directions, curve = np.arange(10.0, 21), np.arange(0.05, 360, 0.1), plant.turbine.curve
    wind = speeds, directions, rule_checks.direction_shares(plant.wind.rose, speeds, directions, linear)
    turbine = plant.turbine.diameter, np.interp(speeds, curve.speed, curve.ct)

    def check(places):
        ratios = rule_checks.turbulence_ratios(places, *turbine, *wind, ambient, reference)
        return {"turbulence_ratio": round(ratios.max(), 4), "over_the_class": int((ratios > 1).sum())}

    free = free.replace(layout=plant.turbine_count)
    held = free.replace(turbulence_limit={"reference": reference, "ambient": ambient})
    compare(site, plant.given, {"free": free, "class": held}, check, step_2=step_2)


def lillgrund():
    plant = plantvar.load_case(INPUTS / "lillgrund.yaml")
    in_class("lillgrund", plant, plant, 0.1, 0.16, linear=False, step_2=True)


def iea740():
    plant = plantvar.load_case(INPUTS / "iea740.yaml", layout=INPUTS / "iea740_irregular.csv")
    free = as_published(plant, range(4, 26)).replace(objective="mean", economics=None, cables=None)
    in_class("iea740", plant, free, 0.095, 0.12, linear=True, step_2=False)


def iea2200():
    if not SYSTEM.is_file():
        return print(f"iea2200 is left out: {SYSTEM} is missing. Set PLANTVAR_TEST_DATA.")
    plant = plantvar.load_case({"windio": SYSTEM, "wake": "turbopark", "spacing": 6, "cables": False})
    free, rings = as_published(plant, range(3, 26)).replace(layout=100), plant.boundary.polygons
    zones = [{"polygons": ring, "least": n, "most": n} for ring, n in zip(rings, (33, 33, 34), strict=True)]

    def check(places):
        return {"in_each_zone": " ".join(map(str, rule_checks.counts(places, rings)))}

    compare("iea2200", plant.given, {"free": free, "zones": free.replace(zones=zones)}, check, step_2=False)


for site in SITES:
    {one.__name__: one for one in (hawaii, lillgrund, iea740, iea2200)}[site]()
