"""A measure of risk from a run script."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.model.risks.base import Measure, Risk
from plantvar.wind.conditions import Conditions

RiskFunction = Callable[[Floats, Conditions], tuple[float, Floats]]


@dataclass(frozen=True, eq=False)
class Own(Risk):
    name: str
    function: RiskFunction

    @property
    def label(self) -> str:
        return self.name

    def prepare(self, conditions: Conditions) -> Measure:
        def measure(power: Floats) -> tuple[float, Floats]:
            answer: Any = self.function(power.copy(), conditions)
            try:
                value, slope = answer
                value, slope = np.asarray(value, float).item(), np.asarray(slope, float)
            except (TypeError, ValueError):
                raise self._fault("return two things: a number, and its slope in the power") from None
            if slope.shape != power.shape:
                raise self._fault(f"give a slope of the power's shape {power.shape}, not {slope.shape}")
            if not np.isfinite(value + slope.sum()) and np.isfinite(power.sum()):
                raise self._fault("give a finite value and slope")
            return value, slope

        return measure

    def _fault(self, duty: str) -> InputError:
        return InputError(f"risk: the function registered as {self.name!r} must {duty}")
