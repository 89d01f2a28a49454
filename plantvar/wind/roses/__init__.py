"""The built-in roses: tables of direction, frequency and speed, with the speeds taken at 50 m.

- amalia: the NoordZeeWind mast near the Princess Amalia wind farm, 72 sectors, as tabulated by the BYU FLOW
  Lab. The gap at 115-130 degrees is in the measurements.
- redding: Redding, California, 36 sectors, as tabulated by B. Gagakuma.
- victorville: Victorville, California, 36 sectors, reduced from the direction-by-speed table of Stanley and
  Ning (2019), whose speed classes are read as m/s, as they read them.
"""

from importlib.resources import files

import numpy as np

from plantvar.compiled.arrays import Floats

NAMES = ("amalia", "redding", "victorville")
HEIGHT = 50.0
SHEAR = 0.15


def table(name: str) -> Floats:
    """The direction, frequency and speed of a built-in rose, as three rows."""
    lines = (files(__name__) / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return np.loadtxt(lines, delimiter=",", skiprows=1, unpack=True)
