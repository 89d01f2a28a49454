"""The `turbulence_limit` key: the class that each turbine's effective turbulence keeps within."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from plantvar.account import assumed, took
from plantvar.case.base import Named
from plantvar.case.faults import Fault
from plantvar.case.neighbours import neighbours_of
from plantvar.case.resource_grid import GridRose
from plantvar.case.turbulence import BySpeed, Turbulence, intensity_at
from plantvar.case.wind import Wind
from plantvar.compiled.arrays import Floats
from plantvar.geometry import Site
from plantvar.model.constraints import turbulence
from plantvar.wind.directions import Directions

if TYPE_CHECKING:
    from plantvar.case.case import Case

#: The reference intensities of IEC 61400-1.
CLASSES = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}
#: The standard deviation of the ambient intensity, where it is not known, as a share of its mean.
_SPREAD = 0.2
#: The representative intensity lies this many standard deviations over the mean.
_QUANTILE = 1.28

HubSpeed = Annotated[float, Field(ge=1, le=50)]


class TurbulenceLimit(Named):
    """A class's reference intensity, and the hub speeds in m/s from and to which it is checked."""

    named_by = "reference"

    reference: float = Field(ge=0.01)
    ambient: Turbulence | None = None  #: the representative intensity
    speeds: tuple[HubSpeed, HubSpeed] = (10.0, 20.0)
    wohler: float = Field(10.0, ge=1, le=30)

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        return {"reference": value} if isinstance(value, float) else value

    @field_validator("reference", mode="before")
    @classmethod
    def _from_class(cls, value: Any) -> Any:
        if isinstance(value, str) and value.strip().upper() in CLASSES:
            return CLASSES[value.strip().upper()]
        if isinstance(value, bool) or not isinstance(value, int | float) or value >= 1:
            raise ValueError(f"must be a class ({', '.join(CLASSES)}) or a share such as 0.16, not {value!r}")
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not len(self._whole_speeds):
            raise Fault(("speeds",), "must be the lowest and then the highest, with a whole speed between")
        if isinstance(self.ambient, BySpeed) and self.ambient.sd:
            raise Fault(("ambient", "sd"), "belongs under wind.turbulence: `ambient` includes it already")
        return self

    def __str__(self) -> str:
        name = next((f"class {name}, " for name, one in CLASSES.items() if one == self.reference), "")
        return (
            f"{name}a reference intensity of {self.reference:g}, from {self.speeds[0]:g} to "
            f"{self.speeds[1]:g} m/s, with a Wöhler exponent of {self.wohler:g}"
        )

    def check(self, case: "Case") -> None:
        """Refuse a case with no ambient intensity, and record where it is taken from."""
        key, mean = "turbulence_limit.ambient", case.wind.turbulence
        meaning = f"the mean intensity plus {_QUANTILE} standard deviations"
        if self.ambient is not None:
            took(key, f"{key} is taken as {meaning}")
        elif mean is None:
            raise Fault(("turbulence_limit", "ambient"), f"is required without `wind.turbulence`: {meaning}")
        elif isinstance(mean, BySpeed) and mean.sd:
            took(key, f"{key} is not given: it is {meaning} of the wind's records")
        else:
            text = (
                f"{key} is not given: it is {1 + _QUANTILE * _SPREAD:g} times wind.turbulence, for a "
                f"standard deviation of {100 * _SPREAD:g} % of the mean"
            )
            assumed(key, text, f"give {meaning}", warn=True)

    def build(self, case: "Case") -> turbulence.Turbulence:
        """The constraint."""
        speeds, wind = self._whole_speeds, case._wind
        height, shear = wind.profile(case._hub_height)
        at_rose = speeds * ((height or case._hub_height) / case._hub_height) ** shear
        if (ambient := intensity_at(self.ambient, speeds)) is None:
            ambient = _representative(wind.turbulence, at_rose)
        if isinstance(wind.rose, GridRose):
            directions = _directions.__wrapped__(wind, tuple(at_rose), case._place)
        else:
            directions = _directions(wind, tuple(at_rose))
        return turbulence.Turbulence(
            case.fleet,
            neighbours_of(case.neighbours, wind.density),
            directions,
            speeds,
            ambient,
            self.reference * (0.75 + 5.6 / speeds),
            self.wohler,
            case.sizing is not None,
        )

    @property
    def _whole_speeds(self) -> Floats:
        return np.arange(math.ceil(self.speeds[0]), math.floor(self.speeds[1]) + 1.0)


def _representative(mean: float | BySpeed | None, speeds: Floats) -> Floats:
    intensity = np.asarray(intensity_at(mean, speeds))
    if isinstance(mean, BySpeed) and mean.sd:
        return intensity + _QUANTILE * np.interp(speeds, mean.speed, mean.sd)
    return (1 + _QUANTILE * _SPREAD) * intensity


@lru_cache(maxsize=8)
def _directions(wind: Wind, speeds: tuple[float, ...], place: Site | Floats | None = None) -> Directions:
    return Directions.of(wind.climate(place), wind.directions == "native", np.array(speeds), wind.turn)
