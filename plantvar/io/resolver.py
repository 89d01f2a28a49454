"""Replaces the files that a case names by what they hold."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from plantvar.case import Case
from plantvar.case.boundary import is_polygon
from plantvar.case.crs import parse_crs
from plantvar.case.faults import Fault, Key, explain, suggest, unknown_key
from plantvar.errors import InputError, InputWarning
from plantvar.io import sources
from plantvar.io.gis.depths import at_site, extent_of
from plantvar.io.gis.frame import Points, located, settle, systems_of
from plantvar.io.seabed import Depths
from plantvar.io.sources import Needs, Part
from plantvar.io.tables.source import Source
from plantvar.io.text import check_file, notice
from plantvar.io.windio.plant import Plant
from plantvar.turbines.fleet import BUILT_IN
from plantvar.wind.roses import NAMES as ROSES

#: A section that has one of these keys replaces a windIO system's; one that has none adjusts it.
_CORES = {
    "turbine": {"curve", "types"},
    "wind": {"rose"},
    "boundary": {"circle", "square", "polygons"},
    "layout": {"x", "points"},
}
#: What may be said of a file of positions, beside the keys of `Source`.
_OF_POSITIONS = ("crs", "layer")
_UNPRICED_SEABED = (
    "its bathymetry is used once the case prices it: `foundations: {depth: [...], cost: [...]}`"
)


class Resolver:
    """Resolves one case, and remembers what came from where. `folders` has each top-level key's own."""

    def __init__(self, folders: dict[str, Path]) -> None:
        self.folders = folders
        self.origins: dict[Key, Path] = {}
        self.needs = Needs()
        self.offered_cables = False

    def origin(self, key: Key) -> Path | None:
        return next((self.origins[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self.origins), None)

    def resolve(self, keys: dict[str, Any]) -> dict[str, Any]:
        for name in keys:
            if name not in (*Case.model_fields, "windio"):
                raise unknown_key(Case, (name,), also=["windio"])
        # A key with nothing after it is as good as absent.
        keys = {name: value for name, value in keys.items() if value is not None}
        plant = self.system(keys.pop("windio")) if "windio" in keys else None
        self.needs = Needs(density=_number(keys.get("wind"), "density"))
        own_site = keys.get("boundary", {})
        keeps_site = isinstance(own_site, dict) and not own_site.keys() & {"file", *_CORES["boundary"]}
        for name in _CORES:
            if name in keys:
                keys[name] = getattr(self, name)(keys[name], (name,))
            if plant:
                self.fill(name, keys, plant)
            if name == "turbine":
                self.needs = self.needs._replace(hub_height=_hub_height(keys.get(name)))
        if plant:
            self.fill_wake(keys, plant)
            self.offer_cables(keys, plant, keeps_site)
            if "foundations" not in keys and plant.has_bathymetry:
                notice(plant.file.path, _UNPRICED_SEABED)
        if (cables := keys.pop("cables", False)) is not False:
            keys["cables"] = self.cables({} if cables is True else cables, ("cables",), plant)
        if "neighbours" in keys:
            keys["neighbours"] = self.neighbours(keys["neighbours"], ("neighbours",))
        self.place(keys, plant)
        if plant:
            plant.notice_unused()
        return keys

    def place(self, keys: dict[str, Any], plant: Plant | None) -> None:
        """Bring all positions, and then the depths, into one coordinate system."""
        farms = keys["neighbours"] if isinstance(keys.get("neighbours"), list) else []
        placed = [keys.get(name) for name in ("boundary", "layout", "cables")]
        placed += [farm.get("layout") for farm in farms if isinstance(farm, dict)]
        sections = [section for section in placed if isinstance(section, dict)]
        stated = systems_of(sections[:1])
        if crs := settle(sections, keys.get("crs")):
            keys["crs"] = crs
            _notice_grid(keys.get("wind"), crs, stated)
        if isinstance(own := keys.get("foundations"), dict) and "seabed" not in own:
            path, grid = self.depths(own, ("foundations", "depth_file"), plant)
            seabed = {"seabed": at_site(path, grid, extent_of(keys), crs, stated)}
            rest = {name: one for name, one in own.items() if name not in ("depth_file", "crs")}
            keys["foundations"] = self.merge(seabed, rest, ("foundations",), path)

    def system(self, name: Any) -> Plant:
        if not isinstance(name, str):
            raise Fault(("windio",), "must be the name of a file")
        plant = Plant(sources.open_yaml(self.path(name, ("windio",))))
        plant.pass_over_the_rest()
        return plant

    def fill(self, part: str, keys: dict[str, Any], plant: Plant) -> None:
        """Take a section from a wind energy system, unless the case has its own."""
        own = keys.get(part, {})
        if not isinstance(own, dict) or _CORES[part] & own.keys() or (part, set(own)) == ("layout", {"add"}):
            return
        if part == "wind":
            section = plant.wind(_number(own, "height") or self.needs.hub_height)
            _notice_height(plant.file.path, section, own)
        else:
            section = getattr(plant, part)()
        if part == "layout" and not (isinstance(keys["turbine"], dict) and "types" in keys["turbine"]):
            section.pop("type", None)
        if part in ("boundary", "layout"):
            section = located(section, plant.file.path, own.pop("crs", None))
        keys[part] = self.merge(section, own, (part,), plant.file.path)

    def fill_wake(self, keys: dict[str, Any], plant: Plant) -> None:
        own, wind = keys.get("wake", {}), keys["wind"]
        if isinstance(own, dict) and "model" not in own and isinstance(wind, dict):
            wake = plant.wake(own, wind.get("turbulence") is not None)
            keys |= {"wake": self.merge(wake, own, ("wake",), plant.file.path)} if wake else {}

    def offer_cables(self, keys: dict[str, Any], plant: Plant, keeps_site: bool) -> None:
        """Take a system's cables unasked where they only add figures, and can be routed."""
        if "cables" in keys or not plant.has_cables:
            return
        if (
            "economics" in keys
            or keys.get("objective", "mean") != "mean"
            or keys.get("study") == "max-profit"
        ):
            cause = "`cables: true` adds them to the costs"
        elif not keeps_site:
            cause = "`cables: true` takes them to the case's own boundary"
        else:
            try:
                from plantvar.model.routing import require_router  # which is slow to import

                require_router()
                keys["cables"] = self.offered_cables = True
                return
            except InputError as error:
                cause = str(error).removeprefix("cables: ")
        notice(plant.file.path, f"its substations and cables are not used; {cause}")

    def cables(self, value: Any, key: Key, plant: Plant | None) -> Any:
        """What the case does not say of them comes from its windIO system."""
        if not isinstance(value, dict):
            return value
        own = {name: one for name, one in value.items() if one is not None}
        crs, places = own.pop("crs", None), own.get("substations")
        places = {"file": places} if isinstance(places, str) else places
        if isinstance(places, dict) and "file" in places:
            _, found = self.read("substations", {"crs": crs} | places, (*key, "substations"), Needs())
            own["substations"], crs = found["points"], None
        elif isinstance(places, dict) and places.keys() - {"crs"} == {"x", "y"}:
            own["substations"] = located(places, None, crs).get("points", places)
        elif is_polygon([places]):
            own["substations"] = [places]
        if plant:
            given = {name: getattr(plant, name)() for name in ("substations", "types") if name not in own}
            own = self.merge(given, own, key, plant.file.path)
        return located(own, None, crs)

    def depths(self, foundations: dict[str, Any], key: Key, plant: Plant | None) -> tuple[Path, Depths]:
        value = foundations.get("depth_file")
        value, crs = {"file": value} if isinstance(value, str) else value, foundations.get("crs")
        if isinstance(value, dict):
            source = self.source({name: one for name, one in value.items() if name != "crs"}, key)
            path, grid = sources.read_seabed(self.path(source.file, key), source)
            crs = value.get("crs", crs)
        elif value is None and plant:
            path, grid = plant.bathymetry()
        else:
            raise Fault(key, "must name a netCDF file, or a table of x, y and depth")
        return path, grid if crs is None else Depths(grid.x, grid.y, grid.depth, str(crs))

    def neighbours(self, farms: Any, key: Key) -> Any:
        farms = [farms] if isinstance(farms, dict) else farms
        if not isinstance(farms, list):
            return farms
        readers = {"turbine": self.turbine, "layout": self.layout}
        return [
            farm | {part: readers[part](farm[part], (*key, number, part)) for part in readers if part in farm}
            if isinstance(farm, dict)
            else farm
            for number, farm in enumerate(farms)
        ]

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
            return _with_density(value)
        turbine = _with_density(self.section("turbine", value, key))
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
        needs = self.needs._replace(hub_height=_number(value, "height") or self.needs.hub_height)
        path, wind = self.read("wind", rose, (*key, "rose"), needs)
        _notice_height(path, wind, value)
        return self.merge(wind, {name: part for name, part in value.items() if name != "rose"}, key, path)

    def boundary(self, value: Any, key: Key) -> Any:
        value = {"file": value} if isinstance(value, str) else value
        value = {"polygons": value} if isinstance(value, list) and value else value
        if not isinstance(value, dict):
            return value
        value = dict(value)
        if isinstance(value.get("polygons"), str) and "file" not in value:
            value["file"] = value.pop("polygons")
        zones = value.get("exclusions")
        if isinstance(zones, str | list | dict):
            value["exclusions"] = [
                ring
                for zone in (zones if isinstance(zones, list) and not is_polygon(zones) else [zones])
                for ring in self.zones(zone, (*key, "exclusions"))
            ]
        return self.positions("boundary", value, key)

    def zones(self, zone: Any, key: Key) -> list[Any]:
        """One entry of `exclusions`: a polygon, or a file of them."""
        zone = {"file": zone} if isinstance(zone, str) else zone
        if not (isinstance(zone, dict) and "file" in zone):
            return [zone]
        path, shape = self.read("exclusions", zone, key, Needs())
        if "polygons" not in shape or (shape["polygons"] and shape.get("exclusions")):
            raise Fault(key, f"{path} must hold the zones' polygons only")
        return list(shape["polygons"] or shape["exclusions"])

    def layout(self, value: Any, key: Key) -> Any:
        if isinstance(value, str) and not re.fullmatch(r"\s*[-+]?[\d.]*\s*", value):
            value = {"file": value}
        if isinstance(value, list) and isinstance(points := located({"points": value})["points"], list):
            is_plain = is_polygon(value) and isinstance(points[0], Points)
            return {"points": points} if is_plain else value
        if isinstance(value, dict) and "points" in value:
            raise Fault((*key, "points"), "unknown key; give `x` and `y`, or a list of [x, y]")
        return self.positions("layout", value, key) if isinstance(value, dict) else value

    def positions(self, part: Part, value: dict[str, Any], key: Key) -> dict[str, Any]:
        """A boundary or a layout, whose `crs` is that of its file, or else of its own numbers."""
        if "file" in value:
            return self.section(part, value, key)
        crs = {"crs": value["crs"]} if "crs" in value and not _CORES[part] & value.keys() else {}
        return located({name: one for name, one in value.items() if name not in crs}) | crs

    def section(self, part: Part, value: dict[str, Any], key: Key) -> dict[str, Any]:
        """A section that names a file, with its other keys set over the file's."""
        of_file = [*Source.model_fields, *(_OF_POSITIONS if part != "turbine" else ())]
        own = {name: one for name, one in value.items() if name not in of_file}
        source = {name: one for name, one in value.items() if name in of_file}
        path, section = self.read(part, source, key, Needs(own.get("hub_height"), self.needs.density))
        return self.merge(section, own if part == "turbine" else located(own), key, path)

    def read(self, part: Part, value: dict[str, Any], key: Key, needs: Needs) -> tuple[Path, dict[str, Any]]:
        value, is_placed = dict(value), part not in ("turbine", "wind")
        crs, layer = (value.pop(name, None) if is_placed else None for name in _OF_POSITIONS)
        source = self.source(value, key)
        path = self.path(source.file, key)
        section = sources.read(
            part, path, source, needs._replace(layer=None if layer is None else str(layer))
        )
        return path, located(section, path, crs) if is_placed else section

    @staticmethod
    def source(value: dict[str, Any], key: Key) -> Source:
        try:
            return Source(**value)
        except ValidationError as error:
            fault = explain(error, Source, value)
            raise Fault(key + fault.key, fault.cause) from None

    def merge(self, section: dict[str, Any], own: dict[str, Any], key: Key, path: Path) -> dict[str, Any]:
        own = {name: part for name, part in own.items() if part is not None}
        self.origins |= {(*key, name): path for name in section.keys() - own.keys()}
        self.origins |= {} if own else {key: path}
        if "points" in section:
            self.origins |= {(*key, axis): path for axis in "xy"}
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


def _notice_grid(wind: Any, crs: str, stated: list[str]) -> None:
    rose = wind.get("rose") if isinstance(wind, dict) else None
    if isinstance(rose, dict) and "x" in rose and any(parse_crs(one) != parse_crs(crs) for one in stated):
        warnings.warn(
            f"wind.rose: a resource grid is not reprojected, and is taken to be in {crs}; if it is in "
            "another system, make that the case's `crs`",
            InputWarning,
            stacklevel=2,
        )


def _notice_height(path: Path, wind: dict[str, Any], own: dict[str, Any]) -> None:
    stated, height = _number(wind, "height"), _number(own, "height")
    if stated and height and abs(stated - height) > 0.5:
        notice(path, f"states a height of {stated:g} m, but the case's wind.height of {height:g} m holds")


def _with_density(turbine: dict[str, Any]) -> dict[str, Any]:
    """The density of a curve may stand beside it, as it must beside a file."""
    if "density" not in turbine or not isinstance(turbine.get("curve"), dict):
        return turbine
    rest = {name: part for name, part in turbine.items() if name != "density"}
    return rest | {"curve": turbine["curve"] | {"density": turbine["density"]}}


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
