"""The times of a table's records, in one column or several."""

import re
import warnings
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.io.tables.columns import Heading

_DAY = 86400.0
#: From the day that spreadsheets count from, to 1970.
_SHEET_DAYS = 25569
_MOST_DAYS = 60_000

_PARTS = {
    "year": "year yr yy yyyy jahr",
    "month": "month mon mo mm monat",
    "day": "day dy dd tag",
    "hour": "hour hr hh hhmm stunde",
    "minute": "minute min mn mm",
    "second": "second sec ss",
}
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt)?(?:([-+]\d\d):?(\d\d)?)?$", re.I
)
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(?:[ T_:]?(\d\d)(\d\d)?(\d\d)?Z?)?")
_DATE = re.compile(r"\d{1,4}[-/. ]+(\d\d?|[a-z]{3,9})[-/., ]+\d{1,4}|[a-z]{3,9} \d\d?,? \d{4}|\d{8}", re.I)


def time_columns(headings: Sequence[Heading], row: Sequence[str]) -> dict[str, int]:
    """The columns that tell the time, by their headings or a row: `year` to `second`, `first` and `next`."""
    found: dict[str, int] = {}
    for index, heading in enumerate(headings):
        cell = row[index].strip()[:50] if index < len(row) else ""
        word = "".join(heading.words)
        parts = [part for part, names in _PARTS.items() if word in names.split()]
        parts += ["first", "next"] * bool(heading.is_time or _has_dates([[cell]]) or _CLOCK.match(cell))
        for part in [one for one in parts if one not in found][:1]:
            found[part] = index
    return found


def read_times(cells: Mapping[str, list[str]]) -> tuple[Floats | None, bool]:
    """Seconds from the cells of `time_columns`, and whether they count from 1970 or from no known date."""
    parts = {part: _floats(cells[part]) for part in _PARTS if part in cells}
    clock = sum(
        parts.get(part, 0) * length for part, length in (("hour", 3600), ("minute", 60), ("second", 1))
    )
    if "hour" in parts and (parts["hour"] > 24).any():
        clock = _hours_and_minutes(parts["hour"])
    texts = [cells[part] for part in ("first", "next") if part in cells]
    if {"month", "day"} <= parts.keys() and np.isfinite(parts["month"]).any() and not _has_dates(texts[:1]):
        days = _days(parts.get("year", np.full(len(parts["day"]), 2000.0)), parts["month"], parts["day"])
        return days * _DAY + (_clocks(texts[0]) if texts and "hour" not in parts else clock), True
    if not texts:
        return None, False
    texts.sort(key=lambda one: not _has_dates([one]))
    if (time := to_seconds(texts[0])) is None:
        return _undated(texts[0]), False
    if not np.nan_to_num(time % _DAY).any():  # bare dates
        time += np.nan_to_num(_clocks(texts[1]) if len(texts) > 1 else clock)
    return time, True


def to_seconds(times: Any) -> Floats | None:
    """Dates, with or without a time of day, as seconds since 1970 or NaN. None for times with no date."""
    if isinstance(times, np.ndarray) and times.dtype.kind == "M":
        return np.where(np.isnat(times), np.nan, times.astype("datetime64[ms]").astype(np.int64) / 1000)
    texts = [str(one).strip()[:50] for one in times]
    if not _has_dates([texts]):
        number = _floats(texts)
        middle = np.nanmedian(number) if np.isfinite(number).any() else 0
        if 3e8 < middle < 1.9e9:
            return number
        is_sheet = 29_000 < middle < 60_000 and np.nanmin(number) > 20_000 and (number % 1 > 0).any()
        return (number - _SHEET_DAYS) * _DAY if is_sheet else None
    if all(text[4:5] == "-" for text in texts):
        try:
            with warnings.catch_warnings(action="ignore"):  # that offsets from UTC are applied
                return to_seconds(np.array(texts, "datetime64[ms]"))
        except (ValueError, OverflowError):
            pass
    dates, clocks = zip(*map(_date_and_clock, texts), strict=True)
    distinct = list(dict.fromkeys(dates))[:_MOST_DAYS]
    # 01/02/2024 is read in the order under which the records follow each other most closely.
    meanings = ({date: _date(date, day_first) for date in distinct} for day_first in (True, False))
    readings = [np.array([meaning.get(date, np.nan) for date in dates]) + clocks for meaning in meanings]
    return min(readings, key=lambda one: (np.isnan(one).sum(), np.nansum(np.abs(np.diff(one)))))


