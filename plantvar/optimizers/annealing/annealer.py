"""The cooling, and the places that are offered. Temperatures are in the goal's scale."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.compiled.jit import inline
from plantvar.design import Layout
from plantvar.geometry.distance import nearest_inside
from plantvar.geometry.shape import Shape
from plantvar.model.farm import Farm
from plantvar.model.stage import X, Y
from plantvar.optimizers.annealing.ground import Ground, Rasters
from plantvar.optimizers.descent import smoothed
from plantvar.optimizers.goal import Goal, Output, Point
from plantvar.optimizers.merit import Merit
from plantvar.space import Space

PLACES_A_LIFT = 12
#: L-BFGS takes over from here.
_COLD = 0.003
#: The most stages of cooling, each of which begins with `linearise`.
_STAGES = 50
_JUMPS, _EDGE_JUMPS = 0.15, 0.2
#: In rotor diameters.
_LONGEST_STEP = 3.0
#: So many offers are drawn, and then used over and over. It is a prime.
_OFFERS = 16381
#: A breach of one rotor diameter costs this, over the temperature.
_STIFFNESS = 0.02
#: The merit's width, for each turbine: when cold, and for each unit of temperature.
_WIDTH = (0.025, 1.3)
_STEERING = 0.15
#: In m/s. A stage's slopes must hold over its whole sweep, so an export limit's kink is spread this wide.
_CORNER = 0.5
#: A last stage that loses this much has overshot, as one can if the value is far from linear in the power.
_OVERSHOOT = 1.0


class Offers(NamedTuple):
    order: Ints  #: (lift,): the turbine
    steps: Floats  #: (2, offer): a move or, for a jump, a spot
    jump: Bools
    allowed_loss: Floats


class _Draws:
    """One cooling's random numbers. Steps spread evenly in the logarithm of their length, or are jumps."""

    def __init__(self, space: Space, size: int, rng: np.random.Generator) -> None:
        (self._length, kind), self._space, self._rng = rng.random((2, size)), space, rng
        self._moves = space.unit[0] * rng.standard_normal((2, size))
        self._jump, self._loss = kind < _JUMPS + _EDGE_JUMPS, rng.standard_exponential(size)
        spots = np.array(space.site.along_edge(rng.random(size)))
        spots[:, kind < _JUMPS] = space.site.sample(rng, int((kind < _JUMPS).sum()))
        self._moves[:, self._jump] = spots[:, self._jump]

    def offers(self, lifts: int, shortest: float, temperature: float) -> Offers:
        """For one stage, which takes the draws from a random one on."""
        order, size = np.resize(self._rng.permutation(self._space.free), lifts), len(self._jump)
        taken = (self._rng.integers(size) + 1 + np.arange(min(size, lifts * (PLACES_A_LIFT + 1)))) % size
        jump, lengths = self._jump[taken], np.exp(math.log(_LONGEST_STEP / shortest) * self._length[taken])
        steps = self._moves.take(taken, axis=1) * np.where(jump, 1.0, shortest * lengths)
        return Offers(order, steps, jump, temperature * self._loss[taken])


class Slopes(NamedTuple):
    """Of the value and the risk in the farm's power, in their scales; and the value itself."""

    value: float
    of_value: Floats
    of_risk: Floats


class Annealer(ABC):
    """Moves `turbines`, whose first rows are a layout's table. `farm` gives the value and risk of a power."""

    #: Heat lowers the value by about this many temperatures for each turbine, which cooling gives back.
    thermal_loss = 1.3

    def __init__(self, goal: Goal, farm: Farm, start: Point, turbines: Floats) -> None:
        farm = smoothed(farm, _CORNER) if farm.export_limit else farm
        self._goal, self._farm, self._start, self.turbines = goal, farm, start, turbines
        #: What each of the farm's costs of position is worth, in the value's scale.
        self._worth = [0.0] * len(farm.position_costs)

    @abstractmethod
    def linearise(self) -> float:
        """Prepare for sweeps about the present layout. Returns its value's excess over the floor."""

    @abstractmethod
    def sweep(self, offers: Offers, ground: Ground, merit: Merit, excess: float) -> None:
        """Lift each turbine of the offers' order in turn, and leave it at the place that it then holds."""

    @property
    def layout(self) -> Layout:
        x, y = self.turbines[[X, Y], : len(self._start.layout)]
        return replace(self._start.layout, x=x, y=y)

    def cool(
        self, rasters: Rasters, hot: float, places: float, risk_weight: float, rng: np.random.Generator
    ) -> tuple[Layout, float]:
        """Try this many places for each turbine. Returns the layout, and the risk's weight at the floor."""
        goal, space, count = self._goal, self._goal.space, len(self._goal.space.free)
        stages = min(_STAGES, max(5, round(places / 10)))
        lifts = max(1, round(places / stages * count / PLACES_A_LIFT))
        draws = _Draws(space, min(_OFFERS, stages * lifts * PLACES_A_LIFT + 1), rng)
        with rasters.ground(self.turbines) as ground:
            for temperature in np.geomspace(hot, _COLD, stages).tolist():
                before, value = self.layout, self.linearise()
                excess = value + self.thermal_loss * temperature * count
                merit = goal.merit(risk_weight, count * (_WIDTH[0] + _WIDTH[1] * temperature))
                if goal.trades:
                    merit = merit.steered(excess := min(excess, count), _STEERING)
                risk_weight = merit.risk_weight
                heat = math.hypot(1, risk_weight / 5)  # at a great weight, the risk sets the scale
                offers = draws.offers(lifts, math.sqrt(temperature), heat * temperature)
                stiffness = heat * rasters.firmness * _STIFFNESS / temperature / space.unit[0] ** 2
                self.sweep(offers, self._priced(ground, rasters, stiffness), merit, excess)
                # A place involves 2 (n − 1) of the n (n − 1) ordered pairs of a whole evaluation.
                goal.progress.spend(math.ceil(lifts * (PLACES_A_LIFT + 2) * 2 / len(self._start.layout)))
        undone = goal.floor is None and self.linearise() < value - _OVERSHOOT
        return before if undone else self.layout, risk_weight

    def _slopes(self, name: str, power: Floats) -> Slopes:
        """At the present layout, if its power were this. `name` is the power's variable."""
        goal, farm = self._goal, self._farm
        # An objective of the user's own is taken to rise with the mean.
        value, sign = goal.value if goal.value.name in farm.chain.outputs else Output("mean")
        scale = goal.scales.mean if value == "mean" else goal.scales.value
        risk = () if goal.floor is None else (goal.risk.name,)
        found = farm.evaluate(self.layout, ("mean", value, *risk), **{name: power})
        by_value = found.adjoints({value: sign / scale})
        self._worth = [by_value.get(next(iter(cost.outputs)), 0.0) for cost in farm.position_costs]
        by_risk = found.adjoints({risk[0]: 1 / goal.scales.risk})[name] if risk else 0 * power
        return Slopes(float(sign * found.values[value] / scale), by_value.get(name, 0 * power), by_risk)

    def _risk_slope(self, name: str, power: Floats) -> Floats:
        risk = self._goal.risk.name
        found = self._farm.evaluate(self.layout, (risk,), **{name: power})
        return np.asarray(found.adjoints({risk: 1 / self._goal.scales.risk})[name])

    def _priced(self, ground: Ground, rasters: Rasters, stiffness: float) -> Ground:
        if not any(self._worth):
            return ground._replace(stiffness=stiffness)
        links = float(np.dot(self._worth, [cost.link_price for cost in self._farm.position_costs]))
        value = np.tensordot(self._worth, rasters.costs, 1)
        return ground._replace(stiffness=stiffness, value=value, link_value=links)


@inline
def offered(offers: Offers, k: int, shape: Shape, x: float, y: float) -> tuple[float, float]:
    """Offer k, to a turbine that stands at (x, y)."""
    if offers.jump[k]:
        return offers.steps[0, k], offers.steps[1, k]
    return nearest_inside(shape, x + offers.steps[0, k], y + offers.steps[1, k])
