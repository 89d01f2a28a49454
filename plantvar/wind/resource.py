"""Wind that varies over the site: sector Weibull distributions on a grid, as speed-ups of one climate."""

from dataclasses import dataclass, field, replace

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.errors import InputError
from plantvar.geometry import Site
from plantvar.turbines.curves import Curve
from plantvar.wind.climate import Climate
from plantvar.wind.sectors import Interpolation
from plantvar.wind.speeds import Weibull

#: Bilinear interpolation has a kink on each line of the grid. It is rounded within this many metres, or this
#: share of a cell if that is less.
_ROUNDING, _ROUNDING_SHARE = 0.5, 0.05
#: How far beyond its data a grid is trusted, in metres: files round their coordinates.
_SLACK = 0.5
#: The logarithms of the speed-ups at which a turbine's mean power is tabulated.
_LOG_SPEED_UPS = np.linspace(-2.5, 1.5, 401)
_NODES_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Resource:
    """A speed-up for each sector at each node of a grid: bilinear between nodes, and level beyond them."""

    x: Floats  #: rising
    y: Floats
    direction: Floats  #: rising, in [0, 360)
    table: Floats  #: (x, y, sector); a node without data has the speed-ups of the nearest that has
    known: Bools  #: (x, y)
    stepped: bool = False  #: whether a direction has its sector's speed-up, rather than a blend of two
    _blends: dict[bytes, Floats] = field(default_factory=dict, repr=False)

    def speed_up(self, direction: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """The multiple of the conditions' speed, and its slopes in x and y, each (direction, position)."""
        value, d_dx, d_dy = self.blend(direction) @ self.by_sector(x, y)
        return value, d_dx, d_dy

    def by_sector(self, x: Floats, y: Floats) -> Floats:
        """The speed-up and its slopes in x and y: (3, sector, position)."""
        (i, by_i, slope_i), (j, by_j, slope_j) = _shares(self.x, x), _shares(self.y, y)
        along_x, along_y = np.array([by_i, slope_i, by_i]), np.array([by_j, by_j, slope_j])
        shares = (along_x[..., None] * along_y[..., None, :]).reshape(3, len(i), 1, 9)
        nodes = self.table[i[:, :, None], j[:, None, :]].reshape(len(i), 9, len(self.direction))
        return np.asarray((shares @ nodes)[:, :, 0].transpose(0, 2, 1))

    def blend(self, direction: Floats) -> Floats:
        """Each direction's share in each sector: (direction, sector)."""
        key = np.asarray(direction, float).tobytes()
        if (blend := self._blends.get(key)) is None:
            if len(self._blends) > 64:
                self._blends.clear()
            blend = self._blends[key] = _blend(self.direction, direction, self.stepped)
        return blend

    def shifted(self, dx: float, dy: float) -> "Resource":
        return replace(self, x=self.x + dx, y=self.y + dy)

    def turned(self, angle: float) -> "Resource":
        """With `angle` degrees added to the direction of every sector."""
        direction = (self.direction + angle) % 360
        order = np.argsort(direction)
        table = np.ascontiguousarray(self.table[..., order])
        return replace(self, direction=direction[order], table=table, _blends={})

    def check_covers(self, place: Site | Floats) -> None:
        """Refuse a site, or positions (position, 2), that reach beyond the data."""
        check_covers(self.x, self.y, self.known, place)


@dataclass(frozen=True, eq=False)
class Grid:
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
            near = nodes & np.outer(_around(self.x, west, east), _around(self.y, south, north))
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
        blend = _blend(self.direction, direction, stepped)
        for start in range(0, len(ratio), _NODES_AT_ONCE):
            part = slice(start, start + _NODES_AT_ONCE)
            ratio[part] *= _factor(curves, np.log(ratio[part] @ blend.T), wanted[part])[:, None]
        table = np.ones_like(self.scale)
        table[known] = ratio
        i, j = distance_transform_edt(~known, return_distances=False, return_indices=True)
        return Resource(self.x, self.y, self.direction, table[i, j], known, stepped)


def check_covers(x: Floats, y: Floats, known: Bools, place: Site | Floats) -> None:
    """Refuse a site or positions beyond a grid, or in a cell with a corner that is not `known`."""
    import shapely

    if isinstance(place, Site):
        what, ground = "the site reaches", shapely.build_area(shapely.MultiLineString(place.rings()))
    elif len(place):
        what, ground = "the turbines reach", shapely.MultiPoint(place)
    else:
        return
    west, south, east, north = ground.bounds
    if max(x[0] - west, y[0] - south, east - x[-1], north - y[-1]) > _SLACK:
        raise InputError(
            f"{what} beyond the resource grid: x runs from {west:.0f} to {east:.0f} and y from {south:.0f} "
            f"to {north:.0f}, but the grid's x from {x[0]:.0f} to {x[-1]:.0f} and its y from {y[0]:.0f} to "
            f"{y[-1]:.0f}; both must be in the same coordinate system"
        )
    i, j = np.nonzero(~known & np.outer(_around(x, west, east), _around(y, south, north)))
    wide_x, wide_y = (np.concatenate([[axis[0] - 2], axis, [axis[-1] + 2]]) for axis in (x, y))
    cells = shapely.box(
        wide_x[i] + _SLACK, wide_y[j] + _SLACK, wide_x[i + 2] - _SLACK, wide_y[j + 2] - _SLACK
    )
    shapely.prepare(ground)
    for node in np.flatnonzero(shapely.intersects(ground, cells))[:1]:
        raise InputError(
            f"{what} where the resource grid has no data, as around ({x[i[node]]:.0f}, {y[j[node]]:.0f})"
        )


def _around(axis: Floats, low: float, high: float) -> Bools:
    """The nodes of the cells that an interval touches."""
    return (np.append(axis[1:], np.inf) > low) & (np.append(-np.inf, axis[:-1]) < high)


def _shares(axis: Floats, at: Floats) -> tuple[Ints, Floats, Floats]:
    """The nearest node and its two neighbours, their shares and the shares' slopes, each (position, 3)."""
    at = np.asarray(at, float)
    nearest: Ints = np.searchsorted((axis[1:] + axis[:-1]) / 2, at)
    node = np.clip(nearest[:, None] + np.arange(-1, 2), 0, len(axis) - 1)
    width = np.diff(axis[node], axis=1)
    width[width == 0] = np.inf  # level beyond the ends
    band = np.minimum(_ROUNDING_SHARE * width.min(axis=1, keepdims=True), _ROUNDING)
    # How far the position lies towards either neighbour: max(past, 0), with its corner rounded.
    past = (at - axis[node[:, 1]])[:, None] * [-1, 1]
    slope = np.clip((past + band) / (2 * band), 0, 1)
    share = (band * slope**2 + np.maximum(past - band, 0)) / width
    spread = np.array([[1.0, -1, 0], [0, -1, 1]])
    return node, share @ spread + [0, 1, 0], (slope * [-1, 1] / width) @ spread


def _blend(sectors: Floats, direction: Floats, stepped: bool) -> Floats:
    blend = np.column_stack([np.interp(direction, sectors, one, period=360) for one in np.eye(len(sectors))])
    return np.asarray(np.eye(len(sectors))[blend.argmax(axis=1)]) if stepped else blend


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
