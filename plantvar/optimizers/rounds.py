"""The search between basins. Each round proposes a layout, converges on it, and has it judged.

Annealing and lattices propose, the local surrogate converges and the exact model judges, so a surrogate's
errors cost only time. Rounds set out in pairs from the best layout so far, for threads to share.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.optimizers.breeding import best_lattices
from plantvar.optimizers.descent import Descent, smoothed
from plantvar.optimizers.goal import Goal, OnPoint, Point
from plantvar.optimizers.merit import FIRST_WEIGHT
from plantvar.optimizers.parallel import side_by_side
from plantvar.optimizers.surrogates import Surrogates
from plantvar.optimizers.work import evaluation_cost
from plantvar.space.repair import settled

_ABREAST = 2
#: The first rounds melt the farm, and later ones melt more or less of it.
_MELTED, _REHEATED = 0.12, (0.013, 0.07)
#: With little to spare, a melted farm may never regain the floor. These heats keep most of the start's rows.
_WARMED = [0.0065, 0.013]
#: A cheap farm of fewer turbines than this gets many rounds, which do best if they stray further.
_SMALL = 28
#: A farm with fewer places than this for every turbine, as a very large one has, could not settle from heat.
_SETTLING = 3
#: In a round, each turbine tries at least this many places for every turbine in the farm, if the work allows,
#: and a hurried solve takes at most this many evaluations.
_ROUND = 35, 20
#: On the coarse surrogate a place is dear and less is gained by it, so solves get more evaluations instead.
_COARSE_ROUND = 8, 32
#: Annealing takes at least this many times as long as the local solve.
_ANNEALING = 2.0
#: The shares of the work for lattices: at first, and again if they beat the first rounds.
_LATTICE_SHARES = (0.2, 0.7)
_TOLERANCE = 3e-4
#: After hurried solves, annealing's aim moves by this share of how far they missed the floor. They should end
#: a little short of it, by this much for each turbine, which a further solve makes up.
_AIMING, _SHORT = 0.4, 0.003
#: The evaluations of a round's solve: about how many it takes unhurried, and the fewest that it is given.
_UNHURRIED, _FEWEST = 150, 10
#: The width of the merit, for each turbine: by which rounds are ranked, and judged worth a second solve.
_WIDTH, _LENIENT = 0.001, 0.005
#: Strict rounds have this share of those widths, and of the shortfall that is aimed at.
_STRICT = 0.02


class Found(NamedTuple):
    point: Point
    risk_weight: float = FIRST_WEIGHT  #: which held it near the floor
    #: Where solves are hurried: the weight that annealing ended with, and the excess that this weight led to.
    annealed: tuple[float, float] | None = None


class Rounds:
    """`on_found` is told each round's outcome, which may be on either side of a floor."""

    def __init__(self, goal: Goal, models: Surrogates, work: float, on_found: OnPoint) -> None:
        self._threads = min(goal.threads, _ABREAST)
        self._whole, self._goal = goal, goal.on_threads(goal.farm.threads // self._threads)
        self._models, self._work, self._on_found = models, work, on_found
        coarse = models.costly and not models.on_pairs
        self._least_places, self._most_evaluations = _COARSE_ROUND if coarse else _ROUND

    def run(self, start: Point, rng: np.random.Generator, strict: bool = False) -> list[Found]:
        """Every outcome and the start, the most promising first. `strict` shuns those under the floor."""
        goal, models, work, self._found = self._goal, self._models, self._work, [Found(start)]
        self._leeway = len(goal.space.free) * (_STRICT if strict else 1.0)
        self._budget, self._solving = self._local_solves(start.layout)
        if goal.space.grid:
            goal.progress.expect(work / evaluation_cost(models.coarse), 0.8)
            self._try_lattices(1.0, rng)
            return self._found
        lattices = goal.floor is None and (not models.costly or _LATTICE_SHARES[0] * work > 2 * self._solving)
        pairs, places = self._annealing(start, work * (1 - _LATTICE_SHARES[0] * lattices))

        def reheated(hot: float, rng: np.random.Generator) -> Found:
            point, own_weight, _ = self._found[0]
            annealed = models.anneal(goal.raised(aim), point, hot, places, weight or own_weight, rng)
            return self._converged(*annealed)

        goal.progress.expect(pairs * _ABREAST * (2.4 * places + min(self._budget, _UNHURRIED)), 0.85)
        done, aim, weight = 0, 0.0, 0.0
        while done < pairs:
            heats = self._heats(places, done, start, rng)
            models.prepare(goal, self._found[0].point)
            self._keep(found := side_by_side(self._threads, reheated, heats, rng))
            models.learn([one.point.layout for one in found] * (done + 1 < pairs))
            if annealed := [one.annealed for one in found if one.annealed]:
                weight, excess = np.mean(annealed, axis=0)
                aim -= _AIMING * (excess + _SHORT * self._leeway)
            if lattices and not done and self._try_lattices(_LATTICE_SHARES[0], rng):
                self._try_lattices(_LATTICE_SHARES[1], rng)
                done += round(_LATTICE_SHARES[1] * pairs)
            done += 1
        return self._found

    def nearby(self, start: Layout, rng: np.random.Generator) -> Point:
        """The better of two local solves: from the start, and from there after a little heat."""
        goal, models = self._goal, self._models
        self._budget = _ROUND[1] if models.costly else _UNHURRIED / 2
        found = [self._converged(start, FIRST_WEIGHT).point]
        if self._work:
            places = self._work / (len(goal.space.free) * models.prepare(goal, found[0]))
            annealed = models.anneal(goal, found[0], _REHEATED[1], places, FIRST_WEIGHT, rng)
            found.append(self._converged(*annealed).point)
        return min(found, key=goal.rank)

    def _local_solves(self, layout: Layout) -> tuple[float, float]:
        """The most evaluations that a round's solve may take, and about what that solve costs."""
        goal, models, work, budget = self._goal, self._models, self._work / _ABREAST, math.inf
        evaluation = evaluation_cost(models.local(layout), goal.space.further)
        if models.costly or _UNHURRIED * evaluation > work / 3:
            budget = min(max(work / (4 * evaluation), _FEWEST), self._most_evaluations)
        return budget, min(budget, _UNHURRIED) * evaluation + evaluation_cost(goal.farm) / 2

    def _annealing(self, start: Point, work: float) -> tuple[int, float]:
        """How many pairs of rounds the work allows, and how many places each turbine tries in a round."""
        count, solving = len(self._goal.space.free), self._solving
        sweep = count * self._models.prepare(self._goal, start)
        a_round = max(self._least_places * count * sweep, _ANNEALING * solving) + solving
        pairs = max(round(work / a_round / _ABREAST), 1)
        each = work / pairs / _ABREAST
        return pairs, max(each - solving, 0.3 * each) / sweep

    def _heats(self, places: float, done: int, start: Point, rng: np.random.Generator) -> list[float]:
        """The temperatures that a pair of rounds start from, after `done` pairs."""
        models, count, logs = self._models, len(self._goal.space.free), np.log(_REHEATED)
        heats = np.exp(rng.uniform(logs[0], logs[1], _ABREAST))
        if done > 1 and self._goal.trades and models.costly and self._found[0].point is start:
            return _WARMED
        if models.on_pairs and places < _SETTLING * count:
            return [_REHEATED[0]] * _ABREAST
        heats *= 1.0 if models.costly else np.clip(_SMALL / count, 1.0, 2.0)
        heats[: (not done) * (_ABREAST if self._goal.floor is None else 1)] = _MELTED
        return list(heats.tolist())

    def _try_lattices(self, share: float, rng: np.random.Generator) -> bool:
        """Whether one is the best so far."""
        goal, coarse, best, work = self._goal, self._models.coarse, self._found[0], share * self._work
        layouts = best_lattices(self._whole, coarse, best.point, 0.7 * work, rng)
        del layouts[math.ceil(0.3 * work / self._solving) :]

        def solved(layout: Layout, _: np.random.Generator) -> Found:
            if goal.space.grid:
                self._on_found(point := goal.assess(layout))
                if not goal.farm.wake.smooth:
                    return Found(point)
            return self._converged(layout, best.risk_weight, [coarse] * self._models.costly)

        self._keep(side_by_side(1 if goal.space.grid else self._threads, solved, layouts, rng))
        return self._found[0] is not best

    def _converged(self, layout: Layout, risk_weight: float, first: Sequence[Farm] = ()) -> Found:
        goal, descent = self._goal, Descent(self._goal, layout, risk_weight)
        for farm in first:
            layout = descent.solve(smoothed(farm), None, _TOLERANCE, self._budget)
        local = smoothed(self._models.local(layout))

        def solved(floor: float | None) -> Found:
            layout = settled(goal.space, descent.solve(local, floor, _TOLERANCE, self._budget))
            return Found(goal.assess(layout), descent.merit.risk_weight)

        if not goal.trades or not math.isfinite(self._budget):
            return solved(goal.floor)
        # Whether a basin reaches the floor shows only by trying, which is kept for those that may be best.
        annealed = risk_weight, goal.excess((found := solved(None)).point.value)
        if self._rank(found, _LENIENT) < self._rank(self._found[0]):
            descent.hurry()
            found = solved(goal.floor)
        return found._replace(annealed=annealed)

    def _keep(self, found: list[Found]) -> None:
        for one in found:
            self._on_found(one.point)
        self._found = sorted([*self._found, *found], key=self._rank)

    def _rank(self, found: Found, width: float = _WIDTH) -> tuple[float, ...]:
        """With a floor, by the risk that it would have there."""
        (point, risk_weight, _), goal = found, self._goal
        if not goal.trades or not math.isfinite(point.value + point.risk):
            return goal.rank(point)
        merit = goal.merit(risk_weight, width * self._leeway)
        return goal.rank(point)[0], -goal.score(merit, point.value, point.risk) / risk_weight
