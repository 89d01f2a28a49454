"""The cost of the turbines' foundations, which follows the water depth."""

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.geometry.seabed import Seabed
from plantvar.model.position_cost import Figure, PositionCost
from plantvar.model.stage import Variable


class FoundationCost(PositionCost):
    """A turbine's `cost` is linear between the listed depths, and level beyond them."""

    name = "foundations"

    def __init__(self, seabed: Seabed, depth: Floats, cost: Floats) -> None:
        self._seabed, self._depth, self._cost = seabed, depth, cost
        self._slope = np.concatenate([[0.0], np.diff(cost) / np.diff(depth), [0.0]])
        self.outputs = {
            "foundation_cost": Variable((), "USD", "The cost of the turbines' foundations"),
            "mean_depth_m": Variable((), "m", "The mean water depth at the turbines"),
        }

    def figures(self, x: Floats, y: Floats) -> dict[str, Figure]:
        depth, d_dx, d_dy = self._seabed.at(x, y)
        cost, slope = np.interp(depth, self._depth, self._cost), self._slope[self._depth.searchsorted(depth)]
        return {
            "foundation_cost": Figure(float(cost.sum()), slope * d_dx, slope * d_dy),
            "mean_depth_m": Figure(float(depth.mean()), d_dx / len(x), d_dy / len(x)),
        }

    def of_places(self, x: Floats, y: Floats) -> Floats:
        return np.interp(self._seabed.at(x, y)[0], self._depth, self._cost)
