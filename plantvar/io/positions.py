"""Replaces the files of positions that a case names by what they hold, in one coordinate system."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from plantvar.account import reading_for
from plantvar.case.boundary import is_polygon
from plantvar.case.crs import parse_crs
from plantvar.case.faults import Fault, Key
from plantvar.errors import InputError, InputWarning
from plantvar.io import sources
from plantvar.io.gis import ogr
from plantvar.io.gis import sources as gis
from plantvar.io.gis.depths import at_site, extent_of
from plantvar.io.gis.frame import Frame, Points, located, settle, systems_of
from plantvar.io.named_files import NamedFiles
from plantvar.io.seabed import Depths, read_depths
from plantvar.io.sources import Needs, Part
from plantvar.io.tables.source import Source
from plantvar.io.text import notice, suffix_of
from plantvar.io.windio.plant import Plant

#: A section that has one of these keys replaces a windIO system's; one that has none adjusts it.
_CORES = {"boundary": {"circle", "square", "polygons"}, "layout": {"x", "points"}}
#: What may be said of a file of positions, beside the keys of `Source`.
_OF_POSITIONS = ("crs", "layer")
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
                notice(plant.file.path, _UNPRICED_SEABED)
        if (cables := keys.pop("cables", False)) is not False:
            with reading_for("cables"):
                keys["cables"] = self.cables({} if cables is True else cables, ("cables",), plant)
        if "neighbours" in keys:
            with reading_for("neighbours"):
                keys["neighbours"] = self.neighbours(keys["neighbours"], ("neighbours",))
        self.place(keys, plant)

    def place(self, keys: dict[str, Any], plant: Plant | None) -> None:
        """Bring all positions, and then the depths, into one coordinate system."""
        farms = keys["neighbours"] if isinstance(keys.get("neighbours"), list) else []
        placed = [keys.get(name) for name in ("boundary", "layout", "cables")]
        placed += [farm.get("layout") for farm in farms if isinstance(farm, dict)]
        sections = [section for section in placed if isinstance(section, dict)]
        stated = systems_of(sections[:1])
        self.frame = settle(sections, keys.get("crs"))
        if crs := self.frame.crs:
            keys["crs"] = crs
            _notice_grid(keys.get("wind"), crs, stated)
        if isinstance(own := keys.get("foundations"), dict) and "seabed" not in own:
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
        notice(plant.file.path, f"its substations and cables are not used; {cause}")

    def cables(self, value: Any, key: Key, plant: Plant | None) -> Any:
        """What the case does not say of them comes from its windIO system."""
        if not isinstance(value, dict):
            return value
        own = {name: one for name, one in value.items() if one is not None}
        crs, places = own.pop("crs", None), own.get("substations")
        places = {"file": places} if isinstance(places, str) else places
        if isinstance(places, dict) and "file" in places:
            _, found = self.read("substations", {"crs": crs} | places, (*key, "substations"))
            own["substations"], crs = found["points"], None
        elif isinstance(places, dict) and places.keys() - {"crs"} == {"x", "y"}:
            own["substations"] = located(places, None, crs).get("points", places)
        elif is_polygon([places]):
            own["substations"] = [places]
        if plant:
            given = {name: getattr(plant, name)() for name in ("substations", "types") if name not in own}
            own = self.files.merge(given, own, key, plant.file.path)
        return located(own, None, crs)

    def depths(self, foundations: dict[str, Any], key: Key, plant: Plant | None) -> tuple[Path, Depths]:
        value = foundations.get("depth_file")
        value, crs = {"file": value} if isinstance(value, str) else value, foundations.get("crs")
        if isinstance(value, dict):
            source = self.files.source({name: one for name, one in value.items() if name != "crs"}, key)
            path, grid = _read_seabed(self.files.path(source.file, key), source)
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
        path, shape = self.read("exclusions", zone, key)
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
        of_file = [*Source.model_fields, *_OF_POSITIONS]
        own = {name: one for name, one in value.items() if name not in of_file}
        source = {name: one for name, one in value.items() if name in of_file}
        path, section = self.read(part, source, key)
        return self.files.merge(section, located(own), key, path)

    def read(self, part: Part, value: dict[str, Any], key: Key) -> tuple[Path, dict[str, Any]]:
        value = dict(value)
        crs, layer = (value.pop(name, None) for name in _OF_POSITIONS)
        source = self.files.source(value, key)
        path = self.files.path(source.file, key)
        if layer is not None and suffix_of(path) not in ogr.SUFFIXES:
            raise InputError(f"{path}: `layer` applies to GeoPackage, KML and zipped shapefiles only")
        if suffix_of(path) in gis.SUFFIXES:
            sources.check_keys(path, source, is_table=False)
            section = gis.read(part, path, None if layer is None else str(layer))
        else:
            section = sources.read(part, path, source, Needs())
        return path, located(section, path, crs)


def _read_seabed(path: Path, source: Source) -> tuple[Path, Depths]:
    """The depths, and the file that has them: a windIO site may include another."""
    if suffix_of(path) in (".yaml", ".yml"):
        return Plant(sources.open_yaml(path)).bathymetry()
    return path, read_depths(path, source)


def _notice_grid(wind: Any, crs: str, stated: list[str]) -> None:
    rose = wind.get("rose") if isinstance(wind, dict) else None
    if isinstance(rose, dict) and "x" in rose and any(parse_crs(one) != parse_crs(crs) for one in stated):
        warnings.warn(
            f"wind.rose: a resource grid is not reprojected, and is taken to be in {crs}; if it is in "
            "another system, make that the case's `crs`",
            InputWarning,
            stacklevel=2,
        )
