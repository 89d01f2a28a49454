"""A grid of values with its axes and its coordinate system, from netCDF, GeoTIFF or ESRI ASCII."""

import gzip
import re
import tempfile
import warnings
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plantvar.account import assumed, left_out, took
from plantvar.case.faults import suggest
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.gis.frame import parsed
from plantvar.io.gis.projection import DEGREES
from plantvar.io.netcdf import MOST_VALUES
from plantvar.io.tables.columns import COLUMNS, unit_of
from plantvar.io.text import listed, read_bytes, read_text, suffix_of

TIFF = (".tif", ".tiff")
_SIDECARS = (".prj", ".tfw", ".tifw", ".wld")
_AXES = [
    re.compile(
        r"(projection_)?x(_coordinate)?|east(ings?)?|utm_?[xe]|(nav_)?lon(g|gitude)?(_rho)?|degrees?_?e(ast)?",
        re.IGNORECASE,
    ),
    re.compile(
        r"(projection_)?y(_coordinate)?|north(ings?)?|utm_?[yn]|(nav_)?lat(itude)?(_rho)?|degrees?_?n(orth)?",
        re.IGNORECASE,
    ),
]
#: The attribute, or else the name, by which a variable is known for the seabed, from the surest to the least.
_SIGNS = [
    ("standard_name", r"^sea_floor_depth"),
    (None, r"^((water_?)?depth|deptho|elevation|bathymetry)$"),
    ("standard_name", r"^(height_above|(surface_|bedrock_)?altitude)"),
    (None, r"depth|tiefe"),
    (None, r"elev|altitude|height|topo"),
    (None, r"^z$|bathy|seabed|^band1$"),
    ("long_name", r"bathy|water depth|sea ?(floor|bed)|elevation"),
]


class Raster(NamedTuple):
    """`values` are (y, x) over two axes; or else `x`, `y` and `values` are lists of one length."""

    x: Floats  #: in the units of `crs`, or else in metres
    y: Floats
    values: Floats  #: as the file writes them, and NaN where it says that there are none
    metres: float  #: in one unit of the values
    labels: tuple[str, ...]  #: what the file calls them, the surest first
    positive: str | None  #: "up" or "down", if the file says so
    crs: str | None


def from_netcdf(path: Path, variables: Mapping[str, Any], wanted: str | None, crs: str | None) -> Raster:
    """The variable `wanted`, or else the seabed's, as `read_netcdf` gives it. `crs` overrules the file."""
    numeric = {name: one for name, one in variables.items() if isinstance(one["data"], np.ndarray)}
    name = _variable(path, numeric, wanted)
    field, attrs = numeric[name], numeric[name]["attrs"]
    dims = [dim for dim, size in zip(field["dims"], field["data"].shape, strict=True) if size > 1]
    axes = east, north = [_axis(path, numeric, axis, dims) for axis in (0, 1)]
    units = [numeric[axis]["attrs"].get("units") for axis in axes]
    in_degrees = all(
        re.match(
            "deg|(nav_)?(lon|lat)", str(unit or numeric[axis]["attrs"].get("standard_name", axis)).lower()
        )
        for axis, unit in zip(axes, units, strict=True)
    )
    crs = crs or _stated_crs(path, variables, attrs, axes, in_degrees)
    x, y = (
        numeric[axis]["data"]
        * (1.0 if in_degrees or not unit else metres_in(path, axis, unit) / unit_length(crs, path))
        for axis, unit in zip(axes, units, strict=True)
    )
    masks = [
        one for one in numeric if numeric[one]["dims"] == field["dims"] and _land(one, numeric) is not None
    ]
    values = field["data"]
    for mask in masks:
        values = np.where(numeric[mask]["data"] == _land(mask, numeric), np.nan, values)
        took(path, f"the variable {mask} as the mask of the land, which has no depths")
    values, along = values.squeeze(), (numeric[east]["dims"], numeric[north]["dims"])
    if along[0] == along[1] == dims:
        x, y, values = x.ravel(), y.ravel(), values.ravel()
    elif len(dims) != 2 or sorted(along[0] + along[1]) != sorted(dims):
        raise InputError(
            f"{path}: {name} must have one value for each {east} and {north}, but is over {dims}"
        )
    else:
        values = values if dims[1:] == along[0] else values.T
        for axis, places in (east, x), (north, y):
            if not (np.abs(places) < 1e9).all() or len(np.unique(places)) < len(places):
                raise InputError(f"{path}: {axis} has a value that is missing or repeated")
    took(
        path,
        f"the variable {name} over {east} and {north} as the seabed",
        "`variable` beside the file names another",
    )
    if others := [one for one in _fields(numeric) if one not in (name, *axes, *masks)]:
        left_out(path, f"variables not used: {listed(others)}")
    labels = (str(attrs.get("standard_name", "")), name, str(attrs.get("long_name", "")))
    positive = {"up": "up", "down": "down"}.get(str(attrs.get("positive")).lower())
    return Raster(x, y, values, metres_in(path, name, attrs.get("units")), labels, positive, crs)


