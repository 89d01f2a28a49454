"""Brings a grid of depths into the case's coordinate system, and cuts it to the site."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.account import assumed, took
from plantvar.case.boundary import Boundary
from plantvar.case.crs import in_metres
from plantvar.case.layout import FARTHEST
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.gis.frame import parsed
from plantvar.io.gis.projection import describe, transform
from plantvar.io.seabed import Depths

#: Cells that are kept around the site.
_MARGIN = 2
#: Without a boundary, this many metres are kept around the turbines.
_AROUND_A_LAYOUT = 2000.0
_MOST_NODES_A_SIDE = 1000


def extent_of(keys: dict[str, Any], *, with_substations: bool = False) -> Floats | None:
    """The corners of the site and turbines of a case that is not yet validated, in metres, if known."""
    corners = []
    with contextlib.suppress(ValueError, TypeError, LookupError):
        shape = {
            key: keys["boundary"][key]
            for key in ("circle", "square", "centre", "polygons")
            if key in keys["boundary"]
        }
        corners.append(Boundary.model_validate(shape).extent())
    with contextlib.suppress(ValueError, TypeError, LookupError):
        corners += [np.array(keys["cables"]["substations"], float).reshape(-1, 2)] if with_substations else []
    with contextlib.suppress(ValueError, TypeError, LookupError):
        turbines = np.array([keys["layout"]["x"], keys["layout"]["y"]], float).T
        reach = 0.0 if corners else _AROUND_A_LAYOUT
        if turbines.ndim == 2 and np.abs(turbines).max() < FARTHEST:
            corners += [turbines - reach, turbines + reach]
    return np.array([np.vstack(corners).min(axis=0), np.vstack(corners).max(axis=0)]) if corners else None


def at_site(
    path: Path, grid: Depths, extent: Floats | None, crs: str | None, others: list[str]
) -> dict[str, Any]:
    """The `seabed` section. `extent` has the site's south-west and north-east corners, in `crs`.

    A grid that states no system is in the first of `others`, or else `crs`, that puts it at the site.
    """
    if extent is None:  # validation names what is wrong
        return _section(grid)
    if crs is None:
        if grid.crs and not in_metres(parsed(grid.crs, path)):
            raise InputError(
                f"{path}: is in {describe(grid.crs)}, but the site's coordinate system is not known; name "
                "that as the case's `crs`"
            )
        return _section(_cut(path, grid, extent))
    systems = [grid.crs] if grid.crs else list(dict.fromkeys([*others, crs]))
    box = _nodes(*np.linspace(extent[0], extent[1], 9).T)
    grid = (
        _around(grid, transform(box, crs, grid.crs)[0, 0])
        if grid.crs and parsed(grid.crs, path).is_geographic
        else grid
    )
    outlines = {one: _into(path, grid, one, box, crs) for one in systems}
    system = next((one for one in systems if _overlaps(grid, outlines[one])), systems[-1])
    grid = _cut(path, grid, outlines[system])
    if not grid.crs:
        in_doubt = any(parsed(one, path) != parsed(crs, path) for one in systems)
        text = f"states no coordinate system, and is taken to be in {describe(system)}"
        assumed(path, text, "`crs` beside it names another", warn=in_doubt)
    if np.allclose(outlines[system], box, rtol=0, atol=1e-3):
        return _section(grid)
    took(path, f"resampled from {describe(system)} to {describe(crs)}, which the case works in", warn=True)
    return _section(_resampled(path, grid, system, crs, extent))


def _around(grid: Depths, longitude: float) -> Depths:
    """A grid that goes round the globe, with its two ends on the far side from `longitude`."""
    if not np.isfinite(longitude) or np.ptp(grid.x) + 1.5 * np.diff(grid.x).max() < 360:
        return grid
    x, columns = np.unique(((grid.x - longitude + 180) % 360 + longitude - 180).round(9), return_index=True)
    return grid._replace(x=x, depth=grid.depth[:, columns])


def _into(path: Path, grid: Depths, system: str, points: Floats, crs: str) -> Floats:
    """Points of the case in the grid's system, whose longitudes may run from -180 or from 0."""
    is_geographic = parsed(system, path).is_geographic
    x, y = transform(points, crs, system).T
    if is_geographic and np.isfinite(x).all():
        west = (grid.x[0] + grid.x[-1]) / 2 - 180
        x = (x - west) % 360 + west
    return np.column_stack([x, y])


def _nodes(x: Floats, y: Floats) -> Floats:
    return np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)])


def _overlaps(grid: Depths, points: Floats) -> bool:
    low, high = [grid.x[0], grid.y[0]], [grid.x[-1], grid.y[-1]]
    return bool(np.isfinite(points).all() and ((points.max(0) >= low) & (points.min(0) <= high)).all())


def _cut(path: Path, grid: Depths, points: Floats) -> Depths:
    if not _overlaps(grid, points):
        raise InputError(
            f"{path}: has no depths at the site: its x runs from {grid.x[0]:.8g} to {grid.x[-1]:.8g} and "
            f"its y from {grid.y[0]:.8g} to {grid.y[-1]:.8g}; if it is in another system, name that as "
            "`foundations.crs`"
        )
    columns, rows = (
        slice(max(axis.searchsorted(at.min()) - 1 - _MARGIN, 0), axis.searchsorted(at.max()) + 1 + _MARGIN)
        for axis, at in zip((grid.x, grid.y), points.T, strict=True)
    )
    return Depths(grid.x[columns], grid.y[rows], grid.depth[rows, columns], grid.crs)


def _resampled(path: Path, grid: Depths, system: str, crs: str, extent: Floats) -> Depths:
    """Linearly, on square cells of half the smaller side of the file's, so that little is smoothed away."""
    from scipy.interpolate import RegularGridInterpolator

    corner = transform(np.array([[grid.x[i], grid.y[j]] for i, j in ((0, 0), (1, 0), (0, 1))]), system, crs)
    span = np.ptp(extent, axis=0).max()
    cell = np.linalg.norm(corner[1:] - corner[0], axis=1).min()
    step = max(np.fmin(cell / 2, span / 10), span / _MOST_NODES_A_SIDE, 1.0)
    x, y = (np.arange(low - step, high + 2 * step, step) for low, high in extent.T)
    at = _into(path, grid, system, _nodes(x, y), crs)
    depth = RegularGridInterpolator((grid.x, grid.y), grid.depth.T, bounds_error=False)(at)
    return Depths(x, y, depth.reshape(len(y), len(x)), crs)


def _section(grid: Depths) -> dict[str, Any]:
    return {"x": grid.x.tolist(), "y": grid.y.tolist(), "depth": grid.depth}
