"""Sound at receptors by ISO 9613-2, over flat ground with no barriers, at 10 °C and 70 % humidity."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, unsigned
from plantvar.compiled.jit import kernel
from plantvar.design import FEASIBLE_WITHIN
from plantvar.model.constraints.base import Blocks, Breach, Budget, Constraint, Standing, literal
from plantvar.model.stage import HUB_HEIGHT, LAYOUT, Pass, Values, Variable, X, Y, layout_variables
from plantvar.wakes.simd_math import fast_exp

#: What the German interim procedure adds to a single level in each octave from 63 Hz to 8 kHz, in dB.
REFERENCE_SPECTRUM = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -20.0])
#: In dB a metre.
_ABSORPTION = np.array([0.122, 0.411, 1.04, 1.93, 3.66, 9.66, 32.8, 117.0]) / 1000
#: The ground near a height h adds size × exp(−rate (h − centre)²) dB: in each octave, and again at 125 Hz.
_SIZE = np.array([0.0, 3.0, 8.6, 14.0, 5.0, 0.0, 0.0, 0.0, 5.7])
_RATE = np.array([0.0, 0.12, 0.09, 0.46, 0.9, 0.0, 0.0, 0.0, 0.09])
_CENTRE = np.array([0.0, 5.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])
_DB = 10 / math.log(10)
#: Searches aim this many dB under each limit, which outlasts another program's rounding of the constants.
_UNDER = 0.002


class Propagation(NamedTuple):
    """The standard's general method. The interim procedure is `Propagation(0, 0)`: −3 dB in every octave."""

    ground: float  #: the factor G, from 0 for hard ground to 1 for porous
    #: The most that hard ground between the source's region and the receiver's adds, in dB.
    middle: float = 3.0


class Sources(NamedTuple):
    """Rotors that are heard."""

    places: Floats  #: (3, rotor): x, y and hub height
    octaves: Floats  #: (rotor, octave): sound power in dB(A)


class Listeners(NamedTuple):
    """The receptors."""

    places: Floats  #: (3, receptor): x and y on the map, and the height
    limit: Floats
    labels: Sequence[str]
    height: float  #: of any other place


