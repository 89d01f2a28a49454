"""One search for one goal: which solves it is made of, and in which order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from plantvar.case.optimizer import Optimizer
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.model import surrogate
from plantvar.optimizers import direct, grids, slsqp
from plantvar.optimizers.choice import name_of
from plantvar.optimizers.explore import explore, work_of
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.graph import Graph
from plantvar.optimizers.local import FIRST_PRICE, Solve, descend, risk_scale, solve_to_floor
from plantvar.optimizers.rounds import Rounds

#: Above this many variables, one SLSQP iteration costs as much as a whole solve by L-BFGS.
_MOST_FOR_SLSQP = 300
_CONVERGED, _NEARLY = 1e-6, 1e-4
#: A step 1 that finishes with this widening is as good on average as SLSQP left to converge.
_PLAIN_WIDENING = (1.2,)
_FULL_WIDENING = (3.0, 2.0, 1.4, 1.0)
#: With more variables than this, SLSQP cannot afford every constraint even for its opening.
_MOST_FOR_OPENING = 170
#: The last solve on a close stand-in: its share of the work, and its fewest and most evaluations.
_POLISH_SHARE, _POLISH = 0.12, (20, 300)
_GRID_POLISH = 30
#: In rotor diameters.
_SHAKE = 0.05


@dataclass
class Search:
    """With no effort there are only local solves. `plain` makes that the thesis's step 1."""

    graph: Graph
    goal: Goal
    rng: np.random.Generator
    optimizer: Optimizer
    effort: float
    plain: bool = False
    #: A user's own local solve, in place of the optimiser's.
    own_solve: Solve | None = None
    #: Told of each design that is better than all before it.
    on_gain: Callable[[Point], object] = lambda point: None

    def run(self, start: Layout) -> Point:
        """The best design found, which is never worse than the start."""
        goal, name = self.goal, name_of(self.optimizer, self.goal.farm)
        self._best = self._first = goal.assess(start)
        goal.progress.note(self._best.mean, self._best.risk)
        follows = goal.farm.wake.smooth and not goal.through_problem  # the farm's own gradients
        outputs = (goal.value.name, goal.risk.name)
        stands_in = follows and name not in direct.METHODS and surrogate.needs_stand_in(goal.farm, outputs)
        quick = goal.on(surrogate.rough(goal.farm, start), goal.floor) if stands_in else goal
        if goal.trades and follows and (stands_in or goal.risk.name != "variance"):
            goal.progress.expect(60, 0.03)
            scale = risk_scale(quick, self._first)
            self.goal, quick = goal.with_risk_scale(scale), quick.with_risk_scale(scale)
        self._solve = self.own_solve or (None if goal.space.grid else self._through_problem(name))
        self._external = bool(self.own_solve) or name.startswith("pyoptsparse")
        if goal.space.grid:
            self._on_grids(quick if stands_in else self.goal)
        elif name in direct.METHODS:
            self._walk(name, start)
        elif stands_in:
            self._on_stand_ins(quick, self._shaken(start))
        else:
            self._on_the_model(name, self._shaken(start))
        return self._best

    def _shaken(self, start: Layout) -> Layout:
        """A layout that a person drew may be symmetric, and then no gradient leads out of its rows."""
        space, group = self.goal.space, self.graph.group
        if self.goal.trades or (group._untouched and not group.case.given):
            return start
        dx, dy = _SHAKE * space.unit[0] * self.rng.normal(size=(2, len(start))) * ~space.fixed
        return space.repair(replace(start, x=start.x + dx, y=start.y + dy), self.rng)

    def _walk(self, name: str, start: Layout) -> None:
        goal = self.goal
        goal.progress.expect(2000 * len(start) * (1 + self.effort), 1.0)
        if goal.space.violation(start) <= FEASIBLE_WITHIN:
            quick = replace(goal, farm=surrogate.with_costs(goal.farm, start, "roughly"))
            self._keep(
                goal.assess(direct.search(name, self.optimizer.options, quick, start, self.rng, self.effort))
            )
        if self.own_solve:
            self._keep(self._finish(self._best))

    def _on_the_model(self, name: str, start: Layout) -> None:
        goal, rng, effort = self.goal, self.rng, self.effort
        annealed = work_of(goal.farm, effort) / surrogate.evaluation_cost(goal.farm)
        goal.progress.expect(1.3 * annealed + 600, 1.0)

        def solve_locally(layout: Layout, widen: Sequence[float] = ()) -> None:
            self._keep(self._mend(descend(goal, layout, rng, _CONVERGED, widen)))

        if goal.floor is None and self._external:
            self._keep(self._finish(goal.assess(start)))
        elif (
            goal.floor is None
            and self.plain
            and name == "slsqp"
            and goal.space.movable.sum() <= _MOST_FOR_OPENING
        ):
            opened = goal.space.repair(slsqp.opening(self.graph, goal, start), rng)
            self._keep(self._mend(descend(goal, opened, rng, _CONVERGED, _PLAIN_WIDENING, ramp=0.0)))
        elif goal.floor is None:
            solve_locally(start, _FULL_WIDENING)

        if effort:
            self._keep(explore(goal, self._best, rng, effort, self._mend))
        if self._best is self._first or (effort and not self._external):
            solve_locally(self._best.layout)
        if goal.floor is not None and (self._best is self._first or not effort):
            solve_locally(start, _FULL_WIDENING[1:])
        # A floor at a strict local maximum leaves a local solver nothing to do but burn its iterations.
        moved = self._best is not self._first or self.own_solve
        if moved and (effort or goal.floor is not None or not self._external):
            self._keep(self._finish(self._best))

    def _on_stand_ins(self, rough: Goal, start: Layout) -> None:
        """Search on a rough model, converge on a close one, and judge on the exact one."""
        goal, rng, effort = self.goal, self.rng, self.effort
        found, price = self._first, FIRST_PRICE
        if not effort:
            goal.progress.expect(400, 0.3)
            found = descend(rough, start, rng, _NEARLY, () if goal.trades else _FULL_WIDENING, budget=100)
        else:
            if not goal.trades:  # a random start has deeper wakes than the stand-ins should be fitted to
                goal.progress.expect(30, 0.03)
                found = goal.assess(descend(rough, start, rng, _NEARLY, budget=30).layout)
            found, price = Rounds(goal, found, effort, self._keep).run(rng)

        def polish(layout: Layout) -> None:
            close = surrogate.close(goal.farm, layout)
            budget = (
                work_of(rough.farm, effort) * _POLISH_SHARE / surrogate.evaluation_cost(close)
                if effort
                else 100
            )
            goal.progress.expect(budget := float(np.clip(budget, *_POLISH)), 0.12 if effort else 0.7)
            self._keep(
                self._mend(descend(goal, layout, rng, _NEARLY, price=price, model=close, budget=budget))
            )

        above = self._best
        polish(found.layout)
        if self._best is above and (goal.trades or above is self._first) and above is not found:
            polish(above.layout)
        if self._external or self.optimizer.name == "slsqp":
            self._keep(self._finish(self._best))

    def _on_grids(self, quick: Goal) -> None:
        goal, layouts = self.goal, [self._first.layout]
        if self.effort:
            tries = grids.tries_of(quick, work_of(quick.farm, self.effort))
            goal.progress.expect(tries, 0.75)
            layouts = grids.best_grids(goal, quick, self._first, self.rng, tries) or layouts
        goal.progress.expect(_GRID_POLISH * len(layouts), 1.0)
        for layout in layouts:
            self._keep(goal.assess(layout))
            if goal.farm.wake.smooth and not goal.through_problem:
                close = goal.farm if quick is goal else surrogate.close(goal.farm, layout)
                self._keep(descend(goal, layout, self.rng, _NEARLY, model=close, budget=_GRID_POLISH))
        self._keep(self._finish(self._best))

    def _keep(self, point: Point) -> None:
        if self.goal.better(point, self._best):
            self._best = point
            self.on_gain(point)
        self.goal.progress.note(self._best.mean, self._best.risk)

    def _finish(self, point: Point) -> Point:
        if not self._solve:
            return point
        model = surrogate.with_costs(self.goal.farm, point.layout, "near")
        return solve_to_floor(self.goal, self._solve, point.layout, self.rng, _CONVERGED, model)

    def _mend(self, point: Point) -> Point:
        return self._finish(point) if self.graph.custom and not point.feasible else point

    def _through_problem(self, name: str) -> Solve | None:
        options = self.optimizer.options
        if name.startswith("pyoptsparse"):
            from plantvar.optimizers import pyoptsparse

            return partial(pyoptsparse.solve, name, options, self.graph, self.goal)
        if self.graph.custom or (name == "slsqp" and self.goal.space.movable.sum() <= _MOST_FOR_SLSQP):
            return partial(slsqp.solve, options, self.graph, self.goal)
        return None
