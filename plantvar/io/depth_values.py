"""What the numbers of a file of depths mean: which stand for no data, and which sign is under water."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, PositiveFloat

from plantvar.account import assumed, left_out, took
from plantvar.case.base import Section
from plantvar.case.foundations import DEEPEST
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError

_DOWN = re.compile(r"depth|tiefe", re.IGNORECASE)
_UP = re.compile(r"elev|altitude|height|topo", re.IGNORECASE)
#: What surveys write for no data, with either sign. So is anything deeper than the sea.
_CODES = (999.0, 999.9, 999.99, 999.999, 9999.0, 9999.9, 9999.99, 9999.999)
#: Such a number is a depth if the nearest other value is within this share of it.
_ALIKE = 0.1


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class DepthKeys(Section):
    """What a case may say beside a file of depths. These keys leave no trace in the resolved case."""

    model_config = Section.model_config | {"coerce_numbers_to_str": True}

    crs: str | None = None
    variable: str | None = None  #: of a netCDF file, or the band of a GeoTIFF
    positive: Literal["up", "down"] | None = None  #: "up" for elevations
    no_data: Annotated[tuple[float, ...], BeforeValidator(_as_list)] | None = None  #: in place of the usual
    widest_gap: PositiveFloat | None = None  #: in metres, that scattered points are interpolated across


def without_codes(path: Path, x: Floats, y: Floats, values: Floats, keys: DepthKeys, metres: float) -> Floats:
    """`values` as the file writes them, in metres and with NaN for no data. `x` and `y` broadcast to them."""
    size = np.abs(values)
    absent = size * max(metres, 1.0) > DEEPEST
    if keys.no_data is not None:
        for code in keys.no_data:
            absent |= np.isclose(values, code, rtol=1e-6, atol=0)
    elif (suspect := ~absent & np.isin(size.clip(0, 1e5).round(3), _CODES)).any():
        is_depth = _like_neighbours(x, y, values, suspect, ~absent & ~suspect & (size >= 0))
        absent[suspect] = ~is_depth
        if is_depth.any():
            text = (
                f"{values[suspect][is_depth][0]:g} is taken as a depth where the values beside it are alike"
            )
            assumed(path, text, "`no_data` beside the file lists the numbers that mean none")
    if absent.any():
        codes = ", ".join(f"{one:g}" for one in np.unique(values[absent])[:4])
        left_out(
            path, f"{absent.sum():,} values as no data: {codes}", "`no_data` beside the file lists others"
        )
    return np.where(absent, np.nan, values) * metres


def _like_neighbours(x: Floats, y: Floats, values: Floats, suspect: Any, sound: Any) -> Any:
    code = values[suspect]
    if not (sound & (np.abs(values) > (1 - _ALIKE) * np.abs(code).min())).any():
        return np.zeros(len(code), bool)
    from scipy.ndimage import distance_transform_edt
    from scipy.spatial import KDTree

    if values.ndim == 2:
        nearest = values[tuple(distance_transform_edt(~sound, return_distances=False, return_indices=True))][
            suspect
        ]
    else:
        xy = np.column_stack([x, y])
        nearest = values[sound][KDTree(xy[sound]).query(xy[suspect])[1]]
    return np.abs(nearest - code) <= _ALIKE * np.abs(code)


def positive_down(
    path: Path, values: Floats, labels: Sequence[str], positive: str | None, is_image: bool
) -> Floats:
    """The values as depths. If they have one sign, all are under water, unless `positive` says otherwise.

    If they have both, their `labels` must tell. A raster, as `is_image` says, else holds elevations.
    """
    above, below = (values > 0).sum(), (values < 0).sum()
    if not above + below:
        raise InputError(
            f"{path}: holds no depth other than 0 and no data; `no_data: []` beside it takes 999 as one"
        )
    said = next((bool(_DOWN.search(one)) for one in labels if _DOWN.search(one) or _UP.search(one)), None)
    remedy = "say `positive: down` beside the file for depths, or `positive: up` for elevations"
    if positive:
        is_depth = positive == "down"
    elif said is False:
        if not below:
            raise InputError(f"{path}: no elevation is below the sea; {remedy}")
        is_depth = False
    elif not (above and below):
        is_depth = bool(above)
        if said and below:
            assumed(
                path,
                "its depths are all negative, and are taken as elevations of the seabed",
                remedy,
                warn=True,
            )
    elif said and above > 3 * below:
        is_depth = True
    elif is_image and said is None:
        is_depth = False
        assumed(
            path,
            "its values have both signs, and the negative ones are taken as the sea's",
            remedy,
            warn=True,
        )
    else:
        raise InputError(
            f"{path}: {above:,} values are positive and {below:,} negative, so it is not clear which are "
            f"under water; {remedy}; `no_data` lists any numbers that mean none"
        )
    depth = values if is_depth else -values
    span = f"{np.nanmin(depth):.4g} to {np.nanmax(depth):.4g} m deep"
    took(path, f"its values as {'depths' if is_depth else 'elevations'}, {span}; 0 is dry land")
    return depth
