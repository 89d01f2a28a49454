"""Water depths from a raster, a table or a list of points, as a grid that is positive down."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plantvar.account import took
from plantvar.case.foundations import MOST_NODES
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.depth_values import DepthKeys, positive_down, without_codes
from plantvar.io.gis.frame import parsed
from plantvar.io.gis.projection import DEGREES
from plantvar.io.gis.rasters import (
    TIFF,
    Raster,
    degrees_if_so,
    from_image,
    from_netcdf,
    is_ascii_grid,
    metres_in,
    unit_length,
)
from plantvar.io.netcdf import read_netcdf
from plantvar.io.tables.header import Hints, Kind, has_header
from plantvar.io.tables.source import Source
from plantvar.io.tables.table import Table, read_lines
from plantvar.io.text import suffix_of

#: Points that are not on a grid are triangulated, which takes far more memory.
MOST_SCATTERED = 500_000

_TABLE = Kind([("x", "y", "depth"), ("longitude", "latitude", "depth")], [], MOST_NODES)
_NETCDF = (".nc", ".nc4", ".cdf", ".grd")
#: A triangle spans a gap in a survey if a side is this many times the spacing of points, and of lines.
_GAP, _GAP_IN_LINES = 6.0, 2.5
#: Soundings at one place, as where a survey's lines cross, may differ by this many metres.
_SOUNDING_ERROR = 1.0
_METRES_A_DEGREE = 111_200.0


class Depths(NamedTuple):
    """A grid of water depths."""

    x: Floats  #: rising, in the file's own system
    y: Floats
    depth: Floats  #: (y, x), in metres below the surface; NaN for no data
    crs: str | None = None


def read_depths(path: Path, source: Source | None = None, keys: DepthKeys | None = None) -> Depths:
    """The file `path`, of which the case says `source` and `keys`."""
    source, keys, suffix = source or Source(file=path.name), keys or DepthKeys(), suffix_of(path)
    if suffix in (".bag", ".xlsx", ".shp", ".gpkg", ".geojson", ".json", ".kml", ".kmz"):
        raise InputError(
            f"{path}: depths are not read from {suffix} files; export GeoTIFF, netCDF, or x,y,depth as CSV"
        )
    is_image = suffix in TIFF or is_ascii_grid(path)
    if not (is_image or suffix in _NETCDF):
        return _gridded(path, _from_table(path, source, keys), keys, is_image=False)
    if others := [key for key in (*source.table_keys, *["where"] * bool(source.where)) if key != "units"]:
        raise InputError(f"{path}: `{others[0]}` applies to tables only")
    if is_image:
        raster = from_image(path, keys.variable, keys.crs)
    else:
        raster = from_netcdf(path, read_netcdf(path), keys.variable, keys.crs)
    if source.units:
        unit = source.units if isinstance(source.units, str) else source.units.get("depth", "none")
        raster = raster._replace(metres=metres_in(path, "`units`, which is that of its depths,", unit))
    grid = _gridded(path, raster, keys, is_image=True)
    return _to_the_rim(grid) if is_image else grid


def _to_the_rim(grid: Depths) -> Depths:
    """An image's outer cells reach half a cell beyond their centres."""
    x, y = (np.r_[1.5 * one[0] - one[1] / 2, one, 1.5 * one[-1] - one[-2] / 2] for one in (grid.x, grid.y))
    return Depths(x, y, np.pad(grid.depth, 1, "edge"), grid.crs)


def depths_from_netcdf(path: Path, variables: Mapping[str, Any]) -> Depths:
    """`variables` are as `read_netcdf` gives them for the file `path`."""
    return _gridded(path, from_netcdf(path, variables, None, None), DepthKeys(), is_image=True)


