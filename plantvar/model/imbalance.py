"""The energy by which a farm misses its forecast, when the forecast of the wind errs, and its cost."""

import math
from dataclasses import dataclass

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.model.risks.base import Measure, RiskMeasure
from plantvar.model.risks.forecast_error import direction_error
from plantvar.model.stage import Pass, Stage, Values, Variable, power_variable
from plantvar.wind.conditions import HOURS_PER_YEAR, Conditions

IMBALANCE_COST = Variable((), "USD/year", "What wrong forecasts of the wind cost")
#: In MW. An error has a kink at zero, and below this its slope fades out.
_LEAST_ERROR = 1e-7


@dataclass(frozen=True)
class AbsoluteError(RiskMeasure):
    """The mean absolute error of the farm's power in MW, under normal errors of direction and speed.

    In each wind condition the power's error is taken as normal too, so it is √(2/π) of its root mean square.
    """

    direction_sd: float  #: degrees
    speed_sd: float  #: m/s
    label = "imbalance"

    def prepare(self, conditions: Conditions) -> Measure:
        self.require_same_speeds(conditions)
        turn, speed = direction_error(conditions, self.direction_sd), conditions.speed[0]
        shift = np.eye(len(speed))
        if self.speed_sd:
            shift = np.exp(-0.5 * ((speed[:, None] - speed) / self.speed_sd) ** 2)
            shift /= shift.sum(axis=0)  # (speed that comes, speed that was forecast)
        weight = math.sqrt(2 / math.pi) * conditions.weight

        def measure(power: Floats) -> tuple[float, Floats]:
            # Measured from each speed's greatest power, the squares do not cancel where the power is level.
            top = power.max(axis=0)
            own, rise = power - top, top[:, None] - top
            turned, drift = turn @ own, shift * rise
            bias = turned @ shift + drift.sum(axis=0) - own  # the error's mean
            square = (turn @ own**2) @ shift + 2 * turned @ drift + (drift * rise).sum(axis=0)
            error = np.sqrt(np.maximum(square - own * (2 * bias + own), 0.0))
            pull = weight / np.maximum(error, _LEAST_ERROR)
            spread = pull @ shift.T
            slope = own * (turn.T @ spread) + turn.T @ (pull @ drift.T - (pull * own) @ shift.T) - pull * bias
            return float(np.vdot(weight, error)), slope

        return measure


class Imbalance(Stage):
    name = "imbalance"

    def __init__(self, price: float, error: AbsoluteError, conditions: Conditions) -> None:
        self._per_mw, self._error, self._conditions = HOURS_PER_YEAR * price, error, conditions
        self.inputs = {"power": power_variable(conditions.speed)}
        self.outputs = {"imbalance_cost": IMBALANCE_COST}

    def run(self, at: Values) -> Pass:
        error, slope = self._error.over(self._conditions)(at["power"])
        cost, slope = self._per_mw * error, self._per_mw * slope
        return self.with_slopes({"imbalance_cost": cost}, {"imbalance_cost": {"power": slope}})
