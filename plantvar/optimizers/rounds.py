"""The search between basins where the exact model is too slow for it.

Each round anneals on a rough stand-in, converges on a close one and is judged on the exact model, so the
rough one's errors cost only time. Rounds set out in pairs from the best layout so far, for threads to share.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from plantvar.design import Layout
from plantvar.model import surrogate
from plantvar.optimizers.abreast import side_by_side
from plantvar.optimizers.explore import TOLERANCE, anneal, heats, work_of
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.lattices import best_lattices
from plantvar.optimizers.local import FIRST_PRICE, descend

_ABREAST = 2
#: Each turbine tries about this many places in a round, for every turbine in the farm.
_PLACES = 5
#: The share of the work for the rounds: without a floor, and with one, where each round takes longer.
_SHARES = (0.85, 0.6)
#: For lattices: at first, and again if they beat the first rounds.
_LATTICE_SHARES = (0.15, 0.4)
#: The evaluations of a round's solves, where the work allows: on the rough model, and on the close one.
_ROUGH_SOLVE, _CLOSE_SOLVE, _FEWEST = 100, 30, 10
#: Missing the floor by this much for each turbine, in the goal's scale, doubles what the value counts for.
_SLACK = 0.01


class Rounds:
    """With a floor, risk is traded at a price that moves between rounds, so that they end near the floor."""

    def __init__(self, goal: Goal, start: Point, effort: float, on_found: Callable[[Point], object]) -> None:
        # A run script's constraints are read from one problem, which serves one thread.
        self._threads = 1 if goal.custom else min(goal.farm.threads, _ABREAST)
        self._goal = goal = goal.on_threads(goal.farm.threads // self._threads)
        self._best, self._on_found, self._price = start, on_found, FIRST_PRICE
        self._count = int((~goal.space.fixed).sum())
        self._fit()
        self._work = work_of(self._rough.farm, effort)

    def run(self, rng: np.random.Generator) -> tuple[Point, float]:
        """The best design at the last price, which may be on either side of the floor; and that price."""
        rough, work = self._rough.farm, _SHARES[self._goal.trades] * self._work
        place, evaluation = surrogate.place_cost(rough), surrogate.evaluation_cost(rough)
        solves = _ROUGH_SOLVE * evaluation + 1.3 * _CLOSE_SOLVE * surrogate.evaluation_cost(self._close)
        self._haste = min(work / (4 * _ABREAST * solves), 1.0)
        solves *= self._haste
        rounds = _ABREAST * max(
            round(work / (max(_PLACES * self._count**2 * place, solves) + solves) / _ABREAST), 1
        )
        places = (work / rounds - solves) / (self._count * place)

        def reheated(hot: float, rng: np.random.Generator) -> Point:
            layout = anneal(self._rough, self._best, rng, places, hot, self._price, self._goal.trades)[0]
            return self._polished(self._descended(layout, rng).layout, rng)

        self._goal.progress.expect(rounds * (2.4 * places + self._haste * _ROUGH_SOLVE), 0.82)
        for pair, hot in enumerate(np.reshape(heats(rounds, rng), (-1, _ABREAST))):
            before = self._best
            self._keep(side_by_side(self._threads, reheated, hot.tolist(), rng))
            if self._goal.floor is None and not pair:
                self._try_lattices(evaluation, rng)
            if self._best is not before and pair % 3 == 0 and pair + 1 < rounds // _ABREAST:
                self._fit()
        return self._best, self._price

    def _fit(self) -> None:
        goal, layout = self._goal, self._best.layout
        self._rough = goal.on(surrogate.rough(goal.farm, layout), goal.floor)
        self._close = surrogate.close(goal.farm, layout)

    def _try_lattices(self, evaluation: float, rng: np.random.Generator) -> None:
        rough, space = self._rough, self._goal.space

        def found(tries: int, rng: np.random.Generator) -> list[Point]:
            layouts = best_lattices(rough, self._best.layout, rng, tries, 1 + tries // 150)
            solved = [self._descended(space.repair(layout, rng), rng) for layout in layouts]
            return [
                self._polished(one.layout, rng)
                for one in sorted(solved, key=rough.rank)[:2]
                if rough.better(one, bar)
            ]

        for share in _LATTICE_SHARES:
            before, bar = self._best, rough.assess(self._best.layout)
            tries = round(share * self._work / (evaluation + 200) / _ABREAST)
            self._keep(
                [one for lot in side_by_side(self._threads, found, [tries] * _ABREAST, rng) for one in lot]
            )
            if self._best is before:
                break

    def _descended(self, layout: Layout, rng: np.random.Generator) -> Point:
        budget = max(self._haste * _ROUGH_SOLVE, _FEWEST)
        return descend(self._rough, layout, rng, TOLERANCE, price=self._price, budget=budget, at_price=True)

    def _polished(self, layout: Layout, rng: np.random.Generator) -> Point:
        budget = max(self._haste * _CLOSE_SOLVE, _FEWEST)
        costs = surrogate.with_costs(self._goal.farm, layout, "near").position_costs
        close = replace(self._close, position_costs=costs) if costs else self._close
        return descend(
            self._goal, layout, rng, TOLERANCE, price=self._price, model=close, budget=budget, at_price=True
        )

    def _keep(self, found: list[Point]) -> None:
        for point in found:
            self._on_found(point)
        if self._goal.trades:
            self._price *= math.exp(np.mean([np.clip(self._excess(point), -0.7, 0.7) for point in found]))
        self._best = min(self._best, *found, key=self._rank) if found else self._best

    def _excess(self, point: Point) -> float:
        return (point.value - (self._goal.floor or 0.0)) / (self._goal.scales.value * _SLACK * self._count)

    def _rank(self, point: Point) -> tuple[float, ...]:
        """A run script's own constraints are left for the last solve, since the rounds cannot see them."""
        goal = self._goal
        hard = goal.rank(replace(point, violation=goal.space.violation(point.layout)))
        if not self._goal.trades:
            return hard
        over = min(self._excess(point), 1.0)
        worth = (over - over**2 / 2) * _SLACK * self._count
        return hard[0], self._price * point.risk / goal.scales.risk - worth
