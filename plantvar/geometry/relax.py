"""Push overlapping turbines apart, and stray ones back inside, as if by springs."""

import math

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.compiled.jit import kernel
from plantvar.geometry.distance import TOUCHING, signed_distance
from plantvar.geometry.shape import Shape
from plantvar.geometry.spacing import list_pairs

#: The springs aim this far past each constraint, in metres, so that they reach it in a finite time.
_MARGIN = 1e-6
_MOST_STEPS = 20_000
#: A layout is jammed when its strain falls by less than this share in this many steps.
_PROGRESS, _PATIENCE = 0.02, 50
_GOLDEN_ANGLE = 2.399963229728653


def relax(shape: Shape, x: Floats, y: Floats, gap: Floats, fixed: Bools) -> tuple[float, Floats]:
    """Move x and y, in place, until nothing is breached or the layout jams.

    Returns the worst breach that is left, and each turbine's strain: the sum of its squared breaches.
    """
    pairs = np.empty((len(x) * (len(x) - 1) // 2, 2), dtype=np.int64)
    work = np.zeros((11, len(x)))
    worst = _descend(shape, x, y, gap, fixed, float(gap.max()), pairs, work)
    return worst, np.where(fixed, 0.0, work[0])


@kernel
def _descend(
    shape: Shape, x: Floats, y: Floats, gap: Floats, fixed: Bools, widest: float, pairs: Ints, work: Floats
) -> float:
    """Nesterov's method on the sum of squared breaches, restarted whenever it runs uphill."""
    strain, push_x, push_y, springs = work[0], work[1], work[2], work[3]
    last_x, last_y, listed_x, listed_y, depth = work[4], work[5], work[6], work[7], work[8]
    next_x, next_y = work[9], work[10]
    # Pairs and depths inside the site are listed anew only when some turbine has moved this far.
    skin = 0.25 * widest + _MARGIN
    stale, count, run = True, 0, 0
    least, least_before, worst = math.inf, math.inf, math.inf
    for step in range(_MOST_STEPS):
        if stale:
            count = list_pairs(x, y, widest + 2.0 * skin, pairs)
        worst, total = 0.0, 0.0
        for i in range(len(x)):
            strain[i], push_x[i], push_y[i], springs[i] = 0.0, 0.0, 0.0, 0.0
            if not fixed[i] and (stale or depth[i] < skin + _MARGIN):
                distance, ddx, ddy = signed_distance(shape, x[i], y[i])
                if stale:
                    depth[i] = distance
                breach = _MARGIN - distance
                if breach > 0.0:
                    strain[i], push_x[i], push_y[i] = breach * breach, breach * ddx, breach * ddy
                    springs[i] = 1.0
                    total += breach * breach
                    worst = breach if breach > worst else worst
            if stale:
                listed_x[i], listed_y[i] = x[i], y[i]
        for pair in range(count):
            i, j = pairs[pair, 0], pairs[pair, 1]
            dx, dy = x[i] - x[j], y[i] - y[j]
            needed = (gap[i] if gap[i] > gap[j] else gap[j]) + _MARGIN
            if dx * dx + dy * dy >= needed * needed or (fixed[i] and fixed[j]):
                continue
            apart = math.sqrt(dx * dx + dy * dy)
            breach = needed - apart
            if apart < TOUCHING:
                dx, dy, apart = math.cos(_GOLDEN_ANGLE * pair), math.sin(_GOLDEN_ANGLE * pair), 1.0
            dx, dy = dx * breach / apart, dy * breach / apart
            push_x[i], push_y[i], push_x[j], push_y[j] = (
                push_x[i] + dx,
                push_y[i] + dy,
                push_x[j] - dx,
                push_y[j] - dy,
            )
            strain[i], strain[j] = strain[i] + breach * breach, strain[j] + breach * breach
            springs[i], springs[j] = springs[i] + 1.0, springs[j] + 1.0
            total += breach * breach
            worst = breach if breach > worst else worst

        least = total if total < least else least
        if worst <= _MARGIN or step == _MOST_STEPS - 1:
            break
        if step % _PATIENCE == 0:
            if least > (1.0 - _PROGRESS) * least_before:
                break
            least_before = least

        downhill = 0.0
        for i in range(len(x)):
            rate = 0.0 if fixed[i] else 1.0 / (2.0 + springs[i] if springs[i] > 3.0 else 5.0)
            next_x[i], next_y[i] = x[i] + rate * push_x[i], y[i] + rate * push_y[i]
            downhill += push_x[i] * (next_x[i] - last_x[i]) + push_y[i] * (next_y[i] - last_y[i])
        run = run + 1 if downhill > 0.0 and step > 0 else 0
        momentum = run / (run + 3.0)
        stale = False
        for i in range(len(x)):
            if not fixed[i]:
                x[i] = next_x[i] + momentum * (next_x[i] - last_x[i])
                y[i] = next_y[i] + momentum * (next_y[i] - last_y[i])
                last_x[i], last_y[i] = next_x[i], next_y[i]
                dx, dy = x[i] - listed_x[i], y[i] - listed_y[i]
                stale |= dx * dx + dy * dy > skin * skin
    return worst - _MARGIN
