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
    depth, by_s, by_source = _depth(s, source, k)
    share, by_distance, by_radius, by_rotor = covered(distance, 0.5 * source + k * s, 0.5 * receiver)
    by_offset = a * depth * by_distance / distance
    return (
        a * depth * share,
        a * (by_s * share + depth * by_radius * k),
        by_offset * c,
        by_offset * z,
        a * (by_source * share + 0.5 * depth * by_radius),
        0.5 * a * depth * by_rotor,
        depth * share,
    )


def _hub(s: float, c: float, z: float, source: float, receiver: float, a: float, k: float) -> Loss:
    depth, by_s, by_source = _depth(s, source, k)
    radius = 0.5 * source + k * s
    inside = 1.0 if c * c + z * z < radius * radius else 0.0
    return a * depth * inside, a * by_s * inside, 0.0, 0.0, a * by_source * inside, 0.0, depth * inside


def _reach(diameter: float, ct: float, k: float, tolerance: float) -> tuple[float, float]:
    return diameter, k


JENSEN = PairWake(_overlap, _reach, k=0.1, induction="momentum")
#: Its derivatives are right, but blind to the wake's edge, which is where the gains are.
JENSEN_AT_HUB = PairWake(_hub, _reach, k=0.1, induction="momentum", smooth=False)
