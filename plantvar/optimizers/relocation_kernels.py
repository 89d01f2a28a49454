"""The compiled loops of the annealing in `relocation`."""

import math
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints, unsigned
from plantvar.compiled.jit import inline, kernel
from plantvar.geometry.distance import nearest_inside
from plantvar.geometry.shape import Shape
from plantvar.wakes import moves, pair_blocks
from plantvar.wakes.moves import AREA, DIAMETER, DIRECTION, ROTOR, SPEED_UP, TERM, X, Y
from plantvar.wakes.pair_blocks import Rules


class Rotors(NamedTuple):
    """The farm as it stands. The neighbours' rotors follow its `own`, and have no area."""

    turbines: Floats  #: as `moves` takes them
    kind: Ints
    own: int
    axes: Floats
    total: Ints  #: (rotor, direction): the sum of the wakes on it
    speed_up: Floats  #: (rotor, direction)
    lists: Ints  #: room for two lists of wakes


class Tables(NamedTuple):
    cells_per_ratio: float  #: of a hub's speed to the condition's
    shares: Floats  #: (kind, direction, cell, 2): what a turbine adds to the value and to the risk
    curvature: Floats  #: (direction,) or empty: the risk gains this × drift²
    drift: Floats  #: how each direction's share of the value has changed since the tables were made


class Rasters(NamedTuple):
    """What depends on a turbine's place, on nodes over `box`. A raster that is not needed is empty."""

    box: Floats  #: west, south, east, north
    value: Floats  #: (x, y)
    link_value: float  #: of each metre of the mean distance to the two nearest turbines
    speed_up: Floats  #: (x, y, direction)


class Offers(NamedTuple):
    order: Ints  #: (lift,): the turbine
    steps: Floats  #: (2, lift, place): a move or, for a jump, a spot
    jump: Bools
    allowed_loss: Floats


@kernel
def add_power(rules: Rules, rotors: Rotors, cells_per_ratio: float, table: Floats, power: Floats) -> None:
    turbines, kind, own, _, total, speed_up, _ = rotors
    for j in range(own):
        for d in range(total.shape[1]):
            at = (
                cells_per_ratio
                * speed_up[j, d]
                * max(1.0 - moves.deficit_at(rules.superposition, total[j, d]), 0.0)
            )
            cell = int(at)
            for v in range(power.shape[1]):
                low, high = table[kind[j], d, v, cell], table[kind[j], d, v, cell + 1]
                power[d, v] += turbines[AREA, j] * (low + (at - cell) * (high - low))


