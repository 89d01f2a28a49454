"""Replaces the files that a case names by what they hold: its turbine, its positions and then its wind."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.account import assumed, reading_for, took
from plantvar.case import Case
from plantvar.case.faults import Fault, Key, unknown_key
from plantvar.case.layout import MOST_TURBINES
from plantvar.io import sources
from plantvar.io.named_files import NamedFiles
from plantvar.io.north import notice_grid, with_north
from plantvar.io.positions import PositionResolver
from plantvar.io.sources import Needs, Part
from plantvar.io.summary import summarise
from plantvar.io.tables.source import Source
from plantvar.io.windio.plant import Plant
from plantvar.turbines.fleet import BUILT_IN
from plantvar.wind.roses import NAMES as ROSES

#: A section that has one of these keys replaces a windIO system's; one that has none adjusts it.
_CORES = {"turbine": {"curve", "types"}, "wind": {"rose"}}


class Resolver:
    """Resolves one case. `folders` has the folder that each top-level key's paths are relative to."""

    def __init__(self, folders: dict[str, Path]) -> None:
        self.files = NamedFiles(folders)
        self.positions = PositionResolver(self.files, self.turbine)
        self.needs, self.keeps_spread = Needs(), False

    def resolve(self, keys: dict[str, Any]) -> dict[str, Any]:
        """The keys of a `Case`, from those of a case file."""
        for name in keys:
            if name not in (*Case.model_fields, "windio"):
                raise unknown_key(Case, (name,), also=["windio"])
        # A key with nothing after it is as good as absent.
        keys = {name: value for name, value in keys.items() if value is not None}
        plant = self.system(keys.pop("windio")) if "windio" in keys else None
        self.needs = Needs(density=_number(keys.get("wind"), "density"), noise="noise" in keys)
        self.keeps_spread = "turbulence_limit" in keys
        self.part("turbine", keys, plant)
        self.positions.resolve(keys, plant)
        self.needs = self.needs._replace(hub_height=_mean_hub_height(keys.get("turbine"), keys.get("layout")))
        self.part("wind", keys, plant)
        if "wind" in keys:
            with reading_for("wind"):
                notice_grid(keys["wind"], self.positions.frame, self.positions.stated)
                keys["wind"] = with_north(keys["wind"], self.positions.frame)
        if plant:
            with reading_for("wake"):
                self.fill_wake(keys, plant)
        if plant:
            plant.notice_unused()
        return keys

    def part(self, name: str, keys: dict[str, Any], plant: Plant | None) -> None:
        """Resolve the turbine or the wind in place."""
        with reading_for(name):
            if name in keys:
                keys[name] = getattr(self, name)(keys[name], (name,))
            if plant:
                self.fill(name, keys, plant)

    def system(self, name: Any) -> Plant:
        if not isinstance(name, str):
            raise Fault(("windio",), "must be the name of a file")
        plant = Plant(sources.open_yaml(self.files.path(name, ("windio",))))
        plant.pass_over_the_rest()
        return plant

    def fill(self, part: str, keys: dict[str, Any], plant: Plant) -> None:
        """Take a section from a wind energy system, unless the case has its own."""
        own = keys.get(part, {})
        if not isinstance(own, dict) or _CORES[part] & own.keys():
            return
        if part == "wind":
            own = dict(own)
            frozen = self.files.source({"file": "", "frozen": own.pop("frozen", None)}, ("wind",)).frozen
            section = plant.wind(_number(own, "height") or self.needs.hub_height, frozen)
            self.finish_wind(plant.file.path, section, own)
        else:
            section = plant.turbine()
        summarise(part, plant.file.path, section)
        keys[part] = self.files.merge(section, own, (part,), plant.file.path)

    def fill_wake(self, keys: dict[str, Any], plant: Plant) -> None:
        own, wind = keys.get("wake", {}), keys["wind"]
        if isinstance(own, dict) and "model" not in own and isinstance(wind, dict):
            wake = plant.wake(own, _typical_turbulence(wind))
            keys |= {"wake": self.files.merge(wake, own, ("wake",), plant.file.path)} if wake else {}

    def turbine(self, value: Any, key: Key) -> Any:
        if isinstance(value, str):
            if value.lower() in BUILT_IN:
                return value.lower()
            value = {"file": self.files.file_name(value, key, "turbine", list(BUILT_IN))}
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
            value = rest | {"file": self.files.file_name(curve, (*key, "curve"), "turbine", list(BUILT_IN))}
        elif isinstance(curve, dict) and "file" in curve:
            value = rest | curve
        if "file" not in value:
            return _with_density(value)
        turbine = _with_density(self.turbine_file(value, key))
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
            rose = {"file": self.files.file_name(rose, (*key, "rose"), "rose", list(ROSES))}
        if not (isinstance(rose, dict) and "file" in rose):
            return value
        needs = self.needs._replace(hub_height=_number(value, "height") or self.needs.hub_height)
        path, wind = self.read("wind", rose, (*key, "rose"), needs)
        self.finish_wind(path, wind, value)
        return self.files.merge(
            wind, {name: part for name, part in value.items() if name != "rose"}, key, path
        )

    def finish_wind(self, path: Path, wind: dict[str, Any], own: dict[str, Any]) -> None:
        """A case holds the turbulence's spread only if it needs it, so that stored cases stay equal to it."""
        _notice_height(path, wind, own)
        if isinstance(wind.get("turbulence"), dict) and not self.keeps_spread:
            wind["turbulence"].pop("sd", None)

    def turbine_file(self, value: dict[str, Any], key: Key) -> dict[str, Any]:
        """A turbine that names a file, with its other keys set over the file's."""
        own = {name: one for name, one in value.items() if name not in Source.model_fields}
        source = {name: one for name, one in value.items() if name in Source.model_fields}
        path, section = self.read(
            "turbine", source, key, self.needs._replace(hub_height=own.get("hub_height"))
        )
        return self.files.merge(section, own, key, path)

    def read(self, part: Part, value: dict[str, Any], key: Key, needs: Needs) -> tuple[Path, dict[str, Any]]:
        source = self.files.source(value, key)
        path = self.files.path(source.file, key)
        section = sources.read(part, path, source, needs)
        summarise(part, path, section)
        return path, section


