"""The `sizing` section of a case, which lets its turbines change size."""

from typing import TYPE_CHECKING, Annotated, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from plantvar.case.base import Section
from plantvar.compiled.arrays import Bools, Floats
from plantvar.errors import InputError

if TYPE_CHECKING:
    from plantvar.turbines.fleet import Fleet

_Length = Annotated[float, Field(gt=0, le=1000)]
Size = TypeVar("Size", float, Floats)


class Sizing(Section):
    """The least and greatest hub height and rotor diameter. A size without bounds stays as it is."""

    hub_height: tuple[_Length, _Length] | None = None
    diameter: tuple[_Length, _Length] | None = None
    #: The least gap between a blade's tip and the ground.
    ground_clearance: float = Field(10.0, ge=0)
    #: A hub stands at least `ground_clearance` plus this many diameters high. Above 0.5, the gap to the
    #: ground grows with the rotor.
    hub_ratio: float = Field(0.5, ge=0.5, le=5)

    @model_validator(mode="after")
    def _leaves_a_choice(self) -> Self:
        if self.hub_height is None and self.diameter is None:
            raise ValueError("give bounds [least, greatest] for hub_height, diameter or both")
        for name, bounds in (("hub_height", self.hub_height), ("diameter", self.diameter)):
            if bounds and bounds[0] > bounds[1]:
                raise ValueError(f"{name} is [least, greatest], but {bounds[0]:g} is above {bounds[1]:g}")
        return self

    def lowest_hub(self, diameter: Size) -> Size:
        """The least hub height at which a rotor clears the ground."""
        return self.ground_clearance + self.hub_ratio * diameter

    def check(self, fleet: "Fleet", fixed: Bools) -> None:
        """Refuse bounds within which some turbine cannot clear the ground."""
        highest = np.full(len(fixed), self.hub_height[1]) if self.hub_height else fleet.hub_height
        smallest = np.full(len(fixed), self.diameter[0]) if self.diameter else fleet.diameter
        for i in np.flatnonzero(~fixed & (highest < self.lowest_hub(smallest)))[:1]:
            raise InputError(
                f"sizing: even a rotor of {smallest[i]:g} m on a hub at {highest[i]:g} m is too near the "
                f"ground: ground_clearance and hub_ratio ask for a hub at {self.lowest_hub(smallest[i]):g} m"
            )
