"""How far the power strays from the farm's own power curve."""

from dataclasses import dataclass

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.model.risks.base import Measure, RiskMeasure
from plantvar.wind.conditions import Conditions


@dataclass(frozen=True)
class Direction(RiskMeasure):
    """The variance about the mean over directions at each speed."""

    label = "direction variance"

    def prepare(self, conditions: Conditions) -> Measure:
        self.require_same_speeds(conditions)
        weight, total = conditions.weight, conditions.weight.sum(axis=0)
        share = weight / np.where(total > 0, total, 1.0)

        def measure(power: Floats) -> tuple[float, Floats]:
            excess = power - np.einsum("dv,dv->v", share, power)
            weighted = weight * excess
            return float(np.vdot(weighted, excess)), 2 * weighted

        return measure
