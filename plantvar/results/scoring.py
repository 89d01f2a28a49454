"""A layout's figures, from the exact model."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from plantvar.case import Case
from plantvar.case.rescore import labelled
from plantvar.case.wake import wake_names
from plantvar.compiled.arrays import Floats
from plantvar.design import Figures, Layout
from plantvar.errors import InputError
from plantvar.model.costs import MONEY
from plantvar.model.farm import Farm
from plantvar.model.risks import RISKS
from plantvar.model.risks.direction import Direction
from plantvar.model.sampling import same_speeds
from plantvar.model.sensitivity import speed_sensitivity
from plantvar.model.stage import Values
from plantvar.model.turbine_means import turbine_powers
from plantvar.wakes.model import Flow
from plantvar.wind.conditions import HOURS_PER_YEAR

#: A stored mean is the model's if they differ by no more than this share.
AGREES_WITHIN = 1e-6
#: How many standard deviations below P50 each lies.
_EXCEEDED = {"p75": 0.6745, "p90": 1.2816}


def evaluate(case: Case, layout: Layout | None = None, *, fine: bool = True) -> Figures:
    """Score a layout under a case's wind, wakes and prices.

    Args:
        case: As `load_case` returns it.
        layout: A place for each of the case's turbines, in metres of its coordinate system. By default the
            case's own layout.
        fine: Whether to score it on the fine directions too, which takes most of the time on a large farm.

    Returns:
        Its figures, named like the columns of `designs.csv`. Power is in MW, energy in MWh a year and
        variances in MW². Losses are shares from 0 to 1, and money is in the case's currency.

    Raises:
        InputError: If there is no layout, or it does not suit the case.
    """
    if layout is not None and not isinstance(layout, Layout):
        raise InputError(f"layout: expected plantvar.Layout(x, y), not a {type(layout).__name__}")
    case = case if layout is None else case.for_layout(layout)
    layout = case.given if layout is None else _checked(case, layout)
    if layout is None:
        raise InputError(
            "layout: the case gives a number of turbines, not their places; to evaluate it, "
            "name a file with the columns x,y"
        )
    power, net = _power_and_turbine_means(case.farm, layout)
    figures = figures_of(case, layout, power, fine)
    return replace(figures, turbine_aep_mwh=tuple((HOURS_PER_YEAR * net).tolist()))


def can_model(case: Case) -> bool:
    """False for a stored case whose wakes or risk a run script registered, outside that script."""
    wakes = {wake.model for wake in (case.wake, *case.rescore)}
    return wakes.issubset(wake_names()) and case.risk.measure in RISKS


def stored_power(case: Case, layout: Layout, mean_mw: float) -> Floats | None:
    """The power behind a stored mean. None if the case's own model does not give that mean."""
    if not can_model(case):
        return None
    case = case.for_layout(layout)
    power = case.farm.power(layout)
    mean = case.conditions.moments(power)[0]
    return power if math.isclose(mean, mean_mw, rel_tol=AGREES_WITHIN) else None


