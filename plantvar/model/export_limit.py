"""The most power that the grid connection takes."""

from typing import NamedTuple

import numpy as np

from plantvar.model.stage import Pass, Stage, Values, Variable, power_variable
from plantvar.wind.conditions import HOURS_PER_YEAR, Conditions

#: Just below a limit, a farm's power rises by about this share for each m/s.
_RISE = 0.25


class Limit(NamedTuple):
    mw: float
    corner: float = 0.0  #: within this many MW to either side, a parabola takes the place of the kink

    def smoothed(self, width: float) -> "Limit":
        """With its kink spread over about `width` m/s to either side."""
        return Limit(self.mw, _RISE * width * self.mw)


class ExportLimit(Stage):
    name = "export_limit"

    def __init__(self, limit: Limit, conditions: Conditions) -> None:
        self._limit, self._hours, power = limit, HOURS_PER_YEAR * conditions.weight, conditions.speed
        desc = "The farm's power at each wind direction and free speed, before the export limit"
        self.inputs = {"unlimited_power": Variable(power.shape, "MW", desc)}
        self.outputs = {
            "power": power_variable(power),
            "curtailed": Variable((), "MW*h", "The energy that the export limit takes in a year"),
        }

    def run(self, at: Values) -> Pass:
        (limit, corner), unlimited = self._limit, at["unlimited_power"]
        power, slope = np.minimum(unlimited, limit), (unlimited < limit).astype(float)
        if corner:
            power -= np.maximum(corner - np.abs(unlimited - limit), 0.0) ** 2 / (4 * corner)
            slope = np.clip((limit + corner - unlimited) / (2 * corner), 0.0, 1.0)
        return self.with_slopes(
            {"power": power, "curtailed": float(np.vdot(self._hours, unlimited - power))},
            {
                "power": {"unlimited_power": slope},
                "curtailed": {"unlimited_power": self._hours * (1 - slope)},
            },
        )
