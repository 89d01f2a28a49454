"""What the readers of turbines share, whatever the format."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from plantvar.account import took
from plantvar.compiled.arrays import Floats, Ints
from plantvar.turbines.fleet import STANDARD_DENSITY


def rising(speed: Floats) -> Ints:
    """The order of rising speed, in which the two rows of a step keep their sides."""
    rows = np.arange(len(speed))[:: -1 if speed[0] > speed[-1] else 1]
    return rows[np.argsort(speed[rows], kind="stable")]


def between(low: float, high: float, speed: Floats, *curves: Floats) -> list[Floats]:
    """The speeds from cut-in to cut-out, and then each curve at them. A step at either is left outside."""
    first, last = int(np.searchsorted(speed, low, side="right")), int(np.searchsorted(speed, high))
    near = slice(max(first - 1, 0), last + 1)
    inside = [np.concatenate([[low], speed[first:last], [high]])]
    for curve in curves:
        start, end = np.interp([low, high], speed[near], curve[near])
        inside.append(np.concatenate([[start], curve[first:last], [end]]))
    return inside


def nearest_density(path: Path, densities: Collection[float], site: float | None) -> float:
    """Of the densities that a file has curves for, the nearest to the `site`'s or to 1.225, all in kg/m³."""
    air = site or STANDARD_DENSITY
    density = min(densities, key=lambda one: abs(one - air))
    if len(set(densities)) > 1:
        listed = ", ".join(f"{one:g}" for one in sorted(set(densities))[:12])
        text = f"has curves for {listed} kg/m³; took {density:g}, the nearest to {air:g}"
        took(path, text, "`wind.density` chooses another", warn=True)
    return density


def stated_density(density: float) -> dict[str, float]:
    """A curve's `density` key, which standard air needs none of."""
    return {} if density == STANDARD_DENSITY else {"density": density}
