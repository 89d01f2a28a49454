"""Binning of measured records into a direction × speed table."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plantvar.compiled.arrays import Floats, Ints
from plantvar.errors import InputError
from plantvar.wind.polynomials import Polynomials

#: Speed classes in m/s: narrow where power curves bend, with edges on the usual cut-in and cut-out speeds.
_EDGES = np.array([2, 3, 4, 6, 8, 9, 10, 11, 12, 13, 14, 16, 18, 20, 22, 25, 28, 32])
#: Sector counts to which vanes and weather reports round the direction.
_COARSE = (8, 12, 16, 18, 24, 32, 36, 72, 120, 180)


def bin_records(direction: ArrayLike, speed: ArrayLike) -> dict[str, Any]:
    """An inline rose with the joint probability of the records' directions and speeds.

    Each speed class is replaced by the two speeds of its Gaussian rule, which keep the mean, the variance and
    the mean cube of the records in it. Bin centres would bias all three.
    """
    direction, speed = np.asarray(direction, dtype=np.float64), np.asarray(speed, dtype=np.float64)
    if direction.ndim != 1 or direction.shape != speed.shape or not len(speed):
        raise InputError("a time series needs at least one record, and a direction for every speed")
    if not (np.isfinite(direction).all() and np.isfinite(speed).all() and (speed >= 0).all()):
        raise InputError("a time series must hold finite directions and speeds, and no negative speed")
    centres, sector = _sectors(direction % 360)
    values, value, counts = np.unique(speed, return_inverse=True, return_counts=True)
    classes = np.searchsorted(_EDGES, values, side="right")
    speeds, columns = [], []
    for each in np.unique(classes):
        members = classes == each
        count = counts[members].astype(np.float64)
        nodes, weights = Polynomials.of(values[members], count, 1).gauss()
        # The slowest records go to the lower node until it has its weight, and the others to the upper one.
        lower = np.clip((weights[0] * count.sum() - (np.cumsum(count) - count)) / count, 0, 1)
        records = np.flatnonzero(members[value])
        rank = value[records] - np.argmax(members)
        for node, share in zip(nodes, (lower.round(9), 1 - lower.round(9)), strict=False):
            speeds.append(round(float(node), 6) + 0.0)
            columns.append(np.bincount(sector[records], share[rank], len(centres)) / len(speed))
    # Records that differ only by rounding noise may leave two nodes on one speed.
    distinct, column = np.unique(speeds, return_inverse=True)
    probability = np.zeros((len(distinct), len(centres)))
    np.add.at(probability, column, columns)
    return {
        "direction": centres.tolist(),
        "speed": distinct.tolist(),
        "probability": probability.T.round(12).tolist(),
    }


def _sectors(direction: Floats) -> tuple[Floats, Ints]:
    """Sector centres and each record's sector: the steps that the records were rounded to, or else 1°."""
    seen = np.unique(direction)
    if len(seen) == 1:
        return seen, np.zeros(len(direction), dtype=np.int64)
    count, first = 360, 0.0
    for coarse in (each for each in _COARSE if each / 2 < len(seen) <= each):
        step = 360 / coarse
        # Half a degree of play lets 23 stand for 22.5.
        fits = [s for s in (0.0, step / 2) if (np.abs((seen - s + step / 2) % step - step / 2) <= 0.5).all()]
        if fits:
            count, first = coarse, fits[0]
            break
    step = 360 / count
    return first + step * np.arange(count), np.rint((direction - first) / step).astype(np.int64) % count
