"""A measure of risk from a run script."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.model.risks.base import Measure, RiskMeasure
from plantvar.wind.conditions import Conditions

RiskFunction = Callable[[Floats, Conditions], tuple[float, Floats]]


@dataclass(frozen=True, eq=False)
class Own(RiskMeasure):
    name: str
    function: RiskFunction

    @property
    def label(self) -> str:
        return self.name

    def prepare(self, conditions: Conditions) -> Measure:
        guarded = {name: getattr(conditions, name).view() for name in ("direction", "speed", "weight")}
        for array in guarded.values():
            array.flags.writeable = False
        call, checked = partial(self._call, replace(conditions, **guarded)), False

        def measure(power: Floats) -> tuple[float, Floats]:
            nonlocal checked
            if not checked:
                self._check_slope(call, power)
                checked = True
            return call(power)

        return measure

    def _call(self, conditions: Conditions, power: Floats) -> tuple[float, Floats]:
        answer: Any = self.function(power.copy(), conditions)
        try:
            value, slope = answer
            value, slope = np.asarray(value, float).item(), np.array(slope, float)
        except (TypeError, ValueError):
            raise self._fault("return two things: a number, and its slope in the power") from None
        if slope.shape != power.shape:
            raise self._fault(f"give a slope of the power's shape {power.shape}, not {slope.shape}")
        if not np.isfinite(value + slope.sum()) and np.isfinite(power.sum()):
            raise self._fault("give a finite value and slope")
        return value, slope

    def _check_slope(self, call: Measure, power: Floats) -> None:
        """Against a central difference, at a point near `power` that is unlikely to lie on a kink."""
        off, step = power * np.random.default_rng(0).random((2, *power.shape))
        power, step = power - 0.01 * off, 1e-6 * step
        (value, slope), change = call(power), (call(power + step)[0] - call(power - step)[0]) / 2
        if abs(np.vdot(slope, step) - change) > 0.05 * np.linalg.norm(slope * step) + 1e-11 * abs(value):
            message = (
                "give the slope of its value, which a finite difference contradicts; searches will stray"
            )
            warnings.warn(str(self._fault(message)), RuntimeWarning, stacklevel=2)

    def _fault(self, duty: str) -> InputError:
        return InputError(f"risk: the function registered as {self.name!r} must {duty}")
