"""The case file: the keys of `Case`, with files wherever it has data."""

import re
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from plantvar.case import Case
from plantvar.case.boundary import is_polygon
from plantvar.case.case import check_format, plain
from plantvar.case.faults import Fault, Key, explain, spell, suggest, unknown_key
from plantvar.errors import InputError, InputWarning
from plantvar.io import sources
from plantvar.io.gis import geojson
from plantvar.io.sources import Part
from plantvar.io.tables.source import Source
from plantvar.io.text import check_file
from plantvar.io.wind_data import notice_rescaling
from plantvar.io.windio import plant as windio
from plantvar.io.yaml_file import Document, read_yaml
from plantvar.turbines.fleet import BUILT_IN
from plantvar.wind.roses import NAMES as ROSES

_SHAPES = {"circle", "square", "polygons"}


def load_case(
    source: str | PathLike[str] | Mapping[str, Any],
    /,
    *,
    relative_to: str | PathLike[str] = "",
    **overrides: Any,
) -> Case:
    """Read a case from a file, or from a mapping with the same keys, and with it every file that it names.

    Paths in a case file are relative to that file, and all others to `relative_to` (by default the current
    folder). `overrides` replace top-level keys. Bad input raises `InputError`; notices are `InputWarning`s.
    """
    here = Path(relative_to)
    document = None if isinstance(source, Mapping) else _read(here / Path(source).expanduser())
    written = document.data if document else plain(source)
    keys = written | plain(overrides)
    in_file = written.keys() - overrides.keys() if document else set()
    resolver = _Resolver({key: document.path.parent if document and key in in_file else here for key in keys})
    try:
        check_format(keys)
        case = _validated(resolver.resolve(keys))
    except Fault as fault:
        places = [document.place(fault.key)] if document and not overrides.keys() & fault.key[:1] else []
        origin = resolver.origin(fault.key)
        key = spell(fault.key) + (f" (from {origin})" if origin else "")
        raise InputError(": ".join([*places, *filter(None, [key]), fault.cause])) from None
    rose = case.wind.rose
    if document and not isinstance(rose, str) and rose.normalise and not resolver.origin(("wind", "rose")):
        notice_rescaling(document.path, np.sum(rose.frequencies()))
    _notice_resampled_benchmark(case)
    return case