def _notice_height(path: Path, wind: dict[str, Any], own: dict[str, Any]) -> None:
    stated, height = _number(wind, "height"), _number(own, "height")
    if stated and height and abs(stated - height) > 0.5:
        text = f"states a height of {stated:g} m, but the case's wind.height of {height:g} m holds"
        took(path, text, warn=True)
    # With a shear, the case itself warns. A reader gives None for a format whose speeds are the hub's.
    if "height" not in wind and not (height or own.get("shear") or own.get("weibull")):
        remedy = "give `wind.height`, with `wind.shear` if that is not the hub's"
        assumed(path, "states no height, so its speeds are taken to be those at the hub", remedy, warn=True)


def _typical_turbulence(wind: dict[str, Any]) -> float | None:
    """Of a section that is not yet validated; at 10 m/s, if it is given by speed."""
    given: Any = wind.get("turbulence")
    try:
        return float(np.interp(10, given["speed"], given["intensity"]) if isinstance(given, dict) else given)
    except (KeyError, TypeError, ValueError):
        return None


def _with_density(turbine: dict[str, Any]) -> dict[str, Any]:
    """The density of a curve may stand beside it, as it must beside a file."""
    if "density" not in turbine or not isinstance(turbine.get("curve"), dict):
        return turbine
    rest = {name: part for name, part in turbine.items() if name != "density"}
    return rest | {"curve": turbine["curve"] | {"density": turbine["density"]}}


def _mean_hub_height(turbine: Any, layout: Any) -> float | None:
    """Over the turbines of a layout, where it gives their heights or types."""
    layout = layout if isinstance(layout, dict) else {}
    types = turbine.get("types") if isinstance(turbine, dict) else None
    heights = layout.get("hub_height")
    if heights is None and isinstance(types, dict):
        labels, added = layout.get("type"), layout.get("add")
        count = Counter(map(str, labels if isinstance(labels, list) else ()))
        for label, number in added.items() if isinstance(added, dict) else ():
            count[label] += min(number, MOST_TURBINES) if isinstance(number, int) else 0
        own = {label: _hub_height(one) for label, one in types.items()}
        heights = [own.get(label) for label in count.elements()]
    known = [_number({"": one}, "") for one in heights] if isinstance(heights, list) else []
    return float(np.mean(list(filter(None, known)))) if any(known) else _hub_height(turbine)


def _hub_height(turbine: Any) -> float | None:
    """Of a section that is not yet validated; the mean, if it has several types."""
    if isinstance(turbine, str):
        return BUILT_IN[turbine].hub_height if turbine in BUILT_IN else None
    if not isinstance(turbine, dict):
        return None
    if isinstance(turbine.get("types"), dict):
        heights = list(filter(None, map(_hub_height, turbine["types"].values())))
        return float(np.mean(heights)) if heights else None
    return _number(turbine, "hub_height") or _hub_height(turbine.get("curve"))


def _number(section: Any, name: str) -> float | None:
    value = section.get(name) if isinstance(section, dict) else None
    return float(value) if isinstance(value, int | float) and 0 < value < 1e4 else None
