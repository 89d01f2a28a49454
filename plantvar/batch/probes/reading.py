"""What a piece of code gave at its probes, and whether it still gives that."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from plantvar.compiled.arrays import Floats

T = TypeVar("T")

#: However many numbers a probe gives, no more sums of them than this are kept.
_SUMS = 8
#: Stands for NaN, infinity and the huge numbers that mean "no limit", which would swamp the rest of a sum.
_NO_NUMBER, _HUGE = 0.618, 1e20
#: Another processor may move a value by this share of its size, and by this share of its usual variation.
_OF_SIZE, _OF_VARIATION = 1e-11, 1e-8
#: The latter for slopes, whose finite differences magnify rounding.
_OF_SLOPES = 1e-3
SLOPES = "slopes"


class Reading(NamedTuple):
    """One constraint, risk, wake or setting. Renaming or reordering those changes nothing."""

    label: str  #: what a message calls it
    kind: str  #: what must be the same to the letter, such as a driver's options
    values: Sequence[Sequence[float]] = ()  #: for each probe; empty where the code raised an error

    def agrees_with(self, later: "Reading") -> bool:
        if self.kind != later.kind or [*map(len, self.values)] != [*map(len, later.values)]:
            return False
        share = _OF_SLOPES if self.kind.startswith(SLOPES) else _OF_VARIATION
        for size in {len(row) for row in self.values} - {0}:
            old, new = (np.array([row for row in one.values if len(row) == size]) for one in (self, later))
            if (np.abs(new - old) > _OF_SIZE * np.abs(old) + share * _variation(old, self.kind)).any():
                return False
        return True


@dataclass
class Findings:
    readings: list[Reading] = field(default_factory=list)
    #: Stored designs that the code as it is now could not have given.
    contradictions: list[str] = field(default_factory=list)
    #: What the readings cannot show.
    doubts: list[str] = field(default_factory=list)

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(*(getattr(self, name) + getattr(other, name) for name in vars(self)))


def difference(before: Iterable[Reading], now: Iterable[Reading]) -> str | None:
    """The first one, in words."""
    left = list(now)
    for old in before:
        if same := next((new for new in left if old.agrees_with(new)), None):
            left.remove(same)
        else:
            return (
                f"{old.label} is {'not what it was' if old.label in (new.label for new in left) else 'gone'}"
            )
    return f"{left[0].label} is new" if left else None


def fixed_numbers(*shape: int, seed: int = 0) -> Floats:
    """Spread evenly from 0 to 1. NumPy promises never to change the stream of `RandomState`."""
    return np.random.RandomState(seed).random_sample(shape)


def sums(values: ArrayLike) -> list[float]:
    """A few weighted sums, one of which changes if any of the values does."""
    flat = np.asarray(values, float).ravel()
    flat = np.where(np.abs(flat) < _HUGE, flat, _NO_NUMBER) * weights(len(flat))
    return [float(flat[first::_SUMS].sum()) for first in range(min(len(flat), _SUMS))]


def weights(count: int) -> Floats:
    """From 1 to 2, and no two alike."""
    return 1 + np.arange(count) * 0.6180339887498949 % 1


def attempt(function: Callable[..., T], *arguments: object) -> T | None:
    """None if it raises an error, as code may at a probe that no search would try."""
    try:
        return function(*arguments)
    except Exception:
        return None


def _variation(values: Floats, kind: str) -> Floats:
    """Of each column. It is a median, so that a few extreme probes do not hide a change in the others."""
    away = np.abs(values if kind.startswith(SLOPES) else values - np.median(values, axis=0))
    return np.array([np.median(column[column > 0]) if column.any() else 0.0 for column in away.T])
