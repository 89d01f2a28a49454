"""What one Gaussian wake does to one rotor, at eight wind speeds at once.

`niayifar`, `turbopark` and `gaussian` share the wake's shape (Bastankhah and Porté-Agel 2014). They differ in
how it widens, whether it is averaged over the rotor, and how wakes add up; `GaussianRules` says which.
"""

import math
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import unsigned
from plantvar.compiled.jit import inline
from plantvar.wakes.simd import Vector, bits_of, filled, largest_of, maximum, minimum, sqrt, where
from plantvar.wakes.simd_math import covered, fast_exp, fast_log

#: Frandsen's turbulence in a wake is 1 / (C1 + C2 (s / D) / √Ct).
FRANDSEN_C1, FRANDSEN_C2 = 1.5, 0.8
#: Crespo and Hernández's is SCALE × a ** INDUCTION × ambient ** AMBIENT × (s / D) ** DISTANCE.
CRESPO_SCALE, CRESPO_INDUCTION, CRESPO_AMBIENT, CRESPO_DISTANCE = 0.73, 0.8325, 0.0325, -0.32
#: Over a rotor, σ counts as at least this share of its radius, which bounds the series in `_disc_average`.
NARROWEST = 1 / 8
#: A wake that widens ever more slowly is bounded by its tangent this many diameters downwind.
TANGENT_AT = 20.0
_MOST_TERMS = 80
_OVER_FACTORIAL = np.array([1 / math.factorial(n) for n in range(_MOST_TERMS + 2)])
_OVER = 1 / np.arange(1.0, _MOST_TERMS + 2)


class GaussianRules(NamedTuple):
    """A model of Gaussian wakes, as the kernels take it."""

    k: float  #: σ grows by k + k_per_ti × the source's turbulence in a metre
    k_per_ti: float
    first_width: float  #: σ starts at this × √β × D
    highest_ct: float  #: β diverges as Ct nears 1, so it is read at no more than this
    tolerance: float  #: a wake ends where it has fallen to this share of its axis's deficit
    rotor_average: bool = False  #: if not, wakes are read at the hub point
    frandsen: bool = False  #: the turbulence that widens a wake includes its own, which fades along it
    mirror: bool = False  #: each wake has an image under the ground
    #: Wakes add turbulence, and their deficits, relative to their sources' waked speeds, add linearly.
    #: If not, deficits relative to the receiver's free speed add in squares.
    niayifar: bool = False


NIAYIFAR = GaussianRules(0.003678, 0.3837, 0.2, 0.899, 1e-5, rotor_average=True, niayifar=True)
TURBOPARK = GaussianRules(0.0, 0.04, 0.25, 0.96, 1e-5, rotor_average=True, frandsen=True, mirror=True)
BASTANKHAH = GaussianRules(0.0324555, 0.0, 0.2, 0.899, 1e-8)


class Source(NamedTuple):
    """The rotor that casts a wake."""

    diameter: float
    ct: Vector
    k: Vector
    width: Vector  #: σ at the rotor
    dwidth_dct: Vector


class Effect(NamedTuple):
    """What a wake does to a rotor s downwind and r off its axis, and the slopes of that."""

    value: Vector
    d_ds: Vector
    d_dr2: Vector  #: in r²
    d_dct: Vector
    d_dk: Vector
    d_dsource: Vector  #: in the source's diameter
    d_dradius: Vector  #: in the receiver's radius


@inline
def first_width(scale: float, highest_ct: float, ct: Vector) -> tuple[Vector, Vector]:
    """scale × √β, and its slope in Ct. Of numbers or vectors."""
    over_root = 1.0 / sqrt(1.0 - minimum(ct, highest_ct))
    root_beta = sqrt(0.5 + 0.5 * over_root)
    d_dct = 0.125 * scale * over_root * over_root * over_root / root_beta
    return scale * root_beta, where(ct < highest_ct, d_dct, 0.0)


