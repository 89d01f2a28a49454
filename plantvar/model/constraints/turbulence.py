"""Each turbine's effective turbulence, after Frandsen as in IEC 61400-1, keeps within a class.

From any direction only the strongest wake counts. The integral over direction is taken exactly, between the
edges of the wakes' windows, so it is continuous in the layout but for the cut at 10 diameters. Searches work
on the same integral with slightly wider windows, and with wakes that fade beyond the cut.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats, Ints, unsigned
from plantvar.compiled.jit import inline, kernel
from plantvar.model.constraints.base import Blocks, Breach, Constraint, Exposure, Standing
from plantvar.model.plant import Neighbours, joined
from plantvar.model.stage import DIAMETER, LAYOUT, Pass, Values, Variable, X, Y, layout_variables
from plantvar.turbines.fleet import Fleet
from plantvar.wind.directions import Directions

#: A wake counts within this many degrees of the wind, and this many of its rotor's diameters.
_WINDOW, _REACH = 10.8, 10.0
#: For searches. A count of whole degrees finds a window 22° wide at the most.
_WIDER, _FADE = 0.2, 0.3
#: A wind from single directions is spread over this many degrees each way, to give a search its slopes.
_BLUR = 1.0
#: The cells of the tables: round the circle, the same for single directions, and in a rotor's diameter.
_CELLS, _FINE_CELLS, _STEPS = 720, 36_000, 20


class _Form(NamedTuple):
    """Loads are intensities over the class's, to the power `wohler`."""

    ambient: Floats  #: (speed,)
    added: Floats  #: (type, distance, 4, speed): cubic pieces of what a wake adds to that
    cumulative: Floats  #: (direction, speed): the probability of the directions up to each
    window: float
    fade: float
    turn: float
    wohler: float


class Turbulence(Constraint):
    """A row for each turbine, at its worst speed. `ambient` and `allowed` are intensities at the `speeds`."""

    name, output, title, units = "turbulence", "turbulence_slack", "Effective turbulence", ""
    tolerance = 1e-6

    def __init__(
        self,
        fleet: Fleet,
        neighbours: Neighbours | None,
        directions: Directions,
        speeds: Floats,
        ambient: Floats,
        allowed: Floats,
        wohler: float,
        sized: bool,
    ) -> None:
        self._rotors, self._count = joined(fleet, neighbours.fleet) if neighbours else fleet, len(fleet)
        self._others = np.array(neighbours[1:]) if neighbours else np.empty((2, 0))
        self._directions, self._speeds, self._wohler = directions, speeds, float(wohler)
        self._ambient, self._allowed = ambient, allowed
        self.inputs = layout_variables(len(fleet), "x", "y", *["diameter"] * sized)
        desc = "1 less a continuous bound on each turbine's effective turbulence over that of its class"
        self.outputs = {self.output: Variable((len(fleet),), None, desc)}
        self.metres = 10.0 * float(fleet.diameter.mean())
        self.cost = 15.0 + len(fleet) * (3.0 + 0.002 * len(self._rotors))

    def values(self, at: Values) -> Values:
        return {self.output: 1.0 - self._ratios(self._smooth, at)}

    def run(self, at: Values) -> Pass:
        def pull_back(weights: Values) -> Values:
            rows = np.flatnonzero(weights[self.output])
            slopes = self._slopes(at, rows, weights[self.output][rows], 1)
            return {name: slopes[0, LAYOUT.index(name)] for name in self.inputs}

        return Pass(self.values(at), pull_back)

    def entries(self, at: Values) -> Blocks:
        slopes = self._slopes(at, np.arange(self._count), np.ones(self._count), self._count)
        return {(output, name): slopes[:, LAYOUT.index(name)].ravel() for output, name in self.pattern}

    def exact_margins(self, table: Floats) -> Floats:
        return 1.0 - self._ratios(self._exact, dict(zip(LAYOUT, table, strict=True)))

    def standing(self, table: Floats) -> Standing:
        found = super().standing(table)
        return found._replace(labels=None, value=1.0 - found.margin, limit=np.ones(self._count))

    def describe(self, row: int, shortfall: float, table: Floats) -> Breach:
        text = f"turbine {{0}}'s effective turbulence is {100 * shortfall:.3g} % over that of its class"
        return Breach(self.name, (row,), shortfall, self.units, text)

    def unmet(self) -> list[str]:
        worst = int(np.argmax(self._ambient / self._allowed))
        ambient, allowed = self._ambient[worst], self._allowed[worst]
        text = f"at {self._speeds[worst]:g} m/s the ambient intensity is {ambient:.3f}, and the class allows"
        return [f"{text} {allowed:.3f}"] * bool(ambient > allowed)

    def compiled(self, table: Floats) -> Exposure:
        """Wakes add even where they overlap, each at its own worst speed, so this bounds the load."""
        form = self._smooth
        spare = np.maximum(1.0 - form.ambient, 1e-3)

        def load(rotor: int, east: Floats, north: Floats) -> Floats:
            return _pair_loads(form, self._rotors.kind[rotor], spare, np.array([east, north]))

        return Exposure(_REACH + _FADE, load, float(np.mean(self.metres)) / self._wohler)

    @cached_property
    def _exact(self) -> _Form:
        cumulative = self._directions.cumulative(_FINE_CELLS if self._directions.single else _CELLS)
        return self._smooth._replace(cumulative=cumulative, window=_WINDOW, fade=0.0)

    @cached_property
    def _smooth(self) -> _Form:
        from scipy.interpolate import CubicSpline

        distance, ambient = np.arange(_STEPS * (_REACH + 1)) / _STEPS, self._ambient / self._allowed
        root = np.sqrt(np.maximum([one.thrust(self._speeds) for one in self._rotors.types], 1e-12))
        wake = root / (1.5 * root + 0.8 * distance[:, None, None]) / self._allowed * (root > 1e-6)
        added = np.hypot(ambient, wake) ** self._wohler - ambient**self._wohler
        pieces = np.ascontiguousarray(CubicSpline(distance, added).c.transpose(2, 1, 0, 3))
        blur = _BLUR * self._directions.single
        window = _WINDOW + (blur + 360 / _CELLS if blur else _WIDER)
        cumulative, turn = self._directions.cumulative(_CELLS, blur), self._directions.turn
        return _Form(ambient**self._wohler, pieces, cumulative, window, _FADE, turn, self._wohler)

    def _table(self, at: Values) -> Floats:
        """Of all rotors. The hub heights do not count."""
        table, count = np.empty((4, len(self._rotors))), self._count
        table[X, :count], table[Y, :count], table[:2, count:] = at["x"], at["y"], self._others - self.offset
        table[DIAMETER] = self._rotors.diameter
        table[DIAMETER, :count] = at.get("diameter", table[DIAMETER, :count])
        return table

    def _ratios(self, form: _Form, at: Values) -> Floats:
        rows, none = np.arange(self._count), np.empty((0, 0, 0))
        return _ratios(form, self._table(at), self._rotors.kind, rows, np.empty(0), none)

    def _slopes(self, at: Values, rows: Ints, weights: Floats, room: int) -> Floats:
        slopes = np.zeros((room, 4, len(self._rotors)))
        _ratios(self._smooth, self._table(at), self._rotors.kind, rows, -weights, slopes)
        return slopes[:, :, : self._count]


