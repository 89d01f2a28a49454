"""The `wind.turbulence` key: the ambient intensity, as one number or by speed."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from plantvar.case.base import Section
from plantvar.case.rose import Speed
from plantvar.compiled.arrays import Floats


def _is_a_share(intensity: float) -> float:
    if intensity > 1:
        raise ValueError(
            f"an intensity is a share, not a percentage: write {intensity / 100:g} for {intensity:g} %"
        )
    return intensity


Intensity = Annotated[float, Field(gt=0), AfterValidator(_is_a_share)]


class BySpeed(Section):
    """Linear between its speeds, and level beyond them."""

    speed: tuple[Speed, ...] = Field(min_length=1, max_length=1000)
    intensity: tuple[Intensity, ...]
    #: The standard deviation of the intensity at each speed, which only `turbulence_limit` uses.
    sd: tuple[Annotated[float, Field(ge=0, le=1)], ...] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, values in self:
            if values is not None and len(values) != len(self.speed):
                raise ValueError(f"speed has {len(self.speed)} values but {key} has {len(values)}")
        for before, after in pairwise(self.speed):
            if after <= before:
                raise ValueError(f"speed must rise, but {after:g} follows {before:g}")
        return self


Turbulence = Annotated[
    Annotated[Intensity, Tag("<one>")] | Annotated[BySpeed, Tag("<by speed>")],
    Discriminator(lambda value: "<by speed>" if isinstance(value, dict | BySpeed) else "<one>"),
]


def intensity_at(turbulence: float | BySpeed | None, speed: Floats) -> Floats | None:
    """The ambient intensity at each free speed, in m/s; None if the case gives none."""
    if isinstance(turbulence, BySpeed):
        return np.interp(speed, turbulence.speed, turbulence.intensity)
    return None if turbulence is None else np.full(speed.shape, turbulence)
