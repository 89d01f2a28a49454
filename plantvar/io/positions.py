"""Replaces the files of positions that a case names by what they hold, in one coordinate system."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from plantvar.account import left_out, reading_for
from plantvar.case.exclusions import is_polygon
from plantvar.case.faults import Fault, Key
from plantvar.errors import InputError
from plantvar.io import sources
from plantvar.io.depth_values import DepthKeys
from plantvar.io.exclusions import drop_remote, entries_of, read_exclusions, store_inline
from plantvar.io.gis.depths import at_site, extent_of
from plantvar.io.gis.frame import Frame, Points, located, settle, systems_of
from plantvar.io.named_files import NamedFiles
from plantvar.io.position_files import FILE_KEYS, PositionFile, validated
from plantvar.io.seabed import Depths, read_depths
from plantvar.io.sources import Part
from plantvar.io.text import suffix_of
from plantvar.io.windio.plant import Plant

#: A section that has one of these keys replaces a windIO system's; one that has none adjusts it.
_CORES = {"boundary": {"circle", "square", "polygons"}, "layout": {"x", "points"}}
#: The top-level keys that have `receptors`.
_WITH_RECEPTORS = ("noise", "flicker")
_UNPRICED_SEABED = (
    "its bathymetry is used once the case prices it: `foundations: {depth: [...], cost: [...]}`"
)


class PositionResolver:
    """Resolves the keys of one case that hold positions. `turbine` resolves a neighbour's turbine."""

    def __init__(self, files: NamedFiles, turbine: Callable[[Any, Key], Any]) -> None:
        self.files, self.turbine = files, turbine
        self.offered_cables = False
        #: The coordinate system that `resolve` has brought the positions into.
        self.frame = Frame()
        #: Those that the boundary was stated in.
        self.stated: list[str] = []

    def resolve(self, keys: dict[str, Any], plant: Plant | None) -> None:
        """Change `keys` in place. Their turbine is resolved already. `plant` is the case's windIO system."""
        own_site = keys.get("boundary", {})
        keeps_site = isinstance(own_site, dict) and not own_site.keys() & {"file", *_CORES["boundary"]}
        for name in _CORES:
            with reading_for(name):
                if name in keys:
                    keys[name] = getattr(self, name)(keys[name], (name,))
                if plant:
                    self.fill(name, keys, plant)
        if plant:
            self.offer_cables(keys, plant, keeps_site)
            if "foundations" not in keys and plant.has_bathymetry:
                left_out(plant.file.path, _UNPRICED_SEABED, warn=True)
        if (cables := keys.pop("cables", False)) is not False:
            with reading_for("cables"):
                keys["cables"] = self.cables({} if cables is True else cables, ("cables",), plant)
        if "neighbours" in keys:
            with reading_for("neighbours"):
                keys["neighbours"] = self.neighbours(keys["neighbours"], ("neighbours",))
        for name in _WITH_RECEPTORS:
            if isinstance(rule := keys.get(name), dict) and "receptors" in rule:
                with reading_for(name):
                    keys[name] = rule | {"receptors": self.receptors(rule["receptors"], (name, "receptors"))}
        if isinstance(zones := keys.get("zones"), list | dict):
            with reading_for("zones"):
                zones = zones if isinstance(zones, list) else [zones]
                keys["zones"] = [self.zone(one, ("zones", number)) for number, one in enumerate(zones)]
        self.place(keys, plant)

    def place(self, keys: dict[str, Any], plant: Plant | None) -> None:
        """Bring all positions, and then the depths, into one coordinate system."""
        boundary = keys.get("boundary")
        with reading_for("boundary"):
            drop_remote(boundary, keys.get("crs"))
        placed = [boundary, *entries_of(boundary), keys.get("layout"), keys.get("cables")]
        placed += [farm.get("layout") for farm in _listed(keys.get("neighbours")) if isinstance(farm, dict)]
        placed += [
            keys[name].get("receptors") for name in _WITH_RECEPTORS if isinstance(keys.get(name), dict)
        ]
        sections = [one for one in (*placed, *_listed(keys.get("zones"))) if isinstance(one, dict)]
        self.stated = stated = systems_of(sections[: 1 + len(entries_of(boundary))])
        self.frame = settle(sections, keys.get("crs"))
        if isinstance(boundary, dict):
            with reading_for("boundary"):
                store_inline(boundary, extent_of(keys, with_substations=True))
        if crs := self.frame.crs:
            keys["crs"] = crs
        if isinstance(own := keys.get("foundations"), dict) and "seabed" not in own:
            with reading_for("foundations"):
                path, grid = self.depths(own, ("foundations", "depth_file"), plant)
                seabed = {"seabed": at_site(path, grid, extent_of(keys), crs, stated)}
            rest = {name: one for name, one in own.items() if name not in ("depth_file", "crs")}
            keys["foundations"] = self.files.merge(seabed, rest, ("foundations",), path)

    def fill(self, part: str, keys: dict[str, Any], plant: Plant) -> None:
        """Take a section from a wind energy system, unless the case has its own."""
        own = keys.get(part, {})
        if not isinstance(own, dict) or _CORES[part] & own.keys() or (part, set(own)) == ("layout", {"add"}):
            return
        section = getattr(plant, part)()
        if part == "layout" and not (isinstance(keys["turbine"], dict) and "types" in keys["turbine"]):
            section.pop("type", None)
        section = located(section, plant.file.path, own.pop("crs", None))
        keys[part] = self.files.merge(section, own, (part,), plant.file.path)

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
        left_out(plant.file.path, "its substations and cables are not used", cause, warn=True)

    def cables(self, value: Any, key: Key, plant: Plant | None) -> Any:
        """What the case does not say of them comes from its windIO system."""
        if not isinstance(value, dict):
            return value
        own = {name: one for name, one in value.items() if one is not None}
        crs, places = own.pop("crs", None), own.get("substations")
        places = {"file": places} if isinstance(places, str) else places
        if isinstance(places, dict) and "file" in places:
            file = PositionFile.named({"crs": crs} | places, (*key, "substations"), self.files)
            own["substations"], crs = file.read("substations")["points"], None
        elif isinstance(places, dict) and places.keys() - {"crs"} == {"x", "y"}:
            own["substations"] = located(places, None, crs).get("points", places)
        elif is_polygon([places]):
            own["substations"] = [places]
        if plant:
            given = {name: getattr(plant, name)() for name in ("substations", "types") if name not in own}
            own = self.files.merge(given, own, key, plant.file.path)
        return located(own, None, crs)

    def depths(self, foundations: dict[str, Any], key: Key, plant: Plant | None) -> tuple[Path, Depths]:
        """The file that `foundations` names at `key`, or else the windIO system's, and its depths."""
        value = foundations.get("depth_file")
        value, crs = {"file": value} if isinstance(value, str) else value, foundations.get("crs")
        if isinstance(value, dict):
            own = {name: one for name, one in value.items() if name in DepthKeys.model_fields}
            keys = validated(DepthKeys, {"crs": crs} | own, key)
            source = self.files.source({name: one for name, one in value.items() if name not in own}, key)
            path, crs = self.files.path(source.file, key), keys.crs
            if suffix_of(path) not in (".yaml", ".yml"):
                return path, read_depths(path, source, keys)
            for name in own.keys() - {"crs"}:
                raise Fault((*key, name), "does not apply to a windIO site; name its netCDF file itself")
            plant = Plant(sources.open_yaml(path))
        elif value is not None or not plant:
            raise Fault(
                key, "must name a netCDF file, a GeoTIFF, an ESRI ASCII grid, or a table of x, y and depth"
            )
        path, grid = plant.bathymetry()
        return path, grid if crs is None else grid._replace(crs=str(crs))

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

    def boundary(self, value: Any, key: Key) -> Any:
        value = {"file": value} if isinstance(value, str) else value
        value = {"polygons": value} if isinstance(value, list) and value else value
        if not isinstance(value, dict):
            return value
        value = dict(value)
        if isinstance(value.get("polygons"), str) and "file" not in value:
            value["file"] = value.pop("polygons")
        if "exclusions" in value:
            at, has_setback = (*key, "exclusions"), bool(value.get("setback"))
            value["exclusions"] = read_exclusions(value["exclusions"], at, self.files, has_setback)
        return self.positions("boundary", value, key)

    def receptors(self, value: Any, key: Key) -> Any:
        """Named points: a file, a list of [x, y], or a section of `x` and `y`."""
        value = {"file": value} if isinstance(value, str) else value
        value = [value] if is_polygon([value]) else value
        return self._points("receptors", value, key)

    def zone(self, value: Any, key: Key) -> Any:
        """A section whose `polygons` may be a file; what is said of that stands beside or under it."""
        if not isinstance(value, dict):
            return value
        shape = value.get("polygons", value.get("file"))
        if not isinstance(shape, str | dict):
            return located(value)
        beside = {name: one for name, one in value.items() if name in FILE_KEYS}
        file = PositionFile.named(
            beside | (shape if isinstance(shape, dict) else {"file": shape}), key, self.files
        )
        own = {name: one for name, one in value.items() if name not in (*FILE_KEYS, "polygons")}
        return self.files.merge({"polygons": file.polygons(key)}, own, key, file.path)

    def layout(self, value: Any, key: Key) -> Any:
        if isinstance(value, str) and not re.fullmatch(r"\s*[-+]?[\d.]*\s*", value):
            value = {"file": value}
        return self._points("layout", value, key)

    def _points(self, part: Part, value: Any, key: Key) -> Any:
        if isinstance(value, list) and isinstance(points := located({"points": value})["points"], list):
            is_plain = is_polygon(value) and isinstance(points[0], Points)
            return {"points": points} if is_plain else value
        if isinstance(value, dict) and "points" in value:
            raise Fault((*key, "points"), "unknown key; give `x` and `y`, or a list of [x, y]")
        return self.positions(part, value, key) if isinstance(value, dict) else value

    def positions(self, part: Part, value: dict[str, Any], key: Key) -> dict[str, Any]:
        """A boundary or a layout, whose `crs` is that of its file, or else of its own numbers."""
        if "file" in value:
            return self.section(part, value, key)
        crs = {"crs": value["crs"]} if "crs" in value and not _CORES.get(part, {"x"}) & value.keys() else {}
        return located({name: one for name, one in value.items() if name not in crs}) | crs

    def section(self, part: Part, value: dict[str, Any], key: Key) -> dict[str, Any]:
        """A section that names a file, with its other keys set over the file's."""
        own = {name: one for name, one in value.items() if name not in FILE_KEYS}
        file = PositionFile.named({name: value[name] for name in value if name not in own}, key, self.files)
        section = file.read(part, has_exclusions="exclusions" in own)
        return self.files.merge(section, located(own), key, file.path)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []
