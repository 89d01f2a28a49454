"""The one number that a direct search climbs, in units of one turbine's mean output."""

import math

#: The price of risk at which step 2 sets out: a 1 % cut in it is worth this many % of the mean.
_FIRST_PRICE = 0.1
#: A shortfall of this share of the mean doubles the penalty's slope, and a surplus of it brings that to zero.
_SOFTNESS = 0.01
#: The surplus that the price is steered to, as a share of the softness.
_AIM = 0.02
_PRICES = (1e-3, 1e3)
#: Above the floor by this share of the mean, a move's figures still meet it in a full evaluation.
_ROUNDING = 1e-10


class Merit:
    """The goal's value or, under a floor, an augmented Lagrangian of the risk.

    At step 1's optimum no single move keeps the mean, so a search that refused to dip under the floor could
    not leave. This one may dip, and the price of risk falls until it has come back.
    """

    def __init__(self, floor: float | None, whole: float, risk: float, count: int) -> None:
        """`whole` is what all of the farm's power is worth in the goal's value."""
        self.floor, self._unit, self._risk_unit = floor, whole / count, (abs(risk) or 1.0) / count
        self._count, self._margin = count, _ROUNDING * whole
        self.price, self.softness = _FIRST_PRICE, _SOFTNESS
        #: Whether value is traded against risk.
        self.trades = floor is not None and math.isfinite(floor)

    def __call__(self, value: float, risk: float) -> float:
        if not self.trades:
            return self.rank(value, risk)
        slope = max(0.0, 1.0 + self._shortfall(value))
        return -self.price * risk / self._risk_unit - self.softness * self._count * slope * slope / 2

    def rank(self, value: float, risk: float) -> float:
        """What the best layout is chosen by. Under the floor it is −inf."""
        if self.floor is None:
            return value / self._unit
        return -risk / self._risk_unit if value >= self.floor + self._margin else -math.inf

    def steer(self, value: float) -> None:
        """Lower the price of risk while the value is under the floor, and raise it while it is over."""
        if self.trades:
            slope = min(max(1.0 + self._shortfall(value) + _AIM, 0.5), 2.0)
            self.price = min(max(self.price / slope, _PRICES[0]), _PRICES[1])

    def _shortfall(self, value: float) -> float:
        assert self.floor is not None
        return (self.floor - value) / (self._unit * self._count * self.softness)
