"""Wind that varies over the site: speed-ups of one climate, by sector and position."""

from dataclasses import dataclass, field, replace

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.errors import InputError
from plantvar.geometry import Site

#: Bilinear interpolation has a kink on each line of the grid. It is rounded within this many metres, or this
#: share of a cell if that is less.
_ROUNDING, _ROUNDING_SHARE = 0.5, 0.05
#: How far beyond its data a grid is trusted, in metres: files round their coordinates.
_SLACK = 0.5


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
            blend = self._blends[key] = sector_shares(self.direction, direction, self.stepped)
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
    i, j = np.nonzero(~known & np.outer(nodes_around(x, west, east), nodes_around(y, south, north)))
    wide_x, wide_y = (np.concatenate([[axis[0] - 2], axis, [axis[-1] + 2]]) for axis in (x, y))
    cells = shapely.box(
        wide_x[i] + _SLACK, wide_y[j] + _SLACK, wide_x[i + 2] - _SLACK, wide_y[j + 2] - _SLACK
    )
    shapely.prepare(ground)
    for node in np.flatnonzero(shapely.intersects(ground, cells))[:1]:
        raise InputError(
            f"{what} where the resource grid has no data, as around ({x[i[node]]:.0f}, {y[j[node]]:.0f})"
        )


def nodes_around(axis: Floats, low: float, high: float) -> Bools:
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


def sector_shares(sectors: Floats, direction: Floats, stepped: bool) -> Floats:
    """(direction, sector): linear between the sectors' centres, or all in the nearest if `stepped`."""
    blend = np.column_stack([np.interp(direction, sectors, one, period=360) for one in np.eye(len(sectors))])
    return np.asarray(np.eye(len(sectors))[blend.argmax(axis=1)]) if stepped else blend
