"""The one number that every part of the search climbs. It is also how the value is held to its floor.

It is an augmented Lagrangian. At step 1's optimum no small move keeps the value, so a search that refused to
dip under the floor could not leave. This one may dip, and the risk's weight falls until it has come back.
"""

import math
from typing import NamedTuple

from plantvar.compiled.jit import jitable

#: What the risk is typically worth near the best value, with both in the goal's scales.
FIRST_WEIGHT = 0.55
_WEIGHTS = (1e-3, 1e4)


class Merit(NamedTuple):
    """e − e² / (2 width) − risk_weight × risk, where e is the value's excess over the floor, up to `width`.

    With an infinite width, risk is traded at a fixed weight.
    """

    risk_weight: float = 0.0
    width: float = math.inf

    def pull(self, excess: float) -> float:
        """The slope in the value."""
        return 1.0 - min(excess, self.width) / self.width

    def steered(self, excess: float, rate: float = 1.0) -> "Merit":
        """With a weight nearer to the one that leaves the value on its floor."""
        weight = self.risk_weight / min(max(self.pull(excess), 1 / 3), 3.0) ** rate
        return self._replace(risk_weight=min(max(weight, _WEIGHTS[0]), _WEIGHTS[1]) if weight else 0.0)


def score(merit: Merit, excess: float, risk: float) -> float:
    counted = min(excess, merit.width)
    return counted - 0.5 * counted * counted / merit.width - merit.risk_weight * risk


jitable(score)
