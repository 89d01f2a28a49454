"""Where the wind comes from at given speeds, and where most of its energy does."""

from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.wind.climate import Climate
from plantvar.wind.sectors import Sectors

#: Energy is summed over this many degrees to either side, so that a rose's narrow spikes do not decide.
_AROUND = 30.0


class Directions(NamedTuple):
    """The distribution of direction at each of some speeds. It is even within each sector."""

    start: Floats  #: (sector,), rising
    width: Floats  #: (sector,); 0 where the wind comes from single directions
    share: Floats  #: (sector, speed), each column summing to 1
    turn: float  #: the degrees that take these directions to ones from the y axis

    @classmethod
    def of(cls, climate: Climate, native: bool, speeds: Floats, turn: float) -> "Directions":
        """Linear between the rose's own speeds and level beyond them. With `native`, in its own sectors."""
        bins = climate.speed_count()
        if climate.isolated:
            wind, start, width = climate.native(bins), climate.direction, 0 * climate.direction
        elif native:
            wind, (start, width) = climate.native(bins), Sectors.around(climate.direction).spans()
        else:
            wind, start, width = climate.resampled(360, bins, 0.5), np.arange(360.0), np.ones(360)
        total = wind.weight.sum(axis=0)
        known = total > 1e-12 * total.sum()
        speed, share = wind.speed[0, known], wind.weight[:, known] / total[known]
        return cls(start, width, share @ [np.interp(speeds, speed, one) for one in np.eye(len(speed))], turn)

    @property
    def single(self) -> bool:
        """Whether the wind comes from single directions."""
        return not self.width.any()

    def cumulative(self, cells: int, blur: float = 0.0) -> Floats:
        """The probability of the directions from 0 up to the edges of equal cells: (cells + 1, speed).

        Each sector is first widened by `blur` degrees to either side.
        """
        low, high = self.start - blur + 1e-9, self.start + self.width + blur + 2e-9 * self.single
        ends = np.column_stack([low, high])
        knots = (ends + 360.0 * np.arange(-1, 2)[:, None, None]).ravel()
        after = np.cumsum(np.tile(self.share, (3, 1)), axis=0)
        levels = np.vstack([0 * after[:1], after.repeat(2, axis=0)[:-1]])
        found = np.column_stack([np.interp(np.linspace(0, 360, cells + 1), knots, one) for one in levels.T])
        return np.ascontiguousarray(found - found[0])


def most_energetic(climate: Climate) -> float:
    """The one of the rose's own directions about which the wind carries the most energy."""
    wind = climate.native(climate.speed_count())
    energy = (wind.weight * wind.speed**3).sum(axis=1)
    likely = wind.direction[np.sort(np.argsort(-energy)[:720])]
    apart = np.abs((wind.direction - likely[:, None] + 180) % 360 - 180)
    return float(likely[(np.maximum(_AROUND - apart, 0.0) @ energy).argmax()])
