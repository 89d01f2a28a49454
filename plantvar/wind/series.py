"""Binning of measured records into a direction × speed table."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plantvar.compiled.arrays import Floats, Ints
from plantvar.errors import InputError
from plantvar.wind.polynomials import Polynomials
from plantvar.wind.vane import Vane

#: Speed classes in m/s: narrow where power curves bend, with edges on the usual cut-in and cut-out speeds.
EDGES = np.array([2.0, 3, 4, 6, 8, 9, 10, 11, 12, 13, 14, 16, 18, 20, 22, 25, 28, 32])
#: In m/s. Up to 6 knots, a weather report may call the wind variable and give no direction.
CALM = 3.1


def bin_records(
    direction: ArrayLike, speed: ArrayLike, weight: Floats | None = None, edges: Floats = EDGES
) -> dict[str, Any]:
    """An inline rose with the joint probability of the records' directions and speeds.

    Each speed class is replaced by the two speeds of its Gaussian rule, which keep the mean, the variance and
    the mean cube of the records in it. Bin centres would bias all three.

    A calm may have NaN for its direction, and is then shared among the sectors as the other records are.
    `weight` is positive, and equal by default. `edges` part the speed classes.
    """
    direction, speed = np.asarray(direction, dtype=np.float64), np.asarray(speed, dtype=np.float64)
    if direction.ndim != 1 or direction.shape != speed.shape or not len(speed):
        raise InputError("a time series needs at least one record, and a direction for every speed")
    aimed = np.isfinite(direction)
    if not (aimed.any() and (aimed | (speed <= CALM)).all() and (np.isfinite(speed) & (speed >= 0)).all()):
        raise InputError("a time series must hold finite directions and speeds, and no negative speed")
    weight = np.ones(len(speed)) if weight is None else weight
    vane = Vane.of(direction[aimed] % 360)
    sector = np.full(len(speed), vane.count)  # one more, for the calms
    sector[aimed] = vane.sector(direction[aimed] % 360)
    values, value = np.unique(speed, return_inverse=True)
    counts = np.bincount(value, weight)
    classes = np.searchsorted(edges, values, side="right")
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
            columns.append(np.bincount(sector[records], share[rank] * weight[records], vane.count + 1))
    # Records that differ only by rounding noise may leave two nodes on one speed.
    distinct, column = np.unique(speeds, return_inverse=True)
    probability = np.zeros((len(distinct), vane.count + 1))
    np.add.at(probability, column, np.array(columns) / weight.sum())
    probability, calms = vane.evened(probability[:, :-1]), probability[:, -1]
    probability += np.outer(calms, probability.sum(axis=0) / probability.sum())
    return {
        "direction": vane.centres.tolist(),
        "speed": distinct.tolist(),
        "probability": probability.T.round(12).tolist(),
    }


def month_weights(month: Ints) -> Floats:
    """A weight for each record under which all calendar months that have records weigh alike."""
    return np.asarray(1 / np.bincount(month)[month])
