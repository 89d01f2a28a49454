"""Whether a case's sections, each sound alone, suit each other."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from plantvar.case import energy_yield
from plantvar.case.constraints import check_rules
from plantvar.case.faults import Fault
from plantvar.case.fleet import check_types
from plantvar.case.neighbours import check_neighbours
from plantvar.case.resource_grid import GridRose
from plantvar.errors import InputError, InputWarning

if TYPE_CHECKING:
    from plantvar.case.case import Case


def check_case(case: "Case") -> None:
    """Raises a `Fault`, and adds to the account."""
    check_types(case.turbine, case._positions)
    check_ground(case)
    _check_plant(case)
    for notice in _layout_notices(case):
        warnings.warn(f"layout: {notice}", InputWarning, stacklevel=2)
    case._wind.check(
        case.statistics,
        case._hub_height,
        variance_study=case.study not in ("max-mean", "max-profit"),
        hubs=case.fleet.hub_height,
    )
    check_fleet(case)


def check_fleet(case: "Case") -> None:
    """What depends on the number and the types of the turbines."""
    if case.sizing:
        case.sizing.check(case.fleet, case.fixed)
    if case.economics:
        case.economics.check(case.fleet, case.sizing)
    _check_models(case)
    check_rules(case)
    _check_yield(case)


def check_ground(case: "Case") -> None:
    hub_height, diameter = case.fleet.hub_height, case.fleet.diameter
    for i in np.flatnonzero(hub_height < diameter / 2)[:1]:
        sized = case._positions.hub_height or case._positions.diameter
        raise Fault(
            ("layout" if sized else "turbine",),
            f"a rotor of {diameter[i]:g} m on a hub at {hub_height[i]:g} m strikes the ground",
        )


def _check_plant(case: "Case") -> None:
    xy = np.column_stack([case._positions.x, case._positions.y])
    check_neighbours(case.neighbours, xy, case.fleet.diameter, case.site)
    if case.cables:
        case.cables.check(case.boundary.extent() if case.boundary else xy, case.costs is not None)
    case.ground.give_account(case.lowest_tip)
    if case.cables:
        case.cables.give_account(case._obstacles, case.site, xy)
    if case.foundations:
        case.foundations.check(case.site, xy)


def _layout_notices(case: "Case") -> Iterator[str]:
    """Signs that the positions are in another unit or coordinate system than the rest."""
    xy = np.column_stack([case._positions.x, case._positions.y])
    if len(xy) > 2 and (span := np.ptp(xy, axis=0).max()) < case.fleet.diameter.min():
        yield f"all {len(xy)} turbines stand within {span:.3g} m; positions must be in metres"
    if len(xy) and case.boundary:
        low, high = case.boundary.extent()
        away = np.linalg.norm(xy - np.clip(xy, low, high), axis=1).min()
        if away > 10 * (high - low).max():
            yield (
                f"the nearest turbine is {away / 1000:,.0f} km from the boundary; both must be in the "
                "same coordinate system"
            )


def _check_models(case: "Case") -> None:
    """Refuse a wind that cannot give what the site, the wakes and the risk ask of it."""
    if isinstance(case.wind.rose, GridRose):
        case.wind.check_covers(case._place)
    for key, wake in [
        (("wake",), case.wake),
        *((("rescore", i), one) for i, one in enumerate(case.rescore)),
    ]:
        if wake.build().needs_turbulence and case.wind.turbulence is None:
            raise Fault(
                key,
                f"{wake.model} needs the ambient turbulence; give `wind.turbulence`, such as 0.06 at sea",
            )
    if case.risk.measure != "variance":
        try:
            case.risk.build().over(case.conditions)
        except InputError as error:
            raise Fault(("risk",), str(error)) from None


def _check_yield(case: "Case") -> None:
    rated = float(case.fleet.rated_mw.sum())
    energy_yield.check(case.losses, case.economics, case.export_limit_mw, rated)
    if case.uncertainty:
        case.uncertainty.give_account(case.life_years, case.economics is not None)
    if case.economics and case.economics.imbalance:
        case.economics.imbalance.check(case.conditions)