@inline
def frandsen_growth(
    k: Vector, ambient: Vector, ct: Vector, diameter: float, s: float
) -> tuple[Vector, Vector, Vector]:
    """How much σ has grown at s, and the slopes of that in s and Ct. Of numbers or vectors.

    It is the integral of k √(1 + (Frandsen's turbulence / ambient)²), which is k √(1 + 1 / y²) along a y
    that grows linearly.
    """
    ct = maximum(ct, 1e-12)
    length = sqrt(ct) * diameter / (FRANDSEN_C2 * ambient)
    start = FRANDSEN_C1 * ambient
    y = start + s / length
    root, first_root = sqrt(1.0 + y * y), sqrt(1.0 + start * start)
    grown = k * length * (root - first_root - fast_log((root + 1.0) * start / ((first_root + 1.0) * y)))
    d_ds = k * root / y
    return grown, d_ds, (grown - s * d_ds) * 0.5 / ct


@inline
def width_at(
    rules: GaussianRules, source: Source, ambient: Vector, s: float
) -> tuple[Vector, Vector, Vector]:
    """σ, and its slopes in s and Ct."""
    if rules.frandsen:
        grown, d_ds, d_dct = frandsen_growth(source.k, ambient, source.ct, source.diameter, s)
        return source.width + grown, d_ds, source.dwidth_dct + d_dct
    return source.width + source.k * s, source.k, source.dwidth_dct


@inline
def _disc_average(a: Vector, b: Vector) -> tuple[Vector, Vector, Vector]:
    """The mean of exp(−r² / 2σ²) over a disc, a × its slope in a, and its slope in b; to 1e-9.

    With a = radius² / 2σ² and b = (the centre's r)² / 2σ², the mean is exp(−a − b) Σ aⁿ bᵐ / ((n + 1)! m!)
    over all m ≤ n.
    """
    terms = 8
    if bits_of(a > 0.5):
        terms = min(7 + int(4.0 * largest_of(a)), _MOST_TERMS)
    ab, n = a * b, unsigned(terms)
    in_a = total = d_db = filled(_OVER_FACTORIAL[n + unsigned(1)])
    on_rim = filled(_OVER_FACTORIAL[n])
    while n:
        last, n = n, n - unsigned(1)
        step = ab * _OVER[n]
        in_a = in_a * a + _OVER_FACTORIAL[last]
        total = total * step + in_a
        d_db = d_db * step + _OVER_FACTORIAL[last]
        on_rim = on_rim * step + _OVER_FACTORIAL[n]
    factor = fast_exp(-1.0 * a - b)
    return factor * total, factor * (on_rim - total), -1.0 * factor * d_db


@inline
def deficit(
    rules: GaussianRules, source: Source, ambient: Vector, s: float, r2: float, radius: float
) -> Effect:
    """The deficit on a rotor, as a share of the speed that it is relative to."""
    true_sigma, dsigma_ds, dsigma_dct = width_at(rules, source, ambient, s)
    narrowest = NARROWEST * radius if rules.rotor_average else 0.0
    over_sigma = 1.0 / maximum(true_sigma, narrowest)
    spread = 0.5 * over_sigma * over_sigma
    b = minimum(r2 * spread, 200.0)
    if rules.rotor_average:
        shape, a_d_da, d_db = _disc_average(radius * radius * spread, b)
        # Less the tolerance, the wake ends without a step.
        inside = shape > rules.tolerance
        shape = where(inside, shape - rules.tolerance, 0.0)
        a_d_da, d_db = where(inside, a_d_da, 0.0), where(inside, d_db, 0.0)
    else:
        shape = fast_exp(-1.0 * b)
        shape = where(shape > rules.tolerance, shape, 0.0)
        a_d_da, d_db = filled(0.0), -1.0 * shape
    loading = 0.25 * source.diameter * source.diameter * spread
    root = sqrt(maximum(1.0 - source.ct * loading, 0.0))
    on_axis = 1.0 - root
    d_dct = where(root > 1e-8, 0.5 * shape * loading / root, 0.0)
    d_dsigma = -2.0 * over_sigma * (d_dct * source.ct + on_axis * (a_d_da + b * d_db))
    d_dtrue = where(true_sigma > narrowest, d_dsigma, 0.0)
    return Effect(
        on_axis * shape,
        d_dtrue * dsigma_ds,
        on_axis * d_db * spread,
        d_dct + d_dtrue * dsigma_dct,
        d_dtrue * s,
        (2.0 * d_dct * source.ct + d_dtrue * (true_sigma - s * dsigma_ds)) * (1.0 / source.diameter),
        on_axis * a_d_da * (2.0 / radius) + (d_dsigma - d_dtrue) * NARROWEST,
    )


