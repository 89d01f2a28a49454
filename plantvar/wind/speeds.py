"""How the speed is distributed at each of a rose's directions."""

from dataclasses import dataclass

import numpy as np

from plantvar.compiled.arrays import Floats

#: A Weibull distribution with no upper limit is cut where this little is left, or at a speed that stops
#: every turbine. The last bin takes the rest.
_TAIL = 1e-5
_STORM = 40.0


@dataclass(frozen=True, eq=False)
class Steady:
    """One speed a direction."""

    speed: Floats  #: (direction,)


@dataclass(frozen=True, eq=False)
class Binned:
    """The same speeds at every direction."""

    speed: Floats  #: (speed,)
    share: Floats  #: (direction, speed), each row summing to 1; a single row holds at every direction
    width: float = 0.0  #: of the bin around each speed; 0 where the wind blows at just these speeds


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

    def binned(self, count: int) -> Binned:
        """Equal bins, each with its midpoint and its exactly integrated probability."""
        edges = np.linspace(self.low, self.top, count + 1)
        hazard = self._hazard(edges)
        below = -np.expm1(hazard[:, :1] - hazard)
        if self.high is None:
            below[:, -1] = 1
        return Binned(
            (edges[:-1] + edges[1:]) / 2, np.diff(below) / below[:, -1:], float(edges[1] - edges[0])
        )

    def _hazard(self, speed: Floats) -> Floats:
        return np.asarray((speed / self.scale[:, None]) ** self.shape[:, None])


Speeds = Steady | Binned | Weibull
