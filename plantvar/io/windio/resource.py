"""windIO's wind resource: a probability table, sector Weibull fits or a time series."""

import contextlib
from typing import Any

import numpy as np

from plantvar.account import assumed, left_out, took
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.records import from_series
from plantvar.io.tables.columns import COLUMNS, unit_of
from plantvar.io.tables.times import cf_seconds
from plantvar.io.tree import Node
from plantvar.io.wind_data import by_direction, from_grid, nearest_height, notice_rescaling

_DIRECTION, _SPEED, _INTENSITY = "wind_direction", "wind_speed", "turbulence_intensity"
_WEIBULL = {"frequency": "sector_probability", "scale": "weibull_a", "shape": "weibull_k"}
_VARIABLES = (_DIRECTION, _SPEED, _INTENSITY, "density", "probability", *_WEIBULL.values())
_UNSUPPORTED = {
    "x": "a resource that varies over the site, other than as Weibull fits on a grid of x and y,",
    "y": "a resource that varies over the site, other than as Weibull fits on a grid of x and y,",
    "wind_turbine": "a resource that varies from turbine to turbine",
    "height": "a vertical profile given at several heights",
}


def read(resource: Node, hub_height: float | None, frozen: str | None) -> tuple[dict[str, Any], set[str]]:
    """The `wind` section nearest to `hub_height` metres, and the resource's keys that went into it.

    Its `height` is None if none is stated, which in windIO means the hub's. `frozen` is the case's key.
    """
    if "operating" in resource and not _data(resource["operating"]).array().all():
        raise resource["operating"].fault("turbines that are switched off are not supported")
    for name, column in ((_DIRECTION, "direction"), (_SPEED, "speed"), ("weibull_a", "scale")):
        unit = resource[name].inside("attrs").get("units") if name in resource else None
        if unit and COLUMNS[column].units.get(unit_of(str(unit)), 1) != 1:
            raise resource[name].fault(f"is in {unit}; windIO has speeds in m/s and directions in degrees")
    if (
        _DIRECTION in resource
        and resource[_DIRECTION].inside("attrs").get("standard_name") == "wind_to_direction"
    ):
        raise resource[_DIRECTION].fault("is where the wind goes; windIO has where it comes from")
    resource = _at_one_height(resource, hub_height)
    used = {_DIRECTION, _SPEED, "operating", "shear", "reference_height", "height", _INTENSITY, "density"}
    wind: dict[str, Any]
    if "probability" in resource:
        wind = {"rose": _table(resource)}
        used |= {"probability", "sector_probability"}
    elif "weibull_a" in resource:
        wind = _weibull(resource)
        used |= {*_WEIBULL.values(), "x", "y"}
    elif "time" in resource:
        wind = _series(resource, frozen)
        used |= {"time"}
    else:
        raise resource.fault("needs a probability, a weibull_a or a time")
    for key, name, reader in (("turbulence", _INTENSITY, _turbulence), ("density", "density", _density)):
        try:
            wind |= {key: reader(resource, "time" in used)} if name in resource and key not in wind else {}
        except InputError as error:  # the case may give its own, or need none
            source, _, cause = str(error).partition(": ")
            left_out(source, f"{cause}; it is not used", f"give `wind.{key}`", warn=True)
    if "shear" in resource:
        wind |= {"shear": resource["shear"]["alpha"].number(), "height": resource["shear"]["h_ref"].number()}
    heights = [_data(resource[name]).array() for name in ("height", "reference_height") if name in resource]
    stated = {float(height.flat[0]) for height in heights if np.ptp(height) == 0}
    if len(stated | ({wind["height"]} if "height" in wind else set())) > 1:
        raise resource.fault(
            "height, reference_height and shear.h_ref differ, so it is unclear where the speeds hold"
        )
    return {"height": stated.pop() if stated else None} | wind, used


