"""Branch-free mathematics, so that the compiler can evaluate several turbine pairs in one instruction.

Calls to the C library's `exp` and `acos` would force one pair at a time, at about four times the cost.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from plantvar.compiled.arrays import Floats
from plantvar.compiled.jit import inline

_DEGREE = 13
_LOWEST_EXPONENT = -40.0


def _fit(function: Callable[..., Any], degree: int) -> Floats:
    """Coefficients, highest power first, of a polynomial through the Chebyshev points of [−1, 1]."""
    return np.array(chebyshev.cheb2poly(chebyshev.chebinterpolate(function, degree))[::-1], float)


def _segment_factor(t: Floats) -> Floats:
    """(acos x − x √(1 − x²)) / (1 − x)^1.5 at x = (t + 1) / 2, by a series that does not cancel."""
    gap = (1 - t) / 2
    total, binomial = np.zeros_like(t), 1.0
    for k in range(60):
        total += binomial * (-gap / 2) ** k / (k + 1.5)
        binomial *= (0.5 - k) / (k + 1)
    return 2 * math.sqrt(2) * total


_SEGMENT = _fit(_segment_factor, _DEGREE)
_EXP = _fit(lambda t: np.exp((1 - t) * _LOWEST_EXPONENT / 32), _DEGREE)


@inline
def _polynomial(coefficients: Floats, t: float) -> float:
    """Even and odd powers apart, which halves the chain of dependent operations."""
    odd, even, square = coefficients[0], coefficients[1], t * t
    for k in range(2, _DEGREE, 2):
        odd = odd * square + coefficients[k]
        even = even * square + coefficients[k + 1]
    return odd * t + even


@inline
def decay(exponent: float) -> float:
    """exp of a number that is not positive, to 1e-12 of its value down to exp(−40)."""
    root = _polynomial(_EXP, 1.0 - 2.0 / _LOWEST_EXPONENT * max(exponent, _LOWEST_EXPONENT))
    root *= root
    root *= root
    root *= root
    return root * root


@inline
def _segment(x: float) -> float:
    """The area of the unit disc beyond a chord at signed distance x from its centre."""
    gap = 1.0 - abs(x)
    area = gap * math.sqrt(gap) * _polynomial(_SEGMENT, 1.0 - 2.0 * gap)
    return area if x >= 0.0 else math.pi - area


@inline
def covered(distance: float, wake: float, rotor: float) -> tuple[float, float, float, float]:
    """The share of a rotor that a disc covers, and its slopes in their distance and their two radii.

    The lens is two circular segments. Clipping their chords takes care of discs that miss or contain each
    other. All three arguments must be positive.
    """
    over_rotor, over_wake = 1.0 / rotor, 1.0 / wake
    offset = (wake - rotor) * (wake + rotor) * (0.5 / distance)
    in_wake = min(max((0.5 * distance + offset) * over_wake, -1.0), 1.0)
    in_rotor = min(max((0.5 * distance - offset) * over_rotor, -1.0), 1.0)
    half_chord = rotor * math.sqrt((1.0 - in_rotor) * (1.0 + in_rotor))
    of_wake, of_rotor = _segment(in_wake), _segment(in_rotor)
    per_area = over_rotor * over_rotor * (1.0 / math.pi)
    share = wake * wake * of_wake * per_area + of_rotor * (1.0 / math.pi)
    by_distance = -2.0 * half_chord * per_area
    by_wake = 2.0 * (wake * of_wake + in_wake * half_chord) * per_area
    # The share is the same if all three lengths are scaled alike.
    return share, by_distance, by_wake, -(distance * by_distance + wake * by_wake) * over_rotor