@kernel
def sweep(
    offers: Offers,
    rules: Rules,
    rotors: Rotors,
    tables: Tables,
    shape: Shape,
    spacing: float,
    rasters: Rasters,
    price: float,
    excess: float,
    width: float,
) -> None:
    order, steps, jump, allowed_loss = offers
    turbines, kind, _, axes, total, speed_up, lists = rotors
    cells_per_ratio, table, curvature, drift = tables
    count, directions = total.shape
    block, own = pair_blocks.new_block(), np.empty((2, directions), np.int64)
    share = np.empty((count, directions, 2))  # of each turbine, in the value and in the risk
    added = np.zeros((2, directions))  # to each direction's value, by the lifted turbine at a place
    curved, uneven, priced = len(curvature) > 0, rasters.speed_up.size > 0, rasters.value.size > 0

    def shares(j: int, d: int, rotor_total: int) -> tuple[float, float]:
        ratio = speed_up[j, d] * max(1.0 - moves.deficit_at(rules.superposition, rotor_total), 0.0)
        low, k = unsigned(cells_per_ratio * ratio), unsigned(kind[j])
        high, above = low + unsigned(1), turbines[AREA, j] * (cells_per_ratio * ratio - low)
        below = turbines[AREA, j] - above
        return (
            below * table[k, d, low, 0] + above * table[k, d, high, 0],
            below * table[k, d, low, 1] + above * table[k, d, high, 1],
        )

    def apply(which: int, sign: int) -> None:
        for row in range(unsigned(lists[which, -1, 0])):
            j, d = unsigned(lists[which, row, ROTOR]), unsigned(lists[which, row, DIRECTION])
            total[j, d] += sign * lists[which, row, TERM]
            share[j, d, 0], share[j, d, 1] = shares(j, d, total[j, d])

    for j in range(count):
        for d in range(directions):
            share[j, d, 0], share[j, d, 1] = shares(j, d, total[j, d])

    for lift in range(len(order)):
        i = unsigned(order[lift])
        x, y = turbines[X, i], turbines[Y, i]
        held, held_merit, held_value = 1, 0.0, 0.0
        # Place −1 is where the turbine stands.
        for place in range(-1, jump.shape[1]):
            if place >= 0:
                new_x, new_y = steps[0, lift, place], steps[1, lift, place]
                if not jump[lift, place]:
                    new_x, new_y = nearest_inside(shape, x + new_x, y + new_y)
                if _crowded(turbines, rotors.own, spacing, i, new_x, new_y):
                    continue
                turbines[X, i], turbines[Y, i] = new_x, new_y
            trying = 1 - held
            moves.list_wakes(rules, axes, turbines, order[lift], block, lists[trying], own[trying])
            if place < 0:
                apply(trying, -1)
            if uneven:
                _read_speed_up(rasters, turbines, order[lift], speed_up)
            value, risk = _value_of_place(rasters, turbines, rotors.own, order[lift]) if priced else 0.0, 0.0
            for d in range(unsigned(directions)):
                added[trying, d], of_risk = shares(i, d, own[trying, d])
                value, risk = value + added[trying, d], risk + of_risk
            for row in range(unsigned(lists[trying, -1, 0])):
                j, d = unsigned(lists[trying, row, ROTOR]), unsigned(lists[trying, row, DIRECTION])
                of_value, of_risk = shares(j, d, total[j, d] + lists[trying, row, TERM])
                value, risk = value + of_value - share[j, d, 0], risk + of_risk - share[j, d, 1]
                if curved:
                    added[trying, d] += of_value - share[j, d, 0]
            if place < 0:
                excess -= value
            for d in range(unsigned(len(drift))):
                drift[d] -= added[trying, d] * (place < 0)
                risk += curvature[d] * (drift[d] + added[trying, d]) ** 2
            counted = min(excess + value, width)
            merit = counted - 0.5 * counted * counted / width - price * risk
            if place < 0 or merit > held_merit - allowed_loss[lift, place]:
                held, held_merit, held_value, x, y = trying, merit, value, turbines[X, i], turbines[Y, i]
        turbines[X, i], turbines[Y, i], excess = x, y, excess + held_value
        apply(held, 1)
        if uneven:
            _read_speed_up(rasters, turbines, order[lift], speed_up)
        for d in range(len(drift)):
            drift[d] += added[held, d]
        for d in range(directions):
            total[i, d] = own[held, d]
            share[i, d, 0], share[i, d, 1] = shares(i, d, total[i, d])


@inline
def _crowded(turbines: Floats, own: int, spacing: float, i: int, x: float, y: float) -> bool:
    near = 0
    for j in range(unsigned(own)):
        dx, dy = turbines[X, j] - x, turbines[Y, j] - y
        needed = spacing * max(turbines[DIAMETER, i], turbines[DIAMETER, j])
        near += (dx * dx + dy * dy < needed * needed) & (j != i)
    return near > 0


@inline
def _cell(box: Floats, nodes: int, x: float, y: float) -> tuple[int, int, float, float]:
    """The node south-west of a point, and how far the point is towards the next ones."""
    east = min(max((x - box[0]) / (box[2] - box[0]), 0.0), 1 - 1e-12) * (nodes - 1)
    north = min(max((y - box[1]) / (box[3] - box[1]), 0.0), 1 - 1e-12) * (nodes - 1)
    return int(east), int(north), east - int(east), north - int(north)


@kernel
def _read_speed_up(rasters: Rasters, turbines: Floats, i: int, speed_up: Floats) -> None:
    at = rasters.speed_up
    a, b, east, north = _cell(rasters.box, len(at), turbines[X, i], turbines[Y, i])
    for d in range(speed_up.shape[1]):
        west_side = at[a, b, d] + north * (at[a, b + 1, d] - at[a, b, d])
        east_side = at[a + 1, b, d] + north * (at[a + 1, b + 1, d] - at[a + 1, b, d])
        speed_up[i, d] = turbines[SPEED_UP, i] * (west_side + east * (east_side - west_side))


@kernel
def _value_of_place(rasters: Rasters, turbines: Floats, own: int, i: int) -> float:
    at, x, y = rasters.value, turbines[X, i], turbines[Y, i]
    a, b, east, north = _cell(rasters.box, len(at), x, y)
    west_side, east_side = (
        at[a, b] + north * (at[a, b + 1] - at[a, b]),
        at[a + 1, b] + north * (at[a + 1, b + 1] - at[a + 1, b]),
    )
    nearest = second = math.inf
    for j in range(own if own > 2 else 0):
        square = (turbines[X, j] - x) ** 2 + (turbines[Y, j] - y) ** 2 if j != i else math.inf
        nearest, second = min(nearest, square), min(second, max(nearest, square))
    links = 0.5 * (math.sqrt(nearest) + math.sqrt(second)) if own > 2 else 0.0
    return west_side + east * (east_side - west_side) + rasters.link_value * links
