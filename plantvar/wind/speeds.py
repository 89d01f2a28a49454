"""How the speed is distributed at each of a rose's directions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.wind.cuts import moved, straddled

#: A Weibull distribution with no upper limit is cut where this little is left, or at a speed that stops
#: every turbine. The last bin takes the rest.
_TAIL = 1e-5
_STORM = 40.0
#: Fewer speeds in a table are taken as they stand, not as classes.
_FEWEST_CLASSES = 8


@dataclass(frozen=True, eq=False)
class Steady:
    """One speed a direction."""

    speed: Floats  #: (direction,); NaN where a sector has no wind


@dataclass(frozen=True, eq=False)
class Binned:
    """The same speeds at every direction."""

    speed: Floats  #: (speed,)
    share: Floats  #: (direction, speed), each row summing to 1; a single row holds at every direction
    width: float = 0.0  #: of the bin around each speed; 0 where the wind blows at just these speeds

    def split(self, cuts: Sequence[float]) -> "Binned":
        """Where the speeds are the middles of equal classes from 0, with the classes parted at the cuts."""
        edges = np.zeros(len(self.speed) + 1)
        for index, middle in enumerate(self.speed):
            edges[index + 1] = 2 * middle - edges[index]
        width = np.diff(edges)
        classes = len(width) >= _FEWEST_CLASSES and np.ptp(width[1:]) < 1e-6 < width.min()
        if not classes or not (inside := straddled(edges, cuts)):
            return self
        parted = np.sort(np.append(edges, inside))
        middle = (parted[:-1] + parted[1:]) / 2
        old = np.searchsorted(edges, middle) - 1
        return Binned(middle, self.share[:, old] * np.diff(parted) / width[old])


@dataclass(frozen=True, eq=False)
class Weibull:
    """Weibull distributions, renormalised between `low` and `high`."""

    shape: Floats  #: (direction,); a single entry holds at every direction
    scale: Floats
    low: float = 0.0
    high: float | None = None

    @property
    def top(self) -> float:
        """The upper edge of the last bin."""
        if self.high is not None:
            return self.high
        reach = self.scale * (self._hazard(np.array([self.low]))[:, 0] - np.log(_TAIL)) ** (1 / self.shape)
        return max(min(float(np.ceil(reach.max())), _STORM), self.low + 1)

    def binned(self, count: int, cuts: Sequence[float] = ()) -> Binned:
        """Bins, equal but for edges moved onto the cuts, with midpoints and exactly integrated shares."""
        edges = moved(np.linspace(self.low, self.top, count + 1), cuts)
        hazard = self._hazard(edges)
        below = -np.expm1(hazard[:, :1] - hazard)
        if self.high is None:
            below[:, -1] = 1
        return Binned(
            (edges[:-1] + edges[1:]) / 2, np.diff(below) / below[:, -1:], (self.top - self.low) / count
        )

    def _hazard(self, speed: Floats) -> Floats:
        return np.asarray((speed / self.scale[:, None]) ** self.shape[:, None])


Speeds = Steady | Binned | Weibull
