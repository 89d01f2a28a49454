"""The `wind.series` key: the records of a time series, packed as text so that a million stay quick."""

import hashlib
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from plantvar.account import assumed
from plantvar.case.base import Section
from plantvar.case.faults import Fault
from plantvar.case.packing import from_text, to_text
from plantvar.case.rose import TableRose
from plantvar.compiled.arrays import Floats, Ints
from plantvar.wind.conditions import Records
from plantvar.wind.series import EDGES, bin_records, month_weights

#: Directions and speeds are held as 16-bit counts of these parts of a degree and of a metre a second.
_PER_DEGREE, _PER_SPEED = 100, 500
_MONTHS = 12


class Series(Section):
    """Packed arrays. Steps and months are held only where they jump."""

    direction: str = Field(repr=False)
    speed: str = Field(repr=False)
    step: str = Field(repr=False)
    month: str | None = Field(None, repr=False)  #: from 0 for January, where the records have times
    rose: str  #: a digest of the rose that was binned from the records
    equal_months: bool = False  #: how it was binned

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        try:
            direction, speed, step, month = self._arrays()
            whole = 0 < len(speed) == len(direction) and bool((np.diff(step) >= 0).all())
            whole = whole and speed.max() <= 100 and (month is None or 0 <= month.min() <= month.max() < 12)
        except (ValueError, IndexError):
            whole = False
        if not whole:
            raise ValueError("the packed records are damaged; name the file of the series as wind.rose")
        return self

    def made(self, rose: Any) -> bool:
        """Whether a rose is the one that was binned from these records."""
        return _digest(rose) == self.rose

    def records(self) -> Records:
        """With only the first of the records that share a step."""
        direction, speed, step, _ = self._arrays()
        first = np.diff(step, prepend=step[0] - 1) > 0
        return Records(direction[first], speed[first], step[first] - step[0])

    def binned(self, equal_months: bool, edges: Floats = EDGES) -> dict[str, Any]:
        """The rose of the records, with speed classes between `edges`."""
        direction, speed, _, month = self._arrays()
        weight = month_weights(month) if equal_months and month is not None else None
        return bin_records(direction, speed, weight, edges)

    def check_seasons(self) -> None:
        """Warn if the records do not stand for a whole year."""
        _, speed, _, month = self._arrays()
        if month is None or not np.ptp(month):
            return
        count = np.bincount(month)
        count = count[count > 0]
        plain, even = speed.mean(), np.average(speed, weights=month_weights(month))
        if len(count) < _MONTHS:
            assumed(
                "wind.rose", f"the series has records in only {len(count)} of the year's 12 months", warn=True
            )
        if not self.equal_months and (count.max() > 1.5 * count.min() or abs(plain - even) > 0.01 * even):
            assumed(
                "wind.rose",
                f"the series covers the months unevenly, with {count.min():,} to {count.max():,} "
                f"records each, so its seasons may bias it; its mean speed of {plain:.2f} m/s is {even:.2f} "
                "with `wind.equal_months: true`, which makes the months weigh alike",
                warn=True,
            )

    def _arrays(self) -> tuple[Floats, Floats, Ints, Ints | None]:
        direction, speed = (
            from_text(self.direction, "<u2") / _PER_DEGREE,
            from_text(self.speed, "<u2") / _PER_SPEED,
        )
        step = _read_runs(self.step, len(speed)) + np.arange(len(speed))
        return direction, speed, step, None if self.month is None else _read_runs(self.month, len(speed))


def pack(
    rose: Mapping[str, Any], direction: Floats, speed: Floats, step: Ints, month: Ints | None = None
) -> dict[str, Any]:
    """The keys of `Series` for records in order. A calm with no direction takes that of the record before."""
    aimed = np.isfinite(direction)
    direction = direction[np.maximum.accumulate(np.where(aimed, np.arange(len(aimed)), aimed.argmax()))]
    return {
        "direction": to_text(np.rint(direction * _PER_DEGREE) % (360 * _PER_DEGREE), "<u2"),
        "speed": to_text(np.rint(speed * _PER_SPEED), "<u2"),
        "step": _runs(step - step[0] - np.arange(len(step))),
        "month": None if month is None else _runs(month),
        "rose": _digest(rose),
    }


def with_rose(wind: dict[str, Any]) -> dict[str, Any]:
    """A `wind` section whose rose weighs the months as it asks, and that has no series of another rose."""
    try:
        series = Series.model_validate(wind["series"]) if wind.get("series") is not None else None
    except ValidationError:
        return wind  # the field reports it
    if series and not series.made(wind.get("rose")):
        # What was asked of the old rose's months goes with it.
        return {key: value for key, value in wind.items() if key not in ("series", "equal_months")}
    equal = wind.get("equal_months", False)
    if equal and not (series and series.month):
        raise Fault(("equal_months",), "needs a time series with dates as wind.rose")
    if not isinstance(equal, bool):
        raise Fault(("equal_months",), f"must be true or false, not {equal!r}")
    if series is None or equal == series.equal_months:
        return wind
    rose = series.binned(equal)
    return wind | {"rose": rose, "series": dict(series) | {"rose": _digest(rose), "equal_months": equal}}


def _digest(rose: Any) -> str:
    keys = dict(rose) if isinstance(rose, Mapping | TableRose) else {}
    try:
        numbers = [np.asarray(keys[key], "<f8").ravel() for key in ("direction", "speed", "probability")]
    except (KeyError, TypeError, ValueError):
        return ""
    return hashlib.sha256(np.concatenate(numbers).tobytes()).hexdigest()[:16]


def _runs(values: Ints) -> str:
    """Where each run of equal values starts, and then its value."""
    start = np.flatnonzero(np.diff(values, prepend=values[0] - 1))
    return to_text(np.concatenate([start, values[start]]), "<i8")


def _read_runs(text: str, count: int) -> Ints:
    start, value = from_text(text, "<i8").reshape(2, -1)
    return np.asarray(value[np.searchsorted(start, np.arange(count), side="right") - 1], np.int64)
