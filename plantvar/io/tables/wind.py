"""Roses from tables, and the choice between them and records."""

import re
from typing import Any

import numpy as np

from plantvar.account import assumed, left_out, took
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.tables import numbers
from plantvar.io.tables.columns import COLUMNS, densities_in, unit_of
from plantvar.io.tables.header import Kind
from plantvar.io.tables.series import intensity_of, read_series
from plantvar.io.tables.table import MOST_ROWS, Table
from plantvar.io.wind_data import FASTEST, by_direction, nearest_height, notice_rescaling
from plantvar.wind.series import CALM

WIND = Kind(
    [("direction", "speed"), ("direction", "frequency"), ("direction", "classes"), ("u", "v")],
    ["scale", "shape", "speed_sd", "turbulence", "time", "height"],
    MOST_ROWS,
)

_MOST_HEIGHTS = 50
_CALM_ROW = re.compile(r"(calms?|windstille|vrb|variable)\b.*", re.IGNORECASE)
_CALM_SHARE = re.compile(r"\bcalms?\b[^\d\n<]{0,20}(?:\([^)\n]*\)\W*)?(\d+(?:[.,]\d+)?) ?%", re.IGNORECASE)


def read_wind(table: Table) -> dict[str, Any]:
    """The columns tell the kind: records, or a rose of single speeds, speed classes or Weibull fits."""
    height, classes = table.header.height, _speed_classes(table)
    if "height" in table:
        height = _keep_one_height(table) or height
    if "u" in table or (
        "speed" in table and not classes and ("frequency" not in table or _has_states(table))
    ):
        wind = read_series(table)
    elif "frequency" in table or classes:
        wind = {"rose": _rose(table, classes)} | _turbulence(table)
    else:
        found = ", ".join(repr(heading.text) for heading in table.headings[:12])
        raise InputError(
            f"{table.path}: a rose has the columns direction, frequency, speed, and a time series "
            f"direction, speed; this table has {found}"
        )
    for density in densities_in(table.header.preamble.text) if table.hints.density is None else ():
        remedy = f"say `wind.density: {density:g}` to use it"
        left_out(table.path, f"the density of air in its title, {density:g} kg/m³", remedy, warn=True)
    return wind | ({"height": height} if height else {})


def _keep_one_height(table: Table) -> float | None:
    """Of a table with a column of heights, keep the rows nearest to the hub."""
    heights = (
        table.numbers("height", gaps=True) if numbers.has_value(table.words("height")[:1]) else np.zeros(1)
    )
    levels = np.unique(heights)
    is_level = len(levels) <= _MOST_HEIGHTS and ((levels > 0) & (levels <= 1000)).all()
    if not is_level or any(table.heading(name).height for name in ("speed", "u", "scale") if name in table):
        table.forget("height")
        return None
    height = nearest_height(table.path, levels.tolist(), table.hints.hub_height)
    took(table.path, f"column {table.heading('height').text!r} is taken as the height of the wind", warn=True)
    table.take_rows(np.flatnonzero(heights != height).tolist())
    return height


def _has_states(table: Table) -> bool:
    """Whether rows with a frequency are records at any direction and speed, rather than a rose's cells."""
    words = [word for word in table.words("direction") if not _CALM_ROW.fullmatch(word)]
    if "scale" in table or len(words) < len(table.lines):
        return False
    direction = table.numbers("direction", gaps=True)
    distinct = np.unique(direction[np.isfinite(direction)])
    cells = len(set(zip(words, table.words("speed"), strict=True)))
    is_table = len(words) >= max(1.5 * len(distinct), len(distinct) * len(set(table.words("speed"))) / 10)
    is_even = len(distinct) < 3 or np.ptp(np.diff(distinct)) <= 1.01
    labelled = any(one.is_time or "state" in one.words for one in table.headings)
    weighted = table.heading("frequency").is_weight
    if len(distinct) == len(direction):
        falls = np.count_nonzero(direction < np.roll(direction, 1))  # a rose's rows go once round
        return not is_even and (labelled or (weighted and bool(1 < falls < len(direction) - 1)))
    return (cells < len(words) or not is_table) and (
        labelled or weighted or (not is_even and len(words) > 72)
    )


def _turbulence(table: Table) -> dict[str, Any]:
    """Of a rose's rows, averaged over direction by frequency: one number, or one for each speed."""
    if "turbulence" not in table or (intensity := intensity_of(table, np.ones(0))) is None:
        return {}
    weight = table.numbers("frequency")
    known = (intensity <= 1) & (weight > 0)
    if not known.any():
        left_out(table.path, f"{table.heading('turbulence').text!r} has no intensity above 0", warn=True)
        return {}
    has_classes = "speed" in table and len(set(table.words("direction"))) < len(weight)
    speed = table.numbers("speed", gaps=True) if has_classes else np.zeros(len(weight))
    speeds, group = np.unique(speed[known], return_inverse=True)
    intensity, weight = intensity[known], weight[known]
    mean = (np.bincount(group, weight * intensity) / np.bincount(group, weight)).round(12)
    if np.abs(mean[group] - intensity).max() > 1e-9:
        took(table.path, "the turbulence varies with direction, and is averaged over that", warn=True)
    by_speed = {"speed": speeds.tolist(), "intensity": mean.tolist()}
    return {"turbulence": by_speed if np.ptp(mean) else float(mean[0])}


