"""Array types. Lengths are in metres, speeds in m/s, powers in MW and directions in degrees.

Axes always come in the order (direction, speed, turbine); an array has those that it needs.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

#: Kernels index with these, which spares the check for a negative index and lets their loops vectorise.
unsigned: Callable[[Any], Any] = np.uint64