def _notice_resampled_benchmark(case: Case) -> None:
    rose = case.wind.rose
    by_default = case.wind.directions is None and case.statistics.method is None
    published = case.wake.model == "iea37-gaussian" and not isinstance(rose, str) and not rose.normalise
    if by_default and published and 4 <= (count := len(case.wind.climate().direction)) < 360:
        warnings.warn(
            f"wind.directions: the rose's {count} directions are resampled to 360; IEA37's published figures "
            "are on the file's own, which `directions: native` keeps",
            InputWarning,
            stacklevel=3,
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
    if path.suffix.lower() in (".csv", ".tab", ".wtg", ".geojson"):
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
    if "wind_farm" in document.data:
        raise InputError(f"{path}: is a windIO file; name it in a case: `windio: {path.name}`")
    if "definitions" in document.data:
        raise InputError(f"{path}: is an IEA37 file; name it in a case, as its turbine, wind.rose or layout")
    return document


class _Resolver:
    """Replaces the files in a case by what they hold, and remembers what came from where."""

    def __init__(self, folders: dict[str, Path]) -> None:
        self.folders = folders
        self.origins: dict[Key, Path] = {}

    def origin(self, key: Key) -> Path | None:
        return next((self.origins[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self.origins), None)

    def resolve(self, keys: dict[str, Any]) -> dict[str, Any]:
        for name in keys:
            if name not in (*Case.model_fields, "windio"):
                raise unknown_key(Case, (name,), also=["windio"])
        # A key with nothing after it is as good as absent.
        keys = {name: value for name, value in keys.items() if value is not None}
        for name in ("turbine", "wind", "boundary", "layout"):
            if name in keys:
                keys[name] = getattr(self, name)(keys[name], (name,))
        if "windio" in keys:
            self.system(keys.pop("windio"), keys)
        return keys

    def system(self, name: Any, keys: dict[str, Any]) -> None:
        """Fill in from a wind energy system what the case does not give."""
        if not isinstance(name, str):
            raise Fault(("windio",), "must be the name of a file")
        path = self.path(name, ("windio",))
        plant = windio.Plant(sources.open_yaml(path))
        plant.pass_over_the_rest()
        own_turbine = "turbine" in keys and not (
            isinstance(keys["turbine"], dict) and "types" in keys["turbine"]
        )
        # A section that lacks these keys adjusts the system's rather than replacing it.
        cores = {"turbine": {"curve", "types"}, "wind": {"rose"}, "boundary": _SHAPES, "layout": {"x"}}
        for part, core in cores.items():
            own = keys.get(part, {})
            counts_only = part == "layout" and isinstance(own, dict) and own.keys() == {"add"}
            if isinstance(own, dict) and not core & own.keys() and not counts_only:
                section = getattr(plant, part)()
                if own_turbine:
                    section.pop("type", None)
                keys[part] = self.merge(section, own, (part,), path)
        plant.notice_unused()

    def turbine(self, value: Any, key: Key) -> Any:
        if isinstance(value, str):
            if value.lower() in BUILT_IN:
                return value.lower()
            value = {"file": self.file_name(value, key, "turbine", list(BUILT_IN))}
        if not isinstance(value, dict):
            return value
        if isinstance(value.get("types"), dict):
            types = {
                label: self.turbine(one, (*key, "types", label)) for label, one in value["types"].items()
            }
            return value | {"types": types}
        curve = value.get("curve")
        rest = {name: part for name, part in value.items() if name != "curve"}
        if isinstance(curve, str) and curve.lower() in BUILT_IN:
            value = rest | {"curve": curve.lower()}
        elif isinstance(curve, str) and "file" not in value:
            value = rest | {"file": self.file_name(curve, (*key, "curve"), "turbine", list(BUILT_IN))}
        elif isinstance(curve, dict) and "file" in curve:
            value = rest | curve
        if "file" not in value:
            return value
        turbine = self.section("turbine", value, key)
        if isinstance(turbine.get("curve"), dict):
            if "ct" in turbine:
                turbine["curve"] = turbine["curve"] | {"ct": turbine.pop("ct"), "ct_speed": None}
            elif "speed" in turbine["curve"] and "ct" not in turbine["curve"]:
                raise Fault(
                    key, "the table has no ct column; add one, or give a constant beside the file: `ct: 0.8`"
                )
        return turbine

    def wind(self, value: Any, key: Key) -> Any:
        value = {"rose": value} if isinstance(value, str) else value
        if not isinstance(value, dict):
            return value
        # What is said of the file may stand beside `rose` as well as under it.
        source = {name: part for name, part in value.items() if name in Source.model_fields}
        if source and ("file" in source) != isinstance(value.get("rose"), str):
            value = {name: part for name, part in value.items() if name not in source} | {
                "rose": {"file": value.get("rose")} | source
            }
        rose = value.get("rose")
        if isinstance(rose, str) and rose.lower() not in ROSES:
            rose = {"file": self.file_name(rose, (*key, "rose"), "rose", list(ROSES))}
        if not (isinstance(rose, dict) and "file" in rose):
            return value
        path, wind = self.read("wind", rose, (*key, "rose"))
        return self.merge(wind, {name: part for name, part in value.items() if name != "rose"}, key, path)

    def boundary(self, value: Any, key: Key) -> Any:
        value = {"file": value} if isinstance(value, str) else value
        if not isinstance(value, dict):
            return value
        value = dict(value)
        if isinstance(value.get("polygons"), str) and "file" not in value:
            value["file"] = value.pop("polygons")
        zones = value.get("exclusions")
        if isinstance(zones, str | list):
            value["exclusions"] = [
                ring
                for zone in ([zones] if isinstance(zones, str) or is_polygon(zones) else zones)
                for ring in (self.zones(zone, (*key, "exclusions")) if isinstance(zone, str) else [zone])
            ]
        return self.section("boundary", value, key) if "file" in value else value

    def zones(self, name: str, key: Key) -> list[Any]:
        path = self.path(name, key)
        if path.suffix.lower() in (".json", ".geojson"):
            return geojson.read_zones(path)
        shape = sources.read("boundary", path, Source(file=name))
        if "polygons" not in shape or (shape["polygons"] and shape.get("exclusions")):
            raise Fault(key, f"{path} must hold the zones' polygons only")
        return list(shape["polygons"] or shape["exclusions"])

    def layout(self, value: Any, key: Key) -> Any:
        if isinstance(value, str) and not re.fullmatch(r"\s*[-+]?[\d.]*\s*", value):
            value = {"file": value}
        return self.section("layout", value, key) if isinstance(value, dict) and "file" in value else value

    def section(self, part: Part, value: dict[str, Any], key: Key) -> dict[str, Any]:
        """A section that names a file, with its other keys set over the file's."""
        own = {name: one for name, one in value.items() if name not in Source.model_fields}
        source = {name: one for name, one in value.items() if name in Source.model_fields}
        path, section = self.read(part, source, key, own.get("hub_height"))
        return self.merge(section, own, key, path)

    def read(
        self, part: Part, value: dict[str, Any], key: Key, hub_height: Any = None
    ) -> tuple[Path, dict[str, Any]]:
        try:
            source = Source(**value)
        except ValidationError as error:
            fault = explain(error, Source, value)
            raise Fault(key + fault.key, fault.cause) from None
        path = self.path(source.file, key)
        return path, sources.read(part, path, source, hub_height)

    def merge(self, section: dict[str, Any], own: dict[str, Any], key: Key, path: Path) -> dict[str, Any]:
        own = {name: part for name, part in own.items() if part is not None}
        self.origins |= {(*key, name): path for name in section.keys() - own.keys()}
        self.origins |= {} if own else {key: path}
        if isinstance(own.get("exclusions"), list):
            own["exclusions"] = section.get("exclusions", []) + own["exclusions"]
        return section | own

    def file_name(self, name: str, key: Key, what: str, built_in: list[str]) -> str:
        """A word that is neither built in nor a file is more likely a misspelt name than a missing file."""
        if not re.search(r"[/\\]|\.[a-zA-Z]\w*$", name) and not self.exists(self.folders[str(key[0])] / name):
            raise Fault(key, f"{name!r} is neither a built-in {what} nor a file{suggest(name, built_in)}")
        return name

    def path(self, name: str, key: Key) -> Path:
        folder = self.folders[str(key[0])]
        path = folder / name
        if not self.exists(path):  # written on Windows, or from the home folder
            name = name.replace("\\", "/")
            path = Path.home() / name[2:] if name.startswith("~/") else folder / name
        try:
            check_file(path)
        except InputError as error:
            raise Fault(key, str(error)) from None
        return path

    @staticmethod
    def exists(path: Path) -> bool:
        try:
            return path.exists()
        except (OSError, ValueError):
            return False
