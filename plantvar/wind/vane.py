"""The sectors into which measured directions are counted.

Vanes and weather reports give the direction in steps. Sectors narrower than a step would make the rose a
comb, between whose teeth an optimiser hides its wakes.
"""

from dataclasses import dataclass

import numpy as np

from plantvar.compiled.arrays import Floats, Ints

#: Steps round the circle that vanes and weather reports have.
_COUNTS = (8, 12, 16, 18, 24, 32, 36, 48, 60, 64, 72, 90, 120, 128, 144, 180, 256)
#: In degrees; it lets 23 stand for 22.5.
_PLAY = 0.5
#: The share of the records on the steps, above which the others are strays.
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Vane:
    """Equal sectors."""

    count: int = 360
    first: float = 0.0  #: the first centre
    comb: float = 0.0  #: the width of steps on which some of the records lie, but not all

    @classmethod
    def of(cls, direction: Floats) -> "Vane":
        """The steps that directions in [0, 360) were rounded to, at whatever offset, or else 1°."""
        seen, times = np.unique(direction, return_counts=True)
        if len(seen) == 1:
            return cls(1, float(seen[0]))
        excess, share, count, first = max(_fit(seen, times, count) for count in _COUNTS)
        if excess > 0 and share >= _NEARLY_ALL:
            return cls(count, first)
        # Records too few to outweigh chance, or steps rounded to whole degrees, must all fit.
        for step in (360 / each for each in _COUNTS if each / 2 < len(seen) <= each):
            for first in (0.0, step / 2):
                if (np.abs(_off(seen, first, step)) <= min(_PLAY, step / 4)).all():
                    return cls(round(360 / step), first)
        if excess > 0:
            return cls(comb=360 / count)
        # Halves round to even, which would leave the odd sectors short.
        halves = times[seen % 1 == 0.5].sum() / len(direction) if len(direction) >= 360 else 0
        return cls(first=0.5) if halves >= _NEARLY_ALL else cls(comb=2.0 * (halves > 0.3))

    @property
    def centres(self) -> Floats:
        return np.asarray(self.first + 360 / self.count * np.arange(self.count))

    def sector(self, direction: Floats) -> Ints:
        return np.rint((direction - self.first) / (360 / self.count)).astype(np.int64) % self.count

    def evened(self, table: Floats) -> Floats:
        """A table whose last axis is the sectors, averaged over the width of the comb."""
        if not self.comb:
            return table
        shifts = np.arange(-int(self.comb), int(self.comb) + 1)
        shares = np.clip(self.comb / 2 + 0.5 - np.abs(shifts), 0, 1) / self.comb
        return np.sum([share * np.roll(table, by, -1) for by, share in zip(shifts, shares, strict=True)], 0)


def _off(direction: Floats, first: float, step: float) -> Floats:
    """From the nearest step."""
    return np.asarray((direction - first + step / 2) % step - step / 2)


def _fit(seen: Floats, times: Ints, count: int) -> tuple[float, float, int, float]:
    """The share of the records on `count` steps beyond chance (0 if none), the share, count and offset."""
    step, total = 360 / count, times.sum()
    play = min(_PLAY, step / 8) * 0.8
    phases = np.bincount(np.rint(seen % step / step * 720).astype(np.int64) % 720, times, 720)
    reach = round(play / step * 720)
    near = np.sum([np.roll(phases, by) for by in range(-reach, reach + 1)], axis=0)
    first = float(near.argmax() * step / 720)
    on = np.abs(_off(seen, first, step)) <= play + step / 720
    first += float(np.average(_off(seen[on], first, step), weights=times[on]))
    teeth = np.bincount(np.rint((seen[on] - first) / step).astype(np.int64) % count, times[on], count)
    # Whole degrees lie on any whole step one time in `step`. One tooth alone may be a vane that stuck.
    chance, share = 1 / step, teeth.sum() / total
    others = total - teeth.max()
    beyond = teeth.sum() - teeth.max() - chance * others
    in_a_row = (np.minimum(np.minimum(teeth, np.roll(teeth, 1)), np.roll(teeth, 2)) > 1).any()
    if not in_a_row or beyond < max(0.05 * others, 5 * np.sqrt(chance * others), 8):
        return 0.0, share, count, 0.0
    first = next((at for at in (0.0, step / 2) if abs(_off(np.array(first), at, step)) < 0.7 * play), first)
    return share - chance, share, count, round(first % step, 3)
