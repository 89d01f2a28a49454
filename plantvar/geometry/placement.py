"""Feasible layouts: drawn at random, or near a layout that is not feasible."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Bools, Floats
from plantvar.compiled.jit import kernel
from plantvar.design import FEASIBLE_WITHIN
from plantvar.errors import InputError
from plantvar.geometry.distance import as_points
from plantvar.geometry.relax import relax
from plantvar.geometry.room import most_turbines
from plantvar.geometry.site import Site
from plantvar.geometry.spacing import violation

#: A breach that is left alone: rounding, for a turbine right on a constraint.
_ROUNDING = 1e-8
#: A breach that ends the search, on a site with no room to spare.
_GOOD_ENOUGH = FEASIBLE_WITHIN / 10
_DART_ROUNDS = 8
#: Changes in a row that may fail before a search gives up, and the lattices that it then starts from.
_PATIENCE, _LATTICES = 60, 60


class _Trial(NamedTuple):
    x: Floats
    y: Floats
    breach: float
    strain: Floats


def check_room(site: Site, gap: Floats, fixed: Bools, fixed_xy: Floats) -> None:
    """Refuse a site that provably cannot hold its turbines. One that passes may still be too small."""
    gap, fixed = np.asarray(gap, dtype=float), np.asarray(fixed, dtype=bool)
    if np.pi * len(gap) * gap.max() ** 2 < site.area:  # the turbines cannot block all of the site
        return
    free = gap[~fixed]
    sizes = np.unique(free[free > 2 * FEASIBLE_WITHIN])
    for size in sizes[:: max(1, len(sizes) // 8)]:
        count = int((free >= size).sum())
        most = most_turbines(site, size, np.reshape(fixed_xy, (-1, 2)), np.maximum(gap[fixed], size))
        if count > most:
            beside = f" beside the {fixed.sum()} fixed" if fixed.any() else ""
            raise InputError(
                f"the site is too small for {count} turbine{'s' * (count > 1)} {size:.6g} m apart{beside}: "
                f"its {site.area / 1e6:.3g} km² can hold at most {most}. "
                "Enlarge the boundary, or lower the spacing or the number of turbines"
            )


def scatter(
    site: Site, gap: Floats, fixed: Bools, fixed_xy: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A random layout: each turbine in turn lands anywhere that is still free.

    Where that fills the site up, the rest are squeezed in by `repair`, and the result is as good as its.
    """
    gap, fixed = np.array(gap, dtype=float), np.array(fixed, dtype=bool)
    x, y = np.zeros(len(gap)), np.zeros(len(gap))
    x[fixed], y[fixed] = np.reshape(fixed_xy, (-1, 2)).T
    placed = fixed.copy()
    for _ in range(_DART_ROUNDS):
        _throw_darts(*site.sample(rng, 3 * len(gap)), x, y, gap, placed)
        if placed.all():
            return x, y
    x[~placed], y[~placed] = site.sample(rng, int((~placed).sum()))
    return repair(site, x, y, gap, fixed, rng)


