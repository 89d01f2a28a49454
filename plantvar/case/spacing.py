"""The `spacing` key: a number of rotor diameters, or an ellipse of them."""

from typing import Annotated

from pydantic import Discriminator, Field, NonNegativeFloat, Tag

from plantvar.case.base import Section

HalfAxis = Annotated[float, Field(ge=0.1, le=100)]


class Ellipse(Section):
    """The least distances along and across a direction, in rotor diameters."""

    along: HalfAxis
    across: HalfAxis
    #: In degrees, measured as the rose's are. By default it is that of the most energetic wind.
    direction: float | None = Field(None, ge=-180, le=360)

    def __format__(self, spec: str) -> str:
        """So that it can be printed where a number can."""
        return f"{self.along:{spec or 'g'}} × {self.across:{spec or 'g'}}"


Spacing = Annotated[
    Annotated[NonNegativeFloat, Tag("<circle>")] | Annotated[Ellipse, Tag("<ellipse>")],
    Discriminator(lambda value: "<ellipse>" if isinstance(value, dict | Ellipse) else "<circle>"),
]
