"""WAsP's resource files (`.rsf`), and resource grids (`.wrg`), which have a first line of their own.

Each point has a line of fixed columns: a name, x, y, the elevation, the height above ground, the overall A, k
and power density, and the number of sectors. Then each sector, from north, has its frequency in ‰, its A in
tenths of a metre a second and its k in hundredths.
"""

from pathlib import Path
from typing import Any

import numpy as np

from plantvar.account import assumed, left_out, took
from plantvar.compiled.arrays import Floats, Ints
from plantvar.errors import InputError
from plantvar.io.text import read_text, split_lines
from plantvar.io.wind_data import by_direction, check_grid_size, from_grid, nearest_height

#: The columns of x, y, the height and the number of sectors, and the widths of a sector's three numbers.
_POINT = (slice(10, 20), slice(20, 30), slice(38, 43), slice(69, 72))
_SECTOR = (slice(0, 4), slice(4, 8), slice(8, 13))
_UNITS = np.array([1000.0, 10.0, 100.0])
_MOST_POINTS = 1_000_000
#: In metres: coordinates are written to a decimal or to none.
_ROUNDED = 1.01


def read_wind(path: Path, hub_height: float | None = None) -> dict[str, Any]:
    """The `wind` section at the file's height nearest to the hub."""
    text = split_lines(path, read_text(path), _MOST_POINTS)
    lines = [(number, line.rstrip()) for number, line in enumerate(text, 1) if line.strip()]
    header = lines.pop(0)[1].split() if len(lines[0][1].split()) in (5, 6) and len(lines) > 1 else None
    sectors = (len(_point(path, *lines[0])) - 3) // 3
    check_grid_size(path, len(lines) * sectors)
    rows = np.empty((len(lines), 3 + 3 * sectors))
    for row, (number, line) in zip(rows, lines, strict=True):
        if len(values := _point(path, number, line)) != len(row):
            raise InputError(f"{path}, line {number}: has {len(values) // 3 - 1} sectors, not {sectors}")
        row[:] = values
    for row in np.flatnonzero(~(np.abs(rows[:, :3]) <= 1e8).all(axis=1))[:1]:
        raise InputError(f"{path}, line {lines[row][0]}: x, y and the height must be numbers, in metres")
    rows, height = _at_hubs(path, rows, hub_height, is_grid=header is not None)
    if header and header[0].isdecimal() and header[1].isdecimal():
        if len(rows) < int(header[0][:9]) * int(header[1][:9]):
            cause = f"has only {len(rows):,} of its {header[0]} × {header[1]} nodes"
            if len(rows) == 1:
                raise InputError(f"{path}: {cause}; if that one is for the whole site, remove line 1")
            left_out(path, cause, warn=True)
    elif header:
        raise InputError(f"{path}: line 1 must give the numbers of nodes, the corner and the cell size")
    values = rows[:, 3:].reshape(len(rows), sectors, 3) / _UNITS
    if not (values[..., 1] > 1).any():
        raise InputError(f"{path}: no A is above 1 m/s; the format has A in tenths and k in hundredths")
    # Zeros and negative codes stand for no data.
    values[~(values[..., 0] >= 0) | ((values[..., 0] > 0) & ~(values[..., 1:] > 0).all(axis=2))] = np.nan
    direction = np.arange(sectors) * 360 / sectors
    if len(rows) == 1:
        columns = dict(zip(("frequency", "scale", "shape"), values[0].T, strict=True))
        wind = {"rose": by_direction(path, direction, **columns)}
        assumed(path, f"its one point, at ({rows[0, 0]:.0f}, {rows[0, 1]:.0f}), stands for the whole site")
    else:
        x, y, grid = _gridded(path, rows[:, :2], values, is_grid=header is not None)
        wind = from_grid(path, x, y, direction, *np.moveaxis(grid, 3, 0))
    return wind | ({"height": height} if height is None or height > 0 else {})


