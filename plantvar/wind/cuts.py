"""The free speeds at which turbines start and stop, and speed bins that end there.

A bin stands for all its speeds by its middle, so one that straddles a cut-out is counted wholly on or off.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.turbines.curves import Curve
from plantvar.turbines.fleet import Fleet

#: In m/s: a table may write a jump as a slope no wider than this.
_STEEP = 0.25
#: An edge this near a cut, in m/s, is on it.
_NEAR = 0.006


def cut_speeds(fleet: Fleet, speed_up: Floats) -> tuple[float, ...]:
    """Where the power of turbines with these speed-ups jumps. The jumps that cost most come first."""
    jumps = [_jumps(one.power) for one in fleet.types]
    size: dict[float, float] = {}
    for (kind, factor), count in Counter(zip(fleet.kind.tolist(), speed_up.tolist(), strict=True)).items():
        for speed, height in jumps[kind]:
            size[speed / factor] = size.get(speed / factor, 0.0) + count * abs(height)
    return tuple(sorted(size, key=lambda speed: -size[speed]))


def _jumps(power: Curve) -> list[tuple[float, float]]:
    width, rise = np.diff(power.breaks), power.ends[:, 1] - power.ends[:, 0]
    steep = (width <= _STEEP) & (np.abs(rise) > 0.2 * power.peak)
    slopes = zip((power.breaks[:-1] + width / 2)[steep].tolist(), rise[steep].tolist(), strict=True)
    return [(float(at), float(up)) for at, up in (*power.steps, *slopes) if abs(up) > 0.002 * power.peak]


def straddled(edges: Floats, cuts: Sequence[float]) -> list[float]:
    """The cuts that lie inside a bin, as many as a quarter of the bins."""
    inside: list[float] = []
    for cut in cuts:
        if edges[0] < cut < edges[-1] and np.abs(np.append(edges, inside) - cut).min() > _NEAR:
            inside.append(cut)
    return inside[: (len(edges) - 1) // 4]


def moved(edges: Floats, cuts: Sequence[float]) -> Floats:
    """As many edges, with the nearest inner one moved onto each cut."""
    free = [edge for edge in edges[1:-1] if all(abs(edge - cut) > _NEAR for cut in cuts)]
    kept = edges.tolist()
    for cut in straddled(edges, cuts)[: len(free)]:
        nearest = free.pop(int(np.abs(np.array(free) - cut).argmin()))
        kept[kept.index(nearest)] = cut
    return np.sort(kept)
