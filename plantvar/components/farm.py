"""The components from the turbines' positions to the farm's statistics and money.

Each is made as `WindFrame(farm=case.farm)`. They give products with their Jacobians: as matrices, the wakes'
would have a dense block for each wind condition.
"""

from typing import Any

import numpy as np

from plantvar.components.base import Component
from plantvar.model.farm import Farm
from plantvar.model.stage import Pass, Stage


class FarmComponent(Component):
    stage = ""

    def initialize(self) -> None:
        self.options.declare("farm", types=Farm, recordable=False, desc="The model, as `case.farm`")
        self.options.declare("stage", self.stage, types=str, desc="Which of its stages this is")

    def setup(self) -> None:
        stages, name = self.options["farm"].chain.stages, self.options["stage"]
        if name not in stages:
            raise ValueError(
                f"{self.msginfo}: this case's model has no stage {name!r}, only {', '.join(stages)}"
            )
        fleet = self.options["farm"].fleet
        self.declare(
            stages[name].inputs, stages[name].outputs, hub_height=fleet.hub_height, diameter=fleet.diameter
        )
        self._forget()

    @property
    def wrapped(self) -> Stage:
        """The stage of the model that it runs."""
        return self.options["farm"].chain.stages[self.options["stage"]]

    def _forget(self) -> None:
        """The last pass, which is large for a large farm."""
        self._last: Any = None
        self._ran_at, self._ran_with = np.empty(0), None

    def pass_at(self, inputs: Any) -> Pass:
        """The stage's run. It is kept, but checked: OpenMDAO may ask for products at an earlier point."""
        farm = self.options["farm"]
        if (
            self.under_complex_step
            or farm is not self._ran_with
            or not np.array_equal(inputs.asarray(), self._ran_at)
        ):
            self._forget()
            self._last = self.wrapped.run(self.plain(inputs))
            self._ran_at, self._ran_with = inputs.asarray(copy=True), farm
        return self._last

    def compute(self, inputs: Any, outputs: Any) -> None:
        for name, value in self.pass_at(inputs).outputs.items():
            outputs[name] = value

    def compute_jacvec_product(self, inputs: Any, d_inputs: Any, d_outputs: Any, mode: str) -> None:
        source, target = (d_inputs, d_outputs) if mode == "fwd" else (d_outputs, d_inputs)
        if seeds := {name: seed for name, seed in self.plain(source, copy=False).items() if np.any(seed)}:
            done = self.pass_at(inputs)
            multiply = done.push_forward if mode == "fwd" else done.pull_back
            assert multiply, "every stage of a farm gives both products"
            for name, product in multiply(seeds).items():
                if name in target:
                    target[name] += product


class WindFrame(FarmComponent):
    """`x`, `y` (m) -> `downwind`, `crosswind` (m; direction, rotor): the positions in each wind's frame."""

    stage = "wind_frame"


class SiteWind(FarmComponent):
    """`x`, `y` (m) -> `speed_up` (direction, rotor): the free speed there, as a multiple of the site's.

    Only with a resource grid.
    """

    stage = "site_wind"


class WakeVelocity(FarmComponent):
    """`downwind`, `crosswind` (m) -> `hub_speed` (m/s; direction, speed, turbine): the waked speeds.

    With `sizing` it also takes `hub_height` and `diameter` (m), and with a resource grid `speed_up`.
    """

    stage = "wake_velocity"


class TurbinePower(FarmComponent):
    """`hub_speed` (m/s) -> `power` (MW; direction, speed), summed over the turbines.

    With `sizing` it also takes `diameter` (m). Its output is named `solved_power` with `wind.direction_sd`,
    and otherwise `unlimited_power` with `export_limit_mw`.
    """

    stage = "turbine_power"


class DirectionSpread(FarmComponent):
    """`solved_power` (MW) -> `power` (MW), averaged over a spread of direction.

    Only with `wind.direction_sd`. With `export_limit_mw`, its output is named `unlimited_power`.
    """

    stage = "direction_spread"


class ExportLimit(FarmComponent):
    """`unlimited_power` (MW) -> `power` (MW), `curtailed` (MWh a year). Only with `export_limit_mw`."""

    stage = "export_limit"


class Statistics(FarmComponent):
    """`power` (MW) -> `mean` (MW), `variance` (MW²), by the case's statistics method."""

    stage = "statistics"


class Risk(FarmComponent):
    """`power` (MW) -> `risk` (MW²), by the case's measure."""

    stage = "risk_measure"


class Imbalance(FarmComponent):
    """`power` (MW) -> `imbalance_cost` (money a year). Only with `economics.imbalance`."""

    stage = "imbalance"


class PositionCost(FarmComponent):
    """`x`, `y` (m) -> a cost that depends on them, in the case's currency.

    Args:
        farm: The model, as `case.farm`.
        stage: `cables`, which gives `cable_cost` and `cable_m` (m); or `foundations`, which gives
            `foundation_cost` and `mean_depth_m` (m).
    """


class Economics(FarmComponent):
    """`mean` (MW) -> `aep` (MWh a year), `npv` (money), `profit` (money a year), `lcoe` (money a MWh).

    Where the case has them, it also takes `cable_cost`, `foundation_cost`, `imbalance_cost`, and `hub_height`
    and `diameter` (m). Money is in the case's currency, which OpenMDAO calls USD.
    """

    stage = "economics"


def component_for(farm: Farm, stage: str) -> FarmComponent:
    named = {kind.stage: kind for kind in FarmComponent.__subclasses__() if kind.__module__ == __name__}
    return named.get(stage, PositionCost)(farm=farm, stage=stage)
