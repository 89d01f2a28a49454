"""Roses, time series, layouts, boundaries and turbine curves from text tables."""

from pathlib import Path
from typing import Any

import numpy as np

from plantvar.arrays import Floats
from plantvar.errors import InputError
from plantvar.io import numbers
from plantvar.io.header import Hints
from plantvar.io.tables import Table
from plantvar.io.text import notice
from plantvar.io.wind_data import FASTEST, by_direction, from_records, notice_rescaling

_YES = {"true", "yes", "y", "1", "1.0", "x", "fixed", "wahr", "ja"}
_NO = {"false", "no", "n", "0", "0.0", "", "-", "free", "falsch", "nein"}


def read_wind(path: Path, hints: Hints) -> dict[str, Any]:
    """The columns tell the kind: a time series, or a rose of single speeds, speed classes or Weibull fits."""
    table = Table(path, ["direction"], ["frequency", "speed", "scale", "shape"], hints)
    classes = _speed_classes(table)
    if "frequency" not in table and "speed" in table and not classes:
        return {"rose": _series(table)}
    if "frequency" not in table and not classes:
        found = ", ".join(repr(heading.text) for heading in table.headings[:12])
        raise InputError(
            f"{path}: a rose has the columns direction, frequency, speed, and a time series "
            f"direction, speed; this table has {found}"
        )
    direction = _directions(table)
    if classes:
        rose = _wide(table, direction, classes)
    elif "scale" in table or "shape" in table:
        rose = _weibull(table, direction)
    elif "speed" in table:
        rose = _with_speeds(table, direction)
    else:
        _refuse_repeats(table, "direction", direction)
        rose = by_direction(path, direction, frequency=table.numbers("frequency", least=0))
    if not classes:
        table.notice_others()
    notice_rescaling(path, np.sum(rose.get("frequency") or rose["probability"]))
    return {"rose": rose}


def _series(table: Table) -> dict[str, Any]:
    direction, speed = table.numbers("direction", gaps=True), table.numbers("speed", gaps=True)
    steps = np.diff(np.sort(direction))
    if table.others() and 3 <= len(steps) <= 720 and np.ptp(steps) < 1e-3 < steps[0]:
        raise InputError(
            f"{table.path}: its even directions look like a rose's, but no column is named frequency; if "
            f"{table.headings[table.others()[0]].text!r} is the frequency, rename it, and if not, remove it"
        )
    table.notice_others()
    speed[np.isin(table.as_written("speed", speed).round(6), (99.9, 99.99, 999, 999.9))] = np.nan
    return from_records(table.path, direction, speed)


def _directions(table: Table) -> Floats:
    direction = table.numbers("direction")
    for row in np.flatnonzero((direction < -180) | (direction > 360.01))[:1]:
        raise table.fault(row, f"a direction is between 0° and 360°, not {direction[row]:g}")
    distinct = np.unique(direction)
    if len(distinct) >= 4 and not table.heading("direction").remarks:
        if distinct[0] in (0, 1) and len(distinct) <= 72 and (np.diff(distinct) == 1).all():
            raise InputError(
                f"{table.path}: the directions look like sector numbers; give each sector's centre in degrees"
            )
        if np.abs(distinct).max() < 6.3:
            raise InputError(
                f"{table.path}: the directions look like radians; give degrees, or (rad) in the header"
            )
    return np.minimum(direction, 360)


def _with_speeds(table: Table, direction: Floats) -> dict[str, Any]:
    frequency = table.numbers("frequency", least=0)
    # A sector with no wind has no mean speed.
    speed = table.numbers("speed", gaps=True, least=0)
    for row in np.flatnonzero(~(speed <= FASTEST) & ~(np.isnan(speed) & (frequency == 0)))[:1]:
        raise table.fault(
            row, f"speed must be a number up to {FASTEST:g} m/s, not {table.words('speed')[row]!r}"
        )
    speed = np.nan_to_num(speed)
    directions, row_of = np.unique(direction, return_inverse=True)
    speeds, column_of = np.unique(speed, return_inverse=True)
    if len(directions) == len(direction):
        return by_direction(table.path, direction, frequency=frequency, speed=speed)
    # One row for each direction and speed class has most classes in most directions.
    if len(direction) < max(1.5 * len(directions), len(directions) * len(speeds) / 10):
        _refuse_repeats(table, "direction", direction)
    _refuse_repeats(table, "direction and speed", row_of * len(speeds) + column_of)
    probability = np.zeros((len(directions), len(speeds)))
    probability[row_of, column_of] = frequency
    return _joint(table, directions, speeds, probability)


def _weibull(table: Table, direction: Floats) -> dict[str, Any]:
    if "scale" not in table or "shape" not in table:
        raise InputError(f"{table.path}: a Weibull rose needs both a scale (A) and a shape (k) column")
    if "speed" in table:
        notice(table.path, "the speed column is not used: the Weibull scale and shape give the speeds")
    _refuse_repeats(table, "direction", direction)
    columns = {name: table.numbers(name, least=0) for name in ("frequency", "scale", "shape")}
    return by_direction(table.path, direction, **columns)