class Noise(Constraint):
    """A row for each receptor. `octaves` and `hubs` are the farm's own turbines'."""

    name, output, title, units = "noise", "noise_slack", "Noise", "dB(A)"

    def __init__(
        self,
        propagation: Propagation,
        octaves: Floats,
        hubs: Floats,
        neighbours: Sources,
        receptors: Listeners,
        fixed: Bools,
        sized: bool,
    ) -> None:
        places, limit, self._labels, self._height = receptors
        self._way, self._neighbours, self._fixed, self._hubs = propagation, neighbours, fixed, hubs
        self._power, self._places, self._limit = _power_of(octaves), _listeners(*places), limit
        self.inputs = layout_variables(len(fixed), *LAYOUT[: 2 + sized])
        desc = f"Each receptor's limit less its level, in dB(A), less {_UNDER} to be safe"
        self.outputs = {self.output: Variable((len(limit),), None, desc)}
        self.cost = 12.0 + 0.02 * len(fixed) * (len(limit) + 4)
        # At a limit about three turbines are heard, and a fifth of their distance makes 1 dB.
        far = np.geomspace(30_000.0, 100.0, 40)
        level = _DB * np.log(self._heard(0, np.zeros(2), self._hubs[0], _listeners(far, 0.0, self._height)))
        self.metres = np.interp(self._limit - 5.0, level, far) / 5
        self.tolerance = FEASIBLE_WITHIN / self.metres

    def levels_at(self, table: Floats, x: Floats, y: Floats) -> Floats:
        """In dB(A), at any places on the map."""
        places = _listeners(x, y, self._height)
        return _DB * np.log(self._from_neighbours(places) + self._from_farm(table, places))

    def values(self, at: Values) -> Values:
        return {self.output: self._slack(self._background + self._from_farm(self._table(at), self._places))}

    def run(self, at: Values) -> Pass:
        energy, slopes = self._slopes(at)

        def pull_back(weights: Values) -> Values:
            return dict(zip(self.inputs, slopes @ (-_DB * weights[self.output] / energy), strict=False))

        return Pass({self.output: self._slack(energy)}, pull_back)

    def entries(self, at: Values) -> Blocks:
        energy, slopes = self._slopes(at)
        return dict(zip(self.pattern, ((-_DB * one / energy).T.ravel() for one in slopes), strict=False))

    def exact_margins(self, table: Floats) -> Floats:
        return self.margins(table) + _UNDER

    def standing(self, table: Floats) -> Standing:
        found = super().standing(table)
        return found._replace(labels=self._labels, value=self._limit - found.margin, limit=self._limit)

    def describe(self, row: int, shortfall: float, table: Floats) -> Breach:
        limit = self._limit[row]
        text = (
            f"receptor {literal(self._labels[row])} hears {limit + shortfall:.2f} dB(A), "
            f"{shortfall:.3g} over its limit of {limit:g}"
        )
        return Breach(self.name, (), shortfall, self.units, text)

    def unmet(self) -> list[str]:
        level = _DB * np.log(self._background)
        return [
            f"the neighbours alone give {level[row]:.1f} dB(A) at receptor {self._labels[row]}, whose "
            f"limit is {self._limit[row]:g}"
            for row in np.flatnonzero(level >= self._limit)[:3]
        ]

    def compiled(self, table: Floats) -> Budget:
        """Sound energy adds."""
        allowed = np.exp((self._limit - _UNDER) / _DB)
        scale = _DB * self.metres / allowed
        rotors = np.vstack([table[:2] + self.offset, table[HUB_HEIGHT]])
        taken = _energy(self._way, rotors[:, self._fixed], self._power[self._fixed], self._places)

        def share(turbine: int, x: Floats, y: Floats) -> Floats:
            # Sound travels alike either way, so the places listen while each receptor gives the turbine's.
            places = _listeners(x + self.offset[X], y + self.offset[Y], rotors[HUB_HEIGHT, turbine])
            heard = [self._heard(turbine, one[:2], one[HUB_HEIGHT], places) for one in self._places.T]
            return np.asarray(scale * np.transpose(heard))

        return Budget(scale * (allowed - self._background - taken), share, shared=True)

    @cached_property
    def _background(self) -> Floats:
        return self._from_neighbours(self._places)

    def _from_neighbours(self, places: Floats) -> Floats:
        return (
            _energy(self._way, self._neighbours.places, _power_of(self._neighbours.octaves), places) + 1e-30
        )

    def _from_farm(self, table: Floats, places: Floats) -> Floats:
        return _energy(
            self._way, np.vstack([table[:2] + self.offset, table[HUB_HEIGHT]]), self._power, places
        )

    def _heard(self, turbine: int, xy: Floats, height: float, places: Floats) -> Floats:
        return _energy(self._way, np.append(xy, height)[:, None], self._power[[turbine]], places)

    def _table(self, at: Values) -> Floats:
        return np.array([at["x"], at["y"], at.get("hub_height", self._hubs)], float)

    def _slack(self, energy: Floats) -> Floats:
        return self._limit - _UNDER - _DB * np.log(energy)

    def _slopes(self, at: Values) -> tuple[Floats, Floats]:
        """The energy at each receptor, and its slopes (3, turbine, receptor)."""
        rotors, energy = self._table(at), self._background.copy()
        rotors[:2] += self.offset
        _hear(
            self._way,
            rotors,
            self._power,
            self._places,
            energy,
            slopes := np.empty((*rotors.shape, len(energy))),
        )
        return energy, slopes


def _power_of(octaves: Floats) -> Floats:
    """With the constant parts of the divergence, 11 dB, and of the ground's attenuation, −3 dB."""
    return np.asarray(np.exp((octaves - 8.0) / _DB))


