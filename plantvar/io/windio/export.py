"""A case and a layout as a windIO wind energy system."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from plantvar.account import left_out
from plantvar.case import Case
from plantvar.case.boundary import Boundary
from plantvar.case.cables import Cables
from plantvar.case.resource_grid import GridRose
from plantvar.case.rose import TableRose, WeibullRose, built_in
from plantvar.case.turbine import CubicCurve, TableCurve, TurbineType, labelled
from plantvar.case.turbulence import BySpeed
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.geometry.network import Network
from plantvar.io.text import write_text
from plantvar.turbines.curves import Curve
from plantvar.turbines.fleet import STANDARD_DENSITY, Turbine

#: Curves that windIO has no formula for are tabulated this finely, in m/s.
_POWER_STEP = 0.02
_WEIBULL_STEP = 0.25
_FASTEST = 100.0
#: A step in a curve is written as a line over this much speed.
_STEP = 1e-6
_WEIBULL = ("sector_probability", "weibull_a", "weibull_k")
#: The keys of a case that are written, and those that only steer a study. Any other may change a figure.
_WRITTEN = {"name", "format", "crs", "turbine", "wind", "boundary", "layout", "cables"}
_OF_STUDIES = {"study", "starts", "effort", "first_effort", "seed", "optimizer", "pareto", "record"}
_OF_STUDIES |= {"objective", "allowance", "rescore", "risk", "grid", "sizing"}


def write_windio(
    case: Case, layout: Layout, path: str | PathLike[str], network: Network | None = None
) -> Path:
    """Write one self-contained file. A case with no boundary has no site, and gives a wind farm alone.

    If the case has cables, `network` is the layout's, which is otherwise routed. The wind's directions are
    written from grid north. What the file cannot hold gets a warning. The result is the file's path.
    """
    case = case.for_layout(layout)
    path, name = Path(path), case.name or "plantvar"
    document = _farm(case, layout, name)
    if case.cables and (network := network or case.network(layout)):
        document |= _electrical(case.cables, network, case.crs)
    if case.boundary:
        resource = {"name": name, "wind_resource": _resource(case)}
        site = {"name": name, **_site(case.boundary, case.crs, case.lowest_tip), "energy_resource": resource}
        document = {"name": name, "site": site, "wind_farm": document}
    text = yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=110)
    if lost := _not_written(case):
        remedy = "give them again beside `windio` to get the same figures"
        left_out(path, f"not written: {', '.join(lost)}", remedy, warn=True)
    return write_text(path, text)


def _not_written(case: Case) -> list[str]:
    """The keys that the case sets, that the file lacks, and that could change a figure or a verdict."""
    lost = [
        name
        for name, field in Case.model_fields.items()
        if name not in _WRITTEN | _OF_STUDIES
        and getattr(case, name) != field.get_default(call_default_factory=True)
    ]
    if not case.boundary:
        lost.append("wind (a case with no boundary has no site)")
    else:
        lost += [f"wind.{name}" for name in ("directions", "direction_sd") if getattr(case.wind, name)]
        lost += ["wind.interpolation"] * (case.wind.interpolation != "akima")
        lost += ["boundary.setback"] * bool(case.boundary.setback)
    lost += ["turbine.sound_power"] * ("noise" in lost)
    return lost + ["layout.fixed"] * bool(case.fixed.any())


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
        given = types[sorted(types)[kind]]
        # windIO's curves are for standard air, and the resource has the site's density.
        turbine = replace(given.build(), name=fleet.types[kind].name)
        turbine = turbine.at_density(STANDARD_DENSITY) if case.wind.density else turbine
        turbine = replace(turbine, name=turbine.name or "turbine")
        turbines[number] = {
            "name": turbine.name,
            "performance": _performance(given, turbine, (diameter / turbine.diameter) ** 2),
            "hub_height": hub_height,
            "rotor_diameter": diameter,
        }
    placed: dict[str, Any] = {"coordinates": _coordinates(np.column_stack([layout.x, layout.y]), case.crs)}
    if case.has_names:
        placed["turbine_identifiers"] = list(case.turbine_names(len(layout)))
    if len(turbines) == 1:
        return {"name": name, "layouts": [placed], "turbines": turbines[0]}
    placed["turbine_types"] = [numbers[size] for size in sizes]
    return {"name": name, "layouts": [placed], "turbine_types": turbines}


def _electrical(cables: Cables, network: Network, crs: str | None) -> dict[str, Any]:
    """Turbines count from 0 and substations from -1 down, as in the IEA reference plants. No edge bends."""
    return {
        "electrical_substations": [
            {"electrical_substation": {"coordinates": _coordinates(np.array([place]), crs)}}
            for place in cables.substations
        ],
        "electrical_collection_array": {
            "edges": [[int(link.turbine), int(link.to), int(link.type)] for link in network.links],
            "cables": {
                "cable_type": list(range(len(cables.types))),
                "cross_section": [one.cross_section for one in cables.types],
                "capacity": [one.turbines for one in cables.types],
                "cost": [one.cost_per_m for one in cables.types],
            },
        },
    }


def _performance(given: TurbineType, turbine: Turbine, area_ratio: float) -> dict[str, Any]:
    """Other programs hold a table's end values beyond it, so each ends in zeros."""
    curve, thrust = given.curve, turbine.thrust
    if thrust.is_constant:
        thrust = Curve.linear([0, turbine.cut_out], [thrust.outside] * 2)
    ct_speed, ct = _closed(*_points(thrust))
    performance: dict[str, Any] = {"Ct_curve": {"Ct_values": ct, "Ct_wind_speeds": ct_speed}}
    if (
        isinstance(curve, CubicCurve)
        and curve.origin in (None, curve.cut_in)
        and turbine.density == (curve.density or STANDARD_DENSITY)
    ):
        return {
            "rated_power": 1000 * curve.rated_kw * area_ratio,
            "rated_wind_speed": curve.rated_speed,
            "cutin_wind_speed": curve.cut_in,
            "cutout_wind_speed": curve.cut_out,
        } | performance
    speed, mw = _points(turbine.power) if isinstance(curve, TableCurve) else _tabulate(turbine.power)
    speeds, watts = _closed(speed, 1e6 * mw * area_ratio)
    return {
        "rated_power": max(watts),
        "cutin_wind_speed": turbine.cut_in,
        "cutout_wind_speed": turbine.cut_out,
        "power_curve": {"power_values": watts, "power_wind_speeds": speeds},
    } | performance