def cf_seconds(values: Any, attrs: Mapping[str, Any]) -> tuple[Floats, bool]:
    """Seconds from a netCDF variable of time with its attributes, and whether they count from 1970.

    They are NaN where the unit, such as `hours since 2020-1-1`, or the text of a date cannot be read.
    """
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of numpy's version
        from netCDF4 import date2num, num2date

    unit, calendar = str(attrs.get("units")), str(attrs.get("calendar", "standard")).lower()
    if not isinstance(values, np.ndarray):
        time = to_seconds(values)
        return np.full(len(values), np.nan) if time is None else time, True
    if unit.startswith("nanoseconds"):  # which xarray writes, and num2date does not know
        values, unit = values / 1e9, unit.removeprefix("nano")
    try:
        with warnings.catch_warnings(action="ignore"):  # of years before the calendar's first
            dates = np.asarray(num2date([0, 1000], unit, calendar))
            origin = float(date2num(dates[0], "seconds since 1970-01-01", calendar))
    except (ValueError, TypeError, OverflowError, LookupError):
        return np.full(values.size, np.nan), True
    step = (dates[1] - dates[0]).total_seconds() / 1000
    return origin + step * values.ravel(), calendar in ("standard", "gregorian", "proleptic_gregorian")


def _has_dates(columns: Sequence[Sequence[str]]) -> bool:
    texts = [text.strip() for column in columns for text in column[:100]]
    return any(_COMPACT.fullmatch(text) or (_DATE.match(text) and not text[:8].isdigit()) for text in texts)


def _date_and_clock(text: str) -> tuple[str, float]:
    if compact := _COMPACT.fullmatch(text):
        hour, minute, second = (int(part or 0) for part in compact.groups()[1:])
        return compact[1], hour * 3600 + minute * 60 + second
    if not (clock := _CLOCK.search(text)):
        return text, 0.0
    hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
    zone = int(clock[5]) * 60 + int(clock[5][0] + (clock[6] or "0")) if clock[5] else 0
    return text[: clock.start()].rstrip(" T_,"), (hour * 60 + int(clock[2]) - zone) * 60 + float(
        clock[3] or 0
    )


def _date(text: str, day_first: bool) -> float:
    from dateutil.parser import parse

    if not _DATE.fullmatch(text):
        return np.nan
    try:
        date = parse(text, dayfirst=day_first and not text[:4].isdigit(), ignoretz=True)
    except (ValueError, OverflowError):
        return np.nan
    return (date - datetime(1970, 1, 1)).total_seconds()


def _clocks(texts: list[str]) -> Floats:
    """Times of day, as `13:10`, `1310` or whole hours."""
    number = _floats(texts)
    if np.isfinite(number).any():
        return _hours_and_minutes(number) if (number > 24).any() else number * 3600
    meaning = {text: _date_and_clock(text.strip()[:50])[1] if ":" in text else np.nan for text in set(texts)}
    return np.array([meaning[text] for text in texts])


def _hours_and_minutes(number: Floats) -> Floats:
    return np.asarray(number // 100 * 3600 + number % 100 * 60)


def _undated(texts: list[str]) -> Floats | None:
    """Numbers that rise in any unit, or times of day that run on past midnight."""
    time = _floats(texts)
    if np.isnan(time).all():
        time = _clocks(texts)
        time += _DAY * np.cumsum(np.diff(time, prepend=0) < 0)
    steps = np.diff(time)
    return time / np.median(steps) * 600 if len(steps) and (steps > 1e-9).all() else None


def _days(year: Floats, month: Floats, day: Floats) -> Floats:
    year = np.where(year < 100, 1900 + year + 100 * (year < 60), year)
    known = (np.abs(year - 2000) < 1000) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(known, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    return np.where(known, months.astype("datetime64[D]").astype(np.int64) + day - 1, np.nan)


def _floats(texts: Sequence[str]) -> Floats:
    plain = re.compile(r"\s*\d{1,15}(?:[.,]\d*)?\s*")
    meaning = {text: float(text.replace(",", ".")) for text in set(texts) if plain.fullmatch(text)}
    return np.array([meaning.get(text, np.nan) for text in texts])