def _land(name: str, variables: Mapping[str, Any]) -> int | None:
    """The value by which a variable marks land, if it is CF's mask or that of the ocean model ROMS."""
    known = {"land_binary_mask": 1, "sea_binary_mask": 0, "mask_rho": 0}
    return known.get(str(variables[name]["attrs"].get("standard_name")), known.get(name))


def unit_length(crs: str | None, path: Path) -> float:
    """The metres in one unit of a projected system's axes; 1 for any other. `path` is for messages."""
    system = parsed(crs, path) if crs else None
    return system.axis_info[0].unit_conversion_factor if system and system.is_projected else 1.0


def _fields(variables: Mapping[str, Any]) -> list[str]:
    return [name for name, one in variables.items() if one["data"].size > 2 and one["dims"] != [name]]


def _variable(path: Path, variables: Mapping[str, Any], wanted: str | None) -> str:
    fields = _fields(variables)
    if wanted is not None:
        if wanted not in fields:
            raise InputError(f"{path}: has no variable {wanted!r} over a grid{suggest(wanted, fields[:50])}")
        return wanted
    for attribute, pattern in _SIGNS:
        texts = {
            name: str(variables[name]["attrs"].get(attribute, "")) if attribute else name for name in fields
        }
        found = [name for name in fields if re.search(pattern, texts[name], re.IGNORECASE)]
        if len(found) == 1:
            return found[0]
        if found and not attribute:
            break
    raise InputError(
        f"{path}: needs one variable named depth or elevation, but has {listed(list(variables)) or 'none'}; "
        f"name the seabed's, as {{file: {path.name}, variable: NAME}}"
    )


def _axis(path: Path, variables: Mapping[str, Any], axis: int, dims: list[str]) -> str:
    found = [
        name
        for name, one in variables.items()
        if one["dims"]
        and set(one["dims"]) <= set(dims)
        and any(
            _AXES[axis].fullmatch(str(text))
            for text in (name, *map(one["attrs"].get, ("standard_name", "units")))
        )
    ]
    if not found:
        raise InputError(f"{path}: needs a variable named {('x or lon', 'y or lat')[axis]} beside the depths")
    return min(found, key=lambda name: (len(variables[name]["dims"]), name.lower().startswith("l")))


def metres_in(path: Path, name: str, unit: Any) -> float:
    """The metres in a `unit` of length, which is that of `name` in the file `path`. No unit is the metre."""
    unit = str(unit or "m")
    known = COLUMNS["depth"].units
    if (factor := known.get(unit_of(unit), known.get(unit_of(unit).replace("/", "")))) is None:
        raise InputError(f"{path}: {name} is in {unit[:40]!r}, which is not a known length, such as m or ft")
    return factor


def _stated_crs(
    path: Path, variables: Mapping[str, Any], attrs: Mapping[str, Any], axes: list[str], in_degrees: bool
) -> str | None:
    """By CF's grid mapping, which may be one of several, as in `utm: x y wgs: lat lon`."""
    import pyproj

    name = str(attrs.get("grid_mapping", "crs"))
    if mappings := re.findall(r"(\S+):((?:\s+[^\s:]+(?!\S))*)", name):
        name = next((one for one, names in mappings if axes[0] in names.split()), mappings[0][0])
    stated = {**attrs, **variables.get(name, variables.get("spatial_ref", {})).get("attrs", {})}
    keys = ("crs_wkt", "spatial_ref", "epsg_code", "crs", "proj4_params", "proj4")
    crs = next((str(stated[key]) for key in keys if key in stated), None)
    if crs is None and "grid_mapping_name" in stated:
        try:
            crs = pyproj.CRS.from_cf(stated).to_wkt()
        except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError) as error:
            cause = f"its grid mapping {name} cannot be read ({str(error)[:80]})"
            raise InputError(f"{path}: {cause}; name the system as `crs` beside the file") from None
    if not in_degrees:
        return crs
    if crs is None:
        assumed(path, "states no datum, and its longitudes and latitudes are taken as WGS 84")
        return DEGREES
    # Longitudes beside a projection are on its datum.
    system = parsed(crs, path)
    is_plain = system.is_geographic and not system.is_derived
    return crs if is_plain else (system.source_crs or system.geodetic_crs).geodetic_crs.to_wkt()


def is_ascii_grid(path: Path) -> bool:
    """Whether the file begins as an ESRI ASCII grid does, which may be named .asc, .txt or .grd."""
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            head = file.read(200).replace(b"\0", b"")
    except (OSError, EOFError, zlib.error):  # its reader names the cause
        return False
    return bool(re.match(rb"(?i)\W*n(cols|rows)\s+\d", head))


