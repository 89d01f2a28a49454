"""What every reader of wind does with its numbers, whatever the format: ordering, checking and saying so."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.case.resource_grid import MOST_GRID_VALUES, packed
from plantvar.case.series import pack
from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.errors import InputError
from plantvar.io.text import notice
from plantvar.wind.series import CALM, bin_records

#: No ten-minute mean comes near this, in m/s; loggers write 99.9 or 9999 for no data.
FASTEST = 75.0
#: Hardly a site has a higher mean speed, in m/s.
_STORMIEST = 16.0
#: So many records in a row with a speed but no direction, most of them not calm, are a vane out of order.
_OUTAGE = 12
#: The fewest records at a speed that give it a turbulence intensity of its own.
_FEWEST_FOR_INTENSITY = 10


def notice_rescaling(path: Path, total: float, unit: str = "") -> None:
    if abs(total - 1) > 1e-6 and total > 0:
        notice(path, f"the frequencies sum to {total:.7g}{unit}, and were rescaled to sum to 1")


def by_direction(path: Path, direction: Floats, **columns: Floats) -> dict[str, Any]:
    """A rose's keys in rising order of direction, without a last row that only repeats north as 360°."""
    for wrong in direction[(direction < -180) | (direction > 360)][:1]:
        raise InputError(f"{path}: a direction is between 0° and 360°, not {wrong:g}")
    keep = np.ones(len(direction), dtype=bool)
    for last in np.flatnonzero(direction == 360)[:1]:
        for first in np.flatnonzero(direction == 0)[:1]:
            if not all(np.array_equal(column[first], column[last]) for column in columns.values()):
                raise InputError(
                    f"{path}: 0° and 360° are the same direction, but their rows differ; keep one"
                )
            notice(path, "the row for 360° repeats the one for 0°, and was dropped")
            keep[last] = False
    order = np.flatnonzero(keep)[np.argsort(direction[keep] % 360, kind="stable")]
    return {"direction": (direction[order] % 360).tolist()} | {
        name: column[order].tolist() for name, column in columns.items()
    }


def nearest_height(path: Path, heights: Collection[float], hub_height: float | None) -> float:
    """Of the heights that a file has, the one nearest to the hub; the highest if that is unknown."""
    height = min(heights, key=lambda one: (abs(one - (hub_height or 1e9)), -one))
    if len(set(heights)) > 1:
        listed = ", ".join(f"{one:g}" for one in sorted(set(heights))[:12])
        which = f"nearest to {hub_height:g} m" if hub_height else "highest"
        notice(path, f"has the wind at {listed} m; took {height:g} m, the {which}")
    return height


def check_grid_size(path: Path, values: int) -> None:
    if values > MOST_GRID_VALUES:
        raise InputError(
            f"{path}: the grid is over the limit of {MOST_GRID_VALUES:,} nodes × sectors; crop it"
        )


def from_grid(
    path: Path, x: Floats, y: Floats, direction: Floats, frequency: Floats, scale: Floats, shape: Floats
) -> dict[str, Any]:
    """The `wind` section of sector Weibull distributions (x, y, direction), which are NaN without data."""
    check_grid_size(path, len(x) * len(y) * len(direction))
    sectors = by_direction(path, direction, sector=np.where(direction == 360, 0, direction))
    kept = [
        direction.tolist().index(one) if one in direction else direction.argmax() for one in sectors["sector"]
    ]
    order = np.ix_(np.argsort(x), np.argsort(y), kept)
    rose = {"x": np.sort(x).tolist(), "y": np.sort(y).tolist(), "direction": sectors["direction"]}
    arrays = {"frequency": frequency, "scale": scale, "shape": shape}
    return {"rose": rose | {name: packed(values[order]) for name, values in arrays.items()}}


def from_series(
    path: Path,
    direction: Floats,
    speed: Floats,
    time: Floats | None = None,
    *,
    dated: bool = True,
    weight: Floats | None = None,
    intensity: Floats | None = None,
    remedy: str = "name it in the header",
) -> dict[str, Any]:
    """The `wind` section of a time series, less the records that are missing or impossible.

    Each array has a value a record, or NaN. `time` is in seconds, since 1970 if it is `dated`. Records with
    a `weight` are states, which have no order. `intensity` is the turbulence. `remedy` says how to give the
    speeds' unit.
    """
    direction, good = _usable(path, direction, speed)
    if weight is not None:
        good &= weight > 0
        if not np.isfinite(direction[good]).any():
            raise InputError(f"{path}: every weight is zero")
    rows = np.flatnonzero(good)
    step, month = rows, None
    if time is not None and weight is None:
        rows, step, month = _in_time(path, rows, time, np.nan_to_num(direction, nan=-1), speed)
    direction, speed = direction[rows], speed[rows]
    weight = np.ones(len(rows)) if weight is None else weight[rows]
    if (mean := np.average(speed, weights=weight)) > _STORMIEST:
        notice(path, f"the mean speed is {mean:.3g} m/s; if the unit is another, {remedy}")
    order = np.lexsort((weight, speed, direction))  # so that the rows' order cannot change a sum's last bit
    wind: dict[str, Any] = {"rose": bin_records(direction[order], speed[order], weight[order])}
    if not np.ptp(weight):
        wind["series"] = pack(wind["rose"], direction, speed, step, month if dated else None)
    if intensity is not None and (turbulence := _by_speed(path, speed[order], intensity[rows][order])):
        wind["turbulence"] = turbulence
    return wind