def _speed_classes(table: Table) -> dict[int, float]:
    """The columns whose heading is a speed or a range of speeds, with the middle of each."""
    classes = {}
    for index in table.others():
        text, unit = numbers.tidy(table.headings[index].text)
        ends = [numbers.to_number(end.strip().replace(",", "."), ".") for end in text.split("-")]
        if len(ends) <= 2 and None not in ends and unit in ("", "m/s"):
            classes[index] = float(np.mean([end for end in ends if end is not None]))
    return classes if len(classes) > 1 else {}


def _wide(table: Table, direction: Floats, classes: dict[int, float]) -> dict[str, Any]:
    """A row a direction and a column a speed."""
    for index, heading in enumerate(table.headings):
        known = (
            index in classes or index not in table.others() or heading.text.lower() in ("total", "sum", "all")
        )
        if not known or any(name in table for name in ("speed", "scale", "shape")):
            found = ", ".join(repr(one.text) for one in table.headings)
            raise InputError(
                f"{table.path}: in a table of directions by speeds, each further heading is a speed in m/s "
                f"or a closed range such as 4-6; this one has {found}"
            )
    _refuse_repeats(table, "direction", direction)
    columns = [np.nan_to_num(table.numbers_at(index, "frequency", gaps=True, least=0)) for index in classes]
    probability = np.column_stack(columns)
    if "frequency" in table:  # each row is then the distribution within its sector
        total = probability.sum(axis=1)
        probability *= (table.numbers("frequency", least=0) / np.where(total > 0, total, 1))[:, None]
    return _joint(table, direction, np.array(list(classes.values())), probability)


def _joint(table: Table, direction: Floats, speed: Floats, probability: Floats) -> dict[str, Any]:
    total = probability.sum(axis=1)
    if len(total) > 1 and any(np.allclose(total, whole, rtol=1e-3) for whole in (1, 100, 1000)):
        notice(
            table.path,
            f"each direction's frequencies sum to {total[0]:.4g}, so all directions are equally likely",
        )
    order = np.argsort(speed)
    return by_direction(table.path, direction, probability=probability[:, order]) | {
        "speed": speed[order].tolist()
    }


def _refuse_repeats(table: Table, what: str, values: Any) -> None:
    first: dict[float, int] = {}
    for row, value in enumerate(values.tolist()):
        if first.setdefault(value, row) != row:
            raise table.fault(row, f"this {what} is also on line {table.lines[first[value]]}")


def read_layout(path: Path, hints: Hints) -> dict[str, Any]:
    table = Table(path, ["x", "y"], ["hub_height", "diameter", "type", "fixed"], hints)
    layout: dict[str, Any] = {name: table.numbers(name).tolist() for name in ("x", "y")}
    layout |= {
        name: table.numbers(name, least=0).tolist() for name in ("hub_height", "diameter") if name in table
    }
    if "type" in table:
        layout["type"] = table.words("type")
    if "fixed" in table:
        words = [word.lower() for word in table.words("fixed")]
        for row, word in enumerate(words):
            if word not in _YES | _NO:
                raise table.fault(row, f"fixed must be true or false, not {word!r}")
        layout["fixed"] = [word in _YES for word in words]
    first: dict[tuple[float, float], int] = {}
    for row, point in enumerate(zip(layout["x"], layout["y"], strict=True)):
        if first.setdefault(point, row) != row:
            notice(
                path,
                f"the turbines on lines {table.lines[first[point]]} and {table.lines[row]} stand on one spot",
            )
            break
    table.notice_others()
    return layout


def read_boundary(path: Path, hints: Hints) -> dict[str, Any]:
    """Vertices in order round the edge; a `polygon` column tells several parcels apart."""
    table = Table(path, ["x", "y"], ["polygon"], hints)
    points = np.column_stack([table.numbers("x"), table.numbers("y")]).tolist()
    parcels: dict[str, list[list[float]]] = {}
    for label, point in zip(
        table.words("polygon") if "polygon" in table else [""] * len(points), points, strict=True
    ):
        parcels.setdefault(label, []).append(point)
    table.notice_others()
    return {"polygons": list(parcels.values())}


def read_turbine(path: Path, hints: Hints) -> dict[str, Any]:
    table = Table(path, ["speed", "power_kw"], ["ct"], hints)
    speed = table.numbers("speed", least=0)
    _refuse_repeats(table, "speed", speed)
    order = np.argsort(speed)
    curve = {
        name: table.numbers(name, least=0)[order].tolist() for name in ("power_kw", "ct") if name in table
    }
    table.notice_others()
    return {"name": path.stem, "curve": {"speed": speed[order].tolist()} | curve}
