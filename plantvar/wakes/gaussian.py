"""Gaussian wakes at the hub point: Bastankhah and Porté-Agel (2014), and IEA Wind Task 37's simpler form."""

import math

from plantvar.compiled.arrays import Floats
from plantvar.compiled.jit import inline
from plantvar.turbines.fleet import IDEAL_THRUST, Fleet
from plantvar.wakes.gaussian_pair import BASTANKHAH, first_width
from plantvar.wakes.gaussian_sweep import GaussianFlow
from plantvar.wakes.model import Flow, Inflow
from plantvar.wakes.pair_blocks import Loss
from plantvar.wakes.pairwise import PairWake
from plantvar.wakes.simd_math import fast_exp

_IEA37_WIDTH = 1 / math.sqrt(8)


@inline
def _bell(
    s: float, c: float, z: float, source: float, ct: float, k: float, width: float, d_dct: float
) -> Loss:
    """With σ = k s + width × D; `d_dct` is the slope of that first width."""
    over_sigma = 1.0 / (k * s + width * source)
    spread = over_sigma * over_sigma
    exponent = -0.5 * (c * c + z * z) * spread
    bell = fast_exp(exponent)
    loading = 0.125 * source * spread
    root = math.sqrt(max(1.0 - ct * source * loading, 0.0))
    loss = (1.0 - root) * bell
    d_dloading = 0.5 * bell * loading / root if root > 1e-8 else 0.0
    d_dsigma = -2.0 * over_sigma * (d_dloading * ct * source + loss * exponent)
    return (
        loss,
        d_dsigma * k,
        -loss * c * spread,
        -loss * z * spread,
        d_dsigma * width + 2.0 * d_dloading * ct,
        0.0,
        (d_dloading + d_dsigma * d_dct) * source,
    )


def _bastankhah(s: float, c: float, z: float, source: float, receiver: float, ct: float, k: float) -> Loss:
    width, d_dct = first_width(BASTANKHAH.first_width, BASTANKHAH.highest_ct, ct)
    return _bell(s, c, z, source, ct, k, width, d_dct)


def _iea37(s: float, c: float, z: float, source: float, receiver: float, ct: float, k: float) -> Loss:
    return _bell(s, c, z, source, ct, k, _IEA37_WIDTH, 0.0)


def _sigmas(tolerance: float) -> float:
    return math.sqrt(-2 * math.log(tolerance))


def _bastankhah_reach(diameter: float, ct: float, k: float, tolerance: float) -> tuple[float, float]:
    width = BASTANKHAH.first_width * math.sqrt(0.5 + 0.5 / math.sqrt(1 - min(ct, BASTANKHAH.highest_ct)))
    return _sigmas(tolerance) * width * diameter, _sigmas(tolerance) * k


def _iea37_reach(diameter: float, ct: float, k: float, tolerance: float) -> tuple[float, float]:
    return _sigmas(tolerance) * _IEA37_WIDTH * diameter, _sigmas(tolerance) * k


class _Bastankhah(PairWake):
    """With a thrust curve, it takes the quicker sweep that is made for Gaussian wakes."""

    def _swept(self, downwind: Floats, crosswind: Floats, inflow: Inflow, fleet: Fleet, sized: bool) -> Flow:
        if self.superposition != "rss" or self.fixed_ct:
            return super()._swept(downwind, crosswind, inflow, fleet, sized)
        return GaussianFlow(BASTANKHAH._replace(k=float(self.k)), downwind, crosswind, inflow, fleet, sized)


GAUSSIAN = _Bastankhah(_bastankhah, _bastankhah_reach, k=BASTANKHAH.k)
IEA37_GAUSSIAN = PairWake(_iea37, _iea37_reach, k=BASTANKHAH.k, fixed_ct=IDEAL_THRUST)
