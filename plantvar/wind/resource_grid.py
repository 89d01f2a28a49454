"""Sector Weibull distributions on a grid, fitted as one climate and its speed-ups."""

from dataclasses import dataclass

import numpy as np

from plantvar.compiled.arrays import Bools, Floats
from plantvar.geometry import Site
from plantvar.turbines.curves import Curve
from plantvar.wind.climate import Climate
from plantvar.wind.resource import Resource, nodes_around, sector_shares
from plantvar.wind.sectors import Interpolation
from plantvar.wind.speeds import Weibull

#: The logarithms of the speed-ups at which a turbine's mean power is tabulated.
_LOG_SPEED_UPS = np.linspace(-2.5, 1.5, 401)
_NODES_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class ResourceGrid:
    """The climate at each node."""

    x: Floats
    y: Floats
    direction: Floats
    frequency: Floats  #: (x, y, sector), summing to 1 at a node, or NaN where it has no data
    scale: Floats
    shape: Floats

    @property
    def known(self) -> Bools:
        return np.isfinite(self.frequency[..., 0])

    def climate(self, place: Site | Floats | None, interpolation: Interpolation) -> Climate:
        """The mean of the nodes around the bounds of a site or of positions (position, 2), or of all."""
        nodes = self.known
        if isinstance(place, Site) or (place is not None and len(place)):
            west, south, east, north = (
                place.bounds if isinstance(place, Site) else (*place.min(axis=0), *place.max(axis=0))
            )
            near = nodes & np.outer(nodes_around(self.x, west, east), nodes_around(self.y, south, north))
            nodes = near if near.any() else nodes
        frequency = self.frequency[nodes]
        weight = frequency + 1e-100
        scale, shape = (np.average(one[nodes], 0, weight) for one in (self.scale, self.shape))
        return Climate(self.direction, frequency.mean(axis=0), Weibull(shape, scale), interpolation)

    def resource(self, climate: Climate, stepped: bool, power: Curve, lift: float) -> Resource:
        """The speed-ups under which `climate` gives a lone turbine the mean power of each node's own.

        In each sector that is the ratio of the mean speeds, times one factor a node, which makes up for its
        other frequencies and shapes. `lift` carries the grid's speeds to the hub of the curve `power`.
        """
        from scipy.ndimage import distance_transform_edt
        from scipy.special import gamma

        assert isinstance(climate.speeds, Weibull)
        known = self.known
        frequency, scale, shape = (one[known] for one in (self.frequency, self.scale, self.shape))
        ratio = scale * gamma(1 + 1 / shape) / (climate.speeds.scale * gamma(1 + 1 / climate.speeds.shape))
        # A sector with no wind, here or in the climate, has no speed of its own.
        windy = (frequency > 0) & (climate.frequency > 0)
        ratio = np.where(windy, ratio, np.average(ratio, 1, frequency * windy + 1e-100)[:, None])
        direction, curves = _sector_power(climate, stepped, power, lift)
        scale, shape = np.vstack([climate.speeds.scale, scale]), np.vstack([climate.speeds.shape, shape])
        exact = (np.vstack([climate.frequency, frequency]) * _weibull_power(power, scale * lift, shape)).sum(
            1
        )
        # In proportion, so that a node with the very climate has no speed-up at all.
        wanted = exact[1:] * np.interp(0, _LOG_SPEED_UPS, curves.sum(axis=0)) / max(exact[0], 1e-100)
        blend = sector_shares(self.direction, direction, stepped)
        for start in range(0, len(ratio), _NODES_AT_ONCE):
            part = slice(start, start + _NODES_AT_ONCE)
            ratio[part] *= _factor(curves, np.log(ratio[part] @ blend.T), wanted[part])[:, None]
        table = np.ones_like(self.scale)
        table[known] = ratio
        i, j = distance_transform_edt(~known, return_distances=False, return_indices=True)
        return Resource(self.x, self.y, self.direction, table[i, j], known, stepped)


def _rises(power: Curve) -> tuple[Floats, Floats]:
    """Speeds, and how much the power rises at each. Its mean is Σ rise × the chance of a higher speed."""
    jumps = [at + side for at, _ in power.steps for side in (-1e-6, 1e-6)]
    speed = np.unique([*np.linspace(0, min(power.breaks[-1] + 1, 100), 500), *power.breaks, *jumps])
    speed = speed[speed >= 0]
    return (speed[1:] + speed[:-1]) / 2, np.diff(power(speed))


def _weibull_power(power: Curve, scale: Floats, shape: Floats) -> Floats:
    """The mean power under each of many Weibull distributions, by way of a table."""
    from scipy.interpolate import RectBivariateSpline

    speed, rise = _rises(power)
    logs = np.log(scale), np.log(shape)
    a, k = (np.linspace(one.min() - 0.01, one.max() + 0.01, 50) for one in logs)
    table = np.exp(-((speed / np.exp(a)[:, None, None]) ** np.exp(k)[:, None])) @ rise
    return np.asarray(RectBivariateSpline(a, k, table).ev(*logs))


def _sector_power(climate: Climate, stepped: bool, power: Curve, lift: float) -> tuple[Floats, Floats]:
    """Directions, and what each adds to the mean power at each of `_LOG_SPEED_UPS`."""
    bins, parts = climate.speed_count(0.25), max(len(climate.direction), 72)
    wind = climate.native(bins) if stepped else climate.resampled(parts, bins, 0.5)
    edges = np.arange(bins + 1) * wind.speed_width
    higher = np.column_stack([np.cumsum(wind.weight[:, ::-1], axis=1)[:, ::-1], np.zeros(len(wind.weight))])
    speed, rise = _rises(power)
    free = speed / lift / np.exp(_LOG_SPEED_UPS)[:, None]
    return wind.direction, np.array([np.interp(free, edges, row) @ rise for row in higher])


def _factor(curves: Floats, logs: Floats, wanted: Floats) -> Floats:
    """For each node, the factor on its speed-ups (node, direction) that gives the wanted mean power.

    Newton's method, damped so that it comes to rest where cut-outs put the wanted power out of reach.
    """
    step, last = _LOG_SPEED_UPS[1] - _LOG_SPEED_UPS[0], len(_LOG_SPEED_UPS) - 2
    rises, first = np.diff(curves, append=0).ravel(), np.arange(len(curves)) * curves.shape[1]
    shift = np.zeros(len(logs))
    for _ in range(12):
        at = np.clip((logs + shift[:, None] - _LOG_SPEED_UPS[0]) / step, 0, last)
        cell = at.astype(np.int64)
        rise = rises[first + cell]
        short = wanted - (curves.ravel()[first + cell] + (at - cell) * rise).sum(axis=1)
        slope = rise.sum(axis=1) / step
        change = np.clip(short * slope / (slope**2 + 4 * np.abs(short) * wanted + 1e-100), -0.2, 0.2)
        shift += change
        if np.abs(change).max() < 1e-5:
            break
    return np.exp(shift)