@inline
def _added(form: _Form, kind: int, distance: float, speed: int) -> tuple[float, float]:
    """A wake's load at a distance in its rotor's diameters, and the slope."""
    cell, at = unsigned(distance * _STEPS), form.added
    t = distance - cell * (1.0 / _STEPS)
    a, b, c = at[kind, cell, 0, speed], at[kind, cell, 1, speed], at[kind, cell, 2, speed]
    load, slope = ((a * t + b) * t + c) * t + at[kind, cell, 3, speed], (3.0 * a * t + 2.0 * b) * t + c
    rate = 1.0 / max(form.fade, 1e-9)
    past = min(max((distance - _REACH) * rate, 0.0), 1.0)
    left = 1.0 - past * past * (3.0 - 2.0 * past)
    return load * left, slope * left - load * 6.0 * past * (1.0 - past) * rate


@inline
def _up_to(form: _Form, direction: float, speed: int) -> tuple[float, float]:
    """The probability of the directions from 0 up to one, and the slope. It is level beyond 0 and 360."""
    cells = len(form.cumulative) - 1
    place = min(max(direction, 0.0), 360.0 - 1e-11) * (cells / 360.0)
    cell = unsigned(place)
    low, high = form.cumulative[cell, speed], form.cumulative[cell + unsigned(1), speed]
    return low + (place - cell) * (high - low), (high - low) * (cells / 360.0) * (0.0 < direction < 360.0)


@inline
def _bearing(form: _Form, east: float, north: float) -> float:
    """In the rose's own directions."""
    return (math.degrees(math.atan2(east, north)) - form.turn) % 360.0


@inline
def _gather(form: _Form, table: Floats, i: int, source: Ints, bearing: Floats, distance: Floats) -> int:
    """The wakes on turbine i, by rising bearing, and how many. One that spans north is there twice."""
    count = 0
    for j in range(table.shape[1]):
        east, north = table[X, j] - table[X, i], table[Y, j] - table[Y, i]
        if east * east + north * north > ((_REACH + form.fade) * table[DIAMETER, j]) ** 2 + 1e-6 or j == i:
            continue
        direction = _bearing(form, east, north)
        away = math.sqrt(east * east + north * north) / table[DIAMETER, j]
        if not 0.0 <= away < _REACH + 0.5:
            continue
        for _ in range(1 + (abs(direction - 180.0) > 180.0 - form.window)):
            k, count = count, count + 1
            while k > 0 and bearing[k - 1] > direction:
                source[k], bearing[k], distance[k] = source[k - 1], bearing[k - 1], distance[k - 1]
                k -= 1
            source[k], bearing[k], distance[k] = j, direction, min(away, _REACH + form.fade)
            direction += math.copysign(360.0, 180.0 - direction)
    return count


