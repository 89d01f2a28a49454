"""WAsP's wind turbine generator file (`.wtg`): XML, with a table of power and thrust for each air density."""

import math
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from plantvar.errors import InputError
from plantvar.io.text import notice, read_xml
from plantvar.io.turbine_data import between, rising, stated_density
from plantvar.turbines.fleet import STANDARD_DENSITY

MOST_BYTES = 10_000_000


def read_turbine(
    path: Path, table: int | None, hub_height: float | None, density: float | None = None
) -> dict[str, Any]:
    """`table` counts from 1. By default it is the one nearest to the site's `density`, or to standard air."""
    root = read_xml(path, MOST_BYTES)
    chosen = _choose(path, list(root.iter("PerformanceTable")), table, density or STANDARD_DENSITY)
    names = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    points = np.array([[_number(path, point, name) for name in names] for point in chosen.iter("DataPoint")])
    if len(points) < 2:
        raise InputError(f"{path}: its PerformanceTable needs two DataPoints or more")
    speed, power, ct = points[rising(points[:, 0])].T
    for limits in chosen.iter("StartStopStrategy"):
        low = max(speed[0], _number(path, limits, "LowSpeedCutIn", speed[0]))
        high = min(speed[-1], _number(path, limits, "HighSpeedCutOut", speed[-1]))
        if low >= high:
            raise InputError(f"{path}: cut-in and cut-out leave none of the table's speeds")
        if (_number(path, limits, "LowSpeedCutOut", low), _number(path, limits, "HighSpeedCutIn", high)) != (
            _number(path, limits, "LowSpeedCutIn", low),
            _number(path, limits, "HighSpeedCutOut", high),
        ):
            notice(path, f"hysteresis is not modelled: the turbine runs from {low:g} to {high:g} m/s")
        speed, power, ct = between(low, high, speed, power, ct)
    if _number(path, chosen, "StationaryThrustCoEfficient", 0.0) > 0:
        notice(path, "StationaryThrustCoEfficient is not used: a stopped turbine makes no wake")
    return {
        "name": root.get("Description") or path.stem,
        "diameter": _number(path, root, "RotorDiameter"),
        "hub_height": hub_height or _suggested_height(path, root),
        "curve": {"speed": speed.tolist(), "power_kw": (power / 1000).tolist(), "ct": ct.tolist()}
        | stated_density(_number(path, chosen, "AirDensity", STANDARD_DENSITY)),
    }


def _choose(path: Path, tables: list[Element], wanted: int | None, air: float) -> Element:
    if not tables:
        raise InputError(f"{path}: has no PerformanceTable")
    density = np.array([_number(path, table, "AirDensity", STANDARD_DENSITY) for table in tables])
    listed = ", ".join(f"{number}: {value:g}" for number, value in enumerate(density, 1))
    if wanted is not None:
        if wanted > len(tables):
            raise InputError(f"{path}: has no table {wanted}; its tables and air densities are {listed}")
        return tables[wanted - 1]
    nearest = int(np.abs(density - air).argmin())
    if len(tables) > 1:
        notice(
            path,
            f"using table {nearest + 1}, for {density[nearest]:g} kg/m³; choose another with "
            f"{{file: {path.name}, table: N}} ({listed})",
        )
    return tables[nearest]


def _suggested_height(path: Path, root: Element) -> float:
    heights = [_parse(path, "Height", height.text) for height in root.iterfind("SuggestedHeights/Height")]
    remedy = f"{{file: {path.name}, hub_height: METRES}}"
    if not heights or heights[0] <= 0:
        raise InputError(f"{path}: suggests no hub height; give one in the case, as {remedy}")
    if len(set(heights)) > 1:
        notice(path, f"using the first of its hub heights, {heights[0]:g} m; choose another with {remedy}")
    return heights[0]


def _number(path: Path, element: Element, name: str, default: float | None = None) -> float:
    text = {key.lower(): value for key, value in element.items()}.get(name.lower())
    if not text and default is not None:
        return default
    return _parse(path, f"{name} of {element.tag}", text)


def _parse(path: Path, what: str, text: str | None) -> float:
    try:
        value = float(text or "")
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(
            f"{path}: {what} " + (f"must be a number, not {text[:40]!r}" if text else "is missing")
        )
    return value
