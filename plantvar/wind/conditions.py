"""The wind conditions that a farm is evaluated at, and the statistics of its power over them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats, Ints
from plantvar.wind.resource import Resource

HOURS_PER_YEAR = 8760.0


class Records(NamedTuple):
    """A time series, in order of time."""

    direction: Floats
    speed: Floats  #: at the height of `Conditions.speed`
    step: Ints  #: how many sampling intervals after the first record; it jumps at a gap


@dataclass(frozen=True, eq=False)
class Conditions:
    """Directions, free speeds at each direction, and the rule that turns power at them into statistics.

    Directions are meteorological: degrees clockwise from north, where the wind comes from. Scattered samples
    have one speed a direction. Whatever the method, the mean is linear in the power and the variance is
    quadratic: polynomial chaos by regression gives `modes`, and all other methods need the weights alone.
    """

    direction: Floats  #: (direction,)
    speed: Floats  #: (direction, speed)
    weight: Floats  #: (direction, speed); mean = Σ weight × power
    height: float | None = None  #: where `speed` holds; None is at every hub
    shear: float = 0.0  #: exponent of the power law
    modes: Floats | None = None  #: (mode, direction × speed); variance = |modes @ power|²
    turbulence: Floats | None = None  #: (direction, speed): the ambient intensity, where it is known
    records: Records | None = None  #: the time series that the weights were binned from, if any
    resource: Resource | None = None  #: the speed-up by direction and position, where the wind varies

    def with_calm(self, share: float) -> "Conditions":
        """With a speed of 0 for this share of the time, at every direction alike."""
        if not share:
            return self
        before = ((0, 0), (1, 0))
        weight = np.column_stack([share * self.weight.sum(axis=1), (1 - share) * self.weight])
        modes = None
        if self.modes is not None:  # the variance within the wind, and that between wind and calm
            rows = np.vstack([self.modes, np.sqrt(share) * self.weight.ravel()]) * np.sqrt(1 - share)
            modes = np.pad(rows.reshape(-1, *self.weight.shape), ((0, 0), *before)).reshape(len(rows), -1)
        return replace(self, speed=np.pad(self.speed, before), weight=weight, modes=modes)

    def turned(self, angle: float) -> "Conditions":
        """With `angle` degrees added to every direction, and the directions in rising order."""
        if not angle:
            return self
        direction = (self.direction + angle) % 360
        order = np.argsort(direction, kind="stable")
        modes, records, resource = self.modes, self.records, self.resource
        if modes is not None:
            modes = modes.reshape(-1, *self.weight.shape)[:, order].reshape(modes.shape)
        return replace(
            self,
            direction=direction[order],
            speed=self.speed[order],
            weight=self.weight[order],
            modes=modes,
            turbulence=None if self.turbulence is None else self.turbulence[order],
            records=records and records._replace(direction=(records.direction + angle) % 360),
            resource=resource and resource.turned(angle),
        )

    def speed_up(self, hub_height: Floats) -> Floats:
        """The free speed at each hub, as a multiple of `speed`."""
        if self.height is None:
            return np.ones_like(hub_height)
        return np.asarray((hub_height / self.height) ** self.shear)

    def moments(self, power: Floats) -> tuple[float, float, Floats]:
        """Mean, variance and d variance / d power of the farm's power (direction, speed)."""
        mean = float(np.vdot(self.weight, power))
        if self.modes is not None:
            amplitude = self.modes @ power.ravel()
            return mean, float(amplitude @ amplitude), 2 * (amplitude @ self.modes).reshape(power.shape)
        excess = power - mean
        weighted = self.weight * excess
        # The second term is zero unless a file's probabilities, kept as they are, miss 1.
        return mean, float(np.vdot(weighted, excess)), 2 * (weighted - weighted.sum() * self.weight)
