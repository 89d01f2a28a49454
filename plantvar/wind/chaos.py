"""Polynomial chaos by quadrature and by regression (Padrón and co-authors, 2019), whole or by sector.

The expansion's coefficients are linear in the power, so each method comes down to weights and modes that
are worked out once. Within an element, direction and speed are taken as independent.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import isqrt

import numpy as np

from plantvar.compiled.arrays import Floats, Ints
from plantvar.wind.conditions import Conditions
from plantvar.wind.histogram import Histogram
from plantvar.wind.polynomials import Polynomials
from plantvar.wind.sampling import latin_hypercube

#: Gives the power (direction, speed) of a representative farm.
Pilot = Callable[[Conditions], Floats]

FOLDS = 10
HIGHEST_ORDER = 20
_ORDER_WITHOUT_PILOT = 5
#: A polynomial's mean square at the samples must be at least this share of its true one.
_LEAST_SEEN = 0.03


def elements(wind: Histogram, count: int) -> list[tuple[float, Histogram]]:
    """At most `count` sectors of about equal probability: that probability, and the wind within each."""
    wind = wind.rows(np.flatnonzero(wind.frequency))
    frequency = wind.frequency / wind.weight.sum()
    label = np.minimum(((np.cumsum(frequency) - frequency / 2) * count).astype(np.int64), count - 1)
    members = [np.flatnonzero(label == each) for each in np.unique(label)]
    return [(float(frequency[rows].sum()), wind.rows(rows).independent()) for rows in members]


def quadrature(wind: Histogram, samples: int, sectors: int) -> Conditions:
    """A tensor product of Gaussian rules in each element, with at most `samples` points in all.

    The tensor-product expansion interpolates the power at these points, so the sum of its squared
    coefficients is the weighted variance there, and the weights say all.
    """
    parts = elements(wind, sectors)
    each = samples // len(parts)
    directions = max(len(part.direction) for _, part in parts)
    speeds = 1 if wind.steady else min(max(isqrt(each), each // directions), wind.speed.shape[1])
    direction, speed, weight = [], [], []
    for probability, part in parts:
        nodes, frequency = Polynomials.of(part.direction, part.frequency, each // speeds - 1).gauss()
        if part.steady:
            levels, share = np.interp(nodes, part.direction, part.speed[:, 0])[:, None], np.ones(1)
        else:
            levels, share = Polynomials.of(part.speed[0], part.weight.sum(axis=0), speeds - 1).gauss()
            spare = (0, speeds - len(share))  # a sector of a table may use fewer speeds than the others
            levels, share = np.pad(np.maximum(levels, 0), spare, mode="edge"), np.pad(share, spare)
        direction.append(nodes)
        speed.append(np.broadcast_to(levels, (len(nodes), speeds)))
        weight.append(probability * np.outer(frequency, share))
    return Conditions(np.concatenate(direction) % 360, np.concatenate(speed), np.concatenate(weight))


@dataclass(frozen=True, eq=False)
class Basis:
    """Orthonormal polynomials at an element's samples, sorted by total order."""

    values: Floats  #: (sample, term)
    order: Ints  #: (term,)

    @classmethod
    def at(cls, wind: Histogram, direction: Floats, speed: Floats, order: int) -> "Basis":
        across = Polynomials.of(wind.direction, wind.frequency, order)(direction)
        up = Polynomials.of(wind.speed[0], wind.weight.sum(axis=0), order)(speed)
        total = np.add.outer(np.arange(across.shape[1]), np.arange(up.shape[1]))
        i, j = np.unravel_index(np.argsort(total, axis=None, kind="stable"), total.shape)
        kept = i + j <= order
        return cls(across[:, i[kept]] * up[:, j[kept]], (i + j)[kept])

    def terms(self, order: int) -> int:
        return int(np.searchsorted(self.order, order, side="right"))

    def highest_safe_order(self) -> int:
        """The highest order, from 1 up, that the samples pin down over the whole distribution.

        Beyond it some polynomial is small at every sample and large in a tail that they miss. A fit may then
        be wrong by orders of magnitude, and cross-validation, which sees only the samples, cannot tell.
        """
        count = len(self.values)
        gram = self.values.T @ self.values / count
        for order in range(2, self.order[-1] + 1):
            terms = self.terms(order)
            if terms > 0.8 * count or np.linalg.eigvalsh(gram[:terms, :terms])[0] < _LEAST_SEEN:
                return order - 1
        return max(int(self.order[-1]), 1)

    def cross_validate(self, power: Floats, rng: np.random.Generator) -> int:
        """The safe order whose fits best predict the tenth of the samples that each left out."""
        fold = rng.permutation(len(power)) % FOLDS
        orders = range(1, self.highest_safe_order() + 1)
        error = np.zeros(len(orders))
        for left_out in (fold == each for each in range(FOLDS)):
            # The bases are nested, so one factorisation serves every order.
            q, r = np.linalg.qr(self.values[~left_out, : self.terms(orders[-1])])
            projection, pivot = q.T @ power[~left_out], np.abs(np.diag(r))
            for index, count in enumerate(map(self.terms, orders)):
                if pivot[:count].min() < 1e-8 * pivot[0]:
                    error[index:] = np.inf
                    break
                fit = self.values[left_out, :count] @ np.linalg.solve(r[:count, :count], projection[:count])
                error[index] += np.sum((fit - power[left_out]) ** 2)
        return orders[int(np.argmin(error))]


def regression(
    wind: Histogram,
    samples: int,
    sectors: int,
    rng: np.random.Generator,
    order: int | None = None,
    pilot: Pilot | None = None,
) -> Conditions:
    """A least-squares fit of a total-order basis to a Latin hypercube in each element.

    Unless `order` is given, each element's is chosen by cross-validation on the pilot's power. It then holds
    for every layout, which keeps the statistics smooth in the positions.
    """
    parts = elements(wind, sectors)
    rows = np.array_split(np.arange(samples), len(parts))
    direction, speed = np.empty(samples), np.empty(samples)
    for (_, part), own in zip(parts, rows, strict=True):
        direction[own], speed[own] = part.quantiles(latin_hypercube(len(own), rng))
    points = direction % 360, speed[:, None]
    power = None
    if order is None and pilot is not None:
        power = pilot(Conditions(*points, np.full((samples, 1), 1 / samples))).ravel()

    blocks = []  # for each element, what takes the power at all samples to its coefficients
    for (_, part), own in zip(parts, rows, strict=True):
        basis = Basis.at(part, direction[own], speed[own], order or HIGHEST_ORDER)
        if order is not None:
            terms = basis.terms(order)
        elif power is not None:
            terms = basis.terms(basis.cross_validate(power[own], rng))
        else:
            terms = basis.terms(min(basis.highest_safe_order(), _ORDER_WITHOUT_PILOT))
        block = np.zeros((terms, samples))
        block[:, own] = np.linalg.pinv(basis.values[:, :terms], rcond=1e-10)
        blocks.append(block)

    weight = np.array([probability for probability, _ in parts]) @ np.array([block[0] for block in blocks])
    for (probability, _), block in zip(parts, blocks, strict=True):
        block[0] -= weight  # an element's mean adds to the variance by its distance from the whole mean
        block *= np.sqrt(probability)
    return Conditions(*points, weight[:, None], modes=np.concatenate(blocks))
