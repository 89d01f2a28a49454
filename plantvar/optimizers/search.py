"""One search for one goal: a first local solve, the rounds between basins, and a last solve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from plantvar.case.optimizer import Optimizer
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.model import surrogate
from plantvar.model.farm import Farm
from plantvar.optimizers import direct, slsqp
from plantvar.optimizers.adapter import ProblemAdapter
from plantvar.optimizers.choice import name_of
from plantvar.optimizers.descent import Descent, Solve, risk_scale, smoothed, solve_to_floor
from plantvar.optimizers.goal import Goal, OnPoint, Point
from plantvar.optimizers.merit import FIRST_WEIGHT
from plantvar.optimizers.rounds import Rounds
from plantvar.optimizers.surrogates import Surrogates
from plantvar.optimizers.work import evaluation_cost, is_routed
from plantvar.space.penalty import Penalty
from plantvar.space.repair import repair, settled

#: Above this many variables, one SLSQP iteration costs as much as a whole solve by L-BFGS.
_MOST_FOR_SLSQP = 300
#: With more variables than this, SLSQP cannot afford every constraint even for its opening.
_MOST_FOR_OPENING = 170
_CONVERGED, _NEARLY = 1e-6, 1e-4
#: Wakes are stretched sideways by these in turn, and the curves' jumps spread over this many m/s each way.
_WIDENING, _RAMP = (3.0, 2.0, 1.4, 1.0), 0.25
#: A step 1 that follows SLSQP's opening with this widening is as good on average as SLSQP left to converge.
_PLAIN_WIDENING = 1.2
#: The last solve on a costly farm: its share of the work, and its fewest and most evaluations.
_POLISH_SHARE, _POLISH = 0.15, (20, 300)
#: The evaluations of each solve on a costly farm, where there is no effort.
_BUDGET = 100
#: How many of the rounds' best outcomes may be solved to the floor, before one of them holds it.
_FINALISTS = 2
#: Of the risk, in a solve from above the floor that no round has bettered. A greater one may leave the basin.
_GENTLE_WEIGHT = 0.3 * FIRST_WEIGHT
#: Routing anew may change the connections that a solve kept, so more solves follow: for each unit of effort.
_REROUTINGS = 0.7
#: In rotor diameters.
_SHAKE = 0.05
#: What a start's breaches may cost to mend, in the value's scale for each square rotor diameter.
_SOFTNESS = 0.3


@dataclass
class Search:
    """With no effort there are only local solves. `plain` makes that the thesis's step 1."""

    adapter: ProblemAdapter
    goal: Goal
    rng: np.random.Generator
    optimizer: Optimizer
    effort: float
    plain: bool = False
    #: A user's own local solve, in place of the optimiser's.
    own_solve: Solve | None = None
    #: Told of each design that is better than all before it.
    on_gain: OnPoint = lambda point: None

    def run(self, start: Layout) -> Point:
        """The best design found, which is never worse than the start."""
        goal, self._name = self.goal, name_of(self.optimizer, self.goal.farm)
        if goal.space.violation(start) > FEASIBLE_WITHIN:
            start = repair(goal.space, start, self.rng)
        self._best = first = goal.assess(start)
        goal.progress.note(first.mean, first.risk)
        if self._name in direct.METHODS and not goal.space.grid:
            self._walk(start)
            self._finish(self.own_solve, self._best.layout)
            return self._best
        self._models = models = Surrogates(goal, start)
        unscaled = (models.costly or goal.risk.name != "variance") and not goal.through_problem
        if goal.trades and goal.farm.wake.smooth and unscaled:
            goal.progress.expect(60, 0.03)
            self.goal = goal = goal.with_risk_scale(risk_scale(goal, models.coarse, first))
        last = self.own_solve or self._optimizer()
        external = bool(self.own_solve) or self._name.startswith("pyoptsparse")
        opens = external and goal.floor is None and not models.costly
        if opens:
            self._finish(last, self._shaken(start))
        elif goal.farm.wake.smooth and not (self.effort and (models.costly or goal.floor is not None)):
            self._open(self._shaken(start))
        if self.effort:
            self._between_basins()
        # A floor at a strict local maximum leaves a local solver nothing to do but burn its iterations.
        if (self._best is not first or self.own_solve) and (self.effort or not opens):
            self._finish(last, self._best.layout)
        return self._best

    def screen(self, starts: Sequence[Layout]) -> Point:
        """A short search for the best value, near the most promising of some starts that may breach rules."""
        goal, space = self.goal, self.goal.space
        if space.grid or name_of(self.optimizer, goal.farm) in direct.METHODS:
            return self.run(max(starts, key=lambda start: self._promise(goal.farm, start)))
        self._models = models = Surrogates(goal, starts[0])
        start = max(starts, key=lambda start: self._promise(models.coarse, start))
        return Rounds(goal, models, models.effort(self.effort), lambda point: None).nearby(start, self.rng)

    def _promise(self, farm: Farm, start: Layout) -> float:
        goal, space = self.goal, self.goal.space
        strain = Penalty(space.constraints)(space.table(start))[0] / space.unit[0] ** 2
        return goal.evaluate(farm, start)[0] / goal.scales.value - _SOFTNESS * strain

    def _open(self, start: Layout) -> None:
        """The local solves from the start."""
        goal, coarse, space = self.goal, self._models.coarse, self.goal.space
        goal.progress.expect(600, 0.05 if self.effort else 1.0)
        widened = [smoothed(coarse, _RAMP, factor) for factor in _WIDENING]
        by_slsqp = self.plain and self._name == "slsqp" and not self._models.costly
        if space.grid:
            self._polish(start)
        elif goal.floor is not None:
            self._polish(start)
            self._polish(start, first=widened[1:])
        elif by_slsqp and space.movable.sum() <= _MOST_FOR_OPENING:
            opened = repair(space, slsqp.opening(self.adapter, goal, start), self.rng)
            self._polish(opened, first=[smoothed(coarse, 0.0, _PLAIN_WIDENING)])
        else:
            self._polish(start, first=widened)

    def _between_basins(self) -> None:
        goal, work = self.goal, self._models.effort(self.effort)
        rounds = Rounds(goal, self._models, (1 - _POLISH_SHARE * self._models.costly) * work, self._keep)
        rerouted = goal.floor is None and is_routed(goal.farm, (goal.value.name,))

        def holds(point: Point, risk_weight: float) -> bool:
            """Whether a solve from here ends on the floor."""
            point = self._polish(point.layout, risk_weight, work=_POLISH_SHARE * work)
            for _ in range(int(_REROUTINGS * self.effort) * rerouted):
                point = self._polish(point.layout, work=1.0)  # so little that it gets the fewest evaluations
            return goal.rank(point)[:2] == (0.0, 0.0) or not goal.trades

        # A basin of low risk whose top is just under the floor can draw every round. Strict ones shun it.
        for strict in (False, True):
            found = rounds.run(start := self._best, self.rng, strict)
            if not goal.farm.wake.smooth:
                return
            for point, weight, _ in found[:_FINALISTS]:
                if holds(point, _GENTLE_WEIGHT if point is start else weight):
                    return
            holds(self._best, _GENTLE_WEIGHT)

    def _polish(
        self, layout: Layout, risk_weight: float = FIRST_WEIGHT, first: Sequence[Farm] = (), work: float = 0.0
    ) -> Point:
        """Converge, after loose solves on each farm of `first`."""
        goal, costly = self.goal, self._models.costly
        descent = Descent(goal, layout, risk_weight, far=bool(first) and goal.floor is None)
        tolerance = _NEARLY if costly or (first and self.effort) else _CONVERGED
        budget = float(_BUDGET) if costly else math.inf
        for farm in first:
            layout = descent.solve(farm, None, 1e-3, budget)  # a floor means nothing under widened wakes
        model = surrogate.local(goal.farm, layout, last=True) if costly else goal.farm
        if work and (costly or any(one.foreign for one in goal.space.further) or goal.through_problem):
            budget = float(np.clip(work / evaluation_cost(model, goal.space.further), *_POLISH))
            goal.progress.expect(budget, 0.12)
        if math.isfinite(budget):
            descent.hurry()

        def solve(farm: Farm, _: Layout, floor: float | None) -> Layout:
            nonlocal budget
            given, budget = budget, max(budget / 4, _POLISH[0] / 2)
            return descent.solve(farm, floor, tolerance, given)

        point = solve_to_floor(goal, solve, model, layout, 0.1 * math.sqrt(tolerance), math.isfinite(budget))
        self._keep(point)
        return point

    def _shaken(self, start: Layout) -> Layout:
        """A layout that a person drew may be symmetric, and then no gradient leads out of its rows."""
        space, group = self.goal.space, self.adapter.group
        if self.goal.trades or space.grid or (group._untouched and not group.case.given):
            return start
        dx, dy = _SHAKE * space.unit[0] * self.rng.normal(size=(2, len(start))) * ~space.fixed
        return settled(space, replace(start, x=start.x + dx, y=start.y + dy))

    def _walk(self, start: Layout) -> None:
        goal, options = self.goal, self.optimizer.options
        goal.progress.expect(2000 * len(start) * (1 + self.effort), 1.0)
        if self._best.feasible or not replace(goal.space, further=()).breaches(start):
            quick = replace(goal, farm=surrogate.with_coarse_costs(goal.farm, start))
            self._keep(goal.assess(direct.search(self._name, options, quick, start, self.rng, self.effort)))

    def _keep(self, point: Point) -> None:
        if self.goal.better(point, self._best):
            self._best = point
            self.on_gain(point)
        self.goal.progress.note(self._best.mean, self._best.risk)

    def _finish(self, solve: Solve | None, layout: Layout) -> None:
        if solve:
            model = surrogate.with_local_costs(self.goal.farm, layout)
            self._keep(solve_to_floor(self.goal, solve, model, layout, _CONVERGED))

    def _optimizer(self) -> Solve | None:
        """The case's, on the OpenMDAO problem. On a costly farm it runs only if the case names it."""
        goal, options = self.goal, self.optimizer.options
        if self._name.startswith("pyoptsparse"):
            from plantvar.optimizers import pyoptsparse

            return partial(pyoptsparse.solve, self._name, options, self.adapter, goal)
        wanted = self.optimizer.name == "slsqp" or (self._name == "slsqp" and not self._models.costly)
        if wanted and not goal.space.grid and goal.space.movable.sum() <= _MOST_FOR_SLSQP:
            return partial(slsqp.solve, options, self.adapter, goal)
        return None
