"""How much variance step 2 removes on a realistic site, and how much if each direction had one speed.

python run_scripts/real_site.py [STARTS [EFFORT]] [--out DIR]
"""

import math
import shutil
from pathlib import Path

import numpy as np
from common import command_line, write_table

import plantvar
from plantvar.report import write_report

CASE = Path(__file__).parent.parent / "inputs" / "real_site.yaml"
STARTS = 8
EFFORT = 3.0
OUT = "results/runs/real_site"

STARTS, EFFORT, OUT = command_line(__doc__, OUT, starts=STARTS, effort=EFFORT)

full = plantvar.load_case(CASE, starts=STARTS, effort=EFFORT)
rose = full.wind.rose
mean_speed = [scale * math.gamma(1 + 1 / shape) for scale, shape in zip(rose.scale, rose.shape, strict=True)]
steady_rose = {"direction": rose.direction, "frequency": rose.frequency, "speed": mean_speed}
steady = full.replace(wind=full.wind.model_dump(exclude_none=True) | {"rose": steady_rose})

found = {
    name: plantvar.run(case, out=OUT / "runs" / name)
    for name, case in (("full", full), ("one-speed", steady))
}


def row(optimised_on, scored_on):
    """What step 2 changed in one study's layouts, under another's wind. Shares are in %."""
    case, pairs = found[scored_on].case, found[optimised_on].pairs()
    names = ("mean_mw", "variance_mw2", "fine_mean_mw", "fine_variance_mw2")
    scored = [[plantvar.evaluate(case, step.layout) for step in pair] for pair in pairs if pair[1].feasible]
    before, after = np.array(
        [[[getattr(f, name) for name in names] for f in pair] for pair in scored]
    ).swapaxes(0, 1)
    _, removed, mean_lost, fine_removed = 100 * (1 - after / before).T
    # The variance of the mean power of each direction; the rest lies within directions.
    weight, power = case.conditions.weight, case.farm.power(pairs[0][0].layout)
    mean, variance, _ = case.conditions.moments(power)
    between = weight.sum(axis=1) @ (np.average(power, axis=1, weights=weight) - mean) ** 2
    figures = {
        "step1_mean_mw": before[:, 0].mean(),
        "step1_variance_mw2": before[:, 1].mean(),
        "between_directions_pct": 100 * between / variance,
        "mean_reduction_pct": removed.mean(),
        "reduction_stderr_pct": removed.std(ddof=1) / len(removed) ** 0.5 if len(removed) > 1 else math.nan,
        "max_reduction_pct": removed.max(),
        "mean_fine_reduction_pct": fine_removed.mean(),
        "fine_mean_change_pct": -mean_lost.mean(),
    }
    labels = {
        "optimised_on": optimised_on,
        "scored_on": scored_on,
        "starts": len(scored),
        "effort": case.effort,
    }
    return labels | {name: f"{value:.2f}" for name, value in figures.items()}


if plantvar.is_first_rank():
    table = [row("full", "full"), row("one-speed", "one-speed"), row("one-speed", "full")]
    write_table(OUT / "summary.csv", table)
    page = write_report(found["full"])
    shutil.copy(page.parent / "figures" / "layouts.png", OUT)
    print(f"Wrote {OUT / 'layouts.png'} and {page}")
