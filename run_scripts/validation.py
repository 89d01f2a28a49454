"""Every wake model, untuned, against the power measured at Lillgrund and Horns Rev 1.

python run_scripts/validation.py [MODEL ...] [--out DIR]
"""

from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np
from common import command_line, read_table, write_table
from matplotlib.figure import Figure

import plantvar
from plantvar.report.style import INK, SERIES, chart

MODELS = ["niayifar", "turbopark", "gaussian", "iea37-gaussian", "floris", "park", "jensen"]
INPUTS = Path(__file__).parent.parent / "inputs"
OUT = "results/runs/validation"

MODELS, OUT = command_line(__doc__, OUT, models=MODELS)
WAKES = {name: name for name in MODELS}
if "jensen" in WAKES:
    WAKES["jensen, k = 0.05"] = {"model": "jensen", "k": 0.05}  # the customary value at sea

FARMS = {name: plantvar.load_case(INPUTS / f"{name}.yaml") for name in ("lillgrund", "horns_rev_1")}
# The wind of the measurements, as their source gives it.
SPEED = {"lillgrund": 9, "horns_rev_1": 8}  # m/s
TURBULENCE = {"lillgrund": 0.048, "horns_rev_1": 0.056}
EFFICIENCY_SECTOR, ROW_SECTOR = 3, 5  # degrees
VANE = 6  # Horns Rev's directions were measured at this turbine, G2


def direction_sd(farm, turbine=0):
    """In degrees. At Horns Rev it grows with the distance from the vane."""
    x, y = FARMS[farm].given.x, FARMS[farm].given.y
    distance = np.hypot(x[turbine] - x[VANE], y[turbine] - y[VANE])
    return 3.3 if farm == "lillgrund" else np.hypot(2.1 + 0.00035 * distance, 2.5)


@cache
def predict(farm, wake, direction, sector, spread):
    """plantvar's figures for a wind that comes evenly from one sector."""
    directions = direction + np.arange(0.25 - sector / 2, sector / 2, 0.5)
    ones = np.ones(len(directions))
    wind = {
        "rose": {"direction": directions % 360, "frequency": ones, "speed": SPEED[farm] * ones},
        "directions": "native",
        "turbulence": TURBULENCE[farm],
        "direction_sd": spread,
    }
    return plantvar.evaluate(FARMS[farm].replace(wind=wind, wake=WAKES[wake]), fine=False)


def efficiency(line, wake):
    figures = predict("lillgrund", wake, line["direction"], EFFICIENCY_SECTOR, direction_sd("lillgrund"))
    return 100 * (1 - figures.wake_loss)


def energy(line, wake):
    """Of the turbines at one place in a row."""
    farm, turbines = line["farm"], [int(number) - 1 for number in line["turbines"].split()]
    return sum(
        predict(farm, wake, line["direction"], ROW_SECTOR, direction_sd(farm, i)).turbine_aep_mwh[i]
        for i in turbines
    )


def measurements(name):
    return [
        {key: text if key in ("farm", "row", "turbines") else float(text) for key, text in line.items()}
        for line in read_table(INPUTS / "measured" / name)
    ]


def column(lines, key):
    return np.array([line[key] for line in lines])


circle, places = measurements("lillgrund_efficiency.csv"), measurements("rows.csv")
rows = [list(row) for _, row in groupby(places, lambda line: (line["farm"], line["row"], line["direction"]))]
for name in WAKES:
    for line in circle:
        line[name] = round(efficiency(line, name), 2)
    for row in rows:
        energies = [energy(line, name) for line in row]
        for line, own in zip(row, energies, strict=True):
            line[name] = round(100 * own / energies[0], 2)

# A row's first place is 100 % by definition, so it is not scored.
scored = {"lillgrund_efficiency": (circle, "efficiency_pct")} | {
    f"{farm}_rows": ([line for line in places if line["farm"] == farm and line["place"] > 1], "power_pct")
    for farm in FARMS
}
errors = {name: {"model": name} for name in WAKES}
for name in WAKES:
    for label, (lines, measured) in scored.items():
        error = column(lines, name) - column(lines, measured)
        errors[name][f"{label}_rmse"] = round(np.sqrt(np.mean(error**2)), 1)
        errors[name][f"{label}_bias"] = round(np.mean(error), 1)
    modelled, measured = column(circle, name), column(circle, "efficiency_pct")
    errors[name]["swing_explained_pct"] = round(100 * (1 - np.var(modelled - measured) / np.var(measured)))
    errors[name]["swing_size_ratio"] = round(np.std(modelled) / np.std(measured), 2)

for name, table in ("errors", list(errors.values())), ("efficiency", circle), ("rows", places):
    write_table(OUT / f"{name}.csv", table)


def draw(ax, lines, x, measured, names):
    points = (column(lines, key) for key in (x, measured, "stderr_pct"))
    ax.errorbar(*points, fmt="o", color=INK, markersize=2.5, linewidth=0.7, label="measured", zorder=3)
    for name in names:
        order = list(WAKES).index(name)
        style = {"color": SERIES[order % 6], "linestyle": "-" if order < 6 else "--"}
        ax.plot(column(lines, x), column(lines, name), label=name, **style)


figure = Figure((11, 1 + 2 * ((len(WAKES) + 1) // 2)), layout="constrained")
for number, name in enumerate(WAKES, 1):
    ax = chart(figure.add_subplot((len(WAKES) + 1) // 2, 2, number), "Direction (°)", "Efficiency (%)")
    draw(ax, circle, "direction", "efficiency_pct", [name])
    ax.set(title=name, ylim=(25, 100), xticks=range(0, 361, 60))
    ax.label_outer()
figure.suptitle("Lillgrund at 9 m/s: measured (points) and modelled (line)")
figure.savefig(OUT / "efficiency.png", dpi=90)

figure = Figure((11, 9), layout="constrained")
for ax, row in zip(figure.subplots(3, 3).flat, rows, strict=True):
    draw(chart(ax, "Place in the row", "Power (% of the first)"), row, "place", "power_pct", WAKES)
    title = f"{FARMS[row[0]['farm']].name}, {row[0]['row']}, {row[0]['direction']:g}°"
    ax.set(title=title, ylim=(0, 105), xticks=column(row, "place"))
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
figure.savefig(OUT / "rows.png", dpi=90)
