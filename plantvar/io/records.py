"""What every reader of a time series does with its records: screening, ordering and weighing them."""

from pathlib import Path
from typing import Any

import numpy as np

from plantvar.account import assumed, left_out, took
from plantvar.case.series import pack
from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.errors import InputError
from plantvar.io.wind_data import FASTEST
from plantvar.wind.series import CALM, bin_records

#: Hardly a site has a higher mean speed, in m/s.
_STORMIEST = 16.0
#: So many records in a row with a speed but no direction, most of them not calm, are a vane out of order.
_OUTAGE = 12
#: The fewest records at a speed that give it a turbulence intensity of its own.
_FEWEST_FOR_INTENSITY = 10
#: A flat line is one value in so many records and for so many seconds, or more.
_FLAT_RECORDS, _FLAT_SECONDS = 18, 3 * 3600
#: A calm may hold both speed and direction for a night, but hardly for longer.
_LONGEST_CALM = 12 * 3600
#: So many equal steps in a row are the logger's interval, and not gaps; or so few, if they last so long.
_STEADY_STEPS, _FEW_STEPS, _STEADY_SECONDS = 12, 6, 12 * 3600
#: Between gaps, so is the shortest of so many steps, if two thirds of them are as short.
_WINDOW = 24
_MOST_REPEATED = 10_000_000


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
    frozen: str | None = None,
) -> dict[str, Any]:
    """The `wind` section of a time series, less the records that are missing or impossible.

    Each array has a value a record, or NaN. `time` is in seconds, since 1970 if it is `dated`. Records with
    a `weight` are states, which have no order. `intensity` is the turbulence. `remedy` says how to give the
    speeds' unit. `frozen` is the key of that name: `drop` or `keep` for all flat lines.
    """
    direction, good = _usable(path, direction, speed)
    if weight is not None:
        good &= weight > 0
        if not np.isfinite(direction[good]).any():
            raise InputError(f"{path}: every weight is zero")
    rows = np.flatnonzero(good)
    step, month, clock, turns = rows, None, None, np.ones(len(speed))
    if weight is None:
        aim = np.nan_to_num(direction, nan=-1)
        if time is not None:
            rows, step, month, clock = _in_time(path, rows, time, aim, speed)
        live = ~_flat_lines(path, aim[rows], speed[rows], rows, clock if dated else None, frozen)
        rows, step, month = rows[live], step[live], None if month is None else month[live]
        turns = turns if clock is None else _turns(path, clock, dated)
        if turns[rows].sum() > max(_MOST_REPEATED, len(rows)):
            weight = turns
        else:  # the copies share a step, so that ramps see each record once
            times = turns[rows].astype(np.int64)
            rows, step, month = (
                rows.repeat(times),
                step.repeat(times),
                None if month is None else month.repeat(times),
            )
    direction, speed = direction[rows], speed[rows]
    weight = np.ones(len(rows)) if weight is None else weight[rows]
    if (mean := np.average(speed, weights=weight)) > _STORMIEST:
        took(path, f"the mean speed is {mean:.3g} m/s", f"if the unit is another, {remedy}", warn=True)
    dates = (
        f", from {_date(clock[rows[0]])} to {_date(clock[rows[-1]])}" if dated and clock is not None else ""
    )
    took(path, f"{len(np.unique(rows)):,} records{dates}, with a mean speed of {mean:.2f} m/s")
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
        left_out(
            path,
            f"dropped {np.count_nonzero(~good):,} of {len(good):,} records whose direction or speed is "
            "missing or impossible (blank, NaN, -999)",
            warn=True,
        )
    if calm.any():
        text = f"calms with no direction ({calm.sum():,} of {good.sum():,} records) count as calm time"
        took(path, text, warn=True)
    return np.where(aimed, direction, np.nan) % 360, good


def _are_bearings(direction: Floats) -> bool:
    negative = direction[(direction < 0) & (direction >= -180)]
    return not np.isin(negative, (-1, -9, -9.9, -9.99, -99, -99.9, -99.99)).all()


