"""Power and thrust against wind speed, as piecewise polynomials that kernels can look up."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from plantvar.compiled.arrays import Floats, Ints, unsigned
from plantvar.compiled.jit import inline, kernel

_TERMS = 7  # the rounded corner of the built-in turbines is the square of a cubic
_CELLS_PER_UNIT = 8.0
_CELLS = 320


class Packed(NamedTuple):
    """Several curves, for `look_up`."""

    pieces: Floats  #: rows of (start, end, coefficients in rising powers of speed − start)
    first: Ints  #: (curve, cell): the piece that each short cell of speed begins in


@dataclass(frozen=True, eq=False)
class Curve:
    """Polynomials between `breaks`, both ends included, and `outside` beyond them."""

    breaks: Floats  #: (piece + 1,)
    coefficients: Floats  #: (piece, term), in rising powers of speed − the piece's start
    outside: float = 0.0

    @classmethod
    def constant(cls, value: float) -> "Curve":
        return cls(np.zeros(1), np.zeros((0, _TERMS)), value)

    @classmethod
    def linear(cls, speed: ArrayLike, value: ArrayLike) -> "Curve":
        """Straight between points of rising speed, and zero outside them.

        A speed given twice is a step, and takes the higher of its two values.
        """
        speed, value = np.array(speed, float), np.array(value, float)
        wide = np.diff(speed) > 0
        coefficients = np.zeros((np.count_nonzero(wide), _TERMS))
        coefficients[:, 0] = value[:-1][wide]
        coefficients[:, 1] = np.diff(value)[wide] / np.diff(speed)[wide]
        starts = speed.copy()
        falls = np.flatnonzero(~wide & (np.diff(value) < 0) & (speed[1:] > speed[0])) + 1
        starts[falls] = np.nextafter(speed[falls], np.inf)
        return cls(np.append(starts[:-1][wide], speed[-1]), coefficients)

    @classmethod
    def of(cls, breaks: Sequence[float], pieces: Sequence[Polynomial]) -> "Curve":
        """From polynomials in the speed itself."""
        shifted = [
            _padded(piece(Polynomial([start, 1]))) for start, piece in zip(breaks, pieces, strict=False)
        ]
        return cls(np.array(breaks, float), np.array(shifted))

    def __call__(self, speed: ArrayLike) -> Floats:
        speed = np.asarray(speed, float)
        return _values(*self._packed, speed.flatten()).reshape(speed.shape)

    @property
    def is_constant(self) -> bool:
        return len(self.coefficients) == 0

    @cached_property
    def ends(self) -> Floats:
        """(piece, 2): the value at the start and at the end of each piece."""
        powers = np.diff(self.breaks)[:, None] ** np.arange(_TERMS)
        return np.column_stack([self.coefficients[:, 0], (self.coefficients * powers).sum(axis=1)])

    @property
    def peak(self) -> float:
        """The highest value, given that no piece turns between its ends."""
        return float(self.ends.max(initial=self.outside))

    @property
    def steps(self) -> list[tuple[float, float]]:
        """(speed, height) of each jump."""
        heights = np.append(self.ends[:, 0], self.outside) - np.insert(self.ends[:, 1], 0, self.outside)
        return [(at, up) for at, up in zip(self.breaks, heights, strict=True) if abs(up) > 1e-9 * self.peak]

    @property
    def support(self) -> tuple[float, float]:
        """The speeds below and above which every piece is zero."""
        live = np.flatnonzero(self.coefficients.any(axis=1))
        return (float(self.breaks[live[0]]), float(self.breaks[live[-1] + 1])) if len(live) else (0.0, 0.0)

    def up_to(self, speed: float) -> "Curve":
        """Without what lies above a speed. A constant has no pieces to lose."""
        if self.is_constant or speed >= self.breaks[-1]:
            return self
        count = int(np.searchsorted(self.breaks, speed))
        return Curve(np.append(self.breaks[:count], speed), self.coefficients[:count], self.outside)

    def held(self, low: float, high: float) -> "Curve":
        """With its first value from `low` and its last up to `high`, where it does not reach them."""
        if self.is_constant:
            return self
        breaks, rows, level = list(self.breaks), list(self.coefficients), np.eye(_TERMS)[0]
        if low < breaks[0]:
            breaks, rows = [low, *breaks], [self.ends[0, 0] * level, *rows]
        if high > breaks[-1]:
            breaks, rows = [*breaks, high], [*rows, self.ends[-1, 1] * level]
        return Curve(np.array(breaks), np.array(rows), self.outside)

    def read_at(self, factor: float, until: float) -> "Curve":
        """The curve at `factor` times the speed. What it does above `until` stays at the true speed."""
        given = self.up_to(until)
        if given.is_constant:
            return self
        moved = Curve(given.breaks / factor, given.coefficients * factor ** np.arange(_TERMS), self.outside)
        moved = moved.held(np.inf, until).up_to(until)
        if moved.is_constant or self.breaks[-1] <= until:
            return moved
        first = int(np.searchsorted(self.breaks, until, side="right")) - 1
        tail = self.coefficients[first:].copy()
        tail[0] = _padded(Polynomial(tail[0])(Polynomial([until - self.breaks[first], 1])))
        if given.ends[-1, 1] > 0:  # so that the two parts meet
            tail[0] *= moved.ends[-1, 1] / given.ends[-1, 1]
        breaks = [*moved.breaks[:-1], np.nextafter(until, np.inf), *self.breaks[first + 1 :]]
        return Curve(np.array(breaks), np.vstack([moved.coefficients, tail]), self.outside)

    def smoothed(self, width: float) -> "Curve":
        """With each jump spread over `width` m/s to either side, so that a gradient can see it."""
        steps = self.steps
        if not steps or width <= 0:
            return self
        breaks = np.unique([*self.breaks, *(at + side * width for at, _ in steps for side in (-1, 1))])
        rows = []
        for start, middle in zip(breaks, (breaks[:-1] + breaks[1:]) / 2, strict=False):
            old = int(np.searchsorted(self.breaks, middle)) - 1
            piece = Polynomial([self.outside])
            if 0 <= old < len(self.coefficients):
                piece = Polynomial(self.coefficients[old])(Polynomial([start - self.breaks[old], 1]))
            for at, height in steps:
                if abs(middle - at) < width:
                    t = Polynomial([start - at + width, 1]) / (2 * width)
                    piece = piece + height * (t * t * (3 - 2 * t) - float(middle > at))
            rows.append(_padded(piece))
        return Curve(breaks, np.array(rows), self.outside)

    @cached_property
    def _packed(self) -> Packed:
        return pack([self])


def _padded(polynomial: Polynomial) -> Floats:
    return np.pad(polynomial.coef, (0, _TERMS - len(polynomial.coef)))


def pack(curves: Sequence[Curve]) -> Packed:
    """The form of the curves that kernels take."""
    pieces, first, offset = [], [], 0
    cells = np.arange(_CELLS) / _CELLS_PER_UNIT
    for curve in curves:
        ends = np.concatenate([curve.breaks[:-1], [np.nextafter(curve.breaks[-1], np.inf), np.inf]])
        outside = np.eye(1, _TERMS) * curve.outside
        starts = np.insert(curve.breaks, 0, 0.0)
        pieces.append(np.column_stack([starts, ends, np.vstack([outside, curve.coefficients, outside])]))
        inside = np.searchsorted(ends, cells, side="right")
        inside[0] = 0  # negative speeds land in the first cell too
        first.append(offset + inside)
        offset += len(ends)
    return Packed(np.vstack(pieces), np.array(first, np.int64))


@inline
def look_up(pieces: Floats, first: Ints, curve: int, speed: float) -> tuple[float, float]:
    """The value and slope of one packed curve."""
    speed = speed if abs(speed) < 1e6 else -1.0  # NaN and infinity must not index the tables
    row = unsigned(first[curve, unsigned(min(max(speed * _CELLS_PER_UNIT, 0.0), _CELLS - 1.0))])
    while speed >= pieces[row, 1]:
        row += unsigned(1)
    t = speed - pieces[row, 0]
    value, slope = pieces[row, _TERMS + 1], 0.0
    for term in range(_TERMS, 1, -1):
        slope = slope * t + value
        value = value * t + pieces[row, term]
    return value, slope


@kernel
def _values(pieces: Floats, first: Ints, speed: Floats) -> Floats:
    values = np.empty(len(speed))
    for i in range(len(speed)):
        values[i] = look_up(pieces, first, 0, speed[i])[0]
    return values