def _listeners(x: Floats, y: Floats | float, height: Floats | float) -> Floats:
    """(12, place): x, y, the height, and what the ground adds near it."""
    terms = _SIZE[:, None] * np.exp(-_RATE[:, None] * (np.atleast_1d(height) - _CENTRE[:, None]) ** 2)
    return np.array(np.broadcast_arrays(np.ravel(x), np.ravel(y), height, *terms), float)


def _energy(way: Propagation, rotors: Floats, power: Floats, places: Floats) -> Floats:
    energy = np.zeros(places.shape[1])
    _hear(way, np.ascontiguousarray(rotors), power, places, energy, np.empty((3, 1, len(energy))))
    return energy


@kernel
def _hear(
    way: Propagation, rotors: Floats, power: Floats, places: Floats, energy: Floats, slopes: Floats
) -> None:
    """Adds to `energy`. With room for one rotor only, `slopes` is written over."""
    terms, rates, ground, count = np.empty(9), np.empty(9), way.ground, unsigned(len(energy))
    work = np.empty((10, len(energy)))
    for t in range(rotors.shape[1]):
        x, y, hub, row = rotors[X, t], rotors[Y, t], rotors[HUB_HEIGHT, t], min(t, slopes.shape[1] - 1)
        for k in range(9):
            terms[k] = _SIZE[k] * fast_exp(-_RATE[k] * (hub - _CENTRE[k]) ** 2)
            rates[k] = -2.0 * _RATE[k] * (hub - _CENTRE[k]) * terms[k]
        flat, slant, near, far, middle = work[0], work[1], work[2], work[3], work[4]
        total, by_slant, by_flat, by_hub, by_middle = work[5], work[6], work[7], work[8], work[9]
        for r in range(count):
            square = (x - places[X, r]) ** 2 + (y - places[Y, r]) ** 2 + 1e-12
            flat[r], slant[r] = math.sqrt(square), math.sqrt(square + (hub - places[HUB_HEIGHT, r]) ** 2)
        for r in range(count):
            near[r], far[r] = fast_exp(-0.02 * flat[r]), fast_exp(-2.8e-6 * flat[r] * flat[r])
            middle[r] = max(1.0 - 30.0 * (hub + places[HUB_HEIGHT, r]) / flat[r], 0.0)
        work[5:] = 0.0
        for k in range(8):
            soft = ground * (k > 0)  # the lowest octave takes all ground as hard
            low, hard, level = soft * (k == 1), way.middle * (1.0 - soft), power[t, k]
            own, other, own_rate, other_rate, absorption = (
                terms[k],
                terms[8],
                rates[k],
                rates[8],
                _ABSORPTION[k],
            )
            for r in range(count):
                a, b = soft * (own + places[3 + k, r]), low * (other + places[11, r])
                loss = 3.0 * soft + a * (1.0 - near[r]) + b * (1.0 - far[r]) - hard * middle[r]
                part = level * fast_exp((loss + absorption * slant[r]) * (-1.0 / _DB))
                total[r] += part
                by_slant[r] += part * absorption
                by_flat[r] += part * (0.02 * a * near[r] + 5.6e-6 * b * far[r] * flat[r])
                by_hub[r] += part * (soft * own_rate * (1.0 - near[r]) + low * other_rate * (1.0 - far[r]))
                by_middle[r] += part * hard
        for r in range(count):
            spread, of_middle = 1.0 / (slant[r] * slant[r]), by_middle[r] * (middle[r] > 0.0) / flat[r]
            along = -spread * (2.0 * total[r] * spread + by_slant[r] / (_DB * slant[r]))
            outward = along - spread * (by_flat[r] - of_middle * (1.0 - middle[r])) / (_DB * flat[r])
            upward = along * (hub - places[HUB_HEIGHT, r]) - spread * (by_hub[r] + 30.0 * of_middle) / _DB
            energy[r] += spread * total[r]
            slopes[X, row, r], slopes[Y, row, r] = outward * (x - places[X, r]), outward * (y - places[Y, r])
            slopes[HUB_HEIGHT, row, r] = upward