def _in_time(
    path: Path, rows: Ints, time: Floats, direction: Floats, speed: Floats
) -> tuple[Ints, Ints, Ints | None, Floats | None]:
    """The rows in order of time and without repeats, with the step and the calendar month of each.

    The last result is the time of every record, if the records follow each other in it.
    """
    known = np.abs(time) < 1e11
    if known[rows].mean() < 0.9:
        text = "the times cannot be read, so the records are taken to follow each other evenly"
        assumed(path, text, warn=True)
        return rows, rows, None, None
    # A record without a time stands between its neighbours.
    time = np.interp(np.arange(len(time)), np.flatnonzero(known), time[known]).round()
    ordered = rows[np.argsort(time[rows], kind="stable")]
    alike = rows[np.lexsort((speed[rows], direction[rows], time[rows]))]
    copies = alike[1:][np.all([np.diff(one[alike]) == 0 for one in (time, direction, speed)], axis=0)]
    ordered = ordered[~np.isin(ordered, copies)]
    shared = np.count_nonzero(np.diff(time[ordered]) == 0)
    is_jumbled = shared > 0.1 * len(ordered) or len(ordered) < max(2, len(rows) / 3)
    if is_jumbled:
        if (time[rows] % 86400).any() and np.ptp(time[rows]):  # bare dates say nothing of the hour
            text = "many records share a time; are they of several places or heights? All are counted"
            took(path, text, "`where` beside the file picks some", warn=True)
        step = rows
    else:
        if len(copies):
            left_out(path, f"dropped {len(copies):,} records that repeat another, time and all", warn=True)
        if shared:
            text = f"{shared:,} records have the time of another; all count, but ramps take the first"
            took(path, text, warn=True)
        # The interval is that of all rows, since dropped records are gaps.
        rows, step = ordered, _steps(time[ordered], np.diff(np.unique(time[known])))
    month = time[rows].astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12
    return rows, step, month, None if is_jumbled else time


def _runs(same: Bools) -> tuple[Ints, Ints]:
    """The first and last place of each run, where `same` says whether each value is like the one before."""
    first = np.flatnonzero(np.append(True, ~same))
    return first, np.append(first[1:] - 1, len(same))


def _flat_lines(
    path: Path, direction: Floats, speed: Floats, rows: Ints, clock: Floats | None, frozen: str | None
) -> Bools:
    """Which records to drop for a sensor that is stuck. The other flat lines get a warning."""
    dropped = np.zeros(len(rows), dtype=bool)
    channels = {"speed and direction": [speed, direction]}
    channels |= {} if clock is None else {"speed": [speed], "direction": [direction]}  # rows may be sorted
    for what, values in channels.items() if frozen != "keep" else ():
        live = np.flatnonzero(~dropped)
        first, last = _runs(np.all([np.diff(one[live]) == 0 for one in values], axis=0))
        count, row = last - first + 1, rows[live]
        seconds = (
            np.full(len(first), _FLAT_SECONDS) if clock is None else clock[row[last]] - clock[row[first]]
        )
        flat = (count >= _FLAT_RECORDS) & (seconds >= _FLAT_SECONDS)
        if len(values) == 2:  # an hourly logger has few records in that time
            flat |= (count >= _FEW_STEPS) & (seconds >= _LONGEST_CALM)
        flat &= not flat.all()  # which is made-up data
        flat &= (direction[live[first]] >= 0) | (what != "direction")  # calms have none
        drop = flat & ((frozen == "drop") | ((len(values) == 2) & (seconds >= _LONGEST_CALM)))
        for runs, tell, verb, remedy in (
            (drop, left_out, "dropped", "`frozen: keep` beside the file keeps them"),
            (flat & ~drop, took, "kept", "if a sensor was stuck, say `frozen: drop` beside the file"),
        ):
            if runs.any():
                start = row[first[runs][count[runs].argmax()]]
                when = f"record {start + 1:,}" if clock is None else _date(clock[start])
                text = (
                    f"{verb} {count[runs].sum():,} records in flat lines of constant {what}, as from a "
                    f"frozen sensor; the longest has {count[runs].max():,}, from {when}"
                )
                tell(path, text, remedy, warn=True)
        dropped[live] = drop.repeat(count)
        if len(values) == 2 and (flat & ~drop).any():  # each channel alone would tell of them again
            break
    return dropped


