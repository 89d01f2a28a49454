"""The `crs` key: the projected coordinate system that a case's positions are in."""

import re
import warnings
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator

if TYPE_CHECKING:
    from pyproj import CRS

_LONGEST = 20_000
_UTM = re.compile(r"EPSG:32[67](0[1-9]|[1-5]\d|60)")


@lru_cache(maxsize=64)
def parse_crs(text: str) -> "CRS":
    """The horizontal part of a system, from a code, a name, a PROJ string or WKT. Raises ValueError."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    text = text.strip()
    text = f"EPSG:{code[1]}" if (code := re.fullmatch(r"(?i)(?:EPSG[: ]*)?(\d+)(?:\.0)?", text)) else text
    text = "ESRI:102100" if re.search(r"EPSG:+102100$", text) else text  # as ArcGIS Online spells it
    try:
        if len(text) > _LONGEST or not re.search(r"[:=\[\d/]", text):  # PROJ finds a name for most words
            raise CRSError(text)
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # of `+init=`
            system = CRS.from_user_input(text)
            return system.to_2d() if len(system.axis_info) > 2 else system
    except (CRSError, ValueError, RecursionError):
        raise ValueError(f"{text[:60]!r} is not a known coordinate system, such as EPSG:32631") from None


def crs_name(system: "CRS") -> str:
    """Its code if it has one, and otherwise its definition."""
    # PROJ offers the code of any system on the same ellipsoid for one that names no datum.
    code = system.to_authority() if not _names_no_datum(system) else system.to_authority(min_confidence=100)
    return ":".join(code) if code else " ".join(system.srs.split())


def has_datum(system: "CRS") -> bool:
    """Whether its place is known to a few metres: by its datum, a shift or a modern ellipsoid."""
    shape = system.ellipsoid
    return (
        system.is_bound
        or not _names_no_datum(system)
        or (shape is not None and shape.semi_major_metre == 6378137)
    )


def _names_no_datum(system: "CRS") -> bool:
    return system.datum is not None and system.datum.name.lower().startswith("unknown")


def in_metres(system: "CRS") -> bool:
    """Whether it is a projection whose axes are in metres."""
    return system.is_projected and all(axis.unit_conversion_factor == 1 for axis in system.axis_info)


def checked_crs(text: str) -> str:
    """The name under which a case records the system. Raises ValueError if no case can work in it."""
    if _UTM.fullmatch(text):  # spares the import
        return text
    system = parse_crs(text)
    remedy = "name a local one in metres, such as a UTM zone, or leave `crs` out"
    if not in_metres(system):
        raise ValueError(
            f"{system.name} is not a projected system in metres, and cannot be worked in; {remedy}"
        )
    if re.search(r"Pseudo.Mercator|Mercator.Auxiliary", system.to_wkt()):
        raise ValueError(f"{system.name} is Web Mercator, which stretches distances; {remedy}")
    return crs_name(system)


Crs = Annotated[str, AfterValidator(checked_crs)]