def _rose(table: Table, classes: dict[int, float]) -> dict[str, Any]:
    # Within a sector, a deviation is that of the climate and not of ten minutes.
    for name in ("speed_sd", "turbulence") if classes else ("speed_sd",):
        if name in table:
            table.forget(name)
    _refuse_edges(table)
    calm = _calm_rows(table, classes)
    direction = _directions(table)
    if classes:
        rose = _wide(table, direction, classes)
    elif "scale" in table or "shape" in table:
        rose = _weibull(table, direction)
    elif "speed" in table:
        rose = _with_speeds(table, direction)
    else:
        table.refuse_repeats("direction", direction)
        rose = by_direction(table.path, direction, frequency=table.numbers("frequency", least=0))
    if not classes:
        table.notice_others()
    total = float(np.sum(rose.get("frequency") or rose["probability"]))
    percent = "frequency" in table and table.is_percent("frequency")
    if stated := _CALM_SHARE.search("\n".join([*table.remarks, table.header.preamble.text])):
        share = float(stated[1].replace(",", ".")) / 100
        calm = calm or (total * share / (1 - share) if share < 1 else 0)
        whole = total + calm
    else:  # the sectors may make up the whole without the calms
        whole = total if min(abs(total - 1), abs(total / 100 - 1)) < 1e-3 and calm < total else total + calm
    if calm and total:
        text = f"the calms, {100 * calm / whole:.3g} % of the time, count as time without power"
        took(table.path, text, warn=True)
        return rose | {"calm": calm / whole}
    notice_rescaling(table.path, 100 * total if percent else total, " %" * percent)
    return rose


def _calm_rows(table: Table, classes: dict[int, float]) -> float:
    """Take the rows of calms out of a rose, and return their frequency."""
    speeds = table.words("speed") if "speed" in table else [""] * len(table.lines)
    rows = [
        row
        for row, (word, speed) in enumerate(zip(table.words("direction"), speeds, strict=True))
        if _CALM_ROW.fullmatch(word) or (numbers.is_missing(word) and re.fullmatch(r"0([.,]0*)?", speed))
    ]
    if not rows or len(rows) == len(table.lines):
        return 0.0
    calms = table.take_rows(rows)
    for row in np.flatnonzero(calms.numbers("speed", gaps=True) > CALM)[:1] if "speed" in table else ():
        raise calms.fault(row, f"wind with no direction must be calm, up to {CALM:g} m/s")
    if "frequency" in table:
        return float(calms.numbers("frequency", least=0).sum())
    total = float(np.nansum([calms.numbers_at(index, "frequency", gaps=True, least=0) for index in classes]))
    if not total and not any(np.isfinite(calms.numbers_at(i, "frequency", gaps=True)).any() for i in classes):
        raise calms.fault(0, "give the frequency of the calms under the first speed")
    return total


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
    direction = table.numbers("direction")
    for row in np.flatnonzero((direction < -180) | (direction > 360.01))[:1]:
        raise table.fault(row, f"a direction is between 0° and 360°, not {direction[row]:g}")
    distinct = np.unique(direction)
    if len(distinct) >= 4 and not (
        table.heading("direction").remarks or table.header.stated_unit("direction")
    ):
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
        text = "the speed column is not used: the Weibull scale and shape give the speeds"
        left_out(table.path, text, warn=True)
    table.refuse_repeats("direction", direction)
    columns = {name: table.numbers(name, least=0) for name in ("frequency", "scale", "shape")}
    return by_direction(table.path, direction, **columns)


def _speed_classes(table: Table) -> dict[int, float]:
    """The columns whose heading is a speed or a range of speeds, with the middle of each."""
    classes = {}
    for index in table.others():
        text, unit = numbers.tidy(table.headings[index].text)
        ends = [numbers.to_number(end.strip().replace(",", "."), ".") for end in text.split("-")]
        factor = COLUMNS["speed"].units.get(unit_of(unit) or table.header.given_unit("speed") or "m/s")
        if len(ends) <= 2 and None not in ends and factor:
            classes[index] = factor * float(np.mean([end for end in ends if end is not None]))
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
                f"{table.path}: in a table of directions by speeds, each further heading is a speed "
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
        assumed(
            table.path,
            f"each direction's frequencies sum to {total[0]:.4g}, so all directions are equally likely",
            warn=True,
        )
    order = np.argsort(speed)
    return by_direction(table.path, direction, probability=probability[:, order]) | {
        "speed": speed[order].tolist()
    }
