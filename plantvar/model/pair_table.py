"""A farm's wake loss from a table of what two turbines lose to each other, over their offset.

A turbine's place then costs one look-up for each other turbine, however many directions and speeds there are.
The loss has nearly the same shape over the speeds whatever the offset, so only its amplitude is kept.

Pairs alone miss that a waked turbine casts a weaker wake, which is what makes rows pay. So each turbine keeps
its load: the sum of its pairs' losses, in each bin of direction. With A that load and B the one from the
opposite direction, the farm loses Σ (pairs + β A² + γ A B + δ A² B), whose factors are fitted to the exact
model. This is `swing`, kept over half the compass since it is nearly the same in the opposite wind.

A cell is a ring and a bearing. Rings are evenly spaced in 1 / √distance, so the table reaches to infinity.
Angles are those towards which the wind blows, anticlockwise from east.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats, Ints, unsigned
from plantvar.compiled.jit import inline, lean_kernel
from plantvar.compiled.singles import WIDTH, lesser, load, repeated, store
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.model.sampling import same_speeds
from plantvar.turbines.fleet import Fleet
from plantvar.wakes.model import Inflow

RINGS, BEARINGS, BINS = 192, 512, 64
#: Bearings to a bin; the bins that a wake may cover; and those that a row of the table has, with its padding.
_STEPS, _BAND, _ROW = BEARINGS // 2 // BINS, 32, 40
#: The wakes are solved on this many rings, and this many bearings to either side of the wind.
_SOLVED_RINGS, _SIDE = 28, (_BAND - WIDTH) // 2 * _STEPS
#: With more kinds of rotor than this, the tables no longer fit in a processor's cache.
_MOST_GROUPS = 5
#: The factors: of a pair's loss, by powers of its ring; of its square; and β, γ and δ.
_RADIAL, _FACTORS = 3, 7
#: Greater loads count as this one. Few are met in the fit, and beyond them its terms would make crowds pay.
_FULL = 1.5
#: The fit is to this many of the latest layouts, and weighs an error of their means by this.
_KEPT, _MEAN_WEIGHT = 12, 50.0
#: How hard it is drawn towards pairs alone: with three layouts, and with nine or more.
_RIDGE = (3e-3, 1e-5)


class Pairs(NamedTuple):
    """The table as kernels take it, in single precision."""

    group: Ints  #: of each rotor. Those of one type, size and owner share their tables
    groups: int
    reach: float  #: ring = reach / √distance
    losses: Any  #: (source's group, receiver's group, ring, step of bearing, `_ROW`)
    radial: Any  #: the factor of a pair's loss, by its row of rings
    square: float
    beta: float
    gamma: float
    delta: float


def suits(farm: Farm, layout: Layout) -> bool:
    """Whether a pair's loss depends on its offset alone, and on few kinds of rotor."""
    uniform = same_speeds(farm.solved) and not farm.solved.resource
    return uniform and not farm.sized and len(_groups(farm, layout)[0]) <= _MOST_GROUPS


