"""The search between basins: lattices, then rounds of annealing from the best layout so far.

Work is shared out by a fixed estimate of what each part costs, never by the clock, so that a seed gives the
same design however busy the machine is and however many threads help. Temperatures are in the goal's scale.
"""

import math
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.model.surrogate import evaluation_cost, place_cost
from plantvar.optimizers.abreast import side_by_side
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.lattices import best_lattices
from plantvar.optimizers.local import FIRST_PRICE, descend
from plantvar.optimizers.relocation import Annealer, Merit

#: The first round melts the farm, and later ones melt more or less of it. L-BFGS takes over from the cold.
_MELTED, _REHEATED, _COLD = 0.12, (0.013, 0.07), 0.003
_STAGES = 60
#: Heat lowers the value by about this many temperatures for each turbine, which cooling gives back.
_THERMAL_LOSS = 1.5
#: How softly the floor is held, for each turbine: when cold, and for each unit of temperature.
_SOFTNESS = (0.04, 1.5)
_PRICE_STEP, _PRICES = 0.15, (0.02, 100.0)
#: A soft floor: missing it by this much for each turbine doubles what the value counts for.
_SLACK = 0.01
_TOLERANCE = 3e-4
#: A local solve takes about this many evaluations.
_DESCENT = 150


class Tactics(NamedTuple):
    #: Each turbine tries about this many places in a round, for every turbine in the farm.
    places: float
    #: The shares of the work for lattices: at first, and again if they beat the best layout so far.
    lattice_shares: tuple[float, float]
    #: Whether the model is a stand-in. Its floor is then only about right, and is held softly.
    rough: bool = False
    #: This many rounds set out from the same layout, so that threads can share them.
    abreast: int = 1
    #: The most evaluations for a local solve.
    budget: float = math.inf


#: The papers' winds have few directions, between which rows can be aimed. Real winds smooth the landscape.
ON_THE_MODEL, ON_A_STAND_IN = Tactics(35, (0.2, 0.4)), Tactics(8, (0.06, 0.4), True, 2, _DESCENT)


class Found(NamedTuple):
    best: Point
    price: float  #: of the risk there, as far as the annealing can tell


def work_of(farm: Farm, effort: float) -> float:
    """What an effort buys, in about microseconds."""
    directions, speeds = farm.solved.speed.shape
    return effort * 700 * len(farm.fleet) ** 1.2 * directions**0.5 * speeds**0.25


def explore(
    goal: Goal,
    best: Point,
    rng: np.random.Generator,
    work: float,
    tactics: Tactics = ON_THE_MODEL,
    mend: Callable[[Point], Point] = lambda point: point,
    price: float = FIRST_PRICE,
) -> Found:
    """The best design found, which is `best` if there is no better.

    `mend` brings a design within the constraints that a run script has added, which the search cannot see.
    """
    count, abreast = int((~goal.space.fixed).sum()), tactics.abreast
    soft = tactics.rough and goal.floor is not None and math.isfinite(goal.floor)
    threads = min(goal.farm.threads, abreast)
    goal = goal.on_threads(goal.farm.threads // threads)
    place, evaluation = place_cost(goal.farm), evaluation_cost(goal.farm)
    descent = min(_DESCENT * evaluation, work / 8 if abreast > 1 else math.inf)
    budget = max(tactics.budget * descent / (_DESCENT * evaluation), 20)

    def each(function: Callable[[Any, np.random.Generator], Any], tasks: Sequence[Any]) -> list[Any]:
        return (
            side_by_side(threads, function, tasks, rng)
            if abreast > 1
            else [function(task, rng) for task in tasks]
        )

    def excess(point: Point) -> float:
        return (point.value - (goal.floor or 0.0)) / (goal.scales.value * _SLACK * count)

    def rank(point: Point) -> tuple[float, ...]:
        if not soft:
            return goal.rank(point)
        over = min(excess(point), 1.0)
        merit = (over - over * over / 2) * _SLACK * count - price * point.risk / goal.scales.risk
        return goal.rank(point)[0], -merit

    def solved(layout: Layout, rng: np.random.Generator, price: float = FIRST_PRICE) -> Found:
        found = mend(descend(goal, layout, rng, _TOLERANCE, price=price, budget=budget, at_price=soft))
        return Found(min(found, goal.assess(layout), key=rank), price)

    def keep(found: list[Found]) -> None:
        nonlocal best, price
        price = found[-1].price
        if soft:
            price *= math.exp(np.mean([np.clip(excess(one.best), -0.7, 0.7) for one in found]))
        best = min([best, *(one.best for one in found)], key=rank)
        goal.progress.note(best.mean, best.risk)

    def try_lattices() -> float:
        """Returns the work spent."""
        origin, spent = best, 0.0
        for share in tactics.lattice_shares if goal.floor is None else ():
            tries = round(0.7 * share * work / (evaluation + 200)) // abreast
            kept = math.ceil(0.3 * share * work / descent / abreast)
            numbers = [(tries, kept)] * abreast
            if layouts := [*chain(*each(lambda n, rng: best_lattices(goal, best.layout, rng, *n), numbers))]:
                keep(each(lambda layout, rng: solved(goal.space.repair(layout, rng), rng), layouts))
            spent += share * work
            if best is origin:
                break
        return spent

    def reheated(hot: float, rng: np.random.Generator) -> Found:
        layout, last_price = _anneal(goal, best, rng, places, hot, price, soft)
        return solved(layout, rng, last_price)

    left = work if tactics.rough else work - try_lattices()
    a_round = max(tactics.places * count * count * place, 3 * descent) + descent
    rounds = max(round(left / a_round), 2 if left > 4 * descent else 1)
    rounds = abreast * -(-rounds // abreast)
    places = max(left / rounds - descent, 0.5 * left / rounds) / (count * place)
    heats = [_MELTED, *np.exp(rng.uniform(np.log(_REHEATED[0]), np.log(_REHEATED[1]), rounds - 1))]
    for first in range(0, rounds, abreast):
        keep(each(reheated, heats[first : first + abreast]))
        if tactics.rough and not first:
            try_lattices()
    return Found(best, price)


def _anneal(
    goal: Goal,
    start: Point,
    rng: np.random.Generator,
    places: float,
    hot: float,
    price: float,
    at_price: bool = False,
) -> tuple[Layout, float]:
    """Cool from `hot`. Unless `at_price`, the risk's price is steered so that the value ends on the floor."""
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
