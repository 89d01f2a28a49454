"""The sectors that a rose's directions stand for, and periodic splines over them."""

from dataclasses import dataclass
from typing import Literal

import akima
import numpy as np

from plantvar.compiled.arrays import Floats, Ints

Interpolation = Literal["akima", "linear"]

#: A wider step between neighbouring directions is a stretch with no wind, not a pair of very wide sectors.
WIDEST_STEP = 90.0


def steps(direction: Floats) -> Floats:
    """From each of the sorted directions to the next, round the circle."""
    return np.diff(direction, append=direction[0] + 360)


def is_gap(step: Floats) -> np.ndarray:
    """Whether each step between directions, in degrees, is so wide that no wind blows within it."""
    return step > WIDEST_STEP + 1e-6


@dataclass(frozen=True, eq=False)
class Sectors:
    """A circle cut halfway between neighbouring directions, with empty sectors filling any gap."""

    centre: Floats  #: rising, within one turn
    given: Ints  #: which sectors are the rose's own

    @classmethod
    def around(cls, direction: Floats) -> "Sectors":
        """The sectors of sorted directions, of which at least two lie within `WIDEST_STEP` of each other."""
        step = steps(direction)
        gap = is_gap(step)
        # Akima's spline stays at zero only along three or more zeros.
        parts = np.where(gap, np.clip(np.rint(step / np.median(step[~gap])), 4, 3600), 1).astype(np.int64)
        given = np.cumsum(parts) - parts
        within = np.arange(parts.sum()) - np.repeat(given, parts)
        return cls(np.repeat(direction, parts) + within * np.repeat(step / parts, parts), given)

    def spans(self) -> tuple[Floats, Floats]:
        """Where each of the rose's own sectors starts, and its width."""
        after = steps(self.centre)
        before = np.roll(after, 1)
        return (self.centre - before / 2)[self.given], ((before + after) / 2)[self.given]

    def density(self, frequency: Floats, at: Floats, interpolation: Interpolation) -> Floats:
        """Frequency a degree at rising directions, from the frequency of each sector."""
        nodes = np.zeros_like(self.centre)
        nodes[self.given] = frequency / self.spans()[1]
        return self._spline(nodes, at, interpolation)

    def value(self, values: Floats, at: Floats, interpolation: Interpolation) -> Floats:
        """A non-negative quantity at rising directions, from its value or NaN in each sector."""
        known = np.isfinite(values)
        nodes = np.interp(self.centre, self.centre[self.given][known], values[known], period=360)
        return self._spline(nodes, at, interpolation)

    def _spline(self, nodes: Floats, at: Floats, interpolation: Interpolation) -> Floats:
        if interpolation == "linear":
            return np.interp(at, self.centre, nodes, period=360)
        # Two turns on either side keep the spline's ends away from every direction asked for.
        turns = (self.centre + 360.0 * np.arange(-2, 3)[:, None]).ravel()
        return np.maximum(akima.interpolate(turns, np.tile(nodes, 5), at), 0.0)