def _turns(path: Path, clock: Floats, dated: bool) -> Floats:
    """How many times each record counts, so that one weighs as much as the logger's interval at its time."""
    moments = np.unique(clock)
    exact = np.diff(moments)
    steps = np.where(exact >= 45, np.rint(exact / 60) * 60, exact).astype(np.int64)  # a clock may drift
    first = _steady(steps)
    intervals = np.unique(steps[first])
    if len(intervals) < 2:
        return np.ones(len(clock))
    changes = first[1:][np.diff(steps[first]) != 0]
    detail = f", between {intervals[0] / 60:g} and {intervals[-1] / 60:g} minutes"
    detail += f", first at {_date(moments[changes[0]])}"
    took(path, f"the interval changes{detail * dated}; each record is weighted by its interval", warn=True)
    run = np.maximum(np.searchsorted(moments[first], clock, side="right") - 1, 0)
    return np.asarray(steps[first][run] / np.gcd.reduce(intervals))


def _steady(steps: Ints) -> Ints:
    """The places from which a step, in seconds, is for a while the logger's interval."""
    first, last = _runs(np.diff(steps) == 0)
    count = last - first + 1
    is_long = (count >= _FEW_STEPS) & (count * steps[first] >= _STEADY_SECONDS)
    own = steps[: max(len(steps) - _WINDOW + 1, 0)]
    equal, shorter = np.zeros(len(own), np.int8), np.zeros(len(own), bool)
    for later in (steps[shift : shift + len(own)] for shift in range(_WINDOW)):
        equal += later == own
        shorter |= later < own
    usual = np.flatnonzero(~shorter & (equal >= 2 * _WINDOW // 3))
    starts = np.union1d(first[(count >= _STEADY_STEPS) | is_long], usual)
    return np.asarray(starts[steps[starts] > 0])


def _date(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s"))[:-3].replace("T", " ")


def _steps(time: Floats, intervals: Floats) -> Ints:
    """Counted in the usual interval. A clock that drifts or is reset adds no gaps."""
    usual = np.sort(intervals)[(len(intervals) - 1) // 2]
    return np.append(0, np.cumsum(np.rint(np.diff(time) / usual).astype(np.int64)))


def _by_speed(path: Path, speed: Floats, intensity: Floats) -> dict[str, Any] | None:
    """The intensity's mean and deviation in classes of 1 m/s, but for speeds below any turbine's."""
    windy = (speed >= 2.5) & (intensity > 0)
    known = windy & (intensity <= 1)
    if known.sum() <= windy.sum() / 2:
        if windy.any():
            left_out(path, "the turbulence is not used: it is mostly above 1; is it in percent?", warn=True)
        return None
    group = np.rint(speed[known]).astype(np.int64)
    count = np.bincount(group)
    if (count < _FEWEST_FOR_INTENSITY).all():
        group, count = np.zeros_like(group), count.sum(keepdims=True)
    full = count >= min(_FEWEST_FOR_INTENSITY, count.max())
    middle, mean, square = (
        np.bincount(group, one)[full] / count[full]
        for one in (speed[known], intensity[known], intensity[known] ** 2)
    )
    variance = np.maximum(square - mean**2, 0) * count[full] / np.maximum(count[full] - 1, 1)
    means = {"speed": middle, "intensity": mean}
    section = {key: np.maximum(one.round(6), 1e-6).tolist() for key, one in means.items()}
    return section | {"sd": np.sqrt(variance).round(6).tolist()}