def _usable(path: Path, direction: Floats, speed: Floats) -> tuple[Floats, Bools]:
    """Directions in [0, 360) or NaN, and which records count."""
    # Directions may run from −180° to 180°, but among those up to 360° a negative one is a code for no data.
    signed = not ((direction > 180) & (direction <= 360)).any() and _are_bearings(direction)
    has_speed = (speed >= 0) & (speed <= FASTEST)
    aimed: Bools = has_speed & (direction >= (-180 if signed else 0)) & (direction <= 360)
    if not aimed.any():
        raise InputError(f"{path}: none of its {len(aimed):,} records has both a direction and a speed")
    if aimed.sum() > 100 and np.ptp(direction[aimed]) > 1 and np.abs(direction[aimed]).max() < 6.3:
        raise InputError(f"{path}: the directions look like radians; give degrees, or (rad) in the header")
    calm = has_speed & ~aimed & (speed <= CALM)
    # To keep only the calms of an outage would lower the mean.
    run = np.cumsum(aimed)
    windy, still = (np.bincount(run, some) for some in (has_speed & ~aimed & ~calm, calm))
    calm &= ~((windy > still) & (windy + still >= _OUTAGE))[run]
    good = aimed | calm
    if not good.all():
        notice(
            path,
            f"dropped {np.count_nonzero(~good):,} of {len(good):,} records whose direction or speed is "
            "missing or impossible (blank, NaN, -999)",
        )
    if calm.any():
        notice(path, f"calms with no direction ({calm.sum():,} of {good.sum():,} records) count as calm time")
    return np.where(aimed, direction, np.nan) % 360, good


def _are_bearings(direction: Floats) -> bool:
    negative = direction[(direction < 0) & (direction >= -180)]
    return not np.isin(negative, (-1, -9, -9.9, -9.99, -99, -99.9, -99.99)).all()


def _in_time(
    path: Path, rows: Ints, time: Floats, direction: Floats, speed: Floats
) -> tuple[Ints, Ints, Ints | None]:
    """The rows in order of time and without repeats, with the step and the calendar month of each."""
    known = np.abs(time) < 1e11
    if known[rows].mean() < 0.9:
        notice(path, "the times cannot be read, so the records are taken to follow each other evenly")
        return rows, rows, None
    # A record without a time stands between its neighbours.
    time = np.interp(np.arange(len(time)), np.flatnonzero(known), time[known]).round()
    ordered = rows[np.argsort(time[rows], kind="stable")]
    alike = rows[np.lexsort((speed[rows], direction[rows], time[rows]))]
    copies = alike[1:][np.all([np.diff(one[alike]) == 0 for one in (time, direction, speed)], axis=0)]
    ordered = ordered[~np.isin(ordered, copies)]
    shared = np.count_nonzero(np.diff(time[ordered]) == 0)
    if shared > 0.1 * len(ordered) or len(ordered) < max(2, len(rows) / 3):
        if (time[rows] % 86400).any() and np.ptp(time[rows]):  # bare dates say nothing of the hour
            notice(path, "many records share a time; are they of several places or heights? All are counted")
        step = rows
    else:
        if len(copies):
            notice(path, f"dropped {len(copies):,} records that repeat another, time and all")
        if shared:
            notice(path, f"{shared:,} records have the time of another; all count, but ramps take the first")
        # The interval is that of all rows, since dropped records are gaps.
        rows, step = ordered, _steps(time[ordered], np.diff(np.unique(time[known])))
    month = time[rows].astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12
    return rows, step, month


def _steps(time: Floats, intervals: Floats) -> Ints:
    """Counted in the usual interval. A clock that drifts or is reset adds no gaps."""
    usual = np.sort(intervals)[(len(intervals) - 1) // 2]
    return np.append(0, np.cumsum(np.rint(np.diff(time) / usual).astype(np.int64)))


def _by_speed(path: Path, speed: Floats, intensity: Floats) -> dict[str, Any] | None:
    """The mean turbulence intensity in classes of 1 m/s. At lower speeds than any turbine's it is noise."""
    windy = (speed >= 2.5) & (intensity > 0)
    known = windy & (intensity <= 1)
    if known.sum() <= windy.sum() / 2:
        if windy.any():
            notice(path, "the turbulence is not used: it is mostly above 1; is it in percent?")
        return None
    group = np.rint(speed[known]).astype(np.int64)
    count = np.bincount(group)
    if (count < _FEWEST_FOR_INTENSITY).all():
        group, count = np.zeros_like(group), count.sum(keepdims=True)
    full = count >= min(_FEWEST_FOR_INTENSITY, count.max())
    means = (np.bincount(group, one[known])[full] / count[full] for one in (speed, intensity))
    return {
        key: np.maximum(mean.round(6), 1e-6).tolist()
        for key, mean in zip(("speed", "intensity"), means, strict=True)
    }
