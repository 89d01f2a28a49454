"""The model of a case's farm, on any wind conditions."""

from typing import TYPE_CHECKING

import numpy as np

from plantvar.case.neighbours import neighbours_of
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.geometry import Site
from plantvar.model.export_limit import Limit
from plantvar.model.farm import Farm
from plantvar.wind.conditions import Conditions

if TYPE_CHECKING:
    from plantvar.case.case import Case


def farm_on(case: "Case", conditions: Conditions) -> Farm:
    placed = case._positions
    near = case.site.centre if case.site else (placed.x[0], placed.y[0]) if placed.x else (0.0, 0.0)
    return Farm(
        case.fleet,
        conditions,
        case.wake.build(),
        sized=case.sizing is not None,
        risk=case.risk.build(),
        costs=case.costs,
        position_costs=tuple(
            filter(None, [case._cabling, case.foundations.build() if case.foundations else None])
        ),
        neighbours=neighbours_of(case.neighbours, case.wind.density),
        direction_sd=case.wind.direction_sd,
        export_limit=Limit(case.export_limit_mw) if case.export_limit_mw else None,
        origin=(float(near[0]), float(near[1])),
    )


def pilot_power(case: "Case", conditions: Conditions) -> Floats:
    """The power of a layout that is typical of the case."""
    layout = case.given
    if layout is None:
        side = 5 * case.fleet.diameter.max() * np.sqrt(case.turbine_count)
        x, y = (case.site or Site.square(side)).sample(np.random.default_rng(case.seed), case.turbine_count)
        x[case.fixed], y[case.fixed] = case.fixed_xy.T
        layout = Layout(x, y)
    return farm_on(case, conditions).power(layout)
