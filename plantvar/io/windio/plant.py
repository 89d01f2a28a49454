"""windIO 2 plant files: a whole wind energy system, or its site, wind farm, energy resource or turbine."""

import io
import json
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.case.faults import spell
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.text import check_file, notice
from plantvar.io.tree import Node
from plantvar.io.turbine_data import between
from plantvar.io.windio import resource as windio_wind
from plantvar.turbines.fleet import STANDARD_DENSITY

MOST_NETCDF_VALUES = 20_000_000

#: Each schema, by a key that its documents must have.
_SCHEMAS = {
    "wind_farm": "wind_energy_system",
    "site": "wind_energy_system",
    "layouts": "wind_farm",
    "boundaries": "site",
    "wind_resource": "energy_resource",
    "performance": "turbine",
}
#: What holds a part, from the outside in.
_HOMES = {
    "wind_farm": ("wind_farm",),
    "site": ("site",),
    "energy_resource": ("site", "energy_resource"),
}


def read_netcdf(path: Path) -> Any:
    """What windIO's `!include` makes of a netCDF file."""
    import windIO
    import xarray

    check_file(path)
    stream = io.StringIO(f"!include {json.dumps(path.name, ensure_ascii=False)}")
    stream.name = str(path)
    try:
        with xarray.open_dataset(path) as data:
            size = sum(variable.size for variable in data.variables.values())
        if size <= MOST_NETCDF_VALUES:
            return windIO.load_yaml(stream)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be read as netCDF: {str(error).splitlines()[0][:100]}") from None
    raise InputError(f"{path}: holds more than the limit of {MOST_NETCDF_VALUES:,} values")


