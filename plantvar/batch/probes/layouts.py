"""The layouts at which constraints are tried.

A constraint may be flat wherever it holds. So these layouts cover the site densely, crowd and spread, and
step across any limit that a stored design stands on.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plantvar.batch.probes.reading import fixed_numbers
from plantvar.case import Case
from plantvar.design import Layout

OVER_THE_SITE, NEAR_DESIGNS = "over the site", "near the designs"
#: In all the layouts over the site, there are about this many turbines.
_PLACES, _FEWEST, _MOST = 10_000, 16, 256
#: How far turbines are moved from a design, at most, in rotor diameters.
_STEPS = (0.02, 0.2, 2.0)
#: A slow model is run on only this many layouts of each set.
FEW = 2 * len(_STEPS)


@dataclass(frozen=True)
class ProbeLayouts:
    """Made from a box (west, south, east, north) and from some of the study's designs."""

    box: Sequence[float]
    designs: Sequence[Layout] = ()

    def sets(self, case: Case) -> dict[str, list[Layout]]:
        count = min(max(_PLACES // case.turbine_count, _FEWEST), _MOST)
        sets = {OVER_THE_SITE: [self._scattered(case, number) for number in range(count)]}
        if self.designs:
            sets[NEAR_DESIGNS] = [near for design in self.designs for near in _around(case, design)]
        return sets

    def _scattered(self, case: Case, number: int) -> Layout:
        """Every second layout is crowded into a part of the box."""
        low, high = np.reshape(self.box, (2, 2, 1))
        draws = fixed_numbers(4, case.turbine_count + 1, seed=number)
        own, shared = draws[:, 1:], draws[:, :1]
        share = 0.05 + 0.95 * shared[2] if number % 2 else 1.0
        xy = low + (high - low) * ((1 - share) * shared[:2] + share * own[:2])
        xy[:, case.fixed] = case.fixed_xy.T
        sizes = {}
        for name, draw in zip(("hub_height", "diameter"), own[2:], strict=True) if case.sizing else ():
            given, bounds = getattr(case.fleet, name), getattr(case.sizing, name)
            sizes[name] = np.where(case.fixed, given, np.interp(draw, (0, 1), bounds)) if bounds else given
        return Layout(xy[0], xy[1], **sizes)


def _around(case: Case, design: Layout) -> list[Layout]:
    """Each step is taken both ways, so that one of the two crosses the limit."""
    case = case.for_layout(design)
    rotor, layouts = case.fleet.diameter.max(), []
    scales = {"x": rotor, "y": rotor, "hub_height": 0.05 * rotor, "diameter": 0.05 * rotor}
    for number, step in enumerate(_STEPS):
        draws = step * (2 * fixed_numbers(4, len(design), seed=number) - 1) * ~case.fixed
        for sign in 1, -1:
            moved = {
                name: getattr(design, name) + sign * scale * draw
                for (name, scale), draw in zip(scales.items(), draws, strict=True)
                if getattr(design, name) is not None
            }
            layouts.append(replace(design, **moved))
    return layouts
