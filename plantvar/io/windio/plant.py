"""windIO plant files, of version 1 or 2: a whole system, or its site, wind farm, resource or turbine."""

import contextlib
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.account import left_out, took
from plantvar.case.faults import spell
from plantvar.case.wake import settings_of
from plantvar.errors import InputError
from plantvar.io.gis.frame import Points
from plantvar.io.seabed import Depths, depths_from_netcdf, depths_from_points
from plantvar.io.tree import Node
from plantvar.io.windio import electrical
from plantvar.io.windio import resource as windio_wind
from plantvar.io.windio import turbine as windio_turbine
from plantvar.io.windio import wake as windio_wake

#: Each kind of document, by a key that it must have.
_KINDS = {
    "wind_farm": "wind_energy_system",
    "site": "wind_energy_system",
    "layouts": "wind_farm",
    "boundaries": "site",
    "wind_resource": "energy_resource",
    "performance": "turbine",
    # Ard keeps a resource's inside in a file of its own.
    "probability": "wind_resource",
    "weibull_a": "wind_resource",
    "time": "wind_resource",
}
_BATHYMETRY = ("bathymetry", "Bathymetry")
#: What holds a part, from the outside in.
_HOMES = {
    "wind_farm": ("wind_farm",),
    "site": ("site",),
    "wind_resource": ("site", "energy_resource", "wind_resource"),
}