class Plant:
    """A validated windIO document. Parts are converted when asked for, so one not needed cannot fail."""

    def __init__(self, file: Node) -> None:
        schema = next((schema for key, schema in _SCHEMAS.items() if key in file), None)
        if schema is None:
            if "components" in file:
                raise file.fault("is a windIO turbine design; give a plant turbine, with performance curves")
            raise file.fault("is neither a windIO plant file nor an IEA37 case-study file")
        self.file, self.schema = file, schema
        self._unused: list[str] = []
        _validate(file, schema)

    def notice_unused(self) -> None:
        """Name all that was passed over in the parts that were read."""
        if self._unused:
            notice(self.file.path, f"not used: {', '.join(dict.fromkeys(self._unused))}")
            self._unused.clear()

    def pass_over_the_rest(self) -> None:
        """For a whole system: what lies outside its turbine, wind, boundary and layout."""
        if self.schema != "wind_energy_system":
            raise self.file.fault(
                f"is a windIO {self.schema}, not a wind_energy_system with a site and a wind_farm"
            )
        self._pass_over(self.file, "site", "wind_farm", "attributes")
        self._pass_over(self.file["site"], "boundaries", "exclusions", "energy_resource")
        self._pass_over(self.file["wind_farm"], "layouts", "turbines", "turbine_types")
        if "attributes" in self.file:
            attributes = self.file["attributes"]
            self._pass_over(attributes, "analysis")
            if "analysis" in attributes and isinstance(attributes["analysis"].value, dict):
                models = [
                    f"{name} {model['name']}" if isinstance(model, dict) and "name" in model else name
                    for name, model in attributes["analysis"].value.items()
                ]
                self._unused.append(
                    f"attributes.analysis ({', '.join(models)}; the case's `wake` sets the model)"
                )

    def wind(self) -> dict[str, Any]:
        resource = self._part("energy_resource")["wind_resource"]
        wind, used = windio_wind.read(resource)
        self._pass_over(resource, *used)
        if "shear" in resource:
            self._pass_over(resource["shear"], "alpha", "h_ref")
        return wind

    def boundary(self) -> dict[str, Any]:
        site = self._part("site")
        edge = site["boundaries"]
        self._pass_over(edge, "circle", "polygons")
        if "circle" in edge:
            boundary = {"circle": edge["circle"]["radius"].number(), "centre": self._centre(edge["circle"])}
        else:
            boundary = {"polygons": [self._points(one).tolist() for one in edge["polygons"].entries()]}
        if "exclusions" not in site:
            return boundary
        zones = site["exclusions"]
        self._pass_over(zones, "circle", "polygons")
        if "polygons" in zones:
            return boundary | {
                "exclusions": [self._points(one).tolist() for one in zones["polygons"].entries()]
            }
        # A polygon drawn around the circle, so that no turbine stands in it.
        angle = np.linspace(0, 2 * np.pi, 180, endpoint=False)
        radius = zones["circle"]["radius"].number() / np.cos(np.pi / len(angle))
        ring = self._centre(zones["circle"]) + radius * np.column_stack([np.cos(angle), np.sin(angle)])
        return boundary | {"exclusions": [ring.tolist()]}

    def layout(self) -> dict[str, Any]:
        x, y = self._points(self._layout["coordinates"]).T
        self._pass_over(self._layout, "coordinates", "turbine_types")
        layout = {"x": x.tolist(), "y": y.tolist()}
        if "turbine_types" in self._layout:
            layout["type"] = [f"{label:g}" for label in self._layout["turbine_types"].array(len(x))]
        return layout

    def turbine(self) -> dict[str, Any]:
        if self.schema == "turbine":
            return self._turbine(self.file)
        farm = self._part("wind_farm")
        if "turbine_types" in farm and ("turbines" not in farm or "turbine_types" in self._layout):
            self._unused += [spell(farm["turbines"].key)] if "turbines" in farm else []
            types = farm["turbine_types"]
            return {"types": {label: self._turbine(types[label]) for label in types.names()}}
        self._unused += [spell(farm["turbine_types"].key)] if "turbine_types" in farm else []
        return self._turbine(farm["turbines"])

    def _part(self, name: str) -> Node:
        node = self.file
        if self.schema != name:
            for key in _HOMES[name]:
                node = node.inside(key)
            if node.key[-1:] != (name,):
                raise self.file.fault(f"is a windIO {self.schema}, which holds no {name}")
        return node

    def _pass_over(self, node: Node, *used: str) -> None:
        around = node.key[-2:] if node.key and isinstance(node.key[-1], int) else node.key[-1:]
        self._unused += [spell((*around, name)) for name in node.names() if name not in (*used, "name")]

    @cached_property
    def _layout(self) -> Node:
        layouts = self._part("wind_farm")["layouts"]
        entries = layouts.entries() if isinstance(layouts.value, list) else [layouts]
        if len(entries) != 1:
            raise layouts.fault(
                f"{len(entries)} layouts are not supported; keep one, or give `layout` in the case"
            )
        return entries[0]

    def _points(self, node: Node) -> Floats:
        x = node["x"].array(None)
        self._check_metres(node)
        flat = "z" in node and not np.ptp(node["z"].array())
        self._unused += [
            spell((*node.key, name)) for name in node.names() if name not in ("x", "y", "z" * flat)
        ]
        return np.column_stack([x, node["y"].array(len(x))])

    def _centre(self, circle: Node) -> list[float]:
        self._check_metres(circle["center"])
        self._pass_over(circle, "center", "radius")
        self._pass_over(circle["center"], "x", "y")
        return [circle["center"][axis].number() for axis in "xy"]

    def _check_metres(self, node: Node) -> None:
        if re.search(r"proj=(longlat|latlon)|EPSG:4326|units=(?!m\b)", str(node.get("crs")), re.IGNORECASE):
            raise node["crs"].fault(
                "coordinates in degrees or feet are not supported; project them to metres"
            )

    def _turbine(self, turbine: Node) -> dict[str, Any]:
        performance, diameter = turbine["performance"], turbine["rotor_diameter"].number()
        ct_speed, ct = _curve(performance, "Ct")
        curve: dict[str, Any] = {"ct": ct.tolist(), "ct_speed": ct_speed.tolist()}
        used = ["Ct_curve", "cutin_wind_speed", "cutout_wind_speed"]
        if "power_curve" in performance:
            speed, power = _running(performance, *_curve(performance, "power"))
            curve |= {"speed": speed.tolist(), "power_kw": (power / 1000).tolist()}
            used += ["power_curve"]
        elif "Cp_curve" in performance:
            speed, power = _running(performance, *self._from_cp(performance, diameter))
            curve |= {"speed": speed.tolist(), "power_kw": (power / 1000).tolist()}
            used += ["Cp_curve", "rated_power", "generator_efficiency"]
        else:
            names = {
                "cut_in": "cutin_wind_speed",
                "rated_speed": "rated_wind_speed",
                "cut_out": "cutout_wind_speed",
            }
            curve |= {key: performance[name].number() for key, name in names.items()}
            curve["rated_kw"] = performance["rated_power"].number() / 1000
            used += ["rated_power", "rated_wind_speed"]
        self._pass_over(performance, *used)
        self._pass_over(turbine, "performance", "hub_height", "rotor_diameter")
        sizes = {"diameter": diameter, "hub_height": turbine["hub_height"].number()}
        return {"name": str(turbine["name"].value), "curve": curve} | sizes

    def _from_cp(self, performance: Node, diameter: float) -> tuple[Floats, Floats]:
        """Power in W, at speeds close enough for straight lines to follow the cube."""
        given, cp = _curve(performance, "Cp")
        speed = np.union1d(given, np.arange(np.ceil(given[0] * 10), min(given[-1], 100) * 10) / 10)
        power = 0.5 * STANDARD_DENSITY * np.pi * diameter**2 / 4 * np.interp(speed, given, cp) * speed**3
        if "generator_efficiency" in performance:
            power *= performance["generator_efficiency"].number()
        if "rated_power" in performance:
            power = np.minimum(power, performance["rated_power"].number())
        notice(
            self.file.path,
            f"Cp_curve, in air of {STANDARD_DENSITY} kg/m³, gives up to {power.max() / 1e6:.3g} MW",
        )
        return speed, power


