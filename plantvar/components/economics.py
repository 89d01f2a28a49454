"""From the mean power to energy and money."""

from typing import Any

import openmdao.api as om

from plantvar.compiled.arrays import Floats
from plantvar.components import CHECK
from plantvar.model.costs import Costs
from plantvar.turbines.fleet import Fleet

_UNITS = {"aep": "MW*h", "npv": "USD", "profit": "USD/year", "lcoe": "USD/(MW*h)"}


class Economics(om.ExplicitComponent):
    """Inputs `mean`, and `hub_height` and `diameter` if `sized`. Outputs `aep`, `npv`, `profit` and `lcoe`.

    USD is OpenMDAO's only unit of money, and stands here for the case's currency.
    """

    def initialize(self) -> None:
        self.options.declare("costs", types=Costs, recordable=False, desc="Prices and costs")
        self.options.declare("fleet", types=Fleet, recordable=False, desc="The turbines that are paid for")
        self.options.declare("sized", False, types=bool, desc="Whether the turbines' sizes are inputs")

    def setup(self) -> None:
        self.set_check_partial_options("*", **CHECK)
        self.add_input("mean", 1.0, units="MW")
        for name, units in _UNITS.items():
            self.add_output(name, units=units)
        self.declare_partials(list(_UNITS), "mean")
        if self.options["sized"]:
            self.add_input("hub_height", self.options["fleet"].hub_height, units="m")
            self.add_input("diameter", self.options["fleet"].diameter, units="m")
            self.declare_partials(["npv", "profit", "lcoe"], ["hub_height", "diameter"])

    def compute(self, inputs: Any, outputs: Any) -> None:
        for name in _UNITS:
            outputs[name] = self._value(name, inputs)[0]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        for name in _UNITS:
            _, partials[name, "mean"], by_height, by_diameter = self._value(name, inputs)
            if self.options["sized"] and name != "aep":
                partials[name, "hub_height"], partials[name, "diameter"] = by_height, by_diameter

    def _value(self, name: str, inputs: Any) -> tuple[float, float, Floats, Floats]:
        costs: Costs = self.options["costs"]
        fleet: Fleet = self.options["fleet"]
        if self.options["sized"]:
            return costs.value(name, inputs["mean"].item(), inputs["hub_height"], inputs["diameter"], fleet)
        return costs.value(name, inputs["mean"].item(), fleet.hub_height, fleet.diameter, fleet)
