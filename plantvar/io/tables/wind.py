"""Roses and time series from text tables."""

from pathlib import Path
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.tables import numbers
from plantvar.io.tables.header import Hints
from plantvar.io.tables.table import Table
from plantvar.io.text import notice
from plantvar.io.wind_data import FASTEST, by_direction, from_series, notice_rescaling

#: What loggers write for no data and a change of unit could make plausible.
_NO_SPEED = (99, 99.9, 99.99, 999, 999.9)


def read_wind(path: Path, hints: Hints) -> dict[str, Any]:
    """The columns tell the kind: a time series, or a rose of single speeds, speed classes or Weibull fits."""
    table = Table(path, ["direction"], ["frequency", "speed", "scale", "shape"], hints)
    classes = _speed_classes(table)
    if "frequency" not in table and "speed" in table and not classes:
        return _series(table)
    if "frequency" not in table and not classes:
        found = ", ".join(repr(heading.text) for heading in table.headings[:12])
        raise InputError(
            f"{path}: a rose has the columns direction, frequency, speed, and a time series "
            f"direction, speed; this table has {found}"
        )
    _refuse_edges(table)
    direction = _directions(table)
    if classes:
        rose = _wide(table, direction, classes)
    elif "scale" in table or "shape" in table:
        rose = _weibull(table, direction)
    elif "speed" in table:
        rose = _with_speeds(table, direction)
    else:
        table.refuse_repeats("direction", direction)
        rose = by_direction(path, direction, frequency=table.numbers("frequency", least=0))
    if not classes:
        table.notice_others()
    total = np.sum(rose.get("frequency") or rose["probability"])
    percent = "frequency" in table and table.is_percent("frequency")
    notice_rescaling(path, 100 * total if percent else total, " %" * percent)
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
    speed[np.isin(table.as_written("speed", speed).round(6), _NO_SPEED)] = np.nan
    return from_series(table.path, direction, speed)


def _refuse_edges(table: Table) -> None:
    """`direction_from` beside `direction_to` is a sector's edge, which must not pass for its centre."""
    for name in ("direction", "speed"):
        if name in table and "from" in (heading := table.heading(name)).words:
            for other in table.headings:
                if other.words == tuple("to" if word == "from" else word for word in heading.words):
                    raise InputError(
                        f"{table.path}: {heading.text!r} and {other.text!r} are the edges of a class; give "
                        f"its middle in a column named {name}"
                    )


def _directions(table: Table) -> Floats:
    for row, word in enumerate(table.words("direction")):
        if word.lower() in ("calm", "calms"):
            raise table.fault(
                row,
                "calms have no direction; share them among the sectors as a speed of 0, or leave them out",
            )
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
        table.refuse_repeats("direction", direction)
    table.refuse_repeats("direction and speed", row_of * len(speeds) + column_of)
    probability = np.zeros((len(directions), len(speeds)))
    probability[row_of, column_of] = frequency
    return _joint(table, directions, speeds, probability)


def _weibull(table: Table, direction: Floats) -> dict[str, Any]:
    if "scale" not in table or "shape" not in table:
        raise InputError(f"{table.path}: a Weibull rose needs both a scale (A) and a shape (k) column")
    if "speed" in table:
        notice(table.path, "the speed column is not used: the Weibull scale and shape give the speeds")
    table.refuse_repeats("direction", direction)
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
    table.refuse_repeats("direction", direction)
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