class Plant:
    """A windIO document. Parts are read and checked when asked for, so one that is not needed cannot fail.

    Real files bend windIO's schemas in parts that do not matter here, so they are not held to them.
    """

    def __init__(self, file: Node) -> None:
        first = file.entries()[0] if isinstance(file.value, list) and file.value else file
        kind = next((kind for key, kind in _KINDS.items() if key in first), None)
        if kind is None:
            if "components" in file:
                raise file.fault("is a windIO turbine design; give a plant turbine, with performance curves")
            raise file.fault("is neither a windIO plant file nor an IEA37 file nor a FLORIS turbine")
        self.file, self.kind = file, kind
        self._unused: list[str] = []

    def notice_unused(self) -> None:
        """Name all that was passed over in the parts that were read."""
        if self._unused:
            left_out(self.file.path, f"not used: {', '.join(dict.fromkeys(self._unused))}", warn=True)
            self._unused.clear()

    def pass_over_the_rest(self) -> None:
        """For a whole system: what lies outside the parts that a case can take from it."""
        if self.kind != "wind_energy_system":
            raise self.file.fault(
                f"is a windIO {self.kind}, not a wind_energy_system with a site and a wind_farm"
            )
        self._pass_over(self.file, "site", "wind_farm", "attributes")
        with contextlib.suppress(InputError):  # here and below: a part that is needed fails when it is read
            self._pass_over(self.file["site"], "boundaries", "exclusions", "energy_resource", *_BATHYMETRY)
        with contextlib.suppress(InputError):
            for farm in self._farms:
                self._pass_over(farm, "layouts", "turbines", "turbine", "turbine_types", *electrical.KEYS)
        with contextlib.suppress(InputError):
            self._pass_over(self.file["attributes"], "analysis", "analyses")

    def wake(self, own: dict[str, Any], turbulence: float | None) -> dict[str, Any] | None:
        """The system's wake model, if plantvar has it and it has the settings that the case gives.

        `own` is the case's `wake` section, and `turbulence` a typical ambient intensity.
        """
        try:
            attributes = self.file.inside("attributes")
            analysis = attributes.inside("analyses").inside("analysis")
            if "wind_deficit_model" not in analysis and "wake_model" not in analysis:
                return None
            wake, others = windio_wake.read(analysis, turbulence)
        except InputError as error:
            wake, others = None, [str(error)]
        if wake and (lacking := [key for key in own if key not in settings_of(wake["model"])]):
            others, wake = [f"{wake['model']} has no setting {lacking[0]!r}"], None
        if wake is None:
            text = f"its wake settings are not used ({others[0]})"
            left_out(self.file.path, text, "choose `wake` in the case", warn=True)
            return None
        chosen = ", ".join(f"{key}: {value}" for key, value in (wake | own).items())
        took(
            self.file.path,
            f"the case names no wake model, so the system's is used: {{{chosen}}}"
            + (f", without {', '.join(others)}" if others else ""),
            warn=True,
        )
        return wake

    def wind(self, hub_height: float | None = None, frozen: str | None = None) -> dict[str, Any]:
        """The `wind` section, at the height nearest to `hub_height` metres. `frozen` is the case's key."""
        resource = self._part("wind_resource")
        wind, used = windio_wind.read(resource, hub_height, frozen)
        self._pass_over(resource, *used)
        if "shear" in resource:
            self._pass_over(resource["shear"], "alpha", "h_ref")
        return wind

    def boundary(self) -> dict[str, Any]:
        site = self._part("site")
        edge = site["boundaries"]
        self._pass_over(edge, "circle", "polygons")
        if ("circle" in edge) == ("polygons" in edge):
            raise edge.fault("needs either polygons or a circle")
        boundary: dict[str, Any]
        if "circle" in edge:
            boundary = {"circle": edge["circle"]["radius"].number(), "centre": self._centre(edge["circle"])}
        else:
            boundary = {"polygons": [self._points(one) for one in edge["polygons"].each()]}
        if "exclusions" not in site or not site["exclusions"].value:
            return boundary
        zones = site["exclusions"]
        self._pass_over(zones, "circle", "polygons")
        rings = [self._points(one) for one in zones["polygons"].each()] if "polygons" in zones else []
        for circle in zones["circle"].each() if "circle" in zones else []:
            if (radius := circle["radius"].number()) <= 0:
                raise circle["radius"].fault("must be above 0")
            rings.append(self._centre(circle, radius))
        return boundary | {"exclusions": rings}

    def layout(self) -> dict[str, Any]:
        """Of all the farms together."""
        points, labels, names = [], [], []
        for number, farm in enumerate(self._farms):
            entries = _layouts(farm)
            if len(entries) != 1:
                raise farm["layouts"].fault(
                    f"{len(entries)} layouts are not supported; keep one, or give `layout` in the case"
                )
            self._pass_over(entries[0], "coordinates", "turbine_types", "turbine_identifiers")
            points.append(self._points(entries[0]["coordinates"]))
            count = len(points[-1].xy)
            own = [""] * count
            if "turbine_types" in entries[0]:
                own = [str(one.value).removesuffix(".0") for one in entries[0]["turbine_types"].entries()]
                if len(own) != count:
                    raise entries[0]["turbine_types"].fault(
                        f"must have an entry for each of {count} turbines"
                    )
            labels += [(number, label) for label in own]
            names += self._names(entries[0], count)
        took(
            self.file.path,
            f"{len(labels):,} turbines" + f" of {len(points)} farms as one" * (len(points) > 1),
        )
        layout: dict[str, Any] = {"points": points} | ({"name": names} if any(names) else {})
        if len(self._farms) > 1:
            with contextlib.suppress(InputError):  # the case may have a turbine of its own
                if len(set(self._labels.values())) > 1:
                    only = {number: label for (number, _), label in self._labels.items()}
                    layout["type"] = [self._labels.get(one, one[1] or only[one[0]]) for one in labels]
        elif labels[0][1]:
            layout["type"] = [label for _, label in labels]
        return layout

    def turbine(self) -> dict[str, Any]:
        if self.kind == "turbine":
            return self._turbine(self.file)
        types = {self._labels[place]: one for place, one in self._turbines.items()}
        lone = len(types) == 1 and (len(self._farms) > 1 or "" in types)
        return next(iter(types.values())) if lone else {"types": types}

    @property
    def has_cables(self) -> bool:
        with contextlib.suppress(InputError):
            return any(key in farm for farm in self._farms for key in electrical.KEYS)
        return False

    def substations(self) -> list[Points]:
        places = [one for farm in self._farms for one in electrical.substations(farm)]
        if not places:
            raise self.file.fault("has no electrical_substations; give `cables.substations` in the case")
        return [self._points(one) for one in places]

    def types(self) -> list[dict[str, Any]]:
        """Of cable."""
        if not (types := electrical.cable_types(self._farms)):
            raise self.file.fault("has no electrical_collection_array; give `cables.types` in the case")
        if any("edges" in farm.inside("electrical_collection_array") for farm in self._farms):
            self._unused.append("electrical_collection_array.edges (each layout is routed anew)")
        return types

    @property
    def has_bathymetry(self) -> bool:
        with contextlib.suppress(InputError):
            return any(key in self._part("site") for key in _BATHYMETRY)
        return False

    def bathymetry(self) -> tuple[Path, Depths]:
        """The depths, which are lists of points or an included netCDF file, and the file that has them."""
        if not self.has_bathymetry:
            raise self.file.fault("has no bathymetry; give `foundations.depth_file` in the case")
        site = self._part("site")
        try:
            node = next(site[key] for key in _BATHYMETRY if key in site)
        except InputError as error:
            raise InputError(f"{error}; `foundations.depth_file` can name another") from None
        if node.path.suffix.lower() == ".nc":
            return node.path, depths_from_netcdf(node.path, node.value)
        places = node.inside("coordinates")
        x, y = (places[axis].inside("data").array(None) for axis in "xy")
        given = node["depth"].inside("data")
        depth = given.array(gaps=True)
        if depth.ndim == 2:
            dims = node["depth"].get("dims")
            if dims not in (["x", "y"], ["y", "x"]) and len(x) == len(y):
                raise given.fault("a square table needs `dims: [y, x]`, or `[x, y]`, beside its `data`")
            by_x = dims == ["x", "y"] or (dims != ["y", "x"] and len(depth) == len(x))
            x, y = np.meshgrid(x, y, indexing="ij" if by_x else "xy")
        if not x.shape == y.shape == depth.shape:
            raise given.fault("needs a value for each x and y")
        grid = depths_from_points(node.path, x.ravel(), y.ravel(), depth.ravel())
        return node.path, Depths(grid.x, grid.y, grid.depth, _crs(places) or grid.crs)

    @cached_property
    def _turbines(self) -> dict[tuple[int, str], dict[str, Any]]:
        """By the farm's number and the label within it, which is empty for a farm's only turbine."""
        found: dict[tuple[int, str], dict[str, Any]] = {}
        for number, farm in enumerate(self._farms):
            single = "turbine" if "turbine" in farm and "turbines" not in farm else "turbines"
            if "turbine_types" in farm and (
                single not in farm or any("turbine_types" in layout for layout in _layouts(farm))
            ):
                self._unused += [spell((*farm.key, single))] if single in farm else []
                types = farm["turbine_types"]
                found |= {(number, label): self._turbine(types[label]) for label in types.names()}
                if not types.names():
                    raise types.fault("is empty")
            else:
                self._unused += [spell((*farm.key, "turbine_types"))] if "turbine_types" in farm else []
                found[number, ""] = self._turbine(farm[single])
        return found

    @cached_property
    def _labels(self) -> dict[tuple[int, str], str]:
        """In the case. Several farms share a label where their turbines are the same."""
        if len(self._farms) == 1:
            return {place: place[1] for place in self._turbines}
        first = {
            place: next(other for other, same in self._turbines.items() if same == one)
            for place, one in self._turbines.items()
        }
        return {place: f"farm {number + 1} {label}".strip() for place, (number, label) in first.items()}

    @cached_property
    def _farms(self) -> list[Node]:
        part = self._part("wind_farm")
        if not part.each():
            raise part.fault("is empty")
        return part.each()

    def _part(self, name: str) -> Node:
        node = self.file
        if self.kind != name:
            for key in _HOMES[name]:
                node = node.inside(key)
            if node.key[-1:] != (name,):
                raise self.file.fault(f"is a windIO {self.kind}, and holds no {name}")
        return node

    def _pass_over(self, node: Node, *used: str) -> None:
        around = node.key[-2:] if node.key and isinstance(node.key[-1], int) else node.key[-1:]
        self._unused += [spell((*around, name)) for name in node.names() if name not in (*used, "name")]

    def _names(self, layout: Node, count: int) -> list[str]:
        names = layout.get("turbine_identifiers")
        if isinstance(names, list) and len(names) == count:
            return ["" if name is None else str(name) for name in names]
        self._unused += ["turbine_identifiers (not one for each turbine)"] if names else []
        return [""] * count

    def _points(self, node: Node) -> Points:
        x = node["x"].array(None)
        flat = False
        with contextlib.suppress(InputError):
            flat = not np.ptp(node["z"].array())
        self._pass_over(node, "x", "y", "crs", "z" * flat)
        return Points(np.column_stack([x, node["y"].array(len(x))]), _crs(node), self.file.path)

    def _centre(self, circle: Node, radius: float = 0.0) -> Points:
        centre = circle["center"]
        self._pass_over(circle, "center", "radius")
        self._pass_over(centre, "x", "y", "crs")
        return Points(
            np.array([[centre[axis].number() for axis in "xy"]]), _crs(centre), self.file.path, radius
        )

    def _turbine(self, turbine: Node) -> dict[str, Any]:
        section, used = windio_turbine.read(turbine)
        self._pass_over(turbine["performance"], *used)
        self._pass_over(turbine, *used)
        return section


def _layouts(farm: Node) -> list[Node]:
    """windIO 2 has a list of layouts or a single one; windIO 1 has them under names."""
    layouts = farm["layouts"]
    if isinstance(layouts.value, list) or "coordinates" in layouts:
        return layouts.each()
    return [layouts[name] for name in layouts.names()]


def _crs(node: Node) -> str | None:
    return str(node["crs"].value) if "crs" in node else None
