"""The `pareto` section of a case."""

from typing import Annotated

from pydantic import Field, field_validator

from plantvar.case.base import Section

Share = Annotated[float, Field(ge=0, lt=1)]


class Pareto(Section):
    """Where the front is sampled. Losses are shares of the best mean."""

    #: Evenly spaced values of ε, between the anchors or over `loss`.
    points: int = Field(9, ge=1, le=1000)
    loss: tuple[Share, Share] | None = None
    #: Further points near the best mean, where choices are made. Those outside the swept range are left out.
    corner: tuple[Share, ...] = Field((0.005, 0.01, 0.02), max_length=1000)

    @field_validator("loss")
    @classmethod
    def _rising(cls, loss: tuple[float, float] | None) -> tuple[float, float] | None:
        if loss and loss[0] >= loss[1]:
            raise ValueError("give the smaller loss first, as in [0, 0.05] for the top 5 %")
        return loss
