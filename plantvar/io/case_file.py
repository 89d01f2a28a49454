"""The case file: the keys of `Case`, with files wherever it has data."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.account import assumed, collecting, left_out, reading_for, took
from plantvar.case import Case
from plantvar.case.case import check_format, plain
from plantvar.case.faults import Fault, spell
from plantvar.errors import InputError
from plantvar.io.limits import counting
from plantvar.io.resolver import Resolver
from plantvar.io.wind_data import notice_rescaling
from plantvar.io.yaml_file import Document, read_yaml

_THESIS_WAKE = (
    "none is named, so it is `floris`: the thesis's model of 2016, not FLORIS 4, which understates the "
    "losses of tightly packed farms"
)
_BETTER_WAKE = "for a real site, say `wake: niayifar` with `wind.turbulence`; `wake: floris` keeps this one"


def load_case(
    source: str | PathLike[str] | Mapping[str, Any],
    /,
    *,
    relative_to: str | PathLike[str] = "",
    **overrides: Any,
) -> Case:
    """Read a case from a file, or from a mapping with the same keys, and with it every file that it names.

    Args:
        source: The path of a YAML case file, or a mapping of its keys. Lengths are in metres, speeds in m/s
            and directions in degrees. Paths in a case file are relative to that file.
        relative_to: The folder that all other paths are relative to; by default the current one.
        **overrides: Top-level keys that replace those of `source`, as in `starts=2`.

    Returns:
        The case, which holds the files' data and no longer needs the files. Its `account` tells what was
        read, left out and assumed. Whatever in that could change a figure is also an `InputWarning`.

    Raises:
        InputError: If a key or a file is bad. The message names the file, the place and the cause.
    """
    here = Path(relative_to)
    with collecting() as entries:
        document = None if isinstance(source, Mapping) else _read(here / Path(source).expanduser())
        case = _resolved(document.data if document else plain(source), overrides, document, here)
    return case.with_account([*case.account, *entries])


def _resolved(
    written: dict[str, Any], overrides: dict[str, Any], document: Document | None, here: Path
) -> Case:
    keys = written | plain(overrides)
    in_file = written.keys() - overrides.keys() if document else set()
    resolver = Resolver({key: document.path.parent if document and key in in_file else here for key in keys})

    def resolved(keys: dict[str, Any]) -> Case:
        try:
            check_format(keys)
            with collecting() as entries, counting():
                return _validated(resolver.resolve(keys)).with_account(entries)
        except Fault as fault:
            places = [document.place(fault.key)] if document and not overrides.keys() & fault.key[:1] else []
            origin = resolver.files.origin(fault.key)
            key = spell(fault.key) + (f" (from {origin})" if origin else "")
            raise InputError(": ".join([*places, *filter(None, [key]), fault.cause])) from None

    try:
        case = resolved(keys)
    except InputError as error:
        if not resolver.positions.offered_cables:
            raise
        case = resolved(keys | {"cables": False})  # they were not asked for, and must not block the rest
        left_out("windio", f"cables are not routed: {error}", warn=True)
    rose, origin = case.wind.rose, resolver.files.origin(("wind", "rose"))
    with reading_for("wind"):
        if document and not isinstance(rose, str) and rose.normalise and not origin:
            notice_rescaling(document.path, np.sum(rose.frequencies()))
        _notice_resampled_benchmark(case)
    is_real = case.crs or origin or resolver.files.origin(("boundary", "polygons"))
    if is_real and "model" not in case.wake.model_fields_set:
        with reading_for("wake"):
            assumed("wake", _THESIS_WAKE, _BETTER_WAKE, warn=True)
    return case


def _notice_resampled_benchmark(case: Case) -> None:
    rose = case.wind.rose
    by_default = case.wind.directions is None and case.statistics.method is None
    published = case.wake.model == "iea37-gaussian" and not isinstance(rose, str) and not rose.normalise
    if by_default and published and 4 <= (count := len(case.wind.climate().direction)) < 360:
        took(
            "wind.directions",
            f"the rose's {count} directions are resampled to 360",
            "IEA37's published figures are on the file's own, which `directions: native` keeps",
            warn=True,
        )


def _validated(keys: dict[str, Any]) -> Case:
    """With every error as a fault of the case, so that its message names the case file."""
    try:
        return Case(**keys)
    except Fault:
        raise
    except InputError as error:
        raise Fault((), str(error)) from None


def _read(path: Path) -> Document:
    if path.suffix.lower() in (
        ".csv",
        ".xlsx",
        ".tab",
        ".wrg",
        ".wtg",
        ".trbx",
        ".nc",
        ".geojson",
        ".shp",
        ".gpkg",
        ".kml",
        ".kmz",
    ):
        raise InputError(f"{path}: is a data file; a case is a YAML file that names it")
    try:
        document = read_yaml(path)
    except InputError as error:
        if "!include" in str(error):
            raise InputError(
                f"{error}; if this is a windIO file, name it in a case: `windio: {path.name}`"
            ) from None
        raise
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: a case is a list of `key: value` lines, such as `layout: 36`")
    if "sweep" in document.data:
        raise InputError(
            f"{path}: is a sweep of several cases, where one is needed; use `plantvar run` or `load_sweep`"
        )
    if "wind_farm" in document.data:
        raise InputError(f"{path}: is a windIO file; name it in a case: `windio: {path.name}`")
    if "definitions" in document.data:
        raise InputError(f"{path}: is an IEA37 file; name it in a case, as its turbine, wind.rose or layout")
    return document
