"""The `flicker` key: receptors at which the rotors' shadows are counted. They limit no layout."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from plantvar.account import left_out
from plantvar.case.base import Section
from plantvar.case.crs import parse_crs
from plantvar.case.faults import Fault
from plantvar.case.neighbours import neighbours_of
from plantvar.case.receptors import Receptors
from plantvar.design import Layout
from plantvar.model.flicker import Shadows, shadows

if TYPE_CHECKING:
    from plantvar.case.case import Case


class Flicker(Section):
    """`hours` a year and `minutes` a day are what a report sets each receptor's figures against."""

    receptors: Receptors
    height: float = Field(2.0, ge=0, le=1000)
    hours: float = Field(30.0, ge=0, le=8760)
    minutes: float = Field(30.0, ge=0, le=1440)
    neighbours: bool = True

    def check(self, case: "Case") -> None:
        """Refuse receptors whose place on the Earth is not known, and record what is left out."""
        self.on_earth(case.crs)
        for name in (one for one in ("limit", "height") if getattr(self.receptors, one)):
            left_out("flicker.receptors", f"each one's own {name} is for noise, and is not used for flicker")

    def on_earth(self, crs: str | None) -> tuple[float, float, float]:
        """The receptors' longitude and latitude, and the bearing of the y axis there, all in degrees."""
        import pyproj

        if crs is None:
            raise Fault(("flicker",), "the sun's path needs the case's `crs`, such as EPSG:32631")
        x, y = float(np.median(self.receptors.x)), float(np.median(self.receptors.y))
        longitude, latitude = pyproj.Proj(parse_crs(crs))([x, x], [y, y + 100], inverse=True)
        if not np.isfinite([longitude, latitude]).all():
            raise Fault(("flicker", "receptors"), f"({x:.0f}, {y:.0f}) is no place on the Earth in {crs}")
        north = pyproj.Geod(ellps="WGS84").inv(longitude[0], latitude[0], longitude[1], latitude[1])[0]
        return longitude[0], latitude[0], north


def shadow_hours(case: "Case", layout: Layout) -> Shadows:
    """The worst-case flicker of a layout at each receptor of a case that has the key `flicker`."""
    assert case.flicker
    fleet, homes = case.fleet.at(layout), case.flicker.receptors
    rotors = np.array([layout.x, layout.y, fleet.hub_height, fleet.diameter])
    if case.flicker.neighbours and (others := neighbours_of(case.neighbours, None)):
        rotors = np.hstack([rotors, [others.x, others.y, others.fleet.hub_height, others.fleet.diameter]])
    receptors = np.array([homes.x, homes.y, np.full(len(homes.x), case.flicker.height)])
    return shadows(rotors, receptors, *case.flicker.on_earth(case.crs))
