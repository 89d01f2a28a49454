"""Wind shear and wake decay in stable, neutral and unstable air.

The figures are Table 1 of DuPont, Cagan and Moriarty (2016), from the Lamar Low-Level Jet Program.
"""

from typing import NamedTuple


class Air(NamedTuple):
    """The power law's exponent, and the wake decay k = decay × hub height ** decay_exponent."""

    shear: float
    decay: float
    decay_exponent: float


STABILITY = {
    "unstable": Air(0.1, 0.09759, -0.1352),
    "neutral": Air(0.15567, 0.08835, -0.1521),
    "stable": Air(0.2, 0.07535, -0.1496),
}