def from_image(path: Path, wanted: str | None, crs: str | None) -> Raster:
    """The only band of a GeoTIFF or an ESRI ASCII grid, or band `wanted`. `crs` overrules the file.

    GDAL is shown only a copy under a plain name, and only its driver for that format.
    """
    try:
        import rasterio
    except ImportError:
        raise InputError(f"{path}: is read with rasterio: `pip install 'plantvar[raster]'`") from None
    suffix = suffix_of(path) if suffix_of(path) in TIFF else ".asc"
    options = {"driver": "AAIGrid", "DATATYPE": "Float64"} if suffix == ".asc" else {"driver": "GTiff"}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        copy = Path(folder) / f"data{suffix}"
        copy.write_bytes(_ascii_grid(path) if suffix == ".asc" else read_bytes(path))
        stem = Path(path.name.lower().removesuffix(".gz")).stem
        for one in (one for one in path.parent.iterdir() if one.name.lower().removeprefix(stem) in _SIDECARS):
            copy.with_suffix(one.suffix.lower()).write_bytes(read_bytes(one, 100_000))
        try:
            with rasterio.open(copy, **options) as image:
                raster = _band(path, image, wanted)
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
            cause = str(error.__cause__ or error).replace(str(copy), path.name)[:200]
            raise InputError(f"{path}: is damaged or cannot be read: {cause}") from None
    return raster._replace(crs=crs or raster.crs or degrees_if_so(path, raster.x, raster.y))


def degrees_if_so(path: Path, x: Floats, y: Floats) -> str | None:
    """For a file that states no system: longitude and latitude, if its places could hardly be metres."""
    if np.abs(x).max() > 360 or np.abs(y).max() > 90 or np.diff(np.unique(x)).min(initial=1) >= 0.5:
        return None
    assumed(path, "states no coordinate system, and its numbers are taken as WGS 84 longitude and latitude")
    return DEGREES


def _ascii_grid(path: Path) -> bytes:
    """GDAL reads a word as 0, and does not see that a row is short."""
    text = read_text(path)
    head = re.match(r"(?:\s*[a-zA-Z_]{2,}(?<![nN][aA][nN])[ \t]+\S+[ \t]*\n)*", text)
    sizes = dict(re.findall(r"(ncols|nrows)\s+(\d{1,9})\s", head[0].lower() if head else ""))
    if not head or len(sizes) < 2:
        raise InputError(f"{path}: the head of an ESRI ASCII grid needs a line each for ncols and nrows")
    _check_size(path, count := int(sizes["ncols"]) * int(sizes["nrows"]))
    body = text[head.end() :]
    if odd := re.search(r"[^-+.,\deE\s]", re.sub("(?i)nan", "000", body)):
        line = text.count("\n", 0, head.end() + odd.start()) + 1
        raise InputError(f"{path}, line {line}: {body[odd.start() :][:20].split()[0]!r} is not a number")
    if (found := sum(len(line.split()) for line in body.split("\n"))) != count:
        raise InputError(f"{path}: has {found:,} values, but its ncols and nrows make {count:,}")
    return text.lstrip().encode()


def _check_size(path: Path, count: int) -> None:
    if count > MOST_VALUES:
        raise InputError(f"{path}: holds more than the limit of {MOST_VALUES:,} values; crop it to the site")


def _band(path: Path, image: Any, wanted: str | None) -> Raster:
    names = {
        name: band for band, text in enumerate(image.descriptions, 1) for name in (str(band), text) if name
    }
    if wanted not in names and (wanted is not None or image.count != 1):
        raise InputError(
            f"{path}: has the bands {listed(list(names))}; name one, as {{file: {path.name}, variable: 1}}"
        )
    band, to_map = names[wanted or "1"], image.transform
    if to_map.is_identity or to_map.b or to_map.d or min(image.shape) < 2:
        raise InputError(f"{path}: is not a grid with a place on the map and north up; warp it in a GIS")
    _check_size(
        path, max(image.width * image.height, int(np.prod(image.block_shapes[band - 1])) * image.count)
    )
    values = (
        image.read(band, masked=True).astype(float).filled(np.nan) * image.scales[band - 1]
        + image.offsets[band - 1]
    )
    x, y = (
        to_map.c + to_map.a * (np.arange(image.width) + 0.5),
        to_map.f + to_map.e * (np.arange(image.height) + 0.5),
    )
    if not (np.abs([*x, *y]) < 1e9).all() or not (to_map.a and to_map.e):
        raise InputError(f"{path}: its corner and its cells' size give it no place on the map")
    took(path, f"{image.width:,} by {image.height:,} cells as the seabed at their centres")
    unit, label = image.units[band - 1], image.descriptions[band - 1] or ""
    crs = image.crs.to_wkt() if image.crs and (image.crs.is_projected or image.crs.is_geographic) else None
    return Raster(x, y, values, metres_in(path, f"band {band}", unit), (label,), None, crs)
