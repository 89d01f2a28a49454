"""What the readers of turbines share, whatever the format."""

import numpy as np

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


def stated_density(density: float) -> dict[str, float]:
    """A curve's `density` key, which standard air needs none of."""
    return {} if density == STANDARD_DENSITY else {"density": density}
