"""The top-hat wake of Jensen (1983), over the rotor's disc or at its hub point."""

import math

from plantvar.compiled.jit import inline
from plantvar.wakes.pair_blocks import Loss
from plantvar.wakes.pairwise import PairWake
from plantvar.wakes.simd_math import covered


@inline
def _depth(s: float, source: float, k: float) -> tuple[float, float, float]:
    """2 (r / (r + k s))², and its slopes in s and the source's diameter."""
    over = 1.0 / (source + 2.0 * k * s)
    ratio = source * over
    common = 8.0 * k * ratio * over * over
    return 2.0 * ratio * ratio, -common * source, common * s


def _overlap(s: float, c: float, z: float, source: float, receiver: float, a: float, k: float) -> Loss:
    distance = math.sqrt(c * c + z * z + 1e-18)
    depth, d_ds, d_dsource = _depth(s, source, k)
    share, d_ddistance, d_dradius, d_drotor = covered(distance, 0.5 * source + k * s, 0.5 * receiver)
    d_doffset = a * depth * d_ddistance / distance
    return (
        a * depth * share,
        a * (d_ds * share + depth * d_dradius * k),
        d_doffset * c,
        d_doffset * z,
        a * (d_dsource * share + 0.5 * depth * d_dradius),
        0.5 * a * depth * d_drotor,
        depth * share,
    )


def _hub(s: float, c: float, z: float, source: float, receiver: float, a: float, k: float) -> Loss:
    depth, d_ds, d_dsource = _depth(s, source, k)
    radius = 0.5 * source + k * s
    inside = 1.0 if c * c + z * z < radius * radius else 0.0
    return a * depth * inside, a * d_ds * inside, 0.0, 0.0, a * d_dsource * inside, 0.0, depth * inside


def _reach(diameter: float, ct: float, k: float, tolerance: float) -> tuple[float, float]:
    return diameter, k


JENSEN = PairWake(_overlap, _reach, k=0.1, induction="momentum")
#: Its derivatives are right, but blind to the wake's edge, which is where the gains are.
JENSEN_AT_HUB = PairWake(_hub, _reach, k=0.1, induction="momentum", smooth=False)
