"""How hard the power swings over a time series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats, Ints
from plantvar.errors import InputError
from plantvar.model.risks.base import Measure, RiskMeasure
from plantvar.wind.conditions import Conditions


@dataclass(frozen=True)
class Ramps(RiskMeasure):
    """The mean square change of power over `lag` records.

    Each record's power is interpolated in the table, so this is a sparse quadratic form in that table.
    """

    lag: int = 1
    label = "mean square ramp"

    def prepare(self, conditions: Conditions) -> Measure:
        if (records := conditions.records) is None:
            raise InputError("ramps need a time series; give `wind.rose` a table with one record a row")
        self.require_same_speeds(conditions)
        before = records.step - min(self.lag, int(records.step[-1]) + 1)
        earlier = np.searchsorted(records.step, before)
        later = np.flatnonzero(records.step[earlier] == before)
        if not len(later):
            raise InputError(f"the time series has no two records that are {self.lag} steps apart")
        at_records = _interpolation(conditions, records.direction, records.speed)
        change = at_records[later] - at_records[earlier[later]]
        form = (change.T @ change).tocsr() / len(later)

        def measure(power: Floats) -> tuple[float, Floats]:
            half = (form @ power.ravel()).reshape(power.shape)
            return max(float(np.vdot(half, power)), 0.0), 2 * half

        return measure


def _interpolation(conditions: Conditions, direction: Floats, speed: Floats) -> Any:
    """Sparse (record, direction × speed): bilinear, round the compass, and level beyond the speeds."""
    from scipy.sparse import csr_array

    rows, row_shares = _between(conditions.direction, np.nan_to_num(direction), 360.0)
    columns, column_shares = _between(conditions.speed[0], speed)
    cells = rows[:, None] * conditions.speed.shape[1] + columns
    shares = row_shares[:, None] * column_shares
    places = np.tile(np.arange(len(speed)), 4), cells.ravel()
    return csr_array((shares.ravel(), places), (len(speed), conditions.speed.size))


def _between(nodes: Floats, at: Floats, period: float | None = None) -> tuple[Ints, Floats]:
    """The two nodes on either side of each point, and their shares: both (2, point)."""
    order = np.argsort(nodes)
    rising = nodes[order]
    if period:
        rising, at = np.append(rising, rising[0] + period), (at - rising[0]) % period + rising[0]
    place = np.interp(at, rising, np.arange(len(rising)))
    low = place.astype(np.int64)
    return order[np.array([low, low + 1]) % len(nodes)], np.array([low + 1 - place, place - low])
