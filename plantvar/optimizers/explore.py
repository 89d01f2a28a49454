"""The search between basins: lattices, then rounds of annealing from the best layout so far.

Work is shared out by a fixed estimate of what each part costs, never by the clock, so that a seed gives the
same design however busy the machine is. Temperatures are shares of what one turbine's place decides.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantvar.design import Layout
from plantvar.optimizers.anneal import Annealer, Merit
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.lattices import best_lattices
from plantvar.optimizers.local import descend, first_price
from plantvar.wakes.pairwise import PairWake

#: The first round melts the farm, and later ones melt more or less of it. L-BFGS takes over from the cold.
_MELTED, _REHEATED, _COLD = 0.12, (0.013, 0.07), 0.003
_STAGES = 60
#: Each turbine tries about this many places in a round, for every turbine in the farm.
_PLACES = 35
#: The shares of the work for lattices: at first, and again if they beat the local solve.
_LATTICE_SHARES = (0.2, 0.4)
#: Heat lowers the mean by about this many temperatures for each turbine, which cooling gives back.
_THERMAL_LOSS = 1.5
#: How softly the floor is held, for each turbine: when cold, and for each unit of temperature.
_SOFTNESS = (0.04, 1.5)
_PRICE_STEP = 0.15
_TOLERANCE = 3e-4


class _Work(NamedTuple):
    """Costs, in units of about a microsecond."""

    place: float  #: trying one turbine in one place
    lattice: float
    descent: float
    effort: float  #: what one unit of it buys


def explore(
    goal: Goal, best: Point, rng: np.random.Generator, effort: float, mend: Callable[[Point], Point]
) -> Point:
    """The best design found, which is `best` if there is no better.

    `mend` brings a design within the constraints that a run script has added, which the search cannot see.
    """
    work, count, origin = _work(goal), int((~goal.space.fixed).sum()), best
    left, price = effort * work.effort, first_price(goal)

    def consider(layout: Layout) -> None:
        nonlocal best
        solved = mend(descend(goal, layout, rng, _TOLERANCE, price=price))
        best = min(best, solved, goal.assess(layout), key=goal.rank)
        goal.progress.note(best.mean, best.variance)

    for share in _LATTICE_SHARES if goal.floor is None else ():
        spent = share * effort * work.effort
        tries, kept = round(0.7 * spent / work.lattice), math.ceil(0.3 * spent / work.descent)
        for layout in best_lattices(goal, best.layout, rng, tries, kept):
            consider(goal.space.repair(layout, rng))
        left -= spent
        if best is origin:
            break

    a_round = max(_PLACES * count * count * work.place, 3 * work.descent) + work.descent
    rounds = max(round(left / a_round), 2 if left > 4 * work.descent else 1)
    places = max(left / rounds - work.descent, 0.5 * left / rounds) / (count * work.place)
    for hot in (_MELTED, *np.exp(rng.uniform(np.log(_REHEATED[0]), np.log(_REHEATED[1]), rounds - 1))):
        layout, price = _anneal(goal, best, rng, places, hot, price)
        consider(layout)
    return best


def _work(goal: Goal) -> _Work:
    farm = goal.farm
    assert isinstance(farm.wake, PairWake)
    count, (directions, speeds) = len(farm.fleet), farm.conditions.speed.shape
    place = 0.8 + 0.002 * count * directions
    sweeps = 1 if farm.wake.constant_thrust(farm.fleet) is not None else 2 + speeds / 4
    evaluation = 80 + 0.35 * count * place * sweeps + 0.012 * count * directions * speeds
    return _Work(place, evaluation + 200, 150 * evaluation, 700 * count**1.2 * directions**0.5 * speeds**0.25)


def _anneal(
    goal: Goal, start: Point, rng: np.random.Generator, places: float, hot: float, price: float
) -> tuple[Layout, float]:
    """Cool from `hot`. With a floor, the price of variance is steered so that the value ends on it."""
    annealer, (scale, value_scale, variance_scale) = Annealer(goal, start.layout, rng), goal.scales
    whole, usual = scale * (~goal.space.fixed).sum(), value_scale / variance_scale
    first_mean, stages = annealer.linearise(), min(_STAGES, max(5, round(places / 10)))
    for temperature in np.geomspace(hot, _COLD, stages):
        merit, heat = Merit(), temperature * scale
        if goal.floor is not None:
            spare = annealer.linearise() - first_mean + (start.value - goal.floor) * scale / value_scale
            excess = min(spare + _THERMAL_LOSS * temperature * whole, whole)
            width = whole * (_SOFTNESS[0] + _SOFTNESS[1] * temperature)
            price *= math.exp(_PRICE_STEP * min(max(excess / width, -1), 1))
            price = min(max(price, 0.02 * usual), 100 * usual)
            merit = Merit(price * scale / value_scale, excess, width)
            heat *= math.hypot(1, price / (5 * usual))  # at a high price, the variance sets the scale
        annealer.run(merit, heat, places / stages, math.sqrt(temperature))
    return annealer.layout, price
