"""The turbine, rose, layout and boundary files of the IEA Wind Task 37 case studies."""

from typing import Any

import numpy as np

from plantvar.account import assumed, left_out, took
from plantvar.io.tree import Node
from plantvar.io.wind_data import by_direction, notice_rescaling

_KINDS = {"operating_mode": "turbine", "wind_inflow": "rose", "position": "layout"}


def is_iea37(file: Node) -> bool:
    """windIO has boundaries too, but as `polygons` or a `circle`."""
    named = "boundaries" in file and not ("polygons" in file["boundaries"] or "circle" in file["boundaries"])
    return named or "definitions" in file


def read_turbine(file: Node) -> dict[str, Any]:
    """The `turbine` section, with the case studies' cubic curve."""
    parts = _definitions(file, "turbine")
    rotor, mode = _body(parts["rotor"]), _body(parts["operating_mode"])
    if "wind_turbine_lookup" in parts:
        power = _body(parts["wind_turbine_lookup"])["power"]
    else:
        power = _body(parts["wind_turbine"])["rated_power"]
    assumed(
        file.path, "a thrust coefficient of 8/9, as in the case studies", "`ct` beside the file gives another"
    )
    has_diameter = "diameter" in rotor and "default" in rotor["diameter"]
    speeds = {
        "cut_in": "cut_in_wind_speed",
        "rated_speed": "rated_wind_speed",
        "cut_out": "cut_out_wind_speed",
    }
    return {
        "name": file.path.stem,
        "diameter": _value(rotor["diameter"], "m") if has_diameter else 2 * _value(rotor["radius"], "m"),
        "hub_height": _value(_body(parts["hub"])["height"], "m"),
        "curve": {"rated_kw": _in(power, "W")["maximum"].number() / 1000}
        | {key: _value(mode[name], "m/s") for key, name in speeds.items()},
    }


def read_wind(file: Node) -> dict[str, Any]:
    """The `wind` section. Its `height` is None, since the case studies' speeds are those at the hub."""
    inflow = _body(_definitions(file, "rose")["wind_inflow"])
    direction, speed = _in(inflow["direction"], "deg")["bins"].array(None), _in(inflow["speed"], "m/s")
    listed = inflow["probability"]["default"] if "probability" in inflow else inflow["direction"]["frequency"]
    frequency = listed.array(len(direction))
    if frequency.min() < 0:
        raise listed.fault(f"a frequency is negative: {frequency.min():g}")
    if "bins" in speed:
        bins = speed["bins"].array(None)
        joint = frequency[:, None] * speed["frequency"].array(len(direction), len(bins))
        if joint.min() < 0:
            raise speed["frequency"].fault("a frequency is negative")
        rose, total = (
            by_direction(file.path, direction, probability=joint) | {"speed": bins.tolist()},
            joint.sum(),
        )
    else:
        speeds = np.full(len(direction), speed["default"].number())
        rose, total = by_direction(file.path, direction, frequency=frequency, speed=speeds), frequency.sum()
    if "ti" in inflow or "turbulence_intenstiy" in inflow or "turbulence_intensity" in inflow:
        left_out(file.path, "its turbulence, which the case studies' wake ignores", "give `wind.turbulence`")
    # The official figures keep case 3's sum of 0.9999.
    if abs(total - 1) < 1e-3:
        return {"rose": rose | {"normalise": False}, "height": None}
    notice_rescaling(file.path, total)
    return {"rose": rose, "height": None}


def read_layout(file: Node) -> dict[str, Any]:
    """The `layout` section's x and y, in metres."""
    items = _in(_definitions(file, "layout")["position"], "m")["items"]
    if "xc" in items:
        x = items["xc"].array(None)
        y = items["yc"].array(len(x))
    else:
        x, y = items.array(None, 2).T
    took(file.path, f"{len(x):,} turbines")
    left_out(
        file.path,
        "any turbine, rose and AEP that it refers to",
        "the case gives its own `turbine` and `wind`",
    )
    return {"x": x.tolist(), "y": y.tolist()}


def read_boundary(file: Node) -> dict[str, Any]:
    """The `boundary` section's polygons, in metres."""
    if "boundaries" not in file:
        _definitions(file, "boundary")
    parcels = file["boundaries"]
    took(file.path, f"{len(parcels.names()):,} polygons as parcels")
    return {"polygons": [parcels[name].array(None, 2).tolist() for name in parcels.names()]}


READERS = {"turbine": read_turbine, "wind": read_wind, "boundary": read_boundary, "layout": read_layout}


def _definitions(file: Node, wanted: str) -> Node:
    kinds = [kind for key, kind in _KINDS.items() if "definitions" in file and key in file["definitions"]]
    kinds += ["boundary"] if "boundaries" in file else []
    if wanted not in kinds:
        raise file.fault(
            f"is an IEA37 {kinds[0]} file, not a {wanted}" if kinds else f"holds no IEA37 {wanted}"
        )
    return file["definitions"]


def _body(node: Node) -> Node:
    """Case 1 nests under `properties` what the later cases give directly."""
    return node.inside("properties")


def _in(node: Node, unit: str) -> Node:
    if node.get("units") not in (None, unit):
        raise node["units"].fault(f"must be {unit}, not {node.get('units')}")
    return node


def _value(node: Node, unit: str) -> float:
    return _in(node, unit)["default"].number()
