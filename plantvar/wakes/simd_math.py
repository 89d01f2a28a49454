"""Branch-free mathematics, so that the compiler can evaluate several turbine pairs in one instruction.

Calls to the C library's `exp` and `acos` would force one pair at a time, at about four times the cost. Each
function takes numbers or the vectors of `simd`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from plantvar.compiled.arrays import Floats
from plantvar.compiled.jit import inline
from plantvar.wakes.simd import (
    absolute,
    exponent_of,
    maximum,
    minimum,
    polynomial,
    rounded,
    scaled,
    sqrt,
    where,
)

_LOG_2 = math.log(2)


def _fit(function: Callable[..., Any], degree: int, end: float = 1.0) -> tuple[float, ...]:
    """Coefficients, highest power first, of a polynomial through the Chebyshev points of ±end."""
    rising = chebyshev.cheb2poly(chebyshev.chebinterpolate(lambda t: function(end * t), degree))
    return tuple((rising / end ** np.arange(degree + 1))[::-1].tolist())


def _segment_factor(t: Floats) -> Floats:
    """(acos x − x √(1 − x²)) / (1 − x)^1.5 at x = (t + 1) / 2, by a series that does not cancel."""
    gap = (1 - t) / 2
    total, binomial = np.zeros_like(t), 1.0
    for k in range(60):
        total += binomial * (-gap / 2) ** k / (k + 1.5)
        binomial *= (0.5 - k) / (k + 1)
    return 2 * math.sqrt(2) * total


def _log_factor(t: Floats) -> Floats:
    """2 artanh(x) / x at x² = 0.015 (t + 1), which covers the range that `fast_log` reduces to."""
    return np.asarray(np.polyval(2 / np.arange(41, 0, -2), 0.015 * (t + 1)), float)


_SEGMENT = _fit(_segment_factor, 13)
_EXP = _fit(np.exp2, 9, 0.5)
_LOG = _fit(_log_factor, 5)


@inline
def fast_exp(exponent: float) -> float:
    """exp, to 1e-13 of its value, between −345 and 700. Below, it stays at 1e-150, whose square is normal."""
    binary = maximum(exponent * (1.0 / _LOG_2), -498.0)
    whole = rounded(binary)
    return scaled(polynomial(_EXP, binary - whole), whole)


@inline
def fast_log(x: float) -> float:
    """The natural logarithm of a positive number, to 1e-13."""
    whole = exponent_of(x * math.sqrt(2.0))
    near_one = scaled(x, 0.0 - whole)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    return whole * _LOG_2 + ratio * polynomial(_LOG, ratio * ratio * (1.0 / 0.015) - 1.0)


@inline
def _segment(x: float) -> float:
    """The area of the unit disc beyond a chord at signed distance x from its centre."""
    gap = 1.0 - absolute(x)
    area = gap * sqrt(gap) * polynomial(_SEGMENT, 1.0 - 2.0 * gap)
    return where(x < 0.0, math.pi - area, area)


@inline
def covered(distance: float, wake: float, rotor: float) -> tuple[float, float, float, float]:
    """The share of a rotor that a disc covers, and its slopes in their distance and their two radii.

    The lens is two circular segments. Clipping their chords takes care of discs that miss or contain each
    other. All three arguments must be positive.
    """
    over_rotor, over_wake = 1.0 / rotor, 1.0 / wake
    offset = (wake - rotor) * (wake + rotor) * (0.5 / distance)
    in_wake = minimum(maximum((0.5 * distance + offset) * over_wake, -1.0), 1.0)
    in_rotor = minimum(maximum((0.5 * distance - offset) * over_rotor, -1.0), 1.0)
    half_chord = rotor * sqrt((1.0 - in_rotor) * (1.0 + in_rotor))
    of_wake, of_rotor = _segment(in_wake), _segment(in_rotor)
    per_area = over_rotor * over_rotor * (1.0 / math.pi)
    share = wake * wake * of_wake * per_area + of_rotor * (1.0 / math.pi)
    d_ddistance = -2.0 * half_chord * per_area
    d_dwake = 2.0 * (wake * of_wake + in_wake * half_chord) * per_area
    # The share is the same if all three lengths are scaled alike.
    return share, d_ddistance, d_dwake, (distance * d_ddistance + wake * d_dwake) * (0.0 - over_rotor)
