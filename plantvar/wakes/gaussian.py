"""Gaussian wakes at the hub point: Bastankhah and Porté-Agel (2014), and IEA Wind Task 37's simpler form."""

import math

from plantvar.compiled.jit import inline
from plantvar.turbines.fleet import IDEAL_THRUST
from plantvar.wakes.pair_blocks import Loss
from plantvar.wakes.pairwise import PairWake
from plantvar.wakes.simd_math import fast_exp

_K = 0.0324555
_IEA37_WIDTH = 1 / math.sqrt(8)
#: The first width diverges as Ct nears 1, so it is read at no more than this, as in PyWake.
_HIGHEST_CT = 0.899


@inline
def _bell(
    s: float, c: float, z: float, source: float, ct: float, k: float, width: float, by_ct: float
) -> Loss:
    """With σ = k s + width × D; `by_ct` is the slope of that first width."""
    over_sigma = 1.0 / (k * s + width * source)
    spread = over_sigma * over_sigma
    exponent = -0.5 * (c * c + z * z) * spread
    bell = fast_exp(exponent)
    loading = 0.125 * source * spread
    root = math.sqrt(max(1.0 - ct * source * loading, 0.0))
    loss = (1.0 - root) * bell
    by_loading = 0.5 * bell * loading / root if root > 1e-8 else 0.0
    by_sigma = -2.0 * over_sigma * (by_loading * ct * source + loss * exponent)
    return (
        loss,
        by_sigma * k,
        -loss * c * spread,
        -loss * z * spread,
        by_sigma * width + 2.0 * by_loading * ct,
        0.0,
        (by_loading + by_sigma * by_ct) * source,
    )


def _bastankhah(s: float, c: float, z: float, source: float, receiver: float, ct: float, k: float) -> Loss:
    over_root = 1.0 / math.sqrt(1.0 - min(ct, _HIGHEST_CT))
    width = math.sqrt(0.02 * (1.0 + over_root))
    by_ct = 0.005 * over_root * over_root * over_root / width if ct < _HIGHEST_CT else 0.0
    return _bell(s, c, z, source, ct, k, width, by_ct)


def _iea37(s: float, c: float, z: float, source: float, receiver: float, ct: float, k: float) -> Loss:
    return _bell(s, c, z, source, ct, k, _IEA37_WIDTH, 0.0)


def _sigmas(tolerance: float) -> float:
    return math.sqrt(-2 * math.log(tolerance))


def _bastankhah_reach(diameter: float, ct: float, k: float, tolerance: float) -> tuple[float, float]:
    width = math.sqrt(0.02 * (1 + 1 / math.sqrt(1 - min(ct, _HIGHEST_CT))))
    return _sigmas(tolerance) * width * diameter, _sigmas(tolerance) * k


def _iea37_reach(diameter: float, ct: float, k: float, tolerance: float) -> tuple[float, float]:
    return _sigmas(tolerance) * _IEA37_WIDTH * diameter, _sigmas(tolerance) * k


GAUSSIAN = PairWake(_bastankhah, _bastankhah_reach, k=_K)
IEA37_GAUSSIAN = PairWake(_iea37, _iea37_reach, k=_K, fixed_ct=IDEAL_THRUST)