def depths_from_points(path: Path, x: Floats, y: Floats, depth: Floats) -> Depths:
    """The nodes of a grid, in any order and with any missing; other points are interpolated onto one."""
    if not len(x) == len(y) == len(depth):
        raise InputError(f"{path}: has {len(x)} x, {len(y)} y and {len(depth)} depths; they must be as many")
    return _gridded(path, Raster(x, y, depth, 1.0, ("depth",), None, None), DepthKeys(), is_image=False)


def _from_table(path: Path, source: Source, keys: DepthKeys) -> Raster:
    if keys.variable:
        raise InputError(
            f"{path}: a table has no `variable`; name its column, as `columns: {{depth: HEADING}}`"
        )
    lines = read_lines(path, _TABLE)
    hints = Hints(
        source.columns or {}, source.units or {}, source.header, source.decimal, where=source.where or {}
    )
    if not source.columns and _is_three_numbers(lines) and not has_header(path, lines, _TABLE, hints):
        hints = Hints({"x": "1", "y": "2", "depth": "3"}, hints.units, 0, source.decimal)
    table = Table(path, lines, _TABLE, hints)
    in_degrees = "x" not in table or "y" not in table
    x, y = map(table.numbers, ("longitude", "latitude") if in_degrees else "xy")
    if not in_degrees and table.header.stated_unit("x"):  # they are in metres by now
        x, y = (axis / unit_length(keys.crs, path) for axis in (x, y))
    values = table.as_written("depth", table.numbers("depth", gaps=True))
    table.notice_others()
    table.give_account()
    labels = () if hints.header == 0 else (table.heading("depth").text,)
    metres, crs = table.header.factor("depth", quiet=True), keys.crs or (DEGREES if in_degrees else None)
    crs = crs or (degrees_if_so(path, x, y) if hints.header == 0 else None)
    return Raster(x, y, values, metres, labels, None, crs)


def _gridded(path: Path, raster: Raster, keys: DepthKeys, *, is_image: bool) -> Depths:
    x, y, crs = raster.x, raster.y, raster.crs
    if not all((np.abs(axis) < 1e9).all() for axis in (x, y)):
        raise InputError(f"{path}: every depth needs its position, as a number")
    scale = np.full(2, unit_length(crs, path))
    if crs and parsed(crs, path).is_geographic:
        x, scale = _without_seam(x), _METRES_A_DEGREE * np.array([np.cos(np.radians(y.mean())), 1.0])
    values = without_codes(path, x, y, raster.values, keys, raster.metres)
    depth = positive_down(path, values, raster.labels, keys.positive or raster.positive, is_image)
    if depth.ndim == 1:
        return _from_points(path, x, y, depth, scale, keys.widest_gap)._replace(crs=crs)
    x, columns = np.unique(x, return_index=True)
    return Depths(x, np.sort(y), depth[np.ix_(y.argsort(), columns)], crs)


def _without_seam(longitude: Floats) -> Floats:
    """Longitudes that run on across 0° or 180°, if the file lies across the end of its own range."""
    known = np.unique(longitude)
    gaps = np.diff(known)
    if not len(gaps) or gaps.max() <= max(360 - np.ptp(known), 2 * gaps.min()):
        return longitude
    return np.where(longitude > known[gaps.argmax()], longitude - 360, longitude)


