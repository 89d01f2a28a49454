"""Points in the unit square, and the equally weighted wind conditions that they map to."""

from math import gcd

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.wind.conditions import Conditions
from plantvar.wind.histogram import Histogram

_GOLDEN = (np.sqrt(5) - 1) / 2


def monte_carlo(wind: Histogram, count: int, rng: np.random.Generator) -> Conditions:
    """`count` equally likely conditions, drawn at random from the wind."""
    return _equally_weighted(wind, rng.random((count, 2)))


def lattice(wind: Histogram, count: int, rng: np.random.Generator) -> Conditions:
    """A randomly shifted rank-1 lattice; for a Fibonacci number of points, the Fibonacci lattice.

    Lattice rules suit periodic functions. Power is periodic in direction, and folding the other coordinate
    like a tent makes it periodic in speed.
    """
    unit = (np.outer(np.arange(count), [1, generator(count)]) % count / count + rng.random(2)) % 1
    unit[:, 1] = 1 - np.abs(2 * unit[:, 1] - 1)
    return _equally_weighted(wind, unit)


def generator(count: int) -> int:
    """The step that spreads a lattice of `count` points most evenly, among those near the golden section.

    A lattice is the more even, the smaller the terms of the continued fraction of step / count.
    """

    def unevenness(step: int) -> tuple[int, int]:
        terms, whole = [], count
        while step:
            terms.append(whole // step)
            whole, step = step, whole % step
        return max(terms), sum(terms)

    golden = round(count * _GOLDEN)
    near = range(max(golden - 500, 1), min(golden + 500, count))
    return min((step for step in near if gcd(step, count) == 1), key=unevenness, default=1)


def latin_hypercube(count: int, rng: np.random.Generator) -> Floats:
    """Points (count, 2) with one in each of `count` equal strips of either coordinate."""
    strips = np.column_stack([np.arange(count), rng.permutation(count)])
    return np.asarray((strips + rng.random((count, 2))) / count)


def _equally_weighted(wind: Histogram, unit: Floats) -> Conditions:
    direction, speed = wind.quantiles(unit)
    direction %= 360
    order = np.argsort(direction, kind="stable")
    return Conditions(direction[order], speed[order, None], np.full((len(unit), 1), 1 / len(unit)))
