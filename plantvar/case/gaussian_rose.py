"""West's wind rose: six directions over a half circle, with a Gaussian spread about the prevailing one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field, ValidationError

from plantvar.case.base import Section
from plantvar.case.faults import explain, refuse_switches

#: From the prevailing direction, in degrees. The bin at +90° is left out, as West leaves it out.
_BINS = np.arange(-90.0, 90.0, 30.0)


class GaussianRose(Section):
    prevailing: float = Field(ge=0, le=360)
    #: The standard deviation of direction, in degrees.
    spread: float = Field(ge=0, le=1e9)
    speed: float = Field(ge=0, le=100)


def expand_gaussian(rose: Any) -> Any:
    """A Gaussian rose as the table that it stands for, and any other rose as it is."""
    if not (isinstance(rose, Mapping) and rose.keys() & {"prevailing", "spread"}):
        return rose
    try:
        given = GaussianRose.model_validate(rose)
    except ValidationError as error:
        raise explain(error, GaussianRose, rose) from None
    refuse_switches(rose, given)
    density = np.exp(-0.5 * (_BINS / max(given.spread, 0.1)) ** 2)
    return {
        "direction": ((given.prevailing + _BINS) % 360).tolist(),
        "frequency": (density / density.sum()).tolist(),
        "speed": [given.speed] * len(_BINS),
    }
