"""The three-zone FLORIS wake without yaw (Gebraad et al. 2016, as smoothed by Thomas et al. 2017)."""

import math

from plantvar.compiled.jit import inline
from plantvar.wakes.pair_blocks import Loss
from plantvar.wakes.pairwise import PairWake
from plantvar.wakes.simd_math import covered

_OFFSET, _DRIFT = 4.5, 0.01  # the wake's centre is at crosswind −(4.5 m + 0.01 s)
_MIDDLE_GROWTH = 0.22
_RECOVERY = tuple(2 * rate / math.cos(math.radians(5)) for rate in (0.5, 1.0, 5.5))
_TINY = 1e-9


@inline
def _recovery(s: float, diameter: float, rate: float) -> tuple[float, float, float]:
    """[D / (D + rate s)]², and its slopes in s and D."""
    over = 1.0 / (diameter + rate * s)
    ratio = diameter * over
    common = 2.0 * ratio * over * over * rate
    return ratio * ratio, -common * diameter, common * s


def _loss(s: float, c: float, z: float, source: float, receiver: float, thrust: float, k: float) -> Loss:
    across = c + _OFFSET + _DRIFT * s
    distance = math.sqrt(across * across + z * z + _TINY * _TINY)
    rotor = 0.5 * receiver

    # The inner disc shrinks along a line, then along a parabola that meets zero smoothly.
    end = 1.0 / k + 1.0
    left = max(end - s / source, 0.0)
    straight = left > 2.0
    inner = 0.5 * (source - k * s) if straight else 0.125 * k * source * left * left
    inner_by_s = -0.5 * k if straight else -0.25 * k * left
    inner_by_source = 0.5 if straight else 0.125 * k * left * (2.0 * end - left)

    a1, a1_distance, a1_radius, a1_rotor = covered(distance, inner + _TINY * _TINY, rotor)
    a2, a2_distance, a2_radius, a2_rotor = covered(distance, 0.5 * source + _MIDDLE_GROWTH * k * s, rotor)
    a3, a3_distance, a3_radius, a3_rotor = covered(distance, 0.5 * source + k * s, rotor)
    r1, r1_s, r1_source = _recovery(s, source, k * _RECOVERY[0])
    r2, r2_s, r2_source = _recovery(s, source, k * _RECOVERY[1])
    r3, r3_s, r3_source = _recovery(s, source, k * _RECOVERY[2])

    # A zone is its disc less the one inside it, so each disc counts with a difference of recoveries.
    w1, w2 = r1 - r2, r2 - r3
    zone2, zone3 = a2 - a1, a3 - a2
    loss = 2.0 * (w1 * a1 + w2 * a2 + r3 * a3)
    twice = 2.0 * thrust
    by_offset = twice * (w1 * a1_distance + w2 * a2_distance + r3 * a3_distance) / distance
    by_s = w1 * a1_radius * inner_by_s + k * (w2 * a2_radius * _MIDDLE_GROWTH + r3 * a3_radius)
    by_s += r1_s * a1 + r2_s * zone2 + r3_s * zone3
    by_source = w1 * a1_radius * inner_by_source + 0.5 * (w2 * a2_radius + r3 * a3_radius)
    by_source += r1_source * a1 + r2_source * zone2 + r3_source * zone3
    return (
        thrust * loss,
        twice * by_s + by_offset * across * _DRIFT,
        by_offset * across,
        by_offset * z,
        twice * by_source,
        thrust * (w1 * a1_rotor + w2 * a2_rotor + r3 * a3_rotor),
        loss,
    )


def _reach(diameter: float, ct: float, k: float, tolerance: float) -> tuple[float, float]:
    return diameter + _OFFSET, k + _DRIFT


FLORIS = PairWake(_loss, _reach, k=0.065, induction="glauert")
