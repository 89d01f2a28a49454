"""The `neighbours` key: other farms, which cast wakes but whose power is not counted."""

from typing import Self

import numpy as np
from pydantic import model_validator

from plantvar.case.base import Section
from plantvar.case.faults import Fault
from plantvar.case.fleet import check_types, fleet_of
from plantvar.case.layout import Positions
from plantvar.case.turbine import Turbines
from plantvar.model.farm import Neighbours, joined


class Neighbour(Section):
    turbine: Turbines
    layout: Positions

    @model_validator(mode="after")
    def _stands_somewhere(self) -> Self:
        if self.layout.added:
            raise ValueError("a neighbour's layout gives the place of each of its turbines")
        try:
            check_types(self.turbine, self.layout)
        except Fault as fault:
            raise ValueError(f"its layout: {fault.cause}") from None
        return self


def neighbours_of(farms: tuple[Neighbour, ...], density: float | None) -> Neighbours | None:
    if not farms:
        return None
    x, y = np.concatenate([[farm.layout.x, farm.layout.y] for farm in farms], axis=1)
    return Neighbours(
        joined(*(fleet_of(farm.turbine, farm.layout) for farm in farms)).at_density(density), x, y
    )
