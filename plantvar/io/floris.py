"""FLORIS's turbine files: version 4 tabulates the power, and version 3 the power coefficient."""

from typing import Any

import numpy as np

from plantvar.account import assumed, left_out
from plantvar.io.text import listed
from plantvar.io.tree import Node
from plantvar.io.turbine_data import rising, stated_density
from plantvar.turbines.fleet import STANDARD_DENSITY

_USED = {"turbine_type", "hub_height", "rotor_diameter", "power_thrust_table", "generator_efficiency"}
_USED |= {"wind_speed", "power", "thrust", "thrust_coefficient", "ref_air_density", "ref_density_cp_ct"}


def is_floris(file: Node) -> bool:
    """Whether a YAML file has FLORIS's keys."""
    return any(key in file for key in ("power_thrust_table", "turbine_type", "flow_field"))


def read_turbine(file: Node) -> dict[str, Any]:
    """The turbine facing the wind at its reference tilt, as FLORIS has it without control."""
    if "flow_field" in file:
        raise file.fault("is a whole FLORIS input; only FLORIS's turbine files are read")
    if file.get("multi_dimensional_cp_ct"):
        raise file.fault("has curves for several conditions; save one condition's rows as a table")
    table, diameter = file["power_thrust_table"], file["rotor_diameter"].number()
    speed = table["wind_speed"].array(None)
    power = table["power"].array(len(speed))
    stated = [(table, "ref_air_density"), (file, "ref_air_density"), (file, "ref_density_cp_ct")]
    density = next((node[key].number() for node, key in stated if key in node), STANDARD_DENSITY)
    if not any(key in node for node, key in stated):
        assumed(
            file.path,
            f"its curves hold in air of {density:g} kg/m³",
            "`density` beside the file gives another",
        )
    if unused := [str(name) for node in (file, table) for name in node.names() if name not in _USED]:
        left_out(file.path, f"the turbine faces the wind without control, so not used: {listed(unused)}")
    version_3 = "thrust" in table and "thrust_coefficient" not in table
    ct = table["thrust" if version_3 else "thrust_coefficient"].array(len(speed))
    if version_3:
        if power.max() > 1:
            raise table["power"].fault("beside `thrust`, as in FLORIS 3, this is a coefficient below 1")
        efficiency = file["generator_efficiency"].number() if "generator_efficiency" in file else 1.0
        with np.errstate(over="ignore", invalid="ignore"):  # validation names absurd sizes
            power = efficiency * power * 0.5 * density * np.pi * np.square(diameter) / 4 * speed**3 / 1000
    order = rising(speed)
    curve = {"speed": speed[order].tolist(), "power_kw": power[order].tolist(), "ct": ct[order].tolist()}
    return {
        "name": str(file.get("turbine_type") or file.path.stem),
        "diameter": diameter,
        "hub_height": file["hub_height"].number(),
        "curve": curve | stated_density(density),
    }