def figures_of(case: Case, layout: Layout, power: Floats, fine: bool = True, threads: int = 1) -> Figures:
    """From the farm's power in each of the case's wind conditions."""
    farm, conditions = replace(case.farm.fitted_to(layout), threads=threads), case.conditions
    single = {name for name, variable in farm.chain.outputs.items() if not variable.shape} - {"curtailed"}
    found = farm.evaluate(layout, tuple(sorted(single)), power=power).values
    mean, variance, curtailed = found["mean"], found["variance"], _curtailed(farm, layout, power)
    waked, free = mean + curtailed, conditions.moments(farm.unlimited.free_power(layout))[0]
    wake_loss = 1 - waked / free if free else 0.0

    def scored(**changes: Any) -> Values:
        other = replace(farm, **changes)
        return other.evaluate(layout, ("mean", "variance", "risk"), power=other.power(layout)).values

    further: dict[str, Any] = {name: found.get(name) for name in (*MONEY, "imbalance_cost")}
    further |= _yields(case, farm, layout, power, HOURS_PER_YEAR * mean * case.sold, wake_loss)
    if fine:
        again = scored(conditions=case.fine_conditions)
        further.update(
            fine_mean_mw=again["mean"], fine_variance_mw2=again["variance"], fine_risk_mw2=again["risk"]
        )
    if farm.neighbours:
        alone = scored(neighbours=None, export_limit=None)["mean"]
        further["neighbour_loss"] = (alone - waked) / free if free else 0.0
    if conditions.modes is None and same_speeds(conditions):
        further["direction_variance_mw2"] = Direction().over(conditions)(power)[0]
    more = {name: found[name] for cost in farm.position_costs for name in cost.outputs}
    for label, wake in labelled(case.rescore).items():
        again = scored(wake=wake.build())
        more |= {f"{label}_mean_mw": again["mean"], f"{label}_risk_mw2": again["risk"]}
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
        wake_loss=wake_loss,
        curtailed_mwh=HOURS_PER_YEAR * curtailed if farm.export_limit else None,
        capacity_factor=mean / float(farm.fleet.at(layout).rated_mw.sum()),
        risk_mw2=found["risk"],
        more=more,
        network=case.network(layout),
        **further,
    )


def _curtailed(farm: Farm, layout: Layout, power: Floats) -> float:
    """The mean power that the export limit takes, where `power` has reached it."""
    if not farm.export_limit or not (reached := power >= farm.export_limit.mw).any():
        return 0.0
    return float(
        np.vdot(farm.conditions.weight, reached * np.maximum(farm.unlimited.power(layout) - power, 0))
    )


def _yields(
    case: Case, farm: Farm, layout: Layout, power: Floats, p50: float, wake_loss: float
) -> dict[str, float]:
    """P50, and what the case's uncertainty makes of it."""
    if not case.uncertainty:
        return {"p50_mwh": p50}
    if case.statistics.method not in (None, "rectangle"):
        farm = replace(farm, conditions=case.fine_conditions)
        power = farm.power(layout)
    yields = {"p50_mwh": p50, "speed_sensitivity": (sensitivity := speed_sensitivity(farm, layout, power))}
    for span, years in ("", case.life_years), ("_one_year", 1):
        sd = math.hypot(*case.uncertainty.parts(sensitivity, wake_loss, years).values())
        yields |= {f"{name}{span}_mwh": p50 * max(1 - below * sd, 0.0) for name, below in _EXCEEDED.items()}
    return yields


def _power_and_turbine_means(farm: Farm, layout: Layout) -> tuple[Floats, Floats]:
    """Both from one solve of the wakes."""
    fleet, net = farm.fleet.at(layout), np.zeros(len(layout))

    def power_of(part: slice, flow: Flow) -> Floats:
        speed = farm.own_speeds(flow)
        net[:] += np.tensordot(farm.solved.weight[part], turbine_powers(farm, layout, speed))
        return fleet.power(speed)[0]

    solved = {farm.solved_power: np.concatenate(farm.each_flow(layout, power_of))}
    return farm.evaluate(layout, ("power",), **solved).values["power"], net


def _checked(case: Case, layout: Layout) -> Layout:
    """With a float array of the right length in each column."""
    given = vars(layout) | {"types": None}
    columns = {name: np.array(values, float) for name, values in given.items() if values is not None}
    for name, values in columns.items():
        if values.shape != (case.turbine_count,):
            raise InputError(
                f"layout.{name} has the shape {values.shape}, but the case has {case.turbine_count} turbines"
            )
        if not np.isfinite(values).all() or (name not in ("x", "y") and values.min() <= 0):
            raise InputError(f"layout.{name} has a value that is not a length in metres")
    if case.conditions.resource:
        case.conditions.resource.check_covers(np.column_stack([columns["x"], columns["y"]]))
    return Layout(**columns, types=layout.types)
