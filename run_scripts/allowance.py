"""Which allowance pays, at what price of imbalance: the forecast error saved, against the energy given up.

python run_scripts/allowance.py [STARTS] [EFFORT] [--out DIR]

Run it again to resume. Every search sets out from a step 1 of twice its effort, so that little of what it
finds is mean that step 1 missed.
"""

from pathlib import Path

import numpy as np
from common import command_line, write_table

import plantvar
from plantvar.results.forecast import trade_off

STARTS, EFFORT = 3, 10.0
FARMS = {"Lillgrund": "lillgrund.yaml", "Hawaii": "hawaii.yaml"}
PRICE = 60  # of a MWh of energy
SHARES = [0.1, 0.25, 0.5, 1, 2]  # the price of a MWh of imbalance, over that
FORECAST = {"direction_sd": 8, "speed_sd": 1.5}
INPUTS = Path(__file__).parents[1] / "inputs"
OUT = "results/runs/allowance"

STARTS, EFFORT, OUT = command_line(__doc__, OUT, starts=STARTS, effort=EFFORT)


def step_2(risk, allowance):
    return {"study": "reduce-variance", "risk": risk, "allowance": allowance}


def priced(share):
    economics = {"price": PRICE, "imbalance": FORECAST | {"price": share * PRICE}}
    return {"study": "max-profit", "objective": "npv", "economics": economics}


ERROR = {"measure": "forecast-error", "direction_sd": FORECAST["direction_sd"]}
SEARCHES = {f"forecast-error {one:g}": step_2(ERROR, one) for one in (0, 0.0001, 0.0003, 0.001, 0.003)}
SEARCHES |= {"direction 0.001": step_2("direction", 0.001), "npv 0.25": priced(0.25), "npv 1": priced(1)}


def best(case, *folders):
    return plantvar.run(case, out=OUT.joinpath("runs", *folders), quiet=True).best()


def trades(farm, seed):
    """For each search: the error saved and the energy given up, in % of step 1's energy, and its error."""
    case = plantvar.load_case(INPUTS / FARMS[farm], study="max-mean", starts=1, seed=seed)
    first = best(case.replace(layout=case.turbine_count, effort=2 * EFFORT), farm, str(seed), "step_1")
    for name, keys in SEARCHES.items():
        second = best(
            case.replace(layout=first.layout, effort=EFFORT, **keys), farm, str(seed), name.replace(" ", "_")
        )
        found = trade_off(case.replace(**priced(1)), first.layout, second.layout)
        yield 100 * np.array([found.saved_mwh, found.given_up_mwh, found.error_mwh]) / first.figures.p50_mwh


def row(farm, search, saved, given_up, error):
    """Means over the starts. A gain is in % of the revenue."""
    return {
        "farm": farm,
        "search": search,
        "starts": len(saved),
        "error_pct": round(error.mean(), 2),
        "saved_pct": round(saved.mean(), 4),
        "given_up_pct": round(given_up.mean(), 4),
        "break_even_share": round(max(given_up.mean(), 0) / saved.mean(), 2) if saved.mean() > 0 else None,
    } | {f"gain_at_{share:g}_pct": round((share * saved - given_up).mean(), 4) for share in SHARES}


found = {farm: [] for farm in FARMS}
for seed in range(STARTS):
    for farm in FARMS:
        found[farm].append(list(trades(farm, seed)))
    if plantvar.is_first_rank():
        table = [
            row(farm, search, *figures)
            for farm in FARMS
            for search, figures in zip(SEARCHES, np.transpose(found[farm], (1, 2, 0)), strict=True)
        ]
        write_table(OUT / "allowance.csv", table)
