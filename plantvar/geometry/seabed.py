"""Water depth on a grid, and the part of a site that it leaves for turbines."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.errors import InputError
from plantvar.geometry.site import Site

#: A coarse grid's contours are traced on up to this many nodes, and up to this many times finer.
_TRACED_NODES, _FINEST = 250_000, 32
#: A contour with more vertices than this is smoothed, always towards the usable side.
_MOST_VERTICES = 3000
#: The site keeps this far from unusable ground, in metres, which is more than a feasible design may stray.
_CLEAR = 0.002
#: The places at which the dry and the deep shares of a site are counted, for its account.
_SAMPLES = 20_000


@dataclass(frozen=True, eq=False)
class Seabed:
    """Bilinear between its nodes. A cell with a corner that has no data has none."""

    x: Floats
    y: Floats
    depth: Floats  #: (y, x), in metres below the surface; NaN for no data

    def at(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """The depth in metres at places in metres, and its slopes in x and y.

        Where there is no data, the nearest stands in."""
        (i, u, du), (j, v, dv), depth = _cells(self.x, x), _cells(self.y, y), self._filled
        south, north = depth[j, i + 1] - depth[j, i], depth[j + 1, i + 1] - depth[j + 1, i]
        low, high = depth[j, i] + u * south, depth[j + 1, i] + u * north
        return low + v * (high - low), (south + v * (north - south)) * du, (high - low) * dv

    def bears(self, x: Floats, y: Floats, deepest: float) -> Bools:
        """Whether each place, in metres, has data and water that is no more than `deepest` metres deep."""
        depth = Seabed(self.x, self.y, self._with_land).at(x, y)[0]
        return self._has_data(x, y) & (np.abs(depth - deepest / 2) < deepest / 2 + 1e-3)

    def cut(self, site: Site, deepest: float) -> Site:
        """`site` without the ground that is over `deepest` metres deep, is dry or has no data."""
        import shapely

        land = site.region()
        parts = shapely.get_parts(land.difference(self._usable(site, deepest)))
        if not (parts := parts[shapely.area(parts) > _CLEAR * shapely.length(parts) / 4]).size:
            return site
        left = shapely.get_parts(land.difference(_smoothed(shapely.multipolygons(parts))).simplify(1e-6))
        if not (left := left[shapely.area(left) > _CLEAR * shapely.length(left)]).size:
            raise InputError(self._why_none(site, deepest))
        region = shapely.orient_polygons(
            shapely.remove_repeated_points(shapely.multipolygons(left)).normalize()
        )
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(region))]
        return Site.of_rings(site.centre, rings)

    def distance_to_usable(self, x: Floats, y: Floats, deepest: float) -> Floats:
        """The metres from each place to water that is no more than `deepest` metres deep, and has data."""
        import shapely

        whole = Site.polygons(
            [shapely.get_coordinates(shapely.box(self.x[0], self.y[0], self.x[-1], self.y[-1]))]
        )
        places = shapely.points(x - whole.centre[0], y - whole.centre[1])
        return np.nan_to_num(shapely.distance(self._usable(whole, deepest), places), nan=np.inf) + _CLEAR

    def unusable_areas(self, site: Site, deepest: float) -> tuple[float, float, float]:
        """The m² of `site` that have no data, that are dry, and that are over `deepest` metres deep."""
        land = site.region()
        known = land.intersection(Seabed(self.x, self.y, self.depth * 0 + 1)._usable(site, 2.0, finest=1))
        x, y = site.sample(np.random.default_rng(0), _SAMPLES)
        depth = np.where(self._has_data(x, y), self.at(x, y)[0], np.nan)
        return land.area - known.area, site.area * (depth <= 0).mean(), site.area * (depth > deepest).mean()

    def _has_data(self, x: Floats, y: Floats) -> Bools:
        known = Seabed(self.x, self.y, np.isnan(self.depth).astype(float)).at(x, y)[0] < 1e-9
        return known & (np.abs(x - x.clip(*self.x[[0, -1]])) + np.abs(y - y.clip(*self.y[[0, -1]])) < _CLEAR)

    def _usable(self, site: Site, deepest: float, finest: int = _FINEST) -> Any:
        """Measured from the site's centre."""
        import shapely
        from contourpy import contour_generator

        west, south, east, north = site.bounds
        columns, rows = _span(self.x, west, east), _span(self.y, south, north)
        x, y = (
            (axis - at).round(6)
            for axis, at in zip((self.x[columns], self.y[rows]), site.centre, strict=True)
        )
        depth = self._with_land[rows, columns]
        x, y, depth = _finer(x, y, depth, int(np.clip((_TRACED_NODES / depth.size) ** 0.5, 1, finest)))
        region = shapely.box(x[0], y[0], x[-1], y[-1])
        for excess in depth - deepest, -depth:
            # A contour is traced by chords, from which a twisted cell strays by a quarter of its twist.
            over = np.pad(excess > 0, ((0, 1), (0, 1)))
            crossed = (over[:-1, :-1] | over[1:, :-1] | over[:-1, 1:] | over[1:, 1:])[:-1, :-1]
            stray = np.pad(crossed * np.nan_to_num(np.abs(np.diff(np.diff(excess), axis=0))) / 4, 1)
            excess += np.maximum.reduce([stray[:-1, :-1], stray[1:, :-1], stray[:-1, 1:], stray[1:, 1:]])
            lines = contour_generator(x, y, np.ma.masked_invalid(excess), corner_mask=False)
            polygons = [
                shapely.Polygon(outer, holes)
                for points, starts in zip(*lines.filled(-1e9, 1e-9), strict=True)
                for outer, *holes in [np.split(points, starts[1:-1])]
            ]
            valid = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
            region = region.intersection(shapely.union_all(valid))
        return region

    def _why_none(self, site: Site, deepest: float) -> str:
        west, south, east, north = site.bounds
        depth = self.depth[_span(self.y, south, north), _span(self.x, west, east)]
        if east <= self.x[0] or west >= self.x[-1] or north <= self.y[0] or south >= self.y[-1]:
            return (
                f"the depths reach from ({self.x[0]:.0f}, {self.y[0]:.0f}) to ({self.x[-1]:.0f}, "
                f"{self.y[-1]:.0f}), which misses the site; both must be in the same coordinate system"
            )
        if np.isnan(depth).all():
            return "the depths have no data at the site"
        return (
            f"no part of the site has data and lies in 0 to {deepest:g} m of water; around it the depths are "
            f"{np.nanmin(depth):.4g} to {np.nanmax(depth):.4g} m"
        )

    @cached_property
    def _with_land(self) -> Floats:
        """Ocean models and clipped grids write land as 0, so a cell that is 0 throughout is dry."""
        zero = self.depth == 0
        flat = np.pad(zero[:-1, :-1] & zero[1:, :-1] & zero[:-1, 1:] & zero[1:, 1:], 1)
        return np.where(flat[:-1, :-1] | flat[1:, :-1] | flat[:-1, 1:] | flat[1:, 1:], -_CLEAR, self.depth)

    @cached_property
    def _filled(self) -> Floats:
        if not (missing := np.isnan(self.depth)).any():
            return self.depth
        from scipy.ndimage import distance_transform_edt

        return self.depth[tuple(distance_transform_edt(missing, return_distances=False, return_indices=True))]