def _from_points(
    path: Path, x: Floats, y: Floats, depth: Floats, scale: Floats, widest_gap: float | None
) -> Depths:
    """`scale` has the metres in a unit of x and of y."""
    (across, column), (up, row) = (np.unique(axis, return_inverse=True) for axis in (x, y))
    if min(len(across), len(up)) < 2:
        raise InputError(f"{path}: the depths lie on one line, and cover no ground")
    node = row * len(across) + column
    order = np.lexsort((depth, node))
    apart = np.where(np.diff(node[order]) == 0, np.abs(np.diff(depth[order])), 0.0)
    for twin in order[1:][apart > _SOUNDING_ERROR][:1]:
        raise InputError(f"{path}: gives ({x[twin]:.10g}, {y[twin]:.10g}) two different depths")
    if (apart > 0.01).any():
        took(path, f"the deepest of repeated soundings, which differ by up to {np.nanmax(apart):.2f} m")
        deepest = np.full(len(x), np.nan)
        np.fmax.at(deepest, place := np.unique(node, return_inverse=True)[1], depth)
        depth = deepest[place]
    filled = np.zeros((len(up), len(across)), bool) if len(across) * len(up) <= 20 * len(x) else None
    if filled is not None:
        filled[row, column] = True
    if (
        filled is None
        or (filled[1:, 1:] & filled[1:, :-1] & filled[:-1, 1:] & filled[:-1, :-1]).sum() < len(x) / 4
    ):
        return _interpolated(path, np.column_stack([x, y]), depth, scale, widest_gap)
    grid = np.full(filled.shape, np.nan)
    np.fmax.at(grid, (row, column), depth)
    return Depths(*_with_gaps(across, up, grid))


def _is_three_numbers(lines: list[str]) -> bool:
    first = next((line for line in lines if line.strip() and not line.lstrip().startswith("#")), "")
    return bool(re.fullmatch(r"\s*(?:[-+.\deE]+[,;\s]+){2}(?:[-+.\deE]+|(?i:nan))\s*", first))


def _with_gaps(x: Floats, y: Floats, depth: Floats) -> tuple[Floats, Floats, Floats]:
    """A strip that an even grid skips has no data, and is not one wide cell."""
    axes = [y, x]
    for number, axis in enumerate(axes):
        steps = np.diff(axis) / np.median(np.diff(axis))
        if (np.abs(steps - 1) < 0.05).mean() > 0.8:
            gaps = np.flatnonzero(steps > 1.9)
            axes[number] = np.insert(axis, gaps + 1, (axis[gaps] + axis[gaps + 1]) / 2)
            depth = np.insert(depth, gaps + 1, np.nan, axis=number)
    return axes[1], axes[0], depth


def _interpolated(
    path: Path, points: Floats, depth: Floats, scale: Floats, widest_gap: float | None
) -> Depths:
    """Linearly within triangles, onto a grid of a few times as many nodes."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay, QhullError

    if len(points) > MOST_SCATTERED:
        raise InputError(
            f"{path}: is over the limit of {MOST_SCATTERED:,} points that are not on a grid; thin them"
        )
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    try:
        mesh = Delaunay(points - low)
    except QhullError:
        raise InputError(f"{path}: the depths lie on one line, and cover no ground") from None
    corners = mesh.points[mesh.simplices] * scale
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    nodes = np.clip(4 * len(points), 40_000, MOST_NODES / 4)
    counts = np.clip(size * np.sqrt(nodes / size.prod()), 2, nodes / 2).astype(int)
    x, y = (np.linspace(0, length, count) for length, count in zip(size, counts, strict=True))
    grid = np.stack(np.meshgrid(x, y), axis=-1)
    found = LinearNDInterpolator(mesh, depth)(grid)
    widest_gap = widest_gap or _usual_gap(corners, longest, (size * scale).max())
    found[longest[mesh.find_simplex(grid)] > widest_gap] = np.nan
    text = f"its {len(points):,} points are not on a grid, and are interpolated linearly"
    text += f" across gaps of up to {widest_gap:,.0f} m"
    took(path, text, "`widest_gap` beside the file sets that distance", warn=True)
    return Depths(x + low[0], y + low[1], found)


def _usual_gap(corners: Floats, longest: Floats, width: float) -> float:
    """A ship sounds closely along lines far apart: few triangles join two, but they cover the ground."""
    sides = (corners[:, 1:] - corners[:, :1]) @ [1, 1j]
    order = longest.argsort()
    covered = (np.abs((sides[:, 0] * sides[:, 1].conj()).imag) * (longest < width / 3))[order].cumsum()
    between_lines = longest[order][covered.searchsorted(covered[-1] / 2)]
    return float(max(_GAP * np.median(longest), _GAP_IN_LINES * between_lines))
