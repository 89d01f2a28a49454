"""A layout, its figures, and the record that a study keeps of both."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from plantvar.compiled.arrays import Floats

Step = Literal["max-mean", "reduce-variance", "min-variance", "pareto", "max-profit"]

#: A design is feasible within this distance of every constraint, in metres.
FEASIBLE_WITHIN = 1e-3


@dataclass(frozen=True, eq=False)
class Layout:
    """Where a farm's turbines stand.

    Attributes:
        x, y: Metres east and north, in the case's coordinate system.
        hub_height, diameter: In metres, only where they differ from the turbine type's.
        types: Each turbine's label in `turbine.types`, only where the case lets the search choose the number
            or the types. Fixed turbines then come first. The label of a lone type is empty.
    """

    x: Floats
    y: Floats
    hub_height: Floats | None = None
    diameter: Floats | None = None
    types: tuple[str, ...] | None = field(default=None, kw_only=True)

    def __len__(self) -> int:
        return len(self.x)


@dataclass(frozen=True)
class Figures:
    """A layout's statistics over the wind conditions, from the exact model.

    The `fine_` figures are on conditions that no optimiser sees. Money needs `economics` in the case.
    """

    #: The mean of the farm's power, in MW, and its variance over the wind conditions, in MW².
    mean_mw: float
    variance_mw2: float
    #: 8760 hours of the mean, in MWh a year.
    aep_mwh: float
    std_mw: float
    #: The power that is not exceeded for 10, 50 and 90 % of the time.
    p10_mw: float
    p50_mw: float
    p90_mw: float
    #: The share of the wake-free mean that wakes take, from 0 to 1.
    wake_loss: float
    #: The mean, over the installed power.
    capacity_factor: float
    fine_mean_mw: float | None = None
    fine_variance_mw2: float | None = None
    #: In the case's currency: over the farm's life, in a year, and for a MWh.
    npv: float | None = None
    profit: float | None = None
    lcoe: float | None = None
    #: The case's measure of risk, which is the variance unless it names another.
    risk_mw2: float = math.nan
    fine_risk_mw2: float | None = None
    #: The part of the variance that is due to direction, where every direction has the same speeds.
    direction_variance_mw2: float | None = None
    #: The share of the wake-free mean that the neighbours' wakes take. It is part of `wake_loss`.
    neighbour_loss: float | None = None
    #: Further figures by their columns' names, such as `cable_m` and `turbopark_mean_mw`. Each is an
    #: attribute.
    more: Mapping[str, float] = field(default_factory=dict, hash=False)
    #: In the layout's order, before any export limit. Only `evaluate` gives it.
    turbine_aep_mwh: tuple[float, ...] | None = field(default=None, repr=False, compare=False)
    #: The array's cables, if the case has any.
    network: Any = field(default=None, repr=False, compare=False)
    #: The energy that `export_limit_mw` takes in a year. The AEP is what it leaves.
    curtailed_mwh: float | None = None
    #: The AEP less the case's named losses: the yearly energy that is as likely to be passed as missed.
    p50_mwh: float | None = None
    #: With `uncertainty`, the yearly energy that is passed with a chance of 75 or 90 %: on average over the
    #: farm's life, and in any one year.
    p75_mwh: float | None = None
    p90_mwh: float | None = None
    p75_one_year_mwh: float | None = None
    p90_one_year_mwh: float | None = None
    #: With `uncertainty`, d ln AEP / d ln speed: the % of energy that 1 % more wind gives.
    speed_sensitivity: float | None = None
    #: With `economics.imbalance`, what wrong forecasts cost in a year.
    imbalance_cost: float | None = None

    def __post_init__(self) -> None:
        if self.risk_mw2 is None or math.isnan(self.risk_mw2):
            vars(self).update(risk_mw2=self.variance_mw2, fine_risk_mw2=self.fine_variance_mw2)

    def __getattr__(self, name: str) -> float:
        if name not in vars(self).get("more", ()):
            raise AttributeError(f"these figures have no {name!r}")
        return self.more[name]

    def columns(self) -> dict[str, float | None]:
        """Every single number, by its name in `designs.csv`."""
        others = ("more", "turbine_aep_mwh", "network")
        return {name: value for name, value in vars(self).items() if name not in others} | dict(self.more)


@dataclass(frozen=True, eq=False)
class Design:
    """One outcome of a study, and one row of `designs.csv`."""

    #: Which start it came from, counted from 0.
    start: int
    #: The kind of search that found it.
    step: Step
    layout: Layout
    figures: Figures
    #: Whether it keeps every rule.
    feasible: bool
    #: The worst breach of a rule, in metres.
    violation_m: float = 0.0
    #: The least mean that this design was held to (ε, on a Pareto front).
    floor_mw: float | None = None
    #: Step 2: the share of step 1's risk that was removed, on the case's and on the fine conditions.
    reduction: float | None = None
    fine_reduction: float | None = None
    #: Step 2: the change of the mean on the fine conditions, as a share of step 1's.
    fine_mean_change: float | None = None
    #: Whether a gain holds on the fine conditions and under the case's other wakes. None where there was
    #: none.
    survives: bool | None = None
    #: Pareto studies: whether another design has no less mean and no more risk, and beats it in one.
    dominated: bool | None = None
    #: What the reader should know, such as that step 2 found nothing.
    note: str = ""
    seconds: float = 0.0
    #: The search's progress: (evaluations so far, mean_mw, risk_mw2) of the best design at the time.
    history: tuple[tuple[float, float, float], ...] = field(default=(), repr=False)
    #: Where step 1 chose the number of turbines: for each number that it tried with success, that number with
    #: the fixed turbines, the installed MW and the best of the objective that it found.
    counts: tuple[tuple[int, float, float], ...] = field(default=(), repr=False)
