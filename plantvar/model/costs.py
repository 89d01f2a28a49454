"""What a farm costs and earns: AEP, NPV, profit and LCOE, as in Appendix A of Gagakuma (2019)."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.wind.conditions import HOURS_PER_YEAR

if TYPE_CHECKING:
    from plantvar.turbines.fleet import Fleet

#: The sizes that DuPont and co-authors fitted or searched the cost surface on, in metres.
SURFACE_DIAMETER = (38.0, 134.0)
SURFACE_HUB_HEIGHT = (38.0, 138.0)

# A farm that sells nothing has a huge but finite LCOE, which optimisers can still compare.
_LEAST_ENERGY_MWH = 1e-6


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
    availability: float
    capital_per_mw: float | None  #: None takes each turbine's cost from the cost surface
    tower_share: float
    fixed_capital: float
    upkeep_per_mw: float
    upkeep_share: float

    @cached_property
    def annuity(self) -> float:
        """The present value of one unit a year, with the first year undiscounted."""
        return float(np.sum((1 + self.discount_rate) ** -np.arange(self.years, dtype=float)))

    def value(
        self, name: str, mean_mw: float, hub_height: Floats, diameter: Floats, fleet: "Fleet"
    ) -> tuple[float, float, Floats, Floats]:
        """One of `aep` (MWh), `npv`, `profit` (a year) and `lcoe` (per MWh).

        Its derivatives follow: by the mean, by each hub height and by each diameter, the mean held.
        """
        if name == "aep":
            return HOURS_PER_YEAR * mean_mw, HOURS_PER_YEAR, np.zeros_like(diameter), np.zeros_like(diameter)

        # Everything is a function of the energy sold, the capital and the installed power.
        own = np.array([(kind.rated_mw, kind.hub_height, kind.diameter) for kind in fleet.types])[fleet.kind]
        rated = own[:, 0] * (diameter / own[:, 2]) ** 2
        drated = 2 * rated / diameter
        if self.capital_per_mw is None:
            each, dheight, ddiameter = cost_surface(hub_height, diameter)
        else:
            per_mw = self.capital_per_mw * (1 + self.tower_share * (hub_height / own[:, 1] - 1))
            each, ddiameter = per_mw * rated, per_mw * drated
            dheight = self.capital_per_mw * self.tower_share / own[:, 1] * rated
        hours = HOURS_PER_YEAR * self.availability
        value, by_energy, by_capital, by_upkeep = self._measure(
            name,
            hours * mean_mw,
            self.fixed_capital + float(each.sum()),
            self.upkeep_per_mw * float(rated.sum()),
        )
        by_diameter = by_capital * ddiameter + by_upkeep * self.upkeep_per_mw * drated
        return value, by_energy * hours, by_capital * dheight, by_diameter

    def _measure(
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
