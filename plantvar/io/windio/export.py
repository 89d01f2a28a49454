"""A case and a layout as a windIO wind energy system."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from plantvar.case import Case
from plantvar.case.boundary import Boundary
from plantvar.case.rose import TableRose, WeibullRose, built_in
from plantvar.case.turbine import CubicCurve, TableCurve, TurbineType, labelled
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.turbines.fleet import Turbine

#: Curves that windIO has no formula for are tabulated this finely, in m/s.
_POWER_STEP = 0.02
_WEIBULL_STEP = 0.25
_FASTEST = 100.0


def write_windio(case: Case, layout: Layout, path: str | PathLike[str]) -> Path:
    """Write one self-contained file. A case with no boundary has no site, and gives a wind farm alone."""
    if len(layout) != case.turbine_count:
        raise InputError(f"the layout has {len(layout)} turbines, but the case has {case.turbine_count}")
    path, name = Path(path), case.name or "plantvar"
    document = _farm(case, layout, name)
    if case.boundary:
        resource = {"name": name, "wind_resource": _resource(case)}
        site = {"name": name, **_site(case.boundary), "energy_resource": resource}
        document = {"name": name, "site": site, "wind_farm": document}
    text = yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=110)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return path


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


# YAML 1.2, which windIO reads, takes more words for numbers than PyYAML does; quoted, a name stays text.
_Dumper.add_representer(
    str,
    lambda dumper, text: dumper.represent_scalar(
        "tag:yaml.org,2002:str", text, None if text[:1].isalpha() else '"'
    ),
)


def _farm(case: Case, layout: Layout, name: str) -> dict[str, Any]:
    """windIO gives sizes to types, so each size in the layout becomes a type."""
    fleet, types = case.fleet.at(layout), labelled(case.turbine)
    sizes = list(zip(fleet.kind.tolist(), fleet.hub_height.tolist(), fleet.diameter.tolist(), strict=True))
    numbers = {size: number for number, size in enumerate(dict.fromkeys(sizes))}
    turbines = {}
    for (kind, hub_height, diameter), number in numbers.items():
        turbine = fleet.types[kind]
        turbine = replace(turbine, name=turbine.name or "turbine")
        turbines[number] = {
            "name": turbine.name,
            "performance": _performance(
                types[sorted(types)[kind]], turbine, (diameter / turbine.diameter) ** 2
            ),
            "hub_height": hub_height,
            "rotor_diameter": diameter,
        }
    placed: dict[str, Any] = {"coordinates": _coordinates(np.column_stack([layout.x, layout.y]))}
    if len(turbines) == 1:
        return {"name": name, "layouts": [placed], "turbines": turbines[0]}
    placed["turbine_types"] = [numbers[size] for size in sizes]
    return {"name": name, "layouts": [placed], "turbine_types": turbines}


def _performance(given: TurbineType, turbine: Turbine, area_ratio: float) -> dict[str, Any]:
    curve = given.curve
    if isinstance(curve, str) or not isinstance(curve.ct, tuple):
        ct_speed: Any = [0.0, _FASTEST]
    else:
        ct_speed = curve.ct_speed or getattr(curve, "speed", None)
    thrust = {
        "Ct_curve": {
            "Ct_values": turbine.thrust(np.array(ct_speed)).tolist(),
            "Ct_wind_speeds": list(ct_speed),
        }
    }
    if isinstance(curve, CubicCurve) and curve.origin in (None, curve.cut_in):
        return {
            "rated_power": 1000 * curve.rated_kw * area_ratio,
            "rated_wind_speed": curve.rated_speed,
            "cutin_wind_speed": curve.cut_in,
            "cutout_wind_speed": curve.cut_out,
        } | thrust
    if isinstance(curve, TableCurve):
        speed, watts = np.array(curve.speed), 1000 * np.array(curve.power_kw)
    else:
        speed, watts = _tabulate(
            turbine, [curve.cut_in, curve.rated_speed, curve.cut_out] if isinstance(curve, CubicCurve) else []
        )
    return {
        "power_curve": {"power_values": (watts * area_ratio).tolist(), "power_wind_speeds": speed.tolist()}
    } | thrust


def _tabulate(turbine: Turbine, corners: list[float]) -> tuple[Floats, Floats]:
    """Speeds and watts from cut-in to cut-out, without the points that lie on the rated plateau."""
    speed = np.union1d(np.arange(0, _FASTEST, _POWER_STEP).round(6), corners)
    watts = 1e6 * turbine.power(speed)
    running = (watts > 0) | np.isin(speed, corners)
    speed, watts = speed[running], watts[running]
    keep = np.ones(len(speed), dtype=bool)
    keep[1:-1] = (watts[1:-1] != watts[:-2]) | (watts[1:-1] != watts[2:])
    return speed[keep], watts[keep]


def _site(boundary: Boundary) -> dict[str, Any]:
    x, y = boundary.centre or (0.0, 0.0)
    edge: dict[str, Any]
    if boundary.circle:
        edge = {"circle": {"center": {"x": x, "y": y}, "radius": boundary.circle}}
    else:
        edge = {"polygons": [_coordinates(parcel) for parcel in boundary.parcels()]}
    zones = [_coordinates(np.array(zone)) for zone in boundary.exclusions]
    return {"boundaries": edge} | ({"exclusions": {"polygons": zones}} if zones else {})


def _coordinates(points: Floats) -> dict[str, list[float]]:
    return {"x": points[:, 0].tolist(), "y": points[:, 1].tolist()}


def _resource(case: Case) -> dict[str, Any]:
    """The rose as the case gives it, before any resampling."""

    def by_direction(values: Any, *more: str) -> dict[str, Any]:
        return {"data": np.asarray(values, dtype=float).tolist(), "dims": ["wind_direction", *more]}

    rose, fit = (
        built_in(case.wind.rose) if isinstance(case.wind.rose, str) else case.wind.rose,
        case.wind.weibull,
    )
    total = rose.frequencies().sum() if rose.normalise else 1.0
    frequency = rose.frequencies() / total
    resource: dict[str, Any] = {"wind_direction": (np.array(rose.direction) % 360).tolist()}
    if fit and (fit.min or fit.max):  # windIO's Weibull has no limits, so this one becomes a table
        top = fit.max or min(fit.scale * 20 ** (1 / fit.shape), _FASTEST)
        edges = np.linspace(fit.min, top, int(np.ceil((top - fit.min) / _WEIBULL_STEP)) + 1)
        share = -np.diff(np.exp(-((edges / fit.scale) ** fit.shape)))
        resource["wind_speed"] = ((edges[1:] + edges[:-1]) / 2).tolist()
        resource["probability"] = by_direction(np.outer(frequency, share / share.sum()), "wind_speed")
    elif weibull := fit or (rose if isinstance(rose, WeibullRose) else None):
        resource["sector_probability"] = by_direction(frequency)
        resource["weibull_a"] = by_direction(np.broadcast_to(weibull.scale, len(frequency)))
        resource["weibull_k"] = by_direction(np.broadcast_to(weibull.shape, len(frequency)))
    elif isinstance(rose, TableRose):
        resource["wind_speed"] = list(rose.speed)
        resource["probability"] = by_direction(np.array(rose.probability) / total, "wind_speed")
    else:
        speed = list(getattr(rose, "speed", ()))
        resource["wind_speed"] = [speed[0]] if len(set(speed)) == 1 else by_direction(speed)
        resource["probability"] = by_direction(frequency)
    conditions = case.fine_conditions  # these never need the wake model, which may be a run script's
    if conditions.height is not None:
        resource["reference_height"] = conditions.height
        resource["shear"] = {"alpha": conditions.shear, "h_ref": conditions.height}
    return resource
