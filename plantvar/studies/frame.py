"""The coordinates that a study works in.

A search amplifies rounding, so it measures from the site's centre. The designs are then the same wherever on
the map the site lies.
"""

import numpy as np

from plantvar.case import Case
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.space.space import DECIMALS, Space


class Frame:
    def __init__(self, case: Case, centred: bool) -> None:
        self._case, on_map = case, Space.of(case)
        self._origin = on_map.site.centre if centred else np.zeros(2)
        self.space = on_map.measured_from(self._origin)
        self.farm = case.farm.measured_from(self._origin)
        self.given = self.inward(case.given) if case.given else None

    def inward(self, layout: Layout) -> Layout:
        """From the case's coordinates, with sizes only if they vary."""
        table = self.space.table(layout)
        table[:2] = self.places(layout)
        return self.space.layout(table)

    def places(self, layout: Layout) -> Floats:
        """(2, turbine), of a layout of any size in the case's coordinates."""
        return np.asarray(np.array([layout.x, layout.y]) - self._origin[:, None]).round(DECIMALS)

    def outward(self, layout: Layout) -> Layout:
        """To the case's coordinates. A turbine that has not moved gets back its own, to the last digit."""
        case, table = self._case, self.space.table(layout)
        local = table[:2].round(DECIMALS)
        table[:2] = local + self._origin[:, None]
        if case.given and self.given:
            unmoved = local == [self.given.x, self.given.y]
            table[:2] = np.where(unmoved, [case.given.x, case.given.y], table[:2])
        table[:2, case.fixed] = case.fixed_xy.T
        sizes_differ = (table[2:] != table[2:, :1]).any() or (case.given and case.given.diameter is not None)
        return Layout(*table) if case.sizing or sizes_differ else Layout(*table[:2])
