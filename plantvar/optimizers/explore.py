"""The search between basins: lattices, then rounds of annealing from the best layout so far.

Work is shared out by a fixed estimate of what each part costs, never by the clock, so that a seed gives the
same design however busy the machine is and however many threads help. Temperatures are in the goal's scale.
"""

import math
from collections.abc import Callable

import numpy as np

from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.model.surrogate import evaluation_cost, needs_stand_in, place_cost, rough
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.lattices import best_lattices
from plantvar.optimizers.local import FIRST_PRICE, descend
from plantvar.optimizers.relocation import Annealer, Merit

#: The first round melts the farm, and later ones melt more or less of it. L-BFGS takes over from the cold.
_MELTED, _REHEATED, _COLD = 0.12, (0.013, 0.07), 0.003
_STAGES = 60
#: Each turbine tries about this many places in a round, for every turbine in the farm.
_PLACES = 35
#: The shares of the work for lattices: at first, and again if they beat the local solve.
_LATTICE_SHARES = (0.2, 0.4)
#: Heat lowers the value by about this many temperatures for each turbine, which cooling gives back.
_THERMAL_LOSS = 1.5
#: How softly the floor is held, for each turbine: when cold, and for each unit of temperature.
_SOFTNESS = (0.04, 1.5)
_PRICE_STEP, _PRICES = 0.15, (0.02, 100.0)
TOLERANCE = 3e-4
#: A local solve takes about this many evaluations.
_DESCENT = 150


def work_of(farm: Farm, effort: float) -> float:
    """What an effort buys, in about microseconds."""
    directions, speeds = farm.solved.speed.shape
    return effort * 700 * len(farm.fleet) ** 1.2 * directions**0.5 * speeds**0.25


def explore(
    goal: Goal, best: Point, rng: np.random.Generator, effort: float, mend: Callable[[Point], Point]
) -> Point:
    """The best design found, which is `best` if there is no better.

    `mend` brings a design within the constraints that a run script has added, which the search cannot see.
    """
    count, origin, price = int((~goal.space.fixed).sum()), best, FIRST_PRICE
    place, evaluation = place_cost(goal.farm), evaluation_cost(goal.farm)
    left = work = work_of(goal.farm, effort)
    descent = _DESCENT * evaluation

    def solve(layout: Layout) -> None:
        nonlocal best
        found = mend(descend(goal, layout, rng, TOLERANCE, price=price))
        best = min(best, found, goal.assess(layout), key=goal.rank)
        goal.progress.note(best.mean, best.risk)

    for share in _LATTICE_SHARES if goal.floor is None else ():
        tries, kept = round(0.7 * share * work / (evaluation + 200)), math.ceil(0.3 * share * work / descent)
        for layout in best_lattices(goal, best.layout, rng, tries, kept):
            solve(goal.space.repair(layout, rng))
        left -= share * work
        if best is origin:
            break

    a_round = max(_PLACES * count * count * place, 3 * descent) + descent
    rounds = max(round(left / a_round), 2 if left > 4 * descent else 1)
    places = max(left / rounds - descent, 0.5 * left / rounds) / (count * place)
    for hot in heats(rounds, rng):
        layout, price = anneal(goal, best, rng, places, hot, price)
        solve(layout)
    return best


def heats(rounds: int, rng: np.random.Generator) -> list[float]:
    return [_MELTED, *np.exp(rng.uniform(np.log(_REHEATED[0]), np.log(_REHEATED[1]), rounds - 1))]


def anneal(
    goal: Goal,
    start: Point,
    rng: np.random.Generator,
    places: float,
    hot: float,
    price: float,
    at_price: bool = False,
) -> tuple[Layout, float]:
    """Cool from `hot`. Unless `at_price`, the risk's price is steered so that the value ends on the floor."""
    if goal.through_problem and needs_stand_in(goal.farm):  # the search has made none
        goal = goal.on(rough(goal.farm, start.layout), goal.floor)
    annealer, count = Annealer(goal, start.layout, rng), (~goal.space.fixed).sum()
    first_value, stages = annealer.linearise(), min(_STAGES, max(5, round(places / 10)))
    for temperature in np.geomspace(hot, _COLD, stages):
        merit, heat = Merit(price * at_price), temperature
        if at_price:
            annealer.linearise()
        elif goal.floor is not None:
            spare = annealer.linearise() - first_value + (start.value - goal.floor) / goal.scales.value
            excess = min(spare + _THERMAL_LOSS * temperature * count, count)
            width = count * (_SOFTNESS[0] + _SOFTNESS[1] * temperature)
            price = float(np.clip(price * math.exp(_PRICE_STEP * min(max(excess / width, -1), 1)), *_PRICES))
            merit = Merit(price, excess, width)
            heat *= math.hypot(1, price / 5)  # at a high price, the risk sets the scale
        annealer.run(merit, heat, places / stages, math.sqrt(temperature))
    return annealer.layout, price