@inline
def _edges(window: float, bearing: Floats, count: int, edge: Floats, opened: Ints) -> None:
    """The windows' edges, rising. Beyond edge e, the wakes in range(e + 1 − opened[e], opened[e]) count."""
    first = last = 0
    for e in range(2 * count):
        opens = last < count and bearing[last] - window < bearing[first] + window
        edge[e] = bearing[last] - window if opens else bearing[first] + window
        first, last = first + 1 - opens, last + opens
        opened[e] = last


@kernel
def _ratios(form: _Form, table: Floats, kind: Ints, rows: Ints, weights: Floats, slopes: Floats) -> Floats:
    """Of some turbines. Their slopes, times any `weights`, add to the one row of `slopes`, or to each."""
    room, speeds, ratios = 2 * table.shape[1], unsigned(len(form.ambient)), np.empty(len(rows))
    source, bearing, distance = np.empty(room, np.int64), np.empty(room), np.empty(room)
    edge, opened, load = np.empty(2 * room), np.empty(2 * room, np.int64), np.empty((room, len(form.ambient)))
    total, top, before = form.ambient.copy(), form.ambient.copy(), form.ambient.copy()
    for row in range(len(rows)):
        i = rows[row]
        count = _gather(form, table, i, source, bearing, distance)
        _edges(form.window, bearing, count, edge, opened)
        for k in range(count):
            its_kind, away = unsigned(kind[source[k]]), distance[k]
            for v in range(speeds):
                load[k, v] = _added(form, its_kind, away, v)[0]
        for v in range(speeds):
            total[v], before[v] = form.ambient[v], 0.0
        for e in range(2 * count):
            for v in range(speeds):
                top[v] = 0.0
            for k in range(unsigned(e + 1 - opened[e]), unsigned(opened[e])):
                for v in range(speeds):
                    top[v] = max(top[v], load[k, v])
            direction = edge[e]
            for v in range(speeds):
                total[v] += (before[v] - top[v]) * _up_to(form, direction, v)[0]
                before[v] = top[v]
        worst = int(total.argmax())
        ratios[row] = total[worst] ** (1.0 / form.wohler)
        if not len(weights):
            continue

        weight, out = weights[row] * ratios[row] / (form.wohler * total[worst]), min(row, len(slopes) - 1)
        strongest, was, share = -1, 0.0, 0.0
        for e in range(2 * count):
            below, density = _up_to(form, edge[e], worst)
            if strongest >= 0:
                j = source[strongest]
                slope = _added(form, kind[j], distance[strongest], worst)[1]
                _pull(table, i, j, weight * (below - share) * slope, 0.0, slopes, out)
            strongest, now = -1, 0.0
            for k in range(e + 1 - opened[e], opened[e]):
                if load[k, worst] > now:
                    strongest, now = k, load[k, worst]
            owner = opened[e] - 1 if e == 0 or opened[e] > opened[e - 1] else e - opened[e]
            _pull(table, i, source[owner], 0.0, weight * (was - now) * density, slopes, out)
            was, share = now, below
    return ratios


@inline
def _pull(
    table: Floats, i: int, j: int, by_distance: float, by_bearing: float, slopes: Floats, out: int
) -> None:
    """Add what follows from slopes in rotor j's distance, in its diameters, and in its bearing from i."""
    east, north, rotor = table[X, j] - table[X, i], table[Y, j] - table[Y, i], table[DIAMETER, j]
    square = east * east + north * north + 1e-12
    outward, around = by_distance / (rotor * math.sqrt(square)), math.degrees(by_bearing) / square
    by_x, by_y = outward * east + around * north, outward * north - around * east
    slopes[out, X, j] += by_x
    slopes[out, Y, j] += by_y
    slopes[out, X, i] -= by_x
    slopes[out, Y, i] -= by_y
    slopes[out, DIAMETER, j] -= outward * square / rotor


@kernel
def _pair_loads(form: _Form, kind: int, spare: Floats, offsets: Floats) -> Floats:
    """The greatest share of any speed's `spare` load that a wake takes, from offsets in its diameters."""
    loads = np.zeros(offsets.shape[1])
    for k in range(len(loads)):
        away = min(math.hypot(offsets[X, k], offsets[Y, k]), _REACH + form.fade)
        direction = _bearing(form, offsets[X, k], offsets[Y, k])
        low, high = (direction - form.window) % 360.0, (direction + form.window) % 360.0
        for v in range(len(spare)):
            share = _up_to(form, high, v)[0] - _up_to(form, low, v)[0] + (high < low)
            loads[k] = max(loads[k], share * _added(form, kind, away, v)[0] / spare[v])
    return loads
