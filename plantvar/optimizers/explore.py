"""The search between basins: lattices, then rounds of annealing from the best layout so far.

Work is shared out by a fixed estimate of what each part costs, never by the clock, so that a seed gives the
same design on any machine load.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from plantvar.design import Layout
from plantvar.optimizers.anneal import Annealer
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.lattices import best_lattices
from plantvar.optimizers.local import descend, first_price
from plantvar.wakes.pairwise import PairWake

P = dict(
    hot=0.1,
    again=(0.02, 0.08),
    mhot=0.12,
    magain=(0.02, 0.1),
    cold=0.003,
    stages=50,
    gain=0.15,
    prop=0.5,
    lag=0.7,
    long=3.0,
    per=100,
    lat=0.25,
)
_TOLERANCE = 1e-4
_EVALUATIONS_A_DESCENT = 150


class _Work(NamedTuple):
    """In units of about a microsecond."""

    place: float  #: trying one turbine in one place
    evaluation: float
    effort: float  #: one unit of it


def explore(
    goal: Goal, best: Point, rng: np.random.Generator, effort: float, mend: Callable[[Point], Point]
) -> Point:
    """The best design found, which is `best` if there is no better.

    `mend` brings a design within the constraints that a run script has added, which the search cannot see.
    """
    work, count = _work(goal), int((~goal.space.fixed).sum())
    budget, price = effort * work.effort, first_price(goal)
    descent = _EVALUATIONS_A_DESCENT * work.evaluation

    def consider(layout: Layout) -> None:
        nonlocal best
        solved = mend(descend(goal, layout, rng, _TOLERANCE, price=price))
        best = min(best, solved, goal.assess(layout), key=goal.rank)
        goal.progress.note(best.mean, best.variance)

    origin = best
    if goal.floor is None and P["lat"]:
        share = P["lat"] * budget
        tries, kept = round(0.7 * share / (work.evaluation + 200)), math.ceil(0.3 * share / descent)
        for layout in best_lattices(goal, best.layout, rng, tries, kept):
            consider(goal.space.repair(layout, rng))
        budget -= share

    a_round = max(P["per"] * count * count * work.place, 3 * descent)
    rounds = max(round(budget / (a_round + descent)), 2 if budget > 4 * descent else 1)
    places = max(budget / rounds - descent, 0.5 * budget / rounds) / (count * work.place)
    for turn, hot in enumerate(_heats(goal, rng, rounds)):
        layout, price = _anneal(goal, best if turn else origin, rng, places, hot, price)
        consider(layout)
    return best


def _heats(goal: Goal, rng: np.random.Generator, rounds: int) -> Iterator[float]:
    """The first round melts the farm. The others melt more or less of it."""
    first, again = (P["mhot"], P["magain"]) if goal.floor is None else (P["hot"], P["again"])
    yield first
    yield from np.exp(rng.uniform(*np.log(again), rounds - 1))


def _work(goal: Goal) -> _Work:
    farm = goal.farm
    assert isinstance(farm.wake, PairWake)
    count, (directions, speeds) = len(farm.fleet), farm.conditions.speed.shape
    place = 0.8 + 0.002 * count * directions
    sweeps = 1 if farm.wake.constant_thrust(farm.fleet) is not None else 2 + speeds / 4
    evaluation = 80 + 0.5 * count * place * sweeps + 0.012 * count * directions * speeds
    return _Work(place, evaluation, 1400 * count**1.2 * math.sqrt(directions) * speeds**0.25 / 2)


def _anneal(
    goal: Goal, start: Point, rng: np.random.Generator, places: float, hot: float, price: float
) -> tuple[Layout, float]:
    """Cool from `hot`. With a floor, the price of variance is steered so that the value ends on it."""
    annealer, weight = Annealer(goal, start.layout, rng), goal.farm.conditions.weight
    scale, value_scale, variance_scale = goal.scales
    count, usual = int((~goal.space.fixed).sum()), value_scale / variance_scale
    first_mean = annealer.moments()[0]
    stages = min(int(P["stages"]), max(5, round(places / 10)))
    for temperature in np.geomspace(hot, P["cold"], stages):
        merit = weight
        if goal.floor is not None:
            mean, _, by_power = annealer.moments()
            spare = (mean - first_mean) / scale + (start.value - goal.floor) / value_scale
            # Cooling will give back what the heat now costs.
            error = min(max((spare / count + P["lag"] * temperature) / 0.02, -1), 1)
            price = min(max(price * math.exp(P["gain"] * error), 0.02 * usual), 100 * usual)
            now = price * math.exp(P["prop"] * error)
            merit = (weight - now * scale / value_scale * by_power) / math.hypot(1, now / (5 * usual))
        annealer.run(merit, temperature * scale, places / stages, math.sqrt(temperature), P["long"])
    return annealer.layout, price
