"""What the readers of turbines share, whatever the format."""

import numpy as np

from plantvar.compiled.arrays import Floats

#: Of air, in kg/m³.
STANDARD_DENSITY = 1.225


def between(low: float, high: float, speed: Floats, *curves: Floats) -> list[Floats]:
    """The speeds from cut-in to cut-out, and then each curve at them."""
    running = np.concatenate([[low], speed[(speed > low) & (speed < high)], [high]])
    return [running, *(np.interp(running, speed, curve) for curve in curves)]
