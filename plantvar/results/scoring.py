"""A layout's figures, from the exact model."""

from dataclasses import replace

import numpy as np

from plantvar.case import Case
from plantvar.compiled.arrays import Floats
from plantvar.design import Figures, Layout
from plantvar.errors import InputError
from plantvar.wind.conditions import HOURS_PER_YEAR


def evaluate(case: Case, layout: Layout | None = None, *, fine: bool = True) -> Figures:
    """The figures of a layout, by default the case's own. `fine=False` leaves out the fine directions."""
    layout = case.given if layout is None else _checked(case, layout)
    if layout is None:
        raise InputError(
            "layout: the case gives a number of turbines, not their places; to evaluate it, "
            "name a file with the columns x,y"
        )
    return figures_of(case, layout, case.farm.power(layout), fine)


def figures_of(case: Case, layout: Layout, power: Floats, fine: bool = True, threads: int = 1) -> Figures:
    """From the farm's power in each of the case's wind conditions."""
    conditions, fleet = case.conditions, case.fleet.at(layout)
    mean, variance, _ = conditions.moments(power)
    free = conditions.moments(case.farm.free_power(layout))[0]
    fine_moments: tuple[float, ...] = ()
    if fine:
        fine_moments = replace(case.farm, conditions=case.fine_conditions, threads=threads).moments(layout)
    money = {
        name: case.costs.value(name, mean, fleet.hub_height, fleet.diameter, fleet)[0]
        for name in ("npv", "profit", "lcoe")
        if case.costs
    }
    share = np.maximum(conditions.weight, 0.0)  # a few of a regression's weights may be negative
    p10, p50, p90 = np.quantile(power, [0.1, 0.5, 0.9], weights=share, method="inverted_cdf").tolist()
    return Figures(
        mean_mw=mean,
        variance_mw2=variance,
        aep_mwh=HOURS_PER_YEAR * mean,
        std_mw=variance**0.5,
        p10_mw=p10,
        p50_mw=p50,
        p90_mw=p90,
        wake_loss=1 - mean / free if free else 0.0,
        capacity_factor=mean / float(fleet.rated_mw.sum()),
        **dict(zip(("fine_mean_mw", "fine_variance_mw2"), fine_moments, strict=False)),
        **money,
    )


def _checked(case: Case, layout: Layout) -> Layout:
    """With a float array of the right length in each column."""
    if not isinstance(layout, Layout):
        raise InputError(f"layout: expected plantvar.Layout(x, y), not a {type(layout).__name__}")
    columns = {name: np.array(values, float) for name, values in vars(layout).items() if values is not None}
    for name, values in columns.items():
        if values.shape != (case.turbine_count,):
            raise InputError(
                f"layout.{name} has the shape {values.shape}, but the case has {case.turbine_count} turbines"
            )
        if not np.isfinite(values).all() or (name not in ("x", "y") and values.min() <= 0):
            raise InputError(f"layout.{name} has a value that is not a length in metres")
    return Layout(**columns)
