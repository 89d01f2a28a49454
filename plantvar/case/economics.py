"""The `economics` section of a case, which puts a price on a farm."""

import warnings
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from plantvar.account import took
from plantvar.case.base import Section
from plantvar.case.faults import Fault
from plantvar.case.sizing import Sizing
from plantvar.errors import InputError, InputWarning
from plantvar.model.costs import SURFACE_DIAMETER, SURFACE_HUB_HEIGHT, Costs, cost_surface
from plantvar.model.imbalance import AbsoluteError
from plantvar.wind.conditions import Conditions

if TYPE_CHECKING:
    from plantvar.turbines.fleet import Fleet

Objective = Literal["mean", "aep", "npv", "profit", "lcoe"]


class Imbalance(Section):
    """What a MWh of forecast error costs, and the standard deviations of the wind forecast's errors."""

    price: float = Field(ge=0)
    direction_sd: float = Field(8.0, ge=0, le=90)  #: degrees
    speed_sd: float = Field(1.5, ge=0, le=20)  #: m/s

    def error(self) -> AbsoluteError:
        return AbsoluteError(self.direction_sd, self.speed_sd)

    def check(self, conditions: Conditions) -> None:
        """Refuse a wind that cannot give the error, and warn if its speeds are too few to show one."""
        try:
            self.error().over(conditions)
        except InputError as error:
            raise Fault(("economics", "imbalance"), str(error)) from None
        steps = np.diff(np.sort(conditions.speed[0]))
        if self.speed_sd and (not len(steps) or np.median(steps) > 1.5 * self.speed_sd):
            took(
                "economics.imbalance",
                f"the wind has too few speeds for an error of {self.speed_sd:g} m/s, so the cost is low",
                "give a distribution of speed, or speed_sd: 0",
                warn=True,
            )


class Economics(Section):
    """Prices and costs in one currency. The defaults are round figures for an onshore farm, in dollars."""

    #: What a MWh sells for.
    price: float = Field(60.0, gt=0)
    years: int = Field(20, ge=1, le=200)
    #: A share a year: 0.06 is 6 %.
    discount_rate: float = Field(0.06, ge=0, lt=1)
    #: One less the loss that `losses` would call availability.
    availability: float = Field(1.0, gt=0, le=1)
    #: Where a turbine's cost comes from: its rated power, or DuPont's surface over its height and radius.
    capital: Literal["per-mw", "surface"] = "per-mw"
    capital_per_mw: float = Field(1.3e6, ge=0)
    #: The share of `capital_per_mw` that grows in proportion to the hub height, from the turbine type's own.
    tower_share: float = Field(0.15, ge=0, le=1)
    #: Investment that does not depend on the turbines, such as land and the grid connection.
    fixed_capital: float = Field(0.0, ge=0)
    #: Operation and maintenance: so much a year for each MW installed, plus a share of the revenue.
    upkeep_per_mw: float = Field(40e3, ge=0)
    upkeep_share: float = Field(0.0, ge=0, lt=1)
    imbalance: Imbalance | None = None

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        for name in ("capital_per_mw", "tower_share"):
            if self.capital == "surface" and getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name} has no effect with capital: surface; remove one of them")
        return self

    def build(self, sold: float) -> Costs:
        """The cost model of a farm that sells this share of its AEP, after all of its named losses."""
        terms = self.model_dump(exclude={"capital", "availability", "imbalance"})
        if self.imbalance:
            terms |= {"imbalance_price": self.imbalance.price, "forecast": self.imbalance.error()}
        if self.capital == "surface":
            terms["capital_per_mw"] = None
        return Costs(sold=sold, **terms)

    def check(self, fleet: "Fleet", sizing: Sizing | None) -> None:
        """Warn of sizes beyond the cost surface's range, and refuse those at which it is not positive."""
        if self.capital != "surface":
            return
        heights = np.append(fleet.hub_height, (sizing and sizing.hub_height) or [])
        diameters = np.append(fleet.diameter, (sizing and sizing.diameter) or [])
        (low, high), (small, large) = SURFACE_HUB_HEIGHT, SURFACE_DIAMETER
        known = f"hub heights of {low:g} to {high:g} m and diameters of {small:g} to {large:g} m"
        grid = np.meshgrid(*(np.linspace(size.min(), size.max(), 33) for size in (heights, diameters)))
        if cost_surface(*grid)[0].min() <= 0:
            raise InputError(f"economics: the cost surface is negative at these sizes; it holds for {known}")
        if heights.min() < low or heights.max() > high or diameters.min() < small or diameters.max() > large:
            warnings.warn(f"economics: the cost surface is extrapolated beyond {known}", InputWarning, 2)
