"""The three-zone FLORIS wake in vectorised NumPy, values only: the baseline for `kernel.py`."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
K, GROWTH, RECOVERY = 0.065, (0.22, 1.0), (0.5, 1.0, 5.5)


def covered(distance: Array, wake: Array, rotor: float) -> Array:
    """The share of a rotor that a disc covers."""
    of_wake = np.arccos(np.clip((distance**2 + wake**2 - rotor**2) / (2 * distance * wake), -1, 1))
    of_rotor = np.arccos(np.clip((distance**2 + rotor**2 - wake**2) / (2 * distance * rotor), -1, 1))
    segments = wake**2 * (of_wake - np.sin(2 * of_wake) / 2) + rotor**2 * (
        of_rotor - np.sin(2 * of_rotor) / 2
    )
    return segments / (np.pi * rotor**2)


def deficit(x: Array, y: Array, direction: Array, diameter: float) -> Array:
    """At each hub, (direction, turbine). Each pair is taken once, with its upstream turbine as the source."""
    angle, (i, j) = np.radians(270 - direction)[:, None], np.triu_indices(len(x), 1)
    s = (x[j] - x[i]) * np.cos(angle) + (y[j] - y[i]) * np.sin(angle)
    c = (y[j] - y[i]) * np.cos(angle) - (x[j] - x[i]) * np.sin(angle)
    receiver, c, s = np.where(s > 0, j, i), c * np.sign(s), np.abs(s)
    distance, end = np.abs(c + 4.5 + 0.01 * s) + 1e-12, diameter / K
    rounded = K * np.maximum(end + diameter - s, 0) ** 2 / (4 * diameter)
    discs = [
        np.where(s < end - diameter, diameter - K * s, rounded),
        *(diameter + 2 * K * m * s for m in GROWTH),
    ]
    loss, inside = np.zeros_like(s), np.zeros_like(s)
    for disc, rate in zip(discs, RECOVERY, strict=True):
        share = covered(distance, disc / 2 + 1e-12, diameter / 2)
        loss += (diameter / (diameter + 2 * K * s * rate / np.cos(np.radians(5)))) ** 2 * (share - inside)
        inside = share
    cell = (receiver + len(x) * np.arange(len(direction))[:, None]).ravel()
    total = np.bincount(cell, (loss * (s > 0)).ravel() ** 2, len(direction) * len(x))
    return 2 / 3 * np.sqrt(total).reshape(len(direction), -1)