def _cells(axis: Floats, at: Floats) -> tuple[Ints, Floats, Floats]:
    """Each place's cell, its share of the way across, and that share's slope."""
    cell = np.clip(np.searchsorted(axis, at, "right") - 1, 0, len(axis) - 2)
    width = axis[cell + 1] - axis[cell]
    share = (at - axis[cell]) / width
    return cell, share.clip(0, 1), ((share >= 0) & (share <= 1)) / width


def _span(axis: Floats, low: float, high: float) -> slice:
    first, last = _cells(axis, np.array([low - 1, high + 1]))[0]
    return slice(first, last + 2)


def _finer(x: Floats, y: Floats, depth: Floats, times: int) -> tuple[Floats, Floats, Floats]:
    """The same surface, with each cell divided."""

    def divided(values: Floats) -> Floats:
        share = (np.arange(times) / times).reshape(-1, *[1] * (values.ndim - 1))
        between = values[:-1, None] + share * np.diff(values, axis=0)[:, None]
        between[:, 0] = values[:-1]
        return np.concatenate([between.reshape(-1, *values.shape[1:]), values[-1:]])

    return divided(x), divided(y), divided(divided(depth).T).T


def _smoothed(barred: Any) -> Any:
    """A region that holds this one, with few enough vertices for a search."""
    import shapely

    grown = least = barred.buffer(_CLEAR, join_style="mitre").simplify(_CLEAR / 10)
    margin = 0.25
    while shapely.get_num_coordinates(grown) > _MOST_VERTICES and margin < 20:
        margin *= 2
        grown = barred.simplify(margin).buffer(1.1 * margin, join_style="mitre", mitre_limit=2).union(least)
    return grown
