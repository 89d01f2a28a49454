"""An array's cables, as a design carries them."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple


class Link(NamedTuple):
    """The cable that takes a turbine's power one step towards a substation."""

    turbine: int  #: counted from 0, in the layout's order
    to: int  #: another turbine, or a substation: -1 is the first, -2 the second
    load: int  #: how many turbines it carries
    type: int  #: counted from 0, in the order of `cables.types`
    path: tuple[tuple[float, float], ...]  #: from `turbine` to `to`, with any bends, in map coordinates
    cost_per_m: float | None

    @property
    def length_m(self) -> float:
        return sum(math.dist(*stretch) for stretch in pairwise(self.path))


@dataclass(frozen=True)
class Network:
    """One link for each turbine, in the layout's order."""

    links: tuple[Link, ...]

    @property
    def length_m(self) -> float:
        return sum(link.length_m for link in self.links)

    @property
    def cost(self) -> float | None:
        """None if the cables have no prices."""
        if any(link.cost_per_m is None for link in self.links):
            return None
        return sum(link.length_m * (link.cost_per_m or 0.0) for link in self.links)