class PairTable:
    """It is of pairs alone until it has learnt from some layouts."""

    def __init__(self, farm: Farm, layout: Layout) -> None:
        from scipy.interpolate import CubicSpline

        self._farm, conditions, rotors = farm, farm.solved, farm.wind(layout)[2]
        first, self._group = _groups(farm, layout)
        self._reach = (RINGS - 1) * math.sqrt(1.5 * rotors.diameter.min())
        self._share = np.abs(conditions.weight).sum(axis=0)
        losses = np.array([[self._solved(rotors, a, b) for b in first] for a in first])
        amplitude = losses @ self._share
        #: Amplitudes are counted in the greatest, in MW.
        self._unit = np.abs(amplitude).max() or 1.0
        #: The loss at each speed, for an amplitude of 1.
        self.shape = self._unit * np.tensordot(amplitude, losses, 4) / (np.vdot(amplitude, amplitude) or 1.0)
        rings = np.linspace(0, RINGS - 1, _SOLVED_RINGS + 1)
        amplitude = np.pad(amplitude / self._unit, ((0, 0), (0, 0), (1, 0), (0, 0)))
        self._one_way = np.zeros((len(first), len(first), RINGS, BEARINGS))
        self._one_way[..., np.arange(-_SIDE, _SIDE + 1)] = CubicSpline(rings, amplitude, axis=2)(range(RINGS))
        off_wind = np.arange(_STEPS)[:, None] - _STEPS * (np.arange(_ROW) - _ROW // 2 + 1)
        self._losses = np.ascontiguousarray(self._one_way[..., off_wind], np.float32)
        turns = (270.0 - conditions.direction) / 360
        #: (direction, bin): takes the swing to the case's directions.
        self.from_bins = self._spread(_between(turns * 2 * BINS, BINS))
        self._from_bearings = self._spread(_between(turns * BEARINGS, BEARINGS))
        self._samples: list[Floats] = []
        self.pairs = self._with(np.eye(_FACTORS)[0])

    def learn(self, layouts: list[Layout], powers: list[Floats]) -> None:
        """Fit the factors to these layouts' unlimited powers, and to the latest that it was given before."""
        farm, weight = self._farm.unlimited, np.abs(self._farm.conditions.weight).sum(axis=1)
        for layout, power in zip(layouts, powers, strict=True):
            places = farm.positions(farm.inputs(layout))
            terms = [self.from_bins @ loads_of(self._with(one), places)[1] for one in np.eye(_FACTORS)]
            self._samples.append(
                np.array([*terms, (farm.free_power(layout) - power) @ self._share / self._unit])
            )
        samples = np.array(self._samples[-_KEPT:])
        means = samples @ weight / weight.sum()
        swings, means = samples - means[..., None], means - means.mean(axis=0)
        gram = np.einsum("lad,lbd->ab", swings, swings) / len(weight) + _MEAN_WEIGHT * means.T @ means
        given, plain = gram[:-1, :-1], np.eye(_FACTORS)[0]
        pull = np.exp(np.interp(len(samples), (3, 9), np.log(_RIDGE)))
        ridge = np.diag(pull * given.diagonal() + 1e-12)
        self.pairs = self._with(plain + np.linalg.solve(given + ridge, gram[-1, :-1] - given[0]))

    def one_sided(self, slope: Floats) -> Any:
        """For each cell, what the swing misses of a value with this slope in the power (direction, speed).

        A pair of unlike rotors loses more in one wind than in its opposite. It is empty if all are alike.
        """
        if len(self._one_way) == 1:
            return np.empty(0, np.float32)
        odd, weight = (
            self._one_way - self._one_way.swapaxes(0, 1),
            self._from_bearings.T @ (slope @ self.shape),
        )
        weight = (weight - np.roll(weight, BEARINGS // 2)) / 2
        losses = np.fft.irfft(np.fft.rfft(odd) * np.fft.rfft(weight)) * self.pairs.radial[:RINGS, None]
        return (-losses).astype(np.float32).ravel()

    def _with(self, factors: Floats) -> Pairs:
        groups, radial = len(self._losses), np.polyval(factors[:_RADIAL][::-1], np.linspace(0, 1, RINGS))
        radial = np.tile(radial, groups**2).astype(np.float32)
        return Pairs(self._group, groups, self._reach, self._losses, radial, *map(float, factors[_RADIAL:]))

    def _spread(self, by_solved_direction: Floats) -> Floats:
        sampling = self._farm.sampling
        return np.asarray(sampling.forward(by_solved_direction) if sampling else by_solved_direction)

    def _solved(self, rotors: Fleet, source: int, receiver: int) -> Floats:
        """The receiver's loss, (ring, bearing from the wind, speed). A neighbour's power is not counted."""
        farm, conditions, two = self._farm, self._farm.solved, [source, receiver]
        pair = Fleet(rotors.types, rotors.kind[two], rotors.hub_height[two], rotors.diameter[two])
        distance = (self._reach / np.linspace(0, RINGS - 1, _SOLVED_RINGS + 1)[1:]) ** 2
        offset = np.outer(distance, np.exp(2j * np.pi * np.arange(-_SIDE, _SIDE + 1) / BEARINGS))
        if receiver >= len(farm.fleet):
            return np.zeros((*offset.shape, conditions.speed.shape[1]))
        places, speed = np.outer(offset, [0, 1]), np.tile(conditions.speed[0], (offset.size, 1))
        if (turbulence := conditions.turbulence) is not None:
            usual = np.average(turbulence, axis=0, weights=np.abs(conditions.weight) + 1e-300)
            turbulence = np.tile(usual, (offset.size, 1))
        inflow = Inflow(speed, conditions.speed_up(pair.hub_height), turbulence)
        waked = farm.wake.flow(places.real.copy(), places.imag.copy(), inflow, pair).speed[..., 1]
        power = pair.types[pair.kind[1]].power
        loss = pair.area_ratio[1] * (power(speed * inflow.speed_up[1]) - power(waked))
        return np.reshape(loss, (*offset.shape, -1))


def _groups(farm: Farm, layout: Layout) -> tuple[Ints, Ints]:
    """The first rotor of each group, and each rotor's group."""
    rotors = farm.fitted_to(layout).rotors
    traits = [np.arange(len(rotors)) >= len(layout), rotors.kind, rotors.hub_height, rotors.diameter]
    return np.unique(traits, axis=1, return_index=True, return_inverse=True)[1:]


def _between(at: Floats, count: int) -> Floats:
    """(point, node): linear interpolation on a ring of nodes."""
    return np.maximum(1 - np.abs((at[:, None] - np.arange(count) + count / 2) % count - count / 2), 0.0)


@inline
def find_cells(pairs: Pairs, places: Floats, i: int, cells: Any) -> None:
    """Of the wake that turbine i casts on each rotor. Its own is a cell with no loss."""
    single, whole = np.float32, np.int32
    reach, first, x, y = single(pairs.reach), whole(pairs.group[i] * pairs.groups), places[0, i], places[1, i]
    for j in range(unsigned(len(cells))):
        east, north = single(places[0, j] - x), single(places[1, j] - y)
        low, high = min(abs(east), abs(north)), max(abs(east), abs(north)) + single(1e-3)
        t = low / high
        angle = t * (single(81.109) + t * t * (single(6.4645) * t * t - single(23.524)))  # atan, in bearings
        angle = single(BEARINGS // 4) - angle if abs(north) > abs(east) else angle
        angle = single(BEARINGS // 2) - angle if east < single(0) else angle
        angle = single(BEARINGS) - angle if north < single(0) else angle
        ring = min(reach / np.sqrt(np.sqrt(high * high + low * low)), single(RINGS - 1))
        row = whole(whole(first + whole(pairs.group[j])) * RINGS) + whole(ring + single(0.5))
        cells[j] = whole(row * BEARINGS) + (whole(angle + single(0.5)) & (BEARINGS - 1))
    cells[i] = 0


@inline
def _band(pairs: Pairs, cell: Any, i: int, j: int) -> tuple[int, int, int]:
    """A pair's first bin; and where the losses start from there, of j and, in the opposite wind, of i."""
    row, centre = cell >> 9, (cell & (BEARINGS - 1)) >> 2
    first = (centre - (_BAND - WIDTH) // 2) & -WIDTH
    cast = (row * _STEPS + (cell & (_STEPS - 1))) * _ROW + first - centre + _ROW // 2 - 1
    mirrored = (pairs.group[j] - pairs.group[i]) * (pairs.groups - 1) * RINGS * _STEPS * _ROW
    return first, cast, cast + mirrored * (cell > 0)


@inline
def swing_of_place(pairs: Pairs, cells: Any, loads: Any, i: int, own: Any, swing: Any) -> None:
    """Add to `swing` what the lifted turbine i would, at these cells. `own` gets its load."""
    beta, gamma, delta = repeated(pairs.beta / 2), repeated(pairs.gamma), repeated(pairs.delta / 2)
    square, half, full = repeated(pairs.beta / 2 + pairs.square), repeated(0.5), repeated(_FULL)
    for b in range(0, 2 * BINS, WIDTH):
        store(own, b, repeated(0.0))
    for j in range(len(cells)):
        cell = np.int64(cells[unsigned(j)])
        first, cast, taken = _band(pairs, cell, i, j)
        radial = repeated(pairs.radial[unsigned(cell >> 9)]) * half
        for step in range(0, _BAND, WIDTH):
            along, against = (first + step) & (2 * BINS - 1), (first + step + BINS) & (2 * BINS - 1)
            a = lesser(load(loads, 2 * BINS * j + along), full)
            b = lesser(load(loads, 2 * BINS * j + against), full)
            loss, back = load(pairs.losses, cast + step), load(pairs.losses, taken + step)
            both = beta + delta * b
            change = loss * (radial + both * (a + a) + (gamma + delta * b) * b + loss * (square + delta * b))
            store(swing, along & (BINS - 1), load(swing, along & (BINS - 1)) + radial * back + change)
            store(own, against, load(own, against) + back)
    for at in range(0, BINS, WIDTH):
        a, b = lesser(load(own, at), full), lesser(load(own, at + BINS), full)
        store(swing, at, load(swing, at) + beta * (a * a + b * b) + a * b * (gamma + delta * (a + b)))


@inline
def add_loads(pairs: Pairs, cells: Any, loads: Any, i: int, sign: float) -> None:
    """Put turbine i into every load, or with a sign of −1 lift it out."""
    factor = repeated(sign)
    for j in range(len(cells)):
        first, cast, taken = _band(pairs, np.int64(cells[unsigned(j)]), i, j)
        for step in range(0, _BAND, WIDTH):
            along = 2 * BINS * j + ((first + step) & (2 * BINS - 1))
            against = 2 * BINS * i + ((first + step + BINS) & (2 * BINS - 1))
            store(loads, along, load(loads, along) + factor * load(pairs.losses, cast + step))
            store(loads, against, load(loads, against) + factor * load(pairs.losses, taken + step))


def loads_of(pairs: Pairs, places: Floats) -> tuple[Any, Any]:
    """Every rotor's load (rotor, 2 × bin), and the farm's swing (bin,)."""
    loads, swing = np.zeros((places.shape[1] + 1, 2 * BINS), np.float32), np.zeros(BINS, np.float32)
    _assemble(pairs, places, np.empty(places.shape[1], np.int32), loads, loads[-1], swing)
    return loads[:-1], swing


@lean_kernel
def _assemble(pairs: Pairs, places: Floats, cells: Any, loads: Any, own: Any, swing: Any) -> None:
    for i in range(len(cells)):
        find_cells(pairs, places, i, cells[: i + 1])
        swing_of_place(pairs, cells[: i + 1], loads, i, own, swing)
        add_loads(pairs, cells[: i + 1], loads, i, 1.0)
