"""Water depths from a netCDF file, a table or a list of points, as a grid that is positive down."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plantvar.case.foundations import DEEPEST, MOST_NODES
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.gis.projection import DEGREES
from plantvar.io.netcdf import read_netcdf
from plantvar.io.tables.columns import COLUMNS, unit_of
from plantvar.io.tables.header import Hints, Kind, has_header
from plantvar.io.tables.source import Source
from plantvar.io.tables.table import Table, read_lines
from plantvar.io.text import notice, suffix_of

#: Points that are not on a grid are triangulated, which takes far more memory.
MOST_SCATTERED = 500_000

_TABLE = Kind([("x", "y", "depth"), ("longitude", "latitude", "depth")], [], MOST_NODES)
_DOWN = re.compile(r"depth|tiefe|deptho", re.IGNORECASE)
_UP = re.compile(r"elev|altitude|height|topo", re.IGNORECASE)
_EITHER = re.compile(r"^z$|bathy|seabed|^band1$", re.IGNORECASE)
_AXES = [
    re.compile(r"(projection_)?x(_coordinate)?|east(ings?)?|utm_?[xe]|lon(g|gitude)?", re.IGNORECASE),
    re.compile(r"(projection_)?y(_coordinate)?|north(ings?)?|utm_?[yn]|lat(itude)?", re.IGNORECASE),
]
#: What surveys write for no data, with either sign. So is anything deeper than the sea.
_CODES = (999.0, 999.9, 999.99, 999.999, 9999.0, 9999.9, 9999.99, 9999.999)
#: A triangle with a side this many times the points' usual spacing spans a gap in a survey.
_GAP = 6.0


class Depths(NamedTuple):
    x: Floats  #: rising, in the file's own system
    y: Floats
    depth: Floats  #: (y, x), in metres below the surface; NaN for no data
    crs: str | None = None


def read_depths(path: Path, source: Source | None = None) -> Depths:
    source, suffix = source or Source(file=path.name), suffix_of(path)
    if suffix in (".nc", ".nc4", ".cdf"):
        if keys := source.table_keys:
            raise InputError(f"{path}: `{keys[0]}` applies to tables only")
        return depths_from_netcdf(path, read_netcdf(path))
    if suffix in (".tif", ".tiff", ".asc", ".grd", ".bag", ".xlsx", ".shp", ".gpkg", ".geojson"):
        raise InputError(
            f"{path}: depths are not read from {suffix} files; export netCDF, or x,y,depth as CSV"
        )
    lines = read_lines(path, _TABLE)
    hints = Hints(source.columns or {}, source.units or {}, source.header, source.decimal)
    if not source.columns and _is_three_numbers(lines) and not has_header(path, lines, _TABLE, hints):
        hints = Hints({"x": "1", "y": "2", "depth": "3"}, hints.units, 0, source.decimal)
    table = Table(path, lines, _TABLE, hints)
    in_degrees = "x" not in table or "y" not in table
    x, y = map(table.numbers, ("longitude", "latitude") if in_degrees else "xy")
    depth = table.numbers("depth", gaps=True)
    depth[_is_code(table.as_written("depth", depth))] = np.nan
    table.notice_others()
    name = "" if hints.header == 0 else table.heading("depth").text
    return depths_from_points(path, x, y, depth, name)._replace(crs=DEGREES if in_degrees else None)


def depths_from_points(path: Path, x: Floats, y: Floats, depth: Floats, name: str = "depth") -> Depths:
    """The nodes of a grid, in any order and with any missing; other points are interpolated onto one."""
    if not len(x) == len(y) == len(depth):
        raise InputError(f"{path}: has {len(x)} x, {len(y)} y and {len(depth)} depths; they must be as many")
    if not (np.abs([x, y]) < 1e9).all():
        raise InputError(f"{path}: every depth needs its position, as a number")
    depth = _positive_down(path, np.where(_is_code(depth), np.nan, depth), name)
    (across, column), (up, row) = (np.unique(axis, return_inverse=True) for axis in (x, y))
    if min(len(across), len(up)) < 2:
        raise InputError(f"{path}: the depths lie on one line, and cover no ground")
    node = row * len(across) + column
    order = np.lexsort((depth, node))
    for twin in order[1:][(np.diff(node[order]) == 0) & (np.abs(np.diff(depth[order])) > 0.01)][:1]:
        raise InputError(f"{path}: gives ({x[twin]:.10g}, {y[twin]:.10g}) two different depths")
    filled = np.zeros((len(up), len(across)), bool) if len(across) * len(up) <= 20 * len(x) else None
    if filled is not None:
        filled[row, column] = True
    if (
        filled is None
        or (filled[1:, 1:] & filled[1:, :-1] & filled[:-1, 1:] & filled[:-1, :-1]).sum() < len(x) / 4
    ):
        return _interpolated(path, np.column_stack([x, y]), depth)
    grid = np.full(filled.shape, np.nan)
    np.fmax.at(grid, (row, column), depth)
    return Depths(*_with_gaps(across, up, grid))


def depths_from_netcdf(path: Path, variables: Mapping[str, Any]) -> Depths:
    """`variables` are as `read_netcdf` gives them."""
    numeric = {name: one for name, one in variables.items() if isinstance(one["data"], np.ndarray)}
    name = _depth_name(path, numeric)
    field, attrs = numeric[name], numeric[name]["attrs"]
    dims = [dim for dim, size in zip(field["dims"], field["data"].shape, strict=True) if size > 1]
    east, north = (_axis_name(path, numeric, axis, dims) for axis in (0, 1))
    degrees = [
        str(numeric[axis]["attrs"].get("units", axis)).lower().startswith(("deg", "lon", "lat"))
        for axis in (east, north)
    ]
    x, y = (
        numeric[axis]["data"] * (1.0 if all(degrees) else _metres(path, axis, numeric))
        for axis in (east, north)
    )
    depth = np.where(_is_code(field["data"]), np.nan, field["data"]).squeeze() * _metres(path, name, numeric)
    label = {"up": "elevation!", "down": "depth!"}.get(str(attrs.get("positive")).lower(), name)
    crs = DEGREES if all(degrees) else _stated_crs(variables, attrs)
    along = numeric[east]["dims"], numeric[north]["dims"]
    if along[0] == along[1] == dims:
        return depths_from_points(path, x.ravel(), y.ravel(), depth.ravel(), label)._replace(crs=crs)
    if len(dims) != 2 or sorted(along[0] + along[1]) != sorted(dims):
        raise InputError(
            f"{path}: {name} must have one value for each {east} and {north}, but is over {dims}"
        )
    depth = depth if dims[1:] == along[0] else depth.T
    for axis, values in (east, x), (north, y):
        if not (np.abs(values) < 1e9).all() or len(np.unique(values)) < len(values):
            raise InputError(f"{path}: {axis} has a value that is missing or repeated")
    depth = _positive_down(path, depth[np.ix_(y.argsort(), x.argsort())], label)
    return Depths(np.sort(x), np.sort(y), depth, crs)


def _depth_name(path: Path, variables: Mapping[str, Any]) -> str:
    fields = [name for name, one in variables.items() if one["data"].size > 2 and one["dims"] != [name]]
    for pattern in (re.compile(r"(?i)^((water_?)?depth|elevation|bathymetry)$"), _DOWN, _UP, _EITHER):
        found = [name for name in fields if pattern.search(name)]
        if len(found) == 1:
            return found[0]
        if found:
            break
    listed = ", ".join(list(variables)[:12]) or "none"
    raise InputError(f"{path}: needs one variable named depth or elevation, but has {listed}")


def _axis_name(path: Path, variables: Mapping[str, Any], axis: int, dims: list[str]) -> str:
    found = [
        name
        for name, one in variables.items()
        if one["dims"]
        and set(one["dims"]) <= set(dims)
        and any(_AXES[axis].fullmatch(str(text)) for text in (name, one["attrs"].get("standard_name")))
    ]
    if not found:
        raise InputError(f"{path}: needs a variable named {('x or lon', 'y or lat')[axis]} beside the depths")
    return min(found, key=lambda name: (len(variables[name]["dims"]), name.lower().startswith("l")))


def _metres(path: Path, name: str, variables: Mapping[str, Any]) -> float:
    unit = str(variables[name]["attrs"].get("units") or "m")
    if (factor := COLUMNS["depth"].units.get(unit_of(unit))) is None:
        raise InputError(f"{path}: {name} is in {unit[:40]!r}, which is not a known length, such as m or ft")
    return factor


def _stated_crs(variables: Mapping[str, Any], attrs: Mapping[str, Any]) -> str | None:
    mapping = variables.get(str(attrs.get("grid_mapping", "crs")), variables.get("spatial_ref", {}))
    stated = {**attrs, **mapping.get("attrs", {})}
    return next(
        (str(stated[key]) for key in ("crs_wkt", "spatial_ref", "epsg_code", "crs") if key in stated), None
    )


def _is_three_numbers(lines: list[str]) -> bool:
    first = next((line for line in lines if line.strip() and not line.lstrip().startswith("#")), "")
    return bool(re.fullmatch(r"\s*(?:[-+.\deE]+[,;\s]+){2}(?:[-+.\deE]+|(?i:nan))\s*", first))


def _is_code(depth: Floats) -> Any:
    size = np.abs(depth)
    return (size > DEEPEST) | np.isin(size.clip(0, DEEPEST).round(3), _CODES)


def _positive_down(path: Path, depth: Floats, name: str) -> Floats:
    """Values of one sign are all under water. Of both signs, their name must say which are."""
    above, below = (depth > 0).sum(), (depth < 0).sum()
    if not above + below:
        raise InputError(f"{path}: holds no depth other than 0 and no data")
    if _UP.search(name) and not _DOWN.search(name):
        if not below:
            raise InputError(f"{path}: no elevation is below the sea; if they are depths, name them `depth`")
        return -depth
    if not above:
        if _DOWN.search(name):
            notice(path, "its depths are all negative, and are taken as elevations of the seabed")
        return -depth
    if not below or name == "depth!" or (_DOWN.search(name) and above > 3 * below):
        return depth
    raise InputError(
        f"{path}: {above:,} values are positive and {below:,} negative, so it is not clear which are under "
        "water. Name them `elevation` if the sea's are negative; if not, name them `depth` and leave out "
        "the land"
    )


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


def _interpolated(path: Path, points: Floats, depth: Floats) -> Depths:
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
    corners = mesh.points[mesh.simplices]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    nodes = np.clip(4 * len(points), 40_000, MOST_NODES / 4)
    counts = np.clip(size * np.sqrt(nodes / size.prod()), 2, nodes / 2).astype(int)
    x, y = (np.linspace(0, length, count) for length, count in zip(size, counts, strict=True))
    grid = np.stack(np.meshgrid(x, y), axis=-1)
    found = LinearNDInterpolator(mesh, depth)(grid)
    found[longest[mesh.find_simplex(grid)] > _GAP * np.median(longest)] = np.nan
    notice(path, f"its {len(points):,} points are not on a grid, and are interpolated linearly onto one")
    return Depths(x + low[0], y + low[1], found)
