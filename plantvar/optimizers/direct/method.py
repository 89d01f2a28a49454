"""What the direct searches have in common."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from plantvar.case.base import Section
from plantvar.optimizers.direct.walk import Walk

Metres = Annotated[float, Field(ge=1e-6, le=1e8)]

#: A kick moves this share of the free turbines, and at least two, to random spots.
_KICKED = 0.15
_SPOTS_A_KICK = 20


class Method(Section):
    """A search. Its fields are the case's `optimizer.options`."""

    def run(self, walk: Walk) -> None:
        """Search once, from where the walk stands."""
        raise NotImplementedError

    def persist(self, walk: Walk, effort: float) -> Iterator[None]:
        """Search on, pausing after each run: kick the best layout into another basin, and run again."""
        for _ in range(math.ceil(effort)):
            walk.go_to(walk.best)
            for i in walk.rng.permutation(walk.free)[: max(2, round(_KICKED * len(walk.free)))].tolist():
                any(walk.move(i, x, y, math.inf) for x, y in walk.spots(_SPOTS_A_KICK))
            self.run(walk)
            yield


def halvings(first: float, least: float) -> list[float]:
    """The first step, and its halves down to the least."""
    return [first / 2**level for level in range(1 + max(0, math.floor(math.log2(first / least) + 1e-9)))]


def check_steps(name: str, first: float | None, least: float | None) -> None:
    if first and least and least > first:
        raise ValueError(f"min_{name} ({least:g} m) is above {name} ({first:g} m)")