def _at_hubs(path: Path, rows: Floats, hub: float | None, is_grid: bool) -> tuple[Floats, float | None]:
    """The rows of one height, and that height; or None, if each turbine's site has a height of its own."""
    heights = np.unique(rows[:, 2])
    point = np.unique(rows[:, :2], axis=0, return_inverse=True)[1].ravel()
    nearest = np.lexsort((-rows[:, 2], np.abs(rows[:, 2] - (hub or 1e9)), point))
    own = rows[nearest[np.diff(point[nearest], prepend=-1) > 0], 2]
    if is_grid or not np.ptp(own):
        height = nearest_height(path, heights.tolist(), hub)
        return rows[rows[:, 2] == height], height
    assumed(
        path,
        f"its points are at {own.min():g} to {own.max():g} m, each taken as the height of the hub there",
        "give no `wind.shear`, which would count the heights twice",
        warn=True,
    )
    return rows[rows[:, 2] == own[point]], None


def _point(path: Path, number: int, line: str) -> list[float]:
    """x, y and the height, and then the sectors' numbers: from the fixed columns, or else between spaces."""
    try:
        count = int(line[_POINT[3]])
        if 0 < count <= 360 and len(line) == 72 + 13 * count:
            sectors = [line[start : start + 13] for start in range(72, len(line), 13)]
            return [float(line[one]) for one in _POINT[:3]] + [float(s[c]) for s in sectors for c in _SECTOR]
    except ValueError:
        pass
    words = line.split()
    for count in range(min((len(words) - 8) // 3, 360), 0, -1):
        last = len(words) - 3 * count - 1
        if words[last] == str(count):
            try:
                return [
                    float(word) for word in (*words[last - 7 : last - 5], words[last - 4], *words[last + 1 :])
                ]
            except ValueError:
                break
    raise InputError(
        f"{path}, line {number}: needs a name, x, y, elevation, height, A, k, power density, the number of "
        f"sectors, and a frequency, A and k for each; it begins {line.strip()[:50]!r}"
    )


def _gridded(path: Path, points: Floats, values: Floats, is_grid: bool) -> tuple[Floats, Floats, Floats]:
    """Points as a grid, with NaN at the nodes that are missing. Scattered points are interpolated."""
    points, first, point = np.unique(points, axis=0, return_index=True, return_inverse=True)
    if not np.array_equal(values[first][point.ravel()], values, equal_nan=True):
        raise InputError(f"{path}: lists a point twice at one height, with different winds")
    values = values[first]
    (x, i), (y, j) = (np.unique(one, return_inverse=True) for one in points.T)
    even = _evenly(x), _evenly(y)
    if even[0] and even[1] and (is_grid or len(even[0][0]) * len(even[1][0]) <= 2 * len(points)):
        (x, i), (y, j) = (even[0][0], even[0][1][i]), (even[1][0], even[1][1][j])
    elif len(x) * len(y) > len(points):
        check_grid_size(path, len(x) * len(y) * values.shape[1])
        text = f"its {len(points):,} points are not a full grid; the wind between them is interpolated"
        took(path, text, warn=True)
        return x, y, _interpolated(points, values, x, y)
    check_grid_size(path, len(x) * len(y) * values.shape[1])
    grid = np.full((len(x), len(y), *values.shape[1:]), np.nan)
    grid[i, j] = values
    return x, y, grid


def _evenly(axis: Floats) -> tuple[Floats, Ints] | None:
    """The even axis that has these coordinates, perhaps among others, and the place of each on it."""
    if len(axis) == 1:
        return axis, np.zeros(1, np.int64)
    steps = np.diff(axis)
    if steps.min() < 2 * _ROUNDED or np.ptp(axis) / steps.min() > _MOST_POINTS:
        return None
    place = np.append(0, np.cumsum(np.rint(steps / steps.min()).astype(np.int64)))
    whole = np.linspace(axis[0], axis[-1], place[-1] + 1)
    if np.abs(whole[place] - axis).max() > _ROUNDED:
        return None
    whole[place] = axis
    return whole, place


def _interpolated(points: Floats, values: Floats, x: Floats, y: Floats) -> Floats:
    """Linear within the points' hull, and the nearest point's beyond it."""
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    nodes = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1) - points[0]
    nearest = griddata(points - points[0], values, nodes, "nearest")
    try:
        linear = griddata(points - points[0], values, nodes, "linear")
    except QhullError:  # all in a line
        return np.asarray(nearest)
    return np.where(np.isnan(linear), nearest, linear)
