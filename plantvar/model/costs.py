"""What a farm costs and earns: AEP, NPV, profit and LCOE, as in Appendix A of Gagakuma (2019)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.model.imbalance import IMBALANCE_COST, AbsoluteError
from plantvar.model.stage import Pass, Stage, Values, Variable, layout_variables
from plantvar.turbines.fleet import Fleet
from plantvar.wind.conditions import HOURS_PER_YEAR

MONEY = ("npv", "profit", "lcoe")

#: The sizes that DuPont and co-authors fitted or searched the cost surface on, in metres.
SURFACE_DIAMETER = (38.0, 134.0)
SURFACE_HUB_HEIGHT = (38.0, 138.0)

# A farm that sells nothing has a huge but finite LCOE, which optimisers can still compare.
_LEAST_ENERGY_MWH = 1e-6


def sense(objective: str) -> float:
    """1 where more of an objective is better, and −1 where less is."""
    return -1.0 if objective == "lcoe" else 1.0


def cost_surface(hub_height: Floats, diameter: Floats) -> tuple[Floats, Floats, Floats]:
    """Each turbine's installed cost in dollars, then its derivatives by hub height and by diameter.

    Eq. 1 of DuPont, Cagan and Moriarty (2016), a quadratic fitted to NREL's JEDI model.
    """
    h, r = hub_height, diameter / 2
    cost = 2.454e6 + r * (6039 * r + 2455 * h - 2.161e5) - h * (161.2 * h + 1.203e4)
    return cost, 2455 * r - 2 * 161.2 * h - 1.203e4, (2 * 6039 * r + 2455 * h - 2.161e5) / 2


@dataclass(frozen=True)
class Costs:
    """The terms of a project. `plantvar.case.economics.Economics` says what each one means."""

    price: float
    years: int
    discount_rate: float
    sold: float  #: the share of the AEP that the named losses leave
    capital_per_mw: float | None  #: None takes each turbine's cost from the cost surface
    tower_share: float
    fixed_capital: float
    upkeep_per_mw: float
    upkeep_share: float
    imbalance_price: float = 0.0
    forecast: AbsoluteError | None = None  #: the error that is paid for at that price

    @cached_property
    def annuity(self) -> float:
        """The present value of one unit a year, with the first year undiscounted."""
        return float(np.sum((1 + self.discount_rate) ** -np.arange(self.years, dtype=float)))

    def of_turbines(self, fleet: Fleet) -> tuple[float, float, Floats, Floats, Floats]:
        """Their capital and yearly upkeep; the capital's slopes in hub height and diameter; the upkeep's."""
        rated, own_height = fleet.rated_mw, np.array([kind.hub_height for kind in fleet.types])[fleet.kind]
        drated = 2 * rated / fleet.diameter
        if self.capital_per_mw is None:
            each, dheight, ddiameter = cost_surface(fleet.hub_height, fleet.diameter)
        else:
            per_mw = self.capital_per_mw * (1 + self.tower_share * (fleet.hub_height / own_height - 1))
            each, ddiameter = per_mw * rated, per_mw * drated
            dheight = self.capital_per_mw * self.tower_share / own_height * rated
        upkeep = self.upkeep_per_mw
        return float(each.sum()), upkeep * float(rated.sum()), dheight, ddiameter, upkeep * drated

    def measure(
        self, name: str, energy: float, capital: float, upkeep: float
    ) -> tuple[float, float, float, float]:
        """A measure, and its derivatives by the yearly energy, the capital and the fixed yearly upkeep."""
        kept = self.price * (1 - self.upkeep_share)
        if name == "npv":
            return self.annuity * (kept * energy - upkeep) - capital, self.annuity * kept, -1.0, -self.annuity
        if name == "profit":
            return kept * energy - upkeep - capital / self.years, kept, -1 / self.years, -1.0
        if name == "lcoe":
            energy = max(energy, _LEAST_ENERGY_MWH)
            spread = (capital / self.annuity + upkeep) / energy
            return spread + self.price - kept, -spread / energy, 1 / (self.annuity * energy), 1 / energy
        raise ValueError(f"no such measure: {name!r}")


class EconomicsStage(Stage):
    """USD is OpenMDAO's only unit of money, and stands for the case's currency."""

    name = "economics"

    def __init__(self, costs: Costs, fleet: Fleet, sized: bool, further: dict[str, Variable]) -> None:
        """`further` is the capital that other stages work out."""
        self._costs, self._fleet, self._further = costs, fleet, tuple(further)
        self._turbines = None if sized else costs.of_turbines(fleet)
        self.inputs = {"mean": Variable((), "MW", "The mean of the farm's power")} | further
        if costs.imbalance_price:
            self.inputs["imbalance_cost"] = IMBALANCE_COST
        if sized:
            self.inputs |= layout_variables(len(fleet), "hub_height", "diameter")
        self.outputs = {
            "aep": Variable((), "MW*h", "The annual energy production"),
            "npv": Variable((), "USD", "The net present value"),
            "profit": Variable(
                (), "USD/year", "A year's revenue, less its upkeep and its share of the capital"
            ),
            "lcoe": Variable((), "USD/(MW*h)", "The levelised cost of energy"),
        }

    def run(self, at: Values) -> Pass:
        costs, hours = self._costs, HOURS_PER_YEAR * self._costs.sold
        turbines = self._turbines or costs.of_turbines(self._fleet.resized(at["hub_height"], at["diameter"]))
        capital, upkeep, dheight, ddiameter, dupkeep = turbines
        capital += costs.fixed_capital + sum(at[name] for name in self._further)
        upkeep += at["imbalance_cost"] if costs.imbalance_price else 0.0
        outputs = {"aep": HOURS_PER_YEAR * at["mean"]}
        slopes: dict[str, Values] = {"aep": {"mean": HOURS_PER_YEAR}}
        for name in MONEY:
            outputs[name], by_energy, by_capital, by_upkeep = costs.measure(
                name, hours * at["mean"], capital, upkeep
            )
            slopes[name] = dict.fromkeys(self._further, by_capital) | {"mean": by_energy * hours}
            if costs.imbalance_price:
                slopes[name]["imbalance_cost"] = by_upkeep
            if not self._turbines:
                slopes[name].update(
                    hub_height=by_capital * dheight, diameter=by_capital * ddiameter + by_upkeep * dupkeep
                )
        return self.with_slopes(outputs, slopes)
