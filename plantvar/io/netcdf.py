"""A netCDF file as windIO's `!include` presents it: each variable with its `data`, `dims` and `attrs`."""

import math
import mmap
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.errors import InputError
from plantvar.io.text import check_file

MOST_VALUES = 20_000_000

_CLASSIC = (b"CDF\x01", b"CDF\x02")


def read_netcdf(path: Path) -> dict[str, Any]:
    """Numbers come as arrays, unpacked and with NaN for no data. The limit is checked before any is read."""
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
            if sum(map(_size, data.variables.values())) <= MOST_VALUES:
                return {name: _variable(variable) for name, variable in data.variables.items()}
    except (OSError, ValueError, RuntimeError, TypeError, LookupError, AttributeError) as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise InputError(f"{path}: cannot be read as netCDF: {cause[:100]}") from None
    raise InputError(f"{path}: holds more than the limit of {MOST_VALUES:,} values")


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


def _size(variable: Any) -> int:
    """A chunk is unpacked whole, however little of it is used; a record of many fields is many values."""
    chunks = variable.chunking()
    count = max(math.prod(variable.shape), math.prod(chunks) if isinstance(chunks, list) else 0)
    return int(count * math.ceil(max(getattr(variable.dtype, "itemsize", 0), 8) / 8))


def _variable(variable: Any) -> dict[str, Any]:
    values: Any = np.ma.asarray(variable[...])
    data = values.astype(float).filled(np.nan) if values.dtype.kind in "fiub" else values.tolist()
    attrs = {name: np.asarray(variable.getncattr(name)).tolist() for name in variable.ncattrs()}
    return {"data": data, "dims": list(variable.dimensions), "attrs": attrs}