def _curve(performance: Node, name: str) -> tuple[Floats, Floats]:
    curve = performance[f"{name}_curve"]
    speeds = curve[f"{name}_wind_speeds"]
    speed = speeds.array(None)
    values = curve[f"{name}_values"].array(len(speed))
    if len(speed) < 2 or (np.diff(speed) <= 0).any():
        raise speeds.fault("needs two speeds or more, each above the one before")
    return speed, values


def _running(performance: Node, speed: Floats, power: Floats) -> list[Floats]:
    """A power curve between the cut-in and cut-out speeds, where the file gives them."""
    low = max(speed[0], performance.get("cutin_wind_speed") or 0)
    high = min(speed[-1], performance.get("cutout_wind_speed") or np.inf)
    if low >= high:
        raise performance.fault("cut-in and cut-out leave none of the curve's speeds")
    return between(low, high, speed, power)


def _validate(file: Node, schema: str) -> None:
    import jsonschema
    import windIO

    farm = file.inside("wind_farm")
    if "layouts" in farm and "initial_layout" in farm["layouts"]:
        raise file.fault("is in windIO 1's format (layouts.initial_layout); windIO 2 has a list of layouts")
    # The rest of a system is not used, and windIO's schema for `optimisation` cannot be resolved.
    whole = schema == "wind_energy_system"
    read = {
        key: part for key, part in file.value.items() if not whole or key in ("name", "site", "wind_farm")
    }
    try:
        windIO.validate(_sample(read), f"plant/{schema}", restrictive=False)
    except jsonschema.ValidationError as error:
        first = re.search(r'instance path `\$\.?(.*?)` with error message: "(.*)"', error.message)
        place, cause = first.groups() if first else ("", error.message)
        if len(cause) > 200:
            cause = f"{cause[:100]} ... {cause[-80:]}"
        raise file.fault(f"not a valid windIO {schema}: {place}{': ' * bool(place)}{cause}") from None


def _sample(value: Any) -> Any:
    """With lists of numbers cut short: the schema is slow on them, and `Node.array` checks them whole."""
    if isinstance(value, dict):
        return {key: _sample(part) for key, part in value.items()}
    if isinstance(value, list):
        sections = any(isinstance(part, dict) for part in value[:1])
        return [_sample(part) for part in (value if sections else value[:3]) if part is not None]
    return value.isoformat() if hasattr(value, "isoformat") else value