@inline
def crespo_strength(ct: Vector, ambient: Vector, diameter: float) -> tuple[Vector, Vector]:
    """The turbulence that a wake adds, but for its factor of s; and the slope of its logarithm in Ct."""
    root = sqrt(maximum(1.0 - ct, 0.0))
    induction = maximum(0.5 - 0.5 * root, 1e-10)
    logarithm = CRESPO_INDUCTION * fast_log(induction) + CRESPO_AMBIENT * fast_log(maximum(ambient, 1e-10))
    strength = CRESPO_SCALE * fast_exp(logarithm - CRESPO_DISTANCE * fast_log(diameter))
    d_dct = where(root > 1e-8, 0.25 * CRESPO_INDUCTION / (root * induction), 0.0)
    return where(ct > 0.0, strength, 0.0), d_dct


@inline
def _overlap(r: float, wake: Vector, radius: float) -> tuple[Vector, Vector, Vector, Vector]:
    """`covered`, but as PyWake 2.6 has it where a wake is narrower than the rotor.

    Such a wake counts in full once it is wholly inside. Before that, the kite between the two centres and the
    ends of the chord comes off the two sectors at only wake / radius of its area.
    """
    share, d_dr, d_dwake, d_dradius = covered(r, wake, radius)
    if not bits_of(wake < radius):
        return share, d_dr, d_dwake, d_dradius
    excess = r * r - wake * wake - radius * radius
    kite = 0.5 * sqrt(maximum(4.0 * wake * wake * radius * radius - excess * excess, 0.0))
    per_volume = where(wake < radius, 1.0 / (math.pi * radius**3), 0.0)
    left = (radius - wake) * per_volume
    rate = where(kite > 1e-6 * radius * radius, 0.5 * left / kite, 0.0)
    d_dr -= rate * excess * r
    d_dwake += rate * wake * (2.0 * radius * radius + excess) - kite * per_volume
    d_dradius += rate * radius * (2.0 * wake * wake + excess) + kite * (per_volume - 3.0 / radius * left)
    partly = wake > radius - r
    return (
        where(partly, share + kite * left, 1.0),
        where(partly, d_dr, 0.0),
        where(partly, d_dwake, 0.0),
        where(partly, d_dradius, 0.0),
    )


@inline
def added_turbulence(
    source: Source, full: Vector, dlog_dct: Vector, s: float, r2: float, radius: float
) -> Effect:
    """`full` × the share of the rotor that is within 2σ of the wake's axis."""
    r = math.sqrt(r2 + 1e-18)
    share, d_dr, d_dwake, d_dradius = _overlap(r, 2.0 * (source.width + source.k * s), radius)
    value, d_dsigma = full * share, 2.0 * full * d_dwake
    return Effect(
        value,
        d_dsigma * source.k + value * (CRESPO_DISTANCE / s),
        full * d_dr * (0.5 / r),
        d_dsigma * source.dwidth_dct + value * dlog_dct,
        d_dsigma * s,
        (d_dsigma * source.width - CRESPO_DISTANCE * value) * (1.0 / source.diameter),
        full * d_dradius,
    )
