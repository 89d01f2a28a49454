"""Rescoring a layout as one turbine changes at a time."""

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.wakes.model import Mover


def mover_for(farm: Farm, layout: Layout) -> Mover:
    """Incremental where the wake model can be, and the farm stands alone in a uniform wind."""
    plain = not (farm.sampling or farm.neighbours or farm.conditions.resource)
    incremental = farm.wake.mover(farm.fleet.at(layout), farm.conditions, layout) if plain else None
    if incremental and farm.export_limit:
        return _LimitedMover(incremental, farm)
    return incremental or _FullMover(farm, layout)


class _LimitedMover(Mover):
    def __init__(self, unlimited: Mover, farm: Farm) -> None:
        self._unlimited, self._farm = unlimited, farm
        self.mean, self.variance = self._limit()

    def trial(
        self, index: int, x: float, y: float, hub_height: float, diameter: float
    ) -> tuple[float, float]:
        self._unlimited.trial(index, x, y, hub_height, diameter)
        return self._limit()

    def accept(self) -> None:
        self._unlimited.accept()
        self.mean, self.variance = self._moments

    def _limit(self) -> tuple[float, float]:
        assert self._farm.export_limit
        self.power = np.minimum(self._unlimited.power, self._farm.export_limit.mw)
        self._moments = self._farm.conditions.moments(self.power)[:2]
        return self._moments


class _FullMover(Mover):
    def __init__(self, farm: Farm, layout: Layout) -> None:
        fleet = farm.fleet.at(layout)
        self._farm, self._turbines = farm, np.array([layout.x, layout.y, fleet.hub_height, fleet.diameter])
        self.mean, self.variance = self._solve(self._turbines)

    def trial(
        self, index: int, x: float, y: float, hub_height: float, diameter: float
    ) -> tuple[float, float]:
        self._trial = self._turbines.copy()
        self._trial[:, index] = x, y, hub_height, diameter
        return self._solve(self._trial)

    def accept(self) -> None:
        self._turbines, (self.mean, self.variance) = self._trial, self._moments

    def _solve(self, turbines: Floats) -> tuple[float, float]:
        same = np.array_equal(turbines[2:], [self._farm.fleet.hub_height, self._farm.fleet.diameter])
        self.power = self._farm.power(Layout(*turbines[: 2 if same else 4]))
        self._moments = self._farm.conditions.moments(self.power)[:2]
        return self._moments