def _at_one_height(resource: Node, hub_height: float | None) -> Node:
    """A resource that is given at several heights, at the one nearest to the hub."""
    if "height" not in resource:
        return resource
    height = _data(resource["height"]).array()
    names = [name for name in _VARIABLES if name in resource and "height" in _dims(resource[name])]
    if height.ndim != 1 or len(height) == 1 or not {_SPEED, "weibull_a", "probability"} & set(names):
        return resource
    level = height.tolist().index(nearest_height(resource.path, height.tolist(), hub_height))
    data = {name: one for name, one in resource.value.items() if name != "reference_height"}
    for name in names:
        dims, values = _dims(resource[name]), _data(resource[name]).array(gaps=True)
        if len(dims) != values.ndim or values.shape[dims.index("height")] != len(height):
            raise resource[name].fault(f"must have {len(height)} values along height")
        data[name] = {
            "data": values.take(level, dims.index("height")),
            "dims": [d for d in dims if d != "height"],
        }
    if "shear" in resource:
        data["shear"] = {"alpha": resource["shear"]["alpha"].number(), "h_ref": height[level]}
    return Node(resource.path, data | {"height": height[level]}, resource.key)


def _weibull(resource: Node) -> dict[str, Any]:
    """By sector, for the whole site or on a grid."""
    direction = _axis(resource, _DIRECTION)
    along = {dim for name in _WEIBULL.values() for dim in _dims(resource[name])}
    if {"x", "y"} <= along and len(x := _axis(resource, "x")) * len(y := _axis(resource, "y")) > 1:
        axes = {"x": len(x), "y": len(y), _DIRECTION: len(direction)}
        grids = (_over(resource[name], axes, gaps=True) for name in _WEIBULL.values())
        return from_grid(resource.path, x, y, direction, *grids)
    columns = {key: _over(resource[name], {_DIRECTION: len(direction)}) for key, name in _WEIBULL.items()}
    rose = by_direction(resource.path, direction, **columns)
    notice_rescaling(resource.path, np.sum(rose["frequency"]))
    return {"rose": rose}


def _series(resource: Node, frozen: str | None) -> dict[str, Any]:
    if "height" in resource and _data(resource["height"]).array().size > 1:
        for name in (_DIRECTION, _SPEED):
            if _data(resource[name]).array(gaps=True).ndim > 1:
                raise resource[name].fault(f"{_UNSUPPORTED['height']} needs `height` among its dims")
    count, time, dated = _times(resource["time"])
    axes = {"time": count}
    direction, speed = (_over(resource[name], axes, gaps=True) for name in (_DIRECTION, _SPEED))
    intensity = None
    with contextlib.suppress(InputError):  # `_turbulence` says what is wrong with it
        given = _over(resource[_INTENSITY], axes, gaps=True)
        intensity = given if np.ptp(given) != 0 else None
    wind = from_series(
        resource.path,
        direction,
        speed,
        time,
        dated=dated,
        intensity=intensity,
        remedy="convert it to m/s",
        frozen=frozen,
    )
    return wind if intensity is None else {"turbulence": None} | wind


def _times(time: Node) -> tuple[int, Floats | None, bool]:
    """How many there are, their seconds unless they only count the records, and whether those are dates."""
    values, attrs = _data(time).value, time.get("attrs")
    values = values if isinstance(values, list | np.ndarray) else [values]
    if isinstance(values, list) and any(isinstance(one, str) for one in values):
        return len(values), *cf_seconds(values, {})
    values = Node(time.path, values, time.key).array(gaps=True).ravel()
    if isinstance(attrs, dict) and " since " in str(attrs.get("units")):
        return len(values), *cf_seconds(values, attrs)
    steps = np.diff(values)
    is_uneven = bool(steps.size and np.ptp(steps) > 1e-6 * abs(steps[0]))
    text = "its times have no unit, so the records are taken to follow each other evenly"
    assumed(time.path, text, "dates would show the gaps", warn=is_uneven)
    return len(values), None, False


