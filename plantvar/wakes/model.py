"""What the rest of plantvar asks of a wake model."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.turbines.fleet import Fleet
from plantvar.wind.conditions import Conditions


def wind_axes(direction: Floats) -> tuple[Floats, Floats]:
    """(cos, sin) such that downwind = x cos + y sin and crosswind = y cos − x sin.

    They are exact at the compass points, so that turbines abreast of the wind stay abreast.
    """
    angle = np.radians((270.0 - direction) % 360.0)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.where(abs(cos) < 1e-15, 0.0, cos), np.where(abs(sin) < 1e-15, 0.0, sin)


class Inflow(NamedTuple):
    """The free wind: at turbine i it is `speed × speed_up[i]`."""

    speed: Floats  #: (direction, speed)
    speed_up: Floats  #: (turbine,), or (direction, turbine) where the wind varies over the site
    turbulence: Floats | None = None  #: (direction, speed): the ambient intensity

    def speed_ups(self) -> Floats:
        """`speed_up` as kernels take it: a row for each direction, or one row for all."""
        return np.array(self.speed_up, float, order="C", ndmin=2)

    def part(self, directions: slice) -> "Inflow":
        speed_up = self.speed_up if self.speed_up.ndim == 1 else self.speed_up[directions]
        return Inflow(
            self.speed[directions], speed_up, None if self.turbulence is None else self.turbulence[directions]
        )


#: The first axis of a change in, or a gradient by, what a flow depends on. The rest is (direction, turbine).
#: A flow that is not `sized` has the first two alone.
DOWNWIND, CROSSWIND, HUB_HEIGHT, DIAMETER, SPEED_UP = range(5)


class Flow:
    """The waked speed at every hub and, where the model has them, products with its Jacobian."""

    def __init__(self, speed: Floats) -> None:
        self.speed = speed  #: (direction, speed, turbine)

    @property
    def turbulence(self) -> Floats | None:
        """Each rotor's effective intensity, shaped like `speed`. None if the model's wakes add none."""
        return None

    def pull_back(self, weight: Floats) -> Floats:
        """The gradient of Σ weight × speed."""
        raise NotImplementedError("this wake model has no derivatives")

    def push_forward(self, change: Floats) -> Floats:
        """The change in `speed` that follows from a change in what it depends on."""
        raise NotImplementedError("this wake model has no derivatives")


class Mover(ABC):
    """Rescores a layout as its turbines change one at a time."""

    mean: float
    variance: float
    #: The farm's power (direction, speed) in the last trial, or as it stands before any. Trials overwrite it.
    power: Floats

    @abstractmethod
    def trial(
        self, index: int, x: float, y: float, hub_height: float, diameter: float
    ) -> tuple[float, float]:
        """The mean and variance if one turbine were so. Nothing changes unless `accept` follows."""

    @abstractmethod
    def accept(self) -> None:
        """Keep the last trial."""


class WakeModel(ABC):
    """Turns positions in the wind's frame into waked speeds."""

    #: Whether its flows have derivatives that an optimiser can follow.
    smooth = False
    #: Whether its flows need `Inflow.turbulence`.
    needs_turbulence = False

    @abstractmethod
    def flow(
        self, downwind: Floats, crosswind: Floats, inflow: Inflow, fleet: Fleet, sized: bool = False
    ) -> Flow:
        """From coordinates (direction, turbine). `sized` asks for derivatives in the sizes too."""

    def mover(self, fleet: Fleet, conditions: Conditions, layout: Layout) -> Mover | None:
        """An incremental mover, or None if every move needs a full evaluation."""
        return None

    def pair_surrogate(self, turbulence: float | None, ct: float) -> Any:
        """A quick `PairWake` to search on, near this model at this ambient intensity and Ct; or None."""
        return None
