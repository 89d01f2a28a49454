"""The stages from the farm's power to its mean, its variance and its risk."""

from plantvar.model.risks import RiskMeasure
from plantvar.model.stage import Pass, Stage, Values, Variable, power_variable
from plantvar.wind.conditions import Conditions


class StatisticsStage(Stage):
    name = "statistics"

    def __init__(self, conditions: Conditions) -> None:
        self._conditions, self.inputs = conditions, {"power": power_variable(conditions.speed)}
        self.outputs = {
            "mean": Variable((), "MW", "The mean of the farm's power over the wind conditions"),
            "variance": Variable((), "MW**2", "The variance of the farm's power over the wind conditions"),
        }

    def run(self, at: Values) -> Pass:
        mean, variance, slope = self._conditions.moments(at["power"])
        slopes = {"mean": {"power": self._conditions.weight}, "variance": {"power": slope}}
        return self.with_slopes({"mean": mean, "variance": variance}, slopes)


class RiskStage(Stage):
    name = "risk_measure"

    def __init__(self, risk: RiskMeasure, conditions: Conditions) -> None:
        self._risk, self._conditions = risk, conditions
        self.inputs = {"power": power_variable(conditions.speed)}
        self.outputs = {"risk": Variable((), "MW**2", f"What step 2 lowers: the {risk.label}")}

    def run(self, at: Values) -> Pass:
        value, slope = self._risk.over(self._conditions)(at["power"])
        return self.with_slopes({"risk": value}, {"risk": {"power": slope}})