def _turbulence(resource: Node, is_series: bool) -> float | dict[str, list[float]]:
    """One number, or a number for each speed. Directions are averaged by their frequency."""
    node = resource[_INTENSITY]
    intensity = _mean_by_speed(resource, node, is_series)
    usable = (intensity > 0) & (intensity <= 1)
    if usable.mean() <= 0.5:
        raise node.fault("must lie between 0 and 1")
    if np.ptp(intensity[usable]) < 1e-12:
        return round(float(intensity[usable][0]), 12)
    speed, first = np.unique(_axis(resource, _SPEED)[usable], return_index=True)
    if not 0 <= speed[0] <= speed[-1] <= 100 or len(speed) > 1000:
        raise node.fault("needs up to 1000 speeds, from 0 to 100 m/s")
    return {"speed": speed.tolist(), "intensity": intensity[usable][first].tolist()}


def _density(resource: Node, is_series: bool) -> float:
    density = float(_mean_by_speed(resource, resource["density"], is_series).mean())
    if not 0.5 <= density <= 2:
        raise resource["density"].fault(f"{density:g} is no density of air in kg/m³")
    return round(density, 12)


def _mean_by_speed(resource: Node, node: Node, is_series: bool) -> Floats:
    """A variable averaged over all but the speed: a value for each speed, or one for all."""
    values = _data(node).array(gaps=True)
    known = values[np.isfinite(values)]
    if not known.size:
        raise node.fault("has no values")
    if not np.ptp(known):
        return known[:1]
    dims = _dims(node) or [_SPEED if "dims" not in node and not is_series else "time"]
    others = [str(name) for name in dims if name != _SPEED]
    if is_series or not set(dims) <= {_SPEED, _DIRECTION}:
        mean = known.mean(keepdims=True)
    else:
        axes = {name: len(_axis(resource, name)) if name in dims else 1 for name in (_DIRECTION, _SPEED)}
        table = _over(Node(node.path, {"data": values, "dims": dims}, node.key), axes)
        weight = np.ones(table.shape)
        for name in [name for name in ("probability", "sector_probability") if name in resource and others]:
            with contextlib.suppress(InputError):
                full = {one: len(_axis(resource, one)) if one in _dims(resource[name]) else 1 for one in axes}
                given = _over(resource[name], full)
                weight = np.broadcast_to(
                    given if _SPEED in dims else given.sum(axis=1, keepdims=True), table.shape
                )
        mean = np.average(table, axis=0, weights=np.maximum(weight, 1e-30))
    if others:
        text = f"{node.key[-1]} varies with {' and '.join(others)}, and is averaged over that"
        took(node.path, text, warn=True)
    return np.asarray(mean)


def _dims(node: Node) -> list[Any]:
    dims = node.get("dims") or []
    if not isinstance(dims, list):
        raise node["dims"].fault("must be a list")
    return [str(name) for name in dims]


def _table(resource: Node) -> dict[str, Any]:
    path, given = resource.path, resource["probability"]
    _refuse_dimensions(given, (_DIRECTION, _SPEED))
    direction = _axis(resource, _DIRECTION)
    sectors = {_DIRECTION: len(direction)}
    sector = _over(resource["sector_probability"], sectors) if "sector_probability" in resource else None
    if _SPEED in _dims(given):
        speed = _axis(resource, _SPEED)
        joint = _joint(given, _over(given, sectors | {_SPEED: len(speed)}), sector)
        rose = by_direction(path, direction, probability=joint) | {"speed": speed.tolist()}
    else:
        if _DIRECTION not in _dims(resource[_SPEED]) and _data(resource[_SPEED]).array().size > 1:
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
            took(
                given.path,
                "probability already sums to sector_probability in each direction, and is taken as joint",
                warn=True,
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
    for name, length in zip(_dims(node), shape, strict=False):
        if name not in allowed and length > 1:
            feature = _UNSUPPORTED.get(str(name), f"data along the dimension {name!r}")
            raise node.fault(f"{feature} is not supported; give one wind climate for the whole site")


def _over(node: Node, axes: dict[str, int], gaps: bool = False) -> Floats:
    """A variable on the given axes, repeated along those that it does not have."""
    _refuse_dimensions(node, tuple(axes))
    values, dims = _data(node).array(gaps=gaps), _dims(node) if "dims" in node else None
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
