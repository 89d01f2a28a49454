"""Each turbine's own share of a farm's figures."""

from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.wakes.model import Flow


class TurbineMeans(NamedTuple):
    """Means over the wind conditions, one for each turbine."""

    gross: Floats  #: power without wakes, in MW
    net: Floats
    #: The turbulence intensity at the rotor, over the time that the turbine runs. NaN where it is not known.
    turbulence: Floats


def turbine_powers(farm: Farm, layout: Layout, speed: Floats) -> Floats:
    """From hub speeds, each turbine's power: both (direction, speed, turbine)."""
    fleet = farm.fleet.at(layout)
    return np.asarray(fleet.power_by_diameter(speed) * (fleet.diameter / 2))  # power grows as diameter²


def turbine_means(farm: Farm, layout: Layout) -> TurbineMeans:
    weight, ambient, count = farm.solved.weight, farm.solved.turbulence, len(layout)

    def sums(part: slice, flow: Flow) -> Floats:
        power = turbine_powers(farm, layout, farm.own_speeds(flow))
        intensity = flow.turbulence
        if intensity is None:
            intensity = np.full((1, 1, 1), np.nan) if ambient is None else ambient[part, :, None]
        running = power > 0
        return np.array(
            [np.tensordot(weight[part], one) for one in (power, running, running * intensity[:, :, :count])]
        )

    net, time, intensity = np.sum(farm.each_flow(layout, sums), axis=0)
    free = farm.free_power_of(layout)
    gross = np.array([np.vdot(weight, free(i)) for i in range(count)])
    return TurbineMeans(gross, net, intensity / np.where(time > 0, time, np.nan))
