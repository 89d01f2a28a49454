"""A joint distribution of direction and speed on a grid, which every method draws its samples from."""

from dataclasses import dataclass, replace

import numpy as np

from plantvar.compiled.arrays import Floats, Ints
from plantvar.wind.conditions import Conditions


@dataclass(frozen=True, eq=False)
class Histogram:
    """Probability spread evenly within each cell. A width of 0 puts it all on the cell's centre."""

    direction: Floats  #: (direction,), rising
    speed: Floats  #: (direction, speed)
    weight: Floats  #: (direction, speed)
    direction_width: float = 0.0
    speed_width: float = 0.0

    @property
    def frequency(self) -> Floats:
        return np.asarray(self.weight.sum(axis=1))

    @property
    def steady(self) -> bool:
        """Whether the direction settles the speed."""
        return self.speed.shape[1] == 1

    def centres(self) -> Conditions:
        """The rectangle rule: the centre of each cell, weighted by the cell's probability."""
        return Conditions(self.direction % 360, np.array(self.speed, order="C"), self.weight)

    def quantiles(self, unit: Floats) -> tuple[Floats, Floats]:
        """Directions and speeds for points (sample, 2) of the unit square; uniform points follow the wind."""
        row, along = _invert(self.frequency[None, :], np.zeros(len(unit), dtype=np.int64), unit[:, 0])
        column, up = _invert(self.weight, row, unit[:, 1])
        return (
            self.direction[row] + (along - 0.5) * self.direction_width,
            self.speed[row, column] + (up - 0.5) * self.speed_width,
        )

    def cut_at(self, start: float) -> "Histogram":
        """The same distribution, with directions that rise for one turn from `start`."""
        direction = np.where(self.direction < start, self.direction + 360, self.direction)
        return replace(self, direction=direction).rows(np.argsort(direction))

    def rows(self, index: Ints) -> "Histogram":
        return replace(
            self, direction=self.direction[index], speed=self.speed[index], weight=self.weight[index]
        )

    def independent(self) -> "Histogram":
        """The product of the two marginal distributions, with a total of 1."""
        frequency = self.frequency / self.weight.sum()
        return replace(self, weight=np.outer(frequency, self.weight.sum(axis=0) / self.weight.sum()))


def _invert(weight: Floats, row: Ints, level: Floats) -> tuple[Ints, Floats]:
    """The cell of each given row where its cumulative share reaches `level`, and how far into it."""
    rows, columns = weight.shape
    upper = np.cumsum(weight, axis=1)
    upper /= np.where(upper[:, -1:] > 0, upper[:, -1:], 1)
    # Lifting each row above the one before it lets one sorted search serve them all.
    ladder = np.concatenate([[0.0], (upper + np.arange(rows)[:, None]).ravel()])
    target = row + np.clip(level, 0, 1 - 1e-10)
    cell = np.searchsorted(ladder, target, side="right") - 1
    return cell - row * columns, (target - ladder[cell]) / (ladder[cell + 1] - ladder[cell])
