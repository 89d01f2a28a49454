"""Time series and weighted states from tables."""

from typing import Any

import numpy as np

from plantvar.account import assumed, left_out
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.records import from_series
from plantvar.io.tables.table import Table
from plantvar.io.tables.times import read_times

#: What loggers write for no data and a change of unit could make plausible.
_NO_SPEED = (99, 99.9, 99.99, 999, 999.9)


def read_series(table: Table) -> dict[str, Any]:
    """The `wind` section of records, with a `frequency` column if they are weighted."""
    if "u" in table:
        east, north = _speed(table, "u"), _speed(table, "v")
        speed = np.hypot(east, north)
        direction = np.where(speed > 0, np.degrees(np.arctan2(-east, -north)) % 360, np.nan)
    else:
        direction, speed = table.numbers("direction", gaps=True), _speed(table, "speed")
        for name in ("direction", "speed") if np.isnan(speed).any() else ():
            speed[np.isnan(speed) & [word.lower() == "calm" for word in table.words(name)]] = 0
    weight = table.numbers("frequency", least=0) if "frequency" in table else None
    steps = np.diff(np.sort(direction))
    is_even = 3 <= len(steps) <= 720 and np.ptp(steps) < 1e-3 < steps[0]
    time, dated = read_times(table.times())
    if table.times() and time is None:
        left_out(
            table.path,
            "its times, which are no dates and do not rise; the records are taken to be evenly spaced",
        )
    if is_even and table.others() and weight is None and time is None:
        raise InputError(
            f"{table.path}: its even directions look like a rose's, but no column is named frequency; if "
            f"{table.headings[table.others()[0]].text!r} is the frequency, name it, and if not, remove it"
        )
    intensity = intensity_of(table, speed)
    table.notice_others()
    remedy = "give it beside the file, as `units: {speed: km/h}`"
    return from_series(
        table.path,
        direction,
        speed,
        time,
        dated=dated,
        weight=weight,
        intensity=intensity,
        remedy=remedy,
        frozen=table.hints.frozen,
    )


def _speed(table: Table, name: str) -> Floats:
    speed = table.numbers(name, gaps=True)
    as_written = np.abs(table.as_written(name, speed))
    return np.where(
        np.isin(np.minimum(as_written, 1e9).round(6), _NO_SPEED) | (as_written > 1e9), np.nan, speed
    )


def intensity_of(table: Table, speed: Floats) -> Floats | None:
    """The turbulence of each record. Few cases need it, so a fault in its column does not stop them."""
    for name in (one for one in ("turbulence", "speed_sd") if one in table):
        try:
            values = table.numbers(name, gaps=True)
        except InputError as error:
            if table.is_named(name):
                raise
            cause = str(error).removeprefix(str(table.path))
            left_out(table.path, f"the turbulence is not used{cause}", warn=True)
            continue
        values[~((values > 0) & (values < 99))] = np.nan
        if name == "speed_sd":
            return np.asarray(values / np.maximum(speed, 0.1))
        if np.count_nonzero(values > 1) > np.count_nonzero(values <= 1):
            text = f"{table.heading(name).text!r} is mostly above 1, and is taken as percent"
            assumed(table.path, text, warn=True)
            return values / 100
        return values
    return None
