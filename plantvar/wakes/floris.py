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
    dinner_ds = -0.5 * k if straight else -0.25 * k * left
    dinner_dsource = 0.5 if straight else 0.125 * k * left * (2.0 * end - left)

    a1, da1_ddistance, da1_dradius, da1_drotor = covered(distance, inner + _TINY * _TINY, rotor)
    a2, da2_ddistance, da2_dradius, da2_drotor = covered(
        distance, 0.5 * source + _MIDDLE_GROWTH * k * s, rotor
    )
    a3, da3_ddistance, da3_dradius, da3_drotor = covered(distance, 0.5 * source + k * s, rotor)
    r1, dr1_ds, dr1_dsource = _recovery(s, source, k * _RECOVERY[0])
    r2, dr2_ds, dr2_dsource = _recovery(s, source, k * _RECOVERY[1])
    r3, dr3_ds, dr3_dsource = _recovery(s, source, k * _RECOVERY[2])

    # A zone is its disc less the one inside it, so each disc counts with a difference of recoveries.
    w1, w2 = r1 - r2, r2 - r3
    zone2, zone3 = a2 - a1, a3 - a2
    loss = 2.0 * (w1 * a1 + w2 * a2 + r3 * a3)
    twice = 2.0 * thrust
    d_doffset = twice * (w1 * da1_ddistance + w2 * da2_ddistance + r3 * da3_ddistance) / distance
    d_ds = w1 * da1_dradius * dinner_ds + k * (w2 * da2_dradius * _MIDDLE_GROWTH + r3 * da3_dradius)
    d_ds += dr1_ds * a1 + dr2_ds * zone2 + dr3_ds * zone3
    d_dsource = w1 * da1_dradius * dinner_dsource + 0.5 * (w2 * da2_dradius + r3 * da3_dradius)
    d_dsource += dr1_dsource * a1 + dr2_dsource * zone2 + dr3_dsource * zone3
    return (
        thrust * loss,
        twice * d_ds + d_doffset * across * _DRIFT,
        d_doffset * across,
        d_doffset * z,
        twice * d_dsource,
        thrust * (w1 * da1_drotor + w2 * da2_drotor + r3 * da3_drotor),
        loss,
    )


def _reach(diameter: float, ct: float, k: float, tolerance: float) -> tuple[float, float]:
    return diameter + _OFFSET, k + _DRIFT


FLORIS = PairWake(_loss, _reach, k=0.065, induction="glauert")
