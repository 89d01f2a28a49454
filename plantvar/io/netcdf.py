"""A netCDF file as windIO's `!include` presents it: each variable with its `data`, `dims` and `attrs`."""

import math
import mmap
import struct
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.errors import InputError
from plantvar.io.limits import Limit
from plantvar.io.text import check_file, matches

#: Of one file: those that are kept, and those that are unpacked to find them.
MOST_VALUES, _MOST_UNPACKED = 20_000_000, 500_000_000
_VALUES = Limit(60_000_000, "values in netCDF")
_MOST_PLACES = 100_000

_CLASSIC = (b"CDF\x01", b"CDF\x02")


def read_netcdf(path: Path, where: Mapping[str, Sequence[str]] | None = None) -> dict[str, Any]:
    """Numbers come as arrays, unpacked and with NaN for no data. The limits are checked before any is read.

    Along a dimension of which `where` picks just one coordinate, only that one is read.
    """
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of numpy's version
        import netCDF4

    check_file(path)
    try:
        with path.open("rb") as file:
            signature = file.read(4)
        if signature == b"CDF\x05":
            raise ValueError("it is in the CDF-5 format; convert it with `nccopy -k nc4`")
        if signature in _CLASSIC:
            _check_classic(path)
        elif signature == b"\x89HDF":
            _check_heaps(path)
        else:
            raise ValueError("it does not begin as such a file does")
        # The library would take some relative names for addresses on the network.
        with netCDF4.Dataset(path.resolve()) as data, warnings.catch_warnings(action="ignore"):
            cuts, variables = _cuts(data, where or {}), data.variables
            kept = sum(_size(one, cuts) for one in variables.values())
            if kept <= MOST_VALUES and sum(_size(one, {}) for one in variables.values()) <= _MOST_UNPACKED:
                _VALUES.spend(path, kept)
                found = {name: _variable(one, cuts) for name, one in variables.items()}
                numbers = {dim: np.array([float(cut.start)]) for dim, cut in cuts.items() if dim not in found}
                return found | {dim: {"data": at, "dims": [dim], "attrs": {}} for dim, at in numbers.items()}
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, TypeError, LookupError, AttributeError) as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise InputError(f"{path}: cannot be read as netCDF: {cause[:100]}") from None
    most = MOST_VALUES if kept > MOST_VALUES else _MOST_UNPACKED
    raise InputError(
        f"{path}: holds more than the limit of {most:,} values; crop it, or, of a wind, pick one place with "
        "`where` beside the file"
    )


def labels_of(values: Any) -> list[str]:
    """A coordinate's values, as `where` names them."""
    return [f"{one:.7g}" if isinstance(one, float) else str(one) for one in values]


def _cuts(data: Any, where: Mapping[str, Sequence[str]]) -> dict[str, slice]:
    cuts = {}
    for dim in where.keys() & data.dimensions.keys():
        size, axis = len(data.dimensions[dim]), data.variables.get(dim)
        if size <= _MOST_PLACES and (
            axis is None or (axis.dimensions == (dim,) and _size(axis, {}) <= MOST_VALUES)
        ):
            labels = labels_of(range(size) if axis is None else _variable(axis, {})["data"])
            if len(places := [at for at in range(size) if matches(labels[at], where[dim])]) == 1:
                cuts[dim] = slice(places[0], places[0] + 1)
    return cuts


def _check_classic(path: Path) -> None:
    """The C library trusts the counts in a header, and reads zeros past a file's end. SciPy does neither."""
    from scipy.io import netcdf_file

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            with netcdf_file(file, mmap=True):
                return
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, MemoryError):
            pass
    raise ValueError("it is damaged or cut short")


def _check_heaps(path: Path) -> None:
    """HDF5's global heaps have no checksum, and the library never returns from an empty entry in one."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        place = 0
        while (start := content.find(b"GCOL\x01\0\0\0", place)) >= 0:
            place, end = start + 16, start + int.from_bytes(content[start + 8 : start + 16], "little")
            while place + 16 <= min(end, len(content)):
                number, size = struct.unpack_from("<H6xQ", content, place)
                step = 16 + -(-size // 8) * 8 if number else size
                place += step
                if not step or place > end:
                    raise ValueError("it is damaged or cut short")


def _size(variable: Any, cuts: dict[str, slice]) -> int:
    """A chunk is unpacked whole, however little of it is used; a record of many fields is many values."""
    chunks = variable.chunking()
    shape = [
        1 if dim in cuts else size for dim, size in zip(variable.dimensions, variable.shape, strict=True)
    ]
    count = max(math.prod(shape), math.prod(chunks) if isinstance(chunks, list) else 0)
    return int(count * math.ceil(max(getattr(variable.dtype, "itemsize", 0), 8) / 8))


def _variable(variable: Any, cuts: dict[str, slice]) -> dict[str, Any]:
    values: Any = np.ma.asarray(
        variable[tuple(cuts.get(dim, slice(None)) for dim in variable.dimensions) or ...]
    )
    data = values.astype(float).filled(np.nan) if values.dtype.kind in "fiub" else values.tolist()
    attrs = {name: np.asarray(variable.getncattr(name)).tolist() for name in variable.ncattrs()}
    return {"data": data, "dims": list(variable.dimensions), "attrs": attrs}
