"""The search between basins."""

import math

import numpy as np

from plantvar.design import Layout
from plantvar.optimizers.anneal import Annealer
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.local import descend

P = dict(
    budget=500.0, rounds=3, hot=0.03, cold=0.002, stages=30, gain=0.3, lag=1.0, short=1.0, long=2.0, tol=1e-4
)


def explore(goal: Goal, best: Point, rng: np.random.Generator, effort: float) -> Point:
    """The best local optimum found, which is `best` if there is no better."""
    count, directions = len(best.layout), len(goal.farm.conditions.direction)
    places = effort * P["budget"] * math.sqrt(36 * 70 / (count * directions))
    price = goal.scales[1] / goal.scales[2]
    rounds = int(P["rounds"])
    for _ in range(rounds):
        layout, price = _anneal(goal, best, rng, places / rounds, P["hot"], price)
        point, _ = descend(goal, layout, rng, P["tol"], price=price)
        best = point if goal.better(point, best) else best
        goal.progress.note(best.mean, best.variance)
    return best


def _anneal(
    goal: Goal, start: Point, rng: np.random.Generator, places: float, hot: float, price: float
) -> tuple[Layout, float]:
    annealer, weight = Annealer(goal, start.layout, rng), goal.farm.conditions.weight
    scale, value_scale, _ = goal.scales
    count, worth = int((~goal.space.fixed).sum()), value_scale / scale
    offset = annealer.moments()[0] - start.mean
    stages = int(P["stages"])
    for temperature in np.geomspace(hot, P["cold"], stages):
        merit = weight
        if goal.floor is not None:
            mean, _, by_power = annealer.moments()
            spare = (mean - offset - start.mean) / scale + (start.value - goal.floor) / value_scale
            spare += P["lag"] * count * temperature
            price *= math.exp(P["gain"] * np.clip(spare / (0.02 * count), -1, 1))
            price = min(price, 100 * value_scale / goal.scales[2])
            merit = (weight - price / worth * by_power) / math.hypot(
                1, price * goal.scales[2] / value_scale / 5
            )
        annealer.run(
            merit, temperature * scale, places / stages, P["short"] * math.sqrt(temperature), P["long"]
        )
    return annealer.layout, price
