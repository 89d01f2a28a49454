"""Pairwise wakes of constant thrust that a search can use in place of `niayifar` and `turbopark`.

Averaging a Gaussian over a rotor is taken as widening it by the disc's own variance, radius² / 4. TurbOPark's
image under the ground is left out, since it adds under 1 % to a wake for some 40 diameters.
"""

import math
from functools import cache

from plantvar.compiled.jit import inline
from plantvar.wakes.gaussian_pair import (
    NIAYIFAR,
    TANGENT_AT,
    TURBOPARK,
    GaussianRules,
    first_width,
    frandsen_growth,
)
from plantvar.wakes.pair_blocks import Loss, Pair
from plantvar.wakes.pairwise import PairWake, Reach
from plantvar.wakes.simd_math import fast_exp

#: The added turbulence at which one rate of growth gives about Niayifar's loss for a whole offshore farm.
_TYPICAL_ADDED = 0.075


@inline
def _averaged(
    s: float, c: float, z: float, source: float, receiver: float, ct: float, width: tuple[float, float, float]
) -> Loss:
    """`width` is σ, and its slopes in s and Ct."""
    sigma, dsigma_ds, dsigma_dct = width
    variance = sigma * sigma
    spread = 1.0 / (variance + 0.0625 * receiver * receiver)
    exponent = -0.5 * (c * c + z * z) * spread
    shape = variance * spread * fast_exp(exponent)
    loading = 0.125 * source * source / variance
    root = math.sqrt(max(1.0 - ct * loading, 0.0))
    loss = (1.0 - root) * shape
    d_dct = 0.5 * shape * loading / root if root > 1e-8 else 0.0
    d_dblur = -loss * spread * (1.0 + exponent)
    d_dsigma = 2.0 * ((loss - d_dct * ct) / sigma + d_dblur * sigma)
    return (
        loss,
        d_dsigma * dsigma_ds,
        -loss * c * spread,
        -loss * z * spread,
        (2.0 * d_dct * ct + d_dsigma * (sigma - s * dsigma_ds)) / source,
        0.125 * d_dblur * receiver,
        d_dct + d_dsigma * dsigma_dct,
    )


def _niayifar_loss(s: float, c: float, z: float, source: float, receiver: float, ct: float, k: float) -> Loss:
    width, d_dct = first_width(NIAYIFAR.first_width * source, NIAYIFAR.highest_ct, ct)
    return _averaged(s, c, z, source, receiver, ct, (width + k * s, k, d_dct))


@inline
def _frandsen_loss(
    s: float, c: float, z: float, source: float, receiver: float, ct: float, k: float, ambient: float
) -> Loss:
    width, d_dct = first_width(TURBOPARK.first_width * source, TURBOPARK.highest_ct, ct)
    grown, d_ds, dgrown_dct = frandsen_growth(k, ambient, ct, source, s)
    return _averaged(s, c, z, source, receiver, ct, (width + grown, d_ds, d_dct + dgrown_dct))


def _cone(diameter: float, width: float, slope: float, tolerance: float) -> tuple[float, float]:
    sigmas = math.sqrt(-2 * math.log(tolerance))
    return sigmas * math.hypot(width, diameter / 4), sigmas * slope


def _niayifar_reach(diameter: float, ct: float, k: float, tolerance: float) -> tuple[float, float]:
    return _cone(
        diameter, first_width(NIAYIFAR.first_width * diameter, NIAYIFAR.highest_ct, ct)[0], k, tolerance
    )


@cache
def _turbopark(k_per_ti: float) -> tuple[Pair, Reach]:
    """A loss takes one number of its model, k, so the other is compiled into it."""

    def loss(s: float, c: float, z: float, source: float, receiver: float, ct: float, k: float) -> Loss:
        return _frandsen_loss(s, c, z, source, receiver, ct, k, k / k_per_ti)

    def reach(diameter: float, ct: float, k: float, tolerance: float) -> tuple[float, float]:
        s = TANGENT_AT * diameter
        width = first_width(TURBOPARK.first_width * diameter, TURBOPARK.highest_ct, ct)[0]
        grown, slope, _ = frandsen_growth(k, k / k_per_ti, ct, diameter, s)
        return _cone(diameter, width + grown - slope * s, slope, tolerance)

    # Compiled code is cached on disk under the function's name.
    loss.__name__ = loss.__qualname__ = f"_turbopark_loss_{k_per_ti!r}".replace(".", "_")
    return loss, reach


def for_niayifar(rules: GaussianRules, turbulence: float, ct: float) -> PairWake:
    k = rules.k + rules.k_per_ti * math.hypot(turbulence, _TYPICAL_ADDED)
    return PairWake(_niayifar_loss, _niayifar_reach, k, superposition="linear", fixed_ct=ct)


def for_turbopark(rules: GaussianRules, turbulence: float, ct: float) -> PairWake:
    return PairWake(*_turbopark(rules.k_per_ti), rules.k_per_ti * turbulence, fixed_ct=ct)
