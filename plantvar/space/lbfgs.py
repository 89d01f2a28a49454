"""Limited-memory BFGS that keeps its memory from one call to the next, and steps over kinks.

SciPy's L-BFGS-B forgets the curvature whenever the multipliers change, and stops where a wake's edge spoils
its line search.
"""

from collections.abc import Callable

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.compiled.jit import kernel

#: A value, and a function that gives the gradient there.
Objective = Callable[[Floats], tuple[float, Callable[[], Floats]]]

_MEMORY = 24
_LONGEST_STEP = 1.0
#: The search ends when this many iterations together gain less than the tolerance.
_WINDOW = 6


class Lbfgs:
    def __init__(self, size: int) -> None:
        self._steps, self._changes = np.zeros((2, _MEMORY, size))
        self._stored = 0

    def minimise(
        self, objective: Objective, z: Floats, iterations: int, tolerance: float
    ) -> tuple[Floats, bool]:
        """The point reached, and whether it stopped gaining before the iterations ran out."""
        value, slope = objective(z)
        gradient, values, direction = slope(), [value], np.empty_like(z)
        for _ in range(iterations):
            descent = _direction(self._steps, self._changes, self._stored, gradient, direction)
            found = _backtrack(objective, z, value, direction, descent) if descent < 0 else None
            if found is None:
                if not self._stored:
                    return z, True
                self._stored = 0
                continue
            step, value, slope = found
            z, before, gradient = z + step, gradient, slope()
            change = gradient - before
            if step @ change > 1e-3 * -(step @ before):
                self._steps[self._stored % _MEMORY], self._changes[self._stored % _MEMORY] = step, change
                self._stored += 1
            values.append(value)
            if len(values) > _WINDOW and values[-1 - _WINDOW] - value < tolerance:
                return z, True
        return z, False


def _backtrack(
    objective: Objective, z: Floats, value: float, step: Floats, descent: float
) -> tuple[Floats, float, Callable[[], Floats]] | None:
    for _ in range(10):
        new, slope = objective(z + step)
        if new <= value + 1e-4 * descent:
            return step, new, slope
        shrink = min(0.5, max(0.1, -0.5 * descent / (new - value - descent)))
        step, descent = shrink * step, shrink * descent
    return None


@kernel
def _direction(steps: Floats, changes: Floats, stored: int, gradient: Floats, out: Floats) -> float:
    """The two-loop recursion. Returns the slope along the step that it puts in `out`."""
    size, used = len(out), min(stored, _MEMORY)
    alpha, rho, scale = np.empty(_MEMORY), np.empty(_MEMORY), 1.0
    for i in range(size):
        out[i] = -gradient[i]
    for back in range(used):
        k = (stored - 1 - back) % _MEMORY
        along = curvature = square = 0.0
        for i in range(size):
            along += steps[k, i] * out[i]
            curvature += steps[k, i] * changes[k, i]
            square += changes[k, i] * changes[k, i]
        rho[k], alpha[k] = 1.0 / curvature, along / curvature
        scale = curvature / square if back == 0 else scale
        for i in range(size):
            out[i] -= alpha[k] * changes[k, i]
    for i in range(size):
        out[i] *= scale
    for back in range(used - 1, -1, -1):
        k, along = (stored - 1 - back) % _MEMORY, 0.0
        for i in range(size):
            along += changes[k, i] * out[i]
        for i in range(size):
            out[i] += (alpha[k] - rho[k] * along) * steps[k, i]
    longest, descent = _LONGEST_STEP, 0.0
    for i in range(size):
        longest = abs(out[i]) if abs(out[i]) > longest else longest
    for i in range(size):
        out[i] *= _LONGEST_STEP / longest
        descent += out[i] * gradient[i]
    return descent