def repair(
    site: Site, x: Floats, y: Floats, gap: Floats, fixed: Bools, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A feasible layout near the given one or, if none is found, the least strained layout that was seen.

    Turbines are first pushed apart. If they jam, the most squeezed ones move to the emptiest spots, which
    may lie in other parcels. The last resort, for sites near the densest packing, is to start from lattices.
    """
    x, y = as_points(x, y)
    gap, fixed = np.array(gap, dtype=float), np.array(fixed, dtype=bool)
    if violation(site, x, y, gap, fixed) <= _ROUNDING:
        return x, y
    lost = ~np.isfinite(x + y)
    if lost.any():
        x[lost], y[lost] = site.sample(rng, int(lost.sum()))

    best = _unjam(site, _settle(site, x, y, gap, fixed), gap, fixed, rng)
    if best.breach > _GOOD_ENOUGH:
        trials = []
        for lattice in _lattices(site, x, y, gap, fixed, rng):
            trials.append(_settle(site, *lattice, gap, fixed))
            if trials[-1].breach <= _GOOD_ENOUGH:
                break
        for trial in sorted(trials, key=_badness)[:3]:
            best = min(best, _unjam(site, trial, gap, fixed, rng), key=_badness)
            if best.breach <= _GOOD_ENOUGH:
                break
    return best.x, best.y


def _badness(trial: _Trial) -> float:
    return 0.0 if trial.breach <= _GOOD_ENOUGH else float(trial.strain.sum())


def _settle(site: Site, x: Floats, y: Floats, gap: Floats, fixed: Bools) -> _Trial:
    inside_x, inside_y = site.project(x, y)
    x, y = np.where(fixed, x, inside_x), np.where(fixed, y, inside_y)
    return _Trial(x, y, *relax(site.shape, x, y, gap, fixed))


def _unjam(site: Site, best: _Trial, gap: Floats, fixed: Bools, rng: np.random.Generator) -> _Trial:
    """Basin hopping on the strain: by turns, shake the strained turbines and move one to an empty spot."""
    failures = 0
    for attempt in range(10 * (_PATIENCE + len(gap))):
        if best.breach <= _GOOD_ENOUGH or failures == _PATIENCE:
            break
        x, y = best.x.copy(), best.y.copy()
        if attempt % 3 == 0:
            size = (best.strain > 0) * (
                min(best.breach, gap.max()) if attempt == 0 else gap * rng.uniform(0.1, 0.5)
            )
            x, y = x + size * rng.normal(size=len(x)), y + size * rng.normal(size=len(x))
        else:
            moved = int(np.argmax(best.strain * rng.random(len(x))))
            x[moved], y[moved] = _emptiest(site, x, y, np.maximum(gap, gap[moved]), rng)
        trial = _settle(site, x, y, gap, fixed)
        failures = 0 if _badness(trial) < 0.99 * _badness(best) else failures + 1
        best = min(best, trial, key=_badness)
    return best


def _emptiest(site: Site, x: Floats, y: Floats, needed: Floats, rng: np.random.Generator) -> Floats:
    """Of some random spots, the nearest to being free. Edges count, for parcels with next to no area."""
    count = min(2 * len(x) + 20, 400)
    spots = np.hstack([site.sample(rng, count), site.along_edge(rng.random(count))])
    room = np.sqrt((spots[0, :, None] - x) ** 2 + (spots[1, :, None] - y) ** 2) - needed
    return spots[:, room.min(axis=1).argmax()]


def _lattices(
    site: Site, x: Floats, y: Floats, gap: Floats, fixed: Bools, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Layouts with the free turbines in rows, square or staggered, along the site's longest edges."""
    free = np.flatnonzero(~fixed)
    edges = np.concatenate([np.diff(ring @ [1, 1j]) for ring in site.rings()])
    vertices = np.concatenate(site.rings()) @ [1, 1j]
    pitch = float(np.median(gap[free]))
    for attempt in range(_LATTICES):
        edge = rng.choice(edges, p=np.abs(edges) / np.abs(edges).sum())
        frame = vertices * abs(edge) / edge
        stagger = 0.0 if attempt % 4 == 0 else 0.5
        squeeze = 1.0 if attempt < 8 else rng.uniform(0.85, 1.1)
        along = _steps(frame.real, pitch * squeeze, 0.5 if stagger and rng.random() < 0.5 else 0.0)
        across = _steps(frame.imag, pitch * math.sqrt(1 - (stagger * squeeze) ** 2), 0.0, rng.random() < 0.3)
        if len(along) * len(across) > 1_000_000:
            return
        shift = stagger * (along[1] - along[0]) * ((np.arange(len(across)) + rng.integers(2)) % 2)
        spots = (along + shift[:, None] + 1j * across[:, None]).ravel() * edge / abs(edge)
        room = np.minimum(site.clearance(spots.real, spots.imag)[0], 0.0)
        for i in np.flatnonzero(fixed):
            room = np.minimum(room, np.abs(spots - complex(x[i], y[i])) - max(gap[i], pitch))
        chosen = np.argsort(1e-3 * pitch * rng.random(len(spots)) - room)[: len(free)]
        spots = rng.permutation(np.resize(spots[chosen], len(free)))
        new_x, new_y = x.copy(), y.copy()
        new_x[free], new_y[free] = spots.real, spots.imag
        yield new_x, new_y


def _steps(values: Floats, pitch: float, spare: float, extra: bool = False) -> Floats:
    """Even steps of about `pitch` over the range of the values, stopping `spare` steps short of its end."""
    steps = max(1, round(float(np.ptp(values)) / pitch - spare) + extra)
    return values.min() + np.ptp(values) * np.arange(steps + 1) / (steps + spare)


@kernel
def _throw_darts(dart_x: Floats, dart_y: Floats, x: Floats, y: Floats, gap: Floats, placed: Bools) -> None:
    """Give each turbine that is not yet placed the next dart that lands clear of those that are."""
    dart = 0
    for i in range(len(x)):
        while not placed[i] and dart < len(dart_x):
            x[i], y[i], clear = dart_x[dart], dart_y[dart], True
            for j in range(len(x)):
                dx, dy, needed = x[i] - x[j], y[i] - y[j], gap[i] if gap[i] > gap[j] else gap[j]
                if placed[j] and dx * dx + dy * dy < needed * needed:
                    clear = False
                    break
            placed[i] = clear
            dart += 1