def _points(curve: Curve) -> tuple[Floats, Floats]:
    """Of a curve of straight pieces, with each step as a very steep one."""
    speed, value = np.repeat(curve.breaks, 2)[1:-1], curve.ends.ravel()
    step = np.abs(value[2::2] - value[1:-1:2]) > 1e-9 * curve.peak
    speed[2::2][step] += _STEP
    keep = np.ones(len(speed), dtype=bool)
    keep[1:-1:2] = step
    return speed[keep], np.where(np.abs(value) > 1e-12 * curve.peak, value, 0.0)[keep]


def _closed(speed: Floats, value: Floats) -> tuple[list[float], list[float]]:
    """With a zero just beyond each end that has none."""
    before = [speed[0] - _STEP] if value[0] and speed[0] >= _STEP else []
    after = [speed[-1] + _STEP] if value[-1] else []
    return np.concatenate([before, speed, after]).tolist(), np.pad(value, (len(before), len(after))).tolist()


def _tabulate(power: Curve) -> tuple[Floats, Floats]:
    """From cut-in to cut-out, without the points that lie on the rated plateau."""
    speed = np.union1d(np.arange(0, _FASTEST, _POWER_STEP).round(6), power.breaks)
    speed = speed[(speed >= power.breaks[0]) & (speed <= power.breaks[-1])]
    mw = np.maximum(power(speed), 0)
    keep = np.ones(len(speed), dtype=bool)
    keep[1:-1] = (mw[1:-1] != mw[:-2]) | (mw[1:-1] != mw[2:])
    return speed[keep], mw[keep]


def _site(boundary: Boundary, crs: str | None, tip_height: float) -> dict[str, Any]:
    x, y = boundary.centre or (0.0, 0.0)
    edge: dict[str, Any]
    if boundary.circle:
        edge = {"circle": {"center": {"x": x, "y": y} | _stated(crs), "radius": boundary.circle}}
    else:
        edge = {"polygons": [_coordinates(parcel, crs) for parcel in boundary.parcels()]}
    zones = [_coordinates(zone, crs) for zone in boundary.as_polygons(tip_height)]
    return {"boundaries": edge} | ({"exclusions": {"polygons": zones}} if zones else {})


