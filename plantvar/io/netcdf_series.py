"""A time series of wind in a netCDF file that is not windIO's, as from a reanalysis or a mesoscale model."""

from pathlib import Path
from typing import Any

import numpy as np

from plantvar.account import assumed, left_out, took
from plantvar.case.faults import suggest
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.netcdf import labels_of
from plantvar.io.records import from_series
from plantvar.io.tables.columns import COLUMNS, Heading, candidates, unit_of
from plantvar.io.tables.source import Source
from plantvar.io.tables.times import cf_seconds
from plantvar.io.text import listed, matches
from plantvar.io.wind_data import nearest_height

#: The CF conventions' standard names.
_STANDARD = {
    "speed": "wind_speed",
    "direction": "wind_from_direction",
    "u": "eastward_wind",
    "v": "northward_wind",
    "turbulence": "turbulence_intensity",
}
_FORMS = (("speed", "direction"), ("u", "v"))


def is_windio(variables: dict[str, Any], source: Source) -> bool:
    """Whether a file's `variables` are a windIO resource, of which the case's `source` picks nothing."""
    is_series = {"time", "wind_speed", "wind_direction"} <= variables.keys()
    if is_series:  # windIO has no place but the site, no unit but its own, and no direction but the source
        speed, direction = (variables[name]["attrs"] for name in ("wind_speed", "wind_direction"))
        is_series = (
            not {"lat", "latitude"} & variables.keys()
            and COLUMNS["speed"].units.get(unit_of(str(speed.get("units"))), 1) == 1
            and direction.get("standard_name") != "wind_to_direction"
        )
    has_form = is_series or bool({"probability", "weibull_a"} & variables.keys())
    return has_form and not (source.columns or source.units or source.where)


def read_wind(
    path: Path, variables: dict[str, Any], source: Source, hub: float | None, density: float | None
) -> dict[str, Any]:
    """The `wind` section from `read_netcdf`'s `variables`, at the height nearest to `hub` metres.

    `density` is the case's own, in kg/m³, if it gives one.
    """
    file = _File(path, variables, source, hub)
    names = file.choose()
    values = {column: file.series(column, name) for column, name in names.items()}
    if "u" in values:
        values["speed"] = np.hypot(values["u"], values["v"])
        angle = np.degrees(np.arctan2(-values["u"], -values["v"])) % 360
        values["direction"] = np.where(values["speed"] > 0, angle, np.nan)
    took(path, listed([f"{name!r} as {column}" for column, name in names.items()]))
    if others := [repr(name) for name in file.numeric if name not in names.values()]:
        left_out(path, f"the variables {listed(others)}", "`columns` beside the file picks others")
    for at in candidates([Heading.of(name) for name in file.numeric], "density") if density is None else ():
        left_out(
            path, f"the density of air in {file.numeric[at]!r}", "give its mean as `wind.density`", warn=True
        )
    clock = variables.get(file.time, {"data": np.full(len(values["speed"]), np.nan), "attrs": {}})
    time, dated = cf_seconds(clock["data"], clock["attrs"])
    wind = from_series(
        path,
        values["direction"],
        values["speed"],
        time,
        dated=dated,
        intensity=values.get("turbulence"),
        remedy="give it beside the file, as `units: {speed: km/h}`",
        frozen=source.frozen,
    )
    return wind | ({"height": file.height} if file.height else {})


