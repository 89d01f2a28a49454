"""What 0.1 % of the mean buys in steadiness: at Horns Rev 1 under a mast's series, and on other farms.

python run_scripts/steadiness.py MAST.csv [--out DIR]

MAST.csv has a direction and a speed in each row. The committed results have the NoordZeeWind mast.
"""

from pathlib import Path

from common import command_line, write_table

import plantvar
from plantvar.report import write_overview

STEPS = {
    "study": "two-step",
    "starts": 2,
    "first_effort": 10,
    "effort": 10,
    "risk": "direction",
    "allowance": 0.001,
}
MEASURES = ["variance", "direction", "forecast-error", "ramps"]
OTHER_WAKES = ["gaussian", "turbopark"]
INPUTS = Path(__file__).parents[1] / "inputs"
FARMS = {
    "Horns Rev 1": ("horns_rev_1.yaml", {}),
    "Lillgrund": ("lillgrund.yaml", {}),
    "IEA Wind 740-10": ("iea740.yaml", {"objective": "mean", "economics": None, "cables": None}),
    "Concave site": ("real_site.yaml", {}),
    "25 V80s at 5 D": ("horns_rev_1.yaml", {"layout": 25, "boundary": {"square": 1600}, "spacing": 2}),
    "9 V80s at 6 D": ("horns_rev_1.yaml", {"layout": 9, "boundary": {"square": 960}, "spacing": 2}),
}
OUT = "results/runs/steadiness"

MAST, OUT = command_line(__doc__, OUT, mast=Path)


def two_steps(name, case):
    return plantvar.run(
        case.replace(layout=case.turbine_count, **STEPS), out=OUT / "runs" / name.replace(" ", "_")
    )


def scored(name, case, layout):
    """In all four measures, on the fine directions."""
    found = {measure: plantvar.evaluate(case.replace(risk=measure), layout) for measure in MEASURES}
    risks = {f"{measure}_mw2": round(figures.fine_risk_mw2, 3) for measure, figures in found.items()}
    return {
        "wake": case.wake.model,
        "layout": name,
        "mean_mw": round(found["variance"].fine_mean_mw, 3),
    } | risks


def farm_row(name, results):
    pairs = results.pairs()
    first, second = max(pairs, key=lambda pair: pair[0].figures.mean_mw)
    return {
        "farm": name,
        "turbines": results.case.turbine_count,
        "wake": results.case.wake.model,
        "wake_loss_pct": round(100 * first.figures.wake_loss, 1),
        "direction_share_of_variance_pct": round(
            100 * first.figures.risk_mw2 / first.figures.variance_mw2, 2
        ),
        "removed_pct": round(100 * second.fine_reduction, 1),
        "least_removed_pct": round(100 * min(after.fine_reduction for _, after in pairs), 1),
        "mean_change_pct": round(100 * second.fine_mean_change, 3),
        "surviving": f"{sum(after.survives is True for _, after in pairs)} of {len(pairs)}",
    }


# Horns Rev 1 under the mast: as built, the highest mean, and the steadiest by each measure.
built = plantvar.load_case(INPUTS / "horns_rev_1.yaml", wind={"rose": MAST.absolute(), "turbulence": 0.1})
found = {"Horns Rev 1, mast": two_steps("mast", built)}
highest, steadiest = max(found["Horns Rev 1, mast"].pairs(), key=lambda pair: pair[0].figures.mean_mw)
layouts = {"as built": built.given, "highest mean": highest.layout, "steadiest: direction": steadiest.layout}
for measure in sorted(set(MEASURES) - {STEPS["risk"]}):
    case = built.replace(
        **STEPS | {"study": "reduce-variance", "starts": 1, "risk": measure}, layout=highest.layout
    )
    layouts[f"steadiest: {measure}"] = plantvar.run(case, out=OUT / "runs" / measure).best().layout

for name, (file, changes) in FARMS.items():
    found[name] = two_steps(name, plantvar.load_case(INPUTS / file).replace(**changes))

if plantvar.is_first_rank():
    table = [scored(name, built, layout) for name, layout in layouts.items()]
    for wake in OTHER_WAKES:
        table += [scored(name, built.replace(wake=wake), layouts[name]) for name in list(layouts)[:3]]
    write_table(OUT / "horns_rev_1.csv", table)
    write_table(OUT / "farms.csv", [farm_row(name, results) for name, results in found.items()])
    (OUT / "layouts.png").write_bytes(write_overview(found["Horns Rev 1, mast"]).read_bytes())
