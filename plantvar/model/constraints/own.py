"""A constraint that a run script has registered."""

import warnings
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import FEASIBLE_WITHIN
from plantvar.errors import InputError
from plantvar.model.constraints.base import Blocks, Breach, Constraint, metres_by_trial
from plantvar.model.constraints.registry import ConstraintFunction
from plantvar.model.stage import Pass, Values, Variable, layout_variables

#: A margin holds within this much of zero in its own unit, or within a millimetre's move if that is less.
_TOLERANCE = 1e-6


class Own(Constraint):
    """`tables` are typical layouts, at which the function's rows are counted and its slopes are checked."""

    foreign = True

    def __init__(self, name: str, function: ConstraintFunction, tables: list[Floats], rotor: float) -> None:
        self.name, self.output, self._function = f"{name}_constraint", f"{name}_margin", function
        self._label, self._rows, count = name, -1, tables[0].shape[1]
        self._rows = rows = len(self._call(*tables[0][:2])[0])
        self.inputs = layout_variables(count, "x", "y")
        self.outputs = {self.output: Variable((rows,), None, f"The margins of the constraint {name!r}")}
        self.title = f"The constraint {name}"
        self.cost = 40.0 + 0.004 * rows * count
        self.metres = metres_by_trial(self, tables, rotor)
        self.tolerance = np.minimum(_TOLERANCE, FEASIBLE_WITHIN / self.metres)
        self._check_slopes(tables[0][:2], 1e-5 * rotor)

    def values(self, at: Values) -> Values:
        return {self.output: self._call(*self.on_map(at))[0]}

    def entries(self, at: Values) -> Blocks:
        return dict(zip(self.pattern, (one.ravel() for one in self._call(*self.on_map(at))[1:]), strict=True))

    def run(self, at: Values) -> Pass:
        margins, d_dx, d_dy = self._call(*self.on_map(at))
        return Pass(
            {self.output: margins},
            lambda weights: {"x": weights[self.output] @ d_dx, "y": weights[self.output] @ d_dy},
        )

    def describe(self, row: int, shortfall: float, table: Floats) -> Breach:
        which = f"margin {row + 1} of " * (self._rows > 1)
        return Breach(self._label, (), shortfall, "", f"{which}`{self._label}` is {shortfall:.4g} under zero")

    def _call(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        answer: Any = self._function(x.copy(), y.copy())
        try:
            margins, d_dx, d_dy = (
                np.asarray(one.toarray() if hasattr(one, "toarray") else one, float) for one in answer
            )
        except (TypeError, ValueError):
            raise self._fault("return three arrays: the margins, and their Jacobians in x and in y") from None
        margins, d_dx, d_dy = np.atleast_1d(margins), *np.atleast_2d(d_dx, d_dy)
        if margins.ndim > 1 or not len(margins) or self._rows not in (-1, len(margins)):
            raise self._fault(f"give a list of margins, as many for every layout, not {margins.shape}")
        if not d_dx.shape == d_dy.shape == (len(margins), len(x)):
            wanted = f"(margins, turbines) = {len(margins), len(x)}"
            raise self._fault(f"give Jacobians of the shape {wanted}, not {d_dx.shape} and {d_dy.shape}")
        if not np.isfinite(margins).all() and np.isfinite(x.sum() + y.sum()):
            raise self._fault("give finite margins, wherever the turbines stand")
        return margins, d_dx, d_dy

    def _check_slopes(self, places: Floats, size: float) -> None:
        """Against a central difference."""
        step, (_, d_dx, d_dy) = size * np.random.default_rng(0).normal(size=places.shape), self._call(*places)
        ahead, behind = self._call(*places + step)[0], self._call(*places - step)[0]
        change, claimed = (ahead - behind) / 2, d_dx @ step[0] + d_dy @ step[1]
        allowed = 0.05 * np.linalg.norm(np.hypot(d_dx * step[0], d_dy * step[1]), axis=1) + 1e-10 * abs(ahead)
        if np.mean(~(abs(change - claimed) <= allowed + 1e-6 * size / self.metres)) > 0.2:
            duty = (
                "give the slopes of its margins, which a finite difference contradicts; searches will stray"
            )
            warnings.warn(str(self._fault(duty)), RuntimeWarning, stacklevel=2)

    def _fault(self, duty: str) -> InputError:
        return InputError(f"constraints: the function registered as {self._label!r} must {duty}")
