"""A site's wind as the user gave it, and its resampling onto a grid."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.wind.histogram import Histogram
from plantvar.wind.sectors import Interpolation, Sectors, is_gap, steps
from plantvar.wind.speeds import Binned, Speeds, Steady, Weibull

#: Midpoints round the circle at which the splines are integrated.
_POINTS = 28_000
#: The default width of a speed bin in m/s, and the fewest bins.
SPEED_STEP = 1.0
_FEWEST_BINS = 20


@dataclass(frozen=True, eq=False)
class Climate:
    """A rose, and the distribution of speed at each of its directions."""

    direction: Floats  #: rising, in [0, 360)
    frequency: Floats  #: the probability of each direction's sector
    speeds: Speeds
    interpolation: Interpolation = "akima"
    cuts: tuple[float, ...] = ()  #: speeds that no bin may straddle

    @property
    def isolated(self) -> bool:
        """Whether the directions are too few to be sectors, so that the wind comes from just these."""
        return bool(is_gap(steps(self.direction)).all())

    @property
    def dependent(self) -> bool:
        """Whether each direction has a distribution of speeds of its own."""
        if isinstance(self.speeds, Weibull):
            return len(self.speeds.scale) > 1
        return isinstance(self.speeds, Binned) and len(self.speeds.share) > 1

    def speed_count(self, step: float = SPEED_STEP) -> int:
        """How many speeds a direction has, where a continuous distribution is binned about every `step`."""
        if isinstance(self.speeds, Weibull):
            return ceil(max(self.speeds.top - self.speeds.low, _FEWEST_BINS * SPEED_STEP) / step - 1e-9)
        return 1 if isinstance(self.speeds, Steady) else len(self.speeds.speed)

    def native(self, speeds: int) -> Histogram:
        """The rose's own directions. `speeds` is the number of bins for a continuous distribution."""
        given = self._discrete(speeds)
        if isinstance(given, Steady):
            return Histogram(self.direction, np.nan_to_num(given.speed)[:, None], self.frequency[:, None])
        weight = self.frequency[:, None] * given.share
        return Histogram(self.direction, np.broadcast_to(given.speed, weight.shape), weight, 0.0, given.width)

    def subdivided(self, parts: int, speeds: int) -> Histogram:
        """Each of the rose's own sectors in equal parts, which share its probability and its speeds."""
        whole = self.native(speeds)
        start, width = Sectors.around(self.direction).spans()
        direction = (start[:, None] + width[:, None] * (np.arange(parts) + 0.5) / parts).ravel() % 360
        order = np.argsort(direction)
        sector = order // parts
        return Histogram(direction[order], whole.speed[sector], whole.weight[sector] / parts)

    def resampled(self, count: int, speeds: int, offset: float = 0.0) -> Histogram:
        """`count` equal sectors from the splines; the first is centred `offset` sectors past north."""
        width, points = 360 / count, max(ceil(_POINTS / count), 4)
        direction = (np.arange(count) + offset) * width
        at = (direction[:, None] + ((np.arange(points) + 0.5) / points - 0.5) * width).ravel()
        sectors = Sectors.around(self.direction)

        def integral(values: Floats) -> Floats:
            return np.asarray(values.reshape(count, points).sum(axis=1))

        def shares(frequency: Floats) -> Floats:
            total = integral(sectors.density(frequency, at, self.interpolation))
            if not total.any():  # a spike narrower than the step between midpoints
                nearest = np.rint(self.direction / width - offset).astype(np.int64) % count
                total = np.bincount(nearest, frequency, count).astype(np.float64)
            return np.asarray(total / total.sum()) if total.any() else total

        given = self._discrete(speeds)
        if isinstance(given, Steady):
            # The trace of density gives a sector with no wind the plain mean of its speeds.
            density = sectors.density(self.frequency, at, self.interpolation) + 1e-200
            speed = integral(density * sectors.value(given.speed, at, self.interpolation)) / integral(density)
            return Histogram(direction, speed[:, None], shares(self.frequency)[:, None], width)
        if self.dependent:
            # Each speed is a rose of its own, which keeps its total: the distribution of speed is unchanged.
            joint = self.frequency[:, None] * given.share / self.frequency.sum()
            weight = np.column_stack([column.sum() * shares(column) for column in joint.T])
        else:
            weight = shares(self.frequency)[:, None] * given.share
        return Histogram(direction, np.broadcast_to(given.speed, weight.shape), weight, width, given.width)

    def _discrete(self, speeds: int) -> Steady | Binned:
        if isinstance(self.speeds, Weibull):
            return self.speeds.binned(speeds, self.cuts)
        return self.speeds.split(self.cuts) if isinstance(self.speeds, Binned) else self.speeds