def _coordinates(points: Floats, crs: str | None) -> dict[str, Any]:
    return {"x": points[:, 0].tolist(), "y": points[:, 1].tolist()} | _stated(crs)


def _stated(crs: str | None) -> dict[str, str]:
    """PROJ reads a code wherever it reads a definition, and a code loses nothing of the datum."""
    return {"crs": crs} if crs else {}


def _resource(case: Case) -> dict[str, Any]:
    resource, turbulence = _rose(case), case.wind.turbulence
    conditions = case.fine_conditions  # these never need the wake model, which may be a run script's
    if conditions.height is not None:
        resource["reference_height"] = conditions.height
        resource["shear"] = {"alpha": conditions.shear, "h_ref": conditions.height}
    if isinstance(turbulence, BySpeed):
        speed = resource.setdefault("wind_speed", list(turbulence.speed))
        at, dims = (speed["data"], speed["dims"]) if isinstance(speed, dict) else (speed, ["wind_speed"])
        resource["turbulence_intensity"] = _over(np.interp(at, turbulence.speed, turbulence.intensity), *dims)
    elif turbulence is not None:
        resource["turbulence_intensity"] = _over(turbulence)
    return resource | ({"density": _over(case.wind.density)} if case.wind.density else {})


def _over(values: Any, *dims: str) -> dict[str, Any]:
    return {"data": np.asarray(values, dtype=float).tolist(), "dims": list(dims)}


def _rose(case: Case) -> dict[str, Any]:
    """As the case gives it, before any resampling."""
    rose = built_in(case.wind.rose) if isinstance(case.wind.rose, str) else case.wind.rose
    resource: dict[str, Any] = {
        "wind_direction": ((np.array(rose.direction) + case.wind.turn) % 360).tolist()
    }
    if isinstance(rose, GridRose):
        grids = (_over(values, "x", "y", "wind_direction") for values in rose.arrays())
        return resource | {"x": list(rose.x), "y": list(rose.y)} | dict(zip(_WEIBULL, grids, strict=True))
    total = rose.frequencies().sum() if rose.normalise else 1.0
    frequency, fit = rose.frequencies() / total, case.wind.weibull
    if weibull := fit or (rose if isinstance(rose, WeibullRose) else None):
        scale, shape = (np.broadcast_to(one, len(frequency)) for one in (weibull.scale, weibull.shape))
        low, high = (fit.min, fit.max) if fit else (0.0, None)
        if not (low or high or rose.calm):
            columns = (_over(values, "wind_direction") for values in (frequency, scale, shape))
            return resource | dict(zip(_WEIBULL, columns, strict=True))
        # windIO's Weibull has no limits and no calms, so this one becomes a table.
        scale, shape = np.where(frequency > 0, [scale, shape], [[1.0], [2.0]])[:, :, None]
        top = high or min((scale * 20 ** (1 / shape)).max(), _FASTEST)
        edges = np.linspace(low, top, int(np.ceil((top - low) / _WEIBULL_STEP)) + 1)
        share = -np.diff(np.exp(-((edges / scale) ** shape)))
        speed = (edges[1:] + edges[:-1]) / 2
        joint = frequency[:, None] * share / np.maximum(share.sum(axis=1, keepdims=True), 1e-300)
    elif isinstance(rose, TableRose):
        speed, joint = np.array(rose.speed), np.array(rose.probability) / total
    else:
        speeds = np.array(getattr(rose, "speed", ()))
        speed = np.unique(speeds)
        if not rose.calm:
            resource["wind_speed"] = speed.tolist() if len(speed) == 1 else _over(speeds, "wind_direction")
            return resource | {"probability": _over(frequency, "wind_direction")}
        joint = frequency[:, None] * (speeds[:, None] == speed)
    if rose.calm:
        still = rose.calm * frequency + (1 - rose.calm) * joint[:, speed == 0].sum(axis=1)
        joint = np.column_stack([still, (1 - rose.calm) * joint[:, speed > 0]])
        speed = np.append(0.0, speed[speed > 0])
    return resource | {
        "wind_speed": speed.tolist(),
        "probability": _over(joint, "wind_direction", "wind_speed"),
    }