class _File:
    """Picks the variables of the wind, and one place and height along their other dimensions."""

    def __init__(self, path: Path, variables: dict[str, Any], source: Source, hub: float | None) -> None:
        self.path, self.variables, self.hub = path, variables, hub
        self.named, self.where = source.columns or {}, source.where or {}
        units = source.units or {}
        self.units = dict.fromkeys(("speed", "u", "v"), units) if isinstance(units, str) else units
        self.numeric = [
            name
            for name, one in variables.items()
            if isinstance(one["data"], np.ndarray) and one["dims"] and one["dims"] != [name]
        ]
        self.time, self.height = "", 0.0
        for key, given in (("columns", self.named), ("units", self.units)):
            for name in given.keys() - _STANDARD.keys():
                raise InputError(f"{path}: {key}: {name!r} is no part of the wind{suggest(name, _STANDARD)}")

    def choose(self) -> dict[str, str]:
        """The variable of each column that is needed, and of the turbulence if it is there."""
        fits = {column: self._fitting(column) for column in _STANDARD}
        forms = [form for form in _FORMS if all(fits[column] for column in form)]
        if not forms:
            raise InputError(
                f"{self.path}: has no variables of speed and direction, or of u and v, among "
                f"{listed([repr(name) for name in self.numeric])}; name them, as "
                f"{{file: {self.path.name}, columns: {{speed: NAME, direction: NAME}}}}"
            )
        form = max(forms, key=lambda one: len(self.named.keys() & one))
        names = {column: self._one(column, fits[column]) for column in form}
        dims = self.variables[names[form[0]]]["dims"]
        for dim in self.where.keys() - set(dims):
            raise InputError(f"{self.path}: where: the wind has no dimension {dim!r}{suggest(dim, dims)}")
        self.time = next((dim for dim in dims if self._is_time(dim)), "")
        if not self.time:
            raise InputError(f"{self.path}: {names[form[0]]} has no dimension of time among {listed(dims)}")
        return names | ({"turbulence": fits["turbulence"][0]} if len(fits["turbulence"]) == 1 else {})

    def series(self, column: str, name: str) -> Floats:
        """A variable over time, in plantvar's unit."""
        variable = self.variables[name]
        if variable["dims"].count(self.time) != 1:
            raise InputError(f"{self.path}: {name} does not run along {self.time}")
        sizes = zip(variable["dims"], variable["data"].shape, strict=True)
        values = variable["data"][tuple(self._pick(dim, size) for dim, size in sizes)]
        units = COLUMNS[column].units
        unit = (
            self.units.get(column) or self.units.get(COLUMNS[column].like) or variable["attrs"].get("units")
        )
        if not unit and column != "turbulence":
            assumed(
                self.path,
                f"no unit is stated, so {name!r} is taken in {next(iter(units))}",
                "`units` gives another",
            )
        elif unit and unit_of(str(unit)) not in units:
            raise InputError(
                f"{self.path}: {name} is in {str(unit)[:40]!r}, which is not read; say what that is, as "
                f"`units: {{{column}: {next(iter(units))}}}` beside the file"
            )
        values = values * units.get(unit_of(str(unit)), 1.0)
        if column == "direction" and variable["attrs"].get("standard_name") == "wind_to_direction":
            took(self.path, f"{name!r} is where the wind goes, so 180° is added")
            return np.asarray(np.where(np.abs(values) <= 360, (values + 180) % 360, np.nan))
        return np.asarray(values)

    def _fitting(self, column: str) -> list[str]:
        if column in self.named:
            if (name := self.named[column]) not in self.numeric:
                raise InputError(f"{self.path}: has no variable {name!r}{suggest(name, self.numeric)}")
            return [name]
        standard = {_STANDARD[column], *["wind_to_direction"] * (column == "direction")}
        stated = {name: str(self.variables[name]["attrs"].get("standard_name")) for name in self.numeric}
        if found := [name for name in self.numeric if stated[name] in standard]:
            return found
        if column == "turbulence":
            return [name for name in self.numeric if name.lower() in ("ti", *standard)]
        return [self.numeric[at] for at in candidates([Heading.of(name) for name in self.numeric], column)]

    def _one(self, column: str, names: list[str]) -> str:
        """Of variables such as `u10` and `u100`, that nearest to the one chosen before, or to the hub."""
        heights = {name: Heading.of(name).height or 0.0 for name in names}
        if all(heights.values()):
            self.height = self.height or nearest_height(self.path, heights.values(), self.hub)
            nearest = min(heights.values(), key=lambda one: abs(one - self.height))
            names = [name for name in names if heights[name] == nearest]
        if len(names) > 1:
            raise InputError(
                f"{self.path}: more than one variable could be {column}: {listed(names)}; choose one, as "
                f"`columns: {{{column}: {names[0]}}}` beside the file"
            )
        for scalar in str(self.variables[names[0]]["attrs"].get("coordinates")).split():
            if (levels := self._levels(scalar)) is not None and levels.size == 1:
                self.height = self.height or float(levels.item())
        return names[0]

    def _is_time(self, dim: str) -> bool:
        units = str(self.variables.get(dim, {}).get("attrs", {}).get("units"))
        return " since " in units or Heading.of(dim).is_time

    def _levels(self, name: str) -> Floats | None:
        """A coordinate's values in metres, if they are heights above the ground."""
        if name not in self.variables or not isinstance(values := self.variables[name]["data"], np.ndarray):
            return None
        attrs = self.variables[name]["attrs"]
        is_height = "height" in f"{name} {attrs.get('standard_name')}".lower() or name.lower() == "z"
        levels = values * COLUMNS["height"].units.get(unit_of(str(attrs.get("units", "m"))), np.nan)
        return levels if is_height and ((levels > 0) & (levels <= 1000)).all() else None

    def _pick(self, dim: str, size: int) -> int | slice:
        if dim == self.time:
            return slice(None)
        along = self.variables.get(dim, {}).get("dims") == [dim]
        levels = self._levels(dim) if along else None
        values = self.variables[dim]["data"] if along else np.arange(size)
        labels = labels_of(values)
        places = [at for at in range(size) if matches(labels[at], self.where.get(dim, "*"))]
        if levels is not None and places:
            self.height = self.height or float(nearest_height(self.path, levels[places], self.hub))
            return min(places, key=lambda at: abs(levels[at] - self.height))
        if len(places) != 1:
            raise InputError(
                f"{self.path}: has the wind at each {dim} of {listed(labels)}; pick one, as "
                f"`where: {{{dim}: {labels[0] if size else 0}}}` beside the file"
            )
        return places[0]
