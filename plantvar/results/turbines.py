"""The table of a layout's turbines: what each one yields, and what it loses."""

from dataclasses import replace
from typing import Any

import numpy as np

from plantvar.case import Case
from plantvar.design import Layout
from plantvar.model.turbine_means import turbine_means
from plantvar.results.disk import csv_text
from plantvar.results.impacts import impacts
from plantvar.wind.conditions import HOURS_PER_YEAR

#: Columns by name, in the layout's order.
TurbineTable = dict[str, list[Any]]


def turbine_table(case: Case, layout: Layout) -> TurbineTable:
    """Losses are shares of the turbine's gross AEP. What is not known is None."""
    case = case.for_layout(layout)
    fleet, means = case.fleet.at(layout), turbine_means(case.farm, layout)
    gross = np.where(means.gross > 0, means.gross, np.nan)
    numbers = {
        "hub_height": fleet.hub_height,
        "diameter": fleet.diameter,
        "gross_aep_mwh": HOURS_PER_YEAR * means.gross,
        "net_aep_mwh": HOURS_PER_YEAR * means.net,
        "wake_loss": 1 - means.net / gross,
    }
    if case.neighbours:
        alone = turbine_means(replace(case.farm, neighbours=None), layout)
        numbers["neighbour_loss"] = (alone.net - means.net) / gross
    numbers["turbulence"] = means.turbulence
    table: TurbineTable = {"turbine": list(range(1, len(layout) + 1))}
    table |= {"x": layout.x.tolist(), "y": layout.y.tolist()}
    table["type"] = [fleet.types[kind].name for kind in fleet.kind]
    table |= {
        name: [None if np.isnan(value) else value for value in values.tolist()]
        for name, values in numbers.items()
    }
    table["name"] = case.turbine_names(len(layout))
    if case.turbulence_limit:
        table["turbulence_ratio"] = impacts(case, layout)["turbulence_ratio"]
    return table


def turbines_text(table: TurbineTable) -> str:
    return csv_text(list(table), zip(*table.values(), strict=True))
