"""DuPont, Cagan and Moriarty (2016): the number, places and sizes of turbines that make the most profit.

python run_scripts/dupont.py [STARTS [TURBINES ...]] [--out DIR]

Cases (a) and (b) in three stabilities, which set the shear alone, and then the wake decay too.
"""

from pathlib import Path

import numpy as np
from common import command_line, write_table
from matplotlib.figure import Figure

import plantvar
from plantvar.report import plot_layout, plot_sweep

STARTS = 2
TURBINES = list(range(5, 55, 5))
CASE = Path(__file__).parent.parent / "inputs" / "dupont_a_neutral.yaml"
OUT = "results/runs/dupont"

STARTS, TURBINES, OUT = command_line(__doc__, OUT, starts=STARTS, turbines=TURBINES)

SHEAR = {"unstable": 0.1, "neutral": 0.15567, "stable": 0.2}
# The paper only draws case (b)'s probabilities. These are chosen, with a peak in the north-west.
DIRECTIONS = np.arange(0, 360, 10)
SPEEDS = {6: 0.2, 9: 0.35, 12: 0.45}
FREQUENCY = 1 + 1.5 * np.exp(-((((DIRECTIONS - 310 + 180) % 360 - 180) / 30) ** 2))
ROSE_B = {
    "direction": DIRECTIONS,
    "speed": list(SPEEDS),
    "probability": np.outer(FREQUENCY / FREQUENCY.sum(), list(SPEEDS.values())),
}
#: (case, what the stability sets): the paper's table.
TABLES = {("a", "shear"): 2, ("a", "shear and decay"): 3, ("b", "shear"): 4, ("b", "shear and decay"): 5}

airs = {f"{air}, shear": {"wake": "park", "wind.shear": shear} for air, shear in SHEAR.items()}
airs |= {f"{air}, shear and decay": {"wake.stability": air} for air in SHEAR}
axes = {"wind_case": {"a": {}, "b": {"wind.rose": ROSE_B}}, "air": airs, "layout": TURBINES}
base = plantvar.load_case(CASE).model_dump(exclude_unset=True, exclude={"name"})
results = plantvar.run_sweep(
    plantvar.load_sweep(base | {"starts": STARTS, "sweep": axes}), out=OUT / "runs/sweep"
)


def summarise(row: dict) -> dict:
    stability, sets = row["air"].split(", ")
    layout = results.results[row["case"]].best().layout
    return {
        "table": TABLES[row["wind_case"], sets],
        "stability": stability,
        "turbines": row["turbines"],
        "profit_musd": round(row["best_npv"] / 1e6, 1),  # undiscounted, so the NPV is the profit of all years
        "mean_mw": round(row["best_mean_mw"], 1),
        "hub_height_m": round(layout.hub_height.mean(), 1),
        "radius_m": round(layout.diameter.mean() / 2, 1),
        "case": row["case"],
    }


def at_peak(table: list[dict], number: int, stability: str) -> dict:
    """The count at which a cubic through the profits is highest, which is how the paper chooses."""
    rows = [row for row in table if (row["table"], row["stability"]) == (number, stability)]
    counts, profits = np.transpose([(row["turbines"], row["profit_musd"]) for row in rows])
    return rows[np.polyval(np.polyfit(counts, profits, min(3, len(rows) - 1)), counts).argmax()]


if plantvar.is_first_rank():
    table = [summarise(row) for row in results.rows]
    best = {(number, air): at_peak(table, number, air) for number in TABLES.values() for air in SHEAR}
    for name, rows in ("sweep", table), ("best", best.values()):
        write_table(OUT / f"{name}.csv", [{key: row[key] for key in row if key != "case"} for row in rows])

    figure = Figure((9, 7), layout="constrained")
    for ax, ((wind, sets), number) in zip(figure.subplots(2, 2).flat, TABLES.items(), strict=True):
        rows = [row for row in table if row["table"] == number]
        plot_sweep(rows, "turbines", "profit_musd", by="stability", label="Profit over 20 years (M$)", ax=ax)
        ax.get_legend().set_title(f"Case ({wind}): stability sets the {sets}")
    figure.savefig(OUT / "profit.png", dpi=110)

    figure = Figure((12, 7), layout="constrained")
    shown = [best[number, air] for number in (3, 5) for air in SHEAR]
    for ax, row in zip(figure.subplots(2, 3).flat, shown, strict=True):
        found = results.results[row["case"]]
        plot_layout(found.case, found.best().layout, ax=ax)
        ax.set_title(f"({row['case'][0]}) {row['stability']}, {row['turbines']} turbines", loc="left")
    figure.savefig(OUT / "layouts.png", dpi=90)
