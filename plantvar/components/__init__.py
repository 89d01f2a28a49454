"""The OpenMDAO components, each a thin wrapper of one stage of the model, and the group of them all.

Each one's description reads "inputs -> outputs", with their units and axes. "Rotors" are the farm's turbines
and then its neighbours'. Those that list no parameters take one, the model: `WindFrame(farm=case.farm)`.
"""

from plantvar.components.constraints import Boundary, Ground, Spacing
from plantvar.components.farm import (
    DirectionSpread,
    Economics,
    ExportLimit,
    Imbalance,
    PositionCost,
    Risk,
    SiteWind,
    Statistics,
    TurbinePower,
    WakeVelocity,
    WindFrame,
)
from plantvar.components.grid import Grid
from plantvar.components.group import FarmGroup

__all__ = [
    "Boundary",
    "DirectionSpread",
    "Economics",
    "ExportLimit",
    "FarmGroup",
    "Grid",
    "Ground",
    "Imbalance",
    "PositionCost",
    "Risk",
    "SiteWind",
    "Spacing",
    "Statistics",
    "TurbinePower",
    "WakeVelocity",
    "WindFrame",
]
