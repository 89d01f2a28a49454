"""WAsP's wind turbine generator file (`.wtg`): XML, with a table of power and thrust for each air density."""

import math
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from plantvar.account import left_out, took
from plantvar.errors import InputError
from plantvar.io.text import read_xml
from plantvar.io.turbine_data import between, rising, stated_density
from plantvar.turbines.fleet import STANDARD_DENSITY

MOST_BYTES = 10_000_000


def read_turbine(
    path: Path, table: int | None, hub_height: float | None, density: float | None = None
) -> dict[str, Any]:
    """The `turbine` section, on a hub at `hub_height` metres or else at the file's first.

    `table` counts from 1. By default it is the one nearest to the site's `density` in kg/m³, or to 1.225.
    """
    root = read_xml(path, MOST_BYTES)
    curve = read_curve(path, root, table, density)
    return {
        "name": root.get("Description") or path.stem,
        "diameter": number_of(path, root, "RotorDiameter"),
        "hub_height": hub_height or _suggested_height(path, root),
        "curve": curve,
    }


def read_curve(path: Path, root: Element, table: int | None, density: float | None) -> dict[str, Any]:
    """A turbine's `curve`, from the performance table under `root` that `table` or else `density` chooses."""
    chosen = _choose(path, list(root.iter("PerformanceTable")), table, density or STANDARD_DENSITY)
    names = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    points = np.array(
        [[number_of(path, point, name) for name in names] for point in chosen.iter("DataPoint")]
    )
    if len(points) < 2:
        raise InputError(f"{path}: its PerformanceTable needs two DataPoints or more")
    speed, power, ct = points[rising(points[:, 0])].T
    for limits in chosen.iter("StartStopStrategy"):
        low = max(speed[0], number_of(path, limits, "LowSpeedCutIn", speed[0]))
        high = min(speed[-1], number_of(path, limits, "HighSpeedCutOut", speed[-1]))
        if low >= high:
            raise InputError(f"{path}: cut-in and cut-out leave none of the table's speeds")
        if (
            number_of(path, limits, "LowSpeedCutOut", low),
            number_of(path, limits, "HighSpeedCutIn", high),
        ) != (
            number_of(path, limits, "LowSpeedCutIn", low),
            number_of(path, limits, "HighSpeedCutOut", high),
        ):
            text = f"hysteresis is not modelled: the turbine runs from {low:g} to {high:g} m/s"
            left_out(path, text, warn=True)
        speed, power, ct = between(low, high, speed, power, ct)
    if number_of(path, chosen, "StationaryThrustCoEfficient", 0.0) > 0:
        text = "StationaryThrustCoEfficient is not used: a stopped turbine makes no wake"
        left_out(path, text, warn=True)
    curve = {"speed": speed.tolist(), "power_kw": (power / 1000).tolist(), "ct": ct.tolist()}
    return curve | stated_density(number_of(path, chosen, "AirDensity", STANDARD_DENSITY))


def _choose(path: Path, tables: list[Element], wanted: int | None, air: float) -> Element:
    if not tables:
        raise InputError(f"{path}: has no PerformanceTable")
    density = np.array([number_of(path, table, "AirDensity", STANDARD_DENSITY) for table in tables])
    listed = ", ".join(f"{number}: {value:g}" for number, value in enumerate(density, 1))
    if wanted is not None:
        if wanted > len(tables):
            raise InputError(f"{path}: has no table {wanted}; its tables and air densities are {listed}")
        return tables[wanted - 1]
    is_other = [table.findtext("PowerCurveInfo/IsDefault") != "true" for table in tables]
    nearest = int(np.lexsort((is_other, np.abs(density - air)))[0])
    if len(tables) > 1:
        took(
            path,
            f"using table {nearest + 1}, for {density[nearest]:g} kg/m³",
            f"choose another with {{file: {path.name}, table: N}} ({listed})",
            warn=True,
        )
    return tables[nearest]


def _suggested_height(path: Path, root: Element) -> float:
    heights = [_parse(path, "Height", height.text) for height in root.iterfind("SuggestedHeights/Height")]
    remedy = f"{{file: {path.name}, hub_height: METRES}}"
    if not heights or heights[0] <= 0:
        raise InputError(f"{path}: suggests no hub height; give one in the case, as {remedy}")
    if len(set(heights)) > 1:
        text = f"using the first of its hub heights, {heights[0]:g} m"
        took(path, text, f"choose another with {remedy}", warn=True)
    return heights[0]


def number_of(path: Path, element: Element, name: str, default: float | None = None) -> float:
    """An attribute of `element`, or else an element within it. Without a `default` it must be there."""
    text = {key.lower(): value for key, value in element.items()}.get(name.lower())
    text = text or (element.findtext(f".//{name}") or "").strip()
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
