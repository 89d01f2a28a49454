"""windIO's wind resource: a probability table, sector Weibull fits or a time series, for the whole site."""

from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.io.tables.columns import COLUMNS, unit_of
from plantvar.io.text import notice
from plantvar.io.tree import Node
from plantvar.io.wind_data import by_direction, from_records, notice_rescaling

_DIRECTION, _SPEED = "wind_direction", "wind_speed"
_UNSUPPORTED = {
    "x": "a resource that varies over the site",
    "y": "a resource that varies over the site",
    "wind_turbine": "a resource that varies from turbine to turbine",
    "height": "a vertical profile given at several heights",
}


def read(resource: Node) -> tuple[dict[str, Any], set[str]]:
    """The `wind` section, and the resource's keys that went into it."""
    if "operating" in resource and not _data(resource["operating"]).array().all():
        raise resource["operating"].fault("turbines that are switched off are not supported")
    for name, column in ((_DIRECTION, "direction"), (_SPEED, "speed"), ("weibull_a", "scale")):
        unit = resource[name].inside("attrs").get("units") if name in resource else None
        if unit and COLUMNS[column].units.get(unit_of(str(unit)), 1) != 1:
            raise resource[name].fault(f"is in {unit}; windIO has speeds in m/s and directions in degrees")
    used = {_DIRECTION, "operating", "shear", "reference_height", "height"}
    if "probability" in resource:
        rose = _table(resource)
        used |= {_SPEED, "probability", "sector_probability"}
    elif "weibull_a" in resource:
        direction = _axis(resource, _DIRECTION)
        names = {"frequency": "sector_probability", "scale": "weibull_a", "shape": "weibull_k"}
        columns = {key: _over(resource[name], {_DIRECTION: len(direction)}) for key, name in names.items()}
        rose = by_direction(resource.path, direction, **columns)
        notice_rescaling(resource.path, np.sum(rose["frequency"]))
        used |= set(names.values())
    else:
        if "height" in resource and _data(resource["height"]).array().size > 1:
            for name in (_DIRECTION, _SPEED):
                if _data(resource[name]).array(gaps=True).ndim > 1:
                    raise resource[name].fault(f"{_UNSUPPORTED['height']} is not supported; keep one height")
        axes = {"time": np.size(_data(resource["time"]).value)}
        direction, speed = (_over(resource[name], axes, gaps=True) for name in (_DIRECTION, _SPEED))
        rose = from_records(resource.path, direction, speed)
        used |= {_SPEED, "time"}
    wind: dict[str, Any] = {"rose": rose}
    if "shear" in resource:
        wind |= {"shear": resource["shear"]["alpha"].number(), "height": resource["shear"]["h_ref"].number()}
    heights = [_data(resource[name]).array() for name in ("height", "reference_height") if name in resource]
    stated = {float(height.flat[0]) for height in heights if np.ptp(height) == 0}
    if len(stated | ({wind["height"]} if "height" in wind else set())) > 1:
        raise resource.fault(
            "height, reference_height and shear.h_ref differ, so it is unclear where the speeds hold"
        )
    return wind | ({"height": stated.pop()} if stated else {}), used


def _table(resource: Node) -> dict[str, Any]:
    path, given = resource.path, resource["probability"]
    _refuse_dimensions(given, (_DIRECTION, _SPEED))
    direction = _axis(resource, _DIRECTION)
    sectors = {_DIRECTION: len(direction)}
    sector = _over(resource["sector_probability"], sectors) if "sector_probability" in resource else None
    if _SPEED in (given.get("dims") or ()):
        speed = _axis(resource, _SPEED)
        joint = _joint(given, _over(given, sectors | {_SPEED: len(speed)}), sector)
        rose = by_direction(path, direction, probability=joint) | {"speed": speed.tolist()}
    else:
        if (
            _DIRECTION not in (resource[_SPEED].get("dims") or ())
            and _data(resource[_SPEED]).array().size > 1
        ):
            raise given.fault("does not say how likely each wind_speed is; its dims need wind_speed")
        frequency = _joint(given, _over(given, sectors)[:, None], sector)[:, 0]
        rose = by_direction(path, direction, frequency=frequency, speed=_over(resource[_SPEED], sectors))
    total = float(np.sum(rose.get("frequency") or rose["probability"]))
    if abs(total - 1) < 1e-3:  # as other tools do, which the IEA37 figures depend on
        return rose | {"normalise": False}
    notice_rescaling(path, total)
    return rose


def _joint(given: Node, probability: Floats, sector: Floats | None) -> Floats:
    """Beside `sector_probability`, the probability of a speed is conditional on the direction."""
    if probability.min() < 0 or (sector is not None and sector.min() < 0):
        raise given.fault("a probability is negative")
    rows = probability.sum(axis=1)
    if sector is None:
        if len(rows) > 1 and probability.shape[1] > 1 and np.allclose(rows, 1, atol=0.02):
            raise given.fault(
                "each direction's speeds sum to 1, but there is no sector_probability to weigh them by"
            )
        return probability
    if np.allclose(rows, sector, rtol=0.01, atol=1e-4):
        if len(rows) > 1:
            notice(
                given.path,
                "probability already sums to sector_probability in each direction, and is taken as joint",
            )
        return probability
    if not np.allclose(rows[sector > 0], 1, atol=0.25):
        raise given.fault(
            f"its sums over speed run from {rows.min():.3g} to {rows.max():.3g}: neither 1 "
            "(conditional on direction) nor sector_probability (joint)"
        )
    return probability * sector[:, None]


def _data(node: Node) -> Node:
    return node.inside("data")


def _axis(resource: Node, name: str) -> Floats:
    _refuse_dimensions(resource[name], (name,))
    return _data(resource[name]).array().ravel()


def _refuse_dimensions(node: Node, allowed: tuple[str, ...]) -> None:
    shape = _data(node).array(gaps=True).shape
    if not isinstance(node.get("dims") or [], list):
        raise node["dims"].fault("must be a list")
    for name, length in zip(node.get("dims") or (), shape, strict=False):
        if name not in allowed and length > 1:
            feature = _UNSUPPORTED.get(str(name), f"data along the dimension {name!r}")
            raise node.fault(f"{feature} is not supported; give one wind climate for the whole site")


def _over(node: Node, axes: dict[str, int], gaps: bool = False) -> Floats:
    """A variable on the given axes, repeated along those that it does not have."""
    _refuse_dimensions(node, tuple(axes))
    values, dims = _data(node).array(gaps=gaps), node.get("dims")
    if dims is None and (values.ndim == len(axes) == 1 or values.size == 1):
        dims = list(axes)[: values.ndim]
    if dims is None or len(dims) != values.ndim or len(set(map(str, dims))) != len(dims):
        raise node.fault(f"dims must name each of the data's {values.ndim} dimensions")
    for name, length in zip(dims, values.shape, strict=True):
        if length != axes.get(str(name), 1) and (length > 1 or "dims" in node):
            raise node.fault(f"has {length} values along {name}, which has {axes[name]}")
    order = [dims.index(name) for name in axes if name in dims]
    values = np.moveaxis(values, order, range(len(order)))
    shape = [values.shape[order.index(dims.index(name))] if name in dims else 1 for name in axes]
    return np.broadcast_to(values.reshape(shape), tuple(axes.values()))
